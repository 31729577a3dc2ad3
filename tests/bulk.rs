//! Bytes, copies and large results: how they cross to the host, what they cost, and how they die.

use semt::__private::{live_blocks, same_shape};
use semt::{Compiled, Error, ErrorKind, Limits, Value};

mod bulk {
    fn total(bytes: Vec<u8>) -> u64 {
        bytes.into_iter().map(u64::from).sum()
    }

    semt::idl! {
        (def-extern total (Bytes) Integer)

        (def counting (n)
          (let bytes (make-bytes 3 n))
          (bytes-set! bytes 2 (+ n 1))
          bytes)

        (def doubled (text times)
          (if (= times 0) text (doubled (string-append* (list text text)) (- times 1))))

        (def scan (text at sum)
          (let back (- (string-length text) (+ at 1)))
          (if (< back 0)
            sum
            (scan text (+ at 1)
              (+ sum (- (string-code text at) (string-code (substring text back (+ back 1)) 0))))))

        (def tie (table n)
          (cond
            ((= n 0) table)
            (else (hash-set! table (box table) n) (tie table (- n 1)))))

        (def main ([String job] [Integer n])
          (match job
            ("give" (counting n))
            ("lend" (total (counting n)))
            ("make" (bytes-length (make-bytes n 0)))
            ("shift" (integer-length (arithmetic-shift 1 n)))
            ("power" (integer-length (expt 3 n)))
            ("scan" (scan (doubled "aλ€😀" n) 0 0))
            ("tie" (hash-count (hash-copy (tie (make-hash) n))))))
    }
}

mod released {
    semt::idl! {
        (def-data Bytes {Min} {Take Bytes})
        (def take (abs) (match abs ({Min} 0) ({Take rest} (+ 1 (take rest)))))
        (def main ([Bytes bytes]) (take bytes))
    }
}

mod cast {
    semt::idl! {
        (def main ([Float x]) (float->bits x))
    }
}

/// The outcome in each engine.
fn outcomes(limits: Limits, job: &str, n: i64) -> [Result<Value, Error>; 3] {
    let (semt::Program { evaluator, machine, .. }, arguments) =
        (bulk::PROGRAM, [job.into(), n.into()]);
    let native = Compiled::new(bulk::PROGRAM, arguments.clone()).unwrap().run_with(limits, []);
    [evaluator(&limits.into(), &arguments), machine(&limits.into(), &arguments), native]
}

fn assert_gives(limits: Limits, job: &str, n: i64, expected: i64) {
    assert_eq!(outcomes(limits, job, n), [(); 3].map(|()| Ok(expected.into())), "{job}");
}

#[test]
fn the_host_reads_bytes_as_a_vec_and_cannot_pass_them_in() {
    assert_gives(Limits::default(), "lend", 7, 22);
    let [bytes, other] = [7, 8].map(|n| bulk::machine::main("give", n).unwrap());
    assert_eq!((bytes.to_string(), bytes.to_bytes()), ("#<bytes>".into(), Some(vec![7, 7, 8])));
    assert_eq!(Vec::<u8>::try_from(Value::from("text")).unwrap_err().kind(), ErrorKind::Type);
    let copy = Value::from(bytes.snapshot().unwrap());
    assert!(copy != bytes && same_shape(&copy, &bytes) && !same_shape(&copy, &other));
    let refusal = (bulk::PROGRAM.machine)(&Default::default(), &[bytes, 0.into()]).unwrap_err();
    assert_eq!(refusal.kind(), ErrorKind::Type);
}

#[test]
fn a_cell_takes_one_byte_of_the_budget() {
    assert_gives(Limits::default().with_memory(4 << 20), "make", 3 << 20, 3 << 20);
    assert_eq!(live_blocks(), 0);
}

#[test]
fn a_result_beyond_the_budget_is_refused() {
    for job in ["make", "shift", "power"] {
        for n in [40 << 20, i64::MAX] {
            for outcome in outcomes(Limits::default().with_memory(4 << 20), job, n) {
                assert_eq!(outcome.unwrap_err().kind(), ErrorKind::MemoryLimit, "{job} {n}");
            }
        }
    }
}

#[test]
fn a_large_result_takes_steps() {
    for job in ["make", "shift", "power"] {
        for outcome in outcomes(Limits::default().with_steps(100), job, 1 << 18) {
            assert_eq!(outcome.unwrap_err().kind(), ErrorKind::StepLimit, "{job}");
        }
    }
}

#[test]
fn scanning_a_string_from_both_ends_takes_a_few_steps_for_each_character() {
    assert_gives(Limits::default().with_steps(8 * (4 << 12)), "scan", 12, 0);
}

#[test]
fn a_cycle_through_keys_is_freed() {
    for keys in [1, 50] {
        assert_gives(Limits::default(), "tie", keys, keys);
        assert_eq!(live_blocks(), 0);
    }
}

#[test]
fn a_nan_from_the_host_keeps_its_bits_as_a_fixed_argument() {
    for bits in [f64::NAN.to_bits(), 0x7ff0_0000_0000_0001, u64::MAX] {
        let compiled = Compiled::new(cast::PROGRAM, [f64::from_bits(bits).into()]).unwrap();
        assert_eq!(compiled.run([]), Ok(bits.into()));
    }
}

#[test]
fn a_programs_own_names_hide_the_additions() {
    let argument = released::parse("{Take {Take {Min}}}").unwrap();
    assert_eq!((released::PROGRAM.machine)(&Default::default(), &[argument]), Ok(2.into()));
}
