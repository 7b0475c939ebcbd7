//! Preprocessing: a router per graph level, and each job's origins cut into blocks.

use std::sync::OnceLock;

use rayon::prelude::*;

use crate::kernel::{LANES, Lanes, Mask, has, lanes_of};
use crate::loading::TripCounts;
use crate::network::{Destinations, Graph, Job, Network, Price, Tier};
use crate::route::{NONE, Request, Router, router};

/// Up to [`LANES`] origins of a job, with every destination that any of them has.
pub struct Block {
    /// Zones, one a lane.
    pub origins: Vec<u32>,
    /// Zones, rising.
    pub destinations: Vec<u32>,
    /// Per destination, the lanes that would travel to it.
    wanted: Vec<Mask>,
    /// (destination, lane) of the pairs whose origin is their destination.
    pub intrazonal: Vec<(usize, usize)>,
    /// (pair of the job, destination, lane).
    pub pairs: Vec<(u32, u32, u32)>,
    /// Per stream and destination, the lanes whose pair has a route or needs none.
    pub served: Vec<Vec<Mask>>,
    /// Of fixed demand, per destination, the trips of those pairs.
    pub trips: Vec<Lanes>,
    /// Per purpose, the trips that start in each lane and have somewhere to go.
    pub productions: Vec<Lanes>,
    /// Per tier, the visit that its router knows the block by.
    pub visits: Vec<usize>,
    /// Per tier, the soft-mins of a level that never change.
    pub settled: Vec<OnceLock<Vec<Lanes>>>,
}

/// A job in blocks.
#[derive(Default)]
pub struct Plan {
    /// See [`Network::tiers_of`].
    pub tiers: Vec<usize>,
    pub blocks: Vec<Block>,
    /// (origin, destination, trips) of fixed demand with no route. The destination is [`NONE`] for an origin
    /// that can reach no destination at all.
    pub unreachable: Vec<(u32, u32, f64)>,
    /// All trips, and those with no route.
    pub trips: TripCounts,
    /// For nested edges, whether each pair has a route.
    pub usable: Vec<bool>,
}

/// Per tier, the router of a graph.
pub type Routers = Vec<Option<Box<dyn Router>>>;

fn purposes<'a>(network: &'a Network, job: &'a Job) -> impl Iterator<Item = &'a Destinations> {
    job.streams.iter().filter_map(|stream| network.tiers[stream.purpose?].as_destinations())
}

/// Per zone of a job, whether trips start and whether they end there.
pub fn zone_roles(network: &Network, job: &Job) -> [Vec<bool>; 2] {
    let [mut starts, mut ends] = [(); 2].map(|()| vec![false; job.zones.len()]);
    for level in purposes(network, job) {
        starts.iter_mut().zip(&level.productions).for_each(|(starts, &trips)| *starts |= trips > 0.0);
        ends.iter_mut().zip(&level.fixed).for_each(|(ends, fixed)| *ends |= fixed.is_finite());
    }
    for &(origin, destination, _) in &job.pairs {
        (starts[origin as usize], ends[destination as usize]) = (true, true);
    }
    [starts, ends]
}

/// Builds levels from the last up, since a nested edge is usable only if its pair has a route.
pub fn prepare(network: &Network) -> (Routers, Vec<Plan>) {
    let roles: Vec<_> = network.jobs.iter().map(|job| zone_roles(network, job)).collect();
    let mut plans: Vec<Plan> =
        network.jobs.iter().map(|job| Plan { tiers: network.tiers_of(job), ..Plan::default() }).collect();
    let build = |tier: usize, graph: &Graph, plans: &[Plan]| {
        let mut terminals = [Vec::new(), Vec::new()];
        for (at, job) in network.jobs.iter().enumerate().filter(|(at, _)| plans[*at].tiers.contains(&tier)) {
            let nodes = job.nodes(graph);
            for (terminals, role) in terminals.iter_mut().zip(&roles[at]) {
                terminals.extend(nodes.iter().zip(role).filter(|zone| *zone.1).filter_map(|zone| *zone.0));
            }
        }
        for terminals in &mut terminals {
            terminals.sort_unstable();
            terminals.dedup();
        }
        let usable = graph.fixed.iter().zip(&graph.price).map(|(fixed, price)| match *price {
            Price::Nested(job, pair) => fixed.is_finite() && plans[job as usize].usable[pair as usize],
            _ => fixed.is_finite(),
        });
        router(graph, &usable.collect::<Vec<_>>(), &terminals[0], &terminals[1])
    };
    let leaves = network.tiers.par_iter().with_max_len(1).enumerate();
    let mut routers: Routers =
        leaves.map(|(tier, level)| Some(build(tier, level.as_leaf()?, &plans))).collect();
    for &tier in network.order.iter().rev() {
        if let (Tier::Graph(graph), None) = (&network.tiers[tier], &routers[tier]) {
            routers[tier] = Some(build(tier, graph, &plans));
        }
        for (at, job) in network.jobs.iter().enumerate().filter(|(_, job)| job.tier == tier) {
            plans[at].lay_out(network, job, &roles[at], &mut routers);
            plans[at].count(network, job, &routers);
        }
    }
    (routers, plans)
}

