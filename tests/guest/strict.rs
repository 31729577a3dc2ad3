//! A crate that tolerates nothing, with expansions that it exports, uses in part, or never uses.
#![forbid(unsafe_code)]
#![deny(warnings, missing_docs, missing_debug_implementations, rust_2018_idioms)]
#![deny(unreachable_pub, unused_qualifications, unused_results, clippy::pedantic)]

/// Everything here is public, so it must be documented.
pub mod exported {
    renamed::idl! {
        (def-data Term Integer String Boolean {Lam [String name] [Term body]} {App Term Term} {Unit})
        (def-struct {Wide a b c d e f g h})

        (def eval (term env)
          (match term
            ([String x] (env x))
            ({Lam x body} (fun (v) (eval body (fun #:atomic #:no-defun (y) (if (eq? x y) v (env y))))))
            ({App f arg} ((eval f env) (eval arg env)))
            (123456789012345678901234567890 "a string too long for a word")
            (other other)))

        (def main ([Term term])
          (eval term (fun #:atomic #:no-defun (unused) (error "unbound"))))
    }
}

mod never_used {
    renamed::idl!(
        "(def-data Empty) (def-data A_b {Λ} {X-y [Any camelCase]}) (def-struct {Unit})
         (def dead (x) (dead x))
         (def main ([Integer ignored] [Any naïve]) (dead 1))"
    );
}

mod hosted {
    struct Clock;

    fn start() -> Clock {
        Clock
    }

    fn label<'a>(_: &Clock, text: &'a str) -> &'a str {
        text
    }

    renamed::idl! {
        (def-opaque Clock)
        (def-extern start () Clock)
        (def-extern label (Clock String) String)
        (def main () (label (start) "noon"))
    }
}

fn main() {
    assert_eq!(hosted::machine::main(), Ok("noon".into()));
    let term = exported::Term::app(exported::Term::lam("x", "x"), 5);
    assert_eq!(exported::evaluator::main(&term), Ok(5.into()));
    assert_eq!(exported::machine::main(&term), Ok(5.into()));
}
