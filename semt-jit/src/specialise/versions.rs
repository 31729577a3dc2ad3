//! Where paths meet. A version starts with all that its first path knew. A later path is guarded to
//! fit if its real values do. Otherwise the version widens, and the old one becomes a jump to the new.

use std::cmp::Reverse;
use std::rc::Rc;

use smallvec::SmallVec;

use super::join::{Join, Joiner};
use super::*;
use crate::bytecode::FunctionId;
use crate::cache::RegionId;
use crate::context::{REGISTER_ARGUMENTS, TRANSFER_WORDS};
use crate::ir::Exit;
use crate::key::{Key, Role, Signature};
use crate::policy::Mechanisms;
use crate::state::{Kind, Manner, Visit};

/// A version, and what the path passes to it.
pub(super) type Link = (VersionId, Vec<Operand>);

/// A path at the place where it meets others.
pub(super) struct Arrival {
    pub(super) region: RegionId,
    pub(super) place: Key,
    pub(super) frames: Vec<Frame>,
    pub(super) slots: Vec<Value>,
    pub(super) course: Course,
    pub(super) has_operand_lists: bool,
}

impl Specialiser<'_, '_> {
    pub(super) fn meet(&mut self, place: Key) -> Terminator {
        let region = self.cache.version(self.version.expect("only a trace steps")).region;
        let (frames, slots, course) = (self.frames.clone(), self.live_slots(), self.course);
        match self.link(Arrival { region, place, frames, slots, course, has_operand_lists: false })
        {
            Ok((version, arguments)) => {
                let operands = self.give_arguments(version, &arguments);
                self.release_all();
                Terminator::Jump(version, operands)
            }
            Err(terminator) => terminator,
        }
    }

    pub(super) fn call_region(
        &mut self,
        function: FunctionId,
        operands: &[Value],
        signature: Signature,
        is_tail: bool,
    ) -> Going<Terminator> {
        self.force_all()?;
        let has_lists = signature.role != Role::Helper && self.policy.uses(Mechanisms::LISTS);
        for &operand in operands {
            // Only the cells of a short list stay virtual, since the callee may keep anything.
            let (items, rest) = self.virtual_items(operand, self.policy.longest_operand_list);
            let is_unpacked = has_lists && self.as_object(rest, Kind::CONS).is_none();
            for part in if is_unpacked { [&items[..], &[rest]].concat() } else { vec![operand] } {
                if let Value::Object(_) = self.resolve(part) {
                    self.materialise(part);
                }
            }
        }
        let (version, arguments) =
            self.link_root(function, operands, signature, self.is_delimited(is_tail))?;
        Ok(self.call_version(version, &arguments, is_tail))
    }

    /// Leaves it to tier 0 to find the region of each callee.
    pub(super) fn call_through_tier_0(
        &mut self,
        function: FunctionId,
        operands: &[Value],
        is_tail: bool,
    ) -> Going<Terminator> {
        self.force_all()?;
        if operands.len() > TRANSFER_WORDS {
            return Err(self.leave(Exit::ENDLESS));
        }
        let arguments =
            Vec::from_iter(operands.iter().map(|&operand| self.materialise(operand).into()));
        let is_delimited = self.is_delimited(is_tail);
        let place = Key::of(function).with(is_delimited).with(u64::MAX);
        let region = self.cache.region_at(place, String::new);
        let known =
            self.cache.region(region).versions.borrow().get(&place).map(|versions| versions[0]);
        let version = known.unwrap_or_else(|| {
            let parameters = || (0..operands.len()).map(Variable::new);
            let state = State {
                frames: vec![Frame {
                    function,
                    pc: 0,
                    base: 0,
                    has_branched: false,
                    visit: Rc::default(),
                }],
                slots: parameters().map(Value::Variable).collect(),
                variables: parameters().map(|parameter| (parameter, Type::Any)).collect(),
                owned: parameters().map(Value::Variable).collect(),
                step: Step::Enter,
                course: Course { is_delimited, ..Course::default() },
                ..State::default()
            };
            let version = self.cache.add_version(region, place, state, 0);
            self.cache.region(region).versions.borrow_mut().insert(place, [version][..].into());
            version
        });
        Ok(self.call_version(version, &arguments, is_tail))
    }

