//! Reads a model folder, from its files or from its parts in memory.

use super::manifest::{ClassEntry, LevelEntry, Manifest, Part, RoutesKey};
use super::{demand, edges, zones};
use crate::table::{self, Column, Table, quoted};
use crate::{
    ChoiceLevel, ChoiceOption, Demand, Error, GraphLevel, Level, MAX_LEVELS, MAX_WALK_EDGES, Matrix, Model,
    Node, Result, Routes, VehicleClass,
};
use rustc_hash::FxHashMap;
use std::path::{Path, PathBuf};
use tierflow_files::Source;
use tierflow_files::internal::{self, MANIFEST};
use unicode_normalization::UnicodeNormalization;

const NODE_COLUMNS: [Column; 5] = [
    Column::required("id"),
    Column::optional("lon").or(&["longitude", "lng", "long", "x"]),
    Column::optional("lat").or(&["latitude", "y"]),
    Column::optional("through"),
    Column::optional("zone"),
];
/// The tables of a level, where it has them.
#[derive(Default)]
struct Tables {
    edges: Option<Table>,
    nodes: Option<Table>,
    zones: Option<Table>,
    /// Per option.
    options: Vec<Option<Table>>,
}

struct Reader<'a> {
    folder: &'a Path,
    manifest: &'a Manifest,
    /// What is read in place of the files of these names. Each is read once.
    parts: FxHashMap<String, Part>,
    /// Some node is named like `1.5`, so `1.0` is a name too, in every table.
    dotted_nodes: bool,
    warnings: Vec<String>,
}

fn manifest_path(given: &Path) -> Result<PathBuf> {
    let is_toml = given.extension().is_some_and(|extension| extension.eq_ignore_ascii_case("toml"));
    let path = if is_toml && given.is_file() { given.to_owned() } else { given.join(MANIFEST) };
    if path.exists() {
        return Ok(path);
    }
    let inner = given.join("model");
    let advice = match inner.join(MANIFEST).exists() {
        true => format!("did you mean {}?", inner.display()),
        false => "give the folder that holds model.toml; `tierflow import` makes one".to_owned(),
    };
    let cause =
        if given.exists() { "this is not a model: it has no model.toml" } else { "there is no such folder" };
    Err(Error::new(cause).file(given).advice(advice))
}

pub(super) fn read(given: &Path) -> Result<(Model, Vec<String>)> {
    let path = manifest_path(given)?;
    let (text, encoding) = table::decode(table::read_bytes(&path)?).map_err(|error| error.file(&path))?;
    let warnings = encoding.warning(&path).into_iter().collect();
    build(path, &text, FxHashMap::default(), warnings)
}

