//! Attempts at specialising, from the most daring to the one that cannot run out of work.

use semt_core::collections::Set;
use semt_core::derive::Derivation;
use semt_core::ir::Program;
use semt_core::ir::anf::Body;
use semt_core::semantics::Interpreter;
use semt_core::semantics::analysis::{analyse, analyse_within};
use semt_core::source::Diagnostics;
use semt_runtime::Value;

use super::fixed::Fixed;
use super::leaks::Leaks;
use super::output::Writer;
use super::specialiser::{Effort, Graph, Setback, Specialiser};
use super::stability::Writes;
use super::{Evaluator, Refusal, Specialised, remarks};

/// After this many attempts have trusted a mutable value wrongly, none is trusted.
const MOST_MISTRUSTS: usize = 3;

/// Makes the result of a program, or says which limit that passes.
type Finish<'f, T> = &'f dyn Fn(Specialised) -> Result<T, String>;

/// The result, and notes on what was left to the run.
pub(super) fn specialise<T>(
    interpreter: &Interpreter,
    derivation: &Derivation,
    arguments: &[Value],
    finish: Finish<'_, T>,
) -> Result<(T, Diagnostics), Refusal> {
    let arguments = interpreter.admit_leading(arguments).map_err(Refusal::Arguments)?;
    let fixed = &Fixed::new(interpreter, &arguments)
        .ok_or_else(|| Refusal::Unwritable("an opaque value has no notation".to_owned()))?;
    let job = Job { evaluator: &Evaluator::new(derivation, fixed), fixed };
    let interpret = || {
        let result = finish(analysed(job.fall_back())).map_err(Refusal::Unwritable)?;
        Ok(((result, Diagnostics::default()), "the program is interpreted"))
    };
    let ((result, mut notes), consequence) = match job.attempt(job.full_effort()) {
        Some((residual, notes)) => match finish(residual) {
            Ok(result) => return Ok((result, notes)),
            // With less ambition it would be no smaller.
            Err(_) => interpret()?,
        },
        None => match job
            .attempt(job.modest_effort())
            .and_then(|(it, notes)| Some((finish(it).ok()?, notes)))
        {
            Some(finished) => (finished, "helpers and mutable values were left to run time"),
            None => interpret()?,
        },
    };
    notes.push(remarks::note(format!("the budget for specialising ran out, so {consequence}")));
    Ok((result, notes))
}

fn analysed(program: Program<Body>) -> Specialised {
    Specialised { flow: analyse(&program), program }
}

struct Job<'p> {
    evaluator: &'p Evaluator<'p>,
    fixed: &'p Fixed,
}

impl Job<'_> {
    /// What an attempt may spend, and may write, is in proportion to this.
    fn scale(&self) -> usize {
        self.fixed.size + self.evaluator.habits.values().map(|habits| habits.size).sum::<usize>()
    }

    fn full_effort(&self) -> Effort {
        Effort {
            work: (1_000_000 + 1000 * self.scale()).min(60_000_000),
            depth: 4096,
            rounds: u32::MAX,
            versions: 6,
            unmade: 96,
            varied: self.evaluator.roles.carriers.keys().copied().collect(),
            writes: Writes::default(),
        }
    }

    fn modest_effort(&self) -> Effort {
        let (varied, writes) = (Set::default(), Writes::unknown());
        Effort {
            depth: 4,
            rounds: 64,
            versions: 1,
            unmade: 0,
            varied,
            writes,
            ..self.full_effort()
        }
    }

    fn graph(&self, effort: &mut Effort) -> Option<Graph> {
        let mut mistrusts = 0;
        loop {
            match Specialiser::new(self.evaluator, self.fixed, effort)
                .specialise(&self.fixed.arguments)
            {
                Ok(graph) => return Some(graph),
                Err(Setback::Exhaustion) => return None,
                Err(Setback::Mistrust(writes)) => {
                    mistrusts += 1;
                    effort.writes =
                        if mistrusts < MOST_MISTRUSTS { writes } else { Writes::unknown() };
                }
            }
        }
    }

    fn attempt(&self, mut effort: Effort) -> Option<(Specialised, Diagnostics)> {
        let Evaluator { program: evaluator, flow, .. } = *self.evaluator;
        let can_run_twice = evaluator.symbols.externs.is_empty()
            && flow.escaping().is_empty()
            && !evaluator.chooses();
        loop {
            let mut graph = self.graph(&mut effort)?;
            graph.tidy(self.evaluator);
            let size = Some(graph.size()).filter(|&size| size <= 5000 + 50 * self.scale())?;
            let mut writer = Writer::new(self.evaluator, false);
            let main = writer.write(&graph, "main");
            let variants = writer.variants();
            let program = writer.finish(main);
            let residual =
                Specialised { flow: analyse_within(&program, 10_000_000 + 200 * size)?, program };
            let residual = match Leaks::find(&residual, &variants) {
                None => residual,
                Some(leaks) if can_run_twice => analysed(self.guarded(&graph, &leaks)),
                Some(leaks) => {
                    effort.varied.retain(|record| !leaks.originals.contains(record));
                    continue;
                }
            };
            return Some((residual, remarks::explain(evaluator, &graph)));
        }
    }

    fn interpreted(&self) -> Graph {
        Specialiser::new(self.evaluator, self.fixed, &self.modest_effort())
            .interpret(&self.fixed.arguments)
    }

    /// Writing the graph again declares the same records as before, in the same order.
    fn guarded(&self, graph: &Graph, leaks: &Leaks) -> Program<Body> {
        let mut writer = Writer::new(self.evaluator, true);
        let compiled = writer.write(graph, "compiled");
        let interpreted = writer.write(&self.interpreted(), "interpreted");
        let main = writer.guard(leaks, compiled, interpreted);
        writer.finish(main)
    }

    fn fall_back(&self) -> Program<Body> {
        let mut writer = Writer::new(self.evaluator, true);
        let main = writer.write(&self.interpreted(), "main");
        writer.finish(main)
    }
}
