//! Purposes, return trips, matrices, trips within zones and money, against their definitions on listed routes.

use std::collections::HashMap;

use tierflow_model::{
    ChoiceLevel, ChoiceOption, Constraint, DestinationLevel, Edge, EdgeKind, Level, Matrix, Model, Node,
    VehicleClass, Zone,
};
use tierflow_solver::Solution;

use crate::enumerate::{Enumerator, PerEdge, all_edges};
use crate::{assert_close, converged, demand, graph, region_models, tight};

/// (soft-min, shares).
fn logit(gamma: f64, costs: &[f64]) -> (f64, Vec<f64>) {
    let sum: f64 = costs.iter().map(|cost| (-cost / gamma).exp()).sum();
    (-gamma * sum.ln(), costs.iter().map(|cost| (-cost / gamma).exp() / sum).collect())
}

/// What the model's definition gives at some edge costs.
struct Reference<'a> {
    model: &'a Model,
    routes: Enumerator<'a>,
    /// Σ trips · soft-min, less what the prices of destinations take in.
    value: f64,
    flows: PerEdge,
    /// By (from, to, mode), where the mode "" is all.
    trips: HashMap<(String, String, String), f64>,
    parking: f64,
}

impl Reference<'_> {
    /// The cost of a pair in a level. Also loads `trips` of them.
    fn travel(
        &mut self,
        level: &str,
        (home, away): (&str, &str),
        returning: f64,
        trips: f64,
        mode: &str,
    ) -> f64 {
        let at = self.model.find_level(level).unwrap();
        let ways =
            [(home, away, 1.0 - returning), (away, home, returning)].into_iter().filter(|way| way.2 > 0.0);
        let count = |own: &mut Self, mode: &str, trips: f64| {
            for (from, to, share) in ways.clone().filter(|_| trips > 0.0) {
                *own.trips.entry((from.into(), to.into(), mode.into())).or_default() += share * trips;
            }
        };
        if mode.is_empty() {
            count(self, "", trips);
        }
        let Level::Choice(choice) = &self.model.levels()[at] else {
            if home != away || !mode.is_empty() {
                count(self, if mode.is_empty() { "car" } else { mode }, trips);
            }
            let known = |zone| self.model.levels()[at].as_graph().unwrap().find_node(zone).is_some();
            if home != away && !(known(home) && known(away)) {
                return f64::INFINITY;
            }
            let mut cost = 0.0;
            for (from, to, share) in ways {
                let trip = self.routes.trip(at, from, to);
                trip.flows
                    .iter()
                    .for_each(|(&edge, flow)| *self.flows.entry(edge).or_default() += trips * share * flow);
                cost += share * trip.cost;
            }
            return cost;
        };
        let zone = |option: &ChoiceOption| option.zones().iter().find(|zone| zone.id() == away).cloned();
        let within = |option: &ChoiceOption| zone(option).and_then(|zone| zone.within());
        if home == away && choice.options().iter().all(|option| within(option).is_none()) {
            return 0.0;
        }
        let charge = |option: &ChoiceOption| zone(option).map_or(0.0, |zone| zone.charge());
        let costs = choice.options().iter().map(|option| {
            let inside = if home == away { within(option).unwrap_or(f64::INFINITY) } else { 0.0 };
            let trip = self.travel(option.level(), (home, away), returning, 0.0, option.name());
            option.fixed() + charge(option) / choice.value_of_time() + inside + trip
        });
        let (cost, shares) = logit(choice.gamma(), &costs.collect::<Vec<_>>());
        for (option, share) in choice.options().iter().zip(shares).filter(|option| option.1 > 0.0) {
            self.travel(option.level(), (home, away), returning, trips * share, option.name());
            self.parking += trips * share * charge(option);
        }
        cost
    }

    fn purpose(&mut self, level: &DestinationLevel) {
        let (zones, gamma, r) = (level.zones(), level.gamma(), level.returning());
        let attracted: f64 = zones.iter().map(Zone::attractions).sum();
        let produced: f64 = zones.iter().map(Zone::productions).sum();
        // The zones lie on the equator.
        let walk = self.model.graph("walk").unwrap();
        let lon = |zone: &Zone| walk.nodes()[walk.find_zone(zone.id()).unwrap()].position().unwrap().0;
        let km = |a: &Zone, b: &Zone| 2.0 * 6371.0088 * ((lon(a) - lon(b)).abs().to_radians() / 2.0).sin();
        let mut costs = Vec::new();
        for home in zones {
            let row = zones.iter().map(|away| match home == away && !level.intrazonal() {
                true => f64::INFINITY,
                false => {
                    self.travel(level.level(), (home.id(), away.id()), r, 0.0, "")
                        - gamma * (away.attractions() / attracted).ln()
                        + gamma * level.distance_power() * km(home, away).ln_1p()
                }
            });
            costs.push(row.chain(level.stay_home()).collect::<Vec<f64>>());
        }
        let choose = |prices: &[f64]| -> Vec<(f64, Vec<f64>)> {
            let priced =
                |row: &Vec<f64>| row.iter().zip(prices).map(|(cost, price)| cost + price).collect::<Vec<_>>();
            costs.iter().map(|row| logit(gamma, &priced(row))).collect()
        };
        // Furness's balancing.
        let mut prices = vec![0.0; zones.len() + 1];
        for _ in 0..if level.constraint() == Constraint::Doubly { 500 } else { 0 } {
            let rows = choose(&prices);
            for (d, away) in zones.iter().enumerate() {
                let arrivals: f64 =
                    zones.iter().zip(&rows).map(|(home, row)| home.productions() * row.1[d]).sum();
                prices[d] += gamma * (arrivals / (produced * away.attractions() / attracted)).ln();
            }
        }
        for (home, (outlook, shares)) in zones.iter().zip(choose(&prices)) {
            self.value += home.productions() * outlook;
            for ((away, share), price) in zones.iter().zip(shares).zip(&prices).filter(|away| away.0.1 > 0.0)
            {
                self.travel(level.level(), (home.id(), away.id()), r, home.productions() * share, "");
                self.value -= home.productions() * share * price;
            }
        }
    }
}

