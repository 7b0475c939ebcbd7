//! GMNS, the General Modeling Network Specification.
//!
//! `nodes`, `links`, `movements`, `zones`, `uses` and `settings` each read a table. `positions`, `units`, `arcs` and
//! `capacity` settle what the numbers mean, as every tool has a dialect. `roads` and `paths` fill the builder's records.

mod arcs;
mod capacity;
mod export;
mod folder;
mod links;
mod movements;
mod nodes;
mod paths;
mod positions;
mod records;
mod roads;
mod settings;
#[cfg(test)]
mod tests;
mod units;
mod uses;
mod zones;

use std::path::PathBuf;

use tierflow_city::ImportLog;
use tierflow_city::geo::Point;
use tierflow_city::links::{Junction, LinkNetwork, Routing};
use tierflow_files::{ColumnNames, Crs, Error, Result, Source};
use tierflow_model::{Demand, Model};

use self::arcs::Reading;
use self::capacity::Per;
pub use self::export::export_gmns;
use self::folder::Folder;
use self::records::Network;
use self::settings::Declared;
use self::units::Units;
use self::zones::Zones;
use crate::city::CityImporter;
use crate::gtfs::{Date, Window};
use crate::importer::Importer;
use crate::network::{check_option, check_routing};

/// The tables of the folder that may be read.
const TABLES: [&str; 9] =
    ["node", "link", "config", "geometry", "movement", "zone", "use_definition", "use_group", "demand"];

/// Imports the car network of a GMNS folder as one level, `road`. An edge's id is its `link_id`.
///
/// With [`zones`](Self::zones), [`externals`](Self::externals), [`config`](Self::config) or [`gtfs`](Self::gtfs), it
/// builds on that network the model that [`CityImporter`] builds on an extract.
#[derive(Clone, Debug)]
#[must_use]
pub struct Gmns {
    folder: PathBuf,
    demand: Option<Source>,
    routing: Routing,
    toll_weight: f64,
    movements: bool,
    length_unit: Option<String>,
    speed_unit: Option<String>,
    direction: Option<String>,
    capacity_per: Option<String>,
    lane_capacity: Option<f64>,
    columns: ColumnNames,
    crs: Option<Crs>,
    /// What a model of a region is built from, beside the network.
    region: Option<CityImporter>,
    has_zones: bool,
}

impl Gmns {
    /// An import of the folder that holds `node.csv` and `link.csv`, with gamma 0.
    pub fn new(folder: impl Into<PathBuf>) -> Self {
        Self {
            folder: folder.into(),
            demand: None,
            routing: Routing::default(),
            toll_weight: 0.0,
            movements: true,
            length_unit: None,
            speed_unit: None,
            direction: None,
            capacity_per: None,
            lane_capacity: None,
            columns: ColumnNames::default(),
            crs: None,
            region: None,
            has_zones: false,
        }
    }

    /// Takes the demand from this table or OMX file, and not from the folder's `demand.csv`.
    pub fn demand(self, file: impl Into<PathBuf>) -> Self {
        self.demand_from(file.into())
    }

    /// As [`demand`](Self::demand), also for a table in memory.
    pub fn demand_from(self, source: impl Into<Source>) -> Self {
        Self { demand: Some(source.into()), ..self }
    }

    /// Sets the logit scale, in minutes.
    pub fn gamma(self, gamma: f64) -> Self {
        Self { routing: Routing { gamma: Some(gamma), ..self.routing }, ..self }
    }

    /// As [`Tntp::branch_penalty`](crate::Tntp::branch_penalty).
    pub fn branch_penalty(self, branch_penalty: bool) -> Self {
        Self { routing: Routing { branch_penalty, ..self.routing }, ..self }
    }

    /// As [`Tntp::turns`](crate::Tntp::turns).
    pub fn turns(self, turns: bool) -> Self {
        Self { routing: Routing { turns, ..self.routing }, ..self }
    }

    /// Sets the minutes per unit of `toll`; by default 0.
    pub fn toll_weight(self, toll_weight: f64) -> Self {
        Self { toll_weight, ..self }
    }

    /// With `false`, `movement.csv` is not read, and every turn is open.
    pub fn movements(self, movements: bool) -> Self {
        Self { movements, ..self }
    }

