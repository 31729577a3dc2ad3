//! The top level of a residual program.

use semt_core::collections::{Map, OrderedMap, Set};
use semt_core::ir::anf::Body;
use semt_core::ir::names::Namespace;
use semt_core::ir::*;
use semt_core::read::{HIDABLE, KEYWORDS};

use super::nesting::Nesting;
use super::titles;
use super::transcription::Transcriber;
use crate::Evaluator;
use crate::pieces::PieceId;
use crate::specialiser::Graph;

pub(crate) struct Writer<'p> {
    pub(super) evaluator: &'p Evaluator<'p>,
    pub(super) symbols: Symbols,
    pub(super) definitions: Table<DefinitionId, Definition<Body>>,
    /// How many of those are the evaluator's own.
    kept: usize,
    function_names: Namespace,
    record_names: Namespace,
    new_records: Vec<RecordId>,
    /// The records that carry several results, by their number.
    tuples: Map<usize, RecordId>,
    /// The record for each variant, and the one that it stands for.
    variants: OrderedMap<PieceId, (RecordId, RecordId)>,
    pub(super) mentioned: Set<RecordId>,
}

impl<'p> Writer<'p> {
    /// With `keeps_evaluator`, the program has the evaluator's functions too.
    pub(crate) fn new(evaluator: &'p Evaluator<'p>, keeps_evaluator: bool) -> Self {
        let Program { symbols, definitions, main, .. } = evaluator.program;
        let words = HIDABLE.into_iter().chain(KEYWORDS).chain(["main", "else"]);
        let words = words
            .chain(symbols.features.reserved_primitives().map(|primitive| primitive.name()))
            .map(Name::from);
        // A program that lacks these may have functions with their names.
        let is_control = |word: &str| ["reset", "shift", "choose"].contains(&word);
        let words = words
            .filter(|word| !is_control(word) || symbols.features.words().any(|it| it == &**word));
        let mut function_names =
            Namespace::from_iter(words.chain(symbols.externs.values().map(|it| it.name.clone())));
        let keep = |(id, definition): (DefinitionId, &Definition<Body>)| {
            let mut function = definition.function.clone();
            function.annotations.atomic |= id == *main;
            Definition {
                name: function_names.fresh(if id == *main {
                    "interpret"
                } else {
                    &definition.name
                }),
                function,
            }
        };
        let definitions: Table<_, _> =
            definitions.iter().filter(|_| keeps_evaluator).map(keep).collect();
        let named = evaluator.habits.values().filter_map(|it| it.function.annotations.name.clone());
        let types = symbols
            .records
            .values()
            .map(|it| &it.name)
            .chain(symbols.data.values().map(|it| &it.name));
        let (new_records, tuples, variants, mentioned) = Default::default();
        Self {
            evaluator,
            symbols: symbols.clone(),
            kept: definitions.len(),
            definitions,
            function_names,
            record_names: types.cloned().chain(named).collect(),
            new_records,
            tuples,
            variants,
            mentioned,
        }
    }

    /// Adds a function with about this name. Only one may ask for `main`.
    pub(super) fn define(&mut self, wanted: &str, function: Function<Body>) -> DefinitionId {
        let name = if wanted == "main" { wanted.into() } else { self.function_names.fresh(wanted) };
        self.definitions.push(Definition { name, function })
    }

    /// Adds the functions of a graph, and gives its entry.
    pub(crate) fn write(&mut self, graph: &Graph, name: &str) -> DefinitionId {
        let (nesting, first) = (Nesting::new(graph, self.evaluator), self.definitions.len());
        for (&id, nested) in &nesting.functions {
            let mut function = Transcriber::new(self, graph, &nesting, first).function(id);
            if id == graph.entry {
                let declared = self.evaluator.main().parameters.iter().rev();
                function
                    .parameters
                    .iter_mut()
                    .rev()
                    .zip(declared)
                    .for_each(|(it, declared)| it.ty = declared.ty);
                self.define(name, function);
            } else {
                function.annotations.atomic = nested.is_atomic;
                let title =
                    titles::of_function(self.evaluator.program, graph, graph.pieces[id].title);
                self.definitions
                    .push(Definition { name: self.function_names.fresh(&title), function });
            }
        }
        DefinitionId::new(first)
    }

    fn declare(&mut self, name: Name, fields: impl Iterator<Item = Name>) -> RecordId {
        let mut names = Namespace::default();
        let fields =
            fields.map(|name| Field { name: Some(names.fresh(&name)), ty: None }).collect();
        let record = self.symbols.records.push(Record { name, fields, role: RecordRole::Declared });
        self.new_records.push(record);
        record
    }

    pub(super) fn tuple(&mut self, arity: usize) -> RecordId {
        if !self.tuples.contains_key(&arity) {
            let name = self.record_names.fresh(&format!("Results{arity}"));
            let record = self.declare(name, std::iter::repeat_n("result".into(), arity));
            self.tuples.insert(arity, record);
        }
        self.tuples[&arity]
    }

    pub(super) fn variant(
        &mut self,
        id: PieceId,
        original: RecordId,
        fields: impl Iterator<Item = Name>,
    ) -> RecordId {
        if !self.variants.contains_key(&id) {
            let name = self.record_names.fresh_numbered(&self.symbols.records[original].name);
            let record = self.declare(name, fields);
            self.variants.insert(id, (record, original));
        }
        self.variants[&id].0
    }

    /// The record that each variant stands for.
    pub(crate) fn variants(&self) -> Map<RecordId, RecordId> {
        self.variants.values().copied().collect()
    }

    pub(crate) fn finish(self, main: DefinitionId) -> Program<Body> {
        let Self { evaluator, symbols, definitions, kept, new_records, mentioned, .. } = self;
        let is_declaration = |item: &Item| match *item {
            Item::Struct(record) if symbols.records[record].role == RecordRole::Raised => {
                kept > 0 || mentioned.contains(&record)
            }
            other => !matches!(other, Item::Definition(_)),
        };
        let others = (kept..definitions.len()).chain(0..kept).map(DefinitionId::new);
        let functions = [main].into_iter().chain(others.filter(|&id| id != main));
        let items = (evaluator.program.items.iter().copied().filter(is_declaration))
            .chain(new_records.into_iter().map(Item::Struct))
            .chain(functions.map(Item::Definition))
            .collect();
        Program { symbols, definitions, items, main }
    }
}
