//! Floats, lists, `(void)` and raised values, as Rust sees them.

use std::cell::RefCell;
use std::collections::HashSet;

use semt::__private::live_blocks;
use semt::{BigInt, Error, ErrorKind, Limits, Value, assert_agree};

mod arithmetic {
    semt::idl! {
        (def main ([Float a] [Float b])
          (list (+ a b) (- a b) (* a b) (/ a b) (neg a) (sqrt a) (floor a)
                (< a b) (<= a b) (= a b) (>= a b) (> a b) (eq? a b)))
    }
}

mod series {
    semt::idl! {
        (def sum (n scale total)
          (if (= n 0) total (sum (- n 1) scale (+ total (/ scale (sqrt (exact->inexact n)))))))
        (def main ([Integer n] [Float scale]) (sum n scale 0.0))
    }
}

mod exact {
    semt::idl! {
        (def main ([Any x])
          (match x ([Float x] (inexact->exact x)) ([Integer n] (exact->inexact n))))
    }
}

/// It uses no addition, and derives the same machine whatever `Any` admits.
mod wide {
    semt::idl! {
        (def-struct {Twice left right})
        (def main ([Any x]) {Twice x x})
    }
}

/// Only an added kind reaches the last branch, where a call would mix atomic and serious functions.
mod narrow {
    semt::idl! {
        (def quick #:atomic (x) x)
        (def slow (x) x)
        (def main ([Any x])
          ((match x ([Integer _] slow) ([String _] slow) ([Boolean _] slow) (_ quick)) x))
    }
}

mod shapes {
    semt::idl! {
        (def-struct {Point [Float x] [Float y]})
        (def-struct {Table [(List String) titles] [(List (List Float)) rows]})
        (def-data Shape Float (List Integer) {Path [(List Point) points]} {Group (List Shape)})

        (def map (f items)
          (match items ((list) items) ((cons first rest) (cons (f first) (map f rest)))))
        (def mirror (shape)
          (match shape
            ([Float x] (neg x))
            ({Path points} {Path (map (fun (p) (let {Point x y} p) {Point y x}) points)})
            ({Group shapes} {Group (map mirror shapes)})
            (numbers (reverse numbers))))
        (def main ([(List Shape) shapes]) (map mirror shapes))
    }
}
use shapes::{Point, Shape, Table};

mod hosted {
    use super::*;

    thread_local!(pub static NOTES: RefCell<Vec<f64>> = const { RefCell::new(Vec::new()) });

    fn hypot(x: f64, y: f64) -> f64 {
        x.hypot(y)
    }

    fn note(x: f64) {
        NOTES.with_borrow_mut(|notes| notes.push(x));
    }

    fn sums(rows: Vec<Vec<f64>>) -> Vec<f64> {
        rows.iter().map(|row| row.iter().fold(0.0, |sum, x| sum + x)).collect()
    }

    fn words(text: &str) -> Vec<String> {
        text.split_whitespace().map(str::to_owned).collect()
    }

    fn swap_each(pairs: Vec<Pair>) -> Vec<Pair> {
        pairs.into_iter().map(|Pair { left, right }| Pair::new(right, left)).collect()
    }

    fn check(x: f64) -> Result<(), &'static str> {
        if x.is_finite() { Ok(()) } else { Err("not finite") }
    }

    fn lie(value: Value) -> Value {
        value
    }

    semt::idl! {
        (def-struct {Pair left right})
        (def-extern hypot (Float Float) Float)
        (def-extern note (Float) Any)
        (def-extern sums ((List (List Float))) (List Float))
        (def-extern words (String) (List String))
        (def-extern swap-each ((List Pair)) (List Pair))
        (def-extern check (Float) Any)
        (def-extern lie (Any) (List Float))

        (def main ([String what] [Any x])
          (match what
            ("hypot" (hypot x (* x 0.75)))
            ("note" (note 1.0) (note x) (note 3.0))
            ("sums" (sums x))
            ("words" (reverse (words x)))
            ("swap" (match (swap-each (list {Pair x 1} {Pair 2 x})) ((list {Pair a _} b) (list a b))))
            ("check" (check x))
            ("lie" (lie x))))
    }
}

