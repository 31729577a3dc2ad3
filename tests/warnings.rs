//! A program with warnings builds, and a test can demand none.

#![deny(warnings)]

use semt::testing::assert_no_warnings;

mod complete {
    semt::idl! {
        (def-data Sign {Plus} {Minus})
        (def main ([Sign sign]) (match sign ({Plus} 1) ({Minus} 0)))
    }
}

mod incomplete {
    semt::idl! {
        (def-data Sign {Plus} {Minus})
        (def main ([Sign sign]) (match sign ({Plus} 1)))
    }
}

#[test]
fn a_program_without_warnings_passes() {
    assert_no_warnings(complete::PROGRAM);
}

#[test]
#[should_panic = "warning: this `match` has no case for `{Minus}`\n  --> idl!:17:"]
fn a_warning_fails_the_test() {
    assert_no_warnings(incomplete::PROGRAM);
}
