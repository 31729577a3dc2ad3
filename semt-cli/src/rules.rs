//! `semt rules` and `semt graph`.

use semt_core::{Derivation, Source};
use semt_views::inference::BigStep;
use semt_views::stepping::Presented;

use crate::arguments::{Format, Machine, Rules};
use crate::failure::Outcome;
use crate::{input, output, typeset};

pub fn rules(options: &Rules) -> Outcome {
    let Rules { machine, notation, .. } = options;
    let (source, derivation) = derive(machine)?;
    let rules = if options.big_step {
        let notation = input::notation(notation, &derivation.machine)?;
        BigStep::new(&derivation, machine.compress).rules(&notation.unwrap_or_default())
    } else {
        let presented = Presented::new(&source, &derivation, machine.compress, Default::default());
        let notation = input::notation(notation, &presented.machine)?;
        presented.with_notation(notation).rules
    };
    output::print(match options.format.unwrap_or(Format::Text) {
        _ if options.standalone => typeset::latex::document(source.name(), &rules),
        Format::Latex => typeset::latex::fragment(&rules),
        Format::Markdown => typeset::markdown::tables(&rules),
        Format::Text => typeset::text::listing(&rules),
    })
}

pub fn graph(machine: &Machine) -> Outcome {
    let (source, derivation) = derive(machine)?;
    let presented = Presented::new(&source, &derivation, machine.compress, Default::default());
    output::print(typeset::graph::digraph(&presented))
}

fn derive(machine: &Machine) -> Outcome<(Source, Derivation)> {
    let source = input::source(&machine.file)?;
    let derivation = machine.frames.apply(input::derive(&source)?, &source)?;
    Ok((source, derivation))
}
