//! Every figure of every output follows from `edges.csv`, on random models of every shape and by every method.

use super::random::{self, ZONES};
use crate::harness::{Row, Sandbox};
use std::collections::HashMap;
use tierflow::model::{Constraint, DestinationLevel, Edge, EdgeKind, GraphLevel, Level, Model, VehicleClass};
use tierflow::{CompareOptions, Method, Scenario, SolveOptions, Study};

const SEEDS: u64 = 60;
/// For costs, which are exact functions of the written ones.
const EXACT: f64 = 1e-7;
/// For flows, which match their costs only to about the square root of the gap.
const NEAR: f64 = 2e-3;

const SCENARIO: &str = r#"
[[change]]
level = "road"
id = "s01"
capacity_factor = 0.5

[[change]]
level = "road"
id = "s12"
toll = 2

[[demand]]
destination = "2"
factor = 1.3
"#;

fn soft_min(gamma: f64, costs: impl IntoIterator<Item = f64>) -> f64 {
    let costs: Vec<f64> = costs.into_iter().collect();
    let least = costs.iter().copied().fold(f64::INFINITY, f64::min);
    if gamma == 0.0 || least.is_infinite() {
        return least;
    }
    least - gamma * costs.iter().map(|cost| ((least - cost) / gamma).exp()).sum::<f64>().ln()
}

/// A result folder, with the model that it is of.
struct Written<'a> {
    sandbox: &'a Sandbox,
    folder: &'a str,
    model: &'a Model,
    edges: HashMap<String, Row>,
}

/// The edges of a level or a class, as `edges.csv` has them.
struct Layer<'a> {
    name: &'a str,
    graph: &'a GraphLevel,
    class: Option<&'a VehicleClass>,
    /// Each edge with its flow and cost.
    edges: Vec<(&'a Edge, f64, f64)>,
}

impl Layer<'_> {
    /// The travellers of the trip table in a unit of flow.
    fn people(&self) -> f64 {
        self.class
            .map_or(1.0, |class| if class.demand().total() > 0.0 { 0.0 } else { self.graph.occupancy() })
    }

    fn paid_minutes(&self, edge: &Edge) -> f64 {
        edge.money("toll").unwrap()
            / self.class.map_or(self.graph.value_of_time(), VehicleClass::value_of_time)
    }

    fn total(&self, per_edge: impl Fn(&Edge, f64) -> f64) -> f64 {
        let own = self.edges.iter().filter(|(edge, ..)| !matches!(edge.kind(), EdgeKind::Nested { .. }));
        own.map(|&(edge, flow, cost)| flow * per_edge(edge, cost)).sum()
    }

    /// The soft-min over all walks, by iterating Bellman's equation.
    fn between(&self, origin: usize, destination: usize) -> f64 {
        let nodes = self.graph.nodes();
        let mut ahead = vec![f64::INFINITY; nodes.len()];
        let arriving = |ahead: &[f64], node: usize| {
            let here = (node == destination).then_some(0.0);
            soft_min(
                self.graph.gamma(),
                here.into_iter().chain(nodes[node].is_through().then(|| ahead[node])),
            )
        };
        for _ in 0..12 {
            for node in 0..nodes.len() {
                let leaving = (0..self.edges.len()).filter(|&at| self.graph.ends(at).0 == node);
                let costs = leaving.map(|at| self.edges[at].2 + arriving(&ahead, self.graph.ends(at).1));
                ahead[node] = soft_min(self.graph.gamma(), costs);
            }
        }
        ahead[origin]
    }
}

impl<'a> Written<'a> {
    fn csv(&self, name: &str) -> Vec<Row> {
        self.sandbox.csv(&format!("{}/{name}.csv", self.folder))
    }

