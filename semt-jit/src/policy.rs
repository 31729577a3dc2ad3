//! Every number and every switch of the compiler. None affects what a program computes.
//!
//! Thresholds count work and never time, so the same runs always take the same steps.

bitflags::bitflags! {
    /// The mechanisms that can be switched off, to test or measure the others without them.
    #[derive(Clone, Copy, Debug, PartialEq, Eq)]
    pub struct Mechanisms: u32 {
        /// Without it, everything stays in tier 0.
        const SPECIALISING = 1;
        /// Without it, residual code stays in tier 1.
        const NATIVE = 1 << 1;
        /// Records, closures and small mutable values are made only when the run needs them.
        const VIRTUALS = 1 << 2;
        /// Syntax that the evaluator builds counts as syntax too.
        const INTERNING = 1 << 3;
        /// Closures and mutable values of the run can be constants of the code.
        const PROMOTION = 1 << 4;
        /// Types remember the constant parts of records.
        const SKELETONS = 1 << 5;
        /// What a constant box or table holds is a constant, until it is overwritten.
        const FOLDING = 1 << 6;
        /// Small functions of the object program are inlined.
        const INLINING = 1 << 7;
        /// Paths meet again after they have branched.
        const JOINS = 1 << 8;
        /// Short lists are passed and returned as their items.
        const LISTS = 1 << 9;
        /// Integers of 64 bits are unboxed, and a mask makes a machine operation of a product.
        const WIDE = 1 << 10;
        /// Program counters are found, and join the keys of calls.
        const SELECTORS = 1 << 11;
        /// A running loop takes its frames along, and what only they hold becomes virtual again.
        const TAKING_IN = 1 << 12;
    }
}

impl Mechanisms {
    /// What the command calls each one.
    pub fn names() -> impl Iterator<Item = (String, Self)> {
        Self::all().iter_names().map(|(name, it)| (name.to_lowercase().replace('_', "-"), it))
    }
}

/// How eagerly to compile, and where to stop.
#[derive(Clone, Debug)]
pub struct Policy {
    /// The mechanisms that are on.
    pub mechanisms: Mechanisms,
    /// Whether each trace and each Cranelift function is verified.
    pub verifies: bool,
    /// Whether each trace is printed on standard error when it is compiled to native code.
    pub dumps: bool,
    /// Whether the time in each tier is measured, for the report.
    pub measures_time: bool,
    /// If it is not 0, one in this many guards of tier 1 leaves for tier 0 although it holds, and
    /// one in this many polls discards code. Only tests set it.
    pub sabotage: u32,

    /// A function or a loop of the object program is hot after this many calls or rounds.
    pub hot: u32,
    /// Any other call with syntax is hot after this many, so that what surrounds it comes first.
    pub hot_fragment: u32,
    /// Helpers start to count after this many calls in which tier 0 has met no cold syntax.
    pub idle_calls: u32,
    /// A program counter is believed after this many fetches.
    pub least_fetches: u32,
    /// A larger integer is no program counter.
    pub largest_selector: i64,
    /// Syntax may be rewritten this many times over. Deeper structures are data.
    pub generations: u8,
    /// A rewritten term may have this many records that are not yet syntax.
    pub largest_rewrite: usize,
    /// An evaluator that builds more terms than this substitutes, so its terms are data.
    pub most_rewrites: usize,

