//! Which ways cars may use, in which direction, and on how many lanes.

use tierflow_city::streets::{Access, CarWay, Class, Side};

use super::common::{
    CAR_KEYS, DIRECTIONS, Refusal, car_access, car_class, is_ferry, is_too_tight, is_unbuilt,
    vehicle_directions,
};
use super::lookup::Tags;
use crate::osm::values::{lane_count, maxspeed_kmh};

/// `Ok(None)` for what is no road at all, and an error for a road that cars cannot use.
pub(crate) fn car_way(tags: Tags) -> Result<Option<CarWay>, Refusal> {
    let highway = if is_ferry(tags) { Some("ferry") } else { tags.get("highway") };
    let Some(highway) = highway.filter(|&highway| highway != "steps" && !is_unbuilt(highway)) else {
        return Ok(None);
    };
    let class = if is_ferry(tags) { Some(Class::Ferry) } else { car_class(highway) };
    let access = DIRECTIONS.map(|suffix| match class {
        Some(Class::Ferry) if is_for_passengers(tags, suffix) => Access::Closed,
        Some(_) => tags.first(&CAR_KEYS, suffix).and_then(car_access).unwrap_or(Access::Open),
        None => access_off_road(tags, highway, suffix),
    });
    if access == [Access::Closed; 2] {
        return class.map_or(Ok(None), |_| Err("roads closed to cars"));
    }
    let is_impassable =
        tags.is("impassable", "yes") || tags.is("smoothness", "impassable") || is_too_tight(tags);
    if is_impassable || tags.is("service", "emergency_access") {
        return Err("roads closed to cars");
    }
    let is_pooled = DIRECTIONS.map(|suffix| is_for_car_pools(tags, suffix));
    if is_pooled == [true; 2] {
        return Err("roads for car pools only");
    }
    if tags.is("area", "yes") {
        return Err("roads drawn as areas");
    }
    let roundabout = matches!(tags.get("junction"), Some("roundabout" | "circular"));
    let keys = ["oneway:motorcar", "oneway:motor_vehicle", "oneway:vehicle", "oneway"];
    let open = vehicle_directions(tags, &keys);
    let sides = [0, 1].map(|side| {
        let limit = |suffix| tags.joined("maxspeed", suffix).and_then(maxspeed_kmh);
        (open[side] && access[side] != Access::Closed && !is_pooled[side]).then(|| Side {
            local: access[side] == Access::Local,
            lanes: car_lanes(tags, side, open == [true; 2]),
            maxspeed: limit(DIRECTIONS[side]).or_else(|| limit("")),
        })
    });
    if sides == [None; 2] {
        return Err(if open == [false; 2] { "reversible roads" } else { "roads closed to cars" });
    }
    let structure = ["bridge", "tunnel"].iter().any(|key| tags.get(key).is_some_and(|value| value != "no"));
    Ok(Some(CarWay {
        class: class.unwrap_or(Class::Other),
        highway: highway.into(),
        structure,
        roundabout,
        toll: tags.first(&["toll:motorcar", "toll:motor_vehicle", "toll"], "") == Some("yes"),
        sides,
    }))
}

/// A ferry that says nothing of cars takes none if it names a path as its kind, or whom else it takes.
fn is_for_passengers(tags: Tags, suffix: &str) -> bool {
    tags.first(&CAR_KEYS[..3], suffix).is_none()
        && match tags.get("ferry") {
            Some("footway" | "pedestrian" | "path" | "cycleway") => true,
            Some(kind) if car_class(kind).is_some() => false,
            _ => tags.first(&["foot", "bicycle"], "").is_some_and(|value| value != "no"),
        }
}

/// Whether every lane of a direction is kept for cars with several aboard.
fn is_for_car_pools(tags: Tags, suffix: &str) -> bool {
    match tags.first(&["hov:lanes"], suffix) {
        Some(lanes) => lanes.split('|').all(|lane| lane.trim() == "designated"),
        None => {
            matches!(tags.first(&["hov"], suffix), Some("designated" | "only"))
                && tags.first(&["lanes:hov"], suffix).is_none()
        }
    }
}

/// Tracks and paths need a tag that lets cars in. On a path, plain `access` speaks of those the path is made for.
fn access_off_road(tags: Tags, highway: &str, suffix: &str) -> Access {
    let is_path = matches!(
        highway,
        "footway" | "path" | "pedestrian" | "cycleway" | "bridleway" | "corridor" | "platform" | "elevator"
    );
    let keys = if is_path { &CAR_KEYS[..3] } else { &CAR_KEYS[..] };
    tags.first(keys, suffix).and_then(car_access).unwrap_or(Access::Closed)
}

fn car_lanes(tags: Tags, side: usize, two_way: bool) -> Option<f64> {
    let count = |stem, suffix| tags.joined(stem, suffix).and_then(lane_count);
    let (own, other) = (DIRECTIONS[side], DIRECTIONS[1 - side]);
    let share = if two_way { 0.5 } else { 1.0 };
    let is_single_track = count("lanes", "") == Some(1.0) || tags.is("oneway", "alternating");
    if two_way && is_single_track && count("lanes", own).is_none() {
        return Some(share);
    }
    let lanes = count("lanes", own).or_else(|| {
        let total = count("lanes", "")? - count("lanes", ":both_ways").unwrap_or(0.0);
        // On a one-way road, the other direction can still have a bus lane.
        let opposite = count("lanes", other).or_else(|| reserved_lanes(tags, other).filter(|_| !two_way));
        Some(opposite.map_or(total * share, |opposite| total - opposite))
    })?;
    let reserved = reserved_lanes(tags, own).or_else(|| Some(reserved_lanes(tags, "")? * share));
    Some((lanes - reserved.unwrap_or(0.0)).max(1.0))
}

/// The lanes that other cars may not use. These tags mostly describe the same lane, so the largest count stands for all.
fn reserved_lanes(tags: Tags, suffix: &str) -> Option<f64> {
    let counted = ["lanes:bus", "lanes:psv", "lanes:taxi", "lanes:hov"]
        .map(|key| tags.joined(key, suffix).and_then(lane_count));
    let listed = |key, word| {
        Some(tags.joined(key, suffix)?.split('|').filter(|lane| lane.trim() == word).count() as f64)
    };
    let kept = ["bus:lanes", "psv:lanes", "taxi:lanes", "hov:lanes"].map(|key| listed(key, "designated"));
    let closed = ["motorcar:lanes", "motor_vehicle:lanes"].map(|key| listed(key, "no"));
    counted.into_iter().chain(kept).chain(closed).flatten().reduce(f64::max)
}
