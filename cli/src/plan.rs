//! `cegstat plan`

use std::path::PathBuf;

use anyhow::Result;
use cegstat_estimator::{
    Combination, Engine, Error, Estimator, Method, Options, Plan, Prepared, Query, Subplan, Tables,
};
use serde_json::{Value, json};

use crate::counter::Counter;
use crate::graph::Graph;
use crate::method::Tuning;
use crate::output::{Output, number};
use crate::queries::{QueryArgs, note_missing};
use crate::usage::usage_error;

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
    /// Add one edge with each join
    #[arg(long)]
    left_deep: bool,
    /// Use the heuristic even where all join orders could be tried
    #[arg(long)]
    heuristic: bool,
    /// Print the query with the order forced: oxigraph, ladybug or duckdb
    #[arg(long = "for", value_name = "ENGINE", conflicts_with = "sql")]
    engine: Option<Engine>,
    /// For duckdb: the edges [default: edges(src,label,dst)]; with {label}(src,dst) each label has its own table
    #[arg(long, value_name = "TABLE", requires = "engine")]
    edge_table: Option<String>,
    /// For duckdb: the vertex labels [default: vertex_labels(vertex,label)], or the likes of {label}(id)
    #[arg(long, value_name = "TABLE", requires = "engine")]
    label_table: Option<String>,
    /// For duckdb: the properties of vertices [default: vertices(id)]
    #[arg(long, value_name = "TABLE", requires = "engine")]
    vertex_table: Option<String>,
    /// Also give the plan's cost by true sizes in this graph, and the best plan's
    #[arg(long)]
    graph: Option<PathBuf>,
    #[command(flatten)]
    tuning: Tuning,
}

fn tree(query: &Query, plan: &Plan) -> Value {
    let mut node = json!({"edges": plan.edges.iter().collect::<Vec<_>>(), "rows": plan.rows});
    if plan.combination != Combination::Join {
        node["combination"] = plan.combination.name().into();
    }
    match plan.inputs.as_deref() {
        Some(inputs) => node["join"] = inputs.iter().map(|input| tree(query, input)).collect(),
        None => node["scan"] = plan.scanned(query).into(),
    }
    node
}

/// The plan and the rewritten query as the command and the server give them. A query with no plan may still be rewritten.
pub fn describe(
    prepared: &mut Prepared,
    text: &str,
    options: &Options,
    engine: Option<&Engine>,
) -> Result<(Value, Option<Plan>), Error> {
    let (rewritten, mut forced) = engine.map(|engine| prepared.rewrite_and_prepare(engine)).transpose()?.unzip();
    let planned = forced.as_mut().unwrap_or(&mut *prepared);
    let (plan, operators) = match planned.plan_and_operators() {
        Err(Error::Unsupported(_)) if rewritten.is_some() => (None, Vec::new()),
        planned => planned.map(|(plan, operators)| (Some(plan), operators))?,
    };
    let query = planned.query();
    let mut object = json!({"query": text, "estimator": options.method.to_string()});
    if let Some(plan) = &plan {
        object["cost"] = plan.cost.into();
        object["plan"] = tree(query, plan);
        if !operators.is_empty() {
            object["operators"] = operators.iter().map(crate::estimate::operator).collect();
        }
        object["heuristic"] = plan.is_heuristic.into();
        object["sql"] = plan.to_sql_under(query, options.semantics).into();
    }
    if let Some(rewritten) = rewritten {
        object["rewritten"] = rewritten.text.into();
    }
    if !prepared.notes().is_empty() {
        object["notes"] = json!(prepared.notes());
    }
    Ok((object, plan))
}

fn drawing(query: &Query, plan: &Plan, first: &str, rest: &str) -> String {
    let Some([left, right]) = plan.inputs.as_deref() else {
        return format!("{first}{}  {} rows\n", plan.scanned(query), number(plan.rows));
    };
    let left = drawing(query, left, &format!("{rest}├─ "), &format!("{rest}│  "));
    let right = drawing(query, right, &format!("{rest}└─ "), &format!("{rest}   "));
    format!("{first}{}  {} rows\n{left}{right}", plan.combination.name(), number(plan.rows))
}

