//! From sampled paths to closing rates, as lifts over a model of how often chance closes a path.
//!
//! Closures are taken to be Poisson with a gamma prior, whose mean is the next coarser lift. So a
//! rate with few samples stays near the coarser one, and none is zero.

use cegstat_stats::internal::classes::Classes;
use cegstat_stats::internal::closing::{Lifts, Opening};
use cegstat_stats::internal::ports::Port;
use cegstat_stats::internal::table::Table;
use cegstat_stats::{Label, Pattern};
use foldhash::HashMap;
use rayon::prelude::*;

use super::blocks::Blocks;
use super::walks::Sighting;

/// How many closures the prior is worth.
const PRIOR: f64 = 1.0;
/// A lift within this factor of the coarser one is not stored.
const NOTABLE: f64 = 1.05;
/// The most pairs of a kind of path and a label that are weighed.
const MOST_PAIRS: usize = 1 << 22;

/// The paths of one length between two ports, seen from the first port.
struct Kind<'a> {
    length: u8,
    ports: [Port; 2],
    sightings: &'a [Sighting],
    /// Whether they are turned round. Between equal ports each counts both ways.
    turns: &'static [bool],
    only_simple: bool,
}

impl Kind<'_> {
    fn paths(&self) -> impl Iterator<Item = (&Sighting, bool)> {
        let wanted = self.sightings.iter().filter(|sighting| sighting.simple || !self.only_simple);
        wanted.flat_map(|sighting| self.turns.iter().map(move |&turned| (sighting, turned)))
    }
}

/// The sightings, grouped by kind.
pub(super) struct Sample<'a> {
    sightings: &'a [Sighting],
    labels: usize,
}

impl<'a> Sample<'a> {
    pub(super) fn new(sightings: &'a mut [Sighting], labels: usize) -> Self {
        // The stable sort merges the workers' runs.
        sightings.sort_by_key(Sighting::rank);
        Self { sightings, labels }
    }

