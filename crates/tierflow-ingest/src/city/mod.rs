//! Assembles a city: zones and demand above a choice of mode, above the road, transit and walk levels.

mod config;
mod demand;
mod geojson;
mod networks;
mod reach;
#[cfg(test)]
pub(crate) mod testing;
#[cfg(test)]
mod tests;
mod zones;

use std::path::{Path, PathBuf};

use tierflow_model::{ChoiceLevel, ChoiceOption, Demand, Error, GraphLevel, Model, Result};

pub(crate) use self::config::Config;
pub use self::config::default_config;
use self::demand::{Pair, TripEnds};
use self::networks::{Networks, both};
use self::reach::Reach;
pub(crate) use self::zones::Zone;
use crate::geo::BoundingBox;
use crate::gtfs::{Date, Timetable, Window};
use crate::nearest::Index;
use crate::osm::Extract;
use crate::road::Traffic;
use crate::{ImportLog, Importer};

const MODE: &str = "mode";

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
    zones: Option<PathBuf>,
    demand: Option<PathBuf>,
    config: Option<PathBuf>,
    bbox: Option<BoundingBox>,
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

    /// Sets the zones: a table `id,lon,lat[,population,jobs]`, or GeoJSON. By default they are made from the network.
    pub fn zones(self, path: impl Into<PathBuf>) -> Self {
        Self { zones: Some(path.into()), ..self }
    }

    /// Sets the person trips per hour: a list, a square matrix or OMX. By default travellers choose their destinations.
    pub fn demand(self, path: impl Into<PathBuf>) -> Self {
        Self { demand: Some(path.into()), ..self }
    }

    /// Sets a TOML file with any of the keys of [`default_config`].
    pub fn config(self, path: impl Into<PathBuf>) -> Self {
        Self { config: Some(path.into()), ..self }
    }

    /// Keeps only the streets, stops and zones in a box.
    pub fn bbox(self, bbox: BoundingBox) -> Self {
        Self { bbox: Some(bbox), ..self }
    }

    fn timetable(&self, log: &mut ImportLog) -> Result<Option<Timetable>> {
        if self.feeds.is_empty() {
            if self.date.is_some() || self.window.is_some() {
                log.warn("--date and --window have no effect without --gtfs");
            }
            return Ok(None);
        }
        Timetable::read(&self.feeds, self.date, self.window, self.bbox, log).map(Some)
    }

    /// Drops the zones outside the box, with their trips.
    fn clip(&self, zones: &mut Vec<Zone>, pairs: &mut Option<Vec<Pair>>, log: &mut ImportLog) -> Result<()> {
        let Some(bbox) = self.bbox else { return Ok(()) };
        let (listed, mut kept) = (zones.len(), 0..);
        let numbers: Vec<Option<u32>> =
            zones.iter().map(|zone| bbox.contains(zone.point).then(|| kept.next()).flatten()).collect();
        zones.retain(|zone| bbox.contains(zone.point));
        log.dropped("zones outside the box", listed - zones.len());
        if zones.len() < 2 {
            return Err(Error::new(format!(
                "only {} of the {listed} zones lie in the box {bbox}",
                zones.len()
            ))
            .advice("check that the zones are in degrees, with longitude and latitude not swapped"));
        }
        if let Some(pairs) = pairs {
            let total = |pairs: &[Pair]| pairs.iter().map(|pair| pair.2).sum::<f64>();
            let before = total(pairs);
            let renumber =
                |&(from, to, trips): &Pair| Some((numbers[from as usize]?, numbers[to as usize]?, trips));
            *pairs = pairs.iter().filter_map(renumber).collect();
            log.dropped("trips to or from zones outside the box", (before - total(pairs)).ceil() as usize);
        }
        Ok(())
    }

    fn about_zones(&self, error: Error) -> Error {
        self.zones.iter().fold(error, Error::file)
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
        let config = self.config.as_deref().map_or_else(|| Ok(Config::default()), Config::read)?;
        let given = self.zones.as_deref().map(|path| zones::read(path, &config.zones, log)).transpose()?;
        let read_extract =
            |log: &mut ImportLog| self.osm.as_deref().map(|path| Extract::read(path, self.bbox, log));
        let (extract, timetable) = both(log, read_extract, |log| self.timetable(log));
        let (extract, timetable) = (extract.transpose()?, timetable?);
        let networks = Networks::new(extract.as_ref(), timetable.as_ref(), &config, log);

        let mut zones =
            given.map_or_else(|| zones::from_sites(&networks.sites(&config), &config.zones, log), Ok)?;
        let mut pairs = self.demand.as_deref().map(|path| read_demand(path, &zones, log)).transpose()?;
        self.clip(&mut zones, &mut pairs, log).map_err(|error| self.about_zones(error))?;
        let stops = Index::of_points(timetable.iter().flat_map(Timetable::served_stops));
        zones::check_place(&zones, |point| networks.km_to(point, &stops), &config, log)
            .map_err(|error| self.about_zones(error))?;

        let mut model = Model::builder();
        let levels;
        if let Some(pairs) = pairs {
            levels = networks.levels(&zones, &traffic(&pairs, zones.len()), &config, log)?;
            model = model.demand(fixed_demand(&pairs, &zones));
        } else {
            let ends = TripEnds::new(&zones, &config.demand).map_err(|error| self.about_zones(error))?;
            levels = networks.levels(&zones, &ends.traffic(), &config, log)?;
            let reach = Reach::new(&zones, &levels);
            let ends = ends.routable(&reach, log)?;
            let (kind, rate) = (&config.demand.model, config.demand.trip_rate);
            log.warn(format!(
                "the demand is uncalibrated: a {kind} model made it up, at {rate} trips per resident and hour; \
                 give --demand, or calibrate --config, before relying on the flows"
            ));
            model = match kind.as_str() {
                "gravity" => {
                    model.demand(fixed_demand(&ends.gravity(&zones, &reach, &config.demand), &zones))
                }
                _ => model.level(ends.destination_level(&zones, MODE, &config.demand)),
            };
        }
        model = model.level(mode_level(&levels, &config));
        levels.into_iter().fold(model, |model, level| model.level(level)).build()
    }
}

