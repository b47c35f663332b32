//! The graph store: a folder of mapped shards, vertex names and a log. See `docs/formats.md`.
//!
//! [`import::import`] makes a [`Store`], which is one version of a graph. Its [`Manifest`] names the files. A
//! [`Share`] is the part that one worker maps, and gives each [`Vertex`] with its edges.
//!
//! ```
//! use cegstat_store::import::{ImportOptions, import};
//!
//! let folder = tempfile::tempdir()?;
//! let edges = folder.path().join("edges.csv");
//! std::fs::write(&edges, "ann,knows,bob\nann,knows,cy\n")?;
//! let (store, _) = import(&[edges], &folder.path().join("graph"), &ImportOptions::default(), &|_| ())?;
//! let ann = store.names.id(b"ann").unwrap();
//! assert_eq!(store.whole()?.vertex(ann).all_neighbours().len(), 2);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```
//!
//! Only what `cegstat-dataflow` exports of this crate is a stable interface.
#![allow(missing_docs, clippy::len_without_is_empty)]

mod blocks;
mod folder;
pub mod import;
pub mod lock;
pub mod log;
mod machine;
mod manifest;
mod mapping;
mod membership;
pub mod memory;
pub mod names;
pub mod properties;
pub mod random;
pub mod ranked;
mod record;
mod records;
mod share;
mod store;
pub mod tape;
pub mod typing;

pub use folder::{clear_copy, is_store_file};
pub use log::{Edge, EdgeChange};
pub use machine::available_memory;
pub use manifest::{Followed, LabelSize, Manifest, PropertyGraph, whole as whole_manifest};
pub use mapping::release_mapped_pages;
pub use membership::Membership;
pub use memory::in_huge_pages;
pub use record::{DegreeVector, HalfEdge, Vertex, VertexId, times_in};
pub use share::{Excerpt, Partition, Share, Snapshot, Spread};
pub use store::{Store, crash_point, dialect_of};
