//! Dates, times of day and instants.

use std::fmt;

use jiff::civil::{Date, DateTime};
use jiff::{SignedDuration, Timestamp, tz};
use serde::{Deserialize, Serialize};

/// The seconds of a day.
pub const DAY: i64 = 86_400;
/// The calendar repeats after 400 years, which have this many seconds.
const CYCLE: i64 = 146_097 * DAY;
const NANOS: i128 = 1_000_000_000;

/// What a moment is one of. The last five are XML Schema's `gYear` and its like.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
#[allow(missing_docs)]
pub enum Temporal {
    Date,
    DateTime,
    TimeOfDay,
    Year,
    YearMonth,
    MonthDay,
    Month,
    Day,
}

/// A value of a temporal type. Those of one type are ordered in time, and then from west to east.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub struct Moment {
    /// Its type, together with `is_zoned`.
    pub temporal: Temporal,
    /// Whether it has a time zone. Without one it is placed as if in UTC.
    pub is_zoned: bool,
    /// From 1970, or from midnight, to its start in UTC.
    pub seconds: i64,
    /// The nanoseconds after those.
    pub nanos: u32,
    /// The minutes that its zone is ahead of UTC.
    pub offset: i16,
    /// Whether its zone is a region, such as Europe/Berlin. Which one is not kept.
    pub has_region: bool,
}

/// The year between 2000 and 2399 that has the calendar of `year`, and the seconds from that one to `year`.
pub(crate) fn in_cycle(year: i64) -> Option<(i16, i64)> {
    Some((2000 + year.rem_euclid(400) as i16, (year.div_euclid(400) - 5).checked_mul(CYCLE)?))
}

impl Moment {
    /// The moment that is `nanos` after 1970 or after midnight, in UTC.
    pub fn at(temporal: Temporal, is_zoned: bool, nanos: i128) -> Self {
        let seconds = nanos.div_euclid(NANOS).clamp(i64::MIN.into(), i64::MAX.into()) as i64;
        Self { temporal, is_zoned, seconds, nanos: nanos.rem_euclid(NANOS) as u32, offset: 0, has_region: false }
    }

    /// The inverse of [`Moment::at`].
    pub fn total_nanos(self) -> i128 {
        i128::from(self.seconds) * NANOS + i128::from(self.nanos)
    }

    /// Whether it is a date or a date with a time.
    pub fn is_on_calendar(self) -> bool {
        matches!(self.temporal, Temporal::Date | Temporal::DateTime)
    }

    /// Its year, and what a clock in its zone shows in a year that has the same calendar.
    fn on_clock(self) -> (i64, DateTime) {
        let seconds = self.seconds.saturating_add(60 * i64::from(self.offset));
        let within = SignedDuration::new(seconds.rem_euclid(CYCLE), (self.nanos % NANOS as u32) as i32);
        let clock = tz::Offset::UTC.to_datetime(Timestamp::from_duration(within).unwrap_or_default());
        (i64::from(clock.year()) + 400 * seconds.div_euclid(CYCLE), clock)
    }
}

/// The seconds from 1970 to the start of `date`.
pub(crate) fn start_of(date: Date) -> i64 {
    date.duration_since(Date::constant(1970, 1, 1)).as_secs()
}

/// In ISO 8601.
impl fmt::Display for Moment {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (year, clock) = self.on_clock();
        let year = if (0..10_000).contains(&year) { format!("{year:04}") } else { format!("{year:+05}") };
        match self.temporal {
            Temporal::TimeOfDay => write!(f, "{}", clock.time()),
            Temporal::DateTime => write!(f, "{year}-{:02}-{:02}T{}", clock.month(), clock.day(), clock.time()),
            _ => write!(f, "{year}-{:02}-{:02}", clock.month(), clock.day()),
        }?;
        let minutes = self.offset.unsigned_abs();
        match self.offset {
            _ if !self.is_zoned => Ok(()),
            0 => f.write_str("Z"),
            offset => write!(f, "{}{:02}:{:02}", if offset < 0 { '-' } else { '+' }, minutes / 60, minutes % 60),
        }
    }
}
