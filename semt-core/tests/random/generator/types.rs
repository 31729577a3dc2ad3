//! The types that guide generation. IDL itself checks only those of `main`.

use std::rc::Rc;

use super::{Generator, record, spaced};

#[derive(Clone, PartialEq)]
pub enum Type {
    Integer,
    String,
    Boolean,
    Data(usize),
    Function(Rc<Signature>),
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
    pub fn name(&self) -> &'static str {
        match self {
            Self::Integer => "Integer",
            Self::String => "String",
            Self::Boolean => "Boolean",
            Self::Data(index) => ["List", "Tree", "Object"][*index],
            Self::Function(_) => "Any",
        }
    }
}

impl Generator {
    pub(super) fn declare_types(&mut self) -> String {
        let element = self.pick(&[Type::Integer, Type::Integer, Type::String, TREE]);
        let list = vec![
            Member::Record("Nil".into(), Vec::new()),
            Member::Record("Cons".into(), vec![element, LIST]),
        ];

        let mut tree = vec![Member::Base(self.base_type()), self.member(vec![TREE, TREE])];
        tree.extend(self.several(1..=2, |this| {
            let fields = [TREE, TREE, Type::Integer, Type::String, Type::Boolean];
            let fields = this.several(0..=3, |this| this.pick(&fields));
            this.member(fields)
        }));

        let operator = self.signature(vec![Type::Integer; 2], Type::Integer);
        self.function_types.push(Type::Function(operator));
        for _ in 0..2 {
            let (parameters, result) = (self.several(0..=2, Self::any_type), self.any_type());
            let signature = self.signature(parameters, result);
            self.function_types.push(Type::Function(signature));
        }

        let (first, function) = (self.base_type(), self.function_type());
        let fields = self.several(1..=3, Self::any_type);
        let object = [vec![first], vec![function, OBJECT], fields].map(|it| self.member(it));

        self.data = vec![list, tree, object.into()];
        self.data.iter().enumerate().map(declaration).collect()
    }

    fn member(&mut self, fields: Vec<Type>) -> Member {
        Member::Record(self.unique(&["App", "Cons", "Halt", "Closure"]), fields)
    }

    pub(super) fn signature(&mut self, parameters: Vec<Type>, result: Type) -> Rc<Signature> {
        let (atomic, no_defun) = (self.chance(0.4), self.chance(0.2));
        Rc::new(Signature { parameters, result, atomic, no_defun })
    }

    pub(super) fn base_type(&mut self) -> Type {
        self.pick(&[Type::Integer, Type::Integer, Type::Integer, Type::String, Type::Boolean])
    }

    fn function_type(&mut self) -> Type {
        self.pick(&self.function_types.clone())
    }

    pub(super) fn any_type(&mut self) -> Type {
        match self.rng.u8(..10) {
            0..4 => self.base_type(),
            4..8 => self.pick(&[LIST, TREE, OBJECT]),
            _ => self.function_type(),
        }
    }

    /// With no size left, it is the member that ends the recursion.
    pub(super) fn member_of(&mut self, data: usize, size: usize) -> Member {
        let is_last = size == 0 || self.chance(0.1);
        let position = if is_last { 0 } else { self.rng.usize(1..self.data[data].len()) };
        self.data[data][position].clone()
    }
}

fn declaration((index, members): (usize, &Data)) -> String {
    let member = |member: &Member| match member {
        Member::Base(ty) => ty.name().to_owned(),
        Member::Record(name, fields) => {
            record(name, &fields.iter().map(|ty| ty.name().to_owned()).collect::<Vec<_>>())
        }
    };
    let members: Vec<String> = members.iter().map(member).collect();
    format!("(def-data {}{})\n", Type::Data(index).name(), spaced(&members))
}
