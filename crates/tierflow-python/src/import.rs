//! The importers, whose settings come as dicts with the names of the Python arguments.

use crate::job::Job;
use crate::study::Study;
use crate::wire::{Dialect, Given, Input, Toml};
use pyo3::prelude::*;
use std::fmt::Display;
use std::path::PathBuf;
use std::str::FromStr;
use tierflow::{CityImporter, DemoTown, Error, Gmns, Importer, Result, Tntp};

fn import<I: Importer>(importer: impl FnOnce() -> Result<I> + Send + 'static) -> PyResult<Job> {
    Job::start(move |line| tierflow::Study::import(&importer()?, line).map(Study))
}

fn parsed<T: FromStr<Err: Display>>(name: &str, text: Option<String>) -> Result<Option<T>> {
    let parse = |text: String| text.parse().map_err(|error| Error::new(format!("{name} `{text}`: {error}")));
    text.map(parse).transpose()
}

/// Settings in a file, or as text.
#[derive(FromPyObject)]
enum Config {
    Text(Toml),
    File(PathBuf),
}

/// What turns any network into a model of destinations and modes.
#[derive(FromPyObject)]
#[pyo3(from_item_all)]
pub struct Region {
    gtfs: Vec<PathBuf>,
    date: Option<String>,
    window: Option<String>,
    zones: Option<Input>,
    demand: Option<Input>,
    externals: Option<Input>,
    auto_externals: bool,
    background: Vec<Input>,
    config: Option<Config>,
}

/// Gives a region and a dialect to either kind of importer, whose setters have the same names.
macro_rules! with_region {
    ($kind:ident, $importer:expr, $region:ident, $dialect:ident) => {{
        let (columns, crs) = $dialect.parse()?;
        $importer
            .columns(&columns)
            .given(crs, $kind::crs)
            .given($region.gtfs, $kind::gtfs)
            .given(parsed("date", $region.date)?, $kind::date)
            .given(parsed("window", $region.window)?, $kind::window)
            .given($region.config, |importer, config| match config {
                Config::Text((name, text)) => importer.config_text(name, text),
                Config::File(path) => importer.config(path),
            })
            .tables($region.zones, $kind::zones_from)?
            .tables($region.demand, $kind::demand_from)?
            .tables($region.externals, $kind::externals)?
            .tables($region.background, $kind::background)?
    }};
}

#[pyfunction]
pub fn import_city(
    osm: Option<PathBuf>,
    bbox: Option<String>,
    region: Region,
    dialect: Dialect,
) -> PyResult<Job> {
    import(move || {
        Ok(with_region!(CityImporter, CityImporter::new(), region, dialect)
            .given(osm, CityImporter::osm)
            .given(parsed("bbox", bbox)?, CityImporter::bbox)
            .given(region.auto_externals.then_some(()), |city, ()| city.auto_externals()))
    })
}

#[pyfunction]
pub fn import_demo(inputs: Option<PathBuf>) -> PyResult<Job> {
    Job::start(move |line| {
        let town = DemoTown::new();
        inputs.into_iter().try_for_each(|folder| town.write_inputs(folder))?;
        Ok(Study(tierflow::Study::import(&town, line)?.with_title("Alderford, the demo town")))
    })
}

#[pyfunction]
pub fn default_config() -> String {
    tierflow::ingest::default_config()
}

#[derive(FromPyObject)]
#[pyo3(from_item_all)]
pub struct TntpSettings {
    gamma: f64,
    branch_penalty: bool,
    turns: bool,
    distance_weight: Option<f64>,
    toll_weight: Option<f64>,
    nodes: Option<PathBuf>,
    length_unit: Option<String>,
}

#[pyfunction]
pub fn import_tntp(net: PathBuf, trips: Option<PathBuf>, settings: TntpSettings) -> PyResult<Job> {
    import(move || {
        Ok(trips
            .map_or_else(|| Tntp::without_trips(&net), |trips| Tntp::new(&net, trips))
            .gamma(settings.gamma)
            .branch_penalty(settings.branch_penalty)
            .turns(settings.turns)
            .distance_weight(settings.distance_weight)
            .toll_weight(settings.toll_weight)
            .given(settings.nodes, Tntp::nodes)
            .given(settings.length_unit.as_deref(), Tntp::length_unit))
    })
}

#[derive(FromPyObject)]
#[pyo3(from_item_all)]
pub struct GmnsSettings {
    gamma: Option<f64>,
    branch_penalty: bool,
    turns: bool,
    toll_weight: f64,
    movements: bool,
    length_unit: Option<String>,
    speed_unit: Option<String>,
    direction: Option<String>,
    capacity_per: Option<String>,
    lane_capacity: Option<f64>,
}

#[pyfunction]
pub fn import_gmns(
    folder: PathBuf,
    settings: GmnsSettings,
    region: Region,
    dialect: Dialect,
) -> PyResult<Job> {
    import(move || {
        if region.auto_externals {
            return Err(
                Error::new("externals can be `auto` only for OpenStreetMap").advice("give a table of gates")
            );
        }
        Ok(with_region!(Gmns, Gmns::new(folder), region, dialect)
            .given(settings.gamma, Gmns::gamma)
            .branch_penalty(settings.branch_penalty)
            .turns(settings.turns)
            .toll_weight(settings.toll_weight)
            .movements(settings.movements)
            .given(settings.length_unit.as_deref(), Gmns::length_unit)
            .given(settings.speed_unit.as_deref(), Gmns::speed_unit)
            .given(settings.direction.as_deref(), Gmns::direction)
            .given(settings.capacity_per.as_deref(), Gmns::capacity_per)
            .given(settings.lane_capacity, Gmns::lane_capacity))
    })
}
