//! The `lox` command, run as its users run it.

use std::fs;
use std::io::{BufRead, BufReader, Read, Seek, Write};
use std::path::Path;
use std::process::{Command, Stdio};

use tempfile::NamedTempFile;

const ENGINES: &[&str] = if cfg!(feature = "jit") {
    &["evaluator", "machine", "jit"]
} else {
    &["evaluator", "machine"]
};
const OUT_OF_MEMORY: &str =
    "Out of memory: the recursion is too deep or the data too large. --memory sets the limit.\n";

fn lox(engine: &str) -> Command {
    let mut command = Command::new(env!("CARGO_BIN_EXE_lox"));
    // On a dumb terminal, prompts would go even to a pipe.
    command.args(["--engine", engine]).env("TERM", "xterm");
    command
}

fn file(contents: impl AsRef<[u8]>) -> NamedTempFile {
    let file = NamedTempFile::new().unwrap();
    fs::write(&file, contents).unwrap();
    file
}

/// The exit status, and both streams in the order in which they were written.
fn transcript(command: &mut Command) -> (i32, String) {
    let mut log = tempfile::tempfile().unwrap();
    command.stdout(log.try_clone().unwrap()).stderr(log.try_clone().unwrap());
    let status = command.status().unwrap().code().expect("killed by a signal");
    log.rewind().unwrap();
    (status, std::io::read_to_string(log).unwrap())
}

#[track_caller]
fn check_with(options: &[&str], source: impl AsRef<[u8]>, status: i32, expected: &str) {
    let file = file(source);
    for engine in ENGINES {
        let got = transcript(lox(engine).args(options).arg(file.path()));
        assert_eq!(got, (status, expected.to_owned()), "with the {engine}");
    }
}

#[track_caller]
fn check(source: impl AsRef<[u8]>, status: i32, expected: &str) {
    // In a debug build the evaluator's native frames are too large for the default limit.
    check_with(&["--memory", "2048"], source, status, expected);
}

#[track_caller]
fn check_repl(input: impl AsRef<[u8]>, expected: &str) {
    let input = file(input);
    for engine in ENGINES {
        let got = transcript(lox(engine).args(["--memory", "16"]).stdin(input.reopen().unwrap()));
        assert_eq!(got, (0, expected.to_owned()), "with the {engine}");
    }
}

#[test]
fn programs_print_what_they_should() {
    let folder = Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/programs");
    for entry in fs::read_dir(folder).unwrap() {
        let path = entry.unwrap().path();
        if path.extension().is_some_and(|extension| extension == "lox") {
            println!("{}", path.display());
            let expected = fs::read_to_string(path.with_extension("out")).unwrap();
            check(fs::read(path).unwrap(), 0, &expected);
        }
    }
}

#[test]
fn a_run_time_error_follows_the_output_and_gives_its_line() {
    for (source, message) in [
        ("-\"a\";", "Operand must be a number."),
        ("1 <= nil;", "Operands must be numbers."),
        ("\"a\" + 1;", "Operands must be two numbers or two strings."),
        ("ghost;", "Undefined variable 'ghost'."),
        ("ghost = 1;", "Undefined variable 'ghost'."),
        ("var ghost = ghost;", "Undefined variable 'ghost'."),
        ("A().ghost;", "Undefined property 'ghost'."),
        ("class B < A { f() { super.f(); } } B().f();", "Undefined property 'f'."),
        ("A.x;", "Only instances have properties."),
        ("A.x = 1;", "Only instances have fields."),
        ("A()();", "Can only call functions and classes."),
        ("A(1);", "Expected 0 arguments but got 1."),
        ("clock(1, 2);", "Expected 0 arguments but got 2."),
        ("class B { init(x) {} } B();", "Expected 1 arguments but got 0."),
        ("class B < clock {}", "Superclass must be a class."),
    ] {
        let source = format!("class A {{}} print \"one\ntwo\";\n{source}\nprint 3;");
        check(source, 70, &format!("one\ntwo\n{message}\n[line 3]\n"));
    }
}

