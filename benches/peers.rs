//! The machines and the residual programs beside the same evaluators written in OCaml, Haskell and Rust, as Markdown tables.
//!
//! Run it with `cargo bench -p semt-benches --bench peers`, and add `-- NAME...` to choose workloads
//! (`cek-fib`) or evaluators (`cek`). It needs `ocamlopt`, `ghc` and GNU `time`. Each figure is the
//! median of interleaved runs of a whole process.

mod ahead;
mod common;

use std::io::Write;
use std::path::Path;
use std::process::{Command, ExitCode, Stdio};

use common::{Workload, calculi, closures, workloads};

const ROUNDS: usize = 5;
const TIME: &str = "/usr/bin/time -f '%U %S %M'";
const FOLDER: &str = env!("CARGO_TARGET_TMPDIR");

/// CPU seconds and peak megabytes.
type Sample = (f64, f64);

fn shell(script: &str) -> Command {
    let mut command = Command::new("bash");
    command.args(["-c", script]).current_dir(FOLDER);
    command
}

struct Peer {
    name: &'static str,
    /// A script that builds it from the sources in `$LANGUAGES`.
    build: &'static str,
    /// The ways to run the evaluator `$program`, one for each nursery size.
    runs: &'static [&'static str],
}

const OCAML: Peer = Peer {
    name: "OCaml",
    build: r#"rm -rf ml && cp -r "$LANGUAGES/ocaml" ml && cd ml &&
        ocamlopt -inline 200 -unsafe $(ocamldep -sort *.ml) -o ../ocaml"#,
    runs: &["env OCAMLRUNPARAM=s=256k ./ocaml $program", "env OCAMLRUNPARAM=s=8M ./ocaml $program"],
};
const GHC: Peer = Peer {
    name: "GHC",
    build: r#"cp "$LANGUAGES/Peer.hs" . && ghc -v0 -O2 -rtsopts Peer.hs -o ghc"#,
    runs: &["./ghc $program +RTS -A1m", "./ghc $program +RTS -A1g"],
};
const RUST: Peer = Peer {
    name: "Rust",
    build: r#"rustc --edition 2021 -C opt-level=3 "$LANGUAGES/peer.rs" -o rust"#,
    runs: &["./rust $program"],
};

impl Peer {
    fn build(&self) {
        let sources = Path::new(env!("CARGO_MANIFEST_DIR")).join("languages");
        let status = shell(self.build).env("LANGUAGES", sources).status().unwrap();
        assert!(status.success(), "`{}` failed", self.build);
    }

    /// The command with the nursery size that suits the workload best.
    fn best_command(&self, workload: &Workload) -> String {
        let program = workload.program.name;
        self.runs
            .iter()
            .map(|run| format!("ulimit -s unlimited; program={program}; {TIME} {run}"))
            .map(|command| (measure(&command, workload).0, command))
            .min_by(|a, b| a.0.total_cmp(&b.0))
            .unwrap()
            .1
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

/// The machine, the evaluator, the residual program with the time to make it, and then the peers.
fn compare(workload: &Workload, peers: &[Peer]) -> Vec<Sample> {
    let this = std::env::current_exe().unwrap();
    let ours =
        ["machine", "evaluator"].map(|engine| format!("{TIME} {this:?} {engine} {workload}"));
    let residual = ahead::build(workload, Path::new(FOLDER));
    let commands: Vec<String> = ours
        .into_iter()
        .chain([format!("{TIME} {:?}", residual.executable)])
        .chain(peers.iter().map(|peer| peer.best_command(workload)))
        .collect();
    let rounds: [Vec<Sample>; ROUNDS] = std::array::from_fn(|_| {
        commands.iter().map(|command| measure(command, workload)).collect()
    });
    let median = |contender: usize| {
        let mut samples = rounds.each_ref().map(|round| round[contender]);
        samples.sort_by(|a, b| a.0.total_cmp(&b.0));
        samples[ROUNDS / 2]
    };
    let mut samples: Vec<Sample> = (0..commands.len()).map(median).collect();
    samples[2].0 += residual.seconds;
    samples
}

fn report(title: &str, workloads: &[Workload], peers: &[Peer]) {
    if workloads.is_empty() {
        return;
    }
    peers.iter().for_each(Peer::build);
    let names: Vec<&str> = peers.iter().map(|peer| peer.name).collect();
    println!(
        "{title}\n\n| Workload | Ratios | Machine | Evaluator | Residual | {} |",
        names.join(" | ")
    );
    println!("|{}", "---|".repeat(5 + peers.len()));
    let row = |workload: &Workload| {
        let samples = compare(workload, peers);
        let fastest = samples[3..].iter().map(|sample| sample.0).fold(f64::INFINITY, f64::min);
        let [machine, residual] = [0, 2].map(|ours| samples[ours].0 / fastest);
        let cell = |(seconds, megabytes): &Sample| format!("{seconds:.2} s, {megabytes:.0} MB");
        let cells: Vec<String> = samples.iter().map(cell).collect();
        println!("| `{workload}` | {machine:.2}, {residual:.2} | {} |", cells.join(" | "));
        [machine, residual]
    };
    let ratios: Vec<[f64; 2]> = workloads.iter().map(row).collect();
    let mean =
        |at: usize| (ratios.iter().map(|it| it[at].ln()).sum::<f64>() / ratios.len() as f64).exp();
    println!("\nGeometric means: {:.2}, {:.2}\n", mean(0), mean(1));
}

fn is_named(workload: &Workload, name: &str) -> bool {
    workload.to_string() == name || workload.program.name == name
}

fn main() -> ExitCode {
    // Cargo adds `--bench`.
    let names: Vec<String> = std::env::args().skip(1).filter(|name| name != "--bench").collect();
    let workloads = workloads();
    let find = |name: &str| workloads.iter().find(|workload| is_named(workload, name));
    if let [engine, name] = &names[..]
        && matches!(engine.as_str(), "machine" | "evaluator")
        && let Some(workload) = find(name)
    {
        workload.run(engine == "machine");
        println!("{}", workload.answer);
        return ExitCode::SUCCESS;
    }
    if let Some(name) = names.iter().find(|name| find(name).is_none()) {
        let known: Vec<String> = workloads.iter().map(Workload::to_string).collect();
        eprintln!("no workload is called `{name}`; there are {}", known.join(", "));
        return ExitCode::FAILURE;
    }
    let chosen = |mut workloads: Vec<Workload>| {
        workloads.retain(|workload| {
            names.is_empty() || names.iter().any(|name| is_named(workload, name))
        });
        workloads
    };
    report("Calculi", &chosen(calculi()), &[OCAML, GHC, RUST]);
    report("Short-lived closures", &chosen(closures::workloads()), &[OCAML]);
    ExitCode::SUCCESS
}
