//! `--rename` and `--merge-frames`.

use expect_test::expect;

use crate::{Folder, semt, study};

/// `Double` and `Twice` do the same under other names, but `Swap` has its operands the other way.
const REPEATS: &str =
    "(def-data Term Integer {Double Term Term} {Twice Term Term} {Swap Term Term})
    (def eval (term)
      (match term
        ([Integer n] n)
        ({Double a b} (- (eval a) (eval b)))
        ({Twice c d} (- (eval c) (eval d)))
        ({Swap a b} (let x (eval a)) (- (eval b) x))))
    (def main ([Term term]) (eval term))";

#[test]
fn frames_that_do_the_same_become_one() {
    let folder = Folder::with("p.idl", REPEATS);
    let rules = folder.semt(&["rules", "p.idl", "--merge-frames"]).success();
    expect![[r#"
        Cont ::= Halt
                 | Double1(b, cont)
                 | Double2(left, cont)
                 | Swap1(b, cont)
                 | Swap2(x, cont)
    "#]]
    .assert_eq(&rules[rules.find("Cont ::=").unwrap()..rules.find("  Config").unwrap()]);
    folder.semt(&["p.idl", "--merge-frames"]).success();
    assert!(!folder.read("out/p.idl").contains("Twice1"));
    let term = "{Twice {Swap 1 10} {Double 7 3}}";
    assert_eq!(folder.semt(&["run", "out/p.idl", term]).success(), "5\n");
}

#[test]
fn new_names_serve_every_command() {
    let (program, names) =
        (study("call-by-value"), "App1=App2,App2=App1,continue=return,Cont=Stack");
    let rules = semt(&["rules", &program, "--rename", names]);
    assert!(
        rules.contains("Stack ::= Halt | App2(operand, env, cont) | App1(fn, cont)"),
        "{rules}"
    );
    assert!(semt(&["graph", &program, "--rename", names]).contains("return-Halt"));
    assert!(
        semt(&["trace", &program, "--rename", names, "\"x\""]).contains("return⟨{Halt}, \"x\"⟩")
    );
    let folder = Folder::with("empty", "");
    folder.semt(&[&program, "--rename", names]).success();
    assert!(folder.read("out/call-by-value.idl").contains("(def return "));
    let term = r#"{App {Lam "x" "x"} "y"}"#;
    assert_eq!(folder.semt(&["run", "out/call-by-value.idl", term]).success(), "\"y\"\n");
}

#[test]
fn a_new_name_may_be_that_of_a_variable() {
    let folder = Folder::with("p.idl", REPEATS);
    folder.semt(&["p.idl", "--rename", "continue=n"]).success();
    assert_eq!(folder.semt(&["run", "out/p.idl", "{Double 7 3}"]).success(), "4\n");
}

#[test]
fn a_name_that_cannot_serve_is_refused() {
    let program = study("call-by-value");
    for (names, message) in [
        ("App1", "two names, as in App1=Arg"),
        ("App3=Arg", "it declares `Closure`, `Halt`, `App1`, `App2`"),
        ("eval=run", "declares nothing that is called `eval`"),
        ("App1=A,App1=B", "renamed twice"),
        ("App1=Lam", "the name is taken"),
        ("App1=Arg,App2=Arg", "the name is taken"),
        ("continue=match", "the name is taken"),
        ("App1=arg", "start with a capital"),
        ("App1=A B", "that is no name"),
    ] {
        Folder::with("empty", "").semt(&["rules", &program, "--rename", names]).fails(2, message);
    }
}
