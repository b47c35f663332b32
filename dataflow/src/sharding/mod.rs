//! The workers' side of the jobs that write shards: an import on several processes, and a fold. Each process has one
//! timely worker, for its messages, and threads of its own for the rest.

mod fold;
mod import;
mod peers;

pub(crate) use self::fold::FoldTask;
pub(crate) use self::import::ImportTask;
pub(crate) use self::peers::{Report, Request};
