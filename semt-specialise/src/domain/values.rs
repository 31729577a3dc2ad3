//! Abstract values: partially static structures, which say what is known of a value before the run.
//!
//! They form a graph that only grows, so a later value has a greater id. Each caches a few
//! properties of all that is beneath it, which lets most questions be answered without a walk.

use std::hash::{BuildHasher, Hash};
use std::ops::Index;
use std::rc::Rc;

use semt_core::collections::{Map, OrderedSet};
use semt_core::ir::*;

use super::contexts::ContextId;

use super::points::PointId;

ids! {
    pub(crate) struct ValueId;
    pub(crate) struct VersionId;
}

impl ValueId {
    /// This is the empty stack. It also stands where a value is needed and never read.
    pub(crate) const BOTTOM: Self = Self(0);
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Form {
    Bottom,
    /// The value is the literal at this position in the table of literals.
    Literal(usize),
    Global(Global),
    /// The value is a variable of the residual program. It has a type if that is known, and a
    /// version if it is a parameter of one.
    Dynamic(Option<Head>, Option<VersionId>),
    Record(RecordId),
    /// The value is a closure of this function, made in that home context, and its fields are what
    /// it captures. A link of an environment has no home, since it is data.
    Closure(Label, Option<ContextId>),
    /// The value is a frame that resumes at this point. Its fields are the live variables, and then
    /// the rest of the stack.
    Frame(PointId, ContextId),
    /// The value is what a box, a vector or a table holds. A table's keys and values take turns, in
    /// the order of their insertion.
    Contents(Base),
    /// The value is this field of a record whose specialised constructor is not known yet. Its own
    /// field is the dynamic value of that record.
    Unopened(RecordId, usize),
}

/// A hash of something static. Two that collide make a residual program slower, but never wrong.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub(crate) struct Digest(u64);

impl Digest {
    pub(crate) const NONE: Self = Self(0);

    pub(crate) fn with(self, part: impl Hash) -> Self {
        Self(rustc_hash::FxBuildHasher.hash_one((1_u8, self.0, part)) | 1)
    }

    pub(crate) fn and(self, other: Self) -> Self {
        if other == Self::NONE { self } else { self.with(other) }
    }
}

/// What tells the versions of one program point apart.
#[derive(Clone, Copy, Default)]
pub(crate) struct Outline {
    /// This digests the names in data, such as the variables of an environment.
    names: Digest,
    /// This digests the controls, which are the frames, closures and records that say what runs
    /// next.
    controls: Digest,
    /// This digests all names, including those inside controls.
    deep_names: Digest,
}

impl Outline {
    pub(crate) fn and(self, other: Self) -> Self {
        Self {
            names: self.names.and(other.names),
            controls: self.controls.and(other.controls),
            deep_names: self.deep_names.and(other.deep_names),
        }
    }

    /// Says whether merging the two would lose no names, except inside controls that are lost
    /// anyway.
    pub(crate) fn suits(self, other: Self) -> bool {
        self.names == other.names
            && (self.controls != other.controls || self.deep_names == other.deep_names)
    }
}

#[derive(Clone)]
pub(crate) struct AbstractValue {
    pub(crate) form: Form,
    pub(crate) fields: Rc<[ValueId]>,
    /// This digests the syntax in the fields. Values that differ in it are not merged field by
    /// field.
    pub(crate) syntax: Digest,
    /// This field is a string that names the others, as in a binding of an environment.
    pub(crate) name: Option<ValueId>,
    /// The value occurs in the static arguments.
    pub(crate) is_input: bool,
    /// This is the length of the longest way to a leaf. The height of a frame counts only frames.
    pub(crate) height: u32,
    /// This is the newest dynamic value in the tree, or `BOTTOM` if there is none.
    pub(crate) newest_dynamic: ValueId,
    pub(crate) outline: Outline,
}

impl AbstractValue {
    /// Says whether the value decides what runs next.
    pub(crate) fn is_control(&self) -> bool {
        matches!(self.form, Form::Closure(_, Some(_)) | Form::Frame(..))
            || self.syntax != Digest::NONE
    }

    pub(crate) fn is_dynamic(&self) -> bool {
        matches!(self.form, Form::Dynamic(..))
    }

    pub(crate) fn is_closed(&self) -> bool {
        self.newest_dynamic == ValueId::BOTTOM
    }

    /// Says whether the value is a part of the static arguments that has parts of its own.
    pub(crate) fn is_tree(&self) -> bool {
        self.is_input && self.height > 0
    }

