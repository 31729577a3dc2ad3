mod atomicity {
    semt::idl! {
        (def quick #:atomic (x) x)
        (def slow (x) x)
        (def main ([Boolean b]) ((if b quick slow) 1))
    }
}

mod defunctionalization {
    semt::idl! {
        (def main ([Boolean b])
          ((if b (fun #:no-defun () 1) (fun () 2))))
    }
}

fn main() {}
