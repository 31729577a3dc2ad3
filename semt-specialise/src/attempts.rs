//! Makes attempts at specialising, from the most ambitious to the one that cannot run out of work.
//!
//! The full attempt follows the policy. If it exceeds a budget, the modest attempt leaves helpers
//! and mutable values to run time. The last resort applies the evaluator itself to the arguments.

use semt_core::collections::Set;
use semt_core::derive::Derivation;
use semt_core::ir::anf::Body;
use semt_core::ir::{Program, RecordId};
use semt_core::semantics::Interpreter;
use semt_core::semantics::analysis::{analyse, analyse_within};
use semt_core::source::Source;
use semt_runtime::Value;

use crate::binding_time::{Evaluator, StaticArguments};
use crate::drive::{Setback, Specialiser, Writes};
use crate::policy::{Fallback, Fallbacks, Policy};
use crate::report::{Findings, Retreat};
use crate::residual::{Escapes, Graph, Writer, text};
use crate::{Refusal, Residual};

/// Gives the result of the first attempt that succeeds.
pub(crate) fn specialise(
    source: &Source,
    derivation: &Derivation,
    arguments: &[Value],
    policy: &Policy,
) -> Result<Residual, Refusal> {
    let interpreter = &Interpreter::new(source, derivation.anf.clone());
    let arguments = interpreter.admit_leading(arguments).map_err(Refusal::Arguments)?;
    let fallbacks = &Fallbacks::default();
    let statics =
        &StaticArguments::new(interpreter, &arguments, policy, fallbacks).ok_or_else(|| {
            Refusal::Unwritable(
                "an opaque value has no notation, nor has a NaN with a payload".to_owned(),
            )
        })?;
    let evaluator = &Evaluator::new(derivation, statics, policy);
    let full = Job { evaluator, statics, policy, fallbacks };
    let modest = Job { policy: &policy.modest(), ..full };
    let deliver = |Candidate { program, findings }, retreat: Option<Retreat>| {
        let (source, derivation) = text::write_and_read(&program)?;
        retreat.iter().for_each(|retreat| fallbacks.take(retreat.fallback()));
        let report = findings.report(evaluator, retreat, fallbacks.taken());
        Ok(Residual { source, derivation, report })
    };
    let cause = match full.attempt().map(|candidate| deliver(candidate, None)) {
        Ok(Ok(done)) => return Ok(done),
        // The modest attempt is skipped, since its program would be no smaller.
        Ok(Err(limit)) => format!("the specialised program was refused ({limit})"),
        Err(overrun) => {
            let retreat = Some(Retreat::Modest(overrun.to_owned()));
            match modest.attempt().map(|candidate| deliver(candidate, retreat)) {
                Ok(Ok(done)) => return Ok(done),
                Ok(Err(_)) | Err(_) => overrun.to_owned(),
            }
        }
    };
    deliver(full.last_resort(), Some(Retreat::Evaluator(cause))).map_err(Refusal::Unwritable)
}

/// A residual program that has not been checked against the language's limits yet.
struct Candidate {
    program: Program<Body>,
    findings: Findings,
}

/// What one attempt is given.
#[derive(Clone, Copy)]
pub(crate) struct Job<'p> {
    pub(crate) evaluator: &'p Evaluator<'p>,
    pub(crate) statics: &'p StaticArguments,
    pub(crate) policy: &'p Policy,
    pub(crate) fallbacks: &'p Fallbacks,
}

impl Job<'_> {
    /// Gives the size of the job, to which the budgets of an attempt are in proportion.
    pub(crate) fn scale(self) -> usize {
        self.statics.size + self.evaluator.summaries.values().map(|it| it.size).sum::<usize>()
    }

    /// Gives a residual program, or else says which budget ran out.
    fn attempt(self) -> Result<Candidate, &'static str> {
        let Self { evaluator, policy, fallbacks, .. } = self;
        let overrun = |fallback, cause| {
            fallbacks.take(fallback);
            cause
        };
        let carriers = evaluator.classes.carriers.keys().copied();
        let mut specialised = carriers.filter(|_| policy.specialises_constructors).collect();
        let mut writes =
            if policy.invalidations == 0 { Writes::unknown() } else { Writes::default() };
        loop {
            let mut graph = self
                .drive(&specialised, &mut writes)
                .ok_or_else(|| overrun(Fallback::OutOfWork, "the budget for work ran out"))?;
            graph.optimise(self);
            let size = graph.size();
            if size > policy.size(self.scale()) {
                return Err(overrun(Fallback::TooLarge, "the budget for size ran out"));
            }
            let mut writer = Writer::new(self, false);
            let main = writer.write(&graph, "main");
            let written = writer.finish(main);
            let flow =
                analyse_within(&written.program, policy.analysis(size)).ok_or_else(|| {
                    overrun(Fallback::TooCostlyToAnalyse, "the budget for analysis ran out")
                })?;
            let findings = Findings::new(self, &graph, &written, &flow);
            match Escapes::find(&written, &flow) {
                None => return Ok(Candidate { program: written.program, findings }),
                Some(escapes) if evaluator.can_run_twice() => {
                    let program = self.guarded(&graph, &escapes);
                    fallbacks.take(Fallback::Guard);
                    let findings = findings.guarded();
                    return Ok(Candidate { program, findings });
                }
                Some(escapes) => {
                    fallbacks.take(Fallback::PlainConstructors);
                    specialised.retain(|record| !escapes.originals.contains(record));
                }
            }
        }
    }

    /// Drives until no assumption is invalidated, and adds to `writes` what invalidated the others.
    /// It gives `None` if the work runs out.
    fn drive(self, specialised: &Set<RecordId>, writes: &mut Writes) -> Option<Graph> {
        let mut invalidations = 0;
        loop {
            match Specialiser::new(self, specialised.clone(), writes.clone())
                .specialise(&self.statics.arguments)
            {
                Ok(graph) => return Some(graph),
                Err(Setback::Exhaustion) => return None,
                Err(Setback::Invalidation(found)) => {
                    self.fallbacks.take(Fallback::Invalidation);
                    invalidations += 1;
                    let is_last = invalidations >= self.policy.invalidations;
                    self.fallbacks.take_if(is_last, Fallback::NoSpeculation);
                    *writes = if is_last { Writes::unknown() } else { found };
                }
            }
        }
    }

    /// Gives the graph that builds the static arguments and calls the evaluator's own `main`.
    fn interpreted(self) -> Graph {
        Specialiser::new(self, Set::default(), Writes::unknown()).interpret(&self.statics.arguments)
    }

    /// Writes the graph again, behind a guard. That declares the same records in the same order, so
    /// `escapes` still applies.
    fn guarded(self, graph: &Graph, escapes: &Escapes) -> Program<Body> {
        let mut writer = Writer::new(self, true);
        let compiled = writer.write(graph, "compiled");
        let interpreted = writer.write(&self.interpreted(), "interpreted");
        let main = writer.guard(escapes, compiled, interpreted);
        writer.finish(main).program
    }

    fn last_resort(self) -> Candidate {
        let (graph, mut writer) = (self.interpreted(), Writer::new(self, true));
        let main = writer.write(&graph, "main");
        let written = writer.finish(main);
        let flow = analyse(&written.program);
        let findings = Findings::new(self, &graph, &written, &flow);
        Candidate { program: written.program, findings }
    }
}
