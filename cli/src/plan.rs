//! `cegstat plan`

use std::path::PathBuf;

use anyhow::Result;
use cegstat_estimator::{Estimator, Method, Options, Plan, Query, Subplan};
use serde_json::{Value, json};

use crate::counter::Counter;
use crate::graph::Graph;
use crate::method::Tuning;
use crate::output::{Output, number};
use crate::queries::{QueryArgs, note_missing};

#[derive(clap::Args)]
#[command(override_usage = "cegstat plan [OPTIONS] <CATALOGUE> <QUERY|--queries <FILE>>")]
pub(crate) struct Args {
    /// The catalogue
    catalogue: PathBuf,
    #[command(flatten)]
    queries: QueryArgs,
    /// The estimator of the intermediate sizes; may be repeated
    #[arg(long, value_name = "NAME", default_value = "auto", value_delimiter = ',')]
    estimator: Vec<Method>,
    /// Print SQL over the tables edges(src, label, dst) and vertex_labels(vertex, label)
    #[arg(long)]
    sql: bool,
    /// Also give the plan's cost by true sizes in this graph, and the best plan's
    #[arg(long)]
    graph: Option<PathBuf>,
    #[command(flatten)]
    tuning: Tuning,
}

fn tree(query: &Query, plan: &Plan) -> Value {
    let mut node = json!({"edges": plan.edges.iter().collect::<Vec<_>>(), "rows": plan.rows});
    match plan.inputs.as_deref() {
        Some(inputs) => node["join"] = inputs.iter().map(|input| tree(query, input)).collect(),
        None => node["scan"] = query.subquery(plan.edges).to_string().into(),
    }
    node
}

/// The plan as the command and the server give it.
pub(crate) fn describe(text: &str, query: &Query, options: &Options, plan: &Plan) -> Value {
    json!({
        "query": text, "estimator": options.method.to_string(), "cost": plan.cost, "plan": tree(query, plan),
        "sql": plan.to_sql_under(query, options.semantics),
    })
}

fn drawing(query: &Query, plan: &Plan, first: &str, rest: &str) -> String {
    let Some([left, right]) = plan.inputs.as_deref() else {
        return format!("{first}{}  {} rows\n", query.subquery(plan.edges), number(plan.rows));
    };
    let left = drawing(query, left, &format!("{rest}├─ "), &format!("{rest}│  "));
    let right = drawing(query, right, &format!("{rest}└─ "), &format!("{rest}   "));
    format!("{first}join  {} rows\n{left}{right}", number(plan.rows))
}

/// A plan's rows and cost by other sizes, which lack only its cross products.
fn costed(plan: &Plan, sizes: &[Subplan]) -> (f64, f64) {
    let inputs = plan.inputs.as_deref().map(|inputs| inputs.each_ref().map(|input| costed(input, sizes)));
    let product = inputs.map_or(0.0, |[left, right]| left.0 * right.0);
    let rows = sizes.iter().find(|size| size.edges == plan.edges).map_or(product, |size| size.rows);
    (rows, inputs.map_or(0.0, |[left, right]| rows + left.1 + right.1))
}

pub(crate) fn run(args: Args, out: &Output) -> Result<()> {
    let (estimator, entries) = (Estimator::load(&args.catalogue)?, args.queries.entries(out)?);
    let graph = args.graph.as_ref().map(|path| Graph::at(path, out)).transpose()?;
    let mut counter =
        graph.as_ref().map(|graph| Counter::new(&graph.store, args.tuning.semantics(), [].iter())).transpose()?;
    counter.iter().for_each(|counter| counter.compare(&estimator, out));
    for entry in &entries {
        let mut truths: Option<Vec<Subplan>> = None;
        let mut plan = |method: Method| -> Result<(Value, String)> {
            let query = entry.parse()?;
            note_missing(&query, estimator.catalogue().labels(), out);
            let options = args.tuning.options(method);
            let sizes = estimator.subplans(&query, &options)?;
            let plan = Plan::cheapest(&query, &sizes)?;
            let (mut object, mut costs) =
                (describe(&entry.text, &query, &options, &plan), format!("cost {}", number(plan.cost)));
            if let (Some(counter), None) = (&mut counter, &truths) {
                let truth =
                    |size: &Subplan| Ok(Subplan { rows: counter.count(&query.subquery(size.edges))? as f64, ..*size });
                truths = Some(sizes.iter().map(truth).collect::<Result<_>>()?);
            }
            if let Some(truths) = &truths {
                let ((rows, cost), best) = (costed(&plan, truths), Plan::cheapest(&query, truths)?.cost);
                (object["true_rows"], object["true_cost"], object["best_cost"]) =
                    (rows.into(), cost.into(), best.into());
                costs += &format!("; by true sizes {}, and the best plan's is {}", number(cost), number(best));
            }
            Ok((
                object,
                if args.sql {
                    plan.to_sql_under(&query, options.semantics)
                } else {
                    drawing(&query, &plan, "", "") + &costs
                },
            ))
        };
        for &method in &args.estimator {
            match plan(method) {
                Ok((_, sql)) if args.sql && !out.json => out.raw(sql)?,
                Ok((object, text)) => out.report(&object, || text)?,
                Err(error) => entry.fail(&error, out)?,
            }
        }
    }
    Ok(())
}
