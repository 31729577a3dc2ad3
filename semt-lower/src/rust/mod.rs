//! The back end that emits Rust: the items that a macro expands to.
//!
//! All of them live in one hidden module that imports nothing from the user's, so no name of the
//! user's can capture one of ours. The public ones are re-exported.

mod blocks;
mod engine;
mod host;
mod idents;
mod signature;
mod statics;
mod structure;
mod typed;

use proc_macro2::{Ident, TokenStream};
use quote::quote;
use semt_core::derive::{Derivation, Stage};
use semt_core::ir::{Program, Type};
use semt_core::read::tolerate;
use semt_core::semantics::shapes;
use semt_core::source::Source;
use semt_runtime::internal as runtime;

use crate::ir::Unit;
use crate::pipeline::Pipeline;
use idents::{Case, ident, public};
use typed::Typed;

/// What an expansion must know of the place where it will stand.
pub struct Surroundings<'a> {
    /// The path of the `semt` crate.
    pub semt: &'a TokenStream,
    /// Where rustc should point for a part of the IDL.
    pub locate: &'a dyn Fn(semt_core::source::Span) -> proc_macro2::Span,
}

impl<'a> Surroundings<'a> {
    /// Surroundings in which everything is at the macro call.
    pub fn plain(semt: &'a TokenStream) -> Self {
        Self { semt, locate: &|_| proc_macro2::Span::call_site() }
    }
}

