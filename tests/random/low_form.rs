//! The low form is well formed after each pass, and its text says all that there is to say of it.

use std::collections::HashMap;

use semt_core::ir::Id;
use semt_lower::ir::{self, FrameId, Legend, Local, Unit};
use semt_lower::{Dump, Pipeline};

use crate::sample::Sample;

/// Checks both engines.
pub fn check(Sample { source, derivation, .. }: &Sample) {
    Pipeline::default().verifying().dump_all(&read_back).engines(source, derivation);
}

/// Asserts that printing and parsing give the same unit. That is slow, so it looks at the form
/// only as it starts and as it ends.
fn read_back(dump: &Dump<'_>) {
    if ["lower", "ownership"].contains(&dump.pass) {
        let text = ir::print(dump.unit, dump.legend);
        let (unit, legend) = ir::parse(&text).unwrap_or_else(|error| panic!("{error}\n{text}"));
        assert_eq!(ir::print(&unit, &legend), text);
        assert_eq!(structure(&unit, &legend), structure(dump.unit, dump.legend), "{text}");
    }
}

/// Describes a unit without the help of its printer. This is its `Debug` form, in which ids are
/// renumbered in the order of their first mention, and are followed by what they stand for.
fn structure(unit: &Unit, legend: &Legend) -> String {
    let functions =
        Vec::from_iter(unit.reachable().into_iter().map(|id| (id, &unit.functions[id])));
    let text = format!("{:?}", (unit.is_counted, &unit.entries, functions));
    let meaning = |class: &str, number: usize| {
        Some(match class {
            "Local(" => format!("{:?}", unit.locals[Local::new(number)]),
            "FrameId(" => format!("{:?}", unit.frames[FrameId::new(number)]),
            "FunctionId(" | "JoinId(" => String::new(),
            "ExternId(" => legend.externs[Id::new(number)].to_string(),
            "ShortString(" => legend.pool.words[number].to_string(),
            "LongString(" | "BigInteger(" | "BigFloat(" => legend.pool.literals[number].to_string(),
            "tag: " | "Unit(" => match u16::try_from(number).unwrap() {
                tag if tag < semt_runtime::internal::tag::FIRST_SHAPE => tag.to_string(),
                tag => format!("{:?}", (&legend.records[&tag], unit.host_tags.contains(&tag))),
            },
            _ => return None,
        })
    };
    let (mut described, mut numbers, mut rest) = (String::new(), HashMap::new(), &text[..]);
    while let Some(start) = rest.find(|c: char| c.is_ascii_digit()) {
        let (before, from) = rest.split_at(start);
        let (digits, after) = from.split_at(from.find(|c: char| !c.is_ascii_digit()).unwrap());
        let class = &before[before
            .trim_end_matches(['(', ':', ' '])
            .trim_end_matches(char::is_alphabetic)
            .len()..];
        described += before;
        match digits.parse().ok().and_then(|number| meaning(class, number)) {
            Some(meaning) => {
                let next = numbers.len();
                described +=
                    &format!("{} {meaning}", numbers.entry((class, digits)).or_insert(next));
            }
            None => described += digits,
        }
        rest = after;
    }
    described + rest
}
