//! Driving: runs the evaluator on abstract values, one path at a time, and emits what is left to
//! do.
//!
//! | Modules | Job |
//! |---|---|
//! | `commands`, `matching`, `folding` | Run one command, match or primitive |
//! | `unfolding` | Chooses the context of a call |
//! | `virtual_objects`, `speculation` | Keep the contents of mutable values static |
//! | `memo`, `linking`, `widening` | Make paths meet, so that there are finitely many |
//! | `materialisation`, `constructors`, `builder` | Emit what the run needs |

mod builder;
mod commands;
mod constructors;
mod folding;
mod linking;
mod matching;
mod materialisation;
mod memo;
mod speculation;
mod unfolding;
mod virtual_objects;
mod widening;

use semt_core::collections::Set;
use semt_core::ir::*;

use crate::attempts::Job;
use crate::binding_time::Evaluator;
use crate::domain::contexts::ContextId;
use crate::domain::facts::PathFacts;
use crate::domain::points::Point;
use crate::domain::values::{Digest, Form, ValueId, Values, VersionId};
use crate::policy::{Fallback, Fallbacks, Policy};
use crate::report::remarks::Cause;
use crate::residual::Graph;
use crate::residual::blocks::*;
use builder::Builder;
use memo::Memo;
use speculation::Speculation;
pub(crate) use speculation::Writes;

/// One path through the evaluator, and the basic block that it is writing.
#[derive(Clone)]
struct Path {
    version: VersionId,
    block: BlockId,
    context: ContextId,
    /// Of the bindings of one variable, the newest is in scope.
    bindings: Vec<(Var, ValueId)>,
    /// This value is given to the path's next point, if that takes one.
    value: ValueId,
    stack: ValueId,
    facts: PathFacts,
    /// No other path can resume a frame that is at least as new as this id.
    own_frames: ValueId,
    /// The path has left this many tests to the run since its version began.
    forks: usize,
    /// The path is at a point that serves every context.
    is_shared: bool,
}

/// What a path does next.
#[derive(Clone, Copy)]
enum Next<'p> {
    At(Point<'p>),
    /// The path gives its value to its stack.
    Resume,
    Stop,
}

/// The state of one attempt. The modules of this folder each add the methods for one job.
pub(crate) struct Specialiser<'p> {
    evaluator: &'p Evaluator<'p>,
    policy: &'p Policy,
    meter: Meter<'p>,
    values: Values,
    memo: Memo<'p>,
    builder: Builder,
    speculation: Speculation,
    /// This path is being followed.
    here: Path,
    /// These paths have forked off, and wait for their turn.
    pending: Vec<(Path, Next<'p>)>,
}

/// The account of what an attempt has spent, and of the limits that it has reached.
struct Meter<'p> {
    work: usize,
    most_work: usize,
    fallbacks: &'p Fallbacks,
}

impl Meter<'_> {
    fn is_exhausted(&self) -> bool {
        self.work > self.most_work
    }
}

/// Why an attempt has no result.
pub(crate) enum Setback {
    Exhaustion,
    /// The attempt assumed something that these writes can change.
    Invalidation(Writes),
}

impl<'p> Specialiser<'p> {
    /// Prepares an attempt that specialises the constructors of `records`, and assumes nothing that
    /// `writes` would invalidate.
    pub(crate) fn new(job: Job<'p>, records: Set<RecordId>, writes: Writes) -> Self {
        let Job { evaluator, statics, policy, fallbacks } = job;
        let (values, (builder, block)) = (statics.values.clone(), Builder::new());
        let mut memo = Memo::new(records);
        let context = memo.contexts.outermost(Digest::NONE, Subject::Nothing);
        let version = memo.first_version(Point::Close(evaluator.main().label), context, block);
        Self {
            evaluator,
            policy,
            meter: Meter { work: 0, most_work: policy.work(job.scale()), fallbacks },
            here: Path::new(version, block, context, values.next()),
            values,
            memo,
            builder,
            speculation: Speculation::new(writes),
            pending: Vec::new(),
        }
    }

