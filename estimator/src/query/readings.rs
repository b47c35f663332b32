//! Constants in a graph with id spaces.

use cegstat_stats::internal::naming::IdSpaces;

use super::conjunction::{Conjunction, Var};
use crate::base::error::{Error, Result};

const MOST_READINGS: usize = 1 << 12;

impl Conjunction {
    /// The queries whose sizes add up to this one's, where a constant may be an id of any of `spaces`. Only the names
    /// that `may_exist` are tried.
    pub(crate) fn readings(&self, spaces: &IdSpaces, may_exist: impl Fn(&str) -> bool) -> Result<Vec<Self>> {
        self.with_each(|_, id| {
            spaces.qualify(id).into_iter().chain([id.to_owned()]).filter(|name| may_exist(name)).collect()
        })
    }

    /// The same, but a node with a label that names a space is taken to be in that space.
    pub(crate) fn likely_readings(&self, spaces: &IdSpaces) -> Result<Vec<Self>> {
        self.with_each(|var, id| {
            let mut names = spaces.qualify(id);
            let labels = self
                .atoms
                .iter()
                .filter(|atom| atom.is_vertex_label() && atom.src == var)
                .flat_map(|atom| &atom.labels);
            let own: Vec<String> =
                labels.map(|label| format!("{}:{id}", label.text())).filter(|name| names.contains(name)).collect();
            names.push(id.into());
            if own.is_empty() { names } else { own }
        })
    }

    fn with_each(&self, names: impl Fn(Var, &str) -> Vec<String>) -> Result<Vec<Self>> {
        let mut readings = vec![self.clone()];
        for (at, (var, id)) in self.constants.iter().enumerate() {
            let names = names(*var, id);
            if readings.len() * names.len() > MOST_READINGS {
                return Err(Error::Limit("too many constants may be in any id space: write them as 'Space:id'".into()));
            }
            let mut named = Vec::new();
            for reading in &readings {
                for name in &names {
                    let mut reading = reading.clone();
                    reading.constants[at].1.clone_from(name);
                    named.push(reading);
                }
            }
            readings = named;
        }
        Ok(readings)
    }
}
