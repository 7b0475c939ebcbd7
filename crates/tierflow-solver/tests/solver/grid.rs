//! A grid large enough for nested dissection, several blocks and checkpoints, against soft value iteration.

use tierflow_model::{Demand, Edge, GraphLevel, Model, Routes};
use tierflow_oracle::{Oracle, Sweeper};
use tierflow_solver::{Settings, WarmStart};

use crate::{assert_close, converged};

const SIDE: usize = 16;

fn streets(gamma: f64) -> GraphLevel {
    square(SIDE, gamma)
}

fn square(side: usize, gamma: f64) -> GraphLevel {
    let (mut level, mut random) = (GraphLevel::new("road", gamma), fastrand::Rng::with_seed(3));
    for node in 0..side * side {
        let neighbours =
            [(node % side + 1 < side).then_some(node + 1), Some(node + side).filter(|&n| n < side * side)];
        for (from, to) in neighbours.into_iter().flatten().flat_map(|next| [(node, next), (next, node)]) {
            let edge = Edge::new(format!("{from}-{to}"), from.to_string(), to.to_string());
            level.add_edge(edge.with_time(1.0 + random.f64()).with_capacity(100.0 + 100.0 * random.f64()));
        }
    }
    level
}

fn town(level: GraphLevel, trips: f64) -> Model {
    let mut demand = Demand::new();
    for origin in (0..SIDE * SIDE).step_by(3) {
        [5, 100, 170, 255].iter().for_each(|to| demand.add(&origin.to_string(), &to.to_string(), trips));
    }
    Model::builder().level(level).demand(demand).build().unwrap()
}

/// F over walks of at most `rounds` edges, by S(u) = soft-min(0 if u is the end, cost(u, v) + S(v)).
fn value_iteration(model: &Model, costs: &[f64], rounds: usize) -> f64 {
    let (level, demand) = (model.graph("road").unwrap(), model.demand());
    let soft_min = |a: f64, b: f64| match a.max(b) {
        most if most == f64::INFINITY || level.gamma() == 0.0 => a.min(b),
        _ => a.min(b) - level.gamma() * (-(a - b).abs() / level.gamma()).exp().ln_1p(),
    };
    let node = |zone: usize| level.find_node(&demand.zones()[zone]).unwrap();
    let mut known = std::collections::HashMap::new();
    let trip = |(origin, destination, trips): (usize, usize, f64)| {
        let to_end: &Vec<f64> = known.entry(destination).or_insert_with(|| {
            let mut arrived = vec![f64::INFINITY; level.nodes().len()];
            arrived[node(destination)] = 0.0;
            (0..rounds).fold(arrived.clone(), |last, _| {
                let mut next = arrived.clone();
                for ((from, to), cost) in (0..costs.len()).map(|edge| level.ends(edge)).zip(costs) {
                    next[from] = soft_min(next[from], cost + last[to]);
                }
                next
            })
        });
        if origin == destination { 0.0 } else { trips * to_end[node(origin)] }
    };
    demand.pairs().map(trip).sum()
}

#[test]
fn plain_wide_and_divided_sweeps_match_value_iteration() {
    // At 0.02 plain weights underflow; at 0.002 the origins of one block are too far apart as well.
    for gamma in [0.4, 0.02, 0.002] {
        for (routes, rounds) in [(Routes::All, 150), (Routes::Walks(31), 31), (Routes::Walks(300), 150)] {
            let model = town(streets(gamma).with_routes(routes), 1.0);
            let mut oracle = Sweeper::new(&model).unwrap();
            let (costs, mut flows) = (oracle.free_flow_costs(), vec![0.0; oracle.links()]);
            assert_close(
                oracle.load(&costs, &mut flows).unwrap(),
                value_iteration(&model, &costs, rounds),
                1e-12,
            );
            let direction: Vec<f64> = (0..costs.len()).map(|edge| (edge as f64).sin()).collect();
            let h = 1e-4 * gamma;
            let value = |step: f64| {
                let moved: Vec<f64> =
                    costs.iter().zip(&direction).map(|(cost, change)| cost + step * change).collect();
                value_iteration(&model, &moved, rounds)
            };
            let slope: f64 = flows.iter().zip(&direction).map(|(flow, change)| flow * change).sum();
            assert_close(slope / 100.0, (value(h) - value(-h)) / (2.0 * h) / 100.0, 1e-6);
        }
    }
}

