//! `semt explore` on three threads that each add to a counter without a lock, as a Markdown table.
//!
//! Run it with `cargo bench -p semt-benches --bench explore`. It needs GNU `time`.

use std::path::Path;
use std::process::Command;

const ADDITIONS: [[usize; 3]; 2] = [[4, 4, 5], [6, 6, 7]];

fn main() {
    let mut cargo = Command::new(env!("CARGO"));
    let build = cargo.args(["build", "--quiet", "--release", "--package", "semt-cli"]);
    assert!(build.status().unwrap().success(), "semt does not build");
    let semt = Path::new(env!("CARGO_TARGET_TMPDIR")).join("../release/semt");
    let evaluator = concat!(env!("CARGO_MANIFEST_DIR"), "/../examples/control/threads.idl");

    println!(
        "| Additions in each thread | States | Transitions | Time | Memory |\n|---|---|---|---|---|"
    );
    let [small, large] = ADDITIONS.map(|additions| {
        let addition = r#" {Set "x" {Op "+" "x" 1}}"#;
        let threads = additions.map(|count| format!(" {{Do (list{})}}", addition.repeat(count)));
        let mut timed = Command::new("/usr/bin/time");
        timed.args(["-f", "%U %S %M"]).arg(&semt).args(["explore", evaluator]);
        let output = timed.arg(format!("(list{})", threads.concat())).output().unwrap();
        let report = String::from_utf8_lossy(&output.stderr);
        let figures =
            Vec::from_iter(report.split_whitespace().filter_map(|it| it.parse::<f64>().ok()));
        let [outcomes, states, transitions, user, system, kilobytes] = figures[..] else {
            panic!("{report}")
        };
        assert_eq!(
            outcomes as usize,
            additions.iter().sum::<usize>() - 1,
            "every total from 2 on can be left"
        );
        let (seconds, megabytes) = (user + system, kilobytes / 1024.0);
        println!(
            "| {additions:?} | {states} | {transitions} | {seconds:.1} s | {megabytes:.0} MB |"
        );
        [states, transitions, seconds, megabytes]
    });
    let ratios = [0, 1, 2, 3].map(|column| format!("{:.1}×", large[column] / small[column]));
    println!("| Ratio | {} |", ratios.join(" | "));
}
