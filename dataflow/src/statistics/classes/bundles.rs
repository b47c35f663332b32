//! The pairs of vertices that have several edges between them, by their set of ports and their classes.

use std::collections::BTreeMap;

use cegstat_stats::internal::classes::{ClassId, Refinement};
use cegstat_stats::internal::motif::reversed;
use cegstat_stats::internal::ports::Port;
use cegstat_stats::internal::table::Table;
use cegstat_store::{Share, VertexId};
use foldhash::HashMap;

use crate::kernel::{Neighbourhood, Repeats};

/// A set has a port once for each of its parallel edges, up to this many.
const MOST_COPIES: u64 = 64;

/// Each set of ports, with the classes of its pairs and how many are in those.
pub(super) type Bundles = Vec<(Vec<Port>, Vec<([ClassId; 2], u32)>)>;

pub(super) fn collect(share: &Share, class_of: impl Fn(VertexId) -> ClassId) -> Bundles {
    let mut pairs: HashMap<Vec<Port>, Vec<[ClassId; 2]>> = HashMap::default();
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
    let counted = |(ports, mut list): (Vec<Port>, Vec<[ClassId; 2]>)| {
        list.sort_unstable();
        (ports, list.chunk_by(|a, b| a == b).map(|run| (run[0], run.len() as u32)).collect())
    };
    pairs.into_iter().map(counted).collect()
}

/// Each set is kept as seen from the end that makes it least. If there are too many, the commonest stay.
pub(super) fn merge(parts: Vec<Bundles>, refinement: &mut Refinement) {
    let mut sets: BTreeMap<Vec<Port>, Vec<([ClassId; 2], u32)>> = BTreeMap::new();
    for (ports, cells) in parts.into_iter().flatten() {
        let back = reversed(&ports);
        let order = back.cmp(&ports);
        let turn =
            |([a, b], pairs): ([ClassId; 2], u32)| (if order.then(b.cmp(&a)).is_lt() { [b, a] } else { [a, b] }, pairs);
        sets.entry(back.min(ports)).or_default().extend(cells.into_iter().map(turn));
    }
    let mut sets: Vec<_> = sets.into_iter().collect();
    if sets.len() > Refinement::MOST_BUNDLES {
        sets.sort_by_cached_key(|(_, cells)| {
            std::cmp::Reverse(cells.iter().map(|cell| u64::from(cell.1)).sum::<u64>())
        });
        sets.truncate(Refinement::MOST_BUNDLES);
    }
    let mut entries = Vec::new();
    for (bundle, (ports, cells)) in sets.into_iter().enumerate() {
        refinement.bundles.push(ports);
        entries.extend(cells.into_iter().map(|([a, b], pairs)| (Refinement::bundle_cell(bundle, a, b), pairs.into())));
    }
    refinement.bundle_cells = Table::sum(entries);
}
