//! The functions and tags behind continuations. `continuation.rs` says how those are laid out.

use semt_core::ir::{self, Label};
use semt_runtime::internal::Tag;

use super::compile::{Unit, Writer};
use super::*;

pub(crate) struct Prelude {
    /// Of a continuation, which is a closure over its outermost segment.
    pub(crate) continuation: Tag,
    pub(crate) segment: Tag,
    pub(crate) layout: Tag,
    /// Takes a segment and a value, and is replaced by the segment's frames.
    pub(crate) expand: FunctionId,
    /// Expands a segment if there is one, and otherwise returns the value.
    pub(crate) descend: FunctionId,
    /// Calls the body of a `shift` with a continuation.
    pub(crate) deliver: FunctionId,
}

impl Prelude {
    pub(super) fn add_to(unit: &mut Unit<'_>) -> Self {
        let label: Label = unit.program.definitions[unit.program.main].function.label;
        let (first, second) = (Source::Slot(0), Source::Slot(1));
        let [resume, expand, descend, deliver] =
            [(); 4].map(|()| unit.functions.push(Function::default()));
        let origin = semt_core::semantics::shapes::origin(
            &unit.program.symbols,
            ir::Callable::Continuation(label),
        );
        // Only the first of these is a function. No call has as many operands as the others take.
        let [continuation, segment, layout] = [1, usize::MAX, usize::MAX].map(|arity| {
            let callee = Callee::Closure(resume);
            unit.add_tag(Callable { callee, arity, origin, is_open_to_host: false })
        });
        let mut define = |id, write: &dyn Fn(&mut Writer<'_, '_>)| {
            let mut writer = Writer::with_arity(unit, label, 2);
            write(&mut writer);
            unit.functions[id] = writer.finish();
        };
        define(resume, &|writer| {
            let outermost =
                writer.push(Instruction::Field { record: first, tag: continuation, index: 0 });
            let (operator, operands) =
                (Operator::Named(Callee::Function(descend)), [outermost, second].into());
            let result = writer.push(Instruction::Call(Call {
                operator,
                operands,
                is_tail: true,
                delimits: true,
            }));
            writer.write(Instruction::Return(result));
        });
        define(expand, &|writer| writer.write(Instruction::Expand));
        define(descend, &|writer| {
            let innermost = writer.target();
            writer.write(Instruction::TestTag {
                subject: first,
                tag: segment,
                otherwise: innermost.0,
            });
            let result = writer.call(Callee::Function(expand), &[first, second], true);
            writer.write(Instruction::Return(result));
            writer.place(innermost);
            writer.write(Instruction::Return(second));
        });
        define(deliver, &|writer| {
            let (operator, operands) = (Operator::Value(first), [second].into());
            let result = writer.push(Instruction::Call(Call {
                operator,
                operands,
                is_tail: true,
                delimits: false,
            }));
            writer.write(Instruction::Return(result));
        });
        Self { continuation, segment, layout, expand, descend, deliver }
    }
}
