//! Delay functions: the cost of a priced edge, with its slope and its integral.

use std::fmt::Debug;
use std::sync::Arc;

/// The cost of an edge as a function of its flow. Implement it to add a delay function of your own.
///
/// The cost must be finite, continuous and non-decreasing for every flow from zero up.
///
/// ```
/// use std::sync::Arc;
/// use tierflow_model::{Delay, DelayFunction, Edge};
///
/// #[derive(Debug)]
/// struct Doubling { every: f64 }
///
/// impl DelayFunction for Doubling {
///     fn cost(&self, flow: f64) -> f64 { (flow / self.every).exp2() }
///     fn slope(&self, flow: f64) -> f64 { self.cost(flow) * 2f64.ln() / self.every }
///     fn integral(&self, flow: f64) -> f64 { (self.cost(flow) - 1.0) * self.every / 2f64.ln() }
/// }
///
/// let edge = Edge::new("gate", "a", "b").with_delay(Delay::custom(Arc::new(Doubling { every: 500.0 })));
/// assert_eq!(edge.cost().cost(1000.0), 4.0);
/// ```
pub trait DelayFunction: Debug + Send + Sync {
    /// τ(flow), in minutes.
    fn cost(&self, flow: f64) -> f64;
    /// dτ/dflow; the slope to the right, at a kink.
    fn slope(&self, flow: f64) -> f64;
    /// σ(flow) = ∫ τ from 0 to `flow`.
    fn integral(&self, flow: f64) -> f64;
}

/// How an edge's time grows with its flow. Below, x = flow / capacity.
///
/// In an edge table the column `delay` is `bpr` (the default), `conical`, `akcelik` or `piecewise`, and the
/// parameters are in the columns named after the fields.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub enum Delay {
    /// `time · (1 + b·x^power)`; by default b = 0.15 and power = 4.
    #[non_exhaustive]
    Bpr {
        /// The relative delay at capacity.
        b: f64,
        /// The exponent.
        power: f64,
    },
    /// Spiess's `time · (2 + √(α²(1−x)² + β²) − α(1−x) − β)`, with β = (2α−1)/(2α−2); by default α = 4.
    #[non_exhaustive]
    Conical {
        /// The steepness, above 1.
        alpha: f64,
    },
    /// Akçelik's `time + period/4 · (x − 1 + √((x−1)² + 8·j·x / (capacity · period/60)))`; by default
    /// j = 0.1 and period = 60.
    #[non_exhaustive]
    Akcelik {
        /// The delay parameter.
        j: f64,
        /// How long the flow lasts, in minutes.
        period: f64,
    },
    /// `time` plus a delay that is linear between points, flat before the first, and keeps its last slope.
    /// It needs no capacity. The column `points` is written `flow:minutes|flow:minutes|...`.
    #[non_exhaustive]
    Piecewise {
        /// (flow, delay in minutes), by rising flow.
        points: Arc<[(f64, f64)]>,
    },
    /// `time` plus a function of the library user's. A model that has one cannot be written to a folder.
    #[non_exhaustive]
    Custom {
        /// The added delay.
        function: Arc<dyn DelayFunction>,
    },
}

impl Delay {
    /// See [`Delay::Bpr`].
    pub fn bpr(b: f64, power: f64) -> Self {
        Self::Bpr { b, power }
    }

    /// See [`Delay::Conical`].
    pub fn conical(alpha: f64) -> Self {
        Self::Conical { alpha }
    }

    /// See [`Delay::Akcelik`].
    pub fn akcelik(j: f64, period: f64) -> Self {
        Self::Akcelik { j, period }
    }

    /// See [`Delay::Piecewise`].
    pub fn piecewise(points: impl IntoIterator<Item = (f64, f64)>) -> Self {
        Self::Piecewise { points: points.into_iter().collect() }
    }

    /// See [`Delay::Custom`].
    pub fn custom(function: Arc<dyn DelayFunction>) -> Self {
        Self::Custom { function }
    }

