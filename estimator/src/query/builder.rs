//! Queries that are made without text.

use cegstat_query::{
    Atom, Comparison, Direction, Edge, Expression, Literal, Node, Operator, Path, Step, Term, Tree, Variable,
};
use cegstat_stats::{Dialect, Value};

use super::constants::spelled;
use super::meaning::Meaning;
use super::whole::Query;
use crate::base::error::{Error, Result};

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
    tree: Tree,
    atoms: Vec<Atom>,
    conditions: Vec<Expression>,
    dialect: Option<Dialect>,
}

impl Query {
    /// Starts a query.
    pub fn builder() -> QueryBuilder {
        QueryBuilder::default()
    }
}

impl QueryBuilder {
    fn variable(&mut self, name: &str) -> Variable {
        let known = self.tree.names.iter().position(|known| known.as_deref() == Some(name));
        known.map_or_else(|| self.tree.declare(Some(name.into())), Variable)
    }

    fn node(&mut self, name: &str, describe: impl FnOnce(&mut Node)) -> &mut Self {
        let mut node = Node::bare(self.variable(name));
        describe(&mut node);
        self.atoms.push(Atom::Node(node));
        self
    }

    fn link(&mut self, src: &str, label: &str, dst: &str, direction: Direction) -> &mut Self {
        let [source, target] = [src, dst].map(|name| Term::Variable(self.variable(name)));
        let edge = Edge { direction, ..Edge::new(source, Path::Label(label.into()), target) };
        self.node(src, |_| ()).atoms.push(Atom::Edge(edge));
        self.node(dst, |_| ())
    }

    /// Adds an edge from `src` to `dst`.
    pub fn edge(&mut self, src: &str, label: &str, dst: &str) -> &mut Self {
        self.link(src, label, dst, Direction::Forward)
    }

    /// Adds an edge that may go either way.
    pub fn undirected_edge(&mut self, a: &str, label: &str, b: &str) -> &mut Self {
        self.link(a, label, b, Direction::Either)
    }

    /// Gives a node a vertex label.
    pub fn label(&mut self, node: &str, label: &str) -> &mut Self {
        self.node(node, |node| node.labels.push(vec![label.into()]))
    }

    /// Fixes a node to the vertex `id`.
    pub fn constant(&mut self, node: &str, id: &str) -> &mut Self {
        self.node(node, |node| node.conditions.properties.push(("id".into(), Literal::Text(id.into()).into())))
    }

    /// Keeps the rows in which a node's property stands in `comparison` to `value`.
    pub fn filter(&mut self, node: &str, property: &str, comparison: Comparison, value: Value) -> &mut Self {
        let property = Expression::Property(Box::new(self.variable(node).into()), property.into());
        self.conditions.push(property.compared(comparison, spelled(&value)));
        self
    }

    /// Gives the query an engine's meaning.
    pub fn dialect(&mut self, dialect: Dialect) -> &mut Self {
        self.dialect = Some(dialect);
        self
    }

    /// The query so far.
    pub fn build(&self) -> Result<Query> {
        if self.tree.names.is_empty() {
            return Err(Error::Refused("the query is empty".into()));
        }
        let is_mentioned =
            |variable| self.atoms.iter().any(|atom| matches!(atom, Atom::Node(node) if node.variable == variable));
        let only_filtered = (0..self.tree.names.len()).map(Variable).filter(|&variable| !is_mentioned(variable));
        let atoms = self.atoms.iter().cloned().chain(only_filtered.map(Node::bare).map(Atom::Node)).collect();
        let mut steps: Vec<Step> = vec![Operator::Match(atoms).into()];
        if !self.conditions.is_empty() {
            steps.push(Operator::Filter(Expression::joined(self.conditions.clone(), Expression::And)).into());
        }
        Query::of_tree(
            Tree { steps, ..self.tree.clone() }.numbered(),
            Meaning { are_ids_names: true, dialect: self.dialect, ..Meaning::default() },
        )
    }
}
