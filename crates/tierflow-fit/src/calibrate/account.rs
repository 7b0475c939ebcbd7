//! The findings of a calibration, as `calibration.json` and the report hold them.

#![allow(missing_docs, reason = "docs/calibration.md describes the keys")]

use serde::Serialize;

use super::prior::Family;
use crate::Agreement;

#[derive(Debug, Clone, Serialize)]
pub struct Account {
    pub format: u32,
    /// `converged` or `stopped`.
    pub status: &'static str,
    pub stopped_by: Option<&'static str>,
    pub fit: Vec<Family>,
    pub seed: u64,
    /// Those that were finished.
    pub folds: usize,
    pub counts: Option<CountFit>,
    pub survey: Option<SurveyFit>,
    pub targets: Vec<TargetFit>,
    pub parameters: Vec<Parameter>,
    pub confounded: Vec<Confounded>,
    pub corrections: Vec<Corrections>,
    pub matrix: Movement,
    pub elasticities: Vec<Elasticity>,
    pub warnings: Vec<String>,
    /// The rows of `fit.csv`.
    #[serde(skip)]
    pub observations: Vec<Observation>,
    /// The rows of `corrections.csv`.
    #[serde(skip)]
    pub changes: Vec<Change>,
}

/// A figure before fitting, after fitting to everything, and from fits that did not see the observation.
#[derive(Debug, Clone, Serialize)]
pub struct Stages<T> {
    pub held_out: Option<T>,
    pub before: T,
    pub fitted: T,
}

#[derive(Debug, Clone, Serialize)]
pub struct CountFit {
    pub sites: usize,
    #[serde(flatten)]
    pub agreement: Stages<Agreement>,
    pub bands: Vec<Band>,
}

/// The counts from `from` up to `to`.
#[derive(Debug, Clone, Serialize)]
pub struct Band {
    pub from: f64,
    pub to: Option<f64>,
    #[serde(flatten)]
    pub agreement: Stages<Agreement>,
}

#[derive(Debug, Clone, Serialize)]
pub struct SurveyFit {
    pub pairs: usize,
    pub effective_sample: f64,
    /// Over pairs, with all modes together.
    pub common_part: Stages<f64>,
    pub modes: Vec<Compared>,
    /// Shares by the straight line between the sectors.
    pub lengths: Vec<Compared>,
    pub mean_km: Option<Compared>,
}

#[derive(Debug, Clone, Serialize)]
pub struct Compared {
    pub name: String,
    pub observed: f64,
    #[serde(flatten)]
    pub modelled: Stages<f64>,
}

#[derive(Debug, Clone, Serialize)]
pub struct TargetFit {
    pub kind: &'static str,
    pub name: String,
    pub observed: f64,
    pub error: f64,
    pub before: f64,
    pub fitted: f64,
}

#[derive(Debug, Clone, Serialize)]
pub struct Parameter {
    pub name: String,
    pub group: Family,
    pub start: f64,
    pub value: f64,
    pub standard_error: Option<f64>,
    /// `not informed`, `at its bound` or nothing.
    pub note: &'static str,
}

#[derive(Debug, Clone, Serialize)]
pub struct Confounded {
    pub parameters: [String; 2],
    pub correlation: f64,
}

/// A group of local corrections.
#[derive(Debug, Clone, Serialize)]
pub struct Corrections {
    pub name: &'static str,
    pub group: Family,
    pub parameters: usize,
    /// The standard deviation that its prior was given.
    pub strength: f64,
    /// The root mean square of its fitted parameters.
    pub typical: f64,
}

/// The fitted trips against those before.
#[derive(Debug, Clone, Serialize)]
pub struct Movement {
    pub cells: Option<Line>,
    pub origins: Option<Line>,
    pub destinations: Option<Line>,
    /// Before and after.
    pub trips: [f64; 2],
    pub mean_km: Option<[f64; 2]>,
}

#[derive(Debug, Clone, Copy, Serialize)]
pub struct Line {
    pub slope: f64,
    pub r_squared: f64,
}

#[derive(Debug, Clone, Serialize)]
pub struct Elasticity {
    pub name: &'static str,
    pub value: Option<f64>,
    pub note: String,
}

#[derive(Debug, Clone, Default)]
pub struct Observation {
    /// `count`, `boardings`, `trips`, or the kind of a target.
    pub kind: &'static str,
    /// The graph level of a count, or the mode of trips.
    pub level: String,
    pub id: String,
    pub name: String,
    pub site: String,
    pub observed: f64,
    pub before: f64,
    pub after: f64,
    /// Its fold, from 0, and what that fold predicted.
    pub held_out: Option<(usize, f64)>,
    pub note: &'static str,
}

/// A number of the model that local corrections changed.
#[derive(Debug, Clone)]
pub struct Change {
    pub level: String,
    pub id: String,
    pub column: &'static str,
    pub start: f64,
    pub value: f64,
}

impl TargetFit {
    /// Whether the fitted model is within two standard errors of it.
    pub fn is_met(&self) -> bool {
        (self.fitted - self.observed).abs() <= 2.0 * self.error
    }
}
