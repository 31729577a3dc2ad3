//! What can arrive at a place, by sort. Each answer is worked out once.

use std::cell::RefCell;
use std::collections::{BTreeMap, BTreeSet};
use std::hash::Hash;
use std::rc::Rc;

use crate::collections::{Map, OrderedSet};
use crate::ir::*;
use crate::semantics::analysis::{Abstract, Flow, SetId};

/// What a pattern can tell of a value at first sight. `None` is a function.
pub(super) type Sort = Option<Head>;

pub(super) const NIL: Sort = Some(Head::Record(RecordId::NIL));
pub(super) const CONS: Sort = Some(Head::Record(RecordId::CONS));

/// Where values come from.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Supply {
    Set(SetId),
    Host(Type),
    Only(Abstract),
}

/// The values that can arrive at one place.
pub(super) struct Values {
    /// Values with the same id are the same.
    pub(super) id: usize,
    /// Whether they include all that `Any` admits.
    pub(super) is_anything: bool,
    by_sort: BTreeMap<Sort, OrderedSet<Abstract>>,
}

impl Values {
    pub(super) fn sorts(&self) -> impl ExactSizeIterator<Item = Sort> {
        self.by_sort.keys().copied()
    }

    pub(super) fn has(&self, sort: Sort) -> bool {
        self.by_sort.contains_key(&sort)
    }
}

/// Values that arrive at a place which takes only some of their sorts.
#[derive(Clone)]
pub(super) struct Split {
    pub(super) values: Rc<Values>,
    pub(super) taken: BTreeSet<Sort>,
}

impl Split {
    /// `None` if nothing is left over.
    pub(super) fn new(values: &Rc<Values>, wanted: impl Iterator<Item = Sort>) -> Option<Self> {
        let taken: BTreeSet<Sort> = wanted.filter(|&sort| values.has(sort)).collect();
        (taken.len() < values.sorts().len()).then(|| Self { values: Rc::clone(values), taken })
    }

    pub(super) fn left(&self) -> impl Iterator<Item = Sort> {
        self.values.sorts().filter(|sort| !self.taken.contains(sort))
    }
}

/// What a type admits.
pub(super) struct Admitted {
    pub(super) sorts: OrderedSet<Sort>,
    /// The type of the items of its lists.
    pub(super) item: Type,
}

pub(super) struct Arrivals<'p> {
    pub(super) symbols: &'p Symbols,
    pub(super) flow: &'p Flow,
    /// What `Any` admits.
    everything: Vec<Head>,
    supplied: Memo<Vec<Supply>, Values>,
    fields: Memo<(usize, RecordId, usize), Values>,
    admitted: Memo<Type, Option<Admitted>>,
}

type Memo<K, V> = RefCell<Map<K, Rc<V>>>;

fn remember<K: Hash + Eq, V>(memo: &Memo<K, V>, key: K, find: impl FnOnce(&K) -> Rc<V>) -> Rc<V> {
    let known = memo.borrow().get(&key).cloned();
    known.unwrap_or_else(|| {
        let found = find(&key);
        Rc::clone(memo.borrow_mut().entry(key).or_insert(found))
    })
}

impl<'p> Arrivals<'p> {
    pub(super) fn new(symbols: &'p Symbols, flow: &'p Flow) -> Self {
        let (supplied, fields, admitted) = Default::default();
        Self {
            symbols,
            flow,
            everything: symbols.inhabitants(Type::Any),
            supplied,
            fields,
            admitted,
        }
    }

    /// `None` if the type admits anything.
    pub(super) fn admitted(&self, ty: Type) -> Rc<Option<Admitted>> {
        remember(&self.admitted, ty, |_| {
            Rc::new(self.symbols.heads(ty).map(|heads| Admitted {
                sorts: heads.into_iter().map(Some).collect(),
                item: self.symbols.items_in(ty),
            }))
        })
    }

    pub(super) fn of(&self, atom: &Atom) -> Rc<Values> {
        self.gather(match atom {
            Atom::Var(var) => vec![Supply::Set(self.flow.of(*var))],
            constant => self.flow.values(constant).map(Supply::Only).collect(),
        })
    }

    /// What the pattern of a `let` is matched against.
    pub(super) fn of_let(&self, label: Label) -> Rc<Values> {
        self.gather(vec![Supply::Set(self.flow.bound_by(label))])
    }

    /// What one field holds in those of the values that are this record.
    pub(super) fn field(&self, values: &Values, record: RecordId, position: usize) -> Rc<Values> {
        let declared = self.symbols.records[record].fields[position].ty.unwrap_or(Type::Any);
        let supplies = |&value: &Abstract| match value {
            Abstract::Record(_, Some(site)) => vec![Supply::Set(self.flow.field(site, position))],
            Abstract::List(item) if position == 0 => vec![Supply::Host(item)],
            Abstract::List(_) => {
                vec![Supply::Only(value), Supply::Only(Abstract::Record(RecordId::NIL, None))]
            }
            _ => vec![Supply::Host(declared)],
        };
        remember(&self.fields, (values.id, record, position), |_| {
            let records = values.by_sort.get(&Some(Head::Record(record))).into_iter().flatten();
            let distinct: OrderedSet<Supply> = records.flat_map(supplies).collect();
            self.gather(distinct.into_iter().collect())
        })
    }

    fn gather(&self, supplies: Vec<Supply>) -> Rc<Values> {
        remember(&self.supplied, supplies, |supplies| {
            let mut by_sort = BTreeMap::<Sort, OrderedSet<Abstract>>::new();
            let mut add = |value: Abstract| {
                by_sort.entry(value.head()).or_default().insert(value);
            };
            for &supply in supplies {
                match supply {
                    Supply::Set(set) => self.flow.members(set).for_each(&mut add),
                    Supply::Host(ty) => Abstract::of_type(self.symbols, ty).for_each(&mut add),
                    Supply::Only(value) => add(value),
                }
            }
            let is_anything = self.everything.iter().all(|&head| by_sort.contains_key(&Some(head)));
            Rc::new(Values { id: self.supplied.borrow().len(), is_anything, by_sort })
        })
    }
}
