//! What a test has to say.

use std::fmt;

use semt_core::source::counted;
use semt_runtime::Value;

use crate::suite::{Case, Outcome};

const LONGEST_VALUE: usize = 2000;
const MOST_BRANCHES: usize = 30;

pub(crate) fn show(value: &Value) -> String {
    value.shortened(LONGEST_VALUE)
}

/// An input on which a test fails, with the outcomes that show it.
#[derive(Clone, PartialEq, Eq)]
pub struct Counterexample {
    pub(crate) text: String,
    case: Case,
}

impl Counterexample {
    pub(crate) fn new<'a>(
        complaint: &str,
        case: &Case,
        outcomes: impl IntoIterator<Item = (&'a str, &'a Outcome)>,
    ) -> Self {
        let choices: Vec<String> = case.choices.iter().map(usize::to_string).collect();
        let inputs =
            (case.arguments.iter().map(|argument| format!("\n  input: {}", show(argument)))).chain(
                (!choices.is_empty()).then(|| format!("\n  choices: {}", choices.join(","))),
            );
        let outcomes = outcomes.into_iter().map(|(name, outcome)| match outcome {
            Ok(value) => format!("\n  {name}: {}", show(value)),
            Err(error) => format!("\n  {name}: failed: {error}"),
        });
        Self {
            text: [complaint.to_owned()].into_iter().chain(inputs).chain(outcomes).collect(),
            case: case.clone(),
        }
    }

    pub(crate) fn without_input(complaint: &str) -> Self {
        Self::new(complaint, &Case::default(), [])
    }

    /// Adds the seed with which the search can be repeated.
    pub(crate) fn found_with(self, seed: u64) -> Self {
        Self { text: format!("{}\n  seed: {seed}", self.text), ..self }
    }

    /// The arguments of `main`.
    pub fn arguments(&self) -> &[Value] {
        &self.case.arguments
    }

    /// The run's list of choices.
    pub fn choices(&self) -> &[usize] {
        &self.case.choices
    }
}

impl fmt::Display for Counterexample {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.text)
    }
}

impl fmt::Debug for Counterexample {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}

impl std::error::Error for Counterexample {}

/// What a random test that passed has exercised.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Report {
    /// How many runs gave a value.
    pub values: u32,
    /// How many ended in an error or a fault.
    pub errors: u32,
    /// How many hit a limit, and so were not compared.
    pub limited: u32,
    /// The branches of the machine that no run took, each with its function and source line.
    pub unreached: Vec<String>,
    /// For each run of `semt test` that was to be compared with a specialised program and had none,
    /// the reason.
    pub(crate) unspecialised: Vec<String>,
}

impl fmt::Display for Report {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { values, errors, limited, unreached, unspecialised } = self;
        write!(
            f,
            "{} runs: {values} gave a value, {errors} gave an error, {limited} hit a limit",
            values + errors + limited
        )?;
        if *values == 0 {
            f.write_str("\nwarning: no run gave a value, so this test shows little")?;
        }
        if let Some(reason) = unspecialised.last() {
            let runs = counted(unspecialised.len(), "run");
            write!(
                f,
                "\nwarning: {runs} had no specialised program to compare; in the last, {reason}"
            )?;
        }
        if unreached.is_empty() {
            return f.write_str("\nevery branch of the machine was reached");
        }
        f.write_str("\nbranches of the machine that no run reached:")?;
        unreached.iter().take(MOST_BRANCHES).try_for_each(|branch| write!(f, "\n  {branch}"))?;
        match unreached.len().saturating_sub(MOST_BRANCHES) {
            0 => Ok(()),
            more => write!(f, "\n  and {more} more"),
        }
    }
}
