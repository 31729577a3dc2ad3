//! A machine, one transition at a time.

use std::fmt;
use std::sync::Arc;

use semt_core::Source;
use semt_views::notation::Notation;
use semt_views::stepping::{self as core, Presented};

use crate::{Error, ErrorKind, Limits, Options, Program, Value};

const SHOWN_LENGTH: usize = 60;

/// Runs a machine by the rules that `semt rules` prints. Needs the feature `stepping`.
///
/// It is an iterator, and each item is one transition.
///
/// ```
/// mod factorial {
///     semt::idl! {
///         (def fact (n) (match n (0 1) (_ (* n (fact (- n 1))))))
///         (def main ([Integer n]) (fact n))
///     }
/// }
/// let mut stepper = semt::Stepper::new(factorial::PROGRAM, [1.into()])?;
/// assert_eq!(stepper.next().unwrap().rule(), Some("main"));
/// assert_eq!(stepper.configuration().unwrap().to_string(), "fact⟨1, {Halt}⟩");
///
/// let rules: Vec<_> = stepper.by_ref().filter_map(|step| step.rule()).collect();
/// assert_eq!(rules, ["fact-else", "fact-0", "continue-Fact", "continue-Halt"]);
/// assert_eq!((stepper.steps(), stepper.outcome()), (5, Some(&Ok(1.into()))));
/// # Ok::<(), semt::Error>(())
/// ```
pub struct Stepper {
    presented: &'static Presented,
    notation: Option<Arc<Notation>>,
    inner: core::Stepper<'static>,
    options: Options,
    steps: u64,
}

impl Stepper {
    /// Starts the machine at `main`.
    ///
    /// # Errors
    /// If the arguments do not have the types of `main`'s parameters.
    pub fn new(
        program: Program,
        arguments: impl IntoIterator<Item = Value>,
    ) -> Result<Self, Error> {
        Self::start(Presented::of_compiled(program, false), &Vec::from_iter(arguments))
    }

    /// Starts the machine of `semt rules --compress` at `main`.
    ///
    /// # Errors
    /// If the arguments do not have the types of `main`'s parameters.
    pub fn compressed(
        program: Program,
        arguments: impl IntoIterator<Item = Value>,
    ) -> Result<Self, Error> {
        Self::start(Presented::of_compiled(program, true), &Vec::from_iter(arguments))
    }

    fn start(presented: &'static Presented, arguments: &[Value]) -> Result<Self, Error> {
        Ok(Self {
            presented,
            notation: None,
            inner: core::Stepper::new(presented, arguments)?,
            options: Options::default(),
            steps: 0,
        })
    }

    /// Bounds the memory of the run, and the calls that the side conditions of one transition make.
    #[must_use]
    pub fn with_limits(self, limits: Limits) -> Self {
        Self { options: self.options.with_limits(limits), ..self }
    }

    /// Gives the run its choices, as [`Options::with_choices`] does.
    #[must_use]
    pub fn with_choices(self, choices: Vec<usize>) -> Self {
        Self { options: self.options.with_choices(choices), ..self }
    }

    /// Makes configurations display in a notation, given as the text of a `--notation` file.
    ///
    /// ```
    /// mod factorial {
    ///     semt::idl! {
    ///         (def fact (n) (match n (0 1) (_ (* n (fact (- n 1))))))
    ///         (def main ([Integer n]) (fact n))
    ///     }
    /// }
    /// let start = || semt::Stepper::new(factorial::PROGRAM, [2.into()]);
    /// let notation = "fact(n, k) = n! ▷ k \n Fact(n, k) = n × □ :: k \n Halt = ∎";
    /// let step = start()?.with_notation(notation)?.nth(2).unwrap();
    /// assert_eq!(step.configuration().to_string(), "1! ▷ (2 × □ :: ∎)");
    ///
    /// let mistake = start()?.with_notation("Hart = ∎").unwrap_err();
    /// assert!(mistake.to_string().contains("the machine has no record `Hart`"));
    /// # Ok::<(), semt::Error>(())
    /// ```
    ///
    /// # Errors
    /// Of the kind [`ErrorKind::Syntax`], with the place and the cause of each mistake in the text.
    pub fn with_notation(self, text: &str) -> Result<Self, Error> {
        let file = Source::new("notation", text);
        let notation = Notation::read(&file, &self.presented.machine)
            .map_err(|problems| Error::new(ErrorKind::Syntax, problems.render(&file, false)))?;
        Ok(Self { notation: Some(Arc::new(notation)), ..self })
    }

    /// Where the machine is, until it has stopped.
    pub fn configuration(&self) -> Option<Configuration> {
        Some(self.present(self.inner.configuration()?.clone()))
    }

    fn present(&self, inner: core::Configuration) -> Configuration {
        Configuration { presented: self.presented, notation: self.notation.clone(), inner }
    }

    /// What `machine::main` would return, once the machine has stopped.
    pub fn outcome(&self) -> Option<&Result<Value, Error>> {
        self.inner.outcome()
    }

    /// How many steps it has taken.
    pub fn steps(&self) -> u64 {
        self.steps
    }
}

impl Iterator for Stepper {
    type Item = Step;

    fn next(&mut self) -> Option<Step> {
        let (presented, step) = (self.presented, self.inner.step(&self.options)?);
        self.steps += 1;
        let rule = step.rule.map(|position| &*presented.rules.rules[position].name);
        Some(Step { from: self.present(step.from), rule })
    }
}

impl fmt::Debug for Stepper {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Stepper")
            .field("steps", &self.steps)
            .field("at", &self.configuration())
            .finish()
    }
}

/// One transition.
#[derive(Clone, Debug)]
pub struct Step {
    from: Configuration,
    rule: Option<&'static str>,
}

impl Step {
    /// Where it started.
    pub fn configuration(&self) -> &Configuration {
        &self.from
    }

    /// The name of its rule, or `None` if the machine was stuck before it could choose one.
    pub fn rule(&self) -> Option<&'static str> {
        self.rule
    }
}

/// A mode of the machine with its arguments. It displays with large values shortened.
#[derive(Clone)]
pub struct Configuration {
    presented: &'static Presented,
    notation: Option<Arc<Notation>>,
    inner: core::Configuration,
}

impl Configuration {
    /// The name of the mode, such as `eval` or `continue`.
    pub fn mode(&self) -> &'static str {
        &self.presented.machine.definitions[self.inner.mode].name
    }

    /// Its arguments. A continuation is a record, whose last field is the rest of the stack.
    pub fn arguments(&self) -> &[Value] {
        &self.inner.arguments
    }

    /// How many runs enclose this one. A side condition can run the machine afresh.
    pub fn depth(&self) -> usize {
        self.inner.depth
    }
}

impl fmt::Display for Configuration {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (machine, notation) = (&self.presented.machine, self.notation.as_deref());
        f.write_str(&self.inner.display(machine, notation, SHOWN_LENGTH))
    }
}

impl fmt::Debug for Configuration {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}
