//! How strongly a model responds: the change in a total, over that in a cost, both as logarithms.

use tierflow_model::scenario::Scenario;
use tierflow_model::{Edge, GraphLevel, Level, Model, Result};
use tierflow_solver::{Observer, Settings, Solution, Solver, Status};

use super::account::Elasticity;
use super::observe::toll_minutes;
use super::prior::rate;
use crate::streets::{is_road, kind, length};

/// The factor on each cost, and on the frequency.
const RISE: f64 = 1.1;
/// The minutes per km that stand for a running cost where the model has almost none: 0.1 a km, at 12 an hour.
const RUNNING_COST: f64 = 0.5;
const LEAST_RUNNING_COST: f64 = 0.1;

pub(super) fn elasticities(
    model: &Model,
    base: &Solution,
    settings: &Settings,
    observer: &dyn Observer,
) -> Vec<Elasticity> {
    let mut solver = Solver::new(settings.clone());
    let mut respond = |changed: Result<Model>, total: &dyn Fn(&Solution) -> f64| {
        let changed = changed.ok().filter(|_| !observer.interrupted())?;
        let after = solver
            .solve(&changed, observer)
            .ok()
            .filter(|after| matches!(after.status(), Status::Converged | Status::Stalled))?;
        Some((total(&after) / total(base)).ln() / RISE.ln()).filter(|value| value.is_finite())
    };
    let graphs = || model.levels().iter().enumerate().filter_map(|(at, level)| Some((at, level.as_graph()?)));
    let mut found = Vec::new();
    for (at, road) in graphs().filter(|(_, graph)| is_road(model, graph)).take(1) {
        let lengths: Vec<f64> = road.edges().iter().map(length).collect();
        let Some(own) = rate(road, &lengths) else { continue };
        let (cost, note) = match own >= LEAST_RUNNING_COST {
            true => (own, format!("at the model's {own:.2} minutes per km")),
            false => (
                RUNNING_COST,
                format!("taking it as {RUNNING_COST} minutes per km, since the model has next to none"),
            ),
        };
        let km = |solution: &Solution| {
            let on_road = solution.edges().iter().filter(|results| results.graph() == road.name());
            let cars = |name: &str| if name == road.name() { road.occupancy().recip() } else { 1.0 };
            on_road.map(|results| cars(results.name()) * crate::optimise::dot(results.flow(), &lengths)).sum()
        };
        let value = respond(dearer(model, (at, road), |edge| cost * length(edge)), &km);
        found.push(Elasticity { name: "car kilometres to running cost", value, note });
    }
    for (at, transit) in
        graphs().filter(|(_, graph)| graph.edges().iter().any(|edge| kind(edge) == "board")).take(1)
    {
        let trips = |solution: &Solution| {
            let options =
                model.levels().iter().filter_map(Level::as_choice).flat_map(|choice| choice.options());
            let by_transit =
                options.zip(solution.options()).filter(|(option, _)| option.level() == transit.name());
            by_transit.map(|(_, trips)| trips.trips()).sum()
        };
        let has_fares = transit.edges().iter().any(|edge| toll_minutes(transit, edge) > 0.0);
        let value = has_fares
            .then(|| respond(dearer(model, (at, transit), |edge| toll_minutes(transit, edge)), &trips));
        let note = if has_fares { "" } else { "the model has no fares" }.to_owned();
        found.push(Elasticity { name: "transit trips to fare", value: value.flatten(), note });
        let scenario = Scenario::parse("frequency", &format!("[[headway]]\nfactor = {}", RISE.recip()));
        let value = respond(scenario.and_then(|scenario| Ok(scenario.apply(model)?.0)), &trips);
        found.push(Elasticity { name: "transit trips to frequency", value, note: String::new() });
    }
    found
}

/// The model with a rise in the part `minutes` of each edge's cost.
fn dearer(
    model: &Model,
    (level, graph): (usize, &GraphLevel),
    minutes: impl Fn(&Edge) -> f64,
) -> Result<Model> {
    let mut changed = model.clone();
    for (at, edge) in graph.edges().iter().enumerate() {
        changed.set_edge_fixed(level, at, edge.fixed() + (RISE - 1.0) * minutes(edge))?;
    }
    Ok(changed)
}
