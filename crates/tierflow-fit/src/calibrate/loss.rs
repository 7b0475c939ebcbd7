//! How far a model is from the observations that it is fitted to: their negative log-likelihood.
//!
//! Counts are compared as square roots, where twice the difference is the GEH. The errors of one site are
//! correlated, and follow Student's t: a normal law whose variance is divided by a *trust* in that site. A survey is
//! multinomial, with a sample size that its scatter shows. A target is normal.

use nalgebra::{DMatrix, DVector};

use super::observe::{Evidence, Modelled, Pull, Reading};

/// The degrees of freedom of a site's errors. With 4, one site in 70 is off by over four standard deviations.
pub(super) const FREEDOM: f64 = 4.0;
/// The part of a survey's trips that may lie in any cell, so that a few strange answers cannot dominate.
const STRAY: f64 = 1e-4;
/// No survey counts as a larger sample.
const LARGEST_SAMPLE: f64 = 1e6;

/// The scale on which counts are compared. The 1 keeps its slope finite on an empty road.
pub(super) fn root(flow: f64) -> f64 {
    (flow + 1.0).sqrt()
}

/// The scatter of counts about the best model, in roots.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) struct Noise {
    /// The standard deviation that is the same for all counts, as that of a Poisson count is.
    pub even: f64,
    /// The part of its root by which each count varies besides: half its relative error.
    pub relative: f64,
    /// Between the counts of one site.
    pub correlation: f64,
}

impl Noise {
    /// The covariance of a site's counts, at these flows.
    pub fn covariance(&self, flows: &[f64]) -> DMatrix<f64> {
        let deviation = |at: usize| (self.even.powi(2) + self.relative.powi(2) * flows[at]).sqrt();
        let correlation = |i, j| if i == j { 1.0 } else { self.correlation };
        DMatrix::from_fn(flows.len(), flows.len(), |i, j| deviation(i) * deviation(j) * correlation(i, j))
    }
}

/// The observations that one fit sees, and how much each weighs.
pub(super) struct Loss<'a> {
    pub evidence: &'a Evidence,
    /// Per site: the trust in it, which is about 1; or 0 where it is held out.
    pub trust: Vec<f64>,
    pub noise: Noise,
    /// Per count, the flow that sets its noise.
    flows: Vec<f64>,
    /// Per cell of the survey, whether it is fitted.
    seen: Vec<bool>,
    /// The survey's shares over those cells.
    shares: Vec<f64>,
    /// The size of a simple random sample that would scatter as much as the survey does.
    pub sample: f64,
}

/// Solves `covariance · x = vector`.
pub(super) fn divide(covariance: DMatrix<f64>, vector: &DVector<f64>) -> DVector<f64> {
    covariance.cholesky().map_or_else(|| vector * 0.0, |factor| factor.solve(vector))
}

impl<'a> Loss<'a> {
    pub fn new(
        evidence: &'a Evidence,
        noise: Noise,
        site_is_seen: impl Fn(usize) -> bool,
        pair_is_seen: impl Fn(usize) -> bool,
    ) -> Self {
        let trust = (0..evidence.sites.len()).map(|site| f64::from(site_is_seen(site))).collect();
        let mut loss = Self {
            evidence,
            trust,
            noise,
            flows: Vec::new(),
            seen: Vec::new(),
            shares: Vec::new(),
            sample: 0.0,
        };
        if let Some(cells) = &evidence.cells {
            loss.seen = (0..cells.possible.len())
                .map(|at| cells.possible[at] && pair_is_seen(at / cells.modes.len()))
                .collect();
            loss.shares = loss.shares_of(&cells.observed);
        }
        loss
    }

    /// The sum over the cells that are fitted.
    pub fn total(&self, cells: &[f64]) -> f64 {
        cells
            .iter()
            .zip(&self.seen)
            .filter(|cell| *cell.1)
            .map(|cell| cell.0)
            .sum::<f64>()
            .max(f64::MIN_POSITIVE)
    }

    fn shares_of(&self, cells: &[f64]) -> Vec<f64> {
        let total = self.total(cells);
        cells.iter().zip(&self.seen).map(|(trips, &seen)| if seen { trips / total } else { 0.0 }).collect()
    }

    /// Per cell, the modelled share less the observed one.
    pub fn share_errors(&self, modelled: &Modelled) -> Vec<f64> {
        self.shares_of(&modelled.cells)
            .iter()
            .zip(&self.shares)
            .map(|(model, survey)| model - survey)
            .collect()
    }

