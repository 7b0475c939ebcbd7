//! The page of a comparison.

use super::benefit::Origin;
use super::changes::{Changes, Sides};
use super::comparison::Comparison;
use super::design;
use crate::atlas::{Atlas, Plate};
use crate::links::Link;
use crate::page::map::{Colouring, Layer, Map};
use crate::page::{Block, Heading, Page, Row, Section, TOP, Tile, capitalised, figure, signed};
use crate::report::UNCALIBRATED;
use crate::summary::{Scenario, Summary};
use rustc_hash::FxHashMap;
use serde_json::json;
use tierflow_fit::design::Design;

const LESS: &str = "#2f7fb5";
const MORE: &str = "#dd5f28";
/// A change in flow below this rounds to nothing, and is not shown.
const LEAST: f64 = 0.5;

pub(super) fn page(
    comparison: &Comparison,
    summaries: [&Summary; 2],
    changes: &Changes,
    origins: &[Origin],
    design: Option<&Design>,
) -> Page {
    let atlas = Atlas::new(&changes.links);
    let mut layers: Vec<Layer> = atlas.plates.iter().map(|plate| differences(plate, changes)).collect();
    layers.extend(comparison.user_benefit_hours.and_then(|_| winners(origins)));
    let movers = |title, rides, sign| movers(title, changes, &atlas, rides, sign);
    let sections = [
        design.map_or_else(|| scenarios(summaries), |design| design::choices(design, &atlas, &mut layers)),
        gains(comparison),
        modes(comparison),
        Some(totals(comparison)),
        movers("Where traffic grows", false, 1.0),
        movers("Where traffic falls", false, -1.0),
        movers("Lines that gain passengers", true, 1.0),
        movers("Lines that lose passengers", true, -1.0),
    ];
    let mut notices = comparison.warnings.clone();
    if comparison.largest_flow_change == 0.0 {
        notices.push("No flow differs between the two results.".into());
    }
    notices.extend(summaries.iter().any(|summary| summary.uncalibrated).then(|| UNCALIBRATED.into()));
    Page {
        title: format!(
            "What changes with “{}”",
            summaries[1].scenario.as_ref().map_or(&comparison.after, |s| &s.name)
        ),
        subtitle: format!("One hour of travel, as modelled, against “{}”.", comparison.before),
        notices,
        tiles: tiles(comparison, origins),
        map: Map::new(layers, atlas.has_osm()),
        sections: sections.into_iter().flatten().collect(),
    }
}

fn tiles(comparison: &Comparison, origins: &[Origin]) -> Vec<Tile> {
    let mut tiles = Vec::new();
    if let Some(hours) = comparison.user_benefit_hours {
        let trips: f64 = origins.iter().map(Origin::mean_trips).sum();
        let note = format!(
            "{} seconds a trip {}",
            figure(3600.0 * hours.abs() / trips, 1),
            if hours < 0.0 { "lost" } else { "saved" }
        );
        tiles.push(Tile::new(
            "User benefit",
            format!("{} hours", signed(hours, usize::from(hours.abs() < 100.0))),
            note,
        ));
    }
    if !comparison.revenue.is_empty() {
        let net = comparison
            .net_benefit_hours
            .map(|hours| format!("{} hours with the user benefit", signed(hours, 0)));
        let hours = comparison.revenue_hours;
        let value = format!("{} hours", signed(hours, usize::from(hours.abs() < 100.0)));
        tiles.push(Tile::new("Revenue", value, net.unwrap_or_default()));
    }
    let relative = |before: f64, after: f64| format!("{}%", signed(100.0 * (after - before) / before, 1));
    for total in
        comparison.totals.iter().filter(|total| total.name.starts_with("vehicle")).chain(&comparison.co2_kg)
    {
        tiles.push(Tile::new(
            &capitalised(total.name),
            signed(total.change, 0),
            relative(total.before, total.after),
        ));
    }
    for mode in comparison.modes.iter().filter(|_| comparison.modes.len() > 1).take(4) {
        let [before, after] = mode.trips;
        tiles.push(Tile::new(
            &format!("Trips by {}", mode.name),
            signed(after - before, 0),
            relative(before, after),
        ));
    }
    tiles
}

