//! The primitives for whole languages: bits, casts, bytes, code points and copies. Operands that
//! must be in a range come from pools of their own, which lie at its edges.

use super::primitives::Operation;
use super::types::{Holder, Type};
use super::{Generator, call, spaced};

const DISTANCE: Type = Type::Among(&["0", "1", "31", "61", "62", "64", "-1", "-62", "-64", "-130"]);
const EDGE: Type = Type::Among(&["0", "1", "-1", "2", "-2", "3", "18446744073709551616"]);
const EXPONENT: Type = Type::Among(&["0", "1", "2", "5", "61", "62", "63", "64"]);
/// Among them are NaNs of both signs, signalling and quiet.
#[rustfmt::skip]
const DOUBLE: Type = Type::Among(&[
    "1", "4607182418800017408", "4611686018427387904", "9223372036854775808",
    "9218868437227405313", "9219994337134247937", "18444492273895866659", "18446744073709551615",
]);
const SINGLE: Type = Type::Among(&["1", "1036831949", "2139095041", "2147483648", "4294967295"]);
/// No function has a parameter of this type, so no cast is passed a NaN that arithmetic gave.
const CAST: Type = Type::Among(&["0.1", "-2.5"]);
const CODE: Type = Type::Among(&["0", "97", "955", "55295", "57344", "1114111"]);
const BYTE: Type = Type::Among(&["0", "1", "127", "128", "255"]);
const WIDTH: Type = Type::Among(&["1", "2", "4", "8"]);
const WIDE: Type = Type::Among(&["8"]);
/// Bytes have twelve cells, so the widest window at the last of these just fits.
const PLACE: Type = Type::Among(&["0", "1", "3", "4"]);
const END: Type = Type::Among(&["4", "7", "8"]);

impl Generator {
    pub(super) fn offer_practical(&mut self) {
        use Type::{Bytes, Float, Index, Integer, String, Void};
        let binary = "bitwise-and bitwise-ior bitwise-xor modulo min max";
        self.offer(binary, &[&Integer, &Integer], &Integer);
        self.offer("bitwise-not integer-length bit-count abs", &[&Integer], &Integer);
        self.offer("arithmetic-shift", &[&Integer, &DISTANCE], &Integer);
        self.offer("expt", &[&EDGE, &EXPONENT], &Integer);
        self.offer("string-code", &[&String, &Index], &Integer);
        self.offer("code->string", &[&CODE], &String);
        if self.dialect.floats {
            self.offer("abs truncate round ceiling sin cos atan exp log", &[&Float], &Float);
            self.offer("min max expt", &[&Float, &Float], &Float);
            self.offer("float->bits float32->bits", &[&CAST], &Integer);
            self.offer("bits->float", &[&DOUBLE], &Float);
            self.offer("bits->float32", &[&SINGLE], &Float);
            self.offer("string->float", &[&String], &Float);
        }
        if self.dialect.lists {
            self.offer("string-append*", &[&Holder::List.of(String)], &String);
        }
        if self.dialect.state {
            self.offer("bytes-length", &[&Bytes], &Integer);
            self.offer("bytes-ref", &[&Bytes, &PLACE], &Integer);
            self.offer("bytes-load", &[&Bytes, &PLACE, &WIDTH], &Integer);
            self.offer("bytes-set!", &[&Bytes, &PLACE, &BYTE], &Void);
            self.offer("bytes-store!", &[&Bytes, &PLACE, &WIDTH, &BYTE], &Void);
            self.offer("bytes-copy!", &[&Bytes, &PLACE, &Bytes, &PLACE, &END], &Void);
        }
        for ty in &self.holders.clone() {
            match ty {
                Type::Holder(Holder::List, _) => self.offer("take drop", &[ty, &Index], ty),
                Type::Holder(Holder::Vector, item) => {
                    let (one, list) = (Type::Among(&["1"]), Holder::List.of(Type::clone(item)));
                    self.offer("vector-copy!", &[ty, &Index, ty, &Index, &one], &Void);
                    if self.dialect.lists {
                        self.offer("list->vector", &[&list], ty);
                        self.offer("vector->list", &[ty], &list);
                    }
                }
                Type::Holder(Holder::Hash, _) => self.offer("hash-copy", &[ty], ty),
                _ => {}
            }
        }
    }

