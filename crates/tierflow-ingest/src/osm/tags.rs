//! What the tags of a way or node mean to a driver and to a walker.

use tierflow_city::streets::{Access, CarWay, Class, Ferry, Passage, Rule, Side};

use super::values::{duration_minutes, lane_count, maxspeed_kmh};

/// The key-value pairs of one element.
#[derive(Clone, Copy)]
pub(crate) struct Tags<'a> {
    pairs: &'a [(&'a str, &'a str)],
    /// The [`mark`] of each key. The rules ask for some sixty keys, and this tells at once that most are absent.
    marks: u128,
}

/// One bit, chosen by a key's first letter and its length.
fn mark(start: &str, length: usize) -> u128 {
    1 << ((13 * usize::from(start.bytes().next().unwrap_or(0)) + length) % 128)
}

impl<'a> Tags<'a> {
    pub fn new(pairs: &'a [(&'a str, &'a str)]) -> Self {
        Self { pairs, marks: pairs.iter().fold(0, |marks, (key, _)| marks | mark(key, key.len())) }
    }

    pub fn get(self, key: &str) -> Option<&'a str> {
        self.joined(key, "")
    }

    /// The value of the key `stem` + `suffix`.
    #[inline]
    fn joined(self, stem: &str, suffix: &str) -> Option<&'a str> {
        if self.marks & mark(stem, stem.len() + suffix.len()) == 0 { None } else { self.search(stem, suffix) }
    }

    fn search(self, stem: &str, suffix: &str) -> Option<&'a str> {
        let length = stem.len() + suffix.len();
        let found =
            self.pairs.iter().find(|(key, _)| key.len() == length && key.strip_prefix(stem) == Some(suffix));
        found.map(|(_, value)| value.trim()).filter(|value| !value.is_empty())
    }

    /// The first of `keys` that is present, where a key with the direction's suffix beats the plain one.
    fn first(self, keys: &[&str], suffix: &str) -> Option<&'a str> {
        keys.iter().find_map(|key| self.joined(key, suffix).or_else(|| self.get(key)))
    }

    fn is(self, key: &str, value: &str) -> bool {
        self.get(key) == Some(value)
    }
}

const DIRECTIONS: [&str; 2] = [":forward", ":backward"];
const CAR_KEYS: [&str; 4] = ["motorcar", "motor_vehicle", "vehicle", "access"];
const FOOT_KEYS: [&str; 2] = ["foot", "access"];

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

fn car_class(highway: &str) -> Option<Class> {
    CAR_HIGHWAYS.iter().find(|(name, _)| *name == highway).map(|&(_, class)| class)
}

