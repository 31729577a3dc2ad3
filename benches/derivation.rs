//! How the time and the memory of the compiler grow with the number of constructs in a language,
//! and those of the specialiser with the size of a program.

use divan::Bencher;
use semt_core::{Derivation, Interpreter, Source, Stage, with_deep_stack};
use semt_lower::rust;
use semt_specialise::Residual;

#[global_allocator]
static ALLOCATOR: divan::AllocProfiler = divan::AllocProfiler::system();

const SIZES: [usize; 2] = [200, 2000];

/// The call-by-value evaluator with this many binary operators more.
fn evaluator(operators: usize) -> Source {
    let meaning = |n: usize| match n % 3 {
        0 => format!("(+ (eval a env) (* {n} (eval b env)))"),
        1 => format!("(match (< (eval a env) {n}) (#t (eval b env)) (#f {n}))"),
        _ => format!("(let first (eval a env)) (fun (v) (+ {n} (first ((eval b env) v))))"),
    };
    let records: String = (0..operators).map(|n| format!("{{Op{n} Term Term}}\n")).collect();
    let branches: String =
        (0..operators).map(|n| format!("({{Op{n} a b}} {})\n", meaning(n))).collect();
    let text = format!(
        r#"(def-data Term Integer String {{Lam String Term}} {{App Term Term}} {records})
        (def empty #:atomic (x) (error "unbound variable"))
        (def bind #:atomic (env key value) (fun #:atomic (x) (if (eq? x key) value (env x))))
        (def main ([Term term]) (eval term empty))
        (def eval (term env)
          (match term
            ([Integer n] n)
            ([String x] (env x))
            ({{Lam x body}} (fun (v) (eval body (bind env x v))))
            ({{App f arg}} ((eval f env) (eval arg env)))
            {branches}))"#
    );
    Source::new("large", text)
}

#[divan::bench(args = SIZES, sample_count = 10)]
fn to_idl(bencher: Bencher, operators: usize) {
    let source = evaluator(operators);
    bencher.bench_local(|| Derivation::new(&source).unwrap().text(Stage::Inline));
}

#[divan::bench(args = SIZES, sample_count = 10)]
fn to_rust(bencher: Bencher, operators: usize) {
    let (source, semt) = (evaluator(operators), "::semt".parse().unwrap());
    bencher.bench_local(|| {
        rust::expand(&source, &Derivation::new(&source).unwrap(), &rust::Surroundings::plain(&semt))
    });
}

/// A script of Lox in which each function has a loop, calls an earlier one, and writes a global.
fn script(functions: usize) -> String {
    let (x, total) = (r#"{Local "x"}"#, r#"{Global "total" 1}"#);
    let function = |n: usize| {
        let (test, sum) = (
            format!("{{Binary {{Less}} {x} {{Literal {n}.0}} 1}}"),
            format!("{{Binary {{Add}} {x} {total} 1}}"),
        );
        let call = format!(r#"{{Call {{Global "f{}" 1}} (list {x}) 1}}"#, n / 2);
        let body = format!(
            "{{While {test} {{Expression {{Assign {x} {sum}}}}}}} {{Return {{Assign {total} {call}}}}}"
        );
        let declaration = format!(
            r#"{{FunDecl {{Global "f{n}" 1}} {{Definition "f{n}" (list "x") (list {body})}}}}"#
        );
        format!(r#"{declaration} {{Print {{Call {{Global "f{n}" 1}} (list {total}) 1}}}}"#)
    };
    let first =
        r#"{FunDecl {Global "f0" 1} {Definition "f0" (list "x") (list {Return {Local "x"}})}}"#;
    let rest: String = (1..functions).map(function).collect();
    format!("{{Script (list {{VarDecl {total} {{Literal 1.0}}}} {first} {rest})}}")
}

#[divan::bench(args = [20, 200, 2000], sample_count = 5)]
fn specialise_lox(bencher: Bencher, functions: usize) {
    let source = Source::new("lox", include_str!("../examples/lox/lox.idl"));
    let derivation = Derivation::new(&source).unwrap();
    let fixed =
        [Interpreter::new(&source, derivation.anf.clone()).parse(&script(functions)).unwrap()];
    let length = || Residual::new(&source, &derivation, &fixed).unwrap().source.text().len();
    bencher.counter(divan::counter::BytesCount::new(length())).bench_local(length);
}

fn main() {
    with_deep_stack(divan::main);
}
