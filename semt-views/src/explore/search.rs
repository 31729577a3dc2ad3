//! Follows each choice of each state, breadth first.

use semt_core::collections::OrderedMap;
use semt_core::semantics::{Interpreter, Reached, Stretches, Suspended};
use semt_runtime::internal::{self as runtime, Run, Stop};
use semt_runtime::{Error, ErrorKind, Value};

use super::Progress;
use super::paths::{Graph, Node, NodeId};
use super::states::{StateId, States};

/// How many calls may pass without a state, or more for each byte if the last was large.
const CALLS_BETWEEN_STATES: usize = 1000;
const CALLS_FOR_A_BYTE: usize = 4;
/// Saving and restoring this much counts as a step.
const BYTES_IN_A_STEP: usize = 16;
const STATES_BETWEEN_REPORTS: usize = 1024;

/// What tells two outcomes apart.
#[derive(PartialEq, Eq, Hash)]
pub(super) enum Distinction {
    Value(usize),
    Error(String),
    Fault,
}

pub(super) struct Search<'p> {
    pub(super) interpreter: &'p Interpreter,
    pub(super) stretches: Stretches<'p>,
    pub(super) states: States,
    pub(super) graph: Graph,
    /// For each state.
    pub(super) nodes: Vec<NodeId>,
    pub(super) outcomes: OrderedMap<Distinction, (NodeId, Result<Value, Error>)>,
    most_states: usize,
}

impl<'p> Search<'p> {
    pub(super) fn new(
        interpreter: &'p Interpreter,
        stretches: Stretches<'p>,
        most_states: usize,
    ) -> Self {
        let (graph, nodes, outcomes) = Default::default();
        let states = States::new(interpreter);
        Self { interpreter, stretches, states, graph, nodes, outcomes, most_states }
    }

    /// Fails with what interrupts it.
    pub(super) fn run(
        &mut self,
        run: Run<'_>,
        start: Suspended,
        report: &mut dyn FnMut(Progress),
    ) -> Result<(), Error> {
        self.state(run, &start)?;
        let mut next = 0;
        while let Some(&from) = self.nodes.get(next) {
            for choice in 0..self.graph[from].terms.unwrap_or(1) {
                let to = match self.follow(run, StateId(next), choice as usize) {
                    Ok(Reached::Suspension(suspended)) => self.state(run, &suspended)?,
                    Ok(Reached::Value(word)) => {
                        let appearance = self.states.appearance(run, self.interpreter, &word);
                        let appearance = appearance.map_err(|stop| run.recover(stop))?;
                        let value = runtime::wrap(word, self.interpreter.schema());
                        self.ending(Distinction::Value(appearance), Ok(value))
                    }
                    Err(stop) => self.failure(run.recover(stop))?,
                };
                self.graph.connect(from, choice, to);
            }
            next += 1;
            if next % STATES_BETWEEN_REPORTS == 0 {
                report(Progress { states: self.nodes.len(), endings: self.outcomes.len() });
            }
        }
        Ok(())
    }

    fn follow(&mut self, run: Run<'_>, state: StateId, choice: usize) -> Result<Reached, Stop> {
        let size = self.states.size(state);
        let spent = self.states.bytes() + self.graph.bytes() + size_of_val(&self.nodes[..]);
        (0..=size / BYTES_IN_A_STEP).all(|_| run.tick()).then_some(()).ok_or(Stop)?;
        run.afford(spent)?;
        let (saved, calls) =
            (self.states.thaw(run, state)?, CALLS_BETWEEN_STATES.max(CALLS_FOR_A_BYTE * size));
        self.stretches.resume(run, saved, choice, [calls, spent])
    }

    fn state(&mut self, run: Run<'_>, suspended: &Suspended) -> Result<NodeId, Error> {
        let Suspended { site, terms, saved } = suspended;
        let StateId(state) =
            self.states.freeze(run, *site, saved).map_err(|stop| run.recover(stop))?;
        if state >= self.most_states {
            let cause = format!("the search reached its limit of {} states", self.most_states);
            return Err(Error::new(ErrorKind::StepLimit, cause));
        }
        if state == self.nodes.len() {
            self.nodes.push(self.graph.add(Node { terms: terms.map(|count| count as u32) }));
        }
        Ok(self.nodes[state])
    }

    fn failure(&mut self, error: Error) -> Result<NodeId, Error> {
        let distinction = match (error.kind(), error.user_message()) {
            (_, Some(message)) => Distinction::Error(message.to_owned()),
            (ErrorKind::Fault, _) => Distinction::Fault,
            _ => return Err(error),
        };
        Ok(self.ending(distinction, Err(error)))
    }

    fn ending(&mut self, distinction: Distinction, outcome: Result<Value, Error>) -> NodeId {
        let new = || (self.graph.add(Node { terms: None }), outcome);
        self.outcomes.entry(distinction).or_insert_with(new).0
    }
}
