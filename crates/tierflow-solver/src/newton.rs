//! Newton-CG on the dual, max F(t) − Σσ*(t).
//!
//! At costs t, with y the loading, f the flows that cost t and H = −∇²F, the step Δ solves
//! (D⁻¹ + H)·Δ = y − f loosely by conjugate gradients. D holds the *secant* slopes of the cost curves between
//! f and y, which unlike the tangents are not zero at zero flow.

use tierflow_model::Result;
use tierflow_oracle::internal::Link;
use tierflow_oracle::{Oracle, Sweeper};

use crate::Status;
use crate::feasibility::Watch;
use crate::link::{flow_at, queue};
use crate::monitor::Monitor;
use crate::point::{Point, dot};

pub(crate) const NAME: &str = "newton-cg";

fn knob(name: &str, default: f64) -> f64 {
    std::env::var(name).ok().and_then(|v| v.parse().ok()).unwrap_or(default)
}

/// The slope of a link's cost curve from (`from`, `cost`) to the flow `to`.
///
/// At a hard limit the curve is vertical. It is given the slope `wall` instead, which makes the step that of a
/// proximal method and keeps it finite where the limits leave the queues undetermined.
fn secant(link: &Link, cost: f64, from: f64, to: f64, wall: f64) -> f64 {
    let limit = link.limit.unwrap_or(f64::INFINITY);
    let queueing = queue(link, cost) > 0.0;
    if (to - from).abs() <= 1e-9 * from {
        return if queueing { wall } else { link.cost.slope(from) };
    }
    let target = if to > limit {
        cost.max(link.cost.cost(limit)) + wall * (to - limit)
    } else if queueing {
        link.cost.cost(to).max(cost + wall * (to - limit))
    } else {
        link.cost.cost(to)
    };
    ((target - cost) / (to - from)).max(0.0)
}

pub(crate) struct Newton {
    /// The slope of a limit, in units of scale/limit. It rises while full steps succeed.
    stiffness: f64,
    /// How far, in units of scale, the last step could be trusted.
    radius: f64,
}

impl Newton {
    pub fn new() -> Self {
        Self { stiffness: 10.0, radius: f64::INFINITY }
    }

    fn direction(
        &self,
        oracle: &mut Sweeper,
        at: &Point,
        priced: &[f64],
        goal: f64,
        monitor: &Monitor,
    ) -> Result<(Vec<f64>, f64)> {
        let count = at.costs.len();
        let links = &oracle.network().links;
        let slopes: Vec<f64> = (0..count)
            .map(|e| {
                let wall = links[e].limit.map_or(0.0, |limit| self.stiffness * oracle.scale(e) / limit);
                secant(&links[e], at.costs[e], priced[e], at.flows[e], wall)
            })
            .collect();
        let c = knob("PRE", 0.15);
        // In the variables u = Δ/√D the system is (I + √D·H·√D)·u = √D·(y − f).
        let roots: Vec<f64> = slopes.iter().map(|slope| slope.sqrt()).collect();
        let inverse: Vec<f64> =
            (0..count).map(|e| 1.0 / (1.0 + c * slopes[e] * at.flows[e] / oracle.scale(e))).collect();
        let mut residual: Vec<f64> = (0..count).map(|e| roots[e] * (at.flows[e] - priced[e])).collect();
        let mut search: Vec<f64> = residual.iter().zip(&inverse).map(|(r, m)| r * m).collect();
        let (mut step, mut product) = (vec![0.0; count], vec![0.0; count]);
        let mut size = dot(&residual, &search);
        let gap = at.bounds.relative_gap();
        let forcing = knob("ETA", 0.3).min(knob("ETAC", 3.0) * gap.powf(knob("ETAP", 0.25)));
        let (enough, start) = (size * forcing * forcing, dot(&residual, &residual));
        // ‖step‖², step·search and ‖search‖² in the preconditioner's norm, in which the steps only grow.
        let (mut reach, mut cross, mut along) = (0.0, 0.0, size);
        for _ in 0..500 {
            let change: Vec<f64> = search.iter().zip(&roots).map(|(p, root)| p * root).collect();
            oracle.hessian_product(&at.costs, &at.flows, &change, &mut product)?;
            (0..count).for_each(|e| product[e] = search[e] + roots[e] * product[e]);
            // H is positive semidefinite, so the curvature is at least that of I.
            let mut length = size / dot(&search, &product).max(dot(&search, &search));
            if !length.is_finite() {
                break;
            }
            let room = self.radius * self.radius - reach;
            let cut_short = length * (2.0 * cross + length * along) >= room;
            if cut_short {
                length = ((cross * cross + along * room).sqrt() - cross) / along;
            }
            reach += length * (2.0 * cross + length * along);
            (0..count).for_each(|e| step[e] += length * change[e]);
            (0..count).for_each(|e| residual[e] -= length * product[e]);
            let next: f64 = residual.iter().zip(&inverse).map(|(r, m)| r * r * m).sum();
            if cut_short
                || next <= enough
                || dot(&residual, &residual) * gap <= 0.3 * goal * start
                || monitor.must_stop().is_some()
            {
                break;
            }
            (0..count).for_each(|e| search[e] = inverse[e] * residual[e] + next / size * search[e]);
            let turn = next / size;
            (cross, along, size) = (turn * (cross + length * along), next + turn * turn * along, next);
        }
        Ok((step, reach.sqrt()))
    }

