//! `calendar.txt` and `calendar_dates.txt`: the days on which each service runs.

use std::collections::BTreeMap;

use rustc_hash::FxHashMap;
use tierflow_city::ImportLog;
use tierflow_files::Error;

use super::archive::Archive;
use super::ids::Ids;
use super::rows::Layout;
use super::time::{Date, whole, without_zero_fraction};

const WEEKS: Layout<10> = Layout {
    table: "calendar.txt",
    columns: [
        "service_id",
        "start_date",
        "end_date",
        "monday",
        "tuesday",
        "wednesday",
        "thursday",
        "friday",
        "saturday",
        "sunday",
    ],
    required: 10,
};
const EXCEPTIONS: Layout<3> =
    Layout { table: "calendar_dates.txt", columns: ["service_id", "date", "exception_type"], required: 3 };

struct Weekly {
    first: Date,
    last: Date,
    weekdays: [bool; 7],
}

pub(super) struct Calendar {
    pub services: Ids,
    /// By service. Those named only in `calendar_dates.txt` come last and have none.
    weekly: Vec<Weekly>,
    exceptions: FxHashMap<(usize, Date), bool>,
}

impl Calendar {
    pub(super) fn read(archive: &mut Archive, log: &mut ImportLog) -> Result<Self, Error> {
        if !archive.has(WEEKS.table) && !archive.has(EXCEPTIONS.table) {
            return Err(Error::new("has neither calendar.txt nor calendar_dates.txt, so no trip has a date")
                .file(archive.path()));
        }
        let (mut services, mut weekly, mut exceptions) = (Ids::default(), Vec::new(), FxHashMap::default());
        let date = |text: &str| Date::from_gtfs(text).ok_or("with a date that is not YYYYMMDD");
        WEEKS.read(archive, log, |[id, first, last, flags @ ..]| {
            let (first, last) = (date(first)?, date(last)?);
            if last < first {
                return Err("that end before they start");
            }
            if flags.iter().any(|flag| !flag.is_empty() && !matches!(whole(flag), Some(0 | 1))) {
                return Err("with a weekday that is neither 0 nor 1");
            }
            services.add(id)?;
            weekly.push(Weekly { first, last, weekdays: flags.map(|flag| whole(flag) == Some(1)) });
            Ok(())
        })?;
        let count = EXCEPTIONS.read(archive, log, |[id, day, kind]| {
            let day = date(day)?;
            let runs = match whole(kind) {
                Some(1) => true,
                Some(2) => false,
                _ => return Err("with an exception_type that is neither 1 nor 2"),
            };
            // This table may bring new services, so `01` is not taken for `1`; only `1.0` is.
            let known = services.exact(id).or_else(|| services.exact(without_zero_fraction(id)));
            let known = known.or_else(|| services.exact(&format!("{id}.0")));
            let service = match known {
                Some(service) => service,
                None => services.add(id)?,
            };
            if exceptions.contains_key(&(service, day)) {
                return Err("that repeat a service and date (the first row is used)");
            }
            exceptions.insert((service, day), runs);
            Ok(())
        })?;
        log.read("GTFS calendar exceptions", count);
        Ok(Self { services, weekly, exceptions })
    }

    fn runs_weekly(&self, service: usize, date: Date) -> bool {
        let within =
            |week: &Weekly| (week.first..=week.last).contains(&date) && week.weekdays[date.weekday()];
        self.weekly.get(service).is_some_and(within)
    }

    pub(super) fn runs(&self, service: usize, date: Date) -> bool {
        self.exceptions.get(&(service, date)).copied().unwrap_or_else(|| self.runs_weekly(service, date))
    }

    /// The trips on each day, given the service of every trip.
    pub(super) fn daily_trips(&self, trip_services: impl Iterator<Item = usize>) -> DailyTrips {
        let mut trips = vec![0_i64; self.services.len()];
        trip_services.for_each(|service| trips[service] += 1);
        let mut steps: [BTreeMap<Date, i64>; 7] = Default::default();
        let mut add = |first: Date, last: Date, count: i64| {
            *steps[first.weekday()].entry(first).or_default() += count;
            *steps[first.weekday()].entry(last.plus(7)).or_default() -= count;
        };
        for (week, &count) in self.weekly.iter().zip(&trips) {
            for first in (0..7).map(|day| week.first.plus(day)) {
                if first <= week.last && week.weekdays[first.weekday()] {
                    add(first, first.plus(week.last.days_since(first) / 7 * 7), count);
                }
            }
        }
        for (&(service, date), &runs) in &self.exceptions {
            add(date, date, (i64::from(runs) - i64::from(self.runs_weekly(service, date))) * trips[service]);
        }
        for weekday in &mut steps {
            weekday.retain(|_, step| *step != 0);
            let mut total = 0;
            for step in weekday.values_mut() {
                total += *step;
                *step = total;
            }
        }
        DailyTrips(steps)
    }
}

/// A feed's trips per day. For each weekday, the dates on which the count changes and the count from then on.
pub(super) struct DailyTrips([BTreeMap<Date, i64>; 7]);

impl DailyTrips {
    pub(super) fn on(&self, date: Date) -> usize {
        self.0[date.weekday()].range(..=date).next_back().map_or(0, |(_, &count)| count as usize)
    }

    /// The first and last day with trips.
    pub(super) fn span(&self) -> Option<(Date, Date)> {
        let first = self.0.iter().filter_map(|steps| steps.keys().next()).min()?;
        let after_last = self.0.iter().filter_map(|steps| steps.keys().next_back()).max()?;
        Some((*first, after_last.plus(-7)))
    }

    /// The day with trips that is nearest to `date`.
    pub(super) fn nearest(&self, date: Date) -> Option<Date> {
        let (first, last) = self.span()?;
        let date = date.clamp(first, last);
        (0..=last.days_since(first)).flat_map(|d| [date.plus(d), date.plus(-d)]).find(|&day| self.on(day) > 0)
    }
}

/// A day of ordinary service: the earliest with the median number of trips among the Tuesdays to Thursdays on
/// which the most feeds run. Days with under half the trips of the busiest (holidays, or the tail of a
/// calendar) do not count. Other days are taken only if more feeds run on them.
pub(super) fn typical_day(feeds: &[&DailyTrips]) -> Option<Date> {
    /// Feeds marked as valid for ever are judged on their first years.
    const HORIZON_DAYS: i32 = 3660;
    let mut days: Vec<Date> = feeds
        .iter()
        .filter_map(|feed| feed.span())
        .flat_map(|(first, last)| (0..=last.days_since(first).min(HORIZON_DAYS)).map(move |d| first.plus(d)))
        .collect();
    days.sort_unstable();
    days.dedup();
    let rank = |day: Date| {
        (feeds.iter().filter(|feed| feed.on(day) > 0).count(), [1, 2, 2, 2, 1, 0, 0][day.weekday()])
    };
    let best = days.iter().map(|&day| rank(day)).max()?;
    days.retain(|&day| rank(day) == best);
    let trips = |day: Date| feeds.iter().map(|feed| feed.on(day)).sum::<usize>();
    let mut counts: Vec<usize> = days.iter().map(|&day| trips(day)).collect();
    counts.sort_unstable();
    let most = *counts.last()?;
    counts.retain(|&count| 2 * count >= most);
    days.into_iter().find(|&day| trips(day) == counts[counts.len() / 2])
}
