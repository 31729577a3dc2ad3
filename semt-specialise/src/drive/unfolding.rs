//! Unfolding: chooses the context in which a call goes on.
//!
//! | A call of | Goes to |
//! |---|---|
//! | A closure that can recurse | The one copy for that closure |
//! | A recursive function that takes syntax apart, or has a `try` | The copy for that syntax or name |
//! | A function that is already running | A further copy while its operands shrink, or else a loop |
//! | A large or recursive function, on dynamic values | The copy that all such calls share |
//! | Any other function | A copy for that call |

use semt_core::ir::*;

use super::{Next, Specialiser};
use crate::binding_time::classes::Class;
use crate::binding_time::summaries::Summary;
use crate::domain::contexts::{Context, ContextId, Descent, Origin};
use crate::domain::points::Point;
use crate::domain::values::{Digest, Form, ValueId};
use crate::policy::Fallback;
use crate::residual::blocks::Subject;

/// A call, and what is known of its operands.
struct Call<'c> {
    site: Label,
    summary: &'c Summary<'c>,
    /// If a closure is called, it comes after the operands proper.
    operands: &'c [ValueId],
    is_tail: bool,
    syntax: Digest,
    /// This digests the syntax among the operands, and their names and selectors too.
    digest: Digest,
    /// This is the first operand that is a tree of syntax.
    tree: Option<ValueId>,
    /// This is the first operand that is a static name.
    name: Option<ValueId>,
    /// The function takes a tree of syntax apart, or has a static selector for one.
    walks: bool,
}

impl<'p> Specialiser<'p> {
    pub(super) fn unfold(
        &mut self,
        site: Label,
        function: Label,
        closure: Option<ValueId>,
        mut operands: Vec<ValueId>,
        is_tail: bool,
    ) -> Next<'p> {
        let summary = &self.evaluator.summaries[&function];
        let captured = closure.map(|closure| self.values.fields(closure)).unwrap_or_default();
        let parameters = summary.function.parameters.iter().map(|parameter| parameter.var);
        let captured = summary.captures.iter().copied().zip(captured.iter().copied());
        self.here.bindings.clear();
        parameters
            .zip(operands.iter().copied())
            .chain(captured)
            .for_each(|(var, it)| self.bind(var, it));

