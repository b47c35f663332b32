//! Agreeing on ids among processes. Each merges one range of the names, and tells the others their ids.

use std::borrow::Cow;
use std::collections::BTreeMap;
use std::path::Path;

use cegstat_base::Result;

use super::collect::{NAME_CHUNK, Run};
use super::identities::Identities;
use super::merge::{Naming, Numbers, merge};
use super::names_writer::{MAX_VERTICES, too_many_vertices};
use super::spool::Spool;
use super::team::{Peers, Post, all_of};
use crate::names::{number_hash, push_text, take_text, vertex_hash};
use crate::ranked::Bitmap;
use crate::record::VertexId;
use crate::tape::{Tape, Taped};

/// The least name of each range but the first.
fn splitters(peers: &mut dyn Peers, runs: &mut [&mut Run]) -> Result<Vec<Vec<u8>>> {
    let own: Vec<_> = runs.iter_mut().flat_map(|run| std::mem::take(&mut run.samples)).collect();
    let mut samples = all_of(peers, &own)?.concat();
    samples.sort_unstable();
    let total: usize = samples.iter().map(|sample| sample.1).sum();
    let mut splitters = Vec::new();
    let mut before = 0;
    for (text, weight) in samples {
        if before * peers.count() >= total * (splitters.len() + 1) {
            splitters.push(text);
        }
        before += weight;
    }
    Ok(splitters)
}

/// Sends each part of a run's sorted names to the process of its range.
fn send_names(run: &mut Run, number: u32, splitters: &[Vec<u8>], spool: &Spool, post: Post) -> Result<()> {
    let mut words = Vec::new();
    let mut to = 0;
    for chunk in std::mem::take(&mut run.names) {
        words.clear();
        spool.take(chunk, &mut words)?;
        let mut unsent = &words[..];
        let mut rest = unsent;
        while let Some((_, mut after)) = rest.split_first() {
            let text = take_text(&mut after).unwrap_or_default();
            while splitters.get(to).is_some_and(|splitter| *text >= **splitter) {
                post(to, number, &unsent[..unsent.len() - rest.len()])?;
                unsent = rest;
                to += 1;
            }
            rest = after;
        }
        post(to, number, unsent)?;
    }
    Ok(())
}

/// What a process has been told of one range.
struct Range {
    first: VertexId,
    /// The halves of each name's hash.
    hashes: Taped<u32>,
    /// The literals of its own shards, and for each its id and where it starts.
    literals: Taped<u32>,
    starts: Taped<[u64; 2]>,
}

/// The numbers, and then each process's range.
struct Ranges(Vec<Range>);

impl Ranges {
    fn of(&self, id: VertexId) -> &Range {
        &self.0[self.0.partition_point(|range| range.first <= id) - 1]
    }
}

impl Identities for Ranges {
    fn hash(&self, id: VertexId) -> u64 {
        let Range { first, hashes, .. } = self.of(id);
        bytemuck::cast(hashes.as_chunks::<2>().0[(id - first) as usize])
    }

    fn name(&self, id: VertexId) -> Cow<'_, [u8]> {
        let Range { literals, starts, .. } = self.of(id);
        let found = starts.binary_search_by_key(&id.into(), |start| start[0]).ok();
        found.and_then(|at| take_text(&mut &literals[starts[at][1] as usize..])).unwrap_or_default().into()
    }
}

