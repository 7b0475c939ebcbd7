//! The map of one result.

use crate::atlas::{Atlas, Plate};
use crate::links::{Link, add_to_priced, graphs};
use crate::page::Heading;
use crate::page::map::{Colouring, Layer, Map};
use crate::results::Results;
use crate::zones::{REACH_MINUTES, Zones};
use tierflow_solver::Selection;

/// From free to overloaded. Lightness differs too, for readers who do not tell red from green.
const LOADS: [&str; 5] = ["#6fb3b0", "#e3c04a", "#ee8a2e", "#d03b2c", "#6e1235"];
/// From the best to the worst.
const ACCESS: [&str; 5] = ["#0f4c6b", "#2a85a0", "#7bbcb4", "#e6cf7a", "#dd8a3a"];

pub(super) fn map(results: &Results, atlas: &Atlas, zones: &Zones) -> Option<Map> {
    let mut layers: Vec<Layer> = atlas.plates.iter().map(loads).collect();
    layers.extend(accessibility(zones));
    layers.extend(
        results.solution.selections().iter().filter_map(|selection| selected(results, atlas, selection)),
    );
    Map::new(layers, atlas.has_osm())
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

fn accessibility(zones: &Zones) -> Option<Layer> {
    let group = zones.rows.first()?.origin.group();
    let rows = || zones.rows.iter().filter(|zone| zone.origin.group() == group && zone.position.is_some());
    rows().next()?;
    let mut layer = Layer::new("Accessibility", rows().map(|zone| zone.position.as_slice()));
    (layer.dots, layer.named) = (true, false);
    layer.note = if zones.chosen {
        "The expected cost of a trip from each zone, over all destinations and modes. Larger dots send more trips."
    } else {
        "The mean expected cost of the trips from each zone. Larger dots send more trips."
    }
    .into();
    layer.texts("Name", rows().map(|_| "Zone"));
    layer.ids("Id", rows().map(|zone| zone.origin.zone()));
    let costs = || rows().map(|zone| zone.origin.cost());
    let cost = layer.numbers(Heading::number("Cost of a trip, minutes", 1), costs());
    layer.colour = Colouring::quantiles(cost, costs(), &ACCESS);
    layer.width = layer.numbers(Heading::number("Trips per hour", 0), rows().map(|zone| zone.origin.trips()));
    for mode in &zones.modes {
        let by_mode = || rows().map(|zone| zones.by_mode(zone, mode));
        layer.numbers(Heading::number(&format!("Trips by {}", mode.name), 0), by_mode().map(|sums| sums[0]));
        let reach = Heading::number(&format!("Destinations within {REACH_MINUTES} min by {}", mode.name), 0);
        layer.numbers(reach.percent(), by_mode().map(|sums| 100.0 * sums[2]));
    }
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