/// A plan's rows and cost by other sizes, which lack only its cross products.
fn costed(plan: &Plan, sizes: &[Subplan]) -> (f64, f64) {
    let inputs = plan.inputs.as_deref().map(|inputs| inputs.each_ref().map(|input| costed(input, sizes)));
    let product = inputs.map_or(0.0, |[left, right]| left.0 * right.0);
    let rows = sizes.iter().find(|size| size.edges == plan.edges).map_or(product, |size| size.rows);
    (rows, inputs.map_or(0.0, |[left, right]| rows + left.1 + right.1))
}

/// The true sizes of the subqueries of a pattern with filters.
fn true_sizes(estimator: &Estimator, counter: &mut Counter, query: &Query) -> Result<Vec<Subplan>> {
    if query.has_operators() {
        counter.count(query)?;
    }
    let truth = |size: Subplan| Ok(Subplan { rows: counter.count(&query.subquery(size.edges))? as f64, ..size });
    estimator.subplans(query, &Options::default())?.into_iter().map(truth).collect()
}

impl Args {
    fn engine(&self) -> Option<Engine> {
        let names = [&self.edge_table, &self.label_table, &self.vertex_table].map(Option::as_deref);
        match &self.engine {
            Some(Engine::DuckDb(_)) => {
                let tables =
                    Tables::new(names[0], names[1], names[2]).unwrap_or_else(|error| usage_error(&error.to_string()));
                Some(Engine::DuckDb(tables.into()))
            }
            _ if names.iter().any(Option::is_some) => usage_error("only --for duckdb takes tables"),
            engine => engine.clone(),
        }
    }
}

pub(crate) fn run(mut args: Args, out: &Output) -> Result<()> {
    let engine = args.engine();
    let estimator = Estimator::load(&args.catalogue)?;
    args.tuning.meaning.default_to(engine.as_ref().map(Engine::dialect).or(estimator.dialect()));
    let dialect = args.tuning.meaning.dialect;
    let entries = args.queries.entries(dialect, out)?;
    let graph = args.graph.as_ref().map(|path| Graph::at(path, dialect, out)).transpose()?;
    let mut counter =
        graph.as_ref().map(|graph| Counter::new(&graph.store, args.tuning.semantics(), [].iter())).transpose()?;
    counter.iter().for_each(|counter| counter.compare(&estimator, out));
    for entry in &entries {
        let mut truths: Option<Vec<Subplan>> = None;
        let mut plan = |method: Method| -> Result<(Value, String)> {
            let query = entry.interpreted(&estimator)?;
            note_missing(&query, estimator.catalogue().labels(), out);
            let mut options = args.tuning.options(method);
            options.left_deep = args.left_deep;
            options.heuristic = args.heuristic;
            let (mut object, plan) =
                describe(&mut estimator.prepare(&query, &options)?, &entry.text, &options, engine.as_ref())?;
            object["notes"].as_array().into_iter().flatten().filter_map(Value::as_str).for_each(|note| out.note(note));
            let Some(plan) = plan else { return Ok((object, String::new())) };
            let mut text = format!("{}cost {}", drawing(&query, &plan, "", ""), number(plan.cost));
            if let (Some(counter), None) = (&mut counter, &truths) {
                truths = Some(true_sizes(&estimator, counter, &query)?);
            }
            if let Some(truths) = &truths {
                let ((rows, cost), best) = (costed(&plan, truths), Plan::cheapest(&query, truths)?.cost);
                (object["true_rows"], object["true_cost"], object["best_cost"]) =
                    (rows.into(), cost.into(), best.into());
                text += &format!("; by true sizes {}, and the best plan's is {}", number(cost), number(best));
            }
            Ok((object, text))
        };
        for &method in &args.estimator {
            match plan(method) {
                Ok((object, _)) if (args.sql || engine.is_some()) && !out.json => {
                    out.raw(object[if args.sql { "sql" } else { "rewritten" }].as_str().unwrap_or_default())?
                }
                Ok((object, text)) => out.report(&object, || text)?,
                Err(error) => entry.fail(&error, out)?,
            }
        }
    }
    Ok(())
}
