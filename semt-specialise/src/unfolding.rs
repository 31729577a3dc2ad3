//! Chooses the context in which a call goes on.
//!
//! | A call of | Goes to |
//! |---|---|
//! | A closure that can recurse | The one copy for that closure |
//! | A recursive function that takes syntax apart, or has a `try` | The copy for that syntax or name |
//! | A function that is already running | A further copy while its operands shrink, or else a loop |
//! | A large or recursive function, on values that nothing is known of | The copy that all such calls share |
//! | Any other function | A copy for that call |

use semt_core::ir::*;

use super::contexts::{Context, ContextId, Descent, Origin};
use super::habits::Habits;
use super::pieces::Subject;
use super::places::Place;
use super::roles::Role;
use super::shape::{Form, Mark, Shape};
use super::specialiser::{Next, Specialiser};

/// A function with more commands is not copied for operands that nothing is known of.
const SMALL: usize = 16;
/// One with more is not copied to take a hole apart, whatever its other operands are.
const LARGE: usize = 80;

/// A call, and what is known of its operands.
struct Call<'c> {
    site: Label,
    habits: &'c Habits<'c>,
    /// With the closure last, if one is called.
    operands: &'c [Shape],
    is_tail: bool,
    syntax: Mark,
    /// The same, and the names and indices too.
    mark: Mark,
    /// The first tree of syntax among them.
    tree: Option<Shape>,
    /// The first name among them.
    name: Option<Shape>,
    /// Whether the function takes a tree apart, or counts its way into one.
    walks: bool,
}

impl<'p> Specialiser<'p> {
    pub(super) fn unfold(
        &mut self,
        site: Label,
        function: Label,
        closure: Option<Shape>,
        mut operands: Vec<Shape>,
        is_tail: bool,
    ) -> Next<'p> {
        let habits = &self.evaluator.habits[&function];
        let captured = closure.map(|closure| self.shapes.fields(closure)).unwrap_or_default();
        let parameters = habits.function.parameters.iter().map(|parameter| parameter.var);
        let captured = habits.captures.iter().copied().zip(captured.iter().copied());
        self.here.bindings.clear();
        parameters
            .zip(operands.iter().copied())
            .chain(captured)
            .for_each(|(var, it)| self.bind(var, it));

