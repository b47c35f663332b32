//! WanderJoin: each walk matches the edges one by one, and counts for one over its chance.

use cegstat_stats::internal::vars::VarSet;
use cegstat_stats::{Join, JoinEdge};

use crate::index::Index;
use cegstat_store::random::{below, mix};

/// The estimate for a connected join.
pub(crate) fn estimate(index: &Index, join: &Join, ratio: f64, seed: u64) -> f64 {
    let (mut values, mut bound) = (vec![0; join.var_count()], 0 as VarSet);
    for (var, id) in index.constants(join) {
        (values[usize::from(var)], bound) = (id, bound | 1 << var);
    }
    let size = |edge: &JoinEdge| index.relation(edge.port_at(edge.src)).len();

    // Each edge with the variables that are bound before it: checks first, then the smallest label.
    let (mut order, mut left) = (Vec::new(), join.edges().to_vec());
    while let Some(next) =
        (0..left.len()).min_by_key(|&i| (left[i].vars() & bound == 0, left[i].vars() & !bound != 0, size(&left[i])))
    {
        let edge = left.swap_remove(next);
        let from = if bound >> edge.dst & 1 == 1 { edge.dst } else { edge.src };
        order.push((index.relation(edge.port_at(from)), from, edge.other(from), bound));
        bound |= edge.vars();
    }

    // A vertex label may have few vertices with many edges, so the walks follow the first label of edges.
    let start = order.iter().find(|&&(_, from, to, _)| from != to).unwrap_or(&order[0]).0.len().max(order[0].0.len());
    let walks = (ratio * start as f64).ceil().max(1.0) as u64;
    let weights = (0..walks).map(|walk| {
        let mut weight = 1.0;
        for (&(relation, from, to, bound), step) in order.iter().zip(0..) {
            let (hash, [from_at, to_at]) = (mix(mix(seed, walk), step), [from, to].map(usize::from));
            let list = relation.neighbours(values[from_at]);
            let choices = match (bound >> from & 1, bound >> to & 1) {
                (0, _) if relation.len() > 0 => {
                    (values[from_at], values[to_at]) = relation.edge(below(hash, relation.len()));
                    relation.len()
                }
                (1, 0) if !list.is_empty() => {
                    values[to_at] = list[below(hash, list.len())];
                    list.len()
                }
                (1, 1) => cegstat_store::times_in(list, values[to_at]),
                _ => return 0.0,
            };
            weight *= choices as f64;
        }
        weight
    });
    weights.sum::<f64>() / walks as f64
}