    /// Calls for `main` to return. With so many primitives, few would be reached by chance alone.
    pub(super) fn showpieces(&mut self) -> Vec<(String, Type)> {
        let showpiece = |this: &mut Self| {
            let operation = this.operation(|it| it.result.has_literals())?;
            Some((this.perform(&operation, 1), operation.result))
        };
        let count = if self.dialect.practical { 8 } else { 0 };
        self.several(count..=count, showpiece).into_iter().flatten().collect()
    }

    /// Adjusts the operands of a call, or gives a whole term in its place.
    pub(super) fn prepare(
        &mut self,
        Operation { name, operands: types, .. }: &Operation,
        operands: &mut [String],
        is_careful: bool,
        size: usize,
    ) -> Option<String> {
        match (*name, &types[..]) {
            // A mistake here could ask for more memory than there is.
            ("arithmetic-shift" | "expt", [_, last @ Type::Among(_)]) => {
                operands[1] = self.literal(last);
            }
            ("bit-count", _) if is_careful => {
                operands[0] = format!("(bitwise-and {} 36893488147419103231)", operands[0]);
            }
            ("string-code", _) if is_careful => {
                operands[0] = format!("(string-append {} \"λ😀\")", operands[0]);
            }
            ("take" | "drop" | "list->vector", [Type::Holder(_, item), ..]) if is_careful => {
                let more = self.terms(&[Type::clone(item), Type::clone(item)], 0);
                let more = self.predefined("list", &more);
                operands[0] = self.predefined("append", &[operands[0].clone(), more]);
            }
            ("float->bits", _) if self.chance(0.5) => {
                let nan = |this: &mut Self| call("bits->float", &[this.literal(&DOUBLE)]);
                let either = self.conditional(size, |this| [nan(this), nan(this)]);
                return Some(format!(
                    "(let x {either} (match x (+nan.0 ({name} x)) (_ ({name} x))))"
                ));
            }
            ("float->bits" | "float32->bits", _) => {
                let float = self.term(&Type::Float, size / 2);
                return Some(format!("(match {float} (+nan.0 -1) (x ({name} x)))"));
            }
            _ => {}
        }
        None
    }

    /// New bytes that have been written to, also by a copy that may overlap.
    pub(super) fn bytes(&mut self) -> String {
        let name = self.unique(&["v"]);
        let writes = self.several(0..=3, |this| {
            let (primitive, types): (_, &[Type]) = match this.rng.u8(..4) {
                0 => ("bytes-set!", &[PLACE, BYTE]),
                1 => ("bytes-store!", &[PLACE, WIDTH, BYTE]),
                2 => ("bytes-store!", &[PLACE, WIDE, DOUBLE]),
                _ => ("bytes-copy!", &[PLACE, Type::Bytes, PLACE, END]),
            };
            let operand =
                |ty: &Type| if *ty == Type::Bytes { name.clone() } else { this.literal(ty) };
            format!("({primitive} {name}{})", spaced(&Vec::from_iter(types.iter().map(operand))))
        });
        format!("(let {name} (make-bytes 12 {}){} {name})", self.literal(&BYTE), spaced(&writes))
    }

    /// A vector that has been through a list, or whose first item has moved onto the second.
    pub(super) fn stirred(&mut self, vector: String) -> String {
        match self.rng.u8(..4) {
            0 => format!("(list->vector (vector->list {vector}))"),
            1 => format!("(let v {vector} (vector-copy! v 1 v 0 (- (vector-length v) 1)) v)"),
            _ => vector,
        }
    }
}
