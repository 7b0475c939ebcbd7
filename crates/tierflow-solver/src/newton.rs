//! Newton-CG on the dual, max F(t) − Σσ*(t).
//!
//! At costs t, with y the loading, f the flows that cost t and H = −∇²F, the step Δ solves
//! (D⁻¹ + H)·Δ = y − f loosely by conjugate gradients. D holds the *secant* slopes of the cost curves between
//! f and y, which unlike the tangents are not zero at zero flow.

use tierflow_model::Result;

use crate::linear::{self, Tolerance};
use crate::link::{Curve, flow_at, queue};
use crate::monitor::Monitor;
use crate::point::Point;
use crate::problem::{Links, Problem, Watch};
use crate::progress::Status;
use crate::tuning::{forcing, rounding, search, stall, walls};
use crate::vector::{dot, minus};

pub(crate) const NAME: &str = "newton-cg";

/// The slope of a link's cost curve from (`from`, `cost`) to the flow `to`.
///
/// At a hard limit the curve is vertical. It is given the slope `wall` instead, which makes the step that of a
/// proximal method and keeps it finite where the limits leave the queues undetermined.
fn secant(link: &impl Curve, cost: f64, from: f64, to: f64, wall: f64) -> f64 {
    let limit = link.limit().unwrap_or(f64::INFINITY);
    let queueing = queue(link, cost) > 0.0;
    if (to - from).abs() <= rounding::SAME_FLOW * from {
        return if queueing { wall } else { link.slope(from) };
    }
    let target = if to > limit {
        cost.max(link.cost(limit)) + wall * (to - limit)
    } else if queueing {
        link.cost(to).max(cost + wall * (to - limit))
    } else {
        link.cost(to)
    };
    ((target - cost) / (to - from)).max(0.0)
}

/// How exactly to solve for a step from a relative gap of `gap` towards `goal`.
fn tolerance(gap: f64, goal: f64) -> Tolerance {
    Tolerance {
        preconditioned: (forcing::TIGHTENING * gap.sqrt()).min(forcing::LOOSEST),
        gap: forcing::AIM * goal / gap,
    }
}

/// y − f: the gradient of the dual.
fn excess(oracle: &impl Problem, point: &Point) -> Vec<f64> {
    let links = oracle.supply().curves().iter().zip(&point.costs).zip(&point.flows);
    links.map(|((link, &cost), &flow)| flow - flow_at(link, cost, flow)).collect()
}

pub(crate) struct Newton {
    /// The slope of a limit, in units of scale/limit. It rises while full steps succeed.
    stiffness: f64,
}

impl Newton {
    pub fn new() -> Self {
        Self { stiffness: walls::FIRST }
    }

    /// One iteration towards a relative gap of `goal`; `None` if no step gains anything.
    pub fn step(
        &mut self,
        oracle: &mut impl Problem,
        at: &Point,
        goal: f64,
        monitor: &Monitor,
    ) -> Result<Option<Point>> {
        let gradient = excess(oracle, at);
        let (mut slopes, mut floors) = (Vec::new(), Vec::new());
        for (e, link) in oracle.supply().curves().iter().enumerate() {
            let (cost, flow, free) = (at.costs[e], at.flows[e], link.cost(0.0));
            let wall = link.limit().map_or(0.0, |limit| self.stiffness * oracle.scale(e) / limit);
            slopes.push(secant(link, cost, flow - gradient[e], flow, wall));
            floors.push((free + search::KEPT_DELAY * (cost - free)).min(link.cost(flow)));
        }
        let tolerance = tolerance(at.bounds.relative_gap(), goal);
        let step = linear::solve(oracle, at, &slopes, &gradient, tolerance, monitor)?;
        let mut length = 1.0;
        for _ in 0..search::MOST_TRIALS {
            let costs: Vec<f64> =
                (0..step.len()).map(|e| (at.costs[e] + length * step[e]).max(floors[e])).collect();
            let taken = minus(&costs, &at.costs);
            let trial = Point::at(oracle, costs)?;
            let promised = dot(&gradient, &taken);
            // A gain that the dual's rounding would hide is found from the gradients, by the trapezoid rule.
            let gain = match promised.abs() < rounding::HIDDEN_GAIN * at.value.abs() {
                true => 0.5 * (promised + dot(&excess(oracle, &trial), &taken)),
                false => trial.bounds.dual - at.bounds.dual,
            };
            if gain > search::SUFFICIENT * promised.max(0.0) {
                let change = if length == 1.0 { walls::GROWTH } else { walls::GROWTH.recip() };
                self.stiffness = (self.stiffness * change).clamp(walls::LEAST, walls::MOST);
                return Ok(Some(trial));
            }
            if monitor.must_stop().is_some() {
                break;
            }
            // The top of the parabola through both values and the first slope.
            let top = 0.5 * promised / (promised - gain);
            length *= if top > search::LEAST_CUT { top.min(search::MOST_CUT) } else { search::LEAST_CUT };
        }
        Ok(None)
    }
}

/// Runs from `best`, which has been recorded, and leaves the best point in it.
pub(crate) fn solve(oracle: &mut impl Problem, best: &mut Point, monitor: &mut Monitor) -> Result<Status> {
    let (mut newton, mut watch, mut at) = (Newton::new(), Watch::default(), best.clone());
    let mut idle = 0;
    loop {
        let Some(next) = newton.step(oracle, &at, monitor.settings.gap, monitor)? else {
            return Ok(monitor.must_stop().unwrap_or(Status::Stalled));
        };
        let gained = next.bounds.gap < stall::CLEAR_GAIN * best.bounds.gap
            || next.bounds.dual - at.bounds.dual
                > stall::DUAL_GAIN * best.bounds.gap + rounding::GAP * at.value.abs();
        idle = if gained { 0 } else { idle + 1 };
        at = next;
        best.keep_better(&at);
        if let Some(status) = monitor.record(oracle.sweeps(), &best.bounds) {
            return Ok(status);
        }
        watch.observe(oracle.supply(), &at.costs)?;
        if idle >= stall::NEWTON {
            return Ok(Status::Stalled);
        }
    }
}
