//! Answers that come from the edges themselves: exact counts and WanderJoin.

use std::time::Instant;

use cegstat_base::{Error, Result};
use cegstat_stats::internal::motif::{Motif, count_distinct};
use cegstat_stats::{Join, LabelName, Semantics};
use cegstat_store::Store;

use crate::budget::{Budget, Spent};
use crate::index::{Index, labels_of};
use crate::trees::Counting;
use crate::{embeddings, wander};

const LISTING_STEPS: u64 = 30_000_000;

enum Failure {
    Late,
    TooLarge,
}

/// Counts joins in a store. It keeps the edges of the labels that it has needed in memory.
pub struct Exact<'a> {
    index: Index<'a>,
}

impl<'a> Exact<'a> {
    /// Checks the store's shards and prepares to count.
    pub fn new(store: &'a Store) -> Result<Self> {
        Ok(Self { index: Index::new(store)? })
    }

    /// The number of rows in `join`. Acyclic parts are not enumerated.
    pub fn count(&mut self, join: &Join<LabelName>) -> Result<u128> {
        let Some(join) = self.prepare(join)? else { return Ok(0) };
        self.count_motif(&self.index.motif_of(&join), None).map(Option::unwrap_or_default)
    }

    /// The rows of `motif` under its semantics, or `None` if `deadline` comes first.
    #[doc(hidden)]
    pub fn count_motif(&mut self, motif: &Motif, deadline: Option<Instant>) -> Result<Option<u128>> {
        if motif.is_void() || motif.nodes.is_empty() {
            return Ok(Some((!motif.is_void()).into()));
        }
        self.preload_motifs([motif]);
        let mut motif = motif.clone();
        motif.mark_parallels(|label| self.index.store.manifest().has_parallels(label));
        let motif = &motif;
        let budget = Budget::new(u64::MAX, deadline);
        let unconditioned = |motif: &Motif| match Counting::new(&self.index, motif, &budget).total() {
            Ok(u128::MAX) => Err(Failure::TooLarge),
            counted => counted.map_err(|Spent| Failure::Late),
        };
        // Where few matches have distinct vertices, listing them is quicker than counting all the ways to repeat one.
        let listed = (motif.semantics == Semantics::Isomorphism)
            .then(|| embeddings::count(&self.index, motif, &budget.within(LISTING_STEPS)));
        let counted = match listed {
            Some(Ok(rows)) if rows < u128::MAX => Ok(rows),
            _ => count_distinct(motif, unconditioned),
        };
        self.index.store.names.file.check()?;
        match counted {
            Err(Failure::TooLarge) => Err(Error::Refused("the count does not fit in 128 bits".into())),
            counted => Ok(counted.ok()),
        }
    }

    #[doc(hidden)]
    pub fn tester(&self) -> crate::Tester<'_> {
        self.index.tester()
    }

    #[doc(hidden)]
    pub fn preload_motifs<'m>(&mut self, motifs: impl IntoIterator<Item = &'m Motif>) {
        self.index.load(motifs.into_iter().flat_map(labels_of));
    }

    /// An unbiased estimate from random walks, as many as `ratio` times the edges that they start from.
    pub fn wander_join(&mut self, join: &Join<LabelName>, ratio: f64, seed: u64) -> Result<f64> {
        let Some(join) = self.prepare(join)? else { return Ok(0.0) };
        Ok(join
            .parts()
            .iter()
            .zip(0..)
            .map(|(part, n)| wander::estimate(&self.index, part, ratio, cegstat_store::random::mix(seed, n)))
            .product())
    }

    /// Loads the labels of `joins` in one pass, which is quicker than one pass for each join.
    pub fn preload<'j>(&mut self, joins: impl IntoIterator<Item = &'j Join<LabelName>>) {
        let labels = self.index.store.labels();
        self.index.load(joins.into_iter().flat_map(Join::edges).filter_map(|edge| labels.get(&edge.label)));
    }

    /// The join over the store's labels, or `None` if it names a label or a vertex that is not there.
    fn prepare(&mut self, join: &Join<LabelName>) -> Result<Option<Join>> {
        self.preload([join]);
        let known = join.constants().iter().all(|(_, name)| self.index.store.names.id(name.as_bytes()).is_some());
        self.index.store.names.file.check()?;
        Ok(join.resolve(self.index.store.labels()).filter(|_| known))
    }
}
