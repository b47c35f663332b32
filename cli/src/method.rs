//! The flags that choose and tune an estimator.

use std::fmt;
use std::str::FromStr;
use std::time::{Duration, Instant};

use cegstat_dataflow::SampleOptions;
use cegstat_estimator::{Dialect, MaxJoin, Method, Options, Semantics};
use clap::builder::{PossibleValuesParser, TypedValueParser};

use crate::output::parse_seconds;

/// Any estimator that a command can name.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) enum Choice {
    Catalogue(Method),
    Sample,
    WanderJoin,
    /// The paper's P*, which is told the truth.
    Oracle,
}

impl fmt::Display for Choice {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Catalogue(method) => method.fmt(f),
            Self::Sample => f.pad("sample"),
            Self::WanderJoin => f.pad("wander-join"),
            Self::Oracle => f.pad("p-star"),
        }
    }
}

impl FromStr for Choice {
    type Err = String;

    fn from_str(name: &str) -> Result<Self, String> {
        match name {
            "sample" => Ok(Self::Sample),
            "wander-join" => Ok(Self::WanderJoin),
            "p-star" | "p*" | "P*" => Ok(Self::Oracle),
            _ => name
                .parse()
                .map(Self::Catalogue)
                .map_err(|error| format!("{error}; also sample, wander-join, and p-star in eval")),
        }
    }
}

pub(crate) fn max_join_parser() -> impl TypedValueParser<Value = MaxJoin> {
    PossibleValuesParser::new(["2", "3"]).map(|edges| if edges == "2" { MaxJoin::Two } else { MaxJoin::Three })
}

#[derive(clap::Args)]
pub(crate) struct MeaningArgs {
    /// The engine whose meaning queries have: neo4j, ladybug, oxigraph or duckdb [default: the one that is remembered]
    #[arg(long)]
    pub dialect: Option<Dialect>,
    /// Which matches are rows: join (all), cypher (no edge twice in a MATCH) or isomorphism (no vertex twice)
    /// [default: cypher for neo4j, and else join]
    #[arg(long)]
    semantics: Option<Semantics>,
}

impl MeaningArgs {
    /// Takes `dialect` unless there is one already.
    pub(crate) fn default_to(&mut self, dialect: Option<Dialect>) {
        self.dialect = self.dialect.or(dialect);
    }

    pub(crate) fn semantics(&self) -> Semantics {
        self.semantics.or(self.dialect.map(Dialect::semantics)).unwrap_or_default()
    }
}

#[derive(clap::Args)]
#[command(next_help_heading = "Tuning estimators")]
pub(crate) struct Tuning {
    #[command(flatten)]
    pub meaning: MeaningArgs,
    /// The largest stored joins to use [default: the largest in the catalogue]
    #[arg(long, value_parser = max_join_parser())]
    max_join: Option<MaxJoin>,
    /// Ignore the catalogue's bound sketch
    #[arg(long)]
    no_sketch: bool,
    /// Keep molp to the degrees of single labels
    #[arg(long)]
    base_degrees: bool,
    /// How long an estimator may take for one query [default: 1s for sumrdf and in eval, and else no limit]
    #[arg(long, value_name = "TIME", value_parser = parse_seconds)]
    pub time_limit: Option<Duration>,
    /// The walks of wander-join, as a share of the edges that they start from
    #[arg(long, value_name = "SHARE", default_value_t = 0.03, value_parser = parse_ratio)]
    pub ratio: f64,
    /// The particles of sample [default: as many as an error of a few percent needs]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u64).range(1..=MOST_SAMPLES))]
    samples: Option<u64>,
    /// About how long sample takes for one query
    #[arg(long, value_name = "TIME", value_parser = parse_seconds)]
    sample_time: Option<Duration>,
    /// The seed of sample and wander-join
    #[arg(long, value_name = "N", default_value_t = 0)]
    pub seed: u64,
}

pub(crate) const MOST_SAMPLES: u64 = 1_000_000_000;

fn parse_ratio(text: &str) -> Result<f64, String> {
    text.parse()
        .ok()
        .filter(|&ratio| ratio > 0.0 && ratio <= 1e5)
        .ok_or("expected a share above 0, such as 0.03".into())
}

impl Tuning {
    pub(crate) fn semantics(&self) -> Semantics {
        self.meaning.semantics()
    }

    pub(crate) fn sampling(&self) -> SampleOptions {
        let mut options = SampleOptions::default();
        options.semantics = self.semantics();
        options.samples = self.samples;
        options.time = self.sample_time;
        options.seed = self.seed;
        options.deadline = self.time_limit.map(|limit| Instant::now() + limit + self.sample_time.unwrap_or_default());
        options
    }

    pub(crate) fn options(&self, method: Method) -> Options {
        let mut options = Options::from(method);
        options.semantics = self.semantics();
        options.max_join = self.max_join;
        options.sketch = !self.no_sketch;
        options.base_degrees = self.base_degrees;
        options.time_limit = self.time_limit.unwrap_or(options.time_limit);
        options.deadline = self.time_limit.map(|limit| Instant::now() + limit);
        options
    }
}
