//! Chooses how strongly each group is held, how noisy the counts are, and how far each site is trusted.
//!
//! The score is the log-likelihood of each site, as the linearised model predicts it from all other fitted sites. With
//! P = C⁻¹, y the goal and α = P·y, the site s is then off by P_ss⁻¹·α_s, with the covariance P_ss⁻¹.
//!
//! Where counts are so dense that each follows from its neighbours, that score is blind to the strengths. So a part of
//! it is the likelihood of all sites together, whose negative logarithm is (yᵀ·α + ln det C)/2.

use nalgebra::{DMatrix, DVector};
use tierflow_model::Result;
use tierflow_solver::Observer;

use super::jacobian::Subject;
use super::linear::Linear;
use super::loss::{Loss, Noise};
use super::observe::Modelled;
use super::prior::Prior;
use crate::optimise::{Limits, Problem, dot, minimise};

/// Counts are first taken to be good to a GEH of 2 and a tenth of their value.
pub(super) const USUAL_NOISE: Noise = Noise { even: 1.0, relative: 0.05, correlation: 0.45 };
/// The standard deviations of the logarithms of a strength and of a noise about their usual values. They keep a
/// few observations from making an extreme choice, and are soon outweighed.
const DOUBT: (f64, f64) = (1.0, 1.5);
/// A strength or noise stays within these multiples of its usual value.
const RANGE: (f64, f64) = (0.003, 10.0);
/// The highest multiple for a strength, before and after a first fit: the linear model holds only near its point.
const STRONGEST: (f64, f64) = (1.5, 3.0);
/// The noise falls by at most this factor in a round, since a fit that is far more exact at once gets stuck.
const STEEPEST: f64 = 10.0;
/// The weight of the joint likelihood in the score.
const JOINT: f64 = 0.25;
/// The part of the chosen strengths that a fit uses. Routes switch more abruptly than the linear model knows, so what
/// predicts best in that model bends the true one too far.
const CAUTION: f64 = 0.5;
const HIGHEST_CORRELATION: f64 = 0.9;
/// The turns of choosing strengths and then trust, and the updates of the trust in each.
const TURNS: usize = 2;
const UPDATES: usize = 3;
const LIMITS: Limits = Limits { steps: 20, fall: 0.03 };

/// The strengths with which next to nothing but behaviour moves.
pub(super) fn faintest(prior: &Prior) -> Vec<f64> {
    [1.0].into_iter().chain(prior.groups[1..].iter().map(|group| RANGE.0 * group.usual)).collect()
}

/// The strengths to fit with, given those that were chosen.
pub(super) fn cautious(chosen: &[f64]) -> Vec<f64> {
    [1.0].into_iter().chain(chosen[1..].iter().map(|strength| CAUTION * strength)).collect()
}

/// Sets `strengths`, and the noise and trust of `loss`, from the model at `x`. Returns the largest logarithm of a
/// factor by which a strength or noise changed.
pub(super) fn choose(
    linear: &Linear,
    loss: &mut Loss,
    strengths: &mut Vec<f64>,
    (x, modelled): (&[f64], &Modelled),
    observer: &dyn Observer,
) -> Result<f64> {
    let goal = linear.goal(loss, x, modelled);
    let first = encode(linear, strengths, &loss.noise);
    let (mut point, mut bounds) = (first.clone(), vec![(RANGE.0.ln(), RANGE.1.ln()); first.len()]);
    let is_fitted = x.iter().any(|&x| x != 0.0);
    for bound in &mut bounds[..first.len() - 3] {
        bound.1 = if is_fitted { STRONGEST.1 } else { STRONGEST.0 }.ln();
    }
    for at in first.len() - 3..first.len() - 1 {
        bounds[at].0 = bounds[at].0.max(first[at] - STEEPEST.ln());
    }
    for _ in 0..TURNS {
        minimise(
            &mut Score { linear, loss, goal: &goal, observer, last: None },
            &mut point,
            &bounds,
            LIMITS,
        )?;
        (*strengths, loss.noise) = decode(linear, &point);
        (0..UPDATES).try_for_each(|_| weigh_sites(linear, loss, strengths, &goal))?;
    }
    let mut has_rows = vec![false; loss.trust.len()];
    for (subject, _) in &linear.subjects {
        if let Subject::Site(site) = *subject {
            has_rows[site] = true;
        }
    }
    // Before any fitting, a site's error is the model's and not its own.
    for site in loss.sites().filter(|&site| is_fitted && !has_rows[site]).collect::<Vec<_>>() {
        let (errors, slopes) = loss.slopes(site, modelled);
        loss.weigh(site, errors.dot(&slopes) / loss.trust[site]);
    }
    Ok(point.iter().zip(first).map(|(new, old)| (new - old).abs()).fold(0.0, f64::max))
}

/// The logarithms of the strengths and the noise over their usual values, and the log-odds of the correlation.
fn encode(linear: &Linear, strengths: &[f64], noise: &Noise) -> Vec<f64> {
    let groups =
        strengths.iter().zip(&linear.prior.groups).skip(1).map(|(strength, group)| strength / group.usual);
    let odds = noise.correlation / (HIGHEST_CORRELATION - noise.correlation);
    groups
        .chain([noise.even / USUAL_NOISE.even, noise.relative / USUAL_NOISE.relative, odds])
        .map(f64::ln)
        .collect()
}

