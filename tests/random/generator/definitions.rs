//! Top-level functions, in the shapes for which the back end has optimisations.
//!
//! A term can call only earlier definitions. All recursion is written here, on a field of the
//! first parameter or on a counter, which is why runs end.

use std::rc::Rc;

use super::types::{Holder, Member, OBJECT, Signature, TREE, Type};
use super::{Generator, call, record, spaced};

const BODY_SIZE: usize = 14;
const BRANCH_SIZE: usize = 6;
const MOST_LETRECS: usize = 2;
const NAME_STEMS: &[&str] = &["eval", "step", "apply", "continue", "val"];

#[derive(Clone, Copy, PartialEq)]
enum Recursion {
    /// Combines the results for the fields, as an evaluator does.
    Fold,
    /// Builds a record like the one that it takes apart, as `map` does.
    Rebuild,
    /// A fold that passes its own continuation, as its last parameter.
    Continuations,
    /// Mostly tail calls, from one function of the group to another.
    Cycle,
}

struct Function {
    name: String,
    signature: Rc<Signature>,
}

/// Functions that call each other. They differ in their annotations, but not in their types.
struct Group {
    shape: Recursion,
    functions: Vec<Function>,
    subject: Type,
    /// The parameters after the subject.
    others: Vec<Type>,
    result: Type,
    continuation: Option<Rc<Signature>>,
    /// The position of the function that is being written.
    current: usize,
    /// Whether they are those of a `letrec`.
    is_local: bool,
}

impl Generator {
    /// `main` returns a result of every function, so that none is dead or goes unobserved.
    pub(super) fn definitions(&mut self, parameters: &[Type]) -> String {
        let (mut texts, mut functions) = (Vec::new(), Vec::new());
        for _ in 0..2 {
            let defined = if self.chance(0.25) { self.plain() } else { self.recursive(false) };
            for (function, text) in defined {
                self.scope.add(&function.name, &Type::Function(function.signature.clone()));
                functions.push(function);
                texts.push(text);
            }
        }
        let declare = |ty: &Type| {
            let is_any = matches!(ty, Type::Integer | Type::String) && self.chance(0.15);
            let name = if is_any { "Any".to_owned() } else { self.type_name(ty) };
            format!("[{name} {}]", self.bind_unique(ty))
        };
        let parameters = parameters.iter().map(declare).collect::<Vec<_>>().join(" ");
        // The functions can be given these, and what they leave there is observed last.
        let (mut lets, mut observed) = (String::new(), Vec::new());
        observed.extend(functions.into_iter().map(|it| (it.name, Type::Function(it.signature))));
        for ty in self.holders.clone() {
            let Type::Holder(holder, item) = &ty else { unreachable!("it is among the holders") };
            let (bound, name) = (self.holder(*holder, item, 2), self.bind_unique(&ty));
            lets += &format!("(let {name} {bound})\n  ");
            observed.push((name, ty));
        }
        observed.extend(self.showpieces());
        let observe = |(name, ty): (String, Type)| match self.observation(name, &ty) {
            term if self.can_use("try") && self.chance(0.9) => format!("(try {term} (x x))"),
            term => term,
        };
        let results: Vec<String> = observed.into_iter().map(observe).collect();
        texts.push(format!("(def-struct {{Results{}}})", " Any".repeat(results.len())));
        texts.push("(def-struct {Entries count first second third})".to_owned());
        texts.push(format!("(def main ({parameters})\n  {lets}{})", record("Results", &results)));
        texts.append(&mut self.wrappers);
        self.rng.shuffle(&mut texts);
        texts.join("\n")
    }

    /// Calls a function and reads a mutable value, since neither can be compared.
    fn observation(&mut self, term: String, ty: &Type) -> String {
        match ty {
            Type::Function(signature) => {
                let term = self.simple_call(&term, signature);
                self.observation(term, &signature.result)
            }
            Type::Holder(holder @ (Holder::Box | Holder::Vector), item) => {
                let term = self.content(*holder, &term);
                self.observation(term, item)
            }
            Type::Holder(holder, _) => self.content(*holder, &term),
            Type::Bytes => format!("(bytes-load {term} 2 8)"),
            _ => term,
        }
    }

    fn simple_call(&mut self, operator: &str, signature: &Signature) -> String {
        let operand = |ty: &Type| self.term(ty, if let Type::Function(_) = ty { 4 } else { 1 });
        call(operator, &signature.parameters.iter().map(operand).collect::<Vec<_>>())
    }

