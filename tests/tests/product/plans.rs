//! Subplans and join orders.

use crate::support::{Graph, Scratch, random_join, seeded};
use cegstat_estimator::{Aggregate, EdgeSet, Hops, Method, Options, Plan, Query, Subplan};

/// The least cost over all trees of joins, by plain recursion.
fn least_cost(edges: EdgeSet, sizes: &[Subplan]) -> Option<f64> {
    let rows = sizes.iter().find(|size| size.edges == edges)?.rows;
    let splits = (1..edges.0).map(EdgeSet).filter(|&left| (left - edges).is_empty());
    let costs = splits.filter_map(|left| Some(rows + least_cost(left, sizes)? + least_cost(edges - left, sizes)?));
    if edges.len() == 1 { Some(0.0) } else { costs.min_by(f64::total_cmp) }
}

#[test]
fn subplans_equal_single_estimates_and_the_plan_is_the_cheapest() {
    let random = &mut seeded(1);
    let estimator = Scratch::built(&Graph::random(random, 30, 2, 200).csv(), "--classes 8").estimator();
    for n in 0..24 {
        let query = Query::from(&random_join(random, 2 + n % 4, usize::from(n % 3 % 2), 2));
        let shape = query.shape();
        for method in [Method::Auto, Method::Optimistic(Hops::All, Aggregate::Avg), Method::Bound] {
            let sizes = estimator.subplans(&query, &method.into()).unwrap();
            assert_eq!(
                sizes.len(),
                (1..=shape.all().0).filter(|&set| shape.components(EdgeSet(set)).len() == 1).count()
            );
            for size in &sizes {
                let alone = Query::parse(&query.subquery(size.edges).to_string()).unwrap();
                let alone = estimator.answer(&alone, &method.into()).unwrap().value;
                assert!((size.rows - alone).abs() <= 1e-9 * alone, "{method} {query}: {size:?} against {alone}");
            }
            let (plan, least) =
                (estimator.plan(&query, &method.into()).unwrap(), least_cost(shape.all(), &sizes).unwrap());
            assert!((Plan::cheapest(&query, &sizes).unwrap().cost - least).abs() <= 1e-9 * least);
            let slack = if method == Method::Auto { 0.05 * (least - plan.rows) } else { 0.0 };
            assert!((-1e-9 * least..=slack + 1e-9 * least).contains(&(plan.cost - least)) && !plan.is_heuristic);
        }
    }
}

#[test]
fn plans_print_as_trees_and_as_sql_in_which_labels_stay_text() {
    let scratch = Scratch::built("1,it's,2\n2,b,3\n2,b,4\n3,c,5\n", "");
    scratch.write("query.txt", "(x)-[:`it's`]->(y)-[:b]->(z)-[:c]->(w)");
    let plan = scratch.json("plan graph.ceg --queries query.txt --graph graph").remove(0);
    assert_eq!([&plan["cost"], &plan["true_cost"], &plan["best_cost"]], [2.0; 3]);
    assert_eq!(scratch.ok("plan graph.ceg --queries query.txt").matches("join").count(), 2);
    let sql = scratch.ok("plan graph.ceg --queries query.txt --sql");
    assert!(sql.contains("label IN ('it''s')") && sql.matches("JOIN").count() == 2, "{sql}");
    scratch.fails(
        &format!("estimate graph.ceg --subplans '(a){}'", ", (a)-[:b]->()".repeat(20)),
        &["connected subqueries"],
    );
}

/// The number of scans, each of which must be a second input if the plan `is_left_deep`.
fn scans(plan: &Plan, is_left_deep: bool) -> usize {
    let Some([left, right]) = plan.inputs.as_deref() else { return plan.edges.len() };
    assert!((left.edges & right.edges).is_empty() && left.edges | right.edges == plan.edges);
    assert!(!is_left_deep || right.inputs.is_none());
    scans(left, is_left_deep) + scans(right, is_left_deep)
}

#[test]
fn every_query_of_up_to_64_edges_has_a_plan() {
    let random = &mut seeded(2);
    let estimator = Scratch::built(&Graph::random(random, 30, 2, 90).csv(), "--classes 8").estimator();
    let star = Query::parse(&format!("(a){}", ", (a)-[:l0]->()".repeat(64))).unwrap();
    let apart = Query::parse(&format!("(){0}, (){0}", "-[:l1]->()".repeat(32))).unwrap();
    for query in [star, apart, Query::from(&random_join(random, 30, 6, 2))] {
        for is_left_deep in [false, true] {
            let mut options = Options::default();
            options.left_deep = is_left_deep;
            let plan = estimator.plan(&query, &options).unwrap();
            assert!(plan.is_heuristic && scans(&plan, is_left_deep) == query.edges());
        }
    }
}

