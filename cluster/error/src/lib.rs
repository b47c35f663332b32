//! Why a job failed.
//!
//! [`Error`] has a crate of its own so that the error of the readers and the store can hold it without timely.
#![forbid(unsafe_code)]

/// A failure of a job.
#[derive(Debug, Clone, thiserror::Error)]
#[non_exhaustive]
#[allow(missing_docs)]
pub enum Error {
    /// The job cannot start as it is described.
    #[error("{0}")]
    Setup(String),
    /// A process never started, died, hung or was cut off. Starting again may help.
    #[error("{worker} {cause}")]
    Lost { worker: String, cause: String },
    /// The program itself failed, and would again.
    #[error("{0}")]
    Task(String),
}

impl Error {
    #[doc(hidden)]
    pub fn setup(doing: impl std::fmt::Display) -> impl FnOnce(std::io::Error) -> Self {
        move |cause| Self::Setup(format!("cannot {doing}: {cause}"))
    }
}
