//! One word as LaTeX. Every character is looked up or known to be harmless, so that nothing a user
//! wrote is run as TeX.

use semt_views::rules::{Style, Word};

use super::symbols::{self, Script};

/// A word of more characters than this may break as a last resort, at a hyphen or after so many.
const LONGEST_UNBROKEN: usize = 16;
const LAST_RESORT: &str = "\\penalty990 ";

/// What LaTeX can compose in its default font encoding.
const ACCENTED: &str = "ÀÁÂÃÄÅÆÇÈÉÊËÌÍÎÏÑÒÓÔÕÖØÙÚÛÜÝßàáâãäåæçèéêëìíîïñòóôõöøùúûüýÿ\
    ĀāĆćĈĉČčĒēĚěĪīŁłŃńŇňŌōŐőŒœŘřŚśŜŝŠšŪūŮůŰűŹźŻżŽž";

/// A word in the font of its style.
pub fn word(Word { style, text }: &Word) -> String {
    let command = match style {
        Style::Variable => "semtvar",
        Style::Record => "semtrecord",
        Style::Type => "semttype",
        Style::Function => "semtfun",
        Style::Keyword => "semtkeyword",
        Style::Literal => "semtliteral",
        Style::Symbol | Style::Space => return set(text, Style::Symbol),
    };
    format!("\\{command}{{{}}}", set(text, *style))
}

/// The name of a rule or a file, in the font around it.
pub fn name(text: &str) -> String {
    set(text, Style::Function)
}

/// A character as TeX, and the mode that it needs.
enum Glyph {
    Text(String),
    Math(String),
}

/// A character with the scripts that follow it.
struct Atom {
    base: Glyph,
    subscript: String,
    superscript: String,
}

fn set(text: &str, style: Style) -> String {
    let text = if style == Style::Variable { &with_index_lowered(text) } else { text };
    let may_break = text.chars().count() > LONGEST_UNBROKEN;
    let parts: Vec<Vec<char>> =
        text.split_inclusive(['-', ' ']).map(|part| part.chars().collect()).collect();
    let runs: Vec<String> = parts
        .iter()
        .flat_map(|part| part.chunks(LONGEST_UNBROKEN))
        .map(|run| atoms(run, style).iter().map(|atom| atom.set(style)).collect())
        .collect();
    runs.join(if may_break { LAST_RESORT } else { "" })
}

/// `e₁′` for `e1′`.
fn with_index_lowered(variable: &str) -> String {
    let unprimed = variable.trim_end_matches(['\'', '′', '″', '‴']);
    let stem = unprimed.trim_end_matches(|c: char| c.is_ascii_digit());
    if !stem.ends_with(char::is_alphabetic) {
        return variable.to_owned();
    }
    let lowered = |digit: char| char::from_u32('₀' as u32 + digit.to_digit(10)?);
    let index: String = unprimed[stem.len()..].chars().filter_map(lowered).collect();
    format!("{stem}{index}{}", &variable[unprimed.len()..])
}

fn atoms(characters: &[char], style: Style) -> Vec<Atom> {
    let mut atoms = Vec::<Atom>::new();
    for &c in characters {
        // In a string this is a quote, and not a prime.
        let script = symbols::script(c).filter(|_| !(c == '\'' && style == Style::Literal));
        match (script, atoms.last_mut()) {
            (Some(script), Some(atom)) => atom.attach(script),
            (Some(script), None) => {
                let mut atom = Atom::new(Glyph::Math(String::new()));
                atom.attach(script);
                atoms.push(atom);
            }
            (None, _) => atoms.push(Atom::new(glyph(c, style))),
        }
    }
    atoms
}

fn glyph(c: char, style: Style) -> Glyph {
    let is_literal = style == Style::Literal;
    let ascii = |place: u32| Glyph::Text(format!("\\semtascii{{{place}}}"));
    match c {
        _ if c.is_ascii_alphanumeric() => Glyph::Text(c.into()),
        _ if let Some(latin) = symbols::lookalike(c) => Glyph::Text(latin.into()),
        // A typewriter font has other characters where some accents should be.
        _ if ACCENTED.contains(c) && is_literal => Glyph::Text(format!("\\textrm{{{c}}}")),
        _ if ACCENTED.contains(c) => Glyph::Text(c.into()),
        _ if c.is_whitespace() && !c.is_control() => {
            Glyph::Text("\\penalty600\\relax\\space ".into())
        }
        '\'' => ascii(13),
        '`' => ascii(18),
        // The braces prevent ligatures.
        '-' | ',' if style != Style::Symbol => Glyph::Text(format!("{{{c}}}")),
        _ if style != Style::Symbol && ".:;!?()[]/+*=@".contains(c) => Glyph::Text(c.into()),
        _ if is_literal && c.is_ascii_graphic() => ascii(c.into()),
        '_' | '#' | '%' | '&' => Glyph::Text(format!("\\{c}")),
        _ if let Some(math) = symbols::math(c) => Glyph::Math(math),
        _ if c.is_ascii_graphic() => ascii(c.into()),
        _ => Glyph::Text(format!("{LAST_RESORT}\\texttt{{[U+{:04X}]}}", u32::from(c))),
    }
}

impl Atom {
    fn new(base: Glyph) -> Self {
        Self { base, subscript: String::new(), superscript: String::new() }
    }

    fn attach(&mut self, script: Script) {
        match script {
            Script::Below(math) => self.subscript.push_str(math),
            Script::Above(math) => self.superscript.push_str(math),
            Script::Accent(accent) => {
                self.base = Glyph::Math(match &self.base {
                    Glyph::Text(text) => format!("{accent}{{\\mbox{{{text}\\/}}}}"),
                    Glyph::Math(math) => format!("{accent}{{{math}}}"),
                });
            }
        }
    }

    fn set(&self, style: Style) -> String {
        // A user's `\semtvar` may have entered math mode already.
        let formula = |math: String| match style {
            Style::Symbol => format!("${math}$"),
            _ => format!("\\ensuremath{{{math}}}"),
        };
        let scripts: String = [('_', &self.subscript), ('^', &self.superscript)]
            .into_iter()
            .filter(|(_, script)| !script.is_empty())
            .map(|(mark, script)| format!("{mark}{{{script}}}"))
            .collect();
        match &self.base {
            // The braces keep TeX from adding spaces or breaks of its own.
            Glyph::Math(math) => formula(format!("{{{math}}}{scripts}")),
            Glyph::Text(text) if scripts.is_empty() => text.clone(),
            Glyph::Text(text) if self.superscript.is_empty() => text.clone() + &formula(scripts),
            // A slanted letter would run into its prime.
            Glyph::Text(text) => format!("{text}\\/{}", formula(scripts)),
        }
    }
}
