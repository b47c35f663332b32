//! Wrong usage that the argument parser cannot see.

/// Ends the process as for any other wrong usage.
pub(crate) fn usage_error(message: &str) -> ! {
    clap::Error::raw(
        clap::error::ErrorKind::ArgumentConflict,
        format!("{message}\n\nFor more information, try '--help'.\n"),
    )
    .exit()
}
