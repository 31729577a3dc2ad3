//! `map` and its kin, as loops of Rust's.

use semt_core::ir::Literal;

use super::datum::Datum;
use super::{Direct, Failure, Outcome};

impl<'p> Direct<'p> {
    pub(super) fn over_list(&mut self, word: &str, mut operands: Vec<Datum<'p>>) -> Outcome<'p> {
        let Some(Datum::List(items)) = operands.pop() else { return Err(Failure::Fault) };
        let (function, mut so_far, mut kept) = (operands.remove(0), operands.pop(), Vec::new());
        for item in items.iter() {
            let operands = [item.clone()].into_iter().chain(so_far.take()).collect();
            match (word, self.apply(function.clone(), operands)?) {
                ("map" | "for-each", result) => kept.push(result),
                ("foldl", result) => so_far = Some(result),
                ("filter", Datum::Base(Literal::Boolean(keeps))) => {
                    kept.extend(keeps.then(|| item.clone()))
                }
                (_, Datum::Base(Literal::Boolean(truth))) if truth == (word == "ormap") => {
                    return Ok(Datum::boolean(truth));
                }
                (_, Datum::Base(Literal::Boolean(_))) => {}
                _ => return Err(Failure::Fault),
            }
        }
        Ok(match word {
            "map" | "filter" => Datum::List(kept.into()),
            "for-each" => Datum::Base(Literal::Void),
            _ => so_far.unwrap_or(Datum::boolean(word == "andmap")),
        })
    }
}
