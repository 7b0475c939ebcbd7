//! Sensitivities against central differences of whole solves.

use super::{BRAESS, TOWN, region, solved};
use crate::harness::{Sandbox, assert_close};
use tierflow::model::{Delay, Demand, Edge, GraphLevel};
use tierflow::{Model, SolveOptions, Study};

/// The slope of the social cost along scenarios, between ± `step`.
fn slope(study: &Study, step: f64, scenario: impl Fn(f64) -> String) -> f64 {
    let [up, down] = [step, -step].map(|by| solved(study, &scenario(by)).solution().social_cost());
    (up - down) / (2.0 * step)
}

/// Checks both figures of these edges, to 1% of their own size or 0.01% of the level's largest.
fn check_edges(study: &Study, name: &str, chosen: impl Fn(&[f64]) -> Vec<usize>) {
    let outcome = study.solve(&SolveOptions::new().with_sensitivity(true), &()).unwrap();
    let (found, level) = (outcome.sensitivity().unwrap(), study.model().find_level(name).unwrap());
    for at in chosen(found.per_capacity(level)) {
        let edge = &study.model().graph(name).unwrap().edges()[at];
        let head = format!("[[change]]\nlevel = '{name}'\nid = '{}'\n", edge.id());
        let by_toll = slope(study, 0.02, |by| format!("{head}toll = {by}"));
        let by_capacity = edge
            .capacity()
            .map_or(0.0, |size| slope(study, 1e-3 * size, |by| format!("{head}capacity = {}", size + by)));
        for (all, expected) in [(found.per_toll(level), by_toll), (found.per_capacity(level), by_capacity)] {
            let largest = all.iter().fold(0.0, |most: f64, value| most.max(value.abs()));
            assert!(
                (all[at] - expected).abs() <= 1e-2 * expected.abs() + 1e-4 * largest,
                "{head}{} {expected}",
                all[at]
            );
        }
    }
}

#[test]
fn every_edge_matches_solving_again_with_modes_lorries_and_tolls() {
    for (seed, gamma, level) in [(1, 0.5, "road"), (2, 0.0, "road"), (3, 0.5, "rail")] {
        check_edges(&region(seed, gamma), level, |all| (0..all.len()).collect());
    }
}

#[test]
fn the_towns_best_street_and_two_lines_match_solving_again() {
    check_edges(&TOWN, "road", |all| {
        (0..all.len()).min_by(|&a, &b| all[a].total_cmp(&all[b])).into_iter().collect()
    });
    let outcome = TOWN.solve(&SolveOptions::new().with_sensitivity(true), &()).unwrap();
    for line in &outcome.sensitivity().unwrap().lines()[..2] {
        let minutes = |more: f64| 60.0 / (60.0 / line.headway + more);
        let expected = slope(&TOWN, 0.1, |more| {
            format!("[[headway]]\nline = '{}'\nminutes = {}", line.line, minutes(more))
        });
        assert_close(line.per_departure, expected, 1e-2);
    }
}

#[test]
fn a_hard_limit_stands_for_a_missing_capacity() {
    let mut road = GraphLevel::new("road", 0.0);
    road.add_edge(Edge::new("gate", "a", "b").with_time(5.0).with_limit(400.0));
    road.add_edge(
        Edge::new("round", "a", "b").with_time(10.0).with_capacity(1000.0).with_delay(Delay::bpr(1.0, 1.0)),
    );
    let mut demand = Demand::new();
    demand.add("a", "b", 1000.0);
    let study = Study::new(Model::builder().level(road).demand(demand).build().unwrap());
    let outcome = study.solve(&SolveOptions::new().with_sensitivity(true), &()).unwrap();
    // All 1,000 pay the time of the way round, which falls by 0.01 for each who leaves it.
    assert_close(outcome.sensitivity().unwrap().per_capacity(0)[0], -10.0, 1e-2);
}

#[test]
fn braesss_link_is_marked_as_harmful() {
    let sandbox = Sandbox::new();
    sandbox.road_model("braess", 0.0, BRAESS, "1,2,6\n").run("solve braess --sensitivity --out out").ok();
    let rows = sandbox.csv("out/sensitivity.csv");
    // With z on the link, all pay 83 + 4.5z, and 13 = toll + z·(5.5 + 1/capacity).
    assert_close(rows[3].number("per_capacity"), 6.0 * 4.5 * 2.0 / 6.5, 1e-3);
    assert_close(rows[3].number("per_toll"), -6.0 * 4.5 / 6.5 - 2.0, 1e-3);
    let page = sandbox.page("out");
    let harmful = page["sections"]
        .as_array()
        .unwrap()
        .iter()
        .find(|section| section["title"] == "Where more capacity does harm");
    let listed = harmful.unwrap()["blocks"][0]["rows"].as_array().unwrap();
    assert_eq!(listed.iter().map(|row| row["cells"][1].as_str().unwrap()).collect::<Vec<_>>(), ["4"]);

    sandbox
        .run("solve braess --sensitivity --max-iterations 0 --out out")
        .exits(3)
        .warns(&["no sensitivities"]);
    assert!(!sandbox.path("out/sensitivity.csv").exists());
}
