//! Traits through which rustc names the `def-extern` that a host function does not fit.
//!
//! No span can point inside a file or a string, and a trait has only one message. So each
//! declaration gets traits of its own, which stand in front of the runtime's.

use proc_macro2::TokenStream;
use quote::quote;
use semt_core::ir::{Extern, Symbols};
use semt_core::source::counted;

use super::idents::{ident, internal};

/// The traits `Argument`, `Returned` and `Function`, as the contents of a module.
pub(super) fn traits(
    semt: &TokenStream,
    symbols: &Symbols,
    Extern { name, parameters, result, .. }: &Extern,
) -> TokenStream {
    let declared: Vec<_> = parameters.iter().map(|&ty| symbols.type_name(ty)).collect();
    let (declared, result) = (declared.join(" "), symbols.type_name(*result));
    let complaint = |fault: &str| {
        let message =
            format!("the host function for `(def-extern {name} ({declared}) {result})` {fault}");
        quote!(#[diagnostic::on_unimplemented(message = #message, label = "declared here")])
    };
    let argument = complaint("cannot take `{Self}` as `{Declared}`");
    let returned = complaint("cannot return `{Self}`");
    let function = complaint(&format!(
        "must be a safe function of {}",
        counted(parameters.len(), "parameter")
    ));
    let (values, types): (Vec<_>, Vec<_>) =
        (0..parameters.len()).map(|n| (internal("value", n), ident(&format!("A{n}")))).unzip();
    quote! {
        use ::std::prelude::rust_2021::*;
        use #semt::{__private as rt, Error, Value};

        #argument
        pub(crate) trait Argument<'a, Declared, Way>: Sized {
            fn read(value: &'a Value) -> Result<Self, Error>;
        }

        #[diagnostic::do_not_recommend]
        impl<'a, D, W, T: rt::Argument<'a, D, W>> Argument<'a, D, W> for T {
            #[inline(always)]
            fn read(value: &'a Value) -> Result<Self, Error> {
                <T as rt::Argument<'a, D, W>>::read(value)
            }
        }

        #returned
        pub(crate) trait Returned<Declared, Way> {
            fn finish(self) -> Result<Value, Error>;
        }

        #[diagnostic::do_not_recommend]
        impl<D, W, T: rt::Returned<D, W>> Returned<D, W> for T {
            #[inline(always)]
            fn finish(self) -> Result<Value, Error> {
                <T as rt::Returned<D, W>>::finish(self)
            }
        }

        #function
        pub(crate) trait Function<#(#types,)* R, Way> {
            fn call(&self, #(#values: #types),*) -> R;
        }

        #[diagnostic::do_not_recommend]
        impl<#(#types,)* R, F: Fn(#(#types),*) -> R> Function<#(#types,)* R, ()> for F {
            #[inline(always)]
            fn call(&self, #(#values: #types),*) -> R {
                self(#(#values),*)
            }
        }

        // With only one implementation to blame, rustc would report on `Fn` in its own words.
        #[diagnostic::do_not_recommend]
        impl<#(#types,)* R, F: Into<::std::convert::Infallible> + Copy> Function<#(#types,)* R, bool> for F {
            fn call(&self, #(_: #types),*) -> R {
                match (*self).into() {}
            }
        }
    }
}
