//! A program means the same when it is spread over files and written with overrides, constants,
//! named fields and other bases. A property that calls `main` ends as `main` does.

use std::fs;
use std::path::Path;

use fastrand::Rng;
use semt_core::derive::load_properties;
use semt_core::ir::Literal;
use semt_core::{Derivation, Source, Stage};

use crate::direct::form::{self, Form};
use crate::sample::{Sample, interpreter};

/// Each includes those before it, and the last is the main file.
const FILES: [&str; 3] = ["base.idl", "middle.idl", "top.idl"];

pub fn check(sample: &Sample) {
    let mut writer =
        Writer { rng: Rng::with_seed(sample.seed), files: Default::default(), constants: 0 };
    form::read(&sample.text).iter().for_each(|form| writer.definition(form));
    let folder = Path::new(env!("CARGO_TARGET_TMPDIR")).join("respelt");
    fs::create_dir_all(&folder).unwrap();
    for (position, text) in writer.files.iter().enumerate() {
        let includes = FILES[..position].iter().rev().map(|file| format!("(include {file:?})\n"));
        fs::write(folder.join(FILES[position]), String::from_iter(includes) + text).unwrap();
    }
    let source = Source::read(&folder.join(FILES[2]), FILES[2]).unwrap();
    let derivation =
        Derivation::new(&source).unwrap_or_else(|it| panic!("{}", it.render(&source, false)));
    sample.replay("respelt", &interpreter(&source, derivation.anf.clone()), &mut ());
    for (position, property) in load_properties(&source).unwrap().into_iter().enumerate() {
        let property = interpreter(&source, property);
        match position {
            0 => sample.replay("property", &property, &mut ()),
            _ => assert!(sample.cases.iter().all(|case| {
                sample.run(&property, &case.arguments).contains(semt_core::read::DISCARDED)
            })),
        }
    }
    let printed = Source::new("machine", derivation.text(Stage::Inline));
    sample.replay(
        "its machine",
        &interpreter(&printed, semt_core::load(&printed).unwrap()),
        &mut (),
    );
}

struct Writer {
    rng: Rng,
    files: [String; FILES.len()],
    constants: usize,
}

impl Writer {
    fn definition(&mut self, form: &Form) {
        let [word, name, rest @ ..] = form.items() else { unreachable!("it has a name") };
        let (name, file) = (name.word(), self.rng.usize(..FILES.len()));
        if name == "main" {
            self.properties(rest);
        }
        match word.word() {
            "def" if file > 0 && self.rng.bool() => {
                let parts = self.all(rest, Self::term);
                self.files[0] += &format!("(def {name} () (error \"replaced\"))\n");
                self.files[file] += &format!("(override {name} {parts})\n");
            }
            "def" => {
                let text = self.term(form);
                self.files[file] += &(text + "\n");
            }
            "def-data" => {
                let (own, added) = rest.split_at(self.rng.usize(..=rest.len()));
                let [own, added] = [own, added].map(|members| self.all(members, Self::member));
                self.files[0] += &format!("(def-data {name} {own})\n");
                self.files[file.max(1)] += &format!("(extend-data {name} {added})\n");
            }
            // The host's functions go by their order.
            _ => {
                let text = self.term(form);
                self.files[0] += &(text + "\n");
            }
        }
    }

    /// Adds a property that assumes a truth and calls `main`, and one that assumes a falsehood.
    fn properties(&mut self, main: &[Form]) {
        let parameters = main.iter().find(|it| matches!(it, Form::List(..))).expect("it has some");
        let typed = |(at, it): (_, &Form)| format!("[{} x{at}] ", self.term(&it.items()[0]));
        let parameters = String::from_iter(parameters.items().iter().enumerate().map(typed));
        for truth in ["t", "f"] {
            self.files[2] += &format!(
                "(def-property given-{truth} ({parameters}) (assume #{truth}) (main x0 x1 x2))\n"
            );
        }
    }

    fn all(&mut self, forms: &[Form], write: fn(&mut Self, &Form) -> String) -> String {
        Vec::from_iter(forms.iter().map(|form| write(self, form))).join(" ")
    }

    fn member(&mut self, form: &Form) -> String {
        let Form::List('{', items) = form else { return self.term(form) };
        let field = |(position, ty)| format!(" [{} field{position}]", self.term(ty));
        format!(
            "{{{}{}}}",
            items[0].word(),
            String::from_iter(items[1..].iter().enumerate().map(field))
        )
    }

    fn term(&mut self, form: &Form) -> String {
        let (bracket, items) = match form {
            Form::Literal(Literal::Integer(n)) if self.rng.bool() => return format!("#x{n:X}"),
            Form::Literal(Literal::Integer(n)) if self.rng.bool() => return format!("#b{n:b}"),
            Form::Literal(literal) => return literal.to_string(),
            Form::Word(word) => return word.clone(),
            Form::List(bracket, items) => (*bracket, &items[..]),
        };
        let inside = match items {
            [head, subject, branches @ ..] if head.word() == "match" => {
                format!("match {} {}", self.term(subject), self.all(branches, Self::branch))
            }
            [head, operands @ ..] if ["+", "*", "<", "eq?"].contains(&head.word()) => {
                format!("{} {}", head.word(), self.all(operands, Self::operand))
            }
            _ => self.all(items, Self::term),
        };
        format!("{bracket}{inside}{}", closing(bracket))
    }

    fn operand(&mut self, form: &Form) -> String {
        let text = self.term(form);
        let Form::Literal(_) = form else { return text };
        self.constants += 1;
        let (name, file) =
            (format!("the-constant-{}", self.constants), self.rng.usize(..FILES.len()));
        self.files[file] += &format!("(def-const {name} {name}')\n(def-const {name}' {text})\n");
        name
    }

    fn branch(&mut self, form: &Form) -> String {
        let (pattern, body) = form.items().split_first().expect("it has a pattern");
        format!("({} {})", self.pattern(pattern), self.all(body, Self::term))
    }

    fn pattern(&mut self, form: &Form) -> String {
        let Form::List('{', items) = form else { return self.term(form) };
        let mut fields = Vec::from_iter(items[1..].iter().enumerate());
        self.rng.shuffle(&mut fields);
        // One field stays, or the pattern would name none.
        let needed = fields.iter().enumerate().filter(|(at, it)| *at == 0 || it.1.word() != "_");
        let named = needed
            .map(|(_, (position, field))| format!(" #:field{position} {}", self.pattern(field)));
        format!("{{{}{}}}", items[0].word(), String::from_iter(named))
    }
}

fn closing(bracket: char) -> char {
    match bracket {
        '(' => ')',
        '[' => ']',
        _ => '}',
    }
}
