//! What `update --follow` counts, for its last line and for Prometheus.

use std::net::SocketAddr;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::Duration;

use anyhow::Result;
use axum::Router;
use axum::http::header::CONTENT_TYPE;
use axum::routing::get;
use cegstat_dataflow::Applied;
use serde_json::{Value, json};

use crate::http::{Exposition, Listener, METRICS_TYPE};
use crate::output::Latencies;

const OUTCOMES: [&str; 4] = ["inserted", "deleted", "set", "idle"];

struct Counts {
    /// By outcome.
    changes: [u64; 4],
    batches: u64,
    rejected: u64,
    refreshes: u64,
    latencies: Latencies,
    busy: Duration,
    last: Applied,
}

#[derive(Clone)]
pub(crate) struct Stream(Arc<Mutex<Counts>>);

impl Stream {
    pub(crate) fn new() -> Self {
        let counts = Counts {
            changes: [0; 4],
            batches: 0,
            rejected: 0,
            refreshes: 0,
            latencies: Latencies::new(),
            busy: Duration::ZERO,
            last: Applied::default(),
        };
        Self(Arc::new(Mutex::new(counts)))
    }

    fn counts(&self) -> MutexGuard<'_, Counts> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub(crate) fn applied(&self, applied: &Applied) {
        let mut counts = self.counts();
        let idle = applied.already_present + applied.already_absent + applied.superseded;
        counts
            .changes
            .iter_mut()
            .zip([applied.inserted, applied.deleted, applied.set, idle])
            .for_each(|(total, more)| *total += more);
        counts.batches += 1;
        counts.refreshes += u64::from(applied.refreshed);
        counts.latencies.record(applied.took);
        counts.busy += applied.took;
        counts.last = *applied;
    }

    pub(crate) fn rejected(&self) {
        self.counts().rejected += 1;
    }

    fn metrics(&self) -> String {
        let counts = self.counts();
        let mut page = Exposition::default();
        let changes =
            OUTCOMES.iter().zip(counts.changes).map(|(outcome, n)| (format!("{{outcome=\"{outcome}\"}}"), n as f64));
        page.family("changes_total", "counter", "Acknowledged changes.", changes);
        page.family(
            "rejected_batches_total",
            "counter",
            "Batches with a bad line.",
            [(String::new(), counts.rejected as f64)],
        );
        page.family(
            "refreshes_total",
            "counter",
            "Times that all statistics were computed afresh.",
            [(String::new(), counts.refreshes as f64)],
        );
        page.summary(
            "batch_seconds",
            "The time from a batch's start to its acknowledgement.",
            &counts.latencies,
            counts.busy,
            counts.batches,
        );
        page.gauge(
            "lag_seconds",
            "For the last batch, the time since its first line was read.",
            counts.last.lag.as_secs_f64(),
        );
        page.gauge(
            "lag_changes",
            "The lines that had been read and were still waiting then.",
            counts.last.waiting as f64,
        );
        page.gauge("drift", "The share of the edges that have changed since the last refresh.", counts.last.drift);
        page.gauge(
            "renewing",
            "Whether the last batch ran beside a refresh and a fold.",
            counts.last.is_renewing.into(),
        );
        page.0
    }

    /// Serves the metrics until the process ends, and says where.
    pub(crate) fn expose(&self, address: SocketAddr) -> Result<SocketAddr> {
        let (listener, stream) = (Listener::bind(address)?, self.clone());
        let address = listener.address;
        let router =
            Router::new().route("/metrics", get(async move || ([(CONTENT_TYPE, METRICS_TYPE)], stream.metrics())));
        std::thread::Builder::new().spawn(|| listener.serve(router))?;
        Ok(address)
    }

    /// The last line, as an object and as text.
    pub(crate) fn summary(&self) -> (Value, String) {
        let Counts { changes, batches, rejected, latencies, busy, .. } = &*self.counts();
        let changes: u64 = changes.iter().sum();
        let rate = changes as f64 / busy.as_secs_f64().max(1e-9);
        let [median, p95, p99] = latencies.micros().map(|micros| micros / 1e3);
        let object = json!({
            "batches": batches,
            "rejected": rejected,
            "changes": changes,
            "changes_per_second": rate,
            "latency_ms": {"p50": median, "p95": p95, "p99": p99},
        });
        let latency = format!("latency p50 {median:.1} ms, p95 {p95:.1} ms, p99 {p99:.1} ms");
        (
            object,
            format!(
                "{changes} changes in {batches} batches, {rejected} rejected; {rate:.0} changes per second; {latency}"
            ),
        )
    }
}
