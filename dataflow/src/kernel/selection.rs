//! Some labels, numbered afresh in their order, so that their tables are dense among thousands of others.

use cegstat_stats::Label;
use cegstat_stats::internal::ports::Port;
use cegstat_stats::internal::sections::Chosen;
use cegstat_stats::internal::table::Key;

use super::vector::{Layout, Vector};

pub(super) struct Selection {
    /// For each of the graph's columns, its port among the chosen.
    ports: Vec<Option<Port>>,
    labels: Vec<Label>,
    whole: Layout,
    pub layout: Layout,
}

impl Selection {
    /// There is none if all labels are chosen.
    pub(super) fn new(whole: Layout, chosen: &Chosen) -> Option<Self> {
        let labels = chosen.labels()?;
        let narrow = |port: Port| Some(port.with_label(Label(labels.binary_search(&port.label()).ok()? as u32)));
        let ports = (0..whole.columns as u32).map(|column| narrow(whole.port(column))).collect();
        Some(Self { ports, whole, layout: whole.for_labels(labels.len()), labels })
    }

    #[inline]
    pub(super) fn port(&self, port: Port) -> Option<Port> {
        self.ports[self.whole.column(port) as usize]
    }

    /// Makes `part` the chosen entries of `vector`, in their order.
    #[inline]
    pub(super) fn project(&self, vector: &Vector, part: &mut Vector) {
        part.clear();
        part.add(
            vector
                .iter()
                .filter_map(|(column, value)| Some((self.ports[column as usize].filter(|_| value > 0)?, value))),
        );
    }

    /// The graph's port of a chosen one. Keys keep their order under this.
    pub(super) fn restored(&self, port: Port) -> Port {
        port.with_label(self.labels[port.label().0 as usize])
    }

    /// The same for a key of three ports.
    pub(super) fn restored_key(&self, key: Key) -> Key {
        Key::new(key.tag(), key.fields().map(|port| self.restored(Port(port)).0))
    }
}
