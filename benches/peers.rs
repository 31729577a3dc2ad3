//! Every engine beside the same evaluators written in OCaml, Haskell and Rust, as Markdown tables.
//!
//! Run it with `cargo bench -p semt-benches --bench peers`, and add `-- NAME...` to choose workloads
//! (`cek-fib`) or evaluators (`cek`). It needs `ocamlopt`, `ghc` and GNU `time`. Each figure is the
//! median of interleaved runs of a whole process.

mod ahead;
mod common;
mod timing;

use std::path::Path;
use std::process::ExitCode;

use common::{Workload, calculi, closures, workloads};
use timing::{FOLDER, Sample, TIME, measure, medians, shell};

/// Those that this executable runs itself, when it is given their name and a workload's.
const ENGINES: [&str; 3] = ["evaluator", "machine", "native"];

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
            .map(|command| {
                (measure(&command, &workload.input, &workload.answer.to_string()).seconds, command)
            })
            .min_by(|a, b| a.0.total_cmp(&b.0))
            .unwrap()
            .1
    }
}

/// Our engines, the residual program with the time to make it, and then the peers.
fn compare(workload: &Workload, peers: &[Peer]) -> Vec<Sample> {
    let (this, residual) =
        (std::env::current_exe().unwrap(), ahead::build(workload, Path::new(FOLDER)));
    let commands: Vec<String> =
        (ENGINES.iter().map(|engine| format!("{TIME} {this:?} {engine} {workload}")))
            .chain([format!("{TIME} {:?}", residual.executable)])
            .chain(peers.iter().map(|peer| peer.best_command(workload)))
            .collect();
    let mut samples = medians(&commands, &workload.input, &workload.answer.to_string());
    samples[ENGINES.len()].seconds += residual.seconds;
    samples
}

fn report(title: &str, workloads: &[Workload], peers: &[Peer]) {
    if workloads.is_empty() {
        return;
    }
    peers.iter().for_each(Peer::build);
    println!("{title}\n");
    let rows = workloads.iter().map(|workload| (workload.to_string(), compare(workload, peers)));
    let names = Vec::from_iter(peers.iter().map(|peer| peer.name));
    timing::report(&["Evaluator", "Machine", "Native", "Residual"], &names, rows);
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
        && ENGINES.contains(&engine.as_str())
        && let Some(workload) = find(name)
    {
        workload.run(engine);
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
