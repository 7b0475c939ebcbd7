//! One Wardrop level with fixed demand.

use tierflow_model::{Node, VehicleClass};

use super::random::{assert_equilibrium, grid};
use super::*;
use crate::WarmStart;

fn two_roads() -> GraphLevel {
    graph("road", 0.0, [linear("fast", "a", "b", 10.0, 0.02), linear("slow", "a", "b", 15.0, 0.005)])
}

#[test]
fn parallel_roads_cost_the_same() {
    let solution = converged(&model([two_roads().into()], trips(1000.0)), &tight());
    assert_flows(&solution, "road", &[400.0, 600.0]);
    let objective = 10.0 * 400.0 + 0.01 * 400.0 * 400.0 + 15.0 * 600.0 + 0.0025 * 600.0 * 600.0;
    assert!((solution.certificate().primal() - objective).abs() < 1e-5);
    assert!((solution.certificate().dual() - objective).abs() < 1e-5);
}

#[test]
fn braess_shortcut_slows_everyone() {
    let trip_time = |closed: bool| {
        let edges = [
            linear("1", "a", "x", 0.0, 10.0),
            linear("2", "x", "b", 50.0, 1.0),
            linear("3", "a", "y", 50.0, 1.0),
            linear("4", "y", "b", 0.0, 10.0),
            linear("shortcut", "x", "y", 10.0, 1.0).with_closed(closed),
        ];
        let solution = converged(&model([graph("road", 0.0, edges).into()], trips(6.0)), &tight());
        solution.level("road").unwrap().cost()[..2].iter().sum::<f64>()
    };
    assert!((trip_time(true) - 83.0).abs() < 1e-6);
    assert!((trip_time(false) - 92.0).abs() < 1e-6);
}

#[test]
fn a_closed_node_starts_and_ends_trips_but_passes_none() {
    let edges = [
        linear("in", "a", "zone", 1.0, 0.01),
        linear("out", "zone", "b", 1.0, 0.01),
        linear("round", "a", "b", 30.0, 0.01),
    ];
    let mut road = graph("road", 0.0, edges);
    road.add_node(Node::new("zone").with_through(false));
    let mut demand = trips(100.0);
    demand.add("a", "zone", 7.0);
    demand.add("zone", "b", 9.0);
    assert_flows(&converged(&model([road.into()], demand), &tight()), "road", &[7.0, 9.0, 100.0]);
}

#[test]
fn a_negative_fixed_cost_is_a_subsidy() {
    let edges = [
        linear("direct", "a", "b", 10.0, 0.02),
        linear("out", "a", "x", 40.0, 0.005),
        Edge::new("subsidy", "x", "b").with_fixed(-25.0),
    ];
    let solution = converged(&model([graph("road", 0.0, edges).into()], trips(1000.0)), &tight());
    assert_flows(&solution, "road", &[400.0, 600.0, 600.0]);
}

#[test]
fn a_negative_cycle_is_an_error() {
    let edges = [
        linear("direct", "a", "b", 10.0, 0.02),
        Edge::new("out", "a", "x").with_time(1.0),
        Edge::new("back", "x", "a").with_fixed(-2.0),
    ];
    let error = solve(&model([graph("road", 0.0, edges).into()], trips(1.0)), &tight()).unwrap_err();
    assert!(error.to_string().contains("cycle"), "{error}");
}

#[test]
fn stable_dynamics_queues_until_the_next_route_is_as_good() {
    let road = |id: &str, time: f64, limit: f64| Edge::new(id, "a", "b").with_time(time).with_limit(limit);
    let edges =
        [road("1", 10.0, 300.0), road("2", 14.0, 500.0), road("3", 25.0, 900.0), road("4", 26.0, 900.0)];
    let solution = converged(&model([graph("road", 0.0, edges).into()], trips(1000.0)), &tight());
    assert_flows(&solution, "road", &[300.0, 500.0, 200.0, 0.0]);
    let queues = solution.level("road").unwrap().queue();
    assert!(queues.iter().zip([15.0, 11.0, 0.0, 0.0]).all(|(a, b)| (a - b).abs() < 1e-6), "{queues:?}");
    assert!(solution.limit_excess().unwrap() < 1e-6);
}

#[test]
fn demand_that_cannot_fit_names_the_bottleneck() {
    let edges = [
        linear("approach", "a", "x", 3.0, 0.01).with_limit(5000.0),
        Edge::new("bridge", "x", "b").with_time(2.0).with_limit(990.0),
    ];
    let error = solve(&model([graph("road", 0.0, edges).into()], trips(1000.0)), &tight()).unwrap_err();
    assert!(error.to_string().contains("road:bridge"), "{error}");
}

#[test]
fn tolled_trucks_leave_the_fast_road_to_cars() {
    let road = two_roads().map_edges(|i, edge| Some(edge.with_attribute("toll", ["3", "0"][i])));
    let trucks = VehicleClass::new("truck", "road", trips(100.0)).with_pce(2.5).with_toll("toll");
    let model = Model::builder().level(road).demand(trips(750.0)).class(trucks).build().unwrap();
    let solution = converged(&model, &tight());
    assert_flows(&solution, "road", &[400.0, 350.0]);
    assert_flows(&solution, "truck", &[0.0, 100.0]);
}