        // A call whose list is known to its end must not meet one whose list is not, or it would
        // have to build its own.
        let lists = operands.iter().map(|&it| self.known_length(it).is_some());
        let lists = lists.enumerate().filter(|it| it.1).fold(Digest::NONE, Digest::with);
        operands.extend(closure);
        let call = self.describe(site, summary, &operands, is_tail);
        let start = Point::Run(summary.function.body.code());
        match closure.map(|closure| (self.values[closure].form, self.values[closure].identity())) {
            Some((Form::Closure(_, Some(home)), identity)) if summary.is_cyclic => {
                let (digest, subject) = (call.digest.and(identity), Subject::Closure(identity));
                let context = self.context(&call, Origin::Closure(home), summary.is_recursive);
                self.here.context =
                    self.memo.contexts.enter(Context { digest, subject, family: None, ..context });
                if summary.is_recursive { self.jump(start, lists) } else { Next::At(start) }
            }
            _ => {
                self.here.context = self.choose(&call);
                match self.memo.contexts[self.here.context].is_memoised {
                    true => self.jump(start, lists),
                    false => Next::At(start),
                }
            }
        }
    }

    fn describe<'c>(
        &self,
        site: Label,
        summary: &'c Summary<'c>,
        operands: &'c [ValueId],
        is_tail: bool,
    ) -> Call<'c> {
        let class =
            |position: usize| self.evaluator.classes.of(summary.function.parameters[position].var);
        let given = || operands.iter().copied().enumerate().take(summary.inspected.len());
        let is_syntax = |(position, value): (usize, ValueId)| {
            class(position) == Class::Syntax
                || summary.inspected[position] && self.values[value].is_tree()
        };
        let syntax = self.syntax_among(given().map(|it| (is_syntax(it), it.1)));
        let trees = || given().filter(|&it| is_syntax(it) && self.values[it.1].is_tree());
        let tallest = trees().map(|it| self.values[it.1].height as usize).max();
        let is_selector = |&(position, value): &(usize, ValueId)| {
            summary.selectors[position]
                && self.values.as_index(value).is_some()
                && tallest.is_some_and(|it| self.can_select(value, it))
        };
        let is_name = |&(position, value): &(usize, ValueId)| {
            class(position) == Class::Name && self.values[value].is_input
        };
        let digest = given().filter(|it| is_selector(it) || is_name(it)).fold(syntax, Digest::with);
        let walked = trees().find(|it| summary.inspected[it.0]);
        let walks = walked.is_some() || given().any(|it| is_selector(&it));
        Call {
            site,
            summary,
            operands,
            is_tail,
            syntax,
            digest,
            tree: walked.or(trees().next()).map(|it| it.1),
            name: given().find(is_name).map(|it| it.1),
            walks,
        }
    }

    fn choose(&mut self, call: &Call<'_>) -> ContextId {
        let Summary { function, is_recursive, is_cyclic, .. } = *call.summary;
        let here = self.here.context;
        let mut outwards = self
            .memo
            .contexts
            .outwards(here)
            .filter(|_| is_cyclic && !(is_recursive && call.walks));
        let running = outwards.find(|&id| {
            self.meter.work += 1;
            self.memo.contexts[id].function == Some(function.label)
        });
        drop(outwards);
        let own = self.context(
            call,
            Origin::Call(here, call.site),
            is_recursive && self.has_control(call),
        );
        let is_other_syntax = running
            .is_some_and(|id| self.memo.contexts[id].digest != call.digest)
            && call.tree.is_some();
        if is_recursive && (call.walks || self.catches(call)) || is_other_syntax {
            return self.memo.contexts.enter(Context {
                origin: Origin::Syntax(own.family),
                is_memoised: is_recursive,
                depth: 0,
                ..own
            });
        }
        let is_deep =
            self.meter.fallbacks.take_if(own.depth > self.policy.depth, Fallback::DeepCall);
        let Some(running) = running.filter(|_| !is_deep) else {
            return if is_deep || self.knows_little(call) {
                self.shared(call)
            } else {
                self.memo.contexts.enter(own)
            };
        };
        let outer = &self.memo.contexts[running];
        let descent = outer.descent.then(&own.descent).filter(|it| {
            !self.meter.fallbacks.take_if(it.rounds > self.policy.rounds, Fallback::LongLoop)
        });
        match descent.filter(|_| !self.knows_little(call)) {
            // The last round left no code, so nothing can tell this one from it, and they share a
            // context.
            Some(descent)
                if running == here
                    && call.is_tail
                    && !own.is_memoised
                    && !outer.is_memoised
                    && outer.descent.block == descent.block =>
            {
                self.memo.contexts[here].descent = descent;
                here
            }
            Some(descent) => self.memo.contexts.enter(Context { descent, ..own }),
            None if !is_recursive => {
                let home = Some(self.memo.contexts.home(running));
                self.memo.contexts.enter(Context { home, ..own })
            }
            None if outer.is_memoised
                && (outer.digest == call.digest || outer.origin == Origin::Shared) =>
            {
                running
            }
            None if own.is_memoised && !self.is_unfolded_loop(running) => {
                self.memo.contexts.enter(own)
            }
            None => self.shared(call),
        }
    }

    /// Says whether the callee has a `try` and static operands. It then needs a copy for those,
    /// since a residual call that began inside the `try` would have to return what is raised.
    fn catches(&self, call: &Call<'_>) -> bool {
        call.digest != Digest::NONE
            && self.evaluator.catchers.contains(&call.summary.function.label)
    }

    fn is_unfolded_loop(&self, id: ContextId) -> bool {
        self.memo.contexts[id].is_memoised
            && matches!(self.memo.contexts[id].origin, Origin::Call(..))
    }

    fn context(&self, call: &Call<'_>, origin: Origin, is_memoised: bool) -> Context {
        let outer = &self.memo.contexts[self.here.context];
        let component = outer.function.map(|it| self.evaluator.summaries[&it].component);
        let is_kin = component == Some(call.summary.component);
        let heights = call.operands.iter().map(|&it| self.values[it].height);
        Context {
            origin,
            function: Some(call.summary.function.label),
            digest: call.digest,
            family: if is_kin { outer.family } else { Some((self.here.context, call.site)) },
            subject: match call.tree.map(|tree| self.values[tree].form) {
                Some(Form::Record(record)) if record != RecordId::CONS => Subject::Syntax(record),
                Some(_) => Subject::Nothing,
                None => {
                    call.name.filter(|_| self.catches(call)).map_or(Subject::Nothing, Subject::Name)
                }
            },
            is_memoised,
            depth: match origin {
                Origin::Call(outer, _) | Origin::Closure(outer) => {
                    self.memo.contexts[outer].depth + 1
                }
                Origin::Syntax(_) | Origin::Shared => 0,
            },
            descent: Descent::new(heights, self.here.block),
            home: None,
        }
    }

    /// Gives the context of a shared copy of the callee. Specialised code gets one for each name,
    /// and for each length of its lists, which then need not be built.
    fn shared(&mut self, call: &Call<'_>) -> ContextId {
        let outermost =
            self.memo.contexts.outwards(self.here.context).last().map(|id| &self.memo.contexts[id]);
        let is_generic =
            outermost.is_some_and(|it| it.origin == Origin::Shared && it.function.is_some());
        let lengths =
            call.operands.iter().filter_map(|&it| self.known_length(it)).filter(|_| !is_generic);
        let digest = lengths.fold(call.syntax, Digest::with);
        let digest = call.name.iter().filter(|_| !is_generic).fold(digest, Digest::with);
        let context = self.context(call, Origin::Shared, true);
        self.memo.contexts.enter(Context {
            digest,
            family: None,
            subject: Subject::Nothing,
            ..context
        })
    }

    /// Says whether the operands decide what runs next, which a shared copy of the callee would
    /// lose.
    fn has_control(&self, call: &Call<'_>) -> bool {
        let is_built_syntax = |(&value, &is_inspected): (&ValueId, &bool)| {
            is_inspected
                && self.values[value].is_closed()
                && self.values[value].height > self.policy.flat_constant
        };
        call.tree.is_some()
            || call.operands.iter().any(|&it| self.values[it].is_control())
            || call.operands.iter().zip(&call.summary.inspected).any(is_built_syntax)
    }

    fn knows_little(&self, call: &Call<'_>) -> bool {
        let Summary { is_recursive, size, ref inspected, .. } = *call.summary;
        let is_dynamic = |value: &ValueId| {
            self.values[self.view(*value)].is_dynamic()
                && self.here.facts.contents(*value).is_none()
        };
        let is_flat = |value: &ValueId| {
            is_dynamic(value) || matches!(self.values[*value].form, Form::Literal(_))
        };
        let opens_dynamic = call.operands.iter().zip(inspected).any(|it| *it.1 && is_dynamic(it.0));
        match call.operands {
            [] => false,
            all if all.iter().all(is_dynamic) => is_recursive || size > self.policy.small_function,
            all => {
                is_recursive
                    && opens_dynamic
                    && (all.iter().all(is_flat)
                        || size > self.policy.large_function && call.tree.is_none())
            }
        }
    }
}
