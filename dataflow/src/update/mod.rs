//! Keeping a store and its catalogue current.
//!
//! A batch is committed in three steps: the log, the manifest, the catalogue. The manifest decides.
//! Before it, the batch has not happened; after it, a catalogue that is behind is built again.

mod applied;
mod blank_nodes;
mod follow;
mod guesses;
mod position;
mod published;
mod resolve;
mod settle;
mod updater;

pub use self::applied::Applied;
pub use self::follow::Batching;
pub use self::updater::{UpdateOptions, Updater};
