//! What a design adds to the comparison with its base.

use crate::atlas::{Atlas, Plate};
use crate::links::Link;
use crate::page::map::{Colouring, Layer};
use crate::page::{Block, Heading, Page, Row, Section, Tile, capitalised, figure, signed};
use crate::table::Table;
use rustc_hash::FxHashMap;
use serde_json::json;
use tierflow_fit::design::{Choice, Design, Findings};

/// The choices that the page lists.
const LISTED: usize = 40;

pub(super) fn table(findings: &Findings) -> Table<'_> {
    Table::of("choices", &findings.choices)
        .id("kind", |choice| choice.kind)
        .id("level", |choice| &choice.level)
        .id("id", |choice| &choice.id)
        .text("name", |choice| &choice.name)
        .number("value", |choice| choice.value)
        .id("unit", |choice| choice.unit)
        .number("before", |choice| choice.before)
        .number("vehicles", |choice| choice.vehicles)
        .finish()
}

/// By level and id, the number of each changed edge's choice.
type Changed<'a> = FxHashMap<(&'a str, &'a str), usize>;

/// Adds a layer for each kind of choice on each plate, and returns the table of choices, whose rows lead there.
pub(super) fn choices(design: &Design, atlas: &Atlas, layers: &mut Vec<Layer>) -> Option<Section> {
    let choices = &design.findings().choices;
    let mut places = vec![None; choices.len()];
    for (kind, name) in [("toll", "Tolls"), ("capacity", "Added capacity"), ("headway", "Headways")] {
        let mut changed = Changed::default();
        for (number, choice) in choices.iter().enumerate().filter(|(_, choice)| choice.kind == kind) {
            let graphs = choice
                .places
                .iter()
                .filter_map(|&(level, at)| Some((design.model().levels()[level].as_graph()?, at)));
            changed.extend(graphs.map(|(graph, at)| ((graph.name(), graph.edges()[at].id()), number)));
        }
        let number = |link: &Link| changed.get(&(link.level, link.id)).copied();
        for whole in &atlas.plates {
            // Each line is a feature of its own, since those on one street change differently.
            let links = whole.features.iter().flatten().filter(|link| number(link).is_some());
            let plate = Plate { features: links.map(|&link| vec![link]).collect(), ..*whole };
            let numbers: Vec<usize> = plate.firsts().filter_map(number).collect();
            for (feature, &number) in numbers.iter().enumerate() {
                places[number].get_or_insert((layers.len(), feature));
            }
            let own: Vec<&Choice> = numbers.iter().map(|&number| &choices[number]).collect();
            layers.extend((!own.is_empty()).then(|| layer(name, &plate, &own)));
        }
    }
    let mut order: Vec<usize> = (0..choices.len()).collect();
    let size = |at: usize| choices[at].vehicles.unwrap_or(choices[at].value).abs();
    order.sort_by(|&a, &b| choices[b].kind.cmp(choices[a].kind).then(size(b).total_cmp(&size(a))));
    let has_lines = choices.iter().any(|choice| choice.before.is_some());
    let row = |&at: &usize| {
        let choice = &choices[at];
        let unit = format!("{}{}", choice.unit, if choice.at_bound { ", at its bound" } else { "" });
        let mut cells = vec![json!(choice.label()), json!(choice.kind), json!(choice.value), json!(unit)];
        cells.extend([json!(choice.before), json!(choice.vehicles)].into_iter().filter(|_| has_lines));
        Row { cells: cells.into(), place: places[at] }
    };
    let mut columns = vec![
        Heading::text("Where"),
        Heading::text("What"),
        Heading::number("Value", 2),
        Heading::text("Unit"),
    ];
    columns.extend(
        [Heading::number("Before", 2), Heading::change("Vehicles", 1)].into_iter().filter(|_| has_lines),
    );
    let note = match choices.len() {
        0 => return None,
        count if count > LISTED => format!("The {LISTED} largest of {count} changes; choices.csv has all."),
        _ => "scenario.toml makes these changes.".into(),
    };
    let table = Block::Table { columns, rows: order.iter().take(LISTED).map(row).collect() };
    Some(Section::new("The design", note, vec![table]).wide())
}

fn layer(name: &str, plate: &Plate, choices: &[&Choice]) -> Layer {
    let mut layer = plate.layer();
    (layer.name, layer.bold) = (name.into(), true);
    let value = layer.numbers(
        Heading::number(&capitalised(choices[0].unit), 3),
        choices.iter().map(|choice| choice.value),
    );
    (layer.width, layer.colour) = (value, Colouring::plain("#7b4ea3"));
    if choices[0].before.is_some() {
        layer.numbers(Heading::number("Before", 3), choices.iter().filter_map(|choice| choice.before));
        layer.width = layer
            .numbers(Heading::change("Vehicles", 2), choices.iter().filter_map(|choice| choice.vehicles));
        layer.colour =
            Colouring::labelled(layer.width, &[0.0], &[("less often", "#2f7fb5"), ("more often", "#dd5f28")]);
    }
    plate.add_sources(&mut layer);
    layer
}

/// Puts the objective first on the page, and says how far the design can be trusted to be the best.
pub(super) fn headed(mut page: Page, findings: &Findings) -> Page {
    let Findings { base, best, objective, solves, .. } = *findings;
    let digits = if (best - base).abs() < 100.0 { 2 } else { 0 };
    let with_cost = if findings.cost == 0.0 { "" } else { ", with the design's cost" };
    let note = format!("{}{with_cost}, from {}", objective.unit(), figure(base, digits));
    let mut tiles = vec![Tile::new(&capitalised(objective.label()), signed(best - base, digits), note)];
    let share = findings.share_of_bound().map(|share| format!("{}%", figure(100.0 * share, 1)));
    tiles.extend(share.map(|share| Tile::new("Of the possible gain", share, "that of the system optimum")));
    tiles.extend(findings.money.map(|money| Tile::new("Money", figure(money, 0), "at the plan's prices")));
    let fleet = |[before, after]: [f64; 2]| {
        Tile::new("Vehicles under way", figure(after, 1), format!("{} before", figure(before, 1)))
    };
    tiles.extend(findings.vehicles.map(fleet));
    page.tiles.splice(..0, tiles);
    page.subtitle += &match findings.status {
        "optimal" => " The design reaches the system optimum, so none is better.".into(),
        _ => format!(
            " This is the best design found in {} solves; a better one may exist.",
            figure(solves as f64, 0)
        ),
    };
    page.notices.extend(findings.stopped_by.map(|cause| format!("The search was cut short by the {cause}.")));
    page
}