#[test]
fn a_graph_eliminated_in_parts_matches_value_iteration_on_any_number_of_threads() {
    let (side, mut demand) = (56, Demand::new());
    (0..side * side).step_by(41).for_each(|origin| demand.add(&origin.to_string(), "1300", 1.0));
    for gamma in [0.3, 0.02, 0.0] {
        let model = Model::builder().level(square(side, gamma)).demand(demand.clone()).build().unwrap();
        let [(costs, value, flows), other] = [1, 3].map(|threads| {
            rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap().install(|| {
                let mut oracle = Sweeper::new(&model).unwrap();
                assert!(oracle.size(0).unwrap().parts > 4);
                let (costs, mut flows) = (oracle.free_flow_costs(), vec![0.0; oracle.links()]);
                let value = oracle.load(&costs, &mut flows).unwrap();
                (costs, value, flows)
            })
        });
        assert!(value == other.1 && flows == other.2);
        let change = |edge: usize| 1e-6 * (edge as f64).sin();
        let [less, more] = [-1.0, 1.0].map(|sign| {
            let moved: Vec<f64> =
                costs.iter().enumerate().map(|(edge, cost)| cost + sign * change(edge)).collect();
            value_iteration(&model, &moved, 130)
        });
        assert_close(value, 0.5 * (less + more), 1e-11);
        let rise: f64 = flows.iter().enumerate().map(|(edge, flow)| flow * change(edge)).sum();
        assert_close(1e4 * rise, 5e3 * (more - less), 1e-6);
    }
}

#[test]
fn the_thread_count_changes_no_bit() {
    for gamma in [0.3, 0.01] {
        let model = town(streets(gamma), 4.0);
        let [one, two, five] =
            [1, 2, 5].map(|threads| converged(&model, &Settings::default().with_threads(threads)));
        for other in [two, five] {
            assert_eq!(one.edges(), other.edges());
            assert_eq!(one.certificate().dual(), other.certificate().dual());
        }
    }
}

#[test]
fn a_warm_start_survives_added_and_removed_edges_and_saves_sweeps() {
    let model = town(streets(0.3), 10.0);
    let (before, mut warm) = (converged(&model, &Settings::default()), WarmStart::new());
    for (i, edge) in model.graph("road").unwrap().edges().iter().enumerate() {
        warm.add("road", edge.id(), before.edges()[0].joint_flow()[i], before.edges()[0].cost()[i]);
    }
    let mut changed = streets(0.3).map_edges(|i, edge| (i != 40).then_some(edge));
    changed.add_edge(Edge::new("new", "20", "37").with_time(2.5).with_capacity(100.0));
    let changed = town(changed, 10.0);
    let cold = converged(&changed, &Settings::default());
    let warm = converged(&changed, &Settings::default().with_warm_start(warm));
    assert_eq!(warm.warm_links(), Some(cold.edges()[0].flow().len() - 1));
    assert_close(warm.certificate().primal(), cold.certificate().primal(), 1e-7);
    assert!(warm.certificate().sweeps() < cold.certificate().sweeps());
}

#[test]
fn a_hub_with_many_spokes_needs_few_shortcuts() {
    let (mut level, mut demand) = (GraphLevel::new("road", 0.1), Demand::new());
    level.add_edge(Edge::new("hub", "in", "out").with_time(5.0));
    for spoke in (0..400).map(|spoke| spoke.to_string()) {
        level.add_edge(Edge::new(format!("{spoke}>"), &spoke, "in").with_time(1.0));
        level.add_edge(Edge::new(format!(">{spoke}"), "out", &spoke).with_time(1.0));
        demand.add(&spoke, "0", 1.0);
        demand.add("0", &spoke, 1.0);
    }
    let model = Model::builder().level(level).demand(demand).build().unwrap();
    assert!(Sweeper::new(&model).unwrap().size(0).unwrap().triangles < 4000);
}