    /// Why these parameters give no continuous, non-decreasing cost, if they do not.
    pub(crate) fn fault(&self) -> Option<String> {
        let at_least = |name: &str, value: f64, least: f64| {
            (!value.is_finite() || value < least)
                .then(|| format!("`{name}` is {value}, but must be a number of at least {least}"))
        };
        match self {
            Self::Bpr { b, power } => at_least("b", *b, 0.0).or_else(|| at_least("power", *power, 0.0)),
            Self::Conical { alpha } => at_least("alpha", *alpha, 1.001),
            Self::Akcelik { j, period } => {
                at_least("j", *j, 0.0).or_else(|| at_least("period", *period, 0.001))
            }
            Self::Piecewise { points } => {
                let valid =
                    points.iter().all(|&(f, t)| f.is_finite() && t.is_finite() && f >= 0.0 && t >= 0.0);
                let rising = points.windows(2).all(|p| p[0].0 < p[1].0 && p[0].1 <= p[1].1);
                (points.len() < 2 || !valid || !rising).then(|| {
                    "`points` needs two or more points, none negative, with rising flows and delays that never fall"
                        .to_owned()
                })
            }
            Self::Custom { function } => at_least("the custom delay at zero flow", function.cost(0.0), 0.0),
        }
    }
}

impl Default for Delay {
    fn default() -> Self {
        Self::bpr(0.15, 4.0)
    }
}

impl PartialEq for Delay {
    fn eq(&self, other: &Self) -> bool {
        match (self, other) {
            (Self::Bpr { b, power }, Self::Bpr { b: b2, power: power2 }) => (b, power) == (b2, power2),
            (Self::Conical { alpha }, Self::Conical { alpha: alpha2 }) => alpha == alpha2,
            (Self::Akcelik { j, period }, Self::Akcelik { j: j2, period: period2 }) => {
                (j, period) == (j2, period2)
            }
            (Self::Piecewise { points }, Self::Piecewise { points: points2 }) => points == points2,
            (Self::Custom { function }, Self::Custom { function: function2 }) => {
                Arc::ptr_eq(function, function2)
            }
            _ => false,
        }
    }
}

/// The cost of a priced edge without its `fixed`. A flow below zero is read as zero.
#[derive(Debug, Clone, PartialEq, Default)]
pub struct Cost {
    pub(crate) time: f64,
    pub(crate) capacity: Option<f64>,
    pub(crate) delay: Delay,
}

/// x^power, without `powf` for the usual powers.
#[inline]
fn raise(x: f64, power: f64) -> f64 {
    match power {
        4.0 => (x * x) * (x * x),
        3.0 => x * x * x,
        2.0 => x * x,
        1.0 => x,
        _ => x.powf(power),
    }
}

/// (√(u² + k²), ∫₀ᵘ √(s² + k²) ds) for k > 0.
fn hyperbola(u: f64, k: f64) -> (f64, f64) {
    let root = (u * u + k * k).sqrt();
    (root, 0.5 * (u * root + k * k * (u / k).asinh()))
}

fn conical_beta(alpha: f64) -> f64 {
    (2.0 * alpha - 1.0) / (2.0 * alpha - 2.0)
}

/// With q(x) = (x−1)² + m·x, Akçelik's bracket g = x − 1 + √q and √q, free of cancellation below capacity.
fn akcelik_bracket(x: f64, m: f64) -> (f64, f64) {
    let root = ((x - 1.0) * (x - 1.0) + m * x).sqrt();
    (if x < 1.0 { m * x / (root + 1.0 - x) } else { x - 1.0 + root }, root)
}

/// The delay, its slope and its integral on a piecewise linear curve.
fn piecewise(points: &[(f64, f64)], flow: f64) -> (f64, f64, f64) {
    let Some(&(first, mut delay)) = points.first() else { return (0.0, 0.0, 0.0) };
    let (mut slope, mut area) = (0.0, delay * flow.min(first));
    for (i, pair) in points.windows(2).enumerate().take_while(|(_, pair)| flow >= pair[0].0) {
        let ((f0, t0), (f1, t1)) = (pair[0], pair[1]);
        let width = if i + 2 == points.len() { flow - f0 } else { flow.min(f1) - f0 };
        slope = (t1 - t0) / (f1 - f0);
        delay = t0 + slope * width;
        area += 0.5 * (t0 + delay) * width;
    }
    (delay, slope, area)
}

