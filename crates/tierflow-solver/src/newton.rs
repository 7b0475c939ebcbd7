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

/// H's diagonal is taken as this part of flow/scale: most of a link's travellers have no close second route.
pub(crate) const DIAGONAL: f64 = 0.15;
const MOST_PRODUCTS: usize = 500;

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

fn is_destination(oracle: &Sweeper, link: usize) -> bool {
    oracle.network().tiers[oracle.network().links[link].tier].as_graph().is_none()
}

/// If destinations are doubly constrained and no edge has a limit: about how much of the relative gap is the edges'.
fn edges_gap(oracle: &Sweeper, at: &Point, slopes: &[f64], excess: &[f64]) -> Option<f64> {
    let links = &oracle.network().links;
    // Destinations are the first links.
    let first = (0..links.len()).take_while(|&e| is_destination(oracle, e)).count();
    (first > 0 && links[first..].iter().all(|link| link.limit.is_none())).then(|| {
        let gap: f64 = (first..links.len()).map(|e| 0.5 * slopes[e] * excess[e] * excess[e]).sum();
        gap / at.bounds.total_cost.abs()
    })
}

/// Solves (I + √D·H·√D)·u = √D·`excess` by preconditioned conjugate gradients, and returns Δ = √D·u.
fn direction(
    oracle: &mut Sweeper,
    at: &Point,
    slopes: &[f64],
    excess: &[f64],
    goal: f64,
    monitor: &Monitor,
) -> Result<Vec<f64>> {
    let count = slopes.len();
    let roots: Vec<f64> = slopes.iter().map(|slope| slope.sqrt()).collect();
    let inverse: Vec<f64> =
        (0..count).map(|e| 1.0 / (1.0 + DIAGONAL * slopes[e] * at.flows[e] / oracle.scale(e))).collect();
    let mut residual: Vec<f64> = roots.iter().zip(excess).map(|(root, excess)| root * excess).collect();
    let mut search: Vec<f64> = residual.iter().zip(&inverse).map(|(r, m)| r * m).collect();
    let (mut step, mut product) = (vec![0.0; count], vec![0.0; count]);
    let mut size = dot(&residual, &search);
    // Loose far away, and tighter as the gap falls, which makes convergence superlinear. The gap is about half
    // of ‖residual‖², so there is no use in going much below what would meet the goal.
    let gap = at.bounds.relative_gap();
    let enough = size * (9.0 * gap.sqrt()).min(0.16);
    // A destination's slope is only the wall, so its residual is measured by its own curvature instead.
    let weights: Vec<f64> =
        (0..count).map(|e| if is_destination(oracle, e) { inverse[e] } else { 1.0 }).collect();
    let norm = |residual: &[f64]| residual.iter().zip(&weights).map(|(r, w)| r * r * w).sum::<f64>();
    let plenty = (norm(&residual) * 0.3 * goal / gap).max(match edges_gap(oracle, at, slopes, excess) {
        Some(part) if part > 0.0 => norm(&residual) * (0.1 * goal / part).min(0.16),
        _ => 0.0,
    });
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

/// y − f: the gradient of the dual.
fn excess(oracle: &Sweeper, point: &Point) -> Vec<f64> {
    let links = oracle.network().links.iter().zip(&point.costs).zip(&point.flows);
    links.map(|((link, &cost), &flow)| flow - flow_at(link, cost, flow)).collect()
}

pub(crate) struct Newton {
    /// The slope of a limit, in units of scale/limit. It rises while full steps succeed.
    stiffness: f64,
}

impl Newton {
    pub fn new() -> Self {
        Self { stiffness: 10.0 }
    }

    /// One iteration towards a relative gap of `goal`; `None` if no step gains anything.
    pub fn step(
        &mut self,
        oracle: &mut Sweeper,
        at: &Point,
        goal: f64,
        monitor: &Monitor,
    ) -> Result<Option<Point>> {
        let gradient = excess(oracle, at);
        let (mut slopes, mut floors) = (Vec::new(), Vec::new());
        for (e, link) in oracle.network().links.iter().enumerate() {
            let (cost, flow, free) = (at.costs[e], at.flows[e], link.cost.cost(0.0));
            let wall = link.limit.map_or(0.0, |limit| self.stiffness * oracle.scale(e) / limit);
            slopes.push(secant(link, cost, flow - gradient[e], flow, wall));
            // σ* bends sharply near zero delay, so a link keeps a tenth of its delay, unless its loading has less.
            floors.push((free + 0.1 * (cost - free)).min(link.cost.cost(flow)));
        }
        // The gap is quadratic in the edges' errors but linear in the destinations', which must therefore become
        // far smaller. Once the edges are close enough they are held, and what is left is well conditioned.
        if edges_gap(oracle, at, &slopes, &gradient).is_some_and(|part| part < 0.3 * goal) {
            (0..slopes.len()).filter(|&e| !is_destination(oracle, e)).for_each(|e| slopes[e] = 0.0);
        }
        let step = direction(oracle, at, &slopes, &gradient, goal, monitor)?;
        let mut length = 1.0;
        for _ in 0..30 {
            let costs: Vec<f64> =
                (0..step.len()).map(|e| (at.costs[e] + length * step[e]).max(floors[e])).collect();
            let taken: Vec<f64> = costs.iter().zip(&at.costs).map(|(new, old)| new - old).collect();
            let trial = Point::at(oracle, costs)?;
            let promised = dot(&gradient, &taken);
            // A gain that the dual's rounding would hide is found from the gradients, by the trapezoid rule.
            let gain = match promised.abs() < 1e-12 * at.value.abs() {
                true => 0.5 * (promised + dot(&excess(oracle, &trial), &taken)),
                false => trial.bounds.dual - at.bounds.dual,
            };
            if gain > 1e-4 * promised.max(0.0) {
                self.stiffness = (self.stiffness * if length == 1.0 { 4.0 } else { 0.25 }).clamp(1.0, 1e8);
                return Ok(Some(trial));
            }
            if monitor.must_stop().is_some() {
                break;
            }
            // The top of the parabola through both values and the first slope.
            let top = 0.5 * promised / (promised - gain);
            length *= if top > 0.1 { top.min(0.5) } else { 0.1 };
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
