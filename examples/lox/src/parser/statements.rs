//! Declarations and statements. A method starts after the keyword that selects it.

use super::{Abandon, Mode, Parsed, Parser};
use crate::scanner::{Kind, Token};
use crate::scopes::{Context, InClass, InFunction};
use crate::semantics::{Constant, Definition, Expr, Stmt, Superclass};

impl<'a> Parser<'a> {
    /// `declaration...` up to `end`. After a mistake it goes on, to find more.
    pub(super) fn declarations(&mut self, end: Kind) -> Parsed<Vec<Stmt>> {
        let mut body = Vec::new();
        while !self.at(end) && !self.at(Kind::End) {
            let start = self.position;
            match self.declaration() {
                Ok(stmt) => body.push(stmt),
                Err(Abandon::Statement) => self.skip_statement(start, end),
                Err(Abandon::Program) => return Err(Abandon::Program),
            }
        }
        Ok(body)
    }

    /// Skips the rest of the statement that began at `start`, keeping its braces in pairs.
    fn skip_statement(&mut self, start: usize, end: Kind) {
        use Kind::{Class, For, Fun, If, Print, Return, Var, While};

        let count = |open: usize, token: &Token| match token.kind {
            Kind::LeftBrace => open + 1,
            Kind::RightBrace => open.saturating_sub(1),
            _ => open,
        };
        let mut open = self.tokens[start..self.position].iter().fold(0, count);
        while !self.at(Kind::End) && (open > 0 || !self.at(end)) {
            let token = self.advance();
            open = count(open, &token);
            let ended = matches!(token.kind, Kind::Semicolon | Kind::RightBrace);
            let begins =
                matches!(self.peek().kind, Class | For | Fun | If | Print | Return | Var | While);
            if open == 0 && (ended || begins) {
                return;
            }
        }
    }

    fn declaration(&mut self) -> Parsed<Stmt> {
        if self.eat(Kind::Var) {
            self.var_declaration()
        } else if self.eat(Kind::Fun) {
            self.nested(Self::fun_declaration)
        } else if self.eat(Kind::Class) {
            self.nested(Self::class_declaration)
        } else {
            self.statement()
        }
    }

