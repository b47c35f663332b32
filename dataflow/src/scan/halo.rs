//! What a worker knows of its vertices' neighbours. Each vertex is sent once to each worker that
//! needs it, not once for each edge.

use std::borrow::Cow;

use super::plan::Pass;
use crate::flow::{Flow, Owners, push_record, records};
use crate::kernel::simd::widely;
use crate::kernel::{Layout, Vector, Weight};
use cegstat_base::Result;
use cegstat_stats::internal::sections::Chosen;
use cegstat_store::memory::prefetch;
use cegstat_store::ranked::{Bitmap, Ranked};
use cegstat_store::{DegreeVector, Share, Vertex, VertexId, in_huge_pages};

/// Where a vertex's degrees start (35 bits), their words (21 bits), and its weight.
#[derive(Clone, Copy, PartialEq)]
pub(crate) struct Slot(u64);

impl Slot {
    /// In place of the number of words: there is one for each column.
    const DENSE: usize = (1 << 21) - 1;

    #[inline(always)]
    fn start(self) -> usize {
        (self.0 >> 29) as usize
    }

    #[inline(always)]
    pub(crate) fn weight(self) -> Weight {
        Weight(self.0 as u8)
    }
}

pub(crate) struct Halo<'a> {
    ids: Cow<'a, Ranked>,
    columns: usize,
    slots: Vec<Slot>,
    words: Vec<u32>,
}

/// Some vertices and their neighbours.
pub(crate) fn members<'a>(vertices: impl Iterator<Item = (VertexId, Vertex<'a>)>) -> Ranked {
    let mut ids = Bitmap::default();
    for (id, vertex) in vertices {
        ids.insert(id);
        vertex.all_neighbours().iter().for_each(|&neighbour| ids.insert(neighbour));
    }
    ids.ranked()
}

impl<'a> Halo<'a> {
    /// Exchanges the degrees that a pass needs, at the `wanted` labels. `all` are the members of all passes.
    pub(crate) fn exchange(
        flow: &mut Flow,
        share: &Share,
        layout: Layout,
        wanted: &Chosen,
        pass: Pass,
        all: &'a Ranked,
    ) -> Result<Self> {
        let ids = if pass.is_whole() { Cow::Borrowed(all) } else { Cow::Owned(members(pass.vertices(share))) };
        let (mut slots, mut kept) = (in_huge_pages(ids.len()), in_huge_pages::<u32>(6 * ids.len()));
        slots.resize(ids.len(), Slot(0));
        let mut owners = Owners::new(share, flow.peers());
        let mut stage = flow.stage(|words| {
            for ([id, weight], degrees) in records(words) {
                let (start, is_dense) = (kept.len(), degrees.len() * 6 >= layout.columns + 32);
                if is_dense {
                    kept.resize(start + layout.columns, 0);
                    DegreeVector(degrees)
                        .for_each(|(port, degree)| kept[start + layout.column(port) as usize] = degree);
                } else {
                    kept.extend_from_slice(degrees);
                }
                let length = if is_dense { Slot::DENSE } else { degrees.len() };
                slots[ids.rank(id)] = Slot((start as u64) << 29 | (length as u64) << 8 | u64::from(weight));
            }
        });
        let mut part = Vec::new();
        for (id, vertex) in share.vertices() {
            let weight = Weight::of(vertex.all_neighbours().len());
            let neighbours = vertex.all_neighbours().iter().copied();
            let owners = if pass.is_whole() {
                owners.of(neighbours)
            } else {
                owners.of(neighbours.filter(|&neighbour| pass.has(neighbour)))
            };
            let degrees = if matches!(wanted, Chosen::All) {
                vertex.degrees().0
            } else {
                part.clear();
                vertex.degrees().write_where(|port| wanted.has(port), &mut part);
                &part
            };
            for &owner in owners {
                stage.send(owner, |words| push_record(words, [id, weight.0.into()], degrees))?;
            }
        }
        stage.finish()?;
        Ok(Self { ids, columns: layout.columns, slots, words: kept })
    }

    /// Finds the slots of `ids`, and asks for their degrees. Each step is a loop of its own, so that the
    /// cache misses overlap.
    pub(crate) fn fetch(&self, ids: &[VertexId], slots: &mut Vec<Slot>) {
        slots.resize(ids.len(), Slot(0));
        let members = &*self.ids;
        widely(
            #[inline(always)]
            || slots.iter_mut().zip(ids).for_each(|(slot, &id)| slot.0 = members.rank(id) as u64),
        );
        slots.iter_mut().for_each(|slot| *slot = self.slots[slot.0 as usize]);
        for start in slots.iter().map(|slot| self.words.as_ptr().wrapping_add(slot.start())) {
            prefetch(start);
            prefetch(start.wrapping_add(5));
        }
    }

    /// Adds a vertex's degrees to `sum`.
    #[inline(always)]
    pub(crate) fn add_to(&self, sum: &mut Vector, slot: Slot) {
        match (slot.0 >> 8) as usize & Slot::DENSE {
            Slot::DENSE => sum.add_dense(&self.words[slot.start()..][..self.columns]),
            length => sum.add(DegreeVector(&self.words[slot.start()..][..length])),
        }
    }
}

/// Exchanges a class for each vertex. The result is in the order of `ids`.
pub(crate) fn exchange_classes(flow: &mut Flow, share: &Share, ids: &Ranked, own: &[u16]) -> Result<Vec<u16>> {
    let (mut classes, mut owners) = (in_huge_pages(ids.len()), Owners::new(share, flow.peers()));
    classes.resize(ids.len(), 0);
    let mut stage = flow.stage(|words| {
        words.as_chunks().0.iter().for_each(|&[id, class]| classes[ids.rank(id)] = class as u16);
    });
    for ((id, vertex), &class) in share.vertices().zip(own) {
        for &owner in owners.of(vertex.all_neighbours().iter().copied().chain([id])) {
            stage.send(owner, |words| words.extend([id, class.into()]))?;
        }
    }
    stage.finish()?;
    Ok(classes)
}