    fn layers(&self) -> Vec<Layer<'a>> {
        let graphs =
            self.model.levels().iter().filter_map(Level::as_graph).map(|graph| (graph.name(), graph, None));
        let classes =
            self.model.classes().iter().map(|c| (c.name(), self.model.graph(c.level()).unwrap(), Some(c)));
        let layer = |(name, graph, class): (&'a str, &'a GraphLevel, _)| {
            let edge = |edge: &'a Edge| {
                let row = &self.edges[&format!("{name}:{}", edge.id())];
                (edge, row.number("flow"), row.number("cost"))
            };
            Layer { name, graph, class, edges: graph.edges().iter().map(edge).collect() }
        };
        graphs.chain(classes).map(layer).collect()
    }

    /// The cost of a trip that enters `level`, of which `returning` are on their way home.
    fn cost(&self, level: &str, home: &str, away: &str, returning: f64) -> f64 {
        if let Some(choice) = self.model.find_level(level).and_then(|at| self.model.levels()[at].as_choice())
        {
            let costs = choice.options().iter().filter_map(|option| {
                let zone = option.zones().iter().find(|zone| zone.id() == away);
                let trip = if home == away {
                    zone?.within()?
                } else {
                    self.cost(option.level(), home, away, returning)
                };
                Some(option.fixed() + trip + zone.map_or(0.0, |zone| zone.charge()) / choice.value_of_time())
            });
            let cost = soft_min(choice.gamma(), costs);
            return if home == away && cost.is_infinite() { 0.0 } else { cost };
        }
        let layer = self.layers().into_iter().find(|layer| layer.name == level).unwrap();
        let [from, to] = [home, away].map(|zone| layer.graph.find_zone(zone).unwrap());
        let ways = [(1.0 - returning, from, to), (returning, to, from)].into_iter();
        ways.filter(|way| way.0 > 0.0 && from != to)
            .map(|(share, from, to)| share * layer.between(from, to))
            .sum()
    }

    fn accessibility(&self, purpose: &DestinationLevel, home: &str) -> f64 {
        let all: f64 = purpose.zones().iter().map(|zone| zone.attractions()).sum();
        let offered = purpose.zones().iter().filter(|zone| purpose.intrazonal() || zone.id() != home);
        let costs = offered.map(|zone| {
            self.cost(purpose.level(), home, zone.id(), purpose.returning())
                - purpose.gamma() * (zone.attractions() / all).ln()
        });
        soft_min(purpose.gamma(), costs.chain(purpose.stay_home()))
    }

    /// Trips and cost by group, origin and, for fixed demand, destination.
    fn markets(&self) -> HashMap<[String; 3], (f64, f64)> {
        let (model, mut markets) = (self.model, HashMap::new());
        let first = model.levels()[0].name();
        let matrices = model.matrices().iter().map(|matrix| (matrix.name(), matrix.level(), matrix.demand()));
        let classes = model.classes().iter().map(|class| (class.name(), class.name(), class.demand()));
        for (group, level, demand) in matrices.chain(classes).chain([(first, first, model.demand())]) {
            for (from, to, trips) in demand.pairs() {
                let [from, to] = [from, to].map(|zone| demand.zones()[zone].as_str());
                markets.insert([group, from, to].map(String::from), (trips, self.cost(level, from, to, 0.0)));
            }
        }
        let zones = self.csv("zones");
        for purpose in model.levels().iter().filter_map(Level::as_destination) {
            for zone in purpose.zones() {
                // The prices that hold destinations to their totals are not in `edges.csv`.
                let cost = if purpose.constraint() == Constraint::Doubly {
                    let is_it =
                        |row: &&Row| [row.text("group"), row.text("zone")] == [purpose.name(), zone.id()];
                    zones.iter().find(is_it).unwrap().number("accessibility")
                } else {
                    self.accessibility(purpose, zone.id())
                };
                markets.insert([purpose.name(), zone.id(), ""].map(String::from), (zone.productions(), cost));
            }
        }
        markets
    }

    /// Tolls and fares on edges: in money, and as the payers' minutes.
    fn revenue(&self) -> [f64; 2] {
        self.layers().iter().fold([0.0; 2], |[money, minutes], layer| {
            let vehicles = if layer.class.is_some() { 1.0 } else { 1.0 / layer.graph.occupancy() };
            let payers = if layer.people() > 0.0 { layer.people() } else { 1.0 };
            let paid = |edge: &Edge, _| layer.paid_minutes(edge) + edge.number("toll_minutes").unwrap_or(0.0);
            [
                money + vehicles * layer.total(|edge, _| edge.money("toll").unwrap()),
                minutes + payers * layer.total(paid),
            ]
        })
    }

    fn check(&self, agree: &mut impl FnMut(&str, f64, f64, f64)) {
        let (layers, trips, zones) = (self.layers(), self.csv("trips"), self.csv("zones"));
        let summary = self.sandbox.json(&format!("{}/summary.json", self.folder));
        let list = |value: &serde_json::Value| value.as_array().unwrap().clone();
        let number = |value: &serde_json::Value| value.as_f64().unwrap_or(0.0);
        let modes: Vec<String> =
            list(&summary["modes"]).iter().map(|mode| mode["name"].as_str().unwrap().into()).collect();
        let moving = || trips.iter().filter(|row| row.text("origin") != row.text("destination"));

        for (zone, (end, column)) in
            ZONES.into_iter().flat_map(|zone| [(zone, (0, "origin")), (zone, (1, "destination"))])
        {
            let at_zone = |layer: &Layer| {
                let node = layer.graph.nodes()[layer.graph.find_zone(zone).unwrap()].id();
                layer.people() * layer.total(|edge, _| f64::from([edge.from(), edge.to()][end] == node))
            };
            let listed = moving().filter(|row| row.text(column) == zone).map(|row| row.number("trips")).sum();
            agree(&format!("trips of {column} {zone}"), listed, layers.iter().map(at_zone).sum(), NEAR);
            agree(
                &format!("zone {zone} is listed"),
                f64::from(zones.iter().any(|row| row.text("zone") == zone)),
                1.0,
                0.0,
            );
        }

        let time = |layer: &Layer| {
            layer.people() * layer.total(|edge, cost| cost - edge.fixed() - layer.paid_minutes(edge))
        };
        let minutes: f64 = layers.iter().map(time).sum();
        let in_row = |row: &Row| -> f64 {
            let cell = |name: String| row.text(&name).parse().unwrap_or(0.0);
            modes.iter().map(|mode| cell(format!("trips_{mode}")) * cell(format!("time_{mode}"))).sum()
        };
        let in_modes = |modes: &serde_json::Value| -> f64 {
            list(modes).iter().map(|mode| number(&mode["trips"]) * number(&mode["mean_minutes"])).sum()
        };
        // At gamma 0 a pair has the time of one of its cheapest routes, and these differ by what they pay besides.
        let mut sharp = layers.iter().filter(|layer| layer.graph.gamma() == 0.0);
        let charges = |layer: &Layer| layer.total(|edge, _| edge.fixed() + layer.paid_minutes(edge)) > 0.0;
        let tied = if sharp.any(charges) { 0.05 } else { NEAR };
        let listed = moving().map(in_row).sum();
        agree("minutes in trips.csv", listed, minutes, tied);
        agree("minutes in zones.csv", zones.iter().map(in_row).sum(), listed, NEAR);
        agree("minutes by mode", in_modes(&summary["modes"]), listed, NEAR);
        agree(
            "minutes by purpose",
            list(&summary["purposes"]).iter().map(|p| in_modes(&p["modes"])).sum(),
            listed,
            NEAR,
        );
        agree(
            "person hours",
            list(&summary["levels"]).iter().map(|l| 60.0 * number(&l["person_hours"])).sum(),
            minutes,
            EXACT,
        );
        let assigned = moving().map(|row| row.number("trips")).sum::<f64>() + self.lorries_between_zones();
        agree("assigned trips", number(&summary["trips"]["assigned"]), assigned, NEAR);

        let on_edges: Vec<_> =
            list(&summary["revenue"]).into_iter().filter(|part| part["kind"] != "parking").collect();
        let [money, paid] = self.revenue();
        agree("revenue in money", on_edges.iter().map(|part| number(&part["money"])).sum(), money, EXACT);
        agree(
            "revenue in minutes",
            on_edges.iter().map(|part| 60.0 * number(&part["hours"])).sum(),
            paid,
            EXACT,
        );

        let markets = self.markets();
        for row in zones.iter().filter(|row| row.number("trips") > 0.0) {
            let own = || {
                markets.iter().filter(|(key, _)| [&key[0], &key[1]] == [row.text("group"), row.text("zone")])
            };
            let (trips, spent) =
                own().fold((0.0, 0.0), |sums, (_, (trips, cost))| (sums.0 + trips, sums.1 + trips * cost));
            agree(&format!("trips of {row:?}"), row.number("trips"), trips, NEAR);
            agree(&format!("accessibility of {row:?}"), row.number("accessibility"), spent / trips, EXACT);
        }

        let first = &self.model.levels()[0];
        let entry = first.as_destination().map_or(first.name(), DestinationLevel::level);
        let skims = self.csv("skims");
        agree("pairs in the skims", skims.len() as f64, ZONES.len().pow(2) as f64, 0.0);
        for row in &skims {
            let cost = self.cost(entry, row.text("origin"), row.text("destination"), 0.0);
            agree(&format!("skim of {row:?}"), row.number("cost"), cost, EXACT);
        }
    }

    fn lorries_between_zones(&self) -> f64 {
        let pairs = self.model.classes().iter().flat_map(|class| class.demand().pairs());
        pairs.filter(|pair| pair.0 != pair.1).map(|pair| pair.2).sum()
    }

    fn vehicles(&self, id: &str) -> f64 {
        let joint = self.edges[&format!("road:{id}")].number("joint_flow")
            / self.model.graph("road").unwrap().occupancy();
        let classes = self.model.classes().iter();
        joint
            - classes
                .map(|c| (c.pce() - 1.0) * self.edges[&format!("{}:{id}", c.name())].number("flow"))
                .sum::<f64>()
    }
}

