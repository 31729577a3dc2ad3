//! The rules that stand in for annotations: whether a call is unfolded, closes a loop, or stays a call.
//!
//! Every path ends. Keys are finite, so an endless one repeats a key in a frame, which is a loop, or
//! on the stack, which is recursion. Helpers have counts, and everything has a budget of steps.

use semt_runtime::internal::{Tag, tag};

use super::step::Values;
use super::*;
use crate::bytecode::FunctionId;
use crate::continuation;
use crate::key::{Inspector, Key, Role, Signature};
use crate::policy::Mechanisms;
use crate::selector::{Selector, selects};
use crate::state::types::Seen;
use crate::state::{Kind, Manner, Visit};
use crate::syntax::weight;
use crate::word::{Class, Raw};

/// A constant up to this size that falls from call to call is an index, like that of a variable.
const LARGEST_COUNTDOWN: i64 = 16;
/// Lists are measured up to this length.
const LONGEST_MEASURED: usize = 100;

/// What the frames remember of a key.
#[derive(Default)]
struct Precedents {
    is_loop: bool,
    is_recursive: bool,
    /// Whether the virtual lists have grown since the loop was last here.
    has_grown: bool,
    /// How many functions of the object program are open.
    depth: usize,
    /// The innermost of them, if the recursion goes through it.
    inlined: Option<Key>,
}

/// Looks at the real values, and emits nothing.
impl Inspector for Specialiser<'_, '_> {
    type Value = Value;

    fn word(&self, value: Value) -> Option<Raw> {
        self.real(value)
    }

    fn tag(&self, value: Value) -> Tag {
        self.known_tag(value)
            .or_else(|| Some(self.real(value)?.tag()))
            .expect("it is known or real")
    }

    fn part(&self, value: Value, index: usize) -> Option<Value> {
        match self.resolve(value) {
            Value::Object(id) => self.objects[id].parts.get(index).copied(),
            other => self.real(other)?.part(index).map(Value::Constant),
        }
    }
}

impl Specialiser<'_, '_> {
    pub(super) fn call_function(
        &mut self,
        function: FunctionId,
        mut operands: Values,
        is_tail: bool,
    ) -> Going {
        if self.failures() > self.policy.most_callees {
            return Err(self.call_through_tier_0(function, &operands, is_tail)?);
        }
        let visible = self.fix_syntax(function, &mut operands);
        let signature = Signature::of(self.context.engine, self, function, &visible);
        match signature.role {
            Role::Helper => self.call_helper(function, &operands, signature, is_tail)?,
            Role::Fragment => {
                self.call_keyed(function, &operands, signature, Manner::Fragment, is_tail)?
            }
            Role::ObjectCall(position) => {
                let manner = self.fix_code_value(function, operands[position], signature.key);
                operands.iter_mut().for_each(|operand| *operand = self.resolve(*operand));
                self.call_keyed(function, &operands, signature, manner, is_tail)?
            }
        }
        if self.instructions.len() > self.policy.longest_trace
            || self.course.depth >= self.policy.deepest_tree
        {
            self.step = Step::Meet(self.top().visit.place());
        }
        Ok(())
    }

    pub(super) fn is_at_fetch(&self) -> bool {
        self.context.engine.profile.borrow().is_fetch_site(self.top().function, self.top().pc)
            && self.failures() <= self.policy.most_callees
    }

    /// Makes constants of the indices with which a fetch gets its syntax.
    pub(super) fn fix_indices(&mut self, operands: &mut [Value]) {
        if self.is_at_fetch() {
            for operand in operands {
                if self
                    .real(*operand)
                    .is_some_and(|word| word.class() == Class::Small && selects(self.policy, word))
                {
                    *operand = Value::Constant(self.promote(*operand));
                }
            }
        }
    }

