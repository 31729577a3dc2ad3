//! What one thread has learnt of one `Compiled`, and when it lets go of that.
//!
//! Code may have closures and mutable values of the run as constants, and keeps them alive. That must
//! not show. So such code is discarded when its run ends, or if it keeps much garbage alive, and a
//! program that has opaque values gets none.

use std::cell::{Cell, RefCell};
use std::rc::Rc;
use std::sync::Arc;

use semt_runtime::internal::{Fault, Outcome, Ref, Run, Tag, Word};

use crate::bytecode::{Bytecode, Constant, FunctionId};
use crate::cache::{Cache, VersionId};
use crate::context::{Context, Registers, Reply};
use crate::interpret::{self, Stack};
use crate::policy::{Mechanisms, Policy};
use crate::profile::Profile;
use crate::report::{Event, Journal, Tier};
use crate::syntax::Syntax;
use crate::word::Raw;

/// The runtime is polled about once in this many steps.
const STEPS_PER_POLL: u64 = 4096;
/// Constants may keep garbage alive only while a run uses less than this share of its budget.
const BUDGET_SHARE: usize = 8;
/// After the code has outgrown its bound, tier 0 makes this many calls for each instruction that was
/// lost. So a program that is too large to compile spends little on trying.
const REST_PER_INSTRUCTION: u64 = 200;

pub(crate) struct Engine {
    pub(crate) program: Arc<Bytecode>,
    pub(crate) policy: Policy,
    constants: Vec<Word>,
    pub(crate) registers: Box<Registers>,
    pub(crate) syntax: RefCell<Syntax>,
    pub(crate) profile: RefCell<Profile>,
    pub(crate) cache: RefCell<Rc<Cache>>,
    /// It changes whenever code is invalidated or discarded.
    pub(crate) epoch: Cell<u64>,
    /// Tier 1's spare rows of variables.
    pub(crate) spare_values: RefCell<Vec<Vec<u64>>>,
    pub(crate) journal: Journal,
    has_opaque_types: bool,
    /// It is set while a run is in progress.
    vigil: Cell<Option<Vigil>>,
    dice: Cell<u64>,
}

/// What the outermost run remembers.
#[derive(Clone, Copy)]
struct Vigil {
    polls: u64,
    bytes_at_start: usize,
    /// How far the heap may grow before the constants are looked at.
    allowance: usize,
    /// How far it may grow while there are any.
    ceiling: usize,
    /// Whether the code has been discarded on suspicion of hoarding.
    suspects: bool,
}

impl Engine {
    /// `fixed` is how many of `main`'s parameters are the object program.
    pub(crate) fn new(program: &Arc<Bytecode>, policy: &Policy, fixed: usize) -> Self {
        let word = |constant: &Constant| match constant {
            Constant::Literal(literal) => literal.to_word(),
            Constant::Unit(tag) => Ref::unit(*tag).own(),
        };
        let has_opaque_types = program.has_opaque_types();
        let promotes = policy.uses(Mechanisms::PROMOTION) && !has_opaque_types;
        let types = program.parameters[..fixed].iter().map(|(_, ty)| *ty);
        Self {
            constants: program.constants.iter().map(word).collect(),
            registers: Box::new(Registers {
                free_lists: Cell::new(0),
                fuel: Cell::new(0),
                stack_limit: Cell::new(0),
                context: Cell::new(0),
                detour_result: Cell::new(0),
                results: Default::default(),
                transfer: [const { Cell::new(0) }; _],
            }),
            syntax: RefCell::new(Syntax::new(policy, &program.symbols, types)),
            profile: RefCell::new(Profile::new(program)),
            cache: RefCell::new(Rc::new(Cache::new(program, policy, promotes))),
            epoch: Cell::new(0),
            spare_values: RefCell::default(),
            journal: Journal::new(policy.measures_time),
            has_opaque_types,
            vigil: Cell::new(None),
            dice: Cell::new(0),
            program: Arc::clone(program),
            policy: policy.clone(),
        }
    }

