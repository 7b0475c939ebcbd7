//! All that the smooth methods see of a model: an oracle, and the cost curves of its links.

use tierflow_model::Result;
use tierflow_oracle::Oracle;

use crate::link::{Curve, queue};
use crate::overload::Overload;
use crate::tuning::watch;

/// What the certificate needs to know of the links.
pub(crate) trait Links {
    type Curve: Curve;

    /// One per link of the oracle.
    fn curves(&self) -> &[Self::Curve];

    /// Whether a link holds a destination to its total, so that its cost is a price and no part of a journey.
    fn is_total(&self, _link: usize) -> bool {
        false
    }

    /// The links that `flows`, chosen at `costs`, overload by more than a `gap` leaves in doubt.
    fn overload(&self, _costs: &[f64], _flows: &[f64], _gap: f64) -> Option<Overload> {
        None
    }

    /// Fails if the queueing delays within `costs` prove that the demand cannot fit under the limits.
    fn check_queues(&self, _costs: &[f64]) -> Result<()> {
        Ok(())
    }
}

/// max F(t) − Σσ*(t).
pub(crate) trait Problem: Oracle {
    type Links: Links;

    fn supply(&self) -> &Self::Links;

    /// Changes to loadings that are like the true ones and far cheaper, if there are any, or back. Returns whether
    /// they are now in use.
    fn use_coarse(&mut self, _coarse: bool) -> bool {
        false
    }

    /// Says that the next loading will probably be wanted in full.
    fn expect_last(&mut self) {}

    /// The number of trips.
    fn demand(&self) -> f64;

    /// Σ flow · constant cost in the last loading.
    fn last_fixed_cost(&self) -> f64;
}

/// A problem whose loadings can be averaged.
pub(crate) trait Averaged: Problem {
    /// A loading in as much detail as the caller wants back.
    type Loading: Clone;

    /// The last loading, if the oracle has it in full.
    fn last_loading(&self) -> Option<Self::Loading>;

    /// Moves `mean` a fraction `theta` of the way to `other`.
    fn blend(mean: &mut Self::Loading, other: &Self::Loading, theta: f64);

    /// A loading's flow on each link, and its Σ flow · constant cost.
    fn totals(&self, loading: &Self::Loading) -> (Vec<f64>, f64);
}

/// Calls [`Links::check_queues`] when the longest queue has grown much since it last did, as it keeps doing if
/// nothing fits.
#[derive(Default)]
pub(crate) struct Watch {
    checked_at: f64,
    calls: u64,
}

impl Watch {
    pub fn observe(&mut self, links: &impl Links, costs: &[f64]) -> Result<()> {
        let longest =
            links.curves().iter().zip(costs).map(|(link, &cost)| queue(link, cost)).fold(0.0, f64::max);
        self.calls += 1;
        let due = longest > (watch::GROWTH * self.checked_at).max(watch::ORDINARY_QUEUE)
            || (self.calls >= watch::FIRST_ROUTINE_CHECK && self.calls.is_power_of_two());
        if due {
            self.checked_at = longest;
            links.check_queues(costs)?;
        }
        Ok(())
    }
}
