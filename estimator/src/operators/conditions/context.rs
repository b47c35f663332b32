//! What holds for a whole fold.

use std::cell::OnceCell;

use cegstat_query::{Comparison, Tree};
use cegstat_stats::internal::motif::{Motif, Target};
use cegstat_stats::internal::naming::NAME;
use cegstat_stats::internal::properties::ValueSet;
use cegstat_stats::internal::values::{Domain, Origin, Property, Schema};
use cegstat_stats::{Labels, Value};

use crate::comparing::{Certainty, Question, Rules};
use crate::query::Meaning;
use crate::statistics::view::View;

/// What a catalogue or a graph tells of its values.
pub(crate) trait Facts {
    fn schema(&self) -> &Schema;

    /// What a property is like, if tests of it can be judged.
    fn property(&self, key: &str) -> Option<&Property>;

    /// Whether tests are tried on summaries, and not on the values themselves.
    fn is_summary(&self) -> bool;

    /// Whether a node or a link may have one of `values` for `key`.
    fn may_have(&self, motif: &Motif, target: Target, key: &str, values: &ValueSet) -> bool;
}

impl Facts for View<'_> {
    fn schema(&self) -> &Schema {
        View::schema(*self)
    }

    fn property(&self, key: &str) -> Option<&Property> {
        View::schema(*self).properties.get(key).filter(|_| self.has_property(key))
    }

    fn is_summary(&self) -> bool {
        true
    }

    fn may_have(&self, _: &Motif, _: Target, _: &str, _: &ValueSet) -> bool {
        true
    }
}

#[derive(Clone, Copy)]
pub(crate) struct Context<'a> {
    pub tree: &'a Tree,
    pub meaning: &'a Meaning,
    pub labels: &'a Labels,
    pub facts: &'a dyn Facts,
    pub rules: Rules,
    /// How certainly a value must pass a condition.
    pub certainty: Certainty,
    /// The first condition for which that has mattered.
    pub doubt: &'a OnceCell<String>,
    /// Whether the fold is for a bound.
    pub is_upper: bool,
}

impl Context<'_> {
    /// A question of equality that still lacks its constant.
    pub(crate) fn question<'q>(self, domain: &'q Domain, origin: Origin, holds: bool) -> Question<'q> {
        Question {
            rules: self.rules,
            domain,
            origin,
            is_coarse: self.facts.is_summary() && self.facts.schema().is_coarse,
            comparison: Comparison::Equal,
            holds,
            constant: &Value::Null,
            is_stored: false,
        }
    }

    /// The graph's key for one of the query, unless it may be any of several.
    pub(crate) fn key(self, target: Target, key: &str) -> Option<String> {
        if target.node().is_some() && self.meaning.is_name(key) {
            return Some(NAME.into());
        }
        if !self.meaning.ignores_case() {
            return Some(key.into());
        }
        let is_possible = |own: &Property| own.is_on_vertices || target.node().is_none();
        let properties = self.facts.schema().properties.iter();
        let mut alike = properties.filter(|(name, own)| name.eq_ignore_ascii_case(key) && is_possible(own));
        let first = alike.next().map_or(key, |(name, _)| name);
        alike.next().is_none().then(|| first.into())
    }
}
