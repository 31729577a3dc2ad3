//! An enum for each `def-data` and a struct for each `def-struct`.
//!
//! Each holds one level of a value: what lies beneath stays a `Node`, so converting copies nothing.

use proc_macro2::{Ident, TokenStream};
use quote::quote;
use semt_core::collections::{Map, OrderedSet};
use semt_core::ir::*;
use semt_core::semantics::shapes;

use super::idents::{Case, internal, public};
use super::runtime_type;

/// A constructor function with more parameters than this would help nobody.
const MOST_HELPER_PARAMETERS: usize = 32;

/// The Rust type that holds the values of each declared type.
pub(super) type Homes = Map<Type, Ident>;

pub(super) struct Typed {
    pub(super) homes: Homes,
    pub(super) names: Vec<Ident>,
    /// The declarations go in a module of their own, where a type called `Result` or `Some` hides
    /// nothing.
    pub(super) declarations: TokenStream,
    pub(super) implementations: TokenStream,
}

pub(super) fn typed<B>(program: &Program<B>, semt: &TokenStream) -> Typed {
    let symbols = &program.symbols;
    let declared = |item: &Item| match *item {
        Item::Data(data) => Some(Type::Data(data)),
        Item::Struct(record) => Some(Type::Record(record)).filter(|&ty| !symbols.is_opaque(ty)),
        Item::Definition(_) | Item::Extern(_) => None,
    };
    let types: Vec<Type> = program.items.iter().filter_map(declared).collect();
    let names = public(types.iter().map(|&ty| symbols.type_name(ty)), Case::Camel);
    let mut homes: Map<Type, Ident> = types.iter().copied().zip(names.iter().cloned()).collect();
    for (id, data) in symbols.data.iter() {
        for member in data.members.iter().filter(|member| matches!(member, Member::Record(_))) {
            homes.insert(member.ty(), homes[&Type::Data(id)].clone());
        }
    }
    let writer = Writer { symbols, homes, semt };
    let (declarations, implementations) = types.iter().map(|&ty| writer.item(ty)).unzip();
    Typed { homes: writer.homes, names, declarations, implementations }
}

struct Writer<'a> {
    symbols: &'a Symbols,
    homes: Homes,
    semt: &'a TokenStream,
}

/// A variant or a struct.
struct Constructor {
    member: Type,
    /// The record whose fields it spells out, unless it wraps a whole value.
    record: Option<RecordId>,
    name: Ident,
    path: TokenStream,
    helper: Ident,
    types: Vec<Type>,
    /// Its field names, or positional stand-ins.
    fields: Vec<Ident>,
    is_named: bool,
}