impl Plan {
    /// Makes the blocks, which depend only on which pairs there are.
    pub fn lay_out(
        &mut self,
        network: &Network,
        job: &Job,
        [starts, ends]: &[Vec<bool>; 2],
        routers: &mut Routers,
    ) {
        let graphs =
            self.tiers.iter().filter_map(|&tier| Some((tier, job.nodes(network.tiers[tier].as_graph()?))));
        let graphs: Vec<(usize, Vec<Option<u32>>)> = graphs.collect();
        // Origins that are close share most of their way up, and their exponents.
        let mut origins: Vec<u32> =
            (0..job.zones.len() as u32).filter(|&zone| starts[zone as usize]).collect();
        if let Some((Some(router), nodes)) = graphs.first().map(|(tier, nodes)| (&routers[*tier], nodes)) {
            origins
                .sort_by_cached_key(|&zone| nodes[zone as usize].map_or(NONE, |node| router.locality(node)));
        }
        let mut place = vec![0; job.zones.len()];
        origins.iter().zip(0..).for_each(|(&zone, at)| place[zone as usize] = at);
        let mut pairs = vec![Vec::new(); origins.len().div_ceil(LANES)];
        job.pairs.iter().zip(0u32..).for_each(|(pair, at)| pairs[place[pair.0 as usize] / LANES].push(at));
        let block =
            |(origins, pairs): (&[u32], &Vec<u32>)| Block::new(network, job, origins, pairs, &place, ends);
        self.blocks = origins.par_chunks(LANES).zip(&pairs).map(block).collect();

        for (tier, nodes) in &graphs {
            let requests = self.blocks.iter().map(|block| {
                let Block { origins, destinations, wanted, .. } = block;
                Request {
                    origins: std::array::from_fn(|lane| {
                        origins.get(lane).and_then(|&zone| nodes[zone as usize])
                    }),
                    destinations: destinations.iter().map(|&zone| nodes[zone as usize]).collect(),
                    wanted,
                }
            });
            let requests: Vec<Request> = requests.collect();
            let first = routers[*tier].as_mut().expect("later levels are built first").prepare(&requests);
            self.blocks.iter_mut().zip(first..).for_each(|(block, visit)| block.visits[*tier] = visit);
        }
    }

    /// Gives the blocks their trips, and sets aside those with no route. It may be done again for new numbers.
    pub fn count(&mut self, network: &Network, job: &Job, routers: &Routers) {
        let tiers = &self.tiers;
        let lost = self.blocks.par_iter_mut().map(|block| {
            block.served = block.served(network, job, tiers, routers);
            block.take_trips(network, job)
        });
        self.unreachable = lost.flatten_iter().collect();
        self.unreachable.sort_by_key(|pair| (pair.0, pair.1));
        self.trips.unreachable = self.unreachable.iter().fold(0.0, |sum, pair| sum + pair.2);
        self.trips.total = job.pairs.iter().map(|pair| pair.2).sum();
        for level in purposes(network, job) {
            let origins = self.blocks.iter().flat_map(|block| &block.origins);
            origins.for_each(|&origin| self.trips.total += level.productions[origin as usize]);
        }
        self.usable = vec![false; if job.nested { job.pairs.len() } else { 0 }];
        for block in self.blocks.iter().filter(|_| job.nested) {
            for &(pair, d, lane) in &block.pairs {
                self.usable[pair as usize] = has(block.served[0][d as usize], lane as usize);
            }
        }
    }
}

