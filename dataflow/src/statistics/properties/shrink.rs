//! Merging the slots of all properties until their summaries fit.
//!
//! One price says how much weight a byte must describe. A value stays common if it earns its bytes, and a range is
//! closed as soon as it does. So hubs keep their own values, and long texts get wide ranges.

use cegstat_stats::Value;
use cegstat_stats::internal::properties::{Bucket, Histogram, Properties};
use rayon::prelude::*;

use super::ByProperty;
use super::slots::Part;
use crate::budget::size_of;

/// About the bytes of a count.
const COUNT_BYTES: f64 = 1.5;
/// Whatever the price, a property of this few values keeps them all, and others get about this many ranges, until the
/// price has passed `DEAR`.
const FEW: usize = 16;
const DEAR: f64 = 1e9;
const SEARCH_STEPS: usize = 9;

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

fn histogram(parts: &[Part], price: f64) -> Histogram {
    let mut histogram = Histogram::default();
    let few = FEW as f64 * (DEAR / price).min(1.0);
    let most = parts.iter().map(|part| part.weight as f64).sum::<f64>() / few;
    let mut weight = 0.0;
    let mut earlier = &Value::Null;
    for part in parts {
        let Part { bucket, .. } = part;
        let bytes = value_bytes(std::mem::replace(&mut earlier, &bucket.low), &bucket.low);
        // Its counts would be in a range too, so only some of their bytes are its own.
        let cost = price * (bytes + COUNT_BYTES / 2.0 * bucket.counts.len() as f64);
        if part.is_candidate() && (part.weight as f64 >= cost.min(most) || parts.len() as f64 <= few) {
            histogram.common.push(bucket.clone());
            continue;
        }
        let continues = |range: &&mut Bucket| {
            let bytes = 2.0 * value_bytes(&range.low, &range.high) + COUNT_BYTES * range.counts.len() as f64;
            bucket.low <= range.high || (bucket.low.kind() == range.high.kind() && weight < (price * bytes).min(most))
        };
        match histogram.ranges.last_mut().filter(continues) {
            Some(range) => {
                range.high = std::mem::take(&mut range.high).max(bucket.high.clone());
                range.distinct = range.distinct.saturating_add(bucket.distinct);
                range.counts.extend(&bucket.counts);
                if range.counts.len() < 64 || range.distinct.is_multiple_of(16) || !part.is_candidate() {
                    range.consolidate();
                }
                weight += part.weight as f64;
            }
            None => {
                histogram.ranges.push(bucket.clone());
                weight = part.weight as f64;
            }
        }
    }
    histogram.ranges.iter_mut().for_each(Bucket::consolidate);
    histogram
}

fn summaries(parts: &ByProperty<Vec<Part>>, price: f64) -> Properties {
    let of_key = |(key, labels): (&String, &std::collections::BTreeMap<_, Vec<Part>>)| {
        (key.clone(), labels.iter().map(|(&label, parts)| (label, histogram(parts, price))).collect())
    };
    Properties(parts.par_iter().map(of_key).collect())
}

/// The finest summaries that take at most `room` bytes. If even the coarsest do not, the largest are left out.
pub(super) fn fit(mut parts: ByProperty<Vec<Part>>, room: u64) -> Properties {
    let (mut cheap, mut dear) = (1e-3, DEAR * FEW as f64 * 2.0);
    let finest = summaries(&parts, cheap);
    if size_of(&finest) <= room {
        return finest;
    }
    let mut best = summaries(&parts, dear);
    let mut sizes: Vec<(u64, String)> =
        best.0.iter().map(|entry| (size_of(&entry) - size_of(&()), entry.0.clone())).collect();
    sizes.sort_unstable();
    let mut bytes = size_of(&best);
    while let Some((size, key)) = sizes.pop_if(|_| bytes > room) {
        bytes -= size;
        best.0.remove(&key);
        parts.remove(&key);
    }
    for _ in 0..SEARCH_STEPS {
        let price = (cheap * dear).sqrt();
        match Some(summaries(&parts, price)).filter(|summaries| size_of(summaries) <= room) {
            Some(fitting) => (best, dear) = (fitting, price),
            None => cheap = price,
        }
    }
    best
}
