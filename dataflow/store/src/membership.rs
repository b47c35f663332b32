//! Each vertex's class. It is too large for a catalogue, so it lies in the store, under a digest that the catalogue has.
//!
//! Each shard has a file, which its worker writes: the digest, the shard's number, and its places' classes, two to a
//! word. Earlier releases wrote one file of all classes by id, which is read too.

use std::collections::BTreeMap;
use std::fs;
use std::path::{Path, PathBuf};

use cegstat_base::{Error, Result};
use cegstat_stats::internal::classes::ClassId;
use cegstat_stats::internal::envelope::{DRAFT, Turn};

use crate::blocks::{BlockWriter, Blocks, Extent};
use crate::folder::entries;
use crate::random::mix;
use crate::record::VertexId;
use crate::share::{Partition, Spread};
use crate::store::Store;

const PREFIX: &str = "classes-";
/// How many catalogues of one generation keep their files. The oldest go first.
const KEPT: usize = 8;

/// The classes of the vertices that a build has seen.
pub struct Membership {
    partition: Partition,
    files: Vec<Blocks>,
    /// The words before the classes in each file.
    header: usize,
}

fn name(digest: u64) -> String {
    format!("{PREFIX}{digest:016x}")
}

fn shard_path(folder: &Path, digest: u64, shard: usize) -> PathBuf {
    folder.join(format!("{}-{shard}", name(digest)))
}

fn header(digest: u64, shard: usize) -> [u32; 3] {
    [digest as u32, (digest >> 32) as u32, shard as u32]
}

impl Membership {
    /// In place of a class: the id had no edge.
    pub const NONE: ClassId = ClassId::MAX;

    /// The digest is the wrapping sum of these over the vertices, whatever their shards.
    #[inline]
    pub fn digest_term(id: VertexId, class: ClassId) -> u64 {
        if class == Self::NONE { 0 } else { mix(0, u64::from(id) << 16 | u64::from(class)) }
    }

    /// Writes the `classes` of a shard's places to a generation's `folder`.
    pub fn write(folder: &Path, digest: u64, shard: usize, classes: &[ClassId]) -> Result<()> {
        let (path, failed) = (shard_path(folder, digest, shard), Error::io(folder));
        let turn = Turn::take(&path).map_err(&failed)?;
        let draft = tempfile::Builder::new()
            .prefix(DRAFT)
            .make_in(folder, |path| fs::File::create_new(path))
            .map_err(&failed)?;
        drop(draft.as_file().try_lock());
        drop(turn);
        let mut file = BlockWriter::create(draft.path().into())?;
        file.buffer.extend(header(digest, shard));
        for part in classes.chunks(1 << 16) {
            let (pairs, last) = part.as_chunks();
            let last = last.iter().map(|&class| [class, Self::NONE]);
            file.buffer.extend(pairs.iter().copied().chain(last).map(bytemuck::cast::<[ClassId; 2], u32>));
            file.drain()?;
        }
        // It is not synced: a file that a power cut has damaged is noticed, and treated as a missing one.
        file.finish(false)?;
        draft.persist(&path).map(drop).map_err(|failure| failed(failure.error))
    }

    /// Removes the files of all but the latest catalogues, of which `digest` is one, and the drafts of killed builds.
    pub fn prune(folder: &Path, digest: u64) {
        let own = name(digest);
        Turn::take(&folder.join(&own)).iter().for_each(Turn::sweep);
        let mut by_digest: BTreeMap<String, Vec<PathBuf>> = BTreeMap::new();
        for (name, path) in entries(folder).filter(|(name, _)| name.starts_with(PREFIX) && !name.starts_with(&own)) {
            by_digest.entry(name.chars().take(own.len()).collect()).or_default().push(path);
        }
        let mut others: Vec<Vec<PathBuf>> = by_digest.into_values().collect();
        others.sort_by_cached_key(|paths| paths[0].metadata().and_then(|file| file.modified()).ok());
        others.iter().rev().skip(KEPT - 1).flatten().for_each(|path| drop(fs::remove_file(path)));
    }

    /// The files of this digest, if the store has them.
    pub fn open(store: &Store, digest: u64) -> Option<Self> {
        let folder = store.manifest().folder(&store.snapshot.root);
        let whole = folder.join(name(digest));
        if let Ok(file) = whole.metadata() {
            let file = Blocks::open(&whole, Extent::of_file(file.len(), digest)).ok()?;
            return Some(Self { partition: Partition::new(1, Spread::ONE), files: vec![file], header: 0 });
        }
        let open = |shard| {
            let (file, header) =
                (Blocks::open_unlisted(&shard_path(&folder, digest, shard)).ok()?, header(digest, shard));
            (file.get(0..header.len()) == header).then_some(file)
        };
        let shards = store.manifest().shards.len();
        let files = (0..shards).map(open).collect::<Option<_>>()?;
        Some(Self { partition: Partition::new(shards, Spread::ONE), files, header: header(0, 0).len() })
    }

    /// The class of a vertex, unless it is newer than the build. Call [`Membership::is_sound`] afterwards.
    pub fn class(&self, id: VertexId) -> Option<ClassId> {
        let (shard, place) = self.partition.locate(id);
        let file = &self.files[shard];
        let word = Some(self.header + place / 2).filter(|&word| word < file.len())?;
        Some((file.get(word..word + 1).first()? >> (16 * (place % 2))) as ClassId).filter(|&class| class != Self::NONE)
    }

    /// Whether no read has met a damaged block.
    pub fn is_sound(&self) -> bool {
        self.files.iter().all(|file| file.check().is_ok())
    }
}
