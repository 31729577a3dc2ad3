//! The Rust functions of one engine: one for each group of states that jump to each other.

use std::cell::RefCell;

use proc_macro2::{Ident, TokenStream};
use quote::{ToTokens, quote};
use semt_core::collections::{Map, Set};
use semt_core::ir::Id;

use super::blocks::{attempt, label, tuple};
use super::idents::{function, ident, internal_variant, own};
use super::structure::{Group, Region, groups};
use crate::ir::*;
use crate::lower::tables::Tables;

/// LLVM is told to inline functions up to this size. They are loops, or the pass `inline` would
/// have done so.
const INLINE_HINT_SIZE: usize = 24;

/// How to get to a state from where the code now is.
#[derive(Clone)]
pub(super) struct Route {
    /// The dispatch that must be told, if the jump leads to one.
    dispatch: Option<Dispatch>,
    /// A `break` or a `continue`.
    leave: TokenStream,
}

pub(super) type Routes = Map<FunctionId, Route>;

/// The code for one way in, given its operands.
type Arm<'a> = &'a dyn Fn(FunctionId, &[TokenStream]) -> TokenStream;

/// An enum with a variant for each way into a region, and the variable that holds one.
#[derive(Clone)]
struct Dispatch {
    ty: Ident,
    variable: Ident,
    lifetimes: TokenStream,
    /// The most parameters that a variant has. The others are padded to as many: LLVM would
    /// otherwise carry the unwritten words around every loop, and run out of registers.
    width: usize,
}

pub(super) struct Emitter<'a> {
    pub(super) unit: &'a Unit,
    pub(super) tables: &'a Tables<'a>,
    /// Maps each state that can be entered from outside to its Rust function and the dispatch
    /// there.
    ways_in: Map<FunctionId, (Ident, Option<Dispatch>)>,
    /// The states that count their steps only in the code that is `EXACT`.
    bounded: Set<FunctionId>,
    /// The loops that count steps only in the `EXACT` code, to which a run that may have to stop is
    /// diverted.
    walks: Set<FunctionId>,
    enums: RefCell<Vec<TokenStream>>,
}

/// The name of the function that takes an entry's arguments as a slice.
pub(super) fn entry_name(entry: FunctionId) -> Ident {
    own("enter", entry.index())
}

/// The contents of the module that holds an engine's code.
pub(super) fn code(unit: &Unit, tables: &Tables<'_>, runtime: &TokenStream) -> TokenStream {
    let (ways_in, enums) = Default::default();
    let (bounded, walks) = (unit.bounded(), unit.walks());
    let mut emitter = Emitter { unit, tables, ways_in, bounded, walks, enums };
    let groups = groups(unit);
    for Group { states, region, .. } in &groups {
        let way_in = (
            function(&unit.functions[states[0]].name, states[0].index()),
            emitter.dispatch(region),
        );
        emitter.ways_in.extend(region.entries().iter().map(|&entry| (entry, way_in.clone())));
    }
    let entries: Vec<_> = unit.entries.iter().map(|&entry| emitter.entry(entry)).collect();
    let functions: Vec<_> = groups.iter().map(|group| emitter.group(group)).collect();
    let frames = groups
        .iter()
        .any(|group| unit.functions[group.states[0]].uses_stack)
        .then(|| emitter.frames());
    let enums = emitter.enums.take();
    quote! {
        use ::core::result::Result::{Err, Ok};
        use #runtime as rt;
        use #runtime::{Outcome, Ref, Run, Stop};

        #frames #(#enums)* #(#entries)* #(#functions)*
    }
}

