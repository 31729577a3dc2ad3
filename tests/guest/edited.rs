//! Runs whichever program the test last wrote.

renamed::idl_file!("edited.idl");

fn main() {
    println!("{:?}", machine::main(0));
}
