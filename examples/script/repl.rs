//! Reads, evaluates and prints until the input ends.

use std::io::{self, BufRead};

use semt::Value;

use crate::host::{Console, Datum, show};
use crate::interpreter::{Failure, Interpreter};

pub fn run(mut input: impl BufRead, console: Console) -> io::Result<()> {
    let interpreter = Interpreter::new(console.clone());
    let say = |text: &str| {
        let mut console = console.borrow_mut();
        console.write_all(text.as_bytes())?;
        console.flush()
    };
    let mut entry = Vec::new();
    loop {
        say(if entry.is_empty() { "> " } else { ". " })?;
        let ended = input.read_until(b'\n', &mut entry)? == 0;
        if ended {
            say("\n")?;
        }
        // Decoding leniently keeps a stray byte from ending the session.
        match interpreter.run(&String::from_utf8_lossy(&entry)) {
            Err(Failure::Syntax(error)) if error.unfinished && !ended => continue,
            Err(failure) => say(&format!("error: {failure}\n"))?,
            Ok(value) if value == Value::from(Datum::Nil) => {}
            Ok(value) => say(&format!("{}\n", show(&value)))?,
        }
        if ended {
            return Ok(());
        }
        entry.clear();
    }
}
