//! The workers' part of an update: what one batch of changes does to the joins around it.

mod collections;
mod feed;
mod gather;
mod hubs;
mod local;
pub(crate) mod protocol;
mod suspects;
pub(crate) mod worker;
