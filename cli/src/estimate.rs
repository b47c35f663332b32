//! `cegstat estimate`

use std::path::PathBuf;
use std::sync::Arc;
use std::time::Instant;

use anyhow::Result;
use cegstat_dataflow::{SampleOptions, Sampled, Sampler};
use cegstat_estimator::{Error, Estimator, Method, Operator, Options, Query};
use serde_json::{Value, json};

use crate::counter::Counter;
use crate::graph::Graph;
use crate::method::{Choice, Tuning};
use crate::output::{Output, number};
use crate::queries::{QueryArgs, note_missing};
use crate::query_files::Entry;
use crate::usage::usage_error;

#[derive(clap::Args)]
#[command(override_usage = "cegstat estimate [OPTIONS] <CATALOGUE> <QUERY|--queries <FILE>>")]
pub(crate) struct Args {
    /// The catalogue
    catalogue: PathBuf,
    #[command(flatten)]
    queries: QueryArgs,
    /// auto, bound, sample, molp, max-hop-max or another estimator; may be repeated
    #[arg(long, value_name = "NAME", default_value = "auto", value_delimiter = ',')]
    estimator: Vec<Choice>,
    /// Say how the number arose
    #[arg(long)]
    explain: bool,
    /// Draw the CEG for Graphviz, with the chosen path marked
    #[arg(long, conflicts_with = "subplans")]
    dot: bool,
    /// Also estimate every connected subquery
    #[arg(long)]
    subplans: bool,
    /// The graph that sample and wander-join read, and in which auto looks up the edges of constants
    #[arg(long)]
    graph: Option<PathBuf>,
    #[command(flatten)]
    tuning: Tuning,
}

fn micros(began: Instant) -> f64 {
    began.elapsed().as_nanos() as f64 / 1e3
}

/// A step with its rows, as the command and the server give it.
pub(crate) fn operator(operator: &Operator) -> Value {
    json!({"operator": operator.text, "depth": operator.depth, "estimate": operator.rows})
}

/// The answer as the command and the server give it.
pub(crate) fn answer(
    estimator: &Estimator,
    graph: Option<&Sampler>,
    text: &str,
    query: &Query,
    options: &Options,
    subplans: bool,
) -> Result<Value> {
    let began = Instant::now();
    let mut estimate = match graph.filter(|_| options.method == Method::Auto && query.may_have_constants()) {
        Some(graph) => graph.answer(query, options)?,
        None => estimator.answer(query, options)?,
    };
    let operators = if subplans { estimator.operators(query, options)? } else { Vec::new() };
    let subplans = match subplans.then(|| estimator.subplans(query, options)).transpose() {
        // The operators are worth having without them.
        Err(error @ Error::Limit(_)) if !operators.is_empty() => {
            estimate.notes.push(format!("no subqueries are listed: {error}"));
            None
        }
        subplans => subplans?,
    };
    let micros = micros(began);
    let mut object =
        json!({"query": text, "estimator": options.method.to_string(), "estimate": estimate.value, "micros": micros});
    if !estimate.notes.is_empty() {
        object["notes"] = json!(estimate.notes);
    }
    if options.explain {
        object["explanation"] = json!(estimate.explanation);
    }
    if !operators.is_empty() {
        object["operators"] = operators.iter().map(operator).collect();
    }
    if let Some(subplans) = subplans {
        let describe = |subplan: &cegstat_estimator::Subplan| {
            let edges: Vec<usize> = subplan.edges.iter().collect();
            json!({"edges": edges, "query": query.subquery(subplan.edges).to_string(), "estimate": subplan.rows})
        };
        object["subplans"] = subplans.iter().map(describe).collect();
    }
    Ok(object)
}

/// The answer of `sample` as the command and the server give it.
pub(crate) fn sampled(sampler: &Sampler, text: &str, query: &Query, options: &SampleOptions) -> Result<Value> {
    let began = Instant::now();
    let Sampled { value, low, high, samples, .. } = sampler.estimate(query, options)?;
    Ok(json!({
            "query": text, "estimator": "sample", "estimate": value, "low": low, "high": high, "samples": samples,
            "micros": micros(began),
    }))
}

