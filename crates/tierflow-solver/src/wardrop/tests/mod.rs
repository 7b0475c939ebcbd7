//! Gamma 0 against closed forms and against route enumeration.

mod lone;
mod mixed;
mod random;

use tierflow_model::{Delay, Demand, Edge, GraphLevel, Level, Model};

use crate::{Settings, Solution, Status};

/// An edge that costs `time + slope · flow`.
fn linear(id: &str, from: &str, to: &str, time: f64, slope: f64) -> Edge {
    Edge::new(id, from, to).with_time(time).with_delay(Delay::piecewise([(0.0, 0.0), (1.0, slope)]))
}

fn graph(name: &str, gamma: f64, edges: impl IntoIterator<Item = Edge>) -> GraphLevel {
    let mut level = GraphLevel::new(name, gamma);
    edges.into_iter().for_each(|edge| level.add_edge(edge));
    level
}

/// Trips from `a` to `b`.
fn trips(count: f64) -> Demand {
    let mut demand = Demand::new();
    demand.add("a", "b", count);
    demand
}

fn model(levels: impl IntoIterator<Item = Level>, demand: Demand) -> Model {
    levels
        .into_iter()
        .fold(Model::builder(), |model, level| model.level(level))
        .demand(demand)
        .build()
        .unwrap()
}

fn solve(model: &Model, settings: &Settings) -> tierflow_model::Result<Solution> {
    crate::solve(model, settings, &())
}

fn tight() -> Settings {
    Settings::default().with_gap(1e-10)
}

#[track_caller]
fn converged(model: &Model, settings: &Settings) -> Solution {
    let solution = solve(model, settings).unwrap();
    assert_eq!(solution.status(), Status::Converged, "{:?}", solution.certificate());
    solution
}

/// Within 0.01: a gap of 1e-10 pins flows of about 1000 to the square root of that.
#[track_caller]
fn assert_flows(solution: &Solution, level: &str, expected: &[f64]) {
    let found = solution.level(level).unwrap().flow();
    assert_eq!(found.len(), expected.len());
    assert!(found.iter().zip(expected).all(|(a, b)| (a - b).abs() < 0.01), "{found:?} is not {expected:?}");
}
