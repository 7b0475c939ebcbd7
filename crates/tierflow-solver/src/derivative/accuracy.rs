//! How much work a gradient is worth.

/// How far the congestion's response is followed in a gradient.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Accuracy(Option<f64>);

impl Default for Accuracy {
    /// A relative error of about 1e-4, like that of the flows at the default gap.
    fn default() -> Self {
        Self::relative(1e-4)
    }
}

impl Accuracy {
    /// Aims at this relative error, which is kept between 1e-9 and 0.5.
    ///
    /// For logit it takes a few Hessian products per digit. At gamma 0 it takes two warm solves, to a gap that
    /// falls with the error, and gets no better than about 1e-5.
    pub fn relative(error: f64) -> Self {
        Self(Some(if error.is_nan() { 0.5 } else { error.clamp(1e-9, 0.5) }))
    }

    /// Holds the link costs still, which takes one sweep. It is exact where nothing congests. At gamma 0 each pair
    /// is held on one cheapest route, so the derivatives in that level's own costs are 0.
    pub fn held() -> Self {
        Self(None)
    }

    /// The relative error, unless costs are held.
    pub(super) fn tolerance(self) -> Option<f64> {
        self.0
    }

    /// Whether a tolerance is too near the six digits of a one-sided difference.
    pub(super) fn is_precise(tolerance: f64) -> bool {
        tolerance < 5e-5
    }

    /// (the largest toll as a part of a trip's mean cost, the gap to solve to). A larger toll changes the routes in
    /// use more often, and a smaller one is lost in the solves' own errors. A gap of 0 goes on until the
    /// flows stop improving, which they do long after the gap has reached its rounding.
    pub(super) fn at_gamma_0(tolerance: f64) -> (f64, f64) {
        let part = 0.03 * tolerance.max(1e-5).sqrt();
        (part, if tolerance < 1e-3 { 0.0 } else { 1e-4 * part * tolerance })
    }
}