/// The most permissive item of a list; `None` where no item has a known meaning.
fn car_access(value: &str) -> Option<Access> {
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

fn foot_access(value: &str) -> Option<bool> {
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

fn is_ferry(tags: Tags) -> bool {
    tags.is("route", "ferry")
}

fn is_unbuilt(highway: &str) -> bool {
    matches!(highway, "construction" | "proposed" | "planned" | "abandoned" | "disused" | "razed")
}

/// Which directions a `oneway` value leaves, or `None` if it says nothing.
fn oneway(value: &str) -> Option<[bool; 2]> {
    match value {
        "yes" | "1" | "true" => Some([true, false]),
        "-1" | "reverse" => Some([false, true]),
        "no" | "0" | "false" | "alternating" => Some([true, true]),
        "reversible" => Some([false, false]),
        _ => None,
    }
}

/// `Ok(None)` for what is no road at all, and an error for a road that cars cannot use.
pub(crate) fn car_way(tags: Tags) -> Result<Option<CarWay>, Refusal> {
    let highway = if is_ferry(tags) { Some("ferry") } else { tags.get("highway") };
    let Some(highway) = highway.filter(|&highway| highway != "steps" && !is_unbuilt(highway)) else {
        return Ok(None);
    };
    let class = if is_ferry(tags) { Some(Class::Ferry) } else { car_class(highway) };
    let access = DIRECTIONS.map(|suffix| match class {
        Some(_) => tags.first(&CAR_KEYS, suffix).and_then(car_access).unwrap_or(Access::Open),
        None => access_off_road(tags, highway, suffix),
    });
    if access == [Access::Closed; 2] {
        return class.map_or(Ok(None), |_| Err("roads closed to cars"));
    }
    if tags.is("service", "emergency_access") {
        return Err("roads closed to cars");
    }
    if tags.is("area", "yes") {
        return Err("roads drawn as areas");
    }
    let roundabout = matches!(tags.get("junction"), Some("roundabout" | "circular"));
    let keys = ["oneway:motorcar", "oneway:motor_vehicle", "oneway:vehicle", "oneway"];
    let implied = [true, !roundabout && highway != "motorway"];
    let open = keys.iter().find_map(|key| tags.get(key).and_then(oneway)).unwrap_or(implied);
    let sides = [0, 1].map(|side| {
        let limit = |suffix| tags.joined("maxspeed", suffix).and_then(maxspeed_kmh);
        (open[side] && access[side] != Access::Closed).then(|| Side {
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
        sides,
    }))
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
    let lanes = count("lanes", own).or_else(|| {
        let total = count("lanes", "")? - count("lanes", ":both_ways").unwrap_or(0.0);
        // On a one-way road, the other direction can still have a bus lane.
        let opposite = count("lanes", other).or_else(|| reserved_lanes(tags, other).filter(|_| !two_way));
        Some(opposite.map_or(total * share, |opposite| total - opposite))
    })?;
    let reserved = reserved_lanes(tags, own).or_else(|| Some(reserved_lanes(tags, "")? * share));
    Some((lanes - reserved.unwrap_or(0.0)).max(1.0))
}

/// Bus, psv and taxi tags mostly describe the same lane, so the largest count stands for all.
fn reserved_lanes(tags: Tags, suffix: &str) -> Option<f64> {
    let counted =
        ["lanes:bus", "lanes:psv", "lanes:taxi"].map(|key| tags.joined(key, suffix).and_then(lane_count));
    let listed = ["bus:lanes", "psv:lanes", "taxi:lanes"].map(|key| {
        Some(tags.joined(key, suffix)?.split('|').filter(|lane| lane.trim() == "designated").count() as f64)
    });
    counted.into_iter().chain(listed).flatten().reduce(f64::max)
}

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
        || highway.is_some_and(|highway| {
            car_class(highway).is_some_and(|class| class >= Class::Primary)
                || matches!(
                    highway,
                    "track" | "path" | "footway" | "pedestrian" | "steps" | "platform" | "pier"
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

pub(crate) fn ferry(tags: Tags) -> Option<Ferry> {
    is_ferry(tags).then(|| Ferry { minutes: tags.get("duration").and_then(duration_minutes) })
}

/// The height in metres that a car needs.
const CAR_HEIGHT: f64 = 2.0;

pub(crate) fn passage(tags: Tags) -> Passage {
    if tags.pairs.is_empty() {
        return Passage::FREE;
    }
    let barrier = tags.get("barrier").unwrap_or("no");
    let tagged = tags.first(&CAR_KEYS, "").and_then(car_access);
    let gate = matches!(barrier, "gate" | "lift_gate");
    let passable = match barrier {
        "no" | "cattle_grid" | "border_control" | "toll_booth" | "sally_port" | "entrance" | "arch" => true,
        "height_restrictor" => {
            tags.get("maxheight").and_then(super::values::metres).is_none_or(|height| height >= CAR_HEIGHT)
        }
        "bollard" => tags.is("bollard", "rising"),
        "kerb" => matches!(tags.get("kerb"), Some("lowered" | "flush")) || tags.is("highway", "crossing"),
        _ => gate,
    };
    Passage {
        car: tagged.unwrap_or(if passable { Access::Open } else { Access::Closed }),
        gate: gate && tagged.is_none(),
        signals: tags.is("highway", "traffic_signals"),
        foot: tags
            .first(&FOOT_KEYS, "")
            .and_then(foot_access)
            .unwrap_or(!matches!(barrier, "yes" | "wall" | "fence")),
    }
}

/// `Ok(None)` for a relation that is no turn restriction.
pub(crate) fn turn_rule(tags: Tags) -> Result<Option<Rule>, Refusal> {
    if !tags.get("type").is_some_and(|kind| kind.starts_with("restriction")) {
        return Ok(None);
    }
    let excepted = tags
        .get("except")
        .is_some_and(|list| list.split(';').any(|mode| CAR_KEYS[..3].contains(&mode.trim())));
    let other_mode = tags
        .get("type")
        .and_then(|kind| kind.strip_prefix("restriction:"))
        .is_some_and(|mode| !CAR_KEYS[..3].contains(&mode));
    let keys = ["restriction:motorcar", "restriction:motor_vehicle", "restriction:vehicle", "restriction"];
    let Some(value) = tags.first(&keys, "").filter(|_| !excepted && !other_mode) else {
        return Err("turn restrictions for other vehicles or for certain hours");
    };
    let is_movement = |name| matches!(name, "left_turn" | "right_turn" | "straight_on" | "u_turn");
    match value.split_once('_') {
        Some(("no", "entry")) => Ok(Some(Rule::NoEntry)),
        Some(("no", "exit")) => Ok(Some(Rule::NoExit)),
        Some(("no", movement)) if is_movement(movement) => Ok(Some(Rule::Ban)),
        Some(("only", movement)) if is_movement(movement) => Ok(Some(Rule::Only)),
        _ => Err("turn restrictions on red or of an unknown kind"),
    }
}
