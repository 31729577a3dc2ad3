//! `semt trace`: takes the steps, and prints them as text or JSON lines.

mod page;

use std::io::{self, Write};

use semt_core::Source;
use semt_runtime::{Error, ErrorKind, Limits, Options, Value};
use semt_views::stepping::{Presented, Step, Stepper};
use serde_json::json;

use crate::arguments::Trace;
use crate::failure::{Failure, Outcome};
use crate::{input, output};

const PAGE_LIMIT: u64 = 10_000;
/// With a limit the trace must end, even if a side condition diverges.
const CALLS_IN_ONE_STEP: u64 = 10_000_000;
const TEXT_VALUE_LENGTH: usize = 48;
const JSON_VALUE_LENGTH: usize = 1000;
const DEEPEST_INDENT: usize = 16;
const WIDEST_CORE_COLUMN: usize = 28;

/// A run that is being traced.
struct Run<'p> {
    source: &'p Source,
    presented: &'p Presented,
    stepper: Stepper<'p>,
    limit: Option<u64>,
    /// For each step.
    options: Options,
    steps: u64,
}

enum Ending<'a> {
    Value(&'a Value),
    /// `(error ...)`, a raised value that nothing catches, or a budget.
    Error(&'a Error),
    Stuck(&'a Error),
    Limit,
}

/// An uncaught value is the one fault that has a rule. Only its message tells it from the others.
fn is_stuck(error: &Error) -> bool {
    error.kind() == ErrorKind::Fault && !error.summary().starts_with("no `try` catches")
}

impl Iterator for Run<'_> {
    type Item = Step;

    fn next(&mut self) -> Option<Step> {
        if self.limit == Some(self.steps) {
            return None;
        }
        let mut step = self.stepper.step(&self.options)?;
        match self.ending() {
            Ending::Stuck(_) => step.rule = None,
            _ => self.steps += 1,
        }
        Some(step)
    }
}

impl Run<'_> {
    /// How the run ends if it is left here.
    fn ending(&self) -> Ending<'_> {
        match self.stepper.outcome() {
            None => Ending::Limit,
            Some(Ok(value)) => Ending::Value(value),
            Some(Err(error)) if is_stuck(error) => Ending::Stuck(error),
            Some(Err(error)) => Ending::Error(error),
        }
    }

    fn rule_name(&self, step: &Step) -> Option<&str> {
        Some(&self.presented.rules.rules[step.rule?].name)
    }

    fn outline(&self, value: &Value, length: usize) -> String {
        match &self.presented.notation {
            Some(notation) => notation.outline(value, length),
            None => value.outlined(length),
        }
    }

    /// Names the items that a step has chosen, if it has chosen any.
    fn choices(&self, step: &Step) -> Option<String> {
        let items = Vec::from_iter(step.items.iter().map(|it| self.outline(it, TEXT_VALUE_LENGTH)));
        (!items.is_empty()).then(|| format!("chooses {}", items.join(", ")))
    }

    fn limit_message(&self) -> String {
        format!(
            "stopped at the limit of {}",
            semt_core::source::counted(self.steps as usize, "step")
        )
    }

    fn exit_status(&self) -> Outcome {
        match self.ending() {
            Ending::Value(_) => Ok(()),
            Ending::Error(error) | Ending::Stuck(error) => Err(Failure::of_run(error, self.source)),
            Ending::Limit => Err(Failure::failed(self.limit_message())),
        }
    }

    fn text(&mut self, out: &mut impl Write) -> io::Result<()> {
        let Presented { machine, rules, notation, .. } = self.presented;
        let longest = rules.rules.iter().map(|rule| rule.name.chars().count()).max().unwrap_or(0);
        let widest = if machine.is_version_1() { WIDEST_CORE_COLUMN } else { usize::MAX };
        let width = longest.clamp("stuck".len(), widest);
        while let (number, Some(step)) = (self.steps + 1, self.next()) {
            let (rule, indent) = (
                self.rule_name(&step).unwrap_or("stuck"),
                "│ ".repeat(step.from.depth.min(DEEPEST_INDENT)),
            );
            writeln!(
                out,
                "{number:>5}  {rule:width$}  {indent}{}{}",
                step.from.display(machine, notation.as_ref(), TEXT_VALUE_LENGTH),
                self.choices(&step).map(|it| format!("  {it}")).unwrap_or_default()
            )?;
        }
        if let Ending::Stuck(error) = self.ending() {
            writeln!(out, "no rule applies: {}", error.summary())?;
        }
        writeln!(out, "{}", semt_core::source::counted(self.steps as usize, "step"))?;
        match (self.ending(), notation) {
            (Ending::Value(value), Some(notation)) => writeln!(out, "{}", notation.whole(value)),
            (Ending::Value(value), None) => writeln!(out, "{value}"),
            _ => Ok(()),
        }
    }

    fn json(&mut self, out: &mut impl Write) -> io::Result<()> {
        while let (number, Some(step)) = (self.steps + 1, self.next()) {
            let mut line = json!({
                "step": number,
                "rule": self.rule_name(&step),
                "mode": &*self.presented.machine.definitions[step.from.mode].name,
                "arguments": step.from.arguments.iter().map(|value| self.outline(value, JSON_VALUE_LENGTH)).collect::<Vec<_>>(),
                "depth": step.from.depth,
            });
            if !step.items.is_empty() {
                let items = step.items.iter().map(|item| self.outline(item, JSON_VALUE_LENGTH));
                line["chosen"] = items.collect();
            }
            writeln!(out, "{line}")?;
        }
        let (key, text) = self.summary(None);
        writeln!(out, "{}", json!({ "steps": self.steps, key: text }))
    }

    fn result(&self, value: &Value, length: Option<usize>) -> String {
        match (&self.presented.notation, length) {
            (Some(notation), Some(length)) => notation.start(value, length),
            (Some(notation), None) => notation.whole(value).to_string(),
            (None, Some(length)) => value.shortened(length),
            (None, None) => value.to_string(),
        }
    }

    /// The kind of ending and its text, with a value cut off at `length`.
    fn summary(&self, length: Option<usize>) -> (&'static str, String) {
        match self.ending() {
            Ending::Value(value) => ("value", self.result(value, length)),
            Ending::Error(error) => ("error", error.to_string()),
            Ending::Stuck(error) => ("stuck", error.to_string()),
            Ending::Limit => ("limit", self.limit_message()),
        }
    }
}

