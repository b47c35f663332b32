//! Synthetic graphs with skewed degrees, correlated labels and short cycles.

use std::io::{self, Write};

use rand::{Rng, SeedableRng};
use rand_pcg::Pcg64Mcg;

use cegstat_store::random::{below, mix};

/// The size and kind of a synthetic graph.
#[derive(Debug, Clone, Copy)]
#[allow(missing_docs)]
pub struct GraphPlan {
    pub vertices: u64,
    /// The number of lines, some of which repeat.
    pub edges: u64,
    pub labels: u32,
    /// The exponent of the degrees' power law, from 0 for none to below 1.
    pub skew: f64,
    pub seed: u64,
}

/// The share of edges that stay near their source, which makes cycles.
const LOCAL: f64 = 0.3;
const NEIGHBOURHOOD: u64 = 12;

/// Writes `src,label,dst` lines. Vertices have types, and each label joins one type to another; the
/// hubs of a type are the same for all its labels.
pub fn write_graph(plan: GraphPlan, out: &mut impl Write) -> io::Result<()> {
    let mut random = Pcg64Mcg::seed_from_u64(plan.seed);
    let types = u64::from(plan.labels / 5).clamp(1, plan.vertices.max(1));
    let members = (plan.vertices / types).max(1);
    let skewed = |random: &mut Pcg64Mcg, limit: u64, skew: f64| {
        ((random.random::<f64>().powf(1.0 / (1.0 - skew)) * limit as f64) as u64).min(limit - 1)
    };
    for _ in 0..plan.edges {
        let label = skewed(&mut random, plan.labels.max(1).into(), 0.4);
        let [from, to] = [0, 1].map(|end| below(mix(plan.seed, 2 * label + end), types as usize) as u64);
        let src = skewed(&mut random, members, plan.skew * 0.7);
        let dst = if random.random_bool(LOCAL) {
            (src + random.random_range(1..=NEIGHBOURHOOD)) % members
        } else {
            skewed(&mut random, members, plan.skew)
        };
        writeln!(out, "{},L{label},{}", src * types + from, dst * types + to)?;
    }
    out.flush()
}
