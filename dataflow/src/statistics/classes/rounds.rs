//! A worker's own vertices in a round of refining: it describes a sample of them, and places them all.

use cegstat_stats::internal::classes::ClassId;
use cegstat_store::random::{fraction, mix};
use cegstat_store::{Membership, Share, VertexId};

use super::features::{Describer, Features, Scanned};
use super::learner::Example;
use crate::kernel::simd::widely;
use crate::kernel::{ByLength, CutTree, DIMENSIONS, Point, RootSum};
use crate::scan::neighbour_classes::{HaloClasses, OwnClasses};

/// The most vertices that the cuts are learnt from.
const SAMPLE: f64 = 20_000.0;

pub(super) struct Sampled<'a> {
    id: VertexId,
    scanned: Scanned<'a>,
    weight: f32,
}

/// Draws half of the sample evenly, and half by each vertex's share of the squares, which makes the hubs certain.
pub(super) fn draw<'a>(
    share: &'a Share,
    mut roots: &'a [RootSum],
    features: &Features,
    vertices: u64,
    seed: u64,
) -> Vec<Sampled<'a>> {
    let (per_energy, even) = (SAMPLE / 2.0 / features.energy, SAMPLE / 2.0 / vertices as f64);
    let mut sample = Vec::new();
    let mut weigh = |run: &mut Vec<(VertexId, Scanned<'a>)>| {
        for (id, scanned) in run.drain(..) {
            let chance = (per_energy * features.energy_of(scanned) + even).min(1.0);
            if fraction(mix(seed, id.into())) < chance {
                sample.push(Sampled { id, scanned, weight: chance.recip() as f32 });
            }
        }
    };
    let mut waiting = ByLength::new();
    for shard in share.shards() {
        for (id, vertex) in share.shard(shard).filter(|(_, vertex)| !vertex.is_empty()) {
            if let Some(run) = waiting.push(vertex.degrees().0.len(), (id, Scanned::next(vertex, &mut roots))) {
                weigh(run);
            }
        }
    }
    waiting.runs().for_each(weigh);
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
            terms.clear();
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
        let mut terms = Vec::new();
        let mut ends = Vec::new();
        let mut place_run = |run: &mut Vec<(Scanned, &mut ClassId)>| {
            neighbours.clear();
            for (scanned, _) in run.iter().filter(|_| self.around.is_some()) {
                neighbours.extend_from_slice(scanned.vertex.all_neighbours());
            }
            self.fetch(&neighbours, &mut classes);
            let mut rest = &classes[..];
            terms.clear();
            ends.clear();
            ends.push(0);
            for &(scanned, _) in run.iter() {
                let around = rest.split_off(..scanned.vertex.all_neighbours().len()).unwrap_or_default();
                self.describer.describe(scanned, around, &mut terms);
                ends.push(terms.len());
            }
            let rows = ends.windows(2).map(|ends| &terms[ends[0]..ends[1]]);
            widely(
                #[inline(always)]
                || cuts.descend(rows.zip(run.drain(..).map(|(_, class)| class))),
            );
        };
        let mut waiting = ByLength::new();
        for (shard, own) in own.0.iter_mut().enumerate().filter(|(_, own)| !own.is_empty()) {
            for ((_, vertex), class) in self.share.shard(shard).zip(own) {
                let scanned = Scanned::next(vertex, &mut roots);
                if *class != Membership::NONE && cuts.has_cuts(usize::from(*class)) {
                    let length = if self.around.is_some() { vertex.0.len() } else { vertex.degrees().0.len() };
                    if let Some(run) = waiting.push(length, (scanned, class)) {
                        place_run(run);
                    }
                }
            }
        }
        waiting.runs().for_each(place_run);
    }
}
