//! The rules that a model must meet. Those that need routes (divergence, reach) are the oracle's.

use rustc_hash::FxHashSet;
use tierflow_files::MAX_ZONES;

use crate::{
    ChoiceLevel, Cost, Demand, DestinationLevel, Edge, EdgeKind, Error, GraphLevel, Level, Model, Result,
    Routes, VehicleClass,
};

/// The most levels and vehicle classes that a model may have together.
pub const MAX_LEVELS: usize = 100;
/// The largest `max_edges`.
pub const MAX_WALK_EDGES: u32 = 10_000;

/// No time, flow or scale comes near this; beyond it, sums of products could overflow.
const LARGEST: f64 = 1e15;
/// Below this, in minutes, the rounding of a cost would decide route shares.
const SMALLEST_GAMMA: f64 = 1e-6;

fn within(what: &str, value: f64, least: f64) -> Result<()> {
    if (least..=LARGEST).contains(&value) {
        return Ok(());
    }
    Err(Error::new(format!("{what} is {value}"))
        .advice(format!("give a number from {least:e} to {LARGEST:e}").replace("0e0", "0")))
}

fn gamma(owner: &str, gamma: f64) -> Result<()> {
    if gamma == 0.0 {
        return Ok(());
    }
    within(&format!("the gamma of `{owner}`"), gamma, SMALLEST_GAMMA)
        .map_err(|e| e.advice(format!("give 0 for cheapest routes, or minutes from {SMALLEST_GAMMA:e} up")))
}

fn zone_count(zones: usize) -> Result<()> {
    if zones <= MAX_ZONES {
        return Ok(());
    }
    Err(Error::new(format!("there are {zones} zones, above the limit of {MAX_ZONES}")).advice("merge zones"))
}

pub(crate) fn validate(model: &Model) -> Result<()> {
    let (levels, classes) = (model.levels(), model.classes());
    // Faults that no table is named for are in model.toml, at the entry of that level or class.
    let locate = |entry: usize| {
        let line = model.lines.get(entry).copied().unwrap_or(0);
        move |e: Error| if e.path().is_some() { e } else { e.at(model.file.as_deref(), line) }
    };
    let count = levels.len() + classes.len();
    if levels.is_empty() || count > MAX_LEVELS {
        let cause = format!("the model has {count} levels and classes");
        let advice = format!("give it at least one level, and keep within the limit of {MAX_LEVELS}");
        return Err(locate(usize::MAX)(Error::new(cause).advice(advice)));
    }
    let mut names = FxHashSet::default();
    for (i, name) in levels.iter().map(Level::name).chain(classes.iter().map(VehicleClass::name)).enumerate()
    {
        if name.is_empty() || name.contains(':') || !names.insert(name) {
            let error = Error::new(format!("`{name}` cannot name this level or class"));
            return Err(locate(i)(error.advice("give each a name of its own, without `:`")));
        }
    }
    // From the last level up, so that whatever a level refers to has been checked.
    for (i, level) in levels.iter().enumerate().rev() {
        gamma(level.name(), level.gamma())
            .and_then(|()| match level {
                Level::Graph(level) => graph(model, i, level),
                Level::Choice(level) => choice(model, i, level),
                Level::Destination(level) => destination(model, i, level),
            })
            .map_err(locate(i))?;
    }
    for (i, class) in classes.iter().enumerate() {
        vehicle_class(model, class).map_err(locate(levels.len() + i))?;
    }
    demand(model, 0, model.demand())
}

/// The number of the level `name`, which must come after level number `from`.
fn later_level(model: &Model, from: usize, name: &str, user: &str) -> Result<usize> {
    let later: Vec<&str> = model.levels()[from + 1..].iter().map(Level::name).collect();
    let advice = match later.is_empty() {
        true => "list that level after this one".to_owned(),
        false => format!("the later levels are: {}", later.join(", ")),
    };
    match model.find_level(name) {
        Some(at) if at > from => Ok(at),
        Some(_) => {
            Err(Error::new(format!("{user} refers to `{name}`, which is not a later level")).advice(advice))
        }
        None => {
            Err(Error::new(format!("{user} refers to `{name}`, but no level has that name")).advice(advice))
        }
    }
}

/// The graphs in which a pair sent to level number `level` may be routed.
fn graphs_under(model: &Model, level: usize) -> Vec<&GraphLevel> {
    let mut reached = vec![false; model.levels().len()];
    reached[level] = true;
    let mut graphs = Vec::new();
    for (i, level) in model.levels().iter().enumerate() {
        match level {
            Level::Graph(graph) if reached[i] => graphs.push(graph),
            Level::Choice(choice) if reached[i] => {
                choice
                    .options()
                    .iter()
                    .filter_map(|o| model.find_level(o.level()))
                    .for_each(|at| reached[at] = true);
            }
            _ => {}
        }
    }
    graphs
}