fn check(model: &Model, solution: &Solution, routes_are_unique: bool) {
    let results = |level: usize| solution.level(model.levels()[level].name()).unwrap();
    let edge = |level: usize, edge: usize| &model.levels()[level].as_graph().unwrap().edges()[edge];
    let price = |level, at| results(level).cost()[at] - edge(level, at).fixed();
    let (flows, trips) = Default::default();
    let mut reference =
        Reference { model, routes: Enumerator::new(model, &price), value: 0.0, flows, trips, parking: 0.0 };
    model.levels().iter().filter_map(Level::as_destination).for_each(|level| reference.purpose(level));
    for matrix in model.matrices() {
        let zones = matrix.demand().zones();
        for (from, to, trips) in matrix.demand().pairs() {
            reference.value +=
                trips * reference.travel(matrix.level(), (&zones[from], &zones[to]), 0.0, trips, "");
        }
    }
    let (mut paid, mut listed, mut conjugate) = (0.0, 0.0, 0.0);
    for (level, at) in all_edges(model) {
        let (flow, expected) =
            (results(level).flow()[at], reference.flows.get(&(level, at)).copied().unwrap_or(0.0));
        if routes_are_unique {
            assert_close(flow, expected, 2e-4);
        }
        if edge(level, at).kind() == EdgeKind::Priced {
            (paid, listed) = (paid + flow * price(level, at), listed + expected * price(level, at));
            conjugate += flow * price(level, at) - edge(level, at).cost().integral(flow);
        }
    }
    assert_close(paid, listed, 1e-5);
    let optimum = reference.value - conjugate;
    assert_close(solution.certificate().primal(), optimum, 1e-9);
    assert!(solution.history().iter().all(|step| step.dual() <= optimum + 1e-9 * optimum.abs()));
    assert_close(solution.social_cost() + reference.parking / 0.25, reference.value, 1e-6);
    assert_close(solution.revenue().iter().map(|revenue| revenue.money()).sum(), reference.parking, 1e-5);

    let table = solution.trip_table();
    for mode in ["", "car", "transit", "walk"] {
        let column = table.column(format!("trips_{mode}").trim_end_matches('_')).unwrap();
        for (&(from, to), &trips) in table.pairs().iter().zip(column) {
            let [from, to] = [from, to].map(|zone| table.zones()[zone as usize].clone());
            assert_close(trips, reference.trips.remove(&(from, to, mode.into())).unwrap_or(0.0), 2e-4);
        }
    }
    assert!(reference.trips.is_empty(), "{:?}", reference.trips);
}

