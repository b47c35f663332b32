//! Keeping a store and its catalogue current.
//!
//! A batch is committed in three steps: the log, the manifest, a record in the catalogue. The manifest decides.
//! Before it, the batch has not happened; after it, a catalogue that is behind catches up from the log.

mod applied;
mod background;
mod blank_nodes;
mod briefing;
mod buckets;
mod bundle;
mod conform;
mod follow;
mod generation;
mod guesses;
mod position;
mod published;
mod renewal;
mod resolve;
mod settle;
mod updater;
mod upkeep;

pub use self::applied::Applied;
pub use self::follow::Batching;
pub use self::updater::{UpdateOptions, Updater};
