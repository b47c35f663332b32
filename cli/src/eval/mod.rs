//! `cegstat eval`

mod plot;
mod summary;

use std::collections::BTreeMap;
use std::path::PathBuf;
use std::sync::Arc;
use std::time::{Duration, Instant};

use anyhow::{Context, Result, ensure};
use cegstat_dataflow::{Event, Sampler};
use cegstat_estimator::{Aggregate, Estimator, Hops, Method, Query};
use cegstat_stats::Stat;
use serde_json::{Value, json};

use self::summary::{HEADER, Outcome, Trial, summarise};
use crate::counter::{Counter, is_timeout};
use crate::graph::Graph;
use crate::method::{Choice, Tuning};
use crate::output::{Output, number, parse_seconds, table};
use crate::queries;
use crate::query_files::{self, Entry};
use crate::target::{check_target, write_to};
use crate::usage::usage_error;

/// After this many time-outs, an estimator that the user has not asked for by name is given up.
const PATIENCE: usize = 10;

#[derive(clap::Args)]
pub(crate) struct Args {
    /// The catalogue
    catalogue: PathBuf,
    /// A file of queries, each perhaps with its true count
    #[arg(long, value_name = "FILE")]
    queries: PathBuf,
    /// An estimator, or p-star for the best path; may be repeated [default: the main ones that the catalogue allows]
    #[arg(long, value_name = "NAME", value_delimiter = ',')]
    estimator: Vec<Choice>,
    /// Measure every estimator that the catalogue allows
    #[arg(long, conflicts_with = "estimator")]
    all: bool,
    /// The graph that gives true counts, and that sample and wander-join read
    #[arg(long)]
    graph: Option<PathBuf>,
    /// Let auto look up the edges of constants in --graph, as `estimate --graph` does
    #[arg(long, requires = "graph")]
    look_up: bool,
    /// Draw box plots of the signed log q-errors
    #[arg(long, value_name = "FILE.svg")]
    plot: Option<PathBuf>,
    /// The plot's title [default: the name of the query file]
    #[arg(long, requires = "plot")]
    title: Option<String>,
    /// Print each query's estimates beside its true count, and no summary
    #[arg(long)]
    each: bool,
    /// The longest that one true count may take
    #[arg(long, value_name = "TIME", default_value = "60s", value_parser = parse_seconds)]
    count_limit: Duration,
    #[command(flatten)]
    parameters: queries::ParameterArgs,
    #[command(flatten)]
    tuning: Tuning,
}

struct Case<'a> {
    entry: &'a Entry,
    query: Query,
    truth: u128,
}

/// What the estimators answer from.
struct Sources<'a> {
    estimator: &'a Estimator,
    counter: Option<Counter<'a>>,
    sampler: Option<Sampler>,
}

fn choices(args: &Args, estimator: &Estimator) -> Vec<Choice> {
    if !args.estimator.is_empty() {
        return args.estimator.clone();
    }
    let has = |stat| estimator.catalogue().recipe().has(stat);
    let is_wanted = |method: &Method| match *method {
        Method::ClosingRates(hops, aggregate) => {
            has(Stat::Cycles) && (args.all || (hops, aggregate) == (Hops::Max, Aggregate::Max))
        }
        Method::Molp | Method::Bound => has(Stat::Degrees),
        Method::Agm => args.all,
        Method::Dbplp | Method::Cbs => args.all && has(Stat::Degrees),
        Method::CharacteristicSets => has(Stat::CharacteristicSets),
        Method::SumRdf => has(Stat::SumRdf),
        _ => true,
    };
    let from_graph = [Choice::Sample, Choice::WanderJoin].into_iter().filter(|_| args.all && args.graph.is_some());
    Method::all().filter(is_wanted).map(Choice::Catalogue).chain(from_graph).chain([Choice::Oracle]).collect()
}

