//! Minimises a smooth function within bounds, by projected L-BFGS with the problem's own preconditioner.
//!
//! A value costs a solve and may not exist, and each step must be kept short, so the line search only goes back,
//! and a gradient is asked for only where a step was accepted.

use std::collections::VecDeque;

use tierflow_model::{Error, Result};

/// The steps whose curvature is remembered.
const MEMORY: usize = 10;
/// The part of the promised fall that a step must bring (Armijo's rule).
const SUFFICIENT: f64 = 1e-4;
/// The trials of one line search.
const TRIALS: usize = 6;

/// A function to minimise.
pub(crate) trait Problem {
    /// The value, or `None` where there is none, such as where routes diverge.
    fn value(&mut self, x: &[f64]) -> Result<Option<f64>>;

    /// The gradient at `x`, which is the point last given to [`Problem::value`], and the best so far.
    fn gradient(&mut self, x: &[f64]) -> Result<Vec<f64>>;

    /// Multiplies by an estimate of the inverse Hessian in the `free` variables. The others are 0, and stay so.
    fn precondition(&mut self, _free: &[bool], _vector: &mut [f64]) {}

    /// The largest multiple of `direction` that one step may take.
    fn reach(&self, _direction: &[f64]) -> f64 {
        f64::INFINITY
    }

    /// Whether to end now, at the best point so far.
    fn must_stop(&self) -> bool {
        false
    }
}

/// When to end.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Limits {
    pub steps: usize,
    /// A step that promises and brings a smaller fall than this is the last.
    pub fall: f64,
}

/// Why a minimisation ended.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Ending {
    /// Little is left to gain.
    Settled,
    /// No step gains anything, although the gradient promises it.
    Stalled,
    /// The steps ran out, or the problem asked to stop.
    Cut,
}

pub(crate) fn dot(a: &[f64], b: &[f64]) -> f64 {
    a.iter().zip(b).map(|(a, b)| a * b).sum()
}

/// Moves `x` to a minimum within `bounds`, which are (lowest, highest) per variable, and returns its value. The
/// last point that the problem saw need not be this one.
///
/// # Errors
/// The problem's own, or if the start has no value.
pub(crate) fn minimise(
    problem: &mut impl Problem,
    x: &mut Vec<f64>,
    bounds: &[(f64, f64)],
    limits: Limits,
) -> Result<(f64, Ending)> {
    x.iter_mut().zip(bounds).for_each(|(x, &(low, high))| *x = x.clamp(low, high));
    let Some(mut value) = problem.value(x)? else {
        return match problem.must_stop() {
            true => Ok((f64::INFINITY, Ending::Cut)),
            false => Err(Error::new("the search cannot start: the model has no equilibrium there")),
        };
    };
    let mut history = History::default();
    let mut last: Option<(Vec<f64>, Vec<f64>)> = None;
    for _ in 0..limits.steps {
        if problem.must_stop() {
            break;
        }
        let gradient = problem.gradient(x)?;
        if let Some((step, earlier)) = last.take() {
            history.push(step, gradient.iter().zip(earlier).map(|(new, old)| new - old).collect());
        }
        let direction = history.feasible_direction(problem, x, bounds, &gradient);
        let promised = -0.5 * dot(&gradient, &direction);
        let Some((next, lower)) = search(problem, (x, value), bounds, &gradient, &direction)? else {
            let ending = if promised < limits.fall { Ending::Settled } else { Ending::Stalled };
            return Ok((value, if problem.must_stop() { Ending::Cut } else { ending }));
        };
        last = Some((next.iter().zip(x.iter()).map(|(new, old)| new - old).collect(), gradient));
        let fall = value - lower;
        (*x, value) = (next, lower);
        if promised.max(fall) < limits.fall {
            return Ok((value, Ending::Settled));
        }
    }
    Ok((value, Ending::Cut))
}

/// The first point along `direction`, bent at the bounds, that is enough lower.
fn search(
    problem: &mut impl Problem,
    (x, value): (&[f64], f64),
    bounds: &[(f64, f64)],
    gradient: &[f64],
    direction: &[f64],
) -> Result<Option<(Vec<f64>, f64)>> {
    let mut length = problem.reach(direction).min(1.0);
    let point = |length: f64| -> Vec<f64> {
        let moved = x.iter().zip(direction).zip(bounds);
        moved.map(|((x, step), &(low, high))| (x + length * step).clamp(low, high)).collect()
    };
    let promise =
        |next: &[f64]| -> f64 { next.iter().zip(x).zip(gradient).map(|((a, b), g)| (b - a) * g).sum() };
    for _ in 0..TRIALS {
        // Bending may turn a long step uphill, which takes no value to see.
        let mut halved = (0..30).map(|halvings| length * 0.5_f64.powi(halvings));
        let Some(downhill) = halved.find(|&length| promise(&point(length)) > 0.0) else { break };
        let next = point(downhill);
        let promised = promise(&next);
        length = match problem.value(&next)? {
            Some(lower) if value - lower >= SUFFICIENT * promised => return Ok(Some((next, lower))),
            _ if problem.must_stop() => break,
            // The bottom of the parabola through both values and the first slope.
            Some(higher) if higher.is_finite() => {
                downhill * (0.5 * promised / (promised + higher - value)).clamp(0.1, 0.5)
            }
            _ => downhill * 0.4,
        };
    }
    Ok(None)
}

