//! `cegstat serve`

mod metrics;
mod reload;
mod routes;
mod state;

use std::sync::Arc;

use anyhow::Result;
use serde_json::json;

pub(crate) use self::state::Args;
use self::state::Server;
use crate::http::Listener;
use crate::output::Output;

pub(crate) fn run(args: Args, out: &Output) -> Result<()> {
    let server = Arc::new(Server::new(args, out)?);
    let listener = Listener::bind(server.args.listen)?;
    let address = listener.address;
    if !address.ip().is_loopback() {
        out.note("the server has no authentication: whoever can reach it can query the catalogue");
    }
    out.report(&json!({"listening": address.to_string()}), || format!("listening on http://{address}"))?;
    std::thread::scope(|scope| {
        scope.spawn(|| server.current.watch(&server.metrics, out));
        listener.serve(routes::router(server.clone()))
    })
}
