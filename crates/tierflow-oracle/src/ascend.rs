//! A block's soft-mins and shares, up from the last level.

use std::borrow::Cow;

use crate::block::{Pass, Workspace, each_lane};
use crate::kernel::{LANES, Lanes, add_remoteness, choose, choose_destination, weighted_sum};
use crate::network::{Choice, Destinations, Stream, Tier};

impl Pass<'_> {
    /// Finds all soft-mins and shares. `false` means that a router must be customised again.
    pub fn ascend(&self, work: &mut Workspace) -> bool {
        let block = self.block;
        let mut sound = true;
        for &tier in self.plan.tiers.iter().rev() {
            if block.settled[tier].get().is_some() && !self.complete {
                continue;
            }
            let mut costs = std::mem::take(&mut work.costs[tier]);
            costs.resize(block.destinations.len(), Lanes::ZERO);
            match &self.network.tiers[tier] {
                Tier::Graph(_) => {
                    sound &=
                        self.router(tier).forward(block.visits[tier], &mut work.scratch[tier], &mut costs);
                    self.normalise(tier, &mut costs);
                    block.intrazonal.iter().for_each(|&(d, lane)| costs[d][lane] = 0.0);
                }
                Tier::Choice(choice) => self.choose(tier, choice, work, &mut costs),
                Tier::Destinations(level) => {
                    costs.clear();
                    costs.push(self.choose_destination(tier, level, work));
                }
            }
            if self.settled[tier] {
                block.settled[tier].get_or_init(|| costs.clone());
            }
            work.costs[tier] = costs;
        }
        sound
    }

    /// Σ trips · soft-min per lane, of one stream that is not nested. `costs` are as in [`Workspace::costs`].
    pub fn spent(&self, (at, stream): (usize, &Stream), costs: &[Vec<Lanes>]) -> Lanes {
        match stream.purpose {
            Some(tier) => weighted_sum(&self.block.productions[at..=at], &costs[tier]),
            None => weighted_sum(&self.block.trips, self.costs(costs, stream.entry)),
        }
    }

    /// The block's part of the value.
    pub fn value(&self, work: &Workspace) -> f64 {
        self.streams().map(|stream| self.spent(stream, &work.costs).sum()).sum()
    }

    /// Turns a router's soft-mins into those of priors that add up to one.
    pub fn normalise(&self, tier: usize, costs: &mut [Lanes]) {
        for (cost, lift) in costs.iter_mut().zip(self.prior(tier)) {
            *cost = each_lane(|l| cost[l] + lift[l]);
        }
    }

    /// Sets `offer` to what a stream's pairs cost with their tolls, or empties it if there are none.
    pub fn toll_stream(&self, (at, stream): (usize, &Stream), costs: &[Vec<Lanes>], offer: &mut Vec<Lanes>) {
        offer.clear();
        let Some((cells, tolls)) = self.tolls else { return };
        let (own, served) = (self.costs(costs, stream.entry), &self.block.served[at]);
        offer.extend_from_slice(own);
        if self.network.tiers[stream.entry].as_options().is_none() {
            cells.add(tolls.of_mode(stream.modes[0]), self.block, served, stream, offer);
            // A trip within a zone takes no mode.
            self.block.intrazonal.iter().for_each(|&(d, lane)| offer[d][lane] = own[d][lane]);
        }
        cells.add(&tolls.all, self.block, served, stream, offer);
    }

    /// Sets `offer` to an option's soft-mins with its costs by zone, its tolls and its prior, or empties it if
    /// it has none of these.
    fn price_option(
        &self,
        (tier, choice): (usize, &Choice),
        option: usize,
        below: &[Lanes],
        offer: &mut Vec<Lanes>,
    ) {
        let (block, zones, prior) = (self.block, &choice.zones[option], self.prior(tier));
        let has_within = choice.zones.iter().any(|zones| !zones.within.is_empty());
        offer.clear();
        if zones.charge.is_empty() && !has_within && prior.is_empty() && self.tolls.is_none() {
            return;
        }
        let charged = below.iter().zip(&block.destinations).map(|(cost, &zone)| {
            let charge = zones.charge_at(zone);
            each_lane(|l| cost[l] + charge)
        });
        offer.extend(charged);
        for &(d, lane) in block.intrazonal.iter().filter(|_| has_within) {
            offer[d][lane] += zones.within_at(block.origins[lane]);
        }
        if let Some((cells, tolls)) = self.tolls {
            // Streams that enter one tier have the same modes and directions, but each has its own pairs.
            let mut entering = self.streams().filter(|stream| stream.1.entry == tier).peekable();
            if let Some(&(_, stream)) = entering.peek() {
                let mut served = vec![0; offer.len()];
                for (at, _) in entering {
                    served.iter_mut().zip(&block.served[at]).for_each(|(all, lanes)| *all |= lanes);
                }
                cells.add(tolls.of_mode(stream.modes[option]), block, &served, stream, offer);
            }
        }
        for (cost, prior) in offer.iter_mut().zip(prior.iter().skip(option).step_by(choice.options.len())) {
            *cost = each_lane(|l| cost[l] + prior[l]);
        }
    }

    /// Writes a choice's shares, and its soft-mins to `soft_min`.
    fn choose(&self, tier: usize, choice: &Choice, work: &mut Workspace, soft_min: &mut [Lanes]) {
        let Workspace { costs, shares, offers, .. } = work;
        let (count, shares, offers) = (choice.options.len(), &mut shares[tier], &mut offers[tier]);
        shares.resize(soft_min.len() * count, Lanes::ZERO);
        if let Some(home) = choice.returning {
            let [out, back] = [0, 1].map(|way| self.costs(costs, choice.options[way].0));
            for (d, cost) in soft_min.iter_mut().enumerate() {
                *cost = each_lane(|l| (1.0 - home) * out[d][l] + home * back[d][l]);
                (shares[2 * d], shares[2 * d + 1]) = (Lanes([1.0 - home; LANES]), Lanes([home; LANES]));
            }
        } else {
            offers.resize(count, Vec::new());
            for (option, offer) in offers.iter_mut().enumerate() {
                self.price_option((tier, choice), option, self.costs(costs, choice.options[option].0), offer);
            }
            let options = choice.options.iter().zip(&*offers);
            let options = options.map(|(&(below, fixed), offer)| (self.offer(offer, costs, below), fixed));
            choose(choice.gamma, &options.collect::<Vec<_>>(), shares, soft_min);
        }
        for &(d, lane) in &self.block.intrazonal {
            if !choice.is_offered_within(self.block.origins[lane]) {
                soft_min[d][lane] = 0.0;
                shares[d * count..][..count].iter_mut().for_each(|share| share[lane] = 0.0);
            }
        }
    }

    /// Adds `weight` · ln(1 + km) to the cost of each destination of a purpose that has places.
    pub fn add_remoteness(&self, level: &Destinations, weight: f64, costs: &mut [Lanes]) {
        let origin =
            |l: usize| self.block.origins.get(l).map_or([0.0; 3], |&zone| level.places[zone as usize]);
        let origins = [0, 1, 2].map(|axis| each_lane(|l| origin(l)[axis]));
        add_remoteness(weight, &origins, &level.places, &self.block.destinations, costs);
    }

    /// Writes a purpose's shares, and returns the soft-min over its destinations.
    fn choose_destination(&self, tier: usize, level: &Destinations, work: &mut Workspace) -> Lanes {
        let Workspace { costs, shares, offers, .. } = work;
        let price = |zone: usize| level.link[zone].map_or(0.0, |link| self.link_costs[link as usize]);
        let zones = self.block.destinations.iter().map(|&zone| zone as usize);
        let fixed: Vec<f64> = zones.map(|zone| level.fixed[zone] + price(zone)).collect();
        let stream = self.streams().find(|stream| stream.1.purpose == Some(tier));
        offers[tier].resize(1, Vec::new());
        self.toll_stream(stream.expect("a purpose is a stream of its job"), costs, &mut offers[tier][0]);
        let (mut trip, shares) =
            (Cow::from(self.offer(&offers[tier][0], costs, level.tier)), &mut shares[tier]);
        if level.decay > 0.0 {
            self.add_remoteness(level, level.decay, trip.to_mut());
        }
        shares.resize(fixed.len() + 1, Lanes::ZERO);
        let Some((of_home, prior)) = self.prior(tier).split_last() else {
            return choose_destination(level.gamma, &trip, &fixed, level.stay_home, shares);
        };
        // Home has one cost for all lanes, so its prior is taken off the others and added to the result.
        let weigh = |(cost, prior): (&Lanes, &Lanes)| each_lane(|l| cost[l] + (prior[l] - of_home[l]));
        let trip: Vec<Lanes> = trip.iter().zip(prior).map(weigh).collect();
        let outlook = choose_destination(level.gamma, &trip, &fixed, level.stay_home, shares);
        each_lane(|l| outlook[l] + of_home[l])
    }
}
