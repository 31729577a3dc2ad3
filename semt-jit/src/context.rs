//! What generated code finds through its pinned register, and the Rust that it calls.
//!
//! The `unsafe` code here relies on that code being right: it passes live
//! values, and hands over exactly the references that the low form says.

use std::cell::Cell;
use std::mem::{self, ManuallyDrop};

use semt_core::ir::Primitive;
use semt_lower::ir::{FAULTS, Mode};
use semt_runtime::internal::{Outcome, Ref, Run, Stop, Word, layout, tag};

use crate::code::{Code, Entry};

/// What `Helper::Deepen` gives if the routine did not start. No value is this word.
pub(crate) const REFUSED: u64 = Ref::unit(tag::ABSENT).bits();

/// One run. The code writes only to cells.
pub(crate) struct Context<'r> {
    free_lists: *const (),
    stack_limit: Cell<usize>,
    fuel: Option<&'r Cell<u64>>,
    /// What a helper gave, when it was called by a detour.
    result: Cell<u64>,
    /// What an unboxed routine gave, when it was called through a doorway.
    float: Cell<f64>,
    /// Room for `Code::most_operands` words, which whoever is called reads at once.
    operands: *const Cell<u64>,
    /// For each long literal its word, or 0 until it is first used.
    literals: *const Cell<u64>,
    run: Run<'r>,
    code: &'r Code,
}

