//! Write an evaluator, get its abstract machine.
//!
//! The evaluator is written in IDL, a small Lisp-like language. At compile time semt derives the
//! machine by the functional correspondence, and compiles both to Rust.
//!
//! ```
//! mod calculator {
//!     semt::idl! {
//!         (def-data Expr Integer {Add Expr Expr})
//!
//!         (def eval (expr)
//!           (match expr
//!             ([Integer n] n)
//!             ({Add a b} (+ (eval a) (eval b)))))
//!
//!         (def main ([Expr expr]) (eval expr))
//!     }
//! }
//! use calculator::Expr;
//!
//! let program = Expr::add(1, Expr::add(2, 3));
//! assert_eq!(calculator::machine::main(&program)?, 6.into());
//! assert_eq!(calculator::evaluator::main(calculator::parse("{Add 4 2}")?)?, 6.into());
//! assert!(calculator::stages::MACHINE.contains("(eval a {Add1 b cont})"));
//! # Ok::<(), semt::Error>(())
//! ```

#[cfg(feature = "stepping")]
mod stepping;

#[cfg(feature = "jit")]
pub use semt_jit::{Compiled, Report};
pub use semt_runtime::{BigInt, Error, ErrorKind, Limits, Node, Options, Program, Snapshot, Value};
#[cfg(feature = "testing")]
#[doc(inline)]
pub use semt_testing as testing;
#[cfg(feature = "stepping")]
#[doc(inline)]
pub use semt_views::explore::{Divergence, Ending, Exploration, Explorer, Progress};
#[cfg(feature = "stepping")]
pub use stepping::{Configuration, Step, Stepper};

/// Expands an IDL program, given as tokens or as one string literal, to these items:
///
/// | Item | Meaning |
/// |---|---|
/// | `evaluator::main(args...)` | The program as written |
/// | `machine::main(args...)` | The derived machine |
/// | `main_with(limits, args...)` | In both modules: the same within [`Limits`] |
/// | `main_using(&options, args...)` | In both modules: the same within [`Options`] |
/// | `parse(&str)` | One [`Value`] in IDL notation |
/// | `stages` | The text of each stage: `SOURCE`, `ANF`, `CPS`, `DEFUN`, `MACHINE` |
/// | `PROGRAM` | The whole as a [`Program`], for testing and stepping |
/// | Enums and structs | One for each `def-data` and each `def-struct` |
///
/// Give each program a module of its own. Put tokens in braces, since rustfmt rewrites `(f -1)`
/// inside other brackets. Rust reads tokens first, so it refuses primes in names, and apostrophes,
/// backticks and lone brackets in `;;` comments; a string takes any IDL.
///
/// ```
/// mod twice {
///     semt::idl!("(def main ([Integer n']) (* 2 n')) ; that's all");
/// }
/// assert_eq!(twice::machine::main(21), Ok(42.into()));
/// ```
#[macro_export]
macro_rules! idl {
    ($($program:tt)*) => {
        $crate::__private::idl! { [$crate] $($program)* }
    };
}

/// Expands the IDL program in a file, as [`idl!`] does. Editing the file rebuilds the crate.
///
/// The path is absolute, or relative to the folder of the crate's `Cargo.toml`. Of a Racket file,
/// only the text between the lines `; begin interpreter` and `; end interpreter` is read.
///
/// ```
/// mod factorial {
///     semt::idl_file!("examples/studies/factorial.idl");
/// }
/// assert_eq!(factorial::machine::main(20)?.to_string(), "2432902008176640000");
/// # Ok::<(), semt::Error>(())
/// ```
#[macro_export]
macro_rules! idl_file {
    ($($path:tt)*) => {
        $crate::__private::idl_file! { [$crate] $($path)* }
    };
}

/// Compiles an object program: specialises the evaluator in a file to the leading arguments of its
/// `main`, and expands the residual program as [`idl!`] does. Its `main` takes the other arguments.
///
/// Each argument is a value in IDL notation, or `@` and the path of a file that holds one. Paths
/// are as for [`idl_file!`]. `stages::SOURCE` is the residual program, and faults name its lines.
/// The constant `SPECIALISER_REPORT` says whether it still interprets syntax, and why.
///
/// ```
/// mod power {
///     semt::compile!("examples/compiling/language.idl", "@examples/compiling/power.value");
/// }
/// assert_eq!(power::machine::main(10)?, 1024.into());
/// assert_eq!(power::SPECIALISER_REPORT, "no syntax is interpreted at run time");
/// # Ok::<(), semt::Error>(())
/// ```
#[macro_export]
macro_rules! compile {
    ($($arguments:tt)*) => {
        $crate::__private::compile! { [$crate] $($arguments)* }
    };
}

/// Runs a program's engines on the arguments, and panics unless they agree. Needs the feature
/// `testing`.
///
/// With `=> value` they must also give that value. Without, the macro evaluates to their outcome.
/// An engine that hits a limit has no outcome to compare, so that panics too.
///
/// ```
/// mod half {
///     semt::idl! { (def main ([Integer a] [Integer b]) (/ a b)) }
/// }
/// semt::assert_agree!(half::PROGRAM, 7, 2 => 3);
/// assert!(semt::assert_agree!(half::PROGRAM, 7, 0).is_err());
/// ```
#[cfg(feature = "testing")]
#[macro_export]
macro_rules! assert_agree {
    ($program:expr $(, $argument:expr)* => $expected:expr $(,)?) => {{
        let _ = $crate::testing::assert_agree(
            $program,
            &[$(::core::convert::Into::into($argument)),*],
            ::core::option::Option::Some(::core::convert::Into::into($expected)),
        );
    }};
    ($program:expr $(, $argument:expr)* $(,)?) => {
        $crate::testing::assert_agree(
            $program,
            &[$(::core::convert::Into::into($argument)),*],
            ::core::option::Option::None,
        )
    };
}

/// What expansions refer to. It changes with any release.
#[doc(hidden)]
pub mod __private {
    pub use semt_macros::{compile, idl, idl_file};
    pub use semt_runtime::internal::*;
}

#[cfg(all(doctest, feature = "jit"))]
#[doc = include_str!("../README.md")]
struct Readme;

#[cfg(doctest)]
#[doc = include_str!("../docs/macros.md")]
struct MacrosPage;

#[cfg(all(doctest, feature = "testing"))]
#[doc = include_str!("../docs/testing.md")]
struct TestingPage;

#[cfg(all(doctest, feature = "stepping"))]
#[doc = include_str!("../docs/seeing.md")]
struct SeeingPage;

#[cfg(all(doctest, feature = "jit"))]
#[doc = include_str!("../docs/compiling.md")]
struct CompilingPage;

#[cfg(all(doctest, feature = "jit"))]
#[doc = include_str!("../docs/adaptive.md")]
struct AdaptivePage;

#[cfg(doctest)]
#[doc = include_str!("../docs/host.md")]
struct HostPage;

#[cfg(all(doctest, feature = "stepping"))]
#[doc = include_str!("../docs/control.md")]
struct ControlPage;
