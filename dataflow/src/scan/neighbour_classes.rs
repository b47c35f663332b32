//! The classes of a worker's own vertices, and of its process's halo.

use std::sync::Arc;

use cegstat_base::Result;
use cegstat_stats::internal::classes::ClassId;
use cegstat_store::{Membership, Share, Vertex, VertexId, in_huge_pages};

use super::halo::{Halo, Index, Places, Position};
use crate::flow::Flow;

/// By shard and place. An id that has no edge has [`Membership::NONE`], and another worker's shard has nothing.
pub(crate) struct OwnClasses(pub Vec<Vec<ClassId>>);

impl OwnClasses {
    pub(crate) fn new(share: &Share, mut class_of: impl FnMut(VertexId, Vertex) -> ClassId) -> Self {
        let mut shards = vec![Vec::new(); share.partition.shards()];
        for shard in share.shards() {
            let class =
                |(id, vertex): (_, Vertex)| if vertex.is_empty() { Membership::NONE } else { class_of(id, vertex) };
            shards[shard] = share.shard(shard).map(class).collect();
        }
        Self(shards)
    }

    /// Goes through the vertices that have an edge, in the order of [`Share::vertices`].
    #[inline(always)]
    pub(crate) fn for_each<'a>(&self, share: &'a Share, mut visit: impl FnMut(VertexId, Vertex<'a>, ClassId)) {
        for shard in share.shards() {
            for ((id, vertex), &class) in share.shard(shard).zip(&self.0[shard]) {
                if class != Membership::NONE {
                    visit(id, vertex, class);
                }
            }
        }
    }
}

pub(crate) struct HaloClasses {
    index: Arc<Index>,
    /// By holder.
    parts: Vec<Arc<Vec<ClassId>>>,
    /// What each of those classes has become since, if some have been merged.
    merged: Option<Vec<ClassId>>,
}

impl HaloClasses {
    pub(crate) fn exchange(flow: &mut Flow, halo: &Halo, own: &OwnClasses) -> Result<Self> {
        let mut held: Vec<ClassId> = in_huge_pages(halo.held(flow));
        held.resize(halo.held(flow), 0);
        let of_shard = |shard: usize| {
            let (classes, mut chosen) = (&own.0[shard], Vec::new());
            move |places: Places, words: &mut Vec<u32>| {
                chosen.clear();
                places.for_each(|place| chosen.push(classes[place]));
                chosen.resize(chosen.len().next_multiple_of(2), 0);
                words.extend(chosen.as_chunks().0.iter().map(|&pair: &[ClassId; 2]| bytemuck::cast::<_, u32>(pair)));
            }
        };
        halo.exchange(flow, of_shard, |ranks, words| {
            held[ranks.clone()].copy_from_slice(&bytemuck::cast_slice(words)[..ranks.len()]);
        })?;
        Ok(Self { index: halo.index.clone(), parts: flow.share_in_process(held)?, merged: None })
    }

    /// The class of a member of the halo.
    #[inline(always)]
    pub(crate) fn of(&self, member: VertexId) -> ClassId {
        let Position { holder, rank } = self.index.position(member);
        let class = self.parts[holder][rank];
        self.merged.as_ref().map_or(class, |merged| merged[usize::from(class)])
    }

    /// Makes `classes` those of `members`.
    pub(crate) fn fetch(&self, members: &[VertexId], classes: &mut Vec<ClassId>) {
        self.index.fetch(&Vec::from_iter(self.parts.iter().map(|part| &part[..])), members, classes);
        if let Some(merged) = &self.merged {
            classes.iter_mut().for_each(|class| *class = merged[usize::from(*class)]);
        }
    }

    /// Replaces each class by its ancestor, here and in `own`.
    pub(crate) fn coarsen(&mut self, own: &mut OwnClasses, ancestors: &[u32]) {
        let merged = self.merged.get_or_insert_with(|| (0..ancestors.len() as ClassId).collect());
        for class in merged.iter_mut().chain(own.0.iter_mut().flatten()).filter(|class| **class != Membership::NONE) {
            *class = ancestors[usize::from(*class)] as ClassId;
        }
    }
}
