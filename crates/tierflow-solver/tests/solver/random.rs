//! Small random hierarchies with every kind of level and edge.

use fastrand::Rng;
use tierflow_model::{
    ChoiceLevel, ChoiceOption, Delay, Demand, Edge, GraphLevel, Level, Model, Node, Routes,
};

const NODES: usize = 5;

fn node(number: usize) -> String {
    format!("n{number}")
}

fn priced(random: &mut Rng, edge: Edge) -> Edge {
    let delay = match random.u8(0..6) {
        0 => Delay::conical(4.0),
        1 => Delay::akcelik(0.5, 30.0),
        2 => Delay::piecewise([(0.0, 0.0), (20.0, 0.0), (60.0, 1.0), (90.0, 4.0)]),
        3 => Delay::bpr(0.5, 1.0 + 2.0 * random.f64()),
        _ => Delay::default(),
    };
    let capacity = (random.u8(0..5) > 0).then(|| 40.0 + 100.0 * random.f64());
    edge.with_time(2.0 + 2.0 * random.f64()).with_capacity(capacity).with_delay(delay)
}

fn graph(random: &mut Rng, at: usize, levels: usize) -> GraphLevel {
    let mut level = GraphLevel::new(format!("l{at}"), 0.3 + 0.7 * random.f64());
    if random.u8(0..3) == 0 {
        level = level.with_routes(Routes::Walks(random.u32(4..8)));
    }
    level.add_node(Node::new(node(0)).with_through(random.bool()));
    level.add_node(Node::new(node(NODES - 1)).with_through(random.bool()));
    // A spine gives every rising pair a route.
    for from in 0..NODES - 1 {
        level.add_edge(priced(random, Edge::new(format!("s{from}"), node(from), node(from + 1))));
    }
    for id in 0..4 {
        let from = random.usize(0..NODES - 1);
        let edge = Edge::new(format!("e{id}"), node(from), node(random.usize(from + 1..NODES)));
        let edge = edge.with_fixed(1.0 + random.f64()).with_attribute("length", random.f64().to_string());
        level.add_edge(match random.u8(0..4) {
            0 | 1 if at + 1 < levels => {
                let origin = random.usize(0..NODES - 1);
                let destination = if random.u8(0..8) == 0 { 0 } else { random.usize(origin..NODES) };
                edge.nesting(
                    format!("l{}", random.usize(at + 1..levels.min(at + 3))),
                    node(origin),
                    node(destination),
                )
            }
            2 => edge.sharing(format!("l{}", levels - 1), format!("s{}", random.usize(0..NODES - 1))),
            _ => priced(random, edge),
        });
    }
    let from = random.usize(1..NODES);
    level.add_edge(Edge::new("back", node(from), node(random.usize(0..=from))).with_time(4.0));
    level
}

/// A model of 2 to 10 levels, named `l0` and up; the last is a graph.
pub fn model(seed: u64) -> Model {
    let mut random = Rng::with_seed(seed);
    let levels = 2 + seed as usize % 9;
    let mut builder = Model::builder();
    for at in 0..levels {
        if at + 1 < levels && random.u8(0..3) == 0 {
            let mut choice = ChoiceLevel::new(format!("l{at}"), 0.5 + random.f64());
            for option in 0..random.usize(1..4) {
                let level = format!("l{}", random.usize(at + 1..levels.min(at + 3)));
                choice = choice.with_option(
                    ChoiceOption::new(format!("o{option}"), level).with_fixed(1.0 + random.f64()),
                );
            }
            builder = builder.level(choice);
        } else {
            builder = builder.level(graph(&mut random, at, levels));
        }
    }
    let mut demand = Demand::new();
    for (origin, destination) in [(0, 4), (1, 3), (0, 2), (2, 2), (1, 3)] {
        demand.add(&node(origin), &node(destination), 60.0 * random.f64());
    }
    builder.demand(demand).build().unwrap()
}

/// The same model with this gamma on every graph, and its demand multiplied by `factor`.
pub fn with_route_gamma(seed: u64, gamma: f64, factor: f64) -> Model {
    let (levels, demand, _) = model(seed).into_parts();
    let builder = levels.into_iter().fold(Model::builder(), |builder, level| match level {
        Level::Graph(graph) => builder.level(graph.with_gamma(gamma)),
        other => builder.level(other),
    });
    builder.demand(demand.scaled(|_, _| factor)).build().unwrap()
}
