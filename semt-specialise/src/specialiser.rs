//! The state of one attempt, and the loop that drives it.

use semt_core::collections::{Map, OrderedMap, Set};
use semt_core::ir::*;
use semt_core::semantics::Calculator;

use super::Evaluator;
use super::contexts::{ContextId, Contexts};
use super::fixed::Fixed;
use super::knowledge::Knowledge;
use super::memo::{BlockId, Memo};
use super::pieces::*;
use super::places::{Place, Places};
use super::remarks::{Cause, Remark};
use super::shape::{Form, Mark, Shape, Shapes};
use super::stability::{Stability, Writes};
use super::variants::Variants;

/// How much an attempt dares.
#[derive(Clone)]
pub(super) struct Effort {
    /// The steps that it may take.
    pub(super) work: usize,
    /// How deeply it unfolds calls.
    pub(super) depth: u32,
    /// How many rounds of one loop it unfolds.
    pub(super) rounds: u32,
    /// How many versions a block may have.
    pub(super) versions: usize,
    /// How many mutable values a path may leave unmade.
    pub(super) unmade: usize,
    /// The records that get a variant for each piece of syntax that they hold.
    pub(super) varied: Set<RecordId>,
    /// What earlier attempts have found the run to write.
    pub(super) writes: Writes,
}

/// One path through the evaluator, and the piece that it is writing.
#[derive(Clone)]
pub(super) struct Path {
    pub(super) block: BlockId,
    pub(super) piece: PieceId,
    pub(super) context: ContextId,
    /// The newest binding of a variable is in scope.
    pub(super) bindings: Vec<(Var, Shape)>,
    /// What its place is given.
    pub(super) value: Shape,
    pub(super) stack: Shape,
    pub(super) knowledge: Knowledge,
    /// No other path can resume a frame from this one on.
    pub(super) own_frames: Shape,
    /// How many tests it has left to the run since its block began.
    pub(super) forks: usize,
    /// Whether it is at a place that serves every context.
    pub(super) is_shared: bool,
}

/// What a path does next.
#[derive(Clone, Copy)]
pub(super) enum Next<'p> {
    At(Place<'p>),
    /// It gives its value to its stack.
    Resume,
    Stop,
}

pub(super) struct Specialiser<'p> {
    pub(super) evaluator: &'p Evaluator<'p>,
    pub(super) effort: &'p Effort,
    pub(super) calculator: Calculator,
    pub(super) shapes: Shapes,
    pub(super) places: Places<'p>,
    pub(super) contexts: Contexts,
    pub(super) memo: Memo,
    pub(super) variants: Variants<'p>,
    pub(super) pieces: Pieces,
    /// The piece that runs first, and builds the large constants.
    pub(super) prologue: PieceId,
    pub(super) constants: Map<Shape, Shape>,
    /// What has been built for the operand at hand.
    pub(super) built: OrderedMap<Shape, Shape>,
    /// The mutable values whose contents are being built, with those.
    pub(super) making: OrderedMap<Shape, Shape>,
    pub(super) stability: Stability,
    /// The variable of the evaluator that first held a hole.
    pub(super) hints: Map<Shape, Var>,
    pub(super) here: Path,
    pub(super) paths: Vec<(Path, Next<'p>)>,
    pub(super) work: usize,
}

/// Why an attempt has no result.
pub(super) enum Setback {
    Exhaustion,
    /// It relied on something that these disturb.
    Mistrust(Writes),
}

/// A finished attempt.
pub(super) struct Graph {
    pub(super) shapes: Shapes,
    pub(super) hints: Map<Shape, Var>,
    pub(super) pieces: Pieces,
    pub(super) entry: PieceId,
    /// Those of `main` that are not fixed.
    pub(super) parameters: Vec<Shape>,
}

impl<'p> Specialiser<'p> {
    pub(super) fn new(evaluator: &'p Evaluator<'p>, fixed: &Fixed, effort: &'p Effort) -> Self {
        let (mut pieces, mut contexts, mut memo) = <(Pieces, Contexts, Memo)>::default();
        let (prologue, piece) = (pieces.push(Piece::default()), pieces.push(Piece::default()));
        pieces[prologue].end = End::Jump(piece, Vec::new());
        let mut places = Places::default();
        let context = contexts.outermost(Mark::NONE, Subject::Nothing);
        let block =
            memo.first_block(places.id(Place::Close(evaluator.main().label)), context, piece);
        let (places, shapes) = (places, fixed.shapes.clone());
        let here = Path::new(block, piece, context, shapes.next());
        let (variants, constants, built, making, hints, paths) = Default::default();
        Self {
            evaluator,
            effort,
            calculator: Calculator::default(),
            shapes,
            places,
            contexts,
            memo,
            variants,
            pieces,
            prologue,
            constants,
            built,
            making,
            stability: Stability::new(effort.writes.clone()),
            hints,
            here,
            paths,
            work: 0,
        }
    }

