//! Change files, read at once or followed as they grow.

use std::fs::File;
use std::io::{self, Read, Seek};
use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};
use std::time::Duration;

use super::source::{Opening, Source};
use super::{Change, ReadOptions, Reader, Signs, open_stream};
use crate::error::{Error, Result};
use crate::progress::{Event, Progress};

fn signs(options: &ReadOptions) -> Signs {
    options.insert.map_or(Signs::Leading, Signs::All)
}

/// Reads a file or folder of changes, or standard input for `-`. One bad line fails all.
pub fn read_changes(path: &Path, options: &ReadOptions, progress: Progress) -> Result<Vec<Change>> {
    let mut changes = Vec::new();
    Reader::new(&[path.into()], options, signs(options), progress)?.read_all(|record| {
        changes.push(record.into());
        Ok(())
    })?;
    Ok(changes)
}

/// A file that has no end: at its last byte, reading waits for more.
struct Growing(File, PathBuf);

impl Read for Growing {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        loop {
            let (replaced, length) = (self.1.metadata(), self.0.read(buffer)?);
            if length > 0 || buffer.is_empty() {
                return Ok(length);
            }
            let open = self.0.metadata()?;
            if open.len() < self.0.stream_position()? || replaced.is_ok_and(|named| named.ino() != open.ino()) {
                return Err(io::Error::other("the file was cut short or replaced while it was followed"));
            }
            std::thread::sleep(Duration::from_millis(5));
        }
    }
}

/// Hands each change to `deliver` as soon as its line is whole, and each bad line as an error. It
/// ends with standard input or a pipe, or when `deliver` returns `false`; a plain file never ends.
pub fn follow_changes(
    path: &Path,
    options: &ReadOptions,
    progress: Progress,
    mut deliver: impl FnMut(Result<Change>) -> bool,
) -> Result<()> {
    let (name, mut stream) = open_stream(path)?;
    if path.is_file() {
        stream = Box::new(Growing(File::open(path).map_err(Error::io(path))?, path.into()));
    }
    let opening = Opening { options, signs: signs(options), file: 0, eager: true };
    let (mut source, note) = Source::open(name.clone(), stream, opening, progress)?;
    progress(Event::Note(&format!("{}: {note}", name.display())));
    let mut wanted = true;
    while wanted && let Some(piece) = source.next_piece(progress)? {
        piece.parse(&mut |record| {
            wanted =
                wanted && deliver(record.map(Change::from).map_err(|(line, cause)| Error::line(&name, line, cause)));
            Ok(())
        })?;
    }
    Ok(())
}
