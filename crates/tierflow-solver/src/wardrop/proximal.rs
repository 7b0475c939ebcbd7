//! Gamma 0 on any level, by an entropic proximal method.
//!
//! The oracle turns each such level into a logit at a small scale ε around a prior. Newton-CG solves that smooth
//! model, its shares become the next prior, and ε shrinks. Cheapest routes give the dual throughout.

use tierflow_model::Result;
use tierflow_oracle::internal::Prior;
use tierflow_oracle::{Oracle, Sweeper};

use super::best::{self, Best};
use crate::certificate::{Bounds, Outcome};
use crate::link::queue;
use crate::monitor::Monitor;
use crate::newton::Newton;
use crate::point::Point;
use crate::problem::Watch;
use crate::tuning::proximal::{
    AIM, DRIFT, DRIFT_GAIN, EASY, FIRST_GOAL, FLAT_GAIN, GOAL, LOOSEST, MIDDLING, MOST_IDLE, MOST_STEPS,
    RETREAT, SCALES,
};
use crate::tuning::{rounding, stall};
use crate::vector::dot;

/// The bounds of a point of the smoothed model, as a point of the true one.
///
/// The smoothed value is what the flows pay, with the logit levels' entropy, plus ε times a relative entropy,
/// which is not negative. So it exceeds the true value by at least the flows' excess cost.
fn true_bounds(oracle: &mut Sweeper, point: &Point) -> Result<Bounds> {
    let prior = oracle.swap_prior(Prior::default());
    let value = oracle.value(&point.costs);
    oracle.swap_prior(prior);
    let (value, smoothed) = (value?, point.bounds);
    let gap = smoothed.gap + best::excess(point.value, value);
    Ok(Bounds { dual: smoothed.dual - point.value + value, gap, ..smoothed })
}

/// How far the costs that the flows cause are from those at which they were chosen, as a part of the total.
/// The gap sees only its square, but routes must be as cheap as promised at the former too.
fn drift(oracle: &Sweeper, point: &Point) -> f64 {
    let links = oracle.network().links.iter().zip(&point.costs).zip(&point.flows);
    let drift =
        links.map(|((link, &cost), &flow)| flow * (link.cost.cost(flow) + queue(link, cost) - cost).abs());
    drift.sum::<f64>() / point.bounds.total_cost.abs().max(rounding::LEAST_COST)
}

/// Leaves the prior of the best point in force. `earlier` are the bounds of a point found by other means,
/// which stay in the history for as long as they are the best.
pub(super) fn solve(
    oracle: &mut Sweeper,
    start: &[f64],
    earlier: Option<Bounds>,
    selected: &[Vec<Vec<bool>>],
    monitor: &mut Monitor,
) -> Result<Outcome> {
    let mut flows = vec![0.0; start.len()];
    oracle.load(start, &mut flows)?;
    let paid = oracle.fixed_cost() + dot(&flows, start);
    let mean_trip = (paid / oracle.trips().total.max(rounding::LEAST_TRIPS)).abs().max(1.0);
    let mut prior = oracle.even_prior(SCALES.0 * mean_trip);
    oracle.swap_prior(prior.clone());

    let (mut best, mut watch, mut newton) =
        (Best::new(stall::PROXIMAL), Watch::default(), Newton::new(Default::default()));
    let mut point = Point::at(oracle, start.to_vec())?;
    let mut steps = None;
    let status = loop {
        let bounds = true_bounds(oracle, &point)?;
        let best_bounds = best.offer(bounds, || (point.costs.clone(), prior.clone()));
        let shown = earlier.filter(|earlier| earlier.is_better(&best_bounds)).unwrap_or(best_bounds);
        if let Some(status) = monitor.record(oracle.sweeps(), &shown).or(best.stalled()) {
            break status;
        }
        let mut goal = FIRST_GOAL;
        if let Some(steps) = steps {
            let factor = match steps {
                _ if steps <= EASY.0 => EASY.1,
                _ if steps <= MIDDLING.0 => MIDDLING.1,
                MOST_STEPS => RETREAT,
                _ => 1.0,
            };
            let scale = (factor * prior.scale()).clamp(SCALES.1 * mean_trip, SCALES.0 * mean_trip);
            prior = oracle.next_prior(&point.costs, scale)?;
            oracle.swap_prior(prior.clone());
            (point, newton.krylov) = (Point::at(oracle, point.costs)?, Default::default());
            goal = (GOAL * best_bounds.relative_gap().min(LOOSEST)).max(AIM * monitor.settings.gap);
        }
        let (mut taken, mut last, mut idle) = (0, f64::INFINITY, 0);
        while taken < MOST_STEPS && monitor.must_stop().is_none() {
            let Some(next) = newton.step(oracle, &point, goal * goal, monitor)? else { break };
            // Where the dual moves by less than its rounding, only a clear fall in the gap is progress.
            let is_flat = next.bounds.dual - point.bounds.dual < rounding::VALUE * point.value.abs();
            idle += u32::from(is_flat && next.bounds.gap > FLAT_GAIN * point.bounds.gap);
            (point, taken) = (next, taken + 1);
            watch.observe(oracle.network(), &point.costs)?;
            let drift = drift(oracle, &point);
            let is_close = point.bounds.relative_gap() <= goal;
            if idle >= MOST_IDLE || (is_close && (drift <= DRIFT * goal || drift > DRIFT_GAIN * last)) {
                break;
            }
            last = drift;
        }
        steps = Some(taken);
    };

    let (bounds, (costs, prior)) = best.take();
    oracle.swap_prior(prior);
    let selections = selected.iter().map(|edges| oracle.select(&costs, edges)).collect::<Result<_>>()?;
    let flows = oracle.flows(&costs)?;
    Ok(Outcome { method: "proximal", status, bounds, flows, costs, selections: Some(selections) })
}
