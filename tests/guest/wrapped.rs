//! Programs that reach the macros through a user's `macro_rules!`.
#![deny(warnings)]

macro_rules! forwarded {
    ($module:ident: $($program:tt)*) => {
        mod $module { renamed::idl! { $($program)* } }
    };
}

macro_rules! spliced {
    ($module:ident: $operator:tt $operand:literal) => {
        mod $module {
            renamed::idl! {
                (def with-operand (n) ($operator n $operand))
                (def main ([Integer n]) (with-operand n))
            }
        }
    };
}

macro_rules! quoted {
    ($module:ident: $text:expr) => {
        mod $module {
            renamed::idl!($text);
        }
    };
}

forwarded! { tokens:
    ;; Positions survive, so this comment ends and the minus signs keep their meanings.
    (def one-less (n) (- n 1))
    (def main ([Integer n]) (* (one-less n) -1))
}
spliced!(tripled: * 3);
spliced!(lowered: + -3);
quoted!(text: "(def main ([Integer n']) (+ n' 1))");

fn main() {
    assert_eq!(tokens::machine::main(5), Ok((-4).into()));
    assert_eq!(tripled::machine::main(5), Ok(15.into()));
    assert_eq!(lowered::machine::main(5), Ok(2.into()));
    assert_eq!(text::machine::main(5), Ok(6.into()));
}
