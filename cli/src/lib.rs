//! The `cegstat` command: arguments, progress, tables, plots and the server. It holds no algorithm.
#![forbid(unsafe_code)]

mod build;
mod cluster;
mod count;
mod counter;
mod demo;
mod estimate;
mod eval;
mod export;
mod generate;
mod graph;
mod http;
mod import;
mod inspect;
mod method;
mod output;
mod plan;
mod program;
mod progress;
mod properties;
mod queries;
mod query_files;
mod scratch;
mod serve;
mod stream;
mod target;
mod update;
mod usage;
mod worker;

use std::ffi::OsString;
use std::path::PathBuf;

use anyhow::Result;
use clap::{CommandFactory, Parser, Subcommand};

use crate::output::Output;

/// Join size statistics, estimates and bounds for large labelled graphs.
#[derive(Parser)]
#[command(name = "cegstat", version)]
struct Cli {
    #[command(subcommand)]
    command: Command,
    /// Print one JSON object a line
    #[arg(long, global = true)]
    json: bool,
}

#[derive(Subcommand)]
enum Command {
    /// Build a catalogue of a made-up graph, and compare its answers with true counts
    Demo,
    /// Read edge files into a graph store
    Import(import::Args),
    /// Compute a catalogue from a graph store or edge files
    Build(build::Args),
    /// Apply inserts and deletes to a graph store and its catalogue
    Update(update::Args),
    /// Estimate or bound the sizes of queries from a catalogue
    Estimate(estimate::Args),
    /// Count the rows of queries exactly
    Count(count::Args),
    /// Measure estimators' accuracy and latency
    Eval(eval::Args),
    /// Describe a catalogue or a graph store
    Inspect(inspect::Args),
    /// Write a catalogue's statistics as CSV or JSON Lines
    Export(export::Args),
    /// Make a graph or a workload
    #[command(subcommand)]
    Generate(generate::Args),
    /// Find the cheapest join order
    Plan(plan::Args),
    /// Answer estimates, subplans and plans over HTTP
    Serve(serve::Args),
    /// Join an import, a build or an update as one of its processes
    Worker(worker::Args),
    /// Print a shell's completion script
    Completions { shell: clap_complete::Shell },
}

fn run(command: Command, out: &Output) -> Result<()> {
    match command {
        Command::Demo => demo::run(out),
        Command::Import(args) => import::run(args, out),
        Command::Build(args) => build::run(args, out),
        Command::Update(args) => update::run(args, out),
        Command::Estimate(args) => estimate::run(args, out),
        Command::Count(args) => count::run(args, out),
        Command::Eval(args) => eval::run(args, out),
        Command::Inspect(args) => inspect::run(args, out),
        Command::Export(args) => export::run(args, out),
        Command::Generate(args) => generate::run(args, out),
        Command::Plan(args) => plan::run(args, out),
        Command::Serve(args) => serve::run(args, out),
        Command::Worker(args) => worker::run(args),
        Command::Completions { shell } => {
            let mut script = Vec::new();
            clap_complete::generate(shell, &mut Cli::command(), "cegstat", &mut script);
            out.text(String::from_utf8_lossy(&script))
        }
    }
}

/// Runs a command line, and gives its exit status. `program` is what starts a worker process, if not this executable.
#[doc(hidden)]
pub fn main(arguments: impl IntoIterator<Item = OsString>, program: Option<PathBuf>) -> u8 {
    program.into_iter().for_each(program::set);
    let cli = Cli::parse_from(arguments);
    let out = Output::new(cli.json);
    let outcome = run(cli.command, &out);
    out.finish(outcome)
}

/// What the Python package shares with the command. It is no stable interface.
#[doc(hidden)]
pub mod internal {
    pub use cegstat_dataflow::internal::Allocator;

    pub use crate::plan::describe;
    pub use crate::queries::missing;
}