fn differences(plate: &Plate, changes: &Changes) -> Layer {
    let mut layer = plate.layer();
    layer.bold = true;
    let sums = |value: fn(&Sides) -> f64| plate.sums(move |link| value(changes.of(link)));
    let label = format!("Change, {}", plate.unit().to_lowercase());
    layer.width = layer.numbers(Heading::change(&label, 0), sums(Sides::change));
    layer.least = sums(Sides::change).fold(0.0, |most: f64, change| most.max(change.abs())) / 100.0;
    layer.numbers(Heading::number("Before", 0), sums(|sides| sides.volume[0]));
    layer.numbers(Heading::number("After", 0), sums(|sides| sides.volume[1]));
    for (side, when) in ["before", "after"].into_iter().enumerate().filter(|_| !plate.rides) {
        let ratios = plate.firsts().map(|link| changes.of(link).volume_capacity[side].unwrap_or(f64::NAN));
        layer.numbers(Heading::number(&format!("Volume / capacity {when}"), 2), ratios);
    }
    let state = |links: &Vec<&Link>| {
        let first = changes.of(links[0]).state();
        if links.iter().all(|link| changes.of(link).state() == first) { first } else { "" }
    };
    layer.states(plate.features.iter().map(state));
    plate.add_sources(&mut layer);
    layer.colour = Colouring::labelled(layer.width, &[0.0], &[("less", LESS), ("more", MORE)]);
    layer
}

fn winners(origins: &[Origin]) -> Option<Layer> {
    // Each zone, with the sums over its groups.
    let (mut zones, mut index) = (Vec::<Origin>::new(), FxHashMap::default());
    for origin in origins.iter().filter(|origin| origin.position.is_some() && origin.mean_trips() > 0.0) {
        let at = *index.entry(origin.zone).or_insert_with(|| {
            zones.push(Origin { trips: [0.0; 2], minutes: 0.0, ..*origin });
            zones.len() - 1
        });
        zones[at].trips = [0, 1].map(|side| zones[at].trips[side] + origin.trips[side]);
        zones[at].minutes += origin.minutes;
    }
    let rows = || zones.iter();
    rows().next()?;
    let mut layer = Layer::dots("Who gains and loses", rows().map(|origin| origin.position.as_slice()));
    layer.note =
        "By the zone where trips start, or for return trips end. Larger dots send more trips.".into();
    layer.texts("Name", rows().map(|_| "Zone"));
    layer.ids("Id", rows().map(|origin| origin.zone));
    let saving = |origin: &Origin| origin.minutes / origin.mean_trips();
    let field = layer.numbers(Heading::change("Minutes saved per trip", 2), rows().map(saving));
    layer.numbers(Heading::change("User benefit, hours", 1), rows().map(|origin| origin.minutes / 60.0));
    layer.width = layer.numbers(Heading::number("Trips per hour", 0), rows().map(Origin::mean_trips));
    // The classes suit all but the few zones that are hit hardest.
    let mut sizes: Vec<f64> = rows().map(|origin| saving(origin).abs().max(0.0)).collect();
    sizes.sort_by(f64::total_cmp);
    let most = sizes[sizes.len() * 19 / 20];
    let steps =
        [(0.05, 0.2), (0.1, 0.5), (0.2, 1.0), (0.5, 2.0)].into_iter().find(|step| most < 2.5 * step.1);
    let (small, large) = steps.unwrap_or((1.0, 5.0));
    let labels = [
        format!("over {large} lost"),
        format!("{small} to {large} lost"),
        format!("under {small} either way"),
        format!("{small} to {large} saved"),
        format!("over {large} saved"),
    ];
    let classes: Vec<_> = labels
        .iter()
        .map(String::as_str)
        .zip(["#b8401a", "#f0a878", "#cfd4d9", "#86b9dc", "#1f6398"])
        .collect();
    layer.colour = Colouring::labelled(field, &[-large, -small, small, large], &classes);
    Some(layer)
}

fn scenarios(summaries: [&Summary; 2]) -> Option<Section> {
    let mut blocks = Vec::new();
    for (summary, when) in summaries.iter().zip(["In the first result: ", ""]) {
        let changes = summary.scenario.iter().flat_map(Scenario::shown);
        blocks.extend(changes.map(|change| Block::Text { text: format!("{when}{change}") }));
    }
    (!blocks.is_empty()).then(|| Section::new("The scenario", "", blocks).wide())
}

/// User benefit by purpose, and revenue by kind.
fn gains(comparison: &Comparison) -> Option<Section> {
    let net =
        comparison.net_benefit_hours.filter(|_| comparison.purposes.len() + comparison.revenue.len() > 1)?;
    let several = comparison.purposes.len() > 1;
    let travellers = comparison.purposes.iter().map(|purpose| {
        let label = if several { format!("Travellers: {}", purpose.name) } else { "Travellers".into() };
        json!([label, purpose.user_benefit_hours, null])
    });
    let revenue = comparison.revenue.iter().map(|kind| {
        let money = (kind.money != [0.0; 2]).then_some(kind.money[1] - kind.money[0]);
        json!([format!("Revenue: {}", kind.kind), kind.hours[1] - kind.hours[0], money])
    });
    let mut columns = vec![Heading::text(""), Heading::change("Hours", 1), Heading::change("Money", 0)];
    if comparison.revenue.iter().all(|kind| kind.money == [0.0; 2]) {
        columns.pop();
    }
    let rows = travellers.chain(revenue).chain([json!(["Together", net, null])]);
    let rows = rows.map(|row| json!(row.as_array().map(|cells| &cells[..columns.len()])).into()).collect();
    let note = "Money counts as the time that its payers would give for it.";
    Some(Section::new("Who gains and who pays", note, vec![Block::Table { columns, rows }]))
}

