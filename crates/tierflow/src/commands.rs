//! Each command as one call, from files to a folder. A folder that may not be replaced is refused before long work.

use crate::listener::{Listener, Stage, warn};
use crate::options::{CompareOptions, SolveOptions};
use crate::outcome::Outcome;
use crate::output::{Kind, Output};
use crate::study::{Study, files_of, inputs_of, title_of};
use std::path::Path;
use std::time::Instant;
use tierflow_ingest::{DemoTown, Importer};
use tierflow_model::Result;
use tierflow_report::{Comparison, Difference, Snapshot};

/// Imports a model into the folder `out`.
pub fn import(
    importer: &(impl Importer + ?Sized),
    out: impl AsRef<Path>,
    listener: &dyn Listener,
) -> Result<Study> {
    Output::check(Kind::Model, out.as_ref(), &inputs_of(importer))?;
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
    Output::check(Kind::Results, out.as_ref(), &[files_of(model.as_ref()), options.inputs()].concat())?;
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
    import_and_solve(importer, None, options, out.as_ref(), listener)
}

/// As [`run`], on the town that is built in, whose own files go to `out/inputs`.
pub fn demo(options: &SolveOptions, out: impl AsRef<Path>, listener: &dyn Listener) -> Result<Outcome> {
    let town = DemoTown::new();
    import_and_solve(&town, Some(&town), options, out.as_ref(), listener)
}

/// With a `town`, its files are written too.
fn import_and_solve(
    importer: &(impl Importer + ?Sized),
    town: Option<&DemoTown>,
    options: &SolveOptions,
    out: &Path,
    listener: &dyn Listener,
) -> Result<Outcome> {
    let start = Instant::now();
    let (kind, title) =
        town.map_or_else(|| (Kind::Run, title_of(out)), |_| (Kind::Demo, "Alderford, the demo town".into()));
    let inputs = [inputs_of(importer), options.inputs()].concat();
    Output::check(kind, out, &inputs)?;
    let mut study = Study::import(importer, listener)?.with_title(title);
    listener.stage(Stage::Writing);
    let output = Output::new(kind, out, &inputs)?;
    output.add(|folder| study.write_into(&folder.join("model")))?;
    output.add(|folder| town.map_or(Ok(()), |town| town.write_inputs(folder.join("inputs"))))?;
    study.read_seconds = start.elapsed().as_secs_f64();
    let outcome = study.solve(options, listener)?;
    outcome.finish(output, listener)?;
    Ok(outcome)
}

/// Compares two result folders, and writes what changed to `out`.
pub fn compare(
    before: impl AsRef<Path>,
    after: impl AsRef<Path>,
    options: &CompareOptions,
    out: impl AsRef<Path>,
    listener: &dyn Listener,
) -> Result<Comparison> {
    let output = Output::new(Kind::Comparison, out.as_ref(), &options.inputs)?;
    listener.stage(Stage::Reading);
    let (before, after) = (Snapshot::read(before)?, Snapshot::read(after)?);
    let difference = Difference::new(&before, &after, &options.co2)?;
    listener.stage(Stage::Writing);
    output.add(|folder| difference.write(folder))?;
    output.commit(listener)?;
    warn(listener, difference.comparison().warnings());
    Ok(difference.comparison().clone())
}

/// Writes a comparison that was made in memory to `out`.
pub fn write_difference(
    difference: &Difference,
    out: impl AsRef<Path>,
    listener: &dyn Listener,
) -> Result<()> {
    listener.stage(Stage::Writing);
    let output = Output::new(Kind::Comparison, out.as_ref(), &[])?;
    output.add(|folder| difference.write(folder))?;
    output.commit(listener)
}

/// Writes a graph level of a model folder, by default `road`, as GMNS tables to `out`.
pub fn export_gmns(
    model: impl AsRef<Path>,
    level: Option<&str>,
    out: impl AsRef<Path>,
    listener: &dyn Listener,
) -> Result<()> {
    Output::check(Kind::Gmns, out.as_ref(), &files_of(model.as_ref()))?;
    warn(listener, &tierflow_ingest::export_gmns(Study::read(model, listener)?.model(), level, out)?);
    Ok(())
}
