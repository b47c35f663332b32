//! What a comparison of values comes to: true, false, or that it cannot be told. Nothing else compares them for a query.
//!
//! A [`Question`] compares a property with a constant under an engine's [`Rules`]. Its answer is the values that are
//! [`Passing`], as sets from those that surely do to those that possibly do.

mod conversions;
mod numbers;
mod passing;
mod question;
mod times;

use cegstat_stats::Value;
use cegstat_stats::internal::properties::ValueSet;
use cegstat_stats::internal::values::{Opaque, Type};

pub(crate) use self::passing::{Certainty, Passing};
use self::question::Relation;
pub(crate) use self::question::{Question, Rules};

impl Question<'_> {
    /// The values of the property for which the comparison is true, or else for which it is false.
    pub(crate) fn passing(self) -> Passing {
        let of_type = |&kind: &Type| match self.rules {
            Rules::Oxigraph => self.within_64_bits(kind, self.of_type(kind)),
            _ => self.of_type(kind),
        };
        Passing::any(self.domain.types.iter().map(of_type).collect())
    }

    /// The values that are equal to one of `constants`, or else unequal to all.
    pub(crate) fn listed(self, constants: &[Value]) -> Passing {
        // A typed engine gives a list one type, so a float may turn the numbers beside it into floats.
        let may_round = self.rules.casts() && constants.iter().any(|constant| matches!(constant, Value::Float(_)));
        let member = |constant: &Value| {
            let written = Question { constant, ..self }.passing();
            match constant.magnitude().filter(|nearest| may_round && !nearest.is_nan()) {
                Some(nearest) => written.or_perhaps(Question { constant: &Value::Float(nearest), ..self }.passing()),
                None => written,
            }
        };
        let each = constants.iter().map(member).collect();
        if self.holds { Passing::any(each) } else { Passing::all(each) }
    }

    fn of_type(self, kind: Type) -> Passing {
        use Type::{Bool, Instant, Moment, NaN, Null, Number, Other, Single, Text};
        match (kind, self.constant.kind()) {
            (_, Null) | (Type::Opaque(Opaque::Foreign), _) | (_, Type::Opaque(Opaque::Foreign)) => Passing::default(),
            (Other, _) | (_, Other) => Passing::unknown(ValueSet::of_type(kind)),
            (Type::Opaque(ours), Type::Opaque(theirs)) if ours == theirs => Passing::unknown(ValueSet::of_type(kind)),
            // Against the standard, Oxigraph has no order of false and true.
            (Bool, Bool) if self.rules == Rules::Oxigraph && !self.is_identity() => {
                Passing::from(self.around(self.constant)).or_perhaps(ValueSet::default())
            }
            (Bool, Bool) | (Text, Text) => self.around(self.constant).into(),
            (Number | Single | NaN, Number | Single | NaN) => self.of_numbers(kind),
            (Instant | Moment(..), Instant | Moment(..)) => self.of_times(kind),
            _ if !self.may_convert() => self.all(kind, Relation::Distinct).into(),
            (Text, _) => self.of_texts(),
            (_, Text) => self.of_spelled(kind, |constant| Question { constant, ..self }.of_type(kind)),
            _ => Passing::unknown(ValueSet::of_type(kind)),
        }
    }
}

#[cfg(test)]
mod tests {
    use cegstat_query::Comparison;
    use cegstat_stats::internal::values::{Domain, Origin};

    use super::*;

    /// What `stored sign constant` is: true, false, null, or ? if that cannot be told.
    fn outcome(rules: Rules, origin: Origin, stored: &Value, sign: &str, constant: &Value) -> &'static str {
        let [true_for, false_for] = [true, false].map(|holds| {
            let (comparison, domain) = (Comparison::of_sign(sign).unwrap(), &Domain::of(stored));
            let question =
                Question { rules, domain, origin, comparison, holds, constant, is_stored: false, is_coarse: false };
            [Certainty::Sure, Certainty::Possible].map(|certainty| question.passing().set(certainty).contains(stored))
        });
        match (true_for, false_for) {
            ([true, true], [false, false]) => "true",
            ([false, false], [true, true]) => "false",
            ([false, false], [false, false]) => "null",
            _ => "?",
        }
    }

    /// Neo4j's column is from its manual, under "Equality, ordering and comparison of value types".
    #[test]
    fn engines_differ_on_values_of_two_types() {
        let (value, text) = (Value::guess, |text: &str| Value::Text(text.into()));
        for (stored, sign, constant, wanted) in [
            (value("1"), "=", value("1.0"), "true true true true"),
            (Value::NaN, "<", value("9"), "false false ? false"),
            (Value::NaN, ">", value("9"), "false false ? true"),
            (Value::NaN, "<>", Value::NaN, "true true true false"),
            (value("1"), "=", text("1"), "false false true ?"),
            (value("1"), "<", text("2"), "null null true ?"),
            (value("2020-01-01"), "=", value("2020-01-01T00:00Z"), "true false true true"),
            (value("2020-01-01"), "<", value("2021-01-01T00:00Z"), "true null true true"),
            (value("2020-01-01T01:00+01"), "=", value("2020-01-01T00:00Z"), "true false true true"),
            (value("2020-01-01T01:00+01"), ">", value("2020-01-01T00:00Z"), "false true false false"),
            (Value::single(0.1), "=", value("0.1"), "? false false ?"),
            (Value::Opaque(Opaque::Composite), "<>", value("1"), "true true ? ?"),
            (Value::Opaque(Opaque::Duration), "<", Value::Opaque(Opaque::Duration), "? ? ? ?"),
        ] {
            let found = [Rules::Plain, Rules::Neo4j, Rules::Ladybug, Rules::DuckDb]
                .map(|rules| outcome(rules, Origin::Cypher, &stored, sign, &constant));
            assert_eq!(found.join(" "), wanted, "{stored} {sign} {constant}");
        }
    }

    #[test]
    fn a_guessed_type_leaves_open_what_the_other_reading_would_change() {
        let (value, text) = (Value::guess, |text: &str| Value::Text(text.into()));
        for (stored, sign, constant, wanted) in [
            (value("2021-01-01"), ">=", text("2020-06-01"), "true"),
            (value("42"), "=", text("42"), "?"),
            (value("42"), "=", text("43"), "false"),
            (value("10"), "<", text("9"), "?"),
            (text("1,234"), ">", value("10"), "?"),
        ] {
            assert_eq!(outcome(Rules::Plain, Origin::Guessed, &stored, sign, &constant), wanted, "{stored} {constant}");
        }
    }
}
