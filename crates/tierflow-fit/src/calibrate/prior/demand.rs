//! Corrections to trip ends, gates and the cells of fixed demand.

use rustc_hash::FxHashSet;
use tierflow_model::{DestinationLevel, Model, Zone};

use super::group::{Family, Group};
use crate::calibrate::dials::{Dial, Dials, Source};
use crate::streets::{Point, Zones, distance};

/// The spacings of the lattices of districts and of neighbourhoods, in radii of the region.
const DISTRICT: f64 = 0.7;
const NEIGHBOURHOOD: f64 = 0.25;

/// Whether a zone is where a road leaves the map.
pub(super) fn is_gate(zone: &Zone) -> bool {
    zone.attribute("kind") == Some("gate")
}

fn purposes(model: &Model) -> impl Iterator<Item = (usize, &DestinationLevel)> {
    let levels = model.levels().iter().enumerate();
    levels.filter_map(|(at, level)| Some((at, level.as_destination()?)))
}

/// The trips that start or end in one zone, for one purpose or table.
struct End<'a> {
    zone: &'a str,
    is_start: bool,
    /// The purpose or table.
    owner: &'a str,
    shift: usize,
}

pub(super) fn build(model: &Model, families: &[Family], dials: &mut Dials) -> Vec<Group> {
    let [zones, matrix] = [Family::Zones, Family::Matrix].map(|family| families.contains(&family));
    let family = if zones { Family::Zones } else { Family::Matrix };
    let mut trends = Group::new("trip ends by land use", family, 0.1);
    let mut ends = Vec::new();
    for (at, purpose) in purposes(model).filter(|_| zones) {
        let [starts, arrivals] =
            [Dial::Productions(at), Dial::Attractions(at)].map(|dial| dials.place(model, dial));
        for (number, zone) in purpose.zones().iter().enumerate() {
            let end = |is_start, first| End {
                zone: zone.id(),
                is_start,
                owner: purpose.name(),
                shift: first + number,
            };
            ends.extend((zone.productions() > 0.0).then(|| end(true, starts)));
            ends.extend((zone.attractions() > 0.0).then(|| end(false, arrivals)));
        }
        add_land_use(&mut trends, purpose, [starts, arrivals]);
    }
    let sources = if zones || matrix { Source::all(model) } else { Vec::new() };
    for &source in &sources {
        let (demand, owner) = (source.demand(model), source.name(model));
        let origins = dials.place(model, Dial::Trips(source)) + demand.pairs().len();
        for (number, zone) in demand.zones().iter().enumerate() {
            ends.push(End { zone, is_start: true, owner, shift: origins + number });
            ends.push(End { zone, is_start: false, owner, shift: origins + demand.zones().len() + number });
        }
    }
    let places = Zones::of(model);
    let ids: FxHashSet<&str> = ends.iter().map(|end| end.zone).collect();
    let mut ids: Vec<&str> = ids.into_iter().collect();
    ids.sort_unstable();
    let radius = radius(&ids.iter().filter_map(|id| places.metres(id)).collect::<Vec<_>>());
    let gates = purposes(model)
        .flat_map(|(_, purpose)| purpose.zones())
        .filter(|zone| is_gate(zone))
        .map(Zone::id)
        .collect();
    let mut groups = vec![trends];
    groups.extend(by_end(&ends, family, &gates, |id| places.metres(id).zip(radius)));
    if matrix {
        groups.extend(by_cell(model, &sources, dials, &places, radius));
    }
    groups
}

/// The root mean square distance from their centre, if there is any.
fn radius(places: &[Point]) -> Option<f64> {
    let mean =
        |value: &dyn Fn(Point) -> f64| places.iter().map(|&at| value(at)).sum::<f64>() / places.len() as f64;
    let centre = [mean(&|at| at[0]), mean(&|at| at[1])];
    Some(mean(&|at| distance(at, centre).powi(2)).sqrt()).filter(|&radius| radius > 0.0)
}

