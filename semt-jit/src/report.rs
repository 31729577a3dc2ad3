//! What an engine has done, and the report that tells the user why a program is fast or slow.

use std::cell::{Cell, RefCell};
use std::cmp::Reverse;
use std::fmt::{self, Display, Formatter};
use std::time::{Duration, Instant};

use semt_core::collections::{Map, OrderedMap, OrderedSet};

use crate::bytecode::{Bytecode, FunctionId, Pc};
use crate::cache::Cache;
use crate::engine::Engine;
use crate::ir::Operation;
use crate::word::Raw;

/// Each list of the report has at most this many lines.
const MOST_LINES: usize = 8;
/// A region's name has at most this many of the strings in its syntax.
const MOST_NAMES: usize = 4;
/// They are looked for in this many nodes.
const SEARCHED_NODES: usize = 48;

/// What a thread is doing.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub(crate) enum Tier {
    Interpreting,
    Specialising,
    Residual,
    Compiling,
    Native,
    #[default]
    Idle,
}

const TIERS: [&str; 5] =
    ["interpreting", "specialising", "residual code", "compiling", "native code"];

#[derive(Clone, Copy)]
pub(crate) enum Event {
    NativeExit,
    Deoptimisation,
    Dispatch,
    Invalidation,
    Overflow,
    Hoard,
}

const EVENTS: [&str; 6] = [
    "native code went on in residual code",
    "residual code went on in the interpreter",
    "a call with too many callees went through the interpreter",
    "a write made code invalid",
    "the code outgrew its bound, and was dropped",
    "the code kept garbage alive, and was dropped",
];

#[derive(Default)]
pub(crate) struct Journal {
    /// When the tier last changed, if time is measured.
    since: Cell<Option<Instant>>,
    tier: Cell<Tier>,
    report: RefCell<Report>,
}

/// Where the runs of a [`Compiled`](crate::Compiled) have spent their time. Its text is for people,
/// and may change.
#[derive(Clone, Debug, Default)]
pub struct Report {
    times: [Duration; TIERS.len()],
    events: [u64; EVENTS.len()],
    specialised: u64,
    compiled: usize,
    compilations: usize,
    /// Why code has stayed out of tier 2.
    refusals: OrderedSet<String>,
    /// Tier 0's samples, by the evaluator's function.
    interpreted: OrderedMap<String, u64>,
    regions: OrderedMap<String, Summary>,
    /// How often guards have failed outside native code, by their place in the evaluator.
    guards: OrderedMap<String, u64>,
}

#[derive(Clone, Debug, Default)]
struct Summary {
    samples: u64,
    size: usize,
    is_native: bool,
    allocations: usize,
    primitives: OrderedSet<&'static str>,
}

impl Journal {
    pub(crate) fn new(measures_time: bool) -> Self {
        Self { since: Cell::new(measures_time.then(Instant::now)), ..Self::default() }
    }

    /// Gives the former tier.
    #[inline]
    pub(crate) fn switch_to(&self, tier: Tier) -> Tier {
        if self.since.get().is_some() {
            self.charge();
        }
        self.tier.replace(tier)
    }

    #[cold]
    fn charge(&self) {
        let now = Instant::now();
        if let Some(total) = self.report.borrow_mut().times.get_mut(self.tier.get() as usize) {
            *total += now - self.since.get().unwrap_or(now);
        }
        self.since.set(Some(now));
    }

    #[inline]
    pub(crate) fn note(&self, event: Event) {
        self.report.borrow_mut().events[event as usize] += 1;
    }

    pub(crate) fn note_compilation(&self, size: usize, refusal: Option<&String>) {
        let report = &mut *self.report.borrow_mut();
        report.refusals.extend(refusal.cloned());
        report.compiled += size;
        report.compilations += 1;
    }

    /// Notes that the fuel has run out in this function of tier 0.
    #[cold]
    pub(crate) fn sample(&self, program: &Bytecode, function: FunctionId) {
        if self.since.get().is_some() {
            *self
                .report
                .borrow_mut()
                .interpreted
                .entry(program.site(function, 0).function.to_string())
                .or_default() += 1;
        }
    }

    /// Remembers what the report needs of code that is about to be discarded.
    pub(crate) fn summarise(&self, program: &Bytecode, cache: &Cache) {
        if self.since.get().is_some() {
            self.report.borrow_mut().add(program, cache);
        }
    }

    pub(crate) fn report(&self, program: &Bytecode, cache: &Cache) -> Report {
        let mut report = self.report.borrow().clone();
        report.add(program, cache);
        report
    }
}

impl Report {
    /// How many instructions have been compiled to native code.
    #[doc(hidden)]
    pub fn native_instructions(&self) -> usize {
        self.compiled
    }

