//! Weights as tolls: each weighted thing is charged its weight, times a small step.

use rustc_hash::FxHashMap;
use tierflow_model::{Error, Result};
use tierflow_oracle::Sweeper;
use tierflow_oracle::internal::{Network, PairTolls, Price, Tier};

use super::weights::Weights;

/// A direction in the fixed costs, and in flow that is added to the links from outside.
///
/// A link's cost is the optimum's derivative in such outside flow, as a flow is its derivative in a fixed cost. To
/// first order, outside flow raises the cost by the slope of its curve, and takes up room under a limit.
pub(super) struct Toll {
    /// Per tier, on each edge or option; empty where there is none.
    fixed: Vec<Vec<f64>>,
    pairs: PairTolls,
    /// A factor on the charges by zone, and the largest toll that this makes.
    charges: (f64, f64),
    /// The outside flow, by (level, edge) of the priced edge.
    pub outside: FxHashMap<(usize, usize), f64>,
}

impl Toll {
    /// `flows` are those of the links at the equilibrium.
    pub fn new(oracle: &Sweeper, weights: &Weights, flows: &[f64]) -> Result<Self> {
        let network = oracle.network();
        weights.check(network.model, network.modes.len(), || oracle.cells().rows())?;
        let mut named = vec![Vec::new(); network.named()];
        let mut add = |tier: usize, item: usize, weight: f64| {
            named[tier].resize(network.tiers[tier].width(), 0.0);
            named[tier][item] += weight;
        };
        weights.options.iter().for_each(|&(tier, option, weight)| add(tier, option, weight));
        for &(tier, edge, weight) in &weights.flows {
            add(tier, edge, weight / network.tiers[tier].unit());
        }
        for tier in (0..network.named()).filter(|_| weights.revenue != 0.0) {
            let takings = network.takings(tier).into_iter().enumerate().filter(|item| item.1 != 0.0);
            takings.for_each(|(item, minutes)| add(tier, item, weights.revenue * minutes));
        }
        let charges = network.tiers.iter().filter_map(Tier::as_options).flat_map(|choice| &choice.zones);
        let dearest =
            charges.flat_map(|zones| &zones.charge).fold(0.0, |most: f64, &charge| most.max(charge));
        let charges = (weights.revenue, (weights.revenue * dearest).abs());
        // Per priced edge, the toll on all that pay its link.
        let (mut on_links, mut outside) = (FxHashMap::default(), FxHashMap::default());
        for &(tier, edge, weight) in &weights.joint_flows {
            match network.owner(tier, edge) == (tier, edge) {
                true => *on_links.entry((tier, edge)).or_insert(0.0) += weight,
                false => add(tier, edge, weight),
            }
        }
        for &(tier, edge, weight) in &weights.costs {
            let graph = network.tiers[tier].as_graph().expect("the weights were checked");
            let owner = network.owner(tier, edge);
            *outside.entry(owner).or_insert(0.0) += weight;
            match graph.price[edge] {
                Price::Link(link) => {
                    let slope = network.links[link as usize].cost.slope(flows[link as usize]);
                    *on_links.entry(owner).or_insert(0.0) += weight * slope;
                }
                Price::Nested(..) => {
                    let id = graph.level.edges()[edge].id();
                    return Err(Error::new(format!("a weight is on the cost of the nested edge `{id}`"))
                        .advice("weigh the costs of the edges in the deeper level"));
                }
                Price::Constant => {}
            }
        }
        for (tier, graph) in network.named_graphs().filter(|_| !on_links.is_empty()) {
            for edge in 0..graph.fixed.len() {
                on_links
                    .get(&network.owner(tier, edge))
                    .into_iter()
                    .for_each(|&weight| add(tier, edge, weight));
            }
        }
        let fixed = network.base.iter().map(|&base| named.get(base).cloned().unwrap_or_default()).collect();
        let mut pairs = PairTolls { all: Vec::new(), modes: vec![Vec::new(); network.modes.len()] };
        for (mode, weights) in &weights.pairs {
            mode.map_or(&mut pairs.all, |mode| &mut pairs.modes[mode]).clone_from(weights);
        }
        Ok(Self { fixed, pairs, charges, outside })
    }

    fn on_pairs(&self) -> impl Iterator<Item = &f64> {
        self.pairs.all.iter().chain(self.pairs.modes.iter().flatten())
    }

    /// The outside flow on each link.
    pub fn outside_flows(&self, network: &Network) -> Vec<f64> {
        let outside =
            |link: &tierflow_oracle::internal::Link| self.outside.get(&(link.tier, link.item)).copied();
        network.links.iter().map(|link| outside(link).unwrap_or(0.0)).collect()
    }

    /// The largest toll, in units of `scale`, which is given the tier that is charged, or none for a pair.
    pub fn largest(&self, scale: impl Fn(Option<usize>) -> f64) -> f64 {
        let largest =
            |tolls: &mut dyn Iterator<Item = &f64>| tolls.fold(0.0, |most: f64, toll| most.max(toll.abs()));
        let tiers =
            self.fixed.iter().enumerate().map(|(tier, tolls)| largest(&mut tolls.iter()) / scale(Some(tier)));
        tiers.fold(largest(&mut self.on_pairs()).max(self.charges.1) / scale(None), f64::max)
    }

    /// Runs `work` with `step` times the tolls in force.
    pub fn charged<'m, T>(
        &self,
        oracle: &mut Sweeper<'m>,
        step: f64,
        work: impl FnOnce(&mut Sweeper<'m>) -> T,
    ) -> T {
        let scaled = |tolls: &Vec<f64>| tolls.iter().map(|toll| step * toll).collect();
        let PairTolls { all, modes } = &self.pairs;
        let pairs = self
            .on_pairs()
            .next()
            .map(|_| PairTolls { all: scaled(all), modes: modes.iter().map(scaled).collect() });
        let charge = |tiers: &mut [Tier]| {
            for (tier, tolls) in tiers.iter_mut().zip(&self.fixed) {
                let add = |(fixed, toll): (&mut f64, &f64)| *fixed += step * toll;
                match tier {
                    Tier::Graph(graph) => graph.fixed.iter_mut().zip(tolls).for_each(add),
                    Tier::Choice(choice) => {
                        choice.options.iter_mut().map(|o| &mut o.1).zip(tolls).for_each(add);
                        let charges = choice.zones.iter_mut().flat_map(|zones| &mut zones.charge);
                        charges.for_each(|charge| *charge *= 1.0 + step * self.charges.0);
                    }
                    Tier::Destinations(_) => {}
                }
            }
        };
        oracle.set_tolls(pairs);
        let result = oracle.with_edit(charge, work);
        oracle.set_tolls(None);
        result
    }
}
