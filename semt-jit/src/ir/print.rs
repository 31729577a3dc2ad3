//! The notation of residual code, for `semt run --jit --dump` and for the verifier's complaints.
//!
//! ```text
//! trace 3 of version 2 (v0: small, v1: any)
//!   guard less.small v0 100 is true  ; eval, line 12 -> trace 5
//!   v2 = add.small v0 1  ; eval, line 9
//!   jump version 2 (v2 v1)
//! ```

use std::fmt::{self, Display, Formatter};

use semt_core::ir::Id;

use super::*;
use crate::bytecode::Bytecode;
use crate::state::types::Type;

/// A trace, with the state that it starts in.
pub(crate) struct Listing<'a> {
    pub(crate) program: &'a Bytecode,
    pub(crate) trace: &'a Trace,
    pub(crate) start: &'a State,
}

fn lower(name: impl fmt::Debug) -> String {
    format!("{name:?}").to_lowercase()
}

/// A block is shown by its address alone, since it may have died.
fn operand(operand: Operand, repr: Repr) -> String {
    match (operand, repr) {
        (Operand::Variable(variable), _) => format!("v{}", variable.index()),
        (Operand::Constant(bits), Repr::Float) => format!("{:?}", f64::from_bits(bits)),
        (Operand::Constant(bits), Repr::Bits) => format!("{bits:#x}"),
        (Operand::Constant(bits), _) if Raw(bits).is_block() => format!("@{bits:x}"),
        (Operand::Constant(bits), _) => {
            let word = Raw(bits).view();
            (word.small().map(|n| n.to_string()))
                .or_else(|| word.as_float().map(|x| format!("{x:?}")))
                .or_else(|| word.truth().map(|truth| truth.to_string()))
                .or_else(|| word.own().as_str().map(|text| format!("{text:?}")))
                .unwrap_or_else(|| format!("unit{}", word.tag()))
        }
    }
}

fn condition(condition: Condition) -> String {
    match condition {
        Condition::Same(..) => "same".into(),
        Condition::Compare(domain, comparison, ..) => {
            format!("{}.{}", lower(comparison), lower(domain))
        }
        Condition::Within(..) => "within".into(),
        Condition::Is(class, _) => lower(class),
        Condition::IsList(_) => "list".into(),
        Condition::IsNatural(_) => "natural".into(),
        Condition::IsWatched(_) => "watched".into(),
    }
}

impl Display for Operation {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        let place = |place| match place {
            Place::Word(_, index) => format!("word{index}"),
            Place::Item(..) => "item".into(),
            Place::At(_) => "at".into(),
        };
        let not = |truth| if truth { "" } else { "not " };
        match *self {
            Self::Pure(Expression::Unary(unary, _)) => write!(f, "{}", lower(unary)),
            Self::Pure(Expression::Binary(domain, binary, ..)) => {
                write!(f, "{}.{}", lower(binary), lower(domain))
            }
            Self::Pure(Expression::Test(it, truth)) => {
                write!(f, "test {}{}", not(truth), condition(it))
            }
            Self::Pure(Expression::Field(_, index)) => write!(f, "field{index}"),
            Self::Guard(it, truth) => write!(f, "guard {}{}", not(truth), condition(it)),
            Self::Load(it) => write!(f, "load.{}", place(it)),
            Self::Store { place: it, .. } => write!(f, "store.{}", place(it)),
            Self::Locate { hint, .. } => write!(f, "locate.{}", lower(hint)),
            Self::Barrier { .. } => write!(f, "barrier"),
            Self::Peek { size, .. } => write!(f, "peek{size}"),
            Self::Poke { size, .. } => write!(f, "poke{size}"),
            Self::New { tag, .. } => write!(f, "new{tag}"),
            Self::Box(domain, _) => write!(f, "box.{}", lower(domain)),
            Self::Retain { .. } => write!(f, "retain"),
            Self::Release { .. } => write!(f, "release"),
            Self::Apply { primitive, .. } => write!(f, "apply {}", primitive.name()),
            Self::Result(index) => write!(f, "result{index}"),
        }?;
        let mut written = Ok(());
        self.for_each_operand(|it, repr| {
            written = written.and_then(|()| write!(f, " {}", operand(it, repr)))
        });
        written
    }
}

impl Listing<'_> {
    fn exit(&self, f: &mut Formatter<'_>, exit: Option<&Exit>) -> fmt::Result {
        if let Some(exit) = exit {
            let top = exit.state.top();
            let site = self.program.site(top.function, top.pc);
            write!(f, "  ; {}, {}", site.function, site.place())?;
            if let Some(target) = exit.target.get() {
                write!(f, " -> trace {} ({} times)", target.index(), exit.taken.get())?;
            }
        }
        writeln!(f)
    }
}

impl Display for Listing<'_> {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        let Trace { version, instructions, terminator, .. } = self.trace;
        let input =
            |&(variable, ty): &(Variable, Type)| format!("v{}: {}", variable.index(), lower(ty));
        let inputs = Vec::from_iter(self.start.variables.iter().map(input));
        writeln!(f, "of version {} ({})", version.index(), inputs.join(", "))?;
        for Instruction { operation, result, exit } in instructions {
            let result = result.map(|it| format!("v{} = ", it.index())).unwrap_or_default();
            write!(f, "  {result}{operation}")?;
            self.exit(f, exit.as_deref())?;
        }
        match terminator {
            Terminator::Exit(_) => write!(f, "  exit"),
            Terminator::Jump(target, _) => write!(f, "  jump version {}", target.index()),
            Terminator::Call { target: Target::Version(it), .. } => {
                write!(f, "  call version {}", it.index())
            }
            Terminator::Call { target: Target::Host { function, .. }, .. } => {
                write!(f, "  call {}", self.program.externs[*function as usize].name)
            }
            Terminator::Return(status, _) => write!(f, "  return {}", lower(status)),
        }?;
        let operands = terminator.operands().iter().map(|&it| operand(it, Repr::Bits));
        write!(f, " ({})", Vec::from_iter(operands).join(" "))?;
        self.exit(f, terminator.exit())
    }
}
