//! Getting a model: `import`, and reading a model folder.

use crate::args::{CityFlags, Import};
use crate::check::describe;
use crate::terminal::Terminal;
use std::path::Path;
use tierflow_ingest::{CityImporter, Gmns, Importer, Tntp};
use tierflow_model::folder::Staged;
use tierflow_model::{Model, Result};

/// Applies a builder's method if the flag for it was given.
trait Optional: Sized {
    fn given<T>(self, flag: impl IntoIterator<Item = T>, set: impl Fn(Self, T) -> Self) -> Self {
        flag.into_iter().fold(self, set)
    }
}

impl<I: Importer> Optional for I {}

pub fn city(flags: CityFlags) -> CityImporter {
    CityImporter::new()
        .given(flags.osm, CityImporter::osm)
        .given(flags.gtfs, CityImporter::gtfs)
        .given(flags.date, CityImporter::date)
        .given(flags.window, CityImporter::window)
        .given(flags.zones, CityImporter::zones)
        .given(flags.demand, CityImporter::demand)
        .given(flags.config, CityImporter::config)
        .given(flags.bbox, CityImporter::bbox)
}

pub fn run(source: Import, terminal: &Terminal) -> Result<()> {
    match source {
        Import::City { out, city: flags } => write(&city(flags), &out, terminal),
        Import::Tntp { net, trips, out, routes, distance_weight, toll_weight, nodes, length_unit } => {
            let importer = trips
                .map_or_else(|| Tntp::without_trips(&net), |trips| Tntp::new(&net, trips))
                .gamma(routes.gamma)
                .branch_penalty(routes.branch_penalty)
                .distance_weight(distance_weight)
                .toll_weight(toll_weight)
                .given(nodes, Tntp::nodes)
                .given(length_unit.as_deref(), Tntp::length_unit);
            write(&importer, &out, terminal)
        }
        Import::Gmns { folder, out, routes, demand, length_unit, speed_unit, toll_weight, no_movements } => {
            let importer = Gmns::new(folder)
                .gamma(routes.gamma)
                .branch_penalty(routes.branch_penalty)
                .toll_weight(toll_weight)
                .movements(!no_movements)
                .given(demand, Gmns::demand)
                .given(length_unit.as_deref(), Gmns::length_unit)
                .given(speed_unit.as_deref(), Gmns::speed_unit);
            write(&importer, &out, terminal)
        }
    }
}

/// Runs an importer and passes on its warnings.
pub fn import(importer: &impl Importer, terminal: &Terminal) -> Result<tierflow_ingest::Import> {
    terminal.busy("Importing");
    let import = importer.import()?;
    terminal.warn(import.log().warnings());
    Ok(import)
}

fn write(importer: &impl Importer, out: &Path, terminal: &Terminal) -> Result<()> {
    // A folder that may not be replaced is refused before the long work.
    Staged::for_model(out)?;
    let import = import(importer, terminal)?;
    terminal.busy("Writing");
    let staged = Staged::for_model(out)?;
    crate::write_into(&staged, out, |folder| import.write_into(folder))?;
    terminal.warn(&staged.commit()?);
    let notes: String = import.log().notes().iter().map(|note| format!("{note}\n")).collect();
    let (levels, out) = (describe(import.model()), out.display());
    terminal.say(format_args!(
        "{levels}{notes}The model is in {out}; its import.json lists what was assumed and dropped"
    ))
}

/// Reads a model folder and passes on its warnings.
pub fn read(folder: &Path, terminal: &Terminal) -> Result<Model> {
    terminal.busy("Reading");
    let (model, warnings) = Model::read_with_warnings(folder)?;
    terminal.warn(&warnings);
    Ok(model)
}
