//! The lists of properties of the edges that have one label between two vertices, and which of them a deletion names.

use std::collections::{BTreeMap, BTreeSet};
use std::rc::Rc;

use cegstat_read::Record;
use cegstat_stats::Value;
use cegstat_stats::internal::properties::PropertyList;
use cegstat_stats::internal::values::{Moment, Temporal, Type};
use cegstat_store::typing::Typing;
use foldhash::HashMap;

use super::conform::types;

pub(super) type List = Rc<[u8]>;

/// Up to this many different lists are searched one by one.
const FEW: usize = 8;

/// A time as its instant alone, so that a deletion need not spell it as the insertion did.
fn loosened(value: Value) -> Value {
    match value.moment().filter(|moment| moment.is_on_calendar()) {
        Some(moment) => Value::Moment(Moment::at(Temporal::DateTime, true, moment.total_nanos())),
        None => value,
    }
}

/// Each property that a deletion names, with the [`loosened`] values that it may mean.
fn named<'a>(typing: &Typing, record: Record<'a>) -> Vec<(&'a str, Vec<Value>)> {
    let meanings = |(key, value): (&'a str, Value)| {
        let types = types(typing, key, record);
        let text = match record.spellings.get(key) {
            Value::Text(text) => Some(text),
            _ => (!types.contains(&value.kind())).then(|| value.to_string()),
        };
        let mut values =
            Vec::from_iter(types.contains(&Type::Instant).then(|| Type::Instant.convert(&value)).flatten());
        values.extend(text.iter().flat_map(|text| types.iter().flat_map(|kind| kind.read(text))));
        (key, [value].into_iter().chain(values).map(loosened).collect())
    };
    record.properties.iter().map(meanings).collect()
}

/// A multiset of lists, of which the empty one stands for an edge without properties.
#[derive(Default)]
pub(super) struct Bundle {
    copies: BTreeMap<List, usize>,
    /// The lists by each of their properties, once a deletion has had to search among many.
    index: Option<HashMap<(String, Value), BTreeSet<List>>>,
}

impl Bundle {
    pub(super) fn is_empty(&self) -> bool {
        self.copies.is_empty()
    }

    /// The different lists in their order, each with how many edges have it.
    pub(super) fn lists(&self) -> impl Iterator<Item = (&List, usize)> {
        self.copies.iter().map(|(list, &copies)| (list, copies))
    }

    fn enter(index: &mut HashMap<(String, Value), BTreeSet<List>>, list: &List, is_there: bool) {
        for (key, value) in PropertyList(list).iter() {
            let lists = index.entry((key.into(), loosened(value))).or_default();
            if is_there {
                lists.insert(list.clone())
            } else {
                lists.remove(list)
            };
        }
    }

    pub(super) fn add(&mut self, list: List, copies: usize) {
        if copies > 0 {
            self.index.iter_mut().for_each(|index| Self::enter(index, &list, true));
            *self.copies.entry(list).or_default() += copies;
        }
    }

    /// Gives all edges the properties of `changes`.
    pub(super) fn set(&mut self, changes: PropertyList) {
        for (list, copies) in std::mem::take(self).copies {
            self.add(PropertyList(&list).updated(changes).into(), copies);
        }
    }

    /// The list that has just the properties of `record`, or else the first that has them among others.
    fn find(&mut self, typing: &Typing, record: Record) -> Option<List> {
        if let Some((list, _)) = self.copies.get_key_value(record.properties.0) {
            return Some(list.clone());
        }
        let named = named(typing, record);
        let has_all =
            |list: &&List| named.iter().all(|(key, values)| values.contains(&loosened(PropertyList(list).get(key))));
        if named.is_empty() || self.copies.len() <= FEW {
            return self.copies.keys().find(has_all).cloned();
        }
        let index = &*self.index.get_or_insert_with(|| {
            let mut index = HashMap::default();
            self.copies.keys().for_each(|list| Self::enter(&mut index, list, true));
            index
        });
        let holders = |(key, values): &(&str, Vec<Value>)| -> Vec<&BTreeSet<List>> {
            values.iter().filter_map(|value| index.get(&(key.to_string(), value.clone()))).collect()
        };
        let rarest = named.iter().map(holders).min_by_key(|sets| sets.iter().map(|set| set.len()).sum::<usize>())?;
        rarest.into_iter().filter_map(|lists| lists.iter().find(has_all)).min().cloned()
    }

    /// Removes an edge that a deletion names, and says whether there was one.
    pub(super) fn remove(&mut self, typing: &Typing, record: Record) -> bool {
        let Some(list) = self.find(typing, record) else { return false };
        match self.copies.get_mut(&list) {
            Some(copies @ 2..) => *copies -= 1,
            _ => {
                self.copies.remove(&list);
                self.index.iter_mut().for_each(|index| Self::enter(index, &list, false));
            }
        }
        true
    }
}
