//! One worker's share of a graph: its mapped shards with the overlay of changes on top.

use std::ops::Range;
use std::path::{Path, PathBuf};
use std::sync::OnceLock;

use foldhash::HashMap;
use serde::{Deserialize, Serialize};
use strength_reduce::StrengthReducedU32;

use crate::blocks::{Blocks, Extent};
use crate::log::{Edge, EdgeChange};
use crate::manifest::Manifest;
use crate::properties::{self, Owner, PropertyEdit};
use crate::ranked::Bitmap;
use crate::record::{HalfEdge, Vertex, VertexId};
use crate::records::Records;
use cegstat_base::Result;
use cegstat_stats::Labels;
use cegstat_stats::internal::properties::PropertyList;

/// The records that [`Share::each`] asks for together.
const READ_AHEAD: usize = 64;

/// One version of a store: all that a worker needs besides its shard files.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct Snapshot {
    #[serde(with = "path_bytes")]
    pub root: PathBuf,
    #[serde(with = "crate::manifest::whole")]
    pub manifest: Manifest,
    /// The changes in the log, oldest first.
    pub changes: Vec<EdgeChange>,
    pub edits: Vec<PropertyEdit>,
}

/// Serde's own form of a path fails unless it is UTF-8.
mod path_bytes {
    use std::ffi::OsString;
    use std::path::{Path, PathBuf};

    use serde::{Deserialize, Deserializer, Serialize, Serializer};

    pub(crate) fn serialize<S: Serializer>(path: &Path, serializer: S) -> Result<S::Ok, S::Error> {
        path.as_os_str().serialize(serializer)
    }

    pub(crate) fn deserialize<'de, D: Deserializer<'de>>(deserializer: D) -> Result<PathBuf, D::Error> {
        OsString::deserialize(deserializer).map(PathBuf::from)
    }
}

/// How shards are dealt to workers, who are numbered process by process.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
pub struct Spread {
    pub processes: usize,
    pub threads: usize,
}

impl Spread {
    pub const ONE: Self = Self { processes: 1, threads: 1 };

    /// Shards go round the processes first, so that few shards still keep every host busy.
    pub fn owner(self, shard: usize) -> usize {
        shard % self.processes * self.threads + shard / self.processes % self.threads
    }

    /// The spread that goes round all workers in their order, for which the first release's copies were made.
    pub fn by_worker(self) -> Self {
        Self { processes: 1, threads: self.processes * self.threads }
    }
}

/// Vertex `v` is record `v / shards` of shard `v % shards`.
#[derive(Clone)]
pub struct Partition {
    shards: StrengthReducedU32,
    owners: Vec<u16>,
}

impl Partition {
    pub fn new(shards: usize, spread: Spread) -> Self {
        let owners = (0..shards).map(|shard| spread.owner(shard) as u16).collect();
        Self { shards: StrengthReducedU32::new(shards as u32), owners }
    }

    /// A vertex's shard and its place there.
    #[inline(always)]
    pub fn locate(&self, vertex: VertexId) -> (usize, usize) {
        let (place, shard) = StrengthReducedU32::div_rem(vertex, self.shards);
        (shard as usize, place as usize)
    }

    /// The inverse of [`Partition::locate`].
    #[inline(always)]
    pub fn vertex(&self, shard: usize, place: usize) -> VertexId {
        (place * self.owners.len() + shard) as VertexId
    }

    #[inline(always)]
    pub fn owner(&self, vertex: VertexId) -> usize {
        self.owners[(vertex % self.shards) as usize].into()
    }

    pub fn shard_owner(&self, shard: usize) -> usize {
        self.owners[shard].into()
    }

    pub fn shards(&self) -> usize {
        self.owners.len()
    }

    /// The number of ids below `ids` in a shard.
    pub fn shard_len(&self, shard: usize, ids: u32) -> usize {
        (ids as usize).saturating_sub(shard).div_ceil(self.owners.len())
    }
}

/// The changes to one vertex. Its record is rewritten only when someone reads it.
#[derive(Default)]
struct Patch {
    /// What `pending` applies to, if not the shard's record.
    earlier: Option<Vec<u32>>,
    pending: Vec<(HalfEdge, bool)>,
    record: OnceLock<Vec<u32>>,
}

