//! Calibrating a study, and what comes of it.

use crate::listener::{Listener, Stage, warn};
use crate::options::SolveOptions;
use crate::outcome::Outcome;
use crate::output::{Kind, Output};
use crate::study::{Study, files_of};
use serde_json::Value;
use std::path::Path;
use tierflow_files::Source;
use tierflow_fit::{Calibration, CalibrationOptions, Calibrator, Counts, Fold, Monitor, Observations};
use tierflow_model::{Model, Result};
use tierflow_report::{Table, Validation};

/// A fitted study with its equilibrium, and the account of how well it predicts.
#[derive(Debug, Clone)]
pub struct Calibrated {
    calibration: Calibration,
    counts: Counts,
    outcome: Outcome,
    /// The files that writing it must not replace.
    inputs: Vec<Source>,
}

/// A listener as a calibration sees it.
struct Following<'a>(&'a dyn Listener);

impl Monitor for Following<'_> {
    fn advance(&self, done: f64, seconds: f64, text: &str) {
        self.0.advance("Calibrating", done, seconds, text);
    }

    fn interrupted(&self) -> bool {
        self.0.interrupted()
    }
}

/// Calibrates a model folder, and writes the fitted model to `out/model`, with its results and its validation in
/// `out`. `observe` reads the observations for the model.
pub fn calibrate(
    model: impl AsRef<Path>,
    observe: impl FnOnce(&Model) -> Result<Observations>,
    options: &CalibrationOptions,
    out: impl AsRef<Path>,
    listener: &dyn Listener,
) -> Result<Calibrated> {
    Output::check(Kind::Calibration, out.as_ref(), &files_of(model.as_ref()))?;
    let study = Study::read(model, listener)?;
    let observations = observe(study.model())?;
    Output::check(Kind::Calibration, out.as_ref(), &study.inputs_with(&observations))?;
    let calibrated = study.calibrate(&observations, options, listener)?;
    calibrated.write(out, listener)?;
    Ok(calibrated)
}

impl Study {
    /// Fits the model to observations. Being stopped is no error: see [`Calibration::is_complete`].
    pub fn calibrate(
        &self,
        observations: &Observations,
        options: &CalibrationOptions,
        listener: &dyn Listener,
    ) -> Result<Calibrated> {
        self.calibrate_by(observations, options, listener, |calibrator| calibrator.run(&Following(listener)))
    }

    /// As [`Study::calibrate`], with folds that [`Calibrator::fold`] has run elsewhere, for the same model, observations
    /// and options.
    pub fn calibrate_with_folds(
        &self,
        observations: &Observations,
        options: &CalibrationOptions,
        folds: &[Fold],
        listener: &dyn Listener,
    ) -> Result<Calibrated> {
        self.calibrate_by(observations, options, listener, |calibrator| {
            calibrator.finish(folds, &Following(listener))
        })
    }

    fn calibrate_by(
        &self,
        observations: &Observations,
        options: &CalibrationOptions,
        listener: &dyn Listener,
        run: impl FnOnce(&Calibrator) -> Result<Calibration>,
    ) -> Result<Calibrated> {
        warn(listener, observations.counts().warnings());
        listener.stage(Stage::Preparing);
        let calibrator = Calibrator::new(self.model(), observations, options, &Following(listener))?;
        warn(listener, calibrator.warnings());
        let calibration = run(&calibrator)?;
        warn(listener, &calibration.warnings()[calibrator.warnings().len()..]);
        let mut study = self.clone().with_model(calibration.model().clone());
        if let Some(log) = self.import_log().filter(|_| calibration.is_complete()).and_then(amended) {
            study = study.with_import_log(&log);
        }
        let outcome =
            study.solve_by(&SolveOptions::new(), listener, |_, _, _| Ok(calibration.solution().clone()))?;
        Ok(Calibrated {
            calibration,
            counts: observations.counts().clone(),
            outcome,
            inputs: self.inputs_with(observations),
        })
    }

    fn inputs_with(&self, observations: &Observations) -> Vec<Source> {
        self.inputs.iter().cloned().chain(observations.files().map(Source::from)).collect()
    }
}

/// The account of an import, without its warning that the demand is uncalibrated.
fn amended(log: &str) -> Option<String> {
    let mut log: Value = serde_json::from_str(log).ok()?;
    log.get_mut("warnings")?.as_array_mut()?.retain(|warning| !warning.to_string().contains("uncalibrated"));
    log.get_mut("notes")?.as_array_mut()?.push("The model has been calibrated since it was imported.".into());
    Some(format!("{log:#}\n"))
}

impl Calibrated {
    /// The findings: the error on held-out sites, the parameters, and `calibration.json`.
    pub fn calibration(&self) -> &Calibration {
        &self.calibration
    }

    /// The fitted study with its equilibrium.
    pub fn outcome(&self) -> &Outcome {
        &self.outcome
    }

    /// `fit`, `parameters`, `corrections` and, if there are any, `counts_unplaced`.
    pub fn tables(&self) -> Vec<Table<'_>> {
        self.validation().tables()
    }

    /// `validation.html`.
    pub fn html(&self) -> String {
        self.validation().html(&self.outcome.results()).expect("the solution is that of the fitted model")
    }

    /// Writes the fitted model to `folder/model`, and its results and validation beside it, whole or not at all.
    pub fn write(&self, folder: impl AsRef<Path>, listener: &dyn Listener) -> Result<()> {
        let output = Output::new(Kind::Calibration, folder.as_ref(), &self.inputs)?;
        listener.stage(Stage::Writing);
        output.add(|folder| {
            self.outcome.study().write_into(&folder.join("model"))?;
            self.validation().write(&self.outcome.results(), folder)
        })?;
        self.outcome.finish(output, listener)
    }

    fn validation(&self) -> Validation<'_> {
        Validation::new(&self.calibration, &self.counts)
    }
}
