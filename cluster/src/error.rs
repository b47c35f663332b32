//! Why a job failed.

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
    pub(crate) fn setup(doing: impl std::fmt::Display) -> impl FnOnce(std::io::Error) -> Self {
        move |cause| Self::Setup(format!("cannot {doing}: {cause}"))
    }
}
