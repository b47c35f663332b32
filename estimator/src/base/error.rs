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
    /// The call has passed its deadline.
    #[error("the query passed its time limit")]
    Timeout,
    /// The caller's [`Interrupt`](crate::Interrupt) has ended the call.
    #[error("the query was interrupted")]
    Interrupted,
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

impl Error {
    /// Whether the answer only took too long.
    pub fn is_timeout(&self) -> bool {
        matches!(self, Self::Timeout)
    }

    /// The name of its variant, as the commands and the server give it in JSON.
    pub fn kind(&self) -> &'static str {
        match self {
            Self::Syntax { .. } => "syntax",
            Self::Unsupported(_) => "unsupported",
            Self::Limit(_) => "limit",
            Self::Timeout => "timeout",
            Self::Interrupted => "interrupted",
            Self::NotCollected { .. } => "not_collected",
            Self::Refused(_) => "refused",
            Self::Catalogue(_) => "catalogue",
        }
    }
}

#[doc(hidden)]
impl From<cegstat_query::Error> for Error {
    fn from(error: cegstat_query::Error) -> Self {
        match error {
            cegstat_query::Error::Syntax { column, cause } => Self::Syntax { column, cause },
            cegstat_query::Error::Unsupported(what) => Self::Unsupported(what),
            cegstat_query::Error::Limit(cause) => Self::Limit(cause),
        }
    }
}
