//! Blocks of the low form as Rust statements. Every block ends by leaving.

use proc_macro2::{Ident, Literal, Punct, Spacing, TokenStream};
use quote::{ToTokens, quote};
use semt_core::ir::Id;
use semt_runtime::internal::{Tag, tag::FIRST_SHAPE};

use super::engine::{Emitter, Routes};
use super::idents::{ident, internal, own};
use crate::ir::*;

/// Up to this many cases are told apart by comparisons, which measure faster than a jump table.
const LONGEST_CHAIN: usize = 12;

/// Writes the label `'name`. The `syn` type for it is not worth a dependency.
pub(super) fn label(name: &str, number: usize) -> TokenStream {
    let (apostrophe, name) = (Punct::new('\'', Spacing::Joint), internal(name, number));
    quote!(#apostrophe #name)
}

/// Writes `(a, b)`, or just `a`.
pub(super) fn tuple<T: ToTokens>(items: &[T]) -> TokenStream {
    match items {
        [only] => quote!(#only),
        _ => quote!((#(#items),*)),
    }
}

/// In a debug build `?` costs a call and several stack slots; this costs neither.
pub(super) fn attempt(pattern: impl ToTokens, action: TokenStream) -> TokenStream {
    quote!(let Ok(#pattern) = #action else { return Err(Stop) };)
}

fn number(n: usize) -> Literal {
    Literal::usize_unsuffixed(n)
}

fn tag(tag: Tag) -> Literal {
    Literal::u16_unsuffixed(tag)
}

impl Emitter<'_> {
    pub(super) fn local(&self, local: Local) -> Ident {
        internal(&self.unit.locals[local].name, local.index())
    }

    pub(super) fn locals(&self, locals: &[Local]) -> Vec<Ident> {
        locals.iter().map(|&local| self.local(local)).collect()
    }

    fn constant(&self, constant: Constant) -> TokenStream {
        match constant {
            Constant::Integer(n) => {
                let n = Literal::i64_unsuffixed(n);
                quote!(Ref::integer(#n))
            }
            Constant::Float(bits) => quote!((const { Ref::float(#bits) })),
            Constant::Boolean(truth) => quote!(Ref::boolean(#truth)),
            Constant::Unit(record) => {
                let record = tag(record);
                quote!(Ref::unit(#record))
            }
            Constant::ShortString(index) => {
                let text = &*self.tables.pool.words[index];
                quote!((const { Ref::string(#text) }))
            }
            Constant::LongString(index)
            | Constant::BigInteger(index)
            | Constant::BigFloat(index) => {
                let index = number(index);
                quote!(run.literal(#index))
            }
        }
    }

    fn operand(&self, operand: Operand) -> TokenStream {
        let (value, passing) = match operand {
            Operand::Local(local, passing) => (self.local(local).into_token_stream(), passing),
            Operand::Constant(constant, passing) => (self.constant(constant), passing),
        };
        match passing {
            Passing::AsIs => value,
            Passing::View => quote!(#value.view()),
            Passing::Own => quote!(#value.own()),
            Passing::Keep => quote!(run.keep(#value.view())),
        }
    }

    fn operands(&self, operands: &[Operand]) -> Vec<TokenStream> {
        operands.iter().map(|&operand| self.operand(operand)).collect()
    }

    fn site(&self, site: Operand) -> TokenStream {
        match site {
            Operand::Constant(Constant::Integer(index), _) => {
                Literal::i64_unsuffixed(index).into_token_stream()
            }
            _ => {
                let site = self.operand(site);
                quote!(#site.site())
            }
        }
    }

    /// Separates the fields of a frame into the owned and the kept.
    fn by_mode<T>(&self, frame: FrameId, fields: Vec<T>) -> [Vec<T>; 2] {
        let mut sorted = [Vec::new(), Vec::new()];
        for (field, mode) in fields.into_iter().zip(&self.unit.frames[frame].modes) {
            sorted[usize::from(*mode != Mode::Owned)].push(field);
        }
        sorted
    }

    pub(super) fn block(&self, block: &Block, routes: &Routes) -> TokenStream {
        let instructions =
            block.instructions.iter().map(|instruction| self.instruction(instruction, routes));
        let terminator = self.terminator(&block.terminator, routes);
        quote!(#(#instructions)* #terminator)
    }

    fn instruction(&self, instruction: &Instruction, routes: &Routes) -> TokenStream {
        let (results, operands) =
            (self.locals(instruction.results()), self.operands(instruction.operands()));
        match instruction {
            Instruction::Let(_, operation) => self.operation(&results[0], operation, &operands),
            Instruction::Load { .. } => quote!(let [#(#results),*] = #(#operands)*.fields();),
            Instruction::Push(frame, _) => {
                let (name, [owned, kept]) =
                    (self.frame(Some(*frame)), self.by_mode(*frame, operands));
                attempt(quote!(()), quote!(stack.push(Frame::#name, [#(#owned),*], [#(#kept),*])))
            }
            Instruction::Join { id, block, .. } => {
                let (results, label, block) =
                    (tuple(&results), label("join", id.index()), self.block(block, routes));
                quote!(let #results = #label: { #block };)
            }
            Instruction::Release(local) => {
                let local = self.local(*local);
                quote!(run.release(#local);)
            }
            Instruction::Take { record, fields, spare: None }
                if fields.iter().all(Option::is_none) =>
            {
                let (record, arity) = (self.local(*record), number(fields.len()));
                quote!(run.release_record::<#arity>(#record);)
            }
            Instruction::Take { record, fields, spare } => {
                let (record, spare) =
                    (self.local(*record), spare.map_or(ident("_"), |spare| self.local(spare)));
                // With `_` for the unwanted fields, rustc would call a function to drop them.
                let unwanted = |position| own("unwanted", position);
                let forgotten = (0..fields.len()).filter(|&it| fields[it].is_none()).map(unwanted);
                let wanted = fields.iter().map(Option::is_some);
                let fields = (fields.iter().enumerate())
                    .map(|(at, field)| field.map_or_else(|| unwanted(at), |it| self.local(it)));
                quote! {
                    let (#spare, [#(#fields),*]) = run.take(#record, [#(#wanted),*]);
                    #(::core::mem::forget(#forgotten);)*
                }
            }
        }
    }

    fn operation(
        &self,
        result: &Ident,
        operation: &Operation,
        operands: &[TokenStream],
    ) -> TokenStream {
        match operation {
            Operation::RequireList([site, _]) => {
                let (site, rest) = (self.site(*site), &operands[1]);
                attempt(result, quote!(run.require_list(#site, #rest)))
            }
            Operation::Lookup([site, ..]) => {
                let (site, operands) = (self.site(*site), &operands[1..]);
                attempt(result, quote!(run.search(#site, #(#operands),*)))
            }
            Operation::Primitive(primitive, all, Numbers { integers, floats }) => {
                let (method, site, operands) =
                    (ident(primitive.method()), self.site(all[0]), &operands[1..]);
                let numbers = primitive.is_numeric().then(|| quote!(::<#integers, #floats>));
                let operands = if primitive.is_variadic() {
                    quote!(&[#(#operands),*])
                } else {
                    quote!(#(#operands),*)
                };
                attempt(result, quote!(run.#method #numbers(#site, #operands)))
            }
            Operation::Host(callee, all) => {
                let (callee, site, operands) =
                    (super::host::extern_name(*callee), self.site(all[0]), &operands[1..]);
                attempt(
                    result,
                    quote!(run.call_host::<super::super::#callee, _>(#site, [#(#operands),*])),
                )
            }
            Operation::Identical(_) => {
                let (a, b) = (&operands[0], &operands[1]);
                quote!(let #result = Ref::boolean(#a.is(#b));)
            }
            Operation::Record { tag: record, spare, .. } => {
                let build = spare
                    .map(|spare| self.local(spare))
                    .map_or(quote!(run.record), |spare| quote!(#spare.reuse));
                let record = tag(*record);
                attempt(result, quote!(#build(#record, [#(#operands),*])))
            }
            Operation::Call(callee, _) => {
                let (prepare, call) = self.call_afresh(*callee, operands);
                let call = attempt(result, call);
                quote!(#prepare #call)
            }
            Operation::Operand(_) => quote!(let #result = #(#operands)*;),
        }
    }

    fn terminator(&self, terminator: &Terminator, routes: &Routes) -> TokenStream {
        let operands = self.operands(terminator.operands());
        match terminator {
            Terminator::Return(_) => quote!(return Ok(#(#operands)*);),
            Terminator::Jump(target, _) => self.jump(*target, &operands, routes),
            Terminator::Break(id, _) => {
                let (label, results) = (label("join", id.index()), tuple(&operands));
                quote!(break #label #results;)
            }
            Terminator::Switch { arms, otherwise, .. } => {
                self.switch(&operands[0], arms, otherwise, routes)
            }
            Terminator::Pop(resumptions) => self.pop(resumptions, routes),
            Terminator::Fault(fault, [site, _]) => {
                let (site, fault, value) =
                    (self.site(*site), ident(&format!("{fault:?}")), &operands[1]);
                quote!(return Err(run.fault(#site, rt::Fault::#fault, #value));)
            }
            Terminator::Error(site, text) => {
                let (site, text) = (self.site(*site), &**text);
                quote!(return Err(run.error(#site, #text));)
            }
            Terminator::Unreachable => quote!(return Err(run.unreachable());),
        }
    }

    fn test(&self, subject: &TokenStream, test: Test) -> TokenStream {
        match test {
            Test::Tag { tag: record, arity: 0 } if record >= FIRST_SHAPE => {
                self.test(subject, Test::Is(Constant::Unit(record)))
            }
            Test::Tag { tag: base, arity: 0 } => {
                let base = tag(base);
                quote!(#subject.has_base_type(#base))
            }
            Test::Tag { tag: record, arity } => {
                let (record, arity) = (tag(record), number(arity));
                quote!(#subject.is_record::<#arity>(#record))
            }
            Test::Optimised => quote!(::core::cfg!(not(debug_assertions))),
            Test::Is(constant) => {
                let method =
                    ident(if matches!(constant, Constant::BigInteger(_) | Constant::BigFloat(_)) {
                        "equals_base"
                    } else {
                        "is"
                    });
                let constant = self.constant(constant);
                quote!(#subject.#method(#constant))
            }
        }
    }

    fn switch(
        &self,
        subject: &TokenStream,
        arms: &[(Test, Block)],
        otherwise: &Block,
        routes: &Routes,
    ) -> TokenStream {
        // Records with fields come first: one test for a heap value then serves them all.
        let mut arms: Vec<&(Test, Block)> = arms.iter().collect();
        arms.sort_by_key(|arm| !arm.0.is_of_heap_record());
        // Where nothing else can come, the last test is needless: reading fields checks their
        // number.
        let only_releases = otherwise
            .instructions
            .iter()
            .all(|instruction| matches!(instruction, Instruction::Release(_)));
        let is_total = only_releases && matches!(otherwise.terminator, Terminator::Unreachable);
        let otherwise = arms.pop_if(|_| is_total).map_or(otherwise, |last| &last.1);
        let rest = self.block(otherwise, routes);
        match arms[..] {
            // The tests of a nested pattern stay flat, however many there are.
            [(test, block)] if otherwise.terminator.blocks().is_empty() => {
                let (test, block) = (self.test(subject, *test), self.block(block, routes));
                quote!(if !#test { #rest } #block)
            }
            _ => {
                let (blocks, others) =
                    arms.split_at(arms.partition_point(|arm| arm.0.is_of_heap_record()));
                let blocks = self.arms(subject, quote!(block_tag), blocks, routes);
                let others = self.arms(subject, quote!(tag), others, routes);
                quote!(#blocks #others #rest)
            }
        }
    }

    /// A statement that falls through if no arm applies.
    fn arms(
        &self,
        subject: &TokenStream,
        method: TokenStream,
        arms: &[&(Test, Block)],
        routes: &Routes,
    ) -> TokenStream {
        let tags: Option<Vec<Literal>> = arms
            .iter()
            .map(|arm| if let Test::Tag { tag: it, .. } = arm.0 { Some(tag(it)) } else { None })
            .collect();
        let tests = arms.iter().map(|arm| self.test(subject, arm.0));
        let blocks = arms.iter().map(|arm| self.block(&arm.1, routes));
        match tags {
            Some(tags) if arms.len() > LONGEST_CHAIN => {
                quote!(match #subject.#method() { #(#tags => { #blocks })* _ => {} })
            }
            _ => quote!(#(if #tests { #blocks })*),
        }
    }

    /// The last frame needs no test, since popping checks its size.
    fn pop(&self, resumptions: &[Resumption], routes: &Routes) -> TokenStream {
        let arm = |(position, Resumption { frame, fields, block }): (usize, &Resumption)| {
            let name = self.frame(*frame);
            let pattern =
                if position + 1 == resumptions.len() { quote!(_) } else { quote!(Frame::#name) };
            let pop = frame.map(|frame| {
                let [owned, kept] = self.by_mode(frame, self.locals(fields));
                quote!(let ([#(#owned),*], [#(#kept),*]) = stack.pop();)
            });
            let block = self.block(block, routes);
            quote!(#pattern => { #pop #block })
        };
        let arms = resumptions.iter().enumerate().map(arm);
        if resumptions.is_empty() {
            self.terminator(&Terminator::Unreachable, routes)
        } else {
            quote!(match stack.top() { #(#arms)* })
        }
    }
}