fn trial(
    args: &Args,
    Sources { estimator, counter, sampler }: &mut Sources,
    choice: Choice,
    case: &Case,
    out: &Output,
) -> Result<Trial> {
    let (began, truth) = (Instant::now(), case.truth as f64);
    let mut is_covered = None;
    let (estimate, notes) = match choice {
        Choice::Sample => {
            let sampled =
                sampler.as_ref().context("sample needs --graph")?.estimate(&case.query, &args.tuning.sampling())?;
            is_covered = Some((sampled.low..=sampled.high).contains(&truth));
            (sampled.value, Vec::new())
        }
        Choice::Catalogue(method) => {
            let options = args.tuning.options(method);
            let answer = match sampler.as_ref().filter(|_| args.look_up && method == Method::Auto) {
                Some(sampler) => sampler.answer(&case.query, &options)?,
                None => estimator.answer(&case.query, &options)?,
            };
            (answer.value, answer.notes)
        }
        Choice::WanderJoin => (
            counter.as_mut().context("wander-join needs --graph")?.wander_join(
                &case.query,
                args.tuning.ratio,
                args.tuning.seed,
            )?,
            Vec::new(),
        ),
        Choice::Oracle => (estimator.best_path(&case.query, &args.tuning.options(Method::Auto), truth)?, Vec::new()),
    };
    let took = began.elapsed();
    notes.iter().for_each(|note| out.note(note));
    Ok(Trial { estimate, truth, took, is_covered })
}

/// One estimator's answers to all cases.
fn measure(args: &Args, sources: &mut Sources, choice: Choice, cases: &[Case], out: &Output) -> Vec<Outcome> {
    let mut outcomes = Vec::new();
    let mut first_failure = None;
    let mut timeouts = 0;
    for (case, number) in cases.iter().zip(1..) {
        if timeouts == PATIENCE && args.estimator.is_empty() {
            out.note(format_args!(
                "{choice} is given up, and counts as timed out on the rest: name it with --estimator to try them"
            ));
            outcomes.resize(cases.len(), Outcome::TimedOut);
            break;
        }
        out.event(Event::Stage(&format!("measuring {choice} on query {number} of {}", cases.len())));
        outcomes.push(match trial(args, sources, choice, case, out) {
            Ok(trial) => Outcome::Answered(trial),
            Err(error) => {
                let outcome = if is_timeout(&error) { Outcome::TimedOut } else { Outcome::Refused };
                timeouts += usize::from(is_timeout(&error));
                first_failure.get_or_insert(format!("{}: {error:#}", case.entry.place));
                outcome
            }
        });
    }
    if let Some(failure) = first_failure {
        let message = format!("{choice} gave no answer for some queries; the first is at {failure}");
        let is_useless = outcomes.iter().all(|outcome| outcome.trial().is_none()) && !args.estimator.is_empty();
        if is_useless { out.error(message) } else { out.note(message) }
    }
    outcomes
}

pub(crate) fn run(mut args: Args, out: &Output) -> Result<()> {
    args.tuning.time_limit.get_or_insert(Duration::from_secs(1));
    if [Choice::Sample, Choice::WanderJoin].iter().any(|choice| args.estimator.contains(choice)) && args.graph.is_none()
    {
        usage_error("sample and wander-join need --graph");
    }
    args.plot.iter().try_for_each(|path| {
        check_target(path, [&args.catalogue, &args.queries].into_iter().chain(&args.graph).map(PathBuf::as_path))
    })?;
    let estimator = Arc::new(Estimator::load(&args.catalogue)?);
    args.tuning.meaning.default_to(estimator.dialect());
    let dialect = args.tuning.meaning.dialect;
    let entries = query_files::read(&args.queries, &args.parameters.setting(dialect), out)?;
    let graph = args.graph.as_ref().map(|path| Graph::at(path, dialect, out)).transpose()?;
    let queries: Vec<_> = entries.iter().map(|entry| entry.interpreted(&estimator)).collect();
    let mut counter = graph
        .as_ref()
        .map(|graph| Counter::new(&graph.store, args.tuning.semantics(), queries.iter().flatten()))
        .transpose()?;
    counter.iter().for_each(|counter| counter.compare(&estimator, out));

    counter.iter_mut().for_each(|counter| counter.time_limit = Some(args.count_limit));
    let mut cases = Vec::new();
    for ((entry, query), number) in entries.iter().zip(queries).zip(1..) {
        out.event(Event::Stage(&format!("counting query {number} of {}", entries.len())));
        let case = query.map_err(anyhow::Error::from).and_then(|query| {
            queries::note_missing(&query, estimator.catalogue().labels(), out);
            let counted =
                || counter.as_mut().context("no true count: write one after the query, or give --graph")?.count(&query);
            Ok(Case { entry, truth: query.truth().map_or_else(counted, Ok)?, query })
        });
        match case {
            Ok(case) => cases.push(case),
            Err(error) => entry.fail(&error, out)?,
        }
    }
    ensure!(!cases.is_empty(), "no query could be measured");

    let mut choices = choices(&args, &estimator);
    if args.estimator.is_empty() && cases.iter().all(|case| case.query.has_operators()) {
        choices.retain(|choice| matches!(choice, Choice::Catalogue(Method::Auto | Method::Bound) | Choice::Sample));
    }
    let looks_up = args.look_up && choices.contains(&Choice::Catalogue(Method::Auto));
    let sampler = graph
        .as_ref()
        .filter(|_| looks_up || choices.contains(&Choice::Sample))
        .map(|graph| graph.sampler(estimator.clone(), out));
    let mut sources = Sources { estimator: &estimator, counter, sampler: sampler.transpose()? };
    let mut results = Vec::new();
    for choice in choices {
        results.push((choice.to_string(), measure(&args, &mut sources, choice, &cases, out)));
    }
    if let Some(path) = &args.plot {
        let answered: Vec<_> = results
            .iter()
            .map(|(name, trials)| (name.clone(), trials.iter().filter_map(Outcome::trial).collect()))
            .collect();
        let title =
            args.title.clone().unwrap_or_else(|| args.queries.file_name().unwrap_or_default().to_string_lossy().into());
        let svg = plot::draw(&title, &answered)?;
        write_to(Some(path), |file| file.write_all(svg.as_bytes()))?;
    }
    if args.each { report_each(&cases, &results, out) } else { report_summaries(&cases, &results, out) }
}

