//! Which zones a model has, and where they are.

use crate::table::Point;
use rustc_hash::FxHashSet;
use tierflow_files::memory;
use tierflow_model::{DestinationLevel, GraphLevel, Level, Model, Result};

/// Bytes that the solver holds per pair of zones, and per pair and mode, while it makes the skims.
const SKIM_BYTES: [u64; 2] = [56, 64];
/// The same, for the trip table.
const TRIP_BYTES: [u64; 2] = [24, 24];

pub(crate) fn purposes(model: &Model) -> impl Iterator<Item = &DestinationLevel> {
    model.levels().iter().filter_map(Level::as_destination)
}

/// The graph levels that trips between zones enter, and not only through nested edges.
fn entered(model: &Model) -> Vec<&GraphLevel> {
    let mut names = vec![model.levels()[0].name()];
    names.extend(model.matrices().iter().map(|matrix| matrix.level()));
    names.extend(purposes(model).map(DestinationLevel::level));
    for choice in model.levels().iter().filter_map(Level::as_choice) {
        if names.contains(&choice.name()) {
            names.extend(choice.options().iter().map(|option| option.level()));
        }
    }
    let classes = model.classes().iter().filter(|class| names.contains(&class.name()));
    let under: Vec<&str> = classes.map(|class| class.level()).collect();
    let graphs = model.levels().iter().filter_map(Level::as_graph);
    graphs.filter(|graph| names.contains(&graph.name()) || under.contains(&graph.name())).collect()
}

/// The ids in `first`, and then those of all other zones: of the demand, and those that only the network marks.
pub(crate) fn all_zones<'a>(model: &'a Model, first: &'a [String]) -> Vec<&'a str> {
    let fixed = [model.demand()].into_iter().chain(model.matrices().iter().map(|matrix| matrix.demand()));
    let named = first.iter().chain(fixed.flat_map(|demand| demand.zones())).map(String::as_str);
    let chosen = purposes(model).flat_map(|purpose| purpose.zones()).map(|zone| zone.id());
    let marked = entered(model).into_iter().flat_map(GraphLevel::marked_zones);
    let mut seen = FxHashSet::default();
    named.chain(chosen).chain(marked).filter(|&id| seen.insert(id)).collect()
}

/// The position of a zone's node, on the first level that gives one.
pub(crate) fn position(model: &Model, zone: &str) -> Option<Point> {
    let mut graphs = model.levels().iter().filter_map(Level::as_graph);
    graphs.find_map(|graph| graph.nodes()[graph.find_zone(zone)?].position().map(Point::from))
}

/// Refuses a solve whose trip table or skims could not be held in memory, before it begins.
pub fn check_room(model: &Model, skims: bool) -> Result<()> {
    let first = purposes(model).next().map_or(model.levels()[0].name(), DestinationLevel::level);
    let choice = model.find_level(first).and_then(|level| model.levels()[level].as_choice());
    let modes = choice.map_or(1, |choice| choice.options().len()) as u64;
    let bytes = |pairs: usize, [per_pair, per_mode]: [u64; 2]| pairs as u64 * (per_pair + per_mode * modes);
    let pairs = |purpose: &DestinationLevel| {
        let homes = purpose.zones().iter().filter(|zone| zone.productions() > 0.0).count();
        homes * purpose.zones().iter().filter(|zone| zone.attractions() > 0.0).count()
    };
    let pairs = purposes(model).map(pairs).fold(model.demand().pairs().len(), usize::max);
    memory::ensure(bytes(pairs, TRIP_BYTES), &format!("a trip table of {pairs} pairs"))
        .map_err(|error| error.advice("join zones, or use a machine with more memory"))?;
    if skims {
        let zones = all_zones(model, &[]).len();
        let all = bytes(pairs, TRIP_BYTES) + bytes(zones * zones, SKIM_BYTES);
        memory::ensure(all, &format!("skims between {zones} zones")).map_err(|error| {
            error.advice("leave out --skims, join zones, or use a machine with more memory")
        })?;
    }
    Ok(())
}
