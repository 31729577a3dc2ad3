//! The ways from tier 0 into a region. Each takes frames off the stack, and leaves the arguments of a
//! version in the transfer area.

use std::rc::Rc;

use semt_runtime::internal::tag;
use smallvec::SmallVec;

use super::versions::{Arrival, Link};
use super::*;
use crate::cache::Version;
use crate::interpret::{self, Stack};
use crate::key::{Key, Role, Signature};
use crate::policy::Mechanisms;
use crate::report::Tier;
use crate::state::{Kind, Manner, Visit};
use crate::word::{Class, Raw};

/// These bounds keep the arguments within the transfer area.
const MOST_OPERANDS: usize = 100;
const MOST_SLOTS: usize = 400;
const MOST_PARTS: usize = 500;

/// Enters the region of the call that is on top of the stack.
pub(crate) fn into_call(
    context: &Context<'_>,
    stack: &mut Stack,
    signature: Signature,
) -> Option<VersionId> {
    let (engine, &interpret::Frame { function, base, .. }) = (context.engine, stack.top());
    let operands =
        Some(Raw::all_of(&stack.slots[base..])).filter(|it| it.len() <= MOST_OPERANDS)?;
    let is_delimited = stack.is_delimited_beneath(&engine.program, stack.frames.len() - 1);
    let lengths: SmallVec<[usize; 8]> =
        operands.iter().map(|&it| unpacked_length(&engine.policy, signature.role, it)).collect();
    let place =
        Visit::root(&engine.policy, signature, lengths.iter().copied(), is_delimited).place();
    let version = existing(context, place, function, operands, is_delimited).unwrap_or_else(|| {
        with_specialiser(context, |this| {
            let unpack = |(&operand, &length): (&Raw, &usize)| this.admit_list(operand, length);
            let operands = Vec::from_iter(operands.iter().zip(&lengths).map(unpack));
            this.link_root(function, &operands, signature, is_delimited)
        })
    });
    stack.pop(context.run);
    Some(version)
}

/// How many items of an operand are passed by themselves. A short environment must stay whole.
fn unpacked_length(policy: &Policy, role: Role, operand: Raw) -> usize {
    if role == Role::Helper || operand.is_syntax() || !policy.uses(Mechanisms::LISTS) {
        return 0;
    }
    let (mut rest, mut length) = (operand, 0);
    while rest.class() == Class::CONS
        && length < policy.longest_operand_list
        && (role != Role::Fragment || rest.fields()[0].is_number())
    {
        (rest, length) = (rest.fields()[1], length + 1);
    }
    if rest == Raw::NIL { length } else { 0 }
}

/// The usual case, in which a version covers the operands as they are.
fn existing(
    context: &Context<'_>,
    place: Key,
    function: crate::bytecode::FunctionId,
    operands: &[Raw],
    is_delimited: bool,
) -> Option<VersionId> {
    let (cache, live) =
        (&context.cache, &context.engine.program.functions[function].points[0].live);
    let versions = cache.region(cache.find_region(place)?).versions.borrow();
    versions.get(&place)?.iter().rev().copied().find(|&id| {
        let Version { state, .. } = cache.version(id);
        let mut arguments = SmallVec::<[Raw; 16]>::new();
        let fits = matches!(&state.frames[..], [only] if only.function == function)
            && state.course.is_delimited == is_delimited
            && live.ones().all(|slot| {
                matches(cache, state, state.slots[slot], operands[slot], &mut arguments)
            });
        let passed = context
            .registers()
            .transfer
            .iter()
            .zip(arguments)
            .zip(&state.variables)
            .filter(|_| fits);
        passed.for_each(|((cell, word), (_, ty))| {
            cell.set(match ty {
                Type::Float => word.view().as_float().unwrap_or(0.0).to_bits(),
                Type::Natural => word.as_natural().unwrap_or(0),
                _ => Raw::leak(word.view().own()).0,
            })
        });
        fits
    })
}