/// The model whose `model.toml` is at `path`, and has this text.
pub(super) fn build(
    path: PathBuf,
    text: &str,
    parts: FxHashMap<String, Part>,
    warnings: Vec<String>,
) -> Result<(Model, Vec<String>)> {
    let text = internal::tidy(text);
    let manifest = Manifest::parse(&path, &text)?;
    let entries = manifest.levels.len() + manifest.classes.len() + manifest.matrices.len();
    if entries > MAX_LEVELS {
        let cause = format!("the model has {entries} levels and classes, above the limit of {MAX_LEVELS}");
        return Err(Error::new(cause).file(&path));
    }
    let spans = manifest
        .levels
        .iter()
        .map(|entry| entry.span())
        .chain(manifest.classes.iter().map(|entry| entry.span()))
        .chain(manifest.matrices.iter().map(|entry| entry.span()));
    let lines: Vec<u64> = spans.map(|span| internal::line_at(&text, span.start)).collect();
    let locate =
        |error: Error, line: u64| if error.path().is_some() { error } else { error.file(&path).line(line) };

    let folder = path.parent().unwrap_or(&path);
    let mut reader = Reader { folder, manifest: &manifest, parts, dotted_nodes: false, warnings };
    let mut tables = Vec::new();
    for (entry, &line) in manifest.levels.iter().zip(&lines) {
        tables.push(reader.tables(entry.get_ref()).map_err(|error| locate(error, line))?);
    }
    let mut builder = Model::builder();
    for ((entry, tables), &line) in manifest.levels.iter().zip(tables).zip(&lines) {
        builder = builder.level(reader.level(entry.get_ref(), tables).map_err(|error| locate(error, line))?);
    }
    for entry in &manifest.classes {
        builder = builder.class(reader.class(entry.get_ref())?);
    }
    for entry in manifest.matrices.iter().map(|entry| entry.get_ref()) {
        builder = builder.matrix(Matrix::new(&entry.name, &entry.level, reader.demand(&entry.demand)?));
    }
    let has_other_demand = entries > manifest.levels.len()
        || manifest.levels.iter().any(|entry| entry.get_ref().zones.is_some());
    match &manifest.demand {
        Some(file) => builder = builder.demand(reader.demand(file)?),
        None if has_other_demand => {}
        None => {
            let advice = "write `demand = \"demand.csv\"` above the first level";
            return Err(Error::new("the key `demand` is missing").file(&path).advice(advice));
        }
    }
    let warnings = reader.warnings;
    builder.model.lines = lines;
    builder.model.file = Some(path);
    // Tables in a code page that was guessed wrongly disagree about ids with accents.
    let guess = warnings.iter().find(|warning| warning.contains(internal::GUESSED));
    let explain = |error: Error| match guess {
        Some(guess) if !error.cause().is_ascii() => error.advice(guess),
        _ => error,
    };
    Ok((builder.build().map_err(explain)?, warnings))
}

