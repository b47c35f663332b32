//! Counts in which vertices or edges must differ, from counts in which they need not.
//!
//! The rows that meet the conditions c₁…cₙ are all rows, less those whose first broken condition is cᵢ, for each i.
//! Breaking a condition merges two nodes or two links, which gives a smaller motif with the conditions before cᵢ.

use foldhash::HashMap;

use crate::label::Port;
use crate::motif::{Motif, renumbered, reversed};
use crate::semantics::Semantics;

/// Two nodes under isomorphism, and else two links, that must differ. The larger number is first.
type Condition = [usize; 2];

/// The pairs of nodes or links that the motif's semantics keep apart.
pub fn conditions(motif: &Motif) -> Vec<Condition> {
    let pairs = |count: usize| (0..count).flat_map(|later| (0..later).map(move |earlier| [later, earlier]));
    let may_clash = |&[a, b]: &Condition| {
        motif.links[a].clause == motif.links[b].clause && motif.links[a].shares_a_label(&motif.links[b])
    };
    let is_in_one_trail =
        |&[a, b]: &Condition| motif.links[a].trail.is_some() && motif.links[a].trail == motif.links[b].trail;
    match motif.semantics {
        Semantics::Join if motif.links.iter().all(|link| link.trail.is_none()) => Vec::new(),
        Semantics::Join => pairs(motif.links.len()).filter(is_in_one_trail).collect(),
        Semantics::Cypher => pairs(motif.links.len()).filter(may_clash).collect(),
        Semantics::Isomorphism => pairs(motif.nodes.len()).collect(),
    }
}

/// The rows of `motif` under its semantics. `unconditioned` counts a motif with no regard to what must differ.
pub fn count_distinct<E>(motif: &Motif, unconditioned: impl FnMut(&Motif) -> Result<u128, E>) -> Result<u128, E> {
    Sieve { unconditioned, known: HashMap::default(), totals: HashMap::default() }.count(motif, &conditions(motif))
}

struct Sieve<F> {
    unconditioned: F,
    known: HashMap<(Motif, Vec<Condition>), u128>,
    totals: HashMap<Motif, u128>,
}

/// What is remembered is forgotten when it has this many entries.
const MEMORY: usize = 1 << 16;

impl<E, F: FnMut(&Motif) -> Result<u128, E>> Sieve<F> {
    fn count(&mut self, motif: &Motif, conditions: &[Condition]) -> Result<u128, E> {
        if motif.is_void() {
            return Ok(0);
        }
        if self.known.len() + self.totals.len() > MEMORY {
            self.known.clear();
            self.totals.clear();
        }
        let mut rows = match self.totals.get(motif) {
            Some(&total) => total,
            None => (self.unconditioned)(motif)?,
        };
        self.totals.insert(motif.clone(), rows);
        let key = (motif.clone(), conditions.to_vec());
        if let Some(&known) = self.known.get(&key) {
            return Ok(known);
        }
        for (at, &[gone, kept]) in conditions.iter().enumerate() {
            if rows == 0 {
                break;
            }
            let renumber = |pair: &Condition| {
                let [a, b] = pair.map(|member| renumbered(member, kept, gone));
                [a.max(b), a.min(b)]
            };
            let mut earlier: Vec<Condition> = conditions[..at].iter().map(renumber).collect();
            earlier.sort_unstable();
            earlier.dedup();
            rows -= match motif.semantics {
                Semantics::Isomorphism => self.count(&without_repeats(motif.merged(kept, gone)), &earlier)?,
                _ => self.on_one_edge(motif, kept, gone, &earlier)?,
            };
        }
        self.known.insert(key, rows);
        Ok(rows)
    }

    /// The rows in which two links match one edge: the same way round or the other, and a self-loop is both.
    fn on_one_edge(&mut self, motif: &Motif, kept: usize, gone: usize, conditions: &[Condition]) -> Result<u128, E> {
        let ours = &motif.links[kept].ports;
        let common = |theirs: &[Port]| -> Vec<Port> {
            ours.iter().copied().filter(|port| theirs.binary_search(port).is_ok()).collect()
        };
        let along = common(&motif.links[gone].ports);
        let against = common(&reversed(&motif.links[gone].ports));
        let both =
            along.iter().copied().filter(|port| against.iter().any(|other| other.label() == port.label())).collect();
        let mut term = |ports: Vec<Port>, meetings: &[[usize; 2]]| {
            let mut motif = motif.clone();
            motif.links[kept].ports = ports;
            for &[our_end, their_end] in meetings {
                let [a, b] = [motif.links[kept].ends[our_end], motif.links[gone].ends[their_end]];
                motif = motif.merged(a.min(b), a.max(b));
            }
            let tests = motif.links.remove(gone).tests;
            motif.links[kept].tests.extend(tests);
            self.count(&motif, conditions)
        };
        // In a join a self-loop is a row each way round, so that none has been counted too often.
        let loops = if motif.semantics == Semantics::Cypher { term(both, &[[0, 0], [1, 1], [0, 1]])? } else { 0 };
        Ok(term(along, &[[0, 0], [1, 1]])? - loops + term(against, &[[0, 1], [1, 0]])?)
    }
}

fn without_repeats(mut motif: Motif) -> Motif {
    motif.links.sort_unstable();
    motif.links.dedup_by(|a, b| a.is_twin_of(b));
    motif
}
