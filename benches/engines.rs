//! The evaluator and the machine on each workload.

mod common;

use common::{Workload, workloads};

#[divan::bench(args = workloads(), sample_count = 5)]
fn evaluator(workload: &Workload) {
    workload.run("evaluator");
}

#[divan::bench(args = workloads(), sample_count = 5)]
fn machine(workload: &Workload) {
    workload.run("machine");
}

fn main() {
    divan::main();
}
