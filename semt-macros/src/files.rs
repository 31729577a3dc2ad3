//! The files that a macro reads.

use std::io;
use std::path::{Path, PathBuf};

use proc_macro2::{Span, TokenStream};
use quote::{ToTokens, quote};
use semt_core::Source;
use syn::LitStr;

use crate::report::error;

/// As tokens, they make cargo watch each file, which only including it does.
#[derive(Default)]
pub(crate) struct Files(Vec<String>);

impl Files {
    pub(crate) fn source(&mut self, literal: &LitStr) -> Result<Source, TokenStream> {
        let name = literal.value();
        let source = self.read(&name, literal.span(), |path| Source::read(path, &name))?;
        Ok(self.watch_includes(source))
    }

    /// Reads the files that IDL inside Rust includes.
    pub(crate) fn include(&mut self, source: Source) -> Source {
        self.watch_includes(source.with_includes(&in_crate(""), None))
    }

    fn watch_includes(&mut self, source: Source) -> Source {
        self.0.extend(source.included_paths().map(|path| path.to_string_lossy().into_owned()));
        source
    }

    pub(crate) fn read<T>(
        &mut self,
        name: &str,
        span: Span,
        read: impl FnOnce(&Path) -> io::Result<T>,
    ) -> Result<T, TokenStream> {
        let path = in_crate(name);
        let contents = read(&path).map_err(|cause| {
            let help = "a relative path starts in the folder of the crate's `Cargo.toml`";
            error(span, &format!("cannot read `{name}`: {cause}\nhelp: {help}"))
        })?;
        self.0.push(path.to_string_lossy().into_owned());
        Ok(contents)
    }
}

fn in_crate(name: &str) -> PathBuf {
    let path = PathBuf::from(std::env::var_os("CARGO_MANIFEST_DIR").unwrap_or_default()).join(name);
    std::path::absolute(&path).unwrap_or(path)
}

impl ToTokens for Files {
    fn to_tokens(&self, tokens: &mut TokenStream) {
        let paths = &self.0;
        tokens.extend(
            quote!(#(const _: &[::core::primitive::u8] = ::core::include_bytes!(#paths);)*),
        );
    }
}
