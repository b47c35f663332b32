//! The files that commands write, and those that they must leave alone.

use std::fs::File;
use std::io::{self, BufWriter, Read, Write};
use std::path::Path;

use anyhow::{Context, Result, ensure};
use cegstat_dataflow::internal::is_store_file;
use cegstat_stats::internal::envelope::folder_of;
use cegstat_stats::internal::sections::MAGIC;

fn is_catalogue(path: &Path) -> bool {
    let mut start = [0; MAGIC.len()];
    path.is_file() && File::open(path).and_then(|mut file| file.read_exact(&mut start)).is_ok() && start == *MAGIC
}

/// Refuses an output path that cannot be written, that is a store's, or that is one of `inputs` or lies in one.
pub(crate) fn check_target<'a>(path: &Path, inputs: impl IntoIterator<Item = &'a Path>) -> Result<()> {
    folder_of(path).read_dir().with_context(|| path.display().to_string())?;
    ensure!(!path.is_dir(), "{}: is a folder", path.display());
    ensure!(!is_store_file(path), "{}: belongs to a graph store, and must not be overwritten", path.display());
    let Ok(target) = path.canonicalize() else { return Ok(()) };
    let is_lost = |input: &Path| {
        input.canonicalize().is_ok_and(|input| target == input || (target.starts_with(input) && !is_catalogue(path)))
    };
    ensure!(!inputs.into_iter().any(is_lost), "{}: is an input, and would be overwritten", path.display());
    Ok(())
}

/// Refuses to put a catalogue in the place of anything but a catalogue or an empty file, unless forced.
pub(crate) fn check_replaceable(path: &Path, is_forced: bool) -> Result<()> {
    let Ok(file) = path.metadata() else { return Ok(()) };
    ensure!(file.is_file(), "{}: is not a plain file", path.display());
    ensure!(
        is_forced || file.len() == 0 || is_catalogue(path),
        "{}: is not a catalogue, and would be overwritten: give another name, or --force",
        path.display()
    );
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
