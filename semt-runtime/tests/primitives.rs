//! Tries each claim of the table of primitives on the primitives themselves, with random operands.

use std::sync::Arc;

use fastrand::Rng;
use semt_runtime::internal::{
    Base, Effect, Engine, Gives, Primitive, Ref, Run, Schema, Shape, Site, Totality, Wanted, Word,
    tag,
};
use semt_runtime::{Error, ErrorKind, Options};

const CALLS: u64 = 400;

/// Draws values, and looks inside them.
struct Lab<'r> {
    run: Run<'r>,
    rng: Rng,
}

impl Lab<'_> {
    fn apply(&self, primitive: Primitive, operands: &[&Word]) -> Result<Word, Error> {
        let operands = Vec::from_iter(operands.iter().map(|word| word.view()));
        self.run.apply(0, primitive, &operands).map_err(|stop| self.run.recover(stop))
    }

    fn must(&self, primitive: Primitive, operands: &[&Word]) -> Word {
        self.apply(primitive, operands).unwrap()
    }

    fn pick<T: Copy>(&mut self, all: &[T]) -> T {
        all[self.rng.usize(..all.len())]
    }

    fn of_base(&mut self, base: Base) -> Word {
        match base {
            Base::Integer if self.rng.u8(..4) > 0 => integer(self.rng.i128(-1..4)),
            Base::Integer => integer(self.pick(&[1 << 62, -(1 << 62), 1 << 64, -(1 << 100)])),
            Base::String => Word::string(self.pick(&["", "a", "12", "λx", "longer than a word"])),
            Base::Boolean => Ref::boolean(self.rng.bool()).own(),
            Base::Float => {
                Word::float(self.pick(&[0.0, -0.0, 2.0, -1.5, 1e300, f64::INFINITY, f64::NAN]))
            }
            Base::Void => self.must(Primitive::MakeVoid, &[]),
            Base::Box | Base::Vector | Base::Hash | Base::Bytes => {
                let mutable = match base {
                    Base::Bytes => self.must(Primitive::MakeBytes, &[&integer(4), &integer(0)]),
                    Base::Box => self.must(Primitive::MakeBox, &[&integer(0)]),
                    Base::Vector => self.must(Primitive::MakeVector, &[&integer(3), &integer(0)]),
                    _ => self.must(Primitive::MakeHash, &[]),
                };
                self.scramble(&mutable);
                mutable
            }
        }
    }

    /// A value that is equal to no other, so that it can be followed through a call.
    fn marker(&self) -> Word {
        self.run.record(tag::FIRST_SHAPE, [integer(0)]).unwrap()
    }

    fn list(&mut self) -> Word {
        let items = Vec::from_iter((0..self.rng.usize(..4)).map(|_| self.marker()));
        self.must(Primitive::List, &Vec::from_iter(&items))
    }

    fn draw(&mut self, wanted: Wanted, number: Base) -> Word {
        let admitted = Vec::from_iter(Base::ALL.iter().copied().filter(|&it| wanted.admits(it)));
        match wanted {
            Wanted::Number => self.of_base(number),
            Wanted::List => self.list(),
            _ if wanted.is_any() && self.rng.u8(..6) == 0 => self.list(),
            _ if wanted.is_any() && self.rng.u8(..4) == 0 => self.marker(),
            _ => {
                let base = self.pick(&admitted);
                self.of_base(base)
            }
        }
    }

    /// Operands for a call. One call in three has an operand that may be anything.
    fn operands(&mut self, primitive: Primitive) -> Vec<Word> {
        let count = if primitive.is_variadic() { self.rng.usize(..4) } else { primitive.arity() };
        let (number, odd) =
            (self.pick(&[Base::Integer, Base::Float]), self.rng.usize(..=3 * count));
        let wanted =
            |position| if position == odd { Wanted::Any } else { primitive.wanted(position) };
        (0..count).map(|position| self.draw(wanted(position), number)).collect()
    }

    /// Changes what a mutable value holds.
    fn scramble(&mut self, value: &Word) {
        for place in (0..3).map(integer) {
            let marker = self.marker();
            match base_of(value) {
                Some(Base::Box) => self.must(Primitive::SetBox, &[value, &marker]),
                Some(Base::Vector) => {
                    self.apply(Primitive::VectorSet, &[value, &place, &marker]).unwrap_or(marker)
                }
                Some(Base::Bytes) => {
                    let byte = integer(self.rng.i128(0..256));
                    self.apply(Primitive::BytesSet, &[value, &place, &byte]).unwrap_or(marker)
                }
                Some(Base::Hash) if self.rng.bool() => {
                    self.must(Primitive::HashSet, &[value, &place, &marker])
                }
                Some(Base::Hash) => self.must(Primitive::HashRemove, &[value, &place]),
                other => return assert!(!other.is_some_and(Base::is_mutable)),
            };
        }
    }

    /// What a mutable value holds. `keys` are tried beside those that `scramble` uses.
    fn contents(&self, value: &Word, keys: &[Word]) -> Vec<Word> {
        let places = (0..4).map(integer);
        match base_of(value) {
            Some(Base::Box) => vec![self.must(Primitive::Unbox, &[value])],
            Some(Base::Vector) => places
                .filter_map(|at| self.apply(Primitive::VectorRef, &[value, &at]).ok())
                .collect(),
            Some(Base::Bytes) => places
                .filter_map(|at| self.apply(Primitive::BytesRef, &[value, &at]).ok())
                .collect(),
            Some(Base::Hash) => {
                let absent = self.marker();
                let get = |key| self.apply(Primitive::HashRef, &[value, &key, &absent]).ok();
                let found = places.chain(keys.iter().map(Word::own)).filter_map(get);
                found.filter(|it| !same(it, &absent)).collect()
            }
            _ => Vec::new(),
        }
    }

    fn gives_as_declared(&self, primitive: Primitive, operands: &[Word], result: &Word) -> bool {
        let is_loose = |position: &usize| primitive.wanted(*position).is_any();
        let loose =
            Vec::from_iter((0..operands.len()).filter(is_loose).map(|it| operands[it].own()));
        let is_among = |all: &[Word], value: &Word| all.iter().any(|it| same(it, value));
        let is_list_of = |parts: [&[Word]; 2]| {
            is_list(result) && all_same(&items(result), parts.into_iter().flatten())
        };
        match primitive.gives() {
            Gives::OneOf(bases) => {
                base_of(result).is_some_and(|base| bases.contains(&base) && !base.is_mutable())
            }
            Gives::Number => base_of(result) == base_of(&operands[0]),
            Gives::BooleanOrLast => {
                base_of(result) == Some(Base::Boolean) || same(result, operands.last().unwrap())
            }
            Gives::New(Base::Bytes) => base_of(result) == Some(Base::Bytes),
            Gives::VectorOfItems => {
                base_of(result) == Some(Base::Vector)
                    && all_same(&self.contents(result, &[]), &items(&operands[0]))
            }
            Gives::Copy => {
                base_of(result) == base_of(&operands[0])
                    && all_same(&result.view().contents(), &operands[0].view().contents())
            }
            Gives::Contents => is_list_of([&self.contents(&operands[0], &[]), &[]]),
            Gives::Keys => {
                let entries = operands[0].view().contents();
                is_list(result) && all_same(&items(result), entries.iter().step_by(2))
            }
            Gives::New(base) => {
                base_of(result) == Some(base)
                    && self.contents(result, &[]).iter().all(|it| is_among(&loose, it))
            }
            Gives::Content => {
                is_among(&self.contents(&operands[0], operands), result) || is_among(&loose, result)
            }
            Gives::Item => is_among(&items(&operands[0]), result),
            Gives::Operands => is_list_of([operands, &[]]),
            Gives::Prepended => is_list_of([&operands[..1], &items(&operands[1])]),
            Gives::Appended => is_list_of([&items(&operands[0]), &items(&operands[1])]),
            Gives::Rearranged => {
                is_list(result) && items(result).iter().all(|it| is_among(&items(&operands[0]), it))
            }
            Gives::Nothing => false,
        }
    }

    /// Makes one call, and checks all that holds of every call.
    fn try_call(&mut self, primitive: Primitive, operands: &[Word], seen: &mut Seen) {
        let state =
            |lab: &Self| Vec::from_iter(operands.iter().map(|it| lab.contents(it, operands)));
        let call = |lab: &Self| lab.apply(primitive, &Vec::from_iter(operands));
        let (before, outcome, after) = (state(self), call(self), state(self));
        let changed = (0..operands.len()).filter(|&it| !all_same(&before[it], &after[it]));
        let changed = Vec::from_iter(changed);

        let result = match outcome {
            Err(error) if error.kind() == ErrorKind::MemoryLimit => return,
            Err(_) => {
                assert!(changed.is_empty(), "a call that failed has written");
                return seen.faults |= are_wanted(primitive, operands);
            }
            Ok(result) => result,
        };
        seen.returns = true;
        assert!(are_wanted(primitive, operands), "it took an operand that it does not want");
        assert!(self.gives_as_declared(primitive, operands, &result), "its result is undeclared");
        assert!(changed.iter().all(|&it| it == 0), "it wrote to another operand than its first");
        seen.writes |= !changed.is_empty();
        // Bytes hold no values, so nothing needs to follow what is put in them.
        if !changed.is_empty() && base_of(&operands[0]) != Some(Base::Bytes) {
            let stored = operands.last().filter(|_| primitive.stores());
            let source = primitive.operands().iter().position(|&it| it == Wanted::Source);
            let known =
                before[0].iter().chain(stored).chain(source.map_or(&[][..], |it| &before[it]));
            let is_explained = |it: &Word| known.clone().any(|old| same(old, it));
            assert!(
                after[0].iter().all(is_explained),
                "it stored what is neither `Stored` nor from a `Source`"
            );
        }

        let is_repeated = |lab: &Self| call(lab).is_ok_and(|again| alike(&again, &result));
        let is_fresh = !is_repeated(self);
        seen.allocates |= is_fresh;
        if !is_fresh {
            operands.iter().skip(1).for_each(|it| self.scramble(it));
            assert!(is_repeated(self), "it read another operand than its first");
            operands.iter().take(1).for_each(|it| self.scramble(it));
            seen.reads |= !is_repeated(self);
        }
    }
}

