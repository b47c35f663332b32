//! The fused scan: one pass over a worker's vertices that serves all statistics which need the neighbours' degrees.
//! One pass for each would fetch every neighbour again, and that fetch is most of a build's time.

pub(crate) mod forward;
pub(crate) mod halo;
pub(crate) mod neighbour_classes;
pub(crate) mod neighbour_degrees;
pub(crate) mod pass;
pub(crate) mod passes;
pub(crate) mod plan;
pub(crate) mod squares;
pub(crate) mod survey;
