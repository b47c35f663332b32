//! How many of a property's values are in a set, class by class.

use cegstat_stats::Value;
use cegstat_stats::internal::properties::{Bucket, Cut, Histogram, ValueSet};

/// What is made of a bucket that a set has only a part of.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Reading {
    Expected,
    Most,
    Least,
}

/// Where `value` lies between the ends of a bucket, from 0 to 1. Texts are read as fractions, after what both ends share.
fn position(bucket: &Bucket, value: &Value) -> f64 {
    let number = |value: &Value| match (value, &bucket.low, &bucket.high) {
        (Value::Text(text), Value::Text(low), Value::Text(high)) => {
            let shared = low.bytes().zip(high.bytes()).take_while(|(a, b)| a == b).count();
            Some(
                text.bytes()
                    .skip(shared)
                    .take(4)
                    .zip(1..)
                    .map(|(byte, place)| f64::from(byte) / 256f64.powi(place))
                    .sum(),
            )
        }
        _ => value.magnitude(),
    };
    let place = || Some((number(value)? - number(&bucket.low)?) / (number(&bucket.high)? - number(&bucket.low)?));
    match value {
        _ if *value <= bucket.low => 0.0,
        _ if *value >= bucket.high => 1.0,
        _ => place().filter(|place| place.is_finite()).map_or(0.5, |place| place.clamp(0.0, 1.0)),
    }
}

/// The share of a bucket's values in a range that overlaps it. The bucket's ends are values, and the others lie evenly
/// between them. A range that has none by that count is taken to have one, since users ask for what is there.
fn share(bucket: &Bucket, [low, high]: &[Cut; 2], reading: Reading) -> f64 {
    let has_low = low.precedes(&bucket.low);
    let has_high = bucket.open_end().map_or_else(|| !high.precedes(&bucket.high), |end| end <= *high);
    let distinct = f64::from(bucket.distinct);
    match reading {
        _ if has_low && has_high => 1.0,
        Reading::Most => 1.0,
        Reading::Least => 0.0,
        Reading::Expected => {
            let between = (distinct - 2.0).max(0.0) * (position(bucket, &high.value) - position(bucket, &low.value));
            (f64::from(has_low) + f64::from(has_high) + between).max(1.0) / distinct
        }
    }
}

/// Adds to each class its values in `set`, which has no null: those of vertices and sources, or else of targets.
pub(super) fn count(histogram: &Histogram, set: &ValueSet, is_target: bool, reading: Reading, counts: &mut [f64]) {
    let is_common = |[low, high]: &[Cut; 2]| {
        let found = || histogram.common.binary_search_by(|bucket| bucket.low.cmp(&low.value));
        low.value == high.value && found().is_ok_and(|at| histogram.common[at].open_end().is_none())
    };
    for (buckets, are_ranges) in [(&histogram.common, false), (&histogram.ranges, true)] {
        // The last bucket that a range has met, and the share of it that is left.
        let mut last = (usize::MAX, 1.0);
        for range @ [low, high] in set.ranges().iter().filter(|range| !are_ranges || !is_common(range)) {
            let first = buckets.partition_point(|bucket| {
                bucket.open_end().map_or_else(|| !low.precedes(&bucket.high), |end| end <= *low)
            });
            let end = buckets.partition_point(|bucket| !high.precedes(&bucket.low));
            for (at, bucket) in buckets.iter().enumerate().take(end).skip(first) {
                let left = if last.0 == at { last.1 } else { 1.0 };
                let share = if at == first || at + 1 == end { share(bucket, range, reading).min(left) } else { 1.0 };
                last = (at, left - share);
                for &(holder, count) in bucket.at(is_target) {
                    counts[usize::from(holder.class())] += share * f64::from(count);
                }
            }
        }
    }
}

/// The same for any set, where the classes have `totals` vertices or edges in all.
pub(super) fn count_with_nulls(
    histogram: &Histogram,
    set: &ValueSet,
    is_target: bool,
    reading: Reading,
    totals: &[f64],
) -> Vec<f64> {
    let mut counts = vec![0.0; totals.len()];
    if !set.contains(&Value::Null) {
        count(histogram, set, is_target, reading, &mut counts);
        return counts;
    }
    let opposite = if reading == Reading::Most { Reading::Least } else { reading };
    count(histogram, &ValueSet::present().without(set), is_target, opposite, &mut counts);
    counts.iter_mut().zip(totals).for_each(|(count, total)| *count = (total - *count).max(0.0));
    counts
}

/// For the vertices or edges of classes that weigh `weights`: about how many distinct values they have, and the chance
/// that two of them have the same.
pub(super) fn variety(histogram: &Histogram, weights: &[f64]) -> (f64, f64) {
    let (mut distinct, mut total, mut squares) = (0.0, 0.0, 0.0);
    for bucket in histogram.buckets() {
        let weighted = bucket
            .at(false)
            .iter()
            .map(|&(holder, count)| f64::from(count) * weights[usize::from(holder.class())].min(1.0));
        let count: f64 = weighted.sum();
        let values = count.min(bucket.distinct.into());
        distinct += values;
        total += count;
        squares += if values > 0.0 { count * count / values } else { 0.0 };
    }
    (distinct, if total > 0.0 { squares / (total * total) } else { 0.0 })
}

#[cfg(test)]
mod tests {
    use cegstat_stats::internal::properties::Holder;

    use super::*;

    #[test]
    fn a_part_of_a_range_is_interpolated_and_lies_within_its_limits() {
        let range = Bucket {
            low: Value::Int(0),
            high: Value::Int(100),
            distinct: 10,
            counts: vec![(Holder::new(0, false), 50)],
        };
        let histogram = Histogram { common: Vec::new(), ranges: vec![range] };
        let below = ValueSet::between(Cut::before(Value::Int(-5)), Cut::before(Value::Int(50)));
        let counted = |reading| count_with_nulls(&histogram, &below, false, reading, &[60.0])[0];
        // The lower end, and half of the eight values between the ends.
        assert_eq!([Reading::Least, Reading::Expected, Reading::Most].map(counted), [0.0, 25.0, 50.0]);
    }
}
