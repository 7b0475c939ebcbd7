//! Reads GTFS feeds into one [`Timetable`]: the patterns that run on a date and in a window.

mod archive;
mod calendar;
mod feed;
mod frequencies;
mod ids;
mod patterns;
mod routes;
mod rows;
mod service;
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
use tierflow_city::timetable::{Place, Timetable};
use tierflow_model::Error;

use self::feed::Feed;
use self::patterns::Patterns;
use self::service::NoService;
pub use self::time::{Date, Window};

/// Without a date or window, typical ones are chosen and logged.
pub(crate) fn read(
    paths: &[PathBuf],
    date: Option<Date>,
    window: Option<Window>,
    bbox: Option<BoundingBox>,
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

    let mut timetable =
        Timetable { window: window.to_string(), hours: window.hours(), ..Timetable::default() };
    let names = feed_names(paths);
    let place_ids = distinct_ids(&names, feeds.iter().map(|f| f.stops.all.iter().map(|s| &*s.id).collect()));
    let line_ids = distinct_ids(&names, feeds.iter().map(|f| f.lines.iter().map(|l| &*l.id).collect()));
    let mut idle = Vec::new();
    for (feed, runs) in feeds.iter_mut().zip(&runs) {
        let file = feed.path().file_name().unwrap_or(feed.path().as_os_str()).to_string_lossy();
        log.feed(&file, &date.to_string(), feed.daily_trips.on(date), service::departures(runs, window));
        let patterns = Patterns::of(runs, window, bbox);
        if patterns.all.is_empty() {
            let in_box = bbox.is_none() || Patterns::of(runs, window, None).all.is_empty();
            idle.push(NoService::explain(feed, runs, date, window, in_box));
        }
        if let Some(bbox) = bbox {
            let calls = runs.iter().flat_map(|run| &run.calls).filter(|call| !bbox.contains(call.point));
            let outside: FxHashSet<usize> = calls.map(|call| call.stop).collect();
            log.dropped("GTFS stops outside the bounding box", outside.len());
        }
        add(&mut timetable, feed, patterns, log)?;
    }
    timetable.places.iter_mut().zip(place_ids).for_each(|(place, id)| place.id = id);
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
    patterns: Patterns,
    log: &mut ImportLog,
) -> Result<(), Error> {
    let (first_place, first_line) = (timetable.places.len(), timetable.lines.len());
    timetable.places.extend(feed.stops.all.iter().map(|location| Place {
        id: String::new(),
        name: location.name.clone(),
        station: location.parent.map(|parent| first_place + parent),
    }));
    timetable.lines.append(&mut feed.lines);
    let mut own_pattern = FxHashMap::default();
    for (mut pattern, trips) in patterns.all.into_iter().zip(patterns.trips) {
        let own = (trips.len() == 1).then_some(timetable.patterns.len());
        own_pattern.extend(trips.into_iter().map(|trip| (trip, own)));
        pattern.line += first_line;
        pattern.calls.iter_mut().for_each(|call| call.stop += first_place);
        timetable.patterns.push(pattern);
    }
    let numbering = transfers::Numbering { first_place, first_line, own_pattern: &own_pattern };
    transfers::read(feed, &numbering, &mut timetable.rules, log)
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

/// Each feed's file name without its extension, numbered if another has the same.
fn feed_names(paths: &[PathBuf]) -> Vec<String> {
    let stem = |path: &PathBuf| path.file_stem().unwrap_or_default().to_string_lossy().into_owned();
    let stems: Vec<String> = paths.iter().map(stem).collect();
    let name = |(index, stem): (usize, &String)| match stems.iter().filter(|other| *other == stem).count() {
        1 => stem.clone(),
        _ => format!("{stem}{}", index + 1),
    };
    stems.iter().enumerate().map(name).collect()
}

/// The ids of all feeds in one list, with `FEED:` before those that several feeds use.
fn distinct_ids<'a>(names: &[String], feeds: impl Iterator<Item = Vec<&'a str>>) -> Vec<String> {
    let feeds: Vec<Vec<&str>> = feeds.collect();
    let mut uses = FxHashMap::<String, usize>::default();
    feeds.iter().flatten().for_each(|&id| *uses.entry(id.to_owned()).or_default() += 1);
    let mut distinct = Vec::new();
    for (name, ids) in names.iter().zip(feeds) {
        for id in ids {
            let mut id = id.to_owned();
            if uses[&id] > 1 {
                while uses.contains_key(&id) {
                    id = format!("{name}:{id}");
                }
                uses.insert(id.clone(), 1);
            }
            distinct.push(id);
        }
    }
    distinct
}
