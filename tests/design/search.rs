//! Designs against formulas and against trying everything.

use super::{TOWN, designed, grid, region, roads, solved, total_time};
use crate::harness::assert_close;
use tierflow::model::{Delay, Demand, Edge, GraphLevel, price_waiting};
use tierflow::{Model, Outcome, SolveOptions, Study};

#[test]
fn free_tolls_give_the_equilibrium_of_marginal_costs() {
    for gamma in [0.0, 0.5] {
        let (road, demand) = grid(4, gamma);
        let marginal = road.map_edges(|_, edge| Some(edge.with_delay(Delay::bpr(0.75, 4.0))));
        let marginal = Study::new(Model::builder().level(marginal).demand(demand).build().unwrap());
        let optimum = marginal.solve(&SolveOptions::new().with_gap(1e-13), &()).unwrap();
        let design = designed(&roads(4, gamma), "[[toll]]\nlevel = 'road'", 100);
        assert_eq!(design.findings().status, "optimal");
        assert_close(design.findings().bound.unwrap(), optimum.solution().certificate().primal(), 1e-9);
        let again = solved(&roads(4, gamma), design.scenario());
        for (found, expected) in
            again.solution().edges()[0].flow().iter().zip(optimum.solution().edges()[0].flow())
        {
            assert_close(*found, *expected, 1e-4);
        }
    }
}

#[test]
fn free_tolls_in_the_town_charge_each_link_the_delay_that_it_causes() {
    let design = designed(&TOWN, "[[toll]]\nlevel = 'road'\n[[toll]]\nlevel = 'transit'", 20);
    assert_eq!(design.findings().status, "optimal");
    let again = solved(&TOWN, design.scenario());
    for results in again.solution().edges() {
        for (edge, &flow) in
            again.study().model().graph(results.graph()).unwrap().edges().iter().zip(results.joint_flow())
        {
            if !edge.cost().is_constant() {
                assert_close(
                    edge.number("toll_minutes").unwrap_or(0.0),
                    flow * edge.cost().slope(flow),
                    1e-4,
                );
            }
        }
    }
}

#[test]
fn one_price_beats_every_price_on_a_grid_for_each_objective() {
    let hours = |outcome: &Outcome, key: &str| -> f64 {
        let summary = serde_json::to_value(outcome.summary()).unwrap();
        summary["levels"].as_array().unwrap().iter().filter_map(|level| level[key].as_f64()).sum()
    };
    let lorry_hours = |outcome: &Outcome| -> f64 {
        let summary = serde_json::to_value(outcome.summary()).unwrap();
        let lorries = summary["levels"].as_array().unwrap().iter().find(|level| level["name"] == "lorry");
        lorries.unwrap()["vehicle_hours"].as_f64().unwrap()
    };
    type Loss<'a> = &'a dyn Fn(&Outcome) -> f64;
    let objectives: [(&str, Loss); 4] = [
        ("social_cost", &|outcome| outcome.solution().social_cost()),
        ("total_time", &|outcome| 60.0 * (hours(outcome, "person_hours") + lorry_hours(outcome))),
        ("vehicle_km", &|outcome| hours(outcome, "vehicle_km")),
        ("revenue", &|outcome| {
            -outcome.solution().revenue().iter().map(|taken| taken.minutes()).sum::<f64>()
        }),
    ];
    let (study, edges) = (region(5, 0.5), "id = ['5-8', '7-8']");
    let tried: Vec<_> = (0..=40)
        .map(|step| solved(&study, &format!("[[change]]\n{edges}\ntoll = {}", 0.5 * f64::from(step))))
        .collect();
    for (name, loss) in objectives {
        let design =
            designed(&study, &format!("objective = '{name}'\n[[toll]]\n{edges}\nsame = true\nmax = 20"), 200);
        let found = loss(&solved(&study, design.scenario()));
        // An objective is good to about the root of the design's gap.
        assert_close(design.findings().best, found.abs(), 3e-6);
        assert!(
            tried.iter().all(|outcome| found <= loss(outcome) + 1e-6 * found.abs()),
            "{}",
            design.findings()
        );
    }
}

#[test]
fn at_most_finds_the_best_pair_of_all() {
    let study = roads(6, 0.0);
    let ids: Vec<&str> = study.model().graph("road").unwrap().edges().iter().map(Edge::id).collect();
    let pairs = (0..ids.len()).flat_map(|a| (0..a).map(move |b| (a, b)));
    let each = pairs.map(|(a, b)| {
        designed(&study, &format!("[[toll]]\nid = ['{}', '{}']", ids[a], ids[b]), 60).findings().best
    });
    let design = designed(&study, "[[toll]]\nlevel = 'road'\nat_most = 2", 2000);
    assert_eq!(design.scenario().matches("toll = ").count(), 2);
    assert!(
        total_time(&solved(&study, design.scenario())) <= each.fold(f64::INFINITY, f64::min) * (1.0 + 1e-6)
    );
}

