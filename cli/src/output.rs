//! Results on standard output; progress, notes and errors on standard error.

use std::collections::HashSet;
use std::fmt::Display;

use std::io::{self, Write};

use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Mutex, PoisonError};
use std::time::Duration;

use anyhow::Result;
use cegstat_dataflow::Event;
use comfy_table::{CellAlignment, Table, presets};

use serde_json::Value;

use crate::progress::Progress;

pub(crate) struct Output {
    pub json: bool,
    progress: Progress,
    noted: Mutex<HashSet<String>>,
    failed: AtomicBool,
}

/// `text` without the characters that would command a terminal.
fn harmless(text: impl Display) -> String {
    text.to_string().replace(|c: char| c.is_control() && c != '\n' && c != '\t', "\u{fffd}")
}

impl Output {
    pub(crate) fn new(json: bool) -> Self {
        Self { json, progress: Progress::default(), noted: Mutex::default(), failed: AtomicBool::new(false) }
    }

    /// Ends the showing of progress.
    pub(crate) fn clear(&self) {
        self.progress.clear();
    }

    /// Writes text for a program to read, as it is.
    pub(crate) fn raw(&self, text: impl Display) -> Result<()> {
        self.clear();
        Ok(io::stdout().write_all(format!("{text}\n").as_bytes())?)
    }

    pub(crate) fn text(&self, text: impl Display) -> Result<()> {
        self.raw(harmless(text).trim_end())
    }

    /// Prints `object` with `--json`, and else what `text` makes of it.
    pub(crate) fn report(&self, object: &Value, text: impl FnOnce() -> String) -> Result<()> {
        if self.json { self.raw(object) } else { self.text(text()) }
    }

    /// Writes a line on standard error.
    pub(crate) fn say(&self, line: impl Display) {
        self.clear();
        drop(writeln!(io::stderr(), "{}", harmless(line)));
    }

    /// Says something once.
    pub(crate) fn note(&self, note: impl Display) {
        if self.noted.lock().unwrap_or_else(PoisonError::into_inner).insert(note.to_string()) {
            self.say(format_args!("note: {note}"));
        }
    }

    /// Reports an error after which the command goes on, to end with status 1.
    pub(crate) fn error(&self, error: impl Display) {
        self.failed.store(true, Ordering::Relaxed);
        self.say(format_args!("error: {error}"));
    }

    pub(crate) fn event(&self, event: Event) {
        match event {
            Event::Note(note) => self.note(note),
            Event::Stage(stage) => self.progress.show(&harmless(stage)),
            _ => {}
        }
    }

    pub(crate) fn finish(&self, outcome: Result<()>) -> u8 {
        self.clear();
        match outcome {
            // Whoever read the output has seen enough.
            Err(error) if error.downcast_ref::<io::Error>().is_some_and(|e| e.kind() == io::ErrorKind::BrokenPipe) => {}
            Err(error) => self.error(format_args!("{error:#}")),
            Ok(()) => {}
        }
        self.failed.load(Ordering::Relaxed).into()
    }
}

/// A table whose first `names` columns are text, and the others numbers.
pub(crate) fn table(header: &[&str], names: usize, rows: impl IntoIterator<Item = Vec<String>>) -> String {
    let mut table = Table::new();
    table.load_preset(presets::NOTHING).set_header(header).add_rows(rows);
    for (at, column) in table.column_iter_mut().enumerate() {
        column.set_padding((0, 2));
        column.set_cell_alignment(if at < names { CellAlignment::Left } else { CellAlignment::Right });
    }
    table.trim_fmt()
}

/// An estimate: whole where it is large, and with three digits where it is small.
pub(crate) fn number(value: f64) -> String {
    match value {
        _ if value >= 1e15 => format!("{value:e}"),
        _ if value >= 100.0 || value.fract() == 0.0 => format!("{value:.0}"),
        _ => short(value),
    }
}

/// A figure to three digits.
pub(crate) fn short(value: f64) -> String {
    match value {
        0.0 => "0".into(),
        0.1..9.995 => format!("{value:.2}"),
        9.995..99.95 => format!("{value:.1}"),
        99.95..1e5 => format!("{value:.0}"),
        _ => format!("{value:.2e}"),
    }
}

pub(crate) fn bytes(bytes: u64) -> String {
    bytesize::ByteSize(bytes).display().si().to_string()
}

pub(crate) fn parse_size(text: &str) -> Result<u64, String> {
    text.parse::<bytesize::ByteSize>()
        .map(|size| size.0)
        .map_err(|_| "expected a size such as 500KB, 8MB or 4GiB".into())
}

pub(crate) fn parse_seconds(text: &str) -> Result<Duration, String> {
    let (number, unit) = text.strip_suffix("ms").map_or((text.trim_end_matches('s'), 1.0), |number| (number, 1e-3));
    let seconds = number.parse::<f64>().ok().map(|number| number * unit).filter(|seconds| (0.0..1e8).contains(seconds));
    seconds.map(Duration::from_secs_f64).ok_or("expected a time such as 2, 0.5s or 200ms".into())
}

/// Times, kept in little memory however many there are.
pub(crate) struct Latencies(hdrhistogram::Histogram<u64>);

impl Latencies {
    pub(crate) fn new() -> Self {
        Self(hdrhistogram::Histogram::new_with_max(1 << 50, 3).expect("valid bounds"))
    }

    pub(crate) fn record(&mut self, time: Duration) {
        self.0.saturating_record(time.as_nanos() as u64);
    }

    /// The median, and the 95th and 99th percentiles.
    pub(crate) fn micros(&self) -> [f64; 3] {
        [0.5, 0.95, 0.99].map(|quantile| self.0.value_at_quantile(quantile) as f64 / 1e3)
    }
}
