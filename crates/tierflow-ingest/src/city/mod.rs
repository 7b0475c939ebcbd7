//! The city importer: reads the files of a city, and hands their records to the builder.

mod gates;
mod places;
#[cfg(test)]
pub(crate) mod testing;
#[cfg(test)]
mod tests;
mod zones;

use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};

use tierflow_city::build::Builder;
use tierflow_city::config::Config;
use tierflow_city::gates::Gate;
use tierflow_city::links::LinkNetwork;
use tierflow_city::log::both;
use tierflow_city::networks::Supply;
use tierflow_city::streets::Streets;
use tierflow_city::timetable::Timetable;
use tierflow_city::travel::Travel;
use tierflow_city::zones::Zone;
use tierflow_city::{BoundingBox, ImportLog};
use tierflow_files::{ColumnNames, Crs, Error, Result, Source};
use tierflow_model::Model;

use self::places::Centroids;
use crate::gtfs::{self, Date, Window};
use crate::importer::Importer;
use crate::{demand, osm};

/// Makes a model of a city from an OpenStreetMap extract, GTFS feeds, or both.
///
/// ```
/// use tierflow_ingest::{CityImporter, DemoTown, Importer};
///
/// let folder = tempfile::tempdir()?;
/// DemoTown::new().write_inputs(folder.path())?;
/// let import = CityImporter::new()
///     .osm(folder.path().join("town.osm"))
///     .gtfs(folder.path().join("gtfs"))
///     .window("07:00-09:00".parse()?)
///     .import()?;
/// let levels: Vec<&str> = import.model().levels().iter().map(|level| level.name()).collect();
/// assert_eq!(levels, ["destination", "mode", "road", "transit", "walk"]);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone, Debug, Default)]
#[must_use]
pub struct CityImporter {
    osm: Option<PathBuf>,
    feeds: Vec<PathBuf>,
    date: Option<Date>,
    window: Option<Window>,
    zones: Option<Source>,
    demand: Option<Source>,
    externals: Option<Externals>,
    background: Vec<Source>,
    columns: ColumnNames,
    crs: Option<Crs>,
    /// The path of the configuration, or its name and text.
    config: Option<(PathBuf, Option<String>)>,
    bbox: Option<BoundingBox>,
}

#[derive(Clone, Debug)]
enum Externals {
    Listed(Source),
    Guessed,
    /// There is no traffic from outside, and nothing to warn of.
    Closed,
}

impl CityImporter {
    /// An importer with no input yet. It needs [`osm`](Self::osm), [`gtfs`](Self::gtfs) or both.
    pub fn new() -> Self {
        Self::default()
    }

    /// Sets the extract, in PBF or XML.
    pub fn osm(self, path: impl Into<PathBuf>) -> Self {
        Self { osm: Some(path.into()), ..self }
    }

    /// Adds a feed, as a zip file or a folder.
    pub fn gtfs(mut self, path: impl Into<PathBuf>) -> Self {
        self.feeds.push(path.into());
        self
    }

    /// Sets the day of the timetable. By default it is a typical weekday.
    pub fn date(self, date: Date) -> Self {
        Self { date: Some(date), ..self }
    }

    /// Sets the hours of the timetable.
    pub fn window(self, window: Window) -> Self {
        Self { window: Some(window), ..self }
    }

    /// Sets the zones: a table `id,lon,lat[,population,jobs]`, or a GIS layer. By default they are made from the network.
    pub fn zones(self, path: impl Into<PathBuf>) -> Self {
        self.zones_from(path.into())
    }

    /// As [`zones`](Self::zones), also from a table in memory.
    pub fn zones_from(self, table: impl Into<Source>) -> Self {
        Self { zones: Some(table.into()), ..self }
    }

    /// Sets the person trips per hour: a list, a square matrix or OMX. By default travellers choose their destinations.
    pub fn demand(self, path: impl Into<PathBuf>) -> Self {
        self.demand_from(path.into())
    }

    /// As [`demand`](Self::demand), also from a table in memory.
    pub fn demand_from(self, table: impl Into<Source>) -> Self {
        Self { demand: Some(table.into()), ..self }
    }

    /// Sets the gates, where roads leave the map: a table `id,lon,lat,inbound,outbound[,through]` of vehicles per hour
    /// and the share of them that only passes through.
    pub fn externals(self, table: impl Into<Source>) -> Self {
        Self { externals: Some(Externals::Listed(table.into())), ..self }
    }

    /// Puts a gate on each main road that leaves the map, and guesses its traffic from its class and lanes.
    pub fn auto_externals(self) -> Self {
        Self { externals: Some(Externals::Guessed), ..self }
    }

