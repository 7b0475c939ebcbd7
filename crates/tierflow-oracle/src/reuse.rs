//! Keeps a sweeper's preprocessing for another model of the same shape.

use tierflow_model::Routes;

use crate::coarse::Coarse;
use crate::network::{Network, Price, Tier};
use crate::plan::{Plan, Routers, zone_roles};
use crate::route::NONE;
use crate::sweeper::Sweeper;

/// What a sweeper has worked out, apart from its model.
pub struct Kept {
    shape: Vec<u32>,
    routers: Routers,
    plans: Vec<Plan>,
    coarse: Coarse,
    /// See [`Sweeper::settled_at`].
    settled_at: Vec<Option<Vec<f64>>>,
}

/// All that routers and blocks depend on, as a list that no other shape has.
fn shape(network: &Network) -> Vec<u32> {
    let mut shape = Vec::new();
    let mut part = |numbers: &mut dyn Iterator<Item = u32>| {
        let start = shape.len();
        shape.extend(numbers);
        shape.push((shape.len() - start) as u32);
    };
    for tier in &network.tiers {
        match tier {
            Tier::Graph(graph) => {
                let most = if let Routes::Walks(most) = graph.routes { most } else { 0 };
                part(&mut [0, most].into_iter());
                part(&mut graph.level.nodes().iter().map(|node| u32::from(node.is_through())));
                part(&mut graph.fixed.iter().zip(&graph.price).enumerate().flat_map(
                    |(edge, (fixed, price))| {
                        let (from, to) = graph.ends(edge);
                        let (job, pair) =
                            if let Price::Nested(job, pair) = *price { (job, pair) } else { (NONE, 0) };
                        [from as u32, to as u32, u32::from(fixed.is_finite()), job, pair]
                    },
                ));
            }
            Tier::Choice(choice) => {
                let kind = 1 + u32::from(choice.returning.is_some());
                part(&mut [kind].into_iter().chain(choice.options.iter().map(|option| option.0 as u32)));
            }
            Tier::Destinations(level) => {
                part(&mut [3, level.tier as u32, u32::from(level.intrazonal)].into_iter())
            }
        }
    }
    for job in &network.jobs {
        let streams = job.streams.iter().map(|stream| stream.purpose.unwrap_or(stream.entry) as u32);
        part(&mut streams.chain([u32::from(job.nested)]));
        part(&mut zone_roles(network, job).into_iter().flatten().map(u32::from));
        part(&mut job.pairs.iter().flat_map(|pair| [pair.0, pair.1]));
        for graph in network.tiers_of(job).into_iter().filter_map(|tier| network.tiers[tier].as_graph()) {
            part(&mut job.nodes(graph).into_iter().map(|node| node.unwrap_or(NONE)));
        }
    }
    shape
}

#[doc(hidden)]
impl<'m> Sweeper<'m> {
    /// Lets go of the model.
    pub fn keep(self) -> Kept {
        let Self { network, routers, plans, coarse, settled_at, .. } = self;
        Kept { shape: shape(&network), routers, plans, coarse, settled_at }
    }

    /// The sweeper of a network, and whether what was kept still fits it: only costs, capacities, gammas and
    /// numbers of trips may differ. If it does not fit, the preprocessing is done again.
    pub fn resume(network: Network<'m>, kept: Kept) -> (Self, bool) {
        let Kept { shape: earlier, routers, mut plans, mut coarse, settled_at } = kept;
        if shape(&network) != earlier {
            drop((routers, plans));
            return (Self::of(network), false);
        }
        plans.iter_mut().zip(&network.jobs).for_each(|(plan, job)| plan.count(&network, job, &routers));
        let mut sweeper = Self::assemble(network, routers, plans, settled_at);
        coarse.is_current = false;
        sweeper.coarse = coarse;
        (sweeper, true)
    }
}
