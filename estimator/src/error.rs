//! Why a query got no answer.

/// A failure to load a catalogue, or to read or answer a query.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
#[allow(missing_docs)]
pub enum Error {
    /// The text is no query. The column counts characters from 1.
    #[error("bad query at column {column}: {cause}")]
    Syntax { column: usize, cause: String },
    /// The query uses something that cannot be estimated.
    #[error("{0} is not supported")]
    Unsupported(String),
    /// The query is past a stated limit.
    #[error("{0}")]
    Limit(String),
    /// The method needs statistics that the catalogue lacks.
    #[error("the catalogue has no {what}: build it with {flags}")]
    NotCollected { what: &'static str, flags: &'static str },
    /// The method cannot answer this query.
    #[error("{0}")]
    Refused(String),
    /// The catalogue could not be loaded.
    #[error(transparent)]
    Catalogue(#[from] cegstat_stats::Error),
}

pub(crate) type Result<T> = std::result::Result<T, Error>;

const TIMEOUT: &str = "its time limit";

impl Error {
    /// Whether the answer only took too long.
    pub fn is_timeout(&self) -> bool {
        matches!(self, Self::Limit(cause) if cause.contains(TIMEOUT))
    }

    pub(crate) fn timeout() -> Self {
        Self::Limit(format!("the query passed {TIMEOUT}"))
    }
}
