//! The folders of the compiler are layers.

use std::fs;
use std::path::{Path, PathBuf};

const LAYERS: [&str; 6] = ["source", "ir", "read", "semantics", "derive", "present"];

fn files(folder: &Path) -> Vec<PathBuf> {
    let paths = fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path());
    paths.flat_map(|path| if path.is_dir() { files(&path) } else { vec![path] }).collect()
}

#[test]
fn a_layer_uses_only_those_before_it() {
    assert_eq!(fs::read_dir("src").unwrap().count(), LAYERS.len() + 2);
    for (position, layer) in LAYERS.iter().enumerate() {
        let allowed = [&LAYERS[..=position], &["collections"]].concat();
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
