//! The statics through which the runtime learns what tags and numbers mean.

use proc_macro2::TokenStream;
use quote::quote;
use semt_core::ir::*;
use semt_core::semantics::shapes;
use semt_runtime::internal::Site;

use super::engine::entry_name;
use super::idents::ident;
use super::runtime_type;
use crate::lower::tables::{FunctionRecord, HostEntry, Tables};

/// This is generous, since a debug build gives each temporary its own slot.
const STACK_BYTES_PER_INSTRUCTION: usize = 256;

/// `instructions` is the size of the larger engine.
pub(super) fn statics(tables: &Tables<'_>, instructions: usize) -> TokenStream {
    let symbols = &tables.program.symbols;
    let mut opaques = 0_usize..;
    let records = shapes::shaped(symbols).map(|Record { name, fields, role }| {
        if *role == RecordRole::Raised {
            return quote!(rt::Shape::function(0, None, None));
        }
        if let RecordRole::Opaque(_) = role {
            let (name, position) = (&**name, opaques.next());
            return quote!(rt::Shape::opaque(#name, Some(Glue::HOST.types[#position]())));
        }
        let (name, types) =
            (&**name, fields.iter().map(|field| runtime_type(field.ty.unwrap_or(Type::Any))));
        quote!(rt::Shape::record(#name, &[#(#types),*]))
    });
    let functions = tables.functions.iter().map(|function| function_shape(symbols, function));
    let unions = symbols.data.iter().map(|(id, Data { name, .. })| {
        let (name, tags) =
            (&**name, option(shapes::union_tags(symbols, id).map(|tags| quote!(&[#(#tags),*]))));
        let item = runtime_type(symbols.items_in(Type::Data(id)));
        quote!(rt::Union::new(#name, #tags, #item))
    });
    let sites =
        tables.sites.values().map(
            |Site { line, bytes: (start, end), function, file }| match file {
                Some(file) => quote!(rt::Site::included(#line, (#start, #end), #function, #file)),
                None => quote!(rt::Site::new(#line, (#start, #end), #function)),
            },
        );
    let literals = tables.pool.literals.iter().map(|literal| match literal {
        Literal::String(text) => {
            let text = &**text;
            quote!(rt::Literal::String(#text))
        }
        Literal::Float(x) => {
            let bits = x.bits();
            quote!(rt::Literal::Float(#bits))
        }
        integer => {
            let digits = integer.to_string();
            quote!(rt::Literal::Integer(#digits))
        }
    });
    let parameters = tables.program.signature().map(|(name, ty)| {
        let ty = runtime_type(ty);
        quote!((#name, #ty))
    });
    let (site_count, stack_reserve) =
        (tables.sites.len(), instructions * STACK_BYTES_PER_INSTRUCTION);
    let (has_host, is_wide) = (!symbols.externs.is_empty(), symbols.features.has_wide_any());
    quote! {
        static SCHEMA: ::std::sync::LazyLock<::std::sync::Arc<rt::Schema>> = ::std::sync::LazyLock::new(|| {
            let shapes = ::std::vec![#(#records,)* #(#functions,)*];
            ::std::sync::Arc::new(rt::Schema::new(shapes, ::std::vec![#(#unions),*], #is_wide))
        });
        static SITES: [rt::Site; #site_count] = [#(#sites),*];
        static PARAMETERS: &[(&str, rt::Type)] = &[#(#parameters),*];

        fn engine() -> rt::Engine<'static> {
            rt::Engine { schema: &SCHEMA, sites: &SITES, literals: &[#(#literals),*], stack_reserve: #stack_reserve, has_host: #has_host }
        }
    }
}

fn option(tokens: Option<TokenStream>) -> TokenStream {
    tokens.map_or(quote!(None), |tokens| quote!(Some(#tokens)))
}

fn function_shape(
    symbols: &Symbols,
    FunctionRecord { record, callable, host_entry }: &FunctionRecord,
) -> TokenStream {
    let (origin, name) = (shapes::origin(symbols, *callable), &*record.name);
    let name = option(matches!(record.role, RecordRole::Function(_)).then(|| quote!(#name)));
    let entry = option(host_entry.map(|HostEntry { engine, function, arity }| {
        let (module, entry) = (ident(engine), entry_name(function));
        quote!((#arity, |options, values| engine().run_function(options, values, #module::code::#entry::<false>)))
    }));
    quote!(rt::Shape::function(#origin, #name, #entry))
}
