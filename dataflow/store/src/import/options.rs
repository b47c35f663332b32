//! What an import is asked, and what it tells.

use cegstat_read::ReadOptions;
use serde::{Deserialize, Serialize};

/// How to import.
#[derive(Debug, Clone, Serialize, Deserialize)]
#[non_exhaustive]
pub struct ImportOptions {
    /// How to read the files.
    pub read: ReadOptions,
    /// The number of shards, if not the default for the graph's size.
    pub shards: Option<usize>,
    /// The number of threads.
    pub threads: usize,
    /// The bytes of memory to work within.
    pub memory: u64,
    /// Whether the store must survive a power cut. A temporary one need not.
    pub durable: bool,
    /// Whether to replace a store that has been updated, and so holds changes found in no file.
    pub force: bool,
}

impl Default for ImportOptions {
    fn default() -> Self {
        let threads = std::thread::available_parallelism().map_or(1, usize::from);
        Self {
            read: ReadOptions::default(),
            shards: None,
            threads,
            memory: (crate::available_memory() / 2).min(1 << 30),
            durable: true,
            force: false,
        }
    }
}

/// What an import did.
#[derive(Debug, Clone, Copy, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Imported {
    /// The number of edges and vertex labels read.
    pub records: u64,
    /// How many of them repeated an earlier one.
    pub repeats: u64,
    /// The bytes that did not fit in memory and went to disk.
    pub spilled: u64,
}
