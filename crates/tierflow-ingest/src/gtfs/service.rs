//! Chooses the date and the window, and says what a feed covers when it has no service in them.

use tierflow_city::ImportLog;
use tierflow_files::Error;

use super::calendar::typical_day;
use super::feed::{Feed, Run};
use super::time::{DAY, Date, Window, clock};

const HOUR: i64 = 3600;
const MORNING_PEAK: Window = Window::new(7 * HOUR, 9 * HOUR);

pub(super) fn choose_date(feeds: &[Feed], log: &mut ImportLog) -> Result<Date, Error> {
    let days: Vec<_> = feeds.iter().map(|feed| &feed.daily_trips).collect();
    let date = typical_day(&days).ok_or_else(|| {
        let error = Error::new("no trip runs on any date");
        feeds.first().into_iter().fold(error, |error, feed| error.file(feed.path()))
    })?;
    log.note(format!(
        "No date was given: {} {date} was chosen as a typical day of service.",
        date.weekday_name()
    ));
    Ok(date)
}

pub(super) fn departures(runs: &[Run], window: Window) -> usize {
    runs.iter().flat_map(|run| &run.starts).map(|series| series.count_in(window)).sum()
}

/// The morning peak, unless it has under half the departures of the busiest two hours, or fewer feeds running.
pub(super) fn choose_window(feeds: &[Vec<Run>], log: &mut ImportLog) -> Window {
    let service = |window| {
        let counts = feeds.iter().map(|runs| departures(runs, window));
        counts.fold((0, 0), |(running, total), count| (running + count.min(1), total + count))
    };
    let windows = (0..=22).rev().map(|hour| Window::new(hour * HOUR, (hour + 2) * HOUR));
    let busiest = windows.max_by_key(|&window| service(window)).unwrap_or(MORNING_PEAK);
    let (peak, most) = (service(MORNING_PEAK), service(busiest));
    let (window, why) = if peak.0 == most.0 && 2 * peak.1 >= most.1 {
        (MORNING_PEAK, "the morning peak")
    } else {
        (busiest, "the busiest two hours")
    };
    log.note(format!("No window was given: {window}, {why}, was chosen."));
    window
}

/// Why a feed gives no pattern.
pub(super) struct NoService {
    pub error: Error,
    /// The date is outside the feed's calendar: it is the wrong edition, not a quiet day.
    pub expired: bool,
}

impl NoService {
    pub(super) fn explain(feed: &Feed, runs: &[Run], date: Date, window: Window, in_box: bool) -> Self {
        let span = feed.daily_trips.span();
        let day = format!("{} {date}", date.weekday_name());
        let error = if !in_box {
            Error::new(format!("no trip in {window} calls at two stops inside the bounding box"))
                .advice("check that the box is west,south,east,north and that the feed serves it")
        } else if feed.daily_trips.on(date) == 0 {
            match span.zip(feed.daily_trips.nearest(date)) {
                Some(((first, last), nearest)) => {
                    Error::new(format!("no trip runs on {day}: the feed covers {first} to {last}"))
                        .advice(format!("the nearest date with service is {nearest}; set it with --date"))
                }
                None => Error::new("no trip runs on any date"),
            }
        } else if let Some(hours) = hours_covered(runs) {
            Error::new(format!("no trip runs in {window} on {day}: trips start {hours}"))
                .advice("choose a --window within those hours")
        } else {
            Error::new(format!("no trip of {day} has two usable stop times"))
        };
        let expired = !span.is_some_and(|(first, last)| (first..=last).contains(&date));
        Self { error: error.file(feed.path()), expired }
    }
}

/// The stretches of the day in which trips start, split where none does for two hours.
fn hours_covered(runs: &[Run]) -> Option<String> {
    let starts = runs.iter().flat_map(|run| &run.starts).filter(|series| series.end > 0);
    let mut stretches: Vec<(i64, i64)> = starts.map(|series| (series.start.max(0), series.end - 1)).collect();
    stretches.sort_unstable();
    stretches.dedup_by(|next, current| {
        let joins = next.0 < current.1 + DAY / 12;
        if joins {
            current.1 = current.1.max(next.1);
        }
        joins
    });
    let words = stretches.iter().map(|&(first, last)| match (clock(first), clock(last)) {
        (first, last) if first == last => format!("at {first}"),
        (first, last) => format!("from {first} to {last}"),
    });
    (!stretches.is_empty()).then(|| words.collect::<Vec<_>>().join(" and "))
}