#[test]
fn random_regions_match_enumeration() {
    for seed in 0..12 {
        let model = region_models::model(seed, 1.0, false);
        let solution = converged(&model, &tight());
        check(&model, &solution, true);
        // Without hard totals every iteration's flows are feasible, so the bounds enclose the optimum.
        let optimum = solution.certificate().dual();
        assert!(seed % 3 == 0 || solution.history().iter().all(|step| step.primal() >= optimum));
    }
}

#[test]
fn random_regions_match_enumeration_with_roads_at_gamma_0() {
    for seed in 0..12 {
        let model = region_models::model(seed, 0.0, false);
        check(&model, &converged(&model, &tight()), false);
    }
}

fn assert_same_flows(found: &[f64], expected: &[f64]) {
    assert_eq!(found.len(), expected.len());
    found.iter().zip(expected).for_each(|(&found, &expected)| assert_close(found, expected, 1e-4));
}

/// A region's purposes replaced by these.
fn with_purposes(purposes: impl IntoIterator<Item = DestinationLevel>) -> Model {
    let levels = region_models::model(1, 1.0, false).into_parts().0;
    let others = levels.into_iter().filter(|level| level.as_destination().is_none());
    purposes
        .into_iter()
        .map(Level::from)
        .chain(others)
        .fold(Model::builder(), |b, level| b.level(level))
        .build()
        .unwrap()
}

fn commuters(name: &str, factor: f64) -> DestinationLevel {
    let zones = region_models::ZONES
        .iter()
        .zip(1..)
        .map(|(&id, n)| Zone::new(id, factor * f64::from(20 * n), f64::from(5 - n)));
    DestinationLevel::new(name, 4.0, "mode", zones.collect()).with_returning(0.5)
}

#[test]
fn two_half_purposes_are_one_and_half_returning_is_symmetric() {
    let whole = converged(&with_purposes([commuters("all", 1.0)]), &tight());
    let halves = converged(&with_purposes([commuters("one", 0.5), commuters("two", 0.5)]), &tight());
    whole
        .edges()
        .iter()
        .zip(halves.edges())
        .for_each(|(whole, halves)| assert_same_flows(halves.flow(), whole.flow()));
    let table = whole.trip_table();
    for name in ["trips", "trips_car", "trips_transit"] {
        let trips: HashMap<_, _> = table.pairs().iter().zip(table.column(name).unwrap()).collect();
        assert_eq!(trips.len(), 16);
        trips.iter().for_each(|(&&(from, to), &&there)| assert_close(*trips[&(to, from)], there, 1e-12));
    }
}

#[test]
fn select_link_follows_trips_in_both_directions() {
    let edges = [("out", "a", "m"), ("on", "m", "b"), ("back", "b", "m"), ("home", "m", "a")];
    let edges = edges.map(|(id, from, to)| Edge::new(id, from, to).with_time(9.0).with_capacity(99.0));
    for gamma in [0.0, 0.2] {
        let zones = vec![Zone::new("a", 100.0, 0.0), Zone::new("b", 0.0, 1.0)];
        let purpose = DestinationLevel::new("work", 5.0, "road", zones).with_returning(0.3);
        let model =
            Model::builder().level(purpose).level(graph("road", gamma, edges.clone())).build().unwrap();
        let solution = converged(&model, &tight().with_select_link("road", "home").with_skims(true));
        assert_same_flows(solution.edges()[0].flow(), &[70.0, 70.0, 30.0, 30.0]);
        assert_same_flows(solution.selections()[0].flows().next().unwrap(), &[0.0, 0.0, 30.0, 30.0]);
        let [there, back] = [70.0f64, 30.0].map(|flow| 18.0 * (1.0 + 0.15 * (flow / 99.0).powi(4)));
        assert_same_flows(solution.trip_table().column("time_road").unwrap(), &[there, back]);
        assert_same_flows(solution.skims().unwrap().column("cost").unwrap(), &[0.0, there, back, 0.0]);
    }
}