    pub(super) fn specialise(mut self, fixed: &[Shape]) -> Result<Graph, Setback> {
        let (main, parameters) = (self.evaluator.main().label, self.parameters(fixed));
        let next = self.unfold(main, main, None, [fixed, &parameters].concat(), true);
        self.follow(next);
        while !self.is_exhausted() {
            if let Some((path, next)) = self.paths.pop() {
                self.here = path;
                self.follow(next);
            } else if !self.attend_to_blocks() {
                return match self.stability.holds() {
                    true => Ok(self.into_graph(parameters)),
                    false => Err(Setback::Mistrust(self.stability.writes)),
                };
            }
        }
        Err(Setback::Exhaustion)
    }

    /// The program that builds the fixed arguments, and calls the evaluator itself.
    pub(super) fn interpret(mut self, fixed: &[Shape]) -> Graph {
        let (label, parameters) = (self.evaluator.main().label, self.parameters(fixed));
        let main = self.shapes.leaf(Form::Global(Global::Definition(self.evaluator.program.main)));
        let operands = fixed.iter().map(|&it| self.reify(it, label, Cause::Operand));
        let operation = Operation::Apply(main, operands.chain(parameters.clone()).collect());
        let result = self.compute(label, None, operation, Needed::Always, None);
        self.end(End::Return(result));
        self.into_graph(parameters)
    }

    fn parameters(&mut self, fixed: &[Shape]) -> Vec<Shape> {
        let symbols = &self.evaluator.program.symbols;
        let hole = |parameter: &Parameter| {
            let heads = symbols.heads(parameter.ty.unwrap_or(Type::Any)).unwrap_or_default();
            let hole = self.shapes.hole(heads.first().copied().filter(|_| heads.len() == 1));
            self.hints.insert(hole, parameter.var);
            hole
        };
        self.evaluator.main().parameters[fixed.len()..].iter().map(hole).collect()
    }

    fn into_graph(self, parameters: Vec<Shape>) -> Graph {
        let Self { shapes, hints, pieces, prologue, .. } = self;
        Graph { shapes, hints, pieces, entry: prologue, parameters }
    }

    pub(super) fn is_exhausted(&self) -> bool {
        self.work > self.effort.work
    }

    fn follow(&mut self, mut next: Next<'p>) {
        while !self.is_exhausted() {
            self.work += 1;
            next = match next {
                Next::At(Place::Run(code)) => self.evaluate(code),
                Next::At(Place::Receive(binding, rest)) => self.receive(binding, rest),
                Next::At(Place::Select(command, position)) => self.select(command, position),
                Next::At(Place::Guarded(command, position)) => self.guarded(command, position),
                Next::At(Place::Close(function)) => self.close(function),
                Next::At(Place::Pack(record)) => self.pack(record),
                Next::At(Place::Ask(record, field)) => self.answer(record, field),
                Next::Resume => self.resume(),
                Next::Stop => return,
            };
        }
    }

    /// Adds a step with a fresh result.
    pub(super) fn compute(
        &mut self,
        label: Label,
        head: Option<Head>,
        operation: Operation,
        effect: Needed,
        remark: Option<Remark>,
    ) -> Shape {
        let result = self.shapes.hole(head);
        self.emit(Step { result, label, operation, effect, remark });
        result
    }

    pub(super) fn emit(&mut self, step: Step) {
        self.work += 1;
        self.pieces[self.here.piece].steps.push(step);
    }

    pub(super) fn end(&mut self, end: End) -> Next<'p> {
        self.pieces[self.here.piece].end = end;
        Next::Stop
    }

    pub(super) fn piece(&mut self) -> PieceId {
        self.pieces.push(Piece::default())
    }

    /// This path, as it goes on in an arm of a switch.
    pub(super) fn fork(&mut self) -> Path {
        let (piece, own_frames) = (self.piece(), self.shapes.next());
        Path { piece, own_frames, forks: self.here.forks + 1, ..self.here.clone() }
    }

    pub(super) fn view(&self, shape: Shape) -> Shape {
        self.here.knowledge.view(&self.shapes, shape)
    }

    pub(super) fn head(&self, shape: Shape) -> Option<Head> {
        self.here.knowledge.head(&self.shapes, shape)
    }
}

impl Path {
    pub(super) fn new(
        block: BlockId,
        piece: PieceId,
        context: ContextId,
        own_frames: Shape,
    ) -> Self {
        Self {
            block,
            piece,
            context,
            bindings: Vec::new(),
            value: Shape::BOTTOM,
            stack: Shape::BOTTOM,
            knowledge: Knowledge::default(),
            own_frames,
            forks: 0,
            is_shared: false,
        }
    }

    pub(super) fn lookup(&self, var: Var) -> Shape {
        self.bindings.iter().rfind(|binding| binding.0 == var).expect("it is live").1
    }
}
