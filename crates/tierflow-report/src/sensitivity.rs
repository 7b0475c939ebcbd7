//! Sensitivities as tables, as a layer of the map, and as "where a change would help most".

use crate::atlas::{Atlas, Plate};
use crate::links::Link;
use crate::page::map::{Colouring, Layer};
use crate::page::{Block, Heading, Row, Section, TOP};
use crate::table::Table;
use rustc_hash::FxHashSet;
use serde_json::json;
use tierflow_fit::design::{LineSensitivity, Sensitivity};
use tierflow_model::{Level, Model};

/// The added capacity that the page values, as a part of the link's. A unit means little where links differ in size.
const MORE: f64 = 0.01;
/// A worth below this part of the largest is within the derivative's error, or too small to matter.
const LEAST: f64 = 1e-3;
const CLASSES: [(&str, &str); 4] = [
    ("more capacity does harm", "#d03b2c"),
    ("helps a little", "#9cc8d8"),
    ("helps", "#2a85a0"),
    ("helps most", "#0b3954"),
];

/// `sensitivity`, of every edge, and `sensitivity_lines` if there are lines.
pub(crate) fn tables<'a>(model: &'a Model, found: &'a Sensitivity) -> Vec<Table<'a>> {
    let edges = |level: &'a Level| level.as_graph().map_or(&[][..], |graph| graph.edges());
    let place = move |mut at: usize| {
        let mut level = 0;
        while at >= edges(&model.levels()[level]).len() {
            at -= edges(&model.levels()[level]).len();
            level += 1;
        }
        (level, at)
    };
    let by_edge =
        Table::build("sensitivity", model.levels().iter().map(|level| edges(level).len()).sum(), place)
            .id("level", move |(level, _)| model.levels()[level].name())
            .id("id", move |(level, at)| edges(&model.levels()[level])[at].id())
            .number("per_toll", move |(level, at)| found.per_toll(level)[at])
            .number("per_capacity", move |(level, at)| found.per_capacity(level)[at])
            .number("per_limit", move |(level, at)| found.per_limit(level)[at]);
    let by_line = Table::of("sensitivity_lines", found.lines())
        .id("level", |line| &line.level)
        .id("line", |line| &line.line)
        .text("line_name", |line| &line.name)
        .number("headway", |line| line.headway)
        .number("vehicles", |line| line.vehicles)
        .number("per_departure", |line| line.per_departure)
        .number("per_vehicle", |line| line.per_vehicle);
    [by_edge.finish(), by_line.finish()].into_iter().filter(|table| table.rows() > 0).collect()
}

/// The minutes an hour that each change to a street would save.
pub(crate) struct Worths<'a> {
    model: &'a Model,
    found: &'a Sensitivity,
    streets: Vec<&'a Link<'a>>,
    /// The largest for capacity, of either sign.
    most: f64,
}

