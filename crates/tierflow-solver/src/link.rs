//! The dual side of a link: σ*(t) = max over 0 ≤ f ≤ limit of t·f − σ(f), and the flow that attains it.

use tierflow_oracle::internal::Link;

use crate::tuning::rounding::{MOST_FLOW, MOST_ROOT_STEPS, ULPS};

/// The cost of a link as a function of its flow.
pub(crate) trait Curve: Sync {
    /// τ(flow), which never falls.
    fn cost(&self, flow: f64) -> f64;
    /// τ′(flow).
    fn slope(&self, flow: f64) -> f64;
    /// σ(flow) = ∫ τ.
    fn integral(&self, flow: f64) -> f64;
    /// The flow at which τ reaches `cost`, where a formula gives it.
    fn inverse(&self, cost: f64) -> Option<f64>;
    /// The most flow.
    fn limit(&self) -> Option<f64>;
}

impl Curve for Link {
    fn cost(&self, flow: f64) -> f64 {
        self.cost.cost(flow)
    }

    fn slope(&self, flow: f64) -> f64 {
        self.cost.slope(flow)
    }

    fn integral(&self, flow: f64) -> f64 {
        self.cost.integral(flow)
    }

    fn inverse(&self, cost: f64) -> Option<f64> {
        self.cost.inverse(cost)
    }

    fn limit(&self) -> Option<f64> {
        self.limit
    }
}

/// The root of a non-decreasing `excess` in [low, high], where excess(low) ≤ 0 ≤ excess(high), by Newton steps
/// from `start` that bisection keeps within the bracket. `excess` returns its value and slope.
pub(crate) fn root(mut low: f64, mut high: f64, start: f64, excess: impl Fn(f64) -> (f64, f64)) -> f64 {
    let mut x = start.clamp(low, high);
    let mut last_step = f64::INFINITY;
    for _ in 0..MOST_ROOT_STEPS {
        let (value, slope) = excess(x);
        if value == 0.0 {
            break;
        }
        *(if value < 0.0 { &mut low } else { &mut high }) = x;
        let mut next = x - value / slope;
        if slope.is_finite() && (next - x).abs() <= ULPS * x.abs() {
            break;
        }
        if !(low < next && next < high) || (next - x).abs() > 0.5 * last_step {
            next = 0.5 * (low + high);
        }
        if high - low <= ULPS * high {
            break;
        }
        (last_step, x) = ((next - x).abs(), next);
    }
    x
}

/// The flow at which a link costs `cost`, queueing included. Where the cost is flat, so that a range of flows
/// would do, it is the one nearest to `near`. Beyond a cost that never rises again, it is a huge number.
pub(crate) fn flow_at(link: &impl Curve, cost: f64, near: f64) -> f64 {
    let limit = link.limit().unwrap_or(f64::INFINITY);
    if let Some(flow) = link.inverse(cost) {
        return flow.min(limit);
    }
    let near = near.clamp(0.0, limit);
    let (mut low, mut high) = (0.0, near);
    let at_near = link.cost(near);
    if at_near == cost {
        return near;
    }
    if at_near < cost {
        while link.cost(high) < cost {
            if high >= limit || high > MOST_FLOW {
                return high;
            }
            (low, high) = (high, (4.0 * high).max(1.0).min(limit));
        }
    } else if link.cost(0.0) > cost {
        return 0.0;
    }
    // On a flat piece the sign is that of the side away from `near`, so the root is the piece's nearer end.
    let flat = f64::MIN_POSITIVE.copysign(cost - at_near);
    root(low, high, near, |flow| match link.cost(flow) - cost {
        0.0 if link.slope(flow) == 0.0 => (flat, 0.0),
        excess => (excess, link.slope(flow)),
    })
}

/// The queueing delay within `cost`: what lies above the cost at the limit.
pub(crate) fn queue(link: &impl Curve, cost: f64) -> f64 {
    link.limit().map_or(0.0, |limit| (cost - link.cost(limit)).max(0.0))
}
