//! `cegstat serve`

mod metrics;
mod reload;
mod routes;
mod state;

use std::sync::Arc;
use std::time::Duration;

use anyhow::{Context, Result};
use hyper_util::rt::{TokioIo, TokioTimer};
use hyper_util::service::TowerToHyperService;
use serde_json::json;
use tokio::net::TcpListener;
use tokio::sync::Semaphore;

pub(crate) use self::state::Args;
use self::state::Server;
use crate::output::Output;

/// How long a connection may be idle, or take to send a request's head.
const IDLE: Duration = Duration::from_secs(30);
const MOST_CONNECTIONS: usize = 900;

pub(crate) fn run(args: Args, out: &Output) -> Result<()> {
    let server = Arc::new(Server::new(args, out)?);
    let runtime = tokio::runtime::Builder::new_current_thread().enable_all().build()?;
    let listen = server.args.listen;
    let listener = runtime.block_on(TcpListener::bind(listen)).with_context(|| format!("cannot listen on {listen}"))?;
    let address = listener.local_addr()?;
    if !address.ip().is_loopback() {
        out.note("the server has no authentication: whoever can reach it can query the catalogue");
    }
    out.report(&json!({"listening": address.to_string()}), || format!("listening on http://{address}"))?;
    std::thread::scope(|scope| {
        scope.spawn(|| server.current.watch(&server.metrics, out));
        runtime.block_on(accept(listener, server.clone()))
    })
}

async fn accept(listener: TcpListener, server: Arc<Server>) -> Result<()> {
    let (router, connections) = (routes::router(server), Arc::new(Semaphore::new(MOST_CONNECTIONS)));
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
