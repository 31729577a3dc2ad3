//! The machines beside the same evaluators written in OCaml, Haskell and Rust, as a Markdown table.
//!
//! Run it with `cargo bench -p semt-benches --bench peers`. It needs `ocamlopt`, `ghc` and GNU `time`. Each figure
//! is the median of interleaved runs of a whole process.

mod common;

use std::io::Write;
use std::path::Path;
use std::process::{Command, Stdio};

use common::{Workload, workloads};

const ROUNDS: usize = 5;
const FOLDER: &str = env!("CARGO_TARGET_TMPDIR");

/// CPU seconds and peak megabytes.
type Sample = (f64, f64);

fn shell(script: &str) -> Command {
    let mut command = Command::new("bash");
    command.args(["-c", script]).current_dir(FOLDER);
    command
}

fn build_peers() {
    let sources = Path::new(env!("CARGO_MANIFEST_DIR")).join("languages");
    for (file, build) in [
        ("peer.ml", "ocamlopt -inline 200 -unsafe peer.ml -o ocaml"),
        ("Peer.hs", "ghc -v0 -O2 -rtsopts Peer.hs -o ghc"),
        ("peer.rs", "rustc --edition 2021 -C opt-level=3 peer.rs -o rust"),
    ] {
        std::fs::copy(sources.join(file), Path::new(FOLDER).join(file)).unwrap();
        assert!(shell(build).status().unwrap().success(), "`{build}` failed");
    }
}

fn measure(command: &str, workload: &Workload) -> Sample {
    let mut timed = shell(command);
    let mut child =
        timed.stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap();
    // Our own engines do not read it.
    let _ = writeln!(child.stdin.take().unwrap(), "{}", workload.input);
    let output = child.wait_with_output().unwrap();
    assert_eq!(
        String::from_utf8_lossy(&output.stdout).trim(),
        workload.answer.to_string(),
        "{command}: {output:?}"
    );
    let figures = String::from_utf8_lossy(&output.stderr);
    let figures: Vec<f64> =
        figures.split_whitespace().map(|figure| figure.parse().unwrap()).collect();
    ((figures[0] + figures[1]).max(0.01), figures[2] / 1024.0)
}

/// The machine, the evaluator, and then the peers, each with the nursery size that suits it best.
fn compare(workload: &Workload) -> [Sample; 5] {
    let (time, program) = ("/usr/bin/time -f '%U %S %M'", workload.program.name);
    let ours =
        |engine| format!("{time} {:?} {engine} {workload}", std::env::current_exe().unwrap());
    let peer = |command: String| format!("ulimit -s unlimited; {time} {command}");
    let best =
        |[a, b]: [String; 2]| if measure(&a, workload) < measure(&b, workload) { a } else { b };
    let commands = [
        ours("machine"),
        ours("evaluator"),
        best(
            ["256k", "8M"]
                .map(|size| peer(format!("env OCAMLRUNPARAM=s={size} ./ocaml {program}"))),
        ),
        best(["1m", "1g"].map(|size| peer(format!("./ghc {program} +RTS -A{size}")))),
        peer(format!("./rust {program}")),
    ];
    let rounds =
        [(); ROUNDS].map(|()| commands.each_ref().map(|command| measure(command, workload)));
    std::array::from_fn(|contender| {
        let mut samples = rounds.map(|round| round[contender]);
        samples.sort_by(|a, b| a.0.total_cmp(&b.0));
        samples[ROUNDS / 2]
    })
}

fn main() {
    let arguments: Vec<String> = std::env::args().collect();
    if let [_, engine, name] = &arguments[..]
        && let Some(workload) = workloads().iter().find(|workload| workload.to_string() == *name)
    {
        workload.run(engine == "machine");
        return println!("{}", workload.answer);
    }
    build_peers();
    println!(
        "| Workload | Ratio | Machine | Evaluator | OCaml | GHC | Rust |\n|---|---|---|---|---|---|---|"
    );
    let row = |workload: &Workload| {
        let samples = compare(workload);
        let ratio =
            samples[0].0 / samples[2..].iter().map(|sample| sample.0).fold(f64::INFINITY, f64::min);
        let cells =
            samples.map(|(seconds, megabytes)| format!("{seconds:.2} s, {megabytes:.0} MB"));
        println!("| `{workload}` | {ratio:.2} | {} |", cells.join(" | "));
        ratio.ln()
    };
    let logarithms: Vec<f64> = workloads().iter().map(row).collect();
    println!(
        "\nGeometric mean: {:.2}",
        (logarithms.iter().sum::<f64>() / logarithms.len() as f64).exp()
    );
}
