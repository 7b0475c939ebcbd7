//! The linearised model of one fit, in which the prior is a Gaussian process over the observations.
//!
//! With B the Jacobian, S the prior's variances and N the noise's, the observations have the covariance
//! C = B·S·Bᵀ + N. It is only as large as they are many, however many parameters there are, and it gives, with no
//! solve of the model: the prediction of each site from all others, and so the strengths that predict best; the
//! trust in each site; the inverse Hessian S − S·Bᵀ·C⁻¹·B·S, for the optimiser; and the standard errors.

use std::ops::Range;

use nalgebra::{Cholesky, DMatrix, DVector, Dyn};
use tierflow_model::{Error, Result};

use super::jacobian::{Jacobian, Row, Subject};
use super::loss::{Loss, Noise};
use super::observe::Modelled;
use super::prior::Prior;
use crate::optimise::dot;

pub(super) type Factor = Cholesky<f64, Dyn>;

/// The rows of a Jacobian that one fit may see.
pub(super) struct Linear<'a> {
    pub prior: &'a Prior,
    rows: Vec<&'a Row>,
    pub subjects: Vec<(Subject, Range<usize>)>,
    pub kernels: Vec<DMatrix<f64>>,
    statistics: &'a [Vec<f64>],
}

impl<'a> Linear<'a> {
    pub fn new(prior: &'a Prior, jacobian: &'a Jacobian, loss: &Loss) -> Self {
        let (mut kept, mut subjects) = (Vec::new(), Vec::new());
        for (subject, rows) in &jacobian.subjects {
            if !matches!(*subject, Subject::Site(site) if loss.trust[site] == 0.0) {
                subjects.push((*subject, kept.len()..kept.len() + rows.len()));
                kept.extend(rows.clone());
            }
        }
        let kernels =
            jacobian.kernels.iter().map(|kernel| kernel.select_rows(&kept).select_columns(&kept)).collect();
        let rows = kept.iter().map(|&at| &jacobian.rows[at]).collect();
        Self { prior, rows, subjects, kernels, statistics: &jacobian.statistics }
    }

    /// B·x.
    fn times(&self, x: &[f64]) -> DVector<f64> {
        DVector::from_iterator(self.rows.len(), self.rows.iter().map(|row| row.dot(x)))
    }

    /// What B·x should be, if the model is linear around `x`, where it gives `modelled`.
    pub fn goal(&self, loss: &Loss, x: &[f64], modelled: &Modelled) -> DVector<f64> {
        let shares = loss.share_errors(modelled);
        let errors = self.subjects.iter().flat_map(|(subject, _)| match *subject {
            Subject::Site(site) => loss.errors(site, modelled).as_slice().to_vec(),
            Subject::Aim(aim) => vec![loss.miss(aim, modelled)],
            Subject::Statistic(at) => vec![dot(&self.statistics[at], &shares)],
        });
        self.times(x) - DVector::from_vec(errors.collect())
    }

    /// A subject's block of N.
    pub fn noise(subject: Subject, loss: &Loss, noise: &Noise) -> DMatrix<f64> {
        match subject {
            Subject::Site(site) => loss.covariance(site, noise) / loss.trust[site],
            Subject::Aim(_) => DMatrix::identity(1, 1),
            Subject::Statistic(_) => DMatrix::identity(1, 1) / loss.sample,
        }
    }

    /// C, with the sites' noise multiplied by `scale`.
    pub fn covariance(&self, strengths: &[f64], loss: &Loss, noise: &Noise, scale: f64) -> DMatrix<f64> {
        let mut sum = DMatrix::zeros(self.rows.len(), self.rows.len());
        for (kernel, strength) in self.kernels.iter().zip(strengths) {
            sum.zip_apply(kernel, |sum, entry| *sum += strength * strength * entry);
        }
        for (subject, rows) in &self.subjects {
            let scale = if matches!(subject, Subject::Site(_)) { scale } else { 1.0 };
            let mut block = sum.view_range_mut(rows.clone(), rows.clone());
            block += Self::noise(*subject, loss, noise) * scale;
        }
        // Rounding must not cost C its definiteness where the noise is tiny.
        (0..self.rows.len()).for_each(|at| sum[(at, at)] *= 1.0 + 1e-11);
        sum
    }

    /// The factor of `covariance` without the parameters of behaviour that are `held`.
    pub fn factor(&self, mut covariance: DMatrix<f64>, held: &[usize]) -> Result<Factor> {
        for &parameter in held {
            let mut unit = vec![0.0; self.prior.len()];
            unit[parameter] = 1.0;
            let column = self.times(&unit);
            covariance.ger(-1.0, &column, &column, 1.0);
        }
        covariance
            .cholesky()
            .ok_or_else(|| Error::new("the observations' covariance is not positive definite"))
    }

    /// Multiplies by the inverse Hessian, which is also the posterior's covariance.
    pub fn spread(&self, strengths: &[f64], factor: &Factor, vector: &mut [f64]) {
        let variance = |group: usize| strengths[group].powi(2);
        self.prior.scale(vector, variance);
        let mut explained = vec![0.0; vector.len()];
        self.rows
            .iter()
            .zip(&factor.solve(&self.times(vector)))
            .for_each(|(row, &weight)| row.add_to(&mut explained, weight));
        self.prior.scale(&mut explained, variance);
        vector.iter_mut().zip(explained).for_each(|(value, explained)| *value -= explained);
    }

    /// The part of the fitted sites that have rows.
    pub fn coverage(&self, loss: &Loss) -> f64 {
        let sites = self.subjects.iter().filter(|subject| matches!(subject.0, Subject::Site(_))).count();
        (sites.max(1) as f64 / loss.sites().count().max(1) as f64).min(1.0)
    }
}