    #[inline]
    pub(crate) fn constants(&self) -> &[Raw] {
        Raw::all_of(&self.constants)
    }

    /// Makes syntax of a fixed argument.
    pub(crate) fn fix(&self, argument: &Word) {
        let is_opaque = |tag: Tag| self.program.is_opaque(tag);
        self.syntax.borrow_mut().mark(Raw::of(argument.view()), is_opaque);
    }

    /// Calls a function on the fixed operands and then the others.
    pub(crate) fn run(
        &self,
        run: Run<'_>,
        function: FunctionId,
        fixed: &[Word],
        others: &[Ref<'_>],
    ) -> Outcome {
        if !self.has_opaque_types {
            others
                .iter()
                .for_each(|&operand| self.syntax.borrow_mut().take_if_term(Raw::of(operand)));
        }
        let operands =
            fixed.iter().map(Word::own).chain(others.iter().map(|operand| operand.own()));
        let _scope = Scope::enter(self, run);
        let mut start = (Stack::calling(function, operands), interpret::Flow::Enter);
        loop {
            let context = Context::new(run, self);
            start = match context.decode(crate::execute::start(&context, start))? {
                Reply::Value(value) => return Ok(value),
                Reply::Raised(value, site) => {
                    return Err(run.fault(site.view().site(), Fault::Uncaught, value.view()));
                }
                Reply::Shifting(body, segments) => {
                    let continuation = run.record(self.program.prelude.continuation, [segments])?;
                    (
                        Stack::calling(self.program.prelude.deliver, [body, continuation]),
                        interpret::Flow::Enter,
                    )
                }
                Reply::Unwinding => {
                    self.judge_suspect(&context);
                    (Stack::join(context.unwound.take()), interpret::Flow::Execute)
                }
            };
        }
    }

    /// Has these versions specialised again, and every frame unwound.
    pub(crate) fn invalidate(&self, cache: &Cache, versions: &[VersionId]) {
        if !versions.is_empty() {
            versions.iter().for_each(|&version| cache.reset(version));
            self.epoch.update(|epoch| epoch + 1);
            self.journal.note(Event::Invalidation);
        }
    }

    /// The frames that are in the old code keep it until they have been unwound.
    fn discard_code(&self, promotes: bool) {
        let old = self.cache.replace(Rc::new(Cache::new(&self.program, &self.policy, promotes)));
        old.watch.borrow_mut().clear();
        self.journal.summarise(&self.program, &old);
        self.epoch.update(|epoch| epoch + 1);
    }

    /// Discards the code if it has outgrown its bound. The caller must then unwind.
    pub(crate) fn enforce_bound(&self, cache: &Cache) {
        if cache.bytes.get() > self.policy.code_bytes {
            self.profile.borrow_mut().rest(cache.instructions.get() * REST_PER_INSTRUCTION);
            self.journal.note(Event::Overflow);
            self.discard_code(cache.promotes);
        }
    }

    /// Whether to break something on purpose, which only a test's policy ever says.
    #[inline]
    pub(crate) fn sabotages(&self) -> bool {
        self.policy.sabotage != 0 && {
            self.dice.update(|dice| crate::key::Key::START.with(dice).0);
            self.dice.get().is_multiple_of(self.policy.sabotage.into())
        }
    }

    /// Discards or invalidates code for no reason. The caller must then unwind.
    pub(crate) fn sabotage(&self, cache: &Cache, version: VersionId) {
        match self.dice.get() >> 32 & 3 {
            0 => self.discard_code(cache.promotes),
            _ => self.invalidate(cache, &[version]),
        }
    }

    /// Looks, now and then, at what the compiler keeps alive.
    pub(crate) fn review(&self, context: &Context<'_>) {
        let Some(mut vigil) = self.vigil.get().filter(|_| !context.is_stale()) else { return };
        let (cache, grown) =
            (&context.cache, context.run.held_bytes().saturating_sub(vigil.bytes_at_start));
        vigil.polls += 1;
        if grown > vigil.allowance.min(vigil.ceiling) {
            let holds_much =
                cache.holds_values_of_run.get() && cache.hoarded_bytes(context.run) > grown / 4;
            let has_many_terms = self.syntax.borrow().bytes() > grown / 4;
            if has_many_terms {
                self.syntax.borrow_mut().takes_rewrites = false;
                self.forget_syntax();
            }
            if holds_much || has_many_terms {
                vigil.suspects = holds_much;
                self.discard_code(cache.promotes && grown <= vigil.ceiling);
            }
            // Near the budget, the heap may not double before the next look.
            vigil.allowance = 2 * grown;
            vigil.ceiling = vigil.ceiling.max(grown + context.run.room() / 2);
        } else if self.syntax.borrow().bytes() > self.policy.code_bytes / 4 {
            self.forget_syntax();
            self.discard_code(cache.promotes);
        }
        self.vigil.set(Some(vigil));
    }

    /// Once the frames have been unwound they own what they need, so what is left is garbage.
    fn judge_suspect(&self, context: &Context<'_>) {
        let Some(vigil) = self.vigil.get().filter(|vigil| vigil.suspects) else { return };
        self.vigil.set(Some(Vigil { suspects: false, allowance: 2 * vigil.allowance, ..vigil }));
        if context.cache.hoarded_bytes(context.run) > vigil.allowance / 8 {
            self.journal.note(Event::Hoard);
            self.discard_code(false);
        }
    }

    fn forget_syntax(&self) {
        self.syntax.borrow_mut().forget();
        self.profile.borrow_mut().forget_keys();
    }

    fn end_outermost_run(&self, vigil: Vigil) {
        let cache = Rc::clone(&self.cache.borrow());
        let has_much_syntax = self.syntax.borrow().bytes() > self.policy.code_bytes / 4;
        if has_much_syntax {
            self.forget_syntax();
        }
        if cache.holds_values_of_run.get() || has_much_syntax {
            let was_long = vigil.polls * STEPS_PER_POLL
                > cache.instructions.get() * self.policy.worthwhile_steps;
            self.discard_code(cache.promotes && was_long);
        }
    }
}

/// Sets an engine up for a run, and afterwards gives it back to the run around that.
struct Scope<'e, 'r> {
    engine: &'e Engine,
    run: Run<'r>,
    is_outermost: bool,
    held_drops: bool,
    registers: [usize; 2],
    tier: Tier,
}

impl<'e, 'r> Scope<'e, 'r> {
    fn enter(engine: &'e Engine, run: Run<'r>) -> Self {
        let is_outermost = engine.vigil.get().is_none();
        if is_outermost {
            let (allowance, ceiling) = (engine.policy.hoard_bytes, run.room() / BUDGET_SHARE);
            engine.vigil.set(Some(Vigil {
                polls: 0,
                bytes_at_start: run.held_bytes(),
                allowance,
                ceiling,
                suspects: false,
            }));
        }
        let Registers { free_lists, fuel, stack_limit, context, .. } = &*engine.registers;
        free_lists.set(run.free_lists().addr());
        fuel.set(run.fuel().as_ptr().addr());
        let (registers, tier) =
            ([stack_limit.get(), context.get()], engine.journal.switch_to(Tier::Interpreting));
        Self { engine, run, is_outermost, held_drops: run.hold_drops(true), registers, tier }
    }
}

impl Drop for Scope<'_, '_> {
    fn drop(&mut self) {
        let Self { engine, registers: [stack_limit, context], .. } = *self;
        engine.registers.stack_limit.set(stack_limit);
        engine.registers.context.set(context);
        if self.is_outermost
            && let Some(vigil) = engine.vigil.take()
        {
            engine.end_outermost_run(vigil);
        }
        engine.journal.switch_to(self.tier);
        self.run.hold_drops(self.held_drops);
    }
}
