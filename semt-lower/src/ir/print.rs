//! Prints the low form. See [`print()`] for the notation.

use std::hash::Hash;

use semt_core::collections::{Map, OrderedMap};
use semt_core::ir::Literal;
use semt_runtime::internal::{Float, Quoted, Tag};

use super::legend::built_in_tags;
use super::*;

/// Prints the reachable functions of a unit. [`parse()`] gives the same unit back, but for the
/// numbers of its ids and tags.
///
/// The tokens and comments are those of IDL. Each instruction takes a line, and indentation by two
/// spaces shows nesting. Things that have the same name are told apart as `x`, `x'1` and `x'2`.
///
/// ```text
/// counted                         ; The pass `ownership` has run.
/// host-records Pair               ; The host or a primitive can build these.
/// frame Add1(kept owned)          ; The frame holds its fields in these modes.
///
/// entry state main(x [y kept])    ; It would be a `fn` if it used no continuation stack.
///   let a = +(x 1) at 3 fast both
///   let b = new Pair(a {Nil}) in spare
///   let c = call f(b)             ; Also: host f(b), copy b, identical a b,
///   load Pair(l r) = c            ;   lookup table key, require-list b.
///   take (l _) = c sparing spare
///   release x
///   push Add1(y l)
///   join j0(z)
///     switch z                    ; Also: return z, jump f(z), unreachable.
///       case Pair(_ _)
///         break j0(z)
///       case Integer              ; Also: is 0, optimised.
///         fault NoMatch z at 2
///       else
///         error "text" at 4
///   pop
///     frame Add1(u v)
///       jump f(u v)
///     halt
///       return z
/// ```
///
/// | Notation | Meaning |
/// |---|---|
/// | `[x borrowed input]` | A definition with what is known of the local: its [`Mode`], and whether it [is input](LocalInfo::is_input). A plain `x` is owned. |
/// | `[own x]`, `[view x]`, `[keep x]` | An operand with its [`Passing`] |
/// | `{Nil}` | A record without fields |
/// | `lends y` | After the parameters of a function, the one from which its result is borrowed |
/// | `at 3` | The site, if it is not 0 |
/// | `fast none`, `fast floats`, `fast both` | The [`Numbers`], if they are not just the integers |
pub fn print(unit: &Unit, legend: &Legend) -> String {
    let (tags, functions, frames, locals, joins, text) = Default::default();
    let mut printer = Printer { unit, legend, tags, functions, frames, locals, joins, text };
    built_in_tags().for_each(|(tag, name)| _ = printer.tags.spell(tag, name));
    let reachable = unit.reachable();
    reachable.iter().for_each(|&id| _ = printer.function_name(id));
    reachable.into_iter().for_each(|id| printer.function(id));
    let text = printer.declarations() + &printer.text;
    text.trim_start().to_owned()
}

pub(super) const MODES: [(&str, Mode); 3] =
    [("owned", Mode::Owned), ("borrowed", Mode::Borrowed), ("kept", Mode::Kept)];

pub(super) const PASSINGS: [(&str, Passing); 3] =
    [("view", Passing::View), ("own", Passing::Own), ("keep", Passing::Keep)];

pub(super) const NUMBERS: [(&str, Numbers); 3] = [
    ("none", Numbers::NONE),
    ("floats", Numbers { integers: false, floats: true }),
    ("both", Numbers { integers: true, floats: true }),
];

pub(super) const FIRST_SITE: Operand = Operand::Constant(Constant::Integer(0), Passing::AsIs);