#[test]
fn tolls_count_by_each_group_s_value_of_time_and_zones_keep_their_ids() {
    let edges = [
        Edge::new("toll", "1", "2").with_time(10.0).with_attribute("money", "3"),
        Edge::new("free", "1", "2").with_time(14.0),
    ];
    let mut road = graph("road", 2.0, edges).with_toll("money", 1.5).with_occupancy(2.0);
    // Each zone has the id of the other's node.
    [("1", "2"), ("2", "1")]
        .into_iter()
        .for_each(|(node, zone)| road.add_node(Node::new(node).with_zone(zone)));
    let thrifty = ChoiceLevel::new("mode", 1.0).with_option(ChoiceOption::new("car", "thrifty"));
    let model = Model::builder()
        .level(thrifty)
        .level(road)
        .class(VehicleClass::new("thrifty", "road", demand(&[])).with_value_of_time(0.5))
        .demand(demand(&[("2", "1", 100.0)]))
        .matrix(Matrix::new("others", "road", demand(&[("2", "1", 60.0)])));
    let solution = converged(&model.build().unwrap(), &tight());
    let [others, thrifty] =
        [(60.0, 2.0), (100.0, 6.0)].map(|(trips, toll)| trips * logit(2.0, &[10.0 + toll, 14.0]).1[0]);
    assert_close(solution.level("road").unwrap().joint_flow()[0], others + thrifty, 1e-9);
    let revenue: Vec<f64> =
        solution.revenue().iter().flat_map(|revenue| [revenue.money(), revenue.minutes()]).collect();
    assert_same_flows(&revenue, &[1.5 * others, 2.0 * others, 1.5 * thrifty, 6.0 * thrifty]);
    let table = solution.trip_table();
    assert_eq!(
        (table.zones(), table.pairs(), table.modes()),
        (&["2".into(), "1".into()][..], &[(0, 1)][..], &["car".into()][..])
    );
    assert_same_flows(table.column("time_car").unwrap(), &[14.0 - 4.0 * (others + thrifty) / 160.0]);
}

#[test]
fn trip_costs_are_those_of_the_final_flows_under_a_single_option() {
    let mode = ChoiceLevel::new("mode", 5.0).with_option(ChoiceOption::new("car", "road"));
    let road = graph("road", 0.0, [Edge::new("only", "a", "b").with_time(10.0).with_capacity(1000.0)]);
    let model = Model::builder().level(mode).level(road).demand(demand(&[("a", "b", 2000.0)]));
    let solution = converged(&model.build().unwrap(), &tight());
    for name in ["cost", "time_car"] {
        assert_same_flows(solution.trip_table().column(name).unwrap(), &[34.0]);
    }
    assert_close(solution.origins()[0].cost(), 34.0, 1e-9);
}

#[test]
fn the_stored_model_of_format_2_keeps_its_meaning() {
    let model = Model::read(concat!(env!("CARGO_MANIFEST_DIR"), "/../../fixtures/format-2")).unwrap();
    let work = model.levels()[0].as_destination().unwrap();
    assert_eq!(work.zones()[0].attribute("population"), Some("700"));
    assert_eq!(model.levels()[2].as_choice().unwrap().options()[0].zones()[0].within(), Some(2.0));
    let solution = converged(&model, &tight());
    assert_same_flows(solution.level("road").unwrap().flow(), &[5.0, 10.0]);
    assert_same_flows(solution.level("hurried").unwrap().flow(), &[75.0, 25.0]);
    // To work: 3 fixed, 0.6/0.2 to park, and 3/4 of 10 + 2/0.5 with 1/4 of 14. Freight pays 10 + 2/0.25.
    let costs: Vec<f64> = solution.origins().iter().map(|origin| origin.cost()).collect();
    assert_same_flows(&costs, &[20.0, 14.0, 18.0]);
    let money: Vec<f64> = solution.revenue().iter().map(|revenue| revenue.money()).collect();
    assert_same_flows(&money, &[60.0, 10.0, 150.0]);
    assert_close(solution.social_cost(), 100.0 * (2.0 + 11.0) + 10.0 * 14.0 + 5.0 * 10.0, 1e-9);
}

#[test]
fn regions_read_back_equal_and_only_they_need_format_2() {
    let folder = std::path::Path::new(env!("CARGO_TARGET_TMPDIR")).join("regions");
    let stored = Model::read(concat!(env!("CARGO_MANIFEST_DIR"), "/../../fixtures/format-2")).unwrap();
    let newer = (0..6).map(|seed| region_models::model(seed, 1.0, true)).chain([stored]);
    for (model, format) in newer.map(|model| (model, 2)).chain([(crate::random::model(3), 1)]) {
        model.write_into(&folder).unwrap();
        assert_eq!(Model::read(&folder).unwrap(), model);
        let manifest = std::fs::read_to_string(folder.join("model.toml")).unwrap();
        assert!(manifest.starts_with(&format!("format = {format}\n")), "{manifest}");
    }
}
