//! Starts, connects and watches timely workers.
//!
//! A [`Cluster`] says where workers run. [`Job::start`] runs one [`Program`] on all of them, and
//! the [`Job`] is the launcher's end: it sends commands, receives messages and notices failures.
//! Each worker sees a [`Context`]. The program is the same on threads and in processes, where
//! [`serve`] runs it.
//!
//! ```
//! use cegstat_cluster::{Cluster, Job, Program};
//!
//! let program = Program {
//!     build: "example",
//!     task: |context, _spec| {
//!         context.send(vec![context.worker.index() as u8]);
//!         Ok(())
//!     },
//! };
//! let mut job = Job::start(&Cluster::threads(2), program, Vec::new())?;
//! assert_eq!(job.receive()?[0] + job.receive()?[0], 1);
//! job.finish()?;
//! # Ok::<(), cegstat_cluster::Error>(())
//! ```
//!
//! Only [`Cluster`], [`Placement`], [`Host`], [`Rendezvous`], [`Secret`], [`Usage`] and [`Error`]
//! are a stable interface.
#![forbid(unsafe_code)]

mod config;
mod context;
mod control;
mod handshake;
mod job;
mod launcher;
mod mesh;
mod siblings;
mod spawn;
mod worker;

pub use cegstat_cluster_error::Error;
pub use config::{Cluster, Host, Placement};
pub use context::{Context, Program, Stopped};
pub use control::Usage;
pub use handshake::Secret;
pub use job::Job;
pub use worker::{Rendezvous, serve};
