//! What an operator's branch has added to a summand.

use std::rc::Rc;

use cegstat_stats::internal::motif::{Link, Node, reversed};

use super::binding::Target;
use super::summand::{Summand, retargeted};
use super::table::Table;

/// The part of a summand beyond the one from which it was made.
pub(crate) struct Branch {
    /// It has all nodes of that base, but without their own conditions and links.
    summand: Summand,
    base_nodes: usize,
    /// The nodes of the base that it touches.
    pub anchors: Vec<usize>,
}

impl Branch {
    /// There is none if `whole` has changed what `base` had.
    pub(crate) fn of(base: &Summand, whole: &Summand) -> Option<Self> {
        let old = &base.motif;
        let has_tables = whole.tables.len() >= base.tables.len()
            && base.tables.iter().zip(&whole.tables).all(|(ours, theirs)| Rc::ptr_eq(ours, theirs));
        if !has_tables || whole.motif.nodes.len() < old.nodes.len() || !whole.motif.links.starts_with(&old.links) {
            return None;
        }
        let mut summand = whole.clone().times(base.factor.recip());
        let targets: Vec<Target> =
            summand.tables[base.tables.len()..].iter().flat_map(|table| table.targets()).collect();
        if targets.iter().any(|target| matches!(target, Target::Link(link) if *link < old.links.len())) {
            return None;
        }
        let moved =
            |target| if let Target::Link(link) = target { Target::Link(link - old.links.len()) } else { target };
        for (number, table) in summand.tables.iter_mut().enumerate() {
            *table = if number < base.tables.len() { Table::unit().into() } else { retargeted(table, moved) };
        }
        summand.motif.links.drain(..old.links.len());
        summand.same.drain(..base.same.len());
        summand.closures.drain(..base.closures.len());
        for (node, old) in summand.motif.nodes.iter_mut().zip(&old.nodes) {
            node.kinds.drain(..old.kinds.len());
            node.kinds.retain(|kind| !old.kinds.contains(kind));
            node.tests.drain(..old.tests.len());
        }
        let links = summand.motif.links.iter().map(|link| link.ends);
        let pairs =
            links.chain(summand.closures.iter().map(|closure| closure.ends)).chain(summand.same.iter().copied());
        let touched: Vec<usize> = pairs.flatten().chain(targets.into_iter().filter_map(Target::node)).collect();
        let is_anchor = |node: &usize| touched.contains(node) || summand.motif.nodes[*node] != Node::default();
        let anchors = (0..old.nodes.len()).filter(is_anchor).collect();
        Some(Self { summand, base_nodes: old.nodes.len(), anchors })
    }

    /// Whether it only asks more of the base's nodes, and adds none.
    pub(crate) fn is_closed(&self) -> bool {
        self.summand.motif.nodes.len() == self.base_nodes
            && self.summand.closures.is_empty()
            && self.summand.tables.iter().all(|table| table.lines.len() == 1)
    }

    pub(crate) fn is_negative(&self) -> bool {
        self.summand.factor < 0.0
    }

    /// The branch on its own, in which the base's nodes are all `node`. It must touch no other of them.
    pub(crate) fn hanging_from(mut self, node: usize) -> Summand {
        self.summand.same.extend((0..self.base_nodes).map(|other| [node, other]));
        self.summand
    }
}

/// One summand for several that differ only in the labels or the direction of their last link.
pub(crate) fn sum_of_links(summands: &[Summand]) -> Option<Summand> {
    let (first, others) = summands.split_first()?;
    let (last, earlier) = first.motif.links.split_last()?;
    let mut ports = last.ports.clone();
    for other in others {
        let (own, own_earlier) = other.motif.links.split_last()?;
        let is_alike = (&other.motif.nodes, own_earlier, other.factor) == (&first.motif.nodes, earlier, first.factor)
            && (&other.same, &other.closures, &other.tables) == (&first.same, &first.closures, &first.tables)
            && own.tests == last.tests;
        match own.ends {
            _ if !is_alike => return None,
            ends if ends == last.ends => ports.extend(&own.ports),
            [target, source] if [source, target] == last.ends => ports.extend(reversed(&own.ports)),
            _ => return None,
        }
    }
    ports.sort_unstable();
    let mut sum = first.clone();
    *sum.motif.links.last_mut()? = Link { ports: ports.clone(), ..last.clone() };
    ports.windows(2).all(|pair| pair[0] != pair[1]).then_some(sum)
}

#[cfg(test)]
mod tests {
    use cegstat_stats::internal::ports::Port;
    use cegstat_stats::{Label, Semantics};

    use super::*;

    fn with_link(base: &Summand, from: usize, label: u32, is_forward: bool) -> Summand {
        let mut summand = base.clone();
        let to = summand.add_node();
        summand.add_link(if is_forward { [from, to] } else { [to, from] }, vec![Port::outgoing(Label(label))], 0);
        summand
    }

    #[test]
    fn alternatives_between_two_nodes_become_one_link() {
        let mut base = Summand::unit(Semantics::Join);
        let from = base.add_node();
        let [r, back_s] = [with_link(&base, from, 0, true), with_link(&base, from, 1, false)];
        let sum = sum_of_links(&[r.clone(), back_s]).unwrap();
        assert_eq!(sum.motif.links[0].ports, [Port::outgoing(Label(0)), Port::incoming(Label(1))]);
        // A link matches an edge once, so it cannot stand for an alternative that is there twice.
        assert!(sum_of_links(&[r.clone(), r]).is_none());
    }

    #[test]
    fn a_branch_hangs_from_the_nodes_that_it_touches() {
        let mut base = Summand::unit(Semantics::Join);
        base.add_node();
        let base = with_link(&base, 0, 0, true);
        let branch = Branch::of(&base, &with_link(&base, 1, 1, true)).unwrap();
        assert_eq!(branch.anchors, [1]);
        let alone = branch.hanging_from(1).merged().unwrap().motif;
        assert_eq!((alone.nodes.len(), alone.links.len()), (2, 1));
    }
}
