//! A motif fitted to the vertex classes: its labels, filters and constants as masks over them.

pub(crate) mod constants;
pub(crate) mod filters;
pub(crate) mod fitted;
pub(crate) mod guide;
