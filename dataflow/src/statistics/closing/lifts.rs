//! From sampled paths to closing rates, as lifts over a model of how often chance closes a path.
//!
//! Closures are taken to be Poisson with a gamma prior, whose mean is the next coarser lift. So a
//! rate with few samples stays near the coarser one, and none is zero.

use std::cmp::Reverse;

use cegstat_base::Result;
use cegstat_stats::Label;
use cegstat_stats::internal::closing::{LONGEST_CYCLE, Lifts, Opening};
use cegstat_stats::internal::ports::Port;
use cegstat_stats::internal::table::Table;
use cegstat_store::Manifest;

use super::blocks::Blocks;
use super::onward::Onward;
use super::walks::Sighting;
use crate::flow::Flow;
use crate::flow::tables::{Reduction, Terms};

/// How many closures the prior is worth.
const PRIOR: f64 = 1.0;
/// A lift within this factor of the coarser one is not stored.
const NOTABLE: f64 = 1.05;
/// The most pairs of a kind of path and a label that are weighed.
const MOST_PAIRS: usize = 1 << 22;
/// Closures are added up over the workers in whole multiples of one over this, so that their order does not matter.
const UNITS: f64 = (1u64 << 62) as f64;

#[inline(always)]
fn in_units(closures: f64) -> u128 {
    // Most are small, and the processor converts those itself.
    if closures < 1.0 { (closures * UNITS) as i64 as u128 } else { (closures * UNITS) as u128 }
}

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

/// This worker's kinds of paths.
pub(super) struct Sample<'a> {
    /// By kind.
    pub sightings: &'a [Sighting],
    pub labels: usize,
}

impl<'a> Sample<'a> {
    /// The kinds that have a path. If those of all workers are too many, the ones with most paths stay.
    fn kinds(&self, flow: &mut Flow, only_simple: bool) -> Result<Vec<Kind<'a>>> {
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
        let most = MOST_PAIRS / self.labels.max(1);
        if flow.sums(vec![kinds.len()])?[0] > most {
            let rank = |kind: &Kind| (Reverse(kind.paths().count()), kind.length, kind.ports);
            kinds.sort_by_cached_key(rank);
            kinds.truncate(most);
            let last = flow.agree(Vec::from_iter(kinds.iter().map(rank)), |ranks| {
                *ranks.concat().select_nth_unstable(most - 1).1
            })?;
            kinds.retain(|kind| rank(kind) <= *last);
        }
        Ok(kinds)
    }

    /// Lifts over the chance that each end has the label's port and the two then meet at random. `counts` is this
    /// worker's range of them.
    pub(super) fn over_ports(&self, flow: &mut Flow, manifest: &Manifest, counts: &Table) -> Result<Table> {
        let kinds = self.kinds(flow, false)?;
        let onward = Onward::fetch(flow, manifest, counts, kinds.iter().flat_map(|kind| kind.ports))?;
        self.lifts(flow, &kinds, |kind, chances| onward.chances(kind.ports, chances))
    }

    /// Lifts, for paths of distinct vertices, over the chance that the cells of their ends give.
    ///
    /// An edge that closes a path is in that cell itself, but the classes retrace the path only if they meet each of its
    /// vertices again. So that edge counts by one over the sizes of all the path's classes, and not only of two.
    pub(super) fn over_classes(&self, flow: &mut Flow, blocks: &Blocks) -> Result<Table> {
        let kinds = self.kinds(flow, true)?;
        self.lifts(flow, &kinds, |kind, chances| {
            let total: f64 = kind.paths().map(|(sighting, _)| f64::from(sighting.weight)).sum();
            chances.fill(0.0);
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
        })
    }

    /// This worker's range of the lifts. `model` gives, for the paths of a kind, the chance that each label closes them.
    fn lifts(&self, flow: &mut Flow, kinds: &[Kind], model: impl Fn(&Kind, &mut [f64])) -> Result<Table> {
        // Closures seen and expected, in effective samples: by length and label, and by kind.
        let mut by_label = vec![[0u128; 2]; (LONGEST_CYCLE + 1) * self.labels];
        let mut by_kind = Vec::new();
        let mut kinds_of_length = vec![0usize; LONGEST_CYCLE + 1];
        let (mut chances, mut closed) = (vec![0.0; self.labels], vec![0.0; self.labels]);
        for kind in kinds {
            let (mut total, mut squares) = (0.0, 0.0);
            closed.fill(0.0);
            for (sighting, turned) in kind.paths() {
                let weight = f64::from(sighting.weight);
                (total, squares) = (total + weight, squares + weight * weight);
                let closing = sighting.closed_by.iter().filter(|port| port.is_outgoing() != turned);
                closing.for_each(|port| closed[port.label().0 as usize] += weight);
            }
            model(kind, &mut chances);
            let samples_per_weight = total / squares;
            let samples = total * samples_per_weight;
            kinds_of_length[usize::from(kind.length)] += 1;
            let totals = &mut by_label[usize::from(kind.length) * self.labels..];
            for label in (0..self.labels).filter(|&label| chances[label] > 0.0) {
                let [seen, expected] = [samples_per_weight * closed[label], samples * chances[label]];
                totals[label][0] += in_units(seen);
                totals[label][1] += in_units(expected).max(1);
                if seen > 0.0 || expected > 1e-3 {
                    by_kind.push((kind, Label(label as u32), [seen as f32, expected as f32]));
                }
            }
        }
        let by_label: Vec<f64> =
            flow.sums(by_label.into_flattened())?.into_iter().map(|units| units as f64 / UNITS).collect();
        let kinds_of_length = flow.sums(kinds_of_length)?;

        let shrink = |[seen, expected]: [f64; 2], coarser: f64| (seen + PRIOR) / (expected + PRIOR / coarser);
        let mut terms = Terms::default();
        let mut label_lifts = vec![1.0; (LONGEST_CYCLE + 1) * self.labels];
        for length in (0..=LONGEST_CYCLE).filter(|&length| kinds_of_length[length] > 0) {
            let totals: &[[f64; 2]] = &by_label.as_chunks().0[length * self.labels..][..self.labels];
            let keys = |label| Opening { length, label, at_src: Port(0), at_dst: Port(0) }.keys();
            let overall = shrink(totals.iter().fold([0.0; 2], |sum, more| [sum[0] + more[0], sum[1] + more[1]]), 1.0);
            let mut coarse = vec![(keys(Label(0))[2], overall)];
            for (label, &total) in totals.iter().enumerate().filter(|(_, total)| total[1] > 0.0) {
                label_lifts[length * self.labels + label] = shrink(total, overall);
                coarse.push((keys(Label(label as u32))[1], shrink(total, overall)));
            }
            for (key, lift) in coarse.into_iter().filter(|_| flow.worker() == 0) {
                terms.push(key, Lifts::encode(lift));
            }
        }
        for (&Kind { length, ports: [at_src, at_dst], .. }, label, total) in by_kind {
            let opening = Opening { length: length.into(), label, at_src, at_dst };
            let coarser = label_lifts[opening.length * self.labels + label.0 as usize];
            let lift = shrink(total.map(f64::from), coarser);
            if (lift / coarser).max(coarser / lift) > NOTABLE {
                terms.push(opening.keys()[0], Lifts::encode(lift));
            }
        }
        flow.reduce(terms, Reduction::Max)
    }
}
