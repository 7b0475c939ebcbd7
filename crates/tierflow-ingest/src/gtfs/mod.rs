//! Reads GTFS feeds into one [`Timetable`]: the patterns that run on a date and in a window.
//!
//! `archive`, `rows` and `ids` read tables; `feed` holds those of one feed, and lists its runs. `repeats` and `blocks` make
//! those the departures that riders meet, `patterns` sums them, and `numbering` joins the feeds.

mod archive;
mod blocks;
mod calendar;
mod fares;
mod feed;
mod frequencies;
mod ids;
mod numbering;
mod patterns;
mod repeats;
mod routes;
mod rows;
mod service;
mod shapes;
mod stop_times;
mod stops;
#[cfg(test)]
mod tests;
mod time;
mod transfers;

use std::path::PathBuf;

use rustc_hash::{FxHashMap, FxHashSet};
use tierflow_city::ImportLog;
use tierflow_city::geo::BoundingBox;
use tierflow_city::timetable::Timetable;
use tierflow_files::Error;

use self::fares::Fares;
use self::feed::Feed;
use self::numbering::Numbering;
use self::patterns::Patterns;
use self::repeats::Repeats;
use self::service::NoService;
pub use self::time::{Date, Window};

/// Without a date or window, typical ones are chosen and logged.
pub(crate) fn read(
    paths: &[PathBuf],
    date: Option<Date>,
    window: Option<Window>,
    bbox: Option<BoundingBox>,
    with_fares: bool,
    log: &mut ImportLog,
) -> Result<Timetable, Error> {
    refuse_repeats(paths)?;
    let mut feeds = paths.iter().map(|path| Feed::open(path, log)).collect::<Result<Vec<_>, _>>()?;
    warn_of_time_zones(&feeds, log);
    let date = date.map_or_else(|| service::choose_date(&feeds, log), Ok)?;
    let next_day = window.is_some_and(|window| window.end() > time::DAY);
    let runs = feeds.iter_mut().map(|feed| feed.runs(date, next_day, log)).collect::<Result<Vec<_>, _>>()?;
    let window = window.unwrap_or_else(|| service::choose_window(&runs, log));
    log.note(format!("Transit runs as timetabled for {window} on {} {date}.", date.weekday_name()));

    let names = numbering::feed_names(paths);
    let (places, numberings) = numbering::number(&feeds, &names, log);
    let mut timetable =
        Timetable { window: window.to_string(), hours: window.hours(), places, ..Timetable::default() };
    let lines = feeds
        .iter()
        .zip(&names)
        .flat_map(|(feed, name)| feed.lines.iter().map(|line| (name.as_str(), &*line.id)));
    let line_ids = numbering::distinct_ids(lines.collect());
    let (mut idle, mut repeats, mut fares) =
        (Vec::new(), Repeats::default(), with_fares.then(Fares::default));
    for (number, (feed, mut runs)) in feeds.iter_mut().zip(runs).enumerate() {
        let (numbering, runs) = (&numberings[number], &mut runs);
        let file = feed.path().file_name().unwrap_or(feed.path().as_os_str()).to_string_lossy();
        log.feed(&file, &date.to_string(), feed.daily_trips.on(date), service::departures(runs, window));
        let waits_at =
            |stop: usize| timetable.places[numbering.places[stop]].waits_at.unwrap_or(numbering.places[stop]);
        let found = repeats.remove(number, runs, &feed.lines, waits_at, window);
        found.tell(&file, log);
        blocks::join(feed, runs, window, log)?;
        let mut patterns = Patterns::of(runs, window, bbox);
        if patterns.all.is_empty() && found.repeated == 0 {
            let in_box = bbox.is_none() || Patterns::of(runs, window, None).all.is_empty();
            idle.push(NoService::explain(feed, runs, date, window, in_box));
        }
        if let Some(bbox) = bbox {
            let calls = runs.iter().flat_map(|run| &run.calls).filter(|call| !bbox.contains(call.point));
            let outside: FxHashSet<usize> = calls.map(|call| call.stop).collect();
            log.dropped("GTFS stops outside the bounding box", outside.len());
        }
        shapes::draw(feed, &mut patterns, log);
        fares.iter_mut().try_for_each(|fares| fares.read(feed, numbering, log))?;
        add(&mut timetable, feed, numbering, patterns, log)?;
    }
    timetable.tariff = fares.and_then(|fares| fares.finish(log));
    timetable.lines.iter_mut().zip(line_ids).for_each(|(line, id)| line.id = id);

    // One operator may rest while others run, but a feed of the wrong edition must not vanish quietly.
    for NoService { error, expired } in idle {
        if expired || timetable.patterns.is_empty() {
            return Err(error);
        }
        log.warn(error.to_string());
    }
    Ok(timetable)
}

fn add(
    timetable: &mut Timetable,
    feed: &mut Feed,
    numbering: &Numbering,
    patterns: Patterns,
    log: &mut ImportLog,
) -> Result<(), Error> {
    feed.lines.iter_mut().for_each(|line| line.operator += numbering.first_operator);
    timetable.lines.append(&mut feed.lines);
    let (first_pattern, mut own_pattern) = (timetable.patterns.len(), FxHashMap::default());
    for (mut pattern, trips) in patterns.all.into_iter().zip(patterns.trips) {
        let own = (trips.len() == 1).then_some(timetable.patterns.len());
        own_pattern.extend(trips.into_iter().map(|trip| (trip, own)));
        pattern.line += numbering.first_line;
        for call in &mut pattern.calls {
            call.fare_zone =
                feed.stops.all[call.stop].fare_zone.map(|zone| (numbering.first_fare_zone + zone) as u32);
            call.stop = numbering.places[call.stop];
            if let Some(onward) = &mut call.onward {
                onward.line += numbering.first_line;
                onward.pattern = onward.pattern.map(|pattern| first_pattern + pattern);
            }
        }
        timetable.patterns.push(pattern);
    }
    transfers::read(feed, numbering, &own_pattern, &mut timetable.rules, log)
}

fn refuse_repeats(paths: &[PathBuf]) -> Result<(), Error> {
    let mut seen = FxHashSet::default();
    match paths.iter().find(|path| path.canonicalize().is_ok_and(|path| !seen.insert(path))) {
        Some(path) => Err(Error::new("is given twice, which would double its service").file(path)),
        None => Ok(()),
    }
}

fn warn_of_time_zones(feeds: &[Feed], log: &mut ImportLog) {
    let mut zones: Vec<&str> = feeds.iter().filter_map(|feed| feed.time_zone.as_deref()).collect();
    zones.sort_unstable();
    zones.dedup();
    if zones.len() > 1 {
        let zones = zones.join(", ");
        log.warn(format!(
            "the feeds name different time zones ({zones}): the window is read on each feed's clock"
        ));
    }
}
