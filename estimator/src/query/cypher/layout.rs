//! Where the parts of a query stand in its text, for rewriting it.

use std::ops::Range;

use crate::query::pattern::Var;

/// The place of a node's or an edge's name.
pub(crate) struct Element {
    pub offset: usize,
    pub name: Option<String>,
    /// Whether the text there is `--`, with no square brackets to put a name in.
    pub is_bare: bool,
}

pub(crate) struct Link {
    pub element: Element,
    pub ends: [Var; 2],
}

/// A `MATCH` or an `OPTIONAL MATCH`.
pub(crate) struct Clause {
    /// Up to the next clause.
    pub whole: Range<usize>,
    pub patterns: Range<usize>,
    /// What follows `WHERE`.
    pub condition: Option<Range<usize>>,
    /// Whether it has only nodes and single edges, and no hint or `EXISTS`.
    pub is_simple: bool,
    pub is_optional: bool,
}

#[derive(Default)]
pub(crate) struct Layout {
    /// Where the first clause starts.
    pub start: usize,
    pub clauses: Vec<Clause>,
    /// Each mention of a node.
    pub nodes: Vec<(Var, Element)>,
    /// The single edges, in the order written.
    pub links: Vec<Link>,
    pub has_return: bool,
    /// Whether some clause passes on all variables with `*`.
    pub has_star: bool,
}
