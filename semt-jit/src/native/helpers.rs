//! What native code calls in Rust. Each helper takes the registers and two operands.
//!
//! An address among the operands is that of a part of the cache, which the context keeps alive.

use semt_core::ir::Effect;
use semt_runtime::internal::layout;

use crate::cache::Door;
use crate::context::{Answer, Context, Registers};
use crate::execute::{self, Next};
use crate::ir::evaluate::{boxed, locate};
use crate::ir::{Domain, Operation, Target, Terminator, Unary};
use crate::word::Raw;

macro_rules! helpers {
    ($($(#[$doc:meta])* $name:ident($context:pat, $a:pat, $b:pat) => $body:expr,)*) => {
        #[derive(Clone, Copy, PartialEq, Eq)]
        pub(super) enum Helper {
            $($(#[$doc])* $name,)*
        }

        impl Helper {
            pub(super) fn address(self) -> usize {
                match self {
                    $(Self::$name => {
                        extern "C" fn helper(registers: &Registers, $a: u64, $b: u64) -> u64 {
                            // SAFETY: native code runs only inside the context that its registers name.
                            let $context = unsafe { &*(registers.context.get() as *const Context<'_>) };
                            $body
                        }
                        helper as *const () as usize
                    })*
                }
            }
        }
    };
}

helpers! {
    /// Runs the call behind a door in tier 1.
    GoThrough(context, door, _) => reply(context, execute::call(context, Next::Through(door_at(context, door)))),
    /// Makes the call of the host that ends a trace.
    CallHost(context, terminator, _) => match at(context, terminator) {
        &Terminator::Call { target: Target::Host { function, site }, ref operands, .. } => {
            let passed = context.registers().transfer[..operands.len()].iter();
            reply(context, context.answer_from_host(function, site, passed.map(|cell| cell.get())))
        }
        _ => unreachable!("it calls the host"),
    },
    /// Gives 0 for a failure.
    Apply(context, operation, _) => match at(context, operation) {
        &Operation::Apply { primitive, site, ref operands } => {
            let passed = &context.registers().transfer[..operands.len()];
            let result = match primitive.effect() {
                // The host's chooser may start a run, which uses the transfer area too.
                Effect::Control => context.apply(primitive, site, &Vec::from_iter(passed.iter().map(|it| Raw(it.get())))),
                // SAFETY: a `Cell<u64>` has the layout of a `Raw`, and nothing writes to these meanwhile.
                _ => context.apply(primitive, site, unsafe { &*(std::ptr::from_ref(passed) as *const [Raw]) }),
            };
            result.map_or(0, |word| word.0)
        }
        _ => unreachable!("it applies a primitive"),
    },
    Allocate(context, words, _) => context.run.allocate(words as usize) as u64,
    Release(context, word, _) => {
        context.run.release(Raw(word).into_word());
        0
    },
    Barrier(context, owner, value) => {
        context.run.before_store(Raw(owner).view(), Raw(value).view());
        0
    },
    Locate(_, table, key) => locate(Raw(table), Raw(key)),
    BoxFloat(_, bits, _) => boxed(Domain::Float, bits).0,
    BoxNatural(_, bits, _) => boxed(Domain::Bits, bits).0,
    UnboxFloat(_, word, _) => Unary::UnboxLarge.evaluate(word),
    UnboxNatural(_, word, _) => Unary::UnboxNatural.evaluate(word),
    IsNatural(_, word, _) => Raw(word).as_natural().is_some().into(),
    Overflow(_, _, _) => layout::count_overflowed(),
}

impl Helper {
    /// These are called through detours.
    pub(super) const RARE: [Self; 3] = [Self::Allocate, Self::BoxFloat, Self::Overflow];
}

fn at<'c, T>(_: &'c Context<'_>, address: u64) -> &'c T {
    // SAFETY: by the module's rule.
    unsafe { &*(address as *const T) }
}

pub(super) fn door_at<'c>(context: &'c Context<'_>, address: u64) -> &'c Door {
    at(context, address)
}

/// Gives the status, and leaves the result in the registers.
fn reply(context: &Context<'_>, Answer { status, result }: Answer) -> u64 {
    context.registers().results[0].set(result);
    status.word().0
}
