//! The catalogue that is being served, and its replacement when the file changes.

use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};
use std::sync::{Arc, PoisonError, RwLock};
use std::time::Duration;

use anyhow::Result;
use cegstat_dataflow::Sampler;
use cegstat_estimator::Estimator;

use super::metrics::Metrics;
use crate::graph::Graph;
use crate::output::Output;

const POLL: Duration = Duration::from_millis(100);

/// Tells one version of a file from the next.
type Stamp = Option<(u64, u64, i64, i64)>;

/// What one request sees.
pub(super) struct Served {
    pub estimator: Arc<Estimator>,
    pub sampler: Option<Sampler>,
}

impl Served {
    fn new(estimator: Estimator, graph: Option<&Graph>, out: &Output) -> Result<Arc<Self>> {
        let estimator = Arc::new(estimator);
        let sampler = graph.map(|graph| graph.sampler(estimator.clone(), out)).transpose()?;
        out.clear();
        Ok(Arc::new(Self { estimator, sampler }))
    }
}

pub(super) struct Current {
    graph: Option<Graph>,
    path: PathBuf,
    first: Stamp,
    /// The last good catalogue, and what is wrong with the file if it is not that one.
    state: RwLock<(Arc<Served>, Option<String>)>,
}

fn stamp(path: &Path) -> Stamp {
    path.metadata().ok().map(|file| (file.ino(), file.len(), file.ctime(), file.ctime_nsec()))
}

impl Current {
    pub(super) fn load(path: &Path, graph: Option<&Path>, out: &Output) -> Result<Self> {
        let first = stamp(path);
        let estimator = Estimator::load(path)?;
        let graph = graph.map(|graph| Graph::at(graph, estimator.dialect(), out)).transpose()?;
        let state = RwLock::new((Served::new(estimator, graph.as_ref(), out)?, None));
        Ok(Self { graph, path: path.into(), first, state })
    }

    pub(super) fn get(&self) -> (Arc<Served>, Option<String>) {
        self.state.read().unwrap_or_else(PoisonError::into_inner).clone()
    }

    pub(super) fn watch(&self, metrics: &Metrics, out: &Output) {
        let mut seen = self.first;
        loop {
            std::thread::sleep(POLL);
            let now = stamp(&self.path);
            if std::mem::replace(&mut seen, now) == now {
                continue;
            }
            // The earlier catalogue is freed after the lock is.
            let (earlier, _) = self.get();
            let loaded = earlier
                .estimator
                .reload(&self.path)
                .map_err(Into::into)
                .and_then(|estimator| Served::new(estimator, self.graph.as_ref(), out));
            metrics.reloaded(loaded.is_ok());
            let state = loaded.map_or_else(|error| (earlier.clone(), Some(error.to_string())), |served| (served, None));
            state.1.iter().for_each(|error| out.say(format_args!("note: {error}; the earlier catalogue stays in use")));
            *self.state.write().unwrap_or_else(PoisonError::into_inner) = state;
        }
    }
}
