//! What the scan notes of each vertex's degrees.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use cegstat_stats::internal::degrees::HEAVY_VERTICES;
use cegstat_stats::internal::ports::Port;
use cegstat_stats::internal::sections::Chosen;
use cegstat_store::VertexId;
use foldhash::HashMap;
use serde::{Deserialize, Serialize};

use crate::flow::tables::Terms;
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

/// What one worker found of one port.
#[derive(Serialize, Deserialize)]
pub(crate) struct PortDegrees {
    pub port: Port,
    /// Each degree with its number of vertices.
    pub frequencies: Vec<(u32, u32)>,
    pub heavy: Vec<(Reverse<u32>, VertexId)>,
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

    /// The ports that some vertex has, and the maximum degrees of 2-joins.
    pub(crate) fn finish(mut self) -> (Vec<PortDegrees>, Terms) {
        let mut joins = Terms::default();
        self.maxima.ends_of_one_neighbour();
        self.maxima.visit(|key, most| joins.push(key, most.into()));
        let mut ports = Vec::new();
        for (Column { common, rare, heavy }, column) in self.columns.into_iter().zip(0..) {
            let frequencies: Vec<_> = (0..).zip(common).chain(rare).filter(|run| run.1 > 0).collect();
            if !frequencies.is_empty() {
                ports.push(PortDegrees { port: self.layout.port(column), frequencies, heavy: heavy.into_vec() });
            }
        }
        (ports, joins)
    }
}
