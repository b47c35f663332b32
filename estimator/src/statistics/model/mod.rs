//! A graph of classes, indexed for passing vectors over it.

mod bundles;
mod cache;
mod cell;
mod rows;
mod side;
mod stored;
pub(crate) mod vectors;

use std::sync::{Arc, OnceLock};

use cegstat_stats::internal::classes::{ClassId, Classes, Refinement, Summary};
use cegstat_stats::internal::ports::Port;
use cegstat_stats::internal::properties::Parallels;
use foldhash::HashMap;

use self::bundles::Bundles;
use self::cache::Cache;
pub(crate) use self::cell::Cell;
pub(crate) use self::side::Side;
use self::stored::{Stored, Tables};
pub(crate) use self::vectors::{dot, multiply};

#[derive(Default)]
struct Slot {
    stored: OnceLock<Stored>,
    side: OnceLock<Arc<Side>>,
}

/// How the vertices that some hops lead to are modelled.
pub(crate) enum Reach {
    /// The powers of the hop, each further one times this.
    Powers(f64),
    /// One hop, and a giant component: each class's shares that lead into it and that it leads to.
    Giant { sources: Vec<f64>, targets: Vec<f64> },
}

pub(crate) struct Model {
    pub sizes: Vec<f64>,
    reciprocals: Vec<f64>,
    pub bundles: Bundles,
    /// The lifts of triangles, by the ports of their sides.
    pub triangles: Cache<Vec<Vec<Port>>, f64>,
    pub reaches: Cache<Vec<Port>, Arc<Reach>>,
    /// The share of each class that has an edge at some ports.
    pub holders: Cache<Vec<Port>, Arc<[f64]>>,
    pub parallels: Parallels,
    tables: Tables,
    slots: HashMap<Port, Slot>,
    empty: Slot,
    sums: Cache<Vec<Port>, Arc<Side>>,
    has_wedges: bool,
}

impl Model {
    pub(crate) fn new(summary: &Summary, classes: Option<&Classes>, refinement: Option<&Refinement>) -> Self {
        let tables = Tables {
            cells: summary.cells.clone(),
            max_degrees: classes.map(|classes| classes.max_degrees.clone()).unwrap_or_default(),
            wedges: refinement.map(|refinement| refinement.wedges.clone()).unwrap_or_default(),
        };
        let slots = tables.ports().into_iter().map(|port| (port, Slot::default())).collect();
        let sizes: Vec<f64> = summary.sizes.iter().map(|&size| size.max(1).into()).collect();
        Self {
            reciprocals: sizes.iter().map(|size| size.recip()).collect(),
            bundles: refinement.map(|refinement| Bundles::new(refinement, &sizes)).unwrap_or_default(),
            sizes,
            triangles: Cache::default(),
            reaches: Cache::default(),
            holders: Cache::default(),
            parallels: Parallels::default(),
            tables,
            slots,
            empty: Slot::default(),
            sums: Cache::default(),
            has_wedges: refinement.is_some(),
        }
    }

    /// Makes the sides that a first estimate would wait for. Those that are as in an `earlier` model are shared with it.
    pub(crate) fn prepare(&self, earlier: Option<&Self>) {
        let earlier = earlier.filter(|earlier| earlier.sizes == self.sizes);
        for (&port, slot) in &self.slots {
            let is_same = |earlier: &&Self| {
                [port, Port::looped(port.label())].iter().all(|&port| earlier.stored(port) == self.stored(port))
            };
            if let Some(side) = earlier.filter(is_same).and_then(|earlier| earlier.slot(port).side.get()) {
                slot.side.get_or_init(|| side.clone());
            } else {
                self.side(port);
            }
        }
    }

    /// A number that the edges of `label` between two vertices do not exceed.
    pub(crate) fn most_parallel(&self, label: cegstat_stats::Label) -> f64 {
        self.parallels.0.get(&label).map_or(1.0, |&most| most.into())
    }

    fn slot(&self, port: Port) -> &Slot {
        self.slots.get(&port).unwrap_or(&self.empty)
    }

    fn stored(&self, port: Port) -> &Stored {
        self.slot(port)
            .stored
            .get_or_init(|| if self.slots.contains_key(&port) { self.tables.at(port) } else { Stored::default() })
    }

    fn make(&self, ports: &[Port]) -> Arc<Side> {
        let stored: Vec<&Stored> = ports.iter().map(|&port| self.stored(port)).collect();
        let loops: Vec<&Stored> = ports.iter().map(|port| self.stored(Port::looped(port.label()))).collect();
        Arc::new(Side::new(&stored, &loops, &self.sizes, self.has_wedges))
    }

    pub(crate) fn side(&self, port: Port) -> &Arc<Side> {
        let ports = if self.slots.contains_key(&port) { &[port][..] } else { &[] };
        self.slot(port).side.get_or_init(|| self.make(ports))
    }

    /// The cells of a port. Unlike its [`Side`], they take no room for the classes that have no edge there.
    pub(crate) fn cells(&self, port: Port) -> &[Cell] {
        &self.stored(port).cells
    }

    /// The vertices of each class that have a vertex label.
    pub(crate) fn labelled(&self, label: cegstat_stats::Label) -> Vec<f64> {
        let mut vertices = vec![0.0; self.sizes.len()];
        for cell in self.cells(Port::looped(label)) {
            vertices[usize::from(cell.own)] += f64::from(cell.edges);
        }
        vertices
    }

    /// The sum of several ports, which then costs a query no more than one.
    pub(crate) fn sum(&self, ports: &[Port]) -> Arc<Side> {
        if let [port] = ports {
            return self.side(*port).clone();
        }
        self.sums.get(ports, || {
            let side = self.make(ports);
            (side.clone(), side.bytes())
        })
    }

    /// For a vertex of each `wanted` class, the expected sum of `weights` over its neighbours.
    pub(crate) fn send(&self, side: &Side, wanted: Option<&[ClassId]>, weights: &[f64]) -> Vec<f64> {
        let mut sums = side.fold(wanted, weights, 0.0, |sum, edges, weight| sum + edges * weight);
        multiply(&mut sums, &self.reciprocals);
        sums
    }
}
