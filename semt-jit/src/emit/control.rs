//! Calls, jumps, joins, and what a function checks before it starts.

use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::types::{F64, I8, I64};
use cranelift_codegen::ir::{self, InstBuilder, Value};
use semt_lower::ir::*;

use super::values::{Binding, Held, Owned};
use super::{Computed, Emitter};
use crate::context::{Helper, REFUSED, offset};
use crate::link::Symbol;
use crate::stubs::{self, TRUSTED};

pub(super) struct Join<'e> {
    block: ir::Block,
    results: &'e [Local],
    /// What every path that comes there owns besides, once one has.
    owned: Option<Vec<Owned>>,
}

impl<'e> Emitter<'e> {
    pub(super) fn prologue(&mut self) {
        let arguments = stubs::begin(&mut self.builder);
        if self.plan.routines.makes_calls(self.head) {
            let has_room = |this: &mut Self, low| {
                let (pointer, limit) =
                    (this.ins().get_stack_pointer(I64), this.read_context(offset::STACK_LIMIT));
                let is_low = this.ins().icmp(IntCC::UnsignedLessThan, pointer, limit);
                this.leave_if(is_low, low);
            };
            self.require(has_room, |this| this.start_again_deeper(&arguments));
        }
        let start = self.start(self.head);
        self.go(start, &arguments);
    }

    fn start_again_deeper(&mut self, arguments: &[Value]) {
        self.receive(&self.unit.functions[self.head].parameters, arguments);
        self.store_operands(arguments);
        let way_in = self.plan.way_in(self.head).map(|position| self.integer(position as u64));
        let result = self.help(Helper::Deepen, &way_in);
        let has_started = self.ins().icmp_imm_u(IntCC::NotEqual, result, REFUSED as i64);
        self.fail_unless(has_started);
        let results = if self.unit.functions[self.head].is_unboxed {
            let context = self.ins().get_pinned_reg(I64);
            vec![
                self.ins().load(F64, TRUSTED, context, offset::FLOAT),
                self.ins().ireduce(I8, result),
            ]
        } else {
            vec![result]
        };
        self.ins().return_(&results);
    }

    fn block_with(&mut self, block: ir::Block, parameters: &[Local]) -> ir::Block {
        for &parameter in parameters {
            self.builder.append_block_param(
                block,
                if self.unit.locals[parameter].is_unboxed { F64 } else { I64 },
            );
        }
        block
    }

    fn start(&mut self, id: FunctionId) -> ir::Block {
        if !self.starts.contains_key(&id) {
            let block = self.builder.create_block();
            self.block_with(block, &self.unit.functions[id].parameters);
            self.starts.insert(id, block);
            self.unwritten.push(id);
        }
        self.starts[&id]
    }

    pub(super) fn function(&mut self, id: FunctionId) {
        let (start, function) = (self.starts[&id], &self.unit.functions[id]);
        self.function = id;
        self.path(start, |this| {
            this.receive_at(start, &function.parameters);
            if this.plan.routines.counts_step(id) {
                this.count_step();
            }
            this.is_cold = function.body.always_fails();
            this.block(&function.body);
        });
    }

    fn count_step(&mut self) {
        let (done, watched, empty) = (self.new_block(), self.cold_block(), self.cold_block());
        let fuel = self.read_context(offset::FUEL);
        self.branch(fuel, [watched, done]);
        self.path(watched, |this| {
            let left = this.ins().load(I64, TRUSTED, fuel, 0);
            this.leave_unless(left, empty);
            let left = this.ins().iadd_imm_s(left, -1);
            this.ins().store(TRUSTED, left, fuel, 0);
            this.go(done, &[]);
        });
        self.path(empty, |this| {
            this.attempt(Helper::Tick, &[]);
            this.go(done, &[]);
        });
        self.builder.switch_to_block(done);
    }

    fn receive_at(&mut self, block: ir::Block, locals: &[Local]) {
        let values = self.builder.block_params(block).to_vec();
        self.receive(locals, &values);
    }

    fn receive(&mut self, locals: &[Local], values: &[Value]) {
        for (&local, &value) in locals.iter().zip(values) {
            let LocalInfo { mode, repr, is_unboxed, .. } = self.unit.locals[local];
            self.scope.bind(
                local,
                Binding::new(if is_unboxed { Held::Float(value) } else { Held::Word(value) }, repr),
            );
            if mode == Mode::Owned && !is_unboxed {
                self.scope.own(Some(local), value, repr);
            }
        }
    }

