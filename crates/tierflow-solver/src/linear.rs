//! The linearised equilibrium, (D⁻¹ + H)·δ = b, by preconditioned conjugate gradients.
//!
//! H = −∇²F, and D holds the slopes of the cost curves. The system is solved as (I + √D·H·√D)·u = √D·b with
//! δ = √D·u, so a slope of 0 is allowed, and holds that link's cost still.

use tierflow_model::Result;

use crate::monitor::Monitor;
use crate::point::Point;
use crate::problem::{Links, Problem};
use crate::tuning::linear::{DIAGONAL, MOST_PRODUCTS};
use crate::vector::dot;

/// The parts of the first squared residual at which to stop, in two norms. Meeting either is enough.
#[derive(Clone, Copy)]
pub(crate) struct Tolerance {
    /// In the preconditioner's norm, which is near that of the error in the dual.
    pub preconditioned: f64,
    /// In the norm of D, which is that of the gap.
    pub gap: f64,
}

/// Returns δ for the right-hand side `flows`, with H taken at `at`. Each step costs one Hessian product.
pub(crate) fn solve(
    oracle: &mut impl Problem,
    at: &Point,
    slopes: &[f64],
    flows: &[f64],
    tolerance: Tolerance,
    monitor: &Monitor,
) -> Result<Vec<f64>> {
    let count = slopes.len();
    let roots: Vec<f64> = slopes.iter().map(|slope| slope.sqrt()).collect();
    let inverse: Vec<f64> =
        (0..count).map(|e| 1.0 / (1.0 + DIAGONAL * slopes[e] * at.flows[e] / oracle.scale(e))).collect();
    let mut residual: Vec<f64> = roots.iter().zip(flows).map(|(root, flow)| root * flow).collect();
    let mut search: Vec<f64> = residual.iter().zip(&inverse).map(|(r, m)| r * m).collect();
    let (mut step, mut product) = (vec![0.0; count], vec![0.0; count]);
    let mut size = dot(&residual, &search);
    let enough = size * tolerance.preconditioned;
    // A destination's slope is only the wall, so its residual is measured by its own curvature instead.
    let weights: Vec<f64> =
        (0..count).map(|e| if oracle.supply().is_total(e) { inverse[e] } else { 1.0 }).collect();
    let norm = |residual: &[f64]| residual.iter().zip(&weights).map(|(r, w)| r * r * w).sum::<f64>();
    let plenty = norm(&residual) * tolerance.gap;
    for _ in 0..MOST_PRODUCTS {
        let change: Vec<f64> = search.iter().zip(&roots).map(|(p, root)| p * root).collect();
        oracle.hessian_product(&at.costs, &at.flows, &change, &mut product)?;
        (0..count).for_each(|e| product[e] = search[e] + roots[e] * product[e]);
        // H is positive semidefinite, so the curvature is at least that of I.
        let length = size / dot(&search, &product).max(dot(&search, &search));
        if !length.is_finite() {
            break;
        }
        (0..count).for_each(|e| step[e] += length * change[e]);
        (0..count).for_each(|e| residual[e] -= length * product[e]);
        let next: f64 = residual.iter().zip(&inverse).map(|(r, m)| r * r * m).sum();
        if next <= enough || norm(&residual) <= plenty || monitor.must_stop().is_some() {
            break;
        }
        (0..count).for_each(|e| search[e] = inverse[e] * residual[e] + next / size * search[e]);
        size = next;
    }
    Ok(step)
}
