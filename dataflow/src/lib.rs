//! All of cegstat that touches edges.
//!
//! [`import`] reads edge files into a [`Store`]. [`build`] runs timely dataflows over a store and
//! gives a catalogue. An [`Updater`] applies [`Change`]s to both with differential dataflow, and
//! [`Exact`] counts joins in a store. A [`Sampler`] estimates them from the store, with intervals.
//!
//! ```
//! use cegstat_dataflow::{Change, Cluster, ImportOptions, UpdateOptions, Updater, build, import};
//! use cegstat_stats::Recipe;
//!
//! let folder = tempfile::tempdir()?;
//! let [edges, graph, catalogue] = ["edges.csv", "graph", "graph.ceg"].map(|name| folder.path().join(name));
//! std::fs::write(&edges, "ann,knows,bob\nbob,knows,cy\n")?;
//!
//! let (store, _) = import(&[edges], &graph, &ImportOptions::default(), &|_| ())?;
//! build(&store, &Recipe::default(), &Cluster::threads(2), &|_| ())?.catalogue.save(&catalogue)?;
//!
//! let mut updater = Updater::open(&graph, &catalogue, UpdateOptions::default(), &|_| ())?;
//! assert_eq!(updater.apply(&[Change::insert("cy", "knows", "ann")], &|_| ())?.inserted, 1);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod budget;
mod build;
mod delta;
mod flow;
mod kernel;
mod launch;
mod program;
mod sampler;
mod scan;
mod sharding;
mod shares;
mod stages;
mod statistics;
mod update;
mod watch;

pub use build::{Built, build, build_in};
pub use cegstat_base::{Error, Event, Progress};
pub use cegstat_cluster::{Cluster, Placement};
pub use cegstat_estimator::sample::{SampleOptions, Sampled};
pub use cegstat_exact::Exact;
pub use cegstat_read::{Change, Format, ReadOptions, read_changes};
pub use cegstat_store::Store;
pub use cegstat_store::import::{ImportOptions, Imported, import};
pub use launch::import_on;
pub use sampler::Sampler;
pub use stages::StageUsage;
pub use update::{Applied, Batching, UpdateOptions, Updater};
pub use watch::Memory;

/// What the `cegstat` binary needs besides. It is no stable interface.
#[doc(hidden)]
pub mod internal {
    pub use crate::build::check_recipe;
    pub use crate::program::PROGRAM;
    pub use cegstat_exact::generate::{GraphPlan, NoQuery, Template, WorkloadSampler, write_graph};
    pub use cegstat_read::{read_text, split_row};
    pub use cegstat_store::memory::Allocator;
    pub use cegstat_store::{dialect_of, is_store_file};
}