    /// Makes constants of the syntax and the selectors that the key has. Gives the operands without
    /// the syntax that stays data.
    fn fix_syntax(&mut self, function: FunctionId, operands: &mut [Value]) -> Values {
        let selectors = self.context.engine.profile.borrow().selectors(function).to_vec();
        for selector in &selectors {
            if selector.select(self.policy, self, operands).is_some() {
                self.fix_selector(selector, operands[selector.parameter]);
            }
        }
        let mut visible = Values::new();
        for operand in operands {
            let is_hidden = match self.resolve(*operand) {
                Value::Variable(_) if self.real(*operand).is_some_and(Raw::is_syntax) => {
                    let is_data = self.failures() >= self.policy.most_promotions;
                    is_data || !self.promote(*operand).is_syntax()
                }
                _ => false,
            };
            *operand = self.resolve(*operand);
            visible.push(if is_hidden { Value::VOID } else { *operand });
        }
        visible
    }

    fn fix_selector(&mut self, selector: &Selector, mut value: Value) {
        for &(_, index) in &selector.path {
            let part = match self.tag_of(value) {
                tag::BOX => self.unbox(value),
                tag::VECTOR => {
                    let is_code = self
                        .part(value, index)
                        .and_then(|it| self.real(it))
                        .is_some_and(Raw::is_syntax);
                    if is_code
                        && self.cache.promotes
                        && self.real(value).is_some()
                        && self.failures() < self.policy.most_promotions
                    {
                        self.promote(value);
                    }
                    self.item(value, Value::Constant(Raw::small(index as i64)))
                }
                _ => Some(self.field(value, index)),
            };
            value = part.expect("the real value has this path");
        }
        if self.real(value).is_some() {
            self.promote(value);
        }
    }

    /// Guards a code value by its identity, and once there has been a second one with the same
    /// syntax, by what they have in common.
    fn fix_code_value(&mut self, function: FunctionId, callee: Value, key: Key) -> Manner {
        let Some(word) = self.real(callee) else { return Manner::Local };
        let skeletons = &self.cache.skeletons;
        if matches!(self.resolve(callee), Value::Variable(_)) && !self.knows_syntax_of(callee, word)
        {
            let known = self.cache.lessons.borrow().callees.get(&key).copied();
            let ty = skeletons.widen(
                known.unwrap_or_else(|| self.describe(word)),
                Seen::Word(word),
                false,
            );
            self.cache.lessons.borrow_mut().callees.insert(key, ty);
            self.check(callee, ty);
        }
        // Tier 0 saves each frame by itself. Unfolding such segments makes one of them next time.
        let is_single_frame =
            || continuation::frames(self.program, word.fields()[continuation::LAYOUT]).count() == 1;
        if function == self.program.prelude.expand && is_single_frame() {
            Manner::Local
        } else {
            Manner::Call
        }
    }

    fn knows_syntax_of(&self, value: Value, word: Raw) -> bool {
        let Type::Skeleton(_, skeleton) = self.type_of(value) else { return false };
        let types = self.cache.skeletons.fields(skeleton);
        types.iter().zip(word.fields()).all(|(ty, field)| !field.is_syntax() || *ty != Type::Any)
    }

    /// As much of a word as this code may assume.
    pub(super) fn describe(&self, word: Raw) -> Type {
        let keeps = |word| self.cache.may_keep(word).then(|| self.cache.keep(word)).is_some();
        self.cache.skeletons.describe(word, &keeps)
    }

    fn precedents(&self, key: Key, measure: u32, is_tail: bool) -> Precedents {
        let mut found = Precedents::default();
        for (height, frame) in self.frames.iter().rev().enumerate() {
            for visit in frame.visit.history().take(self.policy.history) {
                if visit.key == key && visit.measure <= measure {
                    found.has_grown |= !found.is_loop && visit.measure < measure;
                    *if is_tail && height == 0 {
                        &mut found.is_loop
                    } else {
                        &mut found.is_recursive
                    } = true;
                }
                if visit.manner == Manner::Call {
                    found.depth += 1;
                    found.inlined = found.inlined.or((!found.is_recursive).then_some(visit.key));
                }
            }
        }
        found
    }

