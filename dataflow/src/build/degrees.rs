//! Degree sequences, the heaviest vertices and the maximum degrees of 2-joins.

use std::cmp::Reverse;
use std::collections::{BTreeMap, BinaryHeap};

use cegstat_stats::internal::{Degrees, HEAVY_VERTICES, Port, Table, name_hash};
use foldhash::HashMap;
use serde::{Deserialize, Serialize};

use crate::kernel::{Layout, Maxima, Vector};
use crate::store::VertexId;
use crate::store::names::Names;

/// Degrees below this are counted in an array.
const COMMON: usize = 16;

#[derive(Default, Clone)]
struct Column {
    common: [u32; COMMON],
    rare: HashMap<u32, u32>,
    /// The lightest of the heaviest is on top.
    heavy: BinaryHeap<(Reverse<u32>, VertexId)>,
}

pub(super) struct DegreeSurvey {
    layout: Layout,
    columns: Vec<Column>,
    pub maxima: Maxima,
}

/// What one worker found.
#[derive(Serialize, Deserialize)]
pub(super) struct DegreePart {
    frequencies: Vec<(Port, u32, u32)>,
    heavy: Vec<(Port, Reverse<u32>, VertexId)>,
    joins: Table,
}

impl DegreeSurvey {
    pub(super) fn new(layout: Layout) -> Self {
        Self { layout, columns: vec![Column::default(); layout.columns], maxima: Maxima::new(layout) }
    }

    pub(super) fn vertex(&mut self, id: VertexId, degrees: &Vector) {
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

    pub(super) fn finish(mut self) -> DegreePart {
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

pub(super) fn merge(parts: Vec<DegreePart>, names: &Names) -> Degrees {
    let (mut degrees, mut heavy, mut frequencies) = (Degrees::default(), Vec::new(), BTreeMap::new());
    for part in parts {
        degrees.joins = degrees.joins.merge(&part.joins, u128::max);
        heavy.extend(part.heavy);
        for (port, degree, vertices) in part.frequencies {
            *frequencies.entry((port, Reverse(degree))).or_default() += vertices;
        }
    }
    for ((port, Reverse(degree)), vertices) in frequencies {
        degrees.sequences.entry(port).or_default().0.push((degree, vertices));
    }
    heavy.sort_unstable();
    for of_port in heavy.chunk_by(|a, b| a.0 == b.0) {
        let named =
            of_port.iter().take(HEAVY_VERTICES).map(|&(_, Reverse(degree), id)| (degree, name_hash(&names.name(id))));
        degrees.heavy.insert(of_port[0].0, named.collect());
    }
    degrees
}
