//! The accelerated method for a smooth plus a simple convex function, min g(x) + ψ(x), in any geometry.
//!
//! This is Algorithm 1 of Dvurechensky, Gasnikov, Gasnikova, Matsievsky, Rodomanov and Usik, *Primal-Dual
//! Method for Searching Equilibrium in Hierarchical Congestion Population Games*. If ∇g is L-Lipschitz and
//! R²/2 = V(x₀, x*), the error after T steps is at most 4LR²/T², and they take at most
//! 4(T + 1) + 2 log₂(L/L₀) values of g. L itself need not be known.

use tierflow_model::{Error, Result};

use crate::vector::{dot, minus};

/// A problem min g + ψ, with a norm and a Bregman divergence V that is 1-strongly convex in that norm.
pub trait Composite {
    /// g(x).
    ///
    /// # Errors
    /// If g cannot be evaluated; that ends the method.
    fn value(&mut self, x: &[f64]) -> Result<f64>;

    /// Writes ∇g(x) and returns g(x).
    ///
    /// # Errors
    /// As [`Composite::value`].
    fn gradient(&mut self, x: &[f64], gradient: &mut [f64]) -> Result<f64>;

    /// ‖x‖².
    fn norm_squared(&self, x: &[f64]) -> f64;

    /// argmin over u of ⟨gradient, u⟩ + (lipschitz/2)·‖u − x‖² + ψ(u).
    fn gradient_step(&self, x: &[f64], gradient: &[f64], lipschitz: f64) -> Vec<f64>;

    /// argmin over u of ⟨gradient, u⟩ + V(z, u)/alpha + ψ(u).
    fn mirror_step(&self, z: &[f64], gradient: &[f64], alpha: f64) -> Vec<f64>;
}

/// The state of the method.
#[derive(Debug, Clone)]
pub struct Accelerated {
    y: Vec<f64>,
    z: Vec<f64>,
    value: f64,
    alpha: f64,
    lipschitz: f64,
    least_lipschitz: f64,
}

impl Accelerated {
    /// Starts at `start`, where ψ is finite. The estimate of L begins at `lipschitz`, and never falls below
    /// `least_lipschitz`, which is L₀ and must be above 0.
    pub fn new(start: Vec<f64>, lipschitz: f64, least_lipschitz: f64) -> Self {
        Self { z: start.clone(), y: start, value: f64::NAN, alpha: 0.0, lipschitz, least_lipschitz }
    }

    /// The present estimate of the minimiser.
    pub fn point(&self) -> &[f64] {
        &self.y
    }

    /// g at [`Accelerated::point`], after a step.
    pub fn value(&self) -> f64 {
        self.value
    }

    /// Takes a step, and returns its weight θ in primal recovery: with the last gradient that it asked for,
    /// mean ← (1 − θ)·mean + θ·gradient gives the α-weighted mean of all.
    ///
    /// # Errors
    /// If the problem fails, or if no finite L fits it.
    pub fn step(&mut self, problem: &mut impl Composite) -> Result<f64> {
        let mut lipschitz = self.least_lipschitz.max(self.lipschitz / 2.0);
        let mut gradient = vec![0.0; self.y.len()];
        while lipschitz.is_normal() {
            let half = 0.5 / lipschitz;
            let alpha = (self.alpha * self.alpha * self.lipschitz / lipschitz + half * half).sqrt() + half;
            let theta = (1.0 / (alpha * lipschitz)).min(1.0);
            let x: Vec<f64> = self.y.iter().zip(&self.z).map(|(y, z)| y + theta * (z - y)).collect();
            let at_x = problem.gradient(&x, &mut gradient)?;
            let y = problem.gradient_step(&x, &gradient, lipschitz);
            let at_y = problem.value(&y)?;
            let change = minus(&y, &x);
            let linear = dot(&gradient, &change);
            // Without room for rounding, L would grow without end once the steps are tiny.
            let rounding = 4.0 * f64::EPSILON * at_x.abs();
            if at_y <= at_x + linear + 0.5 * lipschitz * problem.norm_squared(&change) + rounding {
                self.z = problem.mirror_step(&self.z, &gradient, alpha);
                (self.y, self.value, self.alpha, self.lipschitz) = (y, at_y, alpha, lipschitz);
                return Ok(theta);
            }
            lipschitz *= 2.0;
        }
        Err(Error::new("the accelerated method found no step: the function is not smooth, or not finite"))
    }
}