/// Two separate roads, each with a delay of 10·flow/capacity, for 400 and 200 trips.
fn two_roads() -> Study {
    let (mut road, mut demand) = (GraphLevel::new("road", 0.0), Demand::new());
    for (id, trips) in [("a", 400.0), ("b", 200.0)] {
        road.add_edge(
            Edge::new(id, id, "town").with_time(10.0).with_capacity(100.0).with_delay(Delay::bpr(1.0, 1.0)),
        );
        demand.add(id, "town", trips);
    }
    Study::new(Model::builder().level(road).demand(demand).build().unwrap())
}

fn values(study: &Study, plan: &str) -> Vec<f64> {
    designed(study, plan, 1000).findings().choices.iter().map(|choice| choice.value).collect()
}

#[test]
fn capacity_is_added_until_it_saves_what_it_costs_or_the_money_is_spent() {
    // A unit saves 10·(flow/capacity)², so capacities end in proportion to the flows.
    for (keys, expected) in [
        ("cost = 10", &[300.0, 100.0][..]),
        ("price = 2\n[budget]\nmoney = 1400", &[500.0, 200.0]),
        ("price = 2\nmax = 400\n[budget]\nmoney = 1400", &[400.0, 300.0]),
        ("price = 2\nat_most = 1\n[budget]\nmoney = 1400", &[700.0]),
        ("price = 1\ncost_power = 2\nsame = true\n[budget]\nmoney = 900", &[30.0]),
        ("cost = 10\nmin = 350\nmax = 500\nat_most = 1", &[350.0]),
    ] {
        let found = values(&two_roads(), &format!("[[capacity]]\nlevel = 'road'\n{keys}"));
        assert_eq!(found.len(), expected.len(), "{keys}");
        found.iter().zip(expected).for_each(|(&found, &expected)| assert_close(found, expected, 1e-3));
    }
}

/// Two separate lines of 30 minutes, every 10, with 900 and 100 riders.
pub(super) fn two_lines() -> Study {
    let (mut level, mut demand) = (GraphLevel::new("transit", 1.0), Demand::new());
    for (line, trips) in [("busy", 900.0), ("quiet", 100.0)] {
        let edge = |kind: &str, from: u8, call: &str| {
            let edge =
                Edge::new(format!("{kind}/{line}"), format!("{line}{from}"), format!("{line}{}", from + 1));
            let columns = [
                ("kind", kind),
                ("line", line),
                ("pattern", line),
                ("call", call),
                ("stop", &format!("{line}{call}")),
            ];
            columns.iter().fold(edge, |edge, (key, value)| edge.with_attribute(key, value))
        };
        let waits = [("headway", "10"), ("wait_weight", "2"), ("timed_headway", "60")];
        level.add_edge(
            waits.iter().fold(edge("board", 0, "1"), |edge, (key, value)| edge.with_attribute(key, value)),
        );
        level.add_edge(edge("ride", 1, "1").with_time(30.0));
        level.add_edge(edge("alight", 2, "2"));
        demand.add(&format!("{line}0"), &format!("{line}3"), trips);
    }
    Study::new(Model::builder().level(price_waiting(level).unwrap()).demand(demand).build().unwrap())
}

#[test]
fn vehicles_are_shared_by_the_square_root_of_the_riders() {
    for (plan, expected) in [
        ("[[headway]]\nmax = 60\n[budget]\nadded_vehicles = 0", [30.0 / 4.5, 30.0 / 1.5]),
        ("objective = 'total_time'\n[[headway]]\nmax = 60\n[budget]\nvehicles = 4", [10.0, 30.0]),
        ("[[headway]]\nmax = 15\n[budget]\nvehicles = 6", [7.5, 15.0]),
        ("[[headway]]\nmin = 1\nmax = 60\ncost = 750", [5.0, 15.0]),
    ] {
        let design = designed(&two_lines(), plan, 1000);
        let model = solved(&two_lines(), design.scenario()).study().model().clone();
        let headways: Vec<f64> = model
            .graph("transit")
            .unwrap()
            .edges()
            .iter()
            .filter_map(|edge| edge.number("headway"))
            .collect();
        headways.iter().zip(expected).for_each(|(&found, expected)| assert_close(found, expected, 5e-3));
    }
}

#[test]
fn a_fare_for_revenue_is_the_monopolists() {
    let study = region(7, 0.5);
    let fare = values(&study, "objective = 'revenue'\n[[fare]]\noption = 'train'\nmax = 100")[0];
    let revenue = |fare: f64| -> f64 {
        let outcome = solved(&study, &format!("[[option]]\nname = 'train'\ntoll = {fare}"));
        outcome.solution().revenue().iter().map(|taken| taken.minutes()).sum()
    };
    assert!(revenue(fare) > revenue(0.99 * fare).max(revenue(1.01 * fare)));
    // Riders who have no choice pay the most that is allowed, and one line alone may charge.
    let design = designed(&two_lines(), "objective = 'revenue'\n[[fare]]\nmax = 7\nat_most = 1", 300);
    assert_close(design.findings().best, 6300.0, 1e-9);
}