    /// For a made-up town, whose roads lead nowhere.
    pub(crate) fn closed(self) -> Self {
        Self { externals: Some(Externals::Closed), ..self }
    }

    /// Adds cars per hour between zones or gates, such as freight, to whatever other demand there is.
    pub fn background(mut self, table: impl Into<Source>) -> Self {
        self.background.push(table.into());
        self
    }

    /// Says what the tables call their columns. A name that fits no table is an error.
    pub fn columns(self, names: &ColumnNames) -> Self {
        Self { columns: names.clone(), ..self }
    }

    /// Sets the coordinate system of zones and gates that do not name their own.
    pub fn crs(self, crs: Crs) -> Self {
        Self { crs: Some(crs), ..self }
    }

    /// Sets a TOML file with any of the keys of [`default_config`](crate::default_config).
    pub fn config(self, path: impl Into<PathBuf>) -> Self {
        Self { config: Some((path.into(), None)), ..self }
    }

    /// As [`config`](Self::config), with the TOML itself. Messages call it `name`.
    pub fn config_text(self, name: impl Into<PathBuf>, toml: impl Into<String>) -> Self {
        Self { config: Some((name.into(), Some(toml.into()))), ..self }
    }

    /// Keeps only the streets, stops and zones in a box.
    pub fn bbox(self, bbox: BoundingBox) -> Self {
        Self { bbox: Some(bbox), ..self }
    }

    fn timetable(&self, with_fares: bool, log: &mut ImportLog) -> Result<Option<Timetable>> {
        if self.feeds.is_empty() {
            if self.date.is_some() || self.window.is_some() {
                log.warn("--date and --window have no effect without --gtfs");
            }
            return Ok(None);
        }
        gtfs::read(&self.feeds, self.date, self.window, self.bbox, with_fares, log).map(Some)
    }

    /// Builds the model on a ready-made network, with `streets` for walkers and cyclists. Its centroids are the zones,
    /// or give their positions to those of the tables.
    pub(crate) fn build_on(
        &self,
        streets: Streets,
        links: &LinkNetwork,
        centroids: Centroids,
        log: &mut ImportLog,
    ) -> Result<Model> {
        if matches!(self.externals, Some(Externals::Guessed)) {
            return Err(Error::new("gates can be found only on an OpenStreetMap extract")
                .advice("list them in --externals FILE"));
        }
        let config = self.read_config()?;
        let mut travel = self.places(&config, centroids, log)?;
        if self.zones.is_none() {
            let inner = centroids.iter().filter(|(id, _)| travel.gates.iter().all(|gate| gate.id != *id));
            let zone = |(id, point): &(String, _)| Zone {
                population: config.zones.population,
                ..Zone::new(id, *point)
            };
            travel.zones = inner.map(zone).collect();
            if self.demand.is_none() && !travel.zones.is_empty() {
                log.warn(format!(
                    "without --zones, each of the network's zones is given {} residents",
                    config.zones.population
                ));
            }
        }
        let timetable = self.timetable(config.transit.fares, log)?;
        let supply = Supply { streets: Some(&streets), links: Some(links), timetable: timetable.as_ref() };
        self.model(supply, travel, &config, log)
    }

    /// A table, with what the user has said of all of them.
    fn told(&self, table: &Source) -> Source {
        table.clone().with_columns(&self.columns).with_crs(self.crs.clone())
    }

    fn read_config(&self) -> Result<Config> {
        match &self.config {
            None => Ok(Config::default()),
            Some((path, None)) => Config::read(path),
            Some((name, Some(text))) => Config::parse(name, text),
        }
    }

    /// Reads the zones and the gates, as far as they are given.
    fn places(&self, config: &Config, centroids: Centroids, log: &mut ImportLog) -> Result<Travel> {
        let wanted = config.zone_columns(self.demand.is_some());
        let zones = self
            .zones
            .as_ref()
            .map(|table| zones::read(&self.told(table), &wanted, centroids, &config.zones, log))
            .transpose()?;
        if let Some(column) = wanted.iter().find(|column| zones.is_none() && !zones::is_usual(column)) {
            let error = Error::new(format!(
                "the configuration uses the zones' column `{column}`, but there is no zones file"
            ));
            return Err(self
                .config
                .iter()
                .fold(error, |error, (name, _)| error.file(name))
                .advice("give --zones"));
        }
        let gates = match &self.externals {
            Some(Externals::Listed(table)) => gates::read(&self.told(table), centroids, log)?,
            _ => Vec::new(),
        };
        Ok(Travel { zones: zones.unwrap_or_default(), gates, ..Travel::default() })
    }