    fn call_keyed(
        &mut self,
        function: FunctionId,
        operands: &[Value],
        signature: Signature,
        manner: Manner,
        is_tail: bool,
    ) -> Going {
        let key = signature.key;
        self.course.helpers = 0;
        if self.course.is_cautious && !self.context.engine.profile.borrow().has_met(key) {
            self.course.is_cautious = false;
            return Err(self.leave(1));
        }
        let mut lengths = self.list_lengths(operands, LONGEST_MEASURED);
        let is_stack =
            |position: &usize| self.cache.lessons.borrow().stacks.contains(&(function, *position));
        let is_list = |&position: &usize| self.as_object(operands[position], Kind::CONS).is_some();
        let stacks = Vec::from_iter((0..operands.len()).filter(is_list).filter(is_stack));
        stacks.iter().for_each(|&position| lengths[position] = 0);
        let measure =
            if manner == Manner::Fragment { lengths.iter().sum::<usize>() as u32 } else { 0 };
        let precedents = self.precedents(key, measure, is_tail);
        let is_root = is_tail && self.frames.len() == 1;
        let mut visit = Visit::keyed(self.policy, key, manner, lengths);
        visit.measure = measure;
        if precedents.is_loop {
            let mut lessons = self.cache.lessons.borrow_mut();
            lessons.loops.insert(key);
            let has_frames = |&at: &usize| {
                precedents.has_grown
                    && matches!(self.virtual_items(operands[at], 1).0[..], [Value::Object(_)])
            };
            lessons.stacks.extend((0..operands.len()).filter(has_frames).map(|at| (function, at)));
        } else if precedents.is_recursive {
            let through = precedents.inlined.filter(|_| manner == Manner::Fragment);
            let is_news = |key| self.cache.lessons.borrow_mut().recursive.insert(key);
            if through.is_some_and(is_news) {
                return Err(self.start_again());
            }
            is_news(key);
            return Err(self.call_region(function, operands, signature, is_tail)?);
        } else if !self.should_unfold(function, operands, signature, manner, &precedents, is_root) {
            return Err(self.call_region(function, operands, signature, is_tail)?);
        }
        self.open(function, operands, is_tail, visit);
        let place = self.top().visit.place();
        let is_head =
            self.cache.lessons.borrow().loops.contains(&key) || is_root && manner == Manner::Call;
        let is_join =
            self.course.wants_join || self.region().versions.borrow().contains_key(&place);
        if is_head && self.course.is_cautious {
            (self.course.is_cautious, self.course.surrounding) =
                (false, self.frames.len() as u32 - 1);
        }
        if is_head || is_join && self.policy.uses(Mechanisms::JOINS) {
            stacks.into_iter().for_each(|position| _ = self.materialise(operands[position]));
            self.step = Step::Meet(place);
        }
        Ok(())
    }

