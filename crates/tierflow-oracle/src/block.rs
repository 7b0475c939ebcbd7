//! The whole hierarchy for one block of origins: soft-mins up from the last level, trips down from the first.

use crate::kernel::{LANES, Lanes, choose, choose_destination, split, weighted_sum};
use crate::network::{Network, Tier};
use crate::plan::{Block, Plan, Routers};
use crate::route::{Router, Scratch};

/// A thread's memory. Each field has an entry per tier, which has one per destination of the block.
#[derive(Default)]
pub struct Workspace {
    /// Soft-mins.
    pub costs: Vec<Vec<Lanes>>,
    /// Trips that enter the tier.
    pub trips: Vec<Vec<Lanes>>,
    /// Of a choice, one for each option. Of a destination level, a last one for staying at home.
    pub shares: Vec<Vec<Lanes>>,
    pub scratch: Vec<Scratch>,
    /// Per lane, the soft-min over destinations.
    pub outlook: Option<Lanes>,
}

impl Workspace {
    pub fn new(tiers: usize) -> Self {
        let empty = vec![Vec::new(); tiers];
        let scratch = (0..tiers).map(|_| Scratch::default()).collect();
        Self { costs: empty.clone(), trips: empty.clone(), shares: empty, scratch, outlook: None }
    }
}

/// What a block adds to a sweep.
#[derive(Default)]
pub struct Partial {
    /// Σ trips · soft-min.
    pub value: f64,
    /// The part of it that is spent on settled levels that were not loaded.
    pub settled_cost: f64,
    pub intrazonal: f64,
    pub at_home: f64,
    /// Per tier: a router's partial flows, or the trips per option, or per destination of the block.
    pub tiers: Vec<Vec<f64>>,
}

/// One block at given costs, with its routers customised to them.
#[derive(Clone, Copy)]
pub struct Pass<'a> {
    pub network: &'a Network<'a>,
    pub routers: &'a Routers,
    /// Per tier, whether it is a graph of constant costs at gamma 0, whose soft-mins are kept.
    pub settled: &'a [bool],
    /// Whether settled levels are loaded too.
    pub complete: bool,
    pub link_costs: &'a [f64],
    /// The block's part of the [`crate::prior::Prior`].
    pub priors: &'a [Vec<Lanes>],
    pub plan: &'a Plan,
    pub block: &'a Block,
}

impl<'a> Pass<'a> {
    pub fn router(&self, tier: usize) -> &'a dyn Router {
        self.routers[tier].as_deref().expect("every graph has a router")
    }

    /// The tier in which pairs are first known: the job's own, or the one under destination choice.
    pub fn entry(&self) -> usize {
        match &self.network.tiers[self.plan.tiers[0]] {
            Tier::Destinations(level) => level.tier,
            _ => self.plan.tiers[0],
        }
    }

    /// A tier's soft-mins, after [`Pass::ascend`].
    pub fn costs<'b>(&self, costs: &'b [Vec<Lanes>], tier: usize) -> &'b [Lanes]
    where
        'a: 'b,
    {
        self.block.settled[tier].get().unwrap_or(&costs[tier])
    }

    /// A table's entries for the block's nested pairs.
    pub fn per_pair(&self, table: &[Lanes]) -> Vec<f64> {
        self.block.pairs.iter().map(|&(_, d, lane)| table[d as usize][lane as usize]).collect()
    }

    /// Finds all soft-mins and shares. `false` means that a router must be customised again.
    pub fn ascend(&self, work: &mut Workspace) -> bool {
        let block = self.block;
        let count = block.destinations.len();
        let mut sound = true;
        work.outlook = None;
        for &tier in self.plan.tiers.iter().rev() {
            if block.settled[tier].get().is_some() && !self.complete {
                continue;
            }
            let mut costs = std::mem::take(&mut work.costs[tier]);
            costs.resize(count, Lanes::ZERO);
            let shares = &mut work.shares[tier];
            match &self.network.tiers[tier] {
                Tier::Graph(_) => {
                    sound &=
                        self.router(tier).forward(block.visits[tier], &mut work.scratch[tier], &mut costs);
                    self.normalise(tier, &mut costs);
                }
                Tier::Choice(choice) => {
                    let options: Vec<_> =
                        choice.options.iter().map(|o| (self.costs(&work.costs, o.0), o.1)).collect();
                    shares.resize(count * options.len(), Lanes::ZERO);
                    self.choose(tier, &options, shares, &mut costs);
                }
                Tier::Destinations(level) => {
                    let price =
                        |zone: usize| level.link[zone].map_or(0.0, |link| self.link_costs[link as usize]);
                    let fixed = block
                        .destinations
                        .iter()
                        .map(|&zone| level.fixed[zone as usize] + price(zone as usize));
                    shares.resize(count + 1, Lanes::ZERO);
                    let trip = self.costs(&work.costs, level.tier);
                    work.outlook = Some(self.choose_destination(
                        tier,
                        trip,
                        &fixed.collect::<Vec<_>>(),
                        level.stay_home,
                        shares,
                    ));
                }
            }
            block.intrazonal.iter().for_each(|&(d, lane)| costs[d][lane] = 0.0);
            if self.settled[tier] {
                block.settled[tier].get_or_init(|| costs.clone());
            }
            work.costs[tier] = costs;
        }
        sound
    }

    /// Σ trips · soft-min per lane, for a job of fixed demand or destination choice.
    pub fn value(&self, work: &Workspace) -> Lanes {
        match work.outlook {
            Some(outlook) => weighted_sum(&[self.block.productions], &[outlook]),
            None => weighted_sum(&self.block.trips, self.costs(&work.costs, self.entry())),
        }
    }

    /// Fills the entry tier with the trips that travel. `nested` has the trips per pair of a nested job.
    pub fn depart(&self, work: &mut Workspace, nested: &[f64], partial: &mut Partial) {
        let block = self.block;
        let count = block.destinations.len();
        partial.tiers.resize(self.network.tiers.len(), Vec::new());
        for &tier in &self.plan.tiers {
            work.trips[tier].clear();
            if tier == self.entry() && !block.trips.is_empty() {
                work.trips[tier].extend_from_slice(&block.trips);
            } else if tier >= self.entry() {
                work.trips[tier].resize(count, Lanes::ZERO);
            }
        }
        let (first, trips) = (self.plan.tiers[0], &mut work.trips[self.entry()]);
        block
            .pairs
            .iter()
            .for_each(|&(pair, d, lane)| trips[d as usize][lane as usize] += nested[pair as usize]);
        partial.at_home = 0.0;
        if work.outlook.is_some() {
            let taking = |share: &Lanes| {
                Lanes(std::array::from_fn::<_, LANES, _>(|l| block.productions[l] * share[l]))
            };
            trips.iter_mut().zip(&work.shares[first]).for_each(|(trips, share)| *trips = taking(share));
            partial.at_home = taking(&work.shares[first][count]).sum();
            partial.tiers[first].clear();
            partial.tiers[first].extend(trips.iter().map(Lanes::sum));
        }
        partial.intrazonal =
            block.intrazonal.iter().fold(0.0, |sum, &(d, lane)| sum + std::mem::take(&mut trips[d][lane]));
    }

    /// Divides the trips among the options of each choice, down to the graphs.
    pub fn descend(&self, work: &mut Workspace, partial: &mut Partial) {
        for &tier in &self.plan.tiers {
            if let Tier::Choice(choice) = &self.network.tiers[tier] {
                let (above, below) = work.trips.split_at_mut(tier + 1);
                let taken = choice.options.iter().enumerate().map(|(i, option)| {
                    split(
                        &above[tier],
                        &work.shares[tier][i..],
                        choice.options.len(),
                        &mut below[option.0 - tier - 1],
                    )
                });
                partial.tiers[tier] = taken.collect();
            }
        }
    }

    /// Loads each graph's trips on its edges.
    pub fn load(&self, work: &mut Workspace, partial: &mut Partial) {
        partial.settled_cost = 0.0;
        for &tier in self.plan.tiers.iter().filter(|&&tier| self.routers[tier].is_some()) {
            if self.settled[tier] && !self.complete {
                partial.settled_cost += weighted_sum(&work.trips[tier], self.costs(&work.costs, tier)).sum();
            } else {
                let (trips, flows) = (&work.trips[tier], &mut partial.tiers[tier]);
                self.router(tier).backward(self.block.visits[tier], &mut work.scratch[tier], trips, flows);
            }
        }
    }
}

