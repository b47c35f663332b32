//! Q-errors and their summaries.

use std::time::Duration;

use serde_json::{Value, json};

use crate::output::{Latencies, short};

/// One estimator's answer to one query.
#[derive(Clone, Copy)]
pub(super) struct Trial {
    pub estimate: f64,
    pub truth: f64,
    pub took: Duration,
    /// Whether the truth is in the interval, if there is one.
    pub is_covered: Option<bool>,
}

#[derive(Clone, Copy)]
pub(super) enum Outcome {
    Answered(Trial),
    Refused,
    TimedOut,
}

impl Outcome {
    pub(super) fn trial(&self) -> Option<Trial> {
        if let Self::Answered(trial) = *self { Some(trial) } else { None }
    }
}

impl Trial {
    /// The estimate over the truth, each taken as at least one row.
    pub(super) fn ratio(self) -> f64 {
        self.estimate.max(1.0) / self.truth.max(1.0)
    }

    pub(super) fn q_error(self) -> f64 {
        self.ratio().max(1.0 / self.ratio())
    }
}

/// The value at `share` of the way through `sorted`, between neighbours if need be.
pub(super) fn quantile(sorted: &[f64], share: f64) -> f64 {
    let place = share * (sorted.len() - 1) as f64;
    let (below, above) = (sorted[place.floor() as usize], sorted[place.ceil() as usize]);
    below + (above - below) * place.fract()
}

pub(super) const HEADER: [&str; 11] =
    ["queries", "failed", "timed out", "median", "mean", "p95", "max", "under", "p50 µs", "p95 µs", "p99 µs"];

/// The figures of some trials, as an object and as the cells under [`HEADER`].
pub(super) fn summarise(outcomes: &[Outcome]) -> (Value, Vec<String>) {
    let trials: Vec<Trial> = outcomes.iter().filter_map(Outcome::trial).collect();
    let (queries, failed) = (outcomes.len(), outcomes.len() - trials.len());
    let timed_out = outcomes.iter().filter(|outcome| matches!(outcome, Outcome::TimedOut)).count();
    let mut cells = vec![queries.to_string(), failed.to_string(), timed_out.to_string()];
    if trials.is_empty() {
        return (json!({"queries": queries, "failed": failed, "timed_out": timed_out}), cells);
    }
    let (mut errors, mut latencies) =
        (trials.iter().map(|trial| trial.q_error()).collect::<Vec<_>>(), Latencies::new());
    errors.sort_by(f64::total_cmp);
    trials.iter().for_each(|trial| latencies.record(trial.took));
    let kept = &errors[..errors.len() - errors.len() / 10];
    let ([median, p95, max], mean) =
        ([0.5, 0.95, 1.0].map(|share| quantile(&errors, share)), kept.iter().sum::<f64>() / kept.len() as f64);
    let (under, micros) =
        (trials.iter().filter(|trial| trial.ratio() < 1.0).count() as f64 / trials.len() as f64, latencies.micros());
    cells.extend(
        [median, mean, p95, max]
            .map(short)
            .into_iter()
            .chain([format!("{:.0}%", 100.0 * under)])
            .chain(micros.map(short)),
    );
    let mut object = json!({
        "queries": queries, "failed": failed, "timed_out": timed_out,
        "median": median, "mean": mean, "p95": p95, "max": max, "underestimated": under,
        "micros": {"p50": micros[0], "p95": micros[1], "p99": micros[2]},
    });
    if let Some(covered) = trials.iter().map(|trial| trial.is_covered.map(f64::from)).sum::<Option<f64>>() {
        object["covered"] = (covered / trials.len() as f64).into();
    }
    (object, cells)
}