#[test]
fn a_static_error_keeps_the_program_from_running() {
    for (source, message) in [
        ("print 1", " at end: Expected ';'."),
        ("1 + 2", " at end: Expected ';'."),
        ("{{{", " at end: Expected '}'."),
        ("}", " at '}': Expected an expression."),
        ("print \"a;\n\n", " at end: The string that starts on this line is never closed."),
        ("print 1 § 2;", ": Lox has no use for '§'."),
        ("print\u{a0}1;", ": Lox has no use for '\\u{a0}'."),
        ("(a) = 1;", " at '=': Only a variable or a property can be assigned."),
        ("a or b.c = 1;", " at '=': Only a variable or a property can be assigned."),
        ("if (a) var b;", " at 'var': Expected an expression."),
        ("fun f(a) { var a; }", " at 'a': This scope already declares that name."),
        ("{ var a = -a; }", " at 'a': A local variable cannot appear in its own initializer."),
        ("{ return; }", " at 'return': There is no function to return from."),
        ("class A { init() { return nil; } }", " at 'return': In 'init', 'return' takes no value."),
        ("class A {} this;", " at 'this': Only a method can use 'this'."),
        ("fun f() { super.f; }", " at 'super': Only a method can use 'super'."),
        (
            "class A < B { f() { class C { g() { super.g; } } } }",
            " at 'super': This class has no superclass.",
        ),
        ("class A < A {}", " at 'A': A class cannot be its own superclass."),
    ] {
        check(format!("print 0;\n{source}"), 65, &format!("[line 2] Error{message}\n"));
    }
}

#[test]
fn each_static_error_is_reported_once() {
    check(
        "class A { f( { print 1; } g() {} }\nfun f() { var = 1; print 2 }\nreturn;",
        65,
        "[line 1] Error at '{': Expected a parameter.\n\
         [line 2] Error at '=': Expected the name of a variable.\n\
         [line 2] Error at '}': Expected ';'.\n\
         [line 3] Error at 'return': There is no function to return from.\n",
    );
    let shown = "[line 1] Error at ';': Expected an expression.\n".repeat(20);
    check(";".repeat(25), 65, &(shown + "... and 5 more.\n"));
}

#[test]
fn a_call_has_up_to_255_arguments() {
    let names = (0..255).map(|n| format!("p{n}")).collect::<Vec<_>>().join(",");
    let ones = "1,".repeat(254);
    check(format!("fun f({names}) {{ print p254; }} f({ones} 2);"), 0, "2\n");
    check(format!("f({ones} 2, 3);"), 65, "[line 1] Error at '3': The limit is 255 arguments.\n");
    let message = "[line 1] Error at 'q': The limit is 255 parameters.\n";
    check(format!("fun f({names}, q) {{}}"), 65, message);
}

#[test]
fn deep_nesting_works_or_is_refused() {
    for (before, open, middle, close, after) in [
        ("print ", "(", "1", ")", ";"),
        ("print ", "-", "1", "", ";"),
        ("var a; print ", "a = ", "1", "", ";"),
        ("fun f(x) { return x; } print ", "f(", "1", ")", ";"),
        ("", "{", "print 1;", "}", ""),
        ("", "if (false) {} else ", "print 1;", "", ""),
        ("", "for (;false;) ", "{}", "", "print 1;"),
        ("", "fun f() {", "", "}", "print 1;"),
        ("", "class A { f() {", "", "} }", "print 1;"),
    ] {
        let source = |n| [before, &open.repeat(n), middle, &close.repeat(n), after].concat();
        check(source(9_000), 0, "1\n");
        let (status, text) = transcript(lox("machine").arg(file(source(50_000)).path()));
        assert_eq!(status, 65);
        assert!(text.ends_with("Nested more than 10000 levels deep.\n"), "{text}");
        assert_eq!(text.lines().count(), 1);
    }
}

#[test]
fn long_chains_work() {
    // Compiling is slow in a debug build.
    const LENGTH: usize = if cfg!(feature = "jit") { 300 } else { 50_000 };
    let (long, length) = (|text: &str| text.repeat(LENGTH), &format!("{LENGTH}\n"));
    check(format!("print 0{};", long(" + 1")), 0, length);
    check(format!("print nil{} or 1;", long(" or nil")), 0, "1\n");
    let class = "class A { f() { return this; } }";
    check(format!("{class} print A(){};", long(".f()")), 0, "A instance\n");
    check(format!("{{ var n = 0; {} print n; }}", long("n = n + 1;")), 0, length);
}

