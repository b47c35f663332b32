//! Seeded graphs and workloads.

mod graph;
mod workload;

pub use self::graph::{GraphPlan, write_graph};
pub use self::workload::{NoQuery, Template, WorkloadSampler};