    /// Makes the zones and gates that `travel` lacks, reads its trips, and builds the model.
    fn model(
        &self,
        supply: Supply,
        mut travel: Travel,
        config: &Config,
        log: &mut ImportLog,
    ) -> Result<Model> {
        let builder = Builder::new(supply, config, log);
        if travel.zones.is_empty() {
            travel.zones = builder.grid_zones(log)?;
        }
        if let Some(Externals::Listed(table)) = &self.externals {
            builder.check_gates(&travel.gates, &travel.zones).map_err(|error| error.file(table.name()))?;
        } else {
            travel.gates = self.guessed_gates(&builder, log);
            builder.check_gates(&travel.gates, &travel.zones)?;
        }
        let ids: Vec<&str> = travel
            .zones
            .iter()
            .map(|zone| &*zone.id)
            .chain(travel.gates.iter().map(|gate| &*gate.id))
            .collect();
        travel.demand =
            self.demand.as_ref().map(|table| demand::read(self.told(table), &ids, log)).transpose()?;
        for table in &self.background {
            travel.background.extend(demand::read(self.told(table), &ids, log)?);
        }
        self.columns.check_used()?;
        let about_zones = |error| self.zones.iter().map(Source::name).fold(error, Error::file);
        self.bbox.iter().try_for_each(|&bbox| travel.clip(bbox, log)).map_err(about_zones)?;
        builder.check_zones(&travel.zones, log).map_err(about_zones)?;
        builder.model(&travel, log)
    }

    /// The gates of the main roads if they are asked for, and else none and a warning.
    fn guessed_gates(&self, builder: &Builder, log: &mut ImportLog) -> Vec<Gate> {
        if matches!(self.externals, Some(Externals::Closed)) {
            return Vec::new();
        }
        let gates = builder.guess_gates();
        let roads = if gates.len() == 1 {
            "1 main road leaves".into()
        } else {
            format!("{} main roads leave", gates.len())
        };
        if self.externals.is_none() {
            if !gates.is_empty() {
                log.warn(format!("{roads} the map, with no traffic from outside; give it with --externals FILE, or --externals auto"));
            }
            return Vec::new();
        }
        log.assumed("gates whose traffic is guessed from their road's class and lanes", gates.len());
        log.warn(match gates.iter().map(|gate| gate.vehicles[0]).sum::<f64>() {
            _ if gates.is_empty() => "no main road was found to leave the map; list the gates in --externals FILE".into(),
            inbound => format!(
                "{roads} the map, and {inbound:.0} vehicles an hour are guessed to enter; give counts in --externals FILE \
                 before relying on the flows"
            ),
        });
        gates
    }
}

impl Importer for CityImporter {
    fn build(&self, log: &mut ImportLog) -> Result<Model> {
        if self.osm.is_none() && self.feeds.is_empty() {
            return Err(
                Error::new("a city needs streets or a timetable").advice("give --osm, --gtfs or both")
            );
        }
        // The small files come first, so that a slip in them is reported at once.
        let config = self.read_config()?;
        let travel = self.places(&config, &[], log)?;
        let read_extract =
            |log: &mut ImportLog| self.osm.as_deref().map(|path| osm::read(path, self.bbox, log));
        let (streets, timetable) = both(log, read_extract, |log| self.timetable(config.transit.fares, log));
        let (streets, timetable) = (streets.transpose()?, timetable?);
        let supply = Supply { streets: streets.as_ref(), timetable: timetable.as_ref(), ..Supply::default() };
        self.model(supply, travel, &config, log)
    }

    fn inputs(&self) -> Vec<PathBuf> {
        let gates = self.externals.iter().filter_map(|externals| match externals {
            Externals::Listed(table) => Some(table),
            Externals::Guessed | Externals::Closed => None,
        });
        let tables = self
            .zones
            .iter()
            .chain(&self.demand)
            .chain(&self.background)
            .chain(gates)
            .filter_map(Source::file);
        let config = self.config.iter().filter(|(_, text)| text.is_none()).map(|(path, _)| path);
        self.osm.iter().chain(&self.feeds).chain(config).cloned().chain(tables).collect()
    }
}

/// The time taken to read an extract as far as its directed street segments, for a benchmark.
#[doc(hidden)]
pub fn time_street_network(extract: &Path) -> Result<Duration> {
    let (start, config, log) = (Instant::now(), Config::default().road, &mut ImportLog::new());
    let streets = osm::read(extract, None, log)?;
    tierflow_city::road::count_segments(&streets, &config, log);
    Ok(start.elapsed())
}
