//! Program counters, wherever the evaluator keeps them.
//!
//! A *fetch* is a call that gives syntax for an index, or takes syntax out of a box. If most calls of
//! a function make one, then what the fetch depends on decides what that function does. The way to
//! it from a parameter is a *selector*. Its value joins the key, and so becomes a constant.

use semt_core::ir::Primitive;
use semt_runtime::internal::{Tag, tag};

use crate::bytecode::{Call, Callee, Function, Instruction, Operator, Pc, Source};
use crate::key::Inspector;
use crate::policy::Policy;
use crate::word::Raw;

/// A longer way is unlikely to be followed by every call.
const LONGEST_PATH: usize = 6;

#[derive(Clone, PartialEq, Eq)]
pub(crate) struct Selector {
    pub(crate) parameter: usize,
    /// The tag of each value on the way, and which of its parts comes next.
    pub(crate) path: Vec<(Tag, usize)>,
}

impl Selector {
    /// The way to an operand of the instruction at `pc`, if it is only read from a parameter.
    pub(crate) fn to(
        function: &Function,
        constants: &[Raw],
        pc: Pc,
        source: Source,
    ) -> Option<Self> {
        let (mut source, mut pc, mut path) = (source, pc as usize, Vec::new());
        let index = |source| match source {
            Source::Constant(at) => usize::try_from(constants[at as usize].view().small()?).ok(),
            Source::Slot(_) => None,
        };
        while let Source::Slot(slot) = source
            && path.len() <= LONGEST_PATH
        {
            if (slot as usize) < function.arity {
                path.reverse();
                return Some(Self { parameter: slot as usize, path });
            }
            pc = function.points[..pc].iter().rposition(|point| point.height <= slot)?;
            let (primitive, operands) = match &function.code[pc] {
                &Instruction::Field { record, tag, index } => {
                    path.push((tag, index as usize));
                    source = record;
                    continue;
                }
                Instruction::Call(Call {
                    operator: Operator::Named(Callee::Primitive(it)),
                    operands,
                    ..
                }) => (*it, &operands[..]),
                _ => return None,
            };
            match (primitive, operands) {
                (Primitive::Unbox, _) => path.push((tag::BOX, 0)),
                (Primitive::VectorRef, &[_, at]) => path.push((tag::VECTOR, index(at)?)),
                (Primitive::Plus | Primitive::Minus, [_, Source::Constant(_)]) => {}
                _ => return None,
            }
            source = operands[0];
        }
        None
    }

    /// The way that goes on from this one's end as `inner` does from its parameter.
    pub(crate) fn then(mut self, inner: &[(Tag, usize)]) -> Option<Self> {
        self.path.extend(inner);
        (self.path.len() <= LONGEST_PATH).then_some(self)
    }

    /// Its value for these operands, if that is an index or syntax which the key still lacks.
    pub(crate) fn select<I: Inspector>(
        &self,
        policy: &Policy,
        inspector: &I,
        operands: &[I::Value],
    ) -> Option<Raw> {
        let mut value = operands[self.parameter];
        if inspector.word(value).is_some_and(Raw::is_syntax) {
            return None;
        }
        for &(tag, index) in &self.path {
            value = inspector.part(value, index).filter(|_| inspector.tag(value) == tag)?;
        }
        inspector.word(value).filter(|&word| selects(policy, word))
    }
}

/// Whether a value can say what runs next.
pub(crate) fn selects(policy: &Policy, word: Raw) -> bool {
    word.is_syntax()
        || word.view().small().is_some_and(|n| (0..=policy.largest_selector).contains(&n))
}
