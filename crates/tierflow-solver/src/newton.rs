//! Newton-CG on the dual, max F(t) − Σσ*(t).
//!
//! At costs t, with y the loading, f the flows that cost t and H = −∇²F, the step Δ solves
//! (D⁻¹ + H)·Δ = y − f loosely by conjugate gradients. D holds the *secant* slopes of the cost curves between
//! f and a forecast of the flow after the step, which unlike the tangents are not zero at zero flow.

use tierflow_model::Result;

use crate::linear::{Krylov, Tolerance};
use crate::link::{Curve, flow_at, queue};
use crate::monitor::Monitor;
use crate::point::Point;
use crate::problem::{Links, Problem, Watch};
use crate::progress::Status;
use crate::tuning::{coarse, forcing, forecast, linear, rounding, search, stall, start, walls};
use crate::vector::{dot, minus, times};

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

/// The slope whose inverse is that of `slope` plus `response`.
fn in_series(slope: f64, response: f64) -> f64 {
    slope / (1.0 + slope * response)
}

/// How exactly to solve for a step from a relative gap of `gap` towards `goal`.
fn tolerance(gap: f64, goal: f64) -> Tolerance {
    Tolerance {
        preconditioned: (forcing::TIGHTENING * gap.sqrt()).min(forcing::LOOSEST),
        gap: forcing::AIM * goal / gap,
        products: linear::MOST_PRODUCTS,
        kept: linear::MOST_KEPT,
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
    pub krylov: Krylov,
    /// Whether to give up on a point that is congested and far from the answer, since a better start is on offer.
    pub is_impatient: bool,
    /// The coarse steps that may still disappoint.
    coarse_credit: u32,
    /// The last steps near the answer, with the changes of the true loading, which correct the coarse Hessian.
    secants: Krylov,
    /// The multiple of flow/scale that is added to H's diagonal, to keep steps within the range where H holds.
    damping: f64,
}

impl Newton {
    pub fn new(krylov: Krylov) -> Self {
        Self {
            stiffness: walls::FIRST,
            krylov,
            is_impatient: false,
            secants: Krylov::default(),
            damping: 0.0,
            coarse_credit: coarse::CREDIT,
        }
    }

    /// The step by the Hessian of an oracle that uses its coarse loadings.
    fn coarse_step(
        &mut self,
        oracle: &mut impl Problem,
        at: &Point,
        (slopes, gradient): (&[f64], &[f64]),
        tolerance: Tolerance,
        monitor: &Monitor,
    ) -> Result<Vec<f64>> {
        let mut flows = vec![0.0; slopes.len()];
        oracle.load(&at.costs, &mut flows)?;
        // Flow that the coarse loading misses, near the origins that it lacks, answers by the diagonal.
        let missed = |e: usize| coarse::MISSED * (at.flows[e] - flows[e]).max(0.0) / oracle.scale(e);
        let softer: Vec<f64> = (0..slopes.len()).map(|e| in_series(slopes[e], missed(e))).collect();
        let tolerance = Tolerance { preconditioned: coarse::TOLERANCE, kept: coarse::KEPT, ..tolerance };
        let rough = |excess: &[f64]| {
            self.krylov.solve(oracle, (&at.costs, &flows), &softer, excess, tolerance, monitor)
        };
        self.secants.refine(slopes, gradient, rough)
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
        let response =
            |e: usize| at.flows[e].max(at.flows[e] - gradient[e]) / oracle.scale(e).max(f64::MIN_POSITIVE);
        let responses: Vec<f64> = (0..gradient.len()).map(response).collect();
        let (delay, distance) = at.congestion(oracle);
        let (mut slopes, mut floors) = (Vec::new(), Vec::new());
        for (e, link) in oracle.supply().curves().iter().enumerate() {
            let (cost, flow, free) = (at.costs[e], at.flows[e], link.cost(0.0));
            let wall = link.limit().map_or(0.0, |limit| self.stiffness * oracle.scale(e) / limit);
            let (from, mut slope) = (flow - gradient[e], secant(link, cost, flow - gradient[e], flow, wall));
            if link.limit().is_none() && distance < start::FAR {
                let left =
                    (1.0 + slope * forecast::RESPONSE * flow / oracle.scale(e)).recip().max(forecast::LEAST);
                slope = secant(link, cost, from, from + left * gradient[e], wall);
            }
            slopes.push(in_series(slope, self.damping * responses[e]));
            floors.push((free + search::KEPT_DELAY * (cost - free)).min(link.cost(flow)));
        }
        let mut tolerance = tolerance(at.bounds.relative_gap(), goal);
        if self.is_impatient && distance > start::FAR {
            tolerance.products = start::PROBE;
        }
        let is_coarse = oracle.use_coarse(self.coarse_credit > 0 && delay < start::CONGESTED);
        let step = match is_coarse {
            true => self.coarse_step(oracle, at, (&slopes, &gradient), tolerance, monitor),
            false => {
                self.krylov.solve(oracle, (&at.costs, &at.flows), &slopes, &gradient, tolerance, monitor)
            }
        };
        oracle.use_coarse(false);
        let step = step?;
        let mut length = 1.0;
        for _ in 0..search::MOST_TRIALS {
            let costs: Vec<f64> =
                (0..step.len()).map(|e| (at.costs[e] + length * step[e]).max(floors[e])).collect();
            let taken = minus(&costs, &at.costs);
            if at.bounds.relative_gap() < forcing::LAST_STEP * goal {
                oracle.expect_last();
            }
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
                let is_near = at.bounds.relative_gap() < coarse::NEAR;
                self.coarse_credit -=
                    u32::from(is_coarse && is_near && trial.bounds.gap > coarse::GAIN * at.bounds.gap);
                if is_coarse && is_near {
                    self.secants.learn(taken, minus(&at.flows, &trial.flows), coarse::SECANTS);
                }
                self.damping = match length < search::SHORT {
                    // This much more would have shortened the step as the search did.
                    true => {
                        let per_response = dot(&gradient, &step) / dot(&step, &times(&step, &responses));
                        self.damping
                            + (length.recip() - 1.0)
                                * if per_response > 0.0 { per_response.min(1.0) } else { 0.0 }
                    }
                    false => self.damping * search::RELAXING,
                };
                return Ok(Some(trial));
            }
            if monitor.must_stop().is_some() {
                break;
            }
            // The top of the parabola through both values and the first slope.
            let top = 0.5 * promised / (promised - gain);
            length *= if top > search::LEAST_CUT { top.min(search::MOST_CUT) } else { search::LEAST_CUT };
        }
        if is_coarse && monitor.must_stop().is_none() {
            self.coarse_credit = 0;
            return self.step(oracle, at, goal, monitor);
        }
        Ok(None)
    }
}

