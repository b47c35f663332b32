//! Queries, from text or piece by piece.

use cegstat_estimator::{Comparison, Parameters, QueryBuilder, Value};
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;

use crate::errors::raised;

#[pyclass(frozen)]
pub(crate) struct Query(pub cegstat_estimator::Query);

#[pymethods]
impl Query {
    #[new]
    fn new(text: &str, values: Vec<(String, String)>) -> PyResult<Self> {
        let mut parameters = Parameters::default();
        values.iter().for_each(|(name, value)| parameters.insert(name, value));
        cegstat_estimator::Query::parse_with(text, &parameters).map(Self).map_err(raised)
    }

    fn subquery(&self, edges: u64) -> String {
        self.0.subquery(cegstat_estimator::EdgeSet(edges)).to_string()
    }

    /// The query as its tree prints it.
    fn printed(&self) -> String {
        self.0.tree().to_string()
    }

    fn __str__(&self) -> String {
        self.0.to_string()
    }
}

/// A date comes as its ISO text in a tuple.
#[derive(FromPyObject)]
enum Constant {
    Bool(bool),
    Int(i64),
    Float(f64),
    Text(String),
    Time {
        #[pyo3(item(0))]
        iso: String,
    },
}

#[pyclass]
#[derive(Default)]
pub(crate) struct Builder(QueryBuilder);

#[pymethods]
impl Builder {
    #[new]
    fn new() -> Self {
        Self::default()
    }

    fn edge(&mut self, src: &str, label: &str, dst: &str, is_directed: bool) {
        let add = if is_directed { QueryBuilder::edge } else { QueryBuilder::undirected_edge };
        add(&mut self.0, src, label, dst);
    }

    fn label(&mut self, node: &str, label: &str) {
        self.0.label(node, label);
    }

    fn constant(&mut self, node: &str, id: &str) {
        self.0.constant(node, id);
    }

    fn filter(&mut self, node: &str, property: &str, sign: &str, constant: Constant) -> PyResult<()> {
        let comparison =
            Comparison::of_sign(sign).ok_or_else(|| PyValueError::new_err("a comparison is =, <>, <, <=, > or >="))?;
        let value = match constant {
            Constant::Bool(value) => Value::Bool(value),
            Constant::Int(number) => Value::Int(number),
            Constant::Float(number) => Value::float(number),
            Constant::Text(text) => Value::Text(text),
            Constant::Time { iso } => Value::time(&iso).unwrap_or_default(),
        };
        self.0.filter(node, property, comparison, value);
        Ok(())
    }

    fn build(&self) -> PyResult<Query> {
        self.0.build().map(Query).map_err(raised)
    }
}
