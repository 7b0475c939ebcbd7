//! Seeded models, and a test of equilibrium that shares no code with the solver.

use fastrand::Rng;
use tierflow_model::{ChoiceLevel, ChoiceOption, EdgeKind, Routes};

use super::*;

/// A priced edge with one of the delay functions, or with none.
fn priced(rng: &mut Rng, id: String, from: usize, to: usize) -> Edge {
    let edge = Edge::new(id, from.to_string(), to.to_string()).with_time(f64::from(rng.u8(1..6)));
    let delay = match rng.u8(0..8) {
        0 => return edge,
        1 => Delay::conical(4.0),
        2 => Delay::akcelik(0.4, 15.0),
        3 => Delay::piecewise([(100.0, 0.0), (300.0, 1.0), (400.0, 1.0), (450.0, 6.0)]),
        4 => Delay::bpr(0.5, [0.5, 1.0, 8.3][rng.usize(0..3)]),
        _ => Delay::default(),
    };
    edge.with_delay(delay).with_capacity(200.0 + 400.0 * rng.f64())
}

/// A two-way grid at gamma 0, some of whose streets are free. Limits are on edges that have a way round.
pub(super) fn grid(seed: u64, side: usize, limits: bool) -> Model {
    let mut rng = Rng::with_seed(seed);
    let (mut road, mut demand) = (GraphLevel::new("road", 0.0), Demand::new());
    for node in 0..side * side {
        let east = (node % side + 1 < side).then_some(node + 1);
        let south = (node + side < side * side).then_some(node + side);
        for next in east.into_iter().chain(south) {
            let is_free = rng.u8(0..10) == 0;
            for (from, to) in [(node, next), (next, node)] {
                let edge = priced(&mut rng, format!("{from}-{to}"), from, to);
                road.add_edge(match edge {
                    _ if is_free => Edge::new(edge.id(), edge.from(), edge.to()),
                    _ if limits && node >= side && Some(next) == east => {
                        edge.with_limit(50.0 + 200.0 * rng.f64())
                    }
                    _ => edge,
                });
            }
        }
        for _ in 0..3 {
            demand.add(&node.to_string(), &rng.usize(0..side * side).to_string(), 100.0 * rng.f64());
        }
    }
    model([road.into()], demand)
}

/// Two to four levels on the nodes 0 to 3, at least one of them at gamma 0. Edges lead to higher nodes.
/// With `ties`, times are whole minutes, so that unused routes are often exactly as cheap as used ones.
pub(super) fn hierarchy(seed: u64, ties: bool) -> Model {
    let mut rng = Rng::with_seed(seed);
    let count = rng.usize(2..5);
    let wardrop = rng.usize(0..count);
    let mut levels = Vec::new();
    for at in 0..count {
        let gamma = if at == wardrop || rng.bool() { 0.0 } else { 0.3 + 3.0 * rng.f64() };
        let (name, later) = (format!("l{at}"), |rng: &mut Rng| format!("l{}", rng.usize(at + 1..count)));
        if at + 2 < count && rng.bool() {
            let option =
                |to: usize| ChoiceOption::new(to.to_string(), format!("l{to}")).with_fixed(rng.f64());
            levels.push(
                (at + 1..count)
                    .map(option)
                    .fold(ChoiceLevel::new(name, gamma), ChoiceLevel::with_option)
                    .into(),
            );
            continue;
        }
        let routes = if rng.u8(0..4) == 0 { Routes::Walks(2) } else { Routes::All };
        let mut level = GraphLevel::new(name, gamma).with_routes(routes);
        for (from, to) in [(0, 1), (0, 2), (0, 3), (1, 2), (1, 3), (2, 3)] {
            let id = format!("{from}{to}");
            level.add_edge(priced(&mut rng, id.clone(), from, to).with_fixed(0.5 * (to - from) as f64));
            let other = Edge::new(format!("{id}+"), from.to_string(), to.to_string());
            level.add_edge(match rng.u8(0..4) {
                _ if at + 1 < count && from + to == 3 => {
                    other.nesting(later(&mut rng), from.to_string(), to.to_string())
                }
                0 if at + 1 < count => {
                    other.nesting(format!("l{}", at + 1), from.to_string(), to.to_string())
                }
                1 if at + 1 < count => other.sharing(format!("l{}", count - 1), id),
                2 => other.with_time(1.0 + rng.f64()).with_limit(50.0 + 100.0 * rng.f64()),
                _ => priced(&mut rng, format!("{id}+"), from, to),
            });
        }
        let jitter = |_, edge: Edge| {
            let fixed = edge.fixed() + if ties { 0.0 } else { 0.3 * rng.f64() };
            Some(edge.with_fixed(fixed))
        };
        levels.push(level.map_edges(jitter).into());
    }
    let mut demand = Demand::new();
    for (from, to) in [("0", "3"), ("0", "2"), ("1", "3")] {
        demand.add(from, to, 200.0 + 800.0 * rng.f64());
    }
    model(levels, demand)
}

