//! Answers from the edges themselves.

use std::borrow::Cow;
use std::time::{Duration, Instant};

use anyhow::{Context, Result};
use cegstat_dataflow::{Exact, Store};
use cegstat_estimator::{Contents, Error, Estimator, Query, Semantics, Terms};
use cegstat_stats::internal::motif::Motif;
use cegstat_stats::internal::values::Schema;

use crate::output::Output;

/// The kind of an error in a query, as JSON names it.
pub(crate) fn error_kind(error: &anyhow::Error) -> Option<&'static str> {
    error.downcast_ref::<Error>().map(Error::kind)
}

pub(crate) fn is_timeout(error: &anyhow::Error) -> bool {
    error.downcast_ref::<Error>().is_some_and(Error::is_timeout)
}

pub(crate) struct Counter<'a> {
    store: &'a Store,
    exact: Exact<'a>,
    semantics: Semantics,
    /// The longest that one count may take.
    pub time_limit: Option<Duration>,
}

impl<'a> Counter<'a> {
    /// Loads the labels of `queries`.
    pub(crate) fn new<'q>(
        store: &'a Store,
        semantics: Semantics,
        queries: impl Iterator<Item = &'q Query>,
    ) -> Result<Self> {
        let mut exact = Exact::new(store)?;
        exact.preload_motifs(&queries.map(|query| query.motif(store.labels(), semantics)).collect::<Vec<_>>());
        Ok(Self { store, exact, semantics, time_limit: None })
    }

    /// Says so if `estimator` describes another graph.
    pub(crate) fn compare(&self, estimator: &Estimator, out: &Output) {
        if estimator.catalogue().fingerprint() != self.store.fingerprint() {
            out.note("the catalogue describes another graph than --graph, or another version of it");
        }
    }

    pub(crate) fn schema(&self) -> &Schema {
        self.exact.tester().schema
    }

    /// The query as it reads in this graph.
    pub(crate) fn interpret<'q>(&self, query: &'q Query) -> Result<Cow<'q, Query>> {
        Ok(query.interpreted(self.store.labels(), self.schema(), self.store.dialect())?)
    }

    fn sum(&mut self, motifs: Vec<(Motif, bool)>, deadline: Option<Instant>) -> Result<u128> {
        let mut sums = [0u128; 2];
        for (motif, is_taken_away) in motifs {
            let rows = self.exact.count_motif(&motif, deadline)?.ok_or(Error::Timeout)?;
            let sum = &mut sums[usize::from(is_taken_away)];
            *sum = sum.checked_add(rows).context("the count does not fit in 128 bits")?;
        }
        Ok(sums[0] - sums[1])
    }

    pub(crate) fn count(&mut self, query: &Query) -> Result<u128> {
        let deadline = self.time_limit.map(|limit| Instant::now() + limit);
        let tester = self.exact.tester();
        let contents = Contents {
            labels: self.store.labels(),
            schema: tester.schema,
            spaces: &self.store.manifest().trailer.id_spaces,
            has_vertex: &|name| self.store.names.id(name.as_bytes()).is_some(),
            values: &|motif, target, key| tester.values(motif, target, key),
        };
        let Terms { sure, possible } = self.interpret(query)?.terms(contents, self.semantics, deadline)?;
        let least = self.sum(sure, deadline)?;
        let Some((doubt, motifs)) = possible else { return Ok(least) };
        match self.sum(motifs, deadline)? {
            most if most == least => Ok(least),
            most => Err(Error::Refused(format!("count cannot tell {doubt}: there are {least} to {most} rows")).into()),
        }
    }

    pub(crate) fn wander_join(&mut self, query: &Query, ratio: f64, seed: u64) -> Result<f64> {
        let labels = self.store.labels();
        let mut total = 0.0;
        let spaces = &self.store.manifest().trailer.id_spaces;
        let query = self.interpret(query)?;
        for reading in query.readings(spaces, |name| self.store.names.id(name.as_bytes()).is_some())? {
            for (join, n) in reading.joins(labels)?.zip(0u64..) {
                total += self.exact.wander_join(&join.named(labels), ratio, seed ^ n << 32)?;
            }
        }
        let total = total * (self.store.vertices() as f64).powi(query.free_vars() as i32);
        Some(total).filter(|total| total.is_finite()).context("the answer is beyond 1.8e308")
    }
}
