//! All of cegstat that touches edges.
//!
//! [`import`] reads edge files into a [`Store`]. [`build`] runs timely dataflows over a store and
//! gives a catalogue. An [`Updater`] applies [`Change`]s to both with differential dataflow, and
//! [`Exact`] counts joins in a store.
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

mod build;
mod error;
mod exact;
mod flow;
mod generate;
mod import;
mod kernel;
mod progress;
mod random;
mod ranked;
mod read;
mod store;
mod update;

pub use build::{Built, build};
pub use cegstat_cluster::{Cluster, Placement};
pub use error::Error;
pub use exact::Exact;
pub use import::{ImportOptions, Imported, import};
pub use progress::{Event, Progress};
pub use read::{Change, Format, ReadOptions, read_changes};
pub use store::Store;
pub use update::{Applied, Batching, UpdateOptions, Updater};

/// What the `cegstat` binary needs besides. It is no stable interface.
#[doc(hidden)]
pub mod internal {
    pub use crate::build::check_recipe;
    pub use crate::generate::{GraphPlan, Template, WorkloadSampler, write_graph};
    pub use crate::read::read_text;

    /// What a worker process runs.
    pub const PROGRAM: cegstat_cluster::Program = crate::flow::PROGRAM;
}
