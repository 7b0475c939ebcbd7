//! The map of one result.

use crate::atlas::{Atlas, Plate};
use crate::counts;
use crate::edges::graphs;
use crate::findings::Findings;
use crate::gates::Gate;
use crate::links::{Link, add_to_priced};
use crate::page::Heading;
use crate::page::map::{Colouring, Layer};
use crate::results::Results;
use crate::zones::{REACH_MINUTES, Zone};
use crate::zoning::purposes;
use rustc_hash::FxHashMap;
use tierflow_solver::Selection;

/// From free to overloaded. Lightness differs too, for readers who do not tell red from green.
const LOADS: [&str; 5] = ["#6fb3b0", "#e3c04a", "#ee8a2e", "#d03b2c", "#6e1235"];
/// From the best to the worst.
const ACCESS: [&str; 5] = ["#0f4c6b", "#2a85a0", "#7bbcb4", "#e6cf7a", "#dd8a3a"];

/// The layers of the map, with the places of those that tables lead to.
pub(super) struct Layers {
    pub all: Vec<Layer>,
    pub gates: Option<usize>,
    pub counts: Option<usize>,
}

pub(super) fn layers(results: &Results, findings: &Findings, atlas: &Atlas) -> Layers {
    let mut all: Vec<Layer> = atlas.plates.iter().map(loads).collect();
    all.extend(accessibility(results, findings));
    all.extend(
        results.solution.selections().iter().filter_map(|selection| selected(results, atlas, selection)),
    );
    let [gates, counts] = [gates(&findings.gates), counts::layer(&findings.sites)].map(|layer| {
        all.push(layer?);
        Some(all.len() - 1)
    });
    Layers { all, gates, counts }
}

fn loads(plate: &Plate) -> Layer {
    let mut layer = plate.layer();
    let each =
        |value: fn(&Link) -> Option<f64>| plate.firsts().map(move |link| value(link).unwrap_or(f64::NAN));
    let digits = if plate.sums(|link| link.volume()).any(|volume| volume >= 100.0) { 0 } else { 2 };
    layer.width = layer.numbers(Heading::number(plate.unit(), digits), plate.sums(|link| link.volume()));
    if plate.firsts().any(|link| link.volume() != link.joint_flow) {
        layer.numbers(Heading::number("People per hour", digits), plate.sums(|link| link.joint_flow));
    }
    let label = if plate.rides { "Fullest line's load / capacity" } else { "Volume / capacity" };
    let fullest =
        |links: &Vec<&Link>| links.iter().filter_map(|link| link.volume_capacity).fold(f64::NAN, f64::max);
    let ratio = layer.numbers(Heading::number(label, 2), plate.features.iter().map(fullest));
    layer.colour = if plate.features.iter().all(|links| fullest(links).is_nan()) {
        Colouring::plain("#2a85a0")
    } else {
        Colouring::ranges(ratio, &[0.6, 0.8, 1.0, 1.5], &LOADS)
    };
    layer.numbers(Heading::number("Cost, minutes", 2), each(|link| Some(link.cost)));
    if !plate.rides {
        layer.numbers(Heading::number("Of which delay", 2), each(|link| link.delay));
    }
    layer.numbers(Heading::number("Length, km", 2), each(|link| link.length));
    let is_open = |links: &Vec<&Link>| links.iter().any(|link| link.cost.is_finite());
    layer.states(plate.features.iter().map(|links| if is_open(links) { "" } else { "closed" }));
    plate.add_sources(&mut layer);
    // Trickles stay in the backdrop, so that the main roads stand out.
    layer.least = plate.sums(|link| link.volume()).fold(0.0, f64::max) / 400.0;
    layer
}

