//! What a program's tags mean: the names and field types of its records, and its functions.

use std::any::TypeId;
use std::collections::HashMap;
use std::panic::{RefUnwindSafe, UnwindSafe};
use std::sync::Arc;

use crate::raw::{Payload, Tag, Word, tag};
use crate::{Error, Options, Value};

/// Calls the function that is the first value with the others.
pub type HostEntry = fn(&Options, &[Value]) -> Result<Value, Error>;

/// The same for code that was made at run time. It owns that code, and is given the function's schema.
pub type Caller = Box<
    dyn Fn(&Arc<Schema>, &Options, &[Value]) -> Result<Value, Error>
        + Send
        + Sync
        + RefUnwindSafe
        + UnwindSafe,
>;

/// A declared type.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Type {
    /// Base values, lists and declared records.
    Any,
    /// One base type or record.
    Tag(Tag),
    /// A `def-data` or a `(List T)`, by its position among the unions.
    Data(u32),
}

/// A `def-data`, with nested ones flattened, or a `(List T)`.
pub struct Union {
    name: String,
    /// In rising order, or `None` if `Any` is a member.
    tags: Option<Vec<Tag>>,
    /// The type of the items, where a value is a list.
    item: Type,
}

impl Union {
    /// A union of these tags, or of everything that `Any` admits.
    pub fn new(name: &str, tags: Option<&[Tag]>, item: Type) -> Self {
        let mut tags = tags.map(<[Tag]>::to_vec);
        tags.iter_mut().for_each(|tags| tags.sort_unstable());
        Self { name: name.to_owned(), tags, item }
    }
}

/// What one tag stands for.
pub enum Shape {
    /// A record that the program declares.
    Record {
        /// Its name.
        name: String,
        /// The declared type of each field.
        fields: Vec<Type>,
    },
    /// A `def-opaque`.
    Opaque {
        /// Its name.
        name: String,
        /// Its Rust type, where there is Rust.
        rust: Option<TypeId>,
    },
    /// A function, whose fields are the variables that it captures.
    Function {
        /// Identifies the source function, in every stage and both engines.
        origin: u64,
        /// The record that it prints as, once it is defunctionalized.
        name: Option<String>,
        /// Its number of parameters and the way in, if the host may call it.
        entry: Option<(usize, Caller)>,
    },
}

impl Shape {
    /// A declared record.
    pub fn record(name: &str, fields: &[Type]) -> Self {
        Self::Record { name: name.to_owned(), fields: fields.to_vec() }
    }

    /// A `def-opaque`.
    pub fn opaque(name: &str, rust: Option<TypeId>) -> Self {
        Self::Opaque { name: name.to_owned(), rust }
    }

    /// A function.
    pub fn function(origin: u64, name: Option<&str>, entry: Option<(usize, HostEntry)>) -> Self {
        let entry = entry.map(|(arity, entry)| {
            (
                arity,
                Box::new(move |_: &_, options: &_, values: &_| entry(options, values)) as Caller,
            )
        });
        Self::Function { origin, name: name.map(str::to_owned), entry }
    }

    pub(crate) fn name(&self) -> Option<&str> {
        match self {
            Self::Record { name, .. } | Self::Opaque { name, .. } => Some(name),
            Self::Function { name, .. } => name.as_deref(),
        }
    }

    /// Whether a value of `other`, from any program, means the same as a value of this shape.
    pub(crate) fn corresponds_to(&self, other: &Self) -> bool {
        match (self, other) {
            (Self::Record { name: a, .. }, Self::Record { name: b, .. }) => a == b,
            (Self::Function { origin: a, .. }, Self::Function { origin: b, .. }) => a == b,
            _ => false,
        }
    }
}

/// The shapes and data types of one program.
pub struct Schema {
    shapes: Vec<Shape>,
    unions: Vec<Union>,
    records: HashMap<String, Tag>,
    opaques: HashMap<TypeId, Tag>,
    /// Whether `Any` admits floats, lists and `(void)`.
    is_wide: bool,
}

