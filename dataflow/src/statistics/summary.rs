//! Graphs of classes: the sizes of the classes and the edges between them.

use cegstat_base::Result;
use cegstat_stats::internal::classes::{ClassId, Classes, Summary};
use cegstat_stats::internal::ports::Port;
use cegstat_stats::internal::table::{Key, Table};
use cegstat_store::{Share, VertexId};
use foldhash::HashMap;

use super::worker::Classified;
use crate::flow::Flow;
use crate::flow::tables::{Reduction, Terms};
use crate::scan::halo::Halo;
use crate::scan::neighbour_classes::{HaloClasses, OwnClasses};

/// About how many edges' targets are fetched at once.
const BLOCK: usize = 1024;

/// The degrees of one worker's vertices in a class, at one port.
#[derive(Default)]
pub(super) struct ClassDegrees {
    pub most: u64,
    /// The sum of d(d − 1).
    pub wedges: u64,
}

/// Counts keys in sorted runs, which is kinder to the cache than a hash table with a key for most edges.
#[derive(Default)]
struct Cells {
    /// By port, the two classes of each edge. They sort quicker than whole keys.
    pending: HashMap<Port, Vec<u32>>,
    pending_edges: usize,
    counted: Table,
}

impl Cells {
    #[inline]
    fn push(&mut self, port: Port, src: ClassId, dst: ClassId) {
        self.pending.entry(port).or_default().push(u32::from(src) << 16 | u32::from(dst));
        self.pending_edges += 1;
    }

    fn settle(&mut self) {
        let mut ports: Vec<(&Port, &mut Vec<u32>)> = self.pending.iter_mut().collect();
        ports.sort_unstable_by_key(|(port, _)| **port);
        ports.iter_mut().for_each(|(_, pairs)| pairs.sort_unstable());
        self.counted.add(ports.iter().flat_map(|(port, pairs)| {
            let cell = |run: &[u32]| (Summary::cell(**port, run[0] >> 16, run[0] & 0xffff), run.len() as u128);
            pairs.chunk_by(|a, b| a == b).map(cell)
        }));
        self.pending.values_mut().for_each(Vec::clear);
        self.pending_edges = 0;
    }
}

/// Edges whose targets' classes are yet to be fetched.
#[derive(Default)]
struct Edges {
    sources: Vec<(Port, ClassId)>,
    targets: Vec<VertexId>,
    target_classes: Vec<ClassId>,
}

impl Edges {
    fn empty_into(&mut self, around: &HaloClasses, cells: &mut Cells) {
        around.fetch(&self.targets, &mut self.target_classes);
        for ((port, src), &dst) in self.sources.drain(..).zip(&self.target_classes) {
            cells.push(port, src, dst);
        }
        self.targets.clear();
        if cells.pending_edges > (4 * cells.counted.len()).max(1 << 21) {
            cells.settle();
        }
    }
}

/// Exchanges the vertices' classes, of which there are `count`, and counts their sizes and cells. It also gives this
/// worker's degrees, at [`Classes::max_key`].
pub(super) fn summarise(
    flow: &mut Flow,
    share: &Share,
    halo: &Halo,
    own: OwnClasses,
    count: usize,
) -> Result<(Classified, HashMap<Key, ClassDegrees>)> {
    let around = HaloClasses::exchange(flow, halo, &own)?;
    let mut sizes = vec![0u32; count];
    let mut cells = Cells::default();
    let mut degrees: HashMap<Key, ClassDegrees> = HashMap::default();
    let mut edges = Edges::default();
    own.for_each(share, |_, vertex, class| {
        sizes[usize::from(class)] += 1;
        for (port, list) in vertex.lists() {
            let degrees = degrees.entry(Classes::max_key(port, class.into())).or_default();
            let degree = list.len() as u64;
            degrees.most = degrees.most.max(degree);
            degrees.wedges += degree * (degree - 1);
            if port.is_outgoing() || port.is_loop() {
                for &target in list {
                    edges.sources.push((port, class));
                    edges.targets.push(target);
                }
            }
        }
        if edges.targets.len() > BLOCK {
            edges.empty_into(&around, &mut cells);
        }
    });
    edges.empty_into(&around, &mut cells);
    cells.settle();
    let terms = Terms::from_iter(cells.counted.iter());
    drop(cells);
    let cells = flow.reduce(terms, Reduction::Sum)?;
    Ok((Classified { own, around, sizes: flow.sums(sizes)?, cells }, degrees))
}
