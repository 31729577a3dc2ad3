//! `semt explore`.

use std::sync::Arc;
use std::sync::atomic::AtomicBool;
use std::time::Instant;

use indicatif::ProgressBar;
use semt_core::source::counted;
use semt_runtime::internal::within;
use semt_runtime::{ErrorKind, Limits, Options};
use semt_views::explore::{Divergence, Ending, Exploration, Explorer, Progress};
use serde_json::json;
use signal_hook::consts::SIGINT;

use crate::arguments::Explore;
use crate::failure::{Failure, Outcome, tell};
use crate::{input, output};

/// What a shell reports for a process that Ctrl-C has ended.
const STATUS_OF_INTERRUPTION: i32 = 130;

/// A value with shared parts can be small in memory and vast in print. So long values together get
/// this many characters for each MiB of the budget, and then only their outlines are printed.
const CHARACTERS_PER_MIB: usize = 1 << 14;
/// A value of this many characters is not long.
const SHORT_VALUE: usize = 1000;

pub fn explore(request: &Explore) -> Outcome {
    if let Some(path) = &request.graph {
        request.call.files().try_for_each(|input| output::refuse_to_overwrite(input, path))?;
    }
    let source = input::source(&request.call.file)?;
    request.graph.iter().try_for_each(|path| output::spare_includes(&source, path))?;
    let interpreter = input::interpreter(&source)?;
    let arguments = input::values(&request.call.arguments, |text| interpreter.parse(text))?;

    // It draws only on a terminal.
    let spinner = ProgressBar::new_spinner();
    let explorer = Explorer::of_interpreter(&interpreter)
        .with_options(options(request))
        .with_state_limit(request.states.unwrap_or(usize::MAX))
        .with_progress(|Progress { states, endings, .. }| {
            spinner.set_message(format!("{states} states, {}", counted(endings, "outcome")));
        });
    let found =
        if request.graph.is_some() { explorer.with_drawing() } else { explorer }.run(arguments);
    spinner.finish_and_clear();
    let Exploration {
        endings,
        unlisted,
        states,
        transitions,
        divergence,
        interruption,
        drawing,
        ..
    } = found.map_err(|error| Failure::of_run(&error, &source))?;

    let mut writer =
        Writer { room: request.memory.saturating_mul(CHARACTERS_PER_MIB), abridged: 0 };
    let line = if request.json { Writer::json_line } else { Writer::text_line };
    let printed = output::print_each(endings.iter().map(|ending| line(&mut writer, ending)));
    let outcomes = endings.len() + unlisted;
    let figures = [(outcomes, "outcome"), (states, "state"), (transitions, "transition")];
    tell(figures.map(|(count, noun)| counted(count, noun)).join(", "));
    if unlisted > 0 {
        tell(format!(
            "left out: {}, whose choices are too many to list",
            counted(unlisted, "outcome")
        ));
    }
    if writer.abridged > 0 {
        tell(format!(
            "abridged with `…`: {}, too large to print",
            counted(writer.abridged, "value")
        ));
    }
    match (divergence, &interruption) {
        (Some(divergence), _) => tell(endless(&divergence)),
        (None, None) => tell("every run ends"),
        (None, Some(_)) => {}
    }
    if let (Some(path), Some(drawing)) = (&request.graph, drawing) {
        output::write_all(&[(path.clone(), drawing.into())])?;
    }
    let Some(error) = interruption else { return printed };
    let cause = match error.kind() {
        ErrorKind::Cancelled => "it was interrupted".to_owned(),
        ErrorKind::Deadline => "its time ran out".to_owned(),
        _ => error.to_string(),
    };
    Err(Failure::failed(format!("the search is incomplete: {cause}")))
}

fn options(request: &Explore) -> Options {
    let interrupted = Arc::new(AtomicBool::new(false));
    // A second Ctrl-C ends the process, as the first does if these fail.
    let _ = signal_hook::flag::register_conditional_shutdown(
        SIGINT,
        STATUS_OF_INTERRUPTION,
        Arc::clone(&interrupted),
    )
    .and_then(|_| signal_hook::flag::register(SIGINT, Arc::clone(&interrupted)));
    let limits = Limits::default().with_memory(request.memory.saturating_mul(1 << 20));
    let options = Options::from(limits).with_cancellation(interrupted);
    match request.time.and_then(|time| Instant::now().checked_add(time)) {
        Some(deadline) => options.with_deadline(deadline),
        None => options,
    }
}

fn listed(choices: &[usize]) -> String {
    choices.iter().map(usize::to_string).collect::<Vec<_>>().join(",")
}

/// Writes outcomes, and abridges the values for which it has no room.
struct Writer {
    room: usize,
    abridged: usize,
}

impl Writer {
    /// `value`, `abridged`, `error` or `fault`, and its text.
    fn described(&mut self, Ending { outcome, .. }: &Ending) -> (&'static str, String) {
        let length = self.room.saturating_add(SHORT_VALUE);
        match outcome {
            Ok(value) if let Ok(text) = within(length, |out| write!(out, "{value}")) => {
                self.room = self.room.saturating_sub(text.len().saturating_sub(SHORT_VALUE));
                ("value", text)
            }
            Ok(value) => {
                // The attempt has taken time too.
                (self.room, self.abridged) = (self.room / 4, self.abridged + 1);
                ("abridged", value.outlined(SHORT_VALUE / 4))
            }
            Err(error) if let Some(message) = error.user_message() => ("error", message.to_owned()),
            Err(error) => ("fault", error.to_string()),
        }
    }

    fn json_line(&mut self, ending: &Ending) -> String {
        let (kind, text) = self.described(ending);
        format!("{}\n", json!({ "choices": ending.choices, kind: text }))
    }

    fn text_line(&mut self, ending: &Ending) -> String {
        let outcome = match self.described(ending) {
            ("value", text) => text,
            (kind, text) => format!("{kind}: {text}"),
        };
        format!("{outcome}\n  --choices={}\n", listed(&ending.choices))
    }
}

fn endless(Divergence { prefix, cycle, .. }: &Divergence) -> String {
    let (prefix, cycle) = (listed(prefix), listed(cycle));
    let way = match (&*prefix, &*cycle) {
        ("", "") => "it never chooses".to_owned(),
        (_, "") => format!("it chooses {prefix}, and then no more"),
        ("", _) => format!("it chooses {cycle} again and again"),
        _ => format!("it chooses {prefix}, and then {cycle} again and again"),
    };
    format!("a run can go on for ever: {way}")
}
