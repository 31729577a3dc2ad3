//! Top-level functions, in the shapes for which the back end has optimisations.
//!
//! A term can call only earlier definitions. All recursion is written here, on a field of the
//! first parameter or on a counter, which is why runs end.

use std::rc::Rc;

use super::types::{LIST, Member, OBJECT, Signature, TREE, Type};
use super::{Generator, call, record, spaced};

const BODY_SIZE: usize = 14;
const BRANCH_SIZE: usize = 6;
const NAME_STEMS: &[&str] = &["eval", "step", "apply", "continue", "val"];

#[derive(Clone, Copy, PartialEq)]
enum Shape {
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
    shape: Shape,
    functions: Vec<Function>,
    subject: Type,
    /// The parameters after the subject.
    others: Vec<Type>,
    result: Type,
    continuation: Option<Rc<Signature>>,
    /// The position of the function that is being written.
    current: usize,
}

impl Generator {
    /// `main` returns a result of every function, so that none is dead or goes unobserved.
    pub(super) fn definitions(&mut self, parameters: &[Type]) -> String {
        let (mut texts, mut functions) = (Vec::new(), Vec::new());
        for _ in 0..2 {
            let defined = if self.chance(0.25) { self.plain() } else { self.recursive() };
            for (function, text) in defined {
                self.scope.add(&function.name, &Type::Function(function.signature.clone()));
                functions.push(function);
                texts.push(text);
            }
        }
        let declare = |ty: &Type| format!("[{} {}]", ty.name(), self.bind_unique(ty));
        let parameters = parameters.iter().map(declare).collect::<Vec<_>>().join(" ");
        let observe = |it: &Function| self.observation(&it.name, &it.signature);
        let results: Vec<String> = functions.iter().map(observe).collect();
        texts.push(format!("(def-struct {{Results{}}})", " Any".repeat(results.len())));
        texts.push(format!("(def main ({parameters})\n  {})", record("Results", &results)));
        self.rng.shuffle(&mut texts);
        texts.join("\n")
    }

    /// Calls the function, and what it returns too, since functions cannot be compared.
    fn observation(&mut self, operator: &str, signature: &Signature) -> String {
        let operand = |ty: &Type| self.term(ty, if let Type::Function(_) = ty { 4 } else { 1 });
        let term = call(operator, &signature.parameters.iter().map(operand).collect::<Vec<_>>());
        match &signature.result {
            Type::Function(returned) => self.observation(&term, returned),
            _ => term,
        }
    }

    /// Its type is one that the program passes around, so it is used as a value too.
    fn plain(&mut self) -> Vec<(Function, String)> {
        let Type::Function(signature) = self.pick(&self.function_types.clone()) else {
            unreachable!("it is a function type")
        };
        let function = Function { name: self.unique(NAME_STEMS), signature };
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

    fn recursive(&mut self) -> Vec<(Function, String)> {
        let (mut group, mut texts) = (self.group(), Vec::new());
        while let Some(function) = group.functions.get(group.current) {
            texts.push(self.scoped(|this| this.member_of_group(&group, function)));
            group.current += 1;
        }
        group.functions.into_iter().zip(texts).collect()
    }

    fn group(&mut self) -> Group {
        let shape = self.pick(&[Shape::Fold, Shape::Rebuild, Shape::Continuations, Shape::Cycle]);
        let (subject, count) = match shape {
            Shape::Fold | Shape::Continuations => (self.pick(&[TREE, TREE, LIST, OBJECT]), 1..=2),
            Shape::Rebuild => (self.pick(&[LIST, LIST, TREE]), 1..=2),
            Shape::Cycle => (self.pick(&[LIST, Type::Integer, Type::Integer]), 2..=3),
        };
        let result = if shape == Shape::Rebuild { subject.clone() } else { self.any_type() };
        let mut others = self.several(0..=1, Self::any_type);
        others.extend((shape == Shape::Cycle).then(|| result.clone()));
        let continuation = (shape == Shape::Continuations)
            .then(|| self.signature(vec![result.clone()], result.clone()));
        let mut parameters = [std::slice::from_ref(&subject), &others].concat();
        parameters.extend(continuation.clone().map(Type::Function));
        let functions = self.several(count, |this| Function {
            name: this.unique(NAME_STEMS),
            signature: this.signature(parameters.clone(), result.clone()),
        });
        Group { shape, functions, subject, others, result, continuation, current: 0 }
    }

    fn member_of_group(&mut self, group: &Group, function: &Function) -> String {
        let subject = self.bind_unique(&group.subject);
        let mut parameters = [vec![subject.clone()], self.bind_all(&group.others)].concat();
        // It stays out of scope, so that it is used once, as in an evaluator.
        let continuation = group.continuation.as_ref().map(|_| self.unique(&["k"]));
        parameters.extend(continuation.clone());
        let body = match group.subject {
            Type::Data(data) => {
                let mut branches = match self.chance(0.3) {
                    true => self.particular_branches(&group.subject, &group.result, BRANCH_SIZE),
                    false => Vec::new(),
                };
                for member in self.data[data].clone() {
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
        self.definition(function, &parameters, &body)
    }

    /// The branch for one member of the subject's type.
    fn case(&mut self, group: &Group, member: &Member, continuation: &Option<String>) -> String {
        let types = match member {
            Member::Base(base) => std::slice::from_ref(base),
            Member::Record(_, fields) => fields,
        };
        let names: Vec<String> = types.iter().map(|ty| self.bind_unique(ty)).collect();
        let pattern = match member {
            Member::Base(base) => format!("[{} {}]", base.name(), names[0]),
            Member::Record(name, _) => record(name, &names),
        };
        let fields = || names.iter().zip(types);
        let smaller: Vec<&String> =
            fields().filter(|field| *field.1 == group.subject).map(|field| field.0).collect();
        let body = match (group.shape, member, &smaller[..]) {
            (Shape::Cycle, _, [rest, ..]) => self.tail_calls(group, rest),
            (Shape::Rebuild, Member::Record(name, _), [_, ..]) => {
                let field = |(name, ty): (&String, &Type)| match *ty == group.subject {
                    true => self.recursion(group, name, None),
                    false => self.term(ty, 3),
                };
                record(name, &fields().map(field).collect::<Vec<_>>())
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
        match self.rng.u8(..10) {
            0..3 => self.conditional(3, |this| [nested(this), this.term(&group.result, 1)]),
            3..5 => format!("(let _ {} {})", nested(self), self.term(&group.result, 1)),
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