/// Where a context has its fields.
pub(crate) mod offset {
    macro_rules! offsets {
        ($($name:ident $field:ident)*) => {
            $(pub(crate) const $name: i32 = std::mem::offset_of!(super::Context<'_>, $field) as i32;)*
        };
    }
    offsets!(FREE_LISTS free_lists STACK_LIMIT stack_limit FUEL fuel RESULT result FLOAT float OPERANDS operands LITERALS literals);
}

/// Hands a result to the code, which takes 0 for a failure.
fn give(outcome: Outcome) -> u64 {
    outcome.map_or(0, |word| ManuallyDrop::new(word).view().bits())
}

impl<'r> Context<'r> {
    /// Runs an entry on as many arguments as it takes.
    pub(crate) fn enter(
        code: &'r Code,
        entry: &Entry,
        run: Run<'r>,
        arguments: &[Ref<'r>],
    ) -> Outcome {
        assert_eq!(arguments.len(), entry.modes.len());
        let memory = vec![Cell::new(0); code.most_operands + code.literals.len()];
        let (operands, literals) = memory.split_at(code.most_operands);
        for ((operand, argument), mode) in operands.iter().zip(arguments).zip(&entry.modes) {
            operand.set(if *mode == Mode::Owned {
                give(Ok(argument.own()))
            } else {
                argument.bits()
            });
        }
        let context = Context {
            free_lists: run.free_lists(),
            stack_limit: run.native_stack_limit().into(),
            fuel: run.fuel(),
            result: Cell::default(),
            float: Cell::default(),
            operands: operands.as_ptr(),
            literals: literals.as_ptr(),
            run,
            code,
        };
        match context.pass_through(entry.way_in) {
            0 => Err(Stop),
            // SAFETY: an entry returns a word that it owns.
            word => Ok(unsafe { mem::transmute::<u64, Word>(word) }),
        }
    }

    /// Calls a routine, whose arguments are in `operands`.
    fn pass_through(&self, [doorway, routine]: [usize; 2]) -> u64 {
        type Doorway = unsafe extern "C" fn(&Context<'_>, *const u8) -> u64;
        // SAFETY: `Plan::way_in` pairs a routine with a doorway for its convention, which has this type.
        unsafe {
            mem::transmute::<*const u8, Doorway>(self.code.address(doorway))(
                self,
                self.code.address(routine),
            )
        }
    }

    /// The operands that the code has just stored, as `Ref`s or as borrowed `Word`s.
    fn operands<T>(&self, count: usize) -> &[T] {
        const { assert!(size_of::<T>() == 8) };
        // SAFETY: it has stored this many live values, and stores no others until the helper returns.
        unsafe { std::slice::from_raw_parts(self.operands.cast(), count) }
    }
}

macro_rules! helpers {
    ($($(#[$doc:meta])* $variant:ident => fn $name:ident($context:ident $(, $parameter:ident: $ty:ty)*) $body:block)*) => {
        /// A Rust function for the code. It takes the context and words, and gives a word.
        #[derive(Clone, Copy, PartialEq, Eq, Hash)]
        pub(crate) enum Helper { $($(#[$doc])* $variant),* }

        impl Helper {
            pub(crate) const ALL: &[Self] = &[$(Self::$variant),*];

            /// Without the context.
            pub(crate) fn arity(self) -> usize {
                match self { $(Self::$variant => <[&str]>::len(&[$(stringify!($parameter)),*])),* }
            }

            pub(crate) fn address(self) -> usize {
                match self { $(Self::$variant => ($name as *const ()).addr()),* }
            }
        }

        $(extern "C" fn $name($context: &Context<'_> $(, $parameter: $ty)*) -> u64 $body)*
    };
}

helpers! {
    Release => fn release(context, word: Word) {
        context.run.release(word);
        0
    }
    Keep => fn keep(context, word: Ref<'_>) {
        context.run.keep(word).bits()
    }
    Allocate => fn allocate(context, words: usize) {
        context.run.allocate(words).addr() as u64
    }
    BeforeStore => fn before_store(context, mutable: Ref<'_>, value: Ref<'_>) {
        context.run.before_store(mutable, value);
        0
    }
    Literal => fn literal(context, index: usize) {
        let word = context.run.literal(index).bits();
        // SAFETY: there is a cell for each literal, and `Run::literal` has checked the index.
        unsafe { (*context.literals.add(index)).set(word) };
        word
    }
    BoxFloat => fn box_float(_context, bits: u64) {
        give(Ok(Word::float(f64::from_bits(bits))))
    }
    UnboxFloat => fn unbox_float(_context, word: Ref<'_>) {
        word.as_float().unwrap_or(f64::NAN).to_bits()
    }
    EqualsBase => fn equals_base(_context, a: Ref<'_>, b: Ref<'_>) {
        a.equals_base(b).into()
    }
    /// By its position among all primitives. It only borrows the operands.
    Primitive => fn primitive(context, site: Ref<'_>, position: usize, count: usize) {
        give(context.run.apply(site.site(), Primitive::ALL[position], context.operands(count)))
    }
    Search => fn search(context, site: Ref<'_>, table: Ref<'_>, key: Ref<'_>) {
        give(context.run.search(site.site(), table, key))
    }
    RequireList => fn require_list(context, site: Ref<'_>, rest: Ref<'_>) {
        give(context.run.require_list(site.site(), rest).map(Ref::own))
    }
    Host => fn host(context, site: Ref<'_>, position: usize, count: usize) {
        let (name, result, function) = &context.code.externs[position];
        give(context.run.call_any_host(site.site(), name, *result, *function, context.operands(count)))
    }
    /// Gives whether the run may go on.
    Tick => fn tick(context) {
        context.run.tick().into()
    }
    /// Calls a routine with more stack, and gives what its doorway does.
    Deepen => fn deepen(context, doorway: usize, routine: usize) {
        let (run, mut result) = (context.run, REFUSED);
        let _ = run.deepen(|| {
            context.stack_limit.set(run.native_stack_limit());
            result = context.pass_through([doorway, routine]);
            Err(Stop)
        });
        context.stack_limit.set(run.native_stack_limit());
        result
    }
    Fault => fn fault(context, site: Ref<'_>, position: usize, value: Ref<'_>) {
        give(Err(context.run.fault(site.site(), FAULTS[position], value)))
    }
    Error => fn error(context, site: Ref<'_>, position: usize) {
        give(Err(context.run.error(site.site(), &context.code.messages[position])))
    }
    /// Ends the process.
    Overflow => fn overflow(_context) {
        layout::count_overflowed()
    }
    Unreachable => fn unreachable(context) {
        give(Err(context.run.unreachable()))
    }
}
