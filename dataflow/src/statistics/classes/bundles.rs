//! The pairs of vertices that have several edges between them, by their set of ports and their classes.

use std::cmp::Reverse;
use std::collections::BTreeMap;
use std::sync::Arc;

use cegstat_base::Result;
use cegstat_stats::internal::classes::{ClassId, Refinement};
use cegstat_stats::internal::motif::reversed;
use cegstat_stats::internal::ports::Port;
use cegstat_stats::internal::table::Table;
use cegstat_store::{Share, VertexId};
use foldhash::HashMap;

use crate::flow::Flow;
use crate::flow::tables::{Reduction, Terms};
use crate::kernel::{Neighbourhood, Repeats};

/// A set has a port once for each of its parallel edges, up to this many.
const MOST_COPIES: u64 = 64;

/// Each set of ports as seen from the end that makes it least, with the classes of each of this worker's pairs.
type Bundles = HashMap<Vec<Port>, Vec<[ClassId; 2]>>;

fn find(share: &Share, class_of: impl Fn(VertexId) -> ClassId) -> Bundles {
    let mut pairs = Bundles::default();
    let mut repeats = Repeats::new();
    let mut around = Neighbourhood::default();
    let mut ports = Vec::new();
    for (id, vertex) in share.vertices().filter(|(id, vertex)| repeats.are_possible(*id, vertex.all_neighbours())) {
        around.set_above(vertex, id);
        for group in Neighbourhood::groups(around.links()) {
            ports.clear();
            for (port, copies) in Neighbourhood::ports(group) {
                ports.extend(std::iter::repeat_n(port, copies.min(MOST_COPIES) as usize));
            }
            if ports.len() == 1 {
                continue;
            }
            let classes = [id, group[0][0]].map(&class_of);
            match pairs.get_mut(&ports) {
                Some(list) => list.push(classes),
                None => _ = pairs.insert(ports.clone(), vec![classes]),
            }
        }
    }
    let mut turned = Bundles::default();
    for (ports, cells) in pairs {
        let back = reversed(&ports);
        let order = back.cmp(&ports);
        let turn = |[a, b]: [ClassId; 2]| if order.then(b.cmp(&a)).is_lt() { [b, a] } else { [a, b] };
        turned.entry(back.min(ports)).or_default().extend(cells.into_iter().map(turn));
    }
    turned
}

/// All workers' sets in their order. If there are too many, the commonest stay.
fn kept(parts: Vec<Vec<(Vec<Port>, usize)>>) -> Vec<Vec<Port>> {
    let mut sets: BTreeMap<Vec<Port>, usize> = BTreeMap::new();
    for (ports, pairs) in parts.into_iter().flatten() {
        *sets.entry(ports).or_default() += pairs;
    }
    let mut sets = Vec::from_iter(sets);
    if sets.len() > Refinement::MOST_BUNDLES {
        sets.sort_by_key(|&(_, pairs)| Reverse(pairs));
        sets.truncate(Refinement::MOST_BUNDLES);
    }
    sets.into_iter().map(|(ports, _)| ports).collect()
}

/// The sets of ports, and this worker's range of their cells.
pub(super) fn collect(
    flow: &mut Flow,
    share: &Share,
    class_of: impl Fn(VertexId) -> ClassId,
) -> Result<(Arc<Vec<Vec<Port>>>, Table)> {
    let mut own = find(share, class_of);
    let sets = flow.agree(own.iter().map(|(ports, pairs)| (ports.clone(), pairs.len())).collect(), kept)?;
    let mut terms = Terms::default();
    for (bundle, mut pairs) in sets.iter().enumerate().filter_map(|(bundle, ports)| Some((bundle, own.remove(ports)?)))
    {
        pairs.sort_unstable();
        for run in pairs.chunk_by(|a, b| a == b) {
            terms.push(Refinement::bundle_cell(bundle, run[0][0], run[0][1]), run.len() as u128);
        }
    }
    Ok((sets, flow.reduce(terms, Reduction::Sum)?))
}