    fn arguments(&mut self, operands: &[Operand], parameters: &[Local]) -> Vec<Value> {
        let locals = parameters.iter().map(|&parameter| &self.unit.locals[parameter]);
        let places = Vec::from_iter(locals.map(|it| (it.mode, it.is_unboxed)));
        operands
            .iter()
            .zip(places)
            .map(|(&operand, (mode, is_unboxed))| self.pass(operand, mode, is_unboxed))
            .collect()
    }

    pub(super) fn call(&mut self, callee: FunctionId, operands: &[Operand]) -> Computed {
        let function = &self.unit.functions[callee];
        let (arguments, routine) =
            (self.arguments(operands, &function.parameters), self.import(Symbol::Routine(callee)));
        let call = self.ins().call(routine, &arguments);
        let results = self.builder.inst_results(call).to_vec();
        self.fail_unless(results[results.len() - 1]);
        self.release_made_words();
        match function {
            Function { is_unboxed: true, .. } => Computed::Lent(Held::Float(results[0])),
            Function { lender: Some(_), .. } => Computed::Lent(Held::Word(results[0])),
            _ => Computed::Owned(results[0]),
        }
    }

    /// Says whether any path goes on after it.
    pub(super) fn join(&mut self, id: JoinId, results: &'e [Local], paths: &'e Block) -> bool {
        let (first, block) = (self.new_block(), self.new_block());
        self.block_with(block, results);
        self.joins.insert(id, Join { block, results, owned: None });
        self.go(first, &[]);
        self.path(first, |this| this.block(paths));
        let Some(owned) = self.joins.remove(&id).and_then(|join| join.owned) else { return false };
        self.builder.switch_to_block(block);
        self.scope.owned = owned;
        self.receive_at(block, results);
        true
    }

    pub(super) fn terminator(&mut self, terminator: &'e Terminator) {
        match terminator {
            Terminator::Return(value) => {
                let Function { lender, is_unboxed, .. } = self.unit.functions[self.function];
                let result = self.pass(
                    *value,
                    if lender.is_some() { Mode::Borrowed } else { Mode::Owned },
                    is_unboxed,
                );
                let succeeded = is_unboxed.then(|| self.ins().iconst(I8, 1));
                self.ins().return_(&Vec::from_iter([result].into_iter().chain(succeeded)));
                debug_assert!(self.scope.owned.is_empty());
            }
            Terminator::Jump(target, operands) => self.jump(*target, operands),
            Terminator::Break(id, operands) => {
                let Join { block, results, .. } = self.joins[id];
                let arguments = self.arguments(operands, results);
                self.go(block, &arguments);
                let owned = Some(self.scope.owned.clone());
                self.joins.insert(*id, Join { block, results, owned });
            }
            Terminator::Switch { subject, arms, otherwise } => {
                self.switch(*subject, arms, otherwise)
            }
            Terminator::Fault(fault, [site, value]) => {
                let position = FAULTS.iter().position(|it| it == fault).expect("it has them all");
                let arguments =
                    [self.word(*site), self.integer(position as u64), self.word(*value)];
                self.fail(Helper::Fault, &arguments);
            }
            Terminator::Error(site, text) => {
                let position =
                    self.plan.messages.get_index_of(text).expect("the plan has them all");
                let arguments = [self.word(*site), self.integer(position as u64)];
                self.fail(Helper::Error, &arguments);
            }
            Terminator::Unreachable => self.fail(Helper::Unreachable, &[]),
            Terminator::Pop(_) => unreachable!("a program in direct style has no frames"),
        }
    }

    fn jump(&mut self, target: FunctionId, operands: &[Operand]) {
        let arguments = self.arguments(operands, &self.unit.functions[target].parameters);
        debug_assert!(self.scope.owned.is_empty());
        if self.plan.routines.head_of(target) == self.head {
            let start = self.start(target);
            self.go(start, &arguments);
        } else {
            let routine = self.import(Symbol::Routine(target));
            self.ins().return_call(routine, &arguments);
        }
    }
}