fn word_for<T: PartialEq>(words: &[(&'static str, T)], meaning: T) -> Option<&'static str> {
    words.iter().find(|it| it.1 == meaning).map(|it| it.0)
}

/// Removes the number that tells `x'1` from `x`.
pub(super) fn stem(spelling: &str) -> &str {
    let is_number = |text: &str| !text.is_empty() && text.bytes().all(|it| it.is_ascii_digit());
    spelling.rsplit_once('\'').filter(|it| is_number(it.1)).map_or(spelling, |it| it.0)
}

/// Distinct spellings for things whose names may be the same.
struct Spellings<K> {
    chosen: OrderedMap<K, String>,
    counts: Map<String, usize>,
}

impl<K> Default for Spellings<K> {
    fn default() -> Self {
        Self { chosen: OrderedMap::default(), counts: Map::default() }
    }
}

impl<K: Eq + Hash> Spellings<K> {
    fn spell(&mut self, key: K, name: &str) -> String {
        let choose = || {
            let count = self.counts.entry(name.to_owned()).or_default();
            let is_plain = *count == 0 && name != "_" && stem(name) == name;
            *count += 1;
            if is_plain { name.to_owned() } else { format!("{name}'{}", *count - 1) }
        };
        self.chosen.entry(key).or_insert_with(choose).clone()
    }
}

struct Printer<'a> {
    unit: &'a Unit,
    legend: &'a Legend,
    tags: Spellings<Tag>,
    functions: Spellings<FunctionId>,
    frames: Spellings<FrameId>,
    locals: Spellings<Local>,
    joins: Map<JoinId, usize>,
    text: String,
}

fn spaced<T>(items: impl IntoIterator<Item = T>, show: impl FnMut(T) -> String) -> String {
    Vec::from_iter(items.into_iter().map(show)).join(" ")
}

/// Writes ` word value`, or nothing if there is no value.
fn clause(word: &str, value: Option<impl std::fmt::Display>) -> String {
    value.map_or(String::new(), |value| format!(" {word} {value}"))
}

impl Printer<'_> {
    fn line(&mut self, depth: usize, line: &str) {
        self.text.extend([&"  ".repeat(depth), line, "\n"]);
    }

    /// This comes last, since it declares only the frames that the functions mention.
    fn declarations(&mut self) -> String {
        let unit = self.unit;
        let mut lines = String::from(if unit.is_counted { "counted\n" } else { "" });
        let mut names = Vec::from_iter(unit.host_tags.iter().map(|&tag| self.tag(tag)));
        names.sort_unstable();
        lines.extend((!names.is_empty()).then(|| format!("host-records {}\n", names.join(" "))));
        for (&frame, name) in &self.frames.chosen {
            let modes = unit.frames[frame].modes.iter().filter_map(|&it| word_for(&MODES, it));
            let modes = spaced(modes, str::to_owned);
            lines.extend((!modes.is_empty()).then(|| format!("frame {name}({modes})\n")));
        }
        lines
    }

    fn tag(&mut self, tag: Tag) -> String {
        self.tags.spell(tag, self.legend.records.get(&tag).map_or("Unknown", |name| name))
    }

    fn function_name(&mut self, id: FunctionId) -> String {
        self.functions.spell(id, &self.unit.functions[id].name)
    }

    fn frame(&mut self, frame: FrameId) -> String {
        self.frames.spell(frame, &self.unit.frames[frame].name)
    }

    fn local(&mut self, local: Local) -> String {
        self.locals.spell(local, &self.unit.locals[local].name)
    }

    fn join(&mut self, id: JoinId) -> String {
        let next = self.joins.len();
        format!("j{}", self.joins.entry(id).or_insert(next))
    }

    fn definition(&mut self, local: Local) -> String {
        let LocalInfo { name: _, mode, is_input } = self.unit.locals[local];
        let mut words = Vec::from_iter(word_for(&MODES, mode).filter(|_| mode != Mode::Owned));
        words.extend((is_input && mode != Mode::Kept).then_some("input"));
        let name = self.local(local);
        if words.is_empty() { name } else { format!("[{name} {}]", words.join(" ")) }
    }

    fn definitions(&mut self, locals: &[Local]) -> String {
        spaced(locals, |&local| self.definition(local))
    }

    fn constant(&mut self, constant: Constant) -> String {
        let Pool { words, literals } = &self.legend.pool;
        match constant {
            Constant::Integer(n) => n.to_string(),
            Constant::Boolean(truth) => Literal::Boolean(truth).to_string(),
            Constant::Unit(tag) => format!("{{{}}}", self.tag(tag)),
            Constant::ShortString(index) => Quoted(&words[index]).to_string(),
            Constant::Float(bits) => Float(f64::from_bits(bits)).to_string(),
            Constant::LongString(index)
            | Constant::BigInteger(index)
            | Constant::BigFloat(index) => literals[index].to_string(),
        }
    }

    fn operand(&mut self, operand: Operand) -> String {
        let (value, passing) = match operand {
            Operand::Constant(constant, passing) => (self.constant(constant), passing),
            Operand::Local(local, passing) => (self.local(local), passing),
        };
        word_for(&PASSINGS, passing).map(|word| format!("[{word} {value}]")).unwrap_or(value)
    }

    fn operands(&mut self, operands: &[Operand]) -> String {
        spaced(operands, |&operand| self.operand(operand))
    }

    /// Prints the operands after the site, and then the clause for the site.
    fn with_site(&mut self, all: &[Operand]) -> (String, String) {
        let (&site, operands) = all.split_first().unwrap_or((&FIRST_SITE, &[]));
        (self.operands(operands), clause("at", (site != FIRST_SITE).then(|| self.operand(site))))
    }

    fn function(&mut self, id: FunctionId) {
        (self.locals, self.joins) = Default::default();
        let Function { name: _, parameters, uses_stack, lender, body } = &self.unit.functions[id];
        let header = format!(
            "\n{}{} {}({}){}",
            if self.unit.entries.contains(&id) { "entry " } else { "" },
            if *uses_stack { "state" } else { "fn" },
            self.function_name(id),
            self.definitions(parameters),
            clause("lends", lender.and_then(|it| parameters.get(it)).map(|&it| self.local(it))),
        );
        self.line(0, &header);
        self.block(body, 1);
    }

    fn block(&mut self, block: &Block, depth: usize) {
        for instruction in &block.instructions {
            let line = self.instruction(instruction);
            self.line(depth, &line);
            if let Instruction::Join { block, .. } = instruction {
                self.block(block, depth + 1);
            }
        }
        let line = self.terminator(&block.terminator);
        self.line(depth, &line);
        for (position, inner) in block.terminator.blocks().into_iter().enumerate() {
            let label = match &block.terminator {
                Terminator::Pop(resumptions) => self.resumption(&resumptions[position]),
                Terminator::Switch { arms, .. } if position < arms.len() => {
                    self.test(arms[position].0)
                }
                _ => "else".to_owned(),
            };
            self.line(depth + 1, &label);
            self.block(inner, depth + 2);
        }
    }

    fn instruction(&mut self, instruction: &Instruction) -> String {
        match instruction {
            Instruction::Let(local, operation) => {
                format!("let {} = {}", self.definition(*local), self.operation(operation))
            }
            Instruction::Load { record, tag, fields } => {
                let (tag, fields) = (self.tag(*tag), self.definitions(fields));
                format!("load {tag}({fields}) = {}", self.operand(*record))
            }
            Instruction::Push(frame, fields) => {
                format!("push {}({})", self.frame(*frame), self.operands(fields))
            }
            Instruction::Join { id, results, block: _ } => {
                format!("join {}({})", self.join(*id), self.definitions(results))
            }
            Instruction::Release(local) => format!("release {}", self.local(*local)),
            Instruction::Take { record, fields, spare } => format!(
                "take ({}) = {}{}",
                spaced(fields, |field| field.map_or("_".to_owned(), |it| self.local(it))),
                self.local(*record),
                clause("sparing", spare.map(|it| self.definition(it)))
            ),
        }
    }

    fn operation(&mut self, operation: &Operation) -> String {
        match operation {
            Operation::Primitive(primitive, all, numbers) => {
                let (operands, site) = self.with_site(all);
                let fast = clause("fast", word_for(&NUMBERS, *numbers));
                format!("{}({operands}){site}{fast}", primitive.name())
            }
            Operation::Host(callee, all) => {
                let (operands, site) = self.with_site(all);
                format!("host {}({operands}){site}", self.legend.externs[*callee])
            }
            Operation::RequireList(all) => self.sited("require-list", all),
            Operation::Lookup(all) => self.sited("lookup", all),
            Operation::Identical(pair) => format!("identical {}", self.operands(pair)),
            Operation::Record { tag, fields, spare } => {
                let (tag, fields) = (self.tag(*tag), self.operands(fields));
                format!("new {tag}({fields}){}", clause("in", spare.map(|it| self.local(it))))
            }
            Operation::Call(callee, operands) => {
                format!("call {}({})", self.function_name(*callee), self.operands(operands))
            }
            Operation::Operand(operand) => format!("copy {}", self.operand(*operand)),
        }
    }

    fn sited(&mut self, start: &str, all: &[Operand]) -> String {
        let (operands, site) = self.with_site(all);
        format!("{start} {operands}").trim_end().to_owned() + &site
    }

    fn terminator(&mut self, terminator: &Terminator) -> String {
        match terminator {
            Terminator::Return(value) => format!("return {}", self.operand(*value)),
            Terminator::Jump(target, operands) => {
                format!("jump {}({})", self.function_name(*target), self.operands(operands))
            }
            Terminator::Break(id, operands) => {
                format!("break {}({})", self.join(*id), self.operands(operands))
            }
            Terminator::Switch { subject, .. } => format!("switch {}", self.operand(*subject)),
            Terminator::Pop(_) => "pop".to_owned(),
            Terminator::Fault(fault, all) => self.sited(&format!("fault {fault:?}"), all),
            Terminator::Error(site, text) => {
                self.sited(&format!("error {}", Quoted(text)), &[*site])
            }
            Terminator::Unreachable => "unreachable".to_owned(),
        }
    }

    fn test(&mut self, test: Test) -> String {
        match test {
            Test::Tag { tag, arity: 0 } => format!("case {}", self.tag(tag)),
            Test::Tag { tag, arity } => {
                format!("case {}({})", self.tag(tag), vec!["_"; arity].join(" "))
            }
            Test::Is(constant) => format!("is {}", self.constant(constant)),
            Test::Optimised => "optimised".to_owned(),
        }
    }

    fn resumption(&mut self, Resumption { frame, fields, block: _ }: &Resumption) -> String {
        match frame {
            Some(frame) => format!("frame {}({})", self.frame(*frame), self.definitions(fields)),
            None => "halt".to_owned(),
        }
    }
}