impl Reader<'_> {
    fn source(&self, file: &str, part: Option<Part>) -> Result<Source> {
        match part {
            None => Ok(self.folder.join(file).into()),
            Some(Part::Frame(frame)) => Ok(frame.into()),
            Some(Part::Demand(_)) => Err(Error::new("a matrix can only be demand").file(file)),
        }
    }

    fn table(&mut self, file: Option<&String>, columns: &[Column], nodes: &[&str]) -> Result<Option<Table>> {
        let Some(file) = file else { return Ok(None) };
        let part = self.parts.remove(file);
        let table = Table::load(self.source(file, part)?, columns)?;
        self.warnings.extend_from_slice(table.warnings());
        self.dotted_nodes |= nodes.iter().any(|name| table.has_dotted_ids(name));
        Ok(Some(table))
    }

    fn tables(&mut self, entry: &LevelEntry) -> Result<Tables> {
        entry.check_kind()?;
        routes(entry)?;
        // In format 1, a column named `zone` is the user's own.
        let node_columns = &NODE_COLUMNS[..NODE_COLUMNS.len() - usize::from(self.manifest.format == Some(1))];
        Ok(Tables {
            edges: self.table(entry.edges.as_ref(), &edges::COLUMNS, &["from", "to"])?,
            nodes: self.table(entry.nodes.as_ref(), node_columns, &["id", "zone"])?,
            zones: self.table(entry.zones.as_ref(), &zones::PURPOSE_COLUMNS, &[])?,
            options: (entry.options.iter().flatten())
                .map(|option| self.table(option.zones.as_ref(), &zones::OPTION_COLUMNS, &[]))
                .collect::<Result<_>>()?,
        })
    }

    fn level(&mut self, entry: &LevelEntry, mut tables: Tables) -> Result<Level> {
        if self.dotted_nodes {
            [&mut tables.nodes, &mut tables.zones]
                .into_iter()
                .chain(&mut tables.options)
                .flatten()
                .for_each(|table| ["id", "zone"].into_iter().for_each(|name| table.keep_ids(name)));
        }
        if let Some(table) = tables.edges {
            return self.graph(entry, table, tables.nodes).map(Level::from);
        } else if let Some(table) = tables.zones {
            return zones::read_purpose(entry, &table).map(Level::from);
        }
        let mut level =
            ChoiceLevel::new(&entry.name, entry.gamma).with_value_of_time(entry.value_of_time.unwrap_or(1.0));
        for (option, table) in entry.options.iter().flatten().zip(&tables.options) {
            let zones = table.as_ref().map(zones::read_option).transpose()?.unwrap_or_default();
            let own = ChoiceOption::new(&option.name, &option.level).with_fixed(option.fixed);
            level = level.with_option(own.with_toll_minutes(option.toll_minutes).with_zones(zones));
        }
        Ok(level.into())
    }

    fn graph(&mut self, entry: &LevelEntry, mut table: Table, nodes: Option<Table>) -> Result<GraphLevel> {
        let mut level = GraphLevel::new(&entry.name, entry.gamma)
            .with_routes(routes(entry)?)
            .with_occupancy(entry.occupancy.unwrap_or(1.0));
        if let Some((column, value_of_time)) = entry.toll.as_ref().zip(entry.value_of_time) {
            level = level.with_toll(column, value_of_time);
        }
        if let Some(nodes) = nodes {
            self.nodes(&nodes, &mut level)?;
        }
        let declared = level.nodes().len();
        if self.dotted_nodes {
            ["from", "to", "origin", "destination"].into_iter().for_each(|name| table.keep_ids(name));
        }
        if table.has_dotted_ids("id") {
            table.keep_ids("id");
        }
        let classes = self
            .manifest
            .classes
            .iter()
            .map(|class| class.get_ref())
            .filter(|class| class.level == entry.name);
        let tolls = classes.clone().filter_map(|class| class.toll.as_deref());
        let tolls: Vec<&str> = tolls.chain(entry.toll.as_deref()).collect();
        let bans: Vec<&str> = classes.filter_map(|class| class.banned.as_deref()).collect();
        edges::read(&table, &mut level, (&tolls, &bans), &mut self.warnings)?;
        if let Some(column) =
            level.toll().filter(|toll| level.edges().iter().all(|e| e.attribute(toll).is_none()))
        {
            self.warnings
                .push(format!("{}: no edge has a toll in the column `{column}`", table.path().display()));
        }
        if level.nodes().len() > declared {
            let doubt = lookalikes(&level, declared).or_else(|| strays(&level, declared));
            self.warnings.extend(doubt.map(|doubt| format!("{}: {doubt}", table.path().display())));
        }
        self.warnings.extend(table.merged_ids(&["from", "to"]));
        Ok(level)
    }

    fn nodes(&mut self, table: &Table, level: &mut GraphLevel) -> Result<()> {
        let [id, lon, lat, through, zone] = NODE_COLUMNS.map(|column| table.column(column.name()));
        let mut says_degrees = lon.is_some_and(|place| !table.header()[place].eq_ignore_ascii_case("x"));
        for row in table.rows() {
            let mut node = Node::new(row.id(id)?).with_through(row.flag(through)?.unwrap_or(true));
            if !row.text(zone).is_empty() {
                node = node.with_zone(row.id(zone)?);
            }
            if level.find_node(node.id()).is_some() {
                let cause = format!("node {} is listed twice", quoted(node.id()));
                return Err(row.error(cause).advice("keep one row per node"));
            }
            match (row.number_or_empty(lon)?, row.number_or_empty(lat)?) {
                (Some(lon), Some(lat)) => {
                    if says_degrees && (lon.abs() > 180.0 || lat.abs() > 90.0) {
                        says_degrees = false;
                        let kind =
                            if lon.abs() <= 90.0 && lat.abs() <= 180.0 { "swapped" } else { "projected" };
                        let cause = format!(
                            "({lon}, {lat}) is no longitude and latitude: the coordinates look {kind}; give degrees, \
                             or name the columns `x` and `y`"
                        );
                        self.warnings.push(row.error(cause).to_string());
                    }
                    node = node.with_position(lon, lat);
                }
                (None, None) => {}
                _ => {
                    return Err(row
                        .error("the node has only one of `lon` and `lat`")
                        .advice("give both, or neither"));
                }
            }
            level.add_node(node);
        }
        Ok(())
    }

    fn demand(&mut self, file: &str) -> Result<Demand> {
        let source = match self.parts.remove(file) {
            Some(Part::Demand(demand)) => return Ok(demand),
            part => self.source(file, part)?,
        };
        demand::read(source, self.dotted_nodes, &mut self.warnings)
    }

    fn class(&mut self, entry: &ClassEntry) -> Result<VehicleClass> {
        let demand = entry.demand.as_ref().map(|file| self.demand(file)).transpose()?;
        let mut class = VehicleClass::new(&entry.name, &entry.level, demand.unwrap_or_default())
            .with_pce(entry.pce.unwrap_or(1.0))
            .with_value_of_time(entry.value_of_time.unwrap_or(1.0));
        class = entry.toll.iter().fold(class, VehicleClass::with_toll);
        class = entry.banned.iter().fold(class, VehicleClass::with_banned);
        Ok(entry.gamma.into_iter().fold(class, VehicleClass::with_gamma))
    }
}

