//! What a variable stands for in the rows of one pattern.

use std::rc::Rc;

use cegstat_stats::Value;
pub(crate) use cegstat_stats::internal::motif::Target;

/// A column of one of a pattern's tables.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Column {
    pub table: usize,
    pub position: usize,
}

/// What a variable or an expression is in all rows of a pattern.
#[derive(Debug, Clone, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Binding {
    Of(Target),
    Field(Target, String),
    /// An IRI or a literal, which need not be in the graph.
    Name(Rc<str>),
    Value(Value),
    List(Rc<[Binding]>),
    /// One value for the whole query, which is not given.
    Parameter(String),
    /// A constant for each line of a table.
    Column(Column),
    /// A value for each row, which follows from some nodes at most.
    Unknown {
        what: String,
        nodes: Vec<usize>,
    },
}

pub(crate) const NULL: Binding = Binding::Value(Value::Null);

impl Binding {
    pub(crate) fn of_node(node: usize) -> Self {
        Self::Of(Target::Node(node))
    }

    pub(crate) fn unknown(what: &str) -> Self {
        Self::Unknown { what: what.into(), nodes: Vec::new() }
    }

    /// The node that it is.
    pub(crate) fn node(&self) -> Option<usize> {
        if let Self::Of(target) = self { target.node() } else { None }
    }

    /// Whether it is the same in all rows.
    pub(crate) fn is_constant(&self) -> bool {
        match self {
            Self::Name(_) | Self::Value(_) | Self::Parameter(_) => true,
            Self::List(elements) => elements.iter().all(Self::is_constant),
            _ => false,
        }
    }

    /// Whether it has at most `room` elements, which are then taken off that, in lists that nest at most `depth` deep.
    pub(crate) fn fits(&self, room: &mut usize, depth: usize) -> bool {
        let Self::List(elements) = self else { return true };
        let Some(left) = room.checked_sub(elements.len()).filter(|_| depth > 0) else { return false };
        *room = left;
        elements.iter().all(|element| element.fits(room, depth - 1))
    }

    /// The number of its own elements, if it is a list.
    pub(crate) fn elements(&self) -> usize {
        if let Self::List(elements) = self { elements.len() } else { 0 }
    }

    /// The same in a pattern that has `nodes`, `links` and `tables` more at its start.
    pub(super) fn shifted(&self, nodes: usize, links: usize, tables: usize) -> Self {
        match self {
            Self::Of(target) => Self::Of(target.shifted(nodes, links)),
            Self::Field(target, key) => Self::Field(target.shifted(nodes, links), key.clone()),
            Self::List(elements) if !self.is_constant() => {
                Self::List(elements.iter().map(|element| element.shifted(nodes, links, tables)).collect())
            }
            Self::Column(column) => Self::Column(Column { table: column.table + tables, ..*column }),
            Self::Unknown { what, nodes: own } => {
                Self::Unknown { what: what.clone(), nodes: own.iter().map(|node| node + nodes).collect() }
            }
            other => other.clone(),
        }
    }

    /// The same in a pattern in which all that it follows from is `node`.
    pub(crate) fn moved_to(&self, node: usize) -> Self {
        match self {
            Self::Of(Target::Node(_)) => Self::of_node(node),
            Self::Field(Target::Node(_), key) => Self::Field(Target::Node(node), key.clone()),
            _ if self.is_constant() => self.clone(),
            _ => Self::Unknown { what: self.doubt().unwrap_or("a key of a group".into()), nodes: vec![node] },
        }
    }

    /// What notes call it, if it is not known.
    pub(crate) fn doubt(&self) -> Option<String> {
        match self {
            Self::Parameter(name) => Some(format!("the parameter ${name}, which has no value")),
            Self::Unknown { what, .. } => Some(what.clone()),
            _ => None,
        }
    }

    /// About the bytes that a copy of it takes.
    pub(crate) fn bytes(&self) -> usize {
        64 + match self {
            Self::Value(Value::Text(text)) | Self::Field(_, text) | Self::Parameter(text) => text.len(),
            Self::Unknown { what, nodes } => what.len() + 8 * nodes.len(),
            _ => 0,
        }
    }
}
