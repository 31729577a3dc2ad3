//! Writes a routine in Cranelift's form. It does what `rustc` does for the Rust back end, and so
//! keeps track of what a failure must release.
//!
//! | Module | Writes |
//! |---|---|
//! | `paths` | Branches, rare paths, failures and calls of helpers |
//! | `bits` | Casts, and loads and stores of bytes |
//! | `values` | Operands as words or floats, and their counts |
//! | `control` | Calls, jumps, joins and the checks at the start of a function |
//! | `switches` | Tests |
//! | `blocks`, `numbers`, `state` | Records, arithmetic, and mutable values |

mod bits;
mod blocks;
mod control;
mod numbers;
mod paths;
mod state;
mod switches;
mod values;

use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::{self, FuncRef, InstBuilder, Value};
use cranelift_frontend::FunctionBuilder;
use rustc_hash::FxHashMap;
use semt_core::ir::{Id, Primitive};
use semt_lower::ir::*;
use semt_runtime::internal::tag;

use crate::context::Helper;
use crate::link::{Plan, Symbol};
use control::Join;
use paths::Cleanups;
use values::{Binding, Held, Scope};

struct Emitter<'e> {
    builder: FunctionBuilder<'e>,
    plan: &'e Plan<'e>,
    unit: &'e Unit,
    head: FunctionId,
    /// The function of the routine that is being written.
    function: FunctionId,
    scope: Scope,
    /// Whether this path is rare, and so should be short rather than fast.
    is_cold: bool,
    cleanups: Cleanups,
    joins: FxHashMap<JoinId, Join<'e>>,
    /// Where each function of the routine starts.
    starts: FxHashMap<FunctionId, ir::Block>,
    unwritten: Vec<FunctionId>,
    imports: FxHashMap<Symbol, FuncRef>,
}

/// How an operation ends.
enum Computed {
    /// With a value that needs no owner, or that something else keeps alive.
    Lent(Held),
    Owned(Value),
    /// By going to the first block if it is true, and to the second if it is false.
    Branched([ir::Block; 2]),
}

pub(crate) fn routine<'e>(
    builder: FunctionBuilder<'e>,
    plan: &'e Plan<'e>,
    head: FunctionId,
) -> FunctionBuilder<'e> {
    let (scope, cleanups, joins, starts, unwritten, imports) = Default::default();
    let unit = plan.unit;
    let mut emitter = Emitter {
        builder,
        plan,
        unit,
        head,
        function: head,
        scope,
        is_cold: false,
        cleanups,
        joins,
        starts,
        unwritten,
        imports,
    };
    emitter.prologue();
    while let Some(id) = emitter.unwritten.pop() {
        emitter.function(id);
    }
    emitter.write_cleanups();
    emitter.builder
}

impl<'e> Emitter<'e> {
    /// Leaves no Cranelift block open.
    fn block(&mut self, block: &'e Block) {
        let is_failing = fails(block);
        for (position, instruction) in block.instructions.iter().enumerate() {
            match instruction {
                Instruction::Let(local, operation) => match self.operation(*local, operation) {
                    Computed::Branched(arms)
                        if position + 1 == block.instructions.len()
                            && branches_on(&block.terminator, *local) =>
                    {
                        return self.terminate_by(arms, *local, &block.terminator);
                    }
                    computed => self.define(*local, operation, computed),
                },
                Instruction::Load { record, fields, .. } => self.load(*record, fields),
                // A failure releases all that is left, in code that it shares with others.
                Instruction::Release(_) if is_failing => {}
                Instruction::Release(local) => self.release_local(*local),
                Instruction::Take { record, fields, .. } => self.take(*record, fields),
                Instruction::Join { id, results, block } if self.join(*id, results, block) => {}
                Instruction::Join { .. } => return,
                Instruction::Push(..) => unreachable!("a program in direct style has no frames"),
            }
        }
        self.terminator(&block.terminator);
    }

    /// Each of the two truths takes its own arm of the switch, with no second test.
    fn terminate_by(&mut self, arms: [ir::Block; 2], truth: Local, switch: &'e Terminator) {
        for (arm, holds) in arms.into_iter().zip([true, false]) {
            self.path(arm, |this| {
                this.scope.bind(truth, Binding::constant(Constant::Boolean(holds)));
                this.terminator(switch);
            });
        }
    }