impl Block {
    /// A block with no trips yet. `place` numbers the job's origins.
    fn new(
        network: &Network,
        job: &Job,
        origins: &[u32],
        pairs: &[u32],
        place: &[usize],
        ends: &[bool],
    ) -> Self {
        let chosen = purposes(network, job).next();
        let mut used = if chosen.is_some() { ends.to_vec() } else { vec![false; ends.len()] };
        pairs.iter().for_each(|&pair| used[job.pairs[pair as usize].1 as usize] = true);
        let destinations: Vec<u32> = (0..used.len() as u32).filter(|&zone| used[zone as usize]).collect();
        let mut position = vec![0; used.len()];
        destinations.iter().zip(0..).for_each(|(&zone, d)| position[zone as usize] = d);

        let everyone = if chosen.is_some() { Mask::MAX >> (Mask::BITS as usize - origins.len()) } else { 0 };
        let mut block = Self {
            origins: origins.to_vec(),
            wanted: vec![everyone; destinations.len()],
            destinations,
            intrazonal: Vec::new(),
            pairs: Vec::with_capacity(pairs.len()),
            served: Vec::new(),
            trips: Vec::new(),
            productions: Vec::new(),
            visits: vec![0; network.tiers.len()],
            settled: network.tiers.iter().map(|_| OnceLock::new()).collect(),
        };
        for &pair in pairs {
            let (origin, destination, _) = job.pairs[pair as usize];
            let (d, lane) = (position[destination as usize], place[origin as usize] % LANES);
            block.wanted[d] |= 1 << lane;
            block.pairs.push((pair, d as u32, lane as u32));
        }
        for (lane, &zone) in origins.iter().enumerate().filter(|(_, zone)| used[**zone as usize]) {
            let d = position[zone as usize];
            if has(block.wanted[d], lane) && chosen.is_none_or(|level| level.intrazonal) {
                block.intrazonal.push((d, lane));
            }
            block.wanted[d] &= !(1 << lane);
        }
        block
    }

    /// See [`Block::served`]. A pair needs a route by some option, in each direction that its trips take.
    fn served(&self, network: &Network, job: &Job, tiers: &[usize], routers: &Routers) -> Vec<Vec<Mask>> {
        let mut reach: Vec<Vec<Mask>> = vec![Vec::new(); network.tiers.len()];
        for &tier in tiers.iter().rev() {
            reach[tier] = match (&network.tiers[tier], &routers[tier]) {
                (_, Some(router)) => router.ends(self.visits[tier]).iter().map(|end| end.1).collect(),
                (Tier::Choice(choice), _) => {
                    let join = |a, b| if choice.returning.is_some() { a & b } else { a | b };
                    let lanes =
                        |d: usize| choice.options.iter().map(|option| reach[option.0][d]).reduce(join);
                    (0..self.destinations.len()).map(|d| lanes(d).unwrap_or(0)).collect()
                }
                _ => Vec::new(),
            };
        }
        let streams = job.streams.iter().map(|stream| {
            let mut served = reach[stream.entry].clone();
            self.intrazonal.iter().for_each(|&(d, lane)| served[d] |= 1 << lane);
            if let Some(level) = stream.purpose.and_then(|tier| network.tiers[tier].as_destinations()) {
                let sends = self.origins.iter().map(|&zone| level.productions[zone as usize] > 0.0);
                let homes = sends.enumerate().fold(0, |all, (lane, sends)| all | Mask::from(sends) << lane);
                for (lanes, &zone) in served.iter_mut().zip(&self.destinations) {
                    *lanes &= if level.fixed[zone as usize].is_finite() { homes } else { 0 };
                }
            }
            served
        });
        streams.collect()
    }

    /// Takes the job's trips that are served, and returns the others as in [`Plan::unreachable`].
    fn take_trips(&mut self, network: &Network, job: &Job) -> Vec<(u32, u32, f64)> {
        let mut lost = Vec::new();
        self.productions.clear();
        for (level, served) in purposes(network, job).zip(&self.served) {
            let (travelling, mut productions) =
                (served.iter().fold(0, |all, lanes| all | lanes), Lanes::ZERO);
            for (lane, &origin) in self.origins.iter().enumerate() {
                let trips = level.productions[origin as usize];
                if has(travelling, lane) || level.stay_home.is_finite() {
                    productions[lane] = trips;
                } else if trips > 0.0 {
                    lost.push((origin, NONE, trips));
                }
            }
            self.productions.push(productions);
        }
        if self.productions.is_empty() && !job.nested {
            self.trips = vec![Lanes::ZERO; self.destinations.len()];
            for &(pair, d, lane) in &self.pairs {
                self.trips[d as usize][lane as usize] += job.pairs[pair as usize].2;
            }
            let unserved = self.wanted.iter().zip(&self.served[0]).map(|(wanted, served)| wanted & !served);
            for (d, lanes) in unserved.enumerate().filter(|d| d.1 != 0) {
                for lane in lanes_of(lanes) {
                    let trips = std::mem::take(&mut self.trips[d][lane]);
                    lost.push((self.origins[lane], self.destinations[d], trips));
                }
            }
        }
        lost
    }
}
