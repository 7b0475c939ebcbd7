//! Gamma 0 above, below and beside logit levels.

use tierflow_model::{ChoiceLevel, ChoiceOption, Constraint, DestinationLevel, Routes, VehicleClass, Zone};

use super::random::{assert_equilibrium, grid, hierarchy};
use super::*;

/// The root of an increasing function on (0, `high`).
fn root(high: f64, function: impl Fn(f64) -> f64) -> f64 {
    let halve = |(low, high): (f64, f64), _| match 0.5 * (low + high) {
        middle if function(middle) < 0.0 => (middle, high),
        middle => (low, middle),
    };
    (0..100).fold((0.0, high), halve).0
}

fn roads(gamma: f64) -> GraphLevel {
    graph("road", gamma, [linear("fast", "a", "b", 10.0, 0.02), linear("slow", "a", "b", 15.0, 0.005)])
}

/// The flow on the fast road, and the soft-min, when `cars` choose between the two roads.
fn road_equilibrium(gamma: f64, cars: f64) -> (f64, f64) {
    let dearer = |x: f64| 10.0 + 0.02 * x - 15.0 - 0.005 * (cars - x) + gamma * (x / (cars - x)).ln();
    let fast = root(cars, dearer);
    (fast, 10.0 + 0.02 * fast + gamma * (fast / cars).ln())
}

fn mode(gamma: f64) -> ChoiceLevel {
    ChoiceLevel::new("mode", gamma)
        .with_option(ChoiceOption::new("car", "road").with_fixed(2.0))
        .with_option(ChoiceOption::new("train", "rail"))
}

fn rail(gamma: f64) -> GraphLevel {
    graph("rail", gamma, [linear("line", "a", "b", 18.0, 0.004)])
}

#[test]
fn every_mix_of_mode_and_route_gammas_meets_its_equations() {
    for mix in 0..8 {
        let [top, road, train] =
            [(1, 4.0), (2, 0.8), (4, 0.5)].map(|(bit, g)| if mix & bit == 0 { 0.0 } else { g });
        let dearer = |cars: f64| {
            let trains = 2000.0 - cars;
            2.0 + road_equilibrium(road, cars).1 - 18.0 - 0.004 * trains + top * (cars / trains).ln()
        };
        let cars = root(2000.0, dearer);
        let fast = road_equilibrium(road, cars).0;
        // The same choice, once as a choice level and once as nested edges.
        let nested = [
            Edge::new("car", "a", "b").nesting("road", "a", "b").with_fixed(2.0),
            Edge::new("train", "a", "b").nesting("rail", "a", "b"),
        ];
        for first in [Level::from(mode(top)), graph("mode", top, nested).into()] {
            let model = model([first, roads(road).into(), rail(train).into()], trips(2000.0));
            let solution = converged(&model, &tight().with_gap(1e-11));
            assert_flows(&solution, "road", &[fast, cars - fast]);
            assert_flows(&solution, "rail", &[2000.0 - cars]);
        }
    }
}

#[test]
fn a_limit_under_logit_mode_choice_queues() {
    let edges = [
        Edge::new("fast", "a", "b").with_time(10.0).with_limit(300.0),
        linear("slow", "a", "b", 15.0, 0.005),
    ];
    let model = model([mode(4.0).into(), graph("road", 0.0, edges).into(), rail(1.0).into()], trips(2000.0));
    let dearer = |cars: f64| {
        17.0 + 0.005 * (cars - 300.0) - 18.0 - 0.004 * (2000.0 - cars) + 4.0 * (cars / (2000.0 - cars)).ln()
    };
    let slow = root(2000.0, dearer) - 300.0;
    let solution = converged(&model, &tight());
    assert_flows(&solution, "road", &[300.0, slow]);
    assert!((solution.level("road").unwrap().queue()[0] - 5.0 - 0.005 * slow).abs() < 1e-4);
}

#[test]
fn a_logit_class_splits_evenly_where_wardrop_cars_level_the_costs() {
    let vans = VehicleClass::new("van", "road", trips(200.0)).with_gamma(1.0);
    let model = Model::builder().level(roads(0.0)).demand(trips(800.0)).class(vans).build().unwrap();
    let solution = converged(&model, &tight().with_gap(1e-11));
    assert_flows(&solution, "van", &[100.0, 100.0]);
    assert_flows(&solution, "road", &[300.0, 500.0]);
}

#[test]
fn a_cap_on_edges_bars_the_cheap_long_route() {
    let edges = [
        linear("fast", "a", "b", 10.0, 0.02),
        linear("1", "a", "x", 15.0, 0.005),
        Edge::new("2", "x", "b"),
        Edge::new("3", "a", "y"),
        Edge::new("4", "y", "x"),
    ];
    let road = graph("road", 0.0, edges).with_routes(Routes::Walks(2));
    assert_flows(
        &converged(&model([road.into()], trips(1000.0)), &tight()),
        "road",
        &[400.0, 600.0, 600.0, 0.0, 0.0],
    );
}

