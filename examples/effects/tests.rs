use semt::assert_agree;
use semt::testing::Random;
use semt::testing::proptest::prelude::*;
use semt::testing::proptest::strategy::LazyJust;

use crate::effects::{Handler, List, PROGRAM, Term};
use crate::programs::{all_results, collect, count_to, increase, then, two_choices, with_state};

fn list(items: &[i64]) -> List {
    items.iter().rfold(List::Nil, |rest, &item| List::cons(item, rest))
}

#[test]
fn get_sees_the_last_put() {
    assert_agree!(PROGRAM, with_state(40, increase(2.into())) => 42);
}

#[test]
fn a_deep_handler_sees_every_yield() {
    assert_agree!(PROGRAM, collect(count_to(4)) => list(&[0, 1, 2, 3]));
}

#[test]
fn a_resumption_can_run_twice() {
    assert_agree!(PROGRAM, all_results(two_choices()) => list(&[11, 21, 12, 22]));
}

#[test]
fn a_clause_that_does_not_resume_abandons_the_body() {
    let first = Handler::on("yield", "item", "_", "item", Handler::return_("_", -1));
    assert_agree!(PROGRAM, Term::handle(count_to(4), first) => 0);
}

#[test]
fn the_order_of_handlers_decides_whether_branches_share_state() {
    let body = || then(two_choices(), increase(1.into()));
    assert_agree!(PROGRAM, all_results(with_state(0, body())) => list(&[1, 1, 1, 1]));
    assert_agree!(PROGRAM, with_state(0, all_results(body())) => list(&[1, 2, 3, 4]));
}

#[test]
fn an_effect_that_no_handler_knows_is_an_error() {
    let error = assert_agree!(PROGRAM, collect(two_choices())).unwrap_err();
    assert_eq!(error.user_message(), Some("unhandled effect"));
}

/// Nests the stock handlers at random, since terms drawn from the types alone hardly ever resume.
fn effectful() -> impl Strategy<Value = Term> {
    let leaf = prop_oneof![
        (0..9).prop_map(Term::from),
        (0..3_i64).prop_map(count_to),
        LazyJust::new(two_choices),
    ];
    leaf.prop_recursive(5, 24, 2, |term| {
        prop_oneof![
            (term.clone(), term.clone()).prop_map(|(first, second)| then(first, second)),
            term.clone().prop_map(increase),
            term.clone().prop_map(|body| with_state(0, body)),
            term.clone().prop_map(collect),
            term.prop_map(all_results),
        ]
    })
}

#[test]
fn random_programs_agree_and_reach_the_whole_machine() {
    let report =
        Random::new(PROGRAM).strategy(effectful().prop_map(|term| vec![term.into()])).assert();
    assert!(report.unreached.is_empty(), "{report}");
}