impl Constructor {
    /// The fields in the brackets that this constructor uses.
    fn with(
        &self,
        visibility: &TokenStream,
        values: impl Iterator<Item = TokenStream>,
    ) -> TokenStream {
        let fields = &self.fields;
        match self.is_named {
            _ if fields.is_empty() => TokenStream::new(),
            true => quote!({ #(#visibility #fields: #values),* }),
            false => quote!((#(#visibility #values),*)),
        }
    }

    fn built(&self, values: impl Iterator<Item = TokenStream>) -> TokenStream {
        let (path, fields) = (&self.path, self.with(&quote!(), values));
        quote!(#path #fields)
    }
}

impl Writer<'_> {
    /// What a constructor function takes, and what the field holds.
    fn rust_types(&self, ty: Type) -> (TokenStream, TokenStream) {
        let semt = self.semt;
        let plain = match ty {
            Type::Any => quote!(#semt::Value),
            _ if self.symbols.is_opaque(ty) => quote!(#semt::Value),
            _ if let Some(item) = self.symbols.item_of(ty) => {
                let item = self.rust_types(item).1;
                quote!(::std::vec::Vec<#item>)
            }
            Type::Base(Base::Void | Base::Box | Base::Vector | Base::Hash | Base::Bytes) => {
                quote!(#semt::Value)
            }
            Type::Base(Base::Float) => quote!(::core::primitive::f64),
            Type::Base(Base::Integer) => quote!(#semt::BigInt),
            Type::Base(Base::String) => quote!(::std::string::String),
            Type::Base(Base::Boolean) => quote!(::core::primitive::bool),
            Type::Record(_) | Type::Data(_) => {
                let home = &self.homes[&ty];
                return (quote!(super::types::#home), quote!(#semt::Node<super::types::#home>));
            }
        };
        (plain.clone(), plain)
    }

    fn constructor(
        &self,
        member: Type,
        name: Ident,
        path: TokenStream,
        helper: Ident,
    ) -> Constructor {
        let record = match member {
            Type::Record(record) if !self.symbols.is_opaque(member) => Some(record),
            _ => None,
        };
        let declared = match record {
            Some(record) => self.symbols.records[record].fields.clone(),
            _ => vec![Field { name: None, ty: Some(member) }],
        };
        let names: Option<Vec<&str>> = declared
            .iter()
            .map(|field| field.name.as_deref().filter(|name| *name != "_"))
            .collect();
        let is_named = names.is_some();
        let fields = names.map_or_else(
            || (0..declared.len()).map(|n| internal("field", n)).collect(),
            |names| public(names, Case::Snake),
        );
        let types = declared.iter().map(|field| field.ty.unwrap_or(Type::Any)).collect();
        Constructor { member, record, name, path, helper, types, fields, is_named }
    }

    fn item(&self, ty: Type) -> (TokenStream, TokenStream) {
        let (name, symbols) = (&self.homes[&ty], self.symbols);
        let doc = |ty: Type| format!(" `{}` of the IDL program.", symbols.type_name(ty));
        let fields = |constructor: &Constructor, visibility| {
            constructor.with(&visibility, constructor.types.iter().map(|&ty| self.rust_types(ty).1))
        };
        let (constructors, declaration) = if let Type::Data(data) = ty {
            let members: OrderedSet<Type> = symbols.data[data]
                .members
                .iter()
                .map(|member| member.ty())
                .filter(|&member| member != ty)
                .collect();
            let names = |case| {
                public(
                    members.iter().map(|&member| {
                        symbols.item_of(member).map_or(symbols.type_name(member), |_| "List")
                    }),
                    case,
                )
            };
            let variant = |((&member, variant), helper): ((&Type, Ident), Ident)| {
                self.constructor(
                    member,
                    variant.clone(),
                    quote!(super::types::#name::#variant),
                    helper,
                )
            };
            let constructors: Vec<_> = members
                .iter()
                .zip(names(Case::Camel))
                .zip(names(Case::Snake))
                .map(variant)
                .collect();
            let variants = constructors.iter().map(|constructor| {
                let (doc, name, fields) = (
                    doc(constructor.member),
                    &constructor.name,
                    fields(constructor, quote!(#[doc = " A field."])),
                );
                quote!(#[doc = #doc] #name #fields)
            });
            let declaration = quote!(pub enum #name { #(#variants),* });
            (constructors, declaration)
        } else {
            let only = self.constructor(
                ty,
                name.clone(),
                quote!(super::types::#name),
                super::idents::ident("new"),
            );
            let end = (!only.is_named || only.fields.is_empty()).then(|| quote!(;));
            let fields = fields(&only, quote!(#[doc = " A field."] pub));
            (vec![only], quote!(pub struct #name #fields #end))
        };
        let (doc, semt) = (doc(ty), self.semt);
        // Floats are compared as `eq?` does, so that the type can be `Eq`.
        let has_floats = constructors.iter().flat_map(|it| &it.types).any(|&field| {
            std::iter::successors(Some(field), |&ty| symbols.item_of(ty))
                .any(|ty| ty == Type::Base(Base::Float))
        });
        let derived = (!has_floats).then(|| quote!(::core::cmp::PartialEq, ::core::cmp::Eq));
        let equality = has_floats.then(|| {
            quote! {
                impl PartialEq for super::types::#name {
                    fn eq(&self, other: &Self) -> bool {
                        #semt::Value::from(self) == #semt::Value::from(other)
                    }
                }

                impl Eq for super::types::#name {}
            }
        });
        let declaration = quote! {
            #[doc = #doc]
            #[derive(::core::clone::Clone, ::core::fmt::Debug, #derived)]
            #declaration
        };
        let implementations = self.implementations(ty, &constructors);
        (declaration, quote!(#implementations #equality))
    }

    fn implementations(&self, ty: Type, constructors: &[Constructor]) -> TokenStream {
        let (semt, this, idl_name) = (self.semt, self.rust_types(ty).0, self.symbols.type_name(ty));
        let helpers = constructors
            .iter()
            .filter(|it| it.fields.len() <= MOST_HELPER_PARAMETERS)
            .map(|it| self.helper(it));
        let injections = constructors.iter().map(|constructor| self.injections(&this, constructor));
        let packing = constructors.iter().map(|constructor| self.packing(constructor));
        // A record with a variant of its own goes there, and not into `Any` or another data type.
        let (exact, wider): (Vec<_>, Vec<_>) = constructors
            .iter()
            .partition(|it| matches!(it.member, Type::Record(_) | Type::Base(_)));
        // With no choice to make, reading the items gives the better error.
        let admits = if wider.len() > 1 { quote!(admits_items) } else { quote!(admits) };
        let unpacking =
            exact.into_iter().chain(wider).map(|constructor| self.unpacking(constructor, &admits));
        quote! {
            impl #this { #(#helpers)* }

            #(#injections)*

            impl rt::Plain for #this {}

            impl rt::Generated for #this {
                type FromNode = rt::Holds<{ rt::Converts::<#semt::Node<#this>, #this>::HOLDS }>;
                type FromBorrowedNode = rt::Holds<{ rt::Converts::<&#semt::Node<#this>, #this>::HOLDS }>;
            }

            impl From<#this> for #semt::Value {
                fn from(typed: #this) -> Self {
                    match typed { #(#packing)* }
                }
            }

            impl From<&#this> for #semt::Value {
                fn from(typed: &#this) -> Self {
                    Self::from(Clone::clone(typed))
                }
            }

            impl TryFrom<#semt::Value> for #this {
                type Error = #semt::Error;

                fn try_from(value: #semt::Value) -> Result<Self, #semt::Error> {
                    let (tag, fields) = rt::open(&SCHEMA, &value);
                    match tag {
                        #(#unpacking)*
                        _ => Err(rt::mismatch(&value, #idl_name)),
                    }
                }
            }

            impl ::core::fmt::Display for #this {
                fn fmt(&self, f: &mut ::core::fmt::Formatter<'_>) -> ::core::fmt::Result {
                    ::core::fmt::Display::fmt(&#semt::Value::from(self), f)
                }
            }
        }
    }

    fn helper(&self, constructor: &Constructor) -> TokenStream {
        let Constructor { helper, fields, types, member, .. } = constructor;
        let doc = format!(
            " Builds `{}` from whatever converts to its fields.",
            self.symbols.type_name(*member)
        );
        let mut ways = Vec::new();
        let parameter = |(field, &ty): (&Ident, &Type)| self.parameter(field, ty, &mut ways);
        let (taken, values): (Vec<_>, Vec<_>) = fields.iter().zip(types).map(parameter).unzip();
        let built = constructor.built(values.into_iter());
        quote! {
            #[doc = #doc]
            #[must_use]
            pub fn #helper<#(#ways),*>(#(#fields: #taken),*) -> Self { #built }
        }
    }

    /// The type of a constructor's parameter, and what makes the field of it.
    fn parameter(
        &self,
        name: &Ident,
        ty: Type,
        ways: &mut Vec<Ident>,
    ) -> (TokenStream, TokenStream) {
        let rust = self.rust_types(ty).0;
        if let Some(item) = self.symbols.item_of(ty) {
            let (item, value) = self.parameter(name, item, ways);
            return (
                quote!(impl IntoIterator<Item = #item>),
                quote!(#name.into_iter().map(|#name| #value).collect()),
            );
        }
        if !self.homes.contains_key(&ty) {
            return (quote!(impl Into<#rust>), quote!(Into::into(#name)));
        }
        let way = super::idents::own("Way", ways.len());
        ways.push(way.clone());
        (quote!(impl rt::IntoNode<#rust, #way>), quote!(rt::IntoNode::into_node(#name)))
    }

    /// Lets `"x"`, `5` or a member of a nested data type stand for the enum.
    fn injections(
        &self,
        this: &TokenStream,
        Constructor { member, helper, .. }: &Constructor,
    ) -> TokenStream {
        let mut sources = match member {
            Type::Any
            | Type::Record(_)
            | Type::Base(Base::Void | Base::Box | Base::Vector | Base::Hash | Base::Bytes) => {
                return TokenStream::new();
            }
            Type::Base(Base::Integer) => vec![quote!(i32), quote!(i64)],
            Type::Base(Base::String) => vec![quote!(&str)],
            Type::Base(Base::Boolean | Base::Float) | Type::Data(_) => Vec::new(),
        };
        sources.push(self.rust_types(*member).0);
        quote!(#(impl From<#sources> for #this { fn from(value: #sources) -> Self { Self::#helper(value) } })*)
    }

    fn packing(&self, constructor: &Constructor) -> TokenStream {
        let names: Vec<_> =
            (0..constructor.fields.len()).map(|position| internal("field", position)).collect();
        let pattern = constructor.built(names.iter().map(|name| quote!(#name)));
        match constructor.record {
            Some(record) => {
                let tag = shapes::tag(record);
                quote!(#pattern => rt::build(&SCHEMA, #tag, &[#(Self::from(#names)),*]),)
            }
            _ => quote!(#pattern => #(Self::from(#names))*,),
        }
    }

    fn unpacking(&self, constructor: &Constructor, admits: &TokenStream) -> TokenStream {
        if let Some(record) = constructor.record {
            let read = (0..constructor.fields.len())
                .map(|position| quote!(rt::Field::read(&fields[#position])?));
            let (tag, built) = (shapes::tag(record), constructor.built(read));
            return quote!(Some(#tag) => Ok(#built),);
        }
        let (ty, built) = (
            runtime_type(constructor.member),
            constructor.built([quote!(rt::Field::read(&value)?)].into_iter()),
        );
        match constructor.member {
            Type::Base(base) if base.is_mutable() => {
                let tag = base.tag();
                quote!(Some(#tag) => Ok(#built),)
            }
            _ => quote!(_ if rt::#admits(&SCHEMA, #ty, &value) => Ok(#built),),
        }
    }
}