#[test]
fn select_link_follows_the_trips_on_the_edge() {
    let edges = [
        linear("fast", "x", "y", 10.0, 0.02),
        linear("slow", "x", "y", 15.0, 0.005),
        Edge::new("in", "a", "x").with_time(1.0),
        Edge::new("out", "y", "b").with_time(1.0),
        Edge::new("local", "a", "c").with_time(1.0),
    ];
    let mut demand = trips(1000.0);
    demand.add("a", "c", 50.0);
    let settings = tight().with_select_link("road", "fast");
    let solution = converged(&model([graph("road", 0.0, edges).into()], demand), &settings);
    let flows = solution.selections()[0].flows().next().unwrap();
    assert!(
        flows.iter().zip([400.0, 0.0, 400.0, 400.0, 0.0]).all(|(a, b)| (a - b).abs() < 0.01),
        "{flows:?}"
    );
}

/// Frank-Wolfe's conjugate variants can stick at a step of zero. Flat, kinked and steep costs, with
/// ties and free edges, are where a step search would.
#[test]
fn fault_23_the_step_never_sticks_at_zero() {
    for seed in 0..12 {
        let model = grid(seed, 6, false);
        let solution = converged(&model, &tight().with_max_iterations(300));
        assert_equilibrium(&model, &solution, seed);
    }
}

/// Every node of the free ring is as far from the origin as the next, so the labels alone give no way out of it.
#[test]
fn routes_find_their_way_through_cycles_that_cost_nothing() {
    let ring = (0..6).flat_map(|at| [(at, (at + 1) % 6), ((at + 1) % 6, at)]);
    let ring = ring.map(|(from, to)| Edge::new(format!("{from}{to}"), from.to_string(), to.to_string()));
    let roads = [linear("fast", "a", "0", 10.0, 0.02), linear("slow", "a", "3", 15.0, 0.005)];
    let mut demand = Demand::new();
    (1..6).for_each(|node| demand.add("a", &node.to_string(), 200.0));
    let model = model([graph("road", 0.0, roads.into_iter().chain(ring)).into()], demand);
    let solution = converged(&model, &tight());
    let flows = solution.edges()[0].flow();
    assert!((flows[0] - 400.0).abs() < 1e-4 && (flows[1] - 600.0).abs() < 1e-4, "{flows:?}");
    assert!(flows[2..].chunks(2).all(|both| both[0].min(both[1]) == 0.0), "{flows:?}");
    assert_equilibrium(&model, &solution, 0);
}

#[test]
fn a_price_that_overflows_is_an_error() {
    let steep = |id: &str| {
        Edge::new(id, "a", "b").with_time(1.0).with_capacity(10.0).with_delay(Delay::bpr(1.0, 999.0))
    };
    let model = model([graph("road", 0.0, [steep("one"), steep("two")]).into()], trips(1000.0));
    assert!(solve(&model, &tight()).unwrap_err().to_string().contains("finite"));
}

#[test]
fn limits_hold_on_congested_grids() {
    for seed in 0..12 {
        let model = grid(seed, 5, true);
        let solution = converged(&model, &tight());
        assert!(solution.limit_excess().unwrap() < 1e-4, "seed {seed}");
        assert_equilibrium(&model, &solution, seed);
    }
}

#[test]
fn threads_change_no_bit() {
    let (model, settings) = (grid(3, 7, true), tight().with_max_iterations(12));
    let [one, three] = [1, 3].map(|threads| solve(&model, &settings.clone().with_threads(threads)).unwrap());
    assert_eq!(one.edges(), three.edges());
}

#[test]
fn a_stopped_solve_returns_its_best_point_within_true_bounds() {
    let model = grid(1, 6, false);
    let optimum = converged(&model, &tight()).certificate().primal();
    let stopped = solve(&model, &tight().with_max_iterations(2)).unwrap();
    assert_eq!(stopped.status(), Status::IterationLimit);
    assert!(stopped.certificate().dual() < optimum && optimum < stopped.certificate().primal());
    let edges = model.levels()[0].as_graph().unwrap().edges().iter().zip(stopped.edges()[0].flow());
    let objective: f64 = edges.map(|(edge, &flow)| edge.fixed() * flow + edge.cost().integral(flow)).sum();
    assert!((objective / stopped.certificate().primal() - 1.0).abs() < 1e-12);
}

#[test]
fn a_warm_start_reaches_the_same_optimum() {
    let mut iterations = [0, 0];
    for seed in 0..8 {
        let model = grid(seed, 7, false);
        let cold = converged(&model, &tight());
        let (mut start, road) = (WarmStart::new(), &cold.edges()[0]);
        for (i, edge) in model.levels()[0].as_graph().unwrap().edges().iter().enumerate() {
            start.add("road", edge.id(), road.joint_flow()[i], road.cost()[i]);
        }
        let warm = converged(&model, &tight().with_warm_start(start));
        assert!((warm.certificate().primal() / cold.certificate().primal() - 1.0).abs() < 1e-9);
        iterations = [iterations[0] + warm.history().len(), iterations[1] + cold.history().len()];
    }
    assert!(iterations[0] < iterations[1], "{iterations:?}");
}
