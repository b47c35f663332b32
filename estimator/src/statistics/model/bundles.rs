//! The pairs of vertices that have several edges between them, by their classes.

use cegstat_stats::internal::classes::{ClassId, Refinement};
use cegstat_stats::internal::motif::reversed;
use cegstat_stats::internal::ports::Port;

#[derive(Clone, Copy)]
struct Entry {
    other: ClassId,
    bundle: u32,
    density: f32,
}

#[derive(Default)]
pub(crate) struct Bundles {
    /// Each set of ports, and then its reverse.
    ports: Vec<Vec<Port>>,
    /// For each class, its entries by the other class.
    rows: Vec<Vec<Entry>>,
}

impl Bundles {
    pub(super) fn new(refinement: &Refinement, sizes: &[f64]) -> Self {
        let mut rows = vec![Vec::new(); sizes.len()];
        for (key, pairs) in refinement.bundle_cells.iter() {
            let [bundle, src, dst] = key.fields();
            let possible = sizes[src as usize] * (sizes[dst as usize] - f64::from(src == dst));
            let density = (pairs as u64 as f64 / possible.max(1.0)) as f32;
            rows[src as usize].push(Entry { other: dst as ClassId, bundle: 2 * bundle, density });
            rows[dst as usize].push(Entry { other: src as ClassId, bundle: 2 * bundle + 1, density });
        }
        rows.iter_mut().for_each(|row| row.sort_by_key(|entry| entry.other));
        Self { ports: refinement.bundles.iter().flat_map(|ports| [ports.clone(), reversed(ports)]).collect(), rows }
    }

    /// Each bundle between two classes, with the chance that it is just what leads from one vertex to another.
    #[inline]
    pub(crate) fn between(&self, own: ClassId, other: ClassId) -> impl Iterator<Item = (&[Port], f64)> {
        let row = self.rows.get(usize::from(own)).map_or(&[][..], Vec::as_slice);
        let entries = row[row.partition_point(|entry| entry.other < other)..]
            .iter()
            .take_while(move |entry| entry.other == other);
        entries.map(|entry| (&self.ports[entry.bundle as usize][..], entry.density.into()))
    }
}
