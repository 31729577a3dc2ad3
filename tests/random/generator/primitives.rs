//! Calls of primitives and host functions.

use std::rc::Rc;

use super::types::{Holder, Signature, TREE, Type};
use super::{Generator, call};

/// A program declares all of these or none, but for the last, whose types it may hide.
pub const EXTERNS: [(&str, &str); 7] = [
    ("tick", "() Integer"),
    ("note", "(Integer Integer) Integer"),
    ("check", "(String) Boolean"),
    ("echo", "(Any) Any"),
    ("mint", "() Token"),
    ("redeem", "(Token) Integer"),
    ("halve", "((List Float)) (List Float)"),
];

/// One way to use a primitive or a host function.
#[derive(Clone)]
pub struct Operation {
    pub name: &'static str,
    pub operands: Vec<Type>,
    pub result: Type,
}

impl Generator {
    pub(super) fn offer(&mut self, names: &'static str, operands: &[&Type], result: &Type) {
        let operands: Vec<Type> = operands.iter().copied().cloned().collect();
        let operation =
            |name| Operation { name, operands: operands.clone(), result: result.clone() };
        self.operations.extend(names.split(' ').map(operation));
    }

    /// Lists what the program may call, and gives the declarations that this needs.
    pub(super) fn declare_operations(&mut self) -> String {
        use Type::{Boolean, Float, Integer, String};
        self.offer("+ - * + - * / remainder", &[&Integer, &Integer], &Integer);
        self.offer("neg", &[&Integer], &Integer);
        self.offer("< > <= >= = eq?", &[&Integer, &Integer], &Boolean);
        self.offer("eq? string=? string<?", &[&String, &String], &Boolean);
        self.offer("eq?", &[&TREE, &Integer], &Boolean);
        self.offer("not", &[&Boolean], &Boolean);
        self.offer("and or", &[&Boolean, &Boolean], &Boolean);
        self.offer("string-append", &[&String, &String], &String);
        self.offer("string-length string->number", &[&String], &Integer);
        self.offer("number->string", &[&Integer], &String);
        if self.dialect.sugar {
            self.offer("substring", &[&String, &Type::Index, &Type::Size], &String);
        }
        if self.dialect.floats {
            self.offer("+ - * /", &[&Float, &Float], &Float);
            self.offer("neg sqrt floor", &[&Float], &Float);
            self.offer("< > <= >= = eq?", &[&Float, &Float], &Boolean);
            self.offer("eq?", &[&Float, &Integer], &Boolean);
            self.offer("exact->inexact", &[&Integer], &Float);
            self.offer("inexact->exact", &[&Float], &Integer);
            self.offer("number->string", &[&Float], &String);
        }
        if self.dialect.practical {
            self.offer_practical();
        }
        self.holders.clone().iter().for_each(|holder| self.offer_for(holder));
        if self.dialect.host { self.declare_host() } else { Default::default() }
    }

    fn offer_for(&mut self, ty: &Type) {
        use Type::{Boolean, Index, Integer, Key, Size, Void};
        let Type::Holder(holder, item) = ty else { unreachable!("it is among the holders") };
        match holder {
            Holder::List => {
                self.offer("cons", &[item, ty], ty);
                self.offer("append", &[ty, ty], ty);
                self.offer("reverse", &[ty], ty);
                self.offer("length", &[ty], &Integer);
                return self.offer("list-ref", &[ty, &Index], item);
            }
            Holder::Box => {
                self.offer("box", &[item], ty);
                self.offer("unbox unbox", &[ty], item);
                self.offer("set-box! set-box!", &[ty, item], &Void);
            }
            Holder::Vector => {
                self.offer("make-vector", &[&Size, item], ty);
                self.offer("vector-ref vector-ref", &[ty, &Index], item);
                self.offer("vector-set! vector-set!", &[ty, &Index, item], &Void);
                self.offer("vector-length", &[ty], &Integer);
            }
            Holder::Hash => {
                self.offer("make-hash", &[], ty);
                self.offer("hash-ref hash-ref", &[ty, &Key, item], item);
                self.offer("hash-has-key?", &[ty, &Key], &Boolean);
                self.offer("hash-set! hash-set!", &[ty, &Key, item], &Void);
                self.offer("hash-remove!", &[ty, &Key], &Void);
                self.offer("hash-count", &[ty], &Integer);
            }
        }
        self.offer("eq?", &[ty, ty], &Boolean);
        self.offer("void", &[], &Void);
    }

