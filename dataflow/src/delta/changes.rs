//! What a batch does to one worker's vertices.

use std::ops::Range;

use cegstat_base::Result;
use cegstat_stats::Labels;
use cegstat_stats::internal::ports::Port;
use cegstat_store::{DegreeVector, EdgeChange, HalfEdge, Share, Vertex, VertexId};
use foldhash::HashMap;

use crate::flow::{Flow, Owners, push_record, records};

/// A half-edge that one of the worker's vertices gains or loses.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct HalfChange {
    pub vertex: VertexId,
    pub half: HalfEdge,
    pub is_added: bool,
}

/// One of the worker's vertices that the batch changes.
#[derive(Clone, Copy)]
pub(super) struct Changed<'a> {
    pub id: VertexId,
    /// By port.
    pub halves: &'a [HalfChange],
    /// The other vertices at the ends of those, ascending and each once.
    pub partners: &'a [VertexId],
    pub before: DegreeVector<'a>,
    /// By how much its degrees change, where they do, by port.
    pub difference: &'a [(Port, i64)],
}

/// Where a [`Changed`] has its parts.
struct Parts {
    halves: Range<usize>,
    partners: Range<usize>,
    before: Range<usize>,
    difference: Range<usize>,
}

/// Where a vertex's degrees before the batch are, and their sum.
struct Before {
    words: Range<usize>,
    edges: u64,
}

impl Before {
    fn at(start: usize, degrees: &[u32]) -> Self {
        Self {
            words: start..start + degrees.len(),
            edges: DegreeVector(degrees).map(|(_, degree)| u64::from(degree)).sum(),
        }
    }
}

/// The changed vertices with their records, before the batch or after it.
pub(super) type Records<'a> = [(Changed<'a>, Vertex<'a>)];

#[derive(Default)]
pub(super) struct Changes {
    /// The changed vertices, ascending.
    ids: Vec<VertexId>,
    parts: Vec<Parts>,
    places: HashMap<VertexId, usize>,
    halves: Vec<HalfChange>,
    partners: Vec<VertexId>,
    differences: Vec<(Port, i64)>,
    /// The degrees before the batch, of the changed vertices and of their partners at other workers.
    words: Vec<u32>,
    before: HashMap<VertexId, Before>,
}

impl Changes {
    /// `edges` all take effect, and `share` does not have them yet.
    pub(super) fn new(flow: &mut Flow, share: &Share, labels: &Labels, edges: &[EdgeChange]) -> Result<Self> {
        let mut this = Self::default();
        for &(edge, is_added) in edges {
            let own = edge.halves(labels.name(edge.label).is_vertex()).filter(|&(vertex, _)| share.owns(vertex));
            this.halves.extend(own.map(|(vertex, half)| HalfChange { vertex, half, is_added }));
        }
        this.halves.sort_unstable();
        let of_vertices = || this.halves.chunk_by(|a, b| a.vertex == b.vertex);
        this.ids = of_vertices().map(|halves| halves[0].vertex).collect();
        this.before.reserve(2 * this.ids.len());
        this.places = this.ids.iter().copied().zip(0..).collect();

        let mut outboxes = flow.outboxes();
        let mut owners = Owners::new(share, flow.peers());
        let mut partners = Vec::new();
        let mut first_half = 0;
        for (halves, (id, vertex)) in of_vertices().zip(share.each(&this.ids)) {
            let starts = [this.partners.len(), this.words.len(), this.differences.len()];
            partners.extend(halves.iter().map(|change| change.half.neighbour()).filter(|&partner| partner != id));
            partners.sort_unstable();
            partners.dedup();
            for &owner in owners.of(partners.iter().copied()).iter().filter(|&&owner| owner != share.worker) {
                push_record(&mut outboxes[owner], [id], vertex.degrees().0);
            }
            this.partners.append(&mut partners);
            this.before.insert(id, Before::at(this.words.len(), vertex.degrees().0));
            this.words.extend_from_slice(vertex.degrees().0);
            for at_port in halves.chunk_by(|a, b| a.half.port() == b.half.port()) {
                let change: i64 = at_port.iter().map(|change| if change.is_added { 1 } else { -1 }).sum();
                this.differences.extend((change != 0).then_some((at_port[0].half.port(), change)));
            }
            this.parts.push(Parts {
                halves: first_half..first_half + halves.len(),
                partners: starts[0]..this.partners.len(),
                before: starts[1]..this.words.len(),
                difference: starts[2]..this.differences.len(),
            });
            first_half += halves.len();
        }
        for ([id], degrees) in flow.exchange_words(outboxes)?.iter().flat_map(|words| records(words)) {
            this.before.insert(id, Before::at(this.words.len(), degrees));
            this.words.extend_from_slice(degrees);
        }
        Ok(this)
    }

    fn at(&self, place: usize) -> Changed<'_> {
        let Parts { halves, partners, before, difference } = &self.parts[place];
        Changed {
            id: self.ids[place],
            halves: &self.halves[halves.clone()],
            partners: &self.partners[partners.clone()],
            before: DegreeVector(&self.words[before.clone()]),
            difference: &self.differences[difference.clone()],
        }
    }

    /// The changed vertices, ascending, each with its record in `share`.
    pub(super) fn with_records<'a>(&'a self, share: &'a Share) -> Vec<(Changed<'a>, Vertex<'a>)> {
        share.each(&self.ids).enumerate().map(|(place, (_, record))| (self.at(place), record)).collect()
    }

    pub(super) fn find(&self, id: VertexId) -> Option<Changed<'_>> {
        self.places.get(&id).map(|&place| self.at(place))
    }

    /// The degrees before the batch of a changed vertex, or of a partner of one.
    pub(super) fn before(&self, id: VertexId) -> DegreeVector<'_> {
        DegreeVector(&self.words[self.before[&id].words.clone()])
    }

    /// Of the two ends of a changed edge, the one for which this is less is the lighter.
    pub(super) fn weight(&self, id: VertexId) -> (u64, VertexId) {
        (self.before[&id].edges, id)
    }

    pub(super) fn apply_to(&self, share: &mut Share) {
        for &HalfChange { vertex, half, is_added } in &self.halves {
            share.change(vertex, half, is_added);
        }
        share.rewrite(&self.ids);
    }
}