/// Each home zone, with the mean over its purposes by their trips.
fn accessibility(results: &Results, findings: &Findings) -> Option<Layer> {
    let Findings { zones, gates, .. } = findings;
    let (model, mut homes, mut index) = (results.model, Vec::<Vec<&Zone>>::new(), FxHashMap::default());
    let is_shown = |zone: &&Zone| {
        let lives_here = zone.group == model.levels()[0].name()
            || purposes(model).any(|purpose| purpose.name() == zone.group);
        lives_here && zone.position.is_some() && gates.iter().all(|gate| gate.id != zone.id)
    };
    for zone in zones.rows.iter().filter(is_shown) {
        let at = *index.entry(zone.id).or_insert(homes.len());
        homes.resize_with(homes.len().max(at + 1), Vec::new);
        homes[at].push(zone);
    }
    homes.first()?;
    let sums = |value: &dyn Fn(&Zone) -> f64| -> Vec<f64> {
        homes.iter().map(|rows| rows.iter().map(|zone| value(zone)).sum()).collect()
    };
    let trips = sums(&|zone| zone.trips);
    let means = |value: &dyn Fn(&Zone) -> f64| {
        sums(&|zone| zone.trips * value(zone)).into_iter().zip(&trips).map(|(sum, trips)| sum / trips)
    };
    let mut layer = Layer::dots("Accessibility", homes.iter().map(|rows| rows[0].position.as_slice()));
    layer.note = if model.levels()[0].as_destination().is_some() {
        "The expected cost of a trip from each zone, over all destinations and modes. Larger dots send more trips."
    } else {
        "The mean expected cost of the trips from each zone. Larger dots send more trips."
    }
    .into();
    layer.texts("Name", homes.iter().map(|_| "Zone"));
    layer.ids("Id", homes.iter().map(|rows| rows[0].id));
    let cost = layer.numbers(Heading::number("Cost of a trip, minutes", 1), means(&|zone| zone.cost));
    layer.colour = Colouring::quantiles(cost, means(&|zone| zone.cost), &ACCESS);
    layer.width = layer.numbers(Heading::number("Trips per hour", 0), trips.iter().copied());
    for (at, mode) in zones.modes.iter().enumerate() {
        let trips = sums(&|zone| zone.by_mode.get(at).map_or(0.0, |sums| sums.0));
        layer.numbers(Heading::number(&format!("Trips by {}", mode.name), 0), trips.into_iter());
        let reach = Heading::number(&format!("Destinations within {REACH_MINUTES} min by {}", mode.name), 0);
        layer.numbers(reach.percent(), means(&|zone| 100.0 * zones.reach(zone, at).unwrap_or(f64::NAN)));
    }
    Some(layer)
}

/// A dot for each gate that has a position, in their order.
fn gates(gates: &[Gate]) -> Option<Layer> {
    let rows = || gates.iter().filter(|gate| gate.position.is_some());
    rows().next()?;
    let mut layer = Layer::dots("Gates", rows().map(|gate| gate.position.as_slice()));
    layer.note = "Where roads leave the map. Larger dots carry more traffic.".into();
    layer.texts("Name", rows().map(|gate| if gate.name.is_empty() { "Gate" } else { gate.name }));
    layer.ids("Id", rows().map(|gate| gate.id));
    let both = rows().map(|gate| gate.inbound + gate.outbound);
    layer.width = layer.numbers(Heading::number("Vehicles per hour", 0), both);
    layer.numbers(Heading::number("Inbound", 0), rows().map(|gate| gate.inbound));
    layer.numbers(Heading::number("Outbound", 0), rows().map(|gate| gate.outbound));
    layer.colour = Colouring::plain("#33404d");
    layer.pinned = true;
    Some(layer)
}

/// Where the users of a selected edge come from and go, on that edge's level.
fn selected(results: &Results, atlas: &Atlas, selection: &Selection) -> Option<Layer> {
    let (level, id) = selection.selected().split_once(':')?;
    let whole = atlas.plates.iter().find(|plate| plate.level == level)?;
    let graphs = graphs(results.model, results.solution);
    let mut sums: Vec<Vec<f64>> = graphs.iter().map(|(graph, _)| vec![0.0; graph.edges().len()]).collect();
    for ((graph, edges), flows) in graphs.iter().zip(selection.flows()) {
        let is_people = whole.road && edges.name() == graph.name();
        let per_vehicle = if is_people { graph.occupancy() } else { 1.0 };
        add_to_priced(&mut sums, &graphs, graph, flows.iter().map(|flow| flow / per_vehicle));
    }
    let flow = |link: &Link| sums[link.source.0][link.source.1];
    let most = whole.sums(flow).fold(0.0, f64::max);
    let used = whole.features.iter().zip(whole.sums(flow)).filter(|(_, flow)| *flow > most / 1000.0);
    let plate = Plate { features: used.map(|(links, _)| links.clone()).collect(), ..*whole };
    let name = plate.firsts().find(|link| link.id == id).map_or(id, Link::label);
    let mut layer = plate.layer();
    layer.name = format!("Users of {name}");
    layer.note = format!("The whole routes of the trips that use {}.", selection.selected());
    layer.width = layer.numbers(Heading::number(plate.unit(), 1), plate.sums(flow));
    let shares = plate.sums(flow).zip(plate.sums(|link| link.volume())).map(|(part, all)| 100.0 * part / all);
    layer.numbers(Heading::number("Part of all who pass here", 0).percent(), shares);
    layer.colour = Colouring::plain("#7b4ea3");
    Some(layer)
}