    /// One iteration towards a relative gap of `goal`; `None` if no step gains anything.
    pub fn step(
        &mut self,
        oracle: &mut Sweeper,
        at: &Point,
        goal: f64,
        monitor: &Monitor,
    ) -> Result<Option<Point>> {
        let priced = |oracle: &Sweeper, point: &Point| -> Vec<f64> {
            let links = oracle.network().links.iter().zip(&point.costs).zip(&point.flows);
            links.map(|((link, &cost), &flow)| flow_at(link, cost, flow)).collect()
        };
        let own = priced(oracle, at);
        let before = oracle.sweeps();
        let (step, reach) = self.direction(oracle, at, &own, goal, monitor)?;
        let products = oracle.sweeps() - before;
        let keep = knob("KEEP", 0.1);
        let floors: Vec<f64> = oracle
            .network()
            .links
            .iter()
            .enumerate()
            .map(|(e, link)| {
                let free = link.cost.cost(0.0);
                (free + keep * (at.costs[e] - free)).min(link.cost.cost(at.flows[e]))
            })
            .collect();
        let mut length = 1.0;
        for _ in 0..30 {
            let costs: Vec<f64> =
                (0..step.len()).map(|e| (at.costs[e] + length * step[e]).max(floors[e])).collect();
            let trial = Point::at(oracle, costs)?;
            let slope = |point: &Point, own: &[f64]| -> f64 {
                (0..step.len()).map(|e| (point.flows[e] - own[e]) * (trial.costs[e] - at.costs[e])).sum()
            };
            let (first, last) = (slope(at, &own), slope(&trial, &priced(oracle, &trial)));
            let mut gain = trial.bounds.dual - at.bounds.dual;
            if first.abs() < 1e-12 * at.value.abs() {
                gain = 0.5 * (first + last);
            }
            if knob("TRACE", 0.0) > 0.0 {
                eprintln!(
                    "cg {products} length {length:.3} first {first:.2e} last {last:.2e} gain {gain:.2e} gap {:.2e}",
                    trial.bounds.relative_gap()
                );
            }
            if gain > 1e-4 * first.max(0.0) {
                self.stiffness = (self.stiffness * if length == 1.0 { 4.0 } else { 0.25 }).clamp(1.0, 1e8);
                self.radius = if knob("OFF", 0.0) > 0.0 {
                    f64::INFINITY
                } else if length < 1.0 {
                    knob("SHRINK", 1.0) * length * reach
                } else if gain < knob("POOR", 0.15) * first {
                    self.radius.min(reach * knob("HOLD", 1.0))
                } else {
                    self.radius.max(knob("GROW", 2.0) * reach)
                };
                return Ok(Some(trial));
            }
            if monitor.must_stop().is_some() {
                break;
            }
            length *= (0.5 * first / (first - gain)).clamp(0.1, 0.5);
        }
        Ok(None)
    }
}

/// Runs from `best`, which has been recorded, and leaves the best point in it.
pub(crate) fn solve(oracle: &mut Sweeper, best: &mut Point, monitor: &mut Monitor) -> Result<Status> {
    let (mut newton, mut watch, mut at) = (Newton::new(), Watch::default(), best.clone());
    let mut idle = 0;
    loop {
        let Some(next) = newton.step(oracle, &at, monitor.settings.gap, monitor)? else {
            return Ok(monitor.must_stop().unwrap_or(Status::Stalled));
        };
        let gained = next.bounds.gap < 0.9 * best.bounds.gap
            || next.bounds.dual - at.bounds.dual > 1e-4 * best.bounds.gap + 1e-13 * at.value.abs();
        idle = if gained { 0 } else { idle + 1 };
        at = next;
        best.keep_better(&at);
        if let Some(status) = monitor.record(oracle.sweeps(), &best.bounds) {
            return Ok(status);
        }
        watch.observe(oracle.network(), &at.costs)?;
        if idle >= 30 {
            return Ok(Status::Stalled);
        }
    }
}