    fn add(&mut self, program: &Bytecode, cache: &Cache) {
        self.specialised += cache.instructions.get();
        for region in cache.regions() {
            let summary = self.regions.entry(region.name.clone()).or_default();
            summary.samples += region.samples.get();
            summary.is_native |= region.compilations.get() > 0;
        }
        let mut failures = Map::<(FunctionId, Pc), u64>::default();
        for trace in cache.traces() {
            let summary = &mut self.regions[&cache.region_of(trace.version).name];
            summary.size += trace.instructions.len();
            for instruction in &trace.instructions {
                match instruction.operation {
                    Operation::New { .. } => summary.allocations += 1,
                    Operation::Apply { primitive, .. } => {
                        _ = summary.primitives.insert(primitive.name())
                    }
                    _ => {}
                }
                if let Some(exit) = instruction.exit.as_ref().filter(|exit| exit.taken.get() > 0) {
                    let top = exit.state.top();
                    *failures.entry((top.function, top.pc)).or_default() +=
                        u64::from(exit.taken.get());
                }
            }
        }
        for ((function, pc), count) in failures {
            let site = program.site(function, pc);
            *self.guards.entry(format!("`{}`, {}", site.function, site.place())).or_default() +=
                count;
        }
    }
}

/// The evaluator's function, and the first names in the syntax that it is given.
pub(crate) fn name(
    engine: &Engine,
    function: FunctionId,
    terms: impl Iterator<Item = Raw>,
) -> String {
    let (mut pending, mut names) = (Vec::from_iter(terms), OrderedSet::default());
    pending.reverse();
    for _ in 0..SEARCHED_NODES {
        let Some(term) = pending.pop().filter(|_| names.len() < MOST_NAMES) else { break };
        names.extend(
            term.view()
                .own()
                .as_str()
                .map(|name| name.chars().take(24).flat_map(char::escape_debug).collect::<String>()),
        );
        pending.extend(term.fields().iter().rev().filter(|_| term.is_syntax()));
    }
    let function = &engine.program.site(function, 0).function;
    match names.is_empty() {
        true => format!("`{function}`"),
        false => format!("`{function}` of {}", Vec::from_iter(names).join(" ")),
    }
}

/// The entries with the largest counts, under a heading if there are any.
fn list<T>(
    f: &mut Formatter<'_>,
    heading: &str,
    entries: &OrderedMap<String, T>,
    count: impl Fn(&T) -> u64,
    line: impl Fn(&str, &T) -> String,
) -> fmt::Result {
    let mut entries = Vec::from_iter(entries.iter().filter(|(_, it)| count(it) > 0));
    entries.sort_by_key(|&(name, it)| (Reverse(count(it)), name));
    if !entries.is_empty() {
        writeln!(f, "{heading}:")?;
    }
    entries
        .into_iter()
        .take(MOST_LINES)
        .try_for_each(|(name, it)| writeln!(f, "  {}", line(name, it)))
}

impl Display for Report {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        let total: Duration = self.times.iter().sum();
        if !total.is_zero() {
            writeln!(f, "time: {:.3} s", total.as_secs_f64())?;
            for (tier, time) in TIERS.iter().zip(self.times) {
                writeln!(f, "  {:3.0}%  {tier}", 100.0 * time.div_duration_f64(total))?;
            }
        }
        let Self { specialised, compiled, compilations, .. } = self;
        writeln!(
            f,
            "instructions: {specialised} specialised, {compiled} compiled; native functions: {compilations}"
        )?;
        self.refusals
            .iter()
            .try_for_each(|cause| writeln!(f, "  some stayed residual code: {cause}"))?;

        let samples = self
            .regions
            .values()
            .map(|it| it.samples)
            .chain(self.interpreted.values().copied())
            .sum::<u64>();
        let share = |part: u64| format!("{:3.0}%", 100.0 * part as f64 / samples as f64);
        list(
            f,
            "hot regions, by their share of the steps",
            &self.regions,
            |it| it.samples,
            |name, it| {
                let Summary { size, allocations, .. } = it;
                let tier = if it.is_native { "native" } else { "residual" };
                let calls = it
                    .primitives
                    .iter()
                    .map(|primitive| format!(", calls `{primitive}`"))
                    .collect::<String>();
                format!(
                    "{}  {name}\n        {tier}, {size} instructions, of which {allocations} allocate{calls}",
                    share(it.samples)
                )
            },
        )?;
        list(
            f,
            "still interpreted",
            &self.interpreted,
            |&it| it,
            |name, &it| format!("{}  `{name}`", share(it)),
        )?;
        list(
            f,
            "guards that failed most, outside native code",
            &self.guards,
            |&it| it,
            |place, it| format!("{it:9}  {place}"),
        )?;
        let events = EVENTS.map(String::from).into_iter().zip(self.events).collect();
        list(f, "how often", &events, |&it| it, |event, it| format!("{it:9}  {event}"))
    }
}
