//! Each vertex's class. It is too large for a catalogue, so it lies in the store, under a digest that the catalogue has.

use std::fs;
use std::path::PathBuf;

use cegstat_base::{Error, Result};
use cegstat_stats::internal::classes::ClassId;
use cegstat_stats::internal::envelope::{DRAFT, Turn};

use crate::blocks::{BlockWriter, Blocks, Extent};
use crate::folder::entries;
use crate::record::VertexId;
use crate::store::Store;

const PREFIX: &str = "classes-";
/// How many catalogues of one generation keep their file. The oldest goes first.
const KEPT: usize = 8;

/// The classes of the vertices that a build has seen, two to a word.
pub struct Membership(Blocks);

fn path(store: &Store, digest: u64) -> PathBuf {
    store.manifest().folder(&store.snapshot.root).join(format!("{PREFIX}{digest:016x}"))
}

impl Membership {
    /// In place of a class: the id had no edge.
    pub const NONE: ClassId = ClassId::MAX;

    /// The digest of `classes`, which are by id and even in number.
    pub fn digest(classes: &[ClassId]) -> u64 {
        Extent::of(bytemuck::cast_slice(classes)).digest
    }

    pub fn write(store: &Store, classes: &[ClassId]) -> Result<()> {
        let path = path(store, Self::digest(classes));
        let folder = store.manifest().folder(&store.snapshot.root);
        let failed = Error::io(&folder);
        let turn = Turn::take(&path).map_err(&failed)?;
        turn.sweep();
        let draft = tempfile::Builder::new()
            .prefix(DRAFT)
            .make_in(&folder, |path| fs::File::create_new(path))
            .map_err(&failed)?;
        drop(draft.as_file().try_lock());
        let mut file = BlockWriter::create(draft.path().into())?;
        for part in classes.chunks(1 << 16) {
            file.buffer.extend(part.as_chunks().0.iter().map(|&[low, high]| u32::from(low) | u32::from(high) << 16));
            file.drain()?;
        }
        // It is not synced: a file that a power cut has damaged is noticed, and treated as a missing one.
        file.finish(false)?;
        draft.persist(&path).map_err(|failure| failed(failure.error))?;

        let others = entries(&folder).filter(|(name, other)| name.starts_with(PREFIX) && *other != path);
        let mut others: Vec<_> =
            others.filter_map(|(_, path)| Some((path.metadata().ok()?.modified().ok()?, path))).collect();
        others.sort_unstable();
        others.iter().rev().skip(KEPT - 1).for_each(|(_, path)| drop(fs::remove_file(path)));
        Ok(())
    }

    /// The file of this digest, if the store has it.
    pub fn open(store: &Store, digest: u64) -> Option<Self> {
        let path = path(store, digest);
        Blocks::open(&path, Extent::of_file(path.metadata().ok()?.len(), digest)).ok().map(Self)
    }

    /// The class of a vertex, unless it is newer than the build. Call [`Membership::is_sound`] afterwards.
    pub fn class(&self, id: VertexId) -> Option<ClassId> {
        let word = Some(id as usize / 2).filter(|&word| word < self.0.len())?;
        Some((self.0.get(word..word + 1).first()? >> (16 * (id % 2))) as ClassId).filter(|&class| class != Self::NONE)
    }

    /// Whether no read has met a damaged block.
    pub fn is_sound(&self) -> bool {
        self.0.check().is_ok()
    }
}
