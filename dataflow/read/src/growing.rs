//! A file that has no end: at its last byte, reading waits for more.

use std::fs::File;
use std::io::{self, Read};
use std::os::unix::fs::{FileExt, MetadataExt};
use std::path::{Path, PathBuf};
use std::time::Duration;

/// How many of the first and of the last bytes read are compared with the file, to notice that it was overwritten.
const WINDOW: usize = 1 << 16;
const POLL: Duration = Duration::from_millis(5);

pub(crate) struct Growing<F> {
    file: File,
    path: PathBuf,
    position: u64,
    first: Vec<u8>,
    last: Vec<u8>,
    /// The file's time of change when it was last compared.
    compared: (i64, i64),
    /// Is called at the end of the file, and says whether to wait.
    at_end: F,
}

impl<F> Growing<F> {
    pub(crate) fn open(path: &Path, at_end: F) -> io::Result<Self> {
        let file = File::open(path)?;
        Ok(Self { file, path: path.into(), position: 0, first: Vec::new(), last: Vec::new(), compared: (0, 0), at_end })
    }

    fn still_has(&self, bytes: &[u8], offset: u64) -> bool {
        let mut found = vec![0; bytes.len()];
        self.file.read_exact_at(&mut found, offset).is_ok() && found == bytes
    }

    fn remember(&mut self, bytes: &[u8]) {
        self.position += bytes.len() as u64;
        self.first.extend(bytes.iter().take(WINDOW - self.first.len()));
        self.last.extend_from_slice(bytes);
        self.last.drain(..self.last.len().saturating_sub(WINDOW));
    }
}

impl<F: FnMut() -> bool> Read for Growing<F> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        loop {
            let named = self.path.metadata();
            let length = self.file.read(buffer)?;
            // Compared after the read, so that new bytes are never taken from a file that has lost the old ones.
            let open = self.file.metadata()?;
            let changed = (open.ctime(), open.ctime_nsec());
            if length > 0 || changed != self.compared || open.len() < self.position {
                self.compared = changed;
                if !self.still_has(&self.first, 0)
                    || !self.still_has(&self.last, self.position - self.last.len() as u64)
                {
                    return Err(io::Error::other("the file was cut short or overwritten while it was followed"));
                }
            }
            if length > 0 || buffer.is_empty() {
                self.remember(&buffer[..length]);
                return Ok(length);
            }
            if named.is_ok_and(|named| named.ino() != open.ino()) {
                return Err(io::Error::other("the file was replaced while it was followed"));
            }
            if !(self.at_end)() {
                return Err(io::ErrorKind::BrokenPipe.into());
            }
            std::thread::sleep(POLL);
        }
    }
}
