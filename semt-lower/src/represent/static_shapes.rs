//! Static shapes: where a program uses a table only with constant keys, each key gets a fixed slot,
//! as it would in a hidden class, and the table is a vector at run time.
//!
//! ```text
//! (hash-ref t "x" 0)   =>   hash-ref(t {slot 0} 0)
//! ```
//!
//! Tables that meet at a call agree on the slot of its key, and keys that no table has together may
//! share one.

use petgraph::unionfind::UnionFind;
use semt_core::collections::{Map, OrderedMap, OrderedSet, Set};
use semt_core::ir::anf::{Body, Kind};
use semt_core::ir::*;
use semt_core::semantics::analysis::{Abstract, Flow};

/// Where tables from several places meet, the analysis may have given each the keys of all.
const MOST_SHARED_SLOTS: usize = 64;

/// A call of a primitive on tables.
struct Access<'p> {
    label: Label,
    /// The places that its tables may come from, by position.
    sites: Vec<usize>,
    /// The constant key, or `None` if the call needs a real table.
    key: Option<&'p Literal>,
    writes: bool,
}

/// Gives the size of each `make-hash` that gets a shape, and the slot of each call on such a table,
/// unless the call's key is never there.
pub(crate) fn choose(program: &Program<Body>, flow: &Flow) -> Map<Label, Option<usize>> {
    if could_tell(program, flow) {
        return Map::default();
    }
    let (sites, accesses) = survey(program, flow);
    let mut meetings = UnionFind::new(sites.len());
    for access in &accesses {
        access.sites.iter().for_each(|&site| _ = meetings.union(access.sites[0], site));
    }
    let mut classes = OrderedMap::<usize, Vec<&Access<'_>>>::default();
    for access in accesses.iter().filter(|access| !access.sites.is_empty()) {
        classes.entry(meetings.find_mut(access.sites[0])).or_default().push(access);
    }
    classes.values().filter_map(|accesses| lay_out(accesses, &sites)).flatten().collect()
}

fn takes_container(primitive: Primitive) -> bool {
    matches!(primitive.operands().first(), Some(Wanted::Base(Base::Hash | Base::Vector)))
}

/// Whether the program or its host may tell a table from a vector, other than by a call that
/// `survey` sees.
fn could_tell(program: &Program<Body>, flow: &Flow) -> bool {
    fn tests_type(pattern: &Pattern) -> bool {
        match pattern {
            Pattern::Typed(head, _) => matches!(head, Head::Base(Base::Hash | Base::Vector)),
            Pattern::Record(_, parts) | Pattern::Or(parts) => parts.iter().any(tests_type),
            _ => false,
        }
    }
    let is_telling = |callable| matches!(callable, Callable::Global(Global::Primitive(it)) if takes_container(it) || it == Primitive::MakeHash);
    let mut could = flow.may_expose_state() || super::may_notice_changes(program);
    program.for_each_body(|body| {
        let branches = body.code().commands().flat_map(|it| it.branches()).map(|it| &it.pattern);
        could |= body.lets.iter().map(|it| &it.pattern).chain(branches).any(tests_type)
            || body.code().commands().flat_map(|it| it.function_values()).any(is_telling);
    });
    could
}

fn survey<'p>(program: &'p Program<Body>, flow: &Flow) -> (OrderedSet<Label>, Vec<Access<'p>>) {
    use Primitive::*;
    let (mut sites, mut accesses) = (OrderedSet::default(), Vec::new());
    program.walk(|command| {
        let Kind::Call(Atom::Global(Global::Primitive(primitive)), operands) = &command.kind else {
            return;
        };
        if !takes_container(*primitive) || !flow.reaches(command.label) {
            return;
        }
        let site = |value| match value {
            Abstract::Mutable(Base::Hash, site) => Some(sites.insert_full(site).0),
            _ => None,
        };
        let found = Vec::from_iter(flow.values(&operands[0]).map(site));
        let key = match (primitive, operands.get(1)) {
            (HashRef | HashHasKey | HashSet | HashRemove, Some(Atom::Literal(key))) => {
                Some(key).filter(|key| key.base().is_key() && !found.contains(&None))
            }
            _ => None,
        };
        let sites = found.into_iter().flatten().collect();
        accesses.push(Access { label: command.label, sites, key, writes: *primitive == HashSet });
    });
    (sites, accesses)
}

/// Chooses the shapes of tables that meet, from all calls on them.
fn lay_out(
    accesses: &[&Access<'_>],
    sites: &OrderedSet<Label>,
) -> Option<Vec<(Label, Option<usize>)>> {
    let keyed =
        accesses.iter().map(|access| Some((access.key?, *access))).collect::<Option<Vec<_>>>()?;
    let writes = keyed.iter().filter(|it| it.1.writes);
    let written: Set<_> =
        writes.flat_map(|&(key, it)| it.sites.iter().map(move |&site| (site, key))).collect();
    let may_find =
        |key, access: &Access<'_>| access.sites.iter().any(|&site| written.contains(&(site, key)));
    let mut holders = OrderedMap::<&Literal, Set<usize>>::default();
    for &(key, access) in keyed.iter().filter(|it| may_find(it.0, it.1)) {
        holders.entry(key).or_default().extend(&access.sites);
    }
    holders.sort_by(|_, a, _, b| b.len().cmp(&a.len()));

    let mut taken: Map<usize, Set<usize>> =
        accesses.iter().flat_map(|it| &it.sites).map(|&site| (site, Set::default())).collect();
    let most = if taken.len() == 1 { usize::MAX } else { MOST_SHARED_SLOTS };
    let mut slots = Map::default();
    for (key, holders) in holders {
        let first = if taken.len() == 1 { slots.len() } else { 0 };
        let slot =
            (first..most).find(|slot| holders.iter().all(|site| !taken[site].contains(slot)))?;
        holders.into_iter().for_each(|site| _ = taken.entry(site).or_default().insert(slot));
        slots.insert(key, slot);
    }
    let sizes = taken
        .iter()
        .map(|(&site, own)| (sites[site], Some(own.iter().max().map_or(0, |last| last + 1))));
    let calls = keyed.iter().map(|&(key, it)| (it.label, may_find(key, it).then(|| slots[key])));
    Some(sizes.chain(calls).collect())
}
