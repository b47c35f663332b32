//! The sizes that follow exactly from the stored counts.

use cegstat_stats::internal::motif::{Link, Motif, count_distinct};
use cegstat_stats::internal::ports::Port;
use cegstat_stats::{Label, Pattern, Semantics};

use crate::statistics::view::View;

/// The most stored counts that are added up for one size. The classes answer for more.
pub(crate) const MOST_TERMS: usize = 1 << 14;
/// The most links and nodes of a motif whose repeats are counted out.
const MOST_LINKS: usize = 3;
const MOST_NODES: usize = 6;

/// Whether no vertex has two of these labels.
fn are_exclusive(view: View, labels: &[Label]) -> bool {
    let pairs =
        labels.iter().enumerate().flat_map(|(at, &a)| labels[..at].iter().map(move |&b| [a, b].map(Port::looped)));
    pairs.into_iter().all(|[a, b]| view.exact(Pattern::wedge(a, b)) == Some(0))
}

fn connected(view: View, motif: &Motif) -> Option<u128> {
    if motif.atoms() == 0 {
        return Some(view.sections.vertices.into());
    }
    if motif.atoms() > MOST_LINKS
        || !motif.nodes.iter().flat_map(|node| &node.kinds).all(|kind| are_exclusive(view, kind))
    {
        return None;
    }
    // No stored join has one label twice between two nodes, where parallel edges would multiply.
    let multiplies = |a: &Link, b: &Link| {
        (a.ends == b.ends || a.ends == [b.ends[1], b.ends[0]])
            && a.shares_a_label(b)
            && a.ports.iter().any(|port| view.most_parallel(port.label()) > 1.0)
    };
    if motif.links.iter().enumerate().any(|(at, a)| motif.links[..at].iter().any(|b| multiplies(a, b))) {
        return None;
    }
    motif.joins(MOST_TERMS)?.iter().map(|join| view.exact(join.pattern(join.all())?)).sum()
}

/// The rows with no regard to what must differ. Under Cypher's semantics, the links from `first` on still match a
/// self-loop twice if they are undirected, and that is taken away.
fn unconditioned(view: View, motif: &Motif, first: usize) -> Option<u128> {
    if let Some(link) = motif.links.get(first).filter(|_| motif.semantics == Semantics::Cypher) {
        let is_doubled =
            |port: &Port| port.is_outgoing() && link.ports.contains(&port.reverse()) && view.has_loops(port.label());
        let mut looped = motif.merged(link.ends[0].min(link.ends[1]), link.ends[0].max(link.ends[1]));
        looped.links[first].ports.retain(is_doubled);
        let twice = if looped.is_void() { 0 } else { unconditioned(view, &looped, first + 1)? };
        return unconditioned(view, motif, first + 1)?.checked_sub(twice);
    }
    motif.components().iter().try_fold(1u128, |rows, nodes| rows.checked_mul(connected(view, &motif.induced(nodes))?))
}

/// The exact size of a small motif.
pub(crate) fn size(view: View, motif: &Motif) -> Option<f64> {
    if motif.has_constants() || motif.has_tests() || motif.links.len() > MOST_LINKS || motif.nodes.len() > MOST_NODES {
        return None;
    }
    count_distinct(motif, |motif| unconditioned(view, motif, 0).ok_or(())).ok().map(|rows| rows as f64)
}
