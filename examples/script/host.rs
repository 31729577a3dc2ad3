//! The evaluator, and the Rust behind each of its `def-opaque` and `def-extern`.

use std::cell::RefCell;
use std::io::{self, Write};
use std::rc::Rc;

use semt::{BigInt, Value};

use crate::scope::{Scope, assign, declare, lookup, nest};

semt::idl_file!("examples/script/script.idl");

type Float = f64;

/// Where text goes. It is shared, so that a test can read what a script wrote.
pub type Console = Rc<RefCell<dyn Write>>;

fn to_float(n: BigInt) -> Result<Float, std::num::ParseFloatError> {
    n.to_string().parse()
}

fn on_floats(op: &str, x: Float, y: Float) -> Value {
    match op {
        "+" => Value::opaque(x + y),
        "-" => Value::opaque(x - y),
        "*" => Value::opaque(x * y),
        "/" => Value::opaque(x / y),
        "%" => Value::opaque(x % y),
        "==" => (x == y).into(),
        "<" => (x < y).into(),
        ">" => (x > y).into(),
        "<=" => (x <= y).into(),
        ">=" => (x >= y).into(),
        _ => unreachable!("the parser makes no operator `{op}`"),
    }
}

fn equal(a: &Value, b: &Value) -> bool {
    a == b
}

/// A datum as `print` writes it.
pub fn show(datum: &Value) -> String {
    if let Some(x) = datum.downcast_ref::<Float>() {
        // Unlike `Display`, this keeps the point in `2.0`.
        return format!("{x:?}");
    }
    match Datum::try_from(datum.clone()) {
        Ok(Datum::String(text)) => text,
        Ok(Datum::Boolean(b)) => b.to_string(),
        Ok(Datum::Nil) => "nil".into(),
        Ok(Datum::Closure(..) | Datum::Printer(_)) => "<function>".into(),
        _ => datum.to_string(),
    }
}

fn print_line(console: &Console, text: &str) -> io::Result<Datum> {
    writeln!(console.borrow_mut(), "{text}")?;
    Ok(Datum::Nil)
}

fn fail(message: String) -> Result<Datum, String> {
    Err(message)
}
