//! Bits, casts, code points, bytes and copies. Where it can, each takes another road than semt.

use std::cell::RefCell;
use std::rc::Rc;

use semt_core::ir::Literal::{self, Boolean, Float, Integer, String, Void};
use semt_runtime::BigInt;

use super::datum::Datum::{self, Base, Bytes, Hash, List, Vector};
use super::form::{self, Form};
use super::primitives::index;

fn two_to(n: usize) -> BigInt {
    (0..n).map(|_| BigInt::from(2)).product()
}

fn modulo(a: &BigInt, b: &BigInt) -> BigInt {
    (a % b + b) % b
}

/// Each bit of the result comes from those of the operands, and the last one is the sign.
fn bitwise(a: &BigInt, b: &BigInt, operation: fn(bool, bool) -> bool) -> BigInt {
    let (sign, mut result) = (a.bits().max(b.bits()), BigInt::ZERO);
    let bit = |at| operation(a.bit(at), b.bit(at));
    (0..sign).for_each(|at| result.set_bit(at, bit(at)));
    result - two_to(sign as usize) * u8::from(bit(sign))
}

pub fn on_integers<'p>(name: &str, operands: &[Literal]) -> Option<Datum<'p>> {
    let zero = &BigInt::ZERO;
    Some(Base(Integer(match (name, operands) {
        ("bitwise-and", [Integer(a), Integer(b)]) => bitwise(a, b, |a, b| a && b),
        ("bitwise-ior", [Integer(a), Integer(b)]) => bitwise(a, b, |a, b| a || b),
        ("bitwise-xor", [Integer(a), Integer(b)]) => bitwise(a, b, |a, b| a != b),
        ("bitwise-not", [Integer(a)]) => -a - 1,
        ("arithmetic-shift", [Integer(a), Integer(b)]) if b >= zero => a * two_to(index(b)?),
        ("arithmetic-shift", [Integer(a), Integer(b)]) => {
            let divisor = two_to(index(&-b)?);
            (a - modulo(a, &divisor)) / divisor
        }
        ("integer-length", [Integer(a)]) => {
            (0..a.bits()).rfind(|&at| a.bit(at) != (a < zero)).map_or(0, |at| at + 1).into()
        }
        ("bit-count", [Integer(a)]) if a >= zero => format!("{a:b}").matches('1').count().into(),
        ("modulo", [Integer(a), Integer(b)]) if b != zero => modulo(a, b),
        ("abs", [Integer(a)]) => a.max(&-a).clone(),
        ("min", [Integer(a), Integer(b)]) => a.min(b).clone(),
        ("max", [Integer(a), Integer(b)]) => a.max(b).clone(),
        ("expt", [Integer(a), Integer(b)]) => (0..index(b)?).map(|_| a).product(),
        ("float->bits", [Float(x)]) => x.0.to_bits().into(),
        ("float32->bits", [Float(x)]) => (x.0 as f32).to_bits().into(),
        ("string-code", [String(a), Integer(at)]) => u32::from(a.chars().nth(index(at)?)?).into(),
        _ => return None,
    })))
}

/// The result of arithmetic, which is never a signalling NaN.
pub fn quiet<'p>(x: f64) -> Datum<'p> {
    Datum::float(if x.is_nan() { f64::NAN } else { x })
}

pub fn on_floats<'p>(name: &str, operands: &[Literal]) -> Option<Datum<'p>> {
    Some(match (name, operands) {
        ("abs", [Float(x)]) => Datum::float(x.0.copysign(1.0)),
        ("min" | "max", [Float(a), Float(b)]) if a.0.is_nan() || b.0.is_nan() => quiet(f64::NAN),
        ("min" | "max", [Float(a), Float(b)]) => {
            let is_less = a.0 < b.0 || a.0 == b.0 && a.0.is_sign_negative();
            Base(Float(if is_less == (name == "min") { *a } else { *b }))
        }
        ("expt", [Float(a), Float(b)]) => quiet(a.0.powf(b.0)),
        ("truncate", [Float(x)]) => quiet(x.0.abs().floor().copysign(x.0)),
        ("round", [Float(x)]) => quiet(format!("{:.0}", x.0).parse().ok()?),
        ("ceiling", [Float(x)]) => quiet(-(-x.0).floor()),
        ("sin", [Float(x)]) => quiet(x.0.sin()),
        ("cos", [Float(x)]) => quiet(x.0.cos()),
        ("atan", [Float(x)]) => quiet(x.0.atan()),
        ("exp", [Float(x)]) => quiet(x.0.exp()),
        ("log", [Float(x)]) => quiet(x.0.ln()),
        ("bits->float", [Integer(n)]) => Datum::float(f64::from_bits(n.try_into().ok()?)),
        ("bits->float32", [Integer(n)]) => quiet(f32::from_bits(n.try_into().ok()?).into()),
        ("code->string", [Integer(n)]) => {
            Datum::string(&char::from_u32(n.try_into().ok()?)?.to_string())
        }
        ("string->float", [String(text)]) => number(text).map_or(Base(Boolean(false)), quiet),
        _ => return None,
    })
}

