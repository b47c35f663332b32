//! Answers from a catalogue. Each releases the GIL, and comes with its notes.

use std::path::PathBuf;
use std::time::{Duration, Instant};

use cegstat::internal::{describe, missing};
use cegstat_estimator::{EdgeSet, Engine, Error, Method, Options, Tables};
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;

use crate::errors::raised;
use crate::query::Query;

type Noted<T> = PyResult<(T, Vec<String>)>;

fn options(method: &str, semantics: &str) -> PyResult<Options> {
    let mut options = Options::from(method.parse::<Method>().map_err(PyValueError::new_err)?);
    options.semantics = semantics.parse().map_err(PyValueError::new_err)?;
    Ok(options)
}

#[pyclass(frozen)]
pub(crate) struct Estimator(cegstat_estimator::Estimator);

impl Estimator {
    fn missing_labels(&self, query: &Query) -> Vec<String> {
        missing(&query.0, self.0.catalogue().labels()).collect()
    }
}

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

    fn answer(
        &self,
        python: Python,
        query: &Query,
        method: &str,
        semantics: &str,
        explain: bool,
    ) -> Noted<(f64, Vec<String>)> {
        let mut options = options(method, semantics)?;
        options.explain = explain;
        let answer = python.detach(|| self.0.answer(&query.0, &options)).map_err(raised)?;
        Ok(((answer.value, answer.explanation), [self.missing_labels(query), answer.notes].concat()))
    }

    fn prepare(&self, query: Bound<Query>, method: &str, semantics: &str, left_deep: bool) -> Noted<Prepared> {
        let mut options = options(method, semantics)?;
        options.left_deep = left_deep;
        let prepared = self.0.prepare(&query.get().0, &options).map_err(raised)?;
        let notes = self.missing_labels(query.get());
        Ok((Prepared { prepared, query: query.unbind(), options, noted: 0 }, notes))
    }
}

#[pyclass]
pub(crate) struct Prepared {
    prepared: cegstat_estimator::Prepared,
    query: Py<Query>,
    options: Options,
    /// How many notes have been passed on.
    noted: usize,
}

impl Prepared {
    /// Works in slices of time, between which Ctrl-C is heard. They grow, so that the longest step fits in the end.
    fn run<T: Send>(
        &mut self,
        python: Python,
        work: impl Fn(&mut cegstat_estimator::Prepared) -> Result<T, Error> + Sync,
    ) -> Noted<T> {
        let mut slice = Duration::from_millis(500);
        loop {
            let prepared = &mut self.prepared;
            prepared.set_deadline(Some(Instant::now() + slice));
            match python.detach(|| work(prepared)) {
                Err(error) if error.is_timeout() => python.check_signals()?,
                outcome => {
                    let notes = self.prepared.notes();
                    return Ok((
                        outcome.map_err(raised)?,
                        notes[std::mem::replace(&mut self.noted, notes.len())..].to_vec(),
                    ));
                }
            }
            slice = slice.mul_f64(1.3);
        }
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

    fn subplans(&mut self, python: Python) -> Noted<Vec<(u64, f64)>> {
        self.run(python, |prepared| {
            Ok(prepared.subplans()?.iter().map(|subplan| (subplan.edges.0, subplan.rows)).collect())
        })
    }

    /// The plan as the command's JSON.
    fn plan(&mut self, python: Python) -> Noted<String> {
        let (query, options) = (self.query.clone_ref(python), self.options.clone());
        self.run(python, |prepared| Ok(describe(prepared, "", &query.get().0, &options, None)?.0.to_string()))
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
