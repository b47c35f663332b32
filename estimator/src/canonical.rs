//! One form for all ways to write a join, so that an answer does not depend on the writing.

use cegstat_stats::internal::degrees::name_hash;
use cegstat_stats::internal::vars::vars_in;
use cegstat_stats::{Join, JoinEdge, Var};

/// How many orders of a cyclic join's variables are compared, where colours leave a choice.
const ORDERS: usize = 64;

/// A join with canonical variables and order, and each variable's former number.
pub(crate) struct Canonical {
    pub join: Join,
    pub former: Vec<Var>,
}

fn mix(a: u64, b: u64) -> u64 {
    let x = (a.rotate_left(23) ^ b).wrapping_add(0x2545_f491_4f6c_dd1d).wrapping_mul(0x9e37_79b9_7f4a_7c15);
    (x ^ x >> 29).wrapping_mul(0xd6e8_feb8_6659_fd93) ^ x >> 32
}

struct Search<'a> {
    join: &'a Join,
    vars: Vec<Var>,
    /// In a tree, variables of one colour are interchangeable, so one order will do.
    orders_left: usize,
    best: Option<Canonical>,
}

impl Search<'_> {
    fn sorted(&self, colours: &[u64]) -> Vec<(u64, Var)> {
        let mut sorted: Vec<_> = self.vars.iter().map(|&var| (colours[usize::from(var)], var)).collect();
        sorted.sort_unstable();
        sorted
    }

    /// Mixes each variable's neighbours into its colour, until that tells no more of them apart.
    fn refine(&self, colours: &mut Vec<u64>) -> Vec<(u64, Var)> {
        let mut kinds = 0;
        loop {
            let mut next: Vec<u64> = colours.iter().map(|&colour| mix(colour, 0)).collect();
            for edge in self.join.edges() {
                for var in [edge.src, edge.dst] {
                    let seen = mix(edge.port_at(var).0.into(), colours[usize::from(edge.other(var))]);
                    next[usize::from(var)] = next[usize::from(var)].wrapping_add(seen);
                }
            }
            *colours = next;
            let sorted = self.sorted(colours);
            let now = sorted.chunk_by(|a, b| a.0 == b.0).count();
            if now == sorted.len() || now <= std::mem::replace(&mut kinds, now) {
                return sorted;
            }
        }
    }

    fn descend(&mut self, mut colours: Vec<u64>) {
        let sorted = self.refine(&mut colours);
        let Some(tied) = sorted.chunk_by(|a, b| a.0 == b.0).find(|same| same.len() > 1) else {
            return self.offer(sorted.iter().map(|entry| entry.1).collect());
        };
        for &(colour, var) in tied {
            let mut colours = colours.clone();
            colours[usize::from(var)] = mix(colour, 1);
            self.descend(colours);
            if self.orders_left == 0 {
                return;
            }
        }
    }

    fn offer(&mut self, former: Vec<Var>) {
        let number = |var: Var| former.iter().position(|&other| other == var).unwrap_or(0) as Var;
        let mut edges: Vec<_> =
            self.join.edges().iter().map(|e| JoinEdge { src: number(e.src), dst: number(e.dst), ..*e }).collect();
        let mut constants: Vec<_> =
            self.join.constants().iter().map(|(var, name)| (number(*var), name.clone())).collect();
        edges.sort_unstable();
        constants.sort_unstable();
        let join = Join::new(edges).with_constants(constants);
        self.orders_left -= 1;
        if self.best.as_ref().is_none_or(|best| join < best.join) {
            self.best = Some(Canonical { join, former });
        }
    }
}

pub(crate) fn canonical(join: &Join) -> Canonical {
    let vars: Vec<Var> = vars_in(join.vars(join.all())).collect();
    let mut colours = vec![0u64; join.var_count()];
    for (var, name) in join.constants() {
        colours[usize::from(*var)] = colours[usize::from(*var)].wrapping_add(name_hash(name.as_bytes()));
    }
    let is_tree = (join.all() - join.loops()).len() < vars.len();
    let mut search = Search { join, vars, orders_left: if is_tree { 1 } else { ORDERS }, best: None };
    search.descend(colours);
    search.best.expect("every descent ends in an order")
}