fn decode(linear: &Linear, point: &[f64]) -> (Vec<f64>, Noise) {
    let groups = linear.prior.groups[1..].iter().zip(point).map(|(group, log)| group.usual * log.exp());
    let [even, relative, odds] = [3, 2, 1].map(|back| point[point.len() - back].exp());
    let correlation = HIGHEST_CORRELATION * odds / (1.0 + odds);
    let noise =
        Noise { even: even * USUAL_NOISE.even, relative: relative * USUAL_NOISE.relative, correlation };
    ([1.0].into_iter().chain(groups).collect(), noise)
}

/// One step of expectation-maximisation for Student's t. The square that a site is judged by is that of its error
/// after the fit, N·α, plus the fit's own variance there, N − N·P·N.
fn weigh_sites(linear: &Linear, loss: &mut Loss, strengths: &[f64], goal: &DVector<f64>) -> Result<()> {
    let precision = linear.factor(linear.covariance(strengths, loss, &loss.noise, 1.0), &[])?.inverse();
    let alpha = &precision * goal;
    for (subject, rows) in &linear.subjects {
        let Subject::Site(site) = *subject else { continue };
        let (noise, alpha) = (Linear::noise(*subject, loss, &loss.noise), alpha.rows_range(rows.clone()));
        let unexplained = rows.len() as f64 - precision.view_range(rows.clone(), rows.clone()).dot(&noise);
        loss.weigh(site, (alpha.dot(&(&noise * alpha)) + unexplained) / loss.trust[site]);
    }
    Ok(())
}

/// P, α, and each subject's P_ss⁻¹.
type AtPoint = (DMatrix<f64>, DVector<f64>, Vec<DMatrix<f64>>);

struct Score<'a> {
    linear: &'a Linear<'a>,
    loss: &'a Loss<'a>,
    goal: &'a DVector<f64>,
    observer: &'a dyn Observer,
    last: Option<AtPoint>,
}

impl Score<'_> {
    fn doubts(&self, point: &[f64]) -> impl Iterator<Item = f64> {
        let groups = self.linear.prior.groups.len() - 1;
        point
            .iter()
            .enumerate()
            .map(move |(at, log)| log / if at < groups { DOUBT.0 } else { DOUBT.1 }.powi(2))
    }
}

impl Problem for Score<'_> {
    fn value(&mut self, point: &[f64]) -> Result<Option<f64>> {
        let (strengths, noise) = decode(self.linear, point);
        let Some(factor) = self.linear.covariance(&strengths, self.loss, &noise, 1.0).cholesky() else {
            return Ok(None);
        };
        let precision = factor.inverse();
        let alpha = &precision * self.goal;
        let (mut sum, mut variances) = (dot(&self.doubts(point).collect::<Vec<_>>(), point), Vec::new());
        sum += JOINT * (self.goal.dot(&alpha) + factor.ln_determinant());
        for (_, rows) in &self.linear.subjects {
            let Some(block) = precision.view_range(rows.clone(), rows.clone()).clone_owned().cholesky()
            else {
                return Ok(None);
            };
            let (variance, alpha) = (block.inverse(), alpha.rows_range(rows.clone()));
            sum += alpha.dot(&(&variance * alpha)) - block.ln_determinant();
            variances.push(variance);
        }
        self.last = Some((precision, alpha, variances));
        Ok(Some(0.5 * sum))
    }

    /// With e the sites' errors and G the blocks (P_ss⁻¹ + e_s·e_sᵀ)/2, the slope in C is P·G·P − P·e·αᵀ.
    /// That of the joint likelihood is (P − α·αᵀ)/2.
    fn gradient(&mut self, point: &[f64]) -> Result<Vec<f64>> {
        let Some((precision, alpha, variances)) = &self.last else { return Ok(vec![0.0; point.len()]) };
        let (mut errors, mut left) = (alpha.clone(), precision.clone());
        for ((_, rows), variance) in self.linear.subjects.iter().zip(variances) {
            let error = variance * alpha.rows_range(rows.clone());
            let block = (variance + &error * error.transpose()) * 0.5;
            left.columns_range_mut(rows.clone()).copy_from(&(precision.columns_range(rows.clone()) * block));
            errors.rows_range_mut(rows.clone()).copy_from(&error);
        }
        let mut slope = left * precision;
        slope.ger(-1.0, &(precision * errors), alpha, 1.0);
        slope.zip_apply(precision, |slope, entry| *slope += 0.5 * JOINT * entry);
        slope.ger(-0.5 * JOINT, alpha, alpha, 1.0);
        let strengths = decode(self.linear, point).0;
        let groups = strengths.iter().zip(&self.linear.kernels).skip(1);
        let mut gradient: Vec<f64> =
            groups.map(|(strength, kernel)| 2.0 * strength.powi(2) * slope.dot(kernel)).collect();
        // N is small and cheap, so its own derivative is taken by differences.
        for at in gradient.len()..point.len() {
            let along = |step: f64| -> f64 {
                let mut moved = point.to_vec();
                moved[at] += step;
                let noise = decode(self.linear, &moved).1;
                let blocks =
                    self.linear.subjects.iter().filter(|subject| matches!(subject.0, Subject::Site(_)));
                blocks
                    .map(|(site, rows)| {
                        slope
                            .view_range(rows.clone(), rows.clone())
                            .dot(&Linear::noise(*site, self.loss, &noise))
                    })
                    .sum()
            };
            gradient.push((along(1e-4) - along(-1e-4)) / 2e-4);
        }
        Ok(gradient.iter().zip(self.doubts(point)).map(|(data, doubt)| data + doubt).collect())
    }

    fn reach(&self, direction: &[f64]) -> f64 {
        1.5 / direction.iter().fold(0.0, |most, step| step.abs().max(most))
    }

    fn must_stop(&self) -> bool {
        self.observer.interrupted()
    }
}