impl Cost {
    /// Whether the cost is the same at every flow.
    pub fn is_constant(&self) -> bool {
        match (&self.delay, self.capacity) {
            (Delay::Custom { .. }, _) => false,
            (Delay::Piecewise { points }, _) => points.windows(2).all(|p| p[0].1 == p[1].1),
            (_, None) => true,
            (Delay::Bpr { b, power }, _) => self.time == 0.0 || *b == 0.0 || *power == 0.0,
            (Delay::Conical { .. }, _) => self.time == 0.0,
            (Delay::Akcelik { .. }, _) => false,
        }
    }

    /// τ(flow), in minutes.
    #[inline]
    pub fn cost(&self, flow: f64) -> f64 {
        let flow = flow.max(0.0);
        match (&self.delay, self.capacity) {
            (&Delay::Bpr { b, power }, Some(c)) => self.time * (1.0 + b * raise(flow / c, power)),
            (&Delay::Conical { alpha }, Some(c)) => {
                let (u, beta) = (alpha * (flow / c - 1.0), conical_beta(alpha));
                self.time * (2.0 + (u * u + beta * beta).sqrt() + u - beta)
            }
            (&Delay::Akcelik { j, period }, Some(c)) => {
                self.time + 0.25 * period * akcelik_bracket(flow / c, 480.0 * j / (c * period)).0
            }
            (Delay::Piecewise { points }, _) => self.time + piecewise(points, flow).0,
            (Delay::Custom { function }, _) => self.time + function.cost(flow),
            (_, None) => self.time,
        }
    }

    /// dτ/dflow. It is finite: a BPR power below 1 is taken a little above zero flow.
    #[inline]
    pub fn slope(&self, flow: f64) -> f64 {
        let flow = flow.max(0.0);
        match (&self.delay, self.capacity) {
            (&Delay::Bpr { b, power }, Some(c)) => {
                let x = if power < 1.0 { (flow / c).max(1e-12) } else { flow / c };
                self.time * b * power * raise(x, power - 1.0) / c
            }
            (&Delay::Conical { alpha }, Some(c)) => {
                let (u, beta) = (alpha * (flow / c - 1.0), conical_beta(alpha));
                self.time * alpha * (1.0 + u / (u * u + beta * beta).sqrt()) / c
            }
            (&Delay::Akcelik { j, period }, Some(c)) => {
                let m = 480.0 * j / (c * period);
                let (bracket, root) = akcelik_bracket(flow / c, m);
                0.25 * period / c * if root > 0.0 { (bracket + 0.5 * m) / root } else { 2.0 }
            }
            (Delay::Piecewise { points }, _) => piecewise(points, flow).1,
            (Delay::Custom { function }, _) => function.slope(flow),
            (_, None) => 0.0,
        }
    }

    /// [`Cost::cost`] and [`Cost::slope`], for the price of one power.
    #[doc(hidden)]
    #[inline]
    pub fn cost_and_slope(&self, flow: f64) -> (f64, f64) {
        match (&self.delay, self.capacity) {
            (&Delay::Bpr { b, power }, Some(c)) if flow > 1e-12 * c => {
                let delay = b * raise(flow / c, power);
                (self.time * (1.0 + delay), self.time * delay * power / flow)
            }
            _ => (self.cost(flow), self.slope(flow)),
        }
    }

    /// ∂τ/∂time at a given flow.
    pub fn by_time(&self, flow: f64) -> f64 {
        match self.delay {
            Delay::Bpr { .. } | Delay::Conical { .. } => Self { time: 1.0, ..self.clone() }.cost(flow),
            _ => 1.0,
        }
    }

    /// ∂τ/∂capacity at a given flow; 0 without a capacity.
    pub fn by_capacity(&self, flow: f64) -> f64 {
        let flow = flow.max(0.0);
        match (&self.delay, self.capacity) {
            (Delay::Bpr { .. } | Delay::Conical { .. }, Some(c)) => -flow / c * self.slope(flow),
            (&Delay::Akcelik { j, period }, Some(c)) => {
                // Besides x, the term m·x under the root falls with the capacity, since m does.
                let (x, m) = (flow / c, 480.0 * j / (c * period));
                let root = akcelik_bracket(x, m).1;
                -x * self.slope(flow) - if root > 0.0 { 0.125 * period * m * x / (root * c) } else { 0.0 }
            }
            _ => 0.0,
        }
    }

