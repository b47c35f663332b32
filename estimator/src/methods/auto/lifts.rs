//! How much more often than the classes say a cycle is closed. Classes see who links to whom, but not what is local.

use cegstat_stats::Semantics;
use cegstat_stats::internal::closing::{Lifts, Opening};
use cegstat_stats::internal::motif::{Arm, Link, Motif, Node, reversed};
use cegstat_stats::internal::ports::Port;

use super::offers::damped;
use super::particle_filter::ParticleFilter;
use super::spread::Spread;
use crate::fit::fitted::Fitted;
use crate::statistics::stored;
use crate::statistics::view::View;

const TRIANGLE_PARTICLES: usize = 400;
const LARGEST_LIFT: f64 = 1e9;

/// The ports by which a walk round a cycle leaves each corner, from the corner and in the direction that make them least.
fn least_walk(walk: Vec<Vec<Port>>) -> Vec<Vec<Port>> {
    let back: Vec<Vec<Port>> = walk.iter().rev().map(|ports| reversed(ports)).collect();
    let turns = |walk: &[Vec<Port>]| (0..walk.len()).map(|at| [&walk[at..], &walk[..at]].concat()).min();
    turns(&walk).min(turns(&back)).unwrap_or(walk)
}

/// The lift with which the particles count as many triangles of three vertices as are stored.
fn of_triangle(view: View, fitted: &Fitted, walk: &[Vec<Port>]) -> f64 {
    let links = (0..3).map(|at| Link { ends: [at, (at + 1) % 3], ports: walk[at].clone(), ..Link::default() });
    let motif = Motif { nodes: vec![Node::default(); 3], links: links.collect(), semantics: Semantics::Isomorphism };
    let Some(exact) = stored::size(view, &motif) else { return f64::NAN };
    let mut fitted = Fitted::new(fitted.model, &motif);
    fitted.prune();
    let count = ParticleFilter::new(view, &fitted, &Spread::new(view, &fitted), &|_| 1.0).run(TRIANGLE_PARTICLES);
    if exact == 0.0 || count.rows == 0.0 {
        return if exact == 0.0 { 1e-9 } else { 1.0 };
    }
    let rows = |lift: f64| {
        count.rows * count.last.iter().map(|&(share, certainty)| share * damped(lift, certainty)).sum::<f64>()
    };
    // What is certain cannot be lifted, so a gap that is left there is the particles' noise.
    let widest = (exact / count.rows).max(count.rows / exact).powi(3).min(LARGEST_LIFT);
    let (mut low, mut high) = (widest.recip(), widest);
    for _ in 0..16 {
        let middle = (low * high).sqrt();
        *(if rows(middle) < exact { &mut low } else { &mut high }) = middle;
    }
    high
}

/// The geometric mean, over a cycle's links, of the sampled lift with which each closes the others.
fn sampled(view: View, lifts: &Lifts, walk: &[Vec<Port>]) -> f64 {
    /// A link of many ports is known by its commonest.
    const PORTS: usize = 2;
    let commonest = |ports: &Vec<Port>| {
        let mut ports = ports.clone();
        ports.sort_by(|&a, &b| view.size(b).total_cmp(&view.size(a)));
        ports.truncate(PORTS);
        ports
    };
    let walk: Vec<Vec<Port>> = walk.iter().map(commonest).collect();
    let length = walk.len();
    let of_link = |at: usize| {
        let mut each = Vec::new();
        for &closing in &walk[at] {
            for behind in walk[(at + length - 1) % length].iter().map(|port| port.reverse()) {
                for &ahead in &walk[(at + 1) % length] {
                    let (at_src, at_dst) = if closing.is_outgoing() { (behind, ahead) } else { (ahead, behind) };
                    each.push(lifts.get(Opening { length, label: closing.label(), at_src, at_dst }));
                }
            }
        }
        (each.iter().sum::<f64>() / each.len() as f64).ln()
    };
    ((0..length).map(of_link).sum::<f64>() / length as f64).exp()
}

/// The lift of the cycle that these arms go round: exact for a triangle, and sampled otherwise.
pub(super) fn lift(view: View, fitted: &Fitted, cycle: &[Arm]) -> f64 {
    let walk: Vec<Vec<Port>> = cycle.iter().map(|&arm| fitted.ports(arm).to_vec()).collect();
    if cycle.len() == 3 && view.max_join().edges() == 3 {
        // The result is kept for other queries, so this one's deadline must not cut it short.
        let options = crate::base::options::Options::default();
        let walk = least_walk(walk.clone());
        let exact = fitted.model.triangles.get(&walk[..], || (of_triangle(view.with(&options), fitted, &walk), 200));
        if !exact.is_nan() {
            return exact;
        }
    }
    view.sections.classes.as_ref().map_or(1.0, |classes| sampled(view, &classes.lifts, &walk))
}
