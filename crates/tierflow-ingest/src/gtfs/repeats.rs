//! Departures that are listed more than once: under two services of a day, or in two feeds.

use rustc_hash::FxHashMap;
use tierflow_city::ImportLog;
use tierflow_city::timetable::Line;

use super::feed::Run;
use super::frequencies::Series;
use super::time::Window;

/// What tells two vehicles apart that leave together to call at the same stops.
struct Departure {
    feed: usize,
    line: usize,
    line_name: String,
    seconds: i64,
}

/// The departures seen so far, by their stops and their times.
#[derive(Default)]
pub(super) struct Repeats(FxHashMap<Vec<usize>, FxHashMap<Series, Vec<Departure>>>);

/// What was found in one feed.
pub(super) struct Found {
    pub repeated: usize,
    /// Departures of another line at the same second, which are kept.
    together: usize,
}

impl Repeats {
    /// Takes from the runs the departures in the window that have been seen. `place` is where a stop's riders wait.
    pub fn remove(
        &mut self,
        feed: usize,
        runs: &mut [Run],
        lines: &[Line],
        place: impl Fn(usize) -> usize,
        window: Window,
    ) -> Found {
        let mut found = Found { repeated: 0, together: 0 };
        for run in runs
            .iter_mut()
            .filter(|run| run.starts.iter().any(|series| series.is_out_in(window, run.seconds())))
        {
            let by_time = self.0.entry(run.calls.iter().map(|call| place(call.stop)).collect()).or_default();
            let (line, name, seconds) = (run.line, &lines[run.line].name, run.seconds());
            run.starts.retain(|&series| {
                if !series.is_out_in(window, seconds) {
                    return true;
                }
                let seen = by_time.entry(series).or_default();
                let is_same = |other: &Departure| match other.feed == feed {
                    true => other.line == line,
                    false => other.line_name == *name || (series.is_exact && other.seconds == seconds),
                };
                if seen.iter().any(is_same) {
                    found.repeated += 1;
                    return false;
                }
                found.together += usize::from(series.is_exact && !seen.is_empty());
                seen.push(Departure { feed, line, line_name: name.clone(), seconds });
                true
            });
        }
        found
    }
}

impl Found {
    pub fn tell(&self, file: &str, log: &mut ImportLog) {
        log.dropped(
            "GTFS trips that repeat a departure, under another service or in another feed",
            self.repeated,
        );
        if self.repeated > 0 {
            log.warn(format!(
                "{file}: {} trips repeat a departure that is already listed, and count once",
                self.repeated
            ));
        }
        if self.together > 0 {
            log.warn(format!(
                "{file}: {} trips leave at the same time and call at the same stops as one of another route; \
                 both count, so waits there are too short if they are one vehicle",
                self.together
            ));
        }
    }
}
