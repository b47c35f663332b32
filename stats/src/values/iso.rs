//! ISO 8601, in all the forms that Cypher takes.

use jiff::civil::{Date, ISOWeekDate, Weekday};
use jiff::tz::{AmbiguousOffset, Offset, TimeZone};
use jiff::{SignedDuration, Timestamp};

use super::moment::{DAY, Moment, Temporal, in_cycle, start_of};

/// An offset from UTC, or a region whose rules give one.
#[derive(Debug, Clone)]
pub enum Zone {
    /// This many minutes ahead.
    Offset(i16),
    /// One of the IANA database.
    Region(TimeZone),
}

/// A whole number of as many digits as `lengths` allows.
fn number<T: std::str::FromStr>(text: &str, lengths: std::ops::RangeInclusive<usize>) -> Option<T> {
    (lengths.contains(&text.len()) && text.bytes().all(|byte| byte.is_ascii_digit())).then(|| text.parse().ok())?
}

/// `07:30` or `0730`, as up to `N` numbers of which the missing are 0.
fn clock_parts<const N: usize>(text: &str) -> Option<[i64; N]> {
    let mut parts = [0; N];
    let mut rest = text;
    for part in &mut parts {
        let (own, after) = rest.split_once(':').unwrap_or(rest.split_at_checked(rest.len().min(2))?);
        *part = number(own, 1..=2)?;
        rest = after;
        if rest.is_empty() {
            return (!text.ends_with(':')).then_some(parts);
        }
    }
    None
}

impl Zone {
    /// UTC.
    pub const UTC: Self = Self::Offset(0);

    /// Reads `Z`, `+01:00`, `-0130` or `Europe/Berlin`.
    pub fn parse(text: &str) -> Option<Self> {
        match text.strip_prefix(['+', '-']) {
            _ if ["Z", "z", "UTC"].contains(&text) => Some(Self::UTC),
            Some(digits) => {
                let [hours, minutes] = clock_parts(digits).filter(|&[hours, minutes]| hours < 24 && minutes < 60)?;
                Some(Self::Offset((60 * hours + minutes) as i16 * if text.starts_with('-') { -1 } else { 1 }))
            }
            None => TimeZone::get(text).ok().map(Self::Region),
        }
    }

    /// The moment at which a clock here shows what the unzoned `local` does. An hour that is skipped or comes twice has
    /// the earlier offset.
    pub fn place(&self, local: Moment) -> Option<Moment> {
        let ahead = match self {
            Self::Offset(minutes) => 60 * i32::from(*minutes),
            Self::Region(region) => {
                let clock = Offset::UTC.to_datetime(Timestamp::from_second(local.seconds).ok()?);
                match region.to_ambiguous_timestamp(clock).offset() {
                    AmbiguousOffset::Unambiguous { offset } => offset.seconds(),
                    AmbiguousOffset::Gap { before, .. } | AmbiguousOffset::Fold { before, .. } => before.seconds(),
                }
            }
        };
        Some(Moment {
            is_zoned: true,
            seconds: local.seconds.checked_sub(ahead.into())?,
            offset: (ahead / 60) as i16,
            has_region: matches!(self, Self::Region(_)),
            ..local
        })
    }
}

/// What follows the year, in a year that has its calendar.
fn day_of(year: i16, text: &str) -> Option<Date> {
    let later = |date: Date, days: i64| date.checked_add(SignedDuration::from_secs(days * DAY)).ok();
    // The digits after the first `length`, which are 1 if there are none.
    let split = |text: &str, length: usize| -> Option<(i8, i8)> {
        let (first, second) = text.split_once('-').or_else(|| text.split_at_checked(length))?;
        Some((number(first, 1..=2)?, if text.len() == length { 1 } else { number(second, 1..=2)? }))
    };
    if let Some(rest) = text.strip_prefix('W') {
        let (week, day) = split(rest, 2)?;
        Some(ISOWeekDate::new(year, week, Weekday::from_monday_one_offset(day).ok()?).ok()?.date())
    } else if let Some(rest) = text.strip_prefix('Q') {
        let (quarter, day) = split(rest, 1).filter(|&(quarter, _)| (1..=4).contains(&quarter))?;
        let date = later(Date::new(year, 3 * quarter - 2, 1).ok()?, i64::from(day) - 1)?;
        Some(date).filter(|date| (date.month() + 2) / 3 == quarter)
    } else if let Some(day) = number::<i64>(text, 3..=3) {
        later(Date::new(year, 1, 1).ok()?, day - 1).filter(|date| date.year() == year)
    } else {
        let (month, day) = if text.is_empty() { (1, 1) } else { split(text, 2)? };
        Date::new(year, month, day).ok()
    }
}

