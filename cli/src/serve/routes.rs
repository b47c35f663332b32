//! The routes, and their limits.

use std::sync::Arc;
use std::time::Instant;

use crate::method::MOST_SAMPLES;
use axum::Router;
use axum::body::Body;
use axum::extract::State;
use axum::http::StatusCode;
use axum::http::header::CONTENT_TYPE;
use axum::response::{IntoResponse, Response};
use axum::routing::{get, post};
use cegstat_dataflow::SampleOptions;
use cegstat_estimator::{Dialect, Engine, MaxJoin, Method, Options, Parameters, Query, Tables};
use serde::Deserialize;
use serde_json::{Value, json};

use super::reload::Served;
use super::state::Server;
use crate::counter::{error_kind, is_timeout};
use crate::{estimate, plan, queries};

/// The most subplans in one response.
const MOST_SUBPLANS: usize = 1 << 16;

#[derive(Clone, Copy, PartialEq)]
enum Route {
    Estimate,
    Subplans,
    Plan,
}

impl Route {
    fn path(self) -> &'static str {
        ["/estimate", "/subplans", "/plan"][self as usize]
    }
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct Request {
    query: Option<String>,
    queries: Option<Vec<String>>,
    estimator: Option<String>,
    dialect: Option<String>,
    semantics: Option<String>,
    max_join: Option<u8>,
    samples: Option<u64>,
    #[serde(default)]
    params: serde_json::Map<String, Value>,
    #[serde(default)]
    seed: u64,
    #[serde(default)]
    explain: bool,
    #[serde(default)]
    left_deep: bool,
    #[serde(rename = "for")]
    engine: Option<String>,
    edge_table: Option<String>,
    label_table: Option<String>,
    vertex_table: Option<String>,
}

/// Why a request has no answer.
struct Refusal {
    status: StatusCode,
    error: String,
    /// That of an error in a query.
    kind: Option<&'static str>,
}

impl Refusal {
    fn new(status: StatusCode, error: String) -> Self {
        Self { status, error, kind: None }
    }

    fn of_query(error: &anyhow::Error) -> Self {
        let status = if is_timeout(error) { StatusCode::SERVICE_UNAVAILABLE } else { StatusCode::BAD_REQUEST };
        Self { status, error: format!("{error:#}"), kind: error_kind(error) }
    }

    /// `object` with the error.
    fn added_to(self, mut object: Value) -> Value {
        object["error"] = self.error.into();
        self.kind.into_iter().for_each(|kind| object["kind"] = kind.into());
        object
    }
}

fn respond(outcome: Result<Value, Refusal>) -> Response {
    let (status, body) =
        outcome.map_or_else(|refusal| (refusal.status, refusal.added_to(json!({}))), |body| (StatusCode::OK, body));
    (status, [(CONTENT_TYPE, "application/json")], format!("{body}\n")).into_response()
}

pub(super) fn router(server: Arc<Server>) -> Router {
    let health = async |State(server): State<Arc<Server>>| {
        let (served, error) = server.current.get();
        respond(Ok(
            json!({"status": "ok", "fingerprint": served.estimator.catalogue().fingerprint().to_string(), "reload_error": error}),
        ))
    };
    let metrics = async |State(server): State<Arc<Server>>| {
        (
            [(CONTENT_TYPE, crate::http::METRICS_TYPE)],
            server.metrics.render(server.current.get().0.estimator.catalogue()),
        )
    };
    let unknown = async || {
        respond(Err(Refusal::new(
            StatusCode::NOT_FOUND,
            "the routes are POST /estimate, /subplans and /plan, and GET /health and /metrics".into(),
        )))
    };
    let router = Router::new().route("/health", get(health)).route("/metrics", get(metrics)).fallback(unknown);
    let add = |router: Router<_>, route: Route| {
        router.route(route.path(), post(move |State(server), body| handle(server, route, body)))
    };
    [Route::Estimate, Route::Subplans, Route::Plan].into_iter().fold(router, add).with_state(server)
}

fn bad(error: String) -> Refusal {
    Refusal::new(StatusCode::BAD_REQUEST, error)
}

fn too_slow(server: &Server) -> Refusal {
    let error = format!("the request passed the time limit of {:?}", server.args.time_limit);
    Refusal { error, ..Refusal::of_query(&cegstat_estimator::Error::Timeout.into()) }
}

async fn handle(server: Arc<Server>, route: Route, body: Body) -> Response {
    let (began, limit) = (Instant::now(), server.args.max_body);
    let work = async {
        let too_large = |_| {
            Refusal::new(
                StatusCode::PAYLOAD_TOO_LARGE,
                format!("the body is cut short, or larger than the limit of {limit} bytes"),
            )
        };
        let body = axum::body::to_bytes(body, limit as usize).await.map_err(too_large)?;
        let request: Request = serde_json::from_slice(&body).map_err(|error| bad(format!("bad request: {error}")))?;
        let is_single = route == Route::Estimate && request.query.is_some();
        let turns = if is_single { &server.single_turns } else { &server.bulk_turns };
        let permit = turns.clone().acquire_owned().await;
        let server = server.clone();
        let computed = tokio::task::spawn_blocking(move || {
            let _held = permit;
            answer(&server, route, request, began)
        });
        computed.await.map_err(|_| Refusal::new(StatusCode::INTERNAL_SERVER_ERROR, "internal error".to_owned()))?
    };
    let response =
        respond(tokio::time::timeout(server.args.time_limit, work).await.unwrap_or_else(|_| Err(too_slow(&server))));
    server.metrics.answered(route.path(), response.status().as_u16(), began.elapsed());
    response
}

