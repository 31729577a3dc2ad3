mod string {
    semt::idl!("(def main ([Integer number])\n  (+ number numbr))");
}

mod not_a_path {
    semt::idl_file!(program.idl);
}

mod quote_in_comment {
    semt::idl! {
        ;; a 5" disk
        (def one () 1)
        ;; a 3" disk
        (def main () 2)
    }
}

mod included {
    semt::idl!(include_str!("program.idl"));
}

mod by_path {
    semt::idl!(::std::concat!("(def main () ", "1)"));
}

macro_rules! forwarded {
    ($text:expr) => {
        semt::idl!($text);
    };
}

mod through_a_wrapper {
    forwarded!(std::include_str!("program.idl"));
}

fn main() {}