    /// Digests the form of the value and its syntax, but none of its other fields.
    pub(crate) fn identity(&self) -> Digest {
        self.syntax.with(self.form)
    }

    pub(crate) fn is_like(&self, other: &Self) -> bool {
        (self.form, self.syntax, self.fields.len())
            == (other.form, other.syntax, other.fields.len())
    }
}

#[derive(Clone)]
pub(crate) struct Values {
    nodes: Table<ValueId, AbstractValue>,
    literals: OrderedSet<Literal>,
    leaves: Map<Form, ValueId>,
    /// This has the string by which the object program names each dynamic value.
    dynamic_names: Map<ValueId, ValueId>,
    /// This has the name of some operand of each parameter, for parameters that get none of their
    /// own.
    operand_names: Map<ValueId, ValueId>,
    /// This has the string by which the object program names each closure, by that closure's
    /// identity.
    closure_names: Map<Digest, ValueId>,
    /// This has the variable of the evaluator that first held each dynamic value.
    hints: Map<ValueId, Var>,
}

impl Index<ValueId> for Values {
    type Output = AbstractValue;

    fn index(&self, value: ValueId) -> &AbstractValue {
        &self.nodes[value]
    }
}

impl Values {
    pub(crate) fn new() -> Self {
        let (nodes, literals, leaves, dynamic_names, operand_names, closure_names, hints) =
            Default::default();
        let mut values =
            Self { nodes, literals, leaves, dynamic_names, operand_names, closure_names, hints };
        values.leaf(Form::Bottom);
        values
    }

    /// Gives the id that the next value will have.
    pub(crate) fn next(&self) -> ValueId {
        ValueId::new(self.nodes.len())
    }

    /// Gives the value of a form without fields. Equal leaves have the same id.
    pub(crate) fn leaf(&mut self, form: Form) -> ValueId {
        if let Some(&value) = self.leaves.get(&form) {
            return value;
        }
        let value = self.node(form, Rc::default(), Digest::NONE, None);
        self.leaves.insert(form, value);
        value
    }

    pub(crate) fn literal(&mut self, literal: &Literal) -> ValueId {
        let known = self.literals.get_index_of(literal);
        let position = known.unwrap_or_else(|| self.literals.insert_full(literal.clone()).0);
        self.leaf(Form::Literal(position))
    }

    pub(crate) fn boolean(&mut self, truth: bool) -> ValueId {
        self.literal(&Literal::Boolean(truth))
    }

    pub(crate) fn integer(&mut self, n: usize) -> ValueId {
        self.literal(&Literal::Integer(n.into()))
    }

    pub(crate) fn dynamic(&mut self, head: Option<Head>) -> ValueId {
        self.node(Form::Dynamic(head, None), Rc::default(), Digest::NONE, None)
    }

    pub(crate) fn dynamics(&mut self, count: usize) -> Vec<ValueId> {
        (0..count).map(|_| self.dynamic(None)).collect()
    }

    /// Makes a value that has neither syntax nor a name.
    pub(crate) fn plain(&mut self, form: Form, fields: &[ValueId]) -> ValueId {
        match fields {
            [] => self.leaf(form),
            _ => self.node(form, fields.into(), Digest::NONE, None),
        }
    }

    /// Gives a value like `old`, with other fields.
    pub(crate) fn rebuilt(&mut self, old: ValueId, fields: Vec<ValueId>) -> ValueId {
        let AbstractValue { form, syntax, name, .. } = self[old];
        let name = name.filter(|name| fields.contains(name));
        match *self[old].fields == fields {
            true => old,
            false => self.node(form, fields.into(), syntax, name),
        }
    }

    pub(crate) fn node(
        &mut self,
        form: Form,
        fields: Rc<[ValueId]>,
        syntax: Digest,
        name: Option<ValueId>,
    ) -> ValueId {
        let parts = || fields.iter().map(|&field| &self.nodes[field]);
        let height = match form {
            Form::Frame(..) => parts().next_back().map(|rest| rest.height),
            _ => parts().map(|part| part.height).max(),
        };
        let newest_dynamic = match form {
            Form::Dynamic(..) => self.next(),
            _ => parts().map(|part| part.newest_dynamic).max().unwrap_or(ValueId::BOTTOM),
        };
        let names = match form {
            Form::Contents(Base::Hash) => fields.iter().step_by(2).fold(Digest::NONE, Digest::with),
            _ => name.iter().fold(Digest::NONE, Digest::with),
        };
        let own = Outline { names, controls: Digest::NONE, deep_names: names };
        let outline = parts().map(|part| part.outline).fold(own, Outline::and);
        name.into_iter().for_each(|name| fields.iter().for_each(|&it| self.suggest_name(it, name)));

        let height = height.map_or(0, |height| height + 1);
        let mut node = AbstractValue {
            form,
            fields,
            syntax,
            name,
            is_input: false,
            height,
            newest_dynamic,
            outline,
        };
        if node.is_control() {
            node.outline.names = Digest::NONE;
            node.outline.controls = outline.controls.and(node.identity());
        }
        self.nodes.push(node)
    }

