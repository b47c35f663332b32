//! A store's edges by label, in memory.

use std::collections::BTreeSet;

use cegstat_base::Result;
use cegstat_stats::internal::ports::Port;
use cegstat_stats::{Join, Label, Var};
use cegstat_store::{Share, Store, VertexId};
use foldhash::HashMap;

use crate::relation::Relation;

/// The edges of the labels that have been needed.
pub struct Index<'a> {
    pub store: &'a Store,
    pub share: Share,
    relations: HashMap<Port, Relation>,
}

impl<'a> Index<'a> {
    pub fn new(store: &'a Store) -> Result<Self> {
        Ok(Self { store, share: store.whole()?, relations: HashMap::default() })
    }

    pub fn load(&mut self, labels: impl Iterator<Item = Label>) {
        let missing: BTreeSet<Label> =
            labels.filter(|&label| !self.relations.contains_key(&Port::looped(label))).collect();
        if missing.is_empty() {
            return;
        }
        let ports =
            missing.iter().flat_map(|&label| [Port::outgoing(label), Port::incoming(label), Port::looped(label)]);
        let mut relations: HashMap<Port, Relation> = ports.map(|port| (port, Relation::default())).collect();
        for id in 0..self.share.ids {
            for (port, list) in self.share.vertex(id).lists() {
                relations.get_mut(&port).into_iter().for_each(|relation| relation.push(id, list));
            }
        }
        relations.values_mut().for_each(|relation| relation.seal(self.share.ids));
        self.relations.extend(relations);
    }

    /// The edges at a port whose label is loaded.
    pub fn relation(&self, port: Port) -> &Relation {
        &self.relations[&port]
    }

    pub(crate) fn constants(&self, join: &Join) -> impl Iterator<Item = (Var, VertexId)> {
        join.constants().iter().filter_map(|(var, name)| Some((*var, self.store.names.id(name.as_bytes())?)))
    }
}