#[test]
fn a_left_deep_plan_is_the_cheapest_chain() {
    fn least_chain(edges: EdgeSet, sizes: &[Subplan]) -> Option<f64> {
        let rows = sizes.iter().find(|size| size.edges == edges)?.rows;
        let shorter = edges.iter().filter_map(|edge| least_chain(edges - EdgeSet::single(edge), sizes));
        Some(shorter.reduce(f64::min).map_or(0.0, |cost| cost + rows))
    }
    let random = &mut seeded(3);
    let estimator = Scratch::built(&Graph::random(random, 30, 2, 120).csv(), "--classes 8").estimator();
    let mut options = Options::from(Method::Bound);
    options.left_deep = true;
    for n in 0..12 {
        let query = Query::from(&random_join(random, 3 + n % 4, usize::from(n % 2), 2));
        let plan = estimator.plan(&query, &options).unwrap();
        assert_eq!(scans(&plan, true), query.edges());
        assert_eq!(Some(plan.cost), least_chain(plan.edges, &estimator.subplans(&query, &options).unwrap()));
    }
}

#[test]
fn filters_and_optional_parts_take_their_place() {
    let edges: String = (0..40).map(|n| format!("a{n},r,b{n},{n}\nb{n},s,c{n},{n}\nc{n},t,d{n},{n}\n")).collect();
    let scratch = Scratch::built(&format!("src,label,dst,w\n{edges}"), "");
    for (edge, scan) in [("x", "(a)-[x:r]->(b) WHERE x.w < 2"), ("z", "(c)-[z:t]->(d) WHERE z.w < 2")] {
        let query = format!(
            "MATCH (a)-[x:r]->(b)-[y:s]->(c)-[z:t]->(d) WHERE {edge}.w < 2 OPTIONAL MATCH (b)-[:s]->(e) RETURN a"
        );
        let plan = scratch.json(&format!("plan graph.ceg '{query}' --left-deep")).remove(0)["plan"].take();
        assert_eq!(plan["combination"], "optional");
        assert_eq!(plan["join"][0]["join"][0]["join"][0]["scan"], scan, "{plan}");
    }
}

/// Both filters are taken to keep half of the rows, and only one is known to.
#[test]
fn of_equal_plans_the_one_with_the_lower_bound_wins() {
    let edges: String =
        (0..20).map(|n| format!("a{n},r,b{n},{}\nb{n},s,c{n},\nd{n},t,c{n},{}\n", n % 2, n % 2)).collect();
    let estimator = Scratch::built(&format!("src,label,dst,w\n{edges}"), "--classes 1").estimator();
    for (known, unknown, first) in [("x", "z", 0b011), ("z", "x", 0b110)] {
        let text =
            format!("(a)-[x:r]->(b)-[y:s]->(c)<-[z:t]-(d) WHERE {known}.w = 0 AND {unknown}.w < {unknown}.other");
        let plan = estimator.plan(&Query::parse(&text).unwrap(), &Options::default()).unwrap();
        assert!(plan.inputs.unwrap().iter().any(|input| input.edges == EdgeSet(first)), "{text}");
    }
}

#[test]
fn paths_and_unions_link_the_edges_of_a_plan() {
    let edges: String = (0..200).map(|n| format!("v{n},up,v{}\nv{n},tag,t{n}\n", n + 200 - n % 2)).collect();
    let scratch = Scratch::built(&edges, "");
    for (text, step) in [
        ("SELECT * { ?a :tag ?b . ?a :up+ ?c . ?d :up ?c }", "+"),
        ("SELECT * { ?a :tag ?b . { ?a :up ?c } UNION { ?c :up ?a } ?d :up ?c }", "UNION"),
    ] {
        let answer = scratch.json(&format!("plan graph.ceg '{text}'")).remove(0);
        // A cross product of the two edges has 40,000 rows, and the query has 400.
        assert!(answer["cost"].as_f64().unwrap() < 2000.0, "{answer}");
        let operators = answer["operators"].as_array().unwrap();
        assert!(operators.iter().any(|operator| operator["operator"].as_str().unwrap().contains(step)), "{answer}");
    }
}

#[test]
fn a_rewriting_does_not_change_later_plans() {
    let estimator = Scratch::built(&Graph::random(&mut seeded(2), 30, 1, 200).csv(), "").estimator();
    let query = Query::parse("MATCH (a)-->(b)-->(c)-->(d)-->(e) WHERE a.id = 'v1' AND e.id = 'v2' RETURN a").unwrap();
    let mut prepared = estimator.prepare(&query, &Options::default()).unwrap();
    let before = prepared.plan().unwrap();
    prepared.rewrite(&cegstat_estimator::Engine::Ladybug).unwrap();
    assert_eq!(prepared.plan().unwrap(), before);
}