fn text(entry: &Entry, object: &Value, is_named: bool) -> String {
    let list = |key: &str| object[key].as_array().into_iter().flatten();
    let (rows, text) = (
        |object: &Value| number(object["estimate"].as_f64().unwrap_or(f64::NAN)),
        |value: &Value| value.as_str().unwrap_or_default().to_owned(),
    );
    let name = if is_named { format!("\t{}", text(&object["estimator"])) } else { String::new() };
    let interval = object["low"]
        .as_f64()
        .zip(object["high"].as_f64())
        .map(|(low, high)| format!("  95% interval: {} to {}", number(low), number(high)));
    let lines = [entry.line(rows(object) + &name)]
        .into_iter()
        .chain(interval)
        .chain(list("explanation").map(|line| format!("  {}", text(line))));
    let indent = |operator: &Value| "  ".repeat(operator["depth"].as_u64().unwrap_or(0) as usize);
    lines
        .chain(
            list("operators")
                .map(|operator| format!("  {}\t{}{}", rows(operator), indent(operator), text(&operator["operator"]))),
        )
        .chain(list("subplans").map(|subplan| format!("  {}\t{}", rows(subplan), text(&subplan["query"]))))
        .collect::<Vec<_>>()
        .join("\n")
}

pub(crate) fn run(mut args: Args, out: &Output) -> Result<()> {
    let wanders = args.estimator.contains(&Choice::WanderJoin);
    let samples = args.estimator.contains(&Choice::Sample);
    if args.estimator.contains(&Choice::Oracle) {
        usage_error("p-star needs the true count, so only `eval` has it");
    } else if (wanders || samples) && (args.graph.is_none() || args.subplans || args.dot) {
        usage_error("sample and wander-join need --graph, and have no --subplans or --dot");
    }
    let estimator = Arc::new(Estimator::load(&args.catalogue)?);
    args.tuning.meaning.default_to(estimator.dialect());
    let dialect = args.tuning.meaning.dialect;
    let entries = args.queries.entries(dialect, out)?;
    let has_constants = || entries.iter().flat_map(Entry::parse).any(|query| query.may_have_constants());
    let samples = samples
        || (args.graph.is_some() && args.estimator.contains(&Choice::Catalogue(Method::Auto)) && has_constants());
    let graph =
        args.graph.as_ref().filter(|_| wanders || samples).map(|path| Graph::at(path, dialect, out)).transpose()?;
    let queries: Vec<Query> = entries.iter().filter(|_| wanders).flat_map(Entry::parse).collect();
    let sampler = graph.as_ref().filter(|_| samples).map(|graph| graph.sampler(estimator.clone(), out)).transpose()?;
    let mut counter = graph
        .as_ref()
        .filter(|_| wanders)
        .map(|graph| Counter::new(&graph.store, args.tuning.semantics(), queries.iter()))
        .transpose()?;
    counter.iter().for_each(|counter| counter.compare(&estimator, out));

    for entry in &entries {
        let query = match entry.interpreted(&estimator) {
            Ok(query) => query,
            Err(error) => {
                entry.fail(&error.into(), out)?;
                continue;
            }
        };
        note_missing(&query, estimator.catalogue().labels(), out);
        for &choice in &args.estimator {
            let answered = match sampler.as_ref().filter(|_| choice == Choice::Sample) {
                Some(sampler) => sampled(sampler, &entry.text, &query, &args.tuning.sampling()),
                None => one(&args, &estimator, sampler.as_ref(), counter.as_mut(), entry, &query, choice),
            };
            match answered {
                Ok(object) if args.dot && !out.json => out.text(object["dot"].as_str().unwrap_or_default())?,
                Ok(object) => {
                    object["notes"]
                        .as_array()
                        .into_iter()
                        .flatten()
                        .for_each(|note| out.note(note.as_str().unwrap_or_default()));
                    out.report(&object, || text(entry, &object, args.estimator.len() > 1))?;
                }
                Err(error) => entry.fail(&error, out)?,
            }
        }
    }
    Ok(())
}

fn one(
    args: &Args,
    estimator: &Estimator,
    graph: Option<&Sampler>,
    counter: Option<&mut Counter>,
    entry: &Entry,
    query: &Query,
    choice: Choice,
) -> Result<Value> {
    let Choice::Catalogue(method) = choice else {
        let began = Instant::now();
        let estimate =
            counter.map(|counter| counter.wander_join(query, args.tuning.ratio, args.tuning.seed)).transpose()?;
        return Ok(
            json!({"query": entry.text, "estimator": choice.to_string(), "estimate": estimate, "micros": micros(began)}),
        );
    };
    let mut options = args.tuning.options(method);
    options.explain = args.explain;
    let mut object = answer(estimator, graph, &entry.text, query, &options, args.subplans)?;
    if args.dot {
        object["dot"] = estimator.dot(query, &options)?.into();
    }
    Ok(object)
}