    /// σ(flow) = ∫ τ from 0 to `flow`.
    pub fn integral(&self, flow: f64) -> f64 {
        let flow = flow.max(0.0);
        let free = self.time * flow;
        match (&self.delay, self.capacity) {
            (&Delay::Bpr { b, power }, Some(c)) => free * (1.0 + b * raise(flow / c, power) / (power + 1.0)),
            (&Delay::Conical { alpha }, Some(c)) => {
                let (x, beta) = (flow / c, conical_beta(alpha));
                let curve = (hyperbola(alpha * (x - 1.0), beta).1 - hyperbola(-alpha, beta).1) / alpha;
                self.time * c * (curve + x * (2.0 - beta + alpha * (0.5 * x - 1.0)))
            }
            (&Delay::Akcelik { j, period }, Some(c)) => {
                // The bracket has the inverse x(g) = g(g+2)/(2g+m), so ∫ g dx = x·g − ∫ x dg.
                let (x, m) = (flow / c, 480.0 * j / (c * period));
                let g = akcelik_bracket(x, m).0;
                let tail = if m > 0.0 { 0.5 * m * (2.0 * g / m).ln_1p() } else { 0.0 };
                free + 0.25 * period * c * (x * g - 0.25 * g * g - (1.0 - 0.25 * m) * (g - tail))
            }
            (Delay::Piecewise { points }, _) => free + piecewise(points, flow).2,
            (Delay::Custom { function }, _) => free + function.integral(flow),
            (_, None) => free,
        }
    }

    /// The flow at which the cost reaches `cost`, where a formula gives it.
    pub fn inverse(&self, cost: f64) -> Option<f64> {
        let (capacity, delay) = (self.capacity.filter(|_| !self.is_constant())?, (cost - self.time).max(0.0));
        match self.delay {
            Delay::Bpr { b, power: 4.0 } => Some(capacity * (delay / (self.time * b)).sqrt().sqrt()),
            Delay::Bpr { b, power } => Some(capacity * (delay / (self.time * b)).powf(power.recip())),
            _ => None,
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn curves() -> Vec<Cost> {
        let delays = [
            Delay::default(),
            Delay::bpr(0.8, 2.7),
            Delay::bpr(0.5, 0.0),
            Delay::conical(4.0),
            Delay::akcelik(0.4, 60.0),
            Delay::akcelik(900.0, 15.0),
            Delay::akcelik(0.0, 30.0),
            Delay::piecewise([(100.0, 1.0), (500.0, 1.0), (900.0, 4.0), (1000.0, 9.0)]),
        ];
        delays.into_iter().map(|delay| Cost { time: 3.0, capacity: Some(800.0), delay }).collect()
    }

    #[test]
    fn slope_cost_and_integral_are_derivatives_of_one_another() {
        for curve in curves() {
            assert!(curve.integral(0.0).abs() < 1e-12, "{curve:?}");
            for flow in [7.0, 333.0, 790.0, 850.0, 2500.0] {
                let h = 1e-2;
                let cost = (curve.integral(flow + h) - curve.integral(flow - h)) / (2.0 * h);
                let slope = (curve.cost(flow + h) - curve.cost(flow - h)) / (2.0 * h);
                assert!((cost / curve.cost(flow) - 1.0).abs() < 1e-7, "{curve:?} at {flow}");
                assert!((slope - curve.slope(flow)).abs() < 1e-7, "{curve:?} at {flow}");
                let both = curve.cost_and_slope(flow);
                assert!(both.0 == curve.cost(flow) && (both.1 - slope).abs() < 1e-7, "{curve:?} at {flow}");
                if let Some(back) = curve.inverse(curve.cost(flow)) {
                    assert!((back / flow - 1.0).abs() < 1e-6);
                }
            }
        }
    }

    #[test]
    fn curves_have_their_textbook_values_at_capacity() {
        let at_capacity: Vec<f64> = curves().iter().map(|c| c.cost(800.0)).collect();
        assert!((at_capacity[0] - 3.45).abs() < 1e-12);
        assert!((at_capacity[3] - 6.0).abs() < 1e-12);
        assert!((at_capacity[4] - (3.0 + 15.0 * (8.0f64 * 0.4 / 800.0).sqrt())).abs() < 1e-12);
        assert!((at_capacity[7] - 6.25).abs() < 1e-12);
    }
}