impl<'a> Worths<'a> {
    pub fn new(model: &'a Model, found: &'a Sensitivity, links: &'a [Link<'a>]) -> Self {
        let streets = links
            .iter()
            .filter(|link| !link.is_ride() && link.capacity.or(link.vehicles).is_some())
            .collect();
        let worths = Self { model, found, streets, most: 0.0 };
        Self {
            most: worths.streets.iter().map(|link| worths.capacity(link).abs()).fold(0.0, f64::max),
            ..worths
        }
    }

    fn level(&self, link: &Link) -> usize {
        self.model.find_level(link.level).expect("links belong to levels")
    }

    fn capacity(&self, link: &Link) -> f64 {
        let edge = self.model.graph(link.level).map(|graph| &graph.edges()[link.source.1]);
        let size = edge.and_then(|edge| edge.capacity().or(edge.limit())).unwrap_or(0.0);
        -MORE * size * self.found.per_capacity(self.level(link))[link.source.1]
    }

    fn toll(&self, link: &Link) -> f64 {
        -self.found.per_toll(self.level(link))[link.source.1]
    }

    fn digits(&self) -> u8 {
        (3.0 - self.most.log10()).clamp(0.0, 6.0) as u8
    }

    /// The streets where capacity matters.
    pub fn layer(&self, atlas: &Atlas) -> Option<Layer> {
        let whole = atlas.plates.iter().find(|plate| !plate.rides)?;
        let matters = |links: &&Vec<&Link>| self.capacity(links[0]).abs() > LEAST * self.most;
        let plate = Plate { features: whole.features.iter().filter(matters).cloned().collect(), ..*whole };
        plate.features.first()?;
        let mut layer = plate.layer();
        layer.name = "Where a change would help".into();
        layer.note =
            "The minutes an hour that all travellers together would save, after choosing again.".into();
        layer.bold = true;
        let saved = Heading::change("Saved by 1% more capacity", self.digits() + 2);
        layer.width = layer.numbers(saved, plate.sums(|link| self.capacity(link)));
        layer.colour = Colouring::labelled(layer.width, &[0.0, 0.03 * self.most, 0.3 * self.most], &CLASSES);
        layer.numbers(Heading::change("Saved per minute of toll", 1), plate.sums(|link| self.toll(link)));
        layer.numbers(Heading::number(plate.unit(), 0), plate.sums(|link| link.volume()));
        plate.add_sources(&mut layer);
        Some(layer)
    }

    /// The streets whose `worth` is above `least`, each by its best link, from the best.
    fn best(&self, worth: impl Fn(&Link) -> f64, least: f64) -> Vec<&'a Link<'a>> {
        let mut links: Vec<_> =
            self.streets.iter().map(|&link| (worth(link), link)).filter(|pair| pair.0 > least).collect();
        links.sort_by(|a, b| b.0.total_cmp(&a.0));
        let mut seen = FxHashSet::default();
        links.into_iter().map(|pair| pair.1).filter(|link| seen.insert(link.street())).take(TOP).collect()
    }

    pub fn sections(&self, atlas: &Atlas) -> Vec<Section> {
        let table = |links: Vec<&Link>| {
            let row = |link: &&Link| Row {
                cells: json!([link.street(), link.id, self.capacity(link), self.toll(link)]),
                place: atlas.place(link.source),
            };
            let columns = vec![
                Heading::text("Street"),
                Heading::text("Link"),
                Heading::change("1% more capacity", self.digits()),
                Heading::change("A minute of toll", self.digits().min(1)),
            ];
            (!links.is_empty()).then(|| Block::Table { columns, rows: links.iter().map(row).collect() })
        };
        let dearest = self.streets.iter().map(|link| self.toll(link).abs()).fold(0.0, f64::max);
        let sections = [
            (
                "Where a change would help most",
                "The minutes an hour that all travellers together would save, after choosing again, on each street's best \
                 link. They are rates for a small change, and do not add up.",
                table(self.best(|link| self.capacity(link), LEAST * self.most)),
            ),
            (
                "Where more capacity does harm",
                "These links draw traffic onto others, where it costs more minutes than are saved here.",
                table(self.best(|link| -self.capacity(link), LEAST * self.most)),
            ),
            (
                "Where a toll would help most",
                "Minutes saved an hour, at the rate of the first seconds of toll. What is paid counts as no loss.",
                table(self.best(|link| self.toll(link), LEAST * dearest)),
            ),
            (
                "Where more service would help most",
                "Minutes saved an hour by one more departure an hour, and by one more vehicle, before the cost of running it.",
                lines(self.found.lines()),
            ),
        ];
        sections
            .into_iter()
            .filter_map(|(title, note, table)| Some(Section::new(title, note, vec![table?])))
            .collect()
    }
}

fn lines(lines: &[LineSensitivity]) -> Option<Block> {
    let mut lines: Vec<_> = lines.iter().collect();
    lines.sort_by(|a, b| a.per_vehicle.total_cmp(&b.per_vehicle));
    let row = |line: &&LineSensitivity| {
        let name = if line.name.is_empty() { &line.line } else { &line.name };
        json!([name, line.headway, -line.per_departure, -line.per_vehicle]).into()
    };
    let columns = vec![
        Heading::text("Line"),
        Heading::number("Headway", 1),
        Heading::change("A departure", 0),
        Heading::change("A vehicle", 0),
    ];
    (!lines.is_empty()).then(|| Block::Table { columns, rows: lines.iter().take(TOP).map(row).collect() })
}
