//! The budgets of a run.

/// How much work and memory a run may use. Exceeding either ends it with an [`Error`](crate::Error).
///
/// ```
/// # use semt_runtime::Limits;
/// let limits = Limits::default().with_steps(1_000_000).with_memory(64 << 20);
/// assert_eq!(limits.steps(), Some(1_000_000));
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Limits {
    steps: Option<u64>,
    memory: usize,
}

impl Default for Limits {
    /// Any number of steps, and 2 GiB.
    fn default() -> Self {
        Self { steps: None, memory: 2 << 30 }
    }
}

impl Limits {
    /// Allows this many steps. A step is about one call; arithmetic on big integers costs more.
    #[must_use]
    pub fn with_steps(self, steps: u64) -> Self {
        Self { steps: Some(steps), ..self }
    }

    /// Allows the run to take this many bytes from the system, for values and stacks together.
    #[must_use]
    pub fn with_memory(self, bytes: usize) -> Self {
        Self { memory: bytes, ..self }
    }

    /// The step budget, if there is one.
    pub fn steps(&self) -> Option<u64> {
        self.steps
    }

    /// The memory budget in bytes.
    pub fn memory(&self) -> usize {
        self.memory
    }
}
