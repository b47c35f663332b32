//! Merging the slots of all properties until their summaries fit.
//!
//! One price says how much weight a byte must describe. A value stays common if it earns its bytes, and a range is
//! closed as soon as it does. So hubs keep their own values, and long texts get wide ranges.

use cegstat_base::Result;
use cegstat_stats::Value;
use cegstat_stats::internal::properties::{Bucket, Histogram, Holder, Properties};

use super::ByProperty;
use super::slots::Part;
use crate::budget::size_of;
use crate::flow::{Flow, encode};

/// About the bytes of a count.
const COUNT_BYTES: f64 = 1.5;
/// Whatever the price, a property of this few values keeps them all, and others get about this many ranges, until the
/// price has passed `DEAR`.
const FEW: usize = 16;
const DEAR: f64 = 1e9;
/// The prices that are tried grow by equal factors, from that of step 0 to that of the last.
const PRICES: [f64; 2] = [1e-3, DEAR * FEW as f64 * 2.0];
const LAST_STEP: u32 = 512;
/// Summaries that fill this share of their room are not improved on, nor any that fit after so many trials.
const FULL: f64 = 0.9;
const TRIALS: u32 = 4;

/// About the bytes of a value that follows `earlier` in a file.
fn value_bytes(earlier: &Value, value: &Value) -> f64 {
    match (earlier, value) {
        (Value::Text(earlier), Value::Text(text)) => {
            (3 + text.len() - earlier.bytes().zip(text.bytes()).take_while(|(a, b)| a == b).count()) as f64
        }
        (_, Value::Float(_) | Value::Single(_)) => 9.0,
        (_, Value::Decimal(_)) => 32.0,
        (_, Value::Moment(moment)) if moment.nanos > 0 => 12.0,
        (_, Value::Moment(_)) => 8.0,
        _ => 4.0,
    }
}

/// Some parts that become one range.
struct Range<'a> {
    /// The places of its first part and its last. Those between that are common are not in it.
    places: [usize; 2],
    low: &'a Value,
    high: &'a Value,
    weight: f64,
    holders: usize,
}

impl Range<'_> {
    /// About its bytes.
    fn bytes(&self) -> f64 {
        2.0 * value_bytes(self.low, self.high) + COUNT_BYTES * self.holders as f64
    }

    fn bucket(&self, parts: &[Part], is_common: &[bool]) -> Bucket {
        let places = || (self.places[0]..=self.places[1]).filter(|&place| !is_common[place]);
        let buckets = || places().map(|place| &parts[place].bucket);
        let mut bucket = Bucket {
            low: self.low.clone(),
            high: self.high.clone(),
            distinct: buckets().fold(0u32, |distinct, bucket| distinct.saturating_add(bucket.distinct)),
            counts: buckets().flat_map(|bucket| &bucket.counts).copied().collect(),
        };
        bucket.consolidate();
        bucket
    }
}

/// Which of a property's parts stay common at some price, and which are merged. It copies no value.
struct Layout<'a> {
    parts: &'a [Part],
    is_common: Vec<bool>,
    ranges: Vec<Range<'a>>,
}

impl<'a> Layout<'a> {
    fn new(parts: &'a [Part], price: f64) -> Self {
        let mut layout = Self { parts, is_common: vec![false; parts.len()], ranges: Vec::new() };
        let few = FEW as f64 * (DEAR / price).min(1.0);
        let most = parts.iter().map(|part| part.weight as f64).sum::<f64>() / few;
        // The number of the last range that has each holder.
        let place = |holder: Holder| 2 * usize::from(holder.class()) + usize::from(holder.is_target());
        let mut latest = Vec::new();
        let mut earlier = &Value::Null;
        for (at, part) in parts.iter().enumerate() {
            let Part { bucket, .. } = part;
            let bytes = value_bytes(std::mem::replace(&mut earlier, &bucket.low), &bucket.low);
            // Its counts would be in a range too, so only some of their bytes are its own.
            let cost = price * (bytes + COUNT_BYTES / 2.0 * bucket.counts.len() as f64);
            if part.is_candidate() && (part.weight as f64 >= cost.min(most) || parts.len() as f64 <= few) {
                layout.is_common[at] = true;
                continue;
            }
            let continues = |range: &Range| {
                let is_light = || range.weight < (price * range.bytes()).min(most);
                bucket.low <= *range.high || (bucket.low.kind() == range.high.kind() && is_light())
            };
            if !layout.ranges.last().is_some_and(continues) {
                layout.ranges.push(Range {
                    places: [at; 2],
                    low: &bucket.low,
                    high: &bucket.high,
                    weight: 0.0,
                    holders: 0,
                });
            }
            let number = layout.ranges.len() - 1;
            let range = &mut layout.ranges[number];
            range.places[1] = at;
            range.high = range.high.max(&bucket.high);
            range.weight += part.weight as f64;
            for &(holder, _) in &bucket.counts {
                if latest.len() <= place(holder) {
                    latest.resize(place(holder) + 1, u32::MAX);
                }
                range.holders +=
                    usize::from(std::mem::replace(&mut latest[place(holder)], number as u32) != number as u32);
            }
        }
        layout
    }

