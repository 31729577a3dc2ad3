//! The simpler neighbours of an input.

use semt_core::ir::{Literal, Type};

use super::grammar::Grammar;
use super::literals::NAMES;
use super::{Input, Sample};

pub(crate) const MOST_SHRINKING_ATTEMPTS: u32 = 20_000;

impl Sample {
    /// Moves to a simpler neighbour for as long as one still fails.
    pub(crate) fn shrunk(mut self, grammar: &Grammar, fails: impl Fn(&Self) -> bool) -> Self {
        let mut attempts = 0..MOST_SHRINKING_ATTEMPTS;
        while let Some((simpler, _)) =
            self.simpler(grammar).into_iter().zip(&mut attempts).find(|(it, _)| fails(it))
        {
            self = simpler;
        }
        self
    }

    fn simpler(&self, grammar: &Grammar) -> Vec<Self> {
        let Self { inputs, draws } = self;
        let with_draw =
            move |at: usize, draw: &[usize]| [&draws[..at], draw, &draws[at + 1..]].concat();
        let lower = (0..draws.len()).flat_map(move |at| {
            [with_draw(at, &[])]
                .into_iter()
                .chain((0..draws[at]).map(move |it| with_draw(at, &[it])))
        });
        let simpler = simpler_lists(grammar, &grammar.parameters, inputs).into_iter();
        (simpler.map(|inputs| Self { inputs, draws: draws.clone() }))
            .chain(lower.map(|draws| Self { inputs: inputs.clone(), draws }))
            .collect()
    }
}

fn simpler_lists(grammar: &Grammar, types: &[Type], inputs: &[Input]) -> Vec<Vec<Input>> {
    let at = |position: usize| {
        let replace =
            move |simpler| [&inputs[..position], &[simpler], &inputs[position + 1..]].concat();
        simpler(grammar, types[position], &inputs[position]).into_iter().map(replace)
    };
    (0..inputs.len()).flat_map(at).collect()
}

/// The boldest come first: a leaf, a part in place of the whole, and then simpler parts.
fn simpler(grammar: &Grammar, ty: Type, input: &Input) -> Vec<Input> {
    let leaves = grammar.heads(ty).iter().take_while(|head| head.0 == 1).take(3);
    let leaves = leaves.map(|head| Input::leaf(head.1));
    let in_place_of_whole = |parts: &[Input]| {
        let parts = parts.iter().flat_map(|part| [part].into_iter().chain(part.parts()));
        parts.filter(|part| part.has_type(grammar, ty)).cloned().collect::<Vec<_>>()
    };
    let mut candidates = match input {
        Input::Literal(Literal::Integer(n)) => {
            [0.into(), n / 2, n - n.clone().clamp((-1).into(), 1.into())]
                .map(Literal::Integer)
                .map(Input::Literal)
                .into()
        }
        Input::Literal(Literal::Float(x)) => {
            simpler_floats(x.0).into_iter().map(Input::float).collect()
        }
        Input::Literal(Literal::String(text)) => simpler_strings(text)
            .into_iter()
            .map(|it| Input::Literal(Literal::String(it.into())))
            .collect(),
        Input::Literal(_) => vec![Input::leaf(input.head())],
        Input::Record(_, parts) | Input::List(parts) if parts.is_empty() => Vec::new(),
        Input::Record(record, fields) => {
            let inside = simpler_lists(grammar, &grammar.fields[*record], fields).into_iter();
            leaves
                .chain(in_place_of_whole(fields))
                .chain(inside.map(|fields| Input::Record(*record, fields)))
                .collect()
        }
        Input::List(items) => {
            let shorter = (0..items.len()).map(|at| [&items[..at], &items[at + 1..]].concat());
            let inside = simpler_lists(grammar, &vec![grammar.items[&ty]; items.len()], items);
            let lists = shorter.chain(inside).map(Input::List);
            leaves.chain(in_place_of_whole(items)).chain(lists).collect()
        }
    };
    candidates.retain(|candidate| candidate != input);
    candidates
}

/// Whole numbers that are nearer to zero, and 1.0 for any float but a zero.
fn simpler_floats(x: f64) -> Vec<f64> {
    let mut simpler = if x == 0.0 { vec![0.0] } else { vec![0.0, 1.0] };
    if x.is_finite() && x.abs() > 1.0 {
        simpler.extend([x.abs().sqrt().copysign(x), x / 2.0, x - x.signum(), x].map(f64::trunc));
    }
    simpler
}

/// The first name, and else each half and each string with one character less.
fn simpler_strings(text: &str) -> Vec<String> {
    let (characters, first) = (Vec::from_iter(text.chars()), NAMES[0].to_owned());
    let (front, back) = characters.split_at(characters.len() / 2);
    let without = |at: usize| characters[..at].iter().chain(&characters[at + 1..]).collect();
    let shorter =
        [front, back].map(String::from_iter).into_iter().chain((0..characters.len()).map(without));
    [first].into_iter().chain(shorter.filter(|_| characters.len() > 1)).collect()
}
