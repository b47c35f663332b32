//! Subplans and join orders.

use crate::support::{Graph, Scratch, random_join, seeded};
use cegstat_estimator::{Aggregate, EdgeSet, Hops, Method, Query, Subplan};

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
            assert!((plan.cost - least).abs() <= 1e-9 * least);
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
    scratch.fails(&format!("plan graph.ceg '(a){}'", ", (a)-[:b]->()".repeat(20)), &["connected subqueries"]);
}
