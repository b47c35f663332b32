//! Change files, read at once or followed as they grow.

use std::hash::{BuildHasher, RandomState};
use std::path::Path;
use std::sync::Arc;

use cegstat_base::{Error, Event, Progress, Result};

use crate::growing::Growing;
use crate::input::Input;
use crate::options::ReadOptions;
use crate::reader::Reader;
use crate::record::{Change, Place, Record};
use crate::source::{Opened, Opening, Purpose, Sink, Traits};
use crate::survey::Survey;
use crate::{compression, formats};

/// Reads a file or folder of changes, or standard input for `-`. One bad line fails all.
pub fn read_changes(path: &Path, options: &ReadOptions, progress: Progress) -> Result<Vec<Change>> {
    let purpose = Purpose::Changes { scope: RandomState::new().hash_one(path) };
    let reader = Reader::new(&[path.into()], options, purpose, progress)?;
    let mut changes = Vec::new();
    let outcome = reader.read_changes(|record, place| changes.push(change(record, place)));
    reader.finish(outcome).map(|()| changes)
}

fn change(record: Record, guessed_at: Option<Place>) -> Change {
    let mut change = Change::from(record);
    change.guessed_at = guessed_at;
    change
}

/// What a followed file gives.
#[derive(Debug)]
pub enum Followed {
    /// A change, or a bad line.
    Line(Result<Change>),
    /// Something that the user should know.
    Note(String),
    /// Every whole line so far has been given. It is said again and again while the file waits.
    CaughtUp,
}

/// Hands on changes and bad lines alike.
struct Lenient<'a, F> {
    path: &'a Arc<Path>,
    traits: &'a Traits,
    deliver: &'a F,
    is_wanted: bool,
}

impl<F: Fn(Followed) -> bool> Sink for Lenient<'_, F> {
    fn record(&mut self, record: Record, line: u64) -> Result<()> {
        let place = self.traits.doubted(self.path, line);
        self.is_wanted = self.is_wanted && (self.deliver)(Followed::Line(Ok(change(record, place))));
        Ok(())
    }

    fn bad_line(&mut self, line: u64, cause: String) -> Result<()> {
        self.is_wanted = self.is_wanted && (self.deliver)(Followed::Line(Err(Error::line(self.path, line, cause))));
        Ok(())
    }
}

/// Hands each line to `deliver` as soon as it is whole. It ends with standard input or a pipe, or when `deliver`
/// returns `false`; a plain file never ends. With the same `scope`, anonymous nodes get the same names again.
pub fn follow_changes(
    path: &Path,
    options: &ReadOptions,
    scope: u64,
    deliver: impl Fn(Followed) -> bool + Clone + Send + Sync + 'static,
) -> Result<()> {
    let (name, mut stream) = compression::open(path)?;
    if path.is_file() {
        let deliver = deliver.clone();
        stream = Box::new(Growing::open(path, move || deliver(Followed::CaughtUp)).map_err(Error::io(path))?);
    }
    let progress = &|event: Event| {
        if let Event::Note(note) = event {
            deliver(Followed::Note(note.into()));
        }
    };
    let survey = &Survey::new(vec![Input { path: path.into(), label: None, is_named: true }], None);
    let purpose = Purpose::Changes { scope };
    let opening = Opening { path: name.clone(), options, purpose, survey, file: 0, eager: true, progress };
    let Opened { source, traits } = formats::open(stream, &opening)?;
    let Some(mut source) = source else { return Ok(()) };
    progress(Event::Note(&format!("{}: {}", name.display(), traits.note)));
    let mut sink = Lenient { path: &name, traits: &traits, deliver: &deliver, is_wanted: true };
    while sink.is_wanted
        && let Some(piece) = source.next_piece(progress)?
    {
        piece(&mut sink)?;
    }
    Ok(())
}
