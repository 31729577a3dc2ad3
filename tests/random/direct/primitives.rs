//! The primitives. `None` is a fault.

use std::cell::RefCell;
use std::cmp::Ordering::{self, Equal, Greater, Less};
use std::rc::Rc;

use semt_core::ir::Literal::{self, Boolean, Float, Integer, String, Void};
use semt_runtime::BigInt;

use super::datum::Datum::{self, Base, Box, Hash, List, Vector};
use super::practical;

/// As [`compute`], but a primitive that this file does not know must not pass for one that faults.
pub fn call<'p>(name: &str, operands: &[Datum<'p>]) -> Option<Datum<'p>> {
    let is_known = || {
        let sources = [include_str!("primitives.rs"), include_str!("practical.rs")];
        sources.iter().any(|source| source.contains(&format!("{name:?}")))
    };
    let result = compute(name, operands);
    assert!(result.is_some() || is_known(), "`{name}` has no meaning in `{}`", file!());
    result
}

pub fn compute<'p>(name: &str, operands: &[Datum<'p>]) -> Option<Datum<'p>> {
    let literal =
        |operand: &Datum<'_>| if let Base(it) = operand { Some(it.clone()) } else { None };
    let literals: Option<Vec<Literal>> = operands.iter().map(literal).collect();
    let on_literals = [on_numbers, on_strings, practical::on_integers, practical::on_floats];
    (literals.and_then(|all| on_literals.iter().find_map(|meaning| meaning(name, &all))))
        .or_else(|| on_anything(name, operands))
        .or_else(|| on_lists(name, operands))
        .or_else(|| on_state(name, operands))
        .or_else(|| practical::on_copies(name, operands))
        .or_else(|| practical::on_bytes(name, operands))
}

pub fn index(n: &BigInt) -> Option<usize> {
    n.try_into().ok()
}

fn on_numbers<'p>(name: &str, operands: &[Literal]) -> Option<Datum<'p>> {
    Some(match (name, operands) {
        ("+", [Integer(a), Integer(b)]) => Datum::integer(a + b),
        ("-", [Integer(a), Integer(b)]) => Datum::integer(a - b),
        ("*", [Integer(a), Integer(b)]) => Datum::integer(a * b),
        ("/", [Integer(a), Integer(b)]) if *b != BigInt::ZERO => Datum::integer(a / b),
        ("remainder", [Integer(a), Integer(b)]) if *b != BigInt::ZERO => Datum::integer(a % b),
        ("neg", [Integer(a)]) => Datum::integer(-a),
        ("+", [Float(a), Float(b)]) => Datum::float(a.0 + b.0),
        ("-", [Float(a), Float(b)]) => Datum::float(a.0 - b.0),
        ("*", [Float(a), Float(b)]) => Datum::float(a.0 * b.0),
        ("/", [Float(a), Float(b)]) => Datum::float(a.0 / b.0),
        ("neg", [Float(a)]) => Datum::float(-a.0),
        ("sqrt", [Float(a)]) => Datum::float(a.0.sqrt()),
        ("floor", [Float(a)]) => practical::quiet(a.0.floor()),
        ("exact->inexact", [Integer(a)]) => Datum::float(a.to_string().parse().ok()?),
        ("inexact->exact", [Float(a)]) if a.0 == a.0.floor() => {
            Base(Integer(format!("{:.0}", a.0).parse().ok()?))
        }
        ("exact->inexact", [same @ Float(_)]) | ("inexact->exact", [same @ Integer(_)]) => {
            Base(same.clone())
        }
        ("number->string", [n @ (Integer(_) | Float(_))]) => Datum::string(&n.to_string()),
        (_, [Integer(a), Integer(b)]) => Datum::boolean(holds(name, a.partial_cmp(b))?),
        (_, [Float(a), Float(b)]) => Datum::boolean(holds(name, a.0.partial_cmp(&b.0))?),
        _ => return None,
    })
}

fn holds(comparison: &str, order: Option<Ordering>) -> Option<bool> {
    let wanted: &[Ordering] = match comparison {
        "=" => &[Equal],
        "<" => &[Less],
        ">" => &[Greater],
        "<=" => &[Less, Equal],
        ">=" => &[Greater, Equal],
        _ => return None,
    };
    Some(order.is_some_and(|order| wanted.contains(&order)))
}

