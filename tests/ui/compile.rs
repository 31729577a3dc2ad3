mod nothing {
    semt::compile!();
}

mod not_a_string {
    semt::compile!("language.idl", 7);
}

mod no_such_file {
    semt::compile!("/no/such/file.idl", "7");
}

fn main() {}