pub struct Share {
    pub partition: Partition,
    pub worker: usize,
    pub ids: u32,
    shards: Vec<Option<Records>>,
    overlay: HashMap<VertexId, Patch>,
    /// The vertices in `overlay`, which spares most lookups there.
    is_patched: Bitmap,
    /// By shard, or none at all.
    properties: Vec<Option<Records>>,
    edits: HashMap<VertexId, Vec<PropertyEdit>>,
}

/// A copy of what a worker has of one vertex.
#[derive(Serialize, Deserialize)]
pub struct Excerpt {
    pub vertex: VertexId,
    pub record: Vec<u32>,
    properties: Vec<(Owner, Box<[u8]>)>,
}

impl Share {
    pub fn excerpt(&self, vertex: VertexId) -> Excerpt {
        let properties = self.properties(vertex).into_iter().map(|(owner, list)| (owner, list.0.into())).collect();
        Excerpt { vertex, record: self.vertex(vertex).0.to_vec(), properties }
    }

    /// A share in which all other vertices have nothing.
    pub fn of_excerpts(manifest: &Manifest, excerpts: Vec<Excerpt>) -> Self {
        let mut share = Self::empty(manifest, 0, Spread::ONE);
        for Excerpt { vertex, record, properties } in excerpts {
            share.is_patched.insert(vertex);
            share.overlay.insert(vertex, Patch { record: record.into(), ..Patch::default() });
            let edits =
                properties.into_iter().map(|(owner, list)| PropertyEdit { vertex, owner, list, is_added: true });
            share.edits.insert(vertex, edits.collect());
        }
        share
    }

    fn empty(manifest: &Manifest, worker: usize, spread: Spread) -> Self {
        Self {
            shards: manifest.shards.iter().map(|_| None).collect(),
            properties: Vec::new(),
            partition: Partition::new(manifest.shards.len(), spread),
            worker,
            ids: manifest.ids,
            overlay: HashMap::default(),
            is_patched: Bitmap::default(),
            edits: HashMap::default(),
        }
    }

    /// Whether all of `worker`'s shards can be opened.
    pub fn exists(snapshot: &Snapshot, copy: Option<&Path>, worker: usize, spread: Spread) -> bool {
        let folder = snapshot.manifest.folder(copy.unwrap_or(&snapshot.root));
        let mut shards = (0..snapshot.manifest.shards.len()).filter(|&shard| spread.owner(shard) == worker);
        shards.all(|shard| {
            let extent = snapshot.manifest.shards[shard];
            Blocks::open(&folder.join(format!("shard-{shard}")), extent).is_ok()
        })
    }

    /// Maps the shards of `worker`, from `copy` if this host has its own.
    pub fn open(snapshot: &Snapshot, copy: Option<&Path>, worker: usize, spread: Spread) -> Result<Self> {
        let manifest = &snapshot.manifest;
        let folder = manifest.folder(copy.unwrap_or(&snapshot.root));
        let partition = Partition::new(manifest.shards.len(), spread);
        let open = |name: &str, extents: &[Extent]| -> Result<Vec<Option<Records>>> {
            let open = |(shard, &extent): (usize, &Extent)| {
                let records = partition.shard_len(shard, manifest.names.numbers + manifest.names.texts);
                (spread.owner(shard) == worker)
                    .then(|| Records::open(&folder.join(format!("{name}-{shard}")), extent, records))
                    .transpose()
            };
            extents.iter().enumerate().map(open).collect()
        };
        let mut share = Self {
            shards: open("shard", &manifest.shards)?,
            properties: open("properties", &manifest.property_graph.files)?,
            ..Self::empty(manifest, worker, spread)
        };
        share.apply(manifest, &snapshot.changes, &snapshot.edits);
        Ok(share)
    }

    /// Takes in changes that lead to `manifest`.
    pub fn apply(&mut self, manifest: &Manifest, changes: &[EdgeChange], edits: &[PropertyEdit]) {
        self.ids = manifest.ids;
        for &(edge, is_added) in changes {
            for (vertex, half) in edge.halves(manifest.is_vertex_label(edge.label)) {
                self.change(vertex, half, is_added);
            }
        }
        for edit in edits.iter().filter(|edit| self.partition.owner(edit.vertex) == self.worker) {
            self.edits.entry(edit.vertex).or_default().push(edit.clone());
        }
    }

