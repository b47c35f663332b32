//! What a tree's words stand for in one graph and one dialect.

use std::collections::BTreeSet;
use std::sync::Arc;

use cegstat_query::{Expression, Literal, Node, Term};
use cegstat_stats::internal::literal::respelled_name;
use cegstat_stats::internal::naming::NAME;
use cegstat_stats::{Dialect, Value};

use super::constants::{Parameters, name_of};

#[derive(Debug, Clone, Default, PartialEq)]
pub(crate) struct Meaning {
    pub parameters: Parameters,
    pub dialect: Option<Dialect>,
    /// Whether the graph's vertices have a property `id`, which is then not their name.
    pub has_id_property: bool,
    /// Whether the query was made with no text, and means the name by each `{id: ...}`.
    pub are_ids_names: bool,
    /// In Oxigraph's dialect, the predicates of the literals that the graph spells otherwise.
    pub respelled: Arc<BTreeSet<String>>,
}

impl Meaning {
    /// Whether the keys of properties have no case.
    pub(crate) fn ignores_case(&self) -> bool {
        matches!(self.dialect, Some(Dialect::Ladybug | Dialect::DuckDb))
    }

    /// Whether a key of a node stands for its vertex's name.
    pub(crate) fn is_name(&self, key: &str) -> bool {
        key == NAME
            || (!self.has_id_property && (key == "id" || (self.ignores_case() && key.eq_ignore_ascii_case("id"))))
    }

    /// Whether an undirected edge from a node to itself matches a self-loop each way round.
    pub(crate) fn doubles_loops(&self) -> bool {
        self.dialect == Some(Dialect::Ladybug)
    }

    /// The name of the vertex that a term of SPARQL stands for, if it is no variable.
    pub(crate) fn name_of(&self, term: &Term) -> Option<String> {
        let name = name_of(term)?;
        let respelled = (self.dialect == Some(Dialect::Oxigraph)).then(|| respelled_name(name.as_bytes()));
        Some(respelled.flatten().unwrap_or(name))
    }

    /// The ids that the map of a node gives it.
    pub(crate) fn ids(&self, node: &Node) -> impl Iterator<Item = String> {
        node.conditions.properties.iter().filter(|(key, _)| self.is_name(key)).filter_map(|(_, value)| self.id(value))
    }

    /// All other conditions within its brackets.
    pub(crate) fn conditions_beside_ids(&self, node: &Node) -> Vec<Expression> {
        let mut conditions = node.conditions.clone();
        conditions.properties.retain(|(key, value)| !self.is_name(key) || self.id(value).is_none());
        conditions.of(node.variable).collect()
    }

    /// The id that Cypher's `{id: ...}` gives. Ids are text, so digits may start with 0.
    fn id(&self, expression: &Expression) -> Option<String> {
        match self.parameters.resolved(expression) {
            Expression::Term(Term::Literal(Literal::Number(digits))) if digits.bytes().all(|b| b.is_ascii_digit()) => {
                Some(digits.clone())
            }
            other => id_of(&self.parameters.value(other)?),
        }
    }
}

/// The id that a value is.
pub(crate) fn id_of(value: &Value) -> Option<String> {
    match value {
        Value::Text(id) => Some(id.clone()),
        Value::Int(_) | Value::Decimal(_) => Some(value.to_string()),
        Value::Float(_) => {
            Some(value.clone().coarse()).filter(|whole| matches!(whole, Value::Int(_))).map(|id| id.to_string())
        }
        _ => None,
    }
}
