//! The city importer: reads the files of a city, and hands their records to the builder.

mod geojson;
mod record;
#[cfg(test)]
pub(crate) mod testing;
#[cfg(test)]
mod tests;
mod zones;

use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};

use tierflow_city::build::Builder;
use tierflow_city::config::Config;
use tierflow_city::demand::Pair;
use tierflow_city::log::both;
use tierflow_city::timetable::Timetable;
use tierflow_city::zones::Zone;
use tierflow_city::{BoundingBox, ImportLog};
use tierflow_model::{Error, Model, Result};

use crate::gtfs::{self, Date, Window};
use crate::importer::Importer;
use crate::osm;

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

    /// Sets a TOML file with any of the keys of [`default_config`](crate::default_config).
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
        gtfs::read(&self.feeds, self.date, self.window, self.bbox, log).map(Some)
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
            |log: &mut ImportLog| self.osm.as_deref().map(|path| osm::read(path, self.bbox, log));
        let (extract, timetable) = both(log, read_extract, |log| self.timetable(log));
        let (extract, timetable) = (extract.transpose()?, timetable?);
        let builder = Builder::new(extract.as_ref(), timetable.as_ref(), &config, log);

        let mut zones = given.map_or_else(|| builder.grid_zones(log), Ok)?;
        let mut pairs = self.demand.as_deref().map(|path| read_demand(path, &zones, log)).transpose()?;
        self.clip(&mut zones, &mut pairs, log).map_err(|error| self.about_zones(error))?;
        builder.model(&zones, pairs.as_deref(), |error| self.about_zones(error), log)
    }
}

fn read_demand(path: &Path, zones: &[Zone], log: &mut ImportLog) -> Result<Vec<Pair>> {
    crate::demand::read(path, &zones.iter().map(|zone| zone.id.as_str()).collect::<Vec<_>>(), log)
}

/// The time taken to read an extract as far as its directed street segments, for a benchmark.
#[doc(hidden)]
pub fn time_street_network(extract: &Path) -> Result<Duration> {
    let (start, config, log) = (Instant::now(), Config::default().road, &mut ImportLog::new());
    let streets = osm::read(extract, None, log)?;
    tierflow_city::road::count_segments(&streets, &config, log);
    Ok(start.elapsed())
}
