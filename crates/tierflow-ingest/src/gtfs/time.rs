//! Dates, time windows and GTFS clock times.

use std::fmt;
use std::str::FromStr;

use chrono::{Datelike, NaiveDate};
use tierflow_files::Error;

/// Seconds in a day. The hour gained or lost when the clocks change is ignored.
pub(super) const DAY: i64 = 86_400;

/// A GTFS time may reach this many days past the start of its service day.
pub(super) const LONGEST_TRIP_DAYS: i32 = 7;

/// A calendar day, written `YYYY-MM-DD`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Date(
    /// Days from Monday 0001-01-01.
    i32,
);

impl Date {
    fn from_digits(year: &str, month: &str, day: &str) -> Option<Self> {
        let date = NaiveDate::from_ymd_opt(digits(year)? as i32, digits(month)?, digits(day)?)?;
        (year.len() == 4).then(|| Self(date.num_days_from_ce() - 1))
    }

    /// Reads GTFS's `YYYYMMDD`, also as a spreadsheet saves it (`20190515.0`, `2019-05-15`).
    pub(super) fn from_gtfs(text: &str) -> Option<Self> {
        let text = without_zero_fraction(text);
        if let Some((year, rest)) = text.split_once('-') {
            let (month, day) = rest.split_once('-')?;
            return Self::from_digits(year, month, day);
        }
        (text.len() == 8 && text.is_ascii())
            .then(|| Self::from_digits(&text[..4], &text[4..6], &text[6..]))?
    }

    /// 0 for Monday to 6 for Sunday.
    pub(super) fn weekday(self) -> usize {
        self.0.rem_euclid(7) as usize
    }

    pub(super) fn weekday_name(self) -> &'static str {
        ["Monday", "Tuesday", "Wednesday", "Thursday", "Friday", "Saturday", "Sunday"][self.weekday()]
    }

    pub(super) fn plus(self, days: i32) -> Self {
        Self(self.0 + days)
    }

    pub(super) fn days_since(self, earlier: Self) -> i32 {
        self.0 - earlier.0
    }
}

impl FromStr for Date {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self, Error> {
        Self::from_gtfs(text.trim()).ok_or_else(|| {
            Error::new(format!("`{text}` is not a date")).advice("write YYYY-MM-DD, such as 2024-05-15")
        })
    }
}

impl fmt::Display for Date {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        NaiveDate::from_num_days_from_ce_opt(self.0 + 1).ok_or(fmt::Error)?.fmt(f)
    }
}

/// A part of the day, written `HH:MM-HH:MM`, from its start up to but not including its end.
///
/// It may run into the next day: `23:00-01:00` and `23:00-25:00` are the same.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Window {
    start: i64,
    end: i64,
}

impl Window {
    /// From and to seconds after midnight.
    pub(super) const fn new(start: i64, end: i64) -> Self {
        Self { start, end }
    }

    pub(super) fn start(self) -> i64 {
        self.start
    }

    pub(super) fn end(self) -> i64 {
        self.end
    }

    pub(crate) fn hours(self) -> f64 {
        (self.end - self.start) as f64 / 3600.0
    }
}

impl FromStr for Window {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self, Error> {
        let refuse = |cause: &str| {
            Error::new(format!("the window `{text}` {cause}"))
                .advice("write HH:MM-HH:MM, such as 07:00-09:00")
        };
        let (start, end) = text
            .split_once(['-', '–'])
            .and_then(|(start, end)| Some((seconds(start.trim())?, seconds(end.trim())?)))
            .ok_or_else(|| refuse("is not two times of day"))?;
        let (start, mut end) = (i64::from(start), i64::from(end));
        if end < start {
            // 23:00-01:00 passes midnight; 09:00-07:00 is far more likely a slip.
            end += DAY;
            if end <= start || end - start > DAY / 2 {
                return Err(refuse("ends before it starts"));
            }
        }
        match end - start {
            0 => Err(refuse("is empty")),
            length if length > DAY => Err(refuse("is longer than 24 hours")),
            _ if end > 2 * DAY => Err(refuse("ends after 48:00")),
            _ => Ok(Self { start, end }),
        }
    }
}

impl fmt::Display for Window {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}-{}", clock(self.start), clock(self.end))
    }
}

/// Seconds after midnight as `HH:MM`.
pub(super) fn clock(seconds: i64) -> String {
    format!("{:02}:{:02}", seconds / 3600, seconds / 60 % 60)
}

/// Reads `H:MM:SS` or `H:MM` as seconds from the start of the service day.
pub(super) fn seconds(text: &str) -> Option<u32> {
    let mut parts = text.split(':');
    let hours = digits(parts.next()?)?;
    let minutes = digits(parts.next()?)?;
    let seconds = parts.next().map_or(Some(0), whole)?;
    let valid = parts.next().is_none() && hours < 24 * LONGEST_TRIP_DAYS as u32;
    (valid && minutes < 60 && seconds <= 60).then(|| hours * 3600 + minutes * 60 + seconds)
}

/// Reads a whole number, also one saved as `3.0`.
pub(super) fn whole(text: &str) -> Option<u32> {
    digits(without_zero_fraction(text))
}

/// As [`whole`], for sequence numbers, which may be as long as a date with its time.
pub(super) fn long(text: &str) -> Option<u64> {
    without_zero_fraction(text).parse().ok()
}

fn digits(text: &str) -> Option<u32> {
    text.starts_with(|c: char| c.is_ascii_digit()).then(|| text.parse().ok())?
}

/// `12.0` and `12,00` become `12`.
pub(super) fn without_zero_fraction(text: &str) -> &str {
    text.trim_end_matches('0').strip_suffix(['.', ',']).unwrap_or(text)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn dates_read_back_and_know_their_weekday() {
        let date: Date = "2024-02-29".parse().unwrap();
        assert_eq!((date.to_string().as_str(), date.weekday_name()), ("2024-02-29", "Thursday"));
        assert_eq!(Date::from_gtfs("20240301.0"), Some(date.plus(1)));
        for bad in ["2023-02-29", "15-05-2019", "2019/05/15", "", "201905é"] {
            assert!(bad.parse::<Date>().is_err(), "{bad}");
        }
    }

    #[test]
    fn windows_may_pass_midnight_but_not_run_backwards() {
        assert_eq!("23:00-01:00".parse::<Window>().unwrap().to_string(), "23:00-25:00");
        assert_eq!("7:30-9:00".parse::<Window>().unwrap().hours(), 1.5);
        for bad in ["09:00-07:00", "07:00-07:00", "7-9", "07:00", "00:00-25:00", "07:61-09:00", "50:00-01:00"]
        {
            assert!(bad.parse::<Window>().is_err(), "{bad}");
        }
    }
}
