//! Degree sequences, the heaviest vertices and the maximum degrees of 2-joins.

use std::cmp::Reverse;
use std::collections::BTreeMap;

use cegstat_base::Result;
use cegstat_stats::internal::degrees::{self, HEAVY_VERTICES, Sequence, name_hash};
use cegstat_stats::internal::sections::Sections;
use cegstat_stats::internal::table::{Piece, Table};
use cegstat_stats::{Recipe, Stat};
use serde::{Deserialize, Serialize};

use super::launcher::Launcher;
use super::statistic::Statistic;
use super::worker::Worker;
use crate::flow::tables::Reduction;
use crate::scan::survey::{DegreeSurvey, PortDegrees};

pub(super) struct Degrees;

#[derive(Serialize, Deserialize)]
pub(super) struct Part {
    /// All workers' vertices at some of the ports, by descending degree.
    ports: Vec<PortDegrees>,
    joins: Piece,
}

/// What several workers found of one port, as one.
fn merged(parts: &[PortDegrees]) -> PortDegrees {
    let mut frequencies: BTreeMap<u32, u32> = BTreeMap::new();
    for &(degree, vertices) in parts.iter().flat_map(|part| &part.frequencies) {
        *frequencies.entry(degree).or_default() += vertices;
    }
    let mut heavy: Vec<_> = parts.iter().flat_map(|part| &part.heavy).copied().collect();
    heavy.sort_unstable();
    heavy.truncate(HEAVY_VERTICES);
    PortDegrees { port: parts[0].port, frequencies: frequencies.into_iter().rev().collect(), heavy }
}

impl Statistic for Degrees {
    type Brief = ();
    type Part = Part;

    fn is_wanted(&self, recipe: &Recipe) -> bool {
        recipe.has(Stat::Degrees)
    }

    fn collect(&self, worker: &mut Worker, (): ()) -> Result<Part> {
        let (ports, joins) = worker.survey.take().map(DegreeSurvey::finish).unwrap_or_default();
        let flow = &mut worker.flow;
        let mut ports = flow.route(ports, |own| own.port.0.into())?;
        ports.sort_by_key(|own| own.port);
        let joins = flow.reduce(joins, Reduction::Max)?;
        let [joins] = flow.pieces([&joins])?;
        Ok(Part { ports: ports.chunk_by(|a, b| a.port == b.port).map(merged).collect(), joins })
    }

    fn assemble(&self, launcher: &mut Launcher, parts: Vec<Part>, sections: &mut Sections) {
        let (ports, joins): (Vec<_>, Vec<_>) = parts.into_iter().map(|part| (part.ports, part.joins)).unzip();
        let mut degrees = degrees::Degrees { joins: Table::joined(&joins), ..Default::default() };
        for PortDegrees { port, frequencies, heavy } in ports.into_iter().flatten() {
            let named = |(Reverse(degree), id)| (degree, name_hash(&launcher.store.names.name(id)));
            degrees.sequences.insert(port, Sequence(frequencies));
            degrees.heavy.insert(port, heavy.into_iter().map(named).collect());
        }
        sections.degrees = Some(degrees);
    }

    fn ages(&self) -> bool {
        false
    }
}
