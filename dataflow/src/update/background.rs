//! Work that goes on beside a stream.

use std::thread::JoinHandle;

use cegstat_base::{Error, Result};

/// A thread that is waited for when this is dropped, so that none outlasts the writer's lock.
pub(super) struct Background<T>(Option<JoinHandle<Result<T>>>);

impl<T: Send + 'static> Background<T> {
    pub(super) fn start(work: impl FnOnce() -> Result<T> + Send + 'static) -> Result<Self> {
        let thread = std::thread::Builder::new().name("cegstat-renewal".into()).spawn(work);
        thread
            .map(|thread| Self(Some(thread)))
            .map_err(|cause| Error::Refused(format!("cannot start a thread: {cause}")))
    }

    /// The same on the processor time that nothing else wants. The threads and processes that it starts inherit that.
    pub(super) fn idly(work: impl FnOnce() -> Result<T> + Send + 'static) -> Result<Self> {
        Self::start(|| {
            // On Linux this is the thread's own. If it is refused, the stream is only slower.
            _ = rustix::process::nice(19);
            work()
        })
    }

    pub(super) fn is_finished(&self) -> bool {
        self.0.as_ref().is_none_or(JoinHandle::is_finished)
    }

    pub(super) fn wait(mut self) -> Result<T> {
        let outcome = self.0.take().and_then(|thread| thread.join().ok());
        outcome.unwrap_or_else(|| Err(Error::Refused("internal error in the background".into())))
    }
}

impl<T> Drop for Background<T> {
    fn drop(&mut self) {
        drop(self.0.take().map(JoinHandle::join));
    }
}
