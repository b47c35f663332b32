//! Why a file could not be read or written.

use std::path::PathBuf;

/// What is wrong with the bytes of a file.
#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum Damage {
    /// The file is of another kind.
    #[error("not a cegstat {0}")]
    Foreign(&'static str),
    /// A later release wrote the file.
    #[error("written by a newer cegstat (format version {found}; this one reads up to {known}): upgrade cegstat")]
    #[allow(missing_docs)]
    Newer { found: u32, known: u32 },
    /// The file ends early.
    #[error("the file is truncated: restore it or make it again")]
    Truncated,
    /// The bytes are not the ones that were written.
    #[error("the file is corrupt (checksum mismatch): restore it or make it again")]
    Checksum,
    /// The checksum holds, but the content contradicts itself.
    #[error("the file is corrupt (invalid {0}): restore it or make it again")]
    Invalid(String),
}

/// A failure to load or save a catalogue.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
#[allow(missing_docs)]
pub enum Error {
    /// The operating system refused.
    #[error("{}: {cause}", path.display())]
    Io { path: PathBuf, cause: std::io::Error },
    /// The file was read, but is no valid catalogue.
    #[error("{}: {damage}", path.display())]
    Damaged { path: PathBuf, damage: Damage },
}
