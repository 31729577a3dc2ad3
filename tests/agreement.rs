//! The testing interface, as a user meets it.

use semt::testing::Random;
use semt::testing::proptest::strategy::Strategy;
use semt::{ErrorKind, Limits, Value, assert_agree};

mod sum {
    semt::idl! {
        (def-data Expr Integer {Add Expr Expr} {Neg Expr} {Never [Empty reason]})
        (def-data Empty {Again Empty})
        (def eval (expr)
          (match expr
            ([Integer n] n)
            ({Add a b} (+ (eval a) (eval b)))
            ({Neg a} (neg (eval a)))
            ({Never _} (error "never"))))
        (def main ([Expr expr]) (eval expr))
    }
}
use sum::Expr;

mod wrong_sum {
    semt::idl! {
        (def-data Expr Integer {Add Expr Expr} {Neg Expr})
        (def main ([Expr expr])
          (match expr ([Integer n] n) ({Add a b} (+ (main a) (main b))) ({Neg a} (main a))))
    }
}

mod runaway {
    semt::idl! {
        (def-data List {Nil} {Cons Any List})
        (def spin () (spin))
        (def recurse (n) (+ 1 (recurse n)))
        (def recurse-atomically #:atomic (n) (+ 1 (recurse-atomically n)))
        (def allocate (list) (allocate {Cons 0 list}))
        (def square (n) (square (* n n)))
        (def main ([String how])
          (match how
            ("spin" (spin))
            ("recurse" (recurse 0))
            ("recurse atomically" (recurse-atomically 0))
            ("allocate" (allocate {Nil}))
            ("square" (square 3))))
    }
}

#[test]
fn one_line_compares_the_engines() {
    assert_agree!(sum::PROGRAM, Expr::add(1, Expr::neg(3)) => -2);
    assert_eq!(assert_agree!(runaway::PROGRAM, "other").unwrap_err().kind(), ErrorKind::Fault);
}

#[test]
#[should_panic = "expected 4\n  input: {Add 1 2}\n  evaluator: 3\n  machine: 3"]
fn a_wrong_answer_shows_the_input_and_the_outcomes() {
    assert_agree!(sum::PROGRAM, Expr::add(1, 2) => 4);
}

#[test]
#[should_panic = "neither engine ran"]
fn an_ill_typed_input_is_no_agreement() {
    let _ = assert_agree!(sum::PROGRAM, true);
}

mod square {
    semt::idl! { (def main ([Integer n]) (* n n)) }
}

#[test]
fn a_limit_is_no_agreement_and_shows_only_what_ran() {
    let huge = || semt::BigInt::from(1) << 20_000_000_u32;
    let limit = square::evaluator::main(huge()).unwrap_err();
    let attempts: [&dyn Fn(); 2] = [
        &|| drop(assert_agree!(square::PROGRAM, huge())),
        &|| assert_agree!(square::PROGRAM, huge() => 1),
    ];
    for attempt in attempts {
        let panic = std::panic::catch_unwind(std::panic::AssertUnwindSafe(attempt)).unwrap_err();
        let lines: Vec<_> = panic.downcast_ref::<String>().unwrap().lines().collect();
        assert_eq!(lines[0], "the evaluator hit a limit, so nothing was compared");
        assert_eq!(lines[2..], [format!("  evaluator: failed: {limit}")]);
    }
}

#[test]
fn the_report_counts_runs_and_names_unreached_branches() {
    let report = Random::new(sum::PROGRAM).cases(100).assert();
    assert_eq!((report.values, report.errors, report.limited), (100, 0, 0));
    assert_eq!(report.unreached, ["{Never _} in `eval`, from line 16"]);
}

#[test]
fn a_test_that_exercised_nothing_says_so() {
    let report = Random::new(runaway::PROGRAM).cases(40).check().unwrap();
    assert!(report.values == 0 && report.limited > 0, "{report}");
    assert!(report.to_string().contains("no run gave a value"));
}

#[test]
fn a_counterexample_is_shrunk_and_repeats() {
    let check =
        || Random::new(sum::PROGRAM).against(wrong_sum::PROGRAM).seed(3).check().unwrap_err();
    let counterexample = check();
    assert!(
        ["{Neg 1}", "{Neg -1}"].contains(&&*counterexample.arguments()[0].to_string()),
        "{counterexample}"
    );
    assert_eq!(counterexample, check());
}

#[test]
fn users_bring_their_own_strategy_and_property() {
    let doubles = || (0..1000_i64).prop_map(|n| vec![Value::from(Expr::add(n, n))]);
    let below = |bound| {
        move |_: &[Value], outcome: &Result<Value, _>| {
            outcome.as_ref().unwrap().as_i64() < Some(bound)
        }
    };
    assert_eq!(
        Random::new(sum::PROGRAM).strategy(doubles()).property(below(2000)).assert().values,
        500
    );
    let counterexample =
        Random::new(sum::PROGRAM).strategy(doubles()).property(below(100)).check().unwrap_err();
    assert_eq!(
        counterexample.to_string(),
        "the property does not hold\n  input: {Add 50 50}\n  outcome: 100\n  seed: 0"
    );
}

#[test]
#[should_panic = "too large: 10"]
fn a_property_that_panics_does_so_on_a_shrunk_input() {
    let asserts = |arguments: &[Value], _: &_| {
        assert!(arguments[0].to_integer() < Some(10.into()), "too large: {}", arguments[0]);
        true
    };
    Random::new(square::PROGRAM).property(asserts).assert();
}

#[test]
fn each_budget_ends_a_runaway_and_says_which() {
    let (steps, memory) =
        (Limits::default().with_steps(10_000), Limits::default().with_memory(8 << 20));
    for main in [
        runaway::evaluator::main_with as fn(Limits, &'static str) -> _,
        runaway::machine::main_with,
    ] {
        for how in ["spin", "recurse", "recurse atomically", "allocate", "square"] {
            assert_eq!(
                main(steps, how).unwrap_err().to_string(),
                "the run exceeded its budget of 10000 steps",
                "{how}"
            );
            assert!(
                how == "spin" || main(memory, how).unwrap_err().kind() == ErrorKind::MemoryLimit,
                "{how}"
            );
        }
    }
}

mod series {
    semt::idl! {
        (def-data Term Float {Sum (List Term)} {Named (List String) (List (List Integer))})
        (def main ([Term term] [(List Float) floats]) (list term floats))
    }
}

/// The smallest arguments of `series` that have the flaw.
fn shrunk(seed: u64, is_flawed: fn(&[Value]) -> bool) -> String {
    let random = Random::new(series::PROGRAM).seed(seed);
    let found = random.property(move |arguments, _| !is_flawed(arguments)).check().unwrap_err();
    assert!(found.to_string().starts_with("the property does not hold"), "{found}");
    Vec::from_iter(found.arguments().iter().map(Value::to_string)).join(" ")
}

fn floats(arguments: &[Value]) -> impl Iterator<Item = f64> {
    arguments[1].as_list().unwrap().map(|item| item.as_f64().unwrap())
}

#[test]
fn floats_and_lists_are_drawn_by_their_types_and_shrunk() {
    assert_eq!(Random::new(series::PROGRAM).assert().values, 500);
    for seed in 0..3 {
        assert_eq!(shrunk(seed, |it| floats(it).count() > 2), "0.0 (list 0.0 0.0 0.0)");
        assert_eq!(shrunk(seed, |it| floats(it).any(f64::is_nan)), "0.0 (list +nan.0)");
        assert_eq!(
            shrunk(seed, |it| floats(it).any(|x| x > 9.0 && x.is_finite())),
            "0.0 (list 10.0)"
        );
        assert_eq!(
            shrunk(seed, |it| it[0].to_string().contains("(list (list))}")),
            "{Named (list) (list (list))} (list)"
        );
    }
}

/// The arguments that random testing gives to a program.
fn drawn(text: &str, cases: u32) -> Vec<String> {
    let source = semt_core::Source::new("drawn", text);
    let derivation = semt_core::Derivation::new(&source).unwrap();
    let all = std::rc::Rc::new(std::cell::RefCell::new(Vec::new()));
    let log = all.clone();
    let record = move |arguments: &[Value], _: &_| {
        log.borrow_mut().extend(arguments.iter().map(Value::to_string));
        true
    };
    Random::of_stages(source, derivation).cases(cases).property(record).check().unwrap();
    all.take()
}

#[test]
fn any_has_a_new_kind_only_for_a_program_that_uses_it() {
    let kinds = |body: &str| {
        let all = drawn(&format!("(def main ([Any x]) {body})"), 200).concat();
        Vec::from_iter([".", "(list", "(void)"].into_iter().filter(|sign| all.contains(sign)))
    };
    assert_eq!(kinds("x"), [""; 0]);
    assert_eq!(kinds("(match* (x (box x)) (((or 1 2) _) #:when #t 1))"), [""; 0]);
    assert_eq!(kinds("(let list 1) (let sqrt list) sqrt"), [""; 0]);
    assert_eq!(kinds("(match x ([Float y] y))"), ["."]);
    assert_eq!(kinds("(match x ((cons y _) y))"), ["(list"]);
    assert_eq!(kinds("(eq? x (void))"), ["(void)"]);
    assert_eq!(kinds("(list (sqrt x) (void))"), [".", "(list", "(void)"]);
}

#[test]
fn literals_are_found_in_every_kind_of_pattern() {
    let program = r#"
        (def-struct {Op String Float})
        (def main ([Op op])
          (let {Op name x} op)
          (match* (name x) (((or "plus" "minus") 6.25) 1)))"#;
    assert!(drawn(program, 100).contains(&r#"{Op "minus" 6.25}"#.to_owned()));
}

#[test]
fn mutable_results_agree_by_shape_and_sharing() {
    let agree = |a: &str, b: &str| {
        let [a, b] =
            [a, b].map(|body| semt_core::Source::new("shape", format!("(def main () {body})")));
        let rival = semt_core::Interpreter::new(&b, semt_core::load(&b).unwrap());
        let derivation = semt_core::Derivation::new(&a).unwrap();
        Random::of_stages(a, derivation)
            .against_interpreted("rival", rival)
            .cases(1)
            .check()
            .is_ok()
    };
    let table = |first, second| {
        format!("(let t (make-hash)) (hash-set! t {first}) (hash-set! t {second}) t")
    };
    let all = [
        "(let b (box 1)) (list b b)",
        "(list (box 1) (box 1))",
        "(list (box 1) (box 2))",
        "(let b (box 0)) (set-box! b b) b",
        "(let b (box 0)) (set-box! b (box b)) b",
        "(make-vector 2 +nan.0)",
        "(make-vector 3 +nan.0)",
        &table("1 0.0", "2 0.0"),
        &table("1 0.0", "2 -0.0"),
        &table("1 0.0", "3 0.0"),
        &table("(box 1) 0", "2.5 0"),
        &table("(box 2) 0", "2.5 0"),
    ];
    for (a, b) in all.iter().flat_map(|a| all.iter().map(move |b| (a, b))) {
        assert_eq!(agree(a, b), a == b, "{a} against {b}");
    }
    assert!(agree(&table("1 2", "3 4"), &table("3 4", "1 2")));
}

mod ring {
    semt::idl! {
        (def main ([Float x])
          (let ring (box x))
          (set-box! ring (list x ring (fun () ring)))
          ring)
    }
}

#[test]
fn compiled_engines_agree_on_a_cycle() {
    assert_eq!(assert_agree!(ring::PROGRAM, f64::NAN).unwrap().to_string(), "#<box>");
}
