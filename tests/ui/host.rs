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

fn main() {}
