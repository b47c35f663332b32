//! What reading, the store and the dataflows share: one [`Error`], and the [`Event`]s that report progress.
//!
//! `cegstat-dataflow` is the stable interface to both.
#![forbid(unsafe_code)]

mod error;
mod progress;

pub use error::{Error, Result};
pub use progress::{Event, Progress};
