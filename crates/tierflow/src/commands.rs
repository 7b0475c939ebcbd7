//! Each command as one call, from files to a folder. A folder that may not be replaced is refused before long work.

use crate::listener::{Listener, Stage, warn};
use crate::options::SolveOptions;
use crate::outcome::Outcome;
use crate::output::{Kind, Output};
use crate::study::{Study, title_of};
use std::path::Path;
use std::time::Instant;
use tierflow_ingest::{DemoTown, Importer};
use tierflow_model::Result;
use tierflow_report::Comparison;

/// Imports a model into the folder `out`.
pub fn import(
    importer: &(impl Importer + ?Sized),
    out: impl AsRef<Path>,
    listener: &dyn Listener,
) -> Result<Study> {
    Output::check(Kind::Model, out.as_ref())?;
    let study = Study::import(importer, listener)?;
    study.write(out, listener)?;
    Ok(study)
}

/// Solves a model folder, and writes the results to `out`.
pub fn solve(
    model: impl AsRef<Path>,
    options: &SolveOptions,
    out: impl AsRef<Path>,
    listener: &dyn Listener,
) -> Result<Outcome> {
    Output::check(Kind::Results, out.as_ref())?;
    let outcome = Study::read(model, listener)?.solve(options, listener)?;
    outcome.write(out, listener)?;
    Ok(outcome)
}

/// Imports a model to `out/model`, solves it, and writes the results to `out`.
pub fn run(
    importer: &(impl Importer + ?Sized),
    options: &SolveOptions,
    out: impl AsRef<Path>,
    listener: &dyn Listener,
) -> Result<Outcome> {
    import_and_solve(importer, &title_of(out.as_ref()), |_| Ok(()), options, out.as_ref(), listener)
}

/// As [`run`], on the town that is built in, whose own files go to `out/inputs`.
pub fn demo(options: &SolveOptions, out: impl AsRef<Path>, listener: &dyn Listener) -> Result<Outcome> {
    let town = DemoTown::new();
    let inputs = |folder: &Path| town.write_inputs(folder.join("inputs"));
    import_and_solve(&town, "Alderford, the demo town", inputs, options, out.as_ref(), listener)
}

/// `add` writes further files into the output folder.
fn import_and_solve(
    importer: &(impl Importer + ?Sized),
    title: &str,
    add: impl FnOnce(&Path) -> Result<()>,
    options: &SolveOptions,
    out: &Path,
    listener: &dyn Listener,
) -> Result<Outcome> {
    let start = Instant::now();
    Output::check(Kind::Results, out)?;
    let mut study = Study::import(importer, listener)?.with_title(title);
    listener.stage(Stage::Writing);
    let output = Output::new(Kind::Results, out)?;
    output.add(|folder| study.write_into(&folder.join("model")).and_then(|()| add(folder)))?;
    study.read_seconds = start.elapsed().as_secs_f64();
    let outcome = study.solve(options, listener)?;
    outcome.finish(output, listener)?;
    Ok(outcome)
}

/// Compares two result folders, and writes what changed to `out`.
pub fn compare(
    before: impl AsRef<Path>,
    after: impl AsRef<Path>,
    out: impl AsRef<Path>,
    listener: &dyn Listener,
) -> Result<Comparison> {
    let output = Output::new(Kind::Comparison, out.as_ref())?;
    let comparison = output.add(|folder| tierflow_report::compare(before, after, folder))?;
    output.commit(listener)?;
    warn(listener, comparison.warnings());
    Ok(comparison)
}

/// Writes a graph level of a model folder, by default `road`, as GMNS tables to `out`.
pub fn export_gmns(
    model: impl AsRef<Path>,
    level: Option<&str>,
    out: impl AsRef<Path>,
    listener: &dyn Listener,
) -> Result<()> {
    warn(listener, &tierflow_ingest::export_gmns(Study::read(model, listener)?.model(), level, out)?);
    Ok(())
}
