//! What the server counts, in Prometheus's text format.

use std::collections::BTreeMap;

use std::sync::{Mutex, MutexGuard, PoisonError};
use std::time::Duration;

use cegstat_stats::Catalogue;

use crate::http::Exposition;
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
        let counts = self.counts();
        let mut page = Exposition::default();
        let requests = counts
            .requests
            .iter()
            .map(|((route, status), &n)| (format!("{{route=\"{route}\",status=\"{status}\"}}"), n as f64));
        page.family("requests_total", "counter", "Requests for estimates, subplans and plans.", requests);
        page.summary(
            "request_seconds",
            "The time to answer them.",
            &counts.latencies,
            counts.busy,
            counts.requests.values().sum(),
        );
        let reloads = ["failed", "ok"]
            .iter()
            .zip(counts.reloads)
            .map(|(outcome, n)| (format!("{{outcome=\"{outcome}\"}}"), n as f64));
        page.family("reloads_total", "counter", "Attempts to load a changed catalogue.", reloads);
        page.gauge("catalogue_edges", "The edges that the catalogue describes.", catalogue.sections().edges as f64);
        page.0
    }
}