/// Tells all processes the hashes of this one's `texts`, and each the literals of its shards. `firsts` are the ranges' ids.
fn identities(
    peers: &mut dyn Peers,
    numbers: &Bitmap,
    texts: &[u32],
    firsts: &[VertexId],
    shards: usize,
    folder: &Path,
) -> Result<Ranges> {
    const HASHES: u32 = MAX_VERTICES;
    let (count, first) = (peers.count(), firsts[peers.rank()]);
    let mut tapes: Vec<_> =
        firsts.iter().map(|_| (Tape::on_disk(folder), Tape::on_disk(folder), Tape::on_disk(folder))).collect();
    let mut send = |post: Post| {
        let mut rest = texts;
        let mut hashes: Vec<u64> = Vec::new();
        let mut id = first;
        while !rest.is_empty() {
            let before = rest;
            let text = take_text(&mut rest).unwrap_or_default();
            if text.starts_with(b"\"") {
                post(id as usize % shards % count, id, &before[..before.len() - rest.len()])?;
            }
            hashes.push(vertex_hash(text));
            id += 1;
            if hashes.len() == NAME_CHUNK || rest.is_empty() {
                (0..count).try_for_each(|to| post(to, HASHES, bytemuck::cast_slice(&hashes)))?;
                hashes.clear();
            }
        }
        Ok(())
    };
    peers.exchange(&mut send, &mut |from, tag, words| {
        let (hashes, literals, starts) = &mut tapes[from];
        if tag != HASHES {
            starts.buffer.push([tag.into(), literals.len() as u64]);
        }
        let tape = if tag == HASHES { hashes } else { literals };
        tape.buffer.extend_from_slice(words);
        tape.drain().and_then(|()| starts.drain())
    })?;
    let mut hashes = Tape::on_disk(folder);
    for number in numbers.iter() {
        hashes.buffer.extend(bytemuck::cast::<u64, [u32; 2]>(number_hash(number)));
        hashes.drain()?;
    }
    let mut ranges =
        vec![Range { first: 0, hashes: hashes.finish()?, literals: Taped::default(), starts: Taped::default() }];
    for (&first, (hashes, literals, starts)) in firsts.iter().zip(tapes) {
        ranges.push(Range { first, hashes: hashes.finish()?, literals: literals.finish()?, starts: starts.finish()? });
    }
    Ok(Ranges(ranges))
}

/// Gives each run the ids of its texts.
pub(super) fn agree(
    peers: &mut dyn Peers,
    numbers: &Bitmap,
    runs: &mut [&mut Run],
    spool: &Spool,
    shards: usize,
    folder: &Path,
) -> Result<Naming> {
    let splitters = splitters(peers, runs)?;
    let mut received: BTreeMap<(usize, u32), Run> = BTreeMap::new();
    peers.exchange(
        &mut |post| {
            runs.iter_mut().zip(0..).try_for_each(|(run, number)| send_names(run, number, &splitters, spool, post))
        },
        &mut |from, run, words| spool.put(&mut words.to_vec(), &mut received.entry((from, run)).or_default().names),
    )?;

    let mut texts = Tape::on_disk(folder);
    let mut count = 0u64;
    let mut has_literals = false;
    merge(&mut Vec::from_iter(received.values_mut()), spool, |text| {
        push_text(text, &mut texts.buffer);
        has_literals |= text.starts_with(b"\"");
        count += 1;
        texts.drain().map(|()| (count - 1) as VertexId)
    })?;
    let found = all_of(peers, &(count, has_literals))?;
    let mut firsts = Vec::new();
    let mut next = numbers.len() as VertexId;
    for &(count, _) in &found {
        firsts.push(next);
        next = u32::try_from(u64::from(next) + count)
            .ok()
            .filter(|&ids| ids <= MAX_VERTICES)
            .ok_or_else(too_many_vertices)?;
    }

    let first = firsts[peers.rank()];
    let mut send_ids = |post: Post| {
        for ((to, number), run) in std::mem::take(&mut received) {
            for chunk in run.ids {
                let mut words = Vec::new();
                spool.take(chunk, &mut words)?;
                words.iter_mut().skip(1).step_by(2).for_each(|id| *id += first);
                post(to, number, &words)?;
            }
        }
        Ok(())
    };
    peers.exchange(&mut send_ids, &mut |_, run, words| spool.put(&mut words.to_vec(), &mut runs[run as usize].ids))?;
    let texts = texts.finish()?;
    Ok(Naming {
        ids: Numbers::small(numbers),
        identities: Box::new(identities(peers, numbers, &texts, &firsts, shards, folder)?),
        layout: peers.hand_over(numbers, &texts)?,
        has_literals: found.iter().any(|found| found.1),
    })
}