/// What some call of a primitive has done.
#[derive(Default)]
struct Seen {
    returns: bool,
    faults: bool,
    allocates: bool,
    reads: bool,
    writes: bool,
}

impl Seen {
    /// Fails unless the row says just what the calls have done.
    fn compare_with_row(&self, primitive: Primitive) {
        // That a copy reads its original is checked with its result.
        let allocates = matches!(primitive.effect(), Effect::Allocates | Effect::Copies);
        let claims = [
            ("a result other than `Nothing`", primitive.gives() != Gives::Nothing, self.returns),
            ("`Partial`", primitive.totality() == Totality::Partial, self.faults),
            ("`Allocates`", allocates, self.allocates),
            ("`Reads`", primitive.effect() == Effect::Reads, self.reads),
            ("`Writes`", primitive.effect() == Effect::Writes, self.writes),
        ];
        for (claim, is_declared, is_seen) in claims {
            let row = format!("the row of `{}` in `table.rs`", primitive.name());
            assert!(is_declared || !is_seen, "{row} must say {claim}, as a call has shown");
            assert!(
                is_seen || !is_declared,
                "{row} says {claim}, but none of {CALLS} calls bore that out"
            );
        }
    }
}

fn integer(n: i128) -> Word {
    Word::integer(n.into())
}

