//! A graph of classes, indexed for passing vectors over it.

mod bundles;
mod cache;
mod cell;
mod rows;
mod side;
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
use self::side::{Stored, rounded_up};
pub(crate) use self::vectors::{dot, multiply};

#[derive(Default)]
struct Slot {
    stored: Stored,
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
    slots: HashMap<Port, Slot>,
    empty: Slot,
    sums: Cache<Vec<Port>, Arc<Side>>,
    has_wedges: bool,
}

/// With up to this many ports, all sides are made at once rather than at their first use.
const EAGER_PORTS: usize = 1024;

impl Model {
    pub(crate) fn new(summary: &Summary, classes: Option<&Classes>, refinement: Option<&Refinement>) -> Self {
        let mut slots: HashMap<Port, Slot> = HashMap::default();
        for (key, edges) in summary.cells.iter() {
            let [port, src, dst] = key.fields();
            let cell = Cell { own: src as ClassId, other: dst as ClassId, edges: rounded_up(f64::from(edges as u32)) };
            slots.entry(Port(port)).or_default().stored.cells.push(cell);
            if !Port(port).is_loop() {
                slots.entry(Port(port).reverse()).or_default().stored.cells.push(Cell {
                    own: cell.other,
                    other: cell.own,
                    ..cell
                });
            }
        }
        for (key, most) in classes.iter().flat_map(|classes| classes.max_degrees.iter()) {
            let [port, _, class] = key.fields();
            slots
                .entry(Port(port))
                .or_default()
                .stored
                .max_degrees
                .push((class as ClassId, most.min(u32::MAX.into()) as u32));
        }
        for (key, sum) in refinement.iter().flat_map(|refinement| refinement.wedges.iter()) {
            let [port, _, class] = key.fields();
            slots.entry(Port(port)).or_default().stored.wedges.push((class as ClassId, sum as u64 as f64));
        }
        let sizes: Vec<f64> = summary.sizes.iter().map(|&size| size.max(1).into()).collect();
        Self {
            reciprocals: sizes.iter().map(|size| size.recip()).collect(),
            bundles: refinement.map(|refinement| Bundles::new(refinement, &sizes)).unwrap_or_default(),
            sizes,
            triangles: Cache::default(),
            reaches: Cache::default(),
            holders: Cache::default(),
            parallels: Parallels::default(),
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
                [port, Port::looped(port.label())]
                    .iter()
                    .all(|&port| earlier.slot(port).stored == self.slot(port).stored)
            };
            if let Some(side) = earlier.filter(is_same).and_then(|earlier| earlier.slot(port).side.get()) {
                slot.side.get_or_init(|| side.clone());
            } else if self.slots.len() <= EAGER_PORTS {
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

    fn make(&self, ports: &[Port]) -> Arc<Side> {
        let stored: Vec<&Stored> = ports.iter().map(|&port| &self.slot(port).stored).collect();
        let loops: Vec<&Stored> = ports.iter().map(|port| &self.slot(Port::looped(port.label())).stored).collect();
        Arc::new(Side::new(&stored, &loops, &self.sizes, self.has_wedges))
    }

    pub(crate) fn side(&self, port: Port) -> &Arc<Side> {
        let ports = if self.slots.contains_key(&port) { &[port][..] } else { &[] };
        self.slot(port).side.get_or_init(|| self.make(ports))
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