    /// A local group, and a call of one of its functions.
    pub(super) fn letrec(&mut self, ty: &Type, size: usize) -> Option<String> {
        if !self.has_sugar("letrec") || self.letrecs == MOST_LETRECS {
            return None;
        }
        self.letrecs += 1;
        let (functions, texts): (Vec<_>, Vec<_>) = self.recursive(true).into_iter().unzip();
        let body = self.scoped(|this| {
            for Function { name, signature } in &functions {
                this.scope.add(name, &Type::Function(signature.clone()));
            }
            let Function { name, signature } = &functions[0];
            let bound = this.simple_call(name, signature);
            this.go_on(&bound, &signature.result, ty, size / 2)
        });
        Some(format!("(letrec ({}) {body})", texts.join("\n  ")))
    }

    fn definition_name(&mut self) -> String {
        self.names_taken += 1;
        let predefined = self.dialect.definition_names.get(self.names_taken - 1);
        predefined.map(|name| name.to_string()).unwrap_or_else(|| self.unique(NAME_STEMS))
    }

    /// Its type is one that the program passes around, so it is used as a value too.
    fn plain(&mut self) -> Vec<(Function, String)> {
        let Type::Function(signature) = self.pick(&self.function_types.clone()) else {
            unreachable!("it is a function type")
        };
        let function = Function { name: self.definition_name(), signature };
        let text = self.scoped(|this| {
            let parameters = this.bind_all(&function.signature.parameters);
            let body = this.body(&function.signature.result, BODY_SIZE);
            this.definition(&function, &parameters, &body)
        });
        vec![(function, text)]
    }

    fn definition(&mut self, function: &Function, parameters: &[String], body: &str) -> String {
        let annotations = self.annotations(&function.signature);
        format!("(def {}{annotations} ({})\n  {body})", function.name, parameters.join(" "))
    }

    fn recursive(&mut self, is_local: bool) -> Vec<(Function, String)> {
        let (mut group, mut texts) = (self.group(is_local), Vec::new());
        while let Some(function) = group.functions.get(group.current) {
            texts.push(self.scoped(|this| this.member_of_group(&group, function)));
            group.current += 1;
        }
        group.functions.into_iter().zip(texts).collect()
    }

    fn group(&mut self, is_local: bool) -> Group {
        let list = self.sequence_type();
        let shape = self.pick(&[
            Recursion::Fold,
            Recursion::Rebuild,
            Recursion::Continuations,
            Recursion::Cycle,
        ]);
        let (subject, count) = match shape {
            Recursion::Fold | Recursion::Continuations => {
                (self.pick(&[TREE, TREE, list, OBJECT]), 1..=2)
            }
            Recursion::Rebuild => (self.pick(&[list.clone(), list, TREE]), 1..=2),
            Recursion::Cycle => (self.pick(&[list, Type::Integer, Type::Integer]), 2..=3),
        };
        let count = if is_local { 1..=2 } else { count };
        let result = if shape == Recursion::Rebuild { subject.clone() } else { self.any_type() };
        let mut others = self.several(0..=1, Self::any_type);
        others.extend((shape == Recursion::Cycle).then(|| result.clone()));
        let continuation = (shape == Recursion::Continuations)
            .then(|| self.signature(vec![result.clone()], result.clone()));
        let mut parameters = [std::slice::from_ref(&subject), &others].concat();
        parameters.extend(continuation.clone().map(Type::Function));
        let functions = self.several(count, |this| Function {
            name: if is_local { this.unique(NAME_STEMS) } else { this.definition_name() },
            signature: this.signature(parameters.clone(), result.clone()),
        });
        Group { shape, functions, subject, others, result, continuation, current: 0, is_local }
    }

    fn member_of_group(&mut self, group: &Group, function: &Function) -> String {
        let subject = self.bind_unique(&group.subject);
        let mut parameters = [vec![subject.clone()], self.bind_all(&group.others)].concat();
        // It stays out of scope, so that it is used once, as in an evaluator.
        let continuation = group.continuation.as_ref().map(|_| self.unique(&["k"]));
        parameters.extend(continuation.clone());
        let body = match self.members(&group.subject) {
            Some(members) => {
                let subjects = std::slice::from_ref(&group.subject);
                let mut branches = match self.chance(0.3) {
                    true => self.particular_branches(subjects, &group.result, BRANCH_SIZE),
                    false => Vec::new(),
                };
                for member in members {
                    let branch = |this: &mut Self| this.case(group, &member, &continuation);
                    branches.push(self.scoped(branch));
                }
                format!("(match {subject}{})", spaced(&branches))
            }
            _ => {
                let next = self.tail_calls(group, &format!("(- {subject} 1)"));
                let last = self.term(&group.result, BRANCH_SIZE);
                format!("(match (and (< 0 {subject}) (< {subject} 9)) (#t {next}) (_ {last}))")
            }
        };
        if !group.is_local {
            return self.definition(function, &parameters, &body);
        }
        let annotations = self.annotations(&function.signature);
        format!("({} (fun{annotations} ({}) {body}))", function.name, parameters.join(" "))
    }

