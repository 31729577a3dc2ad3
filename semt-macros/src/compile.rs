//! `semt::compile!`: an evaluator and its leading arguments, as the residual program.

use proc_macro2::TokenStream;
use quote::quote;
use semt_core::source::read_value_text;
use semt_core::{Derivation, Interpreter, Source};
use semt_lower::rust;
use semt_specialise::Residual;
use syn::LitStr;

use crate::files::Files;
use crate::report::{error, with_excerpts};

/// The items, or else the errors.
pub(crate) fn items(
    evaluator: &LitStr,
    arguments: &[LitStr],
    files: &mut Files,
    semt: &TokenStream,
) -> Result<TokenStream, TokenStream> {
    let source = files.source(evaluator)?;
    let derivation = Derivation::new(&source)
        .map_err(|problems| with_excerpts(&problems, &source, evaluator.span()))?;
    let Residual { source, derivation, report } =
        specialise(&source, &derivation, evaluator, arguments, files)?;
    let surroundings = rust::Surroundings { semt, locate: &|_| evaluator.span() };
    let (items, report) = (rust::expand(&source, &derivation, &surroundings), report.to_string());
    // A macro cannot print a warning, so the report becomes an item.
    Ok(quote! {
        #items
        /// What `semt compile` says of this residual program: whether it still interprets syntax,
        /// and whether a budget ran out.
        #[allow(dead_code)]
        pub const SPECIALISER_REPORT: &str = #report;
    })
}

fn specialise(
    source: &Source,
    derivation: &Derivation,
    evaluator: &LitStr,
    arguments: &[LitStr],
    files: &mut Files,
) -> Result<Residual, TokenStream> {
    let interpreter = Interpreter::new(source, derivation.anf.clone());
    let value = |argument: &LitStr| {
        let written = argument.value();
        let (origin, text) = match written.strip_prefix('@') {
            Some(name) => {
                let read = |path: &_| read_value_text(std::fs::File::open(path)?);
                (format!("`{name}`: "), files.read(name, argument.span(), read)?)
            }
            None => (String::new(), Ok(written)),
        };
        let value = text.and_then(|text| interpreter.parse(&text).map_err(|it| it.to_string()));
        value.map_err(|cause| error(argument.span(), &format!("{origin}{cause}")))
    };
    let fixed = arguments.iter().map(value).collect::<Result<Vec<_>, _>>()?;
    Residual::new(source, derivation, &fixed).map_err(|refusal| {
        error(arguments.last().unwrap_or(evaluator).span(), &refusal.to_string())
    })
}