    /// Links to the start of a call's region.
    pub(super) fn link_root(
        &mut self,
        function: FunctionId,
        operands: &[Value],
        signature: Signature,
        is_delimited: bool,
    ) -> Going<Link> {
        let lengths = self.list_lengths(operands, self.policy.longest_operand_list + 1);
        let visit = Visit::root(self.policy, signature, lengths, is_delimited);
        let place = visit.place();
        let region = self.cache.region_at(place, || self.name(function, operands));
        let live = &self.program.functions[function].points[0].live;
        let slots = operands
            .iter()
            .enumerate()
            .map(|(slot, &it)| if live[slot] { it } else { Value::VOID });
        let link = self.link(Arrival {
            region,
            place,
            frames: vec![Frame {
                function,
                pc: 0,
                base: 0,
                has_branched: false,
                visit: Rc::new(visit),
            }],
            slots: slots.collect(),
            course: Course { is_delimited, ..Course::default() },
            has_operand_lists: matches!(signature.role, Role::ObjectCall(_)),
        })?;
        let callable = &mut *self.cache.region(region).callable.borrow_mut();
        callable.extend((!callable.contains(&link.0)).then_some(link.0));
        Ok(link)
    }

    /// What the report calls the region of a call.
    pub(super) fn name(&self, function: FunctionId, operands: &[Value]) -> String {
        use crate::key::Inspector;
        let terms = |&it: &Value| {
            self.real(it).filter(|word| word.is_syntax()).into_iter().chain(self.syntax_in(it))
        };
        crate::report::name(self.context.engine, function, operands.iter().flat_map(terms))
    }

    /// Finds, makes or widens a version, and emits what makes the path fit it.
    pub(super) fn link(&mut self, arrival: Arrival) -> Going<Link> {
        let region = self.cache.region(arrival.region);
        let mut candidates =
            region.versions.borrow().get(&arrival.place).cloned().unwrap_or_default();
        candidates.retain(|&mut id| arrival.has_frames_of(&self.cache.version(id).state));
        let (old, join) = loop {
            let (old, join) = self.best_join(&candidates, &arrival);
            if join.escaping.is_empty() {
                break (old, join);
            }
            for &value in &join.escaping {
                let is_deferred =
                    self.known_tag(value) == Some(semt_runtime::internal::tag::INTEGER);
                if is_deferred {
                    self.force(value)?
                } else {
                    self.materialise(value)
                };
            }
        };
        if join.parameters.len() > TRANSFER_WORDS - REGISTER_ARGUMENTS {
            return Err(self.leave(Exit::ENDLESS));
        }
        join.promoted.iter().for_each(|&value| _ = self.promote(value));
        join.parameters.iter().for_each(|&(value, ty)| self.check(value, ty));
        let argument = |&(value, ty): &(Value, Type)| match ty {
            Type::Float => self.float(value).expect("the real value is a float"),
            Type::Natural => self.natural(value).expect("the real value is a natural number"),
            _ => self.materialise(value).into(),
        };
        let arguments = join.parameters.iter().map(argument).collect();
        Ok((
            old.filter(|_| !join.widens).unwrap_or_else(|| self.add_version(arrival, old, join)),
            arguments,
        ))
    }

    /// A place has several versions only so that floats can stay unboxed in each.
    fn best_join(&self, candidates: &[VersionId], arrival: &Arrival) -> (Option<VersionId>, Join) {
        let join = |old| (old, Joiner::join(self, old, &arrival.slots, arrival.has_operand_lists));
        let floats =
            |join: &Join| join.parameters.iter().filter(|(_, ty)| *ty == Type::Float).count();
        let cost = |(_, join): &(_, Join)| (join.boxes_floats, join.widens, Reverse(floats(join)));
        let best = candidates.iter().copied().map(Some).map(join).min_by_key(cost);
        best.filter(|(_, best)| !best.boxes_floats || candidates.len() >= self.policy.most_versions)
            .unwrap_or_else(|| join(None))
    }

