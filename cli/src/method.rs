//! The flags that choose and tune an estimator, and the estimators that need more than a catalogue.

use std::fmt;
use std::str::FromStr;
use std::time::{Duration, Instant};

use anyhow::{Context, Result};
use cegstat_dataflow::{Exact, Store};
use cegstat_estimator::{Estimator, MaxJoin, Method, Options, Query};
use cegstat_stats::{Join, LabelName};
use clap::builder::{PossibleValuesParser, TypedValueParser};

use crate::output::{Output, parse_seconds};

/// Any estimator that a command can name.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) enum Choice {
    Catalogue(Method),
    WanderJoin,
    /// The paper's P*, which is told the truth.
    Oracle,
}

impl fmt::Display for Choice {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Catalogue(method) => method.fmt(f),
            Self::WanderJoin => f.pad("wander-join"),
            Self::Oracle => f.pad("p-star"),
        }
    }
}

impl FromStr for Choice {
    type Err = String;

    fn from_str(name: &str) -> Result<Self, String> {
        match name {
            "wander-join" => Ok(Self::WanderJoin),
            "p-star" | "p*" | "P*" => Ok(Self::Oracle),
            _ => name
                .parse()
                .map(Self::Catalogue)
                .map_err(|error| format!("{error}; also wander-join, and p-star in eval")),
        }
    }
}

pub(crate) fn max_join_parser() -> impl TypedValueParser<Value = MaxJoin> {
    PossibleValuesParser::new(["2", "3"]).map(|edges| if edges == "2" { MaxJoin::Two } else { MaxJoin::Three })
}

#[derive(clap::Args)]
#[command(next_help_heading = "Tuning estimators")]
pub(crate) struct Tuning {
    /// The largest stored joins to use [default: the largest in the catalogue]
    #[arg(long, value_parser = max_join_parser())]
    max_join: Option<MaxJoin>,
    /// Ignore the catalogue's bound sketch
    #[arg(long)]
    no_sketch: bool,
    /// Keep molp to the degrees of single labels
    #[arg(long)]
    base_degrees: bool,
    /// How long an estimator may take for one query [default: 1s for sumrdf and in eval, and else no limit]
    #[arg(long, value_name = "TIME", value_parser = parse_seconds)]
    pub time_limit: Option<Duration>,
    /// The walks of wander-join, as a share of the edges that they start from
    #[arg(long, value_name = "SHARE", default_value_t = 0.03, value_parser = parse_ratio)]
    ratio: f64,
    /// The seed of wander-join
    #[arg(long, value_name = "N", default_value_t = 0)]
    seed: u64,
}

fn parse_ratio(text: &str) -> Result<f64, String> {
    text.parse()
        .ok()
        .filter(|&ratio| ratio > 0.0 && ratio <= 1e5)
        .ok_or("expected a share above 0, such as 0.03".into())
}

impl Tuning {
    pub(crate) fn options(&self, method: Method) -> Options {
        let mut options = Options::from(method);
        options.max_join = self.max_join;
        options.sketch = !self.no_sketch;
        options.base_degrees = self.base_degrees;
        options.time_limit = self.time_limit.unwrap_or(options.time_limit);
        options.deadline = self.time_limit.map(|limit| Instant::now() + limit);
        options
    }
}

/// A count has taken too long.
#[derive(Debug)]
pub(crate) struct TimedOut;

impl fmt::Display for TimedOut {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("the count passed its time limit")
    }
}

impl std::error::Error for TimedOut {}

pub(crate) fn is_timeout(error: &anyhow::Error) -> bool {
    error.is::<TimedOut>()
        || error.downcast_ref::<cegstat_estimator::Error>().is_some_and(cegstat_estimator::Error::is_timeout)
}

/// Answers from the edges themselves.
pub(crate) struct Counter<'a> {
    store: &'a Store,
    exact: Exact<'a>,
    /// The longest that one count may take.
    pub time_limit: Option<Duration>,
}

impl<'a> Counter<'a> {
    /// Loads the labels of `queries`.
    pub(crate) fn new<'q>(store: &'a Store, queries: impl Iterator<Item = &'q Query>) -> Result<Self> {
        let mut exact = Exact::new(store)?;
        let joins: Vec<_> = queries.filter_map(|query| query.named_joins(store.labels()).ok()).flatten().collect();
        exact.preload(&joins);
        Ok(Self { store, exact, time_limit: None })
    }

    /// Says so if `estimator` describes another graph.
    pub(crate) fn compare(&self, estimator: &Estimator, out: &Output) {
        if estimator.catalogue().fingerprint() != self.store.fingerprint() {
            out.note("the catalogue describes another graph than --graph, or another version of it");
        }
    }

    fn joins(&self, query: &Query) -> Result<Vec<Join<LabelName>>> {
        let labels = self.store.labels();
        let mut joins = Vec::new();
        for reading in query
            .readings(&self.store.manifest().trailer.id_spaces, |name| self.store.names.id(name.as_bytes()).is_some())?
        {
            joins.extend(reading.joins(labels)?.map(|join| join.named(labels)));
        }
        Ok(joins)
    }

    pub(crate) fn count(&mut self, query: &Query) -> Result<u128> {
        let deadline = self.time_limit.map(|limit| Instant::now() + limit);
        let mut total = Some(0u128);
        for join in self.joins(query)? {
            total = self.exact.count_until(&join, deadline)?.ok_or(TimedOut)?.checked_add(total.unwrap_or(u128::MAX));
        }
        let total = (0..query.free_vars()).fold(total, |total, _| total?.checked_mul(self.store.vertices().into()));
        total.context("the count does not fit in 128 bits")
    }

    pub(crate) fn wander_join(&mut self, query: &Query, tuning: &Tuning) -> Result<f64> {
        let mut total = 0.0;
        for (join, n) in self.joins(query)?.iter().zip(0u64..) {
            total += self.exact.wander_join(join, tuning.ratio, tuning.seed ^ n << 32)?;
        }
        let total = total * (self.store.vertices() as f64).powi(query.free_vars() as i32);
        Some(total).filter(|total| total.is_finite()).context("the answer is beyond 1.8e308")
    }
}
