//! Reads the low form by recursive descent, in the notation that [`print()`] describes.

mod line;
mod names;

use semt_core::ir::Literal;
use semt_runtime::internal::{Fault, Token};

use super::print::{FIRST_SITE, MODES, NUMBERS, PASSINGS};
use super::*;
pub use line::ParseError;
use line::{Line, Parsed, lines};
use names::Names;

/// Reads a unit. Whether it makes sense is left to [`verify()`].
///
/// # Errors
/// If the text is malformed, or names a function or a primitive that does not exist.
pub fn parse(text: &str) -> Result<(Unit, Legend), ParseError> {
    let mut rest = lines(text)?;
    let mut parser = Parser { names: Names::new(), line: Line::default(), rest: Vec::new() };
    for line in rest.iter().filter(|line| line.indentation == 0) {
        parser.line = line.clone();
        parser.announce()?;
    }
    rest.reverse();
    (parser.line, parser.rest) = (Line::default(), rest);
    while !parser.rest.is_empty() {
        parser.next_line(0, "a declaration or a function")?;
        parser.item()?;
    }
    parser.end_line()?;
    Ok((parser.names.unit, parser.names.legend))
}

struct Parser<'t> {
    names: Names<'t>,
    line: Line<'t>,
    /// The lines after this one, the next one last.
    rest: Vec<Line<'t>>,
}

/// Every fault that a terminator can report.
const FAULTS: [Fault; 5] =
    [Fault::NoMatch, Fault::NotBoolean, Fault::NotCallable, Fault::NoClause, Fault::Uncaught];

const FUNCTIONS: [(&str, bool); 2] = [("fn", false), ("state", true)];

impl<'t> Parser<'t> {
    fn end_line(&self) -> Parsed<()> {
        if self.line.is_over() { Ok(()) } else { self.line.expected("the end of the line") }
    }

    fn has_line(&self, depth: usize) -> bool {
        self.rest.last().is_some_and(|next| next.indentation >= 2 * depth)
    }

    fn next_line(&mut self, depth: usize, wanted: &str) -> Parsed<()> {
        self.end_line()?;
        let Some(next) = self.rest.pop_if(|next| next.indentation >= 2 * depth) else {
            return self.line.fail(format!("expected {wanted} after this line"));
        };
        self.line = next;
        if self.line.indentation > 2 * depth {
            return self.line.fail(format!("expected an indentation of {} spaces", 2 * depth));
        }
        Ok(())
    }

    /// Notes the function that a line declares, since earlier lines may use it.
    fn announce(&mut self) -> Parsed<()> {
        let is_entry = self.line.eat("entry");
        if let Some(uses_stack) = self.line.one_of(&FUNCTIONS) {
            let name = self.line.name("the name of a function")?;
            let id = self.names.add_function(name, uses_stack).or_else(|it| self.line.fail(it))?;
            self.names.unit.entries.extend(is_entry.then_some(id));
        } else if is_entry {
            return self.line.expected("`fn` or `state`");
        }
        Ok(())
    }

    fn item(&mut self) -> Parsed<()> {
        self.line.eat("entry");
        if self.line.one_of(&FUNCTIONS).is_some() {
            return self.function();
        } else if self.line.eat("counted") {
            self.names.unit.is_counted = true;
        } else if self.line.eat("host-records") {
            while !self.line.is_over() {
                let tag = self.tag()?;
                self.names.unit.host_tags.insert(tag);
            }
        } else if self.line.eat("frame") {
            let frame = self.frame()?;
            self.names.unit.frames[frame].modes = self.list(|this| this.word(&MODES, "a mode"))?;
        } else {
            return self.line.expected("a declaration or a function");
        }
        Ok(())
    }

    fn function(&mut self) -> Parsed<()> {
        self.names.begin_function();
        let (id, parameters) = (self.function_name()?, self.list(Self::definition)?);
        let lender = self.clause("lends", |this| {
            let lender = this.local()?;
            let position = parameters.iter().position(|&it| it == lender);
            position.map_or_else(|| this.line.fail("only a parameter can lend".to_owned()), Ok)
        })?;
        let body = self.block(1)?;
        let function = &mut self.names.unit.functions[id];
        (function.parameters, function.lender, function.body) = (parameters, lender, body);
        Ok(())
    }

    fn block(&mut self, depth: usize) -> Parsed<Block> {
        let mut instructions = Vec::new();
        loop {
            self.next_line(depth, "a terminator")?;
            match self.instruction(depth)? {
                Some(instruction) => instructions.push(instruction),
                None => return Ok(Block { instructions, terminator: self.terminator(depth)? }),
            }
        }
    }

