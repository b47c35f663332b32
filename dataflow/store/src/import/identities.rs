//! What writing shards must know of a vertex's name.

use std::borrow::Cow;

use cegstat_base::Result;

use crate::names::{Names, vertex_hash};
use crate::record::VertexId;

pub(super) trait Identities: Sync {
    /// Its hash in the fingerprint.
    fn hash(&self, id: VertexId) -> u64;

    /// The name of a vertex of this process's shards, at least if it starts as an RDF literal does.
    fn name(&self, id: VertexId) -> Cow<'_, [u8]>;

    /// Fails if an answer has come from a damaged file.
    fn check(&self) -> Result<()> {
        Ok(())
    }
}

impl Identities for Names {
    fn check(&self) -> Result<()> {
        self.file.check()
    }

    fn hash(&self, id: VertexId) -> u64 {
        vertex_hash(&self.name(id))
    }

    fn name(&self, id: VertexId) -> Cow<'_, [u8]> {
        self.name(id)
    }
}

/// For a fold, which has its fingerprint and the values of its literals already.
pub(super) struct Unneeded;

impl Identities for Unneeded {
    fn hash(&self, _: VertexId) -> u64 {
        0
    }

    fn name(&self, _: VertexId) -> Cow<'_, [u8]> {
        Cow::default()
    }
}
