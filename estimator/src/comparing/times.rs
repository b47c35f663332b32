//! Dates, instants and times of day.

use cegstat_stats::Value;
use cegstat_stats::internal::properties::{Cut, ValueSet};
use cegstat_stats::internal::values::{Moment, Origin, Temporal, Type};

use super::passing::Passing;
use super::question::{Question, Relation, Rules};

const MICROSECOND: i128 = 1000;
pub(super) const HOUR: i128 = 3_600_000_000_000;
/// No zone is further from UTC.
const FURTHEST_ZONE: i128 = 14 * HOUR;

impl Question<'_> {
    /// The cuts around the values of a type that lie from `first` to `last`, in nanoseconds.
    pub(super) fn during(self, kind: Type, first: i128, last: i128) -> [Cut; 2] {
        let Type::Moment(temporal, is_zoned) = kind else {
            let micros = |nanos: i128| nanos.div_euclid(MICROSECOND).clamp(i64::MIN.into(), i64::MAX.into()) as i64;
            return [Cut::before(Value::Time(micros(first))), Cut::after(Value::Time(micros(last)))];
        };
        let [mut low, mut high] = [first, last].map(|nanos| Moment::at(temporal, is_zoned, nanos));
        if is_zoned && self.domain.has_zones {
            (low.offset, high.offset, high.has_region) = (i16::MIN, i16::MAX, true);
        }
        [Cut::before(Value::Moment(low)), Cut::after(Value::Moment(high))]
    }

    /// The values of a type that are at most `reach` nanoseconds from `at`.
    pub(super) fn near(self, kind: Type, at: i128, reach: i128) -> ValueSet {
        let [from, to] = self.during(kind, at - reach, at + reach);
        ValueSet::between(from, to)
    }

    /// In Neo4j one instant in two zones is two values, of which the western comes first.
    fn as_neo4j(self, kind: Type, moment: Moment) -> Passing {
        if kind != self.constant.kind() {
            return self.all(kind, Relation::Distinct).into();
        }
        let namesakes = ValueSet::of(moment.has_region.then(|| self.constant.clone()));
        Passing::from(self.around(self.constant)).blurred(&namesakes)
    }

    pub(super) fn of_times(self, kind: Type) -> Passing {
        let Some(moment) = self.constant.moment() else { return Passing::default() };
        let (temporal, is_zoned) =
            if let Type::Moment(own, is_zoned) = kind { (own, is_zoned) } else { (Temporal::DateTime, true) };
        let distinct = || self.all(kind, Relation::Distinct);
        let is_untyped = kind == Type::Instant || self.constant.kind() == Type::Instant;
        let share_a_line = moment.is_on_calendar() && matches!(temporal, Temporal::Date | Temporal::DateTime);
        if temporal != moment.temporal && (!share_a_line || (self.rules.is_sparql() && !is_untyped)) {
            return distinct().into();
        }
        let at = moment.total_nanos();
        let at_instant = |at| Passing::from(self.ordered(kind, self.during(kind, at, at)));
        let mut passing = at_instant(at);
        if kind == Type::Instant && (self.is_coarse && moment.temporal != Temporal::Date || at % MICROSECOND != 0) {
            passing = passing.blurred(&self.near(kind, at, 0));
        }
        let within_zones = || self.near(kind, at, FURTHEST_ZONE);
        match self.rules {
            Rules::Plain => passing,
            Rules::Neo4j | Rules::PlainOrNeo4j if is_untyped => {
                passing.or_perhaps(distinct()).blurred(&self.near(kind, at, 0))
            }
            // The query tells which of the types that look alike the user's database has.
            Rules::Neo4j if self.origin == Origin::Guessed && kind != self.constant.kind() => {
                passing.or_perhaps(distinct())
            }
            Rules::Neo4j => self.as_neo4j(kind, moment),
            Rules::PlainOrNeo4j if self.origin == Origin::Cypher => passing.or_perhaps(self.as_neo4j(kind, moment)),
            Rules::PlainOrNeo4j => passing,
            Rules::Ladybug | Rules::DuckDb => {
                // Both may cut a time to microseconds. Ladybug's `timestamp` drops an offset where its manual converts it.
                let start = at - at.rem_euclid(MICROSECOND);
                if self.domain.has_nanoseconds || start != at {
                    passing = passing.or_perhaps(self.ordered(kind, self.during(kind, start, start + MICROSECOND - 1)));
                }
                match self.rules {
                    Rules::Ladybug if moment.offset != 0 && !self.is_stored => {
                        passing.or_perhaps(at_instant(at + i128::from(moment.offset) * HOUR / 60))
                    }
                    // Two columns of which one has a zone are compared in that of the connection.
                    Rules::DuckDb if self.is_stored && is_zoned != moment.is_zoned => passing.blurred(&within_zones()),
                    _ => passing,
                }
            }
            _ if is_untyped => passing.or_perhaps(distinct()).blurred(&within_zones()),
            _ if is_zoned == moment.is_zoned => passing,
            Rules::Sparql => passing.blurred(&within_zones()),
            Rules::Oxigraph => {
                self.split(kind, self.during(kind, at - FURTHEST_ZONE, at + FURTHEST_ZONE), Relation::Distinct).into()
            }
        }
    }
}
