//! An unbiased estimate from the graph itself, steered by the catalogue. `cegstat-dataflow` is its stable interface.

mod passing;
mod walk;

use std::time::{Duration, Instant};

use cegstat_stats::internal::motif::Motif;
use cegstat_stats::{Dialect, Semantics};
use rand::SeedableRng;

use self::passing::Passing;
use self::walk::Walker;
use crate::answer::estimator::Estimator;
use crate::base::error::{Error, Result};
use crate::base::method::Method;
use crate::base::options::Options;
use crate::fit::fitted::Fitted;
use crate::fit::guide;
use crate::operators::{Contents, Terms};
use crate::query::Query;
use crate::shape::forest::core;
use crate::shape::resample::Random;
pub use crate::statistics::graph::{Graph, VertexId};
use crate::statistics::model::multiply;

/// The independent runs whose spread gives the interval, and Student's t for them at 95%.
const RUNS: usize = 8;
const STUDENT: f64 = 2.365;
/// The most particles of one run. A larger budget makes more runs.
const LARGEST_RUN: usize = 1 << 15;
/// With no budget, a trial of `TRIAL` particles a run says how many give a standard error of `AIM`, up to `MOST`. A
/// trial whose own error is above `TRUSTED` is made again with more.
const TRIAL: usize = 24;
const AIM: f64 = 0.06;
const MOST: usize = 4096;
const TRUSTED: f64 = 0.5;
/// The single rows that all runs may have missed, which their spread cannot show.
const UNSEEN: f64 = 3.0;

/// The most motifs that one query is the sum of.
const MOST_MOTIFS: usize = 512;

/// How to sample.
#[derive(Debug, Clone, Default)]
#[non_exhaustive]
pub struct SampleOptions {
    /// Which matches are rows.
    pub semantics: Semantics,
    /// The number of particles. By default a short trial chooses it, for an error of a few percent.
    pub samples: Option<u64>,
    /// About how long to take. It decides the number of particles, or limits `samples`, so the result then depends on
    /// the machine.
    pub time: Option<Duration>,
    /// The same seed gives the same result.
    pub seed: u64,
    /// When to give up, with an error for which [`Error::is_timeout`] holds.
    pub deadline: Option<Instant>,
}

/// An unbiased estimate with its 95% interval.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
#[non_exhaustive]
#[allow(missing_docs)]
pub struct Sampled {
    pub value: f64,
    pub low: f64,
    pub high: f64,
    /// The particles that were used.
    pub samples: u64,
}

impl Sampled {
    fn exact(value: f64, samples: u64) -> Self {
        Self { value, low: value, high: value, samples }
    }
}

/// The mean of some runs, and its standard error over that mean.
fn summarise(runs: &[f64]) -> (f64, f64) {
    let count = runs.len() as f64;
    let mean = runs.iter().map(|rows| rows / count).sum::<f64>();
    let variance = runs.iter().map(|rows| (rows / mean - 1.0).powi(2)).sum::<f64>() / (count - 1.0);
    (mean, if mean > 0.0 { (variance / count).sqrt() } else { 1.0 })
}

/// The number of particles in each run. The trial that chooses it is not used again, which keeps the estimate unbiased.
fn run_size(walker: &Walker<impl Graph>, options: &SampleOptions, random: &mut Random) -> usize {
    let given = options.samples.map(|samples| (samples as usize).div_ceil(RUNS).max(1));
    if let (Some(size), None) = (given, options.time) {
        return size;
    }
    let mut size = TRIAL;
    loop {
        let began = Instant::now();
        let trial: Vec<f64> = (0..RUNS).map(|_| walker.run(size, random).rows).collect();
        if let Some(time) = options.time {
            let affordable = size as f64 * time.saturating_sub(began.elapsed()).as_secs_f64()
                / began.elapsed().as_secs_f64().max(1e-6);
            return (affordable as usize).clamp(1, given.unwrap_or(usize::MAX));
        }
        let (_, error) = summarise(&trial);
        let wanted = (size as f64 * (error / AIM).powi(2)) as usize;
        if error < TRUSTED || size * 8 > MOST {
            return wanted.clamp(2 * size, MOST);
        }
        size *= 8;
    }
}

