//! Gamma 0 on the public TNTP networks, against their published solutions.

use std::collections::HashMap;

use crate::harness::{Sandbox, assert_close, data};

/// Imports `tntp/STEM_net.tntp` and its trips to `model`, and solves it to 1e-10 in `out`.
fn solved(stem: &str, flags: &[&str]) -> Option<Sandbox> {
    let (net, trips) = (data(&format!("tntp/{stem}_net.tntp"))?, data(&format!("tntp/{stem}_trips.tntp"))?);
    let sandbox = Sandbox::new();
    sandbox.run_args(&[&["import", "tntp", &net, &trips, "--out", "model"], flags].concat()).ok();
    sandbox.run("solve model --gap 1e-10 --out out").ok();
    assert!(sandbox.summary("out", "/relative_gap") <= 1e-10);

    let mut balance = HashMap::<String, f64>::new();
    let tables =
        [("out/edges.csv", "from", "to", "flow"), ("model/demand.csv", "destination", "origin", "trips")];
    for (table, from, to, amount) in tables {
        for row in sandbox.csv(table) {
            *balance.entry(row.text(from).to_owned()).or_default() -= row.number(amount);
            *balance.entry(row.text(to).to_owned()).or_default() += row.number(amount);
        }
    }
    for (node, left) in balance {
        assert!(left.abs() < 1e-7, "{stem}: {left} trips are left at node {node}");
    }
    Some(sandbox)
}

fn assert_objective(stem: &str, flags: &[&str], published: f64) {
    if let Some(sandbox) = solved(stem, flags) {
        assert_close(sandbox.summary("out", "/primal"), published, 1e-9);
        assert_close(sandbox.summary("out", "/dual"), published, 1e-9);
    }
}

#[test]
fn sioux_falls_has_the_published_objective() {
    assert_objective("SiouxFalls/SiouxFalls", &[], 4_231_335.287_107);
}

#[test]
fn barcelona_has_the_published_objective() {
    assert_objective("Barcelona/Barcelona", &[], 1_265_654.922_031_76);
}

#[test]
fn chicago_sketch_has_the_published_objective() {
    let weights = ["--distance-weight", "0.04", "--toll-weight", "0.02"];
    assert_objective("ChicagoSketch/ChicagoSketch", &weights, 17_313_018.738_747_7);
}

#[test]
fn anaheim_has_the_published_flows_on_any_number_of_threads() {
    let Some(sandbox) = solved("Anaheim/Anaheim", &[]) else { return };
    let published = std::fs::read_to_string(data("tntp/Anaheim/Anaheim_flow.tntp").unwrap()).unwrap();
    let published: Vec<f64> =
        published.lines().filter_map(|line| line.split_whitespace().nth(2)?.parse().ok()).collect();
    let found = sandbox.csv("out/edges.csv");
    assert_eq!(found.len(), published.len());
    for (row, flow) in found.iter().zip(published) {
        assert!((row.number("flow") - flow).abs() < 0.05, "{row:?} should carry {flow}");
    }
    sandbox.run("solve model --gap 1e-10 --threads 1 --out one").ok();
    assert_eq!(sandbox.read("one/edges.csv"), sandbox.read("out/edges.csv"));
}

#[test]
fn berlin_center_converges() {
    if let Some(sandbox) = solved("BerlinCenter/berlin-center", &[]) {
        assert_close(sandbox.summary("out", "/trips/total"), 168_222.302, 1e-9);
    }
}

#[test]
fn braess_trips_take_92_minutes_where_83_would_do() {
    let Some(sandbox) = solved("Braess/Braess", &[]) else { return };
    let minutes = |out: &str| {
        let edges = sandbox.csv(&format!("{out}/edges.csv"));
        edges.iter().map(|row| row.number("flow") * row.number("cost")).sum::<f64>() / 6.0
    };
    assert_close(minutes("out"), 92.0, 1e-6);
    let edges = sandbox.read("model/road.csv");
    let without: Vec<&str> = edges.lines().filter(|line| !line.starts_with("4,3,4,")).collect();
    sandbox.write("model/road.csv", without.join("\n")).run("solve model --gap 1e-10 --out without").ok();
    assert_close(minutes("without"), 83.0, 1e-6);
}