fn base_of(value: &Word) -> Option<Base> {
    Base::of_tag(value.view().tag())
}

fn is_list(value: &Word) -> bool {
    matches!(value.view().tag(), tag::NIL | tag::CONS)
}

fn items(list: &Word) -> Vec<Word> {
    let (mut items, mut rest) = (Vec::new(), list.view());
    while rest.is_record::<2>(tag::CONS) {
        items.push(rest.fields::<2>()[0].own());
        rest = rest.fields::<2>()[1];
    }
    items
}

fn same(a: &Word, b: &Word) -> bool {
    a.view().equals_base(b.view())
}

fn all_same<'a>(these: &[Word], those: impl IntoIterator<Item = &'a Word>) -> bool {
    let those = Vec::from_iter(those);
    these.len() == those.len() && these.iter().zip(those).all(|(a, b)| same(a, b))
}

/// Whether no program can tell the two apart.
fn alike(a: &Word, b: &Word) -> bool {
    same(a, b) || is_list(a) && is_list(b) && all_same(&items(a), &items(b))
}

fn are_wanted(primitive: Primitive, operands: &[Word]) -> bool {
    let wanted = || operands.iter().enumerate().map(|(at, it)| (primitive.wanted(at), it));
    let mut numbers = wanted().filter(|it| it.0 == Wanted::Number).map(|it| base_of(it.1));
    let first = numbers.next();
    numbers.all(|it| Some(it) == first)
        && wanted().all(|(wanted, operand)| match base_of(operand) {
            Some(base) => wanted.admits(base),
            None => wanted.is_any() || wanted == Wanted::List && is_list(operand),
        })
}

fn in_lab(test: impl Fn(&mut Lab<'_>)) {
    let marker = Shape::record("Marker", &[semt_runtime::internal::Type::Any]);
    let schema = &Arc::new(Schema::new(vec![marker], Vec::new(), true));
    let sites = &[Site::new(0, (0, 0), "")];
    let engine = Engine { schema, sites, literals: &[], stack_reserve: 0, has_host: false };
    let run_test = |run: Run<'_>, _: &[Ref<'_>]| {
        test(&mut Lab { run, rng: Rng::with_seed(0) });
        Ok(integer(0))
    };
    engine.run_main(&Options::default(), &[], &[], run_test).unwrap();
}

#[test]
fn each_primitive_does_what_its_row_says_and_no_more() {
    // The reader supplies the operand of `choose`, which is never anything but a count.
    for &primitive in Primitive::ALL.iter().filter(|&&it| it != Primitive::Choose) {
        println!("trying `{}`", primitive.name());
        in_lab(|lab| {
            let mut seen = Seen::default();
            for _ in 0..CALLS {
                let operands = lab.operands(primitive);
                lab.try_call(primitive, &operands, &mut seen);
            }
            seen.compare_with_row(primitive);
        });
    }
}

#[test]
fn rows_keep_the_conventions_that_the_compiler_relies_on() {
    for &primitive in Primitive::ALL {
        let (name, operands) = (primitive.name(), primitive.operands());
        let first = operands.first().and_then(|it| it.base());
        let touches_state =
            matches!(primitive.effect(), Effect::Reads | Effect::Copies | Effect::Writes);
        assert!(!touches_state || first.is_some_and(Base::is_mutable), "`{name}`");
        assert!(!operands.iter().rev().skip(1).any(|&it| it == Wanted::Stored), "`{name}`");
        assert_eq!(Primitive::ALL.iter().filter(|it| it.name() == name).count(), 1, "`{name}`");
    }
}
