//! A calibration, whole or with its folds run by workers.

use crate::job::{Job, Line};
use crate::outcome::Outcome;
use crate::outputs::{Outputs, Product};
use crate::study::Study;
use crate::wire::{Dialect, Input, Toml};
use pyo3::prelude::*;
use std::path::Path;
use std::sync::Arc;
use tierflow::fit::{Calibrator, Counts, Family, Fold, Survey, Targets};
use tierflow::report::Table;
use tierflow::{Calibrated, CalibrationOptions, Error, Model, Observations, Result, Source};

impl Product for Calibrated {
    fn json(&self) -> Result<String> {
        Ok(self.calibration().to_json())
    }

    fn text(&self) -> String {
        self.calibration().to_string()
    }

    fn html(&self) -> String {
        self.html()
    }

    fn tables(&self) -> Vec<Table<'_>> {
        self.tables()
    }

    fn write(&self, folder: &Path, line: &Line) -> Result<()> {
        self.write(folder, line)
    }
}

#[derive(FromPyObject)]
#[pyo3(from_item_all)]
pub struct Request {
    counts: Vec<Input>,
    count_factor: f64,
    trips: Option<Input>,
    sectors: Option<Input>,
    listed_only: bool,
    targets: Option<Toml>,
    fit: Vec<String>,
    hold_out: f64,
    seed: u64,
    max_seconds: Option<f64>,
    skip_unreachable: bool,
    threads: Option<usize>,
    dialect: Dialect,
}

impl Request {
    /// All but the threads, which are the job's.
    fn read(self, model: &Model) -> Result<(Observations, CalibrationOptions)> {
        let (names, crs) = self.dialect.parse()?;
        let source = |input: Input| -> Result<Source> {
            Ok(input.into_source()?.with_columns(&names).with_crs(crs.clone()))
        };
        let mut observations = Observations::new();
        for table in self.counts {
            let counts = Counts::load(source(table)?, model)?;
            observations = observations.with_counts(counts.scaled(self.count_factor)?);
        }
        if let Some(table) = self.trips {
            let mut survey = Survey::load(source(table)?)?.with_listed_only(self.listed_only);
            if let Some(sectors) = self.sectors {
                survey = survey.with_sectors(source(sectors)?)?;
            }
            observations = observations.with_survey(survey);
        }
        if let Some((name, text)) = self.targets {
            observations = observations.with_targets(Targets::parse(name, &text)?);
        }
        names.check_used()?;
        let fit = self.fit.iter().map(|name| name.parse()).collect::<Result<Vec<Family>>>()?;
        let options = CalibrationOptions::new()
            .with_fit(if fit.is_empty() { Family::ALL.to_vec() } else { fit })
            .with_hold_out(self.hold_out)
            .with_seed(self.seed)
            .with_max_seconds(self.max_seconds)
            .with_skip_unreachable(self.skip_unreachable);
        Ok((observations, options))
    }
}

/// The validation, and the result of the fitted model. `folds` are those of [`calibrate_fold`].
#[pyfunction]
pub fn calibrate(study: &Study, request: Request, folds: Option<Vec<String>>) -> PyResult<Job> {
    let (study, threads) = (study.0.clone(), request.threads);
    Job::on(threads, move |line| {
        let (observations, options) = request.read(study.model())?;
        let done = match folds {
            None => study.calibrate(&observations, &options, line)?,
            Some(folds) => {
                let folds: Result<Vec<Fold>, _> =
                    folds.iter().map(|fold| serde_json::from_str(fold)).collect();
                let folds = folds.map_err(|error| Error::new(format!("a fold cannot be read: {error}")))?;
                study.calibrate_with_folds(&observations, &options, &folds, line)?
            }
        };
        let outcome = Outcome::from(done.outcome().clone());
        Ok((Outputs(Arc::new(done), threads), outcome))
    })
}

/// A fold as JSON; nothing if there are fewer folds, or if it was stopped.
#[pyfunction]
pub fn calibrate_fold(study: &Study, request: Request, number: usize) -> PyResult<Job> {
    let study = study.0.clone();
    Job::on(request.threads, move |line| {
        let (observations, options) = request.read(study.model())?;
        let calibrator = Calibrator::new(study.model(), &observations, &options, line)?;
        let fold = if number < calibrator.folds() { calibrator.fold(number, line)? } else { None };
        fold.as_ref().map(crate::outputs::json).transpose()
    })
}
