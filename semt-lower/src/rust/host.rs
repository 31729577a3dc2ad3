//! The glue to the user's functions and types. It is the only code outside the hidden module,
//! because only there can the user's items be named, wherever the macro is.

use proc_macro2::{Span, TokenStream};
use quote::{ToTokens, quote, quote_spanned};
use semt_core::ir::*;

use super::idents::{Case, internal, public};
use super::typed::Homes;
use super::{Surroundings, runtime_type, signature};

pub(super) struct Glue {
    /// These items go beside the macro call.
    pub(super) outside: TokenStream,
    /// These items go in the hidden module.
    pub(super) inside: TokenStream,
}

/// The name of the type that describes a host function to the runtime.
pub(super) fn extern_name(id: ExternId) -> proc_macro2::Ident {
    quote::format_ident!("Extern{}", id.index())
}

pub(super) fn glue(symbols: &Symbols, homes: &Homes, surroundings: &Surroundings<'_>) -> Glue {
    let semt = surroundings.semt;
    // rustc reports a missing item or a wrong signature where the tokens claim to be.
    let place = |span| Span::call_site().located_at((surroundings.locate)(span));
    let named = |name: &str, case, span| {
        let mut name = public([name], case).remove(0);
        name.set_span((surroundings.locate)(span));
        name
    };
    let opaque = |record: &Record| {
        if let RecordRole::Opaque(span) = record.role {
            Some(named(&record.name, Case::Camel, span))
        } else {
            None
        }
    };
    let declared = |mut ty: Type| {
        let mut lists = 0;
        while let Some(item) = symbols.item_of(ty) {
            (ty, lists) = (item, lists + 1);
        }
        let innermost = match ty {
            Type::Record(record) if let Some(rust) = opaque(&symbols.records[record]) => {
                quote!(Opaque<#rust>)
            }
            Type::Record(_) | Type::Data(_) => {
                let home = &homes[&ty];
                quote!(Typed<__semt::types::#home>)
            }
            Type::Base(Base::Bytes) => quote!(Bytes),
            Type::Base(base) if base.is_mutable() => quote!(Mutable),
            Type::Any | Type::Base(_) => {
                super::idents::ident(symbols.type_name(ty)).into_token_stream()
            }
        };
        let module = quote!(#semt::__private::declared);
        (0..lists).fold(quote!(#module::#innermost), |item, _| quote!(#module::List<#item>))
    };
    let wrappers: Vec<_> = symbols.externs.ids().map(|id| internal("call", id.index())).collect();
    let signature = |id: ExternId| internal("signature", id.index());
    let functions = symbols.externs.iter().zip(&wrappers).map(|((id, Extern { name, span, parameters, result }), wrapper)| {
        let (function, at) = (named(name, Case::Snake, *span), place(*span));
        let module = signature(id);
        let (traits, result) = (relocated(quote!(__semt::#module), at), relocated(declared(*result), at));
        let argument = |(position, &ty): (usize, &Type)| {
            let ty = relocated(declared(ty), at);
            quote_spanned!(at=> #traits::Argument::<#ty, _>::read(&__semt_values[#position])?)
        };
        let arguments = parameters.iter().enumerate().map(argument);
        // A complaint about the result goes to the whole macro, unless the call is the user's own.
        let call = quote_spanned!((surroundings.locate)(*span)=> #traits::Function::call(&#function, #(#arguments),*));
        quote_spanned! {at=>
            #[inline]
            fn #wrapper(__semt_values: &[#semt::Value]) -> ::core::result::Result<#semt::Value, #semt::Error> {
                #traits::Returned::<#result, _>::finish(#call)
            }
        }
    });
    let types: Vec<_> = symbols.records.values().filter_map(opaque).collect();
    let outside = quote! {
        impl __semt::Glue {
            const HOST: #semt::__private::Host =
                #semt::__private::Host { functions: &[#(::core::option::Option::Some(Self::#wrappers)),*], types: &[#(::core::any::TypeId::of::<#types>),*] };

            #(#functions)*
        }
    };
    let externs = symbols.externs.iter().zip(&wrappers).map(
        |((id, declared @ Extern { name, result, .. }), wrapper)| {
            let (module, traits) = (signature(id), signature::traits(semt, symbols, declared));
            let (ty, name, result) = (extern_name(id), &**name, runtime_type(*result));
            quote! {
                pub(super) mod #module { #traits }

                struct #ty;

                impl rt::Extern for #ty {
                    const NAME: &'static str = #name;
                    const RESULT: rt::Type = #result;
                    const FUNCTION: rt::HostFunction = Glue::#wrapper;
                }
            }
        },
    );
    Glue { outside, inside: quote!(pub(super) struct Glue; #(#externs)*) }
}

fn relocated(tokens: TokenStream, at: Span) -> TokenStream {
    let mut tokens = Vec::from_iter(tokens);
    tokens.iter_mut().for_each(|token| token.set_span(token.span().located_at(at)));
    tokens.into_iter().collect()
}
