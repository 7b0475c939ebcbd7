//! Finds and replaces the graph levels and edges that a scenario changes.

use std::collections::BTreeSet;

use crate::{Edge, Error, GraphLevel, Level, Model, Result, price_waiting};

/// An edge or an option, as the numbers of its level and of itself.
pub type Place = (usize, usize);
/// A set of edges.
pub type Chosen = BTreeSet<Place>;

/// The levels, to be changed without a new validation.
pub fn levels_mut(model: &mut Model) -> &mut [Level] {
    &mut model.levels
}

/// The edge at a place, which must be one.
pub fn edge_at(levels: &[Level], (level, edge): Place) -> &Edge {
    &levels[level].as_graph().expect("edges belong to graphs").edges()[edge]
}

/// Those of the chosen edges that pass a test.
pub fn among(levels: &[Level], chosen: &Chosen, test: impl Fn(&Edge) -> bool) -> Chosen {
    chosen.iter().copied().filter(|&place| test(edge_at(levels, place))).collect()
}

pub(super) fn level_numbers(chosen: &Chosen) -> BTreeSet<usize> {
    chosen.iter().map(|&(level, _)| level).collect()
}

/// Replaces edges by what `change` makes of them, which must keep their ids and ends.
pub fn update<'a>(
    levels: &mut [Level],
    places: impl IntoIterator<Item = &'a Place>,
    change: impl Fn(Edge) -> Edge,
) {
    for &(level, edge) in places {
        if let Level::Graph(graph) = &mut levels[level] {
            graph.reprice(edge, &change);
        }
    }
}

/// Works out the waits of these levels again.
pub fn price_waits(levels: &mut [Level], numbers: BTreeSet<usize>) -> Result<()> {
    numbers.into_iter().try_for_each(|level| rebuild(levels, level, price_waiting))
}

/// Adds a toll to an edge or an option.
pub fn add_toll(levels: &mut [Level], place: Place, minutes: f64) {
    if let Level::Choice(choice) = &mut levels[place.0] {
        let option = &mut choice.options[place.1];
        *option = option
            .clone()
            .with_fixed(option.fixed() + minutes)
            .with_toll_minutes(option.toll_minutes() + minutes);
    }
    update(levels, [&place], |edge| with_toll(edge, minutes));
}

/// Adds to an edge's capacity or, where it has none, to its limit.
pub fn with_more_capacity(edge: Edge, more: f64) -> Edge {
    match (edge.capacity(), edge.limit()) {
        (Some(capacity), _) => edge.with_capacity(capacity + more),
        (None, limit) => edge.with_limit(limit.map(|limit| limit + more)),
    }
}

/// Takes away all that counts as revenue: tolls, fares and the options' charges.
pub fn waive_charges(model: &mut Model) {
    let of_classes: Vec<String> =
        model.classes.iter().filter_map(|class| class.toll()).map(Into::into).collect();
    for level in &mut model.levels {
        match level {
            Level::Graph(graph) => {
                let columns: Vec<String> =
                    graph.toll().map(Into::into).into_iter().chain(of_classes.clone()).collect();
                let waived = |edge: Edge| {
                    let edge = columns.iter().fold(edge, |edge, column| edge.with_attribute(column, ""));
                    match edge.number("toll_minutes") {
                        Some(minutes) => with_toll(edge, -minutes),
                        None => edge,
                    }
                };
                (0..graph.edges().len()).for_each(|edge| graph.reprice(edge, waived));
            }
            Level::Choice(choice) => {
                for option in &mut choice.options {
                    let zones = option.zones().iter().map(|zone| zone.clone().with_charge(0.0)).collect();
                    let fixed = option.fixed() - option.toll_minutes();
                    *option = option.clone().with_fixed(fixed).with_toll_minutes(0.0).with_zones(zones);
                }
            }
            Level::Destination(_) => {}
        }
    }
}

pub(super) fn graphs(levels: &[Level]) -> impl Iterator<Item = (usize, &GraphLevel)> + Clone {
    levels.iter().enumerate().filter_map(|(number, level)| Some((number, level.as_graph()?)))
}

/// The graph level of this name; without one, the only graph level, or else `road`.
pub fn graph<'a>(levels: &'a [Level], name: Option<&str>) -> Result<(usize, &'a GraphLevel)> {
    let only = graphs(levels).next().filter(|_| name.is_none() && graphs(levels).count() == 1);
    let name = name.unwrap_or("road");
    only.or_else(|| graphs(levels).find(|(_, level)| level.name() == name)).ok_or_else(|| {
        let names: Vec<&str> = graphs(levels).map(|(_, level)| level.name()).collect();
        Error::new(format!("there is no graph level `{name}`"))
            .advice(format!("set `level` to one of: {}", names.join(", ")))
    })
}

/// Replaces graph level `number` by what `change` makes of it.
pub(super) fn rebuild(
    levels: &mut [Level],
    number: usize,
    change: impl FnOnce(GraphLevel) -> Result<GraphLevel>,
) -> Result<()> {
    if let Level::Graph(level) = &mut levels[number] {
        *level = change(std::mem::replace(level, GraphLevel::new("", 0.0)))?;
    }
    Ok(())
}

/// Sets `fixed`. The difference is no clock time, so a `penalty` moves with it.
pub(super) fn with_fixed(edge: Edge, fixed: f64) -> Edge {
    let penalty = edge.number("penalty").map(|penalty| (penalty + fixed - edge.fixed()).to_string());
    edge.with_fixed(fixed).with_attribute("penalty", penalty.unwrap_or_default())
}

/// Adds a toll to `fixed`, and to the column that tells it from a real cost, so that it counts as revenue.
pub(super) fn with_toll(edge: Edge, minutes: f64) -> Edge {
    let (fixed, toll) = (edge.fixed() + minutes, edge.number("toll_minutes").unwrap_or(0.0) + minutes);
    with_fixed(edge, fixed)
        .with_attribute("toll_minutes", if toll == 0.0 { String::new() } else { toll.to_string() })
}

/// `1 edge`, `2 edges`.
pub fn counted(count: usize, noun: &str) -> String {
    format!("{count} {noun}{}", if count == 1 { "" } else { "s" })
}