/// Parameters are numbered in the order in which this meets them.
fn matches(
    cache: &Cache,
    state: &State,
    wanted: Value,
    word: Raw,
    arguments: &mut SmallVec<[Raw; 16]>,
) -> bool {
    match wanted {
        Value::Constant(constant) => word == constant,
        Value::Variable(parameter) if let Some(&earlier) = arguments.get(parameter.index()) => {
            earlier == word
        }
        Value::Variable(parameter) => {
            arguments.push(word);
            cache.skeletons.covers(state.variables[parameter.index()].1, word)
        }
        Value::Object(id) => {
            let (Object { kind, parts }, mut fields) = (&state.objects[id], word.fields().iter());
            *kind == Kind::CONS
                && word.class() == Class::CONS
                && parts
                    .iter()
                    .zip(&mut fields)
                    .all(|(&part, &field)| matches(cache, state, part, field, arguments))
        }
    }
}

/// On-stack replacement: enters a loop together with the frames around it, as far as the call of the
/// object program's function.
pub(crate) fn into_loop(context: &Context<'_>, stack: &mut Stack) -> Option<VersionId> {
    let (mut keys, mut is_whole) = (Set::default(), false);
    let belongs = |frame: &&interpret::Frame| {
        let belongs = !is_whole
            && stack.slots.len() - frame.base <= MOST_SLOTS
            && frame.key.is_none_or(|key| keys.insert(key));
        is_whole = frame.is_object_call;
        belongs
    };
    let count = stack
        .frames
        .iter()
        .rev()
        .take(context.engine.policy.most_frames / 2)
        .take_while(belongs)
        .count();
    let first = Some(stack.frames.len() - count).filter(|_| count > 0)?;
    let is_delimited = stack.is_delimited_beneath(&context.engine.program, first);
    let frames = stack.frames.split_off(first);
    let base = frames[0].base;
    Some(with_specialiser(context, |this| {
        this.take_in(&frames, base, is_delimited);
        this.slots = this.admit_slots(Raw::all_of(&stack.slots[base..]));
        stack.cut(context.run, base);
        let (top, slots) = (this.top().clone(), this.live_slots());
        this.cache.lessons.borrow_mut().loops.insert(top.visit.key);
        // No call starts this region, so its place is apart from theirs.
        let (place, name) =
            (top.visit.place(), || this.name(top.function, &this.slots[top.base as usize..]));
        let region = this.cache.region_at(place.with(true), name);
        this.link(Arrival {
            region,
            place,
            frames: this.frames.clone(),
            slots,
            course: this.course,
            has_operand_lists: false,
        })
    }))
}

fn with_specialiser(
    context: &Context<'_>,
    link: impl FnOnce(&mut Specialiser<'_, '_>) -> Going<Link>,
) -> VersionId {
    let (tier, mut values) = (context.engine.journal.switch_to(Tier::Specialising), Vec::new());
    let version = recurse(|| {
        let mut this = Specialiser::new(context, None, &mut values);
        let Ok((version, arguments)) = link(&mut this) else {
            unreachable!("real values need no guard that can end a trace")
        };
        let arguments = this.give_arguments(version, &arguments);
        context
            .registers()
            .transfer
            .iter()
            .zip(arguments)
            .for_each(|(cell, it)| cell.set(this.bits(it)));
        this.release_all();
        version
    });
    context.engine.journal.switch_to(tier);
    version
}

impl Specialiser<'_, '_> {
    fn take_in(&mut self, frames: &[interpret::Frame], base: usize, is_delimited: bool) {
        let mut context = Key::START.with(is_delimited);
        for (frame, position) in frames.iter().zip(1..) {
            let mut visit = match frame.key {
                Some(key) if position == frames.len() => Visit::keyed(
                    self.policy,
                    key,
                    Manner::Fragment,
                    vec![0; self.program.functions[frame.function].arity],
                ),
                Some(key) => Visit::new(key, Manner::Fragment),
                None => Visit::new(Key::of(frame.function), Manner::Helper),
            };
            visit.context = context;
            visit.settle();
            context = visit.place().with(frame.pc);
            let (function, pc, base) = (frame.function, frame.pc, (frame.base - base) as u32);
            self.frames.push(Frame {
                function,
                pc,
                base,
                has_branched: false,
                visit: Rc::new(visit),
            });
        }
        self.course =
            Course { is_delimited, surrounding: frames.len() as u32 - 1, ..Course::default() };
    }