type Results = [(String, Vec<Outcome>)];

fn report_each(cases: &[Case], results: &Results, out: &Output) -> Result<()> {
    let estimates = |at: usize| {
        results.iter().map(move |(name, trials)| (name.clone(), trials[at].trial().map(|trial| trial.estimate)))
    };
    if out.json {
        return cases.iter().enumerate().try_for_each(|(at, case)| {
            out.raw(
                json!({"query": case.entry.text, "count": case.truth, "estimates": estimates(at).collect::<Value>()}),
            )
        });
    }
    let header: Vec<&str> =
        ["query", "true count"].into_iter().chain(results.iter().map(|result| &result.0[..])).collect();
    let rows = cases.iter().enumerate().map(|(at, case)| {
        let cells = estimates(at).map(|(_, estimate)| estimate.map_or("-".into(), number));
        [case.entry.text.clone(), case.truth.to_string()].into_iter().chain(cells).collect()
    });
    out.text(table(&header, 1, rows))
}

fn report_summaries(cases: &[Case], results: &Results, out: &Output) -> Result<()> {
    // All queries, then by their longest cycle, then by their shape.
    let mut groups: BTreeMap<(usize, String), Vec<usize>> = BTreeMap::new();
    for (at, case) in cases.iter().enumerate() {
        let (family, shape) = case.query.describe_shape();
        ["all".into(), family.into(), shape]
            .into_iter()
            .enumerate()
            .for_each(|group| groups.entry(group).or_default().push(at));
    }
    groups.retain(|(level, _), members| *level != 1 || members.len() < cases.len());
    let (mut overall, mut by_shape) = (Vec::new(), Vec::new());
    for ((level, shape), members) in &groups {
        for (name, trials) in results {
            let (figures, cells) = summarise(&members.iter().map(|&at| trials[at]).collect::<Vec<_>>());
            let mut object = json!({"estimator": name, "shape": shape});
            figures.as_object().into_iter().flatten().for_each(|(key, value)| object[key] = value.clone());
            match (out.json, level) {
                (true, _) => out.raw(object)?,
                (false, 0) => overall.push([vec![name.clone()], cells].concat()),
                (false, _) => by_shape.push([vec![shape.clone(), name.clone()], cells].concat()),
            }
        }
    }
    if out.json {
        return Ok(());
    }
    let header = [&["shape", "estimator"][..], &HEADER].concat();
    let (overall, by_shape) = (table(&header[1..], 1, overall), table(&header, 2, by_shape));
    out.text(format_args!("q-errors (the mean leaves out the worst 10%) and latencies\n{overall}\n\n{by_shape}"))
}
