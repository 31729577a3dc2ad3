//! The types that guide generation. IDL itself checks only those of `main`.

use std::rc::Rc;

use super::{Generator, record, spaced};

#[derive(Clone, PartialEq)]
pub enum Type {
    Integer,
    String,
    Boolean,
    Float,
    Void,
    /// The opaque type.
    Token,
    /// An integer that is in range for every vector.
    Index,
    /// An integer that is the size of a vector.
    Size,
    /// A key of a table.
    Key,
    /// One of these literals.
    Among(&'static [&'static str]),
    Bytes,
    Data(usize),
    /// With the type of what it holds.
    Holder(Holder, Rc<Type>),
    Function(Rc<Signature>),
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Holder {
    List,
    Box,
    Vector,
    Hash,
}

impl Holder {
    pub fn of(self, item: Type) -> Type {
        Type::Holder(self, Rc::new(item))
    }
}

/// Functions that reach one call must agree on their annotations, so these are part of the type.
#[derive(Clone, PartialEq)]
pub struct Signature {
    pub parameters: Vec<Type>,
    pub result: Type,
    pub atomic: bool,
    pub no_defun: bool,
}

/// The members of a `def-data`. The first does not contain the type itself.
pub type Data = Vec<Member>;

#[derive(Clone)]
pub enum Member {
    Base(Type),
    Record(String, Vec<Type>),
}

pub const LIST: Type = Type::Data(0);
/// Syntax, which `main` receives.
pub const TREE: Type = Type::Data(1);
/// Records that can hold functions.
pub const OBJECT: Type = Type::Data(2);

impl Type {
    pub fn has_literals(&self) -> bool {
        matches!(self, Self::Integer | Self::String | Self::Boolean | Self::Float)
    }
}

impl Member {
    /// The types of what a pattern for it binds.
    pub fn parts(&self) -> &[Type] {
        match self {
            Self::Base(base) => std::slice::from_ref(base),
            Self::Record(_, fields) => fields,
        }
    }
}

impl Generator {
    /// `Any`, if the program has no name for it.
    pub(super) fn type_name(&self, ty: &Type) -> String {
        let built_in = match ty {
            Type::Data(index) => return self.dialect.type_names[*index].to_owned(),
            Type::Holder(Holder::List, item) if !self.dialect.hides_type("List") => {
                return format!("(List {})", self.type_name(item));
            }
            Type::Integer | Type::Index | Type::Size => "Integer",
            Type::String => "String",
            Type::Boolean => "Boolean",
            Type::Float => "Float",
            Type::Token => "Token",
            Type::Holder(holder, _) => &format!("{holder:?}"),
            Type::Bytes => "Bytes",
            Type::Void | Type::Key | Type::Among(_) | Type::Function(_) => "Any",
        };
        if self.dialect.hides_type(built_in) { "Any" } else { built_in }.to_owned()
    }

    /// Whether a pattern can test for it.
    pub(super) fn is_testable(&self, ty: &Type) -> bool {
        !matches!(ty, Type::Data(_) | Type::Holder(Holder::List, _)) && self.type_name(ty) != "Any"
    }

    /// Those of a data type or a list.
    pub(super) fn members(&self, ty: &Type) -> Option<Data> {
        match ty {
            Type::Data(data) => Some(self.data[*data].clone()),
            Type::Holder(Holder::List, item) => Some(vec![
                Member::Record("list".into(), Vec::new()),
                Member::Record("cons".into(), vec![Type::clone(item), ty.clone()]),
            ]),
            _ => None,
        }
    }

