//! The low-level form as text, to see what each pass does.

use semt_core::ir::{Id, Literal};
use semt_runtime::internal::Float;

use super::low::*;
use super::tables::Tables;

pub(super) fn unit(unit: &Unit, tables: &Tables<'_>) -> String {
    let mut printer = Printer { unit, tables, text: String::new() };
    for id in unit.reachable() {
        let Function { name, parameters, uses_stack, lender, body, .. } = &unit.functions[id];
        let loan =
            lender.map(|position| format!(" lends from {}", printer.local(&parameters[position])));
        printer.line(
            0,
            format!(
                "{} {name}({}){}",
                if *uses_stack { "state" } else { "fn" },
                printer.binders(parameters),
                loan.unwrap_or_default()
            ),
        );
        printer.block(body, 1);
    }
    printer.text
}

struct Printer<'a> {
    unit: &'a Unit,
    tables: &'a Tables<'a>,
    text: String,
}

fn list<T>(items: &[T], show: impl Fn(&T) -> String) -> String {
    items.iter().map(show).collect::<Vec<_>>().join(", ")
}

impl Printer<'_> {
    fn line(&mut self, depth: usize, line: String) {
        self.text.extend(["  ".repeat(depth), line, "\n".to_owned()]);
    }

    fn local(&self, local: &Local) -> String {
        format!("{}.{}", self.unit.locals[*local].name, local.index())
    }

    fn binders(&self, locals: &[Local]) -> String {
        list(locals, |local| match self.unit.locals[*local].mode {
            Mode::Owned => self.local(local),
            Mode::Borrowed => format!("borrowed {}", self.local(local)),
            Mode::Kept => format!("kept {}", self.local(local)),
        })
    }

    fn constant(&self, constant: Constant) -> String {
        match constant {
            Constant::Integer(n) => n.to_string(),
            Constant::Slot(index) => format!("slot {index}"),
            Constant::Boolean(truth) => Literal::Boolean(truth).to_string(),
            Constant::Unit(tag) => self.tables.tag_name(tag).to_owned(),
            Constant::ShortString(index) => {
                Literal::String(self.tables.words[index].clone()).to_string()
            }
            Constant::Float(bits) => Float(f64::from_bits(bits)).to_string(),
            Constant::LongString(index)
            | Constant::BigInteger(index)
            | Constant::BigFloat(index) => self.tables.literals[index].to_string(),
        }
    }

    fn operands(&self, operands: &[Operand]) -> String {
        list(operands, |operand| match operand {
            Operand::Constant(constant, _) => self.constant(*constant),
            Operand::Local(local, Passing::AsIs | Passing::View) => self.local(local),
            Operand::Local(local, Passing::Own) => format!("own {}", self.local(local)),
            Operand::Local(local, Passing::Keep) => format!("keep {}", self.local(local)),
        })
    }

    fn block(&mut self, block: &Block, depth: usize) {
        for step in &block.steps {
            self.line(depth, self.step(step));
            if let Step::Join { block, .. } = step {
                self.block(block, depth + 1);
            }
        }
        let operands = self.operands(block.exit.operands());
        let (line, mut labels) = match &block.exit {
            Exit::Return(_) => (format!("return {operands}"), Vec::new()),
            Exit::Jump(target, _) => {
                (format!("jump {}({operands})", self.unit.functions[*target].name), Vec::new())
            }
            Exit::Break(id, _) => (format!("break {}({operands})", id.index()), Vec::new()),
            Exit::Fault(fault, _) => (format!("fault {fault:?}({operands})"), Vec::new()),
            Exit::Error(_, text) => (format!("error {text:?}"), Vec::new()),
            Exit::Unreachable => ("unreachable".to_owned(), Vec::new()),
            Exit::Switch { arms, .. } => {
                (format!("switch {operands}"), arms.iter().map(|arm| self.test(arm.0)).collect())
            }
            Exit::Pop(resumptions) => (
                "pop".to_owned(),
                resumptions.iter().map(|resumption| self.resumption(resumption)).collect(),
            ),
        };
        self.line(depth, line);
        labels.push("else".to_owned());
        for (label, inner) in labels.into_iter().zip(block.exit.blocks()) {
            self.line(depth + 1, format!("{label}:"));
            self.block(inner, depth + 2);
        }
    }

    fn test(&self, test: Test) -> String {
        match test {
            Test::Tag { tag, .. } => self.tables.tag_name(tag).to_owned(),
            Test::Is(constant) => self.constant(constant),
            Test::Optimised => "optimised".to_owned(),
        }
    }

    fn resumption(&self, Resumption { frame, fields, .. }: &Resumption) -> String {
        frame.map_or("Halt".to_owned(), |frame| {
            format!("{}({})", self.unit.frames[frame].name, self.binders(fields))
        })
    }

    fn step(&self, step: &Step) -> String {
        let (results, operands) =
            (list(step.results(), |local| self.local(local)), self.operands(step.operands()));
        let spare = |word: &str, spare: &Option<Local>| {
            spare.map_or(String::new(), |spare| format!(" {word} {}", self.local(&spare)))
        };
        match step {
            Step::Let(_, Operation::Primitive(primitive, all, _)) => {
                format!("{results} = {}({})", primitive.name(), self.operands(&all[1..]))
            }
            Step::Let(_, Operation::Host(callee, all)) => {
                format!(
                    "{results} = host {}({})",
                    self.tables.program.symbols.externs[*callee].name,
                    self.operands(&all[1..])
                )
            }
            Step::Let(_, Operation::RequireList(pair)) => {
                format!("require list {}", self.operands(&pair[1..]))
            }
            Step::Let(_, Operation::Search(all)) => {
                format!("{results} = search({})", self.operands(&all[1..]))
            }
            Step::Let(_, Operation::Identical(_)) => format!("{results} = identical({operands})"),
            Step::Let(_, Operation::Record { tag, spare: memory, .. }) => {
                format!(
                    "{results} = new {}({operands}){}",
                    self.tables.tag_name(*tag),
                    spare("in", memory)
                )
            }
            Step::Let(_, Operation::Call(callee, _)) => {
                format!("{results} = call {}({operands})", self.unit.functions[*callee].name)
            }
            Step::Let(_, Operation::Operand(_)) => format!("{results} = {operands}"),
            Step::Load { .. } => format!("{results} = load {operands}"),
            Step::Push(frame, _) => format!("push {}({operands})", self.unit.frames[*frame].name),
            Step::Join { id, results, .. } => {
                format!("join {}({})", id.index(), self.binders(results))
            }
            Step::Release(local) => format!("release {}", self.local(local)),
            Step::Take { record, fields, spare: memory } => {
                let fields =
                    list(fields, |field| field.map_or("_".to_owned(), |local| self.local(&local)));
                format!("{fields} = take {}{}", self.local(record), spare("sparing", memory))
            }
        }
    }
}