fn known_node(graphs: &[&GraphLevel], id: &str) -> Result<()> {
    if graphs.iter().any(|graph| graph.find_node(id).is_some()) {
        return Ok(());
    }
    let names: Vec<String> = graphs.iter().map(|graph| format!("`{}`", graph.name())).collect();
    Err(Error::new(format!("`{id}` is not a node of level {}", names.join(" or ")))
        .advice("correct the id, or add the node to that level's node table"))
}

fn graph(model: &Model, at: usize, level: &GraphLevel) -> Result<()> {
    let name = level.name();
    within(&format!("the occupancy of `{name}`"), level.occupancy(), 1e-3)?;
    if let Routes::Walks(most) = level.routes()
        && !(1..=MAX_WALK_EDGES).contains(&most)
    {
        return Err(Error::new(format!("`max_edges` of `{name}` is {most}"))
            .advice(format!("give 1 up to the limit of {MAX_WALK_EDGES}, or use routes = \"all\"")));
    }
    for node in level.nodes() {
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
    within("`fixed`", edge.fixed(), -LARGEST)?;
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
            let graphs = graphs_under(model, later_level(model, at, level, "it")?);
            known_node(&graphs, origin).and_then(|()| known_node(&graphs, destination))
        }
    }
}

fn choice(model: &Model, at: usize, level: &ChoiceLevel) -> Result<()> {
    if !(1..=MAX_LEVELS).contains(&level.options().len()) {
        return Err(Error::new(format!("level `{}` has {} options", level.name(), level.options().len()))
            .advice(format!("give it from 1 to {MAX_LEVELS}")));
    }
    let mut names = FxHashSet::default();
    for option in level.options() {
        let user = format!("option `{}` of `{}`", option.name(), level.name());
        if option.name().is_empty() || !names.insert(option.name()) {
            return Err(
                Error::new(format!("{user} has no name of its own")).advice("name each option differently")
            );
        }
        within(&format!("`fixed` of {user}"), option.fixed(), -LARGEST)?;
        later_level(model, at, option.level(), &user)?;
    }
    Ok(())
}

fn destination(model: &Model, at: usize, level: &DestinationLevel) -> Result<()> {
    let user = format!("level `{}`", level.name());
    if at > 0 {
        return Err(
            Error::new(format!("{user} chooses destinations, but is not the first")).advice("list it first")
        );
    }
    if model.demand().pairs().len() > 0 {
        return Err(Error::new(format!("{user} chooses destinations, but the model also has a demand"))
            .advice("remove `demand`: the zones' productions take its place"));
    }
    zone_count(level.zones().len())?;
    if let Some(minutes) = level.stay_home() {
        within("`stay_home`", minutes, -LARGEST)?;
    }
    let graphs = graphs_under(model, later_level(model, at, level.level(), &user)?);
    let mut ids = FxHashSet::default();
    for zone in level.zones() {
        let about = |e: Error| e.about(&format!("zone `{}` of {user}", zone.id()));
        if !ids.insert(zone.id()) {
            return Err(about(Error::new("it is listed twice").advice("keep one row per zone")));
        }
        within("`productions`", zone.productions(), 0.0)
            .and_then(|()| within("`attractions`", zone.attractions(), 0.0))
            .and_then(|()| known_node(&graphs, zone.id()))
            .map_err(about)?;
    }
    if level.zones().iter().all(|zone| zone.attractions() == 0.0) {
        return Err(
            Error::new(format!("no zone of {user} has attractions")).advice("give at least one zone some")
        );
    }
    Ok(())
}

fn vehicle_class(model: &Model, class: &VehicleClass) -> Result<()> {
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

fn demand(model: &Model, level: usize, demand: &Demand) -> Result<()> {
    let locate = |zone: usize| {
        let line = demand.zone_lines.get(zone).copied().unwrap_or(0);
        move |e: Error| e.at(demand.file.as_deref(), line)
    };
    zone_count(demand.zones().len()).map_err(locate(MAX_ZONES))?;
    let graphs = graphs_under(model, level);
    for (i, zone) in demand.zones().iter().enumerate() {
        known_node(&graphs, zone).map_err(|e| locate(i)(e.about("the demand")))?;
    }
    match demand.pairs().find(|pair| !(0.0..=LARGEST).contains(&pair.2)) {
        Some((o, d, trips)) => {
            let what = format!("the demand from `{}` to `{}`", demand.zones()[o], demand.zones()[d]);
            within(&what, trips, 0.0).map_err(locate(usize::MAX))
        }
        None => Ok(()),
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
