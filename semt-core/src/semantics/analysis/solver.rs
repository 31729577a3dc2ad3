//! The abstract machine, and the worklist that drives it.

use std::rc::Rc;

use super::calls::Port;
use super::sets::SetId;
use super::store::{Address, Store, TaskId};
use super::{Abstract, Flow, Site};
use crate::collections::{Map, OrderedSet, Set};
use crate::ir::anf::{Body, Code, Command, Lambda};
use crate::ir::*;
use crate::semantics::template::{Machine, step};

/// A transition that depends on the store.
#[derive(Clone)]
pub(super) enum Task<'p> {
    Bind { value: Address, binding: &'p Let<Command>, rest: Code<'p>, next: Address },
    Select { site: Label, subject: Address, branches: &'p [Branch<Body>], next: Address },
    Apply { site: Label, operator: Address, operands: Rc<[Address]>, next: Address },
    Escape,
}

pub(super) struct Solver<'p> {
    pub(super) program: &'p Program<Body>,
    pub(super) store: Store,
    pub(super) values: OrderedSet<Abstract>,
    pub(super) vars: Table<Var, Address>,
    /// The variable, if any, by which a branch refers to the values that it has matched.
    pub(super) aliases: Map<Label, Var>,
    /// The addresses of the fields at each allocation site.
    pub(super) sites: Map<Site, Vec<Address>>,
    /// The address of what each mutable value holds, and of the rest of each list of the host's.
    pub(super) contents: Map<Abstract, Address>,
    /// Each string in the program has an address of its own, which tells it apart as a key.
    strings: Map<&'p str, Address>,
    pub(super) keys: Set<Address>,
    /// The address of what a table has under such a key, or is given under any other.
    pub(super) entries: Map<(Abstract, Option<Address>), Address>,
    /// The address of the keys that a table is given.
    pub(super) key_sets: Map<Abstract, Address>,
    /// The primitives in a set.
    pub(super) primitives: Map<SetId, Rc<[Primitive]>>,
    /// The address of whatever is raised. Only the analysis after their translation tells exceptions apart.
    pub(super) raised: Address,
    /// The address of what any `reset` gives. The same holds of these.
    pub(super) answers: Address,
    /// For each `shift`, the address of its result.
    pub(super) shifts: Map<Label, Address>,
    pub(super) lambdas: Map<Label, &'p Lambda>,
    /// For each function that has been entered, the address of its result.
    pub(super) results: Map<Label, Address>,
    /// For a variable that holds the identity continuation, the address of what it receives.
    pub(super) halts: Map<Address, Address>,
    pub(super) ports: Map<(SetId, usize), Rc<Port>>,
    pub(super) by_head: Map<SetId, Rc<Map<Head, SetId>>>,
    pub(super) projections: Map<(SetId, usize), Address>,
    pub(super) reached: Set<Label>,
    pub(super) may_fail: Set<Label>,
    /// The address of whatever the host gets hold of.
    pub(super) host: Address,
    pub(super) escaped: SetId,
    pub(super) escaping: Vec<Callable>,
    /// Code that is reachable and has not been stepped, with the address of its result.
    pub(super) unstepped: Vec<(Code<'p>, Address)>,
    constants: Map<Abstract, Address>,
    types: Map<Type, Address>,
    tasks: Table<TaskId, Task<'p>>,
    ready: Vec<TaskId>,
}

impl<'p> Solver<'p> {
    pub(super) fn new(program: &'p Program<Body>) -> Self {
        let mut store = Store::new();
        Self {
            program,
            vars: program.symbols.vars.ids().map(|_| store.allocate(SetId::EMPTY)).collect(),
            host: store.allocate(SetId::EMPTY),
            raised: store.allocate(SetId::EMPTY),
            answers: store.allocate(SetId::EMPTY),
            store,
            aliases: Map::default(),
            shifts: Map::default(),
            contents: Map::default(),
            strings: Map::default(),
            keys: Set::default(),
            entries: Map::default(),
            key_sets: Map::default(),
            primitives: Map::default(),
            values: OrderedSet::default(),
            sites: Map::default(),
            lambdas: Map::default(),
            results: Map::default(),
            halts: Map::default(),
            ports: Map::default(),
            by_head: Map::default(),
            projections: Map::default(),
            reached: Set::default(),
            may_fail: Set::default(),
            escaped: SetId::EMPTY,
            escaping: Vec::new(),
            unstepped: Vec::new(),
            constants: Map::default(),
            types: Map::default(),
            tasks: Table::default(),
            ready: Vec::new(),
        }
    }