    pub(super) fn declare_types(&mut self) -> String {
        let element = self.pick(&[Type::Integer, Type::Integer, Type::String, TREE]);
        let list = vec![
            Member::Record("Nil".into(), Vec::new()),
            Member::Record("Cons".into(), vec![element, LIST]),
        ];

        if self.dialect.lists {
            let item = match self.rng.u8(..5) {
                0 => TREE,
                1 | 2 if self.dialect.floats && self.is_testable(&Type::Float) => Type::Float,
                _ => self.input_type(),
            };
            self.holders.push(Holder::List.of(item));
        }
        let mut tree = vec![Member::Base(self.input_type()), self.member(vec![TREE, TREE])];
        tree.extend(self.several(1..=2, |this| {
            let fields = [TREE, TREE, this.input_type(), Type::String, Type::Boolean];
            let fields = this.several(0..=3, |this| this.pick(&fields));
            this.member(fields)
        }));

        let operator = self.signature(vec![Type::Integer; 2], Type::Integer);
        self.function_types.push(Type::Function(operator));
        for _ in 0..2 {
            self.declare_holders();
            let (parameters, result) = (self.several(0..=2, Self::any_type), self.any_type());
            let signature = self.signature(parameters, result);
            self.function_types.push(Type::Function(signature));
        }

        let (first, function) = (self.base_type(), self.function_type());
        let fields = self.several(1..=3, Self::any_type);
        let mut object = vec![vec![first], vec![function, OBJECT], fields];
        let links =
            self.holders.iter().filter(|ty| matches!(ty, Type::Holder(_, it) if **it == OBJECT));
        object.extend(links.map(|ty| vec![ty.clone()]));
        let mut object: Data = object.into_iter().map(|it| self.member(it)).collect();
        let bare = self.any_type();
        object.extend(self.is_testable(&bare).then_some(Member::Base(bare)));

        self.raised = Some(if self.chance(0.5) { self.base_type() } else { self.any_type() });
        self.data = vec![list, tree, object];
        (0..self.data.len()).map(|index| self.declaration(index)).collect()
    }

    fn declare_holders(&mut self) {
        if self.dialect.state {
            let items = [self.base_type(), self.any_type(), self.function_type(), OBJECT, OBJECT];
            let holder = self.pick(&[Holder::Box, Holder::Vector, Holder::Hash]);
            let ty = holder.of(self.pick(&items));
            self.holders.push(ty);
        }
        if self.dialect.lists && self.chance(0.3) {
            let ty = Holder::List.of(self.any_type());
            self.holders.push(ty);
        }
    }

    fn member(&mut self, fields: Vec<Type>) -> Member {
        Member::Record(self.unique(&["App", "Cons", "Halt", "Closure"]), fields)
    }

    pub(super) fn signature(&mut self, parameters: Vec<Type>, result: Type) -> Rc<Signature> {
        let (atomic, no_defun) = (self.chance(0.4), self.chance(0.2));
        Rc::new(Signature { parameters, result, atomic, no_defun })
    }

    pub(super) fn base_type(&mut self) -> Type {
        if self.dialect.floats && self.chance(0.35) {
            return Type::Float;
        }
        self.pick(&[Type::Integer, Type::Integer, Type::Integer, Type::String, Type::Boolean])
    }

    /// A base type that the program can name.
    pub(super) fn input_type(&mut self) -> Type {
        Some(self.base_type()).filter(|ty| self.is_testable(ty)).unwrap_or(Type::Integer)
    }

    /// A type of lists that `main` can receive: the program's own, or one that is built in.
    pub(super) fn sequence_type(&mut self) -> Type {
        let is_usable = self.dialect.lists && !self.dialect.hides_type("List");
        if is_usable && self.chance(0.6) { self.holders[0].clone() } else { LIST }
    }

    fn function_type(&mut self) -> Type {
        self.pick(&self.function_types.clone())
    }

    pub(super) fn any_type(&mut self) -> Type {
        match self.rng.u8(..28) {
            0..7 if !self.holders.is_empty() => self.pick(&self.holders.clone()),
            7 if self.dialect.host => Type::Token,
            8 if self.dialect.state => Type::Void,
            9 | 10 if self.dialect.state && self.dialect.practical => Type::Bytes,
            0..2 | 9..16 => self.base_type(),
            2..6 | 16..23 => self.pick(&[LIST, TREE, OBJECT]),
            _ => self.function_type(),
        }
    }

    /// With no size left, it is the member that ends the recursion.
    pub(super) fn member_of(&mut self, members: &[Member], size: usize) -> Member {
        let is_last = size == 0 || self.chance(0.1);
        members[if is_last { 0 } else { self.rng.usize(1..members.len()) }].clone()
    }

    fn declaration(&self, index: usize) -> String {
        let member = |member: &Member| match member {
            Member::Base(ty) => self.type_name(ty),
            Member::Record(name, fields) => {
                record(name, &fields.iter().map(|ty| self.type_name(ty)).collect::<Vec<_>>())
            }
        };
        let members: Vec<String> = self.data[index].iter().map(member).collect();
        format!("(def-data {}{})\n", self.dialect.type_names[index], spaced(&members))
    }
}
