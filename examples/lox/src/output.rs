//! Standard output, which is buffered unless someone is watching it.

use std::cell::RefCell;
use std::io::{self, BufWriter, IsTerminal, StdoutLock, Write};

struct Output {
    writer: BufWriter<StdoutLock<'static>>,
    is_terminal: bool,
    /// Why `print_line` failed. Only the text of an error comes back out of a run.
    failure: Option<io::Error>,
}

thread_local! {
    static OUTPUT: RefCell<Output> = RefCell::new(Output {
        writer: BufWriter::new(io::stdout().lock()),
        is_terminal: io::stdout().is_terminal(),
        failure: None,
    });
}

/// Writes a line. An error ends the run, and the next [`flush`] gives its cause.
pub fn print_line(text: &str) -> Result<(), io::ErrorKind> {
    OUTPUT.with_borrow_mut(|output| {
        writeln!(output.writer, "{text}")
            .and_then(|()| if output.is_terminal { output.writer.flush() } else { Ok(()) })
            .map_err(|error| output.failure.insert(error).kind())
    })
}

pub fn flush() -> io::Result<()> {
    OUTPUT.with_borrow_mut(|output| match output.failure.take() {
        Some(error) => Err(error),
        None => output.writer.flush(),
    })
}
