//! The native part of the Python package: the estimator, and the command.
//!
//! `cegstat/_native.pyi` has its types. What takes long on a graph runs as the command, in a process of its own.

mod errors;
mod estimator;
mod limits;
mod query;

use std::ffi::OsString;
use std::path::PathBuf;

use pyo3::prelude::*;

#[global_allocator]
static ALLOCATOR: cegstat::internal::Allocator = cegstat::internal::Allocator;

#[pyfunction]
fn main(python: Python, arguments: Vec<OsString>, program: Option<PathBuf>) -> u8 {
    python.detach(|| cegstat::main(arguments, program))
}

#[pymodule]
fn _native(module: &Bound<PyModule>) -> PyResult<()> {
    module.add("VERSION", env!("CARGO_PKG_VERSION"))?;
    module.add_function(wrap_pyfunction!(main, module)?)?;
    module.add_class::<estimator::Estimator>()?;
    module.add_class::<estimator::Prepared>()?;
    module.add_class::<query::Builder>()?;
    module.add_class::<query::Query>()
}