fn modes(comparison: &Comparison) -> Option<Section> {
    let modes = || comparison.modes.iter();
    let shares =
        Block::Shares { rows: modes().map(|m| json!([m.name, m.percent[1], m.percent[0]])).collect() };
    let mut columns =
        vec![Heading::text("Mode"), Heading::number("Trips after", 0), Heading::change("Change", 0)];
    columns.extend([Heading::number("Minutes before", 1), Heading::number("Minutes after", 1)]);
    let rows = modes().map(|m| {
        json!([m.name, m.trips[1], m.trips[1] - m.trips[0], m.mean_minutes[0], m.mean_minutes[1]]).into()
    });
    let table = Block::Table { columns, rows: rows.collect() };
    let note = "Trips between zones, and their mean time. The pale bar is the share before.";
    (comparison.modes.len() > 1).then(|| Section::new("How people travel", note, vec![shares, table]))
}

fn before_and_after(label: &str) -> Vec<Heading> {
    vec![
        Heading::text(label),
        Heading::number("Before", 0),
        Heading::number("After", 0),
        Heading::change("Change", 0),
    ]
}

fn totals(comparison: &Comparison) -> Section {
    let mut columns = before_and_after("");
    columns.push(Heading::change("", 1).percent());
    let rows = comparison.all_totals().map(|t| {
        json!([capitalised(t.name), t.before, t.after, t.change, 100.0 * t.change / t.before]).into()
    });
    let text = "User benefit is the fall in what travellers expect a trip to cost them, in time, waiting, crowding and \
                tolls, when they are free to choose anew. It leaves out the cost of the change itself, revenue, noise and air.";
    let mut blocks = vec![Block::Table { columns, rows: rows.collect() }, Block::Text { text: text.into() }];
    if comparison.co2_kg.is_some() {
        let points: Vec<String> =
            comparison.co2_curve.iter().map(|(speed, grams)| format!("{grams} at {speed}")).collect();
        let text = format!(
            "CO₂ is that of road vehicles, in grams a km at each link's speed: {} km/h.",
            points.join(", ")
        );
        blocks.push(Block::Text { text });
    }
    Section::new("All travel", "Time and distance of one hour's trips.", blocks)
}

/// The streets or lines whose traffic moves most in the direction of `sign`. Where links have lengths, that is
/// by distance travelled, so that a long parallel road comes before a short slip road.
fn movers(title: &str, changes: &Changes, atlas: &Atlas, rides: bool, sign: f64) -> Option<Section> {
    let links = || changes.links.iter().filter(|link| link.is_ride() == rides);
    let size = |link: &Link| sign * changes.of(link).change();
    let by_km = links().all(|link| link.length.is_some());
    // By name: the link that changes most, and the change in km along all.
    let mut streets = FxHashMap::<String, (&Link, f64)>::default();
    for link in links() {
        let name = if rides { link.label().to_owned() } else { link.street() };
        let (peak, km) = streets.entry(name).or_insert((link, 0.0));
        *km += changes.of(link).change() * link.length.unwrap_or(0.0);
        if size(link) > size(peak) {
            *peak = link;
        }
    }
    let rank = |&(peak, km): &(&Link, f64)| if by_km { sign * km } else { size(peak) };
    let mut streets: Vec<_> =
        streets.iter().filter(|(_, found)| size(found.0) >= LEAST && rank(found) > 0.0).collect();
    streets.sort_by(|a, b| rank(b.1).total_cmp(&rank(a.1)).then(a.0.cmp(b.0)));
    let row = |&(name, &(peak, km)): &(&String, &(&Link, f64))| {
        let sides = changes.of(peak);
        let name =
            if sides.state().is_empty() { name.clone() } else { format!("{name} ({})", sides.state()) };
        let mut cells =
            vec![json!(name), json!(sides.volume[0]), json!(sides.volume[1]), json!(sides.change())];
        cells.extend(by_km.then(|| json!(km)));
        Row { cells: cells.into(), place: atlas.place(peak.source) }
    };
    let rows: Vec<Row> = streets.iter().take(TOP).map(row).collect();
    let in_vehicles = links().all(|link| link.vehicles.is_some());
    let (unit, km) = if in_vehicles { ("Vehicles", "Vehicle km") } else { ("People", "Person km") };
    let mut columns = before_and_after(if rides { "Line" } else { "Street" });
    columns.extend(by_km.then(|| Heading::change(km, 0)));
    let whole = if by_km { "; and the change in km along its whole length" } else { "" };
    let note = format!("{unit} per hour in one direction, where the change is largest{whole}.");
    (!rows.is_empty()).then(|| Section::new(title, note, vec![Block::Table { columns, rows }]))
}
