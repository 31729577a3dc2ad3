//! What tier 0 has seen, and what it concludes: which calls are hot, and which sites fetch syntax.

use semt_core::collections::Map;
use semt_core::ir::{Primitive, Table};
use semt_runtime::internal::tag;

use crate::bytecode::{Bytecode, Call, Callee, FunctionId, Instruction, Operator, Pc};
use crate::engine::Engine;
use crate::key::{Key, Role, Signature};
use crate::policy::Policy;
use crate::selector::Selector;
use crate::word::Raw;

pub(crate) struct Profile {
    counters: Map<Key, Counter>,
    functions: Table<FunctionId, Habits>,
    /// How many calls there have been since the last one of cold syntax.
    idle_calls: u32,
    /// Numbers the frames of tier 0. A frame keeps its number through tail calls.
    activations: u32,
    /// Nothing is hot for this many more calls.
    resting: u64,
}

#[derive(Default)]
struct Counter {
    calls: u32,
    /// The frame that made the last call. If it makes the next one too, that is a round of a loop.
    activation: u32,
    rounds: u32,
    /// How often the loop has been entered. Each entry costs time, so the next one waits longer.
    entries: u32,
}

#[derive(Default)]
struct Habits {
    calls: u32,
    /// Those of them that had no syntax, while tier 0 was idle.
    idle_calls: u32,
    /// How often each site has fetched.
    fetches: Map<Pc, u32>,
    /// The first term without fields that each site has given. One such term alone is a value, like nil.
    units: Map<Pc, Raw>,
    /// The sites that most calls fetch at.
    fetch_sites: Vec<Pc>,
    selectors: Vec<Selector>,
}

/// How a call goes on.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Heat {
    Cold,
    /// In the region of its key.
    Call,
    /// In a region that has the frames around it too.
    Loop,
}

impl Profile {
    pub(crate) fn new(program: &Bytecode) -> Self {
        let functions = program.functions.ids().map(|_| Habits::default()).collect();
        Self { counters: Map::default(), functions, idle_calls: 0, activations: 0, resting: 0 }
    }

    pub(crate) fn rest(&mut self, calls: u64) {
        self.resting = calls;
    }

    /// Counts a call that this frame of tier 0 has just made.
    #[inline]
    pub(crate) fn count(
        &mut self,
        policy: &Policy,
        function: FunctionId,
        Signature { key, role, .. }: Signature,
        activation: &mut u32,
    ) -> Heat {
        if self.resting > 0 {
            self.resting -= 1;
            return Heat::Cold;
        }
        let habits = &mut self.functions[function];
        habits.calls = habits.calls.saturating_add(1);
        self.idle_calls = self.idle_calls.saturating_add(1);
        if role == Role::Helper {
            let is_idle = self.idle_calls > policy.idle_calls;
            habits.idle_calls = habits.idle_calls.saturating_add(is_idle.into());
            return if is_idle && habits.idle_calls >= policy.hot {
                Heat::Call
            } else {
                Heat::Cold
            };
        }
        if self.counters.len() >= policy.most_counters {
            self.counters.clear();
        }
        if *activation == 0 {
            self.activations = self.activations.checked_add(1).unwrap_or(1);
            *activation = self.activations;
        }
        let counter = self.counters.entry(key).or_default();
        let is_round = std::mem::replace(&mut counter.activation, *activation) == *activation;
        counter.calls = counter.calls.saturating_add(1);
        counter.rounds += u32::from(is_round && role == Role::Fragment);
        let heat = match role {
            Role::ObjectCall(_) if counter.calls >= policy.hot => Heat::Call,
            Role::Fragment if is_round && counter.rounds >= policy.hot + counter.entries => {
                (counter.rounds, counter.entries) = (policy.hot - 1, counter.entries + 1);
                Heat::Loop
            }
            Role::Fragment if counter.calls >= policy.hot_fragment && counter.rounds == 0 => {
                Heat::Call
            }
            _ => Heat::Cold,
        };
        if heat == Heat::Cold {
            self.idle_calls = 0;
        }
        heat
    }

    /// Whether tier 0 has ever made a call with this key.
    pub(crate) fn has_met(&self, key: Key) -> bool {
        self.counters.contains_key(&key)
    }

    /// Keys are made of addresses, which other syntax may get once this has died.
    pub(crate) fn forget_keys(&mut self) {
        self.counters = Map::default();
    }

    #[inline]
    pub(crate) fn selectors(&self, function: FunctionId) -> &[Selector] {
        &self.functions[function].selectors
    }

    pub(crate) fn is_fetch_site(&self, function: FunctionId, pc: Pc) -> bool {
        self.functions[function].fetch_sites.contains(&pc)
    }

    /// Notes that a primitive has given a term without fields, such as an instruction without operands.
    pub(crate) fn note_unit(&mut self, engine: &Engine, id: FunctionId, pc: Pc, unit: Raw) {
        let habits = &mut self.functions[id];
        if *habits.units.entry(pc).or_insert(unit) != unit || habits.fetches.contains_key(&pc) {
            self.note_fetch(engine, id, pc);
        }
    }

    /// Notes that a call has given syntax, or has gone to a function that has selectors.
    pub(crate) fn note_fetch(&mut self, engine: &Engine, id: FunctionId, pc: Pc) {
        let (function, habits) = (&engine.program.functions[id], &mut self.functions[id]);
        let fetches = habits.fetches.entry(pc).or_default();
        *fetches = fetches.saturating_add(1);
        let is_due = *fetches >= engine.policy.least_fetches && fetches.is_power_of_two();
        let Instruction::Call(Call { operator, operands, .. }) = &function.code[pc as usize] else {
            return;
        };
        if !is_due || *fetches < habits.calls / 2 {
            return;
        }
        let to =
            |position: usize| Selector::to(function, engine.constants(), pc, operands[position]);
        let found: Vec<Selector> = match *operator {
            Operator::Named(Callee::Primitive(Primitive::Unbox)) => {
                to(0).and_then(|it| it.then(&[(tag::BOX, 0)])).into_iter().collect()
            }
            // The first instruction tells one vector of them from another.
            Operator::Named(Callee::Primitive(Primitive::VectorRef)) => {
                let code = to(0).and_then(|it| it.then(&[(tag::VECTOR, 0)]));
                code.into_iter().chain(to(1)).collect()
            }
            Operator::Named(Callee::Function(callee)) if !self.selectors(callee).is_empty() => {
                let through = |inner: &Selector| to(inner.parameter)?.then(&inner.path);
                self.selectors(callee).iter().filter_map(through).collect()
            }
            _ => (0..operands.len()).filter_map(to).collect(),
        };
        let habits = &mut self.functions[id];
        habits.fetch_sites.extend((!habits.fetch_sites.contains(&pc)).then_some(pc));
        for selector in found {
            habits.selectors.extend((!habits.selectors.contains(&selector)).then_some(selector));
        }
    }
}