    /// Sets what follows from the model at hand. Noise goes by modelled flows, since going by the counts would favour
    /// the low ones; but a model that is not yet fitted has only half a say.
    pub fn refresh(&mut self, modelled: &Modelled, is_fitted: bool) {
        let counts = self.evidence.counts.iter().zip(&modelled.counts);
        self.flows = counts
            .map(|((count, _), flow)| if is_fitted { *flow } else { (flow + count.observed()) / 2.0 })
            .collect();
        let Some(cells) = &self.evidence.cells else { return };
        // Pearson's statistic, in which cells that are far below the mean count for little.
        let floor = 0.1 / self.seen.iter().filter(|seen| **seen).count() as f64;
        let (mut freedom, mut scatter) = (-1.0, 0.0);
        for (model, survey) in self.shares_of(&modelled.cells).iter().zip(&self.shares) {
            freedom += model / (model + floor);
            scatter += (model - survey).powi(2) / (model + floor);
        }
        let is_whole = cells.observed.iter().all(|trips| trips.fract() == 0.0);
        let most = if is_whole { self.total(&cells.observed).min(LARGEST_SAMPLE) } else { LARGEST_SAMPLE };
        self.sample = (freedom.max(1.0) / scatter).min(most).max(1.0);
    }

    /// The covariance of a site's errors at full trust.
    pub fn covariance(&self, site: usize, noise: &Noise) -> DMatrix<f64> {
        noise
            .covariance(&self.evidence.sites[site].iter().map(|&count| self.flows[count]).collect::<Vec<_>>())
    }

    /// Modelled less observed, in roots.
    pub fn errors(&self, site: usize, modelled: &Modelled) -> DVector<f64> {
        let error = |&at: &usize| root(modelled.counts[at]) - root(self.evidence.counts[at].0.observed());
        DVector::from_vec(self.evidence.sites[site].iter().map(error).collect())
    }

    /// Modelled less observed, in standard errors.
    pub fn miss(&self, aim: usize, modelled: &Modelled) -> f64 {
        (modelled.aims[aim] - self.evidence.aims[aim].value) / self.evidence.aims[aim].error
    }

    /// Sets the trust in a site from the square of its errors, in its own standard deviations.
    pub fn weigh(&mut self, site: usize, square: f64) {
        self.trust[site] = (FREEDOM + self.evidence.sites[site].len() as f64) / (FREEDOM + square.max(0.0));
    }

    pub fn sites(&self) -> impl Iterator<Item = usize> {
        (0..self.trust.len()).filter(|&site| self.trust[site] > 0.0)
    }

    /// A site's errors, and the slope of the loss in each.
    pub fn slopes(&self, site: usize, modelled: &Modelled) -> (DVector<f64>, DVector<f64>) {
        let errors = self.errors(site, modelled);
        let slopes = divide(self.covariance(site, &self.noise), &errors) * self.trust[site];
        (errors, slopes)
    }

    fn stray(&self) -> f64 {
        STRAY / self.seen.len() as f64
    }

    pub fn value(&self, modelled: &Modelled) -> f64 {
        let sites =
            self.sites().map(|site| self.slopes(site, modelled)).map(|(errors, slopes)| errors.dot(&slopes));
        let aims = (0..modelled.aims.len()).map(|aim| self.miss(aim, modelled).powi(2));
        let (model, stray) = (self.shares_of(&modelled.cells), self.stray());
        let cells = model
            .iter()
            .zip(&self.shares)
            .map(|(model, survey)| (survey + stray) * ((survey + stray) / (model + stray)).ln());
        0.5 * sites.chain(aims).sum::<f64>() + self.sample * cells.sum::<f64>()
    }

    /// Adds the derivative of [`Loss::value`].
    pub fn pull(&self, modelled: &Modelled, reading: &Reading, pull: &mut Pull) {
        let Evidence { counts, sites, aims, cells } = self.evidence;
        for site in self.sites() {
            for (&at, slope) in sites[site].iter().zip(&self.slopes(site, modelled).1) {
                counts[at].1.pull(reading, slope / (2.0 * root(modelled.counts[at])), pull);
            }
        }
        for (at, aim) in aims.iter().enumerate() {
            aim.measure.pull(reading, self.miss(at, modelled) / aim.error, pull);
        }
        if let Some(cells) = cells {
            let (model, stray) = (self.shares_of(&modelled.cells), self.stray());
            let ratios: Vec<f64> = model
                .iter()
                .zip(&self.shares)
                .map(|(model, survey)| (survey + stray) / (model + stray))
                .collect();
            let (mean, scale) =
                (crate::optimise::dot(&ratios, &model), self.sample / self.total(&modelled.cells));
            let weights = ratios
                .iter()
                .zip(&self.seen)
                .map(|(ratio, &seen)| if seen { scale * (mean - ratio) } else { 0.0 });
            cells.pull(reading, &weights.collect::<Vec<_>>(), pull);
        }
    }
}
