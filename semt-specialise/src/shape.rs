//! Shapes: what is known of a value before the run.
//!
//! They form a graph that only grows, so a later shape has a greater id. Each keeps a summary of
//! all beneath it, which lets most questions be answered without a walk.

use std::hash::{BuildHasher, Hash};
use std::ops::Index;
use std::rc::Rc;

use semt_core::collections::{Map, OrderedSet};
use semt_core::ir::*;

use super::contexts::ContextId;
use super::memo::BlockId;
use super::places::PlaceId;

ids! {
    pub(super) struct Shape;
}

impl Shape {
    /// The empty stack. It also stands where a shape is needed and none is read.
    pub(super) const BOTTOM: Self = Self(0);
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) enum Form {
    Bottom,
    /// By position among the literals.
    Literal(usize),
    Global(Global),
    /// A variable of the residual program, with its type if that is known. It may be a parameter of a block.
    Hole(Option<Head>, Option<BlockId>),
    Record(RecordId),
    /// Its fields are what it captures. An environment has no home, since it is data.
    Closure(Label, Option<ContextId>),
    /// Its fields are the live variables, and then the rest of the stack.
    Frame(PlaceId, ContextId),
    /// What a mutable value holds. A table's keys and values take turns.
    Contents(Base),
    /// A field of a record that is known to be some variant. Its own field is that record's hole.
    Unopened(RecordId, usize),
}

/// A digest. Two that collide make a residual program slower, and never wrong.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub(super) struct Mark(u64);

impl Mark {
    pub(super) const NONE: Self = Self(0);

    pub(super) fn with(self, part: impl Hash) -> Self {
        Self(rustc_hash::FxBuildHasher.hash_one((1_u8, self.0, part)) | 1)
    }

    pub(super) fn and(self, other: Self) -> Self {
        if other == Self::NONE { self } else { self.with(other) }
    }
}

/// What tells the versions of a block apart.
#[derive(Clone, Copy, Default)]
pub(super) struct Outline {
    /// The names in data, such as the variables of an environment.
    names: Mark,
    /// The frames, closures and records that say what runs next.
    controls: Mark,
    /// The names inside those too.
    deep_names: Mark,
}

impl Outline {
    pub(super) fn and(self, other: Self) -> Self {
        Self {
            names: self.names.and(other.names),
            controls: self.controls.and(other.controls),
            deep_names: self.deep_names.and(other.deep_names),
        }
    }

    /// Whether merging the two would lose no names but those in controls that are lost anyway.
    pub(super) fn suits(self, other: Self) -> bool {
        self.names == other.names
            && (self.controls != other.controls || self.deep_names == other.deep_names)
    }
}

#[derive(Clone)]
pub(super) struct Node {
    pub(super) form: Form,
    pub(super) fields: Rc<[Shape]>,
    /// The syntax in its fields. Nodes that differ in it are not merged field by field.
    pub(super) syntax: Mark,
    /// The string among its fields that names the others.
    pub(super) name: Option<Shape>,
    /// Whether it occurs in the fixed arguments.
    pub(super) is_fixed: bool,
    /// The longest way to a leaf. That of a frame counts only frames.
    pub(super) height: u32,
    /// `BOTTOM` if it has no hole.
    pub(super) newest_hole: Shape,
    pub(super) outline: Outline,
}

impl Node {
    /// Whether it says what runs next.
    pub(super) fn is_control(&self) -> bool {
        matches!(self.form, Form::Closure(_, Some(_)) | Form::Frame(..))
            || self.syntax != Mark::NONE
    }

    pub(super) fn is_hole(&self) -> bool {
        matches!(self.form, Form::Hole(..))
    }

    pub(super) fn is_closed(&self) -> bool {
        self.newest_hole == Shape::BOTTOM
    }

    /// Whether it is a part of the fixed arguments, and no leaf.
    pub(super) fn is_tree(&self) -> bool {
        self.is_fixed && self.height > 0
    }

