//! An evaluator as big-step inference rules.

use super::rules::Phrase;

/// Premises over a line, over a conclusion such as `eval(App(f, a), env) ⇓ v`.
pub struct Inference {
    /// What stands beside the line.
    pub name: String,
    /// In the order of evaluation. An axiom has none.
    pub premises: Vec<Phrase>,
    /// What holds if they all do.
    pub conclusion: Phrase,
}