fn runtime_type(ty: Type) -> TokenStream {
    match shapes::runtime_type(ty) {
        runtime::Type::Any => quote!(rt::Type::Any),
        runtime::Type::Tag(tag) => quote!(rt::Type::Tag(#tag)),
        runtime::Type::Data(index) => quote!(rt::Type::Data(#index)),
    }
}

/// Every item that the macros expand to.
pub fn expand(
    source: &Source,
    derivation: &Derivation,
    surroundings: &Surroundings<'_>,
) -> TokenStream {
    expand_with(&Pipeline::default(), source, derivation, surroundings)
}

/// Does as [`expand`] does, with passes skipped, dumped or verified as `pipeline` says.
pub fn expand_with(
    pipeline: &Pipeline<'_>,
    source: &Source,
    derivation: &Derivation,
    surroundings: &Surroundings<'_>,
) -> TokenStream {
    let (tables, [evaluator, machine]) = &pipeline.engines(source, derivation);
    let (semt, units) = (surroundings.semt, [evaluator, machine]);
    let size = |unit: &Unit| {
        unit.reachable().into_iter().map(|id| unit.functions[id].body.size()).sum::<usize>()
    };
    let statics = statics::statics(tables, size(units[0]).max(size(units[1])));
    let engines = units.map(|unit| {
        let (code, enter) = (engine::code(unit, tables, &quote!(#semt::__private)), engine::entry_name(unit.entries[0]));
        Engine {
            code: quote!(pub(super) mod code { #code }),
            run: quote!(super::engine().run_main(options, super::PARAMETERS, arguments, code::#enter::<EXACT>)),
        }
    });
    let (idl, text) = (tables.source.idl(), tables.source.slice(tables.source.idl()));
    let first_line = tables.source.line(idl.end - text.trim_start_matches('\n').len() as u32);
    let source = text.trim_matches('\n').to_owned();
    let [anf, cps, defun, machine] = Stage::ALL.map(|stage| derivation.text(stage));
    Expansion {
        program: &derivation.anf,
        statics,
        engines,
        texts: [source, anf, cps, defun, machine],
        first_line,
        includes: tables.source.recorded_includes(),
        surroundings,
    }
    .tokens()
}

/// Items with the right names and no behaviour, so that a mistake in the IDL is the only error.
pub fn stubs(source: &Source, semt: &TokenStream) -> TokenStream {
    let program = tolerate(source);
    let refuse = || quote!(::core::unreachable!("semt refused the IDL program"));
    let engines = [(); 2].map(|()| Engine { code: TokenStream::new(), run: refuse() });
    let refuse = refuse();
    let statics = quote!(static SCHEMA: ::std::sync::LazyLock<::std::sync::Arc<rt::Schema>> = ::std::sync::LazyLock::new(|| #refuse););
    Expansion {
        program: &program,
        statics,
        engines,
        texts: Default::default(),
        first_line: 1,
        includes: Vec::new(),
        surroundings: &Surroundings::plain(semt),
    }
    .tokens()
}

/// The code of an engine, and the expression that runs it on `arguments` within `options`.
struct Engine {
    code: TokenStream,
    run: TokenStream,
}

struct Expansion<'a, B> {
    program: &'a Program<B>,
    statics: TokenStream,
    engines: [Engine; 2],
    /// The text of each stage, in the order of [`STAGES`].
    texts: [String; 5],
    first_line: usize,
    includes: Vec<(&'a str, &'a str)>,
    surroundings: &'a Surroundings<'a>,
}

/// The constant that holds each stage, and what it is.
const STAGES: [(&str, &str); 5] = [
    ("SOURCE", "The evaluator as written"),
    ("ANF", "In administrative normal form"),
    ("CPS", "In continuation-passing style"),
    ("DEFUN", "Defunctionalized"),
    ("MACHINE", "The machine, with administrative `let`s inlined"),
];

impl<B> Expansion<'_, B> {
    fn tokens(&self) -> TokenStream {
        let Self { statics, texts, first_line, surroundings, .. } = self;
        let includes = self.includes.iter().map(|(name, text)| quote!((#name, #text)));
        let semt = surroundings.semt;
        let Typed { homes, names, declarations, implementations } =
            typed::typed(self.program, semt);
        let host::Glue { outside, inside } =
            host::glue(&self.program.symbols, &homes, surroundings);
        let [evaluator, machine] = self.engines.each_ref().map(|engine| self.engine(engine));
        let (constants, titles) =
            (STAGES.map(|stage| ident(stage.0)), STAGES.map(|stage| format!(" {}.", stage.1)));
        let machine_doc = self.machine_doc();
        let prelude = quote!(use ::std::prelude::rust_2021::*; use #semt::__private as rt;);
        quote! {
            pub use __semt::{PROGRAM, evaluator, machine, parse, stages, types::{#(#names),*}};

            #outside

            // Some lints of style look inside macros, such as the one that counts parameters.
            #[allow(clippy::all, clippy::pedantic)]
            mod __semt {
                #prelude
                #statics
                #inside

                /// The whole program, for testing and stepping.
                pub const PROGRAM: #semt::Program = #semt::Program {
                    source: stages::SOURCE,
                    first_line: #first_line,
                    includes: &[#(#includes),*],
                    evaluator: evaluator::within,
                    machine: machine::within,
                    host: Glue::HOST,
                };

                /// Reads one value in IDL notation, such as `{App "f" -5}`.
                ///
                /// # Errors
                /// If the text is malformed, or has a record that the program does not declare.
                pub fn parse(text: &str) -> Result<#semt::Value, #semt::Error> {
                    rt::parse(&SCHEMA, text)
                }

                /// The program as written: direct style, higher order.
                pub mod evaluator { #evaluator }

                #[doc = #machine_doc]
                pub mod machine { #machine }

                /// Each stage of the derivation, as IDL that reads back and runs.
                pub mod stages {
                    #(#[doc = #titles] pub const #constants: &str = #texts;)*
                }

                pub mod types { #declarations }

                mod conversions {
                    #prelude
                    use rt::Otherwise as _;
                    use super::SCHEMA;
                    #implementations
                }
            }
        }
    }

    fn machine_doc(&self) -> String {
        let section = |((_, title), text): (&(&str, &str), &String)| {
            let fence = semt_core::present::fence(text, 3);
            format!("\n# {title}\n\n{fence}text\n{}\n{fence}\n", text.trim_end())
        };
        let machine_first =
            STAGES.iter().zip(&self.texts).cycle().skip(STAGES.len() - 1).take(STAGES.len());
        format!(
            "The abstract machine that is derived from the evaluator.\n{}",
            machine_first.map(section).collect::<String>()
        )
    }

    fn engine(&self, Engine { code, run }: &Engine) -> TokenStream {
        let semt = self.surroundings.semt;
        let names = ["limits", "options"]
            .into_iter()
            .chain(self.program.signature().map(|parameter| parameter.0));
        let parameters: Vec<Ident> = public(names, Case::Snake).split_off(2);
        let result = quote!(::core::result::Result<#semt::Value, #semt::Error>);
        let signature = quote!(#(#parameters: impl ::core::convert::Into<#semt::Value>),*);
        let arguments = quote!(&[#(::core::convert::Into::into(#parameters)),*]);
        quote! {
            /// Runs the program's `main` within the default limits.
            ///
            /// # Errors
            /// If an argument does not have its declared type, or the run fails.
            #[inline]
            pub fn main(#signature) -> #result {
                self::plain(&::core::default::Default::default(), #arguments)
            }

            /// Runs the program's `main` within `limits`.
            ///
            /// # Errors
            /// If an argument does not have its declared type, or the run fails or exceeds a limit.
            #[inline]
            pub fn main_with(limits: #semt::Limits, #signature) -> #result {
                self::within(&::core::convert::From::from(limits), #arguments)
            }

            /// Runs the program's `main` within `options`.
            ///
            /// # Errors
            /// If an argument does not have its declared type, or the run fails or the options end it.
            #[inline]
            pub fn main_using(options: &#semt::Options, #signature) -> #result {
                self::within(options, #arguments)
            }

            // It is inline, so that the code which counts every step is compiled only where it is used.
            #[inline]
            pub(super) fn within(options: &#semt::Options, arguments: &[#semt::Value]) -> #result {
                if #semt::__private::is_watched(options) { self::run::<true>(options, arguments) } else { self::plain(options, arguments) }
            }

            fn plain(options: &#semt::Options, arguments: &[#semt::Value]) -> #result {
                self::run::<false>(options, arguments)
            }

            fn run<const EXACT: bool>(options: &#semt::Options, arguments: &[#semt::Value]) -> #result {
                #run
            }

            #code
        }
    }
}