impl Emitter<'_> {
    pub(super) fn frame(&self, frame: Option<FrameId>) -> Ident {
        frame.map_or(ident("Halt"), |frame| {
            internal_variant(&self.unit.frames[frame].name, frame.index())
        })
    }

    fn frames(&self) -> TokenStream {
        let pushed = self.unit.pushed_frames();
        let names = self
            .unit
            .frames
            .ids()
            .filter(|frame| pushed.contains(frame))
            .map(|frame| self.frame(Some(frame)));

        quote! {
            #[derive(::core::clone::Clone, ::core::marker::Copy)]
            #[repr(u32)]
            enum Frame { Halt, #(#names),* }
        }
    }

    fn parameters(&self, state: FunctionId) -> &[Local] {
        &self.unit.functions[state].parameters
    }

    fn types(&self, state: FunctionId, borrowed: &TokenStream) -> Vec<TokenStream> {
        let ty = |&local: &Local| match self.unit.locals[local].mode {
            Mode::Owned => quote!(rt::Word),
            Mode::Borrowed => quote!(Ref<#borrowed>),
            Mode::Kept => quote!(Ref<'r>),
        };
        self.parameters(state).iter().map(ty).collect()
    }

    fn variant(&self, state: FunctionId) -> Ident {
        internal_variant(&self.unit.functions[state].name, state.index())
    }

    /// Declares the enum of a region that has a dispatch.
    fn dispatch(&self, region: &Region) -> Option<Dispatch> {
        let (Region::Dispatch { entries, .. } | Region::Flat(entries)) = region else {
            return None;
        };
        let number = self.enums.borrow().len();
        let has = |mode| {
            entries
                .iter()
                .flat_map(|&entry| self.parameters(entry))
                .any(|&local| self.unit.locals[local].mode == mode)
        };
        let lifetimes = |borrowed| {
            [has(Mode::Kept).then(|| quote!('r)), has(Mode::Borrowed).then_some(borrowed)]
                .into_iter()
                .flatten()
        };
        let width = entries.iter().map(|&entry| self.parameters(entry).len()).max().unwrap_or(0);
        let variants = entries.iter().map(|&entry| {
            let (name, types) = (self.variant(entry), self.types(entry, &quote!('a)));
            let padding = (types.len()..width).map(|_| quote!(::core::primitive::u64));
            quote!(#name(#(#types,)* #(#padding),*))
        });
        let (ty, declared, used) =
            (internal_variant("State", number), lifetimes(quote!('a)), lifetimes(quote!('_)));
        self.enums
            .borrow_mut()
            .push(quote!(#[repr(u32)] enum #ty<#(#declared),*> { #(#variants),* }));
        Some(Dispatch { ty, variable: own("state", number), lifetimes: quote!(#(#used),*), width })
    }

    fn choose(
        &self,
        dispatch: &Dispatch,
        state: FunctionId,
        operands: &[TokenStream],
    ) -> TokenStream {
        let (ty, variant) = (&dispatch.ty, self.variant(state));
        let padding = (operands.len()..dispatch.width).map(|_| quote!(0));
        quote!(#ty::#variant(#(#operands,)* #(#padding),*))
    }

    fn call(&self, callee: FunctionId, operands: &[TokenStream], stack: &Ident) -> TokenStream {
        let (function, dispatch) = &self.ways_in[&callee];
        let stack = self.unit.functions[callee].uses_stack.then(|| quote!(#stack,));
        match dispatch {
            Some(dispatch) => {
                let state = self.choose(dispatch, callee, operands);
                quote!(#function::<EXACT>(run, #stack #state))
            }
            None => quote!(#function::<EXACT>(run, #stack #(#operands),*)),
        }
    }

    /// A statement that makes a new stack if the callee needs one, and the call.
    pub(super) fn call_afresh(
        &self,
        callee: FunctionId,
        operands: &[TokenStream],
    ) -> (Option<TokenStream>, TokenStream) {
        let stack = ident("new_stack");
        let prepare = self.unit.functions[callee]
            .uses_stack
            .then(|| attempt(&stack, quote!(run.stack(Frame::Halt))));
        (prepare, self.call(callee, operands, &stack))
    }

    pub(super) fn jump(
        &self,
        target: FunctionId,
        operands: &[TokenStream],
        routes: &Routes,
    ) -> TokenStream {
        let Some(Route { dispatch, leave }) = routes.get(&target) else {
            let call = self.call(target, operands, &ident("stack"));
            return quote!(return #call;);
        };
        if let Some(dispatch) = dispatch {
            let (variable, state) = (&dispatch.variable, self.choose(dispatch, target, operands));
            return quote!(#variable = #state; #leave;);
        }
        let (carriers, values) = (tuple(&self.carriers(target)), tuple(operands));
        quote!(#carriers = #values; #leave;)
    }

    /// The variables through which a jump passes its operands. The state moves them out at once,
    /// so that rustc needs no flags to tell which of them to drop.
    fn carriers(&self, state: FunctionId) -> Vec<Ident> {
        self.parameters(state).iter().map(|local| own("carried", local.index())).collect()
    }

    fn entry(&self, entry: FunctionId) -> TokenStream {
        let argument = |(position, &local): (usize, &Local)| match self.unit.locals[local].mode {
            Mode::Owned => quote!(arguments[#position].own()),
            Mode::Borrowed | Mode::Kept => quote!(arguments[#position]),
        };
        let arguments: Vec<_> = self.parameters(entry).iter().enumerate().map(argument).collect();
        let (name, (prepare, call)) = (entry_name(entry), self.call_afresh(entry, &arguments));
        quote! {
            pub(in super::super) fn #name<'r, const EXACT: bool>(run: Run<'r>, arguments: &[Ref<'r>]) -> Outcome {
                #prepare #call
            }
        }
    }

    fn group(&self, Group { states, region, is_recursive }: &Group) -> TokenStream {
        let entry = region.entries()[0];
        let (name, dispatch) = &self.ways_in[&entry];
        let (mut names, mut types) = match dispatch {
            Some(Dispatch { ty, variable, lifetimes, .. }) => {
                (vec![variable.clone()], vec![quote!(#ty<#lifetimes>)])
            }
            None => (self.locals(self.parameters(entry)), self.types(entry, &quote!('_))),
        };
        if self.unit.functions[entry].uses_stack {
            names.insert(0, ident("stack"));
            types.insert(0, quote!(rt::Stack<'r, Frame>));
        }
        let guard = is_recursive.then(|| {
            quote!(if run.native_stack_is_low() { return run.deepen(move || #name::<EXACT>(run, #(#names),*)); })
        });
        let diversion = self.walks.contains(&entry).then(|| {
            quote!(if !EXACT && run.is_watched() { return run.divert(move || #name::<true>(run, #(#names),*)); })
        });
        let rebound = self.unit.functions[entry].uses_stack.then(|| quote!(let mut stack = stack;));
        let carriers = states.iter().flat_map(|&state| {
            let types = self.types(state, &quote!('_));
            self.carriers(state)
                .into_iter()
                .zip(types)
                .map(|(name, ty)| quote!(let mut #name: #ty;))
        });
        let start = match dispatch {
            // The argument is in memory, and a copy that is built anew can be in registers.
            Some(dispatch @ Dispatch { variable, .. }) => {
                let again = self.select(dispatch, region.entries(), &|state, names| {
                    self.choose(dispatch, state, names)
                });
                quote!(let mut #variable = #again;)
            }
            None => {
                let (carriers, names) = (self.carriers(entry), self.locals(self.parameters(entry)));
                quote!(#(#carriers = #names;)*)
            }
        };
        let size: usize =
            states.iter().map(|&state| self.unit.functions[state].body.busy_size()).sum();
        let hint = if self.unit.functions[entry].body.always_fails() {
            Some(quote!(#[cold] #[inline(never)]))
        } else {
            (size <= INLINE_HINT_SIZE && !is_recursive)
                .then(|| quote!(#[cfg_attr(not(debug_assertions), inline(always))]))
        };
        let (mut lifetime, mut result) = (None, quote!(Outcome));
        if let Some(position) = self.unit.functions[entry].lender {
            types[position] = quote!(Ref<'a>);
            (lifetime, result) = (Some(quote!('a,)), quote!(::core::result::Result<Ref<'a>, Stop>));
        }
        let body = self.region(region, dispatch.as_ref(), &Routes::default());
        quote! {
            #hint
            fn #name<'r, #lifetime const EXACT: bool>(run: Run<'r>, #(#names: #types),*) -> #result {
                #diversion #guard #rebound #(#carriers)* #start #body
            }
        }
    }

    fn state(&self, state: FunctionId, routes: &Routes) -> TokenStream {
        let body = self.block(&self.unit.functions[state].body, routes);
        let is_exempt = self.bounded.contains(&state) || self.walks.contains(&state);
        let only_if_exact = is_exempt.then(|| quote!(EXACT &&));
        let (names, carriers) = (self.locals(self.parameters(state)), self.carriers(state));
        quote!(#(let #names = #carriers;)* if #only_if_exact !run.tick() { return Err(Stop); } #body)
    }

    /// Matching on a copy moves the variable as a whole, so that its fields need no drop flags.
    fn select(
        &self,
        Dispatch { ty, variable, .. }: &Dispatch,
        entries: &[FunctionId],
        arm: Arm<'_>,
    ) -> TokenStream {
        let arms = entries.iter().map(|&entry| {
            let name = |position| own("entering", position).into_token_stream();
            let names: Vec<_> = (0..self.parameters(entry).len()).map(name).collect();
            let (variant, arm) = (self.variant(entry), arm(entry, &names));
            quote!(#ty::#variant(#(#names,)* ..) => { #arm })
        });
        quote!(match { #variable } { #(#arms)* })
    }

    fn region(&self, region: &Region, dispatch: Option<&Dispatch>, outer: &Routes) -> TokenStream {
        let top = |header: FunctionId| {
            let kind = if dispatch.is_some() { "dispatch" } else { "loop" };
            label(&format!("{kind}-{}", self.unit.functions[header].name), header.index())
        };
        let back = |header: FunctionId| {
            let top = top(header);
            Route { dispatch: dispatch.cloned(), leave: quote!(continue #top) }
        };
        let select = |entries: &[FunctionId], arm: Arm<'_>| {
            self.select(dispatch.expect("declared for this region"), entries, arm)
        };
        let (header, body) = match region {
            Region::State(state) => return self.state(*state, outer),
            Region::Loop { header, body } => {
                let mut routes = outer.clone();
                routes.insert(*header, back(*header));
                (*header, self.sequence(body, routes, None))
            }
            Region::Dispatch { entries, body } => {
                let mut routes = outer.clone();
                routes.extend(entries.iter().map(|&entry| (entry, back(entries[0]))));
                let enter = |routes: &Routes| {
                    select(entries, &|entry, names| self.jump(entry, names, routes))
                };
                (entries[0], self.sequence(body, routes, Some(&enter)))
            }
            Region::Flat(states) => {
                let routes = states.iter().map(|&state| (state, back(states[0]))).collect();
                let enter = |state, names: &[TokenStream]| {
                    let (carriers, code) = (self.carriers(state), self.state(state, &routes));
                    quote!(#(#carriers = #names;)* #code)
                };
                (states[0], select(states, &enter))
            }
        };
        let top = top(header);
        quote!(#top: loop { #body })
    }

    /// Each region follows a labelled block that holds all before it, so a `break` leads to it.
    fn sequence(
        &self,
        regions: &[Region],
        mut routes: Routes,
        enter: Option<&dyn Fn(&Routes) -> TokenStream>,
    ) -> TokenStream {
        let mut parts = Vec::new();
        for region in regions.iter().rev() {
            let first = region.entries()[0];
            let (dispatch, before) = (
                self.dispatch(region),
                label(&format!("to-{}", self.unit.functions[first].name), first.index()),
            );
            let inner = routes.clone();
            let route = Route { dispatch: dispatch.clone(), leave: quote!(break #before) };
            routes.extend(region.entries().iter().map(|&entry| (entry, route.clone())));
            parts.push((before, self.region(region, dispatch.as_ref(), &inner), dispatch));
        }
        let variables = parts
            .iter()
            .filter_map(|part| part.2.as_ref())
            .map(|Dispatch { variable, .. }| quote!(let mut #variable;));
        let variables: TokenStream = variables.collect();
        let code = parts.into_iter().rev().fold(
            enter.map(|enter| enter(&routes)),
            |earlier, (before, region, _)| {
                let earlier = earlier.map(|earlier| quote!(#before: { #earlier }));
                Some(quote!(#earlier #region))
            },
        );
        quote!(#variables #code)
    }
}
