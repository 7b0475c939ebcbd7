//! What ferries, nodes and turn restrictions do to those who pass.

use tierflow_city::streets::{Access, Ferry, Passage, Rule};

use super::common::{
    BIKE_KEYS, CAR_KEYS, FOOT_KEYS, Refusal, car_access, foot_access, is_ferry, is_too_tight,
};
use super::lookup::Tags;
use crate::osm::values::duration_minutes;

pub(crate) fn ferry(tags: Tags) -> Option<Ferry> {
    is_ferry(tags).then(|| Ferry { minutes: tags.get("duration").and_then(duration_minutes) })
}

pub(crate) fn passage(tags: Tags) -> Passage {
    if tags.is_empty() {
        return Passage::FREE;
    }
    let barrier = tags.get("barrier").unwrap_or("no");
    let tagged = tags.first(&CAR_KEYS, "").and_then(car_access);
    let gate = matches!(
        barrier,
        "gate"
            | "lift_gate"
            | "swing_gate"
            | "sliding_gate"
            | "sliding_beam"
            | "hampshire_gate"
            | "bump_gate"
    );
    let passable = match barrier {
        "no" | "cattle_grid" | "border_control" | "toll_booth" | "sally_port" | "entrance" | "arch" => true,
        "height_restrictor" => !is_too_tight(tags),
        "bollard" => tags.is("bollard", "rising"),
        "kerb" => matches!(tags.get("kerb"), Some("lowered" | "flush")) || tags.is("highway", "crossing"),
        _ => gate,
    };
    // A lock opens only for those whom their own key lets through.
    let is_locked = tags.is("locked", "yes");
    let lets = |keys: &[&str], by_default: bool| match is_locked {
        true => tags.first(&keys[..1], "").and_then(foot_access) == Some(true),
        false => tags.first(keys, "").and_then(foot_access).unwrap_or(by_default),
    };
    let is_wall = matches!(barrier, "yes" | "wall" | "fence");
    let is_stile = matches!(barrier, "stile" | "kissing_gate" | "turnstile" | "full-height_turnstile");
    Passage {
        car: match is_locked {
            true => tags.first(&CAR_KEYS[..3], "").and_then(car_access).filter(|&car| car == Access::Open),
            false => tagged.or(passable.then_some(Access::Open)),
        }
        .unwrap_or(Access::Closed),
        gate: gate && tagged.is_none(),
        signals: tags.is("highway", "traffic_signals"),
        foot: lets(&FOOT_KEYS, !is_wall),
        bike: lets(&BIKE_KEYS, !is_wall && !is_stile),
        toll: barrier == "toll_booth" || tags.is("highway", "toll_gantry"),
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
    let is_timed = tags
        .first(&["hour_on", "hour_off", "day_on", "day_off", "date_on", "date_off", "time"], "")
        .is_some();
    let Some(value) = tags.first(&keys, "").filter(|_| !excepted && !other_mode && !is_timed) else {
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