/// Recent steps, each with the change of the gradient over it.
#[derive(Default)]
struct History(VecDeque<(Vec<f64>, Vec<f64>)>);

impl History {
    fn push(&mut self, step: Vec<f64>, change: Vec<f64>) {
        if self.0.len() == MEMORY {
            self.0.pop_front();
        }
        self.0.push_back((step, change));
    }

    /// A direction that holds each variable at a bound that it, or the gradient, would cross.
    fn feasible_direction(
        &self,
        problem: &mut impl Problem,
        x: &[f64],
        bounds: &[(f64, f64)],
        gradient: &[f64],
    ) -> Vec<f64> {
        let crosses = |at: usize, step: f64| {
            (x[at] <= bounds[at].0 && step < 0.0) || (x[at] >= bounds[at].1 && step > 0.0)
        };
        let mut free: Vec<bool> = (0..x.len()).map(|at| !crosses(at, -gradient[at])).collect();
        loop {
            let direction = self.direction(problem, &free, gradient);
            let held: Vec<usize> = (0..x.len()).filter(|&at| crosses(at, direction[at])).collect();
            if held.is_empty() {
                return direction;
            }
            held.into_iter().for_each(|at| free[at] = false);
        }
    }

    /// The two-loop recursion in the free variables, over the steps that show a positive curvature there.
    fn direction(&self, problem: &mut impl Problem, free: &[bool], gradient: &[f64]) -> Vec<f64> {
        let masked = |vector: &[f64]| -> Vec<f64> {
            vector.iter().zip(free).map(|(&value, &free)| if free { value } else { 0.0 }).collect()
        };
        let add = |sum: &mut [f64], weight: f64, vector: &[f64]| {
            sum.iter_mut()
                .zip(vector)
                .zip(free)
                .filter(|term| *term.1)
                .for_each(|((sum, v), _)| *sum += weight * v);
        };
        let curvatures = self.0.iter().map(|(step, change)| (step, change, dot(&masked(step), change)));
        let pairs: Vec<_> = curvatures.filter(|pair| pair.2 > 0.0).collect();
        let (mut direction, mut weights) = (masked(gradient), Vec::new());
        for &(step, change, curvature) in pairs.iter().rev() {
            weights.push(dot(step, &direction) / curvature);
            add(&mut direction, -weights[weights.len() - 1], change);
        }
        problem.precondition(free, &mut direction);
        if let Some(&(_, change, curvature)) = pairs.last() {
            let mut image = masked(change);
            problem.precondition(free, &mut image);
            let scale = curvature / dot(change, &image);
            direction.iter_mut().for_each(|value| *value *= scale);
        }
        for (&(step, change, curvature), weight) in pairs.iter().zip(weights.into_iter().rev()) {
            let back = dot(change, &direction) / curvature;
            add(&mut direction, weight - back, step);
        }
        direction.iter_mut().for_each(|value| *value = -*value);
        direction
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Rosenbrock's valley, with no value where y is above 1.5.
    struct Valley;

    impl Problem for Valley {
        fn value(&mut self, x: &[f64]) -> Result<Option<f64>> {
            Ok((x[1] <= 1.5).then(|| (1.0 - x[0]).powi(2) + 100.0 * (x[1] - x[0] * x[0]).powi(2)))
        }

        fn gradient(&mut self, x: &[f64]) -> Result<Vec<f64>> {
            let across = 200.0 * (x[1] - x[0] * x[0]);
            Ok(vec![-2.0 * (1.0 - x[0]) - 2.0 * x[0] * across, across])
        }

        fn reach(&self, direction: &[f64]) -> f64 {
            0.5 / dot(direction, direction).sqrt()
        }
    }

    fn lowest(bounds: [(f64, f64); 2]) -> Vec<f64> {
        let mut x = vec![-0.5, 1.0];
        let (_, ending) = minimise(&mut Valley, &mut x, &bounds, Limits { steps: 200, fall: 1e-14 }).unwrap();
        assert_eq!(ending, Ending::Settled);
        x
    }

    #[test]
    fn it_finds_the_minimum_inside_the_bounds_and_on_them() {
        for (high, expected) in [(5.0, [1.0, 1.0]), (0.5, [0.5, 0.25])] {
            let x = lowest([(-5.0, high), (-5.0, 5.0)]);
            assert!((x[0] - expected[0]).abs() + (x[1] - expected[1]).abs() < 1e-5, "{x:?}");
        }
    }

    #[test]
    fn a_start_with_no_value_is_an_error() {
        let limits = Limits { steps: 5, fall: 0.0 };
        assert!(minimise(&mut Valley, &mut vec![0.0, 2.0], &[(-5.0, 5.0); 2], limits).is_err());
    }
}
