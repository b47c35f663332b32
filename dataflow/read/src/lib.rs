//! Readers of users' edge, change, query and host files. See `docs/inputs.md`.
//!
//! A [`Reader`] lists its inputs, recognises each one's [`Format`], and cuts it into pieces that any number of threads
//! turn into [`Record`]s. A [`Change`] is a record that owns its text. [`read_text`] decodes any other small file.
//!
//! ```
//! use cegstat_read::{Change, ReadOptions, read_changes};
//!
//! let file = tempfile::NamedTempFile::new()?;
//! std::fs::write(&file, "source,target,type,op\nann,bob,knows,delete\n")?;
//! let changes = read_changes(file.path(), &ReadOptions::default(), &|_| ())?;
//! assert_eq!(changes, [Change::delete("ann", "knows", "bob")]);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```
//!
//! Only what `cegstat-dataflow` exports of this crate is a stable interface.
#![forbid(unsafe_code)]

mod changes;
mod compression;
mod formats;
mod growing;
mod input;
mod listing;
mod options;
mod portion;
mod reader;
mod record;
mod rows;
mod source;
mod survey;
mod table;
mod text;

pub use changes::{Followed, follow_changes, read_changes};
pub use options::{Format, ReadOptions};
pub use reader::{Finding, Reader};
pub use record::{Change, Mode, Place, Record};
pub use rows::split_row;
pub use text::read_text;
