//! Reads entries and runs them until the input ends. The globals outlive errors and Ctrl-C.

use std::io;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use rustyline::DefaultEditor;
use rustyline::error::ReadlineError;
use semt::Options;

use crate::engine::{Engine, perform};
use crate::failure::{Failure, Mistake, Place};
use crate::parser::{Mode, parse};
use crate::semantics::Program;
use crate::source::normalize;

pub fn run(engine: Engine, options: Options) -> Result<(), Failure> {
    let session = engine.run(&options, Program::Session)?;
    let interrupted = Arc::new(AtomicBool::new(false));
    signal_hook::flag::register(signal_hook::consts::SIGINT, Arc::clone(&interrupted))
        .map_err(unreadable)?;
    let options = options.with_cancellation(Arc::clone(&interrupted));
    let mut editor = DefaultEditor::new().map_err(unreadable)?;

    while let Some(entry) = read_entry(&mut editor)? {
        interrupted.store(false, Ordering::Relaxed);
        let outcome = entry
            .map_err(Failure::Static)
            .and_then(|program| perform(|| session.call_using(&options, [program.into()])));
        match outcome {
            Ok(_) => {}
            Err(failure @ Failure::Output(_)) => return Err(failure),
            Err(failure) => _ = failure.report(),
        }
    }
    Ok(())
}

/// Reads lines until they are a program, or wrong whatever follows. `None` at the end of the input.
fn read_entry(
    editor: &mut DefaultEditor,
) -> Result<Option<Result<Program, Vec<Mistake>>>, Failure> {
    let mut text = String::new();
    loop {
        match editor.readline(if text.is_empty() { "> " } else { ". " }) {
            Ok(line) => text += &normalize(&(line + "\n")),
            Err(ReadlineError::Interrupted) => {
                text.clear();
                continue;
            }
            Err(ReadlineError::Eof) => {
                return Ok((!text.is_empty()).then(|| parse(&text, Mode::Entry)));
            }
            Err(ReadlineError::Io(error)) if error.kind() == io::ErrorKind::InvalidData => {
                let (line, message) = (text.lines().count() + 1, "This line is not UTF-8.".into());
                return Ok(Some(Err(vec![Mistake { line, place: Place::Text, message }])));
            }
            Err(error) => return Err(unreadable(error)),
        }
        match parse(&text, Mode::Entry) {
            Err(mistakes) if mistakes.iter().all(|mistake| mistake.place == Place::End) => {}
            entry => {
                editor.add_history_entry(text.trim_end()).map_err(unreadable)?;
                return Ok(Some(entry));
            }
        }
    }
}

fn unreadable(error: impl Into<Box<dyn std::error::Error + Send + Sync>>) -> Failure {
    Failure::Input { name: "standard input".into(), error: io::Error::other(error) }
}