mod raising {
    semt::idl! {
        (def-struct {Oops reason})
        (def throw #:atomic (x) (raise {Oops x}))
        (def deep (n x) (if (= n 0) (throw x) (+ 1 (deep (- n 1) x))))

        (def main ([Boolean later] [Any x])
          (if later
            (fun #:atomic #:no-defun (y) (try (+ 1 (throw y)) ({Oops [Integer n]} n)))
            (try (deep 100 x) ({Oops [Integer n]} #:when (< 0 n) n))))
    }
}

/// Floats on both sides of each size at which they stop fitting in a word, and the special ones.
fn boundaries() -> Vec<f64> {
    let edges = [-63, 65].map(|exponent| 2.0_f64.powi(exponent));
    let around = edges.into_iter().flat_map(|x| [x.next_down(), x, x.next_up()]);
    let others = [0.0, 5e-324, f64::MIN_POSITIVE, 1e-300, 0.1, 2.5, 1e300, f64::MAX];
    around.chain(others).chain([f64::INFINITY, f64::NAN]).flat_map(|x| [x, -x]).collect()
}

fn same(a: f64, b: f64) -> bool {
    a.to_bits() == b.to_bits() || a.is_nan() && b.is_nan()
}

#[test]
fn float_arithmetic_is_rusts_at_every_boundary() {
    let floats = boundaries();
    for (&a, &b) in floats.iter().flat_map(|a| floats.iter().map(move |b| (a, b))) {
        let numbers = [a + b, a - b, a * b, a / b, -a, a.sqrt(), a.floor()].map(Value::from);
        let truths = [a < b, a <= b, a == b, a >= b, a > b, same(a, b)].map(Value::from);
        let expected = Ok(numbers.into_iter().chain(truths).collect());
        assert_eq!(arithmetic::evaluator::main(a, b), expected, "{a:e} and {b:e}");
        assert_eq!(arithmetic::machine::main(a, b), expected, "{a:e} and {b:e}");
    }
    assert_eq!(live_blocks(), 0);
}

#[test]
fn floats_convert_print_and_parse_at_every_boundary() {
    for x in boundaries() {
        let value = Value::from(x);
        assert!(same(value.as_f64().unwrap(), x), "{x:e}");
        assert_eq!(Value::from(value.snapshot().unwrap()), value);
        assert_eq!(arithmetic::parse(&value.to_string()), Ok(value));
    }
}

fn series_sum(n: i32, scale: f64) -> f64 {
    (1..=n).rfold(0.0, |sum, n| sum + scale / f64::from(n).sqrt())
}

/// Nothing here may allocate first, since a run can use what is free in the thread's pools.
#[test]
fn ordinary_floats_need_no_memory() {
    for main in [series::evaluator::main_with, series::machine::main_with] {
        // A machine needs room for its stack, even to sum no term.
        let mut budgets = (0..).step_by(8).map(|bytes| Limits::default().with_memory(bytes));
        assert_eq!(main(Limits::default(), 0, 1.0), Ok(0.0.into()));
        let least = budgets.find(|&limits| main(limits, 0, 1.0).is_ok()).unwrap();
        for scale in [1.0, -1e-15, 1e15, 0.0, f64::INFINITY] {
            assert_eq!(main(least, 1000, scale), Ok(series_sum(1000, scale).into()));
        }
        // These fit in a word, but the terms or the sum do not. A NaN never does, since it keeps its bits.
        for scale in [2e-19, 3e19, f64::NAN] {
            assert_eq!(main(least, 1000, scale).unwrap_err().kind(), ErrorKind::MemoryLimit);
        }
    }
}

#[test]
fn tiny_and_huge_floats_are_freed_as_a_run_goes() {
    let little = Limits::default().with_memory(64 << 10);
    for main in [series::evaluator::main_with, series::machine::main_with] {
        for scale in [1e-300, 2e-19, 3e19, 1e300] {
            assert_eq!(main(little, 10_000, scale), Ok(series_sum(10_000, scale).into()));
            assert_eq!(live_blocks(), 0);
        }
    }
}

#[test]
fn whole_floats_of_any_size_convert_exactly() {
    for exponent in [0, 53, 61, 62, 63, 64, 65, 1023] {
        let (x, n) = (2.0_f64.powi(exponent), BigInt::from(1) << exponent);
        for (x, n) in [(-x, -&n), (x, n)] {
            assert_agree!(exact::PROGRAM, x => n.clone());
            assert_agree!(exact::PROGRAM, n => x);
        }
    }
    assert_agree!(exact::PROGRAM, BigInt::from(1) << 1024 => f64::INFINITY);
    for x in [0.5, 1e-300, f64::INFINITY, f64::NAN] {
        assert_eq!(assert_agree!(exact::PROGRAM, x).unwrap_err().kind(), ErrorKind::Fault);
    }
}

#[test]
fn equality_and_hashing_go_by_bits_with_all_nans_one() {
    let nans = [f64::NAN, -f64::NAN, f64::from_bits(f64::INFINITY.to_bits() + 1)];
    let wrappers: [fn(f64) -> Value; 4] = [
        Value::from,
        |x| [x].into(),
        |x| Point::new(x, 1.0).into(),
        |x| wide::machine::main(x).unwrap(),
    ];
    for wrap in wrappers {
        let distinct =
            |floats: &[f64]| floats.iter().map(|&x| wrap(x)).collect::<HashSet<_>>().len();
        assert_eq!(distinct(&nans), 1);
        assert_eq!(distinct(&[0.0, -0.0, 0.0]), 2);
        assert_eq!(distinct(&[1e300, 1e300, 1e-300, 1e-300]), 2);
        assert_ne!(wrap(0.0), wrap(-0.0));
    }
    assert_ne!(Value::from(1.0), Value::from(1));
    assert_eq!((Value::from(1.0).as_i64(), Value::from(1).as_f64()), (None, None));
}

#[test]
fn generated_types_with_floats_are_eq() {
    fn check<T: Eq + std::fmt::Debug>(with: impl Fn(f64) -> T) {
        assert_eq!(with(f64::NAN), with(-f64::NAN));
        assert_ne!(with(0.0), with(-0.0));
    }
    check(|x| Point::new(x, 1.0));
    check(Shape::Float);
    check(|x| Shape::path([Point::new(1.0, x)]));
    check(|x| Table::new(["x"], [[x]]));
}

#[test]
fn a_list_is_equal_and_hashes_alike_wherever_it_was_built() {
    let points = || [Shape::path([Point::new(1.0, 1.0)]), Shape::list([7])];
    let lists = [
        points().into(),
        shapes::parse("(list {Path (list {Point 1.0 1.0})} (list 7))").unwrap(),
        shapes::evaluator::main(points()).unwrap(),
        shapes::machine::main(points()).unwrap(),
    ];
    assert_eq!(HashSet::from(lists).len(), 1);
}

fn added_kinds() -> [Value; 5] {
    [1.5.into(), 1e300.into(), ().into(), Value::from_iter([]), [[1], [2]].into()]
}

#[test]
fn any_admits_floats_lists_and_void() {
    for value in added_kinds() {
        assert_agree!(wide::PROGRAM, &value => wide::Twice::new(&value, &value));
    }
}

#[test]
fn a_released_program_that_they_would_break_keeps_the_narrow_any() {
    for main in [narrow::evaluator::main as fn(Value) -> _, narrow::machine::main] {
        assert_eq!(main(1.into()), Ok(1.into()));
        for value in added_kinds() {
            let expected = format!("argument `x` of `main`: expected Any, found: {value}");
            assert_eq!(main(value).unwrap_err().to_string(), expected);
        }
    }
}

#[test]
fn typed_floats_and_lists_go_in_and_come_out() {
    let path = |x, y| Shape::path([Point { x, y }]);
    let given = vec![Shape::from(1.5), Shape::list([1, 2]), Shape::group([path(0.5, 1e300)])];
    for mirrored in [shapes::evaluator::main(given.clone()), shapes::machine::main(given)] {
        let mirrored: Vec<Shape> = mirrored.unwrap().try_into().unwrap();
        let [Shape::Float(x), Shape::List(numbers), Shape::Group(group)] = &mirrored[..] else {
            panic!("{mirrored:?}")
        };
        assert_eq!((*x, &numbers[..]), (-1.5, &[2.into(), 1.into()][..]));
        let Ok(Shape::Path { points }) = group[0].get() else { panic!("{group:?}") };
        assert_eq!(points[0].get(), Ok(Point { x: 1e300, y: 0.5 }));
    }

    let table = Table { titles: vec!["a".to_owned()], rows: vec![vec![1.0, -0.0], vec![]] };
    let text = r#"{Table (list "a") (list (list 1.0 -0.0) (list))}"#;
    assert_eq!(table.to_string(), text);
    assert_eq!(shapes::parse(text).unwrap().try_into(), Ok(table));
}

#[test]
fn each_item_of_a_list_is_checked() {
    for main in [shapes::evaluator::main as fn(Value) -> _, shapes::machine::main] {
        for (text, cause) in [
            ("1.5", "expected (List Shape), found: 1.5"),
            ("(list 1.5 2)", "an item of a list: expected Shape, found: 2"),
            ("(list (list 1 2.0))", "an item of a list: expected Integer, found: 2.0"),
            ("(list {Path (list {Point 1.0 2})})", "field 2 of `Point`: expected Float, found: 2"),
        ] {
            let error = main(shapes::parse(text).unwrap()).unwrap_err();
            assert_eq!(error.to_string(), format!("argument `shapes` of `main`: {cause}"));
        }
    }
    let table = shapes::parse("{Table (list) (list (list 1.0 2))}").unwrap();
    assert_eq!(Table::try_from(table).unwrap_err().to_string(), "expected Float, found: 2");
}

#[test]
fn host_functions_take_and_give_floats_and_vectors() {
    let parse = |text| hosted::parse(text).unwrap();
    assert_agree!(hosted::PROGRAM, "hypot", 4.0 => 5.0);
    assert_agree!(hosted::PROGRAM, "sums", vec![vec![1.0, 0.5], vec![], vec![1e300]] => [1.5, 0.0, 1e300]);
    assert_agree!(hosted::PROGRAM, "words", "one two" => ["two", "one"]);
    assert_agree!(hosted::PROGRAM, "words", "" => parse("(list)"));
    assert_agree!(hosted::PROGRAM, "swap", [0.5] => parse("(list 1 {Pair (list 0.5) 2})"));
}

#[test]
fn a_host_function_without_a_result_gives_void() {
    for main in [hosted::evaluator::main, hosted::machine::main] {
        assert_eq!(main("note", 2.0).unwrap().to_string(), "(void)");
        assert_eq!(hosted::NOTES.take(), [1.0, 2.0, 3.0]);
        assert_eq!(main("check", 2.0), Ok(().into()));
    }
}

#[test]
fn floats_and_lists_are_checked_on_their_way_to_and_from_the_host() {
    let failure = |what: &str, x: Value| {
        let error = assert_agree!(hosted::PROGRAM, what, x).unwrap_err();
        (error.kind(), error.summary())
    };
    let fault = |text: &str| (ErrorKind::Fault, text.to_owned());
    assert_eq!(failure("check", f64::NAN.into()), (ErrorKind::Host, "not finite".into()));
    assert_eq!(
        failure("check", 1.into()),
        fault("an operand of `check`: expected Float, found: 1")
    );
    assert_eq!(
        failure("sums", [1.5].into()),
        fault("an operand of `sums`: expected a list, found: 1.5")
    );
    assert_eq!(
        failure("lie", [1].into()),
        fault("the result of `lie`: an item of a list: expected Float, found: 1")
    );
}

#[track_caller]
fn assert_uncaught(outcome: Result<Value, Error>, shown: &str) {
    let error = outcome.unwrap_err();
    assert_eq!((error.kind(), error.user_message()), (ErrorKind::Fault, None));
    assert_eq!(error.summary(), format!("no `try` catches this raised value: {shown}"));
}

#[test]
fn a_raise_that_leaves_main_is_a_fault_that_shows_the_value() {
    for main in [raising::evaluator::main as fn(bool, Value) -> _, raising::machine::main] {
        assert_eq!(main(false, 7.into()), Ok(7.into()));
        assert_uncaught(main(false, 0.into()), "{Oops 0}");
        assert_uncaught(main(false, [1.5].into()), "{Oops (list 1.5)}");
        assert_eq!(live_blocks(), 0);
    }
}

#[test]
fn a_raise_that_leaves_a_call_by_the_host_is_a_fault_too() {
    for main in [raising::evaluator::main, raising::machine::main] {
        let function = main(true, 0).unwrap();
        assert_uncaught(function.call([[1.5].into()]), "{Oops (list 1.5)}");
        assert_eq!(function.call([7.into()]), Ok(7.into()));
        drop(function);
        assert_eq!(live_blocks(), 0);
    }
}

#[test]
fn a_list_with_other_items_goes_to_the_variant_for_any() {
    mod mixed {
        semt::idl! {
            (def-data Mixed (List Integer) Any)
            (def main ([Mixed m]) m)
        }
    }
    let is_any = |value: Value| matches!(value.try_into().unwrap(), mixed::Mixed::Any(_));
    assert!(is_any(Value::from(["a"])));
    assert!(!is_any(Value::from([1])));
}
