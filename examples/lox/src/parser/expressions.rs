//! Expressions, by precedence climbing.

use super::{Parsed, Parser};
use crate::scanner::{Kind, Token};
use crate::semantics::{Constant, Expr, Operator, Variable};

/// How tightly an operator binds, from the loosest.
#[derive(Clone, Copy, PartialEq, PartialOrd)]
enum Level {
    Assignment,
    Or,
    And,
    Equality,
    Comparison,
    Sum,
    Product,
    Prefix,
}

enum Infix {
    Or,
    And,
    Strict(Operator),
}

fn infix(kind: Kind) -> Option<(Level, Infix)> {
    Some(match kind {
        Kind::Or => (Level::Or, Infix::Or),
        Kind::And => (Level::And, Infix::And),
        Kind::Equal => (Level::Equality, Infix::Strict(Operator::Equal)),
        Kind::NotEqual => (Level::Equality, Infix::Strict(Operator::NotEqual)),
        Kind::Less => (Level::Comparison, Infix::Strict(Operator::Less)),
        Kind::LessEqual => (Level::Comparison, Infix::Strict(Operator::LessEqual)),
        Kind::Greater => (Level::Comparison, Infix::Strict(Operator::Greater)),
        Kind::GreaterEqual => (Level::Comparison, Infix::Strict(Operator::GreaterEqual)),
        Kind::Plus => (Level::Sum, Infix::Strict(Operator::Add)),
        Kind::Minus => (Level::Sum, Infix::Strict(Operator::Subtract)),
        Kind::Star => (Level::Product, Infix::Strict(Operator::Multiply)),
        Kind::Slash => (Level::Product, Infix::Strict(Operator::Divide)),
        _ => return None,
    })
}

impl Parser<'_> {
    pub(super) fn expression(&mut self) -> Parsed<Expr> {
        let expr = self.tighter_than(Level::Assignment)?;
        // A variable or a property would have taken the `=` itself.
        let next = self.peek();
        if self.eat(Kind::Assign) {
            self.complain(next, "Only a variable or a property can be assigned.");
            return self.nested(Self::expression);
        }
        Ok(expr)
    }

    pub(super) fn expression_before(&mut self, end: Kind, wanted: &str) -> Parsed<Expr> {
        let expr = self.expression()?;
        self.expect(end, wanted)?;
        Ok(expr)
    }

    pub(super) fn variable(&mut self, name: Token) -> Variable {
        self.require(name, self.scopes.check_use(name.text));
        self.scopes.resolve(name.text, name.line)
    }

    fn tighter_than(&mut self, floor: Level) -> Parsed<Expr> {
        self.nested(|parser| {
            let mut left = parser.operand(floor == Level::Assignment)?;
            while let Some((level, infix)) = infix(parser.peek().kind)
                && level > floor
            {
                let line = parser.advance().line;
                let right = parser.tighter_than(level)?;
                left = match infix {
                    Infix::Or => Expr::or(left, right),
                    Infix::And => Expr::and(left, right),
                    Infix::Strict(operator) => Expr::binary(operator, left, right, line),
                };
            }
            Ok(left)
        })
    }

    /// `!operand`, `-operand`, or a primary with its calls and properties.
    fn operand(&mut self, assignable: bool) -> Parsed<Expr> {
        let line = self.peek().line;
        if self.eat(Kind::Bang) {
            return Ok(Expr::not(self.tighter_than(Level::Prefix)?));
        }
        if self.eat(Kind::Minus) {
            return Ok(Expr::negate(self.tighter_than(Level::Prefix)?, line));
        }
        let mut expr = self.primary(assignable)?;
        loop {
            if self.eat(Kind::LeftParen) {
                let (arguments, line) = self.list("arguments", Self::expression)?;
                expr = Expr::call(expr, arguments, line);
            } else if self.eat(Kind::Dot) {
                let name = self.expect(Kind::Name, "the name of a property")?;
                if assignable && self.eat(Kind::Assign) {
                    return Ok(Expr::set(expr, name.text, self.expression()?, name.line));
                }
                expr = Expr::get(expr, name.text, name.line);
            } else {
                return Ok(expr);
            }
        }
    }

    fn primary(&mut self, assignable: bool) -> Parsed<Expr> {
        let token = self.peek();
        if let Some(constant) = constant(token) {
            self.advance();
            Ok(Expr::literal(constant))
        } else if self.eat(Kind::Name) {
            let variable = self.variable(token);
            if assignable && self.eat(Kind::Assign) {
                return Ok(Expr::assign(variable, self.expression()?));
            }
            Ok(variable.into())
        } else if self.eat(Kind::LeftParen) {
            self.expression_before(Kind::RightParen, "')'")
        } else if self.eat(Kind::This) {
            self.require(token, self.scopes.check_this());
            Ok(Expr::This)
        } else if self.eat(Kind::Super) {
            self.require(token, self.scopes.check_super());
            self.expect(Kind::Dot, "'.'")?;
            let name = self.expect(Kind::Name, "the name of a method")?;
            Ok(Expr::super_(name.text, name.line))
        } else {
            Err(self.unexpected("an expression"))
        }
    }
}

fn constant(Token { kind, text, .. }: Token) -> Option<Constant> {
    match kind {
        Kind::Nil => Some(Constant::Nil),
        Kind::True => Some(Constant::Boolean(true)),
        Kind::False => Some(Constant::Boolean(false)),
        Kind::Number => text.parse().ok().map(Constant::Float),
        Kind::String => Some(Constant::String(text.trim_matches('"').to_owned())),
        _ => None,
    }
}
