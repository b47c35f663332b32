//! The values that pass a condition, by how certain that is.

use cegstat_stats::internal::properties::ValueSet;

/// Each has the values of those before it.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Certainty {
    /// They pass however the engine has stored them.
    Sure,
    /// They pass as the user most likely means it.
    Likely,
    /// Nothing speaks for or against them, so an estimate gives them a share.
    Open,
    /// They pass in some reading.
    Possible,
}

/// A set for each [`Certainty`].
#[derive(Debug, Clone, Default, PartialEq)]
pub(crate) struct Passing([ValueSet; 4]);

/// Just these values pass.
impl From<ValueSet> for Passing {
    fn from(values: ValueSet) -> Self {
        Self([values.clone(), values.clone(), values.clone(), values])
    }
}

impl Passing {
    /// Nothing can be told of these values, and no others pass.
    pub(crate) fn unknown(values: ValueSet) -> Self {
        Self([ValueSet::default(), ValueSet::default(), values.clone(), values])
    }

    pub(crate) fn set(&self, certainty: Certainty) -> &ValueSet {
        &self.0[certainty as usize]
    }

    /// The values of which it cannot be told whether they pass.
    pub(crate) fn doubtful(&self) -> ValueSet {
        self.set(Certainty::Possible).without(self.set(Certainty::Sure))
    }

    /// This, unless a less likely reading holds in which `other` passes.
    pub(crate) fn or_perhaps(self, other: impl Into<Self>) -> Self {
        let ([sure, likely, open, possible], other) = (self.0, other.into());
        let sure = sure.combine(other.set(Certainty::Sure), |ours, theirs| ours && theirs);
        Self([sure, likely, open, possible.with(other.set(Certainty::Possible))])
    }

    /// The same, except that `values` may go either way.
    pub(crate) fn blurred(self, values: &ValueSet) -> Self {
        let [sure, likely, open, possible] = self.0;
        Self([sure.without(values), likely, open, possible.with(values)])
    }

    /// Halves are combined first, so that a long list takes no quadratic time.
    fn combined(mut parts: Vec<Self>, keep: fn(bool, bool) -> bool) -> Self {
        if parts.len() <= 1 {
            return parts.pop().unwrap_or_default();
        }
        let later = parts.split_off(parts.len() / 2);
        let [first, second] = [parts, later].map(|half| Self::combined(half, keep));
        Self(std::array::from_fn(|at| first.0[at].combine(&second.0[at], keep)))
    }

    /// The values that pass one of `parts`.
    pub(crate) fn any(parts: Vec<Self>) -> Self {
        Self::combined(parts, |a, b| a || b)
    }

    /// The values that pass all of `parts`, of which there is one at least.
    pub(crate) fn all(parts: Vec<Self>) -> Self {
        Self::combined(parts, |a, b| a && b)
    }
}
