//! Calls that release the GIL, and still end at a time limit or at Ctrl-C.

use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::sync::{Arc, Mutex, PoisonError};
use std::time::{Duration, Instant};

use cegstat_estimator::{Error, Interrupt};
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;

use crate::errors::raised;

/// How often Python's handlers of signals run, which needs the GIL.
const SIGNAL_MILLIS: u64 = 50;

/// Runs Python's handlers of signals now and then, and keeps what they raise.
struct Listener {
    began: Instant,
    /// The milliseconds after which they run next. It is 0 once one has raised.
    due: AtomicU64,
    raised: Mutex<Option<PyErr>>,
}

impl Listener {
    fn has_heard(&self) -> bool {
        let (due, now) = (self.due.load(Relaxed), self.began.elapsed().as_millis() as u64);
        if due == 0 || now < due {
            return due == 0;
        }
        let raised = Python::attach(|python| python.check_signals()).err();
        self.due.store(if raised.is_some() { 0 } else { now + SIGNAL_MILLIS }, Relaxed);
        *self.raised.lock().unwrap_or_else(PoisonError::into_inner) = raised;
        self.due.load(Relaxed) == 0
    }
}

/// Does `work` without the GIL. It gets the deadline that is `time_limit` seconds away, and what hears Ctrl-C.
pub(crate) fn limited<T: Send>(
    python: Python,
    time_limit: Option<f64>,
    work: impl FnOnce(Option<Instant>, Interrupt) -> Result<T, Error> + Send,
) -> PyResult<T> {
    if time_limit.is_some_and(|seconds| seconds.is_nan() || seconds < 0.0) {
        return Err(PyValueError::new_err("time_limit is a number of seconds"));
    }
    let began = Instant::now();
    let deadline = time_limit.and_then(|seconds| began.checked_add(Duration::try_from_secs_f64(seconds).ok()?));
    let listener = Arc::new(Listener { began, due: SIGNAL_MILLIS.into(), raised: Mutex::default() });
    let shared = Arc::clone(&listener);
    let outcome = python.detach(|| work(deadline, Interrupt::new(move || shared.has_heard())));
    let signalled = listener.raised.lock().unwrap_or_else(PoisonError::into_inner).take();
    signalled.map_or_else(|| outcome.map_err(raised), Err)
}
