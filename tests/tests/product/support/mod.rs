//! What the end-to-end tests share: a brute-force [`Graph`], and a [`Scratch`] folder in which the
//! real binary runs.

mod oracle;
mod scratch;
mod shapes;

pub use oracle::{Graph, Random, join_of, random_join, seeded};
pub use scratch::{Running, Scratch, binary, eventually};
pub use shapes::Shape;
