//! Numbers. Where one side is a float, most engines round the other to its width first.

use std::cmp::Ordering;

use cegstat_stats::Value;
use cegstat_stats::internal::properties::{Cut, ValueSet};
use cegstat_stats::internal::values::Type;

use super::passing::Passing;
use super::question::{Question, Relation, Rules};

/// The cuts around the numbers that round to the float of 32 bits that `single` is.
fn rounding_to_single(single: f64) -> [Cut; 2] {
    let narrow = single as f32;
    let halfway =
        |other: f32| if other.is_finite() && narrow.is_finite() { single.midpoint(other.into()) } else { single };
    ValueSet::rounding_to(halfway(narrow.next_down()), halfway(narrow.next_up()))
}

impl Question<'_> {
    pub(super) fn of_numbers(self, kind: Type) -> Passing {
        let nearest = self.constant.magnitude().unwrap_or_default();
        let passing = match (kind, self.constant) {
            (Type::NaN, _) | (_, Value::NaN) => self.of_nan(kind),
            (Type::Single, Value::Single(_)) => self.around(self.constant).into(),
            (Type::Single, _) => self.of_singles(nearest),
            (_, Value::Single(_)) if self.rules == Rules::Neo4j => self.around(&Value::Float(nearest)).into(),
            (_, Value::Single(_)) => Passing::from(self.ordered(kind, rounding_to_single(nearest)))
                .or_perhaps(self.around(&Value::Float(nearest))),
            _ => self.of_full_width(nearest),
        };
        self.with_lost_digits(nearest, passing)
    }

    fn of_nan(self, kind: Type) -> Passing {
        let as_greatest = (kind == Type::NaN).cmp(&(*self.constant == Value::NaN));
        match self.rules {
            // Its answer depends on the side that NaN is on.
            Rules::Ladybug if !self.is_identity() => Passing::unknown(ValueSet::of_type(kind)),
            Rules::DuckDb => self.all(kind, Relation::Ordered(as_greatest)).into(),
            Rules::Oxigraph => self.all(kind, Relation::Distinct).into(),
            Rules::Sparql => {
                Passing::from(self.all(kind, Relation::Unordered)).or_perhaps(self.all(kind, Relation::Distinct))
            }
            _ => self.all(kind, Relation::Unordered).into(),
        }
    }

    /// Whether the constant is a double, unless that is not known.
    fn is_double(self) -> Option<bool> {
        (!self.is_stored || self.constant.is_long_number()).then_some(matches!(self.constant, Value::Float(_)))
    }

    fn of_singles(self, nearest: f64) -> Passing {
        let [widened, narrowed] = [Value::Single(nearest), Value::single(nearest as f32)].map(|own| self.around(&own));
        match (self.rules, self.is_double()) {
            (Rules::Neo4j, _) | (Rules::Sparql | Rules::Oxigraph | Rules::Ladybug, Some(true)) => widened.into(),
            (Rules::Sparql | Rules::Oxigraph, Some(false)) => narrowed.into(),
            _ => Passing::from(narrowed).or_perhaps(widened),
        }
    }

    /// Whole numbers, decimals and doubles, which are stored in one order.
    fn of_full_width(self, nearest: f64) -> Passing {
        let exact = Passing::from(self.around(self.constant));
        let rounded = || self.ordered(Type::Number, ValueSet::rounding_to(nearest, nearest));
        let rounds = self.rules.is_sparql() || self.rules.casts();
        match self.is_double() {
            _ if self.rules == Rules::Neo4j => exact,
            // The nearest float is equal to it if that was stored as a double.
            _ if self.constant.is_long_number() && (rounds || matches!(self.constant, Value::Decimal(_))) => {
                let point = ValueSet::of([Value::Float(nearest)]);
                let as_double = self.among(point.clone(), Relation::Ordered(Ordering::Equal));
                exact.or_perhaps(self.around(self.constant).without(&point).with(&as_double))
            }
            _ if !self.domain.has_long_numbers || self.constant.is_long_number() => exact,
            Some(false) => exact,
            Some(true) if self.rules.is_sparql() => rounded().into(),
            _ => exact.or_perhaps(rounded()),
        }
    }

    /// To Oxigraph a whole number of over 64 bits is of no type that it knows, so no comparison with it need hold.
    pub(super) fn within_64_bits(self, kind: Type, passing: Passing) -> Passing {
        let longs = ValueSet::between(Cut::before(Value::Int(i64::MIN)), Cut::after(Value::Int(i64::MAX)));
        if self.constant.is_long_number() && !longs.contains(self.constant) {
            passing.or_perhaps(ValueSet::default())
        } else if kind == Type::Number && self.domain.has_long_numbers {
            let within = Passing::all(vec![passing.clone(), longs.into()]);
            passing.or_perhaps(within)
        } else {
            passing
        }
    }

    /// Allows for numbers that the summary has not kept whole.
    fn with_lost_digits(self, nearest: f64, mut passing: Passing) -> Passing {
        if self.is_coarse && (self.rules.is_sparql() || !matches!(self.constant.clone().coarse(), Value::Int(_))) {
            // A decimal has been rounded, and a float of 32 bits has been widened or read as one of 64.
            let shortest = (nearest as f32).to_string().parse().unwrap_or(nearest);
            let points = [nearest, f64::from(nearest as f32), shortest].map(Value::Float);
            passing = passing.blurred(&ValueSet::of(points));
        }
        passing
    }
}
