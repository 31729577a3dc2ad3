//! Standard output, which is buffered unless someone is watching it.

use std::io::{self, BufWriter, IsTerminal, Stdout, Write};
use std::sync::{LazyLock, Mutex, MutexGuard, PoisonError};

use crate::signals;

struct Output {
    writer: BufWriter<Stdout>,
    /// Why `print_line` failed. Only the text of an error comes back out of a run.
    failure: Option<io::Error>,
}

fn output() -> MutexGuard<'static, Output> {
    static OUTPUT: LazyLock<Mutex<Output>> = LazyLock::new(|| {
        Mutex::new(Output { writer: BufWriter::new(io::stdout()), failure: None })
    });
    OUTPUT.lock().unwrap_or_else(PoisonError::into_inner)
}

/// Lines may wait only if a signal that ends the process cannot lose them.
static IS_BUFFERED: LazyLock<bool> = LazyLock::new(|| {
    let flush_for_good = || {
        let mut output = output();
        let _ = output.writer.flush();
        // Nothing more may be printed.
        std::mem::forget(output);
    };
    !io::stdout().is_terminal() && signals::before_death(flush_for_good).is_ok()
});

/// Writes a line. An error ends the run, and the next [`flush`] gives its cause.
pub fn print_line(text: &str) -> Result<(), io::ErrorKind> {
    let (is_buffered, output) = (*IS_BUFFERED, &mut *output());
    writeln!(output.writer, "{text}")
        .and_then(|()| if is_buffered { Ok(()) } else { output.writer.flush() })
        .map_err(|error| output.failure.insert(error).kind())
}

pub fn flush() -> io::Result<()> {
    let mut output = output();
    output.failure.take().map_or_else(|| output.writer.flush(), Err)
}