    /// The branch for one member of the subject's type.
    fn case(&mut self, group: &Group, member: &Member, continuation: &Option<String>) -> String {
        let types = member.parts();
        let names: Vec<String> = types.iter().map(|ty| self.bind_unique(ty)).collect();
        let pattern = match member {
            Member::Base(base) => format!("[{} {}]", self.type_name(base), names[0]),
            Member::Record(name, _) => record(name, &names),
        };
        let fields = || names.iter().zip(types);
        let smaller: Vec<&String> =
            fields().filter(|field| *field.1 == group.subject).map(|field| field.0).collect();
        let body = match (group.shape, member, &smaller[..]) {
            (Recursion::Cycle, _, [rest, ..]) => self.tail_calls(group, rest),
            (Recursion::Rebuild, Member::Record(name, _), [_, ..]) => {
                let field = |(name, ty): (&String, &Type)| match *ty == group.subject {
                    true => self.recursion(group, name, None),
                    false => self.term(ty, 3),
                };
                let fields: Vec<String> = fields().map(field).collect();
                self.build(name, &fields)
            }
            _ => self.fold(group, &smaller, continuation),
        };
        format!("\n    ({pattern} {body})")
    }

    fn fold(&mut self, group: &Group, fields: &[&String], continuation: &Option<String>) -> String {
        let [field, rest @ ..] = fields else {
            let size = self.pick(&[1, 3, BRANCH_SIZE]);
            let value = self.term(&group.result, size);
            return continuation.iter().fold(value, |value, name| call(name, &[value]));
        };
        if rest.is_empty() && self.chance(0.2) {
            return self.recursion(group, field, continuation.clone());
        }
        let value = self.unique(&["v"]);
        let afterwards = self.scoped(|this| {
            this.scope.add(&value, &group.result);
            this.fold(group, rest, continuation)
        });
        match &group.continuation {
            Some(signature) => {
                let annotations = self.annotations(signature);
                let then = format!("(fun{annotations} ({value}) {afterwards})");
                self.recursion(group, field, Some(then))
            }
            None => format!("(let {value} {}) {afterwards}", self.nested_recursion(group, field)),
        }
    }

    /// Buries the call in matches and `let`s, each of which needs a frame of its own.
    fn nested_recursion(&mut self, group: &Group, smaller: &str) -> String {
        let nested = |this: &mut Self| this.nested_recursion(group, smaller);
        match self.rng.u8(..14) {
            0..3 => self.conditional(3, |this| [nested(this), this.term(&group.result, 1)]),
            3..5 => format!("(let _ {} {})", nested(self), self.term(&group.result, 1)),
            5 if self.can_use("try") => {
                let body = nested(self);
                self.handled(body, &group.result, 4)
            }
            6 if self.has_sugar("letrec") => {
                let (name, signature) =
                    (self.unique(&["go"]), self.signature(vec![], group.result.clone()));
                let (annotations, body) = (self.annotations(&signature), nested(self));
                format!("(letrec (({name} (fun{annotations} () {body}))) ({name}))")
            }
            _ => self.recursion(group, smaller, None),
        }
    }

    /// With two ways on, a cycle gets inner cycles and several entries.
    fn tail_calls(&mut self, group: &Group, smaller: &str) -> String {
        let next = |this: &mut Self| this.nested_recursion(group, smaller);
        match self.chance(0.6) {
            true => self.conditional(9, |this| [next(this), next(this)]),
            false => next(self),
        }
    }

    fn recursion(&mut self, group: &Group, smaller: &str, continuation: Option<String>) -> String {
        // Mostly the next in the ring, so that the group is a cycle more often than by chance.
        let onwards = if self.chance(0.7) { 1 } else { self.rng.usize(..group.functions.len()) };
        let callee = &group.functions[(group.current + onwards) % group.functions.len()];
        let size = self.pick(&[1, BRANCH_SIZE]);
        let mut operands = [vec![smaller.to_owned()], self.terms(&group.others, size)].concat();
        operands.extend(continuation);
        call(&callee.name, &operands)
    }
}