    fn add_version(&mut self, arrival: Arrival, old: Option<VersionId>, join: Join) -> VersionId {
        let Join { slots, objects, parameters, .. } = join;
        let variables =
            Vec::from_iter((0..).map(Variable::new).zip(parameters.iter().map(|it| it.1)));
        let parts = objects.values().flat_map(|object| &object.parts);
        slots
            .iter()
            .chain(parts)
            .filter_map(|value| value.constant())
            .for_each(|word| self.cache.keep(word));
        let counted = variables.iter().filter(|(_, ty)| ty.is_block() != Some(false));
        let before = old.map(|id| self.cache.version(id));
        let course = Course {
            wants_join: false,
            depth: 0,
            ..before.map_or(arrival.course, |it| it.state.course)
        };
        let frames = before.map_or(arrival.frames, |it| it.state.frames.clone());
        let owned = counted.map(|&(variable, _)| Value::Variable(variable)).collect();
        let state = State { frames, slots, objects, variables, owned, step: Step::Execute, course };
        let id = self.cache.add_version(
            arrival.region,
            arrival.place,
            state,
            before.map_or(0, |it| it.widenings + 1),
        );
        let region = self.cache.region(arrival.region);
        let mut versions = region.versions.borrow_mut();
        let versions: &mut SmallVec<_> = versions.entry(arrival.place).or_default();
        versions.retain(|&mut it| Some(it) != old);
        versions.push(id);
        if let Some((old, before)) = old.zip(before) {
            before.replace();
            let callable = &mut *region.callable.borrow_mut();
            callable.extend(callable.contains(&old).then_some(id));
        }
        id
    }
}

impl Arrival {
    /// Two places could have one key by accident.
    fn has_frames_of(&self, state: &State) -> bool {
        let position = |frame: &Frame| (frame.function, frame.pc);
        self.course.is_delimited == state.course.is_delimited
            && self.frames.iter().map(position).eq(state.frames.iter().map(position))
    }
}

impl Visit {
    pub(super) fn new(key: Key, manner: Manner) -> Self {
        let mut visit = Self::default();
        (visit.key, visit.position, visit.manner) = (key, key, manner);
        visit
    }

    /// A call with syntax. Its versions differ by the lengths of its virtual lists.
    pub(super) fn keyed(
        policy: &Policy,
        key: Key,
        manner: Manner,
        lengths: impl IntoIterator<Item = usize>,
    ) -> Self {
        let mut visit = Self::new(key, manner);
        let lengths = lengths.into_iter().map(|length| length.min(policy.longest_operand_list + 1));
        visit.position = lengths.fold(key, |key, length| key.with(length as u64));
        visit
    }

    /// A helper at the head of its loop.
    pub(super) fn looping(key: Key) -> Self {
        let mut visit = Self::new(key, Manner::Helper);
        (visit.unfoldings, visit.position) = (u32::MAX, key.with(u32::MAX));
        visit
    }

    /// The call with which a region starts.
    pub(super) fn root(
        policy: &Policy,
        signature: Signature,
        lengths: impl IntoIterator<Item = usize>,
        is_delimited: bool,
    ) -> Self {
        let mut visit = match signature.role {
            Role::Helper => Self::looping(signature.key),
            Role::Fragment => Self::keyed(policy, signature.key, Manner::Fragment, lengths),
            Role::ObjectCall(_) => Self::keyed(policy, signature.key, Manner::Call, lengths),
        };
        visit.context = Key::START.with(is_delimited);
        visit.settle();
        visit
    }

    /// Places it after the frame's latest call with syntax, or makes it that call.
    pub(super) fn settle(&mut self) {
        match self.manner {
            Manner::Helper => self.position = self.anchor.unwrap_or_default().with(self.position.0),
            _ => self.anchor = Some(self.position),
        }
    }

    pub(super) fn place(&self) -> Key {
        self.context.with(self.position.0)
    }
}
