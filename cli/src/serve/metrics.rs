//! What the server counts, in Prometheus's text format.

use std::collections::BTreeMap;
use std::fmt::Write;
use std::sync::{Mutex, MutexGuard, PoisonError};
use std::time::Duration;

use cegstat_stats::Catalogue;

use crate::output::Latencies;

struct Counts {
    /// By route and status.
    requests: BTreeMap<(&'static str, u16), u64>,
    latencies: Latencies,
    busy: Duration,
    /// Those that failed, and those that succeeded.
    reloads: [u64; 2],
}

pub(super) struct Metrics(Mutex<Counts>);

impl Metrics {
    pub(super) fn new() -> Self {
        Self(Mutex::new(Counts {
            requests: BTreeMap::new(),
            latencies: Latencies::new(),
            busy: Duration::ZERO,
            reloads: [0; 2],
        }))
    }

    fn counts(&self) -> MutexGuard<'_, Counts> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub(super) fn answered(&self, route: &'static str, status: u16, took: Duration) {
        let mut counts = self.counts();
        *counts.requests.entry((route, status)).or_default() += 1;
        counts.latencies.record(took);
        counts.busy += took;
    }

    pub(super) fn reloaded(&self, succeeded: bool) {
        self.counts().reloads[usize::from(succeeded)] += 1;
    }

    pub(super) fn render(&self, catalogue: &Catalogue) -> String {
        let (counts, mut text) = (self.counts(), String::new());
        let mut family = |name: &str, kind: &str, help: &str, samples: Vec<(String, f64)>| {
            _ = writeln!(text, "# HELP cegstat_{name} {help}\n# TYPE cegstat_{name} {kind}");
            samples.iter().for_each(|(suffix, value)| _ = writeln!(text, "cegstat_{name}{suffix} {value}"));
        };
        let requests = counts
            .requests
            .iter()
            .map(|((route, status), &n)| (format!("{{route=\"{route}\",status=\"{status}\"}}"), n as f64));
        family("requests_total", "counter", "Requests for estimates, subplans and plans.", requests.collect());
        let quantiles = ["0.5", "0.95", "0.99"]
            .iter()
            .zip(counts.latencies.micros())
            .map(|(q, micros)| (format!("{{quantile=\"{q}\"}}"), micros / 1e6));
        let totals = [
            ("_sum".into(), counts.busy.as_secs_f64()),
            ("_count".into(), counts.requests.values().sum::<u64>() as f64),
        ];
        family("request_seconds", "summary", "The time to answer them.", quantiles.chain(totals).collect());
        let reloads = ["failed", "ok"]
            .iter()
            .zip(counts.reloads)
            .map(|(outcome, n)| (format!("{{outcome=\"{outcome}\"}}"), n as f64));
        family("reloads_total", "counter", "Attempts to load a changed catalogue.", reloads.collect());
        family(
            "catalogue_edges",
            "gauge",
            "The edges that the catalogue describes.",
            vec![(String::new(), catalogue.sections().edges as f64)],
        );
        text
    }
}
