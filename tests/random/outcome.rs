//! How a run ended, as one line that is the same in every stage and engine.
//!
//! The crate of compiled programs includes this file too.

use semt_runtime::{Error, ErrorKind, Limits, Options, Value};

use crate::host::{Token, take_log};

/// Sharing lets a short run build a value that is exponentially long as text.
pub const MOST_NODES: usize = 2000;

/// Those of every run. A `choose` with two terms faults on the 2.
pub const CHOICES: [usize; 16] = [1, 0, 1, 1, 0, 0, 1, 0, 1, 1, 1, 0, 2, 1, 0, 1];

pub fn choosing(limits: Limits) -> Options {
    Options::from(limits).with_choices(CHOICES.into())
}

/// A record that is not among `declared` stands for a function. The run's calls of the host follow.
pub fn describe(outcome: &Result<Value, Error>, declared: &[impl AsRef<str>]) -> String {
    let ending = match outcome {
        Ok(value) => format!("value{}", in_prefix_order(value, declared)),
        Err(error) if error.kind() == ErrorKind::User => format!("error {}", error.summary()),
        Err(error) => format!("{:?}", error.kind()),
    };
    ending + &take_log()
}

fn in_prefix_order(value: &Value, declared: &[impl AsRef<str>]) -> String {
    let mut pending = vec![value.clone()];
    let nodes = std::iter::from_fn(|| {
        let value = pending.pop()?;
        if let Some(items) = value.as_list().map(Vec::from_iter) {
            let length = items.len();
            pending.extend(items.into_iter().rev());
            return Some(format!(" list/{length}"));
        }
        Some(match value.record_name() {
            _ if let Some(Token(number)) = value.downcast_ref() => format!(" token/{number}"),
            Some(name) if declared.iter().any(|record| record.as_ref() == name) => {
                pending.extend(value.fields().into_iter().rev());
                format!(" {name}")
            }
            Some(_) => " #<function>".to_owned(),
            None => format!(" {value}"),
        })
    });
    nodes.take(MOST_NODES).collect()
}
