//! Writes a model folder, or gives its parts in memory.

use super::manifest::{FORMAT, Part};
use super::sink::{Memory, Sink, Target};
use super::{demand, edges, zones};
use crate::{
    ChoiceLevel, ChoiceOption, Constraint, Demand, DestinationLevel, Error, GraphLevel, Level, Matrix, Model,
    Result, Routes, VehicleClass,
};
use rayon::prelude::*;
use std::fmt::Display;
use std::path::Path;
use tierflow_files::internal::{MANIFEST, write_error};

/// The text of `model.toml`, and the tables that it names.
struct Writer<'a> {
    format: i64,
    manifest: String,
    tables: Vec<(String, Content<'a>)>,
}

enum Content<'a> {
    Rows(Rows<'a>),
    Demand(&'a Demand),
}

enum Rows<'a> {
    Edges(&'a GraphLevel),
    Nodes(&'a GraphLevel),
    Zones(&'a DestinationLevel),
    OptionZones(&'a ChoiceOption),
}

/// A TOML string. Text that reading would compose is spelt with escapes.
fn string(text: &str) -> String {
    let plain = unicode_normalization::is_nfc(text);
    let escape = |c: char| match c {
        '"' | '\\' => format!("\\{c}"),
        _ if c.is_control() || !(plain || c.is_ascii()) => format!("\\U{:08X}", u32::from(c)),
        _ => c.to_string(),
    };
    format!("\"{}\"", text.chars().map(escape).collect::<String>())
}

/// The oldest format that holds a model, so that older releases open all that they can.
fn format(model: &Model) -> i64 {
    let is_class = |name: &str| model.find_level(name).is_none();
    let is_newer = |(at, level): (usize, &Level)| match level {
        Level::Graph(level) => level.toll().is_some() || level.has_zones(),
        Level::Destination(level) => {
            at > 0 || level.returning() != 0.0 || level.distance_power() != 0.0 || is_class(level.level())
        }
        Level::Choice(level) => {
            let is_newer =
                |o: &ChoiceOption| !o.zones().is_empty() || o.toll_minutes() != 0.0 || is_class(o.level());
            level.value_of_time() != 1.0 || level.options().iter().any(is_newer)
        }
    };
    if model.matrices().is_empty() && !model.levels().iter().enumerate().any(is_newer) { 1 } else { FORMAT }
}

pub(super) fn write(model: &Model, folder: &Path) -> Result<()> {
    std::fs::create_dir_all(folder).map_err(|error| write_error(folder, &error))?;
    let writer = lay_out(model);
    let table = |(name, content): &(String, Content)| match content {
        Content::Rows(rows) => rows.write(folder.join(name).as_path())?.finish(),
        Content::Demand(trips) => demand::write(trips, &folder.join(name)),
    };
    writer.tables.par_iter().with_max_len(1).map(table).find_first(Result::is_err).transpose()?;
    let path = folder.join(MANIFEST);
    std::fs::write(&path, writer.manifest).map_err(|error| write_error(&path, &error))
}

pub(super) fn manifest(model: &Model) -> String {
    lay_out(model).manifest
}

pub(super) fn table(model: &Model, file: &str) -> Result<Part> {
    match lay_out(model).tables.into_iter().find(|table| table.0 == file) {
        Some((_, Content::Rows(rows))) => Ok(Part::Frame(rows.write(Memory)?.into_frame(file))),
        Some((_, Content::Demand(demand))) => Ok(Part::Demand(demand.clone())),
        None => Err(Error::new(format!("the model has no table `{file}`"))),
    }
}

fn lay_out(model: &Model) -> Writer<'_> {
    let format = format(model);
    let mut writer = Writer { format, manifest: format!("format = {format}\n"), tables: Vec::new() };
    let has_other_demand = !model.classes().is_empty()
        || !model.matrices().is_empty()
        || matches!(model.levels()[0], Level::Destination(_));
    if !has_other_demand || !model.demand().zones().is_empty() {
        writer.table("demand", "demand", Content::Demand(model.demand()));
    }
    for level in model.levels() {
        writer.manifest += "\n[[levels]]\n";
        writer.key("name", string(level.name()));
        writer.number("gamma", level.gamma());
        match level {
            Level::Graph(level) => writer.graph(level),
            Level::Destination(level) => writer.destinations(level),
            Level::Choice(level) => writer.choice(level),
        }
    }
    model.classes().iter().for_each(|class| writer.class(class));
    model.matrices().iter().for_each(|matrix| writer.matrix(matrix));
    writer
}

impl Rows<'_> {
    fn write<T: Target>(&self, target: T) -> Result<T::Sink> {
        match self {
            Self::Edges(level) => edges::write(level, target),
            Self::Nodes(level) => nodes(level, target),
            Self::Zones(level) => zones::write_purpose(level, target),
            Self::OptionZones(option) => zones::write_option(option, target),
        }
    }
}

impl<'a> Writer<'a> {
    fn key(&mut self, key: &str, value: impl Display) {
        self.manifest += &format!("{key} = {value}\n");
    }

    fn number(&mut self, key: &str, value: impl Into<Option<f64>>) {
        if let Some(value) = value.into() {
            self.key(key, format!("{value:?}"));
        }
    }

    fn table(&mut self, key: &str, stem: &str, content: Content<'a>) {
        let name = self.file(stem, content);
        self.key(key, name);
    }

    /// Gives a table a file name like `stem` that is safe, and new even where case is ignored. Returns it as TOML.
    fn file(&mut self, stem: &str, content: Content<'a>) -> String {
        let safe = |c: char| if c.is_ascii_alphanumeric() || c == '-' { c.to_ascii_lowercase() } else { '_' };
        let stem: String = stem.chars().take(60).map(safe).collect();
        let (mut name, mut count) = (format!("{stem}.csv"), 1);
        while self.tables.iter().any(|(taken, _)| *taken == name) {
            count += 1;
            name = format!("{stem}_{count}.csv");
        }
        let quoted = string(&name);
        self.tables.push((name, content));
        quoted
    }

    fn choice(&mut self, level: &'a ChoiceLevel) {
        self.number("value_of_time", Some(level.value_of_time()).filter(|&money| money != 1.0));
        let mut options = String::new();
        for option in level.options() {
            let (name, target) = (string(option.name()), string(option.level()));
            options += &format!("  {{ name = {name}, level = {target}, fixed = {:?}", option.fixed());
            if option.toll_minutes() != 0.0 {
                options += &format!(", toll_minutes = {:?}", option.toll_minutes());
            }
            if !option.zones().is_empty() {
                let stem = format!("{}_{}_zones", level.name(), option.name());
                options +=
                    &format!(", zones = {}", self.file(&stem, Content::Rows(Rows::OptionZones(option))));
            }
            options += " },\n";
        }
        self.key("options", format!("[\n{options}]"));
    }

    fn matrix(&mut self, matrix: &'a Matrix) {
        self.manifest += "\n[[matrices]]\n";
        self.key("name", string(matrix.name()));
        self.key("level", string(matrix.level()));
        self.table("demand", &format!("{}_demand", matrix.name()), Content::Demand(matrix.demand()));
    }

    fn graph(&mut self, level: &'a GraphLevel) {
        match level.routes() {
            Routes::All => self.key("routes", "\"all\""),
            Routes::Walks(most) => {
                self.key("routes", "\"walks\"");
                self.key("max_edges", most);
            }
        }
        self.number("occupancy", Some(level.occupancy()).filter(|&occupancy| occupancy != 1.0));
        if let Some(column) = level.toll() {
            self.key("toll", string(column));
            self.number("value_of_time", level.value_of_time());
        }
        self.table("edges", level.name(), Content::Rows(Rows::Edges(level)));
        self.table("nodes", &format!("{}_nodes", level.name()), Content::Rows(Rows::Nodes(level)));
    }

    fn destinations(&mut self, level: &'a DestinationLevel) {
        let is_first = !self.tables.iter().any(|table| matches!(table.1, Content::Rows(Rows::Zones(_))));
        let stem = if is_first { "zones".to_owned() } else { format!("{}_zones", level.name()) };
        self.table("zones", &stem, Content::Rows(Rows::Zones(level)));
        self.key("level", string(level.level()));
        let constraint = match level.constraint() {
            Constraint::Singly => "singly",
            Constraint::Doubly => "doubly",
        };
        self.key("constraint", string(constraint));
        self.number("stay_home", level.stay_home());
        self.key("intrazonal", level.intrazonal());
        self.number("returning", Some(level.returning()).filter(|&share| share != 0.0));
        self.number("distance_power", Some(level.distance_power()).filter(|&power| power != 0.0));
    }

    fn class(&mut self, class: &'a VehicleClass) {
        self.manifest += "\n[[classes]]\n";
        let texts = [Some(class.name()), Some(class.level()), class.toll(), class.banned()];
        for (key, text) in ["name", "level", "toll", "banned"].into_iter().zip(texts) {
            text.into_iter().for_each(|text| self.key(key, string(text)));
        }
        self.number("pce", class.pce());
        self.number("value_of_time", class.value_of_time());
        self.number("gamma", class.gamma());
        if self.format == 1 || !class.demand().zones().is_empty() {
            self.table("demand", &format!("{}_demand", class.name()), Content::Demand(class.demand()));
        }
    }
}

fn nodes<T: Target>(level: &GraphLevel, target: T) -> Result<T::Sink> {
    let mut positions = level.nodes().iter().filter_map(|node| node.position());
    let projected = positions.any(|(lon, lat)| lon.abs() > 180.0 || lat.abs() > 90.0);
    let (x, y) = if projected { ("x", "y") } else { ("lon", "lat") };
    let header = ["id", x, y, "through", "zone"];
    let mut out = target.open(&header[..4 + usize::from(level.has_zones())])?;
    for node in level.nodes() {
        let (lon, lat) = node.position().unzip();
        out.text(node.id()).number(lon).number(lat).number(f64::from(node.is_through()));
        if level.has_zones() {
            out.text(node.zone().unwrap_or_default());
        }
        out.end_row()?;
    }
    Ok(out)
}
