//! One entry of a graph of classes.

/// The edges from one class to another at some port.
#[derive(Clone, Copy, PartialEq)]
pub(crate) struct Cell {
    pub own: u16,
    pub other: u16,
    pub edges: f32,
}