pub fn each_lane(value: impl Fn(usize) -> f64) -> Lanes {
    Lanes(std::array::from_fn::<_, LANES, _>(value))
}

/// The steps of a sweep that a prior changes.
impl Pass<'_> {
    pub fn prior(&self, tier: usize) -> &[Lanes] {
        self.priors.get(tier).map_or(&[], Vec::as_slice)
    }

    /// Turns a router's soft-mins into those of priors that add up to one.
    pub fn normalise(&self, tier: usize, costs: &mut [Lanes]) {
        for (cost, lift) in costs.iter_mut().zip(self.prior(tier)) {
            *cost = each_lane(|l| cost[l] + lift[l]);
        }
    }

    /// [`choose`], with the tier's gamma and prior.
    pub fn choose(
        &self,
        tier: usize,
        options: &[(&[Lanes], f64)],
        shares: &mut [Lanes],
        soft_min: &mut [Lanes],
    ) {
        let (gamma, prior) = (self.network.tiers[tier].gamma(), self.prior(tier));
        if prior.is_empty() {
            return choose(gamma, options, shares, soft_min);
        }
        let weigh = |option: usize| {
            let priors = prior[option..].iter().step_by(options.len());
            options[option]
                .0
                .iter()
                .zip(priors)
                .map(|(cost, prior)| each_lane(|l| cost[l] + prior[l]))
                .collect()
        };
        let costs: Vec<Vec<Lanes>> = (0..options.len()).map(weigh).collect();
        let options: Vec<_> =
            costs.iter().zip(options).map(|(costs, option)| (&costs[..], option.1)).collect();
        choose(gamma, &options, shares, soft_min);
    }

    /// [`choose_destination`], with the tier's gamma and prior.
    pub fn choose_destination(
        &self,
        tier: usize,
        costs: &[Lanes],
        fixed: &[f64],
        home: f64,
        shares: &mut [Lanes],
    ) -> Lanes {
        let gamma = self.network.tiers[tier].gamma();
        let Some((of_home, prior)) = self.prior(tier).split_last() else {
            return choose_destination(gamma, costs, fixed, home, shares);
        };
        // Home has one cost for all lanes, so its prior is taken off the others and added to the result.
        let weigh = |(cost, prior): (&Lanes, &Lanes)| each_lane(|l| cost[l] + (prior[l] - of_home[l]));
        let costs: Vec<Lanes> = costs.iter().zip(prior).map(weigh).collect();
        let outlook = choose_destination(gamma, &costs, fixed, home, shares);
        each_lane(|l| outlook[l] + of_home[l])
    }
}
