//! How the time and the memory of the compiler grow with the number of constructs in a language.

use divan::Bencher;
use semt_core::{Derivation, Source, Stage, rust, with_deep_stack};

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

fn main() {
    with_deep_stack(divan::main);
}
