//! Choices, the search, and the examples of `shift`. Its corners are in `programs/control.idl`.

#[path = "common/tiers.rs"]
mod tiers;

use std::collections::BTreeSet;
use std::sync::Arc;
use std::sync::atomic::AtomicBool;

use semt::testing::Random;
use semt::{ErrorKind, Exploration, Explorer, Limits, Options, Program, Stepper, Value};

mod threads {
    semt::idl_file!("../examples/control/threads.idl");
}

mod generators {
    semt::idl_file!("../examples/control/generators.idl");
}

mod jobs {
    fn roll() -> i64 {
        4
    }

    semt::idl! {
        (def-extern roll () Integer)
        (def coins (n total) (if (= n 0) total (coins (- n 1) (+ total (choose 0 1)))))
        (def spin (n) (spin (remainder (+ n 1) 7)))
        (def climb (n) (climb (+ n 1)))
        (def pace (n) (choose n (pace (- 1 n))))
        (def delay (n) (if (= n 0) "end" (delay (- n 1))))
        (def churn (table)
          (choose (hash-count table)
            (let _ (hash-set! table (choose "a" "b") (box 0.5)) (churn table))))
        (def nest (n) (if (= n 0) (box 0) (let inner (nest (- n 1)) (list inner inner))))

        (def main ([String job] [Integer n])
          (match job
            ("coins" (coins n 0))
            ("order" (list (choose "a" "b") (choose 0 1 (error "third")) (choose #f #t)))
            ("spin" (choose (spin 0) "stopped"))
            ("climb" (choose (climb 0) (choose 1 (choose 2 3))))
            ("pace" (pace 0))
            ("short" (choose (choose "end" "end") (delay n)))
            ("sharing"
              (let a (box 0))
              (let b (choose a (box 0)))
              (choose (void) (void))
              (set-box! a 1)
              (unbox b))
            ("churn" (churn (make-hash)))
            ("nest" (let kept (nest n)) (choose 0 (length kept)))
            ("alike" (choose (box 1) (box 2) (fun () 1) (fun () 2) (/ 1 0) (not 1)))
            ("host" (choose 0 (roll)))))
    }
}

fn explore(job: &str, n: i64) -> Exploration {
    Explorer::new(jobs::PROGRAM).run([job.into(), n.into()]).unwrap()
}

fn shown(outcome: &Result<Value, semt::Error>) -> String {
    match outcome {
        Ok(value) => value.to_string(),
        Err(error) => error.user_message().unwrap_or("fault").to_owned(),
    }
}

fn outcomes(found: &Exploration) -> Vec<String> {
    BTreeSet::from_iter(found.endings.iter().map(|it| shown(&it.outcome))).into_iter().collect()
}

/// The outcome on which the engines, native code and a trace agree.
fn run_everywhere(program: Program, arguments: &[Value], choices: &[usize]) -> String {
    let options = Options::default().with_choices(choices.into());
    let compiled = tiers::eager(program, arguments[..1].to_vec()).unwrap();
    let mut stepper =
        Stepper::new(program, arguments.to_vec()).unwrap().with_choices(choices.into());
    stepper.by_ref().for_each(drop);
    let machine = shown(&(program.machine)(&options, arguments));
    assert_eq!(shown(&(program.evaluator)(&options, arguments)), machine);
    assert_eq!(shown(&compiled.run_using(&options, arguments[1..].to_vec())), machine);
    assert_eq!(shown(stepper.outcome().unwrap()), machine);
    machine
}

#[test]
fn choices_are_taken_in_order_and_are_zero_once_used_up() {
    let run = |choices| run_everywhere(jobs::PROGRAM, &["order".into(), 0.into()], choices);
    assert_eq!(run(&[1, 1]), r#"(list "b" 1 #f)"#);
    assert_eq!(run(&[0, 2]), "third");
    assert_eq!(run(&[0, 0, 2]), "fault");
    let options = Options::default().with_choices(vec![usize::MAX]);
    let error = jobs::machine::main_using(&options, "coins", 1).unwrap_err();
    assert_eq!((error.kind(), error.function()), (ErrorKind::Fault, Some("coins")));
}

#[test]
fn each_alternative_is_a_rule() {
    let stepper = Stepper::new(jobs::PROGRAM, ["coins".into(), 2.into()]).unwrap();
    let rules = stepper.with_choices(vec![1, 0]).filter_map(|step| step.rule());
    let choices = Vec::from_iter(rules.filter(|rule| rule.contains("choice")));
    assert_eq!(choices, ["coins-false-choice1", "coins-false-choice0"]);
}

#[test]
fn the_cost_of_a_search_follows_its_states_and_not_its_paths() {
    let found = explore("coins", 60);
    assert_eq!((found.endings.len(), found.states), (61, 1 + 60 * 61 / 2));
    assert_eq!(found.transitions, 1 + 60 * 61);
    assert!(found.divergence.is_none() && found.interruption.is_none());
    assert_eq!(outcomes(&explore("nest", 100)), ["0", "2"]);
}

#[test]
fn mutable_values_are_compared_by_shape_and_sharing() {
    assert_eq!(outcomes(&explore("sharing", 0)), ["0", "1"]);
    // Each of the four tables is at two choices, in whichever order its keys came.
    assert_eq!(explore("churn", 0).states, 1 + 4 * 2);
}

#[test]
fn values_that_print_alike_are_one_outcome_and_so_are_faults() {
    let found = explore("alike", 0);
    assert_eq!(Vec::from_iter(found.endings.iter().map(|it| it.choices[0])), [0, 2, 4]);
}

#[test]
fn a_witness_has_the_fewest_choices_however_long_it_runs() {
    assert_eq!(explore("short", 10_000).endings[0].choices, [1]);
}

#[test]
fn a_loop_is_found_whether_or_not_it_chooses() {
    let lasso = |job| explore(job, 0).divergence.map(|it| (it.prefix, it.cycle)).unwrap();
    assert_eq!(lasso("spin"), (vec![0], vec![]));
    assert_eq!(lasso("pace").1, [1, 1]);
    assert_eq!(outcomes(&explore("pace", 0)), ["0", "1"]);
}

#[test]
fn a_search_that_is_cut_short_keeps_what_it_found() {
    let climb = |explorer: Explorer<'_>| explorer.run(["climb".into(), 0.into()]).unwrap();
    let explorer = || Explorer::new(jobs::PROGRAM);
    let found = climb(explorer().with_state_limit(20));
    assert_eq!((outcomes(&found), found.states), (["1", "2", "3"].map(String::from).into(), 20));
    assert!(found.interruption.unwrap().to_string().contains("limit of 20 states"));

    let cancelled = Options::default().with_cancellation(Arc::new(AtomicBool::new(true)));
    let found = climb(explorer().with_options(cancelled).with_drawing());
    assert_eq!(found.interruption.unwrap().kind(), ErrorKind::Cancelled);

    let little = explorer().with_options(Limits::default().with_memory(200 << 10).into());
    let found = little.run(["coins".into(), 1000.into()]).unwrap();
    assert_eq!(found.interruption.unwrap().kind(), ErrorKind::MemoryLimit);
    assert_eq!(semt::__private::live_blocks(), 0);
}

#[test]
fn a_search_calls_no_host_function() {
    let found = explore("host", 0);
    assert_eq!(outcomes(&found), ["0"]);
    assert!(found.interruption.unwrap().to_string().contains("host function `roll`"));
}

#[test]
fn random_testing_draws_choices_and_shrinks_them() {
    use semt::testing::proptest::strategy::Just;
    let test = Random::new(jobs::PROGRAM).strategy(Just(vec!["coins".into(), 9.into()]));
    let is_small =
        |_: &[Value], total: &Result<Value, _>| total.as_ref().unwrap().as_i64() < Some(3);
    assert_eq!(test.property(is_small).check().unwrap_err().choices(), [1, 1, 1]);
}

fn explore_threads(text: &str) -> Exploration {
    let programs = [threads::parse(text).unwrap()];
    let found = Explorer::new(threads::PROGRAM).run(programs.clone()).unwrap();
    assert!(found.interruption.is_none());
    for ending in &found.endings {
        assert_eq!(
            run_everywhere(threads::PROGRAM, &programs, &ending.choices),
            shown(&ending.outcome)
        );
    }
    found
}

#[test]
fn threads_can_lose_an_update_or_wait_for_each_other() {
    assert_eq!(
        outcomes(&explore_threads(include_str!("../examples/control/race.value"))),
        ["1", "2"]
    );
    let opposite = include_str!("../examples/control/deadlock.value");
    assert_eq!(outcomes(&explore_threads(opposite)), ["2", "deadlock"]);
    let alike = opposite.replace(r#""b" {Locked "a""#, r#""a" {Locked "b""#);
    assert_eq!(outcomes(&explore_threads(&alike)), ["2"]);
}

#[test]
fn petersons_algorithm_excludes_and_a_greedy_one_does_not() {
    let peterson = include_str!("../examples/control/peterson.value");
    let found = explore_threads(peterson);
    assert_eq!((outcomes(&found), found.divergence.is_some()), (vec!["2".to_owned()], true));
    let greedy = peterson.replace(r#"{Set "turn" 1}"#, r#"{Set "turn" 0}"#);
    assert!(outcomes(&explore_threads(&greedy)).contains(&"assertion failed".to_owned()));
}

#[test]
fn generators_compare_the_leaves_of_trees() {
    let tree = |text| generators::parse(text).unwrap();
    let (left, right) = (tree("{Fork {Fork 1 2} 3}"), tree("{Fork 1 {Fork 2 3}}"));
    semt::assert_agree!(generators::PROGRAM, &left, right => true);
    semt::assert_agree!(generators::PROGRAM, &left, tree("{Fork 1 2}") => false);
}

#[test]
fn the_examples_agree_on_random_inputs_and_have_their_machines() {
    let machines = [threads::stages::MACHINE, generators::stages::MACHINE];
    for ((name, program), machine) in
        [("threads", threads::PROGRAM), ("generators", generators::PROGRAM)]
            .into_iter()
            .zip(machines)
    {
        assert!(Random::new(program).cases(50).assert().values > 10);
        let path = format!("{}/../examples/control/{name}-machine.idl", env!("CARGO_MANIFEST_DIR"));
        expect_test::expect_file![path].assert_eq(machine);
    }
}

#[test]
fn shift_in_direct_style_gives_the_machine_with_two_layers() {
    let source = semt_core::Source::new(
        "direct",
        "(def-data Term Integer {Add Term Term} {Reset Term} {Twice Term})
         (def eval (term)
           (match term
             ([Integer n] n)
             ({Add a b} (+ (eval a) (eval b)))
             ({Reset body} (reset (eval body)))
             ({Twice body} (shift k (k (k (eval body)))))))
         (def main ([Term term]) (eval term))",
    );
    let machine = semt_core::Derivation::new(&source).unwrap().text(semt_core::Stage::Inline);
    for line in [
        "({Add a b} (eval a {Add1 b context} cont))",
        "({Reset body} (eval body {Empty} {Reset1 context cont}))",
        "({Empty} (continue cont val))",
        "({Reset1 context cont} (plug context val cont))",
        "(def main ([Term term]) (eval term {Empty} {Halt}))",
    ] {
        assert!(machine.contains(line), "{line} is not in\n{machine}");
    }
}
