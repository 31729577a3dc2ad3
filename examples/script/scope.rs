//! Mutable variables, which outlive a run so that the REPL can keep them.

use std::cell::RefCell;
use std::collections::HashMap;
use std::iter::successors;
use std::rc::Rc;

use semt::Value;

use crate::host::Datum;

/// The variables of one block or call. Clones share them, as closures must.
///
/// Scopes are reference-counted, so one that holds a closure over itself is never freed.
#[derive(Clone, Default)]
pub struct Scope(Rc<Frame>);

#[derive(Default)]
struct Frame {
    variables: RefCell<HashMap<String, Value>>,
    parent: Option<Scope>,
}

impl Scope {
    /// Applies `action` to the innermost variable of this name.
    fn with<T>(&self, name: &str, action: impl Fn(&mut Value) -> T) -> Result<T, String> {
        successors(Some(self), |scope| scope.0.parent.as_ref())
            .find_map(|scope| scope.0.variables.borrow_mut().get_mut(name).map(&action))
            .ok_or_else(|| format!("`{name}` is not defined"))
    }
}

pub fn nest(parent: Scope) -> Scope {
    Scope(Rc::new(Frame { parent: Some(parent), ..Frame::default() }))
}

pub fn declare(scope: &Scope, name: String, value: Value) -> Datum {
    scope.0.variables.borrow_mut().insert(name, value);
    Datum::Nil
}

pub fn assign(scope: &Scope, name: &str, value: Value) -> Result<Datum, String> {
    scope.with(name, |variable| *variable = value.clone())?;
    Ok(Datum::Nil)
}

pub fn lookup(scope: &Scope, name: &str) -> Result<Value, String> {
    scope.with(name, |variable| variable.clone())
}
