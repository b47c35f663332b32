//! The summary of one property: its common values and ranges of the others, each with its counts by vertex class.

use serde::{Deserialize, Serialize};

use crate::classes::ClassId;
use crate::table::{Key, Table};
use crate::values::moment::Moment;
use crate::values::set::Cut;
use crate::values::value::Value;

/// Where a value is counted: at the class of its vertex, or of its edge's source or target.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub struct Holder(u16);

impl Holder {
    const TARGET: u16 = 1 << 15;

    /// A vertex or a source in `class`, or else a target.
    pub fn new(class: ClassId, is_target: bool) -> Self {
        Self(if is_target { class | Self::TARGET } else { class })
    }

    /// The class.
    #[inline]
    pub fn class(self) -> ClassId {
        self.0 & !Self::TARGET
    }

    /// Whether it is an edge's target.
    #[inline]
    pub fn is_target(self) -> bool {
        self.0 >= Self::TARGET
    }
}

/// A text of more bytes than this is cut just past them, and stands for all texts that start so.
const LONGEST_TEXT: usize = 60;

/// The value as summaries keep it.
pub fn shortened(mut value: Value) -> Value {
    if let Value::Text(text) = &mut value {
        let end = (LONGEST_TEXT + 1..text.len()).find(|&end| text.is_char_boundary(end));
        text.truncate(end.unwrap_or(text.len()));
    }
    value
}

/// Some [`shortened`] values.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
#[allow(missing_docs)]
pub struct Bucket {
    pub low: Value,
    pub high: Value,
    /// About how many different values it has.
    pub distinct: u32,
    /// By ascending holder. They are exact.
    pub counts: Vec<(Holder, u32)>,
}

impl Bucket {
    /// The bucket of one value, with no counts yet.
    pub fn of(value: Value) -> Self {
        Self { low: value.clone(), high: value, distinct: 1, counts: Vec::new() }
    }

    /// The cut after its values, if that is not just after `high`.
    pub fn open_end(&self) -> Option<Cut> {
        match &self.high {
            Value::Text(text) if text.len() > LONGEST_TEXT => Some(Cut::past_prefix(text)),
            _ => None,
        }
    }

    /// Sorts the counts, and adds up those of one holder.
    pub fn consolidate(&mut self) {
        self.counts.sort_by_key(|count| count.0);
        self.counts.dedup_by(|next, kept| {
            kept.1 = kept.1.saturating_add(if next.0 == kept.0 { next.1 } else { 0 });
            next.0 == kept.0
        });
    }

    /// The counts at vertices and sources, or else at targets.
    pub fn at(&self, is_target: bool) -> &[(Holder, u32)] {
        let (sources, targets) = self.counts.split_at(self.counts.partition_point(|count| !count.0.is_target()));
        if is_target { targets } else { sources }
    }
}

/// Both lists ascend, and within each no buckets overlap. A range does not count the common values that lie in it.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
#[serde(into = "Packed", try_from = "Packed")]
#[allow(missing_docs)]
pub struct Histogram {
    pub common: Vec<Bucket>,
    pub ranges: Vec<Bucket>,
}

impl Histogram {
    /// All buckets.
    pub fn buckets(&self) -> impl Iterator<Item = &Bucket> {
        self.common.iter().chain(&self.ranges)
    }

    /// The bucket that counts `value`. A range is widened if none does, and a new type gets a range of its own.
    fn bucket(&mut self, value: Value) -> &mut Bucket {
        if let Ok(at) = self.common.binary_search_by(|bucket| bucket.low.cmp(&value)) {
            return &mut self.common[at];
        }
        let after = self.ranges.partition_point(|range| range.high < value);
        let is_alike = |&at: &usize| {
            self.ranges.get(at).is_some_and(|range| (range.low.kind()..=range.high.kind()).contains(&value.kind()))
        };
        let Some(at) = [after, after.wrapping_sub(1)].into_iter().find(is_alike) else {
            self.ranges.insert(after, Bucket::of(value));
            return &mut self.ranges[after];
        };
        let range = &mut self.ranges[at];
        range.distinct = range.distinct.saturating_add((value < range.low || value > range.high).into());
        if value < range.low {
            range.low = value;
        } else if value > range.high {
            range.high = value;
        }
        range
    }

