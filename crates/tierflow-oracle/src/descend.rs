//! A block's trips, down from the first level.

use crate::block::{Partial, Pass, Workspace, each_lane};
use crate::kernel::{Lanes, split, weighted_sum};
use crate::network::Tier;

impl Pass<'_> {
    /// The trips of the stream with this number to destination `d`, once the shares have been found. For a purpose,
    /// one past the last destination is staying at home.
    pub fn trips_to(&self, shares: &[Vec<Lanes>], stream: usize, d: usize) -> Lanes {
        match self.job().streams[stream].purpose {
            Some(tier) => each_lane(|l| self.block.productions[stream][l] * shares[tier][d][l]),
            None => self.block.trips[d],
        }
    }

    /// Fills the tiers that streams enter with their trips. `nested` has the trips per pair of a nested job.
    pub fn depart(&self, work: &mut Workspace, nested: &[f64], partial: &mut Partial) {
        let (block, Workspace { trips, shares, .. }) = (self.block, work);
        let count = block.destinations.len();
        partial.tiers.resize(self.network.tiers.len(), Vec::new());
        for &tier in self.plan.tiers.iter().filter(|&&at| self.network.tiers[at].as_destinations().is_none())
        {
            trips[tier].clear();
            if tier == self.job().tier && !block.trips.is_empty() {
                trips[tier].extend_from_slice(&block.trips);
            } else {
                trips[tier].resize(count, Lanes::ZERO);
            }
        }
        for &(pair, d, lane) in block.pairs.iter().filter(|_| self.job().nested) {
            trips[self.job().tier][d as usize][lane as usize] += nested[pair as usize];
        }
        partial.at_home = 0.0;
        for (at, stream) in self.streams() {
            let Some(purpose) = stream.purpose else { continue };
            partial.tiers[purpose].clear();
            for (d, entering) in trips[stream.entry].iter_mut().enumerate() {
                let taking = self.trips_to(shares, at, d);
                *entering = each_lane(|l| entering[l] + taking[l]);
                partial.tiers[purpose].push(taking.sum());
            }
            partial.at_home += self.trips_to(shares, at, count).sum();
        }
        let entered =
            self.plan.tiers.iter().filter(|&&tier| self.streams().any(|stream| stream.1.entry == tier));
        let within = entered.flat_map(|&tier| block.intrazonal.iter().map(move |&cell| (tier, cell)));
        partial.intrazonal = within.fold(0.0, |sum, (tier, (d, lane))| sum + trips[tier][d][lane]);
    }

    /// Divides the trips among the options of each choice, down to the graphs. Those that stay within a zone get
    /// there too, but cost nothing and are on no route.
    pub fn descend(&self, work: &mut Workspace, partial: &mut Partial) {
        for &tier in &self.plan.tiers {
            if let Tier::Choice(choice) = &self.network.tiers[tier] {
                let (above, count) = (std::mem::take(&mut work.trips[tier]), choice.options.len());
                let options = choice.options.iter().enumerate();
                let taken =
                    options.map(|(i, o)| split(&above, &work.shares[tier][i..], count, &mut work.trips[o.0]));
                partial.tiers[tier] = taken.collect();
                work.trips[tier] = above;
            }
        }
    }

    /// Loads each graph's trips on its edges, but for the tiers `left_out`.
    pub fn load(&self, work: &mut Workspace, partial: &mut Partial, left_out: &[usize]) {
        partial.settled_cost = 0.0;
        for &tier in self.plan.tiers.iter().filter(|&&tier| self.routers[tier].is_some()) {
            if left_out.contains(&tier) {
                partial.tiers[tier].clear();
            } else if self.settled[tier] && !self.complete {
                partial.settled_cost += weighted_sum(&work.trips[tier], self.costs(&work.costs, tier)).sum();
            } else {
                let (trips, flows) = (&work.trips[tier], &mut partial.tiers[tier]);
                self.router(tier).backward(self.block.visits[tier], &mut work.scratch[tier], trips, flows);
            }
        }
    }
}
