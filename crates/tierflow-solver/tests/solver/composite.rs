//! The accelerated method's rate and number of evaluations, in two geometries.

use tierflow_model::Result;
use tierflow_solver::composite::{Accelerated, Composite};

#[derive(Clone, Copy, PartialEq)]
enum Geometry {
    /// The 2-norm, V = ½‖·‖², and ψ the indicator of x ≥ 0.
    Euclidean,
    /// The 1-norm, V the Kullback-Leibler divergence, and ψ the indicator of the simplex.
    Entropy,
}

/// g(x) = ½ Σ curvature · (x − centre)², whose minimum is 0.
struct Quadratic {
    geometry: Geometry,
    curvature: Vec<f64>,
    centre: Vec<f64>,
    evaluations: usize,
}

impl Composite for Quadratic {
    fn value(&mut self, x: &[f64]) -> Result<f64> {
        self.evaluations += 1;
        Ok((0..x.len()).map(|i| 0.5 * self.curvature[i] * (x[i] - self.centre[i]).powi(2)).sum())
    }

    fn gradient(&mut self, x: &[f64], gradient: &mut [f64]) -> Result<f64> {
        (0..x.len()).for_each(|i| gradient[i] = self.curvature[i] * (x[i] - self.centre[i]));
        self.value(x)
    }

    fn norm_squared(&self, x: &[f64]) -> f64 {
        match self.geometry {
            Geometry::Euclidean => x.iter().map(|x| x * x).sum(),
            Geometry::Entropy => x.iter().map(|x| x.abs()).sum::<f64>().powi(2),
        }
    }

    fn gradient_step(&self, x: &[f64], gradient: &[f64], lipschitz: f64) -> Vec<f64> {
        if self.geometry == Geometry::Euclidean {
            return x.iter().zip(gradient).map(|(x, slope)| (x - slope / lipschitz).max(0.0)).collect();
        }
        // Mass m moves from the steepest coordinates to the flattest, at a price of (L/2)(2m)².
        let mut order: Vec<usize> = (0..x.len()).collect();
        order.sort_by(|&a, &b| gradient[a].total_cmp(&gradient[b]));
        let (mut u, mut moved) = (x.to_vec(), 0.0);
        for &i in order[1..].iter().rev() {
            let taken =
                ((gradient[i] - gradient[order[0]]) / (4.0 * lipschitz) - moved).clamp(0.0, u[i].max(0.0));
            u[i] -= taken;
            moved += taken;
        }
        u[order[0]] += moved;
        u
    }

    fn mirror_step(&self, z: &[f64], gradient: &[f64], alpha: f64) -> Vec<f64> {
        if self.geometry == Geometry::Euclidean {
            return self.gradient_step(z, gradient, 1.0 / alpha);
        }
        let weights: Vec<f64> = z.iter().zip(gradient).map(|(z, slope)| z * (-alpha * slope).exp()).collect();
        let total: f64 = weights.iter().sum();
        weights.iter().map(|weight| weight / total).collect()
    }
}

#[test]
fn the_error_and_the_evaluations_keep_within_the_bounds_of_the_paper() {
    const SIZE: usize = 60;
    // In both norms the gradient's Lipschitz constant is the largest curvature.
    let (lipschitz, least) = (50.0, 0.01);
    let curvature: Vec<f64> = (0..SIZE).map(|i| lipschitz * 0.8f64.powi(i as i32)).collect();
    let centre: Vec<f64> = (0..SIZE).map(|i| if i % 3 == 0 { 3.0 / SIZE as f64 } else { 0.0 }).collect();
    let start = vec![1.0 / SIZE as f64; SIZE];
    for (geometry, divergence) in [(Geometry::Euclidean, 1.0 / SIZE as f64), (Geometry::Entropy, 3f64.ln())] {
        let mut problem =
            Quadratic { geometry, curvature: curvature.clone(), centre: centre.clone(), evaluations: 0 };
        let mut method = Accelerated::new(start.clone(), least, least);
        for steps in (1..=2000).map(f64::from) {
            method.step(&mut problem).unwrap();
            assert!(method.value() <= 4.0 * lipschitz * 2.0 * divergence / (steps * steps), "step {steps}");
            assert!(problem.evaluations as f64 <= 4.0 * (steps + 1.0) + 2.0 * (lipschitz / least).log2());
            assert!(method.point().iter().all(|&x| x >= 0.0));
        }
        assert!(geometry == Geometry::Euclidean || (method.point().iter().sum::<f64>() - 1.0).abs() < 1e-9);
    }
}
