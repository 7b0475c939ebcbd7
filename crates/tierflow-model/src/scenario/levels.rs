//! Finds and replaces the graph levels and edges that a scenario changes.

use crate::{Edge, Error, GraphLevel, Level, Result};

pub(super) fn graphs(levels: &[Level]) -> impl Iterator<Item = (usize, &GraphLevel)> + Clone {
    levels.iter().enumerate().filter_map(|(number, level)| Some((number, level.as_graph()?)))
}

/// The graph level of this name; without one, the only graph level, or else `road`.
pub(super) fn graph<'a>(levels: &'a [Level], name: Option<&str>) -> Result<(usize, &'a GraphLevel)> {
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
pub(super) fn counted(count: usize, noun: &str) -> String {
    format!("{count} {noun}{}", if count == 1 { "" } else { "s" })
}
