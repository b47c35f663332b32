//! `cegstat generate`

use std::path::PathBuf;
use std::time::Duration;

use anyhow::{Result, ensure};
use cegstat_dataflow::Event;
use cegstat_dataflow::internal::{GraphPlan, NoQuery, Template, WorkloadSampler, write_graph};
use cegstat_estimator::Query;
use cegstat_stats::{Join, JoinEdge, LabelName};
use clap::value_parser;

use crate::graph::{Graph, ReadArgs};
use crate::output::{Output, parse_seconds};
use crate::target::{check_target, write_to};

#[derive(Clone, Copy, PartialEq, clap::ValueEnum)]
pub(crate) enum Kind {
    Acyclic,
    Cyclic,
    All,
}

#[derive(clap::Subcommand)]
pub(crate) enum Args {
    /// Write a graph with skewed degrees and correlated labels as src,label,dst lines
    Graph {
        /// The number of lines, of which a few repeat
        #[arg(long, default_value_t = 100_000, value_parser = value_parser!(u64).range(1..))]
        edges: u64,
        /// The most vertices [default: an eighth of the edges]
        #[arg(long, value_parser = value_parser!(u64).range(1..1 << 32))]
        vertices: Option<u64>,
        /// The number of labels
        #[arg(long, default_value_t = 20, value_parser = value_parser!(u32).range(1..=1 << 18))]
        labels: u32,
        /// How uneven the degrees are, from 0 to below 1
        #[arg(long, default_value_t = 0.6, value_parser = parse_skew)]
        skew: f64,
        #[arg(long, default_value_t = 0)]
        seed: u64,
        /// The file to write [default: standard output]
        #[arg(short, long, value_name = "FILE")]
        output: Option<PathBuf>,
    },
    /// Write queries that have matches in a graph, with their exact counts
    Workload {
        /// A graph store, or an edge file or folder
        #[arg(value_name = "GRAPH|EDGES")]
        graph: PathBuf,
        /// Which of the paper's templates to use
        #[arg(long, default_value = "all")]
        kind: Kind,
        /// The number of queries for each template
        #[arg(long, value_name = "N", default_value_t = 10, value_parser = value_parser!(u32).range(1..=10_000))]
        per_template: u32,
        /// The longest that finding and counting one query may take
        #[arg(long, value_name = "TIME", default_value = "30s", value_parser = parse_seconds)]
        time_limit: Duration,
        #[arg(long, default_value_t = 0)]
        seed: u64,
        /// The file to write [default: standard output]
        #[arg(short, long, value_name = "FILE")]
        output: Option<PathBuf>,
        #[command(flatten)]
        read: ReadArgs,
    },
}

fn parse_skew(text: &str) -> Result<f64, String> {
    text.parse().ok().filter(|skew| (0.0..1.0).contains(skew)).ok_or("expected a number from 0 to below 1".into())
}

/// A line in the paper's format, or a pattern if a label would not survive in that.
fn line(join: &Join<LabelName>, count: u128) -> String {
    let is_plain =
        |edge: &JoinEdge<LabelName>| edge.label.text().chars().all(|c| c.is_alphanumeric() || "_:/#.".contains(c));
    if !join.edges().iter().all(is_plain) {
        return format!("{}\t{count}", Query::from(join));
    }
    let shape: Vec<String> = join.edges().iter().map(|edge| format!("{}-{}", edge.src, edge.dst)).collect();
    let labels: Vec<&str> = join.edges().iter().map(|edge| edge.label.text()).collect();
    format!("{},{},{count}", shape.join(";"), labels.join("->"))
}

pub(crate) fn run(args: Args, out: &Output) -> Result<()> {
    match args {
        Args::Graph { edges, vertices, labels, skew, seed, output } => {
            output.iter().try_for_each(|path| check_target(path, []))?;
            let plan = GraphPlan { vertices: vertices.unwrap_or((edges / 8).max(16)), edges, labels, skew, seed };
            write_to(output.as_deref(), |mut sink| write_graph(plan, &mut sink))
        }
        Args::Workload { graph, kind, per_template, time_limit, seed, output, read } => {
            output.iter().try_for_each(|path| check_target(path, [graph.as_path()]))?;
            let graph = Graph::open(&[graph], read.options(None), out)?;
            let (mut sampler, mut lines) = (WorkloadSampler::new(&graph.store, seed)?, Vec::new());
            sampler.time_limit = Some(time_limit);
            let templates = [(Kind::Acyclic, Template::acyclic()), (Kind::Cyclic, Template::cyclic())];
            for template in
                templates.into_iter().filter(|entry| kind == Kind::All || kind == entry.0).flat_map(|entry| entry.1)
            {
                let shape = template.0.iter().map(|(from, to)| format!("{from}-{to}")).collect::<Vec<_>>().join(";");
                let mut queries = Vec::new();
                for number in 1..=per_template {
                    out.event(Event::Stage(&format!("finding query {number} of {per_template} of the shape {shape}")));
                    match sampler.draw(&template) {
                        Ok(query) => queries.push(query),
                        Err(lack) => {
                            let why = if lack == NoQuery::InTime {
                                format!(": the next passed the time limit of {time_limit:?}")
                            } else {
                                String::new()
                            };
                            out.note(format_args!("found only {} queries of the shape {shape}{why}", queries.len()));
                            break;
                        }
                    }
                }
                lines.extend(
                    queries.iter().map(|(join, count)| line(join, *count)).filter(|line| !line.contains(['\n', '\r'])),
                );
            }
            ensure!(!lines.is_empty(), "no query of any template was found");
            write_to(output.as_deref(), |sink| lines.iter().try_for_each(|line| writeln!(sink, "{line}")))
        }
    }
}