    /// Names the unit of `length`: `m`, `km`, `ft` or `mi`.
    pub fn length_unit(self, unit: &str) -> Self {
        Self { length_unit: Some(unit.to_owned()), ..self }
    }

    /// Names the unit of `free_speed`: `km/h`, `mph` or `m/s`.
    pub fn speed_unit(self, unit: &str) -> Self {
        Self { speed_unit: Some(unit.to_owned()), ..self }
    }

    /// Reads every link as `one-way` or `two-way`, or believes `directed` with `as-listed`. By default it is believed
    /// unless most two-way links have another row for the way back.
    pub fn direction(self, reading: &str) -> Self {
        Self { direction: Some(reading.to_owned()), ..self }
    }

    /// Says whether `capacity` is per `lane` or per `link`. By default it is per lane, unless no lane could carry it.
    pub fn capacity_per(self, measure: &str) -> Self {
        Self { capacity_per: Some(measure.to_owned()), ..self }
    }

    /// Sets the cars per lane and hour of the roads that have no capacity. By default they never congest.
    pub fn lane_capacity(self, capacity: f64) -> Self {
        Self { lane_capacity: Some(capacity), ..self }
    }

    /// Names the columns that the tables call otherwise. A name that no table takes is an error.
    pub fn columns(self, columns: &ColumnNames) -> Self {
        Self { columns: columns.clone(), ..self }
    }

    /// Names the system of the coordinates, in place of the one in `config.csv`.
    pub fn crs(self, crs: Crs) -> Self {
        Self { crs: Some(crs), ..self }
    }

    fn in_region(self, set: impl FnOnce(CityImporter) -> CityImporter) -> Self {
        Self { region: Some(set(self.region.unwrap_or_default())), ..self }
    }

    /// As [`CityImporter::zones`]. A zone that the network has needs no position. The folder's demand is then not used.
    pub fn zones(self, path: impl Into<PathBuf>) -> Self {
        self.zones_from(path.into())
    }

    /// As [`zones`](Self::zones), also for a table in memory.
    pub fn zones_from(self, table: impl Into<Source>) -> Self {
        Self { has_zones: true, ..self }.in_region(|city| city.zones_from(table))
    }

    /// As [`CityImporter::externals`].
    pub fn externals(self, table: impl Into<Source>) -> Self {
        self.in_region(|city| city.externals(table))
    }

    /// As [`CityImporter::background`].
    pub fn background(self, table: impl Into<Source>) -> Self {
        self.in_region(|city| city.background(table))
    }

    /// As [`CityImporter::config`].
    pub fn config(self, path: impl Into<PathBuf>) -> Self {
        self.in_region(|city| city.config(path))
    }

    /// As [`CityImporter::config_text`].
    pub fn config_text(self, name: impl Into<PathBuf>, toml: impl Into<String>) -> Self {
        self.in_region(|city| city.config_text(name, toml))
    }

    /// As [`CityImporter::gtfs`].
    pub fn gtfs(self, path: impl Into<PathBuf>) -> Self {
        self.in_region(|city| city.gtfs(path))
    }

    /// As [`CityImporter::date`].
    pub fn date(self, date: Date) -> Self {
        self.in_region(|city| city.date(date))
    }

    /// As [`CityImporter::window`].
    pub fn window(self, window: Window) -> Self {
        self.in_region(|city| city.window(window))
    }

