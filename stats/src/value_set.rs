//! Sets of values, as comparisons with constants make them.

use crate::value::Value;

/// A place between values: just before one, or just after it.
#[derive(Debug, Clone, PartialEq, Eq, PartialOrd, Ord, Hash)]
#[allow(missing_docs)]
pub struct Cut {
    pub value: Value,
    pub is_after: bool,
}

impl Cut {
    /// Just before `value`.
    pub fn before(value: Value) -> Self {
        Self { value, is_after: false }
    }

    /// Just after `value`.
    pub fn after(value: Value) -> Self {
        Self { value, is_after: true }
    }

    /// After all texts that start with `prefix`.
    pub fn past_prefix(prefix: &str) -> Self {
        let mut text = prefix.trim_end_matches(char::MAX).to_owned();
        let next = text.pop().and_then(|last| (last..=char::MAX).nth(1));
        Self::before(next.map_or(Value::Other, |next| Value::Text(text + next.encode_utf8(&mut [0; 4]))))
    }

    /// Whether it lies before `value`.
    #[inline]
    pub fn precedes(&self, value: &Value) -> bool {
        if self.is_after { self.value < *value } else { self.value <= *value }
    }
}

/// The values between the first cut and the second, the third and the fourth, and so on. Null is a value like others.
#[derive(Debug, Clone, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct ValueSet(Vec<Cut>);

impl ValueSet {
    /// The values from one cut to another.
    pub fn between(low: Cut, high: Cut) -> Self {
        Self(if low < high { vec![low, high] } else { Vec::new() })
    }

    /// Just these values.
    pub fn of(values: impl IntoIterator<Item = Value>) -> Self {
        let mut values: Vec<Value> = values.into_iter().collect();
        values.sort_unstable();
        values.dedup();
        Self(values.into_iter().flat_map(|value| [Cut::before(value.clone()), Cut::after(value)]).collect())
    }

    /// The texts that start with `prefix`.
    pub fn starting_with(prefix: &str) -> Self {
        Self::between(Cut::before(Value::Text(prefix.into())), Cut::past_prefix(prefix))
    }

    /// The cuts around all values that can be compared with `value` by size.
    pub fn ends_of_type(value: &Value) -> [Cut; 2] {
        let [low, high] = match value {
            Value::Bool(_) => [false, true].map(Value::Bool),
            Value::Int(_) | Value::Float(_) => [f64::NEG_INFINITY, f64::INFINITY].map(Value::Float),
            Value::Time(_) => [i64::MIN, i64::MAX].map(Value::Time),
            Value::Text(_) => return [Cut::before(Value::Text(String::new())), Cut::before(Value::Other)],
            Value::Null | Value::Other => return [Cut::before(value.clone()), Cut::before(value.clone())],
        };
        [Cut::before(low), Cut::after(high)]
    }

    /// Every value but null.
    pub fn present() -> Self {
        Self::between(Cut::after(Value::Null), Cut::after(Value::Other))
    }

    /// Its ranges in ascending order.
    pub fn ranges(&self) -> &[[Cut; 2]] {
        self.0.as_chunks().0
    }

    /// Whether `value` is a member.
    #[inline]
    pub fn contains(&self, value: &Value) -> bool {
        self.0.partition_point(|cut| cut.precedes(value)) % 2 == 1
    }

    /// The values for which `keep` holds, which is told whether they are in this set and in `other`.
    pub fn combine(&self, other: &Self, keep: impl Fn(bool, bool) -> bool) -> Self {
        let ours = self.0.iter().map(|cut| (cut, 0));
        let mut cuts: Vec<(&Cut, usize)> = ours.chain(other.0.iter().map(|cut| (cut, 1))).collect();
        cuts.sort();
        let mut is_inside = [false; 2];
        let mut combined = Vec::new();
        for same in cuts.chunk_by(|a, b| a.0 == b.0) {
            same.iter().for_each(|&(_, set)| is_inside[set] ^= true);
            if keep(is_inside[0], is_inside[1]) != (combined.len() % 2 == 1) {
                combined.push(same[0].0.clone());
            }
        }
        Self(combined)
    }

    /// The values that are not in `other`.
    pub fn without(&self, other: &Self) -> Self {
        self.combine(other, |ours, theirs| ours && !theirs)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_prefix_holds_just_the_texts_that_start_with_it() {
        let texts = ["", "a", "a\u{10ffff}", "a\u{10ffff}z", "ab", "b", "\u{d7ff}x", "\u{e000}"];
        for prefix in texts {
            let others = ValueSet::present().without(&ValueSet::starting_with(prefix));
            for text in texts {
                assert_eq!(
                    others.contains(&Value::Text(text.into())),
                    !text.starts_with(prefix),
                    "{prefix:?} {text:?}"
                );
            }
        }
    }
}
