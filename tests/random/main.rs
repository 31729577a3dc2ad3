//! Random programs, through every stage, the specialiser, the adaptive compiler and both compiled engines.
//!
//! | Variable | Meaning | Default |
//! |---|---|---|
//! | `SEMT_SEED` | The seed of the first program; each next one adds 1 | 0 |
//! | `SEMT_INTERPRETED` | How many programs go through the interpreter | 200 |
//! | `SEMT_STAGED` | How many only have their stages compared, which is several times quicker | 300 |
//! | `SEMT_RESPELT` | How many are written again with includes, overrides, constants and named fields | 60 |
//! | `SEMT_COMPILED` | How many are compiled | 25 |
//! | `SEMT_SPECIALISED` | How many are specialised, for each of their inputs and two policies | 200 |
//! | `SEMT_NATIVE` | How many go through the adaptive compiler, with its verifiers on | 200 |
//! | `SEMT_SKIPPING` | How many are lowered with passes skipped | 60 |
//!
//! The low form of every program is verified after each pass, and printed and read back.
//!
//! A failure shows its program and its seed, so a count of 1 repeats it alone.

mod compiled;
mod direct;
mod generator;
mod glue;
mod host;
mod low_form;
mod native;
mod outcome;
mod properties;
mod residual;
mod respelling;
mod sample;
mod skipping;
mod tally;

use std::cell::Cell;
use std::ops::Range;

use semt_core::{Stage, with_deep_stack};
use semt_specialise::Policy;

use sample::Sample;
use tally::Tally;

/// Bounds the memory that rustc needs.
const PROGRAMS_IN_A_CRATE: usize = 25;

fn setting(name: &str, default: u64) -> u64 {
    std::env::var(name).map_or(default, |text| text.parse().expect(name))
}

fn seeds(count: u64) -> Range<u64> {
    let first = setting("SEMT_SEED", 0);
    first..first + count
}

fn check_samples(count: u64, check: impl Fn(&Sample)) {
    with_deep_stack(|| {
        let mut tally = Tally::default();
        tally.check_all(seeds(count), &check);
        tally.conclude();
    });
}

#[test]
fn every_stage_keeps_its_promises() {
    check_samples(setting("SEMT_INTERPRETED", 200), properties::check);
}

#[test]
fn all_stages_end_as_the_source_does() {
    check_samples(setting("SEMT_STAGED", 300), |sample| {
        for stage in [Stage::Cps, Stage::Defun, Stage::Inline, Stage::Compressed] {
            let interpreter = sample::interpreter(&sample.source, sample.derivation.program(stage));
            sample.replay(stage.name(), &interpreter, &mut ());
        }
    });
}

#[test]
fn a_program_that_is_spread_over_files_and_respelt_means_the_same() {
    check_samples(setting("SEMT_RESPELT", 60), respelling::check);
}

#[test]
fn residual_programs_end_as_their_sources_do() {
    specialise(|_| Policy::default());
}

#[test]
fn residual_programs_end_as_their_sources_do_under_shrunken_policies() {
    specialise(residual::shrunken);
}

fn specialise(policy_for: fn(u64) -> Policy) {
    let pairs = Cell::new(0);
    check_samples(setting("SEMT_SPECIALISED", 200), |sample| {
        pairs.set(pairs.get() + residual::check(sample, &policy_for(sample.seed)));
    });
    println!("{} pairs of a program and its leading arguments", pairs.get());
}

#[test]
fn native_code_agrees_with_the_interpreter() {
    let instructions = Cell::new(0);
    check_samples(setting("SEMT_NATIVE", 200), |sample| {
        instructions.update(|sum| sum + native::check(sample, &native::policy(sample.seed)));
    });
    println!("{} instructions have reached native code", instructions.get());
    assert!(instructions.get() > 0 || setting("SEMT_NATIVE", 200) < 10);
}

#[test]
fn no_pass_relies_on_an_optional_one() {
    check_samples(setting("SEMT_SKIPPING", 60), skipping::check);
}

#[test]
fn the_low_form_is_well_formed_and_reads_back() {
    let counts = ["SEMT_INTERPRETED", "SEMT_SPECIALISED", "SEMT_COMPILED", "SEMT_NATIVE"];
    // It takes every program that another test does.
    check_samples(
        counts.into_iter().map(|name| setting(name, 200)).fold(0, u64::max),
        low_form::check,
    );
}

#[test]
fn compiled_engines_agree_with_the_interpreter() {
    with_deep_stack(|| {
        let mut tally = Tally::default();
        let mut seeds = seeds(setting("SEMT_COMPILED", 25));
        while !seeds.is_empty() {
            let samples = seeds.by_ref().filter_map(|seed| tally.sample(seed));
            let batch: Vec<Sample> = samples.take(PROGRAMS_IN_A_CRATE).collect();
            let executable = compiled::build(&batch);
            for sample in &batch {
                tally.check(sample, || executable.check(sample));
            }
        }
        tally.conclude();
    });
}
