//! Properties and parallel edges: how they are read, and that counts and bounds follow them through updates.

use std::collections::BTreeMap;

use cegstat_dataflow::{Change, Cluster, UpdateOptions, Updater};
use cegstat_estimator::{Query, Value};
use rand::Rng;

use crate::support::{Random, Scratch, seeded};
use crate::updates::assert_current;

const VERTICES: u32 = 9;

#[derive(Clone, Copy, PartialEq)]
struct Edge {
    src: u32,
    label: &'static str,
    dst: u32,
    weight: Option<i64>,
}

/// A multigraph as a plain list.
struct Graph {
    ages: BTreeMap<u32, i64>,
    edges: Vec<Edge>,
}

fn perhaps(random: &mut Random) -> Option<i64> {
    random.random_bool(0.8).then(|| random.random_range(0..5))
}

fn random_edge(random: &mut Random) -> Edge {
    let [src, dst] = [(); 2].map(|()| (random.random::<f64>().powi(2) * f64::from(VERTICES)) as u32);
    Edge { src, label: ["r", "s"][random.random_range(0..2)], dst, weight: perhaps(random) }
}

/// A condition on a path of three edges, with what it says of them and of the ages of their four ends.
type Condition = (&'static str, fn([Edge; 3], [Option<i64>; 4]) -> bool);

const CONDITIONS: [Condition; 7] = [
    ("true", |_, _| true),
    ("a.age > 1 AND f.w <= 2", |[_, f, _], [a, ..]| a > Some(1) && f.weight.is_some_and(|w| w <= 2)),
    ("b.age IS NULL OR g.w IN [0, 4]", |[.., g], [_, b, ..]| b.is_none() || matches!(g.weight, Some(0 | 4))),
    ("NOT (c.age = 2 OR d.age < 3)", |_, [.., c, d]| c.is_some_and(|c| c != 2) && d >= Some(3)),
    ("a = d", |[e, _, g], _| e.src == g.dst),
    ("a = c AND b = d AND e.w <> 1", |[e, f, g], _| {
        e.src == f.dst && e.dst == g.dst && e.weight.is_some_and(|w| w != 1)
    }),
    ("a <> c AND a.age < d.age", |[e, f, _], [a, .., d]| e.src != f.dst && a.is_some() && a < d),
];

impl Graph {
    fn write(&self, scratch: &Scratch) {
        let text = |value: Option<i64>| value.map(|value| value.to_string()).unwrap_or_default();
        let vertices: String =
            (0..VERTICES).map(|id| format!("{id},{},V\n", text(self.ages.get(&id).copied()))).collect();
        let edges: String =
            self.edges.iter().map(|e| format!("{},{},{},{}\n", e.src, e.dst, e.label, text(e.weight))).collect();
        scratch.write("files/vertices.csv", format!(":ID,age:int,:LABEL\n{vertices}"));
        scratch.write("files/edges.csv", format!(":START_ID,:END_ID,:TYPE,w:int\n{edges}"));
    }

    fn count(&self, (_, holds): Condition) -> usize {
        let from = |label, src: Option<u32>| {
            self.edges.iter().filter(move |e| e.label == label && src.is_none_or(|src| src == e.src))
        };
        let paths = from("r", None)
            .flat_map(|&e| from("s", Some(e.dst)).flat_map(move |&f| from("r", Some(f.dst)).map(move |&g| [e, f, g])));
        paths
            .filter(|&[e, f, g]| holds([e, f, g], [e.src, f.src, g.src, g.dst].map(|id| self.ages.get(&id).copied())))
            .count()
    }

    fn change(&mut self, random: &mut Random) -> Change {
        let named = |make: fn(&str, &str, &str) -> Change, edge: Edge| {
            let change = make(&edge.src.to_string(), edge.label, &edge.dst.to_string());
            edge.weight.into_iter().fold(change, |change, weight| change.with("w", &Value::Int(weight)))
        };
        match random.random_range(0..3) {
            0 => {
                let (id, age) = (random.random_range(0..VERTICES), perhaps(random));
                self.ages.remove(&id);
                self.ages.extend(age.map(|age| (id, age)));
                Change::set(&id.to_string(), "age", &age.map_or(Value::Null, Value::Int))
            }
            1 => named(Change::delete, self.edges.swap_remove(random.random_range(0..self.edges.len()))),
            _ => {
                self.edges.push(random_edge(random));
                named(Change::insert, self.edges[self.edges.len() - 1])
            }
        }
    }
}

#[test]
fn counts_and_bounds_follow_properties_and_parallel_edges_through_updates() {
    let queries =
        CONDITIONS.map(|(text, _)| format!("MATCH (a)-[e:r]->(b)-[f:s]->(c)-[g:r]->(d) WHERE {text} RETURN count(*)"));
    for (seed, flags) in (0..).zip(["", "--classes 3", "--classes 1", "--max-join 2 --classes 5"]) {
        let random = &mut seeded(seed);
        let ages = (0..VERTICES).filter_map(|id| Some((id, perhaps(random)?))).collect();
        let mut graph = Graph { ages, edges: (0..60).map(|_| random_edge(random)).collect() };
        let scratch = Scratch::with(&[("queries.txt", &queries.join("\n"))]);
        graph.write(&scratch);
        scratch.ok("import files -o graph --shards 3");
        scratch.ok(&format!("build graph -o graph.ceg {flags}"));
        for step in 0..5 {
            let estimator = scratch.estimator();
            let counts = scratch.json("count graph --queries queries.txt");
            let samples = scratch
                .json("estimate graph.ceg --queries queries.txt --estimator sample --graph graph --samples 400000");
            for (at, text) in queries.iter().enumerate() {
                let (query, truth) = (Query::parse(text).unwrap(), graph.count(CONDITIONS[at]) as f64);
                let [estimate, bound] = [estimator.estimate(&query), estimator.bound(&query)].map(Result::unwrap);
                assert_eq!(
                    [counts[at]["count"].as_f64(), samples[at]["estimate"].as_f64()],
                    [Some(truth); 2],
                    "{seed}, {step}: {text}"
                );
                assert!(
                    truth <= bound && estimate <= bound,
                    "{seed}, {step}: {estimate} and {bound} for {truth}: {text}"
                );
            }
            let mut options = UpdateOptions::default();
            options.cluster = Cluster::threads(1 + step % 3);
            options.drift = f64::INFINITY;
            let mut updater =
                Updater::open(&scratch.path("graph"), &scratch.path("graph.ceg"), options, &|_| ()).unwrap();
            for size in [1, 12] {
                updater.apply(&(0..size).map(|_| graph.change(random)).collect::<Vec<_>>(), &|_| ()).unwrap();
            }
            updater.finish().unwrap();
            graph.write(&scratch);
            scratch.ok(&format!("build files -o rebuilt.ceg {flags}"));
            assert_current(&scratch.catalogue("graph.ceg"), &scratch.catalogue("rebuilt.ceg"), false);
        }
    }
}

#[test]
fn each_format_keeps_its_typed_properties() {
    let query = "(a)-[e]->(b) WHERE e.sum > 9.5 AND e.day < date('2020-02-01') AND e.note STARTS WITH '0' AND e.paid";
    let rows = [
        "a,b,PAYS,10,2020-01-31,07,true",
        "a,b,PAYS,10,2020-01-02T10:00:00Z,0x,TRUE",
        "a,b,PAYS,9,2020-01-31,07,true",
        "a,b,PAYS,,,,",
    ];
    for (header, flags) in [
        (":START_ID,:END_ID,:TYPE,sum:double,day:datetime,note,paid:boolean", ""),
        ("~from,~to,~label,sum:Double,day:Date,note:String,paid:Bool", ""),
        ("src,dst,label,sum,day,note,paid", "--multigraph"),
    ] {
        let scratch = Scratch::with(&[("edges.csv", &format!("{header}\n{}\n", rows.join("\n")))]);
        scratch.ok(&format!("import edges.csv -o graph {flags}"));
        assert_eq!([scratch.count(query), scratch.count("()-->()")], [2, 4], "{header}");
        let kept = scratch.json(&format!("import edges.csv -o graph --drop-properties day,paid {flags}"));
        assert_eq!(kept[0]["properties"], serde_json::json!(["note", "sum"]));
    }
    let scratch = Scratch::with(&[("edges.csv", ":START_ID,:END_ID,:TYPE,sum:int\na,b,r,1\na,b,r,ten\n")]);
    scratch.fails("import edges.csv -o graph", &["edges.csv, line 3", "\"ten\" is no number", "--drop-properties sum"]);
}

#[test]
fn change_files_set_properties_and_name_one_of_several_edges() {
    let scratch =
        Scratch::built(":START_ID,:END_ID,:TYPE,sum:int\nann,bob,PAYS,5\nann,bob,PAYS,7\nann,bob,PAYS,9\n", "");
    let update = |changes: &str, flags: &str| {
        scratch.write("changes.csv", changes);
        scratch.json(&format!("update graph graph.ceg --changes changes.csv --drift inf {flags}")).remove(0)
    };
    assert_eq!(update("op,src,label,dst,sum\n-,ann,PAYS,bob,7\n-,ann,PAYS,bob,8\n", "")["already_absent"], 1);
    assert_eq!([scratch.count("()-[e]->() WHERE e.sum IN [5, 9]"), scratch.count("()-->()")], [2, 2]);
    assert_eq!(update("set,ann,age,42\nset,bob,age,17\nset,bob,age,\n", "")["set"], 3);
    assert_eq!(scratch.ok("estimate graph.ceg '(a {age: 42})-->(b) WHERE b.age IS NULL' --estimator bound"), "2\n");
    update("src,label,dst,sum\nann,PAYS,bob,1\n", "--as set");
    assert_eq!(scratch.count("()-[{sum: 1}]->()"), 2);
}

#[test]
fn a_fold_keeps_properties_and_parallel_edges() {
    let lines = |range: std::ops::Range<u32>| {
        range.fold(String::from(":START_ID,:END_ID,:TYPE,w:int\n"), |text, n| {
            text + &format!("{},{},r,{}\n", n % 50, n % 70, n % 9)
        })
    };
    let scratch = Scratch::built(&lines(0..1000), "");
    scratch.write("more.csv", lines(1000..12_000));
    assert_eq!(scratch.json("update graph graph.ceg --changes more.csv --as insert")[0]["folded"], true);
    scratch.write("all.csv", lines(0..12_000));
    scratch.ok("build all.csv -o rebuilt.ceg --workers 1 --processes 2");
    assert!(scratch.read("graph.ceg") == scratch.read("rebuilt.ceg"));
}
