//! The case studies, and programs that try the corners of the language. Both compiled engines
//! and every printed stage must give the answer in the `.cases` file beside the program.

mod common;

use std::path::Path;

use semt::{Error, ErrorKind, Limits, Value};
use semt_core::{Interpreter, Source};

type Outcome = Result<Value, Error>;

struct Program {
    path: &'static str,
    parse: fn(&str) -> Outcome,
    evaluator: fn(&[Value]) -> Outcome,
    machine: fn(&[Value]) -> Outcome,
    stages: [&'static str; 5],
}

macro_rules! programs {
    ($all:ident: $($name:ident($($argument:ident)*) $path:literal;)*) => {
        const $all: &[Program] = &[$($name::PROGRAM),*];
        $(mod $name {
            semt::idl_file!($path);

            pub const PROGRAM: super::Program = super::Program {
                path: $path,
                parse,
                evaluator: |values| programs!(@call evaluator values $($argument)*),
                machine: |values| programs!(@call machine values $($argument)*),
                stages: [stages::SOURCE, stages::ANF, stages::CPS, stages::DEFUN, stages::MACHINE],
            };

            #[test]
            fn engines_give_the_known_answers() {
                PROGRAM.check_engines();
            }

            #[test]
            fn stages_read_back_and_give_the_known_answers() {
                PROGRAM.check_stages();
            }
        })*
    };
    (@call $engine:ident $values:ident $($argument:ident)*) => {{
        let [$($argument),*] = $values else { panic!("wrong number of arguments") };
        $engine::main($($argument),*)
    }};
}

programs! {
    STUDIES:
    addition(a) "examples/studies/addition.idl";
    call_by_name(a) "examples/studies/call-by-name.idl";
    call_by_need(a) "examples/studies/call-by-need.idl";
    call_by_need_stepped_lookup(a) "examples/studies/call-by-need-stepped-lookup.idl";
    call_by_value(a) "examples/studies/call-by-value.idl";
    exceptions_as_values(a) "examples/studies/exceptions-as-values.idl";
    exceptions_in_cps(a) "examples/studies/exceptions-in-cps.idl";
    factorial(a) "examples/studies/factorial.idl";
    letrec(a) "examples/studies/letrec.idl";
    normalization(a) "examples/studies/normalization.idl";
    prolog(a b) "examples/studies/prolog.idl";
    shift_reset(a) "examples/studies/shift-reset.idl";
    while_language(a b) "examples/studies/while.idl";
}

programs! {
    CORNERS:
    any_parameter(a b) "tests/programs/any-parameter.idl";
    apply_parameter_capture(a) "tests/programs/apply-parameter-capture.idl";
    atomic_boundary(a) "tests/programs/atomic-boundary.idl";
    big_integers(a b) "tests/programs/big-integers.idl";
    closure_is_not_a_record(a b) "tests/programs/closure-is-not-a-record.idl";
    closures_in_records(a b) "tests/programs/closures-in-records.idl";
    conditional(a) "tests/programs/conditional.idl";
    dead_code(a) "tests/programs/dead-code.idl";
    deep_recursion(a b) "tests/programs/deep-recursion.idl";
    error_order(a b c d) "tests/programs/error-order.idl";
    failing_let(a b) "tests/programs/failing-let.idl";
    first_class_functions(a b c) "tests/programs/first-class-functions.idl";
    generated_names(a) "tests/programs/generated-names.idl";
    inline_capture(a b) "tests/programs/inline-capture.idl";
    mangling_collisions(a) "tests/programs/mangling-collisions.idl";
    mixed_arity(a b) "tests/programs/mixed-arity.idl";
    non_tail_match(a) "tests/programs/non-tail-match.idl";
    nullary(a) "tests/programs/nullary.idl";
    overlapping_spaces(a b c) "tests/programs/overlapping-spaces.idl";
    patterns(a) "tests/programs/patterns.idl";
    recursive_main(a) "tests/programs/recursive-main.idl";
    rust_keywords(a b) "tests/programs/rust-keywords.idl";
    shadowed_globals(a b) "tests/programs/shadowed-globals.idl";
    short_circuit(a b) "tests/programs/short-circuit.idl";
    spellings(a b) "tests/programs/spellings.idl";
    strings(a) "tests/programs/strings.idl";
    zero_parameter_main() "tests/programs/zero-parameter-main.idl";
}

#[track_caller]
fn assert_outcome(outcome: Outcome, expected: &str, parse: impl Fn(&str) -> Outcome, what: &str) {
    if expected == "fault" {
        assert!(
            matches!(
                outcome.as_ref().map_err(Error::kind),
                Err(ErrorKind::Fault | ErrorKind::Type)
            ),
            "{what}: {outcome:?}"
        );
    } else if let Some(message) =
        expected.strip_prefix("(error ").and_then(|rest| rest.strip_suffix(')'))
    {
        assert_eq!(
            outcome.expect_err(what).user_message(),
            parse(message).unwrap().as_str(),
            "{what}"
        );
    } else {
        assert_eq!(outcome, parse(expected), "{what}");
    }
}

impl Program {
    fn check(
        &self,
        name: &str,
        parse: impl Fn(&str) -> Outcome,
        run: impl Fn(&[Value]) -> Outcome,
    ) {
        for case in common::cases(Path::new(self.path)) {
            let arguments: Vec<Value> =
                case.arguments.iter().map(|text| parse(text).unwrap()).collect();
            assert_outcome(
                run(&arguments),
                &case.expected,
                &parse,
                &format!("{name} on {:?}", case.arguments),
            );
        }
        assert_eq!(semt::__private::live_blocks(), 0, "{name} leaks");
    }

    fn check_engines(&self) {
        self.check("the evaluator", self.parse, self.evaluator);
        self.check("the machine", self.parse, self.machine);
    }

    fn check_stages(&self) {
        for (position, text) in self.stages.into_iter().enumerate() {
            let source = Source::new("stage", text);
            let program =
                semt_core::load(&source).unwrap_or_else(|e| panic!("{}", e.render(&source, false)));
            let interpreter = Interpreter::new(&source, program);
            let run = |arguments: &[Value]| interpreter.run(arguments, Limits::default());
            self.check(&format!("stage {position}"), |text| interpreter.parse(text), run);
        }
    }

    fn name(&self) -> &str {
        Path::new(self.path).file_stem().unwrap().to_str().unwrap()
    }
}

#[test]
fn every_program_in_the_folders_is_tested() {
    for (folder, programs) in [("examples/studies", STUDIES), ("tests/programs", CORNERS)] {
        assert_eq!(
            common::programs_in(Path::new(folder)),
            programs.iter().map(Program::name).collect::<Vec<_>>()
        );
    }
}

#[test]
fn the_machines_of_the_studies_are_their_snapshots() {
    for study in STUDIES {
        let path = format!("{}/examples/machines/{}.idl", env!("CARGO_MANIFEST_DIR"), study.name());
        expect_test::expect_file![path].assert_eq(study.stages[4]);
    }
}

#[test]
fn generated_lines_fit_80_columns() {
    let generated = STUDIES.iter().chain(CORNERS).flat_map(|program| &program.stages[1..]);
    for line in generated.flat_map(|text| text.lines()) {
        assert!(line.chars().count() <= 80, "{line}");
    }
}
