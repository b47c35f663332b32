//! Conditions on values, as tests of the properties that hold them.

use cegstat_query::Comparison;
use cegstat_stats::Value;
use cegstat_stats::internal::motif::Test;
use cegstat_stats::internal::naming::NAME;
use cegstat_stats::internal::properties::ValueSet;
use cegstat_stats::internal::values::{Domain, Opaque, Origin};

use super::formula::{DEFAULT_SHARE, Formula};
use super::scope::Scope;
use crate::comparing::{Certainty, Passing, Question};
use crate::operators::rows::{Binding, Target};

/// What notes call a property.
fn described(key: &str) -> String {
    match key {
        NAME => "the property id".into(),
        _ if key.starts_with('@') => "the values of literals".into(),
        _ => format!("the property {key}"),
    }
}

impl Scope<'_> {
    /// The test that a property has one of the `passing` values, as certainly as the fold is to take it.
    fn tested<'e>(self, target: Target, key: &str, passing: &Passing) -> Formula<'e> {
        let context = self.context;
        let test =
            |values: &ValueSet| Formula::Test(target, Test::Property { key: key.into(), values: values.clone() });
        let doubtful = passing.doubtful();
        if doubtful.is_empty() || !context.facts.may_have(&self.summand.motif, target, key, &doubtful) {
            return test(passing.set(Certainty::Sure));
        }
        let what = || format!("a comparison with {} where its type is another or not known", described(key));
        context.doubt.get_or_init(what);
        let open = passing.set(Certainty::Open).without(passing.set(Certainty::Likely));
        let own = test(passing.set(context.certainty));
        match context.certainty {
            _ if open.is_empty() => own,
            Certainty::Likely => {
                let share = Formula::joined([test(&open), Formula::Unjudged(what(), DEFAULT_SHARE)], true);
                if passing.set(Certainty::Likely).is_empty() { share } else { Formula::Any(vec![own, share]) }
            }
            _ if context.is_upper => Formula::joined([own, Formula::Unjudged(what(), 1.0)], true),
            _ => own,
        }
    }

    /// Whether `value` is among those that `judge` lets pass. It is given a question without a comparison or a constant.
    pub(super) fn member<'e>(self, value: &Binding, holds: bool, judge: impl Fn(Question) -> Passing) -> Formula<'e> {
        let question = |domain, origin| self.context.question(domain, origin, holds);
        let constant = match value {
            Binding::Field(target, key) => {
                return match self.context.facts.property(key) {
                    Some(own) => self.tested(*target, key, &judge(question(&own.domain, own.origin))),
                    None => {
                        Formula::unjudged([value; 2], &format!("{}, which the catalogue lacks", described(key)), holds)
                    }
                };
            }
            Binding::Parameter(_) | Binding::Unknown { .. } => return Formula::unjudged([value; 2], "", holds),
            Binding::Value(constant) => constant,
            _ => &Value::Opaque(Opaque::Composite),
        };
        let domain = &Domain::of(constant);
        let passing = judge(Question { is_coarse: false, ..self.context.question(domain, Origin::Cypher, holds) });
        if passing.doubtful().contains(constant) {
            return Formula::unjudged([value; 2], "a comparison of constants on which engines differ", holds);
        }
        Formula::Truth(passing.set(Certainty::Sure).contains(constant))
    }

    /// The rows in which `value comparison constant` is true, or else false.
    pub(super) fn compare_with<'e>(
        self,
        value: &Binding,
        comparison: Comparison,
        constant: &Value,
        holds: bool,
    ) -> Formula<'e> {
        // Where it cannot be judged, only an inequality is taken to keep most rows.
        let is_rare = !matches!((comparison, holds), (Comparison::Unequal, true) | (Comparison::Equal, false));
        self.member(value, is_rare, |question| Question { comparison, constant, holds, ..question }.passing())
    }

    pub(super) fn is_null<'e>(self, value: &Binding, holds: bool) -> Formula<'e> {
        self.member(value, holds, |_| if holds { ValueSet::of([Value::Null]) } else { ValueSet::present() }.into())
    }

    pub(super) fn starts_with<'e>(self, value: &Binding, prefix: &str, holds: bool) -> Formula<'e> {
        let constant = &Value::Text(prefix.into());
        self.member(value, holds, |question| Question { constant, ..question }.starting())
    }

    /// Whether `value` is equal to one of `constants`, or else unequal to all.
    pub(super) fn is_among<'e>(self, value: &Binding, constants: &[Value], holds: bool) -> Formula<'e> {
        self.member(value, holds, |question| question.listed(constants))
    }
}
