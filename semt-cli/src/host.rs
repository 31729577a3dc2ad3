//! The host functions that `semt run` supplies, so that a language can have a REPL with no Rust.

use std::io::{self, BufRead, Read, Write};
use std::sync::LazyLock;
use std::time::Instant;

use semt_core::ir::{Base, Extern, Symbols, Type};
use semt_runtime::internal::{Host, HostFunction};
use semt_runtime::{Error, ErrorKind, Value};

/// Input that has no line end must not take all memory.
const LONGEST_LINE: u64 = 256 << 20;

/// Supplies those functions that a program declares with the right types.
pub fn host(symbols: &Symbols) -> Host {
    let supply = |Extern { name, parameters, result, .. }: &Extern| -> Option<HostFunction> {
        match (&**name, &parameters[..], result) {
            ("write-string", [Type::Base(Base::String)], Type::Any) => Some(write_string),
            ("read-line", [], Type::Any) => Some(read_line),
            ("clock", [], Type::Base(Base::Float)) => Some(clock),
            _ => None,
        }
    };
    Host { functions: Vec::from_iter(symbols.externs.values().map(supply)).leak(), types: &[] }
}

fn failed(action: &str, cause: impl std::fmt::Display) -> Error {
    Error::new(ErrorKind::Host, format!("cannot {action}: {cause}"))
}

/// Each string is flushed, so neither a failure nor a signal can lose it.
fn write_string(operands: &[Value]) -> Result<Value, Error> {
    let [text] = operands else { unreachable!("the run has counted the operands") };
    let wrong =
        || Error::new(ErrorKind::Type, format!("expected a string, found {}", text.shortened(60)));
    let (text, mut out) = (text.as_str().ok_or_else(wrong)?, io::stdout().lock());
    let written = out.write_all(text.as_bytes()).and_then(|()| out.flush());
    written.map(Value::from).map_err(|cause| failed("write to standard output", cause))
}

fn read_line(_: &[Value]) -> Result<Value, Error> {
    let (action, mut bytes) = ("read standard input", Vec::new());
    let length = io::stdin().lock().take(LONGEST_LINE + 1).read_until(b'\n', &mut bytes);
    match length.map_err(|cause| failed(action, cause))? as u64 {
        0 => Ok(false.into()),
        1..=LONGEST_LINE => {
            let line = bytes
                .strip_suffix(b"\n")
                .map_or(&bytes[..], |it| it.strip_suffix(b"\r").unwrap_or(it));
            Ok(Value::from(&*String::from_utf8_lossy(line)))
        }
        _ => Err(failed(action, format!("a line is longer than {} MiB", LONGEST_LINE >> 20))),
    }
}

fn clock(_: &[Value]) -> Result<Value, Error> {
    static START: LazyLock<Instant> = LazyLock::new(Instant::now);
    Ok(START.elapsed().as_secs_f64().into())
}
