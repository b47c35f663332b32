//! Queries that are made without text.

use cegstat_stats::{LabelName, Value};

use super::algebra::{Algebra, Comparison, Edge, Expr, Kind, Language, Pattern};
use super::pattern::{Atom, Query, Var};
use crate::error::{Error, Result};

/// A pattern with filters, piece by piece. Nodes are known by their names, and edges are numbered from 0 as they come.
///
/// ```
/// use cegstat_estimator::{Comparison, Query, Value};
///
/// let query = Query::builder().edge("a", "knows", "b").filter("b", "age", Comparison::Less, Value::Int(30)).build()?;
/// assert_eq!(query.to_string(), "(a)-[:knows]->(b) WHERE b.age < 30");
/// # Ok::<(), cegstat_estimator::Error>(())
/// ```
#[derive(Debug, Clone, Default)]
pub struct QueryBuilder {
    names: Vec<Option<String>>,
    pattern: Pattern,
    conditions: Vec<Expr>,
}

impl Query {
    /// Starts a query.
    pub fn builder() -> QueryBuilder {
        QueryBuilder::default()
    }
}

impl QueryBuilder {
    fn node(&mut self, name: &str) -> Var {
        self.names.iter().position(|known| known.as_deref() == Some(name)).unwrap_or_else(|| {
            self.pattern.nodes.push(self.names.len());
            self.names.push(Some(name.into()));
            self.names.len() - 1
        })
    }

    fn link(&mut self, src: &str, label: &str, dst: &str, directed: bool) -> &mut Self {
        let labels = vec![LabelName::Edge(label.into())];
        let atom = Atom { src: self.node(src), dst: self.node(dst), labels, directed, clause: 0 };
        self.pattern.edges.push(Edge::from(atom));
        self
    }

    /// Adds an edge from `src` to `dst`.
    pub fn edge(&mut self, src: &str, label: &str, dst: &str) -> &mut Self {
        self.link(src, label, dst, true)
    }

    /// Adds an edge that may go either way.
    pub fn undirected_edge(&mut self, a: &str, label: &str, b: &str) -> &mut Self {
        self.link(a, label, b, false)
    }

    /// Gives a node a vertex label.
    pub fn label(&mut self, node: &str, label: &str) -> &mut Self {
        let var = self.node(node);
        self.pattern.kinds.push(Atom {
            src: var,
            dst: var,
            labels: vec![LabelName::Vertex(label.into())],
            directed: true,
            clause: 0,
        });
        self
    }

    /// Fixes a node to the vertex `id`.
    pub fn constant(&mut self, node: &str, id: &str) -> &mut Self {
        let var = self.node(node);
        self.pattern.constants.push((var, id.into()));
        self
    }

    /// Keeps the rows in which a node's property stands in `comparison` to `value`.
    pub fn filter(&mut self, node: &str, property: &str, comparison: Comparison, value: Value) -> &mut Self {
        let var = self.node(node);
        self.conditions.push(Expr::Property(var, property.into()).compare(comparison, Expr::Value(value)));
        self
    }

    /// The query so far.
    pub fn build(&self) -> Result<Query> {
        if self.names.is_empty() {
            return Err(Error::Refused("the query is empty".into()));
        }
        let kinds =
            [Kind::Match(self.pattern.clone())].into_iter().chain(self.conditions.iter().cloned().map(Kind::Filter));
        Query::of_algebra(Algebra::new(
            kinds.map(|kind| kind.with_words("")).collect(),
            self.names.clone(),
            Language::Cypher,
        ))
    }
}
