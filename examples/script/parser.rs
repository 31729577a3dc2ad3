//! Parses a script, by recursive descent, straight into the evaluator's `Term`.
//!
//! ```text
//! statement  ::= let name = expression; | name = expression; | expression;
//!              | fn name(name, ...) block | while expression block | if | block
//! block      ::= { statement... }
//! if         ::= if expression block [else (if | block)]
//! expression ::= literal | name | (expression) | if | fn(name, ...) block
//!              | expression(expression, ...) | (- | !) expression | expression op expression
//! ```
//!
//! A block has the value of its last statement, which needs no semicolon.

use semt::{BigInt, Value};

use crate::host::{Args, Datum, Params, Term};
use crate::lexer::{Kind, SyntaxError, Token, tokenize, unquote};

/// The binary operators, from the loosest to the tightest.
const PRECEDENCE: [&[&str]; 5] =
    [&["||"], &["&&"], &["==", "!=", "<", ">", "<=", ">="], &["+", "-"], &["*", "/", "%"]];

/// The machine keeps its frames on the heap, but the parser recurses on the native stack.
const MAX_DEPTH: usize = 100;

type Parsed<T = Term> = Result<T, SyntaxError>;

pub fn parse(source: &str) -> Parsed {
    let source = source.strip_prefix('\u{feff}').unwrap_or(source);
    let source = &source.replace("\r\n", "\n").replace('\r', "\n");
    Parser { source, tokens: tokenize(source)?, position: 0, depth: 0 }.statements(END)
}

/// The text of the last token.
const END: &str = "";

struct Parser<'a> {
    source: &'a str,
    tokens: Vec<Token<'a>>,
    position: usize,
    depth: usize,
}

/// The grammar.
impl<'a> Parser<'a> {
    fn statements(&mut self, closer: &str) -> Parsed {
        let mut statements = Vec::new();
        while !self.eat(closer) {
            if self.peek(0).kind == Kind::End {
                return Err(self.expected("`}`"));
            } else if !self.eat(";") {
                statements.push(self.statement()?);
            }
        }
        let sequence = statements.into_iter().rev().reduce(|rest, it| Term::sequence(it, rest));
        Ok(sequence.unwrap_or_else(nil))
    }

    fn statement(&mut self) -> Parsed {
        match self.peek(0).text {
            "{" => self.block(),
            "if" => self.conditional(),
            "while" => {
                self.advance();
                Ok(Term::while_(self.expression()?, self.block()?))
            }
            "fn" if self.peek(1).kind == Kind::Name => {
                self.advance();
                Ok(Term::define(self.name()?, self.function()?))
            }
            _ => {
                let statement = self.simple_statement()?;
                match self.peek(0).text {
                    ";" | "}" | END => Ok(statement),
                    _ => Err(self.expected("`;`")),
                }
            }
        }
    }

    fn simple_statement(&mut self) -> Parsed {
        let declares = self.eat("let");
        if !declares && self.peek(1).text != "=" {
            return self.expression();
        }
        let name = self.name()?;
        self.expect("=")?;
        let value = self.expression()?;
        Ok(if declares { Term::define(name, value) } else { Term::assign(name, value) })
    }

    fn block(&mut self) -> Parsed {
        self.expect("{")?;
        Ok(Term::block(self.nested(|parser| parser.statements("}"))?))
    }

    fn conditional(&mut self) -> Parsed {
        self.expect("if")?;
        let (test, yes) = (self.expression()?, self.block()?);
        let no = if !self.eat("else") {
            nil()
        } else if self.peek(0).text == "if" {
            self.nested(Self::conditional)?
        } else {
            self.block()?
        };
        Ok(Term::if_(test, yes, no))
    }

    fn function(&mut self) -> Parsed {
        let names = self.list(Self::name)?.into_iter();
        let params = names.rfold(Params::NoParams, |rest, name| Params::param(name, rest));
        Ok(Term::lambda(params, self.block()?))
    }

    fn expression(&mut self) -> Parsed {
        self.nested(|parser| parser.operation(0))
    }

    fn operation(&mut self, level: usize) -> Parsed {
        let Some(operators) = PRECEDENCE.get(level) else { return self.unary() };
        let mut left = self.operation(level + 1)?;
        while operators.contains(&self.peek(0).text) {
            left = binary(self.advance(), left, self.operation(level + 1)?);
        }
        Ok(left)
    }

