//! Text against values of other types, where the engine casts or a type is only a guess.

use cegstat_stats::Value;
use cegstat_stats::internal::properties::ValueSet;
use cegstat_stats::internal::values::{Moment, Origin, Temporal, Type};

use super::passing::Passing;
use super::question::{Question, Relation, Rules};
use super::times::HOUR;

/// Times as text are in the order of their days, which zones may shift by this much.
const TWO_DAYS: i128 = 48 * HOUR;

impl Question<'_> {
    /// Stored text against a constant that is none.
    pub(super) fn of_texts(self) -> Passing {
        let texts = ValueSet::of_type(Type::Text);
        let is_id = self.origin == Origin::Id && !self.rules.casts();
        if is_id && self.constant.kind() != Type::Number {
            return self.all(Type::Text, Relation::Distinct).into();
        }
        if !self.is_identity() {
            return Passing::unknown(texts);
        }
        let spelled = Passing::from(self.around(&Value::Text(self.constant.to_string())));
        let padded = || ValueSet::starting_with("0").with(&ValueSet::starting_with("+"));
        spelled.or_perhaps(self.all(Type::Text, Relation::Distinct)).blurred(&if is_id { padded() } else { texts })
    }

    /// Values of another type against a constant that is text. `as_value` compares them with what that spells.
    pub(super) fn of_spelled(self, kind: Type, as_value: impl Fn(&Value) -> Passing) -> Passing {
        let text = self.constant.to_string();
        let (values, distinct) = (kind.read(&text), self.all(kind, Relation::Distinct));
        let is_date = kind == Type::Moment(Temporal::Date, false);
        let is_only_type = self.domain.types.iter().all(|&other| other == kind || other == Type::NaN);
        match &values[..] {
            _ if matches!(kind, Type::Opaque(_) | Type::NaN) => Passing::unknown(ValueSet::of_type(kind)),
            // Dates in ISO 8601 are in one order as dates and as text.
            [value]
                if is_date && self.origin == Origin::Guessed && (self.is_identity() || value.to_string() == text) =>
            {
                as_value(value)
            }
            [value] if self.rules.casts() && self.origin != Origin::Guessed && is_only_type && !self.is_stored => {
                // The constant is cast with its own zone, and the SQL that stands for Cypher may keep the types apart.
                let value =
                    Moment::parse(&text).filter(|_| value.moment().is_some()).map_or(value.clone(), Value::Moment);
                let cast = as_value(&value);
                if self.rules == Rules::DuckDb { cast.or_perhaps(distinct) } else { cast }
            }
            _ if self.is_identity() && (!values.is_empty() || !self.rules.casts()) => {
                let mut readings = values.iter().map(&as_value);
                let first = readings.next().unwrap_or_else(|| distinct.clone().into());
                readings.fold(first, Passing::or_perhaps).or_perhaps(distinct)
            }
            _ => match Moment::parse(&text).filter(|_| text.as_bytes().get(4).is_none_or(|&byte| byte == b'-')) {
                Some(moment)
                    if matches!(kind, Type::Instant | Type::Moment(Temporal::Date | Temporal::DateTime, _)) =>
                {
                    let at = moment.total_nanos();
                    let by_time = Passing::from(self.ordered(kind, self.during(kind, at, at)));
                    by_time.blurred(&self.near(kind, at, TWO_DAYS)).or_perhaps(distinct)
                }
                _ => Passing::unknown(ValueSet::of_type(kind)),
            },
        }
    }

    /// The values that start with the constant, or else the texts that do not. The comparison plays no part.
    pub(crate) fn starting(self) -> Passing {
        let starting = ValueSet::starting_with(&self.constant.to_string());
        let of_type = |&kind: &Type| match kind {
            Type::Text if self.holds => starting.clone().into(),
            Type::Text => ValueSet::of_type(kind).without(&starting).into(),
            _ if self.may_convert() || (kind == Type::Other && !self.rules.is_sparql()) => {
                Passing::unknown(ValueSet::of_type(kind))
            }
            _ => Passing::default(),
        };
        Passing::any(self.domain.types.iter().map(of_type).collect())
    }
}
