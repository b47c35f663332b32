//! What the catalogue has of one port, which is taken from its tables when a query first needs it.

use cegstat_stats::internal::classes::ClassId;
use cegstat_stats::internal::ports::Port;
use cegstat_stats::internal::table::{Key, Table};

use super::cell::Cell;

#[derive(Default, PartialEq)]
pub(super) struct Stored {
    pub cells: Vec<Cell>,
    pub max_degrees: Vec<(ClassId, u32)>,
    /// The sums of d(d − 1).
    pub wedges: Vec<(ClassId, f64)>,
}

pub(super) struct Tables {
    pub cells: Table,
    pub max_degrees: Table,
    pub wedges: Table,
}

/// The float that is not below a count, so that bounds hold.
pub(super) fn rounded_up(edges: f64) -> f32 {
    if f64::from(edges as f32) < edges { (edges as f32).next_up() } else { edges as f32 }
}

impl Tables {
    /// The ports that have a cell. Some come twice.
    pub(super) fn ports(&self) -> Vec<Port> {
        let first_from =
            |port: u32| Some(Port(self.cells.starting_at(Key::new(0, [port, 0, 0])).next()?.0.fields()[0]));
        let ports = std::iter::successors(first_from(0), |port| first_from(port.0 + 1).filter(|next| next > port));
        ports.flat_map(|port| [port, port.reverse()]).collect()
    }

    /// Cells are kept at the outgoing port alone.
    pub(super) fn at(&self, port: Port) -> Stored {
        let is_turned = !port.is_outgoing() && !port.is_loop();
        let cell = |(key, edges): (Key, u128)| {
            let [_, src, dst] = key.fields().map(|class| class as ClassId);
            let (own, other) = if is_turned { (dst, src) } else { (src, dst) };
            Cell { own, other, edges: rounded_up(f64::from(edges as u32)) }
        };
        let class = |key: Key| key.fields()[2] as ClassId;
        Stored {
            cells: self.cells.under(0, if is_turned { port.reverse().0 } else { port.0 }).map(cell).collect(),
            max_degrees: self
                .max_degrees
                .under(0, port.0)
                .map(|(key, most)| (class(key), most.min(u32::MAX.into()) as u32))
                .collect(),
            wedges: self.wedges.under(0, port.0).map(|(key, sum)| (class(key), sum as u64 as f64)).collect(),
        }
    }
}
