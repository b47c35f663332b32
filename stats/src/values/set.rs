//! Sets of values, as comparisons with constants make them.

use super::decimal::Decimal;
use super::moment::Moment;
use super::value::{Type, Value};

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

    /// The cuts around the numbers whose nearest floats are from `low` to `high`.
    pub fn rounding_to(low: f64, high: f64) -> [Cut; 2] {
        let ([low, _], [_, high]) = (Decimal::ends(low), Decimal::ends(high));
        [low, high].map(|end| Cut::before(Value::Decimal(end.into())))
    }

    /// The cuts around all values of a type.
    pub fn ends_of(kind: Type) -> [Cut; 2] {
        let infinities = [f64::NEG_INFINITY, f64::INFINITY];
        let [low, high] = match kind {
            Type::Bool => [false, true].map(Value::Bool),
            Type::Number => infinities.map(Value::Float),
            Type::Single => infinities.map(Value::Single),
            Type::Instant => [i64::MIN, i64::MAX].map(Value::Time),
            Type::Moment(temporal, is_zoned) => {
                [i128::MIN, i128::MAX].map(|nanos| Value::Moment(Moment::at(temporal, is_zoned, nanos)))
            }
            Type::Text => return [Cut::before(Value::Text(String::new())), Cut::before(Value::Other)],
            Type::Null => [Value::Null, Value::Null],
            Type::NaN => [Value::NaN, Value::NaN],
            Type::Opaque(opaque) => [opaque; 2].map(Value::Opaque),
            Type::Other => [Value::Other, Value::Other],
        };
        [Cut::before(low), Cut::after(high)]
    }

    /// All values of a type.
    pub fn of_type(kind: Type) -> Self {
        let [low, high] = Self::ends_of(kind);
        Self::between(low, high)
    }

    /// Whether it has no value.
    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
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

    /// The values that are in either.
    pub fn with(&self, other: &Self) -> Self {
        self.combine(other, |ours, theirs| ours || theirs)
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
