//! The oracle and the solver against independent answers.

mod composite;
mod derivative;
mod enumerate;
mod equilibrium;
mod grid;
mod levels;
mod loading;
mod random;
mod region;
mod region_models;

use tierflow_model::{Delay, Demand, Edge, GraphLevel, Model};
use tierflow_solver::{Settings, Solution, Status, solve};

#[track_caller]
fn assert_close(found: f64, expected: f64, tolerance: f64) {
    let close = found == expected || (found - expected).abs() <= tolerance * expected.abs().max(1.0);
    assert!(close, "found {found}, expected {expected}");
}

#[track_caller]
fn converged(model: &Model, settings: &Settings) -> Solution {
    let solution = solve(model, settings, &()).unwrap();
    assert_eq!(solution.status(), Status::Converged, "{:?}", solution.certificate());
    solution
}

fn tight() -> Settings {
    Settings::default().with_gap(1e-12)
}

fn graph(name: &str, gamma: f64, edges: impl IntoIterator<Item = Edge>) -> GraphLevel {
    let mut level = GraphLevel::new(name, gamma);
    edges.into_iter().for_each(|edge| level.add_edge(edge));
    level
}

fn demand(rows: &[(&str, &str, f64)]) -> Demand {
    let mut demand = Demand::new();
    rows.iter().for_each(|&(origin, destination, trips)| demand.add(origin, destination, trips));
    demand
}

/// One level, with trips from `a` to `b`.
fn corridor(level: GraphLevel, trips: f64) -> Model {
    Model::builder().level(level).demand(demand(&[("a", "b", trips)])).build().unwrap()
}

/// An edge that costs `time` + `slope` · flow.
fn linear(id: &str, from: &str, to: &str, time: f64, slope: f64) -> Edge {
    Edge::new(id, from, to).with_time(time).with_capacity(time / slope).with_delay(Delay::bpr(1.0, 1.0))
}
