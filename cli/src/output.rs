//! Results on standard output; progress, notes and errors on standard error.

use std::collections::HashSet;
use std::fmt::Display;
use std::fs::File;
use std::io::{self, BufWriter, IsTerminal, Write};
use std::path::Path;
use std::process::ExitCode;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Mutex, PoisonError};
use std::time::Duration;

use anyhow::{Context, Result};
use cegstat_dataflow::Event;
use comfy_table::{CellAlignment, Table, presets};
use indicatif::{ProgressBar, ProgressStyle};
use serde_json::Value;

pub(crate) struct Output {
    pub json: bool,
    spinner: Mutex<Option<ProgressBar>>,
    noted: Mutex<HashSet<String>>,
    failed: AtomicBool,
}

/// `text` without the characters that would command a terminal.
fn harmless(text: impl Display) -> String {
    text.to_string().replace(|c: char| c.is_control() && c != '\n' && c != '\t', "\u{fffd}")
}

impl Output {
    pub(crate) fn new(json: bool) -> Self {
        Self { json, spinner: Mutex::default(), noted: Mutex::default(), failed: AtomicBool::new(false) }
    }

    fn clear(&self) {
        self.spinner
            .lock()
            .unwrap_or_else(PoisonError::into_inner)
            .take()
            .inspect(|spinner| spinner.finish_and_clear());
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
            Event::Stage(stage) if io::stderr().is_terminal() => {
                let mut spinner = self.spinner.lock().unwrap_or_else(PoisonError::into_inner);
                let spinner = spinner.get_or_insert_with(|| {
                    let style = ProgressStyle::with_template("{spinner} {msg} ({elapsed})").expect("a valid template");
                    let spinner = ProgressBar::new_spinner().with_style(style);
                    spinner.enable_steady_tick(Duration::from_millis(100));
                    spinner
                });
                spinner.set_message(stage.to_owned());
            }
            _ => {}
        }
    }

    pub(crate) fn finish(&self, outcome: Result<()>) -> ExitCode {
        self.clear();
        match outcome {
            // Whoever read the output has seen enough.
            Err(error) if error.downcast_ref::<io::Error>().is_some_and(|e| e.kind() == io::ErrorKind::BrokenPipe) => {}
            Err(error) => self.error(format_args!("{error:#}")),
            Ok(()) => {}
        }
        if self.failed.load(Ordering::Relaxed) { ExitCode::FAILURE } else { ExitCode::SUCCESS }
    }
}

/// Refuses an output path that cannot be written, or that is one of `inputs` or lies in one.
pub(crate) fn check_target<'a>(path: &Path, inputs: impl IntoIterator<Item = &'a Path>) -> Result<()> {
    let folder = path.parent().filter(|folder| !folder.as_os_str().is_empty()).unwrap_or(Path::new("."));
    folder.read_dir().with_context(|| path.display().to_string())?;
    anyhow::ensure!(!path.is_dir(), "{}: is a folder", path.display());
    let Ok(target) = path.canonicalize() else { return Ok(()) };
    let is_ours = || cegstat_stats::Catalogue::load(path).is_ok();
    let is_lost = |input: &Path| {
        input.canonicalize().is_ok_and(|input| target == input || (target.starts_with(input) && !is_ours()))
    };
    anyhow::ensure!(!inputs.into_iter().any(is_lost), "{}: is an input, and would be overwritten", path.display());
    Ok(())
}

/// Has `write` fill a file, or standard output if there is none.
pub(crate) fn write_to(path: Option<&Path>, write: impl FnOnce(&mut dyn Write) -> io::Result<()>) -> Result<()> {
    let buffered = |sink: &mut dyn Write| {
        let mut sink = BufWriter::with_capacity(1 << 16, sink);
        write(&mut sink).and_then(|()| sink.flush())
    };
    match path.filter(|path| *path != Path::new("-")) {
        Some(path) => {
            File::create(path).and_then(|mut file| buffered(&mut file)).with_context(|| path.display().to_string())
        }
        None => Ok(buffered(&mut io::stdout().lock())?),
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
