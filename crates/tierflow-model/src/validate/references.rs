//! What levels say of other levels, and of their nodes.

use crate::{Error, GraphLevel, Level, Model, Result};

/// The number of the level `name`, which must come after level number `from`.
pub(crate) fn later_level(model: &Model, from: usize, name: &str, user: &str) -> Result<usize> {
    let later: Vec<&str> = model.levels()[from + 1..].iter().map(Level::name).collect();
    let advice = match later.is_empty() {
        true => "list that level after this one".to_owned(),
        false => format!("the later levels are: {}", later.join(", ")),
    };
    match model.find_level(name) {
        Some(at) if at > from && model.levels()[at].as_destination().is_some() => {
            Err(Error::new(format!("{user} refers to `{name}`, which chooses destinations"))
                .advice("name a choice or graph level"))
        }
        Some(at) if at > from => Ok(at),
        Some(_) => {
            Err(Error::new(format!("{user} refers to `{name}`, which is not a later level")).advice(advice))
        }
        None => {
            Err(Error::new(format!("{user} refers to `{name}`, but no level has that name")).advice(advice))
        }
    }
}

/// The level that has the edges of the level or class `name`.
fn level_of(model: &Model, name: &str) -> Option<usize> {
    let class = model.classes().iter().find(|class| class.name() == name);
    model.find_level(class.map_or(name, |class| class.level()))
}

/// As [`later_level`], where `name` may also be a class with no demand, which gives the class's level.
pub(crate) fn later_level_or_class(model: &Model, from: usize, name: &str, user: &str) -> Result<usize> {
    match model.classes().iter().find(|class| class.name() == name) {
        None => later_level(model, from, name, user),
        Some(class) if class.demand().pairs().len() > 0 || class.pce() != 1.0 => {
            Err(Error::new(format!("{user} refers to class `{name}`, which has a demand or a `pce`"))
                .advice("give these travellers a class of their own, with neither"))
        }
        Some(class) => later_level(model, from, class.level(), user),
    }
}

/// The levels that a pair sent to level number `level` may pass through.
pub(crate) fn levels_under(model: &Model, level: usize) -> Vec<&Level> {
    let mut reached = vec![false; model.levels().len()];
    reached[level] = true;
    for (i, level) in model.levels().iter().enumerate() {
        if let Some(choice) = level.as_choice().filter(|_| reached[i]) {
            let below = choice.options().iter().filter_map(|option| level_of(model, option.level()));
            below.for_each(|at| reached[at] = true);
        }
    }
    model.levels().iter().zip(reached).filter(|level| level.1).map(|level| level.0).collect()
}

/// The graphs in which a pair sent to level number `level` may be routed.
pub(crate) fn graphs_under(model: &Model, level: usize) -> Vec<&GraphLevel> {
    levels_under(model, level).into_iter().filter_map(Level::as_graph).collect()
}

impl Model {
    /// The (lon, lat) of each zone of a destination level: that of its node in the first graph that gives one.
    ///
    /// # Errors
    /// If a zone has none, or it is not in degrees.
    pub fn zone_positions(&self, level: &crate::DestinationLevel) -> Result<Vec<(f64, f64)>> {
        let graphs = level_of(self, level.level()).map_or(Vec::new(), |below| graphs_under(self, below));
        let position = |zone: &crate::Zone| {
            let found = graphs.iter().find_map(|graph| graph.nodes()[graph.find_zone(zone.id())?].position());
            found.filter(|&at| crate::earth::is_on_earth(at)).ok_or_else(|| {
                Error::new(format!(
                    "zone `{}` of level `{}` has no position in degrees",
                    zone.id(),
                    level.name()
                ))
                .advice("give its node `lon` and `lat`, or leave out `distance_power`")
            })
        };
        level.zones().iter().map(position).collect()
    }
}

/// Checks that demand can start or end at zone `id`.
pub(crate) fn known_zone(graphs: &[&GraphLevel], id: &str) -> Result<()> {
    match graphs.iter().find(|graph| graph.has_zones()) {
        _ if graphs.iter().any(|graph| graph.find_zone(id).is_some()) => Ok(()),
        Some(graph) => Err(Error::new(format!("`{id}` is not a zone of level `{}`", graph.name()))
            .advice("correct the id, or write it in the column `zone` of that level's node table")),
        None => known_node(graphs, id),
    }
}

pub(crate) fn known_node(graphs: &[&GraphLevel], id: &str) -> Result<()> {
    if graphs.iter().any(|graph| graph.find_node(id).is_some()) {
        return Ok(());
    }
    let names: Vec<String> = graphs.iter().map(|graph| format!("`{}`", graph.name())).collect();
    Err(Error::new(format!("`{id}` is not a node of level {}", names.join(" or ")))
        .advice("correct the id, or add the node to that level's node table"))
}