    /// All but its fields.
    pub(super) fn identity(&self) -> Mark {
        self.syntax.with(self.form)
    }

    pub(super) fn is_like(&self, other: &Self) -> bool {
        (self.form, self.syntax, self.fields.len())
            == (other.form, other.syntax, other.fields.len())
    }
}

#[derive(Clone)]
pub(super) struct Shapes {
    nodes: Table<Shape, Node>,
    literals: OrderedSet<Literal>,
    leaves: Map<Form, Shape>,
    /// What the object program calls a hole.
    hole_names: Map<Shape, Shape>,
    /// What it calls some operand of a parameter, for want of better.
    operand_names: Map<Shape, Shape>,
    /// What it calls a closure, by that closure's identity.
    closure_names: Map<Mark, Shape>,
}

impl Index<Shape> for Shapes {
    type Output = Node;

    fn index(&self, shape: Shape) -> &Node {
        &self.nodes[shape]
    }
}

impl Shapes {
    pub(super) fn new() -> Self {
        let (nodes, literals, leaves, hole_names, operand_names, closure_names) =
            Default::default();
        let mut shapes = Self { nodes, literals, leaves, hole_names, operand_names, closure_names };
        shapes.leaf(Form::Bottom);
        shapes
    }

    /// The id that the next shape will have.
    pub(super) fn next(&self) -> Shape {
        Shape::new(self.nodes.len())
    }

    /// Equal leaves are one shape.
    pub(super) fn leaf(&mut self, form: Form) -> Shape {
        if let Some(&shape) = self.leaves.get(&form) {
            return shape;
        }
        let shape = self.node(form, Rc::default(), Mark::NONE, None);
        self.leaves.insert(form, shape);
        shape
    }

    pub(super) fn literal(&mut self, literal: &Literal) -> Shape {
        let known = self.literals.get_index_of(literal);
        let position = known.unwrap_or_else(|| self.literals.insert_full(literal.clone()).0);
        self.leaf(Form::Literal(position))
    }

    pub(super) fn boolean(&mut self, truth: bool) -> Shape {
        self.literal(&Literal::Boolean(truth))
    }

    pub(super) fn integer(&mut self, n: usize) -> Shape {
        self.literal(&Literal::Integer(n.into()))
    }

    pub(super) fn hole(&mut self, head: Option<Head>) -> Shape {
        self.node(Form::Hole(head, None), Rc::default(), Mark::NONE, None)
    }

    pub(super) fn holes(&mut self, count: usize) -> Vec<Shape> {
        (0..count).map(|_| self.hole(None)).collect()
    }

    /// A node that has neither syntax nor a name.
    pub(super) fn plain(&mut self, form: Form, fields: &[Shape]) -> Shape {
        match fields {
            [] => self.leaf(form),
            _ => self.node(form, fields.into(), Mark::NONE, None),
        }
    }

    /// A node like `old`, with other fields.
    pub(super) fn rebuilt(&mut self, old: Shape, fields: Vec<Shape>) -> Shape {
        let Node { form, syntax, name, .. } = self[old];
        let name = name.filter(|name| fields.contains(name));
        match *self[old].fields == fields {
            true => old,
            false => self.node(form, fields.into(), syntax, name),
        }
    }

    pub(super) fn node(
        &mut self,
        form: Form,
        fields: Rc<[Shape]>,
        syntax: Mark,
        name: Option<Shape>,
    ) -> Shape {
        let parts = || fields.iter().map(|&field| &self.nodes[field]);
        let height = match form {
            Form::Frame(..) => parts().next_back().map(|rest| rest.height),
            _ => parts().map(|part| part.height).max(),
        };
        let newest_hole = match form {
            Form::Hole(..) => self.next(),
            _ => parts().map(|part| part.newest_hole).max().unwrap_or(Shape::BOTTOM),
        };
        let names = match form {
            Form::Contents(Base::Hash) => fields.iter().step_by(2).fold(Mark::NONE, Mark::with),
            _ => name.iter().fold(Mark::NONE, Mark::with),
        };
        let own = Outline { names, controls: Mark::NONE, deep_names: names };
        let outline = parts().map(|part| part.outline).fold(own, Outline::and);
        name.into_iter().for_each(|name| fields.iter().for_each(|&it| self.christen(it, name)));

        let height = height.map_or(0, |height| height + 1);
        let mut node =
            Node { form, fields, syntax, name, is_fixed: false, height, newest_hole, outline };
        if node.is_control() {
            node.outline.names = Mark::NONE;
            node.outline.controls = outline.controls.and(node.identity());
        }
        self.nodes.push(node)
    }

