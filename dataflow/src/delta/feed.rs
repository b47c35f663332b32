//! What a worker's changes are in each collection. A degree that cannot matter to a maximum is kept out of its trace.

use cegstat_stats::internal::classes::{Classes, Summary};
use cegstat_stats::internal::ports::Port;
use cegstat_stats::internal::revision::Entry;
use cegstat_stats::internal::table::{Key, Table};
use cegstat_store::Edge;
use foldhash::HashMap;

use super::collections::{Degree, Inputs};
use super::protocol::{Endpoint, Seed};

pub(super) struct Feed {
    /// The least degree that is a candidate for each maximum, and that is a contender at each port.
    candidates_from: HashMap<Entry, u32>,
    contenders_from: HashMap<Port, u32>,
    /// The catalogue's maximum degrees of 2-joins, and by how much this worker has seen them passed.
    joins: Table,
    excesses: HashMap<Key, u64>,
}

impl Feed {
    pub(super) fn new(joins: Table) -> Self {
        Self {
            candidates_from: HashMap::default(),
            contenders_from: HashMap::default(),
            joins,
            excesses: HashMap::default(),
        }
    }

    /// Every worker gets every seed, and one of them `inserts` it.
    pub(super) fn seed(&mut self, inputs: &mut Inputs, seed: Seed, inserts: bool) {
        match seed {
            // A lone vertex retracts the seed itself. Otherwise nobody knows who else has that degree, and it stays.
            Seed::Maximum { entry, degree, is_of_one_vertex } => {
                self.candidates_from.insert(entry, if is_of_one_vertex { 1 } else { degree + 1 });
                inputs.known_maxima.update((entry, degree.into()), (inserts && degree > 0).into());
            }
            Seed::Heaviest { port, vertices, is_full } => {
                self.contenders_from
                    .insert(port, vertices.iter().map(|vertex| vertex.0).min().filter(|_| is_full).unwrap_or(1));
                vertices.into_iter().for_each(|vertex| inputs.known_heaviest.update((port, vertex), inserts.into()));
            }
        }
    }

    /// A vertex comes to have a degree, or with a `change` of −1 no longer has it.
    pub(super) fn degree(&self, inputs: &mut Inputs, vertex: &Endpoint, port: Port, degree: u32, change: i128) {
        if degree == 0 {
            return;
        }
        inputs.degrees.update(Degree { port, degree, class: vertex.class }, change);
        let in_class = vertex.class.map(|class| Entry::ClassMaximum(Classes::max_key(port, class.into())));
        for entry in in_class.into_iter().chain(vertex.bucket.map(|bucket| Entry::BucketMaximum(port, bucket))) {
            if self.candidates_from.get(&entry).is_some_and(|&least| degree >= least) {
                inputs.candidates.update((entry, degree.into()), change);
            }
        }
        if self.contenders_from.get(&port).is_some_and(|&least| degree >= least) {
            inputs.contenders.update((port, (degree, vertex.name)), change);
        }
    }

    pub(super) fn edge(inputs: &mut Inputs, edge: Edge, is_vertex_label: bool, ends: [&Endpoint; 2], change: i128) {
        let [Some(src), Some(dst)] = ends.map(|end| end.class) else { return };
        let ports = edge
            .halves(is_vertex_label)
            .map(|(_, half)| half.port())
            .filter(|port| port.is_outgoing() || port.is_loop());
        ports.for_each(|port| inputs.edges.update(Summary::cell(port, src.into(), dst.into()), change));
    }

    /// A degree of a 2-join. Its candidate is the excess over the catalogue's, and replaces this worker's earlier one.
    pub(super) fn join_degree(&mut self, inputs: &mut Inputs, key: Key, rows: u64) {
        let Some(excess) = u128::from(rows).checked_sub(self.joins.get(key)).filter(|&excess| excess > 0) else {
            return;
        };
        let earlier = self.excesses.entry(key).or_default();
        if excess as u64 > *earlier {
            inputs.candidates.update((Entry::JoinMaximum(key), *earlier), -i128::from(*earlier > 0));
            *earlier = excess as u64;
            inputs.candidates.update((Entry::JoinMaximum(key), *earlier), 1);
        }
    }
}
