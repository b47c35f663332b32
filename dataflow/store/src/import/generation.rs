//! Records to the files of a new generation, on one process or on several.

use std::collections::BTreeMap;
use std::fs::{self, File};
use std::path::Path;

use cegstat_base::{Error, Event, Progress, Result};
use cegstat_read::{Finding, Reader};
use cegstat_stats::internal::ports::MAX_LABELS;
use cegstat_stats::{Fingerprint, LabelName, Labels};
use serde::{Deserialize, Serialize};

use super::buckets::{Buckets, Scatter};
use super::collect::{Collector, LabelTraits, too_many_labels};
use super::merge::{Naming, write_names};
use super::options::{ImportOptions, Imported};
use super::ranges::agree;
use super::shard::write_shards;
use super::team::{Peers, Team, spool};
use crate::folder::next_generation;
use crate::log;
use crate::manifest::Manifest;
use crate::ranked::Bitmap;

/// Makes the folder of the next generation for `write`, which gets its empty manifest. A failure leaves nothing.
pub fn with_next_generation<T>(root: &Path, write: impl FnOnce(Manifest) -> Result<T>) -> Result<T> {
    let manifest = Manifest { generation: next_generation(root), ..Manifest::default() };
    let folder = manifest.folder(root);
    fs::create_dir(&folder).and_then(|()| File::create(folder.join(log::FILE))).map_err(Error::io(&folder))?;
    write(manifest).inspect_err(|_| drop(fs::remove_dir_all(&folder)))
}

/// What some threads have read.
#[derive(Default, Serialize, Deserialize)]
struct Census {
    labels: BTreeMap<LabelName, LabelTraits>,
    numbers: Bitmap,
    records: u64,
    property_words: u64,
    hashes: u64,
}

impl Census {
    fn take(collector: &mut Collector) -> Self {
        let Collector { records, property_words, hashes, .. } = *collector;
        let labels = collector.labels.iter().cloned().zip(collector.traits.iter().copied()).collect();
        Self { labels, numbers: std::mem::take(&mut collector.numbers), records, property_words, hashes }
    }

    fn plus(mut self, other: Self) -> Self {
        for (name, theirs) in other.labels {
            let ours = self.labels.entry(name).or_default();
            ours.is_parallel |= theirs.is_parallel;
            ours.is_respelled |= theirs.is_respelled;
        }
        self.numbers.absorb(&other.numbers);
        self.records += other.records;
        self.property_words += other.property_words;
        self.hashes = self.hashes.wrapping_add(other.hashes);
        self
    }
}

/// Writes what `reader` reads to `folder`, and completes `manifest`. With `peers`, only this process's shards are written.
pub fn write_generation(
    mut manifest: Manifest,
    folder: &Path,
    reader: &Reader,
    options: &ImportOptions,
    peers: Option<&mut dyn Peers>,
    progress: Progress,
) -> Result<(Manifest, Imported)> {
    let spool = spool(folder, options)?;
    let mut team = Team::new(peers, folder, options);
    let announce = |team: &Team, stage| {
        team.peers.as_ref().map_or_else(|| progress(Event::Stage(stage)), |peers| peers.announce(stage))
    };

    announce(&team, "reading edges");
    let (working_set, is_alone) = (team.working_set, team.peers.is_none());
    let mut collectors = reader.finish(team.in_parallel(vec![(); team.threads], |()| {
        let mut collector = Collector::new(&spool, working_set, is_alone);
        reader.read(|record| collector.push(record)).and_then(|()| collector.end_run()).map(|()| collector)
    }))?;

    announce(&team, "numbering vertices");
    let own = collectors.iter_mut().map(Census::take).reduce(Census::plus).unwrap_or_default();
    let Census { labels, numbers, records, property_words, hashes } =
        team.all_of(own)?.into_iter().reduce(Census::plus).unwrap_or_default();
    reader.expect_records(records)?;
    if labels.len() > MAX_LABELS {
        return Err(too_many_labels());
    }
    manifest.labels = Labels::from(Vec::from_iter(labels.keys().cloned()));
    let parallel = manifest
        .labels
        .iter()
        .filter(|(_, name)| !name.is_vertex() && (labels[name].is_parallel || options.read.multigraph));
    manifest.property_graph.parallel = parallel.map(|(label, _)| (label, 1)).collect();
    manifest.property_graph.is_multigraph = !manifest.property_graph.parallel.is_empty();
    manifest.trailer.id_spaces.0 = reader.id_spaces();
    let shards = options.shards.unwrap_or(((records >> 22) as usize).next_power_of_two().clamp(16, 1024));
    let mut runs: Vec<_> = collectors.iter_mut().flat_map(|collector| &mut collector.runs).collect();
    let Naming { layout, ids, identities, has_literals } = match &mut team.peers {
        Some(peers) => agree(*peers, &numbers, &mut runs, &spool, shards, folder)?,
        None => write_names(folder, &numbers, &mut runs, &spool, options.durable)?,
    };
    manifest.names = layout;
    drop(numbers);
    manifest.ids = manifest.names.numbers + manifest.names.texts;
    manifest.vertices = manifest.ids.into();

    announce(&team, "writing shards");
    let buckets = Buckets::new(&spool, &manifest, shards, records + property_words / 3, team.working_set / 2);
    team.in_parallel(collectors, |collector| {
        let labels = collector.labels.iter().filter_map(|name| Some((manifest.labels.get(name)?, name.is_vertex())));
        let labels: Vec<_> = labels.collect();
        let mut scatter = Scatter::new(&buckets);
        collector.runs.into_iter().try_for_each(|run| scatter.run(run, &ids, &labels)).and_then(|()| scatter.finish())
    })?;
    drop(ids);
    manifest.property_graph.drops_literals =
        has_literals && options.read.properties.as_ref().is_some_and(Vec::is_empty);
    let has_properties = property_words > 0 || (has_literals && !manifest.property_graph.drops_literals);
    let corrections = write_shards(&mut team, &buckets, &*identities, has_properties, &mut manifest)?;
    identities.check()?;
    let typing = &mut manifest.typing;
    typing.dialect = options.read.dialect;
    typing.has_literals = has_literals;
    typing.respelled = labels.iter().filter(|label| label.1.is_respelled).map(|label| label.0.text().into()).collect();
    for (name, Finding { origin, misfits, is_dropped }) in team.all_of(reader.findings())?.into_iter().flatten() {
        if let Some(key) = typing.keys.get_mut(&name) {
            key.origin = key.origin.max(origin);
            key.misfits += misfits;
        } else if is_dropped {
            typing.dropped.insert(name);
        }
    }
    manifest.fingerprint = Fingerprint(hashes.wrapping_add(corrections.hashes));
    let spilled = team.all_of(spool.spilled())?.into_iter().sum();
    Ok((manifest, Imported { records, repeats: corrections.repeats, spilled }))
}
