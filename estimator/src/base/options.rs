//! What a caller asks for, and what it gets.

use std::fmt;
use std::panic::RefUnwindSafe;
use std::sync::Arc;
use std::time::{Duration, Instant};

use cegstat_stats::{MaxJoin, Semantics};

use super::error::{Error, Result};
use super::method::Method;

/// A function that a call asks again and again whether to stop. It must be quick, and stay true once it has been.
#[derive(Clone)]
pub struct Interrupt(Arc<dyn Fn() -> bool + Send + Sync + RefUnwindSafe>);

impl Interrupt {
    /// Ends a call with [`Error::Interrupted`] once `is_wanted` holds.
    pub fn new(is_wanted: impl Fn() -> bool + Send + Sync + RefUnwindSafe + 'static) -> Self {
        Self(Arc::new(is_wanted))
    }
}

impl fmt::Debug for Interrupt {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("Interrupt")
    }
}

/// How to estimate.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Options {
    /// The estimator or bound.
    pub method: Method,
    /// Which matches are rows. Only [`Method::Auto`] tells the others from a join; the bounds hold for all.
    pub semantics: Semantics,
    /// The largest stored joins to use, if not the largest in the catalogue.
    pub max_join: Option<MaxJoin>,
    /// Whether to use the catalogue's bound sketch, if it has one.
    pub sketch: bool,
    /// Whether MOLP keeps to the degrees of single labels.
    pub base_degrees: bool,
    /// How long SumRDF may take.
    pub time_limit: Duration,
    /// When to give up, with [`Error::Timeout`]. As it nears, `auto` and `bound` go on more coarsely, with a note.
    pub deadline: Option<Instant>,
    /// What else may end the call.
    pub interrupt: Option<Interrupt>,
    /// Whether to fill [`Estimate::explanation`].
    pub explain: bool,
    /// Whether each join of a plan adds one edge.
    pub left_deep: bool,
    /// Whether to plan by the heuristic even where all join orders could be tried.
    pub heuristic: bool,
}

impl Default for Options {
    fn default() -> Self {
        let time_limit = Duration::from_secs(1);
        Self {
            method: Method::Auto,
            semantics: Semantics::Join,
            max_join: None,
            sketch: true,
            base_degrees: false,
            time_limit,
            deadline: None,
            interrupt: None,
            explain: false,
            left_deep: false,
            heuristic: false,
        }
    }
}

impl Options {
    /// Fails once the deadline has passed or the caller interrupts.
    pub(crate) fn check_time(&self) -> Result<()> {
        if self.interrupt.as_ref().is_some_and(|interrupt| interrupt.0()) {
            Err(Error::Interrupted)
        } else if self.deadline.is_some_and(|deadline| Instant::now() > deadline) {
            Err(Error::Timeout)
        } else {
            Ok(())
        }
    }
}

impl From<Method> for Options {
    fn from(method: Method) -> Self {
        Self { method, ..Self::default() }
    }
}

/// An answer.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Estimate {
    /// The estimated or greatest possible number of rows.
    pub value: f64,
    /// What the caller should know, such as that a search was cut short.
    pub notes: Vec<String>,
    /// How the number arose, line by line.
    pub explanation: Vec<String>,
}
