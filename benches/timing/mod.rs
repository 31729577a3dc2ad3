//! Times whole processes, with GNU `time`.

use std::io::Write;
use std::process::{Command, Stdio};

const ROUNDS: usize = 5;
/// What a command puts before the program that is to be timed.
pub const TIME: &str = "/usr/bin/time -f '%U %S %M'";
pub const FOLDER: &str = env!("CARGO_TARGET_TMPDIR");

#[derive(Clone, Copy)]
pub struct Sample {
    /// Of CPU time.
    pub seconds: f64,
    /// At the peak.
    pub megabytes: f64,
}

pub fn shell(script: &str) -> Command {
    let mut command = Command::new("bash");
    command.args(["-c", script]).current_dir(FOLDER);
    command
}

/// The command must print `answer`.
pub fn measure(command: &str, input: &str, answer: &str) -> Sample {
    let mut timed = shell(command);
    let mut child =
        timed.stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap();
    // Not every contender reads it.
    let _ = writeln!(child.stdin.take().unwrap(), "{input}");
    let output = child.wait_with_output().unwrap();
    assert_eq!(String::from_utf8_lossy(&output.stdout).trim(), answer, "{command}: {output:?}");
    let figures = String::from_utf8_lossy(&output.stderr);
    let figures: Vec<f64> =
        figures.split_whitespace().map(|figure| figure.parse().unwrap()).collect();
    Sample { seconds: (figures[0] + figures[1]).max(0.01), megabytes: figures[2] / 1024.0 }
}

/// For each command, the median of interleaved runs.
pub fn medians(commands: &[String], input: &str, answer: &str) -> Vec<Sample> {
    let rounds: [Vec<Sample>; ROUNDS] = std::array::from_fn(|_| {
        commands.iter().map(|command| measure(command, input, answer)).collect()
    });
    let median = |contender: usize| {
        let mut samples = rounds.each_ref().map(|round| round[contender]);
        samples.sort_by(|a, b| a.seconds.total_cmp(&b.seconds));
        samples[ROUNDS / 2]
    };
    (0..commands.len()).map(median).collect()
}

/// Prints a table in Markdown. In each row our engines are first, and are compared with the fastest peer.
pub fn report(engines: &[&str], peers: &[&str], rows: impl Iterator<Item = (String, Vec<Sample>)>) {
    println!("| Workload | {} |", [engines, peers].concat().join(" | "));
    println!("|{}", "---|".repeat(1 + engines.len() + peers.len()));
    let row = |(name, samples): (String, Vec<Sample>)| {
        let (ours, theirs) = samples.split_at(engines.len());
        let fastest = theirs.iter().map(|it| it.seconds).fold(f64::INFINITY, f64::min);
        let ratios =
            ours.iter().map(|it| format!("{:.2}×, {:.0} MB", it.seconds / fastest, it.megabytes));
        let times = theirs.iter().map(|it| format!("{:.2} s, {:.0} MB", it.seconds, it.megabytes));
        println!("| `{name}` | {} |", Vec::from_iter(ratios.chain(times)).join(" | "));
        Vec::from_iter(ours.iter().map(|it| (it.seconds / fastest).ln()))
    };
    let rows = Vec::from_iter(rows.map(row));
    let mean = |at: usize| (rows.iter().map(|row| row[at]).sum::<f64>() / rows.len() as f64).exp();
    let means = String::from_iter((0..engines.len()).map(|at| format!(" **{:.2}×** |", mean(at))));
    println!("| Geometric mean |{means}{}\n", " |".repeat(peers.len()));
}
