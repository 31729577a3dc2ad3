//! The one table of primitives. The interpreter, the analysis, the specialiser and every pass ask
//! it what a primitive does, and keep no lists of their own.
//!
//! To add a primitive, write its method of [`Run`] in a neighbouring file and its row here. A row
//! without a method that fits it does not compile, and `tests/primitives.rs` tries each row's claims
//! on random operands.

use super::signature::{Effect, Gives, Signature, Totality, Wanted};
use crate::base::Base;
use crate::raw::Ref;
use crate::run::{Outcome, Run};

// A row has these parts:
//
// - The variant, and the name in IDL.
// - The method of `Run` and its operands, each a `Wanted` or a `Base`. After `..` a call by name
//   may have any number of them.
// - The result: a `Gives`, a `Base`, `(This | That)` or `(new Base)`.
// - The `Effect` and the `Totality`.
//
// The order is that of the branches of an apply function, so new rows go at the end.
super::rows::primitives! {
    Plus "+" add(Number, Number) -> Number, Pure, Total;
    Minus "-" subtract(Number, Number) -> Number, Pure, Total;
    Times "*" multiply(Number, Number) -> Number, Pure, Total;
    Divide "/" divide(Number, Number) -> Number, Pure, Partial;
    Neg "neg" negate(Number) -> Number, Pure, Total;
    Less "<" less(Number, Number) -> Boolean, Pure, Total;
    Greater ">" greater(Number, Number) -> Boolean, Pure, Total;
    AtMost "<=" at_most(Number, Number) -> Boolean, Pure, Total;
    AtLeast ">=" at_least(Number, Number) -> Boolean, Pure, Total;
    Equals "=" same_number(Number, Number) -> Boolean, Pure, Total;
    Remainder "remainder" remainder(Integer, Integer) -> Integer, Pure, Partial;
    StringAppend "string-append" concatenate(String, String, ..) -> String, Pure, Total;
    StringLength "string-length" string_length(String) -> Integer, Pure, Total;
    StringEquals "string=?" string_equal(String, String) -> Boolean, Pure, Total;
    StringLess "string<?" string_less(String, String) -> Boolean, Pure, Total;
    NumberToString "number->string" number_to_string(Number) -> String, Pure, Total;
    StringToNumber "string->number" string_to_number(String) -> (Integer | Boolean), Pure, Total;
    Eq "eq?" equal(Any, Any) -> Boolean, Pure, Partial;
    Not "not" not(Boolean) -> Boolean, Pure, Total;
    And "and" and(Boolean, Any) -> BooleanOrLast, Pure, Total;
    Or "or" or(Boolean, Any) -> BooleanOrLast, Pure, Total;
    Sqrt "sqrt" sqrt(Float) -> Float, Pure, Total;
    Floor "floor" floor(Float) -> Float, Pure, Total;
    ToInexact "exact->inexact" to_float(Number) -> Float, Pure, Total;
    ToExact "inexact->exact" to_integer(Number) -> Integer, Pure, Partial;
    Cons "cons" cons(Any, List) -> Prepended, Pure, Total;
    Length "length" length(List) -> Integer, Pure, Total;
    Reverse "reverse" reverse(List) -> Rearranged, Pure, Total;
    Append "append" append(List, List) -> Appended, Pure, Total;
    ListRef "list-ref" list_ref(List, Index) -> Item, Pure, Partial;
    Substring "substring" substring(String, Index, Index) -> String, Pure, Partial;
    MakeBox "box" make_box(Stored) -> (new Box), Allocates, Total;
    Unbox "unbox" unbox(Box) -> Content, Reads, Total;
    SetBox "set-box!" set_box(Box, Stored) -> Void, Writes, Total;
    MakeVector "make-vector" make_vector(Integer, Any) -> (new Vector), Allocates, Partial;
    VectorRef "vector-ref" vector_ref(Vector, Index) -> Content, Reads, Partial;
    VectorSet "vector-set!" vector_set(Vector, Index, Stored) -> Void, Writes, Partial;
    VectorLength "vector-length" vector_length(Vector) -> Integer, Pure, Total;
    MakeHash "make-hash" make_hash() -> (new Hash), Allocates, Total;
    HashRef "hash-ref" hash_ref(Hash, Key, Any) -> Content, Reads, Total;
    HashHasKey "hash-has-key?" hash_has_key(Hash, Key) -> Boolean, Reads, Total;
    HashSet "hash-set!" hash_set(Hash, Key, Stored) -> Void, Writes, Total;
    HashRemove "hash-remove!" hash_remove(Hash, Key) -> Void, Writes, Total;
    HashCount "hash-count" hash_count(Hash) -> Integer, Reads, Total;
    MakeVoid "void" void() -> Void, Pure, Total;
    List "list" list(..) -> Operands, Pure, Total;
    Error "error" fail(String) -> Nothing, Control, Partial;
    Raise "raise" raise(Any) -> Nothing, Control, Partial;
    Choose "choose" choose(Integer) -> Integer, Control, Partial;
    ChooseFrom "choose-from" choose_from(List) -> Item, Control, Partial;
    BitwiseAnd "bitwise-and" bitwise_and(Integer, Integer) -> Integer, Pure, Total;
    BitwiseIor "bitwise-ior" bitwise_or(Integer, Integer) -> Integer, Pure, Total;
    BitwiseXor "bitwise-xor" bitwise_xor(Integer, Integer) -> Integer, Pure, Total;
    BitwiseNot "bitwise-not" bitwise_not(Integer) -> Integer, Pure, Total;
    ArithmeticShift "arithmetic-shift" shift(Integer, Integer) -> Integer, Pure, Total;
    IntegerLength "integer-length" integer_length(Integer) -> Integer, Pure, Total;
    BitCount "bit-count" bit_count(Integer) -> Integer, Pure, Partial;
    Modulo "modulo" modulo(Integer, Integer) -> Integer, Pure, Partial;
    Absolute "abs" absolute(Number) -> Number, Pure, Total;
    Minimum "min" minimum(Number, Number) -> Number, Pure, Total;
    Maximum "max" maximum(Number, Number) -> Number, Pure, Total;
    Expt "expt" power(Number, Number) -> Number, Pure, Partial;
    Truncate "truncate" truncate(Float) -> Float, Pure, Total;
    Round "round" round(Float) -> Float, Pure, Total;
    Ceiling "ceiling" ceiling(Float) -> Float, Pure, Total;
    Sine "sin" sine(Float) -> Float, Pure, Total;
    Cosine "cos" cosine(Float) -> Float, Pure, Total;
    ArcTangent "atan" arc_tangent(Float) -> Float, Pure, Total;
    Exponential "exp" exponential(Float) -> Float, Pure, Total;
    Logarithm "log" logarithm(Float) -> Float, Pure, Total;
    FloatToBits "float->bits" float_to_bits(Float) -> Integer, Pure, Total;
    BitsToFloat "bits->float" bits_to_float(Integer) -> Float, Pure, Partial;
    SingleToBits "float32->bits" single_to_bits(Float) -> Integer, Pure, Total;
    BitsToSingle "bits->float32" bits_to_single(Integer) -> Float, Pure, Partial;
    MakeBytes "make-bytes" make_bytes(Integer, Integer) -> (new Bytes), Allocates, Partial;
    BytesLength "bytes-length" bytes_length(Bytes) -> Integer, Pure, Total;
    BytesRef "bytes-ref" bytes_ref(Bytes, Index) -> Integer, Reads, Partial;
    BytesSet "bytes-set!" bytes_set(Bytes, Index, Integer) -> Void, Writes, Partial;
    BytesCopy "bytes-copy!" bytes_copy(Bytes, Index, Bytes, Index, Index) -> Void, Writes, Partial;
    BytesLoad "bytes-load" bytes_load(Bytes, Index, Integer) -> Integer, Reads, Partial;
    BytesStore "bytes-store!" bytes_store(Bytes, Index, Integer, Integer) -> Void, Writes, Partial;
    StringCode "string-code" string_code(String, Index) -> Integer, Pure, Partial;
    CodeToString "code->string" code_to_string(Integer) -> String, Pure, Partial;
    StringToFloat "string->float" string_to_float(String) -> (Float | Boolean), Pure, Total;
    StringAppendAll "string-append*" concatenate_list(List) -> String, Pure, Partial;
    ListTake "take" list_take(List, Index) -> Rearranged, Pure, Partial;
    ListDrop "drop" list_drop(List, Index) -> Rearranged, Pure, Partial;
    ListToVector "list->vector" list_to_vector(List) -> VectorOfItems, Allocates, Total;
    VectorToList "vector->list" vector_to_list(Vector) -> Contents, Reads, Total;
    VectorCopy "vector-copy!" vector_copy(Vector, Index, Source, Index, Index) -> Void, Writes, Partial;
    HashKeys "hash-keys" hash_keys(Hash) -> Keys, Reads, Total;
    HashCopy "hash-copy" hash_copy(Hash) -> Copy, Copies, Total;
}
