//! Every number that the specialiser is tuned by, and what it does when a limit is reached.
//!
//! No number here affects what a residual program computes. They trade its quality against the time
//! and memory that it takes to make, so tests shrink them to reach each [`Fallback`] with small inputs.

use std::cell::Cell;

/// Declares each number once, with its released value and the value that tests shrink it to.
macro_rules! policy {
    ($($(#[$reason:meta])* $name:ident: $ty:ty = $released:expr, shrunk $shrunk:expr;)*) => {
        /// The limits and thresholds of the specialiser. Users get the default.
        #[derive(Clone, Debug, PartialEq, Eq)]
        pub struct Policy {
            $($(#[$reason])* pub $name: $ty,)*
        }

        impl Default for Policy {
            fn default() -> Self {
                Self { $($name: $released,)* }
            }
        }

        impl Policy {
            /// Makes a policy for tests, with each field shrunk for which `shrinks` accepts the name.
            pub fn shrunken(mut shrinks: impl FnMut(&'static str) -> bool) -> Self {
                Self { $($name: if shrinks(stringify!($name)) { $shrunk } else { $released },)* }
            }
        }
    };
}

policy! {
    // The budgets of an attempt. Most grow with the *scale* of the job, which is the number of nodes
    // in the static arguments plus the number of commands in the evaluator.

    /// Any attempt may do this much work, so that a small program can unfold long helpers. One unit
    /// of work is about one command of the evaluator.
    base_work: usize = 1_000_000, shrunk 500;
    /// An attempt may do this much more work for each unit of scale, which lets a node be
    /// specialised again several times as versions widen.
    work_per_node: usize = 1000, shrunk 10;
    /// No attempt does more work than this, however large the job, since its memory grows with its work.
    most_work: usize = 60_000_000, shrunk 3000;
    /// Any residual program may have this many basic blocks and instructions.
    base_size: usize = 5000, shrunk 10;
    /// A residual program may be this much larger for each unit of scale. Beyond that, code is
    /// being duplicated and not compiled.
    size_per_node: usize = 50, shrunk 0;
    /// The flow analysis of any residual program may do this much work. It has a budget because it
    /// is worse than linear where many closures meet.
    base_analysis: usize = 10_000_000, shrunk 100;
    /// The flow analysis may do this much more work for each basic block and instruction.
    analysis_per_instruction: usize = 200, shrunk 0;

    // What operations cost, in units of work.

    /// A jump costs this much. It keeps a state and usually makes a version, so charging for it
    /// bounds the memory of an attempt too.
    work_per_jump: usize = 40, shrunk 1;
    /// One unit pays for passing this many bindings in the search for a variable.
    bindings_per_work: usize = 64, shrunk 1;
    /// One unit pays for passing this many items of a static list.
    items_per_work: usize = 16, shrunk 1;
    /// One unit pays for comparing this many fields with their patterns.
    fields_per_work: usize = 4, shrunk 1;
    /// One unit pays for copying this many path facts at a fork.
    facts_per_work: usize = 16, shrunk 1;

    // Binding times.

    /// A term that the static arguments share is compiled for each of its occurrences, until this
    /// many nodes are copies. Sharing can make the tree exponentially larger than the value.
    copied_nodes: usize = 1 << 12, shrunk 0;
    /// A recursion is taken to search a list, and not to interpret, if its patterns name at most
    /// this many kinds of record. That allows for the cell, an entry and its key.
    records_in_search: usize = 3, shrunk 0;

    // Unfolding.

    /// Calls are unfolded this deep, which lets a lookup pass thousands of bindings. A deeper call
    /// goes to a shared copy of its function.
    depth: usize = 4096, shrunk 1;
    /// A loop is unrolled for this many rounds. No limit is needed at first, since each round must
    /// shrink an operand.
    rounds: usize = usize::MAX, shrunk 1;
    /// A function with more commands than this is not copied for operands that are all dynamic,
    /// where a copy would save only the call.
    small_function: usize = 16, shrunk 0;
    /// A recursive function with more commands than this is not copied to take a dynamic value
    /// apart, since every one of its branches would be copied.
    large_function: usize = 80, shrunk 0;
    /// Lists that are shorter than this are told apart by their lengths, so that the operands of an
    /// object-level call need no list.
    operand_list: usize = 16, shrunk 0;
    /// A constant that is no higher than this is plain data: it is built where it is needed, and
    /// merged field by field. A higher one is treated as syntax.
    flat_constant: u32 = 1, shrunk 0;

    // Joins.

    /// A program point has this many live versions in one context, for environments that bind
    /// different names. Further states widen the last version.
    versions: usize = 6, shrunk 1;
    /// A program point keeps this many times as many versions if dormant ones are counted, which
    /// remember how they had to widen.
    dormant_factor: usize = 2, shrunk 1;
    /// Each key pays for erasing this many versions at once. Past that, widened versions wait until
    /// all others are done and are erased together, which keeps the work near linear.
    erasures_per_key: usize = 3, shrunk 0;
    /// After this many dynamic tests, the paths that have missed a branch meet before they try the
    /// next. Otherwise nested patterns would multiply them.
    forks: usize = 8, shrunk 0;
    /// A path keeps this many of its newest facts at a join, so that they stay cheap to copy.
    facts: usize = 24, shrunk 1;
    /// A path remembers this many parts of the value that it has just materialised, and does not
    /// build them again. More would crowd out its other facts.
    remembered_parts: usize = 8, shrunk 0;

    // Mutable values and records.

    /// A path keeps this many virtual objects at a join, where each may cost parameters.
    virtual_objects: usize = 96, shrunk 1;
    /// A path with too many virtual objects keeps this percentage of the limit, so that it does not
    /// have to look for more room at the very next join.
    percent_kept_virtual: usize = 75, shrunk 0;
    /// A virtual vector has at most this many cells, which is enough for a file of registers.
    vector_cells: usize = 48, shrunk 1;
    /// A virtual table has at most this many keys, since each value may become a parameter.
    table_keys: usize = 64, shrunk 1;
    /// A virtual table that holds only constants, such as procedures, costs no parameters and has
    /// at most this many keys.
    constant_table_keys: usize = 1024, shrunk 1;
    /// A path makes assumptions about this many materialised objects, which it searches one by one.
    assumed_objects: usize = 64, shrunk 0;
    /// An attempt speculates until its assumptions have been invalidated this many times, since
    /// each invalidation starts it afresh.
    invalidations: usize = 3, shrunk 1;
    /// Records that hold syntax get a constructor for each term, unless this is false.
    specialises_constructors: bool = true, shrunk false;

    // The modest attempt, which follows one that has exceeded a budget.

    /// The modest attempt unfolds calls this deep, which covers only the helpers of one branch.
    modest_depth: usize = 4, shrunk 0;
    /// The modest attempt unrolls a loop for this many rounds, which covers a usual scope.
    modest_rounds: usize = 64, shrunk 0;

    // The residual program.

    /// Dead code elimination and jump threading take turns this many times. Each exposes work for
    /// the other, and two rounds leave little.
    cleaning_rounds: usize = 2, shrunk 0;
    /// Code that would nest deeper than this starts a new function, which keeps it within the
    /// reader's limit. Each call counts, since CPS nests what follows it.
    nesting: usize = 100, shrunk 2;
    /// A term that would nest deeper than this keeps its `let`, so that people can read it.
    term_depth: usize = 12, shrunk 1;
    /// A name from the object program is cut to this many characters.
    name_length: usize = 32, shrunk 1;
    /// A fault shows a record that is at most this high. A higher one is shown by its name, since
    /// it would take much code to build just for the message.
    culprit_height: u32 = 3, shrunk 0;
    /// The guard looks at this many parts of a result, and then runs the evaluator to be safe. A
    /// result that shares its parts may have 2^60 of them.
    guarded_parts: i64 = 1_000_000, shrunk 1;
}

impl Policy {
    /// Gives the policy of the second attempt, which leaves helpers and mutable values to run time.
    pub(crate) fn modest(&self) -> Self {
        Self {
            depth: self.modest_depth,
            rounds: self.modest_rounds,
            versions: 1,
            virtual_objects: 0,
            invalidations: 0,
            specialises_constructors: false,
            ..self.clone()
        }
    }

    pub(crate) fn work(&self, scale: usize) -> usize {
        (self.base_work + self.work_per_node * scale).min(self.most_work)
    }

    pub(crate) fn size(&self, scale: usize) -> usize {
        self.base_size + self.size_per_node * scale
    }

    pub(crate) fn analysis(&self, size: usize) -> usize {
        self.base_analysis + self.analysis_per_instruction * size
    }
}

/// Declares [`Fallback`] together with the list of its variants.
macro_rules! fallbacks {
    ($($(#[$meaning:meta])* $name:ident,)*) => {
        /// A way in which the specialiser settles for less.
        #[derive(Clone, Copy, Debug, PartialEq, Eq)]
        pub enum Fallback {
            $($(#[$meaning])* $name,)*
        }

        impl Fallback {
            /// Every fallback is listed here, so that a test can demand a case for each.
            pub const ALL: &[Self] = &[$(Self::$name),*];
        }
    };
}

fallbacks! {
    /// An attempt ran out of work.
    OutOfWork,
    /// An attempt made too large a program.
    TooLarge,
    /// The flow analysis of a residual program ran out of work.
    TooCostlyToAnalyse,
    /// The result is that of the modest attempt.
    ModestAttempt,
    /// The result is the evaluator itself, applied to the arguments.
    Evaluator,
    /// An attempt started afresh because its code can write what it had assumed.
    Invalidation,
    /// An attempt gave up speculating after too many invalidations.
    NoSpeculation,
    /// The residual program checks its result for specialised constructors.
    Guard,
    /// An attempt started afresh without the specialised constructors that can escape.
    PlainConstructors,
    /// Occurrences of a shared term of the static arguments share their code.
    SharedSyntax,
    /// A call was too deep to unfold.
    DeepCall,
    /// A loop had too many rounds to unroll.
    LongLoop,
    /// A state widened a version that did not suit it, because there were too many.
    MergedVersions,
    /// A widened version had to wait for its erasure.
    DeferredErasure,
    /// Paths met in the middle of a match.
    EarlyJoin,
    /// A path forgot its oldest facts.
    ForgottenFacts,
    /// A virtual object was materialised because there were too many.
    CrowdedObjects,
    /// A vector was too long to be virtual.
    LongVector,
    /// A table had too many keys to stay virtual.
    LargeTable,
    /// Nothing was assumed of an object, because too much was assumed already.
    UnassumedObject,
    /// Deeply nested code became a function of its own.
    SplitFunction,
    /// A deep term kept its `let`.
    NamedTerm,
}

/// The fallbacks that any attempt of one job has taken.
#[derive(Default)]
pub(crate) struct Fallbacks(Cell<u32>);

impl Fallbacks {
    pub(crate) fn take(&self, fallback: Fallback) {
        self.take_if(true, fallback);
    }

    /// Records the fallback if `is_due`, and gives `is_due` back so that it can stand in a condition.
    pub(crate) fn take_if(&self, is_due: bool, fallback: Fallback) -> bool {
        self.0.update(|taken| taken | u32::from(is_due) << fallback as u32);
        is_due
    }

    pub(crate) fn taken(&self) -> Vec<Fallback> {
        Fallback::ALL.iter().copied().filter(|&it| self.0.get() >> it as u32 & 1 == 1).collect()
    }
}
