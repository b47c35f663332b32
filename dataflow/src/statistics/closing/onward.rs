//! The chance of an edge between the ends of a path, from the counts of wedges alone.

use std::collections::BTreeSet;

use cegstat_base::Result;
use cegstat_stats::Pattern;
use cegstat_stats::internal::ports::Port;
use cegstat_stats::internal::shapes::Shape;
use cegstat_stats::internal::table::Table;
use cegstat_store::Manifest;
use foldhash::HashMap;

use crate::flow::Flow;

/// By label, what the vertex at one port of an edge has on average.
#[derive(Clone)]
struct Rates {
    /// Its share of the edges that leave.
    leaving: Vec<f64>,
    /// The edges that enter.
    entering: Vec<f64>,
}

pub(super) struct Onward(HashMap<Port, Rates>);

impl Onward {
    /// Gets the wedges of `ports` from the workers that have them. `counts` is this worker's range.
    pub(super) fn fetch(
        flow: &mut Flow,
        manifest: &Manifest,
        counts: &Table,
        ports: impl Iterator<Item = Port>,
    ) -> Result<Self> {
        let ports = BTreeSet::from_iter(ports);
        let worker = flow.worker();
        let askers = flow.agree(Vec::from_iter(ports.iter().map(|&port| (port, worker))), |wishes| {
            let mut askers: HashMap<Port, Vec<usize>> = HashMap::default();
            for (port, worker) in wishes.into_iter().flatten() {
                askers.entry(port).or_default().push(worker);
            }
            askers
        })?;
        let mut outboxes = flow.outboxes();
        for (pattern, count) in counts.iter().map(|(key, count)| (Pattern(key), count as f64)) {
            let [a, b, _] = pattern.ports();
            if pattern.shape() != Shape::Wedge || a.is_loop() || b.is_loop() {
                continue;
            }
            for (own, other) in [(a, b), (b, a)] {
                for &asker in askers.get(&own).into_iter().flatten() {
                    outboxes[asker].push((own, other, count));
                }
            }
        }

        let size = |port: Port| manifest.size(port).max(1) as f64;
        let none = Rates { leaving: vec![0.0; manifest.sizes.len()], entering: vec![0.0; manifest.sizes.len()] };
        let mut rates: HashMap<Port, Rates> = ports.into_iter().map(|port| (port, none.clone())).collect();
        for (own, other, wedges) in flow.shuffle(outboxes)? {
            let (Some(rates), label) = (rates.get_mut(&own), other.label().0 as usize) else { continue };
            if other.is_outgoing() {
                rates.leaving[label] = wedges / size(own) / size(other);
            } else {
                rates.entering[label] = wedges / size(own);
            }
        }
        Ok(Self(rates))
    }

    /// For each label, the chance that it leads from the vertex at the first port to that at the second.
    pub(super) fn chances(&self, [from, to]: [Port; 2], chances: &mut [f64]) {
        for ((chance, leaving), entering) in chances.iter_mut().zip(&self.0[&from].leaving).zip(&self.0[&to].entering) {
            *chance = leaving * entering;
        }
    }
}