    fn unary(&mut self) -> Parsed {
        if let "-" | "!" = self.peek(0).text {
            return Ok(Term::unary(self.advance(), self.nested(Self::unary)?));
        }
        let mut term = self.primary()?;
        while self.peek(0).text == "(" {
            let args = self.list(Self::expression)?.into_iter();
            term = Term::call(term, args.rfold(Args::NoArgs, |rest, arg| Args::arg(arg, rest)));
        }
        Ok(term)
    }

    fn primary(&mut self) -> Parsed {
        if self.peek(0).kind == Kind::Name {
            Ok(Term::variable(self.advance()))
        } else if self.peek(0).text == "if" {
            self.conditional()
        } else if self.eat("fn") {
            self.function()
        } else if self.eat("(") {
            let inner = self.expression()?;
            self.expect(")")?;
            Ok(inner)
        } else {
            self.literal()
        }
    }

    fn literal(&mut self) -> Parsed {
        let Token { kind, text, .. } = self.peek(0);
        let datum = match (kind, text) {
            (Kind::Number, _) => number(text).ok_or_else(|| self.error("malformed number"))?,
            (Kind::String, _) => unquote(text).ok_or_else(|| self.error("unknown escape"))?.into(),
            (_, "true") => true.into(),
            (_, "false") => false.into(),
            (_, "nil") => Datum::Nil,
            _ => return Err(self.expected("an expression")),
        };
        self.advance();
        Ok(Term::literal(datum))
    }

    fn name(&mut self) -> Parsed<&'a str> {
        if self.peek(0).kind == Kind::Name {
            Ok(self.advance())
        } else {
            Err(self.expected("a name"))
        }
    }

    /// `(item, ...)`
    fn list<T>(&mut self, item: fn(&mut Self) -> Parsed<T>) -> Parsed<Vec<T>> {
        self.expect("(")?;
        let mut items = Vec::new();
        while !self.eat(")") {
            items.push(item(self)?);
            if !self.eat(",") && self.peek(0).text != ")" {
                return Err(self.expected("`,` or `)`"));
            }
        }
        Ok(items)
    }
}

/// The cursor.
impl<'a> Parser<'a> {
    fn peek(&self, ahead: usize) -> Token<'a> {
        self.tokens[(self.position + ahead).min(self.tokens.len() - 1)]
    }

    fn advance(&mut self) -> &'a str {
        let text = self.peek(0).text;
        self.position += 1;
        text
    }

    fn eat(&mut self, text: &str) -> bool {
        let found = self.peek(0).text == text;
        self.position += usize::from(found);
        found
    }

    fn expect(&mut self, text: &str) -> Parsed<()> {
        if self.eat(text) { Ok(()) } else { Err(self.expected(&format!("`{text}`"))) }
    }

    /// Every cycle in the grammar passes through here.
    fn nested(&mut self, rule: fn(&mut Self) -> Parsed) -> Parsed {
        if self.depth == MAX_DEPTH {
            return Err(self.error("nested too deeply"));
        }
        self.depth += 1;
        let term = rule(self);
        self.depth -= 1;
        term
    }

    fn expected(&self, what: &str) -> SyntaxError {
        match self.peek(0).text {
            END => self.error(&format!("expected {what}, found the end")),
            found => self.error(&format!("expected {what}, found `{found}`")),
        }
    }

    fn error(&self, message: &str) -> SyntaxError {
        SyntaxError::new(self.source, self.peek(0).offset, message)
    }
}

fn nil() -> Term {
    Term::literal(Datum::Nil)
}

fn number(text: &str) -> Option<Datum> {
    let float = || text.parse::<f64>().ok().map(|x| Datum::Float(Value::opaque(x)));
    text.parse::<BigInt>().ok().map(Datum::Integer).or_else(float)
}

/// Three operators are sugar, which spares the machine their frames.
fn binary(op: &str, left: Term, right: Term) -> Term {
    match op {
        "&&" => Term::if_(left, right, Term::literal(false)),
        "||" => Term::if_(left, Term::literal(true), right),
        "!=" => Term::unary("!", Term::binary("==", left, right)),
        _ => Term::binary(op, left, right),
    }
}