fn number(text: &str) -> Option<f64> {
    let is_word = text.chars().all(|it| it.is_ascii_alphanumeric() || "+-.".contains(it));
    match &form::read(Some(text).filter(|_| is_word)?)[..] {
        [Form::Literal(Integer(n))] => n.to_string().parse().ok(),
        [Form::Literal(Float(x))] => Some(x.0),
        _ => None,
    }
}

/// It reads all before it writes, so overlapping does not matter.
fn copy<'p, T: Clone>(
    [to, from]: [&RefCell<Vec<T>>; 2],
    [at, start, end]: [&BigInt; 3],
) -> Option<Datum<'p>> {
    let items = from.borrow().get(index(start)?..index(end)?)?.to_vec();
    to.borrow_mut().get_mut(index(at)?..)?.get_mut(..items.len())?.clone_from_slice(&items);
    Some(Base(Void))
}

pub fn on_copies<'p>(name: &str, operands: &[Datum<'p>]) -> Option<Datum<'p>> {
    Some(match (name, operands) {
        ("take", [List(items), Base(Integer(n))]) => List(items.get(..index(n)?)?.into()),
        ("drop", [List(items), Base(Integer(n))]) => List(items.get(index(n)?..)?.into()),
        ("string-append*", [List(items)]) => {
            let text = |it: &_| if let Base(String(it)) = it { Some(it.to_string()) } else { None };
            Datum::string(&items.iter().map(text).collect::<Option<std::string::String>>()?)
        }
        ("list->vector", [List(items)]) => Vector(Rc::new(RefCell::new(items.to_vec()))),
        ("vector->list", [Vector(places)]) => List(places.borrow()[..].into()),
        ("hash-keys", [Hash(table)]) => {
            List(table.borrow().iter().map(|it| it.0.clone()).collect())
        }
        ("hash-copy", [Hash(table)]) => Hash(Rc::new(RefCell::clone(table))),
        (_, [to, Base(Integer(at)), from, Base(Integer(start)), Base(Integer(end))]) => {
            match (name, to, from) {
                ("vector-copy!", Vector(to), Vector(from)) => copy([to, from], [at, start, end])?,
                ("bytes-copy!", Bytes(to), Bytes(from)) => copy([to, from], [at, start, end])?,
                _ => return None,
            }
        }
        _ => return None,
    })
}

pub fn on_bytes<'p>(name: &str, operands: &[Datum<'p>]) -> Option<Datum<'p>> {
    if let ("make-bytes", [Base(Integer(size)), Base(Integer(fill))]) = (name, operands) {
        return Some(Bytes(Rc::new(RefCell::new(vec![fill.try_into().ok()?; index(size)?]))));
    }
    let [Bytes(cells), rest @ ..] = operands else { return None };
    let natural = |it: &_| if let Base(Integer(n)) = it { u128::try_from(n).ok() } else { None };
    let (at, size, stored) =
        match (name, &rest.iter().map(natural).collect::<Option<Vec<_>>>()?[..]) {
            ("bytes-length", []) => return Some(Datum::integer(cells.borrow().len())),
            ("bytes-ref", &[at]) => (at, 1, None),
            ("bytes-set!", &[at, n]) => (at, 1, Some(n)),
            ("bytes-load", &[at, size @ (1 | 2 | 4 | 8)]) => (at, size as usize, None),
            ("bytes-store!", &[at, size @ (1 | 2 | 4 | 8), n]) => (at, size as usize, Some(n)),
            _ => return None,
        };
    let mut cells = cells.borrow_mut();
    let window = cells.get_mut(usize::try_from(at).ok()?..)?.get_mut(..size)?;
    match stored {
        None => Some(Datum::integer(window.iter().rfold(0, |n, &it| 256 * n + u128::from(it)))),
        Some(n) => (n >> (8 * size) == 0).then(|| {
            window.copy_from_slice(&n.to_le_bytes()[..size]);
            Base(Void)
        }),
    }
}
