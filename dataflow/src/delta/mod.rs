//! The workers' part of an update: what one batch of changes does to the joins around it.

mod ceilings;
mod changes;
mod collections;
mod feed;
mod gather;
mod hubs;
mod parallels;
pub(crate) mod protocol;
mod suspects;
mod triangles;
pub(crate) mod worker;
