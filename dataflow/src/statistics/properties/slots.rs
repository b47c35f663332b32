//! One property at its finest: a slot for each value that may be common, and ranges for the others.

use std::collections::BTreeMap;
use std::hash::BuildHasher;

use cegstat_stats::Value;
use cegstat_stats::internal::properties::{Bucket, Holder};
use cegstat_stats::internal::values::Type;
use cegstat_store::random::{fraction, mix};
use hashbrown::HashTable;
use serde::{Deserialize, Serialize};

/// The most values that are sampled of all keys together, and of one. A property that has no more keeps them all.
const SAMPLED: usize = 1 << 21;
const SAMPLED_OF_ONE: [usize; 2] = [1 << 9, 1 << 16];
/// For a larger property, the most ranges, and the most values that may be common.
const RANGES: usize = 256;
const CANDIDATES: usize = 2048;
/// The registers of a HyperLogLog. They count distinct values to about 18%.
const REGISTERS: usize = 32;

/// A value of one vertex or edge.
pub(super) struct Occurrence {
    pub value: Value,
    pub weight: u64,
    /// A random number that belongs to the vertex or edge.
    pub draw: u64,
}

/// The occurrences of highest priority, which is their weight over a random fraction.
#[derive(Default, Serialize, Deserialize)]
pub(super) struct Sample {
    /// Each with the bits of the inverse of its priority, and its weight.
    drawn: Vec<(u64, Value, u64)>,
    /// Those above this have been dropped.
    cut_off: Option<u64>,
}

fn capacity(keys: usize) -> usize {
    (SAMPLED / keys).clamp(SAMPLED_OF_ONE[0], SAMPLED_OF_ONE[1])
}

/// How many occurrences a sample has, by the first bits of their ranks.
#[derive(Default, Serialize, Deserialize)]
pub(super) struct RankCounts(BTreeMap<u64, usize>);

impl RankCounts {
    /// This leaves sixteen steps to a doubling.
    const DROPPED_BITS: u32 = 48;

    pub(super) fn absorb(&mut self, other: Self) {
        for (step, count) in other.0 {
            *self.0.entry(step).or_default() += count;
        }
    }
}

impl Sample {
    pub(super) fn ranks(&self) -> RankCounts {
        let mut steps: Vec<u64> = self.drawn.iter().map(|drawn| drawn.0 >> RankCounts::DROPPED_BITS).collect();
        steps.sort_unstable();
        RankCounts(steps.chunk_by(|a, b| a == b).map(|same| (same[0], same.len())).collect())
    }

    /// Drops what cannot be in the sample of all workers, whose `ranks` these are.
    pub(super) fn keep_contenders(&mut self, ranks: &RankCounts, keys: usize) {
        let mut before = 0;
        let fills = |&(_, count): &(&u64, &usize)| {
            before += count;
            before > capacity(keys)
        };
        if let Some((&last, _)) = ranks.0.iter().find(fills) {
            self.drawn.retain(|drawn| drawn.0 >> RankCounts::DROPPED_BITS <= last);
        }
    }

    fn trim(&mut self, most: usize) {
        if self.drawn.len() > most {
            self.cut_off = Some(self.drawn.select_nth_unstable(most).1.0);
            self.drawn.truncate(most);
        }
    }

    pub(super) fn add(&mut self, Occurrence { value, weight, draw }: Occurrence, keys: usize) {
        let rank = (fraction(draw) / weight as f64).to_bits();
        if self.cut_off.is_none_or(|cut_off| rank <= cut_off) {
            self.drawn.push((rank, value, weight));
        }
        if self.drawn.len() > 2 * capacity(keys) {
            self.trim(capacity(keys) + 1);
        }
    }

    pub(super) fn absorb(&mut self, part: Self, keys: usize) {
        self.drawn.extend(part.drawn);
        self.trim(capacity(keys) + 1);
    }

    pub(super) fn into_slots(self, keys: usize) -> Slots {
        let is_whole = self.drawn.len() <= capacity(keys);
        // An occurrence that is light enough to have been missed stands for others like it.
        let least =
            self.drawn.iter().map(|drawn| drawn.0).max().map_or(1.0, |rank| f64::from_bits(rank).recip()) as u64;
        let mut values: Vec<(Value, u64)> =
            self.drawn.into_iter().map(|(_, value, weight)| (value, weight.max(least))).collect();
        values.sort_unstable();
        let step = values.len().div_ceil(RANGES).max(1);
        let mut cuts: Vec<Value> =
            values.iter().step_by(step).map(|(value, _)| value.clone()).filter(|_| !is_whole).collect();
        cuts.dedup();
        let weigh =
            |same: &[(Value, u64)]| (same[0].0.clone(), same.iter().map(|entry| u128::from(entry.1)).sum::<u128>());
        let mut candidates: Vec<_> = values.chunk_by(|a, b| a.0 == b.0).map(weigh).collect();
        if !is_whole && candidates.len() > CANDIDATES {
            candidates.retain(|candidate| candidate.1 > least.into());
            candidates.sort_by_key(|candidate| std::cmp::Reverse(candidate.1));
            candidates.truncate(CANDIDATES);
            candidates.sort_unstable();
        }
        Slots { candidates: candidates.into_iter().map(|candidate| candidate.0).collect(), cuts }
    }
}

/// Both lists ascend.
#[derive(Default, Serialize, Deserialize)]
pub(super) struct Slots {
    candidates: Vec<Value>,
    cuts: Vec<Value>,
}

/// Finds a value's slot.
pub(super) struct SlotIndex {
    slots: Slots,
    /// The places of the candidates.
    places: HashTable<u32>,
}

fn hash(value: &Value) -> u64 {
    mix(0, xxhash_rust::xxh3::Xxh3DefaultBuilder.hash_one(value))
}

