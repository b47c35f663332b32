//! Which subqueries to estimate, where there are too many: those that greedy searches meet.
//!
//! One search always makes the smallest join of any two parts (Fegaras's greedy operator ordering). Others grow one part
//! an edge at a time, from different starts. The plan is then the best mix of all that they have met.

use cegstat_stats::{EdgeSet, Join};

use crate::base::error::Result;

/// The most estimates before a join is chosen. The others are guessed from how much each part made an earlier one grow.
const ESTIMATES_PER_JOIN: usize = 4;

pub(super) type Rows<'a> = &'a mut dyn FnMut(EdgeSet) -> Result<f64>;

/// Two parts that share a variable.
#[derive(Clone, Copy)]
struct Pair {
    parts: [EdgeSet; 2],
    rows: f64,
    is_guess: bool,
}

impl Pair {
    fn edges(&self) -> EdgeSet {
        self.parts[0] | self.parts[1]
    }
}

/// The smallest of the pairs that have all of `grown`.
fn smallest(pairs: &mut [Pair], grown: EdgeSet, rows: Rows) -> Result<Option<Pair>> {
    for estimates in 0.. {
        let allowed =
            |pair: &&mut Pair| (grown - pair.edges()).is_empty() && (estimates < ESTIMATES_PER_JOIN || !pair.is_guess);
        match pairs.iter_mut().filter(allowed).min_by(|a, b| a.rows.total_cmp(&b.rows)) {
            Some(pair) if pair.is_guess => {
                *pair = Pair { parts: pair.parts, rows: rows(pair.edges())?, is_guess: false }
            }
            pair => return Ok(pair.copied()),
        }
    }
    Ok(None)
}

/// The pairs after one of them has been joined.
fn after(pairs: Vec<Pair>, joined: Pair, rows: Rows) -> Result<Vec<Pair>> {
    let mut left: Vec<Pair> = Vec::new();
    for pair in pairs.into_iter().filter(|pair| pair.edges() != joined.edges()) {
        let Some(side) = pair.parts.iter().position(|part| joined.parts.contains(part)) else {
            left.push(pair);
            continue;
        };
        let parts = [joined.edges(), pair.parts[1 - side]];
        let guess = joined.rows * (pair.rows / rows(pair.parts[side])?.max(1.0));
        match left.iter_mut().find(|other| other.parts == parts) {
            // It may close a cycle now, and then shrinks.
            Some(other) => other.rows = other.rows.min(guess) / 2.0,
            None => left.push(Pair { parts, rows: guess, is_guess: true }),
        }
    }
    Ok(left)
}

/// Joins until one part is left. With a `start`, each join adds to the one before.
fn greedy(mut pairs: Vec<Pair>, start: Option<Pair>, rows: Rows) -> Result<()> {
    let mut grown = start.map_or(EdgeSet(0), |start| start.edges());
    while let Some(joined) = smallest(&mut pairs, grown, rows)? {
        pairs = after(pairs, joined, rows)?;
        grown = if start.is_some() { joined.edges() } else { grown };
    }
    Ok(())
}

/// Asks for the `rows` of enough subqueries to plan the connected `edges`.
pub(super) fn explore(shape: &Join<()>, edges: EdgeSet, is_left_deep: bool, rows: Rows) -> Result<()> {
    let mut pairs = Vec::new();
    for edge in edges.iter() {
        let own = EdgeSet::single(edge);
        rows(own)?;
        for other in (shape.touching(shape.vars(own)) & edges).iter().filter(|&other| other < edge).map(EdgeSet::single)
        {
            pairs.push(Pair { parts: [other, own], rows: rows(own | other)?, is_guess: false });
        }
    }
    pairs.sort_by(|a, b| a.rows.total_cmp(&b.rows));
    let mut used = EdgeSet(0);
    for _ in 0..if is_left_deep { 4 } else { 1 } {
        let Some(&start) = pairs.iter().find(|pair| (pair.edges() & used).is_empty()) else { break };
        used = used | start.edges();
        greedy(pairs.clone(), Some(start), rows)?;
    }
    if is_left_deep { Ok(()) } else { greedy(pairs, None, rows) }
}
