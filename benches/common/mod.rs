//! Object programs for the evaluators in `programs/`, with their answers.

pub mod closures;

use std::fmt;

use semt::{Error, Value};

macro_rules! evaluators {
    ($($name:ident $path:literal)*) => {$(
        mod $name {
            semt::idl_file!($path);
            pub const ENGINES: super::Program =
                super::Program { name: stringify!($name), parse, evaluator: evaluator::main, machine: machine::main, whole: PROGRAM };
        }
    )*};
}

evaluators! {
    cek "programs/cek.idl"
    imp "programs/imp.idl"
    monad "programs/monad.idl"
    nbe "programs/nbe.idl"
    search "programs/search.idl"
    shift "programs/shift.idl"
    stream "programs/stream.idl"
    thunk "programs/thunk.idl"
}

pub struct Program {
    pub name: &'static str,
    pub parse: fn(&str) -> Result<Value, Error>,
    pub evaluator: fn(Value) -> Result<Value, Error>,
    pub machine: fn(Value) -> Result<Value, Error>,
    pub whole: semt::Program,
}

pub struct Workload {
    pub name: &'static str,
    pub program: Program,
    pub input: String,
    pub answer: i64,
}

impl fmt::Display for Workload {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}-{}", self.program.name, self.name)
    }
}

impl Workload {
    pub fn run(&self, engine: &str) {
        let Program { parse, evaluator, machine, whole, .. } = self.program;
        let outcome = parse(&self.input).and_then(|term| match engine {
            "evaluator" => evaluator(term),
            "machine" => machine(term),
            _ => semt::Compiled::new(whole, [term])?.run([]),
        });
        assert_eq!(outcome, Ok(self.answer.into()));
    }
}

pub fn workloads() -> Vec<Workload> {
    calculi().into_iter().chain(closures::workloads()).collect()
}

/// The workloads that have peers in every language.
pub fn calculi() -> Vec<Workload> {
    vec![
        fibonacci(32),
        deep_sum(3_000_000),
        numeral(6),
        tree(21),
        nested_loops(3000),
        coin_flips(22),
    ]
}

fn apply(terms: &[&str]) -> String {
    terms[1..].iter().fold(terms[0].to_owned(), |f, argument| format!("{{App {f} {argument}}}"))
}

fn lambdas(count: usize, body: &str) -> String {
    format!("{}{body}{}", "{Lam ".repeat(count), "}".repeat(count))
}

fn church(n: i64) -> String {
    lambdas(2, &(0..n).fold("{Var 0}".to_owned(), |body, _| apply(&["{Var 1}", &body])))
}

fn fibonacci(n: i64) -> Workload {
    let calls = r#"{Add {App "fib" {Add "n" -1}} {App "fib" {Add "n" -2}}}"#;
    let input = format!(r#"{{App {{Rec "fib" "n" {{IfLess "n" 2 "n" {calls}}}}} {n}}}"#);
    Workload {
        name: "fib",
        program: cek::ENGINES,
        input,
        answer: (0..n).fold((0, 1), |(a, b), _| (b, a + b)).0,
    }
}

fn deep_sum(n: i64) -> Workload {
    let sum = r#"{Rec "sum" "n" {IfLess "n" 1 0 {Add "n" {App "sum" {Add "n" -1}}}}}"#;
    Workload {
        name: "deep",
        program: cek::ENGINES,
        input: apply(&[sum, &n.to_string()]),
        answer: n * (n + 1) / 2,
    }
}

/// Normalizes the Church numeral for five times a power of ten.
fn numeral(power: u32) -> Workload {
    let times = lambdas(4, "{App {App {Var 3} {App {Var 2} {Var 1}}} {Var 0}}");
    let input = (0..power).fold(church(5), |product, _| apply(&[&times, &product, &church(10)]));
    Workload { name: "nat", program: nbe::ENGINES, input, answer: 10 * 10_i64.pow(power) + 3 }
}

fn tree(depth: i64) -> Workload {
    let node = lambdas(4, "{App {App {Var 0} {Var 3}} {Var 2}}");
    let double = lambdas(1, &apply(&[&node, "{Var 0}", "{Var 0}"]));
    let input = apply(&[&church(depth), &double, &lambdas(2, "{Var 1}")]);
    Workload { name: "tree", program: nbe::ENGINES, input, answer: (8 << depth) - 5 }
}

fn nested_loops(n: i64) -> Workload {
    let count = |name: &str, body: &str| {
        format!(
            "{{Seq {{Set {name} 0}} {{WhileLess {name} {n} {{Seq {body} {{Set {name} {{Add {name} 1}}}}}}}}}}"
        )
    };
    let add_gap = r#"{IfLess "j" "i" {Set "out" {Add "out" {Sub "i" "j"}}} {Skip}}"#;
    let input = count(r#""i""#, &count(r#""j""#, add_gap));
    Workload { name: "loops", program: imp::ENGINES, input, answer: (n.pow(3) - n) / 6 }
}

fn coin_flips(n: i64) -> Workload {
    let flip = "{Lam {Add {Var 0} {Shift {Add {App {Var 0} {Num 0}} {App {Var 0} {Num 1}}}}}}";
    let input = format!("{{Reset {}}}", apply(&[&church(n), flip, "{Num 0}"]));
    Workload { name: "flips", program: shift::ENGINES, input, answer: n << (n - 1) }
}