    fn should_unfold(
        &self,
        function: FunctionId,
        operands: &[Value],
        signature: Signature,
        manner: Manner,
        precedents: &Precedents,
        is_root: bool,
    ) -> bool {
        let (policy, region) = (self.policy, self.region());
        let terms = || {
            operands.iter().enumerate().flat_map(|(position, &operand)| {
                let is_callee = signature.role == Role::ObjectCall(position);
                operand
                    .constant()
                    .into_iter()
                    .chain(self.syntax_in(operand).filter(move |_| is_callee))
            })
        };
        let is_heavy = || weight(terms(), policy.inlined_weight) > policy.inlined_weight;
        let is_full = region.size.get() + self.instructions.len() > policy.inlining_size;
        let is_plain_call = manner == Manner::Call && !signature.takes_syntax;
        let budget = policy.steps
            * match manner {
                Manner::Fragment => 20,
                _ if is_plain_call => 1,
                _ => 10,
            };
        let is_spent = self.steps > budget
            || self.frames.len() > policy.most_frames
            || manner != Manner::Fragment && region.steps.get() > 50 * policy.steps;
        if is_spent || is_root {
            return !(is_spent || is_plain_call && is_full);
        }
        if is_plain_call {
            return policy.uses(Mechanisms::INLINING)
                && function != self.program.prelude.expand
                && !self.cache.lessons.borrow().recursive.contains(&signature.key)
                && precedents.depth <= policy.inlined_depth
                && self.failures() <= policy.inlined_callees
                && !(is_full || is_heavy());
        }
        let context = self.top().visit.place().with(self.top().pc);
        let mut copies = region.copies.borrow_mut();
        let copies = copies.entry(signature.key).or_default();
        if copies.len() < policy.most_copies && !copies.contains(&context) {
            copies.push(context);
        }
        copies.contains(&context) || !is_heavy()
    }

    /// The recursion goes through a function that has been inlined. That is called from now on.
    fn start_again(&mut self) -> Terminator {
        let region = self.region();
        let callable = region.callable.borrow();
        region
            .versions
            .borrow_mut()
            .retain(|_, versions| versions.iter().any(|it| callable.contains(it)));
        callable.iter().for_each(|&version| self.cache.reset(version));
        region.copies.take();
        region.size.set(0);
        self.leave(1)
    }

    /// A helper unfolds again while it searches for a known name, while what is known of its operands
    /// shrinks, or while it tests nothing. Otherwise it loops, or is called.
    fn call_helper(
        &mut self,
        function: FunctionId,
        operands: &[Value],
        signature: Signature,
        is_tail: bool,
    ) -> Going {
        let (policy, key) = (self.policy, signature.key);
        self.course.helpers += 1;
        let mut visit = Visit::new(key, Manner::Helper);
        visit.searches = operands
            .iter()
            .any(|it| it.constant().is_some_and(|word| word.class() == Class::String));
        if self.program.functions[function].is_leaf {
            self.open(function, operands, is_tail, visit);
            return Ok(());
        }
        if self.course.helpers > policy.most_helpers {
            return Err(self.call_region(function, operands, signature, is_tail)?);
        }
        let measure =
            |&operand: &Value| match operand.constant().and_then(|word| word.view().small()) {
                Some(n @ 0..=LARGEST_COUNTDOWN) => n as u32,
                _ => self.known_items(operand, LONGEST_MEASURED).0.len() as u32,
            };
        (visit.measure, visit.guards) =
            (operands.iter().map(measure).sum(), self.cache.guards.get());
        let visits = self
            .frames
            .iter()
            .rev()
            .zip(0..)
            .flat_map(|(frame, height)| frame.visit.history().zip(std::iter::repeat(height)));
        let earlier =
            visits.take_while(|(it, _)| it.manner == Manner::Helper).find(|(it, _)| it.key == key);
        if let Some((earlier, height)) = earlier {
            visit.unfoldings = earlier.unfoldings.saturating_add(1);
            let is_free = earlier.guards == visit.guards;
            let most = match () {
                _ if self.steps > 10 * policy.steps || self.frames.len() > policy.most_frames => 0,
                _ if visit.searches && is_free
                    || !visit.searches && visit.measure < earlier.measure =>
                {
                    policy.list_unfoldings
                }
                _ if visit.searches || is_free => policy.unfoldings,
                _ => 0,
            };
            if visit.unfoldings >= most {
                if !is_tail || height > 0 {
                    return Err(self.call_region(function, operands, signature, is_tail)?);
                }
                self.open(function, operands, true, Visit::looping(key));
                self.step = Step::Meet(self.top().visit.place());
                return Ok(());
            }
        }
        visit.position = key.with(visit.unfoldings);
        self.open(function, operands, is_tail, visit);
        Ok(())
    }
}
