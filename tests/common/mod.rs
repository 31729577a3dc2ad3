//! Files of cases. A case is a paragraph: the arguments of `main`, each starting in column 1,
//! and then `=> ` with a value, `(error "text")` or `fault`. Lines that start with `;;` are comments.

use std::path::Path;

pub struct Case {
    pub arguments: Vec<String>,
    pub expected: String,
}

pub fn cases(program: &Path) -> Vec<Case> {
    let text =
        std::fs::read_to_string(program.with_extension("cases")).unwrap().replace("\r\n", "\n");
    let cases: Vec<Case> = text.split("\n\n").filter_map(case).collect();
    assert!(!cases.is_empty(), "{program:?} has no cases");
    cases
}

fn case(paragraph: &str) -> Option<Case> {
    let mut items: Vec<String> = Vec::new();
    for line in paragraph.lines().filter(|line| !line.trim_start().starts_with(";;")) {
        match items.last_mut() {
            Some(item) if line.starts_with(' ') => item.push_str(line),
            _ => items.push(line.to_owned()),
        }
    }
    let expected = items.pop()?.strip_prefix("=> ").expect("a case ends with `=> `").to_owned();
    Some(Case { arguments: items, expected })
}

/// The names of the `.idl` files in a folder of the project, in order.
pub fn programs_in(folder: &Path) -> Vec<String> {
    let paths = std::fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path());
    let programs =
        paths.filter(|path| path.extension().is_some_and(|extension| extension == "idl"));
    let mut names: Vec<_> =
        programs.map(|path| path.file_stem().unwrap().to_str().unwrap().to_owned()).collect();
    names.sort();
    names
}
