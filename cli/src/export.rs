//! `cegstat export`
//!
//! Labels appear only inside patterns, which start with a parenthesis, so no spreadsheet runs one.

use std::io;
use std::path::PathBuf;

use anyhow::{Context, Result};
use cegstat_stats::internal::degrees::JoinDegree;
use cegstat_stats::internal::ports::Port;
use cegstat_stats::{Catalogue, Join, JoinEdge};
use serde_json::{Map, Value};

use crate::output::Output;
use crate::target::{check_target, write_to};

#[derive(Clone, Copy, PartialEq, clap::ValueEnum)]
enum Format {
    Csv,
    #[value(alias = "json")]
    Jsonl,
}

#[derive(Clone, Copy, clap::ValueEnum)]
enum Statistic {
    /// Each small join that has a match, and its size
    Counts,
    /// How many vertices have each degree
    Degrees,
    /// The most rows of a 2-join for one value of some variables
    JoinDegrees,
}

#[derive(clap::Args)]
pub(crate) struct Args {
    /// The catalogue
    catalogue: PathBuf,
    /// The file to write [default: standard output]
    #[arg(short, long, value_name = "FILE")]
    output: Option<PathBuf>,
    /// [default: jsonl with --json or for a .jsonl file, and else csv]
    #[arg(long)]
    format: Option<Format>,
    /// The statistic to write
    #[arg(long, default_value = "counts")]
    table: Statistic,
}

type Rows<'a> = Box<dyn Iterator<Item = [Value; 3]> + 'a>;

fn rows(catalogue: &Catalogue, statistic: Statistic) -> Result<([&'static str; 3], Rows<'_>)> {
    let text = |join: Join| Value::from(join.named(catalogue.labels()).to_pattern(|var| char::from(b'a' + var).into()));
    let arms = move |ports: &[Port]| {
        text(Join::new(ports.iter().zip(1..).map(|(&port, to)| JoinEdge::through(0, port, to)).collect()))
    };
    let degrees = || {
        catalogue
            .sections()
            .degrees
            .as_ref()
            .context("the catalogue has no degrees: build it with --stats counts,degrees")
    };
    Ok(match statistic {
        Statistic::Counts => {
            let rows = catalogue
                .counts()
                .map(move |(key, count)| [key.shape().name().into(), text(key.to_join()), serde_json::json!(count)]);
            (["shape", "pattern", "count"], Box::new(rows))
        }
        Statistic::Degrees => {
            let runs = degrees()?
                .sequences
                .iter()
                .flat_map(|(&port, sequence)| sequence.0.iter().map(move |&run| (port, run)));
            (
                ["pattern", "degree_of_a", "vertices"],
                Box::new(runs.map(move |(port, run)| [arms(&[port]), run.0.into(), run.1.into()])),
            )
        }
        Statistic::JoinDegrees => {
            let rows = degrees()?.joins.iter().map(move |(key, most)| {
                let [_, first, second] = key.fields().map(Port);
                let given = match JoinDegree::ALL[usize::from(key.tag())] {
                    JoinDegree::Edge if !first.is_loop() => "a b",
                    JoinDegree::End => "b",
                    _ => "a",
                };
                [arms(&[first, second]), given.into(), serde_json::json!(most)]
            });
            (["pattern", "given", "max_rows"], Box::new(rows))
        }
    })
}

pub(crate) fn run(args: Args, out: &Output) -> Result<()> {
    let catalogue = Catalogue::load(&args.catalogue)?;
    args.output.iter().try_for_each(|path| check_target(path, [args.catalogue.as_path()]))?;
    let is_named_json =
        args.output.as_ref().and_then(|path| path.extension()).is_some_and(|name| name == "jsonl" || name == "json");
    let format = args.format.unwrap_or(if out.json || is_named_json { Format::Jsonl } else { Format::Csv });
    let (header, mut rows) = rows(&catalogue, args.table)?;
    write_to(args.output.as_deref(), |sink| {
        if format == Format::Jsonl {
            return rows.try_for_each(|row| {
                writeln!(sink, "{}", Value::from(header.map(String::from).into_iter().zip(row).collect::<Map<_, _>>()))
            });
        }
        let cell = |value: Value| value.as_str().map_or_else(|| value.to_string(), String::from);
        let mut writer = csv::Writer::from_writer(sink);
        let written = [header.map(String::from)]
            .into_iter()
            .chain(rows.map(|row| row.map(cell)))
            .try_for_each(|row| writer.write_record(row));
        written.map_err(|error| match error.into_kind() {
            csv::ErrorKind::Io(cause) => cause,
            other => io::Error::other(format!("{other:?}")),
        })?;
        writer.flush()
    })
}
