//! The log: the batches of changes that have not been folded into the shards.

use std::fs::File;
use std::io::Read;
use std::os::unix::fs::FileExt;
use std::path::Path;

use cegstat_stats::internal::envelope::{seal, unseal};
use cegstat_stats::internal::ports::Port;
use cegstat_stats::{Damage, Label};
use serde::{Deserialize, Serialize};

use crate::properties::PropertyEdit;
use crate::record::{HalfEdge, VertexId};
use cegstat_base::{Error, Result};

const MAGIC: &[u8; 8] = b"CEGSTLOG";
const VERSION: u32 = 1;
pub const FILE: &str = "log";

/// An edge of a store. A vertex label has `src == dst`.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub struct Edge {
    pub src: VertexId,
    pub label: Label,
    pub dst: VertexId,
}

impl Edge {
    /// The entries that the edge makes in its ends' records.
    #[inline]
    pub fn halves(self, is_vertex_label: bool) -> impl Iterator<Item = (VertexId, HalfEdge)> {
        let Self { src, label, dst } = self;
        let halves = [
            (src, HalfEdge::new(Port::outgoing(label), dst)),
            (dst, HalfEdge::new(Port::incoming(label), src)),
            (src, HalfEdge::new(Port::looped(label), src)),
        ];
        halves.into_iter().take(2 + usize::from(src == dst)).skip(2 * usize::from(is_vertex_label))
    }
}

/// An edge, and whether it is added or removed.
pub type EdgeChange = (Edge, bool);

#[derive(Debug, Default, Serialize, Deserialize)]
pub struct Entry {
    /// The names of the next ids.
    pub names: Vec<Box<[u8]>>,
    pub changes: Vec<EdgeChange>,
    /// They follow the rest in the file, if there are any.
    #[serde(skip)]
    pub edits: Vec<PropertyEdit>,
}

fn decode(body: &[u8]) -> postcard::Result<Entry> {
    let (mut entry, edits): (Entry, _) = postcard::take_from_bytes(body)?;
    if !edits.is_empty() {
        entry.edits = postcard::from_bytes(edits)?;
    }
    Ok(entry)
}

/// The entries in the first `committed` bytes.
pub(crate) fn read(path: &Path, committed: u64) -> Result<Vec<Entry>> {
    let mut bytes = Vec::new();
    if committed > 0 {
        File::open(path).and_then(|file| file.take(committed).read_to_end(&mut bytes)).map_err(Error::io(path))?;
    }
    if (bytes.len() as u64) < committed {
        return Err(Error::damaged(path)(Damage::Truncated));
    }
    let (mut rest, mut entries) = (&bytes[..], Vec::new());
    while !rest.is_empty() {
        let (body, after) = unseal(rest, MAGIC, VERSION, "log").map_err(Error::damaged(path))?;
        entries.push(decode(body).map_err(|_| Error::damaged(path)(Damage::Invalid("entry".into())))?);
        rest = after;
    }
    Ok(entries)
}

/// Writes `entry` durably after the first `committed` bytes, and gives the log's new length.
pub(crate) fn append(path: &Path, committed: u64, entry: &Entry) -> Result<u64> {
    let body =
        if entry.edits.is_empty() { postcard::to_stdvec(entry) } else { postcard::to_stdvec(&(entry, &entry.edits)) };
    let bytes = seal(MAGIC, VERSION, &body.expect("plain data serialises"));
    let written = File::options().write(true).open(path).and_then(|file| {
        file.set_len(committed)?;
        file.write_all_at(&bytes, committed)?;
        file.sync_data()
    });
    written.map_err(Error::io(path))?;
    Ok(committed + bytes.len() as u64)
}
