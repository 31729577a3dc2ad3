//! The command, run as a user runs it.

mod big_step;
mod compiling;
mod compression;
mod exploring;
mod files;
mod frames;
mod hosting;
mod including;
mod latex;
mod links;
mod memory;
mod notation;
mod page;
mod passes;
mod racket;
mod rules;
mod running;
mod testing;
mod tracing;
mod transforming;
mod usage;
mod wasm;

use std::path::{Path, PathBuf};

const DOUBLE: &str = "(def double (n) (* 2 n))\n(def main ([Integer n]) (+ 1 (double n)))\n";

/// Floats, lists, a box, a guard, an `or` and exceptions.
const SUMMING: &str = r#"(def sum (xs seen)
  (match xs
    ((list) 0.0)
    ((cons (or 0.0 -0.0) _) (raise "zero"))
    ((cons x _) #:when (< x 1.5e-8) (error (number->string x)))
    ((cons x rest) (set-box! seen x) (+ x (sum rest seen)))))
(def guarded (xs seen)
  (try (sum xs seen) (why (list why (unbox seen)))))
(def main ([(List Float) xs]) (guarded xs (box (void))))"#;

fn project_file(path: &str) -> String {
    format!("{}/../{path}", env!("CARGO_MANIFEST_DIR"))
}

fn study(name: &str) -> String {
    project_file(&format!("examples/studies/{name}.idl"))
}

fn semt(arguments: &[&str]) -> String {
    Folder::with("empty", "").semt(arguments).success()
}

/// A scratch folder in which the command runs.
struct Folder(tempfile::TempDir);

#[derive(Debug)]
struct Finished {
    status: i32,
    stdout: String,
    stderr: String,
}

impl Folder {
    fn with(name: &str, contents: impl AsRef<[u8]>) -> Self {
        let folder = Self(tempfile::tempdir().unwrap());
        folder.write(name, contents);
        folder
    }

    fn path(&self, name: impl AsRef<Path>) -> PathBuf {
        self.0.path().join(name)
    }

    fn write(&self, name: &str, contents: impl AsRef<[u8]>) {
        std::fs::write(self.path(name), contents).unwrap();
    }

    fn read(&self, name: &str) -> String {
        std::fs::read_to_string(self.path(name)).unwrap()
    }

    fn list(&self, name: &str) -> Vec<String> {
        let entries = std::fs::read_dir(self.path(name)).unwrap();
        let mut names: Vec<_> =
            entries.map(|entry| entry.unwrap().file_name().into_string().unwrap()).collect();
        names.sort();
        names
    }

    fn command(&self, arguments: &[&str]) -> assert_cmd::Command {
        let mut command = assert_cmd::Command::new(env!("CARGO_BIN_EXE_semt"));
        command.current_dir(self.0.path()).args(arguments);
        command
    }

    fn semt(&self, arguments: &[&str]) -> Finished {
        finish(&mut self.command(arguments))
    }

    /// Standard output of another program, which must succeed.
    #[track_caller]
    fn output_of(&self, program: &str, arguments: &[&str]) -> String {
        let output =
            std::process::Command::new(program).args(arguments).current_dir(self.path("")).output();
        let output = output.unwrap_or_else(|error| panic!("{program}: {error}"));
        let [stdout, stderr] =
            [&output.stdout, &output.stderr].map(|it| String::from_utf8_lossy(it));
        assert!(output.status.success(), "{program}: {stdout} {stderr}");
        stdout.into_owned()
    }
}

fn finish(command: &mut assert_cmd::Command) -> Finished {
    let output = command.output().unwrap();
    let text = |bytes| String::from_utf8(bytes).unwrap();
    Finished {
        status: output.status.code().unwrap(),
        stdout: text(output.stdout),
        stderr: text(output.stderr),
    }
}

impl Finished {
    /// Standard output of a run that must have succeeded.
    #[track_caller]
    fn success(self) -> String {
        assert_eq!(self.status, 0, "{self:?}");
        self.stdout
    }

    #[track_caller]
    fn fails(&self, status: i32, message: &str) {
        assert!(
            self.status == status && self.stderr.contains(message),
            "wanted {status} and {message:?}: {self:?}"
        );
    }
}
