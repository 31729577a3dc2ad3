//! Derives the CEK machine from an evaluator, prints it, and runs one program on both.

use std::time::Instant;

use semt::{Error, Value};

mod lambda {
    semt::idl! {
        (def-data Term String Integer {Lam String Term} {App Term Term} {Succ Term})

        (def empty #:atomic (name) (error "unbound variable"))

        (def extend #:atomic (env key value)
          (fun #:atomic #:apply lookup (name)
            (if (eq? name key) value (env name))))

        (def eval (term env)
          (match term
            ([String name] (env name))
            ([Integer n] n)
            ({Lam param body} (fun (arg) (eval body (extend env param arg))))
            ({App fn arg} ((eval fn env) (eval arg env)))
            ({Succ arg} (+ (eval arg env) 1))))

        (def main ([Term term]) (eval term empty))
    }
}
use lambda::Term;

/// The Church numeral `λf. λx. f (... (f x))`.
fn numeral(n: u32) -> Term {
    Term::lam("f", Term::lam("x", (0..n).fold(Term::from("x"), |body, _| Term::app("f", body))))
}

fn main() -> Result<(), Error> {
    println!("{}", lambda::stages::MACHINE);

    let power = Term::app(numeral(7), numeral(10));
    let program = Value::from(Term::app(Term::app(power, Term::lam("n", Term::succ("n"))), 0));
    println!("Ten to the seventh, in Church numerals:");
    let engines = [
        ("evaluator", lambda::evaluator::main as fn(Value) -> _),
        ("machine", lambda::machine::main),
    ];
    for (name, main) in engines {
        let start = Instant::now();
        let answer = main(program.clone())?;
        println!("{name:>11}: {answer} in {:.0?}", start.elapsed());
    }
    Ok(())
}
