//! Any bytes, taken as a program, give either diagnostics that render or an expansion.
#![no_main]

use quote::quote;
use semt_lower::{Pipeline, rust};
use semt_core::{Derivation, Source, Stage, load, warnings};

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| semt_core::with_deep_stack(|| compile(bytes)));

fn compile(bytes: &[u8]) {
    let (source, semt) = (Source::new("fuzz.idl", bytes), quote!(::semt));
    match Derivation::new(&source) {
        Ok(derivation) => {
            warnings(&derivation).render(&source, false);
            let pipeline = Pipeline::default().verifying();
            rust::expand_with(&pipeline, &source, &derivation, &rust::Surroundings::plain(&semt));
            Stage::ALL.into_iter().for_each(|stage| assert_reads_back(&derivation.text(stage)));
        }
        Err(problems) => {
            assert!(!problems.render(&source, false).is_empty(), "refused without a reason");
            rust::stubs(&source, &semt);
        }
    }
}

fn assert_reads_back(stage: &str) {
    let source = Source::new("stage.idl", stage);
    if let Err(problems) = load(&source) {
        panic!("{}", problems.render(&source, false));
    }
}
