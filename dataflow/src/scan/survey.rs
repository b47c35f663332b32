//! What the scan notes of each vertex's degrees.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use cegstat_stats::internal::degrees::HEAVY_VERTICES;
use cegstat_stats::internal::ports::Port;
use cegstat_stats::internal::sections::Chosen;
use cegstat_stats::internal::table::Table;
use cegstat_store::VertexId;
use foldhash::HashMap;
use serde::{Deserialize, Serialize};

use crate::kernel::{Layout, Maxima, Vector};

/// Degrees below this are counted in an array.
const COMMON: usize = 16;

#[derive(Default, Clone)]
struct Column {
    common: [u32; COMMON],
    rare: HashMap<u32, u32>,
    /// The lightest of the heaviest is on top.
    heavy: BinaryHeap<(Reverse<u32>, VertexId)>,
}

pub(crate) struct DegreeSurvey {
    layout: Layout,
    columns: Vec<Column>,
    pub maxima: Maxima,
}

/// What one worker found.
#[derive(Serialize, Deserialize)]
pub(crate) struct DegreePart {
    pub frequencies: Vec<(Port, u32, u32)>,
    pub heavy: Vec<(Port, Reverse<u32>, VertexId)>,
    pub joins: Table,
}

impl DegreeSurvey {
    pub(crate) fn new(layout: Layout, chosen: &Chosen) -> Self {
        Self { layout, columns: vec![Column::default(); layout.columns], maxima: Maxima::new(layout, chosen) }
    }

    pub(crate) fn vertex(&mut self, id: VertexId, degrees: &Vector) {
        self.maxima.centre(degrees);
        for (column, degree) in degrees.iter() {
            let Column { common, rare, heavy } = &mut self.columns[column as usize];
            *common.get_mut(degree as usize).unwrap_or_else(|| rare.entry(degree).or_default()) += 1;
            if heavy.len() < HEAVY_VERTICES {
                heavy.push((Reverse(degree), id));
            } else if let Some(mut lightest) = heavy.peek_mut().filter(|lightest| (Reverse(degree), id) < **lightest) {
                *lightest = (Reverse(degree), id);
            }
        }
    }

    pub(crate) fn finish(mut self) -> DegreePart {
        let mut part = DegreePart { frequencies: Vec::new(), heavy: Vec::new(), joins: self.maxima.drain() };
        for (Column { common, rare, heavy }, column) in self.columns.into_iter().zip(0..) {
            let port = self.layout.port(column);
            let runs = (0..).zip(common).chain(rare).filter(|run| run.1 > 0);
            part.frequencies.extend(runs.map(|(degree, vertices)| (port, degree, vertices)));
            part.heavy.extend(heavy.into_iter().map(|(degree, id)| (port, degree, id)));
        }
        part
    }
}
