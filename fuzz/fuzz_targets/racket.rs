//! Replacing the IDL of a Racket file puts it between the markers, and changes nothing else.
#![no_main]

use semt_core::Source;

const IDL: &str = "(def main () 1)";

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let original = Source::new("original.rkt", bytes);
    if original.is_racket() {
        let rewritten = Source::new("rewritten.rkt", original.with_idl(IDL));
        assert_eq!(rewritten.slice(rewritten.idl()).trim(), IDL);
        assert_eq!(surroundings(&rewritten), surroundings(&original));
    }
});

fn surroundings(source: &Source) -> (&str, &str) {
    let (text, idl) = (source.text(), source.idl());
    (&text[..idl.start as usize], &text[idl.end as usize..])
}
