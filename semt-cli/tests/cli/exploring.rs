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
fn a_choice_from_a_list_is_explored_replayed_and_drawn_with_its_item() {
    let text = r#"(def main () (choose-from (choose (list "a" (choose-from (list 5 6))) (list))))"#;
    let folder = Folder::with("p.idl", text);
    let outcomes = folder.semt(&["explore", "p.idl", "--graph", "p.dot"]).success();
    assert!(
        outcomes.contains("6\n  --choices=0,1,1\n")
            && outcomes.contains("needs a list with an item")
    );
    assert!(folder.read("p.dot").contains(r#"[label="0: \"a\"\l"]"#));
    for command in [&["run"][..], &["run", "--jit"], &["trace"]] {
        let run = |flag| folder.semt(&[command, &[flag, "p.idl"]].concat());
        assert!(run("--choices=0,1,1").success().ends_with("6\n"));
        run("--choices=0,2").fails(1, "has no term 2");
    }
}

#[test]
fn a_vast_list_of_choices_is_cut_short() {
    let ladder = "(def up (n top) (if (= n top) n (choose n (up (+ n 1) top))))
                  (def main ([Integer top]) (up 0 top))";
    let explore = |flags: &[&str]| {
        Folder::with("p.idl", ladder).semt(&[&["explore", "p.idl", "--json"], flags].concat())
    };
    for (flags, cause) in [
        (&["--states", "6000", "9000"][..], "limit of 6000 states"),
        (&["--memory", "8", "5000"], "memory budget of 8 MiB"),
    ] {
        let finished = explore(flags);
        finished.fails(1, cause);
        finished.fails(1, "outcomes, whose choices are too many to list");
        let last = finished.stdout.lines().count() - 1;
        assert!((1000..2000).contains(&last), "{last}");
        assert!(finished.stdout.ends_with(&format!("1,0],\"value\":\"{last}\"}}\n")));
    }
    assert_eq!(explore(&["2000"]).success().lines().count(), 2001);
}

#[test]
fn a_value_that_is_vast_in_print_is_abridged() {
    let text = "(def tree (n) (if (= n 0) 0 (let t (tree (- n 1)) (list t t))))
                (def main () (choose (tree 10) (tree 80) 7))";
    let finished = Folder::with("p.idl", text).semt(&["explore", "p.idl", "--memory", "16"]);
    finished.fails(0, "abridged with `…`: 1 value");
    let lines = Vec::from_iter(finished.stdout.lines().step_by(2));
    assert_eq!(lines[0].matches('0').count(), 1024);
    assert!(lines[1].starts_with("abridged: (list (list") && lines[1].contains('…'));
    assert_eq!(lines[2], "7");
}

#[test]
fn the_graph_of_a_vast_search_says_what_it_leaves_out() {
    let folder = Folder::with("p.idl", "(def up (n) (choose 0 (up (+ n 1)))) (def main () (up 0))");
    folder
        .semt(&["explore", "p.idl", "--states", "8000", "--graph", "p.dot"])
        .fails(1, "incomplete");
    let graph = folder.read("p.dot");
    assert!(graph.contains("more states left out") && graph.ends_with("}\n"));
    assert!((4000..5000).contains(&graph.matches("up, line 1").count()));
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

#[test]
#[ignore = "needs Graphviz"]
fn graphviz_takes_long_messages_and_names() {
    let long = "x".repeat(18_000);
    let text = format!("(def {long} (n) (error \"{long}\")) (def main () (choose 1 ({long} 2)))");
    let folder = Folder::with("p.idl", text);
    folder.semt(&["explore", "p.idl", "--graph", "states.dot"]).success();
    let modes = folder.semt(&["graph", "p.idl"]).success();
    std::fs::write(folder.path("modes.dot"), modes).unwrap();
    for graph in ["states.dot", "modes.dot"] {
        assert!(folder.output_of("dot", &["-Tsvg", graph]).contains('…'), "{graph}");
    }
}

#[test]
fn states_differ_in_a_byte_a_payload_or_the_order_of_keys() {
    let program = r#"
      (def later (read) (choose (read) (read)))
      (def main ([String job])
        (let memory (make-bytes 3 0))
        (let table (make-hash))
        (let keys (list (box 1) (box 2)))
        (match job
          ("byte" (bytes-set! memory 2 (choose 1 2)) (later (fun () (bytes-ref memory 2))))
          ("payload"
            (let x (bits->float (choose 9218868437227405313 9218868437227405314)))
            (later (fun () (bitwise-and (float->bits x) 3))))
          ("order"
            (let (list a b) (choose (list 1 2) (list 2 1)))
            (hash-set! table a 0)
            (hash-set! table b 0)
            (later (fun () (list-ref (hash-keys table) 0))))
          ("key"
            (hash-set! table (list-ref keys (choose 0 1)) 0)
            (later (fun () (unbox (list-ref (hash-keys table) 0)))))))"#;
    let folder = Folder::with("p.idl", program);
    for job in ["byte", "payload", "order", "key"] {
        let outcomes = folder.semt(&["explore", "p.idl", &format!("{job:?}")]).success();
        assert_eq!(outcomes, "1\n  --choices=0,0\n2\n  --choices=1,0\n", "{job}");
    }
}
