//! Values: their types, how files and queries spell them, and what a graph's properties have of them.

pub(crate) mod decimal;
pub(crate) mod iso;
pub(crate) mod list;
pub(crate) mod literal;
pub(crate) mod moment;
pub(crate) mod schema;
pub(crate) mod set;
pub(crate) mod spelling;
pub(crate) mod value;
pub(crate) mod xsd;