fn check_comparison([before, after]: &[Written; 2], agree: &mut impl FnMut(&str, f64, f64, f64)) {
    let (comparison, later) = (before.sandbox.json("change/comparison.json"), after.markets());
    let benefit =
        |(key, (trips, cost)): (_, (f64, f64))| (trips + later[&key].0) / 2.0 * (cost - later[&key].1);
    let minutes = before.markets().into_iter().map(benefit).sum();
    agree("user benefit", 60.0 * comparison["user_benefit_hours"].as_f64().unwrap(), minutes, NEAR);
    let by_zone =
        before.sandbox.csv("change/benefit.csv").iter().map(|row| 60.0 * row.number("benefit_hours")).sum();
    agree("benefit.csv", by_zone, minutes, NEAR);
    let on_edges = comparison["revenue"].as_array().unwrap().iter().filter(|part| part["kind"] != "parking");
    let hours = on_edges.map(|part| part["hours"][1].as_f64().unwrap() - part["hours"][0].as_f64().unwrap());
    agree("change in revenue", 60.0 * hours.sum::<f64>(), after.revenue()[1] - before.revenue()[1], EXACT);
    for row in before.sandbox.csv("change/changes.csv").iter().filter(|row| row.text("level") == "road") {
        let id = row.text("id");
        agree(
            &format!("change on {id}"),
            row.number("change"),
            after.vehicles(id) - before.vehicles(id),
            EXACT,
        );
    }
}