impl Schema {
    /// The shapes take their tags in order, from [`tag::FIRST_SHAPE`].
    pub fn new(shapes: Vec<Shape>, unions: Vec<Union>, is_wide: bool) -> Self {
        let named = |(shape, tag): (&Shape, Tag)| match shape {
            Shape::Record { name, .. } => Some((name.clone(), tag)),
            Shape::Opaque { .. } | Shape::Function { .. } => None,
        };
        let records = shapes.iter().zip(tag::FIRST_SHAPE..=Tag::MAX).filter_map(named).collect();
        let rust = |(shape, tag): (&Shape, Tag)| {
            if let Shape::Opaque { rust, .. } = shape { Some(((*rust)?, tag)) } else { None }
        };
        let opaques = shapes.iter().zip(tag::FIRST_SHAPE..=Tag::MAX).filter_map(rust).collect();
        Self { shapes, unions, records, opaques, is_wide }
    }

    #[inline]
    pub(crate) fn shape(&self, tag: Tag) -> Option<&Shape> {
        self.shapes.get(usize::from(tag.checked_sub(tag::FIRST_SHAPE)?))
    }

    /// The tag and the field types of a declared record.
    pub(crate) fn record(&self, name: &str) -> Option<(Tag, &[Type])> {
        let tag = *self.records.get(name)?;
        Some((tag, self.field_types(tag)))
    }

    /// The tag under which the program holds this value of the host's, if it declares its type.
    pub(crate) fn opaque_tag(&self, word: &Word) -> Option<Tag> {
        let Payload::Opaque(value, _) = word.view().payload()? else { return None };
        self.opaques.get(&(**value).type_id()).copied()
    }

    /// A word without fields as the program holds it.
    pub(crate) fn own_leaf(&self, word: &Word) -> Word {
        self.opaque_tag(word).map_or_else(|| word.own(), |tag| Word::record(tag, vec![word.own()]))
    }

    pub(crate) fn field_types(&self, tag: Tag) -> &[Type] {
        match self.shape(tag) {
            Some(Shape::Record { fields, .. }) => fields,
            _ => &[],
        }
    }

    pub(crate) fn is_function(&self, tag: Tag) -> bool {
        matches!(self.shape(tag), Some(Shape::Function { .. }))
    }

    /// Whether a value with this tag has the type, leaving its fields aside.
    #[inline]
    pub(crate) fn admits(&self, wanted: Type, tag: Tag) -> bool {
        match wanted {
            _ if tag::is_mutable(tag) => false,
            Type::Any if (tag::FLOAT..=tag::CONS).contains(&tag) => self.is_wide,
            Type::Any => !matches!(tag, tag::SCOPED | tag::OPAQUE) && !self.is_function(tag),
            Type::Tag(only) => tag == only,
            Type::Data(index) => match &self.unions[index as usize].tags {
                Some(tags) => tags.binary_search(&tag).is_ok(),
                None => self.admits(Type::Any, tag),
            },
        }
    }

    /// The type of the items of a list that has this type.
    pub(crate) fn item_type(&self, list: Type) -> Type {
        match list {
            Type::Data(index) => self.unions[index as usize].item,
            Type::Any | Type::Tag(_) => Type::Any,
        }
    }

    pub(crate) fn type_name(&self, of: Type) -> &str {
        match of {
            Type::Any => "Any",
            Type::Tag(tag::INTEGER) => "Integer",
            Type::Tag(tag::STRING) => "String",
            Type::Tag(tag::BOOLEAN) => "Boolean",
            Type::Tag(tag::FLOAT) => "Float",
            Type::Tag(tag::BOX) => "Box",
            Type::Tag(tag::VECTOR) => "Vector",
            Type::Tag(tag::HASH) => "Hash",
            Type::Tag(tag::BYTES) => "Bytes",
            Type::Tag(tag) => self.shape(tag).and_then(Shape::name).unwrap_or("a function"),
            Type::Data(index) => &self.unions[index as usize].name,
        }
    }
}
