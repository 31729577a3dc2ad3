//! Files as people save them.

use crate::Folder;

const CLEAN: &str = ";; café\n(def main ([Integer n])\n  (if (< n 0) \"two\nlines\" \"λ\"))\n";

fn utf16(text: &str, unit: fn(u16) -> [u8; 2]) -> Vec<u8> {
    text.encode_utf16().flat_map(unit).collect()
}

/// `text` with the Latin-1 byte for `character` in its place.
fn latin_1(text: &str, character: char) -> Vec<u8> {
    text.split(character).map(str::as_bytes).collect::<Vec<_>>().join(&(character as u8))
}

fn machine(contents: impl AsRef<[u8]>) -> Vec<u8> {
    let folder = Folder::with("p.rkt", contents);
    folder.semt(&["p.rkt"]).success();
    std::fs::read(folder.path("out/p.rkt")).unwrap()
}

#[test]
fn encodings_and_spacing_change_nothing() {
    let marked = format!("\u{feff}{CLEAN}");
    let variants = [
        utf16(&marked, u16::to_le_bytes),
        utf16(&marked, u16::to_be_bytes),
        utf16(CLEAN, u16::to_le_bytes),
        marked.into(),
        CLEAN.replace('\n', "\r\n").into(),
        CLEAN.replace('\n', "\r").into(),
        CLEAN.replace(' ', "\t").into(),
        CLEAN.replace(' ', "\u{a0}").into(),
        latin_1(&CLEAN.replace(' ', "\u{a0}"), '\u{a0}'),
        CLEAN.trim_end().into(),
        latin_1(CLEAN, 'é'),
    ];
    for variant in variants {
        assert_eq!(machine(&variant), machine(CLEAN), "{variant:?}");
    }
}

#[test]
fn racket_outside_the_markers_is_copied_byte_for_byte() {
    let file = |idl: &str| {
        format!(
            "\u{feff}#lang racket ; é\r\n ;;;  Begin\tinterpreter \r\n{idl};end interpreter\r\n(é)"
        )
    };
    let expected = file("\r\n(def main () 1)\r\n\r\n");
    assert_eq!(machine(latin_1(&file("(def main ()\r\n1)\r\n"), 'é')), latin_1(&expected, 'é'));
    assert_eq!(
        machine(utf16(&file("(def main () 1)\r\n"), u16::to_le_bytes)),
        expected.trim_start_matches('\u{feff}').as_bytes()
    );
}

#[test]
fn generated_names_avoid_those_of_the_surrounding_racket() {
    let text =
        "; begin interpreter\n(def main () ((fun () 1)))\n; end interpreter\n(apply + Halt)\n";
    let machine = String::from_utf8(machine(text)).unwrap();
    assert!(machine.contains("(def apply-fn ") && machine.contains("{Halt1}"), "{machine}");
}

#[test]
fn what_is_unclear_is_named() {
    let refused = |contents: &[u8], message| {
        Folder::with("p.idl", contents).semt(&["check", "p.idl"]).fails(2, message)
    };
    refused(b"(def main () \"caf\xe9\")", "this string has bytes that are not UTF-8");
    refused(b"(def main () caf\xe9)", "not UTF-8");
    refused("(def main () “text”)".as_bytes(), "curly quote");
    refused(b"; begin interpreter\n(def main () 1)", "has no `; end interpreter`");
    refused(b"(def main () 1)\n;; end interpreter", "has no `; begin interpreter`");
    refused(b"#lang racket\n(def main () 1)", "a Racket file needs");
    refused(b"\xff\xfe(\0d", "cut off or damaged");
}