        // A list that is known to its end is no reason to build one that is not.
        let lists = operands.iter().map(|&it| self.known_length(it).is_some());
        let lists = lists.enumerate().filter(|it| it.1).fold(Mark::NONE, Mark::with);
        operands.extend(closure);
        let call = self.describe(site, habits, &operands, is_tail);
        let start = Place::Run(habits.function.body.code());
        match closure.map(|closure| (self.shapes[closure].form, self.shapes[closure].identity())) {
            Some((Form::Closure(_, Some(home)), identity)) if habits.is_cyclic => {
                let (mark, subject) = (call.mark.and(identity), Subject::Closure(identity));
                let context = self.context(&call, Origin::Closure(home), habits.is_recursive);
                self.here.context =
                    self.contexts.enter(Context { mark, subject, family: None, ..context });
                if habits.is_recursive { self.jump(start, lists) } else { Next::At(start) }
            }
            _ => {
                self.here.context = self.choose(&call);
                match self.contexts[self.here.context].is_memoised {
                    true => self.jump(start, lists),
                    false => Next::At(start),
                }
            }
        }
    }

    fn describe<'c>(
        &self,
        site: Label,
        habits: &'c Habits<'c>,
        operands: &'c [Shape],
        is_tail: bool,
    ) -> Call<'c> {
        let role =
            |position: usize| self.evaluator.roles.of(habits.function.parameters[position].var);
        let given = || operands.iter().copied().enumerate().take(habits.inspected.len());
        let is_syntax = |(position, shape): (usize, Shape)| {
            role(position) == Role::Syntax
                || habits.inspected[position] && self.shapes[shape].is_tree()
        };
        let syntax = self.syntax_among(given().map(|it| (is_syntax(it), it.1)));
        let trees = || given().filter(|&it| is_syntax(it) && self.shapes[it.1].is_tree());
        let tallest = trees().map(|it| self.shapes[it.1].height as usize).max();
        let is_index = |&(position, shape): &(usize, Shape)| {
            habits.indices[position]
                && self.shapes.as_index(shape).is_some_and(|it| Some(it) <= tallest)
        };
        let is_name = |&(position, shape): &(usize, Shape)| {
            role(position) == Role::Name && self.shapes[shape].is_fixed
        };
        let mark = given().filter(|it| is_index(it) || is_name(it)).fold(syntax, Mark::with);
        let walked = trees().find(|it| habits.inspected[it.0]);
        let walks = walked.is_some() || given().any(|it| is_index(&it));
        Call {
            site,
            habits,
            operands,
            is_tail,
            syntax,
            mark,
            tree: walked.or(trees().next()).map(|it| it.1),
            name: given().find(is_name).map(|it| it.1),
            walks,
        }
    }

    fn choose(&mut self, call: &Call<'_>) -> ContextId {
        let Habits { function, is_recursive, is_cyclic, .. } = *call.habits;
        let here = self.here.context;
        let mut outwards =
            self.contexts.outwards(here).filter(|_| is_cyclic && !(is_recursive && call.walks));
        let running = outwards.find(|&id| {
            self.work += 1;
            self.contexts[id].function == Some(function.label)
        });
        drop(outwards);
        let own = self.context(
            call,
            Origin::Call(here, call.site),
            is_recursive && self.has_control(call),
        );
        let is_other_syntax =
            running.is_some_and(|id| self.contexts[id].mark != call.mark) && call.tree.is_some();
        if is_recursive && (call.walks || self.catches(call)) || is_other_syntax {
            return self.contexts.enter(Context {
                origin: Origin::Syntax(own.family),
                is_memoised: is_recursive,
                depth: 0,
                ..own
            });
        }
        let is_deep = own.depth > self.effort.depth;
        let Some(running) = running.filter(|_| !is_deep) else {
            return if is_deep || self.knows_little(call) {
                self.shared(call)
            } else {
                self.contexts.enter(own)
            };
        };
        let outer = &self.contexts[running];
        let descent = outer.descent.then(&own.descent).filter(|it| it.rounds <= self.effort.rounds);
        match descent.filter(|_| !self.knows_little(call)) {
            // Nothing can tell this round from the last, which left no code.
            Some(descent)
                if running == here
                    && call.is_tail
                    && !own.is_memoised
                    && !outer.is_memoised
                    && outer.descent.piece == descent.piece =>
            {
                self.contexts[here].descent = descent;
                here
            }
            Some(descent) => self.contexts.enter(Context { descent, ..own }),
            None if !is_recursive => {
                let home = Some(self.contexts.home(running));
                self.contexts.enter(Context { home, ..own })
            }
            None if outer.is_memoised
                && (outer.mark == call.mark || outer.origin == Origin::Shared) =>
            {
                running
            }
            None if own.is_memoised && !self.is_unfolded_loop(running) => self.contexts.enter(own),
            None => self.shared(call),
        }
    }

    /// A call that began inside the function's `try` would have to return what is raised.
    fn catches(&self, call: &Call<'_>) -> bool {
        call.mark != Mark::NONE && self.evaluator.catchers.contains(&call.habits.function.label)
    }

    fn is_unfolded_loop(&self, id: ContextId) -> bool {
        self.contexts[id].is_memoised && matches!(self.contexts[id].origin, Origin::Call(..))
    }

    fn context(&self, call: &Call<'_>, origin: Origin, is_memoised: bool) -> Context {
        let outer = &self.contexts[self.here.context];
        let component = outer.function.map(|it| self.evaluator.habits[&it].component);
        let is_kin = component == Some(call.habits.component);
        let heights = call.operands.iter().map(|&it| self.shapes[it].height);
        Context {
            origin,
            function: Some(call.habits.function.label),
            mark: call.mark,
            family: if is_kin { outer.family } else { Some((self.here.context, call.site)) },
            subject: match call.tree.map(|tree| self.shapes[tree].form) {
                Some(Form::Record(record)) if record != RecordId::CONS => Subject::Syntax(record),
                Some(_) => Subject::Nothing,
                None => {
                    call.name.filter(|_| self.catches(call)).map_or(Subject::Nothing, Subject::Name)
                }
            },
            is_memoised,
            depth: match origin {
                Origin::Call(outer, _) | Origin::Closure(outer) => self.contexts[outer].depth + 1,
                Origin::Syntax(_) | Origin::Shared => 0,
            },
            descent: Descent::new(heights, self.here.piece),
            home: None,
        }
    }

    /// Specialised code gets a shared copy for each name, and for each length of its lists, which then
    /// need not be built.
    fn shared(&mut self, call: &Call<'_>) -> ContextId {
        let outermost =
            self.contexts.outwards(self.here.context).last().map(|id| &self.contexts[id]);
        let is_generic =
            outermost.is_some_and(|it| it.origin == Origin::Shared && it.function.is_some());
        let lengths =
            call.operands.iter().filter_map(|&it| self.known_length(it)).filter(|_| !is_generic);
        let mark = lengths.fold(call.syntax, Mark::with);
        let mark = call.name.iter().filter(|_| !is_generic).fold(mark, Mark::with);
        let context = self.context(call, Origin::Shared, true);
        self.contexts.enter(Context { mark, family: None, subject: Subject::Nothing, ..context })
    }

    /// Whether a loop here would lose what says what runs next, if it were shared.
    fn has_control(&self, call: &Call<'_>) -> bool {
        let is_built_syntax = |(&shape, &is_inspected): (&Shape, &bool)| {
            is_inspected && self.shapes[shape].is_closed() && self.shapes[shape].height > 1
        };
        call.tree.is_some()
            || call.operands.iter().any(|&it| self.shapes[it].is_control())
            || call.operands.iter().zip(&call.habits.inspected).any(is_built_syntax)
    }

    fn knows_little(&self, call: &Call<'_>) -> bool {
        let Habits { is_recursive, size, ref inspected, .. } = *call.habits;
        let is_unknown = |shape: &Shape| {
            self.shapes[self.view(*shape)].is_hole()
                && self.here.knowledge.contents(*shape).is_none()
        };
        let is_flat = |shape: &Shape| {
            is_unknown(shape) || matches!(self.shapes[*shape].form, Form::Literal(_))
        };
        let opens_hole = call.operands.iter().zip(inspected).any(|it| *it.1 && is_unknown(it.0));
        match call.operands {
            [] => false,
            all if all.iter().all(is_unknown) => is_recursive || size > SMALL,
            all => {
                is_recursive
                    && opens_hole
                    && (all.iter().all(is_flat) || size > LARGE && call.tree.is_none())
            }
        }
    }
}
