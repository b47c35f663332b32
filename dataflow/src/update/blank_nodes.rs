//! The blank node that a change means by `_:b`.
//!
//! An import keeps those of different files apart: `_:b` is that of its first file, and `_:b/2` that of its third.

use std::borrow::Cow;

use cegstat_base::{Error, Result};
use cegstat_read::{Change, Record};
use cegstat_store::{Edge, Share, Spread, Store};

/// The vertices that `name` may stand for, if not just the one of that name.
fn namesakes(store: &Store, name: &[u8]) -> Option<Vec<Vec<u8>>> {
    if !name.starts_with(b"_:") {
        return None;
    }
    if let Some(first) =
        name.strip_suffix(b"/0").filter(|first| !first.starts_with(b"_:[") && store.names.id(first).is_some())
    {
        return Some(vec![first.into()]);
    }
    let prefix = [name, b"/"].concat();
    let later: Vec<Vec<u8>> = store.names.starting_with(&prefix).map(Vec::from).collect();
    (!later.is_empty()).then(|| store.names.id(name).map(|_| name.to_vec()).into_iter().chain(later).collect())
}

fn is_there(store: &Store, share: &Share, record: Record) -> bool {
    let ends = store.names.id(record.src).zip(store.names.id(record.dst.unwrap_or(record.src)));
    let edge = ends.zip(store.labels().get(&record.label_name())).map(|((src, dst), label)| Edge { src, label, dst });
    edge.is_some_and(|edge| !share.effective(&[(edge, false)], store.labels()).is_empty())
}

/// The changes with the full names of their blank nodes. Of several namesakes, the one that has the edge is meant.
pub(super) fn resolve<'a>(store: &Store, changes: &'a [Change]) -> Result<Cow<'a, [Change]>> {
    let mut resolved = Cow::Borrowed(changes);
    let mut share = None;
    for (at, record) in changes.iter().map(Change::record).enumerate() {
        let (sources, targets) = (namesakes(store, record.src), record.dst.and_then(|dst| namesakes(store, dst)));
        if sources.is_none() && targets.is_none() {
            continue;
        }
        let sources: Vec<&[u8]> =
            sources.as_ref().map_or(vec![record.src], |names| names.iter().map(Vec::as_slice).collect());
        let targets =
            targets.as_ref().map_or(vec![record.dst], |names| names.iter().map(|name| Some(&name[..])).collect());
        let mut readings: Vec<Record> =
            sources.iter().flat_map(|&src| targets.iter().map(move |&dst| Record { src, dst, ..record })).collect();
        if readings.len() > 1 {
            let share = match &share {
                Some(share) => share,
                None => share.insert(Share::open(&store.snapshot, None, 0, Spread::ONE)?),
            };
            let present: Vec<Record> =
                readings.iter().copied().filter(|&reading| is_there(store, share, reading)).collect();
            if !present.is_empty() || !record.insert {
                readings = present;
            }
        }
        match readings[..] {
            [] => {}
            [reading] => resolved.to_mut()[at] = reading.into(),
            _ => {
                let name = String::from_utf8_lossy(if sources.len() > 1 {
                    record.src
                } else {
                    record.dst.unwrap_or_default()
                });
                return Err(Error::Refused(format!(
                    "several imported files had a blank node {name}: in a delimited change, write {name}/0 for that of the first file, {name}/1 for the second, and so on"
                )));
            }
        }
    }
    Ok(resolved)
}
