//! Plans as trees.

use cegstat_stats::EdgeSet;

use crate::query::Query;

/// A connected subquery and its size.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Subplan {
    /// Its edges, for [`Query::subquery`](crate::Query::subquery).
    pub edges: EdgeSet,
    /// Its number of rows.
    pub rows: f64,
}

/// What a plan makes of the rows of its two inputs.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum Combination {
    /// The pairs that agree.
    Join,
    /// The same, and the rows of the first that agree with none.
    Optional,
    /// The rows of the first that pass a condition on whether the second has a match.
    Exists,
    /// The rows of both.
    Union,
}

impl Combination {
    /// Its name in lower case.
    pub fn name(self) -> &'static str {
        match self {
            Self::Join => "join",
            Self::Optional => "optional",
            Self::Exists => "exists",
            Self::Union => "union",
        }
    }
}

/// A tree of joins.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Plan {
    /// The query's edges that it joins.
    pub edges: EdgeSet,
    /// Its number of rows.
    pub rows: f64,
    /// The sum of the rows of its joins, its own included.
    pub cost: f64,
    /// What it joins. A scan has none: that of an edge, or with no `edges` that of a path, a label or a table. In a bushy join the larger is first, and in a left-deep one the second is a scan.
    pub inputs: Option<Box<[Plan; 2]>>,
    /// How it joins them.
    pub combination: Combination,
    /// Whether some orders were not tried, so that a cheaper plan may exist.
    pub is_heuristic: bool,
    /// What a scan reads, if that is no edge.
    pub(super) other_scan: Option<Box<str>>,
}

impl Plan {
    pub(super) fn scan(edges: EdgeSet, rows: f64) -> Self {
        Self {
            edges,
            rows,
            cost: 0.0,
            inputs: None,
            combination: Combination::Join,
            is_heuristic: false,
            other_scan: None,
        }
    }

    pub(super) fn combined(self, combination: Combination, other: Self, rows: f64) -> Self {
        Self {
            edges: self.edges | other.edges,
            rows,
            cost: rows + self.cost + other.cost,
            is_heuristic: self.is_heuristic || other.is_heuristic,
            inputs: Some(Box::new([self, other])),
            combination,
            other_scan: None,
        }
    }

    /// A left-deep plan starts with the smaller of its first two scans.
    pub(super) fn joined(self, other: Self, rows: f64, is_left_deep: bool) -> Self {
        let is_first = match is_left_deep {
            true => other.inputs.is_none() && (self.inputs.is_some() || self.rows <= other.rows),
            false => self.rows >= other.rows,
        };
        let (first, second) = if is_first { (self, other) } else { (other, self) };
        first.combined(Combination::Join, second, rows)
    }

    /// The product with a plan that shares no variable.
    pub(super) fn crossed(self, mut other: Self, is_left_deep: bool) -> Self {
        let rows = self.rows * other.rows;
        match other.inputs.take_if(|_| is_left_deep).map(|inputs| *inputs) {
            Some([before, last]) => self.crossed(before, true).joined(last, rows, true),
            None => self.joined(other, rows, is_left_deep),
        }
    }

    /// What a plan that has no inputs reads, as a query.
    pub fn scanned(&self, query: &Query) -> String {
        self.other_scan.as_deref().map_or_else(|| query.subquery(self.edges).to_string(), String::from)
    }

    /// The edges from left to right.
    pub(crate) fn scans(&self) -> Vec<usize> {
        self.inputs
            .as_deref()
            .map_or_else(|| self.edges.iter().collect(), |inputs| inputs.iter().flat_map(Self::scans).collect())
    }
}