    fn instruction(&mut self, depth: usize) -> Parsed<Option<Instruction>> {
        Ok(Some(if self.line.eat("let") {
            Instruction::Let(self.definition()?, self.after("=", Self::operation)?)
        } else if self.line.eat("load") {
            let (tag, fields) = (self.tag()?, self.list(Self::definition)?);
            Instruction::Load { tag, fields, record: self.after("=", Self::operand)? }
        } else if self.line.eat("push") {
            Instruction::Push(self.frame()?, self.list(Self::operand)?)
        } else if self.line.eat("join") {
            let (id, results) = (self.join()?, self.list(Self::definition)?);
            Instruction::Join { id, results, block: self.block(depth + 1)? }
        } else if self.line.eat("release") {
            Instruction::Release(self.local()?)
        } else if self.line.eat("take") {
            let fields =
                self.list(|this| (!this.line.eat("_")).then(|| this.local()).transpose())?;
            let record = self.after("=", Self::local)?;
            Instruction::Take { record, fields, spare: self.clause("sparing", Self::definition)? }
        } else {
            return Ok(None);
        }))
    }

    fn operation(&mut self) -> Parsed<Operation> {
        Ok(if self.line.starts_with_call() {
            let name = self.line.name("a primitive")?;
            let Some(&primitive) = Primitive::ALL.iter().find(|it| it.name() == name) else {
                return self.line.fail(format!("there is no primitive `{name}`"));
            };
            let operands = self.sited_list()?;
            let fast = self.clause("fast", |it| it.word(&NUMBERS, "`none`, `floats` or `both`"))?;
            Operation::Primitive(primitive, operands, fast.unwrap_or(Numbers::INTEGERS))
        } else if self.line.eat("host") {
            let callee = self.names.host_function(self.line.name("a host function")?);
            Operation::Host(callee, self.sited_list()?)
        } else if self.line.eat("require-list") {
            let value = self.operand()?;
            Operation::RequireList([self.site()?, value])
        } else if self.line.eat("lookup") {
            let (table, key) = (self.operand()?, self.operand()?);
            Operation::Lookup([self.site()?, table, key])
        } else if self.line.eat("identical") {
            Operation::Identical([self.operand()?, self.operand()?])
        } else if self.line.eat("new") {
            let (tag, fields) = (self.tag()?, self.list(Self::operand)?);
            Operation::Record { tag, fields, spare: self.clause("in", Self::local)? }
        } else if self.line.eat("call") {
            Operation::Call(self.function_name()?, self.list(Self::operand)?)
        } else if self.line.eat("copy") {
            Operation::Operand(self.operand()?)
        } else {
            return self.line.expected("an operation");
        })
    }

    fn terminator(&mut self, depth: usize) -> Parsed<Terminator> {
        Ok(if self.line.eat("return") {
            Terminator::Return(self.operand()?)
        } else if self.line.eat("jump") {
            Terminator::Jump(self.function_name()?, self.list(Self::operand)?)
        } else if self.line.eat("break") {
            Terminator::Break(self.join()?, self.list(Self::operand)?)
        } else if self.line.eat("switch") {
            self.switch(depth)?
        } else if self.line.eat("pop") {
            self.pop(depth)?
        } else if self.line.eat("fault") {
            let fault = FAULTS.into_iter().find(|fault| self.line.eat(&format!("{fault:?}")));
            let Some(fault) = fault else { return self.line.expected("a fault") };
            let value = self.operand()?;
            Terminator::Fault(fault, [self.site()?, value])
        } else if self.line.eat("error") {
            let Some(Literal::String(text)) = self.line.take(|it| literal(it).filter(is_string))
            else {
                return self.line.expected("a string");
            };
            Terminator::Error(self.site()?, text)
        } else if self.line.eat("unreachable") {
            Terminator::Unreachable
        } else {
            return self.line.expected("an instruction or a terminator");
        })
    }

    fn switch(&mut self, depth: usize) -> Parsed<Terminator> {
        let (subject, mut arms) = (self.operand()?, Vec::new());
        loop {
            self.next_line(depth + 1, "the `else` of a switch")?;
            if self.line.eat("else") {
                let otherwise = Box::new(self.block(depth + 2)?);
                return Ok(Terminator::Switch { subject, arms, otherwise });
            }
            arms.push((self.test()?, self.block(depth + 2)?));
        }
    }

    fn test(&mut self) -> Parsed<Test> {
        if self.line.eat("case") {
            let (tag, has_fields) = (self.tag()?, !self.line.is_over());
            let fields = if has_fields { self.list(|it| it.line.expect("_"))? } else { Vec::new() };
            Ok(Test::Tag { tag, arity: fields.len() })
        } else if self.line.eat("is") {
            self.constant("a constant").map(Test::Is)
        } else {
            self.word(&[("optimised", Test::Optimised)], "`case`, `is` or `else`")
        }
    }