#[test]
fn recursion_is_limited_only_by_memory() {
    check("fun f(n) { if (n == 0) return 0; return 1 + f(n - 1); } print f(20000);", 0, "20000\n");
    for source in [
        "fun f() { f(); } f();",
        "fun f() { return f(); } f();",
        "class A { init() { A(); } } A();",
        "var s = \"s\"; while (true) s = s + s;",
        "class A {} var a; while (true) { var b = A(); b.next = a; a = b; }",
    ] {
        let expected = format!("1\n{OUT_OF_MEMORY}");
        check_with(&["--memory", "8"], format!("print 1; {source}"), 70, &expected);
    }
}

#[test]
fn cycles_are_freed() {
    let source = "class A {}
        for (var n = 0; n < 200000; n = n + 1) { var a = A(); fun f() { return a; } a.f = f; }";
    check_with(&["--memory", "16"], source, 0, "");
}

#[test]
fn line_ends_and_byte_order_marks_make_no_difference() {
    let clean = "// é\nprint \"a\né\";\nghost; // no final newline";
    let expected = "a\né\nUndefined variable 'ghost'.\n[line 4]\n";
    for end in ["\n", "\r\n", "\r"] {
        let text = clean.replace('\n', end);
        let marked = format!("\u{feff}{text}");
        check(&text, 70, expected);
        check(&marked, 70, expected);
        for bytes in [u16::to_le_bytes, u16::to_be_bytes] {
            check(marked.encode_utf16().flat_map(bytes).collect::<Vec<_>>(), 70, expected);
        }
    }
    check("", 0, "");
}

#[test]
fn other_encodings_are_refused() {
    let refusal = |line, cause| format!("[line {line}] Error: {cause} Save the file as UTF-8.\n");
    check(b"print 1;\r\nprint \"\xe9\";", 65, &refusal(2, "Byte 0xe9 is not UTF-8."));
    check(b"1\0;\0", 65, &refusal(1, "Byte 0x00 is not text."));
    check(b"\xff\xfe1\0;", 65, &refusal(1, "Broken UTF-16."));
}

#[test]
fn a_program_can_be_printed_as_a_value() {
    let value = "{Script (list {Print {Negate {Global \"x\" 1} 1}})}\n";
    check_with(&["--syntax"], "print -x;", 0, value);
}

#[test]
fn a_missing_file_is_named() {
    let (status, text) = transcript(lox("machine").arg("missing.lox"));
    assert_eq!(status, 66);
    assert!(text.starts_with("Cannot read missing.lox: "), "{text}");
}

#[test]
fn a_closed_pipe_ends_the_run_quietly() {
    let file = file("while (true) print 1;");
    for engine in ENGINES {
        let mut command = lox(engine);
        command.arg(file.path()).stdout(Stdio::piped()).stderr(Stdio::piped());
        let mut child = command.spawn().unwrap();
        child.stdout.take().unwrap().read_exact(&mut [0; 2]).unwrap();
        let output = child.wait_with_output().unwrap();
        assert_eq!((output.status.code(), output.stderr), (Some(0), vec![]));
    }
}

#[test]
fn the_repl_prints_expressions_and_waits_for_the_rest_of_an_entry() {
    check_repl("1 +\n2\n3;\n\nfun f() {\n  return \"a\nb\";\n}\nf()\n", "3\na\nb\n");
    check_repl("\u{feff}if (true) 1\r\n;\r\n2", "2\n");
    check_repl("{ print 1;\n", "[line 1] Error at end: Expected '}'.\n");
}

#[test]
fn the_repl_keeps_its_globals_across_errors() {
    check_repl(
        b"var a = 1;\na = 2; print a; -nil; a = 3;\n{ a = 4; )\n\xff\nfun f() { f(); } f();\na\n",
        &format!(
            "2\nOperand must be a number.\n[line 1]\n\
             [line 1] Error at ')': Expected an expression.\n\
             [line 1] Error at end: Expected '}}'.\n\
             [line 1] Error: This line is not UTF-8.\n{OUT_OF_MEMORY}2\n"
        ),
    );
}

