//! Writes the top level of a residual program: its functions, and the records that they need.

use semt_core::collections::{Map, OrderedMap, Set};
use semt_core::ir::anf::Body;
use semt_core::ir::names::Namespace;
use semt_core::ir::*;
use semt_core::read::{HIDABLE, KEYWORDS};

use super::Graph;
use super::blocks::BlockId;
use super::names;
use super::structuring::Structure;
use super::transcription::Transcriber;
use crate::attempts::Job;
use crate::domain::values::ValueId;

/// A residual program, with what the writer knows of its records.
pub(crate) struct Written {
    pub(crate) program: Program<Body>,
    /// This has the record that each specialised constructor stands for.
    pub(super) constructors: Map<RecordId, RecordId>,
    /// The commands with these labels build parts of the static arguments, for these variables of the graph.
    pub(crate) inputs: Map<Label, ValueId>,
}

pub(crate) struct Writer<'p> {
    pub(super) job: Job<'p>,
    pub(super) symbols: Symbols,
    pub(super) definitions: Table<DefinitionId, Definition<Body>>,
    /// The first definitions are the evaluator's own, and there are this many.
    kept: usize,
    function_names: Namespace,
    record_names: Namespace,
    new_records: Vec<RecordId>,
    /// This has the record that carries each number of results.
    tuples: Map<usize, RecordId>,
    /// This has the record that is declared for each specialised constructor, and the one that it
    /// stands for.
    constructors: OrderedMap<BlockId, (RecordId, RecordId)>,
    pub(super) mentioned: Set<RecordId>,
    pub(super) inputs: Map<Label, ValueId>,
}

impl<'p> Writer<'p> {
    /// Starts a program. With `keeps_evaluator`, the program has the evaluator's functions too.
    pub(crate) fn new(job: Job<'p>, keeps_evaluator: bool) -> Self {
        let evaluator = job.evaluator;
        let Program { symbols, definitions, main, .. } = evaluator.program;
        let words = HIDABLE.into_iter().chain(KEYWORDS).chain(["main", "else"]);
        let words = words
            .chain(symbols.features.reserved_primitives().map(|primitive| primitive.name()))
            .map(Name::from);
        // These are keywords only in a program that uses them, and any other may have functions
        // with their names.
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
        let named =
            evaluator.summaries.values().filter_map(|it| it.function.annotations.name.clone());
        let types = symbols
            .records
            .values()
            .map(|it| &it.name)
            .chain(symbols.data.values().map(|it| &it.name));
        let (new_records, tuples, constructors, mentioned, inputs) = Default::default();
        Self {
            job,
            symbols: symbols.clone(),
            kept: definitions.len(),
            definitions,
            function_names,
            record_names: types.cloned().chain(named).collect(),
            new_records,
            tuples,
            constructors,
            mentioned,
            inputs,
        }
    }

    /// Adds a function whose name is like `wanted`. Only one function may ask for `main`.
    pub(super) fn define(&mut self, wanted: &str, function: Function<Body>) -> DefinitionId {
        let name = if wanted == "main" { wanted.into() } else { self.function_names.fresh(wanted) };
        self.definitions.push(Definition { name, function })
    }

    /// Adds the functions of a graph, and gives its entry.
    pub(crate) fn write(&mut self, graph: &Graph, name: &str) -> DefinitionId {
        let (structure, first) = (Structure::new(graph, self.job), self.definitions.len());
        for (&id, nested) in &structure.functions {
            let mut function = Transcriber::new(self, graph, &structure, first).function(id);
            if id == graph.entry {
                let declared = self.job.evaluator.main().parameters.iter().rev();
                function
                    .parameters
                    .iter_mut()
                    .rev()
                    .zip(declared)
                    .for_each(|(it, declared)| it.ty = declared.ty);
                self.define(name, function);
            } else {
                function.annotations.atomic = nested.is_atomic;
                let title = names::of_function(self.job, graph, graph.blocks[id].title);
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

    pub(super) fn constructor(
        &mut self,
        id: BlockId,
        original: RecordId,
        fields: impl Iterator<Item = Name>,
    ) -> RecordId {
        if !self.constructors.contains_key(&id) {
            let name = self.record_names.fresh_numbered(&self.symbols.records[original].name);
            let record = self.declare(name, fields);
            self.constructors.insert(id, (record, original));
        }
        self.constructors[&id].0
    }

    pub(crate) fn finish(self, main: DefinitionId) -> Written {
        let Self {
            job: Job { evaluator, .. },
            symbols,
            definitions,
            kept,
            new_records,
            mentioned,
            constructors,
            inputs,
            ..
        } = self;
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
        Written {
            program: Program { symbols, definitions, items, main },
            constructors: constructors.into_values().collect(),
            inputs,
        }
    }
}
