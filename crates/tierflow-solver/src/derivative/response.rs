//! How the optimum's first derivatives move under a toll.

use tierflow_oracle::internal::Envelope;

/// The oracle's derivatives, with each link's cost less the value of its curve: its queueing delay or price. It is
/// either their values at one point, or their rates of change.
#[derive(Clone)]
pub(super) struct Response {
    pub envelope: Envelope,
    pub queues: Vec<f64>,
}

impl Response {
    /// (self − `before`) / `step`.
    pub fn since(mut self, before: &Self, step: f64) -> Self {
        let differ = |after: &mut [f64], before: &[f64]| {
            after.iter_mut().zip(before).for_each(|(after, before)| *after = (*after - before) / step);
        };
        let (Envelope { flows, gammas, remoteness, pairs, outlooks }, earlier) =
            (&mut self.envelope, &before.envelope);
        let lists = [
            (&mut flows.tiers, &earlier.flows.tiers),
            (pairs, &earlier.pairs),
            (outlooks, &earlier.outlooks),
        ];
        for (after, before) in lists {
            after.iter_mut().zip(before).for_each(|(after, before)| differ(after, before));
        }
        differ(gammas, &earlier.gammas);
        differ(remoteness, &earlier.remoteness);
        differ(&mut self.queues, &before.queues);
        self
    }
}