impl SlotIndex {
    pub(super) fn new(slots: Slots) -> Self {
        let mut places = HashTable::with_capacity(slots.candidates.len());
        for (place, value) in (0..).zip(&slots.candidates) {
            places.insert_unique(hash(value), place, |&place| hash(&slots.candidates[place as usize]));
        }
        Self { slots, places }
    }
}

/// What is counted in a slot.
#[derive(Serialize, Deserialize)]
pub(super) struct Part {
    pub bucket: Bucket,
    pub weight: u64,
    /// Empty for a candidate.
    registers: Vec<u8>,
    /// How many counts were left when they were last added up.
    settled: usize,
}

impl Part {
    pub(super) fn is_candidate(&self) -> bool {
        self.registers.is_empty()
    }

    fn widen(&mut self, value: &Value) {
        if *value < self.bucket.low {
            self.bucket.low.clone_from(value);
        } else if *value > self.bucket.high {
            self.bucket.high.clone_from(value);
        }
    }

    fn distinct(&self) -> u32 {
        if self.bucket.low == self.bucket.high {
            return 1;
        }
        let size = REGISTERS as f64;
        let harmonic =
            0.697 * size * size / self.registers.iter().map(|&zeros| (-f64::from(zeros)).exp2()).sum::<f64>();
        let empty = self.registers.iter().filter(|&&zeros| zeros == 0).count() as f64;
        let estimate = if empty > 0.0 && harmonic < 2.5 * size { size * (size / empty).ln() } else { harmonic };
        let values: u64 = self.bucket.at(false).iter().map(|count| u64::from(count.1)).sum();
        (estimate.round().min(values as f64) as u32).max(2)
    }
}

/// The occurrences of one candidate at one holder. The weight of an edge's is at its source.
#[derive(Serialize, Deserialize)]
struct Tally {
    candidate: u32,
    holder: Holder,
    count: u32,
    weight: u64,
}

#[derive(Default, Serialize, Deserialize)]
pub(super) struct Tallies {
    candidates: Vec<Tally>,
    /// How many of those were left when they were last added up.
    settled: usize,
    /// By the number of cuts before them, and the type of their values.
    ranges: BTreeMap<(u32, Type), Part>,
}

impl Tallies {
    pub(super) fn add(&mut self, index: &SlotIndex, occurrence: Occurrence, holders: impl Iterator<Item = Holder>) {
        let (Occurrence { value, mut weight, .. }, Slots { candidates, cuts }) = (occurrence, &index.slots);
        let hash = hash(&value);
        if let Some(&candidate) = index.places.find(hash, |&place| candidates[place as usize] == value) {
            let tally = |holder| Tally { candidate, holder, count: 1, weight: std::mem::take(&mut weight) };
            self.candidates.extend(holders.map(tally));
            if self.candidates.len() > 2 * self.settled + (1 << 14) {
                self.settle();
            }
            return;
        }
        let fresh = || Part { bucket: Bucket::of(value.clone()), weight: 0, registers: vec![0; REGISTERS], settled: 0 };
        let part =
            self.ranges.entry((cuts.partition_point(|cut| *cut <= value) as u32, value.kind())).or_insert_with(fresh);
        part.weight += weight;
        part.widen(&value);
        let register = &mut part.registers[hash as usize % REGISTERS];
        *register = (hash.leading_zeros() as u8 + 1).max(*register);
        part.bucket.counts.extend(holders.map(|holder| (holder, 1)));
        if part.bucket.counts.len() > 2 * part.settled + 256 {
            part.bucket.consolidate();
            part.settled = part.bucket.counts.len();
        }
    }

    fn settle(&mut self) {
        self.candidates.sort_unstable_by_key(|tally| (tally.candidate, tally.holder));
        self.candidates.dedup_by(|next, kept| {
            let is_same = (next.candidate, next.holder) == (kept.candidate, kept.holder);
            if is_same {
                kept.count = kept.count.saturating_add(next.count);
                kept.weight += next.weight;
            }
            is_same
        });
        self.settled = self.candidates.len();
    }

    pub(super) fn consolidate(&mut self) {
        self.settle();
        self.ranges.values_mut().for_each(|part| part.bucket.consolidate());
    }

    pub(super) fn absorb(&mut self, other: Self) {
        self.candidates.extend(other.candidates);
        for (slot, theirs) in other.ranges {
            let Some(ours) = self.ranges.get_mut(&slot) else {
                self.ranges.insert(slot, theirs);
                continue;
            };
            ours.widen(&theirs.bucket.low);
            ours.widen(&theirs.bucket.high);
            ours.weight += theirs.weight;
            ours.registers.iter_mut().zip(theirs.registers).for_each(|(ours, theirs)| *ours = theirs.max(*ours));
            ours.bucket.counts.extend(theirs.bucket.counts);
        }
    }

    /// The parts by their least values.
    pub(super) fn into_parts(mut self, index: &SlotIndex) -> Vec<Part> {
        self.consolidate();
        let of_candidate = |tallies: &[Tally]| {
            let mut bucket = Bucket::of(index.slots.candidates[tallies[0].candidate as usize].clone());
            bucket.counts.extend(tallies.iter().map(|tally| (tally.holder, tally.count)));
            Part { bucket, weight: tallies.iter().map(|tally| tally.weight).sum(), registers: Vec::new(), settled: 0 }
        };
        let mut parts: Vec<Part> =
            self.candidates.chunk_by(|a, b| a.candidate == b.candidate).map(of_candidate).collect();
        for mut part in self.ranges.into_values() {
            part.bucket.distinct = part.distinct();
            parts.push(part);
        }
        parts.sort_by(|a, b| a.bucket.low.cmp(&b.bucket.low));
        parts
    }
}
