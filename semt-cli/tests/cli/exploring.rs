//! `semt explore`, and `--choices`.

use crate::Folder;

const DICE: &str = r#"
(def-extern roll () Integer)
(def climb (n) (climb (+ n 1)))
(def main ([String job])
  (match job
    ("ends" (choose (list "a\"&" (choose 1 2)) (error "no") (/ 1 0)))
    ("again" (choose 0 (main job)))
    ("climb" (choose 0 (climb 0)))
    ("host" (choose 0 (roll)))))"#;

fn explore(flags: &[&str], job: &str) -> crate::Finished {
    Folder::with("p.idl", DICE).semt(&[&["explore", "p.idl", &format!("{job:?}")], flags].concat())
}

#[test]
fn outcomes_go_to_standard_output_and_figures_do_not() {
    let finished = explore(&[], "ends");
    assert_eq!(finished.stderr, "4 outcomes, 3 states, 6 transitions\nevery run ends\n");
    expect_test::expect![[r#"
        error: no
          --choices=1
        fault: division by zero: 1 (in `main`, line 6)
          --choices=2
        (list "a\"&" 1)
          --choices=0,0
        (list "a\"&" 2)
          --choices=0,1
    "#]]
    .assert_eq(&finished.success());
    expect_test::expect![[r#"
        {"choices":[1],"error":"no"}
        {"choices":[2],"fault":"division by zero: 1 (in `main`, line 6)"}
        {"choices":[0,0],"value":"(list \"a\\\"&\" 1)"}
        {"choices":[0,1],"value":"(list \"a\\\"&\" 2)"}
    "#]]
    .assert_eq(&explore(&["--json"], "ends").success());
    explore(&[], "again").fails(0, "a run can go on for ever: it chooses 1 again and again");
}

#[test]
fn choices_replay_in_every_way_to_run() {
    let folder = Folder::with("p.idl", DICE);
    for command in [&["run"][..], &["run", "--jit"], &["trace"]] {
        let run = |flag| folder.semt(&[command, &[flag, "p.idl", "\"ends\""]].concat());
        assert!(run("--choices=0,1").success().ends_with(" 2)\n"));
        assert!(run("--choices=").success().ends_with(" 1)\n"));
        run("--choices=3").fails(1, "this `choose` has no term 3; the last is 2");
        run("--choices=1,x").fails(2, "`x` is no position of a term");
    }
}

#[test]
fn an_incomplete_search_prints_what_it_found_and_says_why() {
    for (flags, job, cause) in [
        (&["--states", "5"][..], "climb", "the search reached its limit of 5 states"),
        (&["--time", "0.2"], "climb", "its time ran out"),
        (&[], "host", "the host function `roll` cannot be called"),
    ] {
        let finished = explore(flags, job);
        finished.fails(1, &format!("the search is incomplete: {cause}"));
        assert_eq!(finished.stdout, "0\n  --choices=0\n");
    }
    explore(&["--memory", "0"], "climb").fails(1, "memory budget");
    explore(&["--time=-1"], "climb").fails(2, "a number of seconds");
}

#[test]
#[cfg(target_os = "linux")]
fn ctrl_c_ends_a_search_in_the_same_way() {
    use std::process::{Command, Stdio};
    let folder = Folder::with("p.idl", DICE);
    let mut semt = Command::new(env!("CARGO_BIN_EXE_semt"));
    semt.arg("explore").arg(folder.path("p.idl")).arg("\"climb\"").stdout(Stdio::null());
    let child = semt.stderr(Stdio::piped()).spawn().unwrap();
    let is_listening = || {
        let status = std::fs::read_to_string(format!("/proc/{}/status", child.id())).unwrap();
        let caught = status.lines().find_map(|line| line.strip_prefix("SigCgt:")).unwrap();
        u64::from_str_radix(caught.trim(), 16).unwrap() & 1 << (libc::SIGINT - 1) != 0
    };
    while !is_listening() {
        std::thread::yield_now();
    }
    std::thread::sleep(std::time::Duration::from_millis(100));
    Command::new("sh").args(["-c", &format!("kill -INT {}", child.id())]).status().unwrap();
    let output = child.wait_with_output().unwrap();
    assert_eq!(output.status.code(), Some(1));
    assert!(String::from_utf8_lossy(&output.stderr).contains("incomplete: it was interrupted"));
}

#[test]
fn the_graph_marks_the_outcomes_and_spares_the_input() {
    let folder = Folder::with("p.idl", DICE);
    folder.semt(&["explore", "p.idl", "--graph", "p.dot", "\"ends\""]).success();
    let graph = folder.read("p.dot");
    assert_eq!((graph.matches("peripheries=2").count(), graph.matches(" -> ").count()), (4, 6));
    folder.semt(&["explore", "p.idl", "--graph", "p.idl", "\"ends\""]).fails(2, "would overwrite");
}

#[test]
#[ignore = "needs Graphviz"]
fn graphviz_shows_values_as_they_print() {
    let folder = Folder::with("p.idl", DICE);
    folder.semt(&["explore", "p.idl", "--graph", "p.dot", "\"ends\""]).success();
    let svg = folder.output_of("dot", &["-Tsvg", "p.dot"]);
    assert!(svg.contains(r"(list &quot;a\&quot;&amp;&quot; 2)"), "{svg}");
}
