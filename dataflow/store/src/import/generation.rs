//! Records to the files of a new generation.

use std::fs::{self, File};
use std::path::Path;
use std::sync::Mutex;

use cegstat_base::{Error, Event, Progress, Result};
use cegstat_stats::internal::ports::MAX_LABELS;
use cegstat_stats::{Fingerprint, Labels};

use super::collect::{Collector, too_many_labels};
use super::merge;
use super::options::{ImportOptions, Imported};
use super::shard::Buckets;
use super::spool::Spool;
use crate::folder::next_generation;
use crate::log;
use crate::manifest::{LabelSize, Manifest};
use crate::names::Names;
use crate::ranked::Bitmap;

const LEAST_MEMORY: u64 = 32_000_000;
/// The memory that makes a further thread worth having.
const THREAD_MEMORY: u64 = 16_000_000;

/// Runs `work` on each item, on up to `threads` threads.
fn in_parallel<I: Send, T: Send>(
    items: Vec<I>,
    threads: usize,
    work: impl Fn(I) -> Result<T> + Sync,
) -> Result<Vec<T>> {
    let (threads, items) = (threads.min(items.len()), Mutex::new(items.into_iter().enumerate()));
    let next = || items.lock().ok()?.next();
    let mut results: Vec<(usize, Result<T>)> = std::thread::scope(|scope| {
        let run = || std::iter::from_fn(next).map(|(index, item)| (index, work(item))).collect::<Vec<_>>();
        let threads: Vec<_> = (0..threads).map(|_| scope.spawn(run)).collect();
        let join =
            |thread: std::thread::ScopedJoinHandle<_>| thread.join().unwrap_or_else(|p| std::panic::resume_unwind(p));
        threads.into_iter().flat_map(join).collect()
    });
    results.sort_by_key(|result| result.0);
    results.into_iter().map(|result| result.1).collect()
}

/// Writes the records that `feed` gives, on several threads at once, as a new generation.
pub(super) fn write_generation(
    root: &Path,
    options: &ImportOptions,
    progress: Progress,
    feed: impl Fn(&mut Collector) -> Result<()> + Sync,
) -> Result<(Manifest, Imported)> {
    if options.memory < LEAST_MEMORY {
        return Err(Error::Refused("an import needs at least 32 MB of --memory".into()));
    }
    let manifest = Manifest { generation: next_generation(root), ..Manifest::default() };
    let folder = manifest.folder(root);
    fs::create_dir(&folder).map_err(Error::io(&folder))?;
    write_files(manifest, &folder, options, progress, feed).inspect_err(|_| drop(fs::remove_dir_all(&folder)))
}

fn write_files(
    mut manifest: Manifest,
    folder: &Path,
    options: &ImportOptions,
    progress: Progress,
    feed: impl Fn(&mut Collector) -> Result<()> + Sync,
) -> Result<(Manifest, Imported)> {
    let &ImportOptions { memory, durable, .. } = options;
    let threads = options.threads.clamp(1, (memory / THREAD_MEMORY) as usize);
    // Two fifths for the spool, a third for the threads' working sets, and the rest for buffers.
    let (spool, working_set) = (Spool::new(folder, memory / 5 * 2)?, memory / 3 / threads as u64);

    progress(Event::Stage("reading edges"));
    let mut collectors = in_parallel(vec![(); threads], threads, |()| {
        let mut collector = Collector::new(&spool, working_set);
        feed(&mut collector).and_then(|()| collector.end_run()).map(|()| collector)
    })?;

    progress(Event::Stage("numbering vertices"));
    let mut labels: Vec<_> = collectors.iter().flat_map(|collector| collector.labels.clone()).collect();
    labels.sort_unstable();
    labels.dedup();
    if labels.len() > MAX_LABELS {
        return Err(too_many_labels());
    }
    let mut labels = Labels::from(labels);
    let (mut numbers, mut records, mut hashes) = (Bitmap::default(), 0, 0u64);
    let mut property_words = 0;
    for collector in &mut collectors {
        let marked = collector.labels.iter().zip(&collector.is_parallel);
        for (name, _) in
            marked.filter(|(name, is_parallel)| !name.is_vertex() && (**is_parallel || options.read.multigraph))
        {
            manifest.property_graph.parallel.insert(labels.intern(name), 1);
        }
        property_words += collector.property_words;
        numbers.absorb(&std::mem::take(&mut collector.numbers));
        records += collector.records;
        hashes = hashes.wrapping_add(collector.hashes);
    }
    let mut runs: Vec<_> = collectors.iter_mut().flat_map(|collector| &mut collector.runs).collect();
    manifest.names = merge::write_names(folder.join("names"), &numbers, &mut runs, &spool, durable)?;
    manifest.ids = manifest.names.numbers + manifest.names.texts;
    manifest.vertices = manifest.ids.into();

    progress(Event::Stage("writing shards"));
    let shards = options.shards.unwrap_or(((records >> 22) as usize).next_power_of_two().clamp(16, 1024));
    let (buckets, numbers) =
        (Buckets::new(&spool, shards, manifest.ids, records + property_words / 3, working_set / 2), numbers.ranked());
    let mut number = |name: &cegstat_stats::LabelName| (labels.intern(name), name.is_vertex());
    let feeds =
        collectors.into_iter().map(|c| (c.runs, c.labels.iter().map(&mut number).collect::<Vec<_>>())).collect();
    in_parallel(feeds, threads, |(runs, labels)| buckets.scatter(runs, &numbers, &labels))?;
    let names = Names::open(&folder.join("names"), manifest.names)?;
    manifest.labels = labels;
    manifest.property_graph.is_multigraph = !manifest.property_graph.parallel.is_empty();
    let has_literals = names.starting_with(b"\"").next().is_some();
    manifest.property_graph.drops_literals =
        has_literals && options.read.properties.as_ref().is_some_and(Vec::is_empty);
    let written =
        in_parallel((0..shards).collect(), threads, |shard| buckets.write(shard, folder, &names, &manifest, durable))?;
    if property_words > 0 || (has_literals && !manifest.property_graph.drops_literals) {
        let write = |shard| buckets.write_properties(shard, folder, &names, &manifest, durable);
        for found in in_parallel((0..shards).collect(), threads, write)? {
            manifest.property_graph.files.push(found.extent);
            manifest.property_graph.keys.extend(found.keys);
            hashes = hashes.wrapping_add(found.hashes);
        }
    }
    names.file.check()?;

    let mut repeats = 0;
    manifest.sizes = vec![LabelSize::default(); manifest.labels.names().len()];
    for shard in written {
        manifest.shards.push(shard.extent);
        repeats += shard.repeats;
        for (most, found) in manifest.property_graph.parallel.values_mut().zip(shard.parallel.into_values()) {
            *most = found.max(*most);
        }
        hashes = hashes.wrapping_sub(shard.repeat_hashes);
        for (total, size) in manifest.sizes.iter_mut().zip(shard.sizes) {
            (total.edges, total.loops) = (total.edges + size.edges, total.loops + size.loops);
        }
    }
    manifest.fingerprint = Fingerprint(hashes);
    manifest.check_sizes()?;
    File::create(folder.join(log::FILE)).map_err(Error::io(folder))?;
    if durable {
        for path in [folder, folder.parent().unwrap_or(folder)] {
            File::open(path).and_then(|folder| folder.sync_all()).map_err(Error::io(path))?;
        }
    }
    Ok((manifest, Imported { records, repeats, spilled: spool.spilled() }))
}