fn read_demand(path: &Path, zones: &[Zone], log: &mut ImportLog) -> Result<Vec<Pair>> {
    crate::demand::read(path, &zones.iter().map(|zone| zone.id.as_str()).collect::<Vec<_>>(), log)
}

fn traffic(pairs: &[Pair], zones: usize) -> Vec<Traffic> {
    let mut traffic = vec![[0.0; 2]; zones];
    for &(from, to, trips) in pairs.iter().filter(|pair| pair.0 != pair.1) {
        traffic[from as usize][0] += trips;
        traffic[to as usize][1] += trips;
    }
    traffic
}

fn fixed_demand(pairs: &[Pair], zones: &[Zone]) -> Demand {
    let mut demand = Demand::new();
    let numbers: Vec<usize> = zones.iter().map(|zone| demand.zone(&zone.id)).collect();
    pairs.iter().for_each(|&(from, to, trips)| {
        demand.add_numbered(numbers[from as usize], numbers[to as usize], trips)
    });
    demand
}

fn mode_level(levels: &[GraphLevel], config: &Config) -> ChoiceLevel {
    let mode = &config.mode;
    let options =
        [("car", "road", mode.car), ("transit", "transit", mode.transit), ("walk", "walk", mode.walk)];
    let offered = options.into_iter().filter(|option| levels.iter().any(|level| level.name() == option.1));
    offered.fold(ChoiceLevel::new(MODE, mode.gamma), |choice, (name, level, fixed)| {
        choice.with_option(ChoiceOption::new(name, level).with_fixed(fixed))
    })
}
