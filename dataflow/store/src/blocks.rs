//! Mapped files of words, checksummed by block so that a reader checks only what it touches.

use std::fs::File;
use std::io::Write;
use std::ops::Range;
use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use cegstat_stats::Damage;
use serde::{Deserialize, Serialize};
use xxhash_rust::xxh3::xxh3_64;

use crate::mapping::Mapping;
use cegstat_base::{Error, Result};

const _: () = assert!(cfg!(target_endian = "little"), "stores are mapped as little-endian words");

/// Words in a block.
const BLOCK: usize = 1024;
/// Words in a write.
const BUFFER: usize = 256 * BLOCK;

/// What the manifest knows of a file. The file is its words, then one checksum for each block.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Extent {
    pub words: u64,
    /// The checksum of the checksums.
    pub digest: u64,
}

impl Extent {
    /// The extent of a file of this length, checksums included.
    pub fn of_file(bytes: u64, digest: u64) -> Self {
        let blocks = bytes.div_ceil(4 * BLOCK as u64 + 8);
        Self { words: bytes.saturating_sub(8 * blocks) / 4, digest }
    }
}

pub struct BlockWriter {
    path: PathBuf,
    file: File,
    /// Append here, and call [`BlockWriter::drain`] now and then.
    pub buffer: Vec<u32>,
    written: u64,
    checksums: Vec<u64>,
}

impl BlockWriter {
    pub fn create(path: PathBuf) -> Result<Self> {
        let file = File::create(&path).map_err(Error::io(&path))?;
        Ok(Self { path, file, buffer: Vec::new(), written: 0, checksums: Vec::new() })
    }

    #[inline]
    pub fn position(&self) -> u64 {
        self.written + self.buffer.len() as u64
    }

    #[inline]
    pub fn drain(&mut self) -> Result<()> {
        if self.buffer.len() < BUFFER { Ok(()) } else { self.write(self.buffer.len() / BLOCK * BLOCK) }
    }

    fn write(&mut self, words: usize) -> Result<()> {
        let bytes: &[u8] = bytemuck::cast_slice(&self.buffer[..words]);
        self.checksums.extend(bytes.chunks(4 * BLOCK).map(xxh3_64));
        self.file.write_all(bytes).map_err(Error::io(&self.path))?;
        self.written += words as u64;
        self.buffer.drain(..words);
        Ok(())
    }

    pub fn finish(mut self, durable: bool) -> Result<Extent> {
        self.write(self.buffer.len())?;
        let checksums = bytemuck::cast_slice(&self.checksums);
        self.file.write_all(checksums).map_err(Error::io(&self.path))?;
        if durable {
            self.file.sync_all().map_err(Error::io(&self.path))?;
        }
        Ok(Extent { words: self.written, digest: xxh3_64(checksums) })
    }
}

/// A mapped file. A damaged block reads as nothing and makes [`Blocks::check`] fail, so that inner
/// loops carry no errors; whoever reads must check before trusting a result.
pub struct Blocks {
    path: PathBuf,
    map: Mapping,
    words: usize,
    sound: Vec<AtomicBool>,
    all_sound: AtomicBool,
    damaged: AtomicBool,
}

impl Blocks {
    pub fn open(path: &Path, extent: Extent) -> Result<Self> {
        Self::of_mapping(path, Self::map(path)?, extent)
    }

    /// A file whose extent no manifest has. Its words must say what it is.
    pub fn open_unlisted(path: &Path) -> Result<Self> {
        let map = Self::map(path)?;
        let words = Extent::of_file(map.len() as u64, 0).words;
        let digest = xxh3_64(&map[4 * words as usize..]);
        Self::of_mapping(path, map, Extent { words, digest })
    }

    fn map(path: &Path) -> Result<Mapping> {
        File::open(path).and_then(|file| Mapping::new(&file)).map_err(Error::io(path))
    }

    fn of_mapping(path: &Path, map: Mapping, extent: Extent) -> Result<Self> {
        let (words, blocks) = (extent.words as usize, (extent.words as usize).div_ceil(BLOCK));
        if map.len() < words.saturating_mul(4).saturating_add(8 * blocks) {
            return Err(Error::damaged(path)(Damage::Truncated));
        }
        if xxh3_64(&map[4 * words..]) != extent.digest {
            return Err(Error::file(path, "the file is corrupt, or belongs to another version of the graph"));
        }
        let sound = (0..blocks).map(|_| AtomicBool::new(false)).collect();
        Ok(Self { path: path.into(), map, words, sound, all_sound: false.into(), damaged: false.into() })
    }

    pub fn len(&self) -> usize {
        self.words
    }

    /// The words without their check, for prefetching.
    #[inline(always)]
    pub fn unchecked(&self) -> &[u32] {
        bytemuck::cast_slice(&self.map[..4 * self.words])
    }

    #[inline(always)]
    pub fn get(&self, range: Range<usize>) -> &[u32] {
        match self.unchecked().get(range.clone()) {
            Some(words) if self.all_sound.load(Relaxed) || self.verify(range) => words,
            _ => {
                self.damaged.store(true, Relaxed);
                &[]
            }
        }
    }

    #[inline]
    fn verify(&self, range: Range<usize>) -> bool {
        let mut blocks = range.start / BLOCK..range.end.div_ceil(BLOCK);
        blocks.all(|block| self.sound[block].load(Relaxed) || self.verify_block(block))
    }

    #[cold]
    fn verify_block(&self, block: usize) -> bool {
        let (content, checksums) = self.map.split_at(4 * self.words);
        let bytes = &content[4 * BLOCK * block..content.len().min(4 * BLOCK * (block + 1))];
        let sound = xxh3_64(bytes).to_le_bytes() == checksums[8 * block..8 * block + 8];
        self.sound[block].store(sound, Relaxed);
        sound
    }

    pub fn verify_all(&self) -> Result<()> {
        self.get(0..self.words);
        self.check()?;
        self.all_sound.store(true, Relaxed);
        Ok(())
    }

    /// Fails if any read so far met a damaged block.
    pub fn check(&self) -> Result<()> {
        if self.damaged.load(Relaxed) { Err(Error::damaged(&self.path)(Damage::Checksum)) } else { Ok(()) }
    }
}