    /// The tables as they are, and the car network that they describe.
    fn read(&self, folder: Folder, log: &mut ImportLog) -> Result<(Network, LinkNetwork)> {
        let routing = check_routing(self.routing)?;
        let toll_weight = check_option("toll weight", self.toll_weight)?;
        let lane_capacity = self.lane_capacity.map(|each| check_option("lane capacity", each)).transpose()?;
        let reading = Reading::parse(self.direction.as_deref())?;
        let per = self.capacity_per.as_deref().map(Per::parse).transpose()?;
        let (length, speed) = (self.length_unit.as_deref(), self.speed_unit.as_deref());
        let declared = Declared::read(folder, length, speed, self.crs.clone(), log)?;

        let nodes = nodes::read(folder, declared.crs.as_ref(), log)?;
        let (mut network, uses) = links::read(folder, nodes, declared.crs.as_ref(), log)?;
        zones::find_centroids(&mut network, log);
        let units = Units::infer(&network, &declared, log);
        let arcs = arcs::arcs(&network, reading, log);
        let capacities = capacity::of_links(&network, per, lane_capacity.filter(|&each| each > 0.0), log);
        let links = roads::links(&network, &arcs, &units, &capacities, toll_weight, log)
            .map_err(|error| error.file(&self.folder))?;
        let junction = |node: &records::Node| Junction {
            id: node.id.clone(),
            position: node.position,
            is_centroid: node.is_centroid,
        };
        let mut roads = LinkNetwork::new(network.nodes.iter().map(junction).collect(), links, routing);
        if self.movements {
            roads.listed_turns = movements::read(folder, &network, &arcs, &uses, log)?;
        }
        for name in ["segment", "link_tod", "movement_tod", "signal_controller"] {
            if folder.find(name).is_ok_and(|path| path.is_some()) {
                log.note(format!("{name}.csv is not used."));
            }
        }
        Ok((network, roads))
    }

    fn given_demand(&self) -> Option<Source> {
        self.demand.clone().map(|source| source.with_columns(&self.columns))
    }

    /// The given demand, or else the folder's.
    fn any_demand(&self, folder: Folder) -> Result<Option<Source>> {
        self.given_demand().map_or_else(
            || Ok(folder.find("demand")?.map(|path| folder.source(&path))),
            |given| Ok(Some(given)),
        )
    }

    fn road_model(&self, folder: Folder, log: &mut ImportLog) -> Result<Model> {
        let (network, mut roads) = self.read(folder, log)?;
        let zones = Zones::read(folder, &network, log);
        let demand;
        (demand, roads.zones) = match self.any_demand(folder)? {
            Some(source) => zones.demand(source, &network, log)?,
            None => {
                log.warn("The folder has no demand.csv and no --demand was given, so the demand is empty.");
                (Demand::new(), zones.loading(&network, |_| false, log))
            }
        };
        self.columns.check_used()?;
        let level = roads.plain_level(log).map_err(|error| error.file(&self.folder))?;
        Model::builder().level(level).demand(demand).build()
    }

    fn region_model(&self, city: &CityImporter, folder: Folder, log: &mut ImportLog) -> Result<Model> {
        let (network, mut roads) = self.read(folder, log)?;
        if !network.is_geographic {
            return Err(Error::new(
                "a model of a region needs longitude and latitude, and the nodes have other coordinates",
            )
            .file(&self.folder)
            .advice("name their system with --crs"));
        }
        roads.zones = Zones::read(folder, &network, log).loading(&network, |_| false, log);
        let centres =
            roads.zones.iter().filter_map(|zone| Some((zone.id.clone(), roads.centre(&zone.nodes)?)));
        let centroids: Vec<_> = centres.map(|(id, (lon, lat))| (id, Point::new(lon, lat))).collect();

        let mut demand = self.any_demand(folder)?;
        if self.has_zones && self.demand.is_none() && demand.take().is_some() {
            log.note("The folder's demand is not used, as the trips are made from the zones; --demand would use it.");
        }
        let city = demand.into_iter().fold(city.clone().columns(&self.columns), CityImporter::demand_from);
        let city = self.crs.iter().cloned().fold(city, CityImporter::crs);
        city.build_on(paths::streets(&network, log), &roads, &centroids, log)
    }
}

impl Importer for Gmns {
    fn build(&self, log: &mut ImportLog) -> Result<Model> {
        let folder = Folder { path: &self.folder, columns: &self.columns };
        match &self.region {
            Some(city) => self.region_model(city, folder, log),
            None => self.road_model(folder, log),
        }
    }

    fn inputs(&self) -> Vec<PathBuf> {
        let files = std::fs::read_dir(&self.folder).into_iter().flatten().flatten().map(|entry| entry.path());
        let is_table = |path: &PathBuf| {
            let name = path.file_name().unwrap_or_default().to_string_lossy().to_lowercase();
            name.split('.').next().is_some_and(|stem| TABLES.contains(&stem))
        };
        let given = self.demand.iter().filter_map(Source::file);
        files.filter(is_table).chain(given).chain(self.region.iter().flat_map(Importer::inputs)).collect()
    }
}