    fn common(&self) -> impl Iterator<Item = &Bucket> {
        self.parts.iter().zip(&self.is_common).filter(|(_, is_common)| **is_common).map(|(part, _)| &part.bucket)
    }

    /// About the bytes of its histogram.
    fn bytes(&self) -> u64 {
        let common = self.common().map(|bucket| &bucket.low);
        let ends = self.ranges.iter().flat_map(|range| [range.low, range.high]);
        let mut earlier = &Value::Null;
        let values: f64 =
            common.chain(ends).map(|value| value_bytes(std::mem::replace(&mut earlier, value), value)).sum();
        let counts =
            self.common().map(|bucket| bucket.counts.len()).chain(self.ranges.iter().map(|range| range.holders));
        (values + COUNT_BYTES * counts.sum::<usize>() as f64) as u64
    }

    fn histogram(&self) -> Histogram {
        Histogram {
            common: self.common().cloned().collect(),
            ranges: self.ranges.iter().map(|range| range.bucket(self.parts, &self.is_common)).collect(),
        }
    }
}

fn price(step: u32) -> f64 {
    PRICES[0] * (PRICES[1] / PRICES[0]).powf(f64::from(step) / f64::from(LAST_STEP))
}

fn summaries(parts: &ByProperty<Vec<Part>>, step: u32) -> Properties {
    let of_key = |(key, labels): (&String, &std::collections::BTreeMap<_, Vec<Part>>)| {
        (
            key.clone(),
            labels.iter().map(|(&label, parts)| (label, Layout::new(parts, price(step)).histogram())).collect(),
        )
    };
    Properties(parts.iter().map(of_key).collect())
}

/// About the bytes of all workers' summaries, which is found far sooner than they are made.
fn estimate(flow: &mut Flow, parts: &ByProperty<Vec<Part>>, step: u32) -> Result<f64> {
    let own = parts.values().flat_map(|labels| labels.values()).map(|parts| Layout::new(parts, price(step)).bytes());
    Ok(flow.sums(vec![own.sum::<u64>()])?[0].max(1) as f64)
}

/// The first of `steps` whose estimate is at most `bytes`, or else their end.
fn first_within(flow: &mut Flow, parts: &ByProperty<Vec<Part>>, steps: [u32; 2], bytes: f64) -> Result<u32> {
    let [mut low, mut high] = steps;
    while low < high {
        let middle = low.midpoint(high);
        if estimate(flow, parts, middle)? <= bytes { high = middle } else { low = middle + 1 }
    }
    Ok(low)
}

/// This worker's part of about the finest summaries that take at most `room` bytes. If even the coarsest do not, the
/// largest are left out.
///
/// Estimates choose a step, and its true size says how far they are off.
pub(super) fn fit(flow: &mut Flow, mut parts: ByProperty<Vec<Part>>, room: u64) -> Result<Properties> {
    // The steps below the first are too large, and `best` is that of the second.
    let mut steps = [0, LAST_STEP];
    let mut best = None;
    let mut bytes_per_estimate = 1.0;
    for trial in 1.. {
        // After each trial that fails, the aim is a little lower.
        let aim = room as f64 / bytes_per_estimate / (1.0 + 0.01 * f64::from(trial));
        let step = first_within(flow, &parts, steps, aim)?;
        if step == steps[1] && best.is_some() {
            break;
        }
        let own = summaries(&parts, step);
        let sizes = own.0.iter().map(|entry| (encode(&entry).len() as u64, entry.0.clone()));
        let mut sizes = flow.pool(sizes.collect())?.to_vec();
        let mut bytes = size_of(&sizes.len()) + sizes.iter().map(|size| size.0).sum::<u64>();
        bytes_per_estimate = bytes as f64 / estimate(flow, &parts, step)?;
        if bytes <= room || sizes.is_empty() {
            best = Some(own);
            steps[1] = step;
            if bytes as f64 >= FULL * room as f64 || trial >= TRIALS {
                break;
            }
        } else if step < LAST_STEP {
            steps[0] = step + 1;
            if best.is_some() && trial >= TRIALS {
                break;
            }
        } else {
            sizes.sort_unstable();
            while let Some((size, key)) = sizes.pop_if(|_| bytes > room) {
                bytes -= size;
                parts.remove(&key);
            }
            steps = [0, LAST_STEP];
        }
    }
    Ok(best.unwrap_or_default())
}