#[test]
fn destinations_at_gamma_0_cost_the_same_or_stay_home() {
    let zones = vec![Zone::new("a", 1500.0, 0.0), Zone::new("b", 0.0, 1.0), Zone::new("c", 0.0, 9.0)];
    for (gamma, home, expected) in [(0.0, None, [500.0, 1000.0]), (0.7, Some(18.0), [400.0, 600.0])] {
        let first = DestinationLevel::new("where", 0.0, "road", zones.clone()).with_stay_home(home);
        let road =
            graph("road", gamma, [linear("b", "a", "b", 10.0, 0.02), linear("c", "a", "c", 15.0, 0.005)]);
        assert_flows(
            &converged(&model([first.into(), road.into()], Demand::new()), &tight()),
            "road",
            &expected,
        );
    }
}

#[test]
fn doubly_constrained_gamma_0_solves_the_transportation_problem() {
    let zones = [("p", 600.0, 0.0), ("q", 400.0, 0.0), ("x", 0.0, 700.0), ("y", 0.0, 300.0)];
    let zones = zones.map(|(id, productions, attractions)| Zone::new(id, productions, attractions));
    let first = DestinationLevel::new("where", 0.0, "road", zones.into()).with_constraint(Constraint::Doubly);
    let costs = [("p", "x", 5.0), ("p", "y", 9.0), ("q", "x", 6.0), ("q", "y", 7.0)];
    let edges = costs.map(|(from, to, time)| Edge::new(format!("{from}{to}"), from, to).with_time(time));
    let model = model([first.into(), graph("road", 0.0, edges).into()], Demand::new());
    assert_flows(&converged(&model, &tight()), "road", &[600.0, 0.0, 100.0, 300.0]);
}

#[test]
fn wardrop_roads_under_doubly_constrained_destinations_follow_the_gravity_model() {
    let (mut levels, ..) = grid(4, 5, false).into_parts();
    let zones = [("0", 900.0, 0.0), ("4", 500.0, 0.0), ("20", 0.0, 1100.0), ("24", 0.0, 300.0)];
    let zones = zones.map(|(id, productions, attractions)| Zone::new(id, productions, attractions));
    let first = DestinationLevel::new("where", 3.0, "road", zones.into()).with_constraint(Constraint::Doubly);
    levels.insert(0, first.into());
    let solution = converged(&model(levels, Demand::new()), &tight());
    assert_eq!(solution.method(), "bush");
    let [trips, cost] = ["trips", "cost"].map(|name| solution.trip_table().column(name).unwrap());
    assert!((trips[0] + trips[2] - 1100.0).abs() < 1e-4 && (trips[0] + trips[1] - 900.0).abs() < 1e-4);
    // The costs are those of the final flows, which match the choices to about the root of the gap.
    let odds = (trips[0] * trips[3] / (trips[1] * trips[2])).ln();
    assert!((3.0 * odds + cost[0] + cost[3] - cost[1] - cost[2]).abs() < 2e-5 * cost[0].max(cost[1]));
}

#[test]
fn select_link_counts_the_trips_of_each_mode() {
    for top in [0.0, 4.0] {
        let model = model([mode(top).into(), roads(0.0).into(), rail(1.0).into()], trips(2000.0));
        let settings = tight().with_select_link("road", "slow").with_select_link("rail", "line");
        let solution = converged(&model, &settings);
        let (slow, line) =
            (solution.level("road").unwrap().flow()[1], solution.level("rail").unwrap().flow()[0]);
        for (selection, expected) in solution.selections().iter().zip([[0.0, slow, 0.0], [0.0, 0.0, line]]) {
            let found: Vec<f64> = selection.flows().flatten().copied().collect();
            assert!(found.iter().zip(expected).all(|(a, b)| (a - b).abs() < 1e-4), "{found:?} {expected:?}");
        }
    }
}

#[test]
fn logit_flows_approach_wardrops_as_gamma_falls() {
    let flows = |gamma: f64| {
        let (levels, demand, _) = grid(5, 4, false).into_parts();
        // Strictly rising costs make the Wardrop flows unique.
        let rising = |_, edge: Edge| Some(linear(edge.id(), edge.from(), edge.to(), 2.0 + edge.time(), 0.01));
        let road = levels[0].as_graph().unwrap().clone().with_gamma(gamma).map_edges(rising);
        converged(&model([road.into()], demand), &tight()).edges()[0].flow().to_vec()
    };
    let wardrop = flows(0.0);
    let distance = |gamma| flows(gamma).iter().zip(&wardrop).map(|(a, b)| (a - b).abs()).sum::<f64>();
    let [far, near, nearest] = [1.0, 0.1, 0.01].map(distance);
    assert!(near < 0.3 * far && nearest < 0.3 * near, "{far} {near} {nearest}");
}

fn assert_random_hierarchies(ties: bool, gap: f64) {
    for seed in 0..60 {
        let model = hierarchy(seed, ties);
        let solution = solve(&model, &tight().with_gap(gap).with_threads(1)).unwrap();
        assert_eq!(solution.status(), Status::Converged, "seed {seed}: {:?}", solution.certificate());
        assert_equilibrium(&model, &solution, seed);
    }
}

#[test]
fn random_hierarchies_reach_their_equilibria() {
    assert_random_hierarchies(false, 1e-10);
}

#[test]
fn random_hierarchies_with_exact_ties_reach_the_default_gap() {
    assert_random_hierarchies(true, 1e-8);
}
