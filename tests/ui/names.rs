mod program {
    semt::idl! {
        (def-data Tree Integer {Fork Tree Tre})

        (def sum-tree (tree)
          (match tree
            ([Integer n] n)
            ({Fork left} (+ (sum-tre left) {Frok 1 2}))))

        (def main ([Tree tree]) (sum-tree tree 0))
    }
}

// The stubs keep these from being further errors.
fn main() {
    let _ = program::machine::main(program::Tree::fork(1, 2));
    let _ = program::parse("1");
}
