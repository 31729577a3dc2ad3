//! What the specialiser has to say of a residual program.

mod interpretation;
pub(crate) mod remarks;

use std::fmt;

use semt_core::collections::OrderedSet;
use semt_core::ir::Label;
use semt_core::semantics::analysis::Flow;
use semt_core::source::Diagnostics;

use crate::attempts::Job;
use crate::binding_time::Evaluator;
use crate::policy::Fallback;
use crate::residual::{Graph, Written};
pub use interpretation::Interpretation;
use interpretation::{Reason, Survey};
use remarks::note;

/// A summary names this many functions, and only counts the others.
const MOST_NAMED: usize = 3;

/// How well an evaluator was specialised. It displays as a few lines, of which the first says
/// whether syntax is still interpreted.
#[derive(Clone, Debug)]
pub struct Report {
    /// This is found in the finished program, whichever attempt made it.
    pub interpretation: Interpretation,
    /// If a lesser attempt or the evaluator itself was used, this says which and why.
    pub retreat: Option<String>,
    /// These fallbacks were taken on the way, perhaps by an attempt that was then given up.
    pub fallbacks: Vec<Fallback>,
    /// These notes show in the evaluator where syntax is interpreted, and how it gets there.
    pub syntax_notes: Diagnostics,
    /// These notes show in the evaluator what else was left to run time, and why.
    pub other_notes: Diagnostics,
    verdict: String,
    is_guarded: bool,
}

impl fmt::Display for Report {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.verdict)?;
        self.retreat.iter().try_for_each(|retreat| write!(f, "\n{retreat}"))?;
        if self.is_guarded {
            f.write_str(
                "\na run whose result may hold syntax is repeated by the evaluator itself",
            )?;
        }
        Ok(())
    }
}

/// What was used in place of the full attempt, with the cause.
pub(crate) enum Retreat {
    Modest(String),
    Evaluator(String),
}

impl Retreat {
    pub(crate) fn fallback(&self) -> Fallback {
        match self {
            Self::Modest(_) => Fallback::ModestAttempt,
            Self::Evaluator(_) => Fallback::Evaluator,
        }
    }

    fn text(&self) -> String {
        match self {
            Self::Modest(cause) => {
                format!("{cause}, so helpers and mutable values were left to run time")
            }
            Self::Evaluator(cause) => {
                format!("{cause}, so the evaluator itself is applied to the arguments")
            }
        }
    }
}

/// What has been found in one residual program, before it is known to be the one that is used.
pub(crate) struct Findings {
    survey: Survey,
    other_notes: Diagnostics,
    is_guarded: bool,
    has_statics: bool,
}

impl Findings {
    pub(crate) fn new(job: Job<'_>, graph: &Graph, written: &Written, flow: &Flow) -> Self {
        Self {
            survey: Survey::new(job, graph, written, flow),
            other_notes: remarks::explain(job.evaluator.program, graph),
            is_guarded: false,
            has_statics: !job.statics.arguments.is_empty(),
        }
    }

    /// Notes that the program has been put behind a guard.
    pub(crate) fn guarded(self) -> Self {
        Self { is_guarded: true, ..self }
    }

    pub(crate) fn report(
        self,
        evaluator: &Evaluator<'_>,
        retreat: Option<Retreat>,
        fallbacks: Vec<Fallback>,
    ) -> Report {
        let Self { mut survey, other_notes, is_guarded, has_statics } = self;
        if !has_statics {
            survey.interpretation = Interpretation::Possible;
        }
        let is_unspecialised = matches!(retreat, Some(Retreat::Evaluator(_)));
        survey.reasons.retain(|_| !is_unspecialised);
        let because = match survey.reasons.first() {
            _ if is_unspecialised => "nothing was specialised".to_owned(),
            Some(&(reason, _)) => {
                let labels = survey.reasons.iter().filter(|it| it.0 == reason).map(|it| it.1);
                format!("{} (in {})", reason.text(), functions(evaluator, labels))
            }
            None => "only the run knows which syntax arrives there".to_owned(),
        };
        let readers = functions(evaluator, survey.readers.iter().copied());
        let verdict = match survey.interpretation {
            _ if !has_statics => {
                "syntax may still be interpreted at run time, since no argument is static"
                    .to_owned()
            }
            Interpretation::Absent => "no syntax is interpreted at run time".to_owned(),
            Interpretation::Possible => format!(
                "syntax may still be interpreted at run time, by {readers}, unless what is read \
                 there is only data: {because}"
            ),
            Interpretation::Present => {
                format!("syntax is still interpreted at run time, by {readers}, because {because}")
            }
        };
        Report {
            interpretation: survey.interpretation,
            retreat: retreat.as_ref().map(Retreat::text),
            fallbacks,
            syntax_notes: syntax_notes(evaluator, &survey),
            other_notes,
            verdict,
            is_guarded,
        }
    }
}

/// Names the evaluator's definitions that these labels are in.
fn functions(evaluator: &Evaluator<'_>, labels: impl Iterator<Item = Label>) -> String {
    let symbols = &evaluator.program.symbols;
    let names: OrderedSet<_> =
        labels.map(|it| &symbols.written_names[symbols.labels[it].definition]).collect();
    let mut parts = Vec::from_iter(names.iter().take(MOST_NAMED).map(|name| format!("`{name}`")));
    parts.extend((names.len() > MOST_NAMED).then(|| format!("{} more", names.len() - MOST_NAMED)));
    let last = parts.pop().unwrap_or_default();
    if parts.is_empty() { last } else { format!("{} and {last}", parts.join(", ")) }
}

fn syntax_notes(evaluator: &Evaluator<'_>, survey: &Survey) -> Diagnostics {
    let reading = match survey.interpretation {
        Interpretation::Present => "syntax is interpreted at run time",
        Interpretation::Possible | Interpretation::Absent => {
            "what may be syntax is read at run time"
        }
    };
    let sources = survey.reasons.iter().map(|&(reason, label): &(Reason, Label)| {
        (label, "syntax stops being static", reason.text())
    });
    let readers = survey
        .readers
        .iter()
        .map(|&label| (label, reading, "only the run knows what this is given"));
    let span = |label| evaluator.program.symbols.span(label);
    let distinct: OrderedSet<_> =
        sources.chain(readers).map(|(label, what, why)| (span(label), what, why)).collect();
    let mut notes = Diagnostics::default();
    distinct.into_iter().for_each(|(span, what, why)| notes.push(note(what).at(span, why)));
    notes
}
