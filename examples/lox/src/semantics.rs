//! `lox.idl`: the types of its syntax, its two engines, and the three things it asks of the host.

use std::sync::LazyLock;
use std::time::Instant;

use crate::output::print_line;

semt::idl_file!("lox.idl");

/// The fewest digits that read back, with an exponent only where zeros would be hard to count.
fn format_number(number: f64) -> String {
    if number.is_infinite() {
        if number > 0.0 { "Infinity" } else { "-Infinity" }.to_owned()
    } else if number == 0.0 || (1e-7..1e21).contains(&number.abs()) {
        format!("{number}")
    } else {
        format!("{number:e}")
    }
}

/// Seconds since the first reading.
fn read_clock() -> f64 {
    static START: LazyLock<Instant> = LazyLock::new(Instant::now);
    START.elapsed().as_secs_f64()
}
