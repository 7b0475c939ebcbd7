//! Small random regions: purposes, return trips, matrices, classes, trips within zones and charges.

use fastrand::Rng;
use tierflow_model::{
    ChoiceLevel, ChoiceOption, Constraint, Delay, Demand, DestinationLevel, Edge, GraphLevel, Matrix, Model,
    OptionZone, VehicleClass, Zone,
};

pub const ZONES: [&str; 4] = ["a", "b", "c", "d"];

/// A ring in both directions, at different costs, with two chords.
fn ring(random: &mut Rng, name: &str, gamma: f64, congests: bool) -> GraphLevel {
    let mut level = GraphLevel::new(name, gamma);
    let ring = (0..4).flat_map(|at| [(at, (at + 1) % 4), ((at + 1) % 4, at)]);
    for (from, to) in ring.chain([(0, 2), (3, 1)]).map(|(from, to)| (ZONES[from], ZONES[to])) {
        let delay = [Delay::default(), Delay::conical(4.0), Delay::akcelik(0.5, 10.0), Delay::bpr(0.6, 1.5)];
        let edge = Edge::new(format!("{from}{to}"), from, to).with_time(3.0 + 2.0 * random.f64());
        let capacity = congests.then(|| 40.0 + 40.0 * random.f64());
        level.add_edge(edge.with_capacity(capacity).with_delay(delay[random.usize(0..4)].clone()));
    }
    level
}

/// A line that misses `d`, serves `c` one way only, and is reached from `a` on foot.
fn transit(random: &mut Rng) -> GraphLevel {
    let mut level = GraphLevel::new("transit", 0.4 + 0.2 * random.f64());
    level.add_edge(Edge::new("reach", "a", "stop").nesting("walk", "a", "b").with_fixed(0.5));
    for (from, to) in [("stop", "b"), ("a", "b"), ("b", "a"), ("b", "c")] {
        let edge = Edge::new(format!("{from}{to}"), from, to).with_time(3.0 + 2.0 * random.f64());
        level.add_edge(edge.with_capacity(30.0 + 20.0 * random.f64()));
    }
    level
}

fn modes(random: &mut Rng, name: &str, with_car: bool) -> ChoiceLevel {
    let mut level = ChoiceLevel::new(name, 1.5 + random.f64()).with_value_of_time(0.25);
    for (mode, graph) in
        [("car", "road"), ("transit", "transit"), ("walk", "walk")].into_iter().skip(usize::from(!with_car))
    {
        let zones = ZONES[..3].iter().map(|&id| {
            let within = (mode != "transit" && id != "c").then(|| 1.0 + 2.0 * random.f64());
            OptionZone::new(id).with_within(within).with_charge(if mode == "car" {
                random.f64()
            } else {
                0.0
            })
        });
        let zones = zones.collect();
        level = level
            .with_option(ChoiceOption::new(mode, graph).with_fixed(2.0 * random.f64()).with_zones(zones));
    }
    level
}

fn purpose(random: &mut Rng, name: &str, level: &str, homes: usize, returning: f64) -> DestinationLevel {
    let zones = ZONES.iter().enumerate().rev().map(|(at, &id)| {
        let productions = if at < homes { 20.0 + 40.0 * random.f64() } else { 0.0 };
        Zone::new(id, productions, 1.0 + random.f64())
    });
    let zones = zones.collect();
    DestinationLevel::new(name, 3.0 + random.f64(), level, zones)
        .with_returning(returning)
        .with_intrazonal(random.bool())
}

fn trips(random: &mut Rng) -> Demand {
    let mut demand = Demand::new();
    for (from, to) in [("d", "b"), ("a", "c"), ("b", "b"), ("a", "c")] {
        demand.add(from, to, 5.0 + 10.0 * random.f64());
    }
    demand
}

/// `road_gamma` multiplies that of the roads. With `extras` there are also a class and a hard limit.
pub fn model(seed: u64, road_gamma: f64, extras: bool) -> Model {
    let random = &mut Rng::with_seed(seed);
    let returning = [0.0, 0.3, 0.5, 1.0][seed as usize % 4];
    let constraint = if seed.is_multiple_of(3) { Constraint::Doubly } else { Constraint::Singly };
    let gamma = road_gamma * (0.3 + 0.2 * random.f64());
    let mut road = ring(random, "road", gamma, true);
    let mut builder = Model::builder()
        .level(purpose(random, "work", "mode", 4, returning).with_constraint(constraint))
        .level(purpose(random, "shop", "mode", 3, 0.2).with_stay_home(12.0).with_distance_power(0.7))
        .level(purpose(random, "school", "carless", 4, returning))
        .level(purpose(random, "leaving", "road", 1, 1.0))
        .level(modes(random, "mode", true))
        .level(modes(random, "carless", false))
        .matrix(Matrix::new("visitors", "mode", trips(random)))
        .matrix(Matrix::new("through", "road", trips(random)));
    if extras {
        road = road.map_edges(|_, edge| Some(if edge.id() == "ac" { edge.with_limit(20.0) } else { edge }));
        builder = builder.class(VehicleClass::new("truck", "road", trips(random)).with_pce(2.0));
    }
    let mut walk = ring(random, "walk", 0.0, false);
    for (at, id) in ZONES.into_iter().enumerate() {
        walk.add_node(tierflow_model::Node::new(id).with_position(0.01 * at as f64, 0.0));
    }
    builder.level(road.with_occupancy(1.25)).level(transit(random)).level(walk).build().unwrap()
}
