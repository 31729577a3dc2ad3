//! Materialisation: emits the code that builds an abstract value, once the run needs it.

use semt_core::ir::*;
use semt_core::source::limits::recurse;

use super::memo::{Key, State};
use super::{Next, Specialiser};
use crate::binding_time::label_of;
use crate::domain::facts::Fact;
use crate::domain::points::Point;
use crate::domain::values::{Digest, Form, ValueId};
use crate::report::remarks::{Cause, Remark};
use crate::residual::blocks::*;

impl<'p> Specialiser<'p> {
    /// Gives an operand that holds the value at run time.
    pub(super) fn materialise(&mut self, value: ValueId, label: Label, cause: Cause) -> ValueId {
        let operand = self.build(value, label, cause);
        let built = std::mem::take(&mut self.builder.built);
        for (&value, &dynamic) in
            built.iter().skip(built.len().saturating_sub(self.policy.remembered_parts))
        {
            self.here.facts.learn(value, Fact::Built(dynamic));
        }
        self.forget_old_facts();
        operand
    }

    pub(super) fn build(&mut self, value: ValueId, label: Label, cause: Cause) -> ValueId {
        let node = &self.values[value];
        match node.form {
            Form::Dynamic(..) => {
                if let Some(contents) = self.here.facts.contents(value) {
                    recurse(|| self.materialise_object(value, contents, label, cause));
                }
                value
            }
            Form::Record(_) if node.is_input && node.height > self.policy.flat_constant => {
                let variable = self.constant(value, label);
                self.note_input(variable, label, cause)
            }
            Form::Record(_) if node.fields.is_empty() => value,
            Form::Literal(_) | Form::Global(Global::Extern(_)) => value,
            Form::Global(Global::Primitive(primitive)) => {
                self.note_escape(primitive);
                value
            }
            _ => self.already_built(value).unwrap_or_else(|| {
                let dynamic = (self.fetch(value, label))
                    .unwrap_or_else(|| recurse(|| self.construct(value, label, cause)));
                self.values.name_after(dynamic, value);
                self.builder.built.insert(value, dynamic);
                dynamic
            }),
        }
    }

    /// Records why the current block needs the part of the static arguments that `variable` holds.
    fn note_input(&mut self, variable: ValueId, label: Label, cause: Cause) -> ValueId {
        self.builder.blocks[self.here.block].inputs.push(Input { variable, label, cause });
        variable
    }

    fn already_built(&self, value: ValueId) -> Option<ValueId> {
        let built = |fact| if let Fact::Built(dynamic) = fact { Some(dynamic) } else { None };
        self.builder
            .built
            .get(&value)
            .copied()
            .or_else(|| self.here.facts.about(value).find_map(built))
    }

    fn construct(&mut self, value: ValueId, label: Label, cause: Cause) -> ValueId {
        let (form, fields) = (self.values[value].form, self.values.fields(value));
        let (point, remark) = match form {
            Form::Record(record) if self.memo.constructors.records.contains(&record) => {
                (Point::Construct(record), Remark::Record(record, cause))
            }
            Form::Record(record) => {
                let remark = self.values[value].name.map(|_| Remark::Record(record, cause));
                let fields = fields.iter().map(|&field| self.build(field, label, cause)).collect();
                let operation = Operation::Record(record, fields);
                if self.values[value].is_input {
                    let variable = self.compute(
                        label,
                        Some(Head::Record(record)),
                        operation,
                        Needed::Never,
                        Some(Remark::Input),
                    );
                    return self.note_input(variable, label, cause);
                }
                return self.compute(
                    label,
                    Some(Head::Record(record)),
                    operation,
                    Needed::Never,
                    remark,
                );
            }
            Form::Unopened(record, field) => {
                return self.inspect(label, fields[0], record, Some(field));
            }
            Form::Closure(function, _) => {
                (Point::Close(function), Remark::Function(function, cause))
            }
            Form::Global(global) => {
                let function = label_of(self.evaluator.program, Callable::Global(global));
                let function = function.expect("other functions are operands as they are");
                (Point::Close(function), Remark::Function(function, cause))
            }
            _ => unreachable!("{form:?} is no value"),
        };
        // The closure's code may read what is assumed to be in an object that is still being
        // materialised, so all that such objects reach must exist first.
        let roots = self.builder.in_progress.values().copied().chain([value]);
        for object in self.here.facts.reachable(&self.values, roots, &mut self.meter.work) {
            self.build(object, label, Cause::Captured);
        }
        self.already_built(value).unwrap_or_else(|| {
            let subject = match form {
                Form::Record(record) => Subject::Syntax(record),
                _ => Subject::Closure(self.values[value].identity()),
            };
            let operation = self.delegate(point, value, subject);
            self.compute(label, self.values.head(value), operation, Needed::Never, Some(remark))
        })
    }

    /// Gives a call of the version of `point` that deals with all values like this one.
    pub(super) fn delegate(
        &mut self,
        point: Point<'p>,
        value: ValueId,
        subject: Subject,
    ) -> Operation {
        let node = &self.values[value];
        let digest = if node.is_dynamic() { Digest::NONE } else { node.identity() };
        let point = self.memo.points.id(point);
        let context = self.memo.contexts.outermost(digest.with(point), subject);
        let mut facts = self.here.facts.clone();
        facts.keep_types();
        facts.retain_virtuals(|_| false);
        let state = State { values: vec![value], stack: ValueId::BOTTOM, facts };
        let block = self.new_block();
        self.memo.edge(
            self.here.version,
            block,
            Key { point, context, digest, is_shared: true },
            state,
        );
        Operation::Call(block)
    }

    /// Ends the path by returning a `fun`, and goes on in its body with a call of `function`.
    pub(super) fn close(&mut self, function: Label) -> Next<'p> {
        let parameters =
            self.values.dynamics(self.evaluator.summaries[&function].function.parameters.len());
        let closure =
            Some(self.here.value).filter(|&it| matches!(self.values[it].form, Form::Closure(..)));
        let body = self.new_block();
        self.terminate(Terminator::Fun(function, parameters.clone(), body));
        (self.here.block, self.here.is_shared) = (body, false);
        self.unfold(function, function, closure, parameters, true)
    }

    /// Gives the variable of a large part of the static arguments, which the prologue builds once.
    fn constant(&mut self, value: ValueId, label: Label) -> ValueId {
        let (Form::Record(record), fields) = (self.values[value].form, self.values.fields(value))
        else {
            return value;
        };
        if fields.is_empty() {
            return value;
        }
        if let Some(&dynamic) = self.builder.constants.get(&value) {
            return dynamic;
        }
        let fields = fields.iter().map(|&field| recurse(|| self.constant(field, label))).collect();
        let (result, operation) =
            (self.values.dynamic(Some(Head::Record(record))), Operation::Record(record, fields));
        self.builder.blocks[self.builder.prologue].instructions.push(Instruction {
            result,
            label,
            operation,
            effect: Needed::Never,
            remark: Some(Remark::Input),
        });
        self.builder.constants.insert(value, result);
        result
    }
}
