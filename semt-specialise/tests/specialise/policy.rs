//! Under a smaller policy every fallback is taken, and no outcome changes.

use semt_core::with_deep_stack;
use semt_specialise::{Fallback, Policy};

use crate::{Evaluator, file};

const STYLES: [&str; 8] =
    ["bytecode", "continuations", "monad", "registers", "staged", "stepping", "store", "tables"];

fn style(name: &str) -> (Evaluator, String) {
    (Evaluator::of_style(name), file(&format!("tests/styles/{name}.value")))
}

/// This evaluator stores a closure over syntax in a table that a recursion overwrites, and then returns it.
const SWAPPING: &str = r#"
(def-data Expr Integer {Twice Expr})
(def-struct {Thunk body input})
(def eval (expr input) (match expr ([Integer n] (+ n input)) ({Twice e} (* 2 (eval e input)))))
(def repeat (n table expr)
  (cond
    ((= n 0) 0)
    (else
      (let rest (repeat (- n 1) table expr))
      (let {Thunk body input} (hash-ref table "f" #f))
      (hash-set! table "f" {Thunk expr n})
      (+ rest (eval body input)))))
(def main ([Expr expr] [Integer n])
  (let table (make-hash))
  (hash-set! table "f" {Thunk expr 0})
  (list (repeat n table expr) (hash-ref table "f" #f)))"#;

/// This evaluator makes a box for each node of its program, and holds them all across a test.
const BOXES: &str = "
(def-data Expr Integer {Keep Expr})
(def eval (expr boxes n)
  (match expr
    ([Integer k] (if (< n k) (length boxes) (total boxes)))
    ({Keep rest} (eval rest (cons (box n) boxes) (+ n 1)))))
(def total (boxes) (match boxes ((list) 0) ((cons first rest) (+ (unbox first) (total rest)))))
(def main ([Expr expr] [Integer n]) (eval expr (list) n))";

/// Two paths of this evaluator meet with environments that bind different names.
const SCOPES: &str = r#"
(def-struct {Binding name value})
(def main ([Integer k] [Integer n])
  (let {Binding name value} (if (< n k) {Binding "low" n} {Binding "high" k}))
  (+ (string-length name) value))"#;

/// Gives a chain of helpers whose unfolded code doubles at each level.
pub fn doubling(levels: usize) -> String {
    let level =
        |n| format!("(def f{n} (x k) (if (< x {n}) (+ 1 (f{0} x k)) (- (f{0} x k) 1)))", n + 1);
    let last = format!("(def f{levels} (x k) k) (def main ([Integer k] [Integer x]) (f0 x k))");
    (0..levels).map(level).chain([last]).collect()
}

/// Gives an evaluator and a program that take a fallback once these fields of the policy are shrunk.
fn case(fallback: Fallback) -> ((Evaluator, String), &'static [&'static str]) {
    let own = |text: &str, program: &str| (Evaluator::new(text), program.to_owned());
    let swapping = || own(SWAPPING, "{Twice {Twice 1}}");
    match fallback {
        Fallback::OutOfWork => (style("tables"), &["most_work"]),
        Fallback::TooLarge => (style("stepping"), &["base_size", "size_per_node"]),
        Fallback::TooCostlyToAnalyse => {
            (style("stepping"), &["base_analysis", "analysis_per_instruction"])
        }
        Fallback::ModestAttempt => (own(&doubling(5), "1"), &["most_work", "modest_depth"]),
        Fallback::Evaluator => (style("staged"), &["base_size", "size_per_node"]),
        Fallback::Invalidation | Fallback::Guard => (swapping(), &[]),
        Fallback::NoSpeculation => (swapping(), &["invalidations"]),
        Fallback::PlainConstructors => {
            let choosing =
                SWAPPING.replace("(repeat n table expr)", "(repeat (choose n n) table expr)");
            (own(&choosing, "{Twice 1}"), &[])
        }
        Fallback::SharedSyntax => {
            unreachable!("text cannot spell a shared term, so `programs` tests this")
        }
        Fallback::DeepCall => (style("store"), &["depth"]),
        Fallback::LongLoop => (own(BOXES, "{Keep {Keep {Keep 3}}}"), &["rounds"]),
        Fallback::MergedVersions => (own(SCOPES, "1"), &["versions"]),
        Fallback::DeferredErasure => (style("store"), &["erasures_per_key"]),
        Fallback::EarlyJoin => (style("stepping"), &["forks"]),
        Fallback::ForgottenFacts => (swapping(), &["facts"]),
        Fallback::CrowdedObjects => (own(BOXES, "{Keep {Keep {Keep 3}}}"), &["virtual_objects"]),
        Fallback::LongVector => (style("registers"), &["vector_cells"]),
        Fallback::LargeTable => (style("tables"), &["table_keys", "constant_table_keys"]),
        Fallback::UnassumedObject => (swapping(), &["assumed_objects"]),
        Fallback::SplitFunction => (style("stepping"), &["nesting"]),
        Fallback::NamedTerm => (style("bytecode"), &["term_depth"]),
    }
}

#[test]
fn each_fallback_is_taken_when_its_limit_shrinks() {
    let is_wrong = |&fallback: &Fallback| {
        let ((evaluator, program), fields) = case(fallback);
        let is_taken = |policy| {
            evaluator.compile_faithfully(&program, 7, &policy).report.fallbacks.contains(&fallback)
        };
        !is_taken(Policy::shrunken(|name| fields.contains(&name)))
            || !fields.is_empty() && is_taken(Policy::default())
    };
    let spelt = Fallback::ALL.iter().copied().filter(|&it| it != Fallback::SharedSyntax);
    assert_eq!(with_deep_stack(|| Vec::from_iter(spelt.filter(is_wrong))), []);
}

#[test]
fn every_style_agrees_with_its_evaluator_whichever_limit_shrinks() {
    let mut fields = Vec::new();
    let smallest = Policy::shrunken(|name| {
        fields.push(name);
        true
    });
    let alone = fields.iter().map(|&field| Policy::shrunken(|name| name == field));
    let is_budget = |name: &str| ["work", "size", "analysis"].iter().any(|it| name.contains(it));
    let policies =
        Vec::from_iter(alone.chain([smallest, Policy::shrunken(|name| !is_budget(name))]));
    with_deep_stack(|| {
        for (evaluator, program) in STYLES.map(style) {
            policies
                .iter()
                .for_each(|policy| _ = evaluator.compile_faithfully(&program, 7, policy));
        }
    });
}
