//! The result of a calibration.

use std::fmt;

use tierflow_model::Model;
use tierflow_solver::Solution;

use super::account::{Account, Stages};
use super::prior::Family;
use crate::Agreement;

/// A fitted model, and how well it predicts.
#[derive(Debug, Clone)]
pub struct Calibration {
    pub(super) model: Model,
    pub(super) solution: Solution,
    pub(super) account: Account,
}

impl Calibration {
    /// The fitted model.
    pub fn model(&self) -> &Model {
        &self.model
    }

    /// Its equilibrium, as a solve at the default gap gives it.
    pub fn solution(&self) -> &Solution {
        &self.solution
    }

    /// Whether it ran to its end. If not, the model is the best so far, and folds may be missing.
    pub fn is_complete(&self) -> bool {
        self.account.stopped_by.is_none()
    }

    /// The counts against fits that did not see them: the honest measure of how well the model predicts.
    pub fn held_out(&self) -> Option<&Agreement> {
        self.account.counts.as_ref()?.agreement.held_out.as_ref()
    }

    /// The fitted value of a parameter of `parameters.csv`, and its standard error.
    pub fn parameter(&self, name: &str) -> Option<(f64, Option<f64>)> {
        self.account
            .parameters
            .iter()
            .find(|known| known.name == name)
            .map(|known| (known.value, known.standard_error))
    }

    /// What the user should look into, from [`Calibrator::warnings`](crate::Calibrator::warnings) on.
    pub fn warnings(&self) -> &[String] {
        &self.account.warnings
    }

    /// The text of `calibration.json`.
    pub fn to_json(&self) -> String {
        serde_json::to_string_pretty(&self.account).unwrap_or_default() + "\n"
    }

    #[doc(hidden)]
    pub fn account(&self) -> &Account {
        &self.account
    }
}

/// A few lines for the terminal. The figure on unseen observations comes first.
impl fmt::Display for Calibration {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let account = &self.account;
        match account.stopped_by {
            Some(cause) => writeln!(f, "Calibration stopped by the {cause}, with the best model so far")?,
            None => writeln!(f, "Calibrated")?,
        }
        let mut line = |label: &str, text: String| writeln!(f, "  {label:<10} {text}");
        if let Some(counts) = &account.counts {
            let words = |fit: &Agreement| {
                let share =
                    fit.relative_rmse().map(|share| format!(" ({:.1}%)", 100.0 * share)).unwrap_or_default();
                format!(
                    "RMSE {:.1}{share}, GEH under 5 at {} of {} counts",
                    fit.rmse(),
                    fit.geh_under_5(),
                    fit.sites()
                )
            };
            let Stages { held_out, before, fitted } = &counts.agreement;
            line(
                "held out",
                held_out
                    .as_ref()
                    .map_or("nothing, so how well the model predicts is not known".into(), words),
            )?;
            line("before", words(before))?;
            line("fitted", format!("{}; no measure of prediction", words(fitted)))?;
        }
        if let Some(survey) = &account.survey {
            let Stages { held_out, before, fitted } = &survey.common_part;
            let held_out = held_out.map(|part| format!("{part:.3} held out, ")).unwrap_or_default();
            line("survey", format!("common part {held_out}{before:.3} before, {fitted:.3} fitted"))?;
        }
        if !account.targets.is_empty() {
            let met = account.targets.iter().filter(|target| target.is_met());
            line(
                "targets",
                format!("{} of {} met within two standard errors", met.count(), account.targets.len()),
            )?;
        }
        let behaviour =
            account.parameters.iter().filter(|parameter| parameter.group == Family::Behaviour).count();
        let local: usize = account.corrections.iter().map(|group| group.parameters).sum();
        write!(f, "  {:<10} {behaviour} of behaviour, and {local} local corrections", "parameters")
    }
}
