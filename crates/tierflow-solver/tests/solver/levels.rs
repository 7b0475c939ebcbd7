//! Hard limits, destination choice and vehicle classes, against closed forms and their plain expansions.

use tierflow_model::{
    ChoiceLevel, ChoiceOption, Constraint, DestinationLevel, Edge, GraphLevel, Model, VehicleClass, Zone,
};
use tierflow_solver::{Method, Settings, Solution, check, solve};

use crate::{assert_close, converged, corridor, demand, graph, linear, tight};

#[test]
fn a_limit_holds_and_its_queue_has_the_closed_form() {
    let edges = [
        Edge::new("gate", "a", "b").with_time(5.0).with_limit(30.0),
        Edge::new("detour", "a", "b").with_time(9.0),
    ];
    let model = corridor(graph("road", 2.0, edges), 100.0);
    for (method, gap) in [(Method::Auto, 1e-11), (Method::Accelerated, 1e-8)] {
        let solution = converged(&model, &Settings::default().with_method(method).with_gap(gap));
        let road = &solution.edges()[0];
        // 30/70 = exp((9 − cost)/2).
        assert_close(road.flow()[0], 30.0, 1e-6);
        assert_close(road.cost()[0], 9.0 + 2.0 * (7.0f64 / 3.0).ln(), 1e-4);
        assert_close(road.queue()[0], road.cost()[0] - 5.0, 1e-12);
        assert!(solution.limit_excess().unwrap() < 1e-5);
        let optimum = 30.0 * 5.0 + 70.0 * 9.0 + 2.0 * (30.0 * 0.3f64.ln() + 70.0 * 0.7f64.ln());
        assert!(solution.history().iter().all(|step| step.dual() <= optimum + 1e-9));
        assert!(solution.certificate().primal() >= optimum - 1e-9);
    }
}

#[test]
fn demand_that_cannot_fit_names_the_bottleneck() {
    let edges = || {
        let gate = |id, from, to, limit| linear(id, from, to, 2.0, 0.01).with_limit(limit);
        [
            gate("wide", "a", "m", 500.0),
            gate("north", "m", "b", 30.0),
            gate("south", "m", "b", 60.0).with_fixed(9.0),
        ]
    };
    for (trips, method) in [(200.0, Method::Auto), (90.01, Method::Auto), (100.0, Method::Accelerated)] {
        let model = corridor(graph("road", 0.5, edges()), trips);
        let message = solve(&model, &Settings::default().with_method(method), &()).unwrap_err().to_string();
        assert!(
            message.contains("`road:north`") && message.contains("`road:south`") && !message.contains("wide"),
            "{message}"
        );
    }
    assert!(check(&corridor(graph("road", 0.5, edges()), 700.0)).is_err());
    assert!(
        converged(&corridor(graph("road", 0.5, edges()), 90.0), &Settings::default()).limit_excess().unwrap()
            < 1e-5
    );
}

const ZONES: [(&str, f64, f64); 4] = [("a", 100.0, 1.0), ("b", 50.0, 3.0), ("c", 80.0, 2.0), ("d", 0.0, 2.0)];

fn zones() -> Vec<Zone> {
    ZONES.map(|(id, productions, attractions)| Zone::new(id, productions, attractions)).to_vec()
}

/// A line of zones, with an edge each way between neighbours.
fn line(name: &str, time: f64, slope: Option<f64>) -> GraphLevel {
    let ends = ZONES.windows(2).flat_map(|pair| [(pair[0].0, pair[1].0), (pair[1].0, pair[0].0)]);
    let edge = |(from, to): (&str, &str)| match slope {
        Some(slope) => linear(&format!("{from}{to}"), from, to, time, slope),
        None => Edge::new(format!("{from}{to}"), from, to).with_time(time),
    };
    graph(name, 0.1, ends.map(edge))
}

#[test]
fn an_uncongested_doubly_constrained_model_is_furness_balancing() {
    let level =
        DestinationLevel::new("destination", 4.0, "road", zones()).with_constraint(Constraint::Doubly);
    let solution =
        converged(&Model::builder().level(level).level(line("road", 5.0, None)).build().unwrap(), &tight());
    let mut matrix: [[f64; 4]; 4] =
        std::array::from_fn(|o| std::array::from_fn(|d| (-5.0 * o.abs_diff(d) as f64 / 4.0).exp()));
    for _ in 0..2000 {
        for (d, zone) in ZONES.iter().enumerate() {
            let factor = zone.2 * 230.0 / 8.0 / matrix.iter().map(|row| row[d]).sum::<f64>();
            matrix.iter_mut().for_each(|row| row[d] *= factor);
        }
        for (row, zone) in matrix.iter_mut().zip(ZONES) {
            let factor = zone.1 / row.iter().sum::<f64>().max(1e-300);
            row.iter_mut().for_each(|trips| *trips *= factor);
        }
    }
    let table = solution.trip_table();
    assert_eq!(table.pairs().len(), 12);
    for (&(origin, destination), &trips) in table.pairs().iter().zip(table.column("trips").unwrap()) {
        assert_close(trips, matrix[origin as usize][destination as usize], 1e-8);
    }
}

