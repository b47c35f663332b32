//! A motif fitted to the classes: each link is a sum of ports, and each node's labels are a mask.

use std::sync::Arc;

use cegstat_stats::Semantics;
use cegstat_stats::internal::classes::ClassId;
use cegstat_stats::internal::motif::{Arm, Motif};
use cegstat_stats::internal::ports::Port;

use crate::statistics::model::{Model, Side, multiply};

struct End {
    ports: Vec<Port>,
    side: Arc<Side>,
}

/// What a node's labels and loops ask of a vertex.
pub(crate) struct Mask {
    /// For each class, the share of its vertices that qualify, times the matches of their loops.
    pub shares: Vec<f64>,
    /// For each class, numbers that the matches of all its vertices, and those of one, do not exceed.
    pub sums: Vec<f64>,
    pub most: f64,
}

pub(crate) struct Fitted<'a> {
    pub model: &'a Model,
    pub motif: &'a Motif,
    pub arms: Vec<Vec<Arm>>,
    ends: Vec<[End; 2]>,
    pub masks: Vec<Option<Mask>>,
    /// For each node, the classes that it may be in, if not all.
    alive: Vec<Option<Vec<ClassId>>>,
}

/// The same link from its other end.
pub(crate) fn turned(motif: &Motif, arm: Arm) -> Arm {
    Arm { end: 1 - arm.end, to: motif.links[arm.link].ends[arm.end], ..arm }
}

/// The loop ports of each condition on a node, and whether several of them count as one match.
pub(crate) fn conditions(motif: &Motif, node: usize) -> impl Iterator<Item = (Vec<Port>, bool)> {
    let kinds =
        motif.nodes[node].kinds.iter().map(|kind| (kind.iter().map(|&label| Port::looped(label)).collect(), true));
    let loops = motif.links.iter().filter(move |link| link.ends == [node; 2]);
    kinds.chain(loops.map(|link| (link.ports.iter().map(|port| Port::looped(port.label())).collect(), false)))
}

fn mask(model: &Model, motif: &Motif, node: usize) -> Option<Mask> {
    let masks = conditions(motif, node).map(|(ports, is_choice)| {
        let side = model.sum(&ports);
        let most = if is_choice { 1.0 } else { ports.iter().map(|port| model.most_parallel(port.label())).sum() };
        Mask { shares: side.mean.iter().map(|share| share.min(most)).collect(), sums: side.total.clone(), most }
    });
    masks.reduce(Mask::and)
}

impl Mask {
    fn and(mut self, other: Self) -> Self {
        multiply(&mut self.shares, &other.shares);
        self.sums
            .iter_mut()
            .zip(other.sums)
            .for_each(|(sum, theirs)| *sum = (*sum * other.most).min(theirs * self.most));
        Self { most: self.most * other.most, ..self }
    }

    fn alive(&self) -> Vec<ClassId> {
        // Without a branch, since filters leave classes at random.
        let mut alive = vec![0; self.shares.len()];
        let mut count = 0;
        for (class, &share) in (0..).zip(&self.shares) {
            alive[count] = class;
            count += usize::from(share > 0.0);
        }
        alive.truncate(count);
        alive
    }
}

impl<'a> Fitted<'a> {
    pub(crate) fn new(model: &'a Model, motif: &'a Motif) -> Self {
        let end = |ports: Vec<Port>| End { side: model.sum(&ports), ports };
        let masks: Vec<_> = (0..motif.nodes.len()).map(|node| mask(model, motif, node)).collect();

        Self {
            model,
            motif,
            arms: motif.arms(),
            ends: motif.links.iter().map(|link| [0, 1].map(|at| end(link.ports_at(at)))).collect(),
            alive: masks.iter().map(|mask| mask.as_ref().map(Mask::alive)).collect(),
            masks,
        }
    }

    /// Gives a node a further condition, before any pruning.
    pub(crate) fn restrict(&mut self, node: usize, mask: Mask) {
        let mask = match self.masks[node].take() {
            Some(earlier) => earlier.and(mask),
            None => mask,
        };
        self.alive[node] = Some(mask.alive());
        self.masks[node] = Some(mask);
    }

    /// Whether a node is some given vertices, whose degrees say nothing of each other.
    pub(crate) fn is_fixed(&self, node: usize) -> bool {
        self.motif.nodes[node].is_fixed()
    }

    #[inline]
    pub(crate) fn side(&self, arm: Arm) -> &Side {
        &self.ends[arm.link][arm.end].side
    }

    #[inline]
    pub(crate) fn ports(&self, arm: Arm) -> &[Port] {
        &self.ends[arm.link][arm.end].ports
    }

