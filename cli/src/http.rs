//! Serving HTTP, and Prometheus's text format.

use std::fmt::Write;
use std::net::SocketAddr;
use std::sync::Arc;
use std::time::Duration;

use anyhow::{Context, Result};
use axum::Router;
use hyper_util::rt::{TokioIo, TokioTimer};
use hyper_util::service::TowerToHyperService;
use tokio::net::TcpListener;
use tokio::runtime::Runtime;
use tokio::sync::Semaphore;

use crate::output::Latencies;

/// How long a connection may be idle, or take to send a request's head.
const IDLE: Duration = Duration::from_secs(30);
const MOST_CONNECTIONS: usize = 900;

pub(crate) struct Listener {
    listener: TcpListener,
    runtime: Runtime,
    pub address: SocketAddr,
}

impl Listener {
    pub(crate) fn bind(address: SocketAddr) -> Result<Self> {
        let runtime = tokio::runtime::Builder::new_current_thread().enable_all().build()?;
        let listener =
            runtime.block_on(TcpListener::bind(address)).with_context(|| format!("cannot listen on {address}"))?;
        Ok(Self { address: listener.local_addr()?, listener, runtime })
    }

    /// Answers for ever.
    pub(crate) fn serve(self, router: Router) -> Result<()> {
        self.runtime.block_on(accept(self.listener, router))
    }
}

async fn accept(listener: TcpListener, router: Router) -> Result<()> {
    let connections = Arc::new(Semaphore::new(MOST_CONNECTIONS));
    loop {
        let permit = connections.clone().acquire_owned().await?;
        let Ok((stream, _)) = listener.accept().await else {
            tokio::time::sleep(Duration::from_millis(10)).await;
            continue;
        };
        drop(stream.set_nodelay(true));
        let service = TowerToHyperService::new(router.clone());
        tokio::spawn(async move {
            let mut http = hyper::server::conn::http1::Builder::new();
            // A connection's failure concerns only its client.
            drop(
                http.timer(TokioTimer::new())
                    .header_read_timeout(IDLE)
                    .serve_connection(TokioIo::new(stream), service)
                    .await,
            );
            drop(permit);
        });
    }
}

pub(crate) const METRICS_TYPE: &str = "text/plain; version=0.0.4";

/// A page of metrics.
#[derive(Default)]
pub(crate) struct Exposition(pub String);

impl Exposition {
    /// Each sample has what follows the name, and its value.
    pub(crate) fn family(
        &mut self,
        name: &str,
        kind: &str,
        help: &str,
        samples: impl IntoIterator<Item = (String, f64)>,
    ) {
        _ = writeln!(self.0, "# HELP cegstat_{name} {help}\n# TYPE cegstat_{name} {kind}");
        samples.into_iter().for_each(|(suffix, value)| _ = writeln!(self.0, "cegstat_{name}{suffix} {value}"));
    }

    pub(crate) fn gauge(&mut self, name: &str, help: &str, value: f64) {
        self.family(name, "gauge", help, [(String::new(), value)]);
    }

    pub(crate) fn summary(&mut self, name: &str, help: &str, latencies: &Latencies, sum: Duration, count: u64) {
        let quantiles = ["0.5", "0.95", "0.99"]
            .iter()
            .zip(latencies.micros())
            .map(|(q, micros)| (format!("{{quantile=\"{q}\"}}"), micros / 1e6));
        self.family(
            name,
            "summary",
            help,
            quantiles.chain([("_sum".into(), sum.as_secs_f64()), ("_count".into(), count as f64)]),
        );
    }
}