fn soft_min(gamma: f64, costs: impl IntoIterator<Item = f64>) -> f64 {
    let costs: Vec<f64> = costs.into_iter().collect();
    let least = costs.iter().copied().fold(f64::INFINITY, f64::min);
    if gamma == 0.0 || least.is_infinite() {
        return least;
    }
    least - gamma * costs.iter().map(|cost| ((least - cost) / gamma).exp()).sum::<f64>().ln()
}

/// A pair's soft-min over its walks, by their number of edges. `costs` are per level and edge.
fn pair_cost(model: &Model, costs: &[Vec<f64>], level: &str, from: &str, to: &str) -> f64 {
    let at = model.find_level(level).unwrap();
    let graph = match &model.levels()[at] {
        _ if from == to => return 0.0,
        Level::Choice(choice) => {
            let cost =
                |option: &ChoiceOption| option.fixed() + pair_cost(model, costs, option.level(), from, to);
            return soft_min(choice.gamma(), choice.options().iter().map(cost));
        }
        level => level.as_graph().unwrap(),
    };
    let cost = |(edge, &cost): (&Edge, &f64)| match edge.kind() {
        EdgeKind::Nested { level, origin, destination, .. } => {
            edge.fixed() + pair_cost(model, costs, level, origin, destination)
        }
        _ => cost,
    };
    let edge_costs: Vec<f64> = graph.edges().iter().zip(&costs[at]).map(cost).collect();
    let nodes = graph.nodes().len();
    let most = if let Routes::Walks(most) = graph.routes() { most as usize } else { nodes };
    let (mut reached, mut total) = (vec![f64::INFINITY; nodes], f64::INFINITY);
    reached[graph.find_node(from).unwrap()] = 0.0;
    for _ in 0..most {
        let mut next = vec![f64::INFINITY; nodes];
        for (edge, cost) in edge_costs.iter().enumerate() {
            let (tail, head) = graph.ends(edge);
            next[head] = soft_min(graph.gamma(), [next[head], reached[tail] + cost]);
        }
        reached = next;
        total = soft_min(graph.gamma(), [total, reached[graph.find_node(to).unwrap()]]);
    }
    total
}

/// Flows are a loading at some costs exactly if they are a supergradient there of F = Σ trips · soft-min:
/// F(costs + nudge) ≤ F(costs) + nudge · flows for every nudge. This tries each edge in both directions.
#[track_caller]
pub(super) fn assert_equilibrium(model: &Model, solution: &Solution, seed: u64) {
    let results = |level: &Level| solution.level(level.name());
    let costs: Vec<Vec<f64>> =
        model.levels().iter().map(|l| results(l).map_or(vec![], |r| r.cost().to_vec())).collect();
    let zones = model.demand().zones();
    let value = |costs: &[Vec<f64>]| {
        let first = model.levels()[0].name();
        model
            .demand()
            .pairs()
            .map(|(o, d, trips)| trips * pair_cost(model, costs, first, &zones[o], &zones[d]))
            .sum::<f64>()
    };
    let base = value(&costs);
    let mut paid = 0.0;
    for (at, level) in model.levels().iter().enumerate() {
        let (Some(graph), Some(results)) = (level.as_graph(), results(level)) else { continue };
        for (i, edge) in graph.edges().iter().enumerate() {
            let flow = results.flow()[i];
            if matches!(edge.kind(), EdgeKind::Nested { .. }) {
                paid += flow * edge.fixed();
                continue;
            }
            paid += flow * costs[at][i];
            assert!(flow <= edge.limit().unwrap_or(f64::INFINITY) + 1e-4, "seed {seed}");
            // On a large graph a sample of the edges will do; a free one may not get a negative cycle.
            for nudge in [0.05, -0.05]
                .into_iter()
                .filter(|n| (graph.edges().len() < 20 || i % 16 == 0) && costs[at][i] + n > 0.0)
            {
                let mut nudged = costs.clone();
                nudged[at][i] += nudge;
                let beyond = value(&nudged) - base - nudge * flow;
                assert!(
                    beyond < 1e-6 * base.abs(),
                    "seed {seed}: {}:{} is off by {beyond}",
                    graph.name(),
                    edge.id()
                );
            }
        }
    }
    if model.levels().iter().all(|level| level.gamma() == 0.0 && level.as_graph().is_some()) {
        assert!((paid / base - 1.0).abs() < 1e-6, "seed {seed}: {paid} paid where {base} would do");
    }
}
