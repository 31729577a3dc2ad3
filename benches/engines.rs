//! The evaluator and the machine on each workload.

mod common;

use common::{Workload, workloads};

#[divan::bench(args = workloads(), sample_count = 5)]
fn evaluator(workload: &Workload) {
    workload.run(false);
}

#[divan::bench(args = workloads(), sample_count = 5)]
fn machine(workload: &Workload) {
    workload.run(true);
}

fn main() {
    divan::main();
}