#[cfg(unix)]
#[test]
fn the_repl_keeps_its_globals_across_an_interrupt() {
    for engine in ENGINES {
        let mut command = lox(engine);
        command.stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::piped());
        let mut child = command.spawn().unwrap();
        let mut input = child.stdin.take().unwrap();
        let mut lines = BufReader::new(child.stdout.take().unwrap()).lines().map(Result::unwrap);

        // The answer comes before the next entry is read.
        writeln!(input, "var a = \"kept\"; a").unwrap();
        assert_eq!(lines.next().unwrap(), "kept");
        writeln!(input, "while (true) print 1;\na").unwrap();
        assert_eq!(lines.next().unwrap(), "1");
        let kill = format!("kill -INT {}", child.id());
        assert!(Command::new("sh").args(["-c", &kill]).status().unwrap().success());
        drop(input);

        assert_eq!(lines.last().unwrap(), "kept");
        let output = child.wait_with_output().unwrap();
        assert_eq!((output.status.code(), output.stderr), (Some(0), b"Interrupted.\n".to_vec()));
    }
}

/// A job that a shell has put in the background ignores Ctrl-C, and so would its children.
#[cfg(unix)]
#[allow(unsafe_code)]
fn heeding(signal: libc::c_int, mut command: Command) -> Command {
    use std::os::unix::process::CommandExt;
    // SAFETY: `signal` may be called between a fork and an exec.
    unsafe {
        command.pre_exec(move || {
            libc::signal(signal, libc::SIG_DFL);
            Ok(())
        });
    }
    command
}

#[cfg(unix)]
#[test]
fn a_signal_loses_nothing_that_was_printed() {
    use std::os::unix::process::ExitStatusExt;

    // The long line passes the buffer, and shows that the program has come so far. Its end waits there.
    let long = "x".repeat(100_000);
    let file = file(format!("print 1; print \"{long}\"; while (true) {{}}"));
    for engine in ENGINES {
        for (name, number) in [("INT", 2), ("TERM", 15)] {
            let mut command = heeding(number, lox(engine));
            let mut child = command.arg(file.path()).stdout(Stdio::piped()).spawn().unwrap();
            let (mut output, mut start) = (child.stdout.take().unwrap(), [0; 3]);
            output.read_exact(&mut start).unwrap();
            let kill = format!("kill -{name} {}", child.id());
            assert!(Command::new("sh").args(["-c", &kill]).status().unwrap().success());
            let rest = std::io::read_to_string(output).unwrap();
            assert!(start == *b"1\nx" && rest == format!("{}\n", &long[1..]), "{engine}, {name}");
            assert_eq!(child.wait().unwrap().signal(), Some(number));
        }
    }
}

#[cfg(target_os = "linux")]
#[test]
fn memory_that_runs_out_before_the_run_is_an_error() {
    let confined = |source: &NamedTempFile, mebibytes: usize| {
        let script = format!(r#"ulimit -v {} && exec "$0" "$1""#, mebibytes << 10);
        let mut command = Command::new("sh");
        transcript(command.args(["-c", &script, env!("CARGO_BIN_EXE_lox")]).arg(source.path()))
    };
    let message = "Out of memory: the system refused enough to read and compile the program.\n";
    let long = file("var a = 1; print a + a * a;\n".repeat(300_000));
    assert_eq!(confined(&long, 100), (70, message.to_owned()));

    // The parser needs stack for the first of these, and the compiler for the second.
    let nested = file(format!("print {}1{};", "(".repeat(9000), ")".repeat(9000)));
    let chain = file(format!("print 1{};", " * 1".repeat(20_000)));
    for mebibytes in [50, 60, 70] {
        for source in [&nested, &chain] {
            let (status, text) = confined(source, mebibytes);
            let is_clear = status == 70 && text.starts_with("Out of memory");
            assert!(is_clear || (status, &*text) == (0, "1\n"), "{mebibytes}: {status}, {text}");
        }
    }
}
