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
use crate::kernel::Layout;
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

/// Those of all classes and ports. They are entered a block at a time, so that the cache misses overlap.
#[derive(Default)]
struct Degrees {
    pending: Vec<(Key, u32)>,
    all: HashMap<Key, ClassDegrees>,
}

impl Degrees {
    #[inline(always)]
    fn add(&mut self, key: Key, degree: u32) {
        self.pending.push((key, degree));
        if self.pending.len() == BLOCK {
            self.settle();
        }
    }

    fn settle(&mut self) {
        for (key, degree) in self.pending.drain(..) {
            let (degrees, degree) = (self.all.entry(key).or_default(), u64::from(degree));
            degrees.most = degrees.most.max(degree);
            degrees.wedges += degree * (degree - 1);
        }
    }

    fn into_sorted(mut self) -> Vec<(Key, ClassDegrees)> {
        self.settle();
        let mut all = Vec::from_iter(self.all);
        all.sort_unstable_by_key(|(key, _)| *key);
        all
    }
}

/// Counts keys in sorted runs, which is kinder to the cache than a hash table with a key for most edges.
struct Cells {
    layout: Layout,
    /// By column, the two classes of each edge. They sort quicker than whole keys.
    pending: Vec<Vec<u32>>,
    pending_edges: usize,
    counted: Table,
}

impl Cells {
    fn new(layout: Layout) -> Self {
        Self { layout, pending: vec![Vec::new(); layout.columns], pending_edges: 0, counted: Table::default() }
    }

    #[inline]
    fn push(&mut self, port: Port, src: ClassId, dst: ClassId) {
        self.pending[self.layout.column(port) as usize].push(u32::from(src) << 16 | u32::from(dst));
        self.pending_edges += 1;
    }

    fn sorted(layout: Layout, pending: &mut [Vec<u32>]) -> impl Iterator<Item = (Key, u128)> {
        pending.iter_mut().for_each(|pairs| pairs.sort_unstable());
        (0..).zip(&*pending).flat_map(move |(column, pairs)| {
            let cell = move |run: &[u32]| Summary::cell(layout.port(column), run[0] >> 16, run[0] & 0xffff);
            pairs.chunk_by(|a, b| a == b).map(move |run| (cell(run), run.len() as u128))
        })
    }

    fn settle(&mut self) {
        self.counted.add(Self::sorted(self.layout, &mut self.pending));
        self.pending.iter_mut().for_each(Vec::clear);
        self.pending_edges = 0;
    }

    fn into_terms(mut self) -> Terms {
        if self.counted.is_empty() {
            return Self::sorted(self.layout, &mut self.pending).collect();
        }
        self.settle();
        self.counted.iter().collect()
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
        if cells.pending_edges > (4 * cells.counted.len()).max(1 << 22) {
            cells.settle();
        }
    }
}

/// Exchanges the vertices' classes, of which there are `count`, and counts their sizes and cells. It also gives this
/// worker's degrees, by ascending [`Classes::max_key`].
pub(super) fn summarise(
    flow: &mut Flow,
    share: &Share,
    halo: &Halo,
    layout: Layout,
    own: OwnClasses,
    count: usize,
) -> Result<(Classified, Vec<(Key, ClassDegrees)>)> {
    let around = HaloClasses::exchange(flow, halo, &own)?;
    let mut sizes = vec![0u32; count];
    let mut cells = Cells::new(layout);
    let mut degrees = Degrees::default();
    let mut edges = Edges::default();
    own.for_each(share, |_, vertex, class| {
        sizes[usize::from(class)] += 1;
        for (port, list) in vertex.lists() {
            degrees.add(Classes::max_key(port, class.into()), list.len() as u32);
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
    let cells = flow.reduce(cells.into_terms(), Reduction::Sum)?;
    Ok((Classified { own, around, sizes: flow.sums(sizes)?, cells }, degrees.into_sorted()))
}
