//! Answers from a catalogue. Each releases the GIL, and comes with its notes.

use std::path::PathBuf;

use cegstat::internal::{describe, missing};
use cegstat_estimator::{Dialect, EdgeSet, Engine, Error, Method, Options, Tables};
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;

use crate::errors::raised;
use crate::limits::limited;
use crate::query::Query;

type Noted<T> = PyResult<(T, Vec<String>)>;

fn options(query: &Query, method: &str, semantics: Option<&str>) -> PyResult<Options> {
    let mut options = Options::from(method.parse::<Method>().map_err(PyValueError::new_err)?);
    let semantics = semantics.map(str::parse).transpose().map_err(PyValueError::new_err)?;
    options.semantics = semantics.or(query.dialect.map(Dialect::semantics)).unwrap_or_default();
    Ok(options)
}

#[pyclass(frozen)]
pub(crate) struct Estimator(cegstat_estimator::Estimator);

#[pymethods]
impl Estimator {
    #[new]
    fn new(python: Python, path: PathBuf) -> PyResult<Self> {
        python.detach(|| cegstat_estimator::Estimator::load(path)).map(Self).map_err(raised)
    }

    /// The numbers of edges and vertices.
    fn size(&self) -> (u64, u64) {
        let sections = self.0.catalogue().sections();
        (sections.edges, sections.vertices)
    }

    fn dialect(&self) -> Option<String> {
        self.0.dialect().map(|dialect| dialect.to_string())
    }

    /// The query as text that means the same in this catalogue's graph.
    fn text(&self, query: &Query) -> PyResult<String> {
        Ok(self.0.interpret(&query.query).map_err(raised)?.to_string())
    }

    fn answer(
        &self,
        python: Python,
        query: &Query,
        method: &str,
        semantics: Option<&str>,
        explain: bool,
        time_limit: Option<f64>,
    ) -> Noted<(f64, Vec<String>)> {
        let mut options = options(query, method, semantics)?;
        options.explain = explain;
        let query = self.0.interpret(&query.query).map_err(raised)?;
        let answer = limited(python, time_limit, |deadline, interrupt| {
            options.deadline = deadline;
            options.interrupt = Some(interrupt);
            self.0.answer(&query, &options)
        })?;
        let notes = missing(&query, self.0.catalogue().labels()).chain(answer.notes).collect();
        Ok(((answer.value, answer.explanation), notes))
    }

    fn prepare(
        &self,
        query: &Query,
        method: &str,
        semantics: Option<&str>,
        left_deep: bool,
        time_limit: Option<f64>,
    ) -> Noted<Prepared> {
        let mut options = options(query, method, semantics)?;
        options.left_deep = left_deep;
        let prepared = self.0.prepare(&query.query, &options).map_err(raised)?;
        let notes = missing(prepared.query(), self.0.catalogue().labels()).collect();
        Ok((Prepared { prepared, options, time_limit, noted: 0 }, notes))
    }
}

#[pyclass]
pub(crate) struct Prepared {
    prepared: cegstat_estimator::Prepared,
    options: Options,
    /// The seconds that each call may take.
    time_limit: Option<f64>,
    /// How many notes have been passed on.
    noted: usize,
}

impl Prepared {
    fn run<T: Send>(
        &mut self,
        python: Python,
        work: impl FnOnce(&mut cegstat_estimator::Prepared) -> Result<T, Error> + Send,
    ) -> Noted<T> {
        let value = limited(python, self.time_limit, |deadline, interrupt| {
            self.prepared.set_deadline(deadline);
            self.prepared.set_interrupt(Some(interrupt));
            work(&mut self.prepared)
        })?;
        let notes = self.prepared.notes();
        Ok((value, notes[std::mem::replace(&mut self.noted, notes.len())..].to_vec()))
    }
}

#[pymethods]
impl Prepared {
    fn rows(&mut self, python: Python, edges: u64) -> Noted<f64> {
        self.run(python, |prepared| prepared.rows(EdgeSet(edges)))
    }

    fn bound(&mut self, python: Python, edges: u64) -> Noted<f64> {
        self.run(python, |prepared| prepared.bound(EdgeSet(edges)))
    }

    fn subquery(&self, edges: u64) -> String {
        self.prepared.query().subquery(EdgeSet(edges)).to_string()
    }

    fn subplans(&mut self, python: Python) -> Noted<Vec<(u64, f64)>> {
        self.run(python, |prepared| {
            Ok(prepared.subplans()?.iter().map(|subplan| (subplan.edges.0, subplan.rows)).collect())
        })
    }

    /// The plan as the command's JSON.
    fn plan(&mut self, python: Python) -> Noted<String> {
        let options = self.options.clone();
        self.run(python, |prepared| Ok(describe(prepared, "", &options, None)?.0.to_string()))
    }

    fn rewrite(&mut self, python: Python, engine: &str, tables: [Option<String>; 3]) -> Noted<String> {
        let mut engine = engine.parse().map_err(PyValueError::new_err)?;
        if let Engine::DuckDb(own) = &mut engine {
            let [edges, labels, vertices] = tables.each_ref().map(Option::as_deref);
            **own = Tables::new(edges, labels, vertices).map_err(|error| PyValueError::new_err(error.to_string()))?;
        }
        self.run(python, |prepared| Ok(prepared.rewrite(&engine)?.text))
    }
}
