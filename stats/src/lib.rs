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
mod degrees;
mod envelope;
mod error;
mod file;
mod join;
mod label;
mod pattern;
mod recipe;
mod sketch;
mod table;

pub use catalogue::{Catalogue, Fingerprint};
pub use error::{Damage, Error};
pub use join::{EdgeSet, Join, JoinEdge, MAX_EDGES, Var};
pub use label::{Label, LabelName, Labels};
pub use pattern::Pattern;
pub use recipe::{MaxJoin, Recipe, Stat};

/// The statistics as the builder writes them and the estimator reads them.
#[doc(hidden)]
pub mod internal {
    pub use crate::baselines::{CharacteristicSet, CharacteristicSets};
    pub use crate::catalogue::{Age, Coverage, Sections};
    pub use crate::classes::{COARSE_CLASSES, ClassTree, Classes, Feature, MAX_CLASSES, Split, Summary};
    pub use crate::closing::{LONGEST_CYCLE, Lifts, Opening};
    pub use crate::degrees::{Degrees, HEAVY_VERTICES, JoinDegree, NameHash, Sequence, name_hash};
    pub use crate::envelope::{seal, unseal, write_atomically};
    pub use crate::join::{VarSet, vars_in};
    pub use crate::label::{MAX_LABELS, Port};
    pub use crate::pattern::Shape;
    pub use crate::sketch::{MAX_BUCKETS, Rooted, Sketch};
    pub use crate::table::{Key, Table};
}