pub fn trace(options: &Trace) -> Outcome {
    let source = input::source(&options.call.file)?;
    let derivation = options.frames.apply(input::derive(&source)?, &source)?;
    let presented = Presented::new(&source, &derivation, options.compress, Default::default());
    let notation = input::notation(&options.notation, &presented.machine)?;
    let presented = presented.with_notation(notation);
    let arguments =
        input::values(&options.call.arguments, |text| presented.interpreter.parse(text))?;
    let stepper =
        Stepper::new(&presented, &arguments).map_err(|error| Failure::of_run(&error, &source))?;
    let limit = options.limit.or(options.html.then_some(PAGE_LIMIT));
    let limits =
        limit.map_or(Limits::default(), |_| Limits::default().with_steps(CALLS_IN_ONE_STEP));
    let (source, presented) = (&source, &presented);
    let mut run = Run {
        source,
        presented,
        stepper,
        limit,
        options: options.choices.within(limits),
        steps: 0,
    };
    match &options.output {
        Some(path) => {
            let mut inputs = options.call.files().chain(options.notation.path.as_deref());
            inputs.try_for_each(|input| output::refuse_to_overwrite(input, path))?;
            output::spare_includes(source, path)?;
            output::write_all(&[(
                path.clone(),
                page::page(&mut run, &derivation, options.compress).into(),
            )])?;
        }
        None if options.html => output::print(page::page(&mut run, &derivation, options.compress))?,
        // Standard output is flushed at each line, so a step is seen before a slow one starts.
        None if options.json => run.json(&mut io::stdout().lock())?,
        None => run.text(&mut io::stdout().lock())?,
    }
    run.exit_status()
}