    /// `None` if that takes more work than this.
    pub(super) fn solve(mut self, most_work: usize) -> Option<Flow> {
        let arguments: Vec<Address> =
            self.program.signature().map(|(_, ty)| self.of_type(ty)).collect();

        self.link(Callable::Global(Global::Definition(self.program.main)), &arguments, self.host);
        self.schedule(Task::Escape);
        loop {
            if self.store.work > most_work {
                return None;
            } else if let Some((code, next)) = self.unstepped.pop() {
                step(&mut self, code, next);
            } else if let Some(task) = self.ready.pop() {
                self.perform(task);
            } else if self.store.is_settled() {
                break;
            } else {
                self.ready = self.store.end_round();
            }
        }
        let held = |&address: &Address| self.store.get(address);
        let vars = self.vars.values().map(held).collect();
        let fields =
            self.sites.iter().map(|(&site, all)| (site, all.iter().map(held).collect())).collect();
        let refutable = self.tasks.values().filter_map(|task| match task {
            Task::Bind { value, binding, .. } if self.may_fail.contains(&binding.label) => {
                Some((binding.label, held(value)))
            }
            _ => None,
        });
        let bound = refutable.collect();
        let returned = self.members(self.escaped).into_iter().collect();
        let Self { values, store: Store { sets, .. }, reached, may_fail, escaping, .. } = self;
        Some(Flow { values, sets, vars, fields, bound, reached, may_fail, returned, escaping })
    }

    fn schedule(&mut self, task: Task<'p>) {
        self.ready.push(self.tasks.push(task));
    }

    fn perform(&mut self, id: TaskId) {
        match self.tasks[id].clone() {
            Task::Bind { value, binding, rest, next } => {
                self.dispatch(
                    id,
                    binding.label,
                    value,
                    [(binding.label, &binding.pattern, None, rest)],
                    next,
                );
            }
            Task::Select { site, subject, branches, next } => {
                let branches = branches.iter().map(|branch| {
                    (branch.label, &branch.pattern, branch.guard.as_ref(), branch.body.code())
                });
                self.dispatch(id, site, subject, branches, next);
            }
            Task::Apply { site, operator, operands, next } => {
                self.call(id, site, operator, &operands, next)
            }
            Task::Escape => self.escape(id),
        }
    }

    fn set_of(&mut self, values: impl IntoIterator<Item = Abstract>) -> SetId {
        self.store.sets.of(values.into_iter().map(|value| self.values.insert_full(value).0))
    }

    pub(super) fn members(&self, set: SetId) -> Vec<Abstract> {
        self.store.sets.members(set).map(|index| self.values[index]).collect()
    }

    /// An address that holds just this value.
    pub(super) fn constant(&mut self, value: Abstract) -> Address {
        if !self.constants.contains_key(&value) {
            let set = self.set_of([value]);
            self.constants.insert(value, self.store.allocate(set));
        }
        self.constants[&value]
    }

    /// An address that holds whatever the host can pass for this type.
    pub(super) fn of_type(&mut self, ty: Type) -> Address {
        if !self.types.contains_key(&ty) {
            let set = self.set_of(Abstract::of_type(&self.program.symbols, ty));
            self.types.insert(ty, self.store.allocate(set));
        }
        self.types[&ty]
    }