    /// Counts one more or one fewer of `value` at each of `holders`.
    pub fn adjust(&mut self, value: Value, holders: &[Holder], change: i32) {
        let counts = &mut self.bucket(shortened(value)).counts;
        for &holder in holders {
            let at = counts.binary_search_by_key(&holder, |count| count.0).unwrap_or_else(|at| {
                counts.insert(at, (holder, 0));
                at
            });
            counts[at].1 = counts[at].1.saturating_add_signed(change);
            if counts[at].1 == 0 {
                counts.remove(at);
            }
        }
    }
}

/// A histogram in a file.
#[derive(Serialize, Deserialize)]
struct Packed {
    common: usize,
    /// Each common value, then both ends of each range. Each is written by its difference from the one before.
    values: Vec<Value>,
    /// For each text, how many of its first bytes are those of the text before.
    shared: Vec<u8>,
    distinct: Vec<u32>,
    counts: Table,
}

fn count_key(bucket: usize, holder: Holder) -> Key {
    Key((bucket as u64) << 20 | u64::from(holder.0))
}

impl From<Histogram> for Packed {
    fn from(histogram: Histogram) -> Self {
        let ends = histogram.ranges.iter().flat_map(|range| [&range.low, &range.high]);
        let mut values = Vec::new();
        let mut shared = Vec::new();
        let mut earlier = &Value::Null;
        for value in histogram.common.iter().map(|bucket| &bucket.low).chain(ends) {
            values.push(match (std::mem::replace(&mut earlier, value), value) {
                (Value::Text(earlier), Value::Text(text)) => {
                    let same = earlier.chars().zip(text.chars()).take_while(|(a, b)| a == b);
                    let length: usize = same.map(|(c, _)| c.len_utf8()).sum();
                    shared.push(length as u8);
                    Value::Text(text[length..].into())
                }
                (Value::Int(earlier), Value::Int(number)) => Value::Int(number.wrapping_sub(*earlier)),
                (Value::Time(earlier), Value::Time(time)) => Value::Time(time.wrapping_sub(*earlier)),
                (Value::Moment(earlier), Value::Moment(moment)) => {
                    Value::Moment(Moment { seconds: moment.seconds.wrapping_sub(earlier.seconds), ..*moment })
                }
                _ => value.clone(),
            });
        }
        let counts = histogram.buckets().enumerate().flat_map(|(at, bucket)| {
            bucket.counts.iter().map(move |&(holder, count)| (count_key(at, holder), count.into()))
        });
        Self {
            common: histogram.common.len(),
            values,
            shared,
            distinct: histogram.ranges.iter().map(|range| range.distinct).collect(),
            counts: Table::sum(counts.collect()),
        }
    }
}

impl TryFrom<Packed> for Histogram {
    type Error = &'static str;

    fn try_from(Packed { common, mut values, shared, distinct, counts }: Packed) -> Result<Self, Self::Error> {
        const BAD: &str = "bad histogram";
        let mut shared = shared.into_iter();
        for at in 1..values.len() {
            values[at] = match (&values[at - 1], &values[at]) {
                (Value::Text(earlier), Value::Text(rest)) => {
                    Value::Text([earlier.get(..shared.next().ok_or(BAD)?.into()).ok_or(BAD)?, rest].concat())
                }
                (Value::Int(earlier), Value::Int(step)) => Value::Int(earlier.wrapping_add(*step)),
                (Value::Time(earlier), Value::Time(step)) => Value::Time(earlier.wrapping_add(*step)),
                (Value::Moment(earlier), Value::Moment(step)) => {
                    Value::Moment(Moment { seconds: earlier.seconds.wrapping_add(step.seconds), ..*step })
                }
                _ => continue,
            };
        }
        let mut values = values.into_iter();
        let mut buckets: Vec<Bucket> = values.by_ref().take(common).map(Bucket::of).collect();
        for distinct in distinct {
            let (low, high) = values.next().zip(values.next()).ok_or(BAD)?;
            buckets.push(Bucket { low, high, distinct: distinct.max(1), counts: Vec::new() });
        }
        for (key, count) in counts.iter() {
            let bucket = buckets.get_mut((key.0 >> 20) as usize).ok_or(BAD)?;
            bucket.counts.push((Holder(key.0 as u16), count.try_into().map_err(|_| BAD)?));
        }
        let ranges = buckets.split_off(common.min(buckets.len()));
        Ok(Self { common: buckets, ranges })
    }
}
