//! What one batch changes in a catalogue. Nearly all of it is differences, so several revisions are added up first.

use std::cmp::Reverse;
use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

use crate::classes::ClassId;
use crate::degrees::{Degrees, NameHash};
use crate::differences::Differences;
use crate::histogram::Holder;
use crate::label::{Label, LabelName, Port};
use crate::properties::Parallels;
use crate::sections::Sections;
use crate::table::{Key, Table};
use crate::values::schema::Schema;
use crate::values::value::Value;
use crate::version::Fingerprint;

/// A number in a catalogue, other than a count.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub enum Entry {
    /// The vertices that have one degree at a port.
    Frequency(Port, u32),
    /// In [`Degrees::joins`].
    JoinMaximum(Key),
    /// 1 if a vertex with this degree is among a port's heaviest.
    Heavy(Port, u32, NameHash),
    /// The vertices of a class.
    ClassSize(ClassId),
    /// The edges between two classes.
    Cell(Key),
    /// The sum of d(d − 1) in a class.
    Wedges(Key),
    /// The largest degree in a class.
    ClassMaximum(Key),
    /// The largest degree in a bucket of the sketch.
    BucketMaximum(Port, u8),
    /// The rows in a bucket, of the sketch's join that has this place in their order.
    BucketCount(u32, u8),
}

/// A value that the summary of a property gains or loses.
#[derive(Debug, Clone, Serialize, Deserialize)]
#[allow(missing_docs)]
pub struct ValueChange {
    pub key: String,
    pub label: Option<Label>,
    pub value: Value,
    pub holders: Vec<Holder>,
    pub is_added: bool,
}

/// The version of the graph that a revision leads to.
#[derive(Debug, Clone, Default, Serialize, Deserialize)]
#[allow(missing_docs)]
pub struct Head {
    pub fingerprint: Fingerprint,
    pub vertices: u64,
    pub edges: u64,
    pub new_labels: Vec<LabelName>,
    /// What it adds to the catalogue's age.
    pub changes: u64,
    pub changed: Vec<Label>,
    pub parallels: Option<Parallels>,
    /// Whether some vertex is in the class of newcomers, which is made if it is not there.
    pub has_newcomers: bool,
    /// Whether the vertices' classes were not known, so that the cells fall behind and properties cannot be counted.
    pub lacks_classes: bool,
    /// Whether the graph has its first properties.
    pub begins_properties: bool,
}

/// The body of a record. The counts come last, so that a writer need not decode them.
#[derive(Debug, Clone, Default, Serialize, Deserialize)]
#[allow(missing_docs)]
pub struct Revision {
    pub head: Head,
    pub entries: Vec<(Entry, i128)>,
    pub values: Vec<ValueChange>,
    pub counts: Differences,
    /// The graph's, if it has changed. It follows the rest in the record.
    #[serde(skip)]
    pub schema: Option<Schema>,
}

impl Revision {
    /// The body of its record.
    pub fn to_bytes(&self) -> Vec<u8> {
        let bytes = match &self.schema {
            Some(schema) => postcard::to_stdvec(&(self, schema)),
            None => postcard::to_stdvec(self),
        };
        bytes.expect("statistics serialise")
    }

    pub(crate) fn from_bytes(body: &[u8], is_whole: bool) -> Option<Self> {
        if is_whole {
            let (revision, rest): (Self, _) = postcard::take_from_bytes(body).ok()?;
            let schema = (!rest.is_empty()).then(|| postcard::from_bytes(rest)).transpose().ok()?;
            return Some(Self { schema, ..revision });
        }
        let ((head, entries), _) = postcard::take_from_bytes(body).ok()?;
        Some(Self { head, entries, ..Self::default() })
    }
}

impl Head {
    /// Takes `sections` to this version, but for their differences.
    pub fn apply(&self, sections: &mut Sections) {
        sections.fingerprint = self.fingerprint;
        sections.vertices = self.vertices;
        sections.edges = self.edges;
        self.new_labels.iter().for_each(|name| _ = sections.labels.intern(name));
        sections.age.changes = sections.age.changes.saturating_add(self.changes);
        sections.age.changed.extend(&self.changed);
        sections.parallels.clone_from(&self.parallels);
        if self.begins_properties {
            sections.properties = Some(Default::default());
        }
        if let (Some(classes), Some(refinement)) = (&mut sections.classes, &mut sections.refinement) {
            if self.has_newcomers && refinement.newcomers.is_none() {
                classes.summary.sizes.push(0);
                refinement.newcomers = Some(classes.tree.cut(0));
            }
            refinement.membership.take_if(|_| self.lacks_classes);
        }
        sections.properties.take_if(|_| self.lacks_classes);
    }
}

fn adjusted<T: Copy + TryInto<i128> + TryFrom<i128>>(number: &mut T, change: i128) -> Option<()> {
    *number = (*number).try_into().ok()?.checked_add(change)?.try_into().ok()?;
    Some(())
}