    pub(super) fn fix(&mut self, shape: Shape) {
        self.nodes[shape].is_fixed = true;
    }

    pub(super) fn fields(&self, shape: Shape) -> Rc<[Shape]> {
        Rc::clone(&self[shape].fields)
    }

    /// Whether it is shallow, and holds no environment and nothing that says what runs next.
    pub(super) fn is_plain_data(&self, shape: Shape) -> bool {
        let node = &self[shape];
        node.height <= 3
            && node.outline.controls == Mark::NONE
            && node.outline.deep_names == Mark::NONE
    }

    /// The stack beneath a frame.
    pub(super) fn beneath(&self, frame: Shape) -> Shape {
        self[frame].fields.last().copied().unwrap_or(Shape::BOTTOM)
    }

    pub(super) fn as_literal(&self, shape: Shape) -> Option<&Literal> {
        if let Form::Literal(position) = self[shape].form {
            Some(&self.literals[position])
        } else {
            None
        }
    }

    pub(super) fn as_string(&self, shape: Shape) -> Option<&Name> {
        if let Literal::String(text) = self.as_literal(shape)? { Some(text) } else { None }
    }

    pub(super) fn as_index(&self, shape: Shape) -> Option<usize> {
        if let Literal::Integer(n) = self.as_literal(shape)? { n.try_into().ok() } else { None }
    }

    /// Its type, as far as the shape itself tells. Functions have none.
    pub(super) fn head(&self, shape: Shape) -> Option<Head> {
        match self[shape].form {
            Form::Literal(position) => Some(Head::Base(self.literals[position].base())),
            Form::Hole(head, _) => head,
            Form::Record(record) => Some(Head::Record(record)),
            _ => None,
        }
    }

    /// Gives a hole or a closure the name of a string, unless it has one.
    pub(super) fn christen(&mut self, shape: Shape, name: Shape) {
        match &self.nodes[shape] {
            node if node.is_hole() => _ = self.hole_names.entry(shape).or_insert(name),
            node @ Node { form: Form::Closure(_, Some(_)), .. } => {
                self.closure_names.entry(node.identity()).or_insert(name);
            }
            _ => {}
        }
    }

    fn name_of(&self, shape: Shape) -> Option<Shape> {
        let of_closure = || self.closure_names.get(&self[shape].identity());
        self.hole_names
            .get(&shape)
            .or_else(|| self.operand_names.get(&shape))
            .or_else(of_closure)
            .copied()
    }

    /// Gives `shape` the name of `namesake`.
    pub(super) fn name_after(&mut self, shape: Shape, namesake: Shape) {
        self.name_of(namesake).into_iter().for_each(|name| self.christen(shape, name));
    }

    /// The same, unless the parameter gets a name of its own.
    pub(super) fn name_after_operand(&mut self, parameter: Shape, operand: Shape) {
        if let Some(name) = self.name_of(operand) {
            self.operand_names.entry(parameter).or_insert(name);
        }
    }

    pub(super) fn hole_name(&self, hole: Shape) -> Option<&Name> {
        self.as_string(self.name_of(hole)?)
    }

    pub(super) fn closure_name(&self, identity: Mark) -> Option<&Name> {
        self.as_string(*self.closure_names.get(&identity)?)
    }
}
