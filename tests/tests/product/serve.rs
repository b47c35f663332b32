//! The server, on loopback.

use std::io::{Read, Write};
use std::net::TcpStream;
use std::sync::atomic::{AtomicBool, Ordering};

use crate::support::{Running, Scratch, eventually};
use serde_json::{Value, json};

struct Server {
    _process: Running,
    address: String,
}

impl Server {
    fn start(scratch: &Scratch, flags: &str) -> Self {
        let mut process = scratch.start(&format!("serve graph.ceg --listen 127.0.0.1:0 --json {flags}"));
        Self { address: process.receive()["listening"].as_str().unwrap().into(), _process: process }
    }

    fn request(&self, line: &str, body: &str) -> (u16, String) {
        let (mut stream, mut response) = (TcpStream::connect(&self.address).unwrap(), String::new());
        let request = format!(
            "{line} HTTP/1.1\r\nHost: localhost\r\nConnection: close\r\nContent-Length: {}\r\n\r\n{body}",
            body.len()
        );
        stream.write_all(request.as_bytes()).unwrap();
        stream.read_to_string(&mut response).unwrap();
        (response[9..12].parse().unwrap(), response.split_once("\r\n\r\n").unwrap().1.into())
    }

    fn post(&self, route: &str, body: Value) -> Value {
        let (status, body) = self.request(&format!("POST {route}"), &body.to_string());
        assert_eq!(status, 200, "{body}");
        serde_json::from_str(&body).unwrap()
    }

    fn edges(&self) -> f64 {
        self.post("/estimate", json!({"query": "0-1,r"}))["estimate"].as_f64().unwrap()
    }
}

#[test]
fn a_request_may_name_its_dialect() {
    let scratch = Scratch::built("a,knows,b\n", "--dialect ladybug");
    let server = Server::start(&scratch, "");
    let bound = |dialect: Value| {
        let request = json!({"query": "MATCH (a)-[:KNOWS]->(b) RETURN a", "estimator": "bound", "dialect": dialect});
        server.post("/estimate", request)["estimate"].clone()
    };
    assert_eq!([bound(Value::Null), bound("neo4j".into())], [1.0, 0.0]);
    assert_eq!(server.request("POST /estimate", r#"{"query": "0-1,r", "dialect": "other"}"#).0, 400);
}

#[test]
fn the_routes_answer_and_keep_their_limits() {
    let scratch = Scratch::built("a,r,b\nb,r,c\n", "");
    let server = Server::start(&scratch, "--max-body 3000 --max-batch 2");
    let batch = server.post("/estimate", json!({"queries": ["0-1;1-2,r->r", "(("], "estimator": "bound"}));
    assert!(batch["results"][0]["estimate"] == 1.0 && batch["results"][1]["kind"] == "unsupported");
    assert_eq!(server.post("/subplans", json!({"query": "0-1;1-2,r->r"}))["subplans"].as_array().unwrap().len(), 3);
    assert_eq!(server.post("/plan", json!({"query": "0-1;1-2,r->r"}))["cost"], 1.0);
    let request =
        json!({"query": "MATCH (a)-[:r]->(b)-[:r]->(c) RETURN c", "for": "duckdb", "edge_table": "{label}(x, y)"});
    assert!(
        server.post("/plan", request)["rewritten"]
            .as_str()
            .unwrap()
            .contains("SELECT \"x\" AS s, \"y\" AS d FROM \"r\"")
    );
    let refused = [
        (json!({"query": "0-1,r", "for": "other"}).to_string(), 400),
        ("{".into(), 400),
        ("[".repeat(2000), 400),
        (json!({"query": "{".repeat(2000)}).to_string(), 400),
        (json!({"query": "0-1,r", "estimator": "best"}).to_string(), 400),
        (json!({"queries": ["0-1,r", "0-1,r", "0-1,r"]}).to_string(), 413),
        (" ".repeat(3001), 413),
    ];
    refused.iter().for_each(|(body, status)| assert_eq!(server.request("POST /estimate", body).0, *status, "{body}"));
    assert_eq!([server.request("GET /health", "").0, server.request("GET /other", "").0], [200, 404]);
    assert!(
        server.request("GET /metrics", "").1.contains("cegstat_requests_total{route=\"/estimate\",status=\"413\"} 2\n")
    );
    let hasty = Server::start(&scratch, "--time-limit 0");
    for route in ["POST /estimate", "POST /subplans", "POST /plan"] {
        for body in [json!({"queries": ["0-1,r"]}), json!({"query": "0-1,r"})] {
            let (status, answer) = hasty.request(route, &body.to_string());
            assert!(status == 503 && answer.contains(r#""kind":"timeout""#), "{answer}");
        }
    }
}

#[test]
fn no_request_fails_while_the_catalogue_is_updated_or_damaged() {
    let scratch = Scratch::built("a,r,b\n", "");
    let (server, is_done) = (Server::start(&scratch, ""), AtomicBool::new(false));
    std::thread::scope(|scope| {
        for _ in 0..3 {
            scope.spawn(|| {
                let (mut last, began) = (1.0, std::time::Instant::now());
                while !is_done.load(Ordering::Relaxed) && began.elapsed().as_secs() < 60 {
                    let now = server.edges();
                    assert!(now >= std::mem::replace(&mut last, now));
                    std::thread::sleep(std::time::Duration::from_millis(1));
                }
            });
        }
        for n in 2..8 {
            scratch.write("changes.csv", format!("+,a,r,{n}\n"));
            scratch.ok("update graph graph.ceg --changes changes.csv");
            eventually("the new catalogue", || (server.edges() == f64::from(n)).then_some(()));
        }
        scratch.write("graph.ceg", "damaged");
        eventually("the failed reload", || {
            server.request("GET /health", "").1.contains("not a cegstat catalogue").then_some(())
        });
        is_done.store(true, Ordering::Relaxed);
    });
    assert_eq!(server.edges(), 7.0);
}

#[test]
fn a_server_with_the_graph_samples_under_any_semantics() {
    let scratch = Scratch::built("a,r,b\nb,r,c\nc,r,a\n", "");
    let request =
        |semantics| json!({"query": "(a)--(b)--(c)--(d)--(e)", "estimator": "sample", "semantics": semantics});
    let server = Server::start(&scratch, "--graph graph");
    assert_eq!(["join", "cypher"].map(|name| server.post("/estimate", request(name))["estimate"].clone()), [48.0, 0.0]);
    assert_eq!(server.request("POST /estimate", &request("other").to_string()).0, 400);
    assert_eq!(Server::start(&scratch, "").request("POST /estimate", &request("join").to_string()).0, 400);
}
