//! Following a stream of changes, batch by batch.

use std::path::Path;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::mpsc::{RecvTimeoutError, sync_channel};
use std::time::{Duration, Instant};

use super::{Applied, Updater};
use crate::error::{Error, Result};
use crate::progress::{Event, Progress};
use crate::read::{Change, ReadOptions, follow_changes};

/// How long a wait may last before the request to stop is looked at.
const NAP: Duration = Duration::from_millis(50);

/// When a batch ends.
#[derive(Debug, Clone, Copy)]
#[non_exhaustive]
pub struct Batching {
    /// When it has this many lines.
    pub size: usize,
    /// When its first line has waited this long.
    pub wait: Duration,
}

impl Default for Batching {
    fn default() -> Self {
        Self { size: 10_000, wait: Duration::from_millis(200) }
    }
}

enum Item {
    Line(Result<Change>),
    Note(String),
    Failed(Error),
}

impl Updater {
    /// Applies the changes in `path`, or on standard input for `-`, as they come.
    ///
    /// `report` gets each batch once it is durable, or the first bad line of a batch that was rejected.
    /// This ends with standard input or a pipe, or when `stop` is set; a plain file may always grow.
    pub fn follow(
        &mut self,
        path: &Path,
        read: &ReadOptions,
        batching: Batching,
        stop: &AtomicBool,
        progress: Progress,
        mut report: impl FnMut(Result<Applied>),
    ) -> Result<()> {
        let (sender, items) = sync_channel(batching.size.clamp(1, 1 << 16));
        let (path, read) = (path.to_owned(), read.clone());
        // A blocked read cannot be interrupted, so the thread is left to end with its next line.
        std::thread::spawn(move || {
            let note = |event: Event| {
                if let Event::Note(note) = event {
                    drop(sender.send(Item::Note(note.into())));
                }
            };
            let outcome = follow_changes(&path, &read, &note, |line| sender.send(Item::Line(line)).is_ok());
            outcome.unwrap_or_else(|error| drop(sender.send(Item::Failed(error))));
        });

        let (mut lines, mut began, mut end) = (Vec::new(), Instant::now(), None);
        while end.is_none() {
            let wait = if lines.is_empty() { NAP } else { batching.wait.saturating_sub(began.elapsed()).min(NAP) };
            match items.recv_timeout(wait) {
                Ok(Item::Line(line)) => {
                    began = if lines.is_empty() { Instant::now() } else { began };
                    lines.push(line);
                }
                Ok(Item::Note(note)) => progress(Event::Note(&note)),
                Ok(Item::Failed(error)) => end = Some(Err(error)),
                Err(RecvTimeoutError::Disconnected) => end = Some(Ok(())),
                Err(RecvTimeoutError::Timeout) => self.watch(progress)?,
            }
            end = end.or(stop.load(Ordering::Relaxed).then_some(Ok(())));
            if !lines.is_empty() && (end.is_some() || lines.len() >= batching.size || began.elapsed() >= batching.wait)
            {
                match lines.drain(..).collect::<Result<Vec<Change>>>() {
                    Ok(changes) => report(Ok(self.apply(&changes, progress)?.since(began))),
                    Err(bad_line) => report(Err(bad_line)),
                }
            }
        }
        end.unwrap_or(Ok(()))
    }
}
