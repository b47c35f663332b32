//! Queries, from text or piece by piece.

use cegstat_estimator::{Comparison, Dialect, Parameters, QueryBuilder, Value};
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;

use crate::errors::raised;

#[pyclass(frozen)]
pub(crate) struct Query {
    pub query: cegstat_estimator::Query,
    pub dialect: Option<Dialect>,
}

fn parse_dialect(name: Option<&str>) -> PyResult<Option<Dialect>> {
    name.map(str::parse).transpose().map_err(PyValueError::new_err)
}

#[pymethods]
impl Query {
    #[new]
    #[pyo3(signature = (text, values, dialect = None))]
    fn new(text: &str, values: Vec<(String, String)>, dialect: Option<&str>) -> PyResult<Self> {
        let dialect = parse_dialect(dialect)?;
        let mut parameters = Parameters::default();
        values.iter().for_each(|(name, value)| parameters.insert(name, value));
        Ok(Self { query: cegstat_estimator::Query::parse_as(text, &parameters, dialect).map_err(raised)?, dialect })
    }

    /// The query as its tree prints it.
    fn printed(&self) -> String {
        self.query.tree().to_string()
    }

    fn __str__(&self) -> String {
        self.query.to_string()
    }
}

/// A date or a long number comes as its text in a tuple.
#[derive(FromPyObject)]
enum Constant {
    Bool(bool),
    Int(i64),
    Float(f64),
    Text(String),
    Spelled {
        #[pyo3(item(0))]
        text: String,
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
            Constant::Spelled { text } => Value::guess(&text),
        };
        self.0.filter(node, property, comparison, value);
        Ok(())
    }

    #[pyo3(signature = (dialect = None))]
    fn build(&self, dialect: Option<&str>) -> PyResult<Query> {
        let (mut builder, dialect) = (self.0.clone(), parse_dialect(dialect)?);
        dialect.into_iter().for_each(|dialect| _ = builder.dialect(dialect));
        Ok(Query { query: builder.build().map_err(raised)?, dialect })
    }
}
