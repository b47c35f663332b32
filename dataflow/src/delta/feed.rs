//! What a worker's changes are in each collection. A degree that cannot matter to a maximum is kept out of its trace.

use std::sync::Arc;

use cegstat_base::Result;
use cegstat_stats::internal::classes::{Classes, Summary};
use cegstat_stats::internal::degrees::HEAVY_VERTICES;
use cegstat_stats::internal::ports::Port;
use cegstat_stats::internal::revision::Entry;
use cegstat_stats::internal::table::Key;
use cegstat_store::Edge;
use foldhash::{HashMap, HashSet};
use serde::{Deserialize, Serialize};

use super::collections::{Degree, Inputs};
use super::protocol::{Endpoint, Known};
use crate::flow::Flow;

/// A value of the catalogue, which comes into its collection once, when a batch first brings a rival to it.
#[derive(Clone, Copy, PartialEq, Eq, Hash, Serialize, Deserialize)]
enum Seed {
    Maximum(Entry, u32),
    Heaviest(Port),
}

pub(super) struct Feed {
    known: Arc<Known>,
    /// The least degree that is a contender for the heaviest at each port.
    contenders_from: HashMap<Port, u32>,
    /// The seeds that this worker has needed, those of them that it has yet to ask for, and those that it has put in.
    needed: HashSet<Seed>,
    to_ask: Vec<Seed>,
    sown: HashSet<Seed>,
    /// By how much this worker has seen the maximum degrees of 2-joins passed.
    excesses: HashMap<Key, u64>,
}

impl Feed {
    pub(super) fn new(known: Arc<Known>) -> Self {
        let (contenders_from, needed, to_ask, sown, excesses) = Default::default();
        Self { known, contenders_from, needed, to_ask, sown, excesses }
    }

    fn need(&mut self, seed: Seed) {
        if self.needed.insert(seed) {
            self.to_ask.push(seed);
        }
    }

    /// Puts in the seeds that the batch needs. Each has one worker, so that none comes in twice.
    pub(super) fn sow(&mut self, flow: &mut Flow, inputs: &mut Inputs) -> Result<()> {
        let worker_key = |seed: &Seed| match *seed {
            Seed::Maximum(Entry::ClassMaximum(key), _) => key.0,
            Seed::Maximum(_, degree) => degree.into(),
            Seed::Heaviest(port) => port.0.into(),
        };
        for seed in flow.route(self.to_ask.drain(..), worker_key)?.into_iter().filter(|&seed| self.sown.insert(seed)) {
            match seed {
                Seed::Maximum(entry, degree) => inputs.known_maxima.update((entry, degree.into()), 1),
                Seed::Heaviest(port) => {
                    for &vertex in self.known.degrees.iter().filter_map(|degrees| degrees.heavy.get(&port)).flatten() {
                        inputs.known_heaviest.update((port, vertex), 1);
                    }
                }
            }
        }
        Ok(())
    }

    fn contenders_from(&mut self, port: Port) -> u32 {
        let Some(degrees) = &self.known.degrees else { return u32::MAX };
        *self.contenders_from.entry(port).or_insert_with(|| {
            let heavy = degrees.heavy.get(&port).map_or(&[][..], Vec::as_slice);
            // A list that deletions have thinned must not let every vertex in.
            let is_full =
                heavy.len() >= HEAVY_VERTICES || degrees.sequence(port).distinct() > 8 * HEAVY_VERTICES as u64;
            heavy.iter().map(|vertex| vertex.0).min().filter(|_| is_full).unwrap_or(1)
        })
    }

    /// A vertex's degree at a port goes from the first of `degrees` to the second.
    pub(super) fn degree(&mut self, inputs: &mut Inputs, vertex: &Endpoint, port: Port, degrees: [u32; 2]) {
        let steps = || degrees.into_iter().zip([-1, 1]).filter(|&(degree, _)| degree > 0);
        for (degree, change) in steps() {
            inputs.degrees.update(Degree { port, degree, class: vertex.class }, change);
        }
        let Known { class_sizes, class_maxima, bucket_maxima, .. } = &*self.known;
        // Each with its known value, and the least degree that is a candidate. A lone vertex retracts the known value
        // itself. Otherwise nobody knows who else has that degree, and it stays.
        let of_class = vertex.class.map(|class| {
            let key = Classes::max_key(port, class.into());
            let (known, is_lone) =
                (class_maxima.get(key) as u32, class_sizes.get(usize::from(class)).is_none_or(|&size| size <= 1));
            (Entry::ClassMaximum(key), known, if is_lone { 1 } else { known + 1 })
        });
        let of_bucket = vertex.bucket.zip(bucket_maxima.get(&port)).map(|(bucket, maxima)| {
            let known = maxima[usize::from(bucket)];
            (Entry::BucketMaximum(port, bucket), known, known + 1)
        });
        for (entry, known, least) in of_class.into_iter().chain(of_bucket) {
            for (degree, change) in steps().filter(|&(degree, _)| degree >= least) {
                inputs.candidates.update((entry, degree.into()), change);
                if known > 0 {
                    self.need(Seed::Maximum(entry, known));
                }
            }
        }
        let least = self.contenders_from(port);
        for (degree, change) in steps().filter(|&(degree, _)| degree >= least) {
            inputs.contenders.update((port, (degree, vertex.name)), change);
            self.need(Seed::Heaviest(port));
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
        let known = self.known.degrees.as_ref().map_or(0, |degrees| degrees.joins.get(key));
        let Some(excess) = u128::from(rows).checked_sub(known).filter(|&excess| excess > 0) else {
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
