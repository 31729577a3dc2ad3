macro_rules! mentioning {
    ($x:tt $($user:tt)*) => { semt::idl! {
        ;; Built for $x
        $($user)*
    } };
}

macro_rules! splitting {
    ($first:tt $($rest:tt)*) => { semt::idl! { $first (def one () 1) $($rest)* } };
}

macro_rules! with_library {
    ($($user:tt)*) => { semt::idl! {
        $($user)*
        (def / (a b) (- a b))
    } };
}

mod spliced {
    mentioning! { 1 (def main () 1) }
}

mod torn {
    splitting! {
        ;; A comment.
        (def main () 1)
    }
}

mod dangling {
    with_library! { (def main () (/ 8 2)) #; }
}

macro_rules! with_duplicates {
    ($($user:tt)*) => { semt::idl! {
        $($user)*
        (def one () 1)
        (def one () 2)
    } };
}

mod notes_name_real_lines {
    with_duplicates! { (def main () 1) }
}

fn main() {}