/// Runs from `at`, which has been recorded, and keeps the best point in `best`. Returns no status if it has lost
/// its patience at `at`.
pub(crate) fn solve(
    oracle: &mut impl Problem,
    newton: &mut Newton,
    (at, best): (&mut Point, &mut Point),
    monitor: &mut Monitor,
) -> Result<Option<Status>> {
    let mut watch = Watch::default();
    let mut idle = 0;
    loop {
        let Some(next) = newton.step(oracle, at, monitor.settings.gap, monitor)? else {
            return Ok(monitor.must_stop().or(Some(Status::Stalled)));
        };
        let gained = next.bounds.gap < stall::CLEAR_GAIN * best.bounds.gap
            || next.bounds.dual - at.bounds.dual
                > stall::DUAL_GAIN * best.bounds.gap + rounding::GAP * at.value.abs();
        idle = if gained { 0 } else { idle + 1 };
        *at = next;
        best.keep_better(at);
        monitor.inspect(oracle.supply(), &at.costs, &at.flows, &at.bounds);
        if let Some(status) = monitor.record(oracle.sweeps(), &best.bounds) {
            return Ok(Some(status));
        }
        watch.observe(oracle.supply(), &at.costs)?;
        if idle >= stall::NEWTON {
            return Ok(Some(Status::Stalled));
        }
        let (delay, distance) = at.congestion(oracle);
        if newton.is_impatient && delay > start::CONGESTED && distance > start::FAR {
            return Ok(None);
        }
    }
}