    /// The address of a field of a record or a list.
    pub(super) fn field(&mut self, record: Abstract, position: usize) -> Address {
        match record {
            Abstract::Record(_, Some(site)) => self.sites[&site][position],
            Abstract::Record(record, None) => self.of_type(
                self.program.symbols.records[record].fields[position].ty.unwrap_or(Type::Any),
            ),
            Abstract::List(item) if position == 0 => self.of_type(item),
            Abstract::List(_) => {
                let rest = self.set_of([record, Abstract::Record(RecordId::NIL, None)]);
                *self.contents.entry(record).or_insert_with(|| self.store.allocate(rest))
            }
            _ => unreachable!("a pattern has tested for a record"),
        }
    }
}

impl<'p> Machine<'p> for Solver<'p> {
    type Value = Address;
    type Continuation = Address;
    type Next = ();

    fn atom(&mut self, atom: &'p Atom) -> Address {
        match atom {
            Atom::Var(var) => self.vars[*var],
            Atom::Global(global) => self.constant(Abstract::Function(Callable::Global(*global))),
            Atom::Literal(Literal::String(text)) => {
                let set = self.set_of([Abstract::Base(Base::String)]);
                let key = *self.strings.entry(text).or_insert_with(|| self.store.allocate(set));
                self.keys.insert(key);
                key
            }
            Atom::Literal(literal) => self.constant(Abstract::Base(literal.base())),
            Atom::Several(site, all) => {
                let items: Vec<Address> = all.iter().map(|atom| self.atom(atom)).collect();
                self.list(*site, &items)
            }
            Atom::Unit(record) => self.constant(Abstract::Record(*record, None)),
        }
    }

    fn push(&mut self, binding: &'p Let<Command>, rest: Code<'p>, next: Address) -> Address {
        if let (Pattern::Var(var), anf::Kind::Fun(lambda)) = (&binding.pattern, &binding.bound.kind)
            && lambda.function.role == FunctionRole::Halt
        {
            self.halts.insert(self.vars[*var], self.vars[lambda.function.parameters[0].var]);
        }
        let value = self.store.allocate(SetId::EMPTY);
        self.schedule(Task::Bind { value, binding, rest, next });
        value
    }

    fn resume(&mut self, value: Address, next: Address) {
        self.store.flow(value, next);
    }

    fn record(&mut self, site: Label, record: RecordId, fields: Vec<Address>, next: Address) {
        self.sites.insert((site, 0), fields);
        let value = self.constant(Abstract::Record(record, Some((site, 0))));
        self.resume(value, next);
    }

    fn closure(&mut self, lambda: &'p Lambda, next: Address) {
        self.lambdas.insert(lambda.function.label, lambda);
        let value = self.constant(Abstract::Function(Callable::Lambda(lambda.function.label)));
        self.resume(value, next);
    }

    fn apply(&mut self, site: Label, operator: Address, operands: Vec<Address>, next: Address) {
        self.schedule(Task::Apply { site, operator, operands: operands.into(), next });
    }

    fn select(
        &mut self,
        site: Label,
        subject: Address,
        cases: &'p Match<Atom, Body>,
        next: Address,
    ) {
        self.schedule(Task::Select { site, subject, branches: &cases.branches, next });
    }

    fn attempt(&mut self, site: Label, cases: &'p Match<Box<Body>, Body>, next: Address) {
        self.unstepped.push((cases.subject.code(), next));
        self.schedule(Task::Select { site, subject: self.raised, branches: &cases.branches, next });
    }

    fn reset(&mut self, body: &'p Body, next: Address) {
        self.unstepped.push((body.code(), self.answers));
        self.store.flow(self.answers, next);
    }

    fn shift(&mut self, site: Label, var: Var, body: &'p Body, next: Address) {
        self.shifts.insert(site, next);
        let continuation = self.constant(Abstract::Function(Callable::Continuation(site)));
        self.store.flow(continuation, self.vars[var]);
        self.unstepped.push((body.code(), self.answers));
    }

    fn fail(&mut self, _: Label, _: &'p str) {}

    fn reach(&mut self, site: Label) {
        self.reached.insert(site);
    }
}
