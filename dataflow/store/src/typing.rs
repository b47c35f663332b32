//! What a store knows of its values: each property's types, and how its literals are spelled.

use std::collections::{BTreeMap, BTreeSet};

use cegstat_stats::internal::properties::PropertyList;
use cegstat_stats::internal::values::{Domain, Origin, Property, Schema};
use cegstat_stats::{Dialect, Label, Labels};
use serde::{Deserialize, Serialize};

use crate::properties::Owner;

/// What a store knows of one key.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
pub struct Key {
    /// By the label of the edges, or `None` for the vertices.
    pub domains: BTreeMap<Option<String>, Domain>,
    pub origin: Origin,
    /// The imported cells that were not of the type that was guessed for their column.
    pub misfits: u64,
}

impl Key {
    /// The domain of all its values.
    pub fn domain(&self) -> Domain {
        let mut whole = Domain::default();
        self.domains.values().for_each(|domain| whole.absorb(domain));
        whole
    }
}

/// Nothing is ever taken out of it, so that a change means the same before and after a fold.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
pub struct Typing {
    pub keys: BTreeMap<String, Key>,
    /// The properties that the import was told to leave out.
    pub dropped: BTreeSet<String>,
    /// In a multigraph, the labels that have lost all their edges and had no parallel ones.
    pub simple_labels: BTreeSet<String>,
    pub dialect: Option<Dialect>,
    /// These three are as in [`Schema`].
    pub is_coarse: bool,
    pub has_literals: bool,
    pub respelled: BTreeSet<String>,
}

/// The domains of the lists that have been seen, by key and by the label of their edges.
#[derive(Default, Serialize, Deserialize)]
pub struct Seen(BTreeMap<String, BTreeMap<Option<Label>, Domain>>);

impl Seen {
    #[inline]
    pub fn add(&mut self, owner: Owner, list: PropertyList) {
        for (key, value) in list.iter() {
            let domains = match self.0.get_mut(key) {
                Some(domains) => domains,
                None => self.0.entry(key.into()).or_default(),
            };
            domains.entry(owner.label()).or_default().add(&value);
        }
    }

    pub fn keys(&self) -> impl Iterator<Item = String> {
        self.0.keys().cloned()
    }
}

impl Typing {
    pub fn absorb(&mut self, seen: &Seen, labels: &Labels) {
        for (key, domains) in &seen.0 {
            let own = &mut self.keys.entry(key.clone()).or_default().domains;
            for (label, domain) in domains {
                own.entry(label.map(|label| labels.name(label).text().into())).or_default().absorb(domain);
            }
        }
    }

    /// What queries need of it.
    pub fn schema(&self) -> Schema {
        let property = |key: &Key| Property {
            domain: key.domain(),
            origin: key.origin,
            is_on_vertices: key.domains.contains_key(&None),
        };
        Schema {
            properties: self.keys.iter().map(|(name, key)| (name.clone(), property(key))).collect(),
            is_coarse: self.is_coarse,
            has_literals: self.has_literals,
            respelled: self.respelled.clone(),
        }
    }
}
