mod program {
    fn length(text: i64) -> i64 {
        text
    }

    fn shout(text: &str) -> bool {
        text.is_empty()
    }

    semt::idl! {
        (def-extern say-it (Integer) Integer)
        (def-extern length (String) Integer)
        (def-extern shout (String) String)
        (def main () (say-it (length (shout "a"))))
    }
}

mod in_a_string {
    fn is_small(number: u8) -> bool {
        number < 9
    }

    fn half(number: i64) -> Result<f64, String> {
        Ok(number as f64 / 2.0)
    }

    fn add(number: i64) -> i64 {
        number
    }

    fn now(zone: &str) -> usize {
        zone.len()
    }

    semt::idl!(
        "(def-extern is-small? (Integer) Boolean) (def-extern half (Integer) Integer)
         (def-extern add (Integer Integer) Integer) (def-extern now () Integer) (def main () 1)"
    );
}

fn main() {}
