//! What a statistic is, and how it is stored.
//!
//! A [`Join`] is a graph pattern over [`Label`]s. A connected join of one to three edges has one
//! canonical key, its [`Pattern`]. A [`Catalogue`] holds the exact count of such patterns, and the
//! other statistics that its [`Recipe`] asks for.
//!
//! ```
//! use cegstat_stats::{Join, JoinEdge, Label, Pattern};
//!
//! let edge = |src, label, dst| JoinEdge { src, label: Label(label), dst };
//! // The same path, written from either end, has one key.
//! let forwards = Pattern::of(&[edge(0, 7, 1), edge(1, 9, 2)]);
//! let backwards = Pattern::of(&[edge(5, 9, 3), edge(4, 7, 5)]);
//! assert_eq!(forwards, backwards);
//! assert!(!Join::new(vec![edge(0, 7, 1), edge(1, 9, 2)]).is_cyclic());
//! ```
//!
//! [`internal`] is shared with the other cegstat crates and is no stable interface.
#![forbid(unsafe_code)]

mod baselines;
mod bits;
mod catalogue;
mod classes;
mod closing;
mod closures;
mod counts;
mod degrees;
mod dialect;
mod differences;
mod directory;
mod distinct;
mod durable;
mod envelope;
mod error;
mod focus;
mod hierarchies;
mod histogram;
#[doc(hidden)]
pub mod internal;
mod iri;
mod join;
mod key;
mod label;
mod motif;
mod packed;
mod pattern;
mod pieces;
mod properties;
mod reading;
mod recipe;
mod records;
mod refinement;
mod revision;
mod sections;
mod semantics;
mod sketch;
mod spaces;
mod statistic;
mod table;
mod tagged;
mod test;
mod values;
mod varint;
mod version;

pub use catalogue::Catalogue;
pub use dialect::Dialect;
pub use error::{Damage, Error};
pub use join::{EdgeSet, Join, JoinEdge, MAX_EDGES, Var};
pub use label::{Label, LabelName, Labels};
pub use pattern::Pattern;
pub use recipe::{MaxJoin, Recipe, Stat};
pub use semantics::Semantics;
pub use values::value::Value;
pub use version::Fingerprint;
