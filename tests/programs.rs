//! The case studies, and programs that try the corners of the language. Both compiled engines
//! and every printed stage must give the answer in the `.cases` file beside the program.

mod common;

#[path = "common/tiers.rs"]
mod tiers;

use std::path::Path;

use semt::{Error, ErrorKind, Limits, Value};
use semt_core::{Interpreter, Source};

type Outcome = Result<Value, Error>;

struct Program {
    path: &'static str,
    parse: fn(&str) -> Outcome,
    compiled: semt::Program,
    stages: [&'static str; 5],
}

macro_rules! programs {
    ($all:ident: $($name:ident $path:literal;)*) => {
        const $all: &[Program] = &[$($name::TESTED),*];
        $(mod $name {
            semt::idl_file!($path);

            pub const TESTED: super::Program = super::Program {
                path: $path,
                parse,
                compiled: PROGRAM,
                stages: [stages::SOURCE, stages::ANF, stages::CPS, stages::DEFUN, stages::MACHINE],
            };

            #[test]
            fn engines_give_the_known_answers() {
                TESTED.check_engines();
            }

            #[test]
            fn native_code_gives_the_known_answers() {
                TESTED.check_native_code();
            }

            #[test]
            fn the_agreement_test_passes() {
                TESTED.check_agreement();
            }

            #[test]
            fn traces_end_as_the_machine_does() {
                TESTED.check_traces();
            }

            #[test]
            fn stages_read_back_and_give_the_known_answers() {
                TESTED.check_stages();
            }
        })*
    };

}

programs! {
    STUDIES:
    addition "../examples/studies/addition.idl";
    call_by_name "../examples/studies/call-by-name.idl";
    call_by_need "../examples/studies/call-by-need.idl";
    call_by_need_stepped_lookup "../examples/studies/call-by-need-stepped-lookup.idl";
    call_by_value "../examples/studies/call-by-value.idl";
    exceptions_as_values "../examples/studies/exceptions-as-values.idl";
    exceptions_in_cps "../examples/studies/exceptions-in-cps.idl";
    factorial "../examples/studies/factorial.idl";
    letrec "../examples/studies/letrec.idl";
    normalization "../examples/studies/normalization.idl";
    prolog "../examples/studies/prolog.idl";
    shift_reset "../examples/studies/shift-reset.idl";
    while_language "../examples/studies/while.idl";
}

programs! {
    CORNERS:
    any_parameter "programs/any-parameter.idl";
    apply_parameter_capture "programs/apply-parameter-capture.idl";
    atomic_boundary "programs/atomic-boundary.idl";
    big_integers "programs/big-integers.idl";
    bits_and_bytes "programs/bits-and-bytes.idl";
    closure_is_not_a_record "programs/closure-is-not-a-record.idl";
    closures_in_records "programs/closures-in-records.idl";
    computed_operator "programs/computed-operator.idl";
    conditional "programs/conditional.idl";
    constants_and_fields "programs/constants-and-fields.idl";
    control "programs/control.idl";
    cycle_in_failed_run "programs/cycle-in-failed-run.idl";
    dead_caller "programs/dead-caller.idl";
    dead_code "programs/dead-code.idl";
    deep_recursion "programs/deep-recursion.idl";
    error_order "programs/error-order.idl";
    failing_let "programs/failing-let.idl";
    first_class_functions "programs/first-class-functions.idl";
    generated_names "programs/generated-names.idl";
    guard_with_function "programs/guard-with-function.idl";
    inline_capture "programs/inline-capture.idl";
    list_forms "programs/list-forms.idl";
    mangling_collisions "programs/mangling-collisions.idl";
    mixed_arity "programs/mixed-arity.idl";
    more_primitives "programs/more-primitives.idl";
    non_tail_match "programs/non-tail-match.idl";
    nullary "programs/nullary.idl";
    overlapping_spaces "programs/overlapping-spaces.idl";
    patterns "programs/patterns.idl";
    recursive_main "programs/recursive-main.idl";
    rust_keywords "programs/rust-keywords.idl";
    shadowed_globals "programs/shadowed-globals.idl";
    short_circuit "programs/short-circuit.idl";
    spellings "programs/spellings.idl";
    strings "programs/strings.idl";
    zero_parameter_main "programs/zero-parameter-main.idl";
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
        let semt::Program { evaluator, machine, .. } = self.compiled;
        self.check("the evaluator", self.parse, |arguments| {
            evaluator(&Default::default(), arguments)
        });
        self.check("the machine", self.parse, |arguments| machine(&Default::default(), arguments));
    }

    fn check_native_code(&self) {
        let run =
            |arguments: &[Value]| semt::Compiled::new(self.compiled, [])?.run(arguments.to_vec());
        self.check("the compiler", self.parse, run);
        self.check("the eager compiler for a first argument", self.parse, |arguments| {
            let (fixed, rest) = arguments.split_at(arguments.len().min(1));
            tiers::eager(self.compiled, fixed.to_vec())?.run(rest.to_vec())
        });
    }

    fn check_agreement(&self) {
        let agreed =
            |arguments: &[Value]| semt::testing::assert_agree(self.compiled, arguments, None);
        self.check("both engines", self.parse, agreed);
    }

    fn check_traces(&self) {
        for start in [semt::Stepper::new, semt::Stepper::compressed] {
            let trace = |arguments: &[Value]| {
                let mut stepper = start(self.compiled, arguments.to_vec())?;
                let unnamed = stepper.by_ref().filter(|step| step.rule().is_none()).count();
                let outcome = stepper.outcome().unwrap().clone();
                assert!(unnamed <= usize::from(outcome.is_err()));
                outcome
            };
            self.check("the trace", self.parse, trace);
        }
    }

    fn check_stages(&self) {
        let (_, derivation) = semt_core::Derivation::of_compiled(self.compiled);
        let compressed = derivation.text(semt_core::Stage::Compressed);
        for (position, text) in self.stages.into_iter().chain([&*compressed]).enumerate() {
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
    for (folder, programs) in [("../examples/studies", STUDIES), ("programs", CORNERS)] {
        assert_eq!(
            common::programs_in(Path::new(folder)),
            programs.iter().map(Program::name).collect::<Vec<_>>()
        );
    }
}

#[test]
fn the_machines_of_the_studies_are_their_snapshots() {
    for study in STUDIES {
        let path =
            format!("{}/../examples/machines/{}.idl", env!("CARGO_MANIFEST_DIR"), study.name());
        expect_test::expect_file![path].assert_eq(study.stages[4]);
    }
}

#[test]
fn the_studies_agree_on_random_programs_of_which_many_give_a_value() {
    for study in STUDIES {
        let report = semt::testing::Random::new(study.compiled).cases(200).assert();
        assert!(report.values >= 20, "{}: {report}", study.name());
    }
}

#[test]
fn the_other_programs_agree_on_random_arguments() {
    for program in CORNERS {
        semt::testing::Random::new(program.compiled).cases(50).check().expect(program.path);
    }
}

#[test]
fn generated_lines_fit_80_columns() {
    let generated = STUDIES.iter().chain(CORNERS).flat_map(|program| &program.stages[1..]);
    for line in generated.flat_map(|text| text.lines()) {
        assert!(line.chars().count() <= 80, "{line}");
    }
}