    fn declare(&mut self, wanted: &str) -> Parsed<Token<'a>> {
        let name = self.expect(Kind::Name, wanted)?;
        let check = self.scopes.declare(name.text);
        self.require(name, check);
        Ok(name)
    }

    /// Declares a name that can be used at once.
    fn define(&mut self, wanted: &str) -> Parsed<&'a str> {
        let name = self.declare(wanted)?.text;
        self.scopes.define(name);
        Ok(name)
    }

    /// `var name = value;`
    fn var_declaration(&mut self) -> Parsed<Stmt> {
        let Token { text: name, line, .. } = self.declare("the name of a variable")?;
        let value = if self.eat(Kind::Assign) { self.expression() } else { Ok(nil()) };
        self.scopes.define(name);
        let declaration = Stmt::var_decl(self.scopes.resolve(name, line), value?);
        self.expect(Kind::Semicolon, "';'")?;
        Ok(declaration)
    }

    /// `fun name(param, ...) { declaration... }`
    fn fun_declaration(&mut self) -> Parsed<Stmt> {
        let (line, name) = (self.peek().line, self.define("the name of a function")?);
        let context = Context { function: InFunction::Ordinary, ..self.scopes.context() };
        Ok(Stmt::fun_decl(self.scopes.resolve(name, line), self.definition(name, context)?))
    }

    /// `class name < superclass { method... }`
    fn class_declaration(&mut self) -> Parsed<Stmt> {
        let (line, name) = (self.peek().line, self.define("the name of a class")?);
        let (superclass, class) = if self.eat(Kind::Less) {
            let parent = self.expect(Kind::Name, "the name of a superclass")?;
            if parent.text == name {
                self.complain(parent, "A class cannot be its own superclass.");
            }
            (Superclass::inherits(self.variable(parent), parent.line), InClass::Derived)
        } else {
            (Superclass::NoSuperclass, InClass::Base)
        };
        self.expect(Kind::LeftBrace, "'{'")?;
        let mut methods = Vec::new();
        while !self.eat(Kind::RightBrace) {
            let name = self.expect(Kind::Name, "a method or '}'")?.text;
            let function =
                if name == "init" { InFunction::Initializer } else { InFunction::Ordinary };
            methods.push(self.definition(name, Context { function, class })?);
        }
        Ok(Stmt::class_decl(self.scopes.resolve(name, line), superclass, methods))
    }

    /// `(param, ...) { declaration... }`, which are one scope.
    fn definition(&mut self, name: &str, context: Context) -> Parsed<Definition> {
        self.scoped(context, |parser| {
            parser.expect(Kind::LeftParen, "'('")?;
            let (params, _) = parser.list("parameters", |parser| parser.define("a parameter"))?;
            parser.expect(Kind::LeftBrace, "'{'")?;
            Ok(Definition::new(name, params, parser.block()?))
        })
    }

    fn statement(&mut self) -> Parsed<Stmt> {
        self.nested(|parser| {
            let (first, context) = (parser.peek(), parser.scopes.context());
            if parser.eat(Kind::LeftBrace) {
                parser.scoped(context, Self::block).map(Stmt::block)
            } else if parser.eat(Kind::For) {
                parser.scoped(context, Self::for_statement)
            } else if parser.eat(Kind::If) {
                parser.if_statement()
            } else if parser.eat(Kind::While) {
                Ok(Stmt::while_(parser.condition()?, parser.statement()?))
            } else if parser.eat(Kind::Print) {
                parser.expression_before(Kind::Semicolon, "';'").map(Stmt::print)
            } else if parser.eat(Kind::Return) {
                parser.require(first, parser.scopes.check_return(!parser.at(Kind::Semicolon)));
                Ok(Stmt::return_(parser.optional(Kind::Semicolon, "';'")?.unwrap_or_else(nil)))
            } else {
                parser.expression_statement()
            }
        })
    }

    /// `{ declaration... }`
    fn block(&mut self) -> Parsed<Vec<Stmt>> {
        let body = self.declarations(Kind::RightBrace)?;
        self.expect(Kind::RightBrace, "'}'")?;
        Ok(body)
    }

    /// `if (test) statement else statement`
    fn if_statement(&mut self) -> Parsed<Stmt> {
        let (test, then) = (self.condition()?, self.statement()?);
        let otherwise = if self.eat(Kind::Else) { self.statement()? } else { Stmt::Block(vec![]) };
        Ok(Stmt::if_(test, then, otherwise))
    }

    /// `for (start; test; step) body`, which is `{ start; while (test) { body step; } }`.
    fn for_statement(&mut self) -> Parsed<Stmt> {
        self.expect(Kind::LeftParen, "'('")?;
        let start = if self.eat(Kind::Var) {
            Some(self.var_declaration()?)
        } else {
            self.optional(Kind::Semicolon, "';'")?.map(Stmt::expression)
        };
        let test = self.optional(Kind::Semicolon, "';'")?.unwrap_or_else(|| Expr::literal(true));
        let body = match self.optional(Kind::RightParen, "')'")? {
            Some(step) => Stmt::block([self.statement()?, Stmt::expression(step)]),
            None => self.statement()?,
        };
        Ok(Stmt::block(start.into_iter().chain([Stmt::while_(test, body)])))
    }

    /// `expression;`
    fn expression_statement(&mut self) -> Parsed<Stmt> {
        let expr = self.expression()?;
        if self.mode == Mode::Entry && self.depth == 1 && self.at(Kind::End) {
            return Ok(Stmt::print(expr));
        }
        self.expect(Kind::Semicolon, "';'")?;
        Ok(Stmt::expression(expr))
    }

    /// `(expression)`
    fn condition(&mut self) -> Parsed<Expr> {
        self.expect(Kind::LeftParen, "'('")?;
        self.expression_before(Kind::RightParen, "')'")
    }

    /// An expression or nothing, and then `end`.
    fn optional(&mut self, end: Kind, wanted: &str) -> Parsed<Option<Expr>> {
        if self.eat(end) { Ok(None) } else { self.expression_before(end, wanted).map(Some) }
    }
}

fn nil() -> Expr {
    Expr::literal(Constant::Nil)
}
