//! The rules that a model must meet. Those that need routes (divergence, reach) are the oracle's.

pub(crate) mod graphs;
pub(crate) mod numbers;
mod references;
pub(crate) mod trips;

use rustc_hash::FxHashSet;

use crate::{Demand, Error, Level, Matrix, Model, Result, VehicleClass};
use numbers::{MAX_LEVELS, gamma, zone_count};

pub(crate) fn validate(model: &Model) -> Result<()> {
    let (levels, classes, matrices) = (model.levels(), model.classes(), model.matrices());
    // Faults that no table is named for are in model.toml, at the entry of that level or class.
    let locate = |entry: usize| {
        let line = model.lines.get(entry).copied().unwrap_or(0);
        move |e: Error| if e.path().is_some() { e } else { e.at(model.file.as_deref(), line) }
    };
    let count = levels.len() + classes.len() + matrices.len();
    if levels.is_empty() || count > MAX_LEVELS {
        let cause = format!("the model has {count} levels and classes");
        let advice = format!("give it at least one level, and keep within the limit of {MAX_LEVELS}");
        return Err(locate(usize::MAX)(Error::new(cause).advice(advice)));
    }
    let mut names = FxHashSet::default();
    let named = levels.iter().map(Level::name).chain(classes.iter().map(VehicleClass::name));
    for (i, name) in named.chain(matrices.iter().map(Matrix::name)).enumerate() {
        if name.is_empty() || name.contains(':') || !names.insert(name) {
            let error = Error::new(format!("`{name}` cannot name this level or class"));
            return Err(locate(i)(error.advice("give each a name of its own, without `:`")));
        }
    }
    // From the last level up, so that whatever a level refers to has been checked.
    for (i, level) in levels.iter().enumerate().rev() {
        gamma(level.name(), level.gamma())
            .and_then(|()| match level {
                Level::Graph(level) => graphs::graph(model, i, level),
                Level::Choice(level) => trips::choice(model, i, level),
                Level::Destination(level) => trips::destination(model, i, level),
            })
            .map_err(locate(i))?;
    }
    for (i, class) in classes.iter().enumerate() {
        trips::vehicle_class(model, class).map_err(locate(levels.len() + i))?;
    }
    for (i, matrix) in matrices.iter().enumerate() {
        trips::matrix(model, matrix).map_err(locate(levels.len() + classes.len() + i))?;
    }
    trips::demand(model, 0, model.demand())?;
    // The trip table has the zones of all purposes and matrices.
    let purposes = levels.iter().filter_map(Level::as_destination).flat_map(|level| level.zones());
    let fixed = matrices.iter().map(Matrix::demand).chain([model.demand()]).flat_map(Demand::zones);
    let zones: FxHashSet<&str> = purposes.map(|zone| zone.id()).chain(fixed.map(String::as_str)).collect();
    zone_count(zones.len()).map_err(locate(usize::MAX))
}