fn of_motif(
    estimator: &Estimator,
    graph: &impl Graph,
    query: &Query,
    motif: &Motif,
    options: &SampleOptions,
) -> Result<Sampled> {
    let bounding = Options { semantics: options.semantics, deadline: options.deadline, ..Method::Bound.into() };
    let (view, _) = estimator.begin(query.conjunction(), &bounding)?;
    if motif.nodes.is_empty() {
        return Ok(Sampled::exact(1.0, 0));
    }
    let model =
        view.current_classes(motif).ok_or(Error::NotCollected { what: "classes", flags: "--stats counts,classes" })?;
    let mut fitted = Fitted::new(model, motif);
    let passing = Passing::new(graph, &mut fitted);
    fitted.prune();
    if motif.is_void() || fitted.is_empty() {
        return Ok(Sampled::default());
    }
    let nodes: Vec<usize> = (0..motif.nodes.len()).collect();
    let steps = guide::steps(&fitted, &nodes, &core(&fitted.arms), |node, weights| {
        fitted.masks[node].iter().for_each(|mask| multiply(weights, &mask.shares));
    });
    let Some(walker) = Walker::new(graph, &passing, &fitted, &steps) else { return Ok(Sampled::default()) };

    let mut random = Random::seed_from_u64(options.seed);
    let wanted = run_size(&walker, options, &mut random);
    let size = wanted.min(LARGEST_RUN);
    let mut runs = Vec::new();
    while runs.len() < (RUNS.saturating_mul(wanted)).div_ceil(size) {
        view.check_time()?;
        let run = walker.run(size, &mut random);
        if run.is_exact && runs.is_empty() {
            return Ok(Sampled::exact(run.rows.round(), size as u64));
        }
        runs.push(run.rows);
    }
    let samples = (size * runs.len()) as u64;
    let (value, error) = summarise(&runs);
    if value == 0.0 {
        let high = estimator.answer(query, &bounding).map_or(f64::MAX, |bound| bound.value);
        return Ok(Sampled { value, low: 0.0, high, samples });
    }
    // The runs lean to the right: rare large ones are missed more often than met. So the interval is one of ratios, and a
    // little wider than Student's.
    let width = (STUDENT * error * (1.1 + error) + 1e-9).exp();
    Ok(Sampled { value, low: value / width, high: value * width + UNSEEN, samples })
}

/// Samples `query` in `graph`, whose classes must be those of the estimator's catalogue. `dialect` holds unless the query
/// has its own.
pub fn sample(
    estimator: &Estimator,
    graph: &impl Graph,
    query: &Query,
    dialect: Option<Dialect>,
    options: &SampleOptions,
) -> Result<Sampled> {
    let spaces = estimator.catalogue().sections().id_spaces.clone().unwrap_or_default();
    let (labels, schema) = (estimator.catalogue().labels(), graph.schema());
    let query = &*query.interpreted(labels, schema, dialect)?;
    let values = &|motif: &Motif, target, key: &str| graph.values(motif, target, key);
    let contents =
        Contents { labels, schema, spaces: &spaces, has_vertex: &|name| graph.vertex(name).is_some(), values };
    let Terms { sure, possible } = query.terms(contents, options.semantics, options.deadline)?;
    let mut total = of_terms(estimator, graph, query, sure, options)?;
    // What cannot be told widens the interval.
    if let Some((_, motifs)) = possible {
        let most = of_terms(estimator, graph, query, motifs, options)?;
        total.value = total.value.midpoint(most.value);
        total.high = total.high.max(most.high);
        total.samples += most.samples;
    }
    Ok(total)
}

fn of_terms(
    estimator: &Estimator,
    graph: &impl Graph,
    query: &Query,
    motifs: Vec<(Motif, bool)>,
    options: &SampleOptions,
) -> Result<Sampled> {
    if motifs.iter().flat_map(|(motif, _)| &motif.links).any(|link| link.trail.is_some()) {
        return Err(Error::Refused("sample takes TRAIL only with --semantics cypher".into()));
    }
    if query.has_operators() && motifs.len() > MOST_MOTIFS {
        return Err(Error::Limit(format!(
            "sample takes a query of at most {MOST_MOTIFS} alternatives, or values that a comparison of two properties goes through"
        )));
    }
    let mut total = Sampled::default();
    for (motif, is_taken_away) in motifs {
        let Sampled { value, low, high, samples } = of_motif(estimator, graph, query, &motif, options)?;
        let [value, low, high] = if is_taken_away { [-value, -high, -low] } else { [value, low, high] };
        total = Sampled {
            value: total.value + value,
            low: total.low + low,
            high: (total.high + high).min(f64::MAX),
            samples: total.samples + samples,
        };
    }
    [total.value, total.low, total.high] =
        [total.value, total.low, total.high].map(|rows| if rows < 0.0 { 0.0 } else { rows });
    if total.value.is_finite() { Ok(total) } else { Err(Error::Limit("the answer is beyond 1.8e308".into())) }
}