/// The seconds from 1970 to `2020-01-31`, `20200131`, `2020-W05-5`, `2020-031`, `2020-Q1-31`, `2020-01` or `2020`.
fn date(text: &str) -> Option<i64> {
    let (year, rest) = match text.strip_prefix(['+', '-']) {
        Some(unsigned) => {
            let (digits, rest) = unsigned.split_once('-').unwrap_or((unsigned, ""));
            (number::<i64>(digits, 1..=9)? * if text.starts_with('-') { -1 } else { 1 }, rest)
        }
        None => {
            let (digits, rest) = text.split_at_checked(4)?;
            (number(digits, 4..=4)?, rest.strip_prefix('-').filter(|rest| !rest.is_empty()).unwrap_or(rest))
        }
    };
    let (alike, shift) = in_cycle(year)?;
    start_of(day_of(alike, rest)?).checked_add(shift)
}

/// The time of day in `text`, on the day that starts `day` seconds after 1970.
fn time(text: &str, temporal: Temporal, day: i64) -> Option<Moment> {
    let (text, region) = match text.split_once('[') {
        Some((text, region)) => (text, Some(region.strip_suffix(']')?)),
        None => (text, None),
    };
    let (clock, offset) = text.split_at(text.find(['Z', 'z', 'U', '+', '-', ' ']).unwrap_or(text.len()));
    let (clock, fraction) = clock.split_once(['.', ',']).unwrap_or((clock, "0"));
    let [hours, minutes, seconds] = clock_parts(clock).filter(|&[h, m, s]| h <= 24 && m < 60 && s <= 60)?;
    number::<u128>(fraction, 1..=30)?;
    let nanos = format!("{fraction:0<9.9}").parse().ok()?;
    let seconds = day.checked_add(3600 * hours + 60 * minutes + seconds)?;
    let local = Moment { seconds, nanos, ..Moment::at(temporal, false, 0) };
    match (offset.trim(), region) {
        ("", None) => Some(local),
        ("", Some(region)) => Zone::parse(region)?.place(local),
        (offset, _) => Some(Moment { has_region: region.is_some(), ..Zone::parse(offset)?.place(local)? }),
    }
}

impl Moment {
    /// Reads a date, perhaps with a time and then perhaps with a zone.
    pub fn parse(text: &str) -> Option<Self> {
        match text.split_once(['T', ' ']) {
            Some((day, rest)) => time(rest, Temporal::DateTime, date(day)?),
            None => Some(Self { seconds: date(text)?, ..Self::at(Temporal::Date, false, 0) }),
        }
    }

    /// Reads a time of day, perhaps with an offset.
    pub fn parse_time(text: &str) -> Option<Self> {
        time(text.strip_prefix('T').unwrap_or(text), Temporal::TimeOfDay, 0)
    }

    /// Reads what Cypher's function of this name takes, such as `localdatetime`. A value that needs a zone and has none
    /// gets `zone`. One that has more than its type holds keeps it.
    pub fn parse_as(function: &str, text: &str, zone: &Zone) -> Option<Self> {
        let with_time = |moment| Self { temporal: Temporal::DateTime, ..moment };
        let zoned = |moment: Self| if moment.is_zoned { Some(moment) } else { zone.place(moment) };
        match function {
            "date" => Self::parse(text),
            "localdatetime" | "timestamp" => Self::parse(text).map(with_time),
            "datetime" => Self::parse(text).map(with_time).and_then(zoned),
            "localtime" => Self::parse_time(text),
            "time" => Self::parse_time(text).and_then(zoned),
            _ => None,
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The examples of Neo4j's manual, under "Specifying temporal instants".
    #[test]
    fn every_form_is_read() {
        for (text, wanted) in [
            ("20150721", "2015-07-21"),
            ("2015-07", "2015-07-01"),
            ("201507", "2015-07-01"),
            ("2015-W30-2", "2015-07-21"),
            ("2015W30", "2015-07-20"),
            ("2015-Q2-60", "2015-05-30"),
            ("2015Q2", "2015-04-01"),
            ("2015-202", "2015-07-21"),
            ("2015202", "2015-07-21"),
            ("2015", "2015-01-01"),
            ("2015-7-1", "2015-07-01"),
            ("+12015-02-28", "+12015-02-28"),
            ("-0044-03-15", "-0044-03-15"),
            ("2015-W30-2T214032.142Z", "2015-07-21T21:40:32.142Z"),
            ("2015202T21+18:00", "2015-07-21T21:00:00+18:00"),
            ("20150721T21:40-01:30", "2015-07-21T21:40:00-01:30"),
            ("2015-07-21T21:40:32.142[Europe/London]", "2015-07-21T21:40:32.142+01:00"),
            ("2015-01-21 21:40:32,5 +0100", "2015-01-21T21:40:32.5+01:00"),
        ] {
            assert_eq!(Moment::parse(text).map(|moment| moment.to_string()).as_deref(), Some(wanted), "{text}");
        }
        assert_eq!(Moment::parse("2001-09-09T03:46:40+02").map(|moment| moment.seconds), Some(1_000_000_000));
        for text in
            ["2015-02-29", "2015-W54", "2015-366", "2015-", "15-07-21", "2015-07-21T25", "2015-07-21T1:", "é015"]
        {
            assert_eq!(Moment::parse(text), None, "{text}");
        }
    }
}
