//! Answers that come from the edges themselves: exact counts and WanderJoin.

mod count;
mod relation;
mod wander;

use std::collections::BTreeSet;

use cegstat_stats::internal::Port;
use cegstat_stats::{Join, Label, LabelName, Var};
use foldhash::HashMap;

pub(crate) use self::count::Counting;
use self::relation::Relation;
use crate::error::{Error, Result};
use crate::store::{Share, Store, VertexId};

/// Counts joins in a store. It keeps the edges of the labels that it has needed in memory.
pub struct Exact<'a> {
    store: &'a Store,
    pub(crate) share: Share,
    relations: HashMap<Port, Relation>,
}

impl<'a> Exact<'a> {
    /// Checks the store's shards and prepares to count.
    pub fn new(store: &'a Store) -> Result<Self> {
        Ok(Self { store, share: store.whole()?, relations: HashMap::default() })
    }

    /// The number of rows in `join`. Acyclic parts are not enumerated.
    pub fn count(&mut self, join: &Join<LabelName>) -> Result<u128> {
        let Some(join) = self.prepare(join)? else { return Ok(0) };
        let count = Counting::new(self, &join, u64::MAX).total();
        count
            .filter(|&count| count != u128::MAX)
            .ok_or_else(|| Error::Refused("the count does not fit in 128 bits".into()))
    }

    /// An unbiased estimate from random walks, as many as `ratio` times the edges that they start from.
    pub fn wander_join(&mut self, join: &Join<LabelName>, ratio: f64, seed: u64) -> Result<f64> {
        let Some(join) = self.prepare(join)? else { return Ok(0.0) };
        Ok(join
            .parts()
            .iter()
            .zip(0..)
            .map(|(part, n)| wander::estimate(self, part, ratio, crate::random::mix(seed, n)))
            .product())
    }

    /// Loads the labels of `joins` in one pass, which is quicker than one pass for each join.
    pub fn preload<'j>(&mut self, joins: impl IntoIterator<Item = &'j Join<LabelName>>) {
        let labels = self.store.labels();
        self.load(joins.into_iter().flat_map(Join::edges).filter_map(|edge| labels.get(&edge.label)));
    }

    /// The join over the store's labels, or `None` if it names a label or a vertex that is not there.
    fn prepare(&mut self, join: &Join<LabelName>) -> Result<Option<Join>> {
        self.preload([join]);
        let known = join.constants().iter().all(|(_, name)| self.store.names.id(name.as_bytes()).is_some());
        self.store.names.file.check()?;
        Ok(join.resolve(self.store.labels()).filter(|_| known))
    }

    pub(crate) fn load(&mut self, labels: impl Iterator<Item = Label>) {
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
    pub(crate) fn relation(&self, port: Port) -> &Relation {
        &self.relations[&port]
    }

    fn constants(&self, join: &Join) -> impl Iterator<Item = (Var, VertexId)> {
        join.constants().iter().filter_map(|(var, name)| Some((*var, self.store.names.id(name.as_bytes())?)))
    }
}
