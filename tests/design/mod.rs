//! Sensitivities and designs, against solving again, formulas and published optima.

mod command;
mod published;
mod search;
mod sensitivity;

use std::sync::LazyLock;
use tierflow::model::{ChoiceLevel, ChoiceOption, Demand, Edge, GraphLevel, VehicleClass};
use tierflow::{DemoTown, DesignOptions, Designed, Model, Outcome, Plan, Scenario, SolveOptions, Study};

static TOWN: LazyLock<Study> = LazyLock::new(|| Study::import(&DemoTown::new(), &()).unwrap());

/// Braess's network, in which the six trips are slower for the link `4`.
const BRAESS: &str = "id,from,to,time,capacity,b,power\n1,1,3,1e-8,1,1e9,1\n2,1,4,50,1,0.02,1\n3,3,2,50,1,0.02,1\n\
                      4,3,4,10,1,0.1,1\n5,4,2,1e-8,1,1e9,1\n";

/// A congested grid of 3 by 3 nodes, whose edges run east and south, with trips from the first row.
fn grid(seed: u64, gamma: f64) -> (GraphLevel, Demand) {
    let (mut random, mut road, mut demand) =
        (fastrand::Rng::with_seed(seed), GraphLevel::new("road", gamma), Demand::new());
    for node in 0..9 {
        for next in [(node % 3 < 2).then_some(node + 1), (node < 6).then_some(node + 3)].into_iter().flatten()
        {
            let edge = Edge::new(format!("{node}-{next}"), node.to_string(), next.to_string());
            let edge = edge.with_time(2.0 + 3.0 * random.f64()).with_capacity(300.0 + 500.0 * random.f64());
            road.add_edge(edge.with_attribute("length", (1.0 + 2.0 * random.f64()).to_string()));
        }
    }
    [("0", "8", 900.0), ("1", "8", 300.0), ("0", "7", 300.0)]
        .into_iter()
        .for_each(|(from, to, trips)| demand.add(from, to, trips));
    (road, demand)
}

fn roads(seed: u64, gamma: f64) -> Study {
    let (road, demand) = grid(seed, gamma);
    Study::new(Model::builder().level(road).demand(demand).build().unwrap())
}

/// The grid beside a railway and a bus that shares a street, with lorries and a toll in force.
fn region(seed: u64, gamma: f64) -> Study {
    let (road, demand) = grid(seed, gamma);
    let mut rail = GraphLevel::new("rail", 1.0);
    for (from, to, minutes) in [("0", "1", 6.0), ("1", "7", 12.0), ("7", "8", 6.0)] {
        rail.add_edge(Edge::new(format!("train{from}"), from, to).with_time(minutes).with_capacity(500.0));
    }
    rail.add_edge(Edge::new("bus", "0", "1").sharing("road", "0-1").with_fixed(1.0));
    let options = [ChoiceOption::new("car", "road"), ChoiceOption::new("train", "rail")];
    let mode = options.into_iter().fold(ChoiceLevel::new("mode", 5.0), ChoiceLevel::with_option);
    let mut lorries = Demand::new();
    lorries.add("0", "5", 60.0);
    let model = Model::builder().level(mode).level(road.with_occupancy(1.25)).level(rail).demand(demand);
    let study =
        Study::new(model.class(VehicleClass::new("lorry", "road", lorries).with_pce(2.0)).build().unwrap());
    study.changed(&Scenario::parse("today", "[[change]]\nid = '4-5'\ntoll = 1.5").unwrap()).unwrap()
}

/// The study as a scenario changes it, solved afresh.
fn solved(study: &Study, scenario: &str) -> Outcome {
    let changed = study.changed(&Scenario::parse("change", scenario).unwrap()).unwrap();
    changed.solve(&SolveOptions::new().with_gap(1e-13), &()).unwrap()
}

fn designed(study: &Study, plan: &str, solves: u64) -> Designed {
    study
        .design(&Plan::parse("plan", plan).unwrap(), &DesignOptions::new().with_max_solves(solves), &())
        .unwrap()
}

/// Σ flow · travel time on the roads.
fn total_time(outcome: &Outcome) -> f64 {
    let (edges, results) =
        (outcome.study().model().graph("road").unwrap().edges(), outcome.solution().level("road").unwrap());
    edges.iter().zip(results.flow()).map(|(edge, &flow)| flow * edge.cost().cost(flow)).sum()
}
