//! `semt test`: compares the stages, and then tests the properties.

use semt_core::Source;
use semt_testing::{Counterexample, Property, Random};

use crate::arguments::Test;
use crate::failure::{Failure, Outcome};
use crate::{input, output};

pub fn test(options: &Test) -> Outcome {
    let source = input::source(&options.file)?;
    let mut properties =
        Property::all(&source).map_err(|problems| Failure::refused(&problems, &source))?;
    match &options.property {
        Some(name) => properties = vec![named(name, properties)?],
        None => compare_stages(source, options)?,
    }
    properties.iter().try_for_each(|it| report(it.check(options.cases, options.seed)))
}

fn compare_stages(source: Source, options: &Test) -> Outcome {
    let derivation = input::derive(&source)?;
    let mut test = Random::of_stages(source, derivation).cases(options.cases).seed(options.seed);
    if let Some(path) = &options.against {
        let other = input::source(path)?;
        test = test.against_interpreted(other.name(), input::interpreter(&other)?);
    }
    report(test.check())
}

fn named(name: &str, properties: Vec<Property>) -> Outcome<Property> {
    let names = Vec::from_iter(properties.iter().map(|it| format!("`{}`", it.name())));
    let known = if names.is_empty() { "none".to_owned() } else { names.join(", ") };
    (properties.into_iter().find(|it| it.name() == name)).ok_or_else(|| {
        Failure::bad_input(format!("the program has no property `{name}`; it has {known}"))
    })
}

fn report(verdict: Result<impl std::fmt::Display, Counterexample>) -> Outcome {
    let report = verdict.map_err(|counterexample| Failure::failed(counterexample.to_string()))?;
    output::print(format_args!("{report}\n"))
}
