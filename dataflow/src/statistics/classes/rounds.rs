//! A worker's own vertices in a round of refining: it describes a sample of them, and places them all.

use cegstat_stats::internal::classes::ClassId;
use cegstat_store::random::{fraction, mix};
use cegstat_store::{Membership, Share, VertexId};

use super::features::{Describer, Features, Scanned};
use super::learner::Example;
use crate::kernel::simd::widely;
use crate::kernel::{CutTree, DIMENSIONS, Point, RootSum};
use crate::scan::neighbour_classes::{HaloClasses, OwnClasses};

/// About how many neighbours' classes are fetched at once.
const BLOCK: usize = 2048;
/// The most vertices that the cuts are learnt from.
const SAMPLE: f64 = 20_000.0;

/// A worker's vertices in their order, each with its part of the scan's `roots`.
#[inline(always)]
pub(super) fn for_each_scanned<'a>(
    share: &'a Share,
    mut roots: &'a [RootSum],
    mut visit: impl FnMut(VertexId, Scanned<'a>),
) {
    share.vertices().for_each(|(id, vertex)| visit(id, Scanned::next(vertex, &mut roots)));
}

pub(super) struct Sampled<'a> {
    id: VertexId,
    scanned: Scanned<'a>,
    weight: f32,
}

/// Draws half of the sample evenly, and half by each vertex's share of the squares, which makes the hubs certain.
pub(super) fn draw<'a>(
    share: &'a Share,
    roots: &'a [RootSum],
    features: &Features,
    vertices: u64,
    seed: u64,
) -> Vec<Sampled<'a>> {
    let (per_energy, even) = (SAMPLE / 2.0 / features.energy, SAMPLE / 2.0 / vertices as f64);
    let mut sample = Vec::new();
    for_each_scanned(share, roots, |id, scanned| {
        let chance = (per_energy * features.energy_of(scanned) + even).min(1.0);
        if fraction(mix(seed, id.into())) < chance {
            sample.push(Sampled { id, scanned, weight: chance.recip() as f32 });
        }
    });
    sample
}

pub(super) struct Round<'a> {
    pub share: &'a Share,
    pub describer: Describer<'a>,
    /// The neighbours' classes when it began, unless all were in one.
    pub around: Option<HaloClasses>,
}

impl<'a> Round<'a> {
    fn fetch(&self, neighbours: &[VertexId], classes: &mut Vec<ClassId>) {
        self.around.iter().for_each(|around| around.fetch(neighbours, classes));
    }

    pub(super) fn examples(&self, sample: &[Sampled], own: &OwnClasses) -> Vec<Example> {
        let mut classes = Vec::new();
        let mut terms = Vec::new();
        let mut sums = [0.0f32; DIMENSIONS];
        let example = |&Sampled { id, scanned, weight }: &Sampled| {
            self.fetch(scanned.vertex.all_neighbours(), &mut classes);
            self.describer.describe(scanned, &classes, &mut terms);
            terms.iter().for_each(|&(at, value)| sums[usize::from(at)] += value);
            let summed = terms.iter().map(|&(at, _)| (at, std::mem::take(&mut sums[usize::from(at)])));
            let row = summed.filter(|&(_, value)| value != 0.0).collect();
            let (shard, place) = self.share.partition.locate(id);
            Example { id, class: own.0[shard][place], point: Point { weight, row } }
        };
        sample.iter().map(example).collect()
    }

    /// Moves each vertex from its class to its leaf in `cuts`.
    pub(super) fn place(&self, mut roots: &'a [RootSum], cuts: &CutTree, own: &mut OwnClasses) {
        let mut neighbours = Vec::new();
        let mut classes = Vec::new();
        let mut row = Vec::new();
        for (shard, own) in own.0.iter_mut().enumerate().filter(|(_, own)| !own.is_empty()) {
            let mut vertices = self.share.shard(shard).zip(own).peekable();
            let mut block = Vec::new();
            while vertices.peek().is_some() {
                neighbours.clear();
                let mut edges = 0;
                for ((_, vertex), class) in vertices.by_ref() {
                    let scanned = Scanned::next(vertex, &mut roots);
                    if *class != Membership::NONE && cuts.has_cuts(usize::from(*class)) {
                        block.push((scanned, class));
                        edges += vertex.all_neighbours().len();
                        self.around.iter().for_each(|_| neighbours.extend_from_slice(vertex.all_neighbours()));
                    }
                    if edges >= BLOCK {
                        break;
                    }
                }
                self.fetch(&neighbours, &mut classes);
                let mut rest = &classes[..];
                widely(
                    #[inline(always)]
                    || {
                        for (scanned, class) in block.drain(..) {
                            let around = rest.split_off(..scanned.vertex.all_neighbours().len()).unwrap_or_default();
                            self.describer.describe(scanned, around, &mut row);
                            *class = cuts.leaf(usize::from(*class), &row);
                        }
                    },
                );
            }
        }
    }
}
