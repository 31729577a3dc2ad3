//! Why a run gave no value.

use std::fmt;

use crate::run::engine::Site;

/// A failed run, a refused argument or malformed value text.
///
/// It displays its cause, the offending value (shortened), and the IDL function and line.
#[derive(Clone, PartialEq, Eq)]
pub struct Error(Box<Details>);

#[derive(Clone, PartialEq, Eq)]
struct Details {
    kind: ErrorKind,
    cause: String,
    value: Option<String>,
    site: Option<Site>,
}

/// The sort of an [`Error`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum ErrorKind {
    /// The program ran `(error "text")`.
    User,
    /// No branch matched, or a call or a primitive got operands that it cannot take.
    Fault,
    /// A value does not have the type that `main` or a conversion needs.
    Type,
    /// Text is not a value in IDL notation.
    Syntax,
    /// A host function returned an `Err`, whose text is the cause.
    Host,
    /// The command met a call of a host function, which exists only in Rust.
    #[doc(hidden)]
    MissingHost,
    /// No run gives this. Where there can be no native code, a `Compiled` interprets instead.
    Unsupported,
    /// The run used up its steps.
    StepLimit,
    /// The run used up its memory, or the system had no more.
    MemoryLimit,
    /// The flag of [`Options::with_cancellation`](crate::Options::with_cancellation) was set.
    Cancelled,
    /// The time of [`Options::with_deadline`](crate::Options::with_deadline) passed.
    Deadline,
}

impl Error {
    #[doc(hidden)]
    pub fn new(kind: ErrorKind, cause: impl Into<String>) -> Self {
        Self(Box::new(Details { kind, cause: cause.into(), value: None, site: None }))
    }

    pub(crate) fn with_value(mut self, shortened: String) -> Self {
        self.0.value = Some(shortened);
        self
    }

    pub(crate) fn at(mut self, site: Option<Site>) -> Self {
        self.0.site = site;
        self
    }

    pub(crate) fn within(mut self, context: impl fmt::Display) -> Self {
        self.0.cause = format!("{context}: {}", self.0.cause);
        self
    }

    /// A conversion that fails at a host function is a fault, like a primitive's wrong operand.
    pub(crate) fn in_host(mut self, context: impl fmt::Display) -> Self {
        if self.0.kind != ErrorKind::Type {
            return self;
        }
        self.0.kind = ErrorKind::Fault;
        self.within(context)
    }

    /// What sort of error this is.
    pub fn kind(&self) -> ErrorKind {
        self.0.kind
    }

    /// The text of `(error "text")`, and `None` for every other failure.
    pub fn user_message(&self) -> Option<&str> {
        (self.0.kind == ErrorKind::User).then_some(&self.0.cause)
    }

    /// The line of the IDL term that failed. Inside `idl! { ... }` it is a line of the Rust file.
    pub fn line(&self) -> Option<u32> {
        self.0.site.as_ref().map(|site| site.line)
    }

    /// The file that has that line, if it is one that the program includes.
    pub fn file(&self) -> Option<&str> {
        self.0.site.as_ref()?.file.as_deref()
    }

    /// The IDL function in which the run failed.
    pub fn function(&self) -> Option<&str> {
        self.0.site.as_ref().map(|site| &*site.function)
    }

    #[doc(hidden)]
    pub fn site(&self) -> Option<&Site> {
        self.0.site.as_ref()
    }

    /// The cause and the value, without the place.
    #[doc(hidden)]
    pub fn summary(&self) -> String {
        match &self.0.value {
            Some(value) => format!("{}: {value}", self.0.cause),
            None => self.0.cause.clone(),
        }
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.summary())?;
        match &self.0.site {
            Some(site) => write!(f, " (in `{}`, {})", site.function, site.place()),
            None => Ok(()),
        }
    }
}

impl fmt::Debug for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{:?}: {self}", self.0.kind)
    }
}

impl std::error::Error for Error {}
