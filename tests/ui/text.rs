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

fn main() {}
