//! The link costs at which the logit levels choose while bushes route the Wardrop levels, and their steps.

use tierflow_model::Result;
use tierflow_oracle::Sweeper;
use tierflow_oracle::internal::{Handover, Network, Price, Tier};

use super::anderson::Anderson;
use super::beside::{Beside, Subset};
use crate::monitor::Monitor;
use crate::newton::Newton;
use crate::point::Point;
use crate::tuning::feedback::{DAMPING, MOST_STEPS};
use crate::tuning::rounding::{GAP, LEAST_COST};
use crate::tuning::start::PRICE;

pub(super) struct Feedback<'a> {
    network: &'a Network<'a>,
    tiers: &'a [usize],
    /// Per link, the cost that travellers expect.
    pub expected: Vec<f64>,
    /// Per link, whether the bushes use it.
    pub routed: Vec<bool>,
    /// Per routed link, the change in cost that changes its demand by a factor of about e: the least gamma of the
    /// logit levels on it, or of those above the bushes.
    scales: Vec<f64>,
    /// The steps of the routed links' costs.
    pub outer: Anderson,
    /// The other links, and their steps.
    others: Subset,
    inner: Newton,
}

impl<'a> Feedback<'a> {
    /// `tiers` are those of the bushes.
    pub fn new(network: &'a Network<'a>, tiers: &'a [usize], start: &[f64]) -> Self {
        let above = network.tiers.iter().filter(|tier| tier.as_leaf().is_none()).map(Tier::gamma);
        let above = above.filter(|&gamma| gamma > 0.0).fold(f64::INFINITY, f64::min);
        let (mut routed, mut scales) = (vec![false; start.len()], vec![f64::INFINITY; start.len()]);
        for (at, graph) in
            network.tiers.iter().enumerate().filter_map(|(at, tier)| Some((at, tier.as_graph()?)))
        {
            for price in &graph.price {
                let Price::Link(link) = *price else { continue };
                let (link, is_routed) = (link as usize, tiers.contains(&at));
                routed[link] |= is_routed;
                scales[link] = scales[link].min(if is_routed { above } else { graph.gamma });
            }
        }
        let others = Subset::of(network, (0..routed.len()).filter(|&link| !routed[link]).collect());
        let (mut expected, outer, inner) =
            (start.to_vec(), Anderson::default(), Newton::new(Default::default()));
        network.lift_prices(&mut expected, PRICE);
        Self { network, tiers, expected, routed, scales, outer, others, inner }
    }

    /// Moves the routed links' expected costs towards the `prices` that these `flows` have led to.
    pub fn follow(&mut self, flows: &[f64], prices: &[f64]) {
        let links = &self.network.links;
        // The step that would settle a link alone, were its flow to fall as exp(−cost/scale).
        let step = |link: usize| {
            let response = links[link].cost.slope(flows[link]) * flows[link] / self.scales[link];
            if self.routed[link] { (prices[link] - self.expected[link]) / (1.0 + response) } else { 0.0 }
        };
        let steps: Vec<f64> = (0..flows.len()).map(step).collect();
        let next = self.outer.next(&self.expected, &steps, flows, DAMPING);
        for (at, link) in links.iter().enumerate().filter(|link| self.routed[link.0]) {
            self.expected[at] = next[at].max(link.cost.cost(0.0));
        }
    }

    /// Lets the logit levels choose, and settles the links that are theirs alone until these add at most
    /// `goal` to the gap.
    pub fn choose(&mut self, oracle: &mut Sweeper, goal: f64, monitor: &Monitor) -> Result<Handover> {
        let mut beside = Beside::new(oracle, self.tiers, &self.others, self.expected.clone());
        let mut at = Point::at(&mut beside, self.others.pick(&self.expected))?;
        for _ in 0..MOST_STEPS {
            let goal = (goal / at.bounds.total_cost.abs().max(LEAST_COST)).max(GAP * GAP);
            if at.bounds.relative_gap() <= goal || monitor.must_stop().is_some() {
                break;
            }
            let Some(next) = self.inner.step(&mut beside, &at, goal, monitor)? else { break };
            at = next;
        }
        self.others.place(&at.costs, &mut self.expected);
        beside.hand_over(&self.expected)
    }
}
