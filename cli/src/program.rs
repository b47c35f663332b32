//! The executable that runs this command again, which under Python is not that of the process.

use std::path::PathBuf;
use std::sync::OnceLock;

use anyhow::{Context, Result};

static PROGRAM: OnceLock<PathBuf> = OnceLock::new();

pub(crate) fn set(program: PathBuf) {
    PROGRAM.get_or_init(|| program);
}

pub(crate) fn path() -> Result<PathBuf> {
    PROGRAM.get().cloned().map_or_else(std::env::current_exe, Ok).context("cannot find the cegstat binary")
}
