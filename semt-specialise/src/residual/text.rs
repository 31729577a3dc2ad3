//! Prints a residual program as IDL text.

use semt_core::derive::Derivation;
use semt_core::derive::inline::inline;
use semt_core::ir::anf::Body;
use semt_core::ir::*;
use semt_core::present::print;
use semt_core::source::limits::MAX_SOURCE_BYTES;
use semt_core::source::{Diagnostics, Source};

use super::abbreviation::abbreviate;

fn first_message(problems: Diagnostics) -> String {
    problems.iter().take(1).map(|it| it.message.clone()).collect()
}

/// Prints the program and derives it anew, which shows that it is within every limit.
pub(crate) fn write_and_read(anf: &Program<Body>) -> Result<(Source, Derivation), String> {
    let mut program = inline(anf);
    program.definitions.values_mut().for_each(|it| it.function.body.walk_mut(&mut abbreviate));
    let mut text = print::program(&program);
    if text.len() > MAX_SOURCE_BYTES {
        text = text.lines().flat_map(|line| [line.trim_start(), "\n"]).collect();
    }
    let (mut source, mut derivation) = read(&text)?;
    if program.symbols.features.has_wide_any() && !derivation.anf.symbols.features.has_wide_any() {
        text.push_str(
            "\n;; With this, `Any` admits floats and lists, as it does in the evaluator.\n",
        );
        text.push_str(&format!("(def {} () 0.0)\n", program.function_names().fresh("wide")));
        (source, derivation) = read(&text)?;
    }
    if mentions_of_host(&derivation.anf) > mentions_of_host(anf) {
        return Err("a host function hides a name that it needs".to_owned());
    }
    Ok((source, derivation))
}

fn read(text: &str) -> Result<(Source, Derivation), String> {
    let source = Source::new("residual program", text);
    let derivation = Derivation::new(&source).map_err(first_message)?;
    Ok((source, derivation))
}

fn mentions_of_host(program: &Program<Body>) -> usize {
    let (is_host, mut count) = (|atom: &&Atom| matches!(atom, Atom::Global(Global::Extern(_))), 0);
    program.walk(|command| count += command.atoms().filter(is_host).count());
    count
}
