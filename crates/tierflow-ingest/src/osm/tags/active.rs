//! Which ways walkers and cyclists may use.

use tierflow_city::streets::{Class, Cycling, Space};

use super::common::{
    BIKE_KEYS, DIRECTIONS, FOOT_KEYS, car_class, foot_access, is_ferry, is_unbuilt, oneway,
    vehicle_directions,
};
use super::lookup::Tags;
use crate::osm::values::maxspeed_kmh;

/// A trunk road whose limit is at most this many km/h, which is 40 mph, is a street in a town.
const TOWN_KMH: f64 = 65.0;

/// Whether walkers may go forward and backward.
pub(crate) fn foot_way(tags: Tags) -> [bool; 2] {
    let highway = tags.get("highway");
    if tags.is("motorroad", "yes") || highway.is_some_and(is_unbuilt) {
        return [false; 2];
    }
    let by_default = is_ferry(tags)
        || tags.is("man_made", "pier")
        || tags.is("railway", "platform")
        || tags.is("public_transport", "platform")
        || highway.is_some() && has_sidewalk(tags) == Some(true)
        || highway.and_then(car_class) == Some(Class::Trunk) && is_town_street(tags)
        || tags.is("highway", "cycleway") && tags.get("segregated").is_some()
        || highway.is_some_and(|highway| {
            car_class(highway).is_some_and(|class| class >= Class::Primary)
                || matches!(
                    highway,
                    "track"
                        | "path"
                        | "footway"
                        | "pedestrian"
                        | "steps"
                        | "platform"
                        | "pier"
                        | "corridor"
                        | "elevator"
                )
        });
    if !by_default && highway.is_none() {
        return [false; 2];
    }
    let is_motorway = highway.and_then(car_class) == Some(Class::Motorway);
    let keys = if is_motorway { &FOOT_KEYS[..1] } else { &FOOT_KEYS[..] };
    let open = tags.get("oneway:foot").and_then(oneway).unwrap_or([true; 2]);
    [0, 1].map(|side| {
        open[side] && tags.first(keys, DIRECTIONS[side]).and_then(foot_access).unwrap_or(by_default)
    })
}

/// `None` where the tags do not say. A sidewalk that is mapped as a way of its own is no part of this one.
fn has_sidewalk(tags: Tags) -> Option<bool> {
    let values =
        ["", ":both", ":left", ":right"].into_iter().filter_map(|side| tags.joined("sidewalk", side));
    values.map(|value| matches!(value, "yes" | "both" | "left" | "right")).max()
}

fn is_town_street(tags: Tags) -> bool {
    has_sidewalk(tags).is_none()
        && tags.get("maxspeed").and_then(maxspeed_kmh).is_some_and(|kmh| kmh <= TOWN_KMH)
}

/// `None` where cyclists may neither ride nor push.
pub(crate) fn bike_way(tags: Tags) -> Option<Cycling> {
    let highway =
        if is_ferry(tags) { "ferry" } else { tags.get("highway").filter(|&highway| !is_unbuilt(highway))? };
    if tags.is("bicycle", "dismount") {
        return Some(Cycling { open: [true; 2], space: Space::Pushed });
    }
    let class = car_class(highway);
    let is_fast = class == Some(Class::Motorway) || tags.is("motorroad", "yes");
    let by_default =
        !is_fast && (class.is_some() || matches!(highway, "cycleway" | "path" | "track" | "ferry"));
    // Where bicycles do not belong, only their own key lets them in.
    let keys = if by_default { &BIKE_KEYS[..] } else { &BIKE_KEYS[..1] };
    let sides = ["", ":both", ":left", ":right"];
    let cycleways = || sides.into_iter().filter_map(|side| tags.joined("cycleway", side));

    let mut directions = vehicle_directions(tags, &["oneway:bicycle", "oneway:vehicle", "oneway"]);
    if directions != [true; 2] && tags.get("oneway:bicycle").is_none() {
        let keys =
            ["cycleway:oneway", "cycleway:both:oneway", "cycleway:left:oneway", "cycleway:right:oneway"];
        let against = usize::from(directions[0]);
        let has_contraflow = cycleways().any(|value| value.starts_with("opposite"))
            || keys.into_iter().filter_map(|key| oneway(tags.get(key)?)).any(|open| open[against]);
        directions = directions.map(|open| open || has_contraflow);
    }
    let open = [0, 1].map(|side| {
        let tagged = tags.first(keys, DIRECTIONS[side]).and_then(foot_access);
        tagged.unwrap_or(by_default)
            && (directions[side] || tags.joined("bicycle", DIRECTIONS[side]).is_some())
    });
    let has =
        |kinds: &[&str]| cycleways().any(|value| kinds.contains(&value.trim_start_matches("opposite_")));
    let space = match class {
        Some(class)
            if !has(&["track"]) && !tags.is("bicycle_road", "yes") && !tags.is("cyclestreet", "yes") =>
        {
            if has(&["lane", "share_busway", "shoulder"]) { Space::Lane(class) } else { Space::Shared(class) }
        }
        _ => Space::Apart,
    };
    (open != [false; 2]).then_some(Cycling { open, space })
}
