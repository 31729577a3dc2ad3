//! The host functions of random programs. Each call is logged, so that a run's description has
//! their order and their number.
//!
//! The crate of compiled programs includes this file too.

use std::cell::{Cell, RefCell};

use semt_runtime::{BigInt, Value};

thread_local! {
    static LOG: RefCell<Vec<String>> = const { RefCell::new(Vec::new()) };
    static TOKENS: Cell<isize> = const { Cell::new(0) };
}

/// Gives the number of calls before this one.
fn log(call: String) -> usize {
    LOG.with_borrow_mut(|log| {
        log.push(call);
        log.len() - 1
    })
}

/// The calls since the last time.
pub fn take_log() -> String {
    LOG.take().iter().flat_map(|call| ["; ", call]).collect()
}

/// How many have been made and not dropped.
pub fn live_tokens() -> isize {
    TOKENS.get()
}

pub struct Token(pub usize);

impl Drop for Token {
    fn drop(&mut self) {
        TOKENS.set(TOKENS.get() - 1);
    }
}

pub fn tick() -> usize {
    log("tick".to_owned())
}

pub fn note(a: BigInt, b: BigInt) -> BigInt {
    log(format!("note {a} {b}"));
    a - b
}

/// Fails now and then.
pub fn check(text: &str) -> Result<bool, &'static str> {
    match log(format!("check {text:?}")) {
        7 => Err("refused"),
        earlier => Ok(earlier % 2 == 0),
    }
}

/// Gives back an integer or a string, and 0 for anything else.
pub fn echo(value: &Value) -> Value {
    let is_kept = value.to_integer().is_some() || value.as_str().is_some();
    let kept = if is_kept { value.clone() } else { 0.into() };
    log(format!("echo {kept}"));
    kept
}

pub fn mint() -> Token {
    TOKENS.set(TOKENS.get() + 1);
    Token(log("mint".to_owned()))
}

pub fn redeem(token: &Token) -> usize {
    log(format!("redeem {}", token.0));
    token.0
}

pub fn halve(floats: Vec<f64>) -> Vec<f64> {
    log(format!("halve {floats:?}"));
    floats.iter().map(|x| x / 2.0).collect()
}