    fn define(&mut self, local: Local, operation: &Operation, computed: Computed) {
        let repr = if let Operation::Operand(operand) = operation {
            self.repr(*operand)
        } else {
            self.unit.locals[local].repr
        };
        let held = match computed {
            Computed::Lent(held) => held,
            Computed::Owned(word) if operation.is_uncounted() => Held::Word(word),
            Computed::Owned(word) => {
                self.scope.own(Some(local), word, repr);
                Held::Word(word)
            }
            Computed::Branched(arms) => Held::Flag(self.flag_of(arms)),
        };
        self.scope.bind(local, Binding::new(held, repr));
    }

    fn operation(&mut self, result: Local, operation: &Operation) -> Computed {
        match operation {
            Operation::Record { tag, fields, .. } => Computed::Owned(self.record(*tag, fields)),
            Operation::Call(callee, operands) => self.call(*callee, operands),
            Operation::Operand(operand) => self.copy(*operand),
            Operation::Primitive(primitive, all, _) => {
                let call = Call { primitive: *primitive, site: all[0], operands: &all[1..] };
                (self.arithmetic(call))
                    .or_else(|| self.on_mutable(call, self.unit.locals[result].repr))
                    .or_else(|| self.on_bits(call))
                    .unwrap_or_else(|| Computed::Owned(self.in_rust(call)))
            }
            Operation::Identical(pair) => {
                let flag = self.with_words(pair, |this, words| {
                    this.ins().icmp(IntCC::Equal, words[0], words[1])
                });
                Computed::Lent(Held::Flag(flag))
            }
            &Operation::Lookup([_, table, Operand::Constant(Constant::Slot(slot), _)]) => {
                let entry = self.entry(table, slot);
                self.read_out(entry, self.unit.locals[result].repr)
            }
            Operation::Lookup(all) => Computed::Owned(
                self.with_words(all, |this, words| this.attempt(Helper::Search, words)),
            ),
            Operation::RequireList(pair) => {
                self.with_words(pair, |this, words| this.attempt(Helper::RequireList, words));
                Computed::VOID
            }
            Operation::Host(id, all) => {
                Computed::Owned(self.through_memory(Helper::Host, id.index(), all[0], &all[1..]))
            }
        }
    }

    /// Has the runtime apply a primitive, and leaves the operands as they are.
    fn apply(&mut self, Call { primitive, site, operands }: Call<'_>) -> Value {
        self.through_memory(Helper::Primitive, primitive as usize, site, operands)
    }

    /// The same, and then releases the operands that are moved.
    fn in_rust(&mut self, call: Call<'_>) -> Value {
        let word = self.apply(call);
        call.operands.iter().for_each(|&operand| self.release_if_moved(operand));
        word
    }

    /// Ends this path with the fault of a primitive that cannot take its operands.
    fn refuse(&mut self, call: Call<'_>) {
        self.apply(call);
        self.fail(Helper::Unreachable, &[]);
    }

    /// Calls a helper that takes a site, a number, and any number of operands.
    fn through_memory(
        &mut self,
        helper: Helper,
        position: usize,
        site: Operand,
        operands: &[Operand],
    ) -> Value {
        self.with_words(operands, |this, words| {
            let arguments =
                [this.word(site), this.integer(position as u64), this.integer(words.len() as u64)];
            this.store_operands(words);
            this.attempt(helper, &arguments)
        })
    }
}

impl Computed {
    const VOID: Self = Self::Lent(Held::Constant(Constant::Unit(tag::VOID)));
}

/// A call of a primitive.
#[derive(Clone, Copy)]
struct Call<'c> {
    primitive: Primitive,
    site: Operand,
    operands: &'c [Operand],
}

/// Whether it has one path, and that fails.
fn fails(block: &Block) -> bool {
    block.terminator.is_failure()
        && !block
            .instructions
            .iter()
            .any(|instruction| matches!(instruction, Instruction::Join { .. }))
}

fn branches_on(terminator: &Terminator, truth: Local) -> bool {
    matches!(terminator, Terminator::Switch { subject, arms, .. }
        if subject.local() == Some(truth) && arms.iter().any(|arm| matches!(arm.0, Test::Is(Constant::Boolean(_)))))
}
