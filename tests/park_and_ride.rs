//! The worked example of `docs/park-and-ride.md`, checked against its equilibrium conditions written out by hand.

use crate::harness::{Sandbox, assert_close, root};

/// The soft-min of `costs`, and each one's share.
fn logit<const N: usize>(gamma: f64, costs: [f64; N]) -> (f64, [f64; N]) {
    let soft_min = -gamma * costs.iter().map(|cost| (-cost / gamma).exp()).sum::<f64>().ln();
    (soft_min, costs.map(|cost| ((soft_min - cost) / gamma).exp()))
}

/// Solves a case, checks that it is the equilibrium, and returns its row of the manual's table.
fn solve(scenario: Option<&str>, bridge_toll: f64) -> String {
    let sandbox = Sandbox::new();
    let model = root().join("fixtures/park-and-ride").display().to_string();
    let file = scenario.map(|name| format!("{model}/{name}"));
    let mut args = vec!["solve", &model, "--gap", "1e-12", "--out", "result"];
    args.extend(file.iter().flat_map(|file| ["--scenario", file]));
    sandbox.run_args(&args).ok();
    let edges = sandbox.edges("result");
    let flow = |id: &str| edges[id].number("flow");
    let bpr = |id: &str, time: f64, capacity: f64| time * (1.0 + 0.15 * (flow(id) / capacity).powi(4));

    let (north_road, east_road) = (bpr("road:north_road", 6.0, 2000.0), bpr("road:east_road", 7.0, 1500.0));
    let north_line = 4.0 + bpr("transit:north_line", 12.0, 1500.0);
    let east_line = 5.0 + bpr("transit:east_line", 15.0, 1500.0);
    let parking = edges["stations:park_north"].number("cost");
    let bridge = north_road + bpr("road:bridge", 9.0, 1000.0) + bridge_toll;
    let (driving, crossings) = logit(1.0, [bridge, east_road + bpr("road:tunnel", 10.0, 900.0)]);
    let (parking_and_riding, stations) =
        logit(3.0, [north_road + parking + north_line, east_road + 5.0 + east_line]);
    let (_, modes) = logit(6.0, [12.0 + driving, parking_and_riding, 19.0 + north_line]);
    let [car, mixed, transit] = modes.map(|share| 4000.0 * share);
    for (id, expected) in [
        ("road:bridge", car * crossings[0]),
        ("road:tunnel", car * crossings[1]),
        ("road:north_road", car * crossings[0] + mixed * stations[0]),
        ("road:east_road", car * crossings[1] + mixed * stations[1]),
        ("stations:park_north", mixed * stations[0]),
        ("transit:north_line", transit + mixed * stations[0]),
        ("transit:east_line", mixed * stations[1]),
    ] {
        assert_close(flow(id), expected, 1e-4);
    }
    // The car park is full, and its queue is what keeps it so.
    assert_close(flow("stations:park_north"), 600.0, 1e-4);
    assert!(parking > 3.0);

    let trips = ["car", "park_and_ride", "transit"]
        .map(|mode| sandbox.summary("result", &format!("/options/mode/{mode}")));
    trips
        .into_iter()
        .zip([car, mixed, transit])
        .for_each(|(found, expected)| assert_close(found, expected, 1e-4));
    let ([car, mixed, transit], bridge, tunnel) = (trips, flow("road:bridge"), flow("road:tunnel"));
    format!("| {car:.0} | {mixed:.0} | {transit:.0} | {bridge:.0} | {tunnel:.0} | {:.1} |", parking - 3.0)
}

#[test]
fn the_example_its_toll_and_its_closure_are_equilibria_and_match_the_manual() {
    let manual = std::fs::read_to_string(root().join("docs/park-and-ride.md")).unwrap();
    let cases = [(None, 0.0), (Some("toll.toml"), 6.0), (Some("closure.toml"), f64::INFINITY)];
    for row in cases.map(|(scenario, toll)| solve(scenario, toll)) {
        assert!(manual.contains(&row), "the manual lacks {row}");
    }
}
