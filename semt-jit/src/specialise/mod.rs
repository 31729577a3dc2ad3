//! The specialiser: an online partial evaluator that runs each instruction as it emits it.
//!
//! It steps through the bytecode on *abstract values*: constants, variables of the residual code, and
//! virtual objects. Every variable has a real value to look at, so only the path that the run takes is
//! made, and each test on the way becomes a guard. A guard that fails starts the specialiser again
//! from its snapshot. This joins Psyco's method (Rigo, 2004), lazy basic-block versioning
//! (Chevalier-Boisvert and Feeley, 2015) and partial escape analysis (Stadler and others, 2014).
//!
//! An instruction of the bytecode makes all its guards before it changes the state or has an effect,
//! since a snapshot says to run it again from its start.
//!
//! | Module | Job |
//! |---|---|
//! | `step` | One instruction of the bytecode |
//! | `calls` | Whether to unfold a call, to loop, or to call a region |
//! | `control` | Frames, results, exceptions and continuations |
//! | `versions`, `join` | Where paths meet, and how the entry of a version widens |
//! | `entry` | The ways in from tier 0 |
//! | `emit`, `guards` | Instructions, snapshots, and what guards establish |
//! | `objects`, `counting` | Making virtual objects real, and reference counts |
//! | `primitives`, `numbers`, `integers`, `lists`, `mutable`, `tables` | The primitives |

mod calls;
mod control;
mod counting;
mod emit;
pub(crate) mod entry;
mod guards;
mod integers;
mod join;
mod lists;
mod mutable;
mod numbers;
mod objects;
mod primitives;
mod step;
mod tables;
mod versions;

use semt_core::collections::{Map, Set};
use semt_core::ir::{Id, Primitive, Table};
use semt_core::source::limits::recurse;

use crate::bytecode::{Bytecode, Function, Point};
use crate::cache::{Cache, Region, TraceId, VersionId};
use crate::context::Context;
use crate::ir::print::Listing;
use crate::ir::{Condition, Expression, Instruction, Operand, Terminator, Trace, Variable};
use crate::policy::Policy;
use crate::state::types::Type;
use crate::state::{Course, Frame, Object, ObjectId, State, Step, Value};
pub(crate) use primitives::result_type;

/// The trace goes on with a `T`, or it ends.
type Going<T = ()> = Result<T, Terminator>;

struct Specialiser<'c, 'r> {
    context: &'c Context<'r>,
    program: &'c Bytecode,
    policy: &'c Policy,
    cache: &'c Cache,
    /// There is none on the way in from tier 0, whose instructions are run and not kept.
    version: Option<VersionId>,

    frames: Vec<Frame>,
    slots: Vec<Value>,
    objects: Table<ObjectId, Object>,
    /// What each object has become, if it has been made.
    made: Table<ObjectId, Option<Value>>,
    types: Table<Variable, Type>,
    values: &'c mut Vec<u64>,
    owned: Vec<Value>,
    step: Step,
    course: Course,

    instructions: Vec<Instruction>,
    known: Known,
    marks: emit::Marks,
    /// While the instruction whose guard has failed runs again, how many failed there before.
    retries: Option<u32>,
    steps: u64,
}

/// What this trace has established, which saves it instructions. No snapshot has it.
#[derive(Default)]
struct Known {
    expressions: Map<Expression, Variable>,
    /// The results of the pure primitives that it has left to the runtime.
    applications: Map<(Primitive, Box<[Operand]>), Variable>,
    facts: Set<(Condition, bool)>,
    /// What each boolean variable is the truth of.
    conditions: Map<Variable, (Condition, bool)>,
    /// The fields of the records that it has made.
    fields: Map<(Variable, usize), Value>,
    /// The word of each unboxed variable that has one.
    words: Map<Variable, Value>,
    /// The largest value of each small integer that cannot be negative.
    bounds: Map<Variable, u64>,
    cells: Vec<mutable::Cell>,
    /// Where tables have the values of keys.
    addresses: Map<(Operand, Operand), Operand>,
}

/// Makes the trace that starts in a state, and runs it up to its terminator.
pub(crate) fn trace(
    context: &Context<'_>,
    version: VersionId,
    state: &State,
    step: Step,
    retries: Option<u32>,
    values: &mut Vec<u64>,
) -> TraceId {
    let mut trace = recurse(|| {
        let mut this = Specialiser::new(context, Some(version), values);
        this.resume(state, step, retries);
        let terminator = loop {
            if let Err(terminator) = this.advance() {
                break terminator;
            }
        };
        this.region().steps.update(|steps| steps + this.steps);
        Trace { version, instructions: this.instructions, terminator, variables: this.types.len() }
    });
    trace.remove_dead_code();
    if context.engine.policy.verifies
        && let Err(cause) = trace.verify(&context.cache, state)
    {
        let listing = Listing { program: &context.engine.program, trace: &trace, start: state };
        panic!("this is a bug in semt: {cause}, in the trace {listing}");
    }
    context.cache.add_trace(trace)
}

impl<'c, 'r> Specialiser<'c, 'r> {
    fn new(context: &'c Context<'r>, version: Option<VersionId>, values: &'c mut Vec<u64>) -> Self {
        Self {
            context,
            program: &context.engine.program,
            policy: &context.engine.policy,
            cache: &context.cache,
            version,
            frames: Vec::new(),
            slots: Vec::new(),
            objects: Table::default(),
            made: Table::default(),
            types: Table::default(),
            values,
            owned: Vec::new(),
            step: Step::Execute,
            course: Course::default(),
            instructions: Vec::new(),
            known: Known::default(),
            marks: emit::Marks::default(),
            retries: None,
            steps: 0,
        }
    }

    fn resume(&mut self, state: &State, step: Step, retries: Option<u32>) {
        let State { frames, slots, objects, variables, owned, course, .. } = state.clone();
        let count = variables.iter().map(|(variable, _)| variable.index() + 1).max().unwrap_or(0);
        self.types = (0..count).map(|_| Type::Any).collect();
        variables.into_iter().for_each(|(variable, ty)| self.types[variable] = ty);
        self.made = objects.ids().map(|_| None).collect();
        (self.frames, self.slots, self.objects, self.owned) = (frames, slots, objects, owned);
        (self.step, self.course, self.retries) = (step, course, retries);
        if retries.is_some() {
            self.note_branch();
        }
        self.course.depth += u32::from(retries == Some(0));
    }

    fn advance(&mut self) -> Going {
        self.steps += 1;
        match self.step {
            Step::Execute | Step::Enter => self.execute(),
            Step::Meet(place) => Err(self.meet(place)),
            Step::Receive(results) => self.receive(results),
        }
    }

    fn region(&self) -> &'c Region {
        self.cache.region_of(self.version.expect("only a trace steps"))
    }

    fn top(&self) -> &Frame {
        self.frames.last().expect("a frame is running")
    }

    fn top_mut(&mut self) -> &mut Frame {
        self.frames.last_mut().expect("a frame is running")
    }

    fn function(&self) -> &'c Function {
        &self.program.functions[self.top().function]
    }

    fn point(&self) -> &'c Point {
        &self.function().points[self.top().pc as usize]
    }

    /// How many guards of this instruction have failed on the way here.
    fn failures(&self) -> u32 {
        self.retries.map_or(0, |earlier| earlier + 1)
    }
}
