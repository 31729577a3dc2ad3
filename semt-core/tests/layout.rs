//! The folders of the compiler are layers.

use std::fs;
use std::path::{Path, PathBuf};

const LAYERS: [&str; 10] = [
    "source",
    "ir",
    "read",
    "semantics",
    "derive",
    "present",
    "explore",
    "specialise",
    "native",
    "rust",
];

fn files(folder: &Path) -> Vec<PathBuf> {
    let paths = fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path());
    paths.flat_map(|path| if path.is_dir() { files(&path) } else { vec![path] }).collect()
}

#[test]
fn a_layer_uses_only_those_before_it() {
    assert_eq!(fs::read_dir("src").unwrap().count(), LAYERS.len() + 1);
    for (position, layer) in LAYERS.iter().enumerate() {
        let allowed = [&LAYERS[..=position], &["Map", "Set", "OrderedMap", "OrderedSet"]].concat();
        for file in files(&Path::new("src").join(layer)) {
            for path in fs::read_to_string(&file).unwrap().split("crate::").skip(1) {
                let is_letter = |c: char| c.is_alphabetic();
                let names = match path.strip_prefix('{') {
                    Some(group) => group.split('}').next().unwrap(),
                    None => path.split(|c| !is_letter(c)).next().unwrap(),
                };
                for name in names.split(", ") {
                    assert!(allowed.contains(&name), "{file:?} uses {name}");
                }
            }
        }
    }
}

#[test]
fn no_two_modules_share_a_name() {
    let module = |file: PathBuf| match file.ends_with("mod.rs") {
        true => file.parent().unwrap().file_name().unwrap().to_owned(),
        false => file.file_stem().unwrap().to_owned(),
    };
    let mut names: Vec<_> = files(Path::new("src")).into_iter().map(module).collect();
    names.retain(|name| name != "tests");
    names.sort();
    assert_eq!(names.windows(2).find(|pair| pair[0] == pair[1]), None);
}
