//! Following a stream of changes, batch by batch.

use std::path::Path;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering};
use std::sync::mpsc::{Receiver, RecvTimeoutError, sync_channel};
use std::time::{Duration, Instant};

use cegstat_base::{Event, Progress, Result};
use cegstat_read::{Change, Followed, ReadOptions, follow_changes};

use super::applied::Applied;
use super::position::Position;
use super::updater::Updater;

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

/// What has been read, and when.
type Item = Result<(Followed, Instant)>;

/// Reads on a thread of its own, and counts the lines that wait.
/// A blocked read cannot be interrupted, so the thread is left to end with its next line.
fn read_ahead(path: &Path, read: &ReadOptions, scope: u64, lines: usize) -> (Receiver<Item>, Arc<AtomicU64>) {
    let (sender, items) = sync_channel(lines.clamp(1, 1 << 16));
    let (path, read) = (path.to_owned(), read.clone());
    let waiting = Arc::new(AtomicU64::new(0));
    let counter = waiting.clone();
    std::thread::spawn(move || {
        let lines = sender.clone();
        let outcome = follow_changes(&path, &read, scope, move |item| {
            counter.fetch_add(matches!(item, Followed::Line(_)).into(), Ordering::Relaxed);
            lines.send(Ok((item, Instant::now()))).is_ok()
        });
        outcome.unwrap_or_else(|error| drop(sender.send(Err(error))));
    });
    (items, waiting)
}

impl Updater {
    /// Applies the changes in `path`, or on standard input for `-`, as they come.
    ///
    /// `report` gets each batch once it is durable, or the first bad line of a batch that was rejected.
    /// This ends with standard input or a pipe, or when `stop` is set; a plain file may always grow. It is
    /// taken up where an earlier call left it, unless [`ReadOptions::from_start`] is set. Refreshing and
    /// folding happen in the background, and are waited for at the end.
    pub fn follow(
        &mut self,
        path: &Path,
        read: &ReadOptions,
        batching: Batching,
        stop: &AtomicBool,
        progress: Progress,
        mut report: impl FnMut(Result<Applied>),
    ) -> Result<()> {
        let mut position = Position::new(path, self.store().manifest(), read.from_start);
        if let Some(lines) = position.to_skip() {
            progress(Event::Note(&format!(
                "{}: going on after {lines} earlier changes; --from-start starts over",
                path.display()
            )));
        } else if read.from_start {
            self.mark(position.followed())?;
        }
        self.is_streaming = true;
        let (items, waiting) = read_ahead(path, read, position.scope(), batching.size);
        let mut lines = Vec::new();
        let mut began = Instant::now();
        let mut idled = began;
        let mut first_read = began;
        let mut end = None;
        while end.is_none() {
            let wait = if lines.is_empty() { NAP } else { batching.wait.saturating_sub(began.elapsed()).min(NAP) };
            match items.recv_timeout(wait) {
                Ok(Ok((Followed::Line(line), read_at))) => {
                    waiting.fetch_sub(1, Ordering::Relaxed);
                    if position.advance(line.as_ref().ok())? {
                        if lines.is_empty() {
                            began = Instant::now();
                            first_read = read_at;
                        }
                        lines.push(line);
                    }
                }
                Ok(Ok((Followed::Note(note), _))) => progress(Event::Note(&note)),
                Ok(Ok((Followed::CaughtUp, _))) => position.reached_end()?,
                Ok(Err(error)) => end = Some(Err(error)),
                Err(RecvTimeoutError::Disconnected) => end = Some(Ok(())),
                Err(RecvTimeoutError::Timeout) => {}
            }
            end = end.or(stop.load(Ordering::Relaxed).then_some(Ok(())));
            let is_due = end.is_some() || lines.len() >= batching.size || began.elapsed() >= batching.wait;
            if !lines.is_empty() && is_due {
                let changes = lines.drain(..).collect::<Result<Vec<Change>>>();
                match changes.and_then(|changes| self.check(&changes).map(|()| changes)) {
                    Ok(changes) => {
                        let applied = self.commit(&changes, position.followed(), progress)?.since(began);
                        report(Ok(Applied {
                            waiting: waiting.load(Ordering::Relaxed),
                            lag: first_read.elapsed(),
                            ..applied
                        }));
                    }
                    Err(bad_line) => {
                        self.mark(position.followed())?;
                        report(Err(bad_line));
                    }
                }
            } else if end.is_none() && idled.elapsed() >= NAP {
                self.idle(progress)?;
                idled = Instant::now();
            }
        }
        self.is_streaming = false;
        self.switch_over(true, progress)?;
        end.unwrap_or(Ok(()))
    }
}