    /// A function of the object program is inlined if its syntax has at most this many nodes.
    pub inlined_weight: usize,
    /// It is inlined within at most this many others.
    pub inlined_depth: usize,
    /// Nothing more is inlined into a region of this many instructions.
    pub inlining_size: usize,
    /// Large syntax that is reached at this many places of a region is a function, and is called.
    pub most_copies: usize,
    /// A call site inlines its first few callees only.
    pub inlined_callees: u32,
    /// A call site with more callees than this lets tier 0 find each one.
    pub most_callees: u32,
    /// A place that has seen more different terms or indices than this treats them as data.
    pub most_promotions: u32,
    /// After this many failed guards at one place, tier 0 takes over there.
    pub most_retries: u32,
    /// A helper unfolds this many times while it searches for a name or tests nothing.
    pub unfoldings: u32,
    /// It unfolds this many times while its lists shrink.
    pub list_unfoldings: u32,
    /// At most this many helpers are unfolded between two calls with syntax, which bounds the work of a step.
    pub most_helpers: u32,
    /// Inlining stops after this many steps of the specialiser on one path. Macros and virtual
    /// closures get ten times as many, and a region fifty times.
    pub steps: u64,
    /// The specialiser keeps at most this many frames.
    pub most_frames: usize,
    /// It looks this far back through a frame's tail calls for a loop.
    pub history: usize,
    /// A trace of this many instructions ends at its next call.
    pub longest_trace: usize,
    /// Paths meet after this many failed guards, even where no syntax tells them to.
    pub deepest_tree: u32,
    /// A record with a table is made a constant if it has this many holders, as a class has.
    pub landmark_references: usize,
    /// A place does that for this many records.
    pub landmarks: u32,
    /// A version has at most this many virtual objects, since each guard copies them.
    pub most_objects: usize,
    /// A vector of at most this many cells can be virtual.
    pub longest_virtual_vector: usize,
    /// A place guesses this many sizes for the vectors that it makes.
    pub vector_sizes: u32,
    /// A list of at most this many items is passed as separate operands.
    pub longest_operand_list: usize,
    /// A skeleton describes at most this many records.
    pub largest_skeleton: usize,
    /// A place has at most this many versions, which differ in where they hold floats.
    pub most_versions: usize,
    /// A version that has widened this many times forgets all but syntax.
    pub most_widenings: u32,
    /// After this many invalidations only code is folded, and after four times as many nothing.
    pub most_invalidations: u32,

    /// A region is compiled once tier 1 has run this many times its size, and half as many more
    /// for each earlier compilation.
    pub heat: u64,
    /// A path that has been taken fewer times stays in tier 1.
    pub rare: u32,
    /// An exit from native code costs as much as this many instructions of tier 1.
    pub exit_cost: u64,
    /// An exit of outdated code that is taken this often is compiled by itself.
    pub hot_exit: u32,
    /// Cranelift takes more than linear time on a function of more instructions.
    pub largest_unit: usize,

    /// All code is discarded once it and its snapshots take this many bytes.
    pub code_bytes: usize,
    /// Tier 0 forgets its counts once it has this many.
    pub most_counters: usize,
    /// A run whose heap has grown by this much checks whether constants keep it alive.
    pub hoard_bytes: usize,
    /// Promotion goes on in the next run if this one took this many steps for each instruction
    /// that was made. Code with a run's values in it ends with that run.
    pub worthwhile_steps: u64,
}

impl Default for Policy {
    fn default() -> Self {
        Self {
            mechanisms: Mechanisms::all(),
            verifies: cfg!(debug_assertions),
            dumps: false,
            measures_time: false,
            sabotage: 0,
            hot: 10,
            hot_fragment: 200,
            idle_calls: 2000,
            least_fetches: 8,
            largest_selector: 20_000,
            generations: 100,
            largest_rewrite: 64,
            most_rewrites: 50_000,
            inlined_weight: 60,
            inlined_depth: 4,
            inlining_size: 1500,
            most_copies: 4,
            inlined_callees: 3,
            most_callees: 100,
            most_promotions: 24,
            most_retries: 200,
            unfoldings: 64,
            list_unfoldings: 400,
            most_helpers: 800,
            steps: 10_000,
            most_frames: 200,
            history: 400,
            longest_trace: 1500,
            deepest_tree: 6,
            landmark_references: 8,
            landmarks: 2,

            most_objects: 300,
            longest_virtual_vector: 48,
            vector_sizes: 2,
            longest_operand_list: 8,
            largest_skeleton: 200,
            most_versions: 3,
            most_widenings: 12,
            most_invalidations: 64,
            heat: 500,
            rare: 3,
            exit_cost: 30,
            hot_exit: 5000,
            largest_unit: 10_000,
            code_bytes: 96 << 20,
            most_counters: 1 << 20,
            hoard_bytes: 40 << 20,
            worthwhile_steps: 5000,
        }
    }
}

impl Policy {
    /// Everything is hot at once and is verified, so that short tests reach every tier.
    pub fn eager() -> Self {
        Self {
            verifies: true,
            hot: 1,
            hot_fragment: 1,
            idle_calls: 0,
            least_fetches: 1,
            heat: 0,
            rare: 0,
            hot_exit: 1,
            ..Self::default()
        }
    }

    pub(crate) fn uses(&self, mechanism: Mechanisms) -> bool {
        self.mechanisms.contains(mechanism)
    }
}

/// Takes one from what is left of a bound, and says whether there was one to take.
pub(crate) fn spend(room: &mut usize) -> bool {
    room.checked_sub(1).inspect(|&left| *room = left).is_some()
}
