//! `--compress`.

use expect_test::expect;

use crate::{Folder, semt, study};

#[test]
fn compression_gives_the_cek_machine() {
    expect![[r#"
        Grammar

          Term ::= String | Lam(String, Term) | App(Term, Term)
          Function ::= Closure(param, body, env)
          Cont ::= Halt | App1(operand, env, cont) | App2(fn, cont)
          Configuration ::= eval⟨term, env, cont⟩ | continue⟨cont, val⟩ | main⟨term⟩

        Initial rules

          [main]
            main⟨term⟩ ⇒ eval⟨term, λ(name). name, Halt⟩

        Transition rules

          [eval-String]
            eval⟨name, env, cont⟩
                if name ∈ String
              ⇒ continue⟨cont, env(name)⟩
          [eval-Lam]
            eval⟨Lam(param, body), env, cont⟩
              ⇒ continue⟨cont, Closure(param, body, env)⟩
          [eval-App]
            eval⟨App(operator, operand), env, cont⟩
              ⇒ eval⟨operator, env, App1(operand, env, cont)⟩
          [continue-App1]
            continue⟨App1(operand, env, cont), val⟩
              ⇒ eval⟨operand, env, App2(val, cont)⟩
          [continue-App2]
            continue⟨App2(Closure(param, body, env), cont), val⟩
              ⇒ eval⟨body, bind(env, param, val), cont⟩

        Final rules

          [continue-Halt]
            continue⟨Halt, val⟩ ⇒ val

        Auxiliary functions

          [bind]
            bind(env, key, value) = λ(name). if name = key then value else env(name)
    "#]]
    .assert_eq(&semt(&["rules", &study("call-by-value"), "--compress"]));
}

#[test]
fn compression_gives_krivines_machine() {
    expect![[r#"
        Grammar

          Term ::= Integer | String | Lam(Term) | App(Term, Term)
          Env ::= Empty | Bind(Term, Env, Env)
          Value ::= String | Closure(Term, Env)
          Cont ::= Halt | App1(operand, env, cont)
          Configuration ::= eval⟨term, env, cont⟩ | main⟨term⟩

        Initial rules

          [main]
            main⟨term⟩ ⇒ eval⟨term, Empty, Halt⟩

        Transition rules

          [eval-Integer-Bind-true]
            eval⟨index, Bind(operand, scope, rest), cont⟩
                if index ∈ Integer
                if index = 0
              ⇒ eval⟨operand, scope, cont⟩
          [eval-Integer-Bind-false]
            eval⟨index, Bind(operand, scope, rest), cont⟩
                if index ∈ Integer
                unless index = 0
              ⇒ eval⟨index − 1, rest, cont⟩
          [eval-Lam-App1]
            eval⟨Lam(body), env, App1(operand, env′, cont)⟩
              ⇒ eval⟨body, Bind(operand, env′, env), cont⟩
          [eval-App]
            eval⟨App(operator, operand), env, cont⟩
              ⇒ eval⟨operator, env, App1(operand, env, cont)⟩

        Final rules

          [eval-Integer-Empty]
            eval⟨index, Empty, cont⟩
                if index ∈ Integer
              ⇒ error "unbound variable"
          [eval-String-Halt]
            eval⟨constant, env, Halt⟩
                if constant ∈ String
              ⇒ constant
          [eval-String-App1]
            eval⟨constant, env, App1(operand, env′, cont)⟩
                if constant ∈ String
              ⇒ error "not a function"
          [eval-Lam-Halt]
            eval⟨Lam(body), env, Halt⟩ ⇒ Closure(body, env)
    "#]]
    .assert_eq(&semt(&["rules", &study("call-by-name"), "--compress"]));
}

#[test]
fn the_compressed_machine_is_written_only_on_request() {
    let folder = Folder::with("empty", "");
    for (flags, has_apply) in [(&[][..], true), (&["--compress"], false)] {
        folder.semt(&[&[&*study("addition")], flags].concat()).success();
        assert_eq!(folder.read("out/addition.idl").contains("(def apply "), has_apply);
        assert_eq!(
            folder.semt(&["run", "out/addition.idl", r#"{App {Lam "x" {Add "x" 1}} 2}"#]).success(),
            "3\n"
        );
    }
}

#[test]
fn compression_keeps_what_an_unused_function_calls() {
    let program = "
        (def step (n) (+ n 1))
        (def unused (n) (step n))
        (def main ([Integer n]) (step n))";
    let folder = Folder::with("p.idl", program);
    folder.semt(&["p.idl", "--compress"]).success();
    assert!(folder.read("out/p.idl").contains("(def step "));
    assert_eq!(folder.semt(&["run", "out/p.idl", "2"]).success(), "3\n");
}
