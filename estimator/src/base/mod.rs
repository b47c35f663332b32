//! What a caller asks for and gets, and what a call may spend.

pub(crate) mod budget;
pub(crate) mod error;
pub(crate) mod method;
pub(crate) mod options;
