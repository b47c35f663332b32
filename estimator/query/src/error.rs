//! Why a text is not read.

/// A failure to read a query.
#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
#[allow(missing_docs)]
pub enum Error {
    /// The text is no query. The column counts characters from 1.
    #[error("bad query at column {column}: {cause}")]
    Syntax { column: usize, cause: String },
    /// The text is of a kind that the tree has no place for, such as a write.
    #[error("{0} is not supported")]
    Unsupported(String),
    /// The text is past a stated limit.
    #[error("{0}")]
    Limit(String),
}

pub(crate) type Result<T> = std::result::Result<T, Error>;