#[test]
fn all_outputs_agree_with_the_edges() {
    let (sandbox, mut faults) = (Sandbox::new(), Vec::new());
    let scenario = Scenario::parse("scenario.toml", SCENARIO).unwrap();
    for seed in 0..SEEDS {
        let base = Study::new(random::model(seed));
        let is_smooth = base.model().graph("road").unwrap().gamma() > 0.0;
        let method = [Method::Auto, Method::Newton, Method::Accelerated]
            [if is_smooth { seed as usize % 3 } else { 0 }];
        let options = SolveOptions::new()
            .with_method(method)
            .with_gap(1e-9)
            .with_skims(true)
            .with_max_iterations(100_000);
        let studies = [("before", base.clone()), ("after", base.changed(&scenario).unwrap())];
        let mut agree = |what: &str, found: f64, expected: f64, tolerance: f64| {
            let is_near = (found - expected).abs() <= tolerance * expected.abs().max(1.0);
            faults.extend(
                (!is_near).then(|| format!("seed {seed}, {method}: {what}: {found}, not {expected}")),
            );
        };
        let results = studies.each_ref().map(|(folder, study)| {
            let outcome = study.solve(&options, &()).unwrap_or_else(|error| panic!("seed {seed}: {error}"));
            agree("the gap", outcome.solution().certificate().relative_gap(), 0.0, 1e-8);
            outcome.write(sandbox.path(folder), &()).unwrap();
            Written { sandbox: &sandbox, folder, model: study.model(), edges: sandbox.edges(folder) }
        });
        results.iter().for_each(|written| written.check(&mut agree));
        let [before, after, change] = ["before", "after", "change"].map(|name| sandbox.path(name));
        tierflow::compare(before, after, &CompareOptions::new(), change, &()).unwrap();
        check_comparison(&results, &mut agree);
    }
    assert!(faults.is_empty(), "{}", faults.join("\n"));
}