    fn pop(&mut self, depth: usize) -> Parsed<Terminator> {
        let mut resumptions = Vec::new();
        while self.has_line(depth + 1) {
            self.next_line(depth + 1, "a frame")?;
            let (frame, fields) = match self.line.eat("halt") {
                true => (None, Vec::new()),
                false => (Some(self.after("frame", Self::frame)?), self.list(Self::definition)?),
            };
            resumptions.push(Resumption { frame, fields, block: self.block(depth + 2)? });
        }
        Ok(Terminator::Pop(resumptions))
    }

    fn definition(&mut self) -> Parsed<Local> {
        let (has_notes, local) = (self.line.eat("["), self.local()?);
        let info = &mut self.names.unit.locals[local];
        while has_notes && !self.line.eat("]") {
            if let Some(mode) = self.line.one_of(&MODES) {
                info.mode = mode;
                info.is_input |= mode == Mode::Kept;
            } else if self.line.eat("input") {
                info.is_input = true;
            } else {
                return self.line.expected("a mode, `input` or `]`");
            }
        }
        Ok(local)
    }

    fn operand(&mut self) -> Parsed<Operand> {
        let passing = self.clause("[", |this| this.word(&PASSINGS, "`view`, `own` or `keep`"))?;
        let how = passing.unwrap_or(Passing::AsIs);
        let operand = match self.line.try_name() {
            Some(name) => Operand::Local(self.names.local(name), how),
            None => Operand::Constant(self.constant("an operand")?, how),
        };
        passing.map_or(Ok(()), |_| self.line.expect("]"))?;
        Ok(operand)
    }

    fn constant(&mut self, wanted: &str) -> Parsed<Constant> {
        if let Some(literal) = self.line.take(literal) {
            return Ok(self.names.legend.pool.constant(&literal));
        } else if !self.line.eat("{") {
            return self.line.expected(wanted);
        }
        let constant = Constant::Unit(self.tag()?);
        self.line.expect("}").map(|()| constant)
    }

    fn site(&mut self) -> Parsed<Operand> {
        Ok(self.clause("at", Self::operand)?.unwrap_or(FIRST_SITE))
    }

    /// Reads operands and then a site, which it puts first.
    fn sited_list(&mut self) -> Parsed<Vec<Operand>> {
        let operands = self.list(Self::operand)?;
        Ok([vec![self.site()?], operands].concat())
    }

    fn list<T>(&mut self, item: impl Fn(&mut Self) -> Parsed<T>) -> Parsed<Vec<T>> {
        let mut items = Vec::new();
        self.line.expect("(")?;
        while !self.line.eat(")") {
            items.push(if self.line.is_over() { self.line.expected("`)`") } else { item(self) }?);
        }
        Ok(items)
    }

    fn after<T>(&mut self, word: &str, read: impl FnOnce(&mut Self) -> Parsed<T>) -> Parsed<T> {
        self.line.expect(word).and_then(|()| read(self))
    }

    fn clause<T>(
        &mut self,
        word: &str,
        read: impl FnOnce(&mut Self) -> Parsed<T>,
    ) -> Parsed<Option<T>> {
        self.line.eat(word).then(|| read(self)).transpose()
    }

    fn word<T: Copy>(&mut self, words: &[(&str, T)], wanted: &str) -> Parsed<T> {
        self.line.one_of(words).map_or_else(|| self.line.expected(wanted), Ok)
    }

    fn local(&mut self) -> Parsed<Local> {
        Ok(self.names.local(self.line.name("a local")?))
    }

    fn join(&mut self) -> Parsed<JoinId> {
        Ok(self.names.join(self.line.name("a join")?))
    }

    fn frame(&mut self) -> Parsed<FrameId> {
        Ok(self.names.frame(self.line.name("a frame")?))
    }

    fn tag(&mut self) -> Parsed<Tag> {
        self.names.tag(self.line.name("a record")?).or_else(|cause| self.line.fail(cause))
    }

    fn function_name(&mut self) -> Parsed<FunctionId> {
        self.names.function(self.line.name("a function")?).or_else(|cause| self.line.fail(cause))
    }
}

fn literal(token: &Token<'_>) -> Option<Literal> {
    match token {
        Token::Integer(n) => Some(Literal::Integer(n.clone())),
        Token::Float(x) => Some(Literal::Float(*x)),
        Token::String(text) => Some(Literal::String(text.as_str().into())),
        Token::Boolean(truth) => Some(Literal::Boolean(*truth)),
        _ => None,
    }
}

fn is_string(literal: &Literal) -> bool {
    matches!(literal, Literal::String(_))
}
