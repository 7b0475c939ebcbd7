//! Preprocessing: a router per graph level, and each job's origins cut into blocks.

use std::sync::OnceLock;

use rayon::prelude::*;

use crate::kernel::{LANES, Lanes, Mask, has, lanes_of};
use crate::loading::TripCounts;
use crate::network::{Graph, Job, Network, Price, Tier};
use crate::route::{NONE, Request, Router, router};

/// Up to [`LANES`] origins of a job, with every destination that any of them has.
pub struct Block {
    /// Zones, one a lane.
    pub origins: Vec<u32>,
    /// Zones, rising.
    pub destinations: Vec<u32>,
    /// Per destination, the lanes that travel to it and have a route.
    pub routed: Vec<Mask>,
    /// Per destination, the fixed trips that have a route or need none.
    pub trips: Vec<Lanes>,
    /// (destination, lane) of the pairs whose origin is their destination.
    pub intrazonal: Vec<(usize, usize)>,
    /// Under destination choice, the trips that start in each lane and have somewhere to go.
    pub productions: Lanes,
    /// For nested edges, (pair of the job, destination, lane).
    pub pairs: Vec<(u32, u32, u32)>,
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

/// Per zone of a job, whether trips start and whether they end there.
fn zone_roles(network: &Network, job: &Job) -> [Vec<bool>; 2] {
    if let Tier::Destinations(level) = &network.tiers[job.tier] {
        let attracts = level.fixed.iter().map(|fixed| fixed.is_finite());
        return [level.productions.iter().map(|&trips| trips > 0.0).collect(), attracts.collect()];
    }
    let [mut starts, mut ends] = [(); 2].map(|()| vec![false; job.zones.len()]);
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
    for (tier, level) in network.tiers.iter().enumerate().rev() {
        if let (Tier::Graph(graph), None) = (level, &routers[tier]) {
            routers[tier] = Some(build(tier, graph, &plans));
        }
        for (at, job) in network.jobs.iter().enumerate().filter(|(_, job)| job.tier == tier) {
            plans[at].fill(network, job, &roles[at], &mut routers);
        }
    }
    (routers, plans)
}

impl Plan {
    fn fill(&mut self, network: &Network, job: &Job, [starts, ends]: &[Vec<bool>; 2], routers: &mut Routers) {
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
                let Block { origins, destinations, routed, .. } = block;
                Request {
                    origins: std::array::from_fn(|lane| {
                        origins.get(lane).and_then(|&zone| nodes[zone as usize])
                    }),
                    destinations: destinations.iter().map(|&zone| nodes[zone as usize]).collect(),
                    wanted: routed,
                }
            });
            let requests: Vec<Request> = requests.collect();
            let first = routers[*tier].as_mut().expect("later levels are built first").prepare(&requests);
            self.blocks.iter_mut().zip(first..).for_each(|(block, visit)| block.visits[*tier] = visit);
        }

        self.usable = vec![false; if job.nested { job.pairs.len() } else { 0 }];
        self.trips.total = job.pairs.iter().map(|pair| pair.2).sum();
        for block in &mut self.blocks {
            let mut reach = vec![0; block.destinations.len()];
            for (tier, router) in
                graphs.iter().filter_map(|(tier, _)| Some((*tier, routers[*tier].as_ref()?)))
            {
                reach
                    .iter_mut()
                    .zip(router.ends(block.visits[tier]))
                    .for_each(|(lanes, end)| *lanes |= end.1);
            }
            let wanted = std::mem::replace(&mut block.routed, reach);
            if let Tier::Destinations(level) = &network.tiers[job.tier] {
                let travelling = block.routed.iter().fold(0, |all, lanes| all | lanes);
                let served = block.intrazonal.iter().fold(travelling, |all, pair| all | 1 << pair.1);
                for (lane, &origin) in block.origins.iter().enumerate() {
                    let trips = level.productions[origin as usize];
                    self.trips.total += trips;
                    if has(served, lane) || level.stay_home.is_finite() {
                        block.productions[lane] = trips;
                    } else {
                        self.unreachable.push((origin, NONE, trips));
                    }
                }
            } else if job.nested {
                for &(pair, d, lane) in &block.pairs {
                    let (origin, destination, _) = job.pairs[pair as usize];
                    self.usable[pair as usize] =
                        origin == destination || has(block.routed[d as usize], lane as usize);
                }
            } else {
                for (d, lost) in
                    wanted.iter().zip(&block.routed).map(|(w, r)| w & !r).enumerate().filter(|d| d.1 != 0)
                {
                    for lane in lanes_of(lost) {
                        let trips = std::mem::take(&mut block.trips[d][lane]);
                        self.unreachable.push((block.origins[lane], block.destinations[d], trips));
                    }
                }
            }
        }
        self.unreachable.sort_by_key(|pair| (pair.0, pair.1));
        self.trips.unreachable = self.unreachable.iter().fold(0.0, |sum, pair| sum + pair.2);
    }
}

impl Block {
    /// A block whose `routed` is, for now, all who want to travel. `place` numbers the job's origins.
    fn new(
        network: &Network,
        job: &Job,
        origins: &[u32],
        pairs: &[u32],
        place: &[usize],
        ends: &[bool],
    ) -> Self {
        let chosen = match &network.tiers[job.tier] {
            Tier::Destinations(level) => Some(level),
            _ => None,
        };
        let mut used = if chosen.is_some() { ends.to_vec() } else { vec![false; ends.len()] };
        pairs.iter().for_each(|&pair| used[job.pairs[pair as usize].1 as usize] = true);
        let destinations: Vec<u32> = (0..used.len() as u32).filter(|&zone| used[zone as usize]).collect();
        let mut position = vec![0; used.len()];
        destinations.iter().zip(0..).for_each(|(&zone, d)| position[zone as usize] = d);

        let everyone = if chosen.is_some() { Mask::MAX >> (Mask::BITS as usize - origins.len()) } else { 0 };
        let mut block = Self {
            origins: origins.to_vec(),
            routed: vec![everyone; destinations.len()],
            trips: vec![Lanes::ZERO; if chosen.is_some() || job.nested { 0 } else { destinations.len() }],
            destinations,
            intrazonal: Vec::new(),
            productions: Lanes::ZERO,
            pairs: Vec::new(),
            visits: vec![0; network.tiers.len()],
            settled: network.tiers.iter().map(|_| OnceLock::new()).collect(),
        };
        for &pair in pairs {
            let (origin, destination, trips) = job.pairs[pair as usize];
            let (d, lane) = (position[destination as usize], place[origin as usize] % LANES);
            block.routed[d] |= 1 << lane;
            if job.nested {
                block.pairs.push((pair, d as u32, lane as u32));
            } else {
                block.trips[d][lane] += trips;
            }
        }
        for (lane, &zone) in origins.iter().enumerate().filter(|(_, zone)| used[**zone as usize]) {
            let d = position[zone as usize];
            if has(block.routed[d], lane) && chosen.is_none_or(|level| level.intrazonal) {
                block.intrazonal.push((d, lane));
            }
            block.routed[d] &= !(1 << lane);
        }
        block
    }
}
