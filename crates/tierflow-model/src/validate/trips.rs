//! The rules for what sends trips to the graphs: choices, purposes, classes and tables of demand.

use rustc_hash::FxHashSet;

use super::numbers::{LARGEST, MAX_LEVELS, any, gamma, within, zone_count};
use super::references::{graphs_under, known_zone, later_level_or_class};
use crate::{
    ChoiceLevel, Demand, DestinationLevel, EdgeKind, Error, MAX_ZONES, Matrix, Model, Result, VehicleClass,
};

pub(super) fn choice(model: &Model, at: usize, level: &ChoiceLevel) -> Result<()> {
    if !(1..=MAX_LEVELS).contains(&level.options().len()) {
        return Err(Error::new(format!("level `{}` has {} options", level.name(), level.options().len()))
            .advice(format!("give it from 1 to {MAX_LEVELS}")));
    }
    within(&format!("`value_of_time` of `{}`", level.name()), level.value_of_time(), 1e-9)?;
    let mut names = FxHashSet::default();
    for option in level.options() {
        let user = format!("option `{}` of `{}`", option.name(), level.name());
        if option.name().is_empty() || !names.insert(option.name()) {
            return Err(
                Error::new(format!("{user} has no name of its own")).advice("name each option differently")
            );
        }
        any(&format!("`fixed` of {user}"), option.fixed())?;
        any(&format!("`toll_minutes` of {user}"), option.toll_minutes())?;
        later_level_or_class(model, at, option.level(), &user)?;
        let mut ids = FxHashSet::default();
        for zone in option.zones() {
            let about = |e: Error| e.about(&format!("zone `{}` of {user}", zone.id()));
            if !ids.insert(zone.id()) {
                return Err(about(Error::new("it is listed twice").advice("keep one row per zone")));
            }
            within("`within`", zone.within().unwrap_or(0.0), 0.0)
                .and_then(|()| within("`charge`", zone.charge(), 0.0))
                .map_err(about)?;
        }
    }
    let graphs = graphs_under(model, at);
    for option in level.options() {
        let about =
            |e: Error| e.about(&format!("the zones of option `{}` of `{}`", option.name(), level.name()));
        option.zones().iter().try_for_each(|zone| known_zone(&graphs, zone.id())).map_err(about)?;
    }
    Ok(())
}

pub(super) fn destination(model: &Model, at: usize, level: &DestinationLevel) -> Result<()> {
    let user = format!("level `{}`", level.name());
    if model.levels()[..at].iter().any(|earlier| earlier.as_destination().is_none()) {
        return Err(Error::new(format!(
            "{user} chooses destinations, but comes after another kind of level"
        ))
        .advice("list it first"));
    }
    if model.demand().pairs().len() > 0 {
        return Err(Error::new(format!("{user} chooses destinations, but the model also has a demand"))
            .advice(
                "remove `demand`: the zones' productions take its place, and [[matrices]] add fixed trips",
            ));
    }
    zone_count(level.zones().len())?;
    if let Some(minutes) = level.stay_home() {
        any("`stay_home`", minutes)?;
    }
    if !(0.0..=1.0).contains(&level.returning()) {
        return Err(Error::new(format!("`returning` of {user} is {}", level.returning()))
            .advice("give the share of trips that are on their way home, from 0 to 1"));
    }
    let graphs = graphs_under(model, later_level_or_class(model, at, level.level(), &user)?);
    let mut ids = FxHashSet::default();
    for zone in level.zones() {
        let about = |e: Error| e.about(&format!("zone `{}` of {user}", zone.id()));
        if !ids.insert(zone.id()) {
            return Err(about(Error::new("it is listed twice").advice("keep one row per zone")));
        }
        within("`productions`", zone.productions(), 0.0)
            .and_then(|()| within("`attractions`", zone.attractions(), 0.0))
            .and_then(|()| known_zone(&graphs, zone.id()))
            .map_err(about)?;
    }
    distance_power(model, level, level.distance_power())?;
    if level.zones().iter().all(|zone| zone.attractions() == 0.0) {
        return Err(
            Error::new(format!("no zone of {user} has attractions")).advice("give at least one zone some")
        );
    }
    Ok(())
}

pub(crate) fn distance_power(model: &Model, level: &DestinationLevel, power: f64) -> Result<()> {
    within(&format!("`distance_power` of level `{}`", level.name()), power, 0.0)?;
    if power > 0.0 { model.zone_positions(level).map(drop) } else { Ok(()) }
}

pub(super) fn vehicle_class(model: &Model, class: &VehicleClass) -> Result<()> {
    let name = class.name();
    let (Some(at), Some(level)) = (model.find_level(class.level()), model.graph(class.level())) else {
        return Err(Error::new(format!(
            "class `{name}` drives on `{}`, which is no graph level",
            class.level()
        ))
        .advice("name the level that has the streets"));
    };
    gamma(name, class.gamma().unwrap_or(0.0))?;
    within(&format!("`pce` of `{name}`"), class.pce(), 1e-3)?;
    within(&format!("`value_of_time` of `{name}`"), class.value_of_time(), 1e-9)?;
    for column in [class.toll(), class.banned()].into_iter().flatten() {
        if level.edges().iter().all(|edge| edge.attribute(column).is_none()) {
            return Err(Error::new(format!(
                "class `{name}` names the column `{column}`, which no edge fills"
            ))
            .advice(format!("add it to the edge table of `{}`, or remove the key", level.name())));
        }
    }
    for edge in level.edges() {
        class.surcharge(edge).map_err(|e| e.at(level.file.as_deref(), edge.line))?;
        if matches!(edge.kind(), EdgeKind::Nested { .. }) {
            return Err(Error::new(format!(
                "class `{name}` drives on a level with the nested edge `{}`",
                edge.id()
            ))
            .advice("put classes on a level of priced and shared edges"));
        }
    }
    demand(model, at, class.demand())
}

pub(super) fn demand(model: &Model, level: usize, demand: &Demand) -> Result<()> {
    let locate = |zone: usize| {
        let line = demand.zone_lines.get(zone).copied().unwrap_or(0);
        move |e: Error| e.at(demand.file.as_deref(), line)
    };
    zone_count(demand.zones().len()).map_err(locate(MAX_ZONES))?;
    let graphs = graphs_under(model, level);
    for (i, zone) in demand.zones().iter().enumerate() {
        known_zone(&graphs, zone).map_err(|e| locate(i)(e.about("the demand")))?;
    }
    match demand.pairs().find(|pair| !(0.0..=LARGEST).contains(&pair.2)) {
        Some((o, d, trips)) => {
            let what = format!("the demand from `{}` to `{}`", demand.zones()[o], demand.zones()[d]);
            within(&what, trips, 0.0).map_err(locate(usize::MAX))
        }
        None => Ok(()),
    }
}

pub(super) fn matrix(model: &Model, matrix: &Matrix) -> Result<()> {
    match model.find_level(matrix.level()).filter(|&at| model.levels()[at].as_destination().is_none()) {
        Some(at) => demand(model, at, matrix.demand()),
        None => Err(Error::new(format!(
            "matrix `{}` enters `{}`, which is no choice or graph level",
            matrix.name(),
            matrix.level()
        ))
        .advice("name the level in which its trips are made")),
    }
}
