//! The linearised equilibrium, (D⁻¹ + H)·δ = b, by preconditioned conjugate gradients.
//!
//! H = −∇²F, and D holds the slopes of the cost curves. The system is solved as (I + √D·H·√D)·u = √D·b with
//! δ = √D·u, so a slope of 0 is allowed, and holds that link's cost still.
//!
//! The preconditioner is a guess at the diagonal, corrected as in L-BFGS by the Hessian products of earlier solves.

use std::collections::VecDeque;

use tierflow_model::Result;

use crate::monitor::Monitor;
use crate::problem::{Links, Problem};
use crate::tuning::linear::{DIAGONAL, MEMORY};
use crate::vector::{add, dot, times};

/// The parts of the first squared residual at which to stop, in two norms. Meeting either is enough.
#[derive(Clone, Copy)]
pub(crate) struct Tolerance {
    /// In the preconditioner's norm, which is near that of the error in the dual.
    pub preconditioned: f64,
    /// In the norm of D, which is that of the gap.
    pub gap: f64,
    /// The most products to spend on it.
    pub products: usize,
    /// The most products to remember.
    pub kept: usize,
}

/// A direction of the scaled system, its image, and their product.
struct Direction {
    search: Vec<f64>,
    image: Vec<f64>,
    curvature: f64,
}

/// Changes of the costs with their Hessian products, the oldest first.
#[derive(Default)]
pub(crate) struct Krylov {
    known: VecDeque<(Vec<f64>, Vec<f64>)>,
}

/// Applies to `vector` an `estimate` of the inverse of the scaled system, corrected as in L-BFGS to be right on
/// the `known` directions.
fn corrected(
    known: &[Direction],
    mut vector: Vec<f64>,
    estimate: impl FnOnce(&[f64]) -> Result<Vec<f64>>,
) -> Result<Vec<f64>> {
    let take_off = |known: &Direction| {
        let length = dot(&known.search, &vector) / known.curvature;
        add(&mut vector, -length, &known.image);
        length
    };
    let lengths: Vec<f64> = known.iter().rev().map(take_off).collect();
    let mut vector = estimate(&vector)?;
    for (known, length) in known.iter().zip(lengths.into_iter().rev()) {
        let back = dot(&known.image, &vector) / known.curvature;
        add(&mut vector, length - back, &known.search);
    }
    Ok(vector)
}

/// vector / √D, and 0 where D is.
fn over(vector: &[f64], roots: &[f64]) -> Vec<f64> {
    vector.iter().zip(roots).map(|(entry, &root)| if root > 0.0 { entry / root } else { 0.0 }).collect()
}

impl Krylov {
    /// Carries what is known over to other links, given the earlier number of each.
    pub fn renumber(&mut self, earlier: &[Option<usize>]) {
        for vector in self.known.iter_mut().flat_map(|(change, product)| [change, product]) {
            *vector = earlier.iter().map(|link| link.map_or(0.0, |link| vector[link])).collect();
        }
    }

    /// What is known, as directions of the system with these roots of D.
    fn directions(&self, roots: &[f64]) -> Vec<Direction> {
        let direction = |(change, product): &(Vec<f64>, Vec<f64>)| {
            let (search, mut image) = (over(change, roots), times(roots, product));
            add(&mut image, 1.0, &search);
            let curvature = dot(&search, &image);
            (curvature > 0.0 && curvature.is_normal()).then_some(Direction { search, image, curvature })
        };
        self.known.iter().filter_map(direction).collect()
    }

    /// Notes a change of the costs with its Hessian product, and forgets all but the last `most`.
    pub fn learn(&mut self, change: Vec<f64>, product: Vec<f64>, most: usize) {
        self.known.push_back((change, product));
        self.known.drain(..self.known.len().saturating_sub(most));
    }

    /// δ for the right-hand side `flows`, from a `rough` solver of the system and what is known of the true one.
    pub fn refine(
        &self,
        slopes: &[f64],
        flows: &[f64],
        rough: impl FnOnce(&[f64]) -> Result<Vec<f64>>,
    ) -> Result<Vec<f64>> {
        let roots: Vec<f64> = slopes.iter().map(|slope| slope.sqrt()).collect();
        let estimate = |residual: &[f64]| Ok(over(&rough(&over(residual, &roots))?, &roots));
        Ok(times(&corrected(&self.directions(&roots), times(flows, &roots), estimate)?, &roots))
    }

    /// Returns δ for the right-hand side `flows`, with H taken at `costs` and their `loading`. Each step costs one Hessian product.
    pub fn solve(
        &mut self,
        oracle: &mut impl Problem,
        (costs, loading): (&[f64], &[f64]),
        slopes: &[f64],
        flows: &[f64],
        tolerance: Tolerance,
        monitor: &Monitor,
    ) -> Result<Vec<f64>> {
        let count = slopes.len();
        let room = (MEMORY / count.max(1)).min(tolerance.kept);
        let roots: Vec<f64> = slopes.iter().map(|slope| slope.sqrt()).collect();
        let diagonal: Vec<f64> =
            (0..count).map(|e| (1.0 + DIAGONAL * slopes[e] * loading[e] / oracle.scale(e)).recip()).collect();
        // A destination's slope is only the wall, so its residual is measured by its own curvature instead.
        let weights: Vec<f64> =
            (0..count).map(|e| if oracle.supply().is_total(e) { diagonal[e] } else { 1.0 }).collect();
        let norm = |residual: &[f64], weights: &[f64]| dot(residual, &times(residual, weights));
        let known = self.directions(&roots);
        let mut residual = times(&roots, flows);
        let enough = norm(&residual, &diagonal) * tolerance.preconditioned;
        let plenty = norm(&residual, &weights) * tolerance.gap;
        let (mut step, mut taken) = (vec![0.0; count], VecDeque::<Direction>::new());
        for _ in 0..tolerance.products {
            // The products have six digits, so the usual recurrence would soon lose conjugacy.
            let mut search = corrected(&known, residual.clone(), |residual| Ok(times(residual, &diagonal)))?;
            for earlier in &taken {
                let overlap = dot(&search, &earlier.image) / earlier.curvature;
                add(&mut search, -overlap, &earlier.search);
            }
            let (change, mut product) = (times(&search, &roots), vec![0.0; count]);
            oracle.hessian_product(costs, loading, &change, &mut product)?;
            let mut image = times(&roots, &product);
            add(&mut image, 1.0, &search);
            // H is positive semidefinite, so the curvature is at least that of I.
            let curvature = dot(&search, &image).max(dot(&search, &search));
            let length = dot(&search, &residual) / curvature;
            if !length.is_finite() {
                break;
            }
            add(&mut step, length, &change);
            add(&mut residual, -length, &image);
            self.learn(change, product, room);
            taken.drain(..(taken.len() + 1).saturating_sub(room.max(1)));
            taken.push_back(Direction { search, image, curvature });
            let is_solved = norm(&residual, &diagonal) <= enough || norm(&residual, &weights) <= plenty;
            if is_solved || monitor.must_stop().is_some() {
                break;
            }
        }
        Ok(step)
    }
}
