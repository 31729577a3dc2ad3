//! What the macro would generate for the host functions, for the interpreter.

use std::any::TypeId;

use semt_runtime::internal::{Argument, Host, Returned, declared};
use semt_runtime::{Error, Value};

use crate::host::*;
use declared::{Any, Boolean, Float, Integer, List, Opaque};

macro_rules! functions {
    ($($name:ident($($parameter:ty),*) -> $result:ty;)*) => {
        &[$(Some(|values: &[Value]| -> Result<Value, Error> {
            let mut _values = values.iter();
            let result = $name($(Argument::<$parameter, _>::read(_values.next().unwrap())?),*);
            Returned::<$result, _>::finish(result)
        })),*]
    };
}

/// In the order in which the generator declares them.
pub const HOST: Host = Host {
    functions: functions! {
        tick() -> Integer;
        note(Integer, Integer) -> Integer;
        check(declared::String) -> Boolean;
        echo(Any) -> Any;
        mint() -> Opaque<Token>;
        redeem(Opaque<Token>) -> Integer;
        halve(List<Float>) -> List<Float>;
    },
    types: &[TypeId::of::<Token>],
};
