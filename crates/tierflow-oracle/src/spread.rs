//! One loading, divided among other processes.
//!
//! At given link costs a loading is a sum over blocks of origins. Part k of n has every n-th block from the k-th,
//! which evens out blocks of different cost. Nested levels are linear in the trips that reach them, so each part
//! loads all their blocks with its own trips.

use std::sync::Arc;

use tierflow_model::{Error, Result};

use crate::network::{Network, Tier};

/// Processes that each have a [`Sweeper`](crate::Sweeper) of the same model.
pub trait Workers: Send + Sync {
    /// What `Sweeper::load_part` gives for each part at these costs, in the order of the parts.
    fn load(&self, link_costs: &[f64]) -> Result<Vec<Vec<f64>>>;
}

/// A sweeper's role in a divided loading, if it has one.
#[derive(Default)]
pub struct Spread {
    /// While a worker loads: its part, and the number of parts.
    pub part: Option<(usize, usize)>,
    /// On the driver: the workers, and the [`numbers`] that they have.
    workers: Option<(Arc<dyn Workers>, Vec<f64>)>,
}

/// All that a method may edit in a network for a while.
fn numbers<'a>(network: &'a Network) -> impl Iterator<Item = f64> + 'a {
    network.tiers.iter().flat_map(|tier| {
        let (fixed, options): (&[f64], &[_]) = match tier {
            Tier::Graph(graph) => (&graph.fixed, &[]),
            Tier::Choice(choice) => (&[], &choice.options),
            Tier::Destinations(level) => (&level.fixed, &[]),
        };
        [tier.gamma()].into_iter().chain(fixed.iter().copied()).chain(options.iter().map(|option| option.1))
    })
}

impl Spread {
    pub fn over(workers: Arc<dyn Workers>, network: &Network) -> Self {
        Self { part: None, workers: Some((workers, numbers(network).collect())) }
    }

    /// Of a job's blocks, the first that is swept here, the step to the next, and their number.
    pub fn blocks(&self, nested: bool, count: usize) -> (usize, usize, usize) {
        let (part, parts) = self.part.filter(|_| !nested).unwrap_or((0, 1));
        (part, parts, count.saturating_sub(part).div_ceil(parts))
    }

    /// The sum of the workers' parts; `None` if there are no workers, or the network is no longer theirs.
    pub fn gather(&self, network: &Network, link_costs: &[f64]) -> Result<Option<Vec<f64>>> {
        let is_theirs = |(_, theirs): &&(_, Vec<f64>)| numbers(network).eq(theirs.iter().copied());
        let Some((workers, _)) = self.workers.as_ref().filter(is_theirs) else { return Ok(None) };
        let mut sum = vec![0.0; link_costs.len() + 2];
        for part in workers.load(link_costs)? {
            if part.len() != sum.len() {
                return Err(Error::new("a worker has loaded another model")
                    .advice("install the same version of tierflow on all machines"));
            }
            sum.iter_mut().zip(part).for_each(|(sum, part)| *sum += part);
        }
        Ok(Some(sum))
    }
}
