//! The best point so far, and when a method has stalled.

use crate::certificate::Bounds;
use crate::progress::Status;
use crate::tuning::{rounding, stall};

/// How far `paid` lies above the cheapest routes' `value`. No less than their rounding can be vouched for.
pub(super) fn excess(paid: f64, value: f64) -> f64 {
    (paid - value).abs().max(4.0 * f64::EPSILON * value.abs())
}

/// The point with the least gap so far.
pub(super) struct Best<T> {
    point: Option<(Bounds, T)>,
    /// The gap at the last clear gain, and the offers since.
    mark: (f64, u32),
    /// The offers without a clear gain that make a stall.
    patience: u32,
}

impl<T> Best<T> {
    pub fn new(patience: u32) -> Self {
        Self { point: None, mark: (f64::INFINITY, 0), patience }
    }

    /// Keeps the point if it is the best, and returns the best bounds.
    pub fn offer(&mut self, bounds: Bounds, point: impl FnOnce() -> T) -> Bounds {
        self.mark = if bounds.gap < stall::CLEAR_GAIN * self.mark.0 {
            (bounds.gap, 0)
        } else {
            (self.mark.0, self.mark.1 + 1)
        };
        match &self.point {
            Some((best, _)) if !bounds.is_better(best) && bounds.relative_gap() >= rounding::GAP => *best,
            _ => self.point.insert((bounds, point())).0,
        }
    }

    pub fn stalled(&self) -> Option<Status> {
        let is_exact = self.point.as_ref().is_some_and(|point| point.0.relative_gap() < rounding::GAP);
        let patience = if is_exact { stall::EXACT } else { self.patience };
        (self.mark.1 >= patience).then_some(Status::Stalled)
    }

    pub fn take(self) -> (Bounds, T) {
        self.point.expect("every method offers its starting point")
    }
}