    /// Follows every path from `main`, until no version needs more work.
    pub(crate) fn specialise(mut self, statics: &[ValueId]) -> Result<Graph, Setback> {
        let (main, parameters) = (self.evaluator.main().label, self.parameters(statics));
        let next = self.unfold(main, main, None, [statics, &parameters].concat(), true);
        self.follow(next);
        while !self.meter.is_exhausted() {
            if let Some((path, next)) = self.pending.pop() {
                self.here = path;
                self.follow(next);
            } else if !self.attend_to_versions() {
                return match self.speculation.holds() {
                    true => Ok(self.into_graph(parameters)),
                    false => Err(Setback::Invalidation(self.speculation.writes)),
                };
            }
        }
        Err(Setback::Exhaustion)
    }

    /// Gives the graph that builds the static arguments, and calls the evaluator's own `main`.
    pub(crate) fn interpret(mut self, statics: &[ValueId]) -> Graph {
        let (label, parameters) = (self.evaluator.main().label, self.parameters(statics));
        let main = self.values.leaf(Form::Global(Global::Definition(self.evaluator.program.main)));
        let operands = statics.iter().map(|&it| self.materialise(it, label, Cause::Operand));
        let operation = Operation::Apply(main, operands.chain(parameters.clone()).collect());
        let result = self.compute(label, None, operation, Needed::Always, None);
        self.terminate(Terminator::Return(result));
        self.into_graph(parameters)
    }

    fn parameters(&mut self, statics: &[ValueId]) -> Vec<ValueId> {
        let symbols = &self.evaluator.program.symbols;
        let dynamic = |parameter: &Parameter| {
            let heads = symbols.heads(parameter.ty.unwrap_or(Type::Any)).unwrap_or_default();
            let dynamic = self.values.dynamic(heads.first().copied().filter(|_| heads.len() == 1));
            self.values.hint(dynamic, parameter.var);
            dynamic
        };
        self.evaluator.main().parameters[statics.len()..].iter().map(dynamic).collect()
    }

    fn into_graph(self, parameters: Vec<ValueId>) -> Graph {
        self.builder.finish(self.values, parameters)
    }

    fn follow(&mut self, mut next: Next<'p>) {
        while !self.meter.is_exhausted() {
            self.meter.work += 1;
            next = match next {
                Next::At(Point::Run(code)) => self.evaluate(code),
                Next::At(Point::Receive(binding, rest)) => self.receive(binding, rest),
                Next::At(Point::Select(command, position)) => self.select(command, position),
                Next::At(Point::Guarded(command, position)) => self.guarded(command, position),
                Next::At(Point::Close(function)) => self.close(function),
                Next::At(Point::Construct(record)) => self.specialise_constructor(record),
                Next::At(Point::Inspect(record, field)) => self.answer(record, field),
                Next::Resume => self.resume(),
                Next::Stop => return,
            };
        }
    }

    /// Forgets the path's oldest facts. A match must not do so between its tests, since it would then
    /// ask the same question again.
    fn forget_old_facts(&mut self) {
        let has_too_many = self.here.facts.fact_count() > self.policy.facts;
        self.meter.fallbacks.take_if(has_too_many, Fallback::ForgottenFacts);
        self.here.facts.keep_newest(self.policy.facts);
    }

    /// Gives a copy of this path that goes on in a new arm of a switch.
    fn fork(&mut self) -> Path {
        let (block, own_frames) = (self.new_block(), self.values.next());
        Path { block, own_frames, forks: self.here.forks + 1, ..self.here.clone() }
    }

    fn view(&self, value: ValueId) -> ValueId {
        self.here.facts.view(&self.values, value)
    }

    fn head(&self, value: ValueId) -> Option<Head> {
        self.here.facts.head(&self.values, value)
    }
}

impl Path {
    fn new(version: VersionId, block: BlockId, context: ContextId, own_frames: ValueId) -> Self {
        Self {
            version,
            block,
            context,
            bindings: Vec::new(),
            value: ValueId::BOTTOM,
            stack: ValueId::BOTTOM,
            facts: PathFacts::default(),
            own_frames,
            forks: 0,
            is_shared: false,
        }
    }

    fn lookup(&self, var: Var) -> ValueId {
        self.bindings.iter().rfind(|binding| binding.0 == var).expect("it is live").1
    }
}
