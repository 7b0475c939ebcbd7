//! The rules for graph levels and their edges.

use super::numbers::{MAX_WALK_EDGES, any, within};
use super::references::{graphs_under, known_node, later_level, levels_under};
use crate::{Cost, Edge, EdgeKind, Error, GraphLevel, Level, Model, Result, Routes};

pub(super) fn graph(model: &Model, at: usize, level: &GraphLevel) -> Result<()> {
    let name = level.name();
    within(&format!("the occupancy of `{name}`"), level.occupancy(), 1e-3)?;
    if let Routes::Walks(most) = level.routes()
        && !(1..=MAX_WALK_EDGES).contains(&most)
    {
        return Err(Error::new(format!("`max_edges` of `{name}` is {most}"))
            .advice(format!("give 1 up to the limit of {MAX_WALK_EDGES}, or use routes = \"all\"")));
    }
    if let Some(column) = level.toll() {
        within(&format!("`value_of_time` of `{name}`"), level.value_of_time(), 1e-9)?;
        for edge in level.edges() {
            edge.money(column).map_err(|error| error.at(level.file.as_deref(), edge.line))?;
        }
    }
    for (number, node) in level.nodes().iter().enumerate() {
        if let Some(zone) = node.zone().filter(|zone| level.find_zone(zone) != Some(number)) {
            return Err(Error::new(format!(
                "node `{}` of `{name}` is not the only one of zone `{zone}`",
                node.id()
            ))
            .advice("give each zone one node, and connect it to the others"));
        }
        if node.position().is_some_and(|(lon, lat)| !lon.is_finite() || !lat.is_finite()) {
            return Err(Error::new(format!(
                "node `{}` of `{name}` has a coordinate that is no number",
                node.id()
            )));
        }
    }
    for (i, e) in level.edges().iter().enumerate() {
        let checked = match level.has_repeated_ids().then(|| level.find_edge(e.id())).flatten() {
            Some(first) if first != i => {
                let line = level.edges()[first].line;
                let place = if line > 0 { format!(" on line {line}") } else { String::new() };
                Err(Error::new(format!("an earlier edge{place} has the same id"))
                    .advice("give each edge its own id"))
            }
            _ => edge(model, at, e),
        };
        checked.map_err(|error| {
            error.about(&format!("edge `{}` of `{name}`", e.id())).at(level.file.as_deref(), e.line)
        })?;
    }
    Ok(())
}

fn edge(model: &Model, at: usize, edge: &Edge) -> Result<()> {
    if [edge.id(), edge.from(), edge.to()].contains(&"") {
        return Err(Error::new("`id`, `from` or `to` is empty").advice("fill in all three"));
    }
    prices(edge)?;
    reference(model, at, edge)
}

/// Checks an edge's own numbers.
pub(crate) fn prices(edge: &Edge) -> Result<()> {
    any("`fixed`", edge.fixed())?;
    within("`time`", edge.time(), 0.0)?;
    if let Some(capacity) = edge.capacity() {
        within("`capacity`", capacity, 1e-9).map_err(|e| {
            e.advice("give a capacity above 0, leave it empty for no congestion, or set `closed` to 1")
        })?;
    }
    if let Some(limit) = edge.limit() {
        within("`limit`", limit, 0.0)?;
    }
    if let Some(fault) = edge.delay().fault() {
        return Err(Error::new(fault));
    }
    if edge.kind() != EdgeKind::Priced && (*edge.cost() != Cost::default() || edge.limit().is_some()) {
        return Err(Error::new(
            "it is shared or nested, but also has a time, capacity, limit or delay function",
        )
        .advice("empty those cells; `fixed` adds a constant to any edge"));
    }
    Ok(())
}

fn reference(model: &Model, at: usize, edge: &Edge) -> Result<()> {
    match edge.kind() {
        EdgeKind::Priced => Ok(()),
        EdgeKind::Shared { level, id } => {
            match model.graph(level).and_then(|graph| Some(graph.edges()[graph.find_edge(id)?].kind())) {
                Some(EdgeKind::Priced) => Ok(()),
                Some(_) => Err(Error::new(format!("its link `{level}:{id}` is not a priced edge"))
                    .advice("name the edge that has the time and capacity")),
                None => Err(Error::new(format!("its link `{level}:{id}` does not exist"))
                    .advice("write LEVEL:ID of a priced edge")),
            }
        }
        EdgeKind::Nested { level, origin, destination } => {
            let below = later_level(model, at, level, "it")?;
            let mut choices = levels_under(model, below).into_iter().filter_map(Level::as_choice);
            if let Some(choice) =
                choices.find(|choice| choice.options().iter().any(|o| !o.zones().is_empty()))
            {
                return Err(Error::new(format!(
                    "it leads to `{}`, whose options have costs by zone",
                    choice.name()
                ))
                .advice("give the legs of longer trips a choice level without `zones`"));
            }
            let graphs = graphs_under(model, below);
            known_node(&graphs, origin).and_then(|()| known_node(&graphs, destination))
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn fault(edge: Edge) -> String {
        let mut upper = GraphLevel::new("upper", 1.0);
        upper.add_edge(Edge::new("first", "a", "b"));
        upper.add_edge(edge);
        let mut lower = GraphLevel::new("lower", 1.0);
        lower.add_edge(Edge::new("street", "x", "y"));
        Model::builder().level(upper).level(lower).build().unwrap_err().to_string()
    }

    #[test]
    fn a_faulty_edge_is_named_with_its_cause() {
        let edge = || Edge::new("e", "a", "b");
        for (edge, cause) in [
            (Edge::new("first", "b", "a"), "same id"),
            (edge().with_time(f64::NAN), "`time` is NaN"),
            (edge().with_capacity(0.0), "`capacity` is 0"),
            (edge().with_delay(crate::Delay::piecewise([(0.0, 2.0), (9.0, 1.0)])), "never fall"),
            (edge().sharing("lower", "lane"), "`lower:lane` does not exist"),
            (edge().sharing("upper", "e"), "not a priced edge"),
            (edge().sharing("lower", "street").with_time(1.0), "also has a time"),
            (edge().nesting("upper", "a", "b"), "not a later level"),
            (edge().nesting("lower", "x", "z"), "`z` is not a node of level `lower`"),
        ] {
            let id = format!("edge `{}` of `upper`", edge.id());
            let message = fault(edge);
            assert!(message.contains(&id) && message.contains(cause), "{message}");
        }
    }
}
