//! The example of WebAssembly, which leans on bits, bytes and casts.

use crate::{Folder, project_file};

#[test]
fn integers_wrap_memory_is_little_endian_and_a_nan_keeps_its_payload() {
    let cases = [
        (r#""factorial" (list 25)"#, "(list 7034535277573963776)"),
        (r#""second-byte" (list 3 #x1234FE78)"#, "(list 4294967294)"),
        (r#""second-byte" (list #xFFFD 0)"#, r#""out of bounds memory access""#),
        (r#""divide" (list #xFFFFFFF9 2)"#, "(list 4294967293)"),
        (r#""divide" (list #x80000000 #xFFFFFFFF)"#, r#""integer overflow""#),
        (r#""negate" (list #x7FA00001)"#, "(list 4288675841)"),
    ];
    let actions = String::from_iter(cases.map(|case| format!(" {{Invoke {}}}", case.0)));
    let outcomes = format!("(list {})\n", cases.map(|case| case.1).join(" "));
    let [evaluator, module] =
        ["wasm.idl", "module.value"].map(|file| project_file(&format!("examples/wasm/{file}")));
    let arguments = [&evaluator, &format!("@{module}"), &format!("(list{actions})")];
    for command in [&["run"][..], &["run", "--jit"]] {
        let words = [command, &arguments.map(String::as_str)].concat();
        assert_eq!(Folder::with("empty", "").semt(&words).success(), outcomes);
    }
}