    fn declare_host(&mut self) -> String {
        use Type::{Boolean, Integer, Token};
        self.offer("tick tick", &[], &Integer);
        self.offer("note note", &[&Integer, &Integer], &Integer);
        self.offer("check check", &[&Type::String], &Boolean);
        self.offer("echo", &[&Type::String], &Type::String);
        let anything = self.any_type();
        if anything != Type::String && anything != TREE {
            self.offer("echo", &[&anything], &Integer);
        }
        self.offer("mint", &[], &Token);
        self.offer("redeem", &[&Token], &Integer);
        let floats = Holder::List.of(Type::Float);
        let has_floats =
            self.holders.contains(&floats) && self.type_name(&floats) == "(List Float)";
        if has_floats {
            self.offer("halve halve", &[&floats], &floats);
        }
        let externs = EXTERNS[..EXTERNS.len() - usize::from(!has_floats)].iter();
        let externs = externs.map(|(name, types)| format!("(def-extern {name} {types})\n"));
        format!("(def-opaque Token)\n{}", String::from_iter(externs))
    }

    pub(super) fn operation(&mut self, fits: impl Fn(&Operation) -> bool) -> Option<Operation> {
        let usable = self.operations.iter().filter(|it| fits(it) && self.is_free(it.name));
        self.rng.choice(usable.collect::<Vec<_>>()).cloned()
    }

    /// A call that is unlikely to be a fault.
    pub(super) fn perform(&mut self, operation: &Operation, size: usize) -> String {
        let Operation { name, operands: types, result } = operation;
        let mut operands = self.terms(types, size);
        let is_careful = !self.chance(self.mistakes * 4.0);
        if let Some(whole) = self.prepare(operation, &mut operands, is_careful, size) {
            return whole;
        }
        match *name {
            "string-append" if self.dialect.sugar && self.chance(0.4) => {
                return call(name, &self.several(0..=4, |this| this.term(result, size / 3)));
            }
            "string->number" | "string->float" => {
                let (number, otherwise) = (call(name, &operands), self.literal(result));
                return format!("(match {number} (#f {otherwise}) (n n))");
            }
            "substring" if is_careful => {
                operands[0] = format!("(string-append {} \"λ and more\")", operands[0]);
            }
            "inexact->exact" if is_careful => {
                operands[0] =
                    format!("(let x {} (match (- x x) (0.0 (floor x)) (_ 1.0e19)))", operands[0]);
            }
            "list-ref" if is_careful => {
                let more = self.terms(&[result.clone(), result.clone()], 0);
                operands.insert(1, self.predefined("list", &more));
                let index = operands.pop().expect("it has an index");
                operands = vec![self.predefined("append", &operands), index];
            }
            _ => {}
        }
        if !self.chance(0.1) {
            return call(name, &operands);
        }
        let parameters = types.clone();
        let signature =
            Signature { parameters, result: result.clone(), atomic: true, no_defun: false };
        let other = Type::Function(Rc::new(signature));
        let operator = match self.rng.u8(..6) {
            0 => format!("(let _ 0 {name})"),
            1 if self.has_sugar("letrec") => format!("(letrec () {name})"),
            2 if self.can_use("try") => format!("(try {name})"),
            _ => self.conditional(3, |this| [name.to_string(), this.term(&other, 1)]),
        };
        if !is_careful {
            operands.push(self.term(result, 1));
        }
        call(&operator, &operands)
    }
}
