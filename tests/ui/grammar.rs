mod program {
    semt::idl! {
        (def twice #:atomc (x x) (let y x))
        (def twice (x) (if x 1))
        (def main (input) (error input input))
    }
}

mod number {
    semt::idl! { (def main () 1.) }
}

mod empty {
    semt::idl! {}
}

fn main() {}
