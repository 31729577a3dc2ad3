//! The stepper: one page that holds a whole run as JSON, and the script that shows it.

use std::collections::HashMap;

use semt_core::ir::{Field, Id, Label, Name, RecordRole};
use semt_core::{Derivation, Stage};
use semt_runtime::Value;
use semt_runtime::internal::identity;
use semt_views::notation::{Piece, Template};
use semt_views::rules::{Rule, Word};
use semt_views::stepping::Presented;
use serde_json::{Value as Json, json};

use super::Run;
use crate::typeset::{arrow, sections};

/// Past these the page shows `…`, so that no run makes it too large to open.
const MOST_NODES: usize = 400_000;
const MOST_NODES_IN_ONE_VALUE: usize = 20_000;
const LONGEST_LEAF: usize = 200;
const LONGEST_RESULT: usize = 20_000;

/// Every value of a run, each part once: consecutive configurations share almost everything.
struct Nodes<'p> {
    presented: &'p Presented,
    /// A leaf is its text. Anything else is the position of its shape, and then its fields.
    nodes: Vec<Json>,
    /// Holding a value keeps its identity from being reused.
    known: HashMap<u64, (usize, Value)>,
    /// The names of records and of their fields.
    shapes: Vec<Json>,
    shape_positions: HashMap<(String, Vec<Name>), usize>,
}

impl Nodes<'_> {
    fn add(&mut self, value: &Value) -> usize {
        let (mut pending, room) =
            (Vec::new(), MOST_NODES.min(self.nodes.len() + MOST_NODES_IN_ONE_VALUE));
        let root = self.reserve(value, room, &mut pending);
        let mut next = 0;
        while let Some((position, value)) = pending.get(next).cloned() {
            let (names, fields): (Vec<Name>, Vec<Value>) = match value.record_name() {
                Some(_) => (Vec::new(), value.fields()),
                None => self.presented.interpreter.captures(&value).into_iter().unzip(),
            };
            self.nodes[position] = match value
                .record_name()
                .or(value.is_function().then_some("fun"))
            {
                Some(name) => {
                    let shape = self.shape(name, names);
                    [shape]
                        .into_iter()
                        .chain(fields.iter().map(|field| self.reserve(field, room, &mut pending)))
                        .collect()
                }
                None if let Some(notation) = &self.presented.notation => {
                    notation.start(&value, LONGEST_LEAF).into()
                }
                None => value.shortened(LONGEST_LEAF).into(),
            };
            next += 1;
        }
        root
    }

    fn reserve(&mut self, value: &Value, room: usize, pending: &mut Vec<(usize, Value)>) -> usize {
        match self.known.get(&identity(value)) {
            Some(&(position, _)) => position,
            None if self.nodes.len() >= room => 0,
            None => {
                pending.push((self.nodes.len(), value.clone()));
                self.known.insert(identity(value), (self.nodes.len(), value.clone()));
                self.nodes.push(Json::Null);
                self.nodes.len() - 1
            }
        }
    }

    fn shape(&mut self, name: &str, captures: Vec<Name>) -> usize {
        let describe = |(_, captures): &(String, Vec<Name>)| {
            let record = self
                .presented
                .machine
                .symbols
                .records
                .values()
                .find(|record| *record.name == *name);
            let field = |field: &Field| field.name.as_deref().unwrap_or("").to_owned();
            let fields: Vec<String> = match record {
                Some(record) => record.fields.iter().map(field).collect(),
                None => captures.iter().map(ToString::to_string).collect(),
            };
            let is_frame = record
                .is_some_and(|record| matches!(record.role, RecordRole::Frame | RecordRole::Halt));
            let notation = self.presented.notation.as_ref().filter(|_| record.is_some());
            let template = notation.map(|it| template(&it.record(name, fields.len())));
            self.shapes.push(
                json!({ "name": name, "fields": fields, "frame": is_frame, "template": template }),
            );
            self.shapes.len() - 1
        };
        *self.shape_positions.entry((name.to_owned(), captures)).or_insert_with_key(describe)
    }
}

fn word(word: &Word) -> Json {
    json!([format!("{:?}", word.style).to_lowercase(), word.text])
}

fn phrase(words: &[Word]) -> Json {
    words.iter().map(word).collect()
}

fn template(Template { pieces, precedence }: &Template) -> Json {
    let piece = |piece: &Piece| match piece {
        Piece::Word(it) => word(it),
        Piece::Hole(field, place) => json!({ "field": field, "place": place.0 }),
    };
    json!({ "pieces": pieces.iter().map(piece).collect::<Json>(), "precedence": precedence.0 })
}

pub(super) fn page(run: &mut Run<'_>, derivation: &Derivation, compress: bool) -> String {
    let (source, presented) = (run.source, run.presented);
    let Presented { machine, rules, notation, .. } = presented;
    let mut nodes = Nodes {
        presented,
        nodes: vec!["…".into()],
        known: HashMap::new(),
        shapes: Vec::new(),
        shape_positions: HashMap::new(),
    };
    let mut steps = Vec::new();
    while let Some(step) = run.next() {
        let arguments: Vec<usize> =
            step.from.arguments.iter().map(|value| nodes.add(value)).collect();
        let mut row = vec![json!(step.from.mode.index()), json!(step.rule)];
        row.extend([json!(step.from.depth), json!(arguments)]);
        row.extend(run.choices(&step).map(Json::from));
        steps.push(row);
    }

    // The page shows the included files after the main one.
    let idl = match source.included_paths().next() {
        Some(_) => semt_core::source::Span { end: source.text().len() as u32, ..source.idl() },
        None => source.idl(),
    };
    let line = |label: Label| source.line_of_whole(machine.symbols.span(label).start);
    let rule = |rule: &Rule| {
        let conditions: Json = rule.conditions.iter().map(|condition| phrase(condition)).collect();
        let (left, right) = (phrase(&rule.left), phrase(&rule.right));
        json!({ "name": rule.name, "left": left, "arrow": arrow(rule), "right": right, "conditions": conditions, "line": line(rule.result) })
    };
    let mode = |definition: &semt_core::ir::Definition<_>| {
        let parameters: Vec<&str> = definition
            .function
            .parameters
            .iter()
            .map(|it| &*machine.symbols.vars[it.var].name)
            .collect();
        let name = &*definition.name;
        let template = notation.as_ref().map(|it| template(&it.mode(name, parameters.len())));
        json!({ "name": name, "parameters": parameters, "template": template })
    };
    let section = |(title, section): (&str, Vec<&Rule>)| {
        json!([title, section.iter().map(|rule| &rule.name).collect::<Vec<_>>()])
    };
    let stages = Stage::ALL.into_iter().chain(compress.then_some(Stage::Compressed));
    let data = json!({
        "title": std::path::Path::new(source.name()).file_name().unwrap_or_default().to_string_lossy(),
        "source": source.slice(idl),
        "firstLine": source.line(idl.start),
        "stages": stages.map(|stage| json!([stage.name(), derivation.text(stage)])).collect::<Json>(),
        "rules": rules.rules.iter().map(rule).collect::<Json>(),
        "sections": sections(rules).into_iter().map(section).collect::<Json>(),
        "modes": machine.definitions.values().map(mode).collect::<Json>(),
        "steps": steps,
        "ending": run.summary(Some(LONGEST_RESULT)),
        "shapes": nodes.shapes,
        "nodes": nodes.nodes,
    });
    // With no `<` in it, nothing in the data can close its element.
    let data = data.to_string().replace('<', "\\u003c");
    format!(
        include_str!("page.html"),
        style = include_str!("page.css"),
        script = include_str!("page.js"),
        data = data
    )
}
