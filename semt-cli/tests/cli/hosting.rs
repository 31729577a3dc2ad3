//! The host functions that `semt run` supplies.

use crate::{Folder, finish};

const ECHO: &str = r#"
(def-extern other () Any)
(def-extern write-string (String) Any)
(def-extern read-line () Any)
(def-extern clock () Float)
(def echo (count)
  (match (read-line)
    (#f count)
    ("fail" (error "asked to"))
    ("other" (other))
    ("number" (write-string count))
    (line (write-string (string-append "<" line ">")) (echo (+ count 1)))))
(def main () (let start (clock)) (list (echo 0) (<= start (clock))))"#;

#[test]
fn a_program_can_read_and_write_and_nothing_written_is_lost() {
    let folder = Folder::with("p.idl", ECHO);
    for command in [&["run", "p.idl"][..], &["run", "--jit", "p.idl"]] {
        let run = |input: &[u8]| finish(folder.command(command).write_stdin(input));
        assert_eq!(run(b"a\r\n\nb\xff").success(), "<a><><b\u{fffd}>(list 3 #t)\n");
        for (line, message) in [
            ("fail", "asked to"),
            ("other", "`other` is not available"),
            ("number", "expected a string"),
        ] {
            let finished = run(format!("a\n{line}\n").as_bytes());
            finished.fails(1, message);
            assert_eq!(finished.stdout, "<a>");
        }
    }
}

#[test]
fn a_declaration_with_other_types_is_not_supplied() {
    let folder = Folder::with("p.idl", "(def-extern clock () Integer) (def main () (clock))");
    folder.semt(&["run", "p.idl"]).fails(1, "`clock` is not available");
}
