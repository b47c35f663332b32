//! Why an import, a build or an update failed.

use std::path::{Path, PathBuf};

use cegstat_stats::Damage;

/// A failure, with its place and its cure.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
#[allow(missing_docs)]
pub enum Error {
    /// The operating system refused.
    #[error("{}: {cause}", path.display())]
    Io { path: PathBuf, cause: std::io::Error },
    /// A line of the user's file is wrong.
    #[error("{}, line {line}: {cause}", path.display())]
    Line { path: PathBuf, line: u64, cause: String },
    /// A file or folder as a whole cannot be used.
    #[error("{}: {cause}", path.display())]
    File { path: PathBuf, cause: String },
    /// A file of the store is not as it was written.
    #[error("{}: {damage}", path.display())]
    Damaged { path: PathBuf, damage: Damage },
    /// The request is past a stated limit, or contradicts itself.
    #[error("{0}")]
    Refused(String),
    /// The catalogue could not be loaded or saved.
    #[error(transparent)]
    Catalogue(#[from] cegstat_stats::Error),
    /// The workers failed.
    #[error(transparent)]
    Job(#[from] cegstat_cluster_error::Error),
}

/// The outcome of anything that touches edges.
pub type Result<T, E = Error> = std::result::Result<T, E>;

#[doc(hidden)]
impl Error {
    pub fn io(path: &Path) -> impl Fn(std::io::Error) -> Self {
        move |cause| Self::Io { path: path.into(), cause }
    }

    pub fn file(path: &Path, cause: impl ToString) -> Self {
        Self::File { path: path.into(), cause: cause.to_string() }
    }

    pub fn line(path: &Path, line: u64, cause: impl ToString) -> Self {
        Self::Line { path: path.into(), line, cause: cause.to_string() }
    }

    pub fn damaged(path: &Path) -> impl Fn(Damage) -> Self {
        move |damage| Self::Damaged { path: path.into(), damage }
    }
}