fn revise_degrees(degrees: &mut Degrees, entries: &BTreeMap<Entry, i128>) {
    for (&entry, &change) in entries {
        match entry {
            Entry::Frequency(port, degree) => degrees.sequences.entry(port).or_default().adjust(degree, change as i64),
            Entry::Heavy(port, degree, name) => {
                let heavy = degrees.heavy.entry(port).or_default();
                heavy.retain(|&other| other != (degree, name));
                heavy.extend((change > 0).then_some((degree, name)));
            }
            _ => {}
        }
    }
    degrees.sequences.retain(|_, sequence| !sequence.0.is_empty());
    degrees.heavy.retain(|_, heavy| !heavy.is_empty());
    // In an order that does not depend on how many records are taken up at once.
    degrees.heavy.values_mut().for_each(|heavy| heavy.sort_unstable_by_key(|&vertex| Reverse(vertex)));
}

/// Adds the entries of one table.
fn add(table: &mut Table, entries: &BTreeMap<Entry, i128>, kind: fn(Key) -> Entry) {
    let key = |entry: &Entry| match *entry {
        Entry::JoinMaximum(key) | Entry::Cell(key) | Entry::Wedges(key) | Entry::ClassMaximum(key) => key,
        _ => Key(0),
    };
    table.add(entries.range(kind(Key(0))..=kind(Key(u64::MAX))).map(|(entry, &change)| (key(entry), change as u128)));
}

/// `None` if they name what is not there.
fn revise_entries(sections: &mut Sections, entries: &BTreeMap<Entry, i128>) -> Option<()> {
    if let Some(degrees) = &mut sections.degrees {
        revise_degrees(degrees, entries);
        add(&mut degrees.joins, entries, Entry::JoinMaximum);
    }
    if let (Some(classes), Some(refinement)) = (&mut sections.classes, &mut sections.refinement) {
        add(&mut classes.summary.cells, entries, Entry::Cell);
        add(&mut classes.max_degrees, entries, Entry::ClassMaximum);
        add(&mut refinement.wedges, entries, Entry::Wedges);
        // A class of one vertex starts without its wedges.
        refinement.wedges = refinement.wedges.merge(&Table::default(), |sum, _| (sum as i128).max(0) as u128);
    }
    let mut counts: Vec<&mut Vec<u128>> = Vec::new();
    let mut maxima = None;
    if let Some(sketch) = &mut sections.sketch {
        counts.extend(sketch.counts.values_mut());
        maxima = Some(&mut sketch.max_degrees);
    }
    for (&entry, &change) in entries {
        match entry {
            Entry::ClassSize(class) => {
                adjusted(sections.classes.as_mut()?.summary.sizes.get_mut(usize::from(class))?, change)?
            }
            Entry::BucketMaximum(port, bucket) => {
                adjusted(maxima.as_mut()?.get_mut(&port)?.get_mut(usize::from(bucket))?, change)?
            }
            Entry::BucketCount(join, bucket) => {
                adjusted(counts.get_mut(join as usize)?.get_mut(usize::from(bucket))?, change)?
            }
            _ => {}
        }
    }
    Some(())
}

/// A property that the schema has and the summaries lack stays without one, which would have only its new values.
fn revise_values(sections: &mut Sections, schema: Option<Schema>, values: Vec<ValueChange>) -> Option<()> {
    let is_known = |key: &String| sections.schema.as_ref().is_some_and(|known| known.properties.contains_key(key));
    if let (Some(summaries), Some(schema), Some(_)) = (&mut sections.properties, &schema, &sections.schema) {
        for key in schema.properties.keys().filter(|key| !is_known(key)) {
            summaries.0.entry(key.clone()).or_default();
        }
    }
    for ValueChange { key, label, value, holders, is_added } in values {
        let summaries = &mut sections.properties.as_mut()?.0;
        if summaries.contains_key(&key) || !is_known(&key) {
            let histogram = summaries.entry(key).or_default().entry(label).or_default();
            histogram.adjust(value, &holders, if is_added { 1 } else { -1 });
        }
    }
    sections.schema = schema.or(sections.schema.take());
    Some(())
}

/// Applies `revisions` in their order. The result must still be checked.
pub(crate) fn revise(sections: &mut Sections, revisions: impl Iterator<Item = Option<Revision>>) -> Option<()> {
    let mut entries: BTreeMap<Entry, i128> = BTreeMap::new();
    let mut counts = Differences::default();
    for revision in revisions {
        let revision = revision?;
        revision.head.apply(sections);
        for (entry, change) in revision.entries {
            let sum = entries.entry(entry).or_default();
            *sum = sum.checked_add(change)?;
        }
        counts.0.extend(revision.counts.0);
        revise_values(sections, revision.schema, revision.values)?;
    }
    entries.retain(|_, change| *change != 0);
    counts.add_to(&mut sections.counts);
    revise_entries(sections, &entries)
}
