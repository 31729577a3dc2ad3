//! From tokens to the syntax of `lox.idl`, by recursive descent.
//!
//! All recursion passes through [`Parser::nested`]. A chain such as `a + b + c` or `a.b().c` is
//! read by a loop, and semt checks, runs and frees a tree of any depth.

mod expressions;
mod statements;

use crate::failure::{Mistake, Place};
use crate::scanner::{Kind, Token, scan};
use crate::scopes::{Check, Context, Scopes};
use crate::semantics::Program;

const MOST_NESTING: usize = 10_000;
const MOST_ARGUMENTS: usize = 255;

#[derive(Clone, Copy, PartialEq)]
pub enum Mode {
    File,
    /// An entry of the REPL. If it ends in an expression with no `;`, that is printed.
    Entry,
}

/// Gives the program, or all its mistakes.
pub fn parse(source: &str, mode: Mode) -> Result<Program, Vec<Mistake>> {
    let mut parser = Parser {
        tokens: scan(source),
        position: 0,
        depth: 0,
        mode,
        scopes: Scopes::default(),
        mistakes: Vec::new(),
    };
    match parser.declarations(Kind::End) {
        Ok(body) if parser.mistakes.is_empty() => Ok(Program::script(body)),
        _ => Err(parser.mistakes),
    }
}

/// How much to give up after a mistake, which has been recorded.
enum Abandon {
    Statement,
    Program,
}

type Parsed<T> = Result<T, Abandon>;

struct Parser<'a> {
    tokens: Vec<Token<'a>>,
    position: usize,
    depth: usize,
    mode: Mode,
    scopes: Scopes<'a>,
    mistakes: Vec<Mistake>,
}

impl<'a> Parser<'a> {
    fn peek(&self) -> Token<'a> {
        self.tokens[self.position]
    }

    fn at(&self, kind: Kind) -> bool {
        self.peek().kind == kind
    }

    fn advance(&mut self) -> Token<'a> {
        let token = self.peek();
        self.position += usize::from(token.kind != Kind::End);
        token
    }

    fn eat(&mut self, kind: Kind) -> bool {
        let found = self.at(kind);
        if found {
            self.advance();
        }
        found
    }

    fn expect(&mut self, kind: Kind, wanted: &str) -> Parsed<Token<'a>> {
        if self.at(kind) { Ok(self.advance()) } else { Err(self.unexpected(wanted)) }
    }

    fn unexpected(&mut self, wanted: &str) -> Abandon {
        let token = self.peek();
        let message = match token.kind {
            Kind::Stray => format!("Lox has no use for '{}'.", token.text.escape_debug()),
            Kind::UnclosedString => "The string that starts on this line is never closed.".into(),
            _ => format!("Expected {wanted}."),
        };
        self.complain(token, message);
        match token.kind {
            Kind::End | Kind::UnclosedString => Abandon::Program,
            _ => Abandon::Statement,
        }
    }

    fn complain(&mut self, token: Token, message: impl Into<String>) {
        let place = match token.kind {
            Kind::End | Kind::UnclosedString => Place::End,
            Kind::Stray => Place::Text,
            _ => Place::Token(token.text.lines().next().unwrap_or_default().to_owned()),
        };
        self.mistakes.push(Mistake { line: token.line, place, message: message.into() });
    }

    fn require(&mut self, token: Token, check: Check) {
        if let Err(message) = check {
            self.complain(token, message);
        }
    }

    /// Parses one level further in, on a stack with room for it.
    fn nested<T>(&mut self, parse: impl FnOnce(&mut Self) -> Parsed<T>) -> Parsed<T> {
        if self.depth == MOST_NESTING {
            self.complain(self.peek(), format!("Nested more than {MOST_NESTING} levels deep."));
            return Err(Abandon::Program);
        }
        self.depth += 1;
        let parsed = crate::memory::with_stack(|| parse(self));
        self.depth -= 1;
        parsed
    }

    fn scoped<T>(&mut self, context: Context, parse: impl FnOnce(&mut Self) -> T) -> T {
        self.scopes.enter(context);
        let parsed = parse(self);
        self.scopes.leave();
        parsed
    }

    /// `item, ... )`, and the line of the `)`.
    fn list<T>(&mut self, what: &str, item: fn(&mut Self) -> Parsed<T>) -> Parsed<(Vec<T>, usize)> {
        let mut items = Vec::new();
        let mut more = !self.at(Kind::RightParen);
        while more {
            if items.len() == MOST_ARGUMENTS {
                self.complain(self.peek(), format!("The limit is {MOST_ARGUMENTS} {what}."));
            }
            items.push(item(self)?);
            more = self.eat(Kind::Comma);
        }
        Ok((items, self.expect(Kind::RightParen, "',' or ')'")?.line))
    }
}
