//! The family of calculi that grows by `include` and `override`, and what several files mean in Rust.

use semt::{Compiled, ErrorKind, Stepper};

macro_rules! calculi {
    ($($name:ident $path:literal: $($term:literal => $value:literal),*;)*) => {$(
        mod $name {
            semt::idl_file!($path);

            #[test]
            fn gives_the_known_answers_and_the_known_machine() {
                for (term, value) in [$(($term, $value)),*] {
                    let (term, value) = (parse(term).unwrap(), parse(value));
                    assert_eq!(semt::testing::assert_agree(PROGRAM, std::slice::from_ref(&term), None), value);
                    assert_eq!(semt::Compiled::new(PROGRAM, [term]).unwrap().run([]), value);
                }
                semt::testing::assert_no_warnings(PROGRAM);
                let folder = concat!(env!("CARGO_MANIFEST_DIR"), "/../examples/calculi/machines");
                expect_test::expect_file![format!("{folder}/{}.idl", stringify!($name))].assert_eq(stages::MACHINE);
            }
        }
    )*};
}

calculi! {
    lambda "../examples/calculi/lambda.idl": r#"{App {Lam "x" {Add "x" "x"}} 21}"# => "42";
    booleans "../examples/calculi/booleans.idl": r#"{App {Lam "x" {If {Less "x" 3} #t 0}} 2}"# => "#t";
    references "../examples/calculi/references.idl":
        r#"{App {Lam "r" {Add {Set "r" 5} {If #t {Get "r"} 0}}} {Ref 1}}"# => "10";
    exceptions "../examples/calculi/exceptions.idl":
        r#"{Catch {Add 1 {Get {Throw 7}}} {Lam "e" {Add "e" 1}}}"# => "8";
}

mod tokens {
    semt::idl! {
        (include "../examples/calculi/booleans.idl")
        (include "../examples/calculi/lambda.idl")
        (extend-data Term {Half [Term whole]})
        (override eval (term env)
          (match term
            ({Half #:whole whole} (/ (eval whole env) #b10))
            (_ (super term env))))
    }
}

#[test]
fn a_fault_names_its_file_in_every_engine() {
    let fail = |term: &str| {
        let term = tokens::parse(term).unwrap();
        let mut stepper = Stepper::new(tokens::PROGRAM, [term.clone()]).unwrap();
        stepper.by_ref().for_each(drop);
        let stepped = stepper.outcome().unwrap().clone();
        let native = Compiled::new(tokens::PROGRAM, [term.clone()]).unwrap().run([]);
        [tokens::evaluator::main(&term), tokens::machine::main(&term), stepped, native]
            .map(Result::unwrap_err)
    };
    for error in fail("{Half {Less 1 #t}}") {
        let file = "../examples/calculi/booleans.idl";
        assert_eq!(
            (error.kind(), error.file(), error.line()),
            (ErrorKind::Fault, Some(file), Some(13))
        );
        assert!(error.to_string().ends_with(&format!("(in `eval`, line 13 of {file})")), "{error}");
    }
    for error in fail("{Add 1 {Half #t}}") {
        assert_eq!((error.file(), error.function()), (None, Some("eval")));
    }
}
