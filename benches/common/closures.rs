//! Workloads for the evaluators that make many short-lived closures. Their only peer is OCaml.

use super::{Workload, apply, monad, search, stream, thunk};

pub fn workloads() -> Vec<Workload> {
    vec![takeuchi(25, 12, 10), queens(), triples(280), hanoi(20)]
}

/// Takeuchi's function, whose operands are computed again at each comparison.
fn takeuchi(x: i64, y: i64, z: i64) -> Workload {
    fn tak(x: i64, y: i64, z: i64) -> i64 {
        if y < x { tak(tak(x - 1, y, z), tak(y - 1, z, x), tak(z - 1, x, y)) } else { z }
    }
    let call = |[a, b, c]: [char; 3]| {
        format!(r#"{{App {{App {{App "tak" {{Sub "{a}" 1}}}} "{b}"}} "{c}"}}"#)
    };
    let [first, second, third] = [['x', 'y', 'z'], ['y', 'z', 'x'], ['z', 'x', 'y']].map(call);
    let calls = apply(&[r#""tak""#, &first, &second, &third]);
    let body = format!(r#"{{IfLess "y" "x" {calls} "z"}}"#);
    let function = format!(r#"{{Fix "tak" {{Lam "x" {{Lam "y" {{Lam "z" {body}}}}}}}}}"#);
    let input = apply(&[&function, &x.to_string(), &y.to_string(), &z.to_string()]);
    Workload { name: "tak", program: thunk::ENGINES, input, answer: tak(x, y, z) }
}

/// Counts the solutions of the problem of eleven queens.
fn queens() -> Workload {
    const SIZE: i64 = 11;
    let place = |rest: String, row: i64| {
        let checked = (0..row).fold(rest, |rest, earlier| {
            let gap = row - earlier;
            let attacked = format!(r#"{{Add "q{earlier}" {{Or 0 {{Or {gap} -{gap}}}}}}}"#);
            format!(r#"{{And {{Not {{Equal "q{row}" {attacked}}}}} {rest}}}"#)
        });
        format!(r#"{{Let "q{row}" {{To 1 {SIZE}}} {checked}}}"#)
    };
    let input = (0..SIZE).rev().fold("0".to_owned(), place);
    Workload { name: "queens", program: search::ENGINES, input, answer: 2680 }
}

/// Sums the hypotenuses of the first Pythagorean triples.
fn triples(count: usize) -> Workload {
    let test = r#"{WhenEqual {Add {Mul "a" "a"} {Mul "b" "b"}} {Mul "c" "c"} {Yield "c"}}"#;
    let legs = format!(r#"{{For "b" {{Range 1 "c"}} {{For "a" {{Range 1 "b"}} {test}}}}}"#);
    let input = format!(r#"{{Take {count} {{For "c" {{From 1}} {legs}}}}}"#);
    let hypotenuses = (1_i64..).flat_map(|c| {
        let is_longer_leg = move |b: &i64| {
            let a = (c * c - b * b).isqrt();
            a <= *b && a * a + b * b == c * c
        };
        (1..c).filter(is_longer_leg).map(move |_| c)
    });
    let answer = hypotenuses.take(count).sum();
    Workload { name: "triples", program: stream::ENGINES, input, answer }
}

/// Counts the moves of the towers of Hanoi in the state, and returns early by an exception.
fn hanoi(discs: i64) -> Workload {
    let smaller = r#"{App "move" {Add "n" -1}}"#;
    let moves = format!("{{Seq {smaller} {{Seq {{Put {{Add {{Get}} 1}}}} {smaller}}}}}");
    let body = format!(r#"{{Seq {{IfLess "n" 1 {{Throw 0}} 0}} {moves}}}"#);
    let function = format!(r#"{{Rec "move" "n" {{Catch {body} "result" "result"}}}}"#);
    let input = apply(&[&function, &discs.to_string()]);
    Workload { name: "hanoi", program: monad::ENGINES, input, answer: (1 << discs) - 1 }
}