    fn property_record(&self, vertex: VertexId) -> &[u32] {
        let (shard, place) = self.partition.locate(vertex);
        self.properties.get(shard).and_then(Option::as_ref).map_or(&[], |file| file.get(place))
    }

    /// The sorted lists of properties of one of this worker's vertices, and of the edges that leave it.
    pub fn properties(&self, vertex: VertexId) -> Vec<(Owner, PropertyList<'_>)> {
        properties::entries(self.property_record(vertex), self.edits.get(&vertex).map_or(&[], Vec::as_slice))
    }

    /// The properties of the vertex itself.
    pub fn own_properties(&self, vertex: VertexId) -> PropertyList<'_> {
        let first = match self.edits.contains_key(&vertex) {
            true => self.properties(vertex).first().copied(),
            false => properties::take_entry(&mut self.property_record(vertex)),
        };
        first.filter(|entry| entry.0 == Owner::Vertex).map(|entry| entry.1).unwrap_or_default()
    }

    /// The properties of each of the edges that leave one of this worker's vertices, by label and target.
    pub fn edge_properties(&self, src: VertexId) -> impl Iterator<Item = (Edge, PropertyList<'_>)> {
        let mut entries = self.properties(src).into_iter().filter(|entry| entry.0 != Owner::Vertex).peekable();
        let lists = self.vertex(src).links().filter(|(port, _)| port.is_outgoing());
        let edges =
            lists.flat_map(move |(port, list)| list.iter().map(move |&dst| Edge { src, label: port.label(), dst }));
        edges.map(move |edge| {
            let entry = entries.next_if(|entry| entry.0 == Owner::Edge { label: edge.label, dst: edge.dst });
            (edge, entry.map(|entry| entry.1).unwrap_or_default())
        })
    }

    #[inline(always)]
    pub fn owns(&self, vertex: VertexId) -> bool {
        self.partition.owner(vertex) == self.worker
    }

    /// Adds or removes a half-edge, if `vertex` is this worker's.
    pub fn change(&mut self, vertex: VertexId, half: HalfEdge, present: bool) {
        if self.owns(vertex) {
            self.is_patched.insert(vertex);
            let patch = self.overlay.entry(vertex).or_default();
            if let Some(record) = patch.record.take() {
                (patch.earlier, patch.pending) = (Some(record), Vec::new());
            }
            patch.pending.push((half, present));
        }
    }

    /// Rewrites the records of some changed `vertices` now, and frees their earlier versions.
    pub fn rewrite(&mut self, vertices: &[VertexId]) {
        self.each(vertices).for_each(drop);
        for vertex in vertices {
            if let Some(patch) = self.overlay.get_mut(vertex) {
                (patch.earlier, patch.pending) = (None, Vec::new());
            }
        }
    }

    #[inline(always)]
    fn overlaid<'a>(&'a self, vertex: VertexId, stored: Vertex<'a>) -> Vertex<'a> {
        if self.is_patched.contains(vertex) { self.patched(vertex, stored) } else { stored }
    }

    fn patched<'a>(&'a self, vertex: VertexId, stored: Vertex<'a>) -> Vertex<'a> {
        self.overlay.get(&vertex).map_or(stored, |patch| {
            Vertex(patch.record.get_or_init(|| patch.earlier.as_deref().map_or(stored, Vertex).patched(&patch.pending)))
        })
    }

    /// The record of one of this worker's vertices.
    #[inline]
    pub fn vertex(&self, vertex: VertexId) -> Vertex<'_> {
        let (shard, place) = self.partition.locate(vertex);
        self.overlaid(vertex, self.shards[shard].as_ref().map_or(Vertex::default(), |shard| Vertex(shard.get(place))))
    }

    /// Those of `changes` that would change something. Each has an end at this worker, and no edge comes twice.
    pub fn effective(&self, changes: &[EdgeChange], labels: &Labels) -> Vec<EdgeChange> {
        let own_half = |(edge, _): &EdgeChange| {
            edge.halves(labels.name(edge.label).is_vertex()).find(|&(vertex, _)| self.owns(vertex))
        };
        let (vertices, halves): (Vec<VertexId>, Vec<HalfEdge>) = changes.iter().filter_map(own_half).unzip();
        let mut effective = Vec::new();
        for ((&(edge, wanted), half), (_, vertex)) in changes.iter().zip(halves).zip(self.each(&vertices)) {
            if wanted != vertex.neighbours(half.port()).binary_search(&half.neighbour()).is_ok() {
                effective.push((edge, wanted));
            }
        }
        effective
    }

    /// The records of `vertices` in their order. They are read a block ahead, so that the cache misses overlap.
    pub fn each<'a>(&'a self, vertices: &'a [VertexId]) -> impl Iterator<Item = (VertexId, Vertex<'a>)> {
        vertices.iter().enumerate().map(move |(at, &vertex)| {
            if at % READ_AHEAD == 0 {
                self.warm(&vertices[at..vertices.len().min(at + READ_AHEAD)]);
            }
            (vertex, self.vertex(vertex))
        })
    }

    /// Reads the first word of each record. A processor may drop a mere hint to fetch it.
    fn warm(&self, vertices: &[VertexId]) {
        let mut starts: [(&[u32], u32); READ_AHEAD] = [(&[], 0); READ_AHEAD];
        for (start, &vertex) in starts.iter_mut().zip(vertices) {
            let (shard, place) = self.partition.locate(vertex);
            if let Some(shard) = &self.shards[shard] {
                let words = shard.file.unchecked();
                *start = (words, words.get(shard.starts + place).copied().unwrap_or(0));
            }
        }
        let first_words = starts[..vertices.len()].iter().filter_map(|&(words, start)| words.get(start as usize));
        std::hint::black_box(first_words.fold(0, |bits, word| bits ^ word));

        let (mut patched, mut count) = ([0; READ_AHEAD], 0);
        for &vertex in vertices {
            patched[count] = vertex;
            count += usize::from(self.is_patched.contains(vertex));
        }
        let mut records: [&[u32]; READ_AHEAD] = [&[]; READ_AHEAD];
        for (record, vertex) in records.iter_mut().zip(&patched[..count]) {
            *record = self.overlay.get(vertex).and_then(|patch| patch.record.get()).map_or(&[], Vec::as_slice);
        }
        std::hint::black_box(
            records[..count].iter().filter_map(|record| record.first()).fold(0, |bits, word| bits ^ word),
        );
    }

    /// This worker's shards.
    pub fn shards(&self) -> impl Iterator<Item = usize> {
        (0..self.shards.len()).filter(|&shard| self.shards[shard].is_some())
    }

    /// The size of its shards.
    pub fn words(&self) -> usize {
        self.shards.iter().flatten().map(|shard| shard.file.len()).sum()
    }

    /// Every id of a shard with its record, which may be empty.
    #[inline(always)]
    pub fn shard(&self, index: usize) -> impl Iterator<Item = (VertexId, Vertex<'_>)> {
        self.places(index, 0..usize::MAX)
    }

    /// The same for some of its places.
    #[inline(always)]
    pub fn places(&self, index: usize, places: Range<usize>) -> impl Iterator<Item = (VertexId, Vertex<'_>)> {
        let (shard, stride) = (self.shards[index].as_ref(), self.shards.len());
        (places.start..places.end.min(self.partition.shard_len(index, self.ids))).map(
            #[inline(always)]
            move |place| {
                let vertex = (place * stride + index) as VertexId;
                (vertex, self.overlaid(vertex, shard.map_or(Vertex::default(), |shard| Vertex(shard.get(place)))))
            },
        )
    }

    /// This worker's vertices that have an edge or a label.
    #[inline(always)]
    pub fn vertices(&self) -> impl Iterator<Item = (VertexId, Vertex<'_>)> {
        self.shards().flat_map(|shard| self.shard(shard)).filter(|(_, vertex)| !vertex.is_empty())
    }

    pub fn verify_all(&self) -> Result<()> {
        self.shards.iter().chain(&self.properties).flatten().try_for_each(|shard| shard.file.verify_all())
    }

    /// Fails if any read so far met a damaged block.
    pub fn check(&self) -> Result<()> {
        self.shards.iter().chain(&self.properties).flatten().try_for_each(|shard| shard.file.check())
    }
}