    pub(crate) fn turned(&self, arm: Arm) -> Arm {
        turned(self.motif, arm)
    }

    pub(crate) fn alive(&self, node: usize) -> Option<&[ClassId]> {
        self.alive[node].as_deref()
    }

    /// 1 for each class that `node` may be in, and else 0.
    pub(crate) fn indicator(&self, node: usize) -> Vec<f64> {
        let mut indicator = vec![f64::from(self.alive[node].is_none()); self.model.sizes.len()];
        self.alive(node).into_iter().flatten().for_each(|&class| indicator[usize::from(class)] = 1.0);
        indicator
    }

    /// Whether some node has no class left, which proves that there is no match.
    pub(crate) fn is_empty(&self) -> bool {
        self.alive.iter().flatten().any(Vec::is_empty)
    }

    /// Drops the classes from which some arm leads to no class of the node beyond it. No match is lost.
    pub(crate) fn prune(&mut self) {
        // Later passes drop little.
        self.prune_in(4);
    }

    pub(crate) fn prune_in(&mut self, passes: usize) {
        let (nodes, classes) = (self.motif.nodes.len(), self.model.sizes.len());
        let mut is_alive = vec![false; nodes * classes];
        let mut lists: Vec<Vec<ClassId>> = Vec::new();
        for (alive, flags) in self.alive.iter_mut().zip(is_alive.chunks_mut(classes)) {
            let list = alive.take().unwrap_or_else(|| (0..classes as ClassId).collect());
            list.iter().for_each(|&class| flags[usize::from(class)] = true);
            lists.push(list);
        }
        let mut order: Vec<usize> = (0..nodes).collect();
        order.sort_by_key(|&node| lists[node].len());
        // When each node last lost a class. An arm is followed again only if that has happened beyond it since.
        let mut shrunk = vec![0; nodes];
        for (turn, &node) in order.iter().cycle().take(passes * nodes).enumerate() {
            let before = lists[node].len();
            for &arm in self.arms[node].iter().filter(|arm| turn < nodes || shrunk[arm.to] + nodes > turn) {
                let side = self.side(arm);
                lists[node].retain(|&class| {
                    let leads_on =
                        side.row(class).iter().any(|cell| is_alive[arm.to * classes + usize::from(cell.other)]);
                    is_alive[node * classes + usize::from(class)] = leads_on;
                    leads_on
                });
            }
            if lists[node].len() < before {
                shrunk[node] = turn;
            }
        }
        self.alive = lists.into_iter().map(Some).collect();
    }

    /// The expected number of ways in which all `arms` lead from one vertex of class `own` to one other of `other`.
    pub(crate) fn together(&self, own: ClassId, other: ClassId, arms: &[Arm]) -> f64 {
        let sizes = &self.model.sizes;
        let (&first, rest) = arms.split_first().expect("two vertices are linked by an arm");
        if rest.is_empty() {
            return self.side(first).density(own, other, sizes);
        }
        let has = |arm: Arm, port: &Port| self.ports(arm).binary_search(port).is_ok();
        let is_common = |port: &&Port| arms.iter().all(|&arm| has(arm, port));
        let links = &self.motif.links;
        let clash =
            |a: Arm, b: Arm| self.motif.semantics == Semantics::Cypher && links[a.link].clause == links[b.link].clause;
        let may_share =
            !arms.iter().enumerate().any(|(at, &arm)| arms[..at].iter().any(|&earlier| clash(arm, earlier)));

        // First as if every edge were alone between its ends, so that all arms had to share it.
        let mut ways = match may_share {
            false => 0.0,
            true if rest.iter().all(|&arm| self.ports(arm) == self.ports(first)) => {
                self.side(first).density(own, other, sizes)
            }
            true => self
                .ports(first)
                .iter()
                .filter(is_common)
                .map(|&port| self.model.side(port).density(own, other, sizes))
                .sum(),
        };
        for (bundle, chance) in self.model.bundles.between(own, other) {
            let shared = |a: Arm, b: Arm| bundle.iter().filter(|port| has(a, port) && has(b, port)).count() as f64;
            let choices = arms.iter().enumerate().map(|(at, &arm)| {
                let taken = arms[..at]
                    .iter()
                    .filter(|&&earlier| clash(arm, earlier))
                    .map(|&earlier| shared(arm, earlier) / shared(earlier, earlier).max(1.0));
                (shared(arm, arm) - taken.sum::<f64>()).max(0.0)
            });
            let counted = if may_share { bundle.iter().filter(is_common).count() as f64 } else { 0.0 };
            ways += chance * (choices.product::<f64>() - counted);
        }
        ways.max(0.0)
    }
}