fn answer(server: &Server, route: Route, request: Request, began: Instant) -> Result<Value, Refusal> {
    let is_sample = request.estimator.as_deref() == Some("sample");
    let method = request.estimator.filter(|_| !is_sample).map_or(Ok(Method::Auto), |name| name.parse());
    let mut options = Options::from(method.map_err(bad)?);
    (options.explain, options.time_limit) = (request.explain, options.time_limit.min(server.args.time_limit));
    options.deadline = Some(began + server.args.time_limit);
    options.max_join = match request.max_join {
        None => None,
        Some(2) => Some(MaxJoin::Two),
        Some(3) => Some(MaxJoin::Three),
        Some(_) => return Err(bad("max_join is 2 or 3".into())),
    };
    options.left_deep = request.left_deep;
    let mut engine = request.engine.map(|name| name.parse()).transpose().map_err(bad)?;
    if let Some(Engine::DuckDb(tables)) = &mut engine {
        let [edges, labels, vertices] =
            [&request.edge_table, &request.label_table, &request.vertex_table].map(Option::as_deref);
        **tables = Tables::new(edges, labels, vertices).map_err(|error| bad(error.to_string()))?;
    }
    let (served, _) = server.current.get();
    let dialect = request.dialect.map(|name| name.parse()).transpose().map_err(bad)?;
    let implied = engine.as_ref().filter(|_| route == Route::Plan).map(Engine::dialect);
    let dialect = dialect.or(implied).or(served.estimator.dialect());
    let semantics = request.semantics.map(|name| name.parse()).transpose().map_err(bad)?;
    options.semantics = semantics.or(dialect.map(Dialect::semantics)).unwrap_or_default();

    let mut sampling = SampleOptions::default();
    sampling.semantics = options.semantics;
    sampling.samples = request.samples;
    sampling.seed = request.seed;
    sampling.deadline = options.deadline;
    let mut parameters = Parameters::default();
    request.params.iter().for_each(|(name, value)| parameters.insert(name, &value.to_string()));
    let asked =
        Asked { served: &served, route, options, sampling: is_sample.then_some(sampling), parameters, dialect, engine };
    if is_sample && (served.sampler.is_none() || route != Route::Estimate) {
        return Err(bad("sample needs a server with --graph, and gives only /estimate".into()));
    }
    if request.samples.is_some_and(|samples| !(1..=MOST_SAMPLES).contains(&samples)) {
        return Err(bad(format!("samples is 1 to {MOST_SAMPLES}")));
    }
    let texts = match (request.query, request.queries) {
        (Some(text), None) => return one(&asked, &text).map_err(|error| Refusal::of_query(&error)),
        (None, Some(texts)) if texts.len() <= server.args.max_batch => texts,
        (None, Some(_)) => {
            return Err(Refusal::new(
                StatusCode::PAYLOAD_TOO_LARGE,
                format!("a batch has at most {} queries", server.args.max_batch),
            ));
        }
        _ => return Err(bad("give either `query` or `queries`".into())),
    };
    let (mut results, mut subplans) = (Vec::new(), 0);
    for text in texts {
        let result =
            one(&asked, &text).unwrap_or_else(|error| Refusal::of_query(&error).added_to(json!({"query": text})));
        subplans += result["subplans"].as_array().map_or(0, Vec::len);
        results.push(result);
        if began.elapsed() > server.args.time_limit {
            return Err(too_slow(server));
        } else if subplans > MOST_SUBPLANS {
            return Err(Refusal::new(
                StatusCode::PAYLOAD_TOO_LARGE,
                format!("a batch has at most {MOST_SUBPLANS} subplans"),
            ));
        }
    }
    Ok(json!({"results": results}))
}

/// What the queries of one request share.
struct Asked<'a> {
    served: &'a Served,
    route: Route,
    options: Options,
    sampling: Option<SampleOptions>,
    parameters: Parameters,
    dialect: Option<Dialect>,
    engine: Option<Engine>,
}

fn one(asked: &Asked, text: &str) -> anyhow::Result<Value> {
    let Asked { served: Served { estimator, sampler }, route, options, .. } = asked;
    let (route, query) = (*route, Query::parse_as(text, &asked.parameters, asked.dialect)?);
    let query = estimator.interpret(&query)?;
    let mut object = match (sampler.as_ref().zip(asked.sampling.as_ref()), route) {
        (Some((sampler, sampling)), _) => estimate::sampled(sampler, text, &query, sampling)?,
        (None, Route::Plan) => {
            plan::describe(&mut estimator.prepare(&query, options)?, text, options, asked.engine.as_ref())?.0
        }
        _ => estimate::answer(estimator, sampler.as_ref(), text, &query, options, route == Route::Subplans)?,
    };
    let earlier = object["notes"].as_array().cloned().unwrap_or_default();
    let notes: Vec<Value> =
        queries::missing(&query, estimator.catalogue().labels()).take(3).map(Value::from).chain(earlier).collect();
    if !notes.is_empty() {
        object["notes"] = notes.into();
    }
    Ok(object)
}
