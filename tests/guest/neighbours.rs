//! An expansion in a module whose own items have the names that generated code uses.
#![allow(dead_code, non_camel_case_types, non_upper_case_globals, unused_macros)]

mod crowded {
    macro_rules! declare {
        (types: $($ty:ident)*; constants: $($constant:ident)*; modules: $($module:ident)*) => {
            $(struct $ty;)*
            $(const $constant: () = ();)*
            $(mod $module {})*
        };
    }
    declare! {
        types: Result Option Some None Ok Err Box String Vec From Into TryFrom Clone Default
            Value Ref Run Stop Frame Outcome str bool u8 u32 usize;
        constants: run stack new_stack arguments limits text value values typed tag fields shapes f
            n list field_0 field_1 n_0 n_1 list_0 list_1 SCHEMA SITES PARAMETERS METERED;
        modules: core std rt semt code types
    }
    macro_rules! vec {
        () => {};
    }
    macro_rules! include_bytes {
        () => {};
    }

    renamed::idl! {
        (def-data List {Nil} {Cons Integer List})
        (def-struct {Sum [Integer value] [List fields]})
        (def sum (list) (match list ({Nil} 0) ({Cons n list} (+ n (sum list)))))
        (def main ([List list] [Integer limits] [Integer arguments])
          {Sum (+ (sum list) (- limits arguments)) list})
    }
}

fn main() {
    use crowded::{List, Sum, evaluator, machine};

    let list = List::cons(1, List::cons(2, List::Nil));
    assert_eq!(evaluator::main(&list, 7, 3), Ok(Sum::new(7, list.clone()).into()));
    assert_eq!(machine::main(&list, 7, 3), Ok(Sum::new(7, list).into()));
}