fn routes(entry: &LevelEntry) -> Result<Routes> {
    let name = &entry.name;
    match (entry.routes == Some(RoutesKey::Walks), entry.max_edges) {
        (false, None) => Ok(Routes::All),
        (true, Some(most)) if (1..=i64::from(MAX_WALK_EDGES)).contains(&most) => {
            Ok(Routes::Walks(most as u32))
        }
        (true, Some(most)) => Err(Error::new(format!("`max_edges` of `{name}` is {most}"))
            .advice(format!("give 1 up to the limit of {MAX_WALK_EDGES}, or use routes = \"all\""))),
        (true, None) => Err(Error::new(format!("level `{name}` has routes = \"walks\", but no `max_edges`"))
            .advice("give the most edges that a route may have")),
        (false, Some(_)) => {
            Err(Error::new(format!("level `{name}` has `max_edges`, but its routes are \"all\""))
                .advice("add routes = \"walks\", or remove `max_edges`"))
        }
    }
}

/// Edges name their nodes freely, so a slip such as `Home` for `home` makes a new node without any error.
fn lookalikes(level: &GraphLevel, declared: usize) -> Option<String> {
    let mut seen = FxHashMap::default();
    level.nodes().iter().enumerate().find_map(|(at, node)| {
        let id = node.id();
        let loose = id.trim_end_matches('.').trim();
        let loose = if id.is_ascii() {
            loose.to_lowercase()
        } else {
            loose.nfkc().collect::<String>().to_lowercase()
        };
        let other = seen.insert(loose, id).filter(|_| at >= declared)?;
        Some(format!(
            "{} and {} are different nodes; spell them alike, or list both in a node table",
            quoted(other),
            quoted(id)
        ))
    })
}

/// A node that routes may not pass loses that rule if the two tables spell it differently.
fn strays(level: &GraphLevel, declared: usize) -> Option<String> {
    let mut is_used = vec![false; level.nodes().len()];
    for (from, to) in (0..level.edges().len()).map(|edge| level.ends(edge)) {
        (is_used[from], is_used[to]) = (true, true);
    }
    let (stray, _) =
        level.nodes().iter().zip(is_used).find(|(node, is_used)| !is_used && !node.is_through())?;
    let mut unlisted = level.nodes()[declared..].iter().map(Node::id);
    let unlisted = table::suggest(stray.id(), unlisted.clone()).or(unlisted.next())?;
    Some(format!(
        "no edge has the listed node {}, and the node table lacks {}, which routes may therefore pass through; \
         if they are one node, spell them alike",
        quoted(stray.id()),
        quoted(unlisted)
    ))
}
