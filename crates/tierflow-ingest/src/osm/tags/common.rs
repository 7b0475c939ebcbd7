//! The values and keys that the rules of several modes share.

use tierflow_city::streets::{Access, Class};

use super::lookup::Tags;
use crate::osm::values::metres;

pub(super) const DIRECTIONS: [&str; 2] = [":forward", ":backward"];
pub(super) const CAR_KEYS: [&str; 4] = ["motorcar", "motor_vehicle", "vehicle", "access"];
pub(super) const FOOT_KEYS: [&str; 2] = ["foot", "access"];

const CAR_HIGHWAYS: [(&str, Class); 14] = [
    ("residential", Class::Residential),
    ("service", Class::Service),
    ("motorway", Class::Motorway),
    ("motorway_link", Class::Motorway),
    ("trunk", Class::Trunk),
    ("trunk_link", Class::Trunk),
    ("primary", Class::Primary),
    ("primary_link", Class::Primary),
    ("secondary", Class::Secondary),
    ("secondary_link", Class::Secondary),
    ("tertiary", Class::Tertiary),
    ("tertiary_link", Class::Tertiary),
    ("unclassified", Class::Unclassified),
    ("living_street", Class::LivingStreet),
];

pub(super) fn car_class(highway: &str) -> Option<Class> {
    CAR_HIGHWAYS.iter().find(|(name, _)| *name == highway).map(|&(_, class)| class)
}

/// The most permissive item of a list; `None` where no item has a known meaning.
pub(super) fn car_access(value: &str) -> Option<Access> {
    let item = |item: &str| match item.trim() {
        "yes" | "permissive" | "designated" | "official" | "public" | "motorcar" => Some(Access::Open),
        "destination" | "private" | "delivery" | "customers" | "permit" | "residents" => Some(Access::Local),
        "no" | "agricultural" | "forestry" | "emergency" | "psv" | "bus" | "taxi" | "military" | "hov"
        | "hgv" | "goods" | "minibus" | "share_taxi" | "disabled" | "police" | "restricted" | "foot"
        | "bicycle" | "use_sidepath" => Some(Access::Closed),
        _ => None,
    };
    value.split(';').filter_map(item).max()
}

pub(super) fn foot_access(value: &str) -> Option<bool> {
    let item = |item: &str| match item.trim() {
        "yes" | "permissive" | "designated" | "official" | "public" | "destination" => Some(true),
        "no" | "private" | "agricultural" | "forestry" | "delivery" | "use_sidepath" | "military" => {
            Some(false)
        }
        _ => None,
    };
    value.split(';').filter_map(item).max()
}

/// Why a road is not in the car network.
pub(crate) type Refusal = &'static str;

pub(super) fn is_ferry(tags: Tags) -> bool {
    tags.is("route", "ferry")
}

pub(super) fn is_unbuilt(highway: &str) -> bool {
    matches!(highway, "construction" | "proposed" | "planned" | "abandoned" | "disused" | "razed")
}

/// Which directions a `oneway` value leaves, or `None` if it says nothing.
pub(super) fn oneway(value: &str) -> Option<[bool; 2]> {
    match value {
        "yes" | "1" | "true" => Some([true, false]),
        "-1" | "reverse" => Some([false, true]),
        "no" | "0" | "false" | "alternating" => Some([true, true]),
        "reversible" => Some([false, false]),
        _ => None,
    }
}

pub(super) const BIKE_KEYS: [&str; 3] = ["bicycle", "vehicle", "access"];

/// The directions that a vehicle may take, by the first of its `oneway` keys that tells, or else by the kind of road.
pub(super) fn vehicle_directions(tags: Tags, keys: &[&str]) -> [bool; 2] {
    let is_implied =
        matches!(tags.get("junction"), Some("roundabout" | "circular")) || tags.is("highway", "motorway");
    keys.iter().find_map(|key| tags.get(key).and_then(oneway)).unwrap_or([true, !is_implied])
}

/// Whether a limit keeps out a car, which needs 2 m of height and 1.8 m of width.
pub(super) fn is_too_tight(tags: Tags) -> bool {
    let is_under =
        |key, needed: f64| tags.get(key).and_then(metres).is_some_and(|limit| limit > 0.0 && limit < needed);
    is_under("maxheight", 2.0) || is_under("maxwidth", 1.8)
}
