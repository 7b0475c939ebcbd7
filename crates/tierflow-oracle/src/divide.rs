//! The sweeper's two sides of a [`Spread`] loading: a worker's and the driver's.

use std::sync::Arc;

use tierflow_model::Result;

use crate::coarse::MERGED;
use crate::oracle::Oracle;
use crate::spread::{Spread, Workers};
use crate::sweeper::Sweeper;

#[doc(hidden)]
impl Sweeper<'_> {
    /// Leaves the loadings of [`Oracle`] to these workers, whenever the network is as it is now.
    pub fn set_workers(&mut self, workers: Option<Arc<dyn Workers>>) {
        self.spread = workers.map(|workers| Spread::over(workers, &self.network)).unwrap_or_default();
    }

    /// One of `parts` parts of a loading: the flow on each link, then the value and Σ flow · constant cost.
    pub fn load_part(&mut self, link_costs: &[f64], part: usize, parts: usize) -> Result<Vec<f64>> {
        let mut flows = vec![0.0; self.links()];
        self.spread.part = Some((part, parts));
        let value = self.load(link_costs, &mut flows);
        (self.spread.part, self.complete_at) = (None, None);
        flows.extend([value?, self.fixed_cost]);
        Ok(flows)
    }

    /// The value, if the workers have made the loading.
    pub(crate) fn load_on_workers(
        &mut self,
        costs: &[f64],
        flows: Option<&mut [f64]>,
    ) -> Result<Option<f64>> {
        if self.prior.scale() > 0.0 || self.tolls.is_some() || self.coarse.is_in_use {
            return Ok(None);
        }
        let Some(sum) = self.spread.gather(&self.network, costs)? else { return Ok(None) };
        let (link_flows, rest) = sum.split_at(costs.len());
        if let Some(flows) = flows {
            flows.copy_from_slice(link_flows);
            (self.fixed_cost, self.complete_at) = (rest[1], None);
        }
        self.sweeps += MERGED as u64;
        Ok(Some(rest[0]))
    }
}
