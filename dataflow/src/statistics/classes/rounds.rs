//! A worker's part of refining: it describes a sample of its vertices, and places them all.

use cegstat_base::Result;
use cegstat_stats::internal::classes::ClassId;
use cegstat_store::random::{fraction, mix};
use cegstat_store::ranked::Ranked;
use cegstat_store::{Share, VertexId};

use super::features::{Features, Scanned};
use super::learner::{Example, Lesson};
use crate::flow::Flow;
use crate::kernel::{DIMENSIONS, Point};
use crate::scan::halo::exchange_classes;

/// About how many neighbours' classes are fetched at once.
const BLOCK: usize = 1024;
/// The most vertices that the cuts are learnt from.
const SAMPLE: f64 = 20_000.0;

/// A worker's vertices in their order, each with its part of the scan's `roots`.
pub(super) fn scanned<'a>(share: &'a Share, mut roots: &'a [u32]) -> impl Iterator<Item = (VertexId, Scanned<'a>)> {
    share.vertices().map(move |(id, vertex)| {
        let lists = vertex.degrees().take_while(|(port, _)| !port.is_loop()).count();
        (id, Scanned { vertex, roots: roots.split_off(..lists).unwrap_or_default() })
    })
}

struct Sampled<'a> {
    id: VertexId,
    /// Its place among the worker's vertices.
    place: usize,
    scanned: Scanned<'a>,
    weight: f32,
}

pub(super) struct Refiner<'a> {
    share: &'a Share,
    roots: &'a [u32],
    halo: &'a Ranked,
    pub features: Features,
    sample: Vec<Sampled<'a>>,
    round: u64,
    /// The classes of this worker's vertices.
    own: Vec<ClassId>,
    /// Those of its halo, and each class's ancestor, from the second round on.
    around: Vec<ClassId>,
    ancestors: Vec<ClassId>,
}

impl<'a> Refiner<'a> {
    /// Draws half of the sample evenly, and half by each vertex's share of the squares, which makes the hubs certain.
    pub(super) fn new(
        share: &'a Share,
        roots: &'a [u32],
        halo: &'a Ranked,
        features: Features,
        own: Vec<ClassId>,
        vertices: u64,
        seed: u64,
    ) -> Self {
        let mut sample = Vec::new();
        for (place, (id, scanned)) in scanned(share, roots).enumerate() {
            let chance =
                (SAMPLE / 2.0 * (features.energy_of(scanned) / features.energy + 1.0 / vertices as f64)).min(1.0);
            if fraction(mix(seed, id.into())) < chance {
                sample.push(Sampled { id, place, scanned, weight: chance.recip() as f32 });
            }
        }
        Self { share, roots, halo, features, sample, round: 0, own, around: Vec::new(), ancestors: Vec::new() }
    }

    /// Finds the classes of `neighbours`, which it overwrites. Each step is a loop of its own, so that the cache misses overlap.
    fn fetch(&self, neighbours: &mut [VertexId], classes: &mut Vec<ClassId>) {
        classes.clear();
        if !self.around.is_empty() {
            neighbours.iter_mut().for_each(|id| *id = self.halo.rank(*id) as u32);
            classes.extend(neighbours.iter().map(|&rank| self.around[rank as usize]));
        }
    }

    pub(super) fn examples(&self) -> Vec<Example> {
        let mut neighbours = Vec::new();
        let mut classes = Vec::new();
        let mut terms = Vec::new();
        let mut sums = [0.0f32; DIMENSIONS];
        let example = |&Sampled { id, place, scanned, weight }: &Sampled| {
            scanned.vertex.all_neighbours().clone_into(&mut neighbours);
            self.fetch(&mut neighbours, &mut classes);
            self.features.describe(self.round, scanned, &classes, &self.ancestors, &mut terms);
            terms.iter().for_each(|&(at, value)| sums[usize::from(at)] += value);
            let summed = terms.iter().map(|&(at, _)| (at, std::mem::take(&mut sums[usize::from(at)])));
            let row = summed.filter(|&(_, value)| value != 0.0).collect();
            Example { id, class: self.own[place], point: Point { weight, row } }
        };
        self.sample.iter().map(example).collect()
    }

    /// Moves the vertices as `lesson` says.
    pub(super) fn place(&mut self, lesson: &Lesson) {
        let mut own = std::mem::take(&mut self.own);
        let mut moving =
            scanned(self.share, self.roots).zip(&mut own).filter(|(_, class)| lesson.cuts(**class)).peekable();
        let mut block = Vec::new();
        let mut neighbours = Vec::new();
        let mut classes = Vec::new();
        let mut row = Vec::new();
        while moving.peek().is_some() {
            neighbours.clear();
            while let Some(((_, scanned), class)) = moving.next_if(|_| neighbours.len() < BLOCK) {
                neighbours.extend_from_slice(scanned.vertex.all_neighbours());
                block.push((scanned, class));
            }
            self.fetch(&mut neighbours, &mut classes);
            let mut rest = &classes[..];
            for (scanned, class) in block.drain(..) {
                let around = rest.split_off(..scanned.vertex.all_neighbours().len()).unwrap_or_default();
                self.features.describe(self.round, scanned, around, &self.ancestors, &mut row);
                *class = lesson.place(*class, &row);
            }
        }
        drop(moving);
        self.own = own;
    }

    pub(super) fn into_classes(self) -> Vec<ClassId> {
        self.own
    }

    /// Begins a round, in which neighbours are known by the classes that they have now.
    pub(super) fn exchange(&mut self, flow: &mut Flow, ancestors: Vec<ClassId>) -> Result<()> {
        self.around = exchange_classes(flow, self.share, self.halo, &self.own)?;
        self.ancestors = ancestors;
        self.round += 1;
        Ok(())
    }
}
