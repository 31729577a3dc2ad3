//! Programs of several files.

use crate::Folder;

fn folder(files: &[(&str, &[u8])]) -> Folder {
    let folder = Folder::with("empty", "");
    for (name, contents) in files {
        std::fs::create_dir_all(folder.path(name).parent().unwrap()).unwrap();
        std::fs::write(folder.path(name), contents).unwrap();
    }
    folder
}

#[test]
fn each_file_comes_in_once_and_overrides_stack_depth_first() {
    let layer = |name| format!("(override layers () (cons \"{name}\" (super)))");
    let main = format!(
        "{} (include \"lib/a.idl\") #;(include \"absent\") (include \"lib/b.idl\") (def main () (layers))",
        layer("main")
    );
    let a = format!("(include \"deep/core.idl\") {}", layer("a"));
    let b = format!("(include \"./deep/../a.idl\") (include \"b.idl\") {}", layer("b"));
    let core = b"(include \"../../p.idl\") (def layers () (list))";
    let folder = folder(&[
        ("p.idl", main.as_bytes()),
        ("lib/a.idl", a.as_bytes()),
        ("lib/b.idl", b.as_bytes()),
        ("lib/deep/core.idl", core),
    ]);
    let layers = "(list \"main\" \"b\" \"a\")\n";
    assert_eq!(folder.semt(&["run", "p.idl"]).success(), layers);
    folder.semt(&["p.idl"]).success();
    assert!(folder.read("out/p.idl").contains("(def layers-core "));
    assert_eq!(
        Folder::with("m.idl", folder.read("out/p.idl")).semt(&["run", "m.idl"]).success(),
        layers
    );
}

#[test]
fn included_files_work_as_people_save_them() {
    let text = "; λ\r\n(def f (n)\r\n  (/ 6 n))";
    let utf16 = Vec::from_iter(format!("\u{feff}{text}").encode_utf16().flat_map(u16::to_le_bytes));
    let racket =
        "#lang racket\n; begin interpreter\n(def f (n) (/ 6 n))\n; end interpreter\n'(x . y)";
    let latin = b"; caf\xe9\r(def f (n)\r(/ 6 n))";
    for saved in [format!("\u{feff}{text}").as_bytes(), &utf16, racket.as_bytes(), latin] {
        let main = b"(include \"my lib.idl\") (def main ([Integer n]) (f n))";
        let folder = folder(&[("p.idl", main), ("my lib.idl", saved)]);
        assert_eq!(folder.semt(&["run", "p.idl", "2"]).success(), "3\n");
        folder.semt(&["run", "p.idl", "0"]).fails(1, "--> my lib.idl:3:");
    }
}

#[test]
fn a_file_that_cannot_be_included_is_refused_at_the_include() {
    let (huge, half) = (vec![b' '; 17 << 20], vec![b' '; 9 << 20]);
    let folder = folder(&[
        ("huge", &huge),
        ("half", &half),
        ("other", &half),
        ("wide", b"\xff\xfe\0\0"),
        ("sub/x", b""),
    ]);
    for (path, cause) in [
        ("absent", "cannot include `absent`"),
        ("sub", "it is a folder"),
        ("huge", "limit of 16 MiB"),
        ("other", "the files together"),
        ("wide", "UTF-32"),
    ] {
        let text = format!("(include \"half\")\n(include \"{path}\") (def main () (missing))");
        std::fs::write(folder.path("p.idl"), text).unwrap();
        let finished = folder.semt(&["check", "p.idl"]);
        finished.fails(2, cause);
        assert!(
            finished.stderr.contains("p.idl:2:10") && !finished.stderr.contains("unbound"),
            "{finished:?}"
        );
    }
}

#[test]
fn a_mistake_between_files_shows_both() {
    let check = |text: &str| {
        let main = format!("(include \"lib.idl\")\n{text}\n(def main () (f 1))");
        let library = b"(def-data T {A})\n(def-extern g () Any)\n(def f (n) n)";
        folder(&[("p.idl", main.as_bytes()), ("lib.idl", library)]).semt(&["check", "p.idl"])
    };
    for (text, message, other) in [
        ("(def f (n) 1)", "function `f` is defined twice", "lib.idl:3:"),
        ("(override g () 1)", "is a host function", "lib.idl:2:"),
        ("(override f (n) (super))", "`super` takes 1 operand, not 0", "lib.idl:3:"),
        ("(extend-data T {A})", "record `A` is declared twice", "lib.idl:1:"),
        ("(override f (n) 1) (override f (n) 2)", "overridden twice", "first here"),
        ("(def h () 1) (override h () 2)", "no included file has a function `h`", "defined here"),
        (
            "(def-data U) (extend-data U {B})",
            "no included file has a data type `U`",
            "declared here",
        ),
    ] {
        let finished = check(text);
        [message, "--> p.idl:2:", other].into_iter().for_each(|part| finished.fails(2, part));
    }
}

#[test]
fn no_output_takes_the_place_of_an_included_file() {
    let library = "(def main () (choose 1 2))";
    let folder =
        folder(&[("p.idl", b"(include \"out/p.idl\")"), ("out/p.idl", library.as_bytes())]);
    for command in
        ["", "compile -o out/p.idl", "explore --graph out/p.idl", "trace --html -o out/p.idl"]
    {
        let words = Vec::from_iter(command.split_whitespace().chain(["p.idl"]));
        folder.semt(&words).fails(2, "would overwrite the input");
    }
    assert_eq!(folder.read("out/p.idl"), library);
}
