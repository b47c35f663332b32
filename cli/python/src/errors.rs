//! The estimator's errors as the package's exceptions.

use cegstat_estimator::Error;
use pyo3::{PyErr, import_exception};

import_exception!(cegstat.errors, CatalogueError);
import_exception!(cegstat.errors, LimitError);
import_exception!(cegstat.errors, QuerySyntaxError);
import_exception!(cegstat.errors, TimeLimitError);
import_exception!(cegstat.errors, UnsupportedError);

pub(crate) fn raised(error: Error) -> PyErr {
    let message = error.to_string();
    match error {
        Error::Syntax { .. } => QuerySyntaxError::new_err(message),
        Error::Limit(_) => LimitError::new_err(message),
        Error::Timeout => TimeLimitError::new_err(message),
        Error::Catalogue(_) | Error::NotCollected { .. } => CatalogueError::new_err(message),
        _ => UnsupportedError::new_err(message),
    }
}
