//! The properties of a shard's vertices, and of the edges that leave them.
//!
//! A vertex's record is a sorted list of entries: the [`Owner`] in two words, then its list as a text. An edge that has
//! no properties has no entry.

use cegstat_stats::Label;
use cegstat_stats::internal::properties::PropertyList;
use serde::{Deserialize, Serialize};
use xxhash_rust::xxh3::xxh3_64_with_seed;

use crate::names::push_text;
use crate::record::VertexId;

/// What a list of properties belongs to, as a vertex sees it.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub enum Owner {
    Vertex,
    Edge { label: Label, dst: VertexId },
}

impl Owner {
    /// That of its edge.
    pub fn label(self) -> Option<Label> {
        if let Self::Edge { label, .. } = self { Some(label) } else { None }
    }
}

/// A list of properties that is added or removed.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct PropertyEdit {
    pub vertex: VertexId,
    pub owner: Owner,
    pub list: Box<[u8]>,
    pub is_added: bool,
}

/// A list's term in the fingerprint, from the hash of its vertex or edge.
pub fn list_hash(owner: u64, list: PropertyList) -> u64 {
    xxh3_64_with_seed(list.0, owner)
}

pub(crate) fn push_entry(owner: Owner, list: PropertyList, words: &mut Vec<u32>) {
    words.extend(match owner {
        Owner::Vertex => [0, 0],
        Owner::Edge { label, dst } => [label.0 + 1, dst],
    });
    push_text(list.0, words);
}

/// Takes the first entry off `words`.
pub(crate) fn take_entry<'a>(words: &mut &'a [u32]) -> Option<(Owner, PropertyList<'a>)> {
    let (&[label, dst, length], rest) = words.split_first_chunk()?;
    let list;
    (list, *words) = rest.split_at_checked((length as usize).div_ceil(4))?;
    let owner = label.checked_sub(1).map_or(Owner::Vertex, |label| Owner::Edge { label: Label(label), dst });
    Some((owner, PropertyList(&bytemuck::cast_slice(list)[..length as usize])))
}

/// The sorted entries of a stored record after `edits`.
pub(crate) fn entries<'a>(mut record: &'a [u32], edits: &'a [PropertyEdit]) -> Vec<(Owner, PropertyList<'a>)> {
    let mut entries: Vec<_> = std::iter::from_fn(|| take_entry(&mut record)).collect();
    if edits.is_empty() {
        return entries;
    }
    let edited = |is_added| {
        edits.iter().filter(move |edit| edit.is_added == is_added).map(|edit| (edit.owner, PropertyList(&edit.list)))
    };
    entries.extend(edited(true));
    entries.sort();
    let mut removed: Vec<_> = edited(false).collect();
    removed.sort_unstable();
    let mut removed = removed.into_iter().peekable();
    entries.retain(|entry| removed.next_if_eq(entry).is_none());
    entries
}
