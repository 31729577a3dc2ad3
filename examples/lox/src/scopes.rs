//! The static checks, and which variables are local. The parser asks as it goes.
//!
//! The locals here are those in the environment of `lox.idl` at the same point of the program, so
//! its search for a `Local` always ends well.

use std::collections::HashMap;

use crate::semantics::Variable;

/// A rule that the program may have broken.
pub type Check = Result<(), &'static str>;

/// The innermost function.
#[derive(Clone, Copy, Default, PartialEq)]
pub enum InFunction {
    #[default]
    None,
    Ordinary,
    Initializer,
}

/// The innermost class.
#[derive(Clone, Copy, Default, PartialEq)]
pub enum InClass {
    #[default]
    None,
    Base,
    Derived,
}

/// What a piece of code is inside.
#[derive(Clone, Copy, Default)]
pub struct Context {
    pub function: InFunction,
    pub class: InClass,
}

#[derive(Clone, Copy, PartialEq)]
enum State {
    Declared,
    Defined,
}

#[derive(Default)]
pub struct Scopes<'a> {
    /// The innermost is last. At the top level there is none.
    open: Vec<(Context, HashMap<&'a str, State>)>,
}

impl<'a> Scopes<'a> {
    pub fn context(&self) -> Context {
        self.open.last().map(|(context, _)| *context).unwrap_or_default()
    }

    pub fn enter(&mut self, context: Context) {
        self.open.push((context, HashMap::new()));
    }

    pub fn leave(&mut self) {
        self.open.pop();
    }

    /// Adds a variable, which cannot be used before [`define`](Self::define).
    pub fn declare(&mut self, name: &'a str) -> Check {
        match self.set(name, State::Declared) {
            Some(_) => Err("This scope already declares that name."),
            None => Ok(()),
        }
    }

    pub fn define(&mut self, name: &'a str) {
        self.set(name, State::Defined);
    }

    pub fn resolve(&self, name: &str, line: usize) -> Variable {
        if self.find(name).is_some() { Variable::local(name) } else { Variable::global(name, line) }
    }

    pub fn check_use(&self, name: &str) -> Check {
        match self.find(name) {
            Some(State::Declared) => Err("A local variable cannot appear in its own initializer."),
            Some(State::Defined) | None => Ok(()),
        }
    }

    pub fn check_return(&self, has_value: bool) -> Check {
        match self.context().function {
            InFunction::None => Err("There is no function to return from."),
            InFunction::Initializer if has_value => Err("In 'init', 'return' takes no value."),
            InFunction::Initializer | InFunction::Ordinary => Ok(()),
        }
    }

    pub fn check_this(&self) -> Check {
        match self.context().class {
            InClass::None => Err("Only a method can use 'this'."),
            InClass::Base | InClass::Derived => Ok(()),
        }
    }

    pub fn check_super(&self) -> Check {
        match self.context().class {
            InClass::None => Err("Only a method can use 'super'."),
            InClass::Base => Err("This class has no superclass."),
            InClass::Derived => Ok(()),
        }
    }

    fn find(&self, name: &str) -> Option<State> {
        self.open.iter().rev().find_map(|(_, locals)| locals.get(name).copied())
    }

    /// Gives the state before. Globals are not tracked: they may be declared late, or twice.
    fn set(&mut self, name: &'a str, state: State) -> Option<State> {
        self.open.last_mut().and_then(|(_, locals)| locals.insert(name, state))
    }
}
