//! What a dialect must tell of a table.

use super::head::Head;
use super::mapping::Plan;
use crate::source::Opening;

/// One way to write a graph as tables.
pub(super) struct Dialect {
    /// Whether a row of text is certainly this dialect's header.
    pub is_header: fn(&[String]) -> bool,
    pub recognise: fn(&Head, &Opening) -> bool,
    pub plan: fn(&Head, &Opening) -> Result<Plan, String>,
}
