//! Values at the extremes: very deep, heavily shared, and between small and big integers.

use semt::{BigInt, ErrorKind, Value};

mod trees {
    semt::idl! {
        (def-data Tree Integer {Fork Tree Tree Tree})
        (def-struct {Twins left right})

        (def grow (field depth tree)
          (if (eq? depth 0)
            tree
            (grow field (- depth 1)
              (match field (0 {Fork tree 0 0}) (1 {Fork 0 tree 0}) (2 {Fork 0 0 tree})
                (_ {Fork tree tree tree})))))

        (def main ([Integer field] [Integer depth] [Tree tree]) (grow field depth tree))
    }
}

mod others {
    semt::idl! {
        (def-struct {Twins left right})
        (def-struct {Fork first middle last})
        (def main ([Any value]) value)
    }
}

mod arithmetic {
    semt::idl! {
        (def-struct {Results sum difference product negation less equal})
        (def main ([Boolean divide] [Integer a] [Integer b])
          (if divide (/ a b) {Results (+ a b) (- a b) (* a b) (neg a) (< a b) (eq? a b)}))
    }
}

const MILLION: usize = 1_000_000;
const EVERY_FIELD: usize = 3;

/// Compares with `assert!`, since `assert_eq!` would print megabytes.
fn exercise_a_deep_value(field: usize, opening: &str, closing: &str) {
    let text = format!("{}7{}", opening.repeat(MILLION), closing.repeat(MILLION));
    let built = trees::machine::main(field, MILLION, 7).unwrap();
    assert!(built.to_string() == text);
    assert!(format!("{built:?}") == text);

    let parsed = trees::parse(&text).unwrap();
    assert!(parsed == built);
    assert!(trees::evaluator::main(field, MILLION, 8).unwrap() != built);
    assert!(trees::machine::main(field, 0, parsed).is_ok());

    drop(built);
    assert_eq!(semt::__private::live_blocks(), 0);
}

/// The size is that of a new thread, whatever `RUST_MIN_STACK` says.
fn on_a_default_stack(action: fn()) {
    std::thread::Builder::new().stack_size(2 << 20).spawn(action).unwrap().join().unwrap();
}

#[test]
fn a_value_goes_a_million_deep_through_its_first_field() {
    on_a_default_stack(|| exercise_a_deep_value(0, "{Fork ", " 0 0}"));
}

#[test]
fn a_value_goes_a_million_deep_through_its_middle_field() {
    on_a_default_stack(|| exercise_a_deep_value(1, "{Fork 0 ", " 0}"));
}

#[test]
fn a_value_goes_a_million_deep_through_its_last_field() {
    on_a_default_stack(|| exercise_a_deep_value(2, "{Fork 0 0 ", "}"));
}

#[test]
fn a_deep_value_of_another_program_is_checked_to_the_bottom() {
    on_a_default_stack(|| {
        let wrap = |tree, _| others::Fork::new(0, tree, 0).into();
        let deep = (0..MILLION).fold(Value::from(true), wrap);
        let error = trees::machine::main(0, 0, deep).unwrap_err();
        assert!(error.to_string().ends_with("field 2 of `Fork`: expected Tree, found: #t"));
    });
}

/// With 3¹⁰⁰ paths, anything that walked each of them would never end.
#[test]
fn shared_parts_are_visited_once() {
    let shared = |leaf| trees::machine::main(EVERY_FIELD, 100, leaf).unwrap();
    assert!(shared(1) == shared(1));
    assert!(shared(1) != shared(2));
    assert!(trees::evaluator::main(0, 0, shared(1)).unwrap() == shared(1));
    assert!(others::machine::main(shared(1)).unwrap() == shared(1));
    assert_eq!(arithmetic::machine::main(true, shared(1), 1).unwrap_err().kind(), ErrorKind::Type);
}

#[test]
fn parts_that_two_programs_share_are_visited_once() {
    let double_twice = |value: Value, _| {
        let value = Value::from(trees::Twins::new(&value, &value));
        others::Twins::new(&value, &value).into()
    };
    let shared = || (0..50).fold(Value::from(0), double_twice);
    assert!(shared() == shared());
    assert!(others::machine::main(shared()).unwrap() == shared());
}

/// Integers around each power of two at which a word, or a product of two words, is full.
/// They include -1, and the smallest integers of 63 and of 64 bits.
fn boundaries() -> Vec<BigInt> {
    let powers = [0, 31, 32, 61, 62, 63, 64, 124].map(|exponent| BigInt::from(1) << exponent);
    let around = |power: &BigInt| [power - 1, power.clone(), power + 1];
    powers.iter().flat_map(around).flat_map(|n| [-&n, n]).collect()
}

/// `==` tells a small integer from a big one of the same size, so this checks representations too.
#[test]
fn arithmetic_is_exact_at_every_boundary() {
    let numbers = boundaries();
    let engines: [fn(bool, BigInt, BigInt) -> _; 2] =
        [arithmetic::evaluator::main, arithmetic::machine::main];
    for (a, b) in numbers.iter().flat_map(|a| numbers.iter().map(move |b| (a, b))) {
        let results = arithmetic::Results::new(a + b, a - b, a * b, -a, a < b, a == b);
        let quotient = a.checked_div(b).map(Value::from).ok_or(ErrorKind::Fault);
        for main in engines {
            let run = |divide| main(divide, a.clone(), b.clone()).map_err(|error| error.kind());
            assert_eq!(run(false), Ok(Value::from(&results)), "{a} and {b}");
            assert_eq!(run(true), quotient, "{a} / {b}");
        }
    }
}

#[test]
fn integers_convert_print_and_parse_at_every_boundary() {
    for n in boundaries() {
        let value = Value::from(n.clone());
        assert_eq!(value.to_integer().as_ref(), Some(&n));
        assert_eq!(value.as_i64(), i64::try_from(&n).ok());
        assert_eq!(value.to_string(), n.to_string());
        assert_eq!(arithmetic::parse(&n.to_string()), Ok(value));
    }
}
