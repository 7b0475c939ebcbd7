//! Budgets, and descent within them by scaled gradient projection.

use tierflow_model::Result;

use super::lever::Outlay;
use crate::optimise::{Limits, Problem, dot};

/// The part of a budget's size by which rounding may pass it.
const SLACK: f64 = 1e-9;
/// The halvings of a bisection.
const HALVINGS: usize = 52;
/// The trials of one line search.
const TRIALS: usize = 5;

/// Σ outlay(x) ≤ limit. Every outlay rises with its lever and is convex, so the points within are a convex set.
pub(super) struct Budget {
    /// Per lever.
    pub outlays: Vec<Outlay>,
    pub limit: f64,
}

impl Budget {
    pub fn spent(&self, x: &[f64]) -> f64 {
        self.outlays.iter().zip(x).map(|(outlay, &x)| outlay.at(x)).sum()
    }

    pub fn holds(&self, x: &[f64]) -> bool {
        let size: f64 = self.outlays.iter().zip(x).map(|(outlay, &x)| outlay.at(x).abs()).sum();
        self.spent(x) <= self.limit + SLACK * size
    }
}

/// The least value from `low` to `high` that passes a test, which all larger ones pass too; or else `high`.
fn bisect(mut low: f64, mut high: f64, passes: impl Fn(f64) -> bool) -> f64 {
    for _ in 0..HALVINGS {
        let middle = 0.5 * (low + high);
        *if passes(middle) { &mut high } else { &mut low } = middle;
    }
    high
}

/// The point within bounds and budgets that has the least Σ (x − aim)² / metric. If there is none, the cheapest.
pub(super) fn project(aim: &[f64], metric: &[f64], bounds: &[(f64, f64)], budgets: &[Budget]) -> Vec<f64> {
    Projection { aim, metric, bounds, budgets }.at(&[])
}

struct Projection<'a> {
    aim: &'a [f64],
    metric: &'a [f64],
    bounds: &'a [(f64, f64)],
    budgets: &'a [Budget],
}

impl Projection<'_> {
    /// The nearest point where the first budgets have these multipliers, and each later one the least that keeps it.
    fn at(&self, multipliers: &[f64]) -> Vec<f64> {
        let Some(budget) = self.budgets.get(multipliers.len()) else {
            return (0..self.aim.len()).map(|lever| self.value(lever, multipliers)).collect();
        };
        let point = |multiplier: f64| self.at(&[multipliers, &[multiplier]].concat());
        let free = point(0.0);
        if budget.spent(&free) <= budget.limit {
            return free;
        }
        // The multiplier's size is unknown, so its logarithm is sought.
        point(bisect(-80.0, 80.0, |log| budget.spent(&point(log.exp())) <= budget.limit).exp())
    }

    fn value(&self, lever: usize, multipliers: &[f64]) -> f64 {
        let outlays = || self.budgets.iter().map(|budget| budget.outlays[lever]).zip(multipliers);
        let pull = |x: f64| {
            self.metric[lever]
                * outlays().map(|(outlay, multiplier)| multiplier * outlay.slope(x)).sum::<f64>()
        };
        let ((low, high), aim) = (self.bounds[lever], self.aim[lever]);
        if outlays().all(|(outlay, _)| outlay.power == 1.0) {
            (aim - pull(0.0)).clamp(low, high)
        } else if low + pull(low) >= aim {
            low
        } else {
            bisect(low, aim.min(high), |x| x + pull(x) >= aim)
        }
    }
}

/// As [`minimise`](crate::optimise::minimise), but within budgets too. The problem's preconditioner must be diagonal.
/// Step lengths are Barzilai and Borwein's. Returns the value, which is infinite if the start has none.
pub(super) fn minimise_within(
    problem: &mut impl Problem,
    x: &mut Vec<f64>,
    (bounds, budgets): (&[(f64, f64)], &[Budget]),
    limits: Limits,
) -> Result<f64> {
    let Some(mut value) = problem.value(x)? else { return Ok(f64::INFINITY) };
    let (mut last, mut length) = (None::<(Vec<f64>, Vec<f64>)>, 1.0);
    let minus = |a: &[f64], b: &[f64]| -> Vec<f64> { a.iter().zip(b).map(|(a, b)| a - b).collect() };
    for _ in 0..limits.steps {
        if problem.must_stop() {
            break;
        }
        let (gradient, mut metric) = (problem.gradient(x)?, vec![1.0; x.len()]);
        problem.precondition(&vec![true; x.len()], &mut metric);
        if let Some((step, earlier)) = last.take() {
            let curvature = dot(&step, &minus(&gradient, &earlier));
            let size: f64 = step.iter().zip(&metric).map(|(step, metric)| step * step / metric).sum();
            length = if curvature > 0.0 { (size / curvature).min(4.0 * length) } else { 4.0 * length };
        }
        let aim: Vec<f64> = x
            .iter()
            .zip(&gradient)
            .zip(&metric)
            .map(|((x, slope), metric)| x - length * metric * slope)
            .collect();
        let direction = minus(&project(&aim, &metric, bounds, budgets), x);
        let (promised, mut part) = (-dot(&gradient, &direction), problem.reach(&direction).min(1.0));
        let mut found = None;
        for _ in (0..TRIALS).take_while(|_| promised > limits.fall) {
            let moved = x.iter().zip(&direction).zip(bounds);
            let next: Vec<f64> =
                moved.map(|((x, step), &(low, high))| (x + part * step).clamp(low, high)).collect();
            found = problem.value(&next)?.filter(|&lower| lower < value).map(|lower| (next, lower));
            if found.is_some() || problem.must_stop() {
                break;
            }
            (part, length) = (part / 3.0, length / 3.0);
        }
        let Some((next, lower)) = found else { break };
        last = Some((minus(&next, x), gradient));
        (*x, value) = (next, lower);
    }
    Ok(value)
}