    /// The kinds that have a path. If they are too many, those with most paths stay.
    fn kinds(&self, only_simple: bool) -> Vec<Kind<'a>> {
        let mut kinds = Vec::new();
        for sightings in self.sightings.chunk_by(|a, b| a.kind() == b.kind()) {
            let Sighting { length, ports: [a, b], .. } = sightings[0];
            let kind = |ports, turns| Kind { length, ports, sightings, turns, only_simple };
            if a == b {
                kinds.push(kind([a, b], &[false, true]));
            } else {
                kinds.extend([kind([a, b], &[false]), kind([b, a], &[true])]);
            }
        }
        kinds.retain(|kind| kind.paths().next().is_some());
        if kinds.len() * self.labels > MOST_PAIRS {
            kinds.sort_by_cached_key(|kind| std::cmp::Reverse(kind.paths().count()));
            kinds.truncate(MOST_PAIRS / self.labels);
        }
        kinds
    }

    /// Lifts over the chance that each end has the label's port and the two then meet at random.
    pub(super) fn over_ports(&self, counts: &Table) -> Lifts {
        let of_label = |label| counts.get(Pattern::edge(Port::outgoing(Label(label))).0).max(1) as f64;
        let sizes: Vec<f64> = (0..self.labels as u32).map(of_label).collect();
        let size = |port: Port| sizes[port.label().0 as usize];
        let mut onward: HashMap<Port, [Vec<f64>; 2]> = HashMap::default();
        self.lifts(&self.kinds(false), |kind, chances| {
            let [a, b] = kind.ports;
            for port in [a, b] {
                let rate = |other: Port| counts.get(Pattern::wedge(port, other).0) as f64 / size(port);
                let labels = || (0..self.labels as u32).map(Label);
                onward.entry(port).or_insert_with(|| {
                    let leaving = labels().map(|label| rate(Port::outgoing(label)) / size(Port::outgoing(label)));
                    [leaving.collect(), labels().map(|label| rate(Port::incoming(label))).collect()]
                });
            }
            let products = onward[&a][0].iter().zip(&onward[&b][1]).map(|(leaving, entering)| leaving * entering);
            chances.iter_mut().zip(products).for_each(|(chance, product)| *chance = product);
        })
    }

    /// Lifts, for paths of distinct vertices, over the chance that the cells of their ends give.
    ///
    /// An edge that closes a path is in that cell itself, but the classes retrace the path only if they meet each of its
    /// vertices again. So that edge counts by one over the sizes of all the path's classes, and not only of two.
    pub(super) fn over_classes(&self, classes: &Classes) -> Lifts {
        let blocks = Blocks::new(classes);
        let chances_of = |kind: &Kind| {
            let total: f64 = kind.paths().map(|(sighting, _)| f64::from(sighting.weight)).sum();
            let mut chances = vec![0.0; self.labels];
            for (sighting, turned) in kind.paths() {
                let [src, dst] = [turned, !turned].map(|end| sighting.classes[usize::from(end)]);
                let unit = f64::from(sighting.weight) / total * blocks.share(src) * blocks.share(dst);
                for (label, edges) in blocks.between(src, dst) {
                    chances[label.0 as usize] += unit * edges;
                }
                for port in sighting.closed_by.iter().filter(|port| port.is_outgoing() != turned) {
                    let retraced: f64 = sighting.between[..usize::from(sighting.length) - 2]
                        .iter()
                        .map(|&class| blocks.share(class))
                        .product();
                    chances[port.label().0 as usize] -= unit * (1.0 - retraced);
                }
            }
            chances
        };
        let kinds = self.kinds(true);
        let mut all = kinds.par_iter().map(chances_of).collect::<Vec<_>>().into_iter();
        self.lifts(&kinds, |_, chances| chances.copy_from_slice(&all.next().expect("each kind is asked for once")))
    }

    /// `model` gives, for the paths of each kind in turn, the chance that each label closes them.
    fn lifts(&self, kinds: &[Kind], mut model: impl FnMut(&Kind, &mut [f64])) -> Lifts {
        // Closures seen and expected, in effective samples: by length and label, and by kind.
        let mut by_label: HashMap<u8, Vec<[f64; 2]>> = HashMap::default();
        let (mut by_kind, mut chances, mut closed) = (Vec::new(), vec![0.0; self.labels], vec![0.0; self.labels]);
        for (kind, number) in kinds.iter().zip(0u32..) {
            let (mut total, mut squares) = (0.0, 0.0);
            closed.fill(0.0);
            for (sighting, turned) in kind.paths() {
                let weight = f64::from(sighting.weight);
                (total, squares) = (total + weight, squares + weight * weight);
                let closing = sighting.closed_by.iter().filter(|port| port.is_outgoing() != turned);
                closing.for_each(|port| closed[port.label().0 as usize] += weight);
            }
            model(kind, &mut chances);
            let samples = total * total / squares;
            let totals = by_label.entry(kind.length).or_insert_with(|| vec![[0.0; 2]; self.labels]);
            for label in (0..self.labels).filter(|&label| chances[label] > 0.0) {
                let [seen, expected] = [samples * closed[label] / total, samples * chances[label]];
                totals[label] = [totals[label][0] + seen, totals[label][1] + expected];
                if seen > 0.0 || expected > 1e-3 {
                    by_kind.push((number, Label(label as u32), [seen as f32, expected as f32]));
                }
            }
        }

        let shrink = |[seen, expected]: [f64; 2], coarser: f64| (seen + PRIOR) / (expected + PRIOR / coarser);
        let (mut entries, mut label_lifts) = (Vec::new(), HashMap::default());
        for (length, totals) in by_label {
            let keys = |label| Opening { length: length.into(), label, at_src: Port(0), at_dst: Port(0) }.keys();
            let overall = shrink(totals.iter().fold([0.0; 2], |sum, more| [sum[0] + more[0], sum[1] + more[1]]), 1.0);
            entries.push((keys(Label(0))[2], Lifts::encode(overall)));
            for (label, &total) in (0..).map(Label).zip(&totals).filter(|(_, total)| total[1] > 0.0) {
                label_lifts.insert((usize::from(length), label), shrink(total, overall));
                entries.push((keys(label)[1], Lifts::encode(shrink(total, overall))));
            }
        }
        for (number, label, total) in by_kind {
            let Kind { length, ports: [at_src, at_dst], .. } = kinds[number as usize];
            let opening = Opening { length: length.into(), label, at_src, at_dst };
            let coarser = label_lifts[&(opening.length, label)];
            let lift = shrink(total.map(f64::from), coarser);
            entries.extend(
                ((lift / coarser).max(coarser / lift) > NOTABLE).then(|| (opening.keys()[0], Lifts::encode(lift))),
            );
        }
        Lifts(Table::max(entries))
    }
}
