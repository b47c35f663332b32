//! What a worker knows of its vertices' neighbours. Each vertex is sent once to each worker that
//! needs it, not once for each edge.

use crate::error::Result;
use crate::flow::{Flow, Owners, push_record, records};
use crate::kernel::Weight;
use crate::kernel::simd::prefetch;
use crate::ranked::{Bitmap, Ranked};
use crate::store::{DegreeVector, Share, VertexId};

/// A head of a weight and a length, then up to three degree words, or where longer ones start.
type Slot = [u32; 4];

pub(super) struct Halo {
    ids: Ranked,
    slots: Vec<Slot>,
    long: Vec<u32>,
}

impl Halo {
    /// This worker's vertices and their neighbours.
    pub(super) fn members(share: &Share) -> Ranked {
        let mut ids = Bitmap::default();
        for (id, vertex) in share.vertices() {
            ids.insert(id);
            vertex.all_neighbours().iter().for_each(|&neighbour| ids.insert(neighbour));
        }
        ids.ranked()
    }

    /// Exchanges degree vectors.
    pub(super) fn exchange(flow: &mut Flow, share: &Share, ids: Ranked) -> Result<Self> {
        let (mut slots, mut long) = (vec![Slot::default(); ids.len()], Vec::new());
        let mut owners = Owners::new(share, flow.peers());
        let mut stage = flow.stage(|words| {
            for ([id, weight], degrees) in records(words) {
                let slot = &mut slots[ids.rank(id)];
                slot[0] = (degrees.len() as u32) << 8 | weight;
                if degrees.len() <= 3 {
                    slot[1..].iter_mut().zip(degrees).for_each(|(to, &word)| *to = word);
                } else {
                    (slot[1], slot[2]) = (long.len() as u32, (long.len() as u64 >> 32) as u32);
                    long.extend_from_slice(degrees);
                }
            }
        });
        for (id, vertex) in share.vertices() {
            let weight = Weight::of(vertex.all_neighbours().len());
            for &owner in owners.of(vertex.all_neighbours().iter().copied()) {
                stage.send(owner, |words| push_record(words, [id, weight.0.into()], vertex.degrees().0))?;
            }
        }
        stage.finish()?;
        Ok(Self { ids, slots, long })
    }

    pub(super) fn into_ids(self) -> Ranked {
        self.ids
    }

    #[inline(always)]
    pub(super) fn prefetch(&self, id: VertexId) {
        prefetch(&self.slots[self.ids.rank(id)]);
    }

    #[inline(always)]
    pub(super) fn get(&self, id: VertexId) -> (Weight, DegreeVector<'_>) {
        let slot = &self.slots[self.ids.rank(id)];
        let length = (slot[0] >> 8) as usize;
        let start = (u64::from(slot[2]) << 32 | u64::from(slot[1])) as usize;
        let degrees = if length <= 3 { &slot[1..][..length] } else { &self.long[start..][..length] };
        (Weight(slot[0] as u8), DegreeVector(degrees))
    }
}

/// Exchanges a class for each vertex. The result is in the order of `ids`.
pub(super) fn exchange_classes(flow: &mut Flow, share: &Share, ids: &Ranked, own: &[u16]) -> Result<Vec<u16>> {
    let (mut classes, mut owners) = (vec![0; ids.len()], Owners::new(share, flow.peers()));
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