    /// A variable for a word of tier 0. All that may be assumed of it is, unless it is likely to change.
    fn admit(&mut self, word: Raw, is_settled: bool) -> Value {
        let ty = match () {
            _ if !is_settled => Type::of(word.class()),
            _ => self.describe(word),
        };
        let variable = self.variable(ty, Raw::leak(word.view().own()).0);
        self.own(Value::Variable(variable))
    }

    fn admit_list(&mut self, list: Raw, length: usize) -> Value {
        let Some(shorter) = length.checked_sub(1) else { return self.admit(list, true) };
        let parts =
            [self.admit(list.fields()[0], true), self.admit_list(list.fields()[1], shorter)];
        self.object(Kind::CONS, parts)
    }

    /// Boxes and vectors that only these slots lead to become virtual again, with the records on the way.
    fn admit_slots(&mut self, slots: &[Raw]) -> Vec<Value> {
        let private = if self.policy.uses(Mechanisms::VIRTUALS) {
            private_blocks(self.policy, slots)
        } else {
            Set::default()
        };
        let mut admitted = Map::default();
        slots.iter().map(|&slot| self.admit_private(slot, &private, &mut admitted).0).collect()
    }

    /// Also says whether it is virtual.
    fn admit_private(
        &mut self,
        word: Raw,
        private: &Set<Raw>,
        admitted: &mut Map<Raw, (Value, bool)>,
    ) -> (Value, bool) {
        if let Some(&known) = admitted.get(&word).filter(|_| word.is_block()) {
            return known;
        }
        let parts = (0..).map_while(|index| word.part(index));
        let result = match word.tag() {
            _ if !private.contains(&word) || !leads_to_mutable(word, private) => {
                (self.admit(word, true), false)
            }
            tag @ (tag::BOX | tag::VECTOR) => {
                let parts = Vec::from_iter(parts.map(|part| {
                    self.admit(
                        part,
                        if tag == tag::BOX {
                            !word.is_restless()
                        } else {
                            !part.fields().is_empty()
                        },
                    )
                }));
                (self.object(if tag == tag::BOX { Kind::Box } else { Kind::Vector }, parts), true)
            }
            tag => {
                let parts =
                    Vec::from_iter(parts.map(|part| self.admit_private(part, private, admitted).0));
                (self.object(Kind::Record(tag), parts), true)
            }
        };
        *admitted.entry(word).or_insert(result)
    }
}

fn leads_to_mutable(word: Raw, private: &Set<Raw>) -> bool {
    let (mut pending, mut seen) = (vec![word], Set::default());
    while let Some(word) = pending.pop() {
        if word.is_mutable() {
            return true;
        }
        pending.extend(
            word.fields().iter().filter(|&field| private.contains(field) && seen.insert(*field)),
        );
    }
    false
}

/// The blocks whose references all come from these slots, or from other such records.
fn private_blocks(policy: &Policy, slots: &[Raw]) -> Set<Raw> {
    let (mut private, mut references, mut room) =
        (Set::default(), Map::<Raw, usize>::default(), MOST_PARTS);
    // The innermost frames come first, since the loop uses their variables most.
    let mut pending = std::collections::VecDeque::from_iter(slots.iter().rev().copied());
    while let Some(word) = pending.pop_front() {
        let size = match word.class() {
            Class::Block(tag::BOX) => 1,
            Class::Block(tag::VECTOR) if word.length() <= policy.longest_virtual_vector => {
                word.length()
            }
            _ if word.is_syntax() || word.fields().is_empty() => continue,
            _ => word.fields().len(),
        };
        let seen = references.entry(word).or_default();
        *seen += 1;
        if *seen == word.view().references()
            && size <= room
            && private.len() < policy.most_objects / 2
        {
            room -= size;
            private.insert(word);
            pending.extend(word.fields());
        }
    }
    private
}