fn on_strings<'p>(name: &str, operands: &[Literal]) -> Option<Datum<'p>> {
    Some(match (name, operands) {
        ("string-append", [String(a), String(b)]) => Datum::string(&format!("{a}{b}")),
        ("string-length", [String(a)]) => Datum::integer(a.chars().count()),
        ("string=?", [String(a), String(b)]) => Datum::boolean(a == b),
        ("string<?", [String(a), String(b)]) => Datum::boolean(a.chars().lt(b.chars())),
        ("string->number", [String(a)]) => Base(a.parse().map_or(Boolean(false), Integer)),
        ("substring", [String(a), Integer(start), Integer(end)]) => {
            let characters = Vec::from_iter(a.chars());
            let part = characters.get(index(start)?..index(end)?)?;
            Datum::string(&std::string::String::from_iter(part))
        }
        _ => return None,
    })
}

fn on_anything<'p>(name: &str, operands: &[Datum<'p>]) -> Option<Datum<'p>> {
    Some(match (name, operands) {
        ("eq?", [Base(a), Base(b)]) => Datum::boolean(a == b),
        ("eq?", [Base(_), _] | [_, Base(_)]) => Datum::boolean(false),
        ("eq?", [a, b]) if a.address().or(b.address()).is_some() => {
            Datum::boolean(a.address() == b.address())
        }
        ("not", [Base(Boolean(a))]) => Datum::boolean(!a),
        ("and", [Base(Boolean(false)), _]) => Datum::boolean(false),
        ("or", [Base(Boolean(true)), _]) => Datum::boolean(true),
        ("and" | "or", [Base(Boolean(_)), second]) => second.clone(),
        ("void", []) => Base(Void),
        _ => return None,
    })
}

fn on_lists<'p>(name: &str, operands: &[Datum<'p>]) -> Option<Datum<'p>> {
    Some(match (name, operands) {
        ("cons", [first, List(rest)]) => {
            List([first].into_iter().chain(&**rest).cloned().collect())
        }
        ("length", [List(items)]) => Datum::integer(items.len()),
        ("reverse", [List(items)]) => List(items.iter().rev().cloned().collect()),
        ("append", [List(a), List(b)]) => List(a.iter().chain(&**b).cloned().collect()),
        ("list-ref", [List(items), Base(Integer(at))]) => items.get(index(at)?)?.clone(),
        _ => return None,
    })
}

fn on_state<'p>(name: &str, operands: &[Datum<'p>]) -> Option<Datum<'p>> {
    Some(match (name, operands) {
        ("box", [value]) => Box(Rc::new(RefCell::new(value.clone()))),
        ("unbox", [Box(place)]) => place.borrow().clone(),
        ("set-box!", [Box(place), value]) => {
            place.replace(value.clone());
            Base(Void)
        }
        ("make-vector", [Base(Integer(size)), fill]) => {
            Vector(Rc::new(RefCell::new(vec![fill.clone(); index(size)?])))
        }
        ("vector-length", [Vector(places)]) => Datum::integer(places.borrow().len()),
        ("vector-ref", [Vector(places), Base(Integer(at))]) => {
            places.borrow().get(index(at)?)?.clone()
        }
        ("vector-set!", [Vector(places), Base(Integer(at)), value]) => {
            *places.borrow_mut().get_mut(index(at)?)? = value.clone();
            Base(Void)
        }
        ("make-hash", []) => Hash(Rc::default()),
        ("hash-count", [Hash(table)]) => Datum::integer(table.borrow().len()),
        (_, [Hash(table), key, rest @ ..]) if is_key(key) => {
            let mut table = table.borrow_mut();
            let is_same = |own: &Datum<'p>| {
                matches!(on_anything("eq?", &[own.clone(), key.clone()]), Some(Base(Boolean(true))))
            };
            let found = table.iter().position(|entry| is_same(&entry.0));
            match (name, rest) {
                ("hash-ref", [default]) => found.map_or(default, |at| &table[at].1).clone(),
                ("hash-has-key?", []) => Datum::boolean(found.is_some()),
                ("hash-set!", [value]) => {
                    match found {
                        Some(at) => table[at].1 = value.clone(),
                        None => table.push((key.clone(), value.clone())),
                    }
                    Base(Void)
                }
                ("hash-remove!", []) => {
                    table.retain(|entry| !is_same(&entry.0));
                    Base(Void)
                }
                _ => return None,
            }
        }
        _ => return None,
    })
}

fn is_key(datum: &Datum<'_>) -> bool {
    matches!(datum, Base(literal) if *literal != Void) || datum.address().is_some()
}