    pub(crate) fn mark_as_input(&mut self, value: ValueId) {
        self.nodes[value].is_input = true;
    }

    pub(crate) fn fields(&self, value: ValueId) -> Rc<[ValueId]> {
        Rc::clone(&self[value].fields)
    }

    /// Says whether the value holds no environment, and nothing that decides what runs next.
    pub(crate) fn is_plain_data(&self, value: ValueId) -> bool {
        let node = &self[value];
        node.outline.controls == Digest::NONE && node.outline.deep_names == Digest::NONE
    }

    /// Gives the stack beneath a frame.
    pub(crate) fn beneath(&self, frame: ValueId) -> ValueId {
        self[frame].fields.last().copied().unwrap_or(ValueId::BOTTOM)
    }

    pub(crate) fn as_literal(&self, value: ValueId) -> Option<&Literal> {
        if let Form::Literal(position) = self[value].form {
            Some(&self.literals[position])
        } else {
            None
        }
    }

    pub(crate) fn as_string(&self, value: ValueId) -> Option<&Name> {
        if let Literal::String(text) = self.as_literal(value)? { Some(text) } else { None }
    }

    pub(crate) fn as_index(&self, value: ValueId) -> Option<usize> {
        if let Literal::Integer(n) = self.as_literal(value)? { n.try_into().ok() } else { None }
    }

    /// Gives the type of a value, without the help of path facts. A function has none.
    pub(crate) fn head(&self, value: ValueId) -> Option<Head> {
        match self[value].form {
            Form::Literal(position) => Some(Head::Base(self.literals[position].base())),
            Form::Dynamic(head, _) => head,
            Form::Record(record) => Some(Head::Record(record)),
            _ => None,
        }
    }

    /// Names a dynamic value or a closure after a string, unless it has a name.
    pub(crate) fn suggest_name(&mut self, value: ValueId, name: ValueId) {
        match &self.nodes[value] {
            node if node.is_dynamic() => _ = self.dynamic_names.entry(value).or_insert(name),
            node @ AbstractValue { form: Form::Closure(_, Some(_)), .. } => {
                self.closure_names.entry(node.identity()).or_insert(name);
            }
            _ => {}
        }
    }

    /// Offers the name of a variable of the evaluator for a dynamic value, unless it has had an offer.
    pub(crate) fn hint(&mut self, dynamic: ValueId, var: Var) {
        self.hints.entry(dynamic).or_insert(var);
    }

    pub(crate) fn hint_for(&self, dynamic: ValueId) -> Option<Var> {
        self.hints.get(&dynamic).copied()
    }

    fn name_of(&self, value: ValueId) -> Option<ValueId> {
        let of_closure = || self.closure_names.get(&self[value].identity());
        self.dynamic_names
            .get(&value)
            .or_else(|| self.operand_names.get(&value))
            .or_else(of_closure)
            .copied()
    }

    /// Gives `value` the name of `namesake`, unless it has one.
    pub(crate) fn name_after(&mut self, value: ValueId, namesake: ValueId) {
        self.name_of(namesake).into_iter().for_each(|name| self.suggest_name(value, name));
    }

    /// Gives a parameter the name of its operand, until it gets a name of its own.
    pub(crate) fn name_after_operand(&mut self, parameter: ValueId, operand: ValueId) {
        if let Some(name) = self.name_of(operand) {
            self.operand_names.entry(parameter).or_insert(name);
        }
    }

    pub(crate) fn dynamic_name(&self, dynamic: ValueId) -> Option<&Name> {
        self.as_string(self.name_of(dynamic)?)
    }

    pub(crate) fn closure_name(&self, identity: Digest) -> Option<&Name> {
        self.as_string(*self.closure_names.get(&identity)?)
    }
}
