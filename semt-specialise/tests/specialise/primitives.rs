//! Every row of the table of primitives is tried, so a new primitive is tested without a word here.

use semt_core::ir::{Base, Effect, Primitive, Wanted};
use semt_core::with_deep_stack;
use semt_specialise::Policy;

use crate::Evaluator;

/// Gives a term for an operand. The mutable ones are those of [`evaluator`], and `n` is a dynamic 1.
fn operand(wanted: Wanted, is_static: bool) -> &'static str {
    let pick = |known, unknown| if is_static { known } else { unknown };
    match wanted {
        Wanted::Any | Wanted::Stored => pick("(fun () 30)", "(fun () n)"),
        Wanted::Number | Wanted::Index | Wanted::Key | Wanted::Base(Base::Integer) => {
            pick("1", "n")
        }
        Wanted::List => pick("(list 1 2)", "(if (< n 0) (list) (list n a-box))"),
        Wanted::Base(Base::Float) => pick("2.5", "(exact->inexact n)"),
        Wanted::Base(Base::String) => pick(r#""12""#, "(number->string n)"),
        Wanted::Base(Base::Boolean) => pick("#t", "(< n 0)"),
        Wanted::Base(Base::Box) => "a-box",
        Wanted::Base(Base::Vector) => "a-vector",
        Wanted::Source => pick("(make-vector 2 (fun () 31))", "a-vector"),
        Wanted::Base(Base::Bytes) => pick("(make-bytes 3 7)", "(make-bytes 3 n)"),
        Wanted::Base(Base::Hash) => "a-table",
        Wanted::Base(other) => panic!("give `evaluator` {}", other.with_article()),
    }
}

/// Gives an evaluator that runs `call`, and then calls every function in its mutable values. If `n`
/// and not 0 is the `depth`, a recursion shares those, so they are materialised and speculated on.
fn evaluator(call: &str, depth: &str) -> Evaluator {
    Evaluator::new(&format!(
        "(def-data Expr {{Go Expr}} {{Stop}})
         (def force (value) (match value (#f 0) (f (f))))
         (def go (expr depth n a-box a-vector a-table)
           (let {{Go _}} expr)
           (let result (if (= depth 0) {call} (go expr (- depth 1) n a-box a-vector a-table)))
           (list result (force (unbox a-box)) (force (vector-ref a-vector 0)) (force (vector-ref a-vector 1))
                 (force (hash-ref a-table 0 #f)) (force (hash-ref a-table 1 #f)) (hash-has-key? a-table 1)))
         (def main ([Expr expr] [Integer n])
           (let a-table (make-hash))
           (hash-set! a-table 0 (fun () 10))
           (hash-set! a-table 1 (fun () 11))
           (go expr {depth} n (box (fun () 12)) (make-vector 2 (fun () 13)) a-table))"
    ))
}

#[test]
fn each_primitive_agrees_with_the_interpreter_on_virtual_and_on_assumed_objects() {
    with_deep_stack(|| {
        for &primitive in Primitive::ALL.iter().filter(|it| it.effect() != Effect::Control) {
            for (is_static, depth) in [(true, "0"), (false, "0"), (true, "n"), (false, "n")] {
                let operands = primitive.operands().iter().map(|&it| operand(it, is_static));
                let call = format!("({} {})", primitive.name(), Vec::from_iter(operands).join(" "));
                evaluator(&call, depth).compile_faithfully("{Go {Stop}}", 1, &Policy::default());
            }
        }
    });
}