/// Lets trip ends grow with a zone's ratio of attractions to productions, and productions with its size: trips also
/// start at work and at shops, and small zones are often denser.
fn add_land_use(trends: &mut Group, purpose: &DestinationLevel, firsts: [usize; 2]) {
    let zones = purpose.zones().iter().enumerate();
    let mixed = zones.filter(|(_, zone)| zone.productions() > 0.0 && zone.attractions() > 0.0);
    for (side, first) in firsts.into_iter().enumerate() {
        let ratios =
            mixed.clone().map(|(at, zone)| (first + at, (zone.attractions() / zone.productions()).ln()));
        trends.add_trend((purpose.name(), side), &ratios.collect::<Vec<_>>());
    }
    let sizes = mixed.map(|(at, zone)| (firsts[0] + at, zone.productions().ln()));
    trends.add_trend((purpose.name(), "size"), &sizes.collect::<Vec<_>>());
}

fn by_end(
    ends: &[End],
    family: Family,
    gates: &FxHashSet<&str>,
    place: impl Fn(&str) -> Option<(Point, f64)>,
) -> [Group; 5] {
    let mut districts = Group::new("trip ends by district", family, 0.1);
    let mut neighbourhoods = Group::new("trip ends by neighbourhood", family, 0.1);
    let mut zones = Group::new("both trip ends of a zone", family, 0.15);
    let mut single = Group::new("one trip end of a zone", family, 0.15);
    let mut at_gates = Group::new("traffic at gates", family, 0.1);
    for end in ends {
        if gates.contains(end.zone) {
            at_gates.add(end.zone, end.shift, 1.0);
            at_gates.add((end.zone, end.owner, end.is_start), end.shift, 0.5);
            continue;
        }
        zones.add(end.zone, end.shift, 1.0);
        single.add((end.zone, end.owner, end.is_start), end.shift, 1.0);
        if let Some((place, radius)) = place(end.zone) {
            for (group, spacing) in [(&mut districts, DISTRICT), (&mut neighbourhoods, NEIGHBOURHOOD)] {
                // Most of an area's error is common to both ends.
                group.add_field((), (place, spacing * radius), end.shift, 0.8);
                group.add_field(end.is_start, (place, spacing * radius), end.shift, 0.6);
            }
        }
    }
    [districts, neighbourhoods, zones, single, at_gates]
}

fn by_cell(
    model: &Model,
    sources: &[Source],
    dials: &mut Dials,
    places: &Zones,
    radius: Option<f64>,
) -> [Group; 4] {
    let mut lengths = Group::new("trips by distance", Family::Matrix, 0.15);
    let mut districts = Group::new("trips between districts", Family::Matrix, 0.15);
    let mut pairs = Group::new("trips between two zones, both ways", Family::Matrix, 0.3);
    let mut cells = Group::new("single cells", Family::Matrix, 0.2);
    for &source in sources {
        let (demand, first) = (source.demand(model), dials.place(model, Dial::Trips(source)));
        let places: Vec<Option<Point>> = demand.zones().iter().map(|id| places.metres(id)).collect();
        for (row, (from, to, _)) in
            demand.pairs().enumerate().filter(|(_, row)| row.2 > 0.0 && row.0 != row.1)
        {
            pairs.add((source, from.min(to), from.max(to)), first + row, 1.0);
            cells.add((source, from, to), first + row, 1.0);
            let (Some(a), Some(b), Some(radius)) = (places[from], places[to], radius) else { continue };
            // A field along one line, with a parameter for each doubling of the distance.
            lengths.add_field(
                source,
                ([(distance(a, b) / radius).max(0.01).log2(), 0.0], 1.0),
                first + row,
                1.0,
            );
            let [a, b] = [a, b].map(|at| at.map(|metres| (metres / (DISTRICT * radius)).floor() as i64));
            districts.add((source, a.min(b), a.max(b)), first + row, 1.0);
        }
    }
    [lengths, districts, pairs, cells]
}
