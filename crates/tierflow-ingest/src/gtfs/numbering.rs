//! How the feeds' own numbers and ids become those of one timetable.

use std::path::PathBuf;

use rustc_hash::FxHashMap;
use tierflow_city::ImportLog;
use tierflow_city::geo::{KM_PER_DEGREE, Point};
use tierflow_city::timetable::Place;

use super::feed::Feed;

/// Stops of two feeds within this many km are one place to wait, and within the second if they have the same id.
const SAME_KERB_KM: f64 = 0.03;
const SAME_ID_KM: f64 = 0.1;
/// Stops of one feed are so only where it lists a stop twice, or this near the centre of their station.
const SAME_SPOT_KM: f64 = 0.001;
const SAME_STATION_KM: f64 = 0.2;
/// The stops of one cell that another is compared with.
const MOST_NEIGHBOURS: usize = 64;

/// The timetable's numbers for the things of one feed.
pub(super) struct Numbering {
    pub places: Vec<usize>,
    pub first_line: usize,
    /// A feed has an operator for each agency, and one for the lines that name none.
    pub first_operator: usize,
    pub first_fare_zone: usize,
}

/// The places of all feeds, and each feed's numbering. A stop that several feeds have, by id and position, is one place.
pub(super) fn number(feeds: &[Feed], names: &[String], log: &mut ImportLog) -> (Vec<Place>, Vec<Numbering>) {
    let (mut places, mut sites, mut numberings) =
        (Vec::<Place>::new(), Vec::<(usize, Option<Point>)>::new(), Vec::new());
    let mut by_id = FxHashMap::<&str, Vec<usize>>::default();
    let (mut first_line, mut first_operator, mut first_fare_zone) = (0, 0, 0);
    for (number, feed) in feeds.iter().enumerate() {
        let (first, mut own) = (places.len(), Vec::new());
        for stop in &feed.stops.all {
            let namesakes = by_id.entry(&stop.id).or_default();
            let is_same = |&place: &usize| {
                sites[place].1.zip(stop.point).is_some_and(|(a, b)| a.km_to(b) <= SAME_ID_KM)
            };
            own.push(namesakes.iter().copied().find(is_same).unwrap_or_else(|| {
                namesakes.push(places.len());
                sites.push((number, stop.point));
                places.push(Place {
                    id: stop.id.clone(),
                    name: stop.name.clone(),
                    station: None,
                    waits_at: None,
                });
                places.len() - 1
            }));
        }
        for (stop, &place) in feed.stops.all.iter().zip(&own) {
            places[place].station = places[place].station.or(stop.parent.map(|parent| own[parent]));
        }
        log.assumed(
            "GTFS stops taken for those of an earlier feed, by id and position",
            own.len() - (places.len() - first),
        );
        numberings.push(Numbering { places: own, first_line, first_operator, first_fare_zone });
        first_line += feed.lines.len();
        first_operator += feed.agency_ids.len() + 1;
        first_fare_zone += feed.stops.fare_zones.len();
    }
    let ids =
        distinct_ids(places.iter().zip(&sites).map(|(place, site)| (&*names[site.0], &*place.id)).collect());
    places.iter_mut().zip(ids).for_each(|(place, id)| place.id = id);
    gather(&mut places, &sites);
    (places, numberings)
}

/// Finds the places at which a rider waits for the first vehicle of any. `sites` has the feed and position of each.
fn gather(places: &mut [Place], sites: &[(usize, Option<Point>)]) {
    let mut leaders: Vec<usize> = (0..places.len()).collect();
    let leader = |leaders: &mut Vec<usize>, mut place: usize| {
        while leaders[place] != place {
            leaders[place] = leaders[leaders[place]];
            place = leaders[place];
        }
        place
    };
    let mut join = |a: usize, b: usize| {
        let (a, b) = (leader(&mut leaders, a), leader(&mut leaders, b));
        leaders[a.max(b)] = a.min(b);
    };
    let mut cells = FxHashMap::<[i64; 2], Vec<usize>>::default();
    for (place, &(feed, point)) in sites.iter().enumerate() {
        let Some(point) = point else { continue };
        let is_near =
            |station: &usize| sites[*station].1.is_none_or(|centre| centre.km_to(point) <= SAME_STATION_KM);
        places[place].station.filter(is_near).into_iter().for_each(|station| join(place, station));
        // Cells are twice as wide as the reach up to 80° of latitude, so the four at the nearest corner hold it.
        let side = 2.0 * SAME_KERB_KM / KM_PER_DEGREE;
        let at = [point.lon / (6.0 * side), point.lat / side];
        let [x, y] = at.map(|at| at.round() as i64);
        for cell in [[x - 1, y - 1], [x - 1, y], [x, y - 1], [x, y]].iter().filter_map(|cell| cells.get(cell))
        {
            for &other in cell.iter().take(MOST_NEIGHBOURS) {
                let reach = if sites[other].0 == feed { SAME_SPOT_KM } else { SAME_KERB_KM };
                let [east, north] = sites[other].1.map_or([f64::INFINITY; 2], |other| point.offset_to(other));
                if east * east + north * north <= reach * reach {
                    join(place, other);
                }
            }
        }
        cells.entry(at.map(|at| at.floor() as i64)).or_default().push(place);
    }
    for (place, record) in places.iter_mut().enumerate() {
        let first = leader(&mut leaders, place);
        record.waits_at = (first != place).then_some(first);
    }
}

/// Each feed's file name without its extension, numbered if another has the same.
pub(super) fn feed_names(paths: &[PathBuf]) -> Vec<String> {
    let stem = |path: &PathBuf| path.file_stem().unwrap_or_default().to_string_lossy().into_owned();
    let stems: Vec<String> = paths.iter().map(stem).collect();
    let name = |(index, stem): (usize, &String)| match stems.iter().filter(|other| *other == stem).count() {
        1 => stem.clone(),
        _ => format!("{stem}{}", index + 1),
    };
    stems.iter().enumerate().map(name).collect()
}

/// The ids of (feed, id) pairs, with `FEED:` before those that several feeds use.
pub(super) fn distinct_ids(all: Vec<(&str, &str)>) -> Vec<String> {
    let mut uses = FxHashMap::<String, usize>::default();
    all.iter().for_each(|&(_, id)| *uses.entry(id.to_owned()).or_default() += 1);
    let distinct = |(name, id): (&str, &str)| {
        let mut id = id.to_owned();
        if uses[&id] > 1 {
            while uses.contains_key(&id) {
                id = format!("{name}:{id}");
            }
            uses.insert(id.clone(), 1);
        }
        id
    };
    all.into_iter().map(distinct).collect()
}
