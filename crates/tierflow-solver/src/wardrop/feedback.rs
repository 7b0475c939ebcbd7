//! The link costs at which the logit levels choose while bushes route the Wardrop levels, and their steps.

use tierflow_model::Result;
use tierflow_oracle::Sweeper;
use tierflow_oracle::internal::{Handover, Network, Price, Tier};

use super::anderson::Anderson;
use crate::certificate::Bounds;
use crate::link::flow_at;
use crate::monitor::Monitor;
use crate::tuning::feedback::{DAMPING, INNER_ASTRAY, MOST_SWEEPS};

pub(super) struct Feedback<'a> {
    network: &'a Network<'a>,
    tiers: &'a [usize],
    /// Per link, the cost that travellers expect.
    pub expected: Vec<f64>,
    /// Per link, whether the bushes use it.
    pub routed: Vec<bool>,
    /// Per link, the change in cost that changes its demand by a factor of about e: the least gamma of the
    /// logit levels on it, or of those above the bushes.
    scales: Vec<f64>,
    /// The steps of the routed links' costs.
    pub outer: Anderson,
    /// The steps of the others.
    inner: Anderson,
}

impl<'a> Feedback<'a> {
    /// `tiers` are those of the bushes.
    pub fn new(network: &'a Network<'a>, tiers: &'a [usize], start: &[f64]) -> Self {
        let above = network.tiers.iter().filter(|tier| tier.as_leaf().is_none()).map(Tier::gamma);
        let above = above.filter(|&gamma| gamma > 0.0).fold(f64::INFINITY, f64::min);
        let (mut routed, mut scales) = (vec![false; start.len()], vec![f64::INFINITY; start.len()]);
        for (at, tier) in network.tiers.iter().enumerate() {
            let link = |price: &Price| if let Price::Link(link) = *price { Some(link) } else { None };
            let links: Vec<u32> = match tier {
                Tier::Graph(graph) => graph.price.iter().filter_map(link).collect(),
                Tier::Destinations(level) => level.link.iter().flatten().copied().collect(),
                Tier::Choice(_) => Vec::new(),
            };
            for link in links.into_iter().map(|link| link as usize) {
                routed[link] |= tiers.contains(&at);
                scales[link] = scales[link].min(if tiers.contains(&at) { above } else { tier.gamma() });
            }
        }
        let (outer, inner) = Default::default();
        Self { network, tiers, expected: start.to_vec(), routed, scales, outer, inner }
    }

    /// The step towards `price` that would settle a link alone, were its flow to fall as exp(−cost/scale).
    fn step(&self, link: usize, flow: f64, price: f64) -> f64 {
        let slope = self.network.links[link].cost.slope(flow);
        (price - self.expected[link]) / (1.0 + slope * flow / self.scales[link])
    }

    /// Takes the `routed` links' entries, or the others', from `next`.
    fn accept(&mut self, next: &[f64], routed: bool) {
        for (at, link) in self.network.links.iter().enumerate().filter(|link| self.routed[link.0] == routed) {
            self.expected[at] = next[at].max(link.cost.cost(0.0));
        }
    }

    /// Moves the routed links' expected costs towards the `prices` that these `flows` have led to.
    pub fn follow(&mut self, flows: &[f64], prices: &[f64]) {
        let step =
            |link: usize| if self.routed[link] { self.step(link, flows[link], prices[link]) } else { 0.0 };
        let steps: Vec<f64> = (0..flows.len()).map(step).collect();
        let next = self.outer.next(&self.expected, &steps, flows, DAMPING);
        self.accept(&next, true);
    }

    /// Lets the logit levels choose, and settles the links that are theirs alone until these add at most
    /// `goal` to the gap.
    pub fn choose(&mut self, oracle: &mut Sweeper, goal: f64, monitor: &Monitor) -> Result<Handover> {
        let (links, trips) = (&self.network.links, oracle.trips());
        // Where all must go somewhere and every destination fills, only differences of their prices matter.
        let purposes = self.network.tiers.iter().filter_map(Tier::as_destinations);
        let floating: Vec<Vec<usize>> = purposes
            .filter(|level| level.stay_home.is_infinite() && trips.unreachable == 0.0)
            .map(|level| level.link.iter().flatten().map(|&link| link as usize).collect())
            .collect();
        let mut floats = vec![false; links.len()];
        floating.iter().flatten().for_each(|&link| floats[link] = true);
        self.inner.restart();
        let (mut sweeps, mut last_gap) = (0, f64::INFINITY);
        loop {
            let chosen = oracle.hand_over(&self.expected, self.tiers)?;
            let mut flows = chosen.link_flows.clone();
            for link in (0..links.len()).filter(|&link| self.routed[link]) {
                flows[link] = flow_at(&links[link], self.expected[link], 0.0);
            }
            let gap =
                Bounds::new(self.network, &self.expected, &flows, 0.0, chosen.fixed_cost, trips.total).gap;
            sweeps += 1;
            if gap <= goal || sweeps == MOST_SWEEPS || monitor.must_stop().is_some() {
                return Ok(chosen);
            }
            if gap > INNER_ASTRAY * std::mem::replace(&mut last_gap, gap) {
                self.inner.forget();
            }
            let step = |at: usize| {
                let (link, flow) = (&links[at], flows[at]);
                let free = self.step(at, flow, link.cost.cost(flow));
                let to_limit =
                    link.limit.filter(|_| flow > 0.0).map(|limit| self.scales[at] * (flow / limit).ln());
                match to_limit {
                    _ if self.routed[at] => 0.0,
                    Some(step) if floats[at] => step,
                    Some(step) => step.max(free),
                    None => free,
                }
            };
            let steps: Vec<f64> = (0..links.len()).map(step).collect();
            let mut next = self.inner.next(&self.expected, &steps, &flows, 1.0);
            // The fit hardly sees a link of little flow, and may throw its cost far beyond the linear range.
            for (at, next) in next.iter_mut().enumerate() {
                let reach = steps[at].abs() + self.scales[at];
                *next = next.min(self.expected[at] + reach).max(self.expected[at] - reach);
            }
            for purpose in &floating {
                let least = purpose.iter().map(|&link| next[link]).fold(f64::INFINITY, f64::min);
                purpose.iter().for_each(|&link| next[link] -= least);
            }
            self.accept(&next, false);
        }
    }
}