#[track_caller]
fn assert_same_flows(one: &Solution, other: &Solution, level: &str, unit: f64) {
    assert_close(one.certificate().dual(), other.certificate().dual(), 1e-10);
    let (one, other) = (one.level(level).unwrap(), other.level(level).unwrap());
    for edge in 0..other.flow().len() {
        assert_close(one.flow()[edge] * unit / 100.0, other.flow()[edge] / 100.0, 1e-5);
        assert_close(one.cost()[edge], other.cost()[edge], 1e-5);
    }
}

#[test]
fn destination_choice_matches_its_expansion_into_nested_edges() {
    for (constraint, stay_home, intrazonal) in [
        (Constraint::Singly, None, true),
        (Constraint::Singly, Some(14.0), false),
        (Constraint::Doubly, None, false),
        (Constraint::Doubly, Some(25.0), true),
    ] {
        let mode =
            ChoiceLevel::new("mode", 2.0).with_option(ChoiceOption::new("car", "road").with_fixed(1.0));
        let mode = mode.with_option(ChoiceOption::new("bus", "bus"));
        let below = |top: tierflow_model::ModelBuilder| {
            top.level(mode.clone())
                .level(line("road", 3.0, Some(0.05)))
                .level(line("bus", 6.0, None))
                .build()
                .unwrap()
        };
        let level = DestinationLevel::new("destination", 5.0, "mode", zones()).with_constraint(constraint);
        let compact =
            below(Model::builder().level(level.with_stay_home(stay_home).with_intrazonal(intrazonal)));

        let (mut plain, mut trips) = (GraphLevel::new("destination", 5.0), tierflow_model::Demand::new());
        for (zone, productions, attractions) in ZONES {
            let (home, there) = (format!("from {zone}"), format!("at {zone}"));
            let limit = (constraint == Constraint::Doubly).then_some(attractions * 230.0 / 8.0);
            plain.add_edge(
                Edge::new(&there, &there, "sink")
                    .with_fixed(-5.0 * (attractions / 8.0).ln())
                    .with_limit(limit),
            );
            for (other, ..) in ZONES.into_iter().filter(|other| intrazonal || other.0 != zone) {
                plain.add_edge(
                    Edge::new(format!("{zone}>{other}"), &home, format!("at {other}"))
                        .nesting("mode", zone, other),
                );
            }
            stay_home
                .into_iter()
                .for_each(|minutes| plain.add_edge(Edge::new(&home, &home, "sink").with_fixed(minutes)));
            trips.add(&home, "sink", productions);
        }
        let expanded = below(Model::builder().level(plain).demand(trips));
        let (compact, expanded) = (converged(&compact, &tight()), converged(&expanded, &tight()));
        assert_same_flows(&compact, &expanded, "road", 1.0);
        assert_close(compact.options()[1].trips(), expanded.options()[1].trips(), 1e-4);
        assert_eq!(compact.trips().at_home() > 0.0, stay_home.is_some());
        let by_bus: f64 = compact.trip_table().column("trips_bus").unwrap().iter().sum();
        assert_close(by_bus, compact.options()[1].trips(), 1e-12);
    }
}

#[test]
fn a_vehicle_class_matches_its_expansion_into_shared_edges() {
    let road = || {
        let edges = [
            linear("toll", "a", "b", 5.0, 0.02).with_attribute("charge", "1.5"),
            linear("lane", "a", "b", 6.0, 0.03).with_attribute("narrow", "1"),
            linear("ring", "a", "b", 9.0, 0.01).with_fixed(0.5),
        ];
        graph("road", 1.0, edges)
    };
    let trucks =
        VehicleClass::new("truck", "road", demand(&[("a", "b", 40.0)])).with_pce(2.5).with_gamma(0.6);
    let trucks = trucks.with_value_of_time(0.5).with_toll("charge").with_banned("narrow");
    let compact =
        Model::builder().level(road()).demand(demand(&[("a", "b", 200.0)])).class(trucks).build().unwrap();

    let who = [
        Edge::new("cars", "c", "end").nesting("road", "a", "b"),
        Edge::new("trucks", "t", "end").nesting("truck", "a", "b"),
    ];
    let copy = |id: &str| Edge::new(id, "a", "b").sharing("road", id);
    let truck = graph(
        "truck",
        0.6,
        [copy("toll").with_fixed(3.0), copy("lane").with_closed(true), copy("ring").with_fixed(0.5)],
    );
    let expanded = Model::builder().level(graph("who", 1.0, who)).level(road()).level(truck);
    let expanded = expanded.demand(demand(&[("c", "end", 200.0), ("t", "end", 100.0)])).build().unwrap();

    let (compact, expanded) = (converged(&compact, &tight()), converged(&expanded, &tight()));
    assert_same_flows(&compact, &expanded, "road", 1.0);
    assert_same_flows(&compact, &expanded, "truck", 2.5);
    assert_eq!((compact.level("truck").unwrap().flow()[1], compact.trips().total()), (0.0, 240.0));
    assert_close(compact.level("road").unwrap().joint_flow().iter().sum(), 300.0, 1e-12);
}
