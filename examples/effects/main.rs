//! Derives a machine for algebraic effects from `effects.idl`, prints it, and runs three programs.

mod programs;
#[cfg(all(test, feature = "testing"))]
mod tests;

mod effects {
    semt::idl_file!("examples/effects/effects.idl");
}

use programs::{all_results, collect, count_to, increase, two_choices, with_state};

fn main() -> Result<(), semt::Error> {
    println!("{}", effects::stages::MACHINE);

    let programs = [
        ("state", with_state(40, increase(2.into()))),
        ("generator", collect(count_to(4))),
        ("nondeterminism", all_results(two_choices())),
    ];
    for (name, program) in programs {
        println!("{name:>14}: {}", effects::machine::main(program)?);
    }
    Ok(())
}
