//! The derivatives of the value in the model's numbers, at given link costs.
//!
//! That in a fixed cost is its flow, and that in a number of trips is their soft-min. A soft-min is homogeneous of
//! degree one in γ and the costs that it chooses among, so by Euler's theorem
//! γ · ∂F/∂γ = Σ trips · soft-min − Σ flow · cost, over one tier's alternatives.

use tierflow_model::Result;

use crate::block::{Pass, Workspace, each_lane};
use crate::kernel::{Lanes, weighted_sum};
use crate::loading::Flows;
use crate::network::Tier;
use crate::sweeper::Sweeper;

/// See the module.
#[derive(Debug, Clone)]
pub struct Envelope {
    /// The loading.
    pub flows: Flows,
    /// Per tier, ∂F/∂γ; 0 where γ is not a positive number.
    pub gammas: Vec<f64>,
    /// Per tier of a purpose, Σ trips · ln(1 + km), which is the derivative in its `decay`; 0 without places.
    pub remoteness: Vec<f64>,
    /// Per job of fixed demand, the soft-min of each of its pairs, tolls included; 0 without a route.
    pub pairs: Vec<Vec<f64>>,
    /// Per tier of a purpose and zone, the soft-min over all destinations; 0 where no trips start.
    pub outlooks: Vec<Vec<f64>>,
}

/// A block's part.
struct Reading {
    /// Per tier, Σ trips · soft-min, less what is paid on a choice's or a purpose's alternatives.
    surplus: Vec<f64>,
    remoteness: Vec<f64>,
    pairs: Vec<f64>,
    /// Per stream.
    outlooks: Vec<Lanes>,
}

fn read(pass: &Pass, work: &Workspace) -> Reading {
    let (block, mut surplus) = (pass.block, vec![0.0; pass.network.tiers.len()]);
    let paid = |trips: Lanes, cost: &Lanes, fixed: f64| {
        weighted_sum(&[trips], &[each_lane(|l| cost[l] + fixed)]).sum()
    };
    for &tier in pass.plan.tiers.iter().filter(|&&tier| pass.network.tiers[tier].as_destinations().is_none())
    {
        surplus[tier] = weighted_sum(&work.trips[tier], pass.costs(&work.costs, tier)).sum();
        let Some(choice) = pass.network.tiers[tier].as_options() else { continue };
        for (option, &(below, fixed)) in choice.options.iter().enumerate() {
            let shares = work.shares[tier][option..].iter().step_by(choice.options.len());
            let offer = pass.offer(&work.offers[tier][option], &work.costs, below);
            for ((trips, share), cost) in work.trips[tier].iter().zip(shares).zip(offer) {
                surplus[tier] -= paid(each_lane(|l| trips[l] * share[l]), cost, fixed);
            }
        }
    }
    let (mut pairs, mut outlooks, mut remoteness) = (Vec::new(), Vec::new(), vec![0.0; surplus.len()]);
    for (at, stream) in pass.streams().filter(|_| !pass.job().nested) {
        let Some((tier, Tier::Destinations(level))) = stream.purpose.map(|at| (at, &pass.network.tiers[at]))
        else {
            let mut offer = Vec::new();
            pass.toll_stream((at, stream), &work.costs, &mut offer);
            pairs = pass.per_pair(pass.offer(&offer, &work.costs, stream.entry));
            continue;
        };
        // The terms of attractions and distance grow with γ, so they are not among the costs.
        let offer = pass.offer(&work.offers[tier][0], &work.costs, stream.entry);
        surplus[tier] = pass.spent((at, stream), &work.costs).sum();
        surplus[tier] -= paid(pass.trips_to(&work.shares, at, offer.len()), &Lanes::ZERO, level.stay_home);
        for (d, (cost, &zone)) in offer.iter().zip(&block.destinations).enumerate() {
            let price = level.link[zone as usize].map_or(0.0, |link| pass.link_costs[link as usize]);
            surplus[tier] -= paid(pass.trips_to(&work.shares, at, d), cost, price);
        }
        if !level.places.is_empty() {
            let mut far = vec![Lanes::ZERO; offer.len()];
            pass.add_remoteness(level, 1.0, &mut far);
            let trips: Vec<Lanes> = (0..far.len()).map(|d| pass.trips_to(&work.shares, at, d)).collect();
            remoteness[tier] = weighted_sum(&trips, &far).sum();
        }
        let travels = |l: usize| block.productions[at][l] > 0.0;
        outlooks.push(each_lane(|l| if travels(l) { work.costs[tier][0][l] } else { 0.0 }));
    }
    Reading { surplus, remoteness, pairs, outlooks }
}

#[doc(hidden)]
impl Sweeper<'_> {
    /// One loading, with the derivatives that go with it.
    pub fn envelope(&mut self, link_costs: &[f64]) -> Result<Envelope> {
        let (_, readings) = self.load_reading(link_costs, true, |pass, work| read(&pass, work))?;
        let (flows, network) = (self.flows(link_costs)?, &self.network);
        let zeros = |count: usize| vec![0.0; count];
        let (mut gammas, mut remoteness) = (zeros(network.tiers.len()), zeros(network.tiers.len()));
        let mut pairs: Vec<_> =
            network.jobs.iter().map(|job| zeros(job.demand.map_or(0, |_| job.pairs.len()))).collect();
        let mut outlooks: Vec<_> =
            network.tiers.iter().map(|t| zeros(t.as_destinations().map_or(0, |_| t.width()))).collect();
        for (job, readings) in readings.into_iter().enumerate() {
            for (block, reading) in self.plans[job].blocks.iter().zip(readings) {
                gammas.iter_mut().zip(reading.surplus).for_each(|(sum, part)| *sum += part);
                remoteness.iter_mut().zip(reading.remoteness).for_each(|(sum, part)| *sum += part);
                for (pair, cost) in block.pairs.iter().zip(reading.pairs).filter(|pair| pair.1.is_finite()) {
                    pairs[job][pair.0 as usize] = cost;
                }
                let purposes = network.jobs[job].streams.iter().filter_map(|stream| stream.purpose);
                for (tier, outlook) in purposes.zip(reading.outlooks) {
                    block
                        .origins
                        .iter()
                        .zip(*outlook)
                        .for_each(|(&zone, cost)| outlooks[tier][zone as usize] = cost);
                }
            }
        }
        for (at, (tier, sum)) in network.tiers.iter().zip(&mut gammas).enumerate() {
            if !tier.gamma().is_normal() || self.prior.softened.get(at) == Some(&true) {
                *sum = 0.0;
                continue;
            } else if let Tier::Graph(graph) = tier {
                let edges = self.edge_costs(graph, link_costs).into_iter().zip(&flows.tiers[at]);
                *sum -= edges.filter(|edge| *edge.1 > 0.0).map(|(cost, flow)| cost * flow).sum::<f64>();
            }
            *sum /= tier.gamma();
        }
        Ok(Envelope { flows, gammas, remoteness, pairs, outlooks })
    }
}
