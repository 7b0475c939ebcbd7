//! A response to tolls, read as derivatives in the model's numbers.

use rustc_hash::FxHashMap;
use tierflow_model::{Demand, DestinationLevel, EdgeKind};
use tierflow_oracle::internal::{Destinations, Network};

use super::response::Response;

#[derive(Debug, Clone, Default)]
struct OfLevel {
    gamma: f64,
    distance_power: f64,
    fixed: Vec<f64>,
    time: Vec<f64>,
    capacity: Vec<f64>,
    limit: Vec<f64>,
    productions: Vec<f64>,
    attractions: Vec<f64>,
    demand: Vec<f64>,
}

/// The derivative of a weighted sum in each of a model's numbers, after everyone has chosen again.
///
/// Levels go by their numbers, and classes follow them. A list is in the model's own order, and is empty where the
/// level has no such number. A row of demand with no trips, and a zone's productions or attractions of 0, are not
/// part of the problem, and get 0.
#[derive(Debug, Clone)]
pub struct Gradient {
    levels: Vec<OfLevel>,
    first_class: usize,
    demand: Vec<f64>,
    matrices: Vec<Vec<f64>>,
}

impl Gradient {
    fn list(&self, level: usize, list: fn(&OfLevel) -> &Vec<f64>) -> &[f64] {
        self.levels.get(level).map_or(&[], |level| list(level))
    }

    /// In the `fixed` of each edge or option, as paid by all who use the level. For a class, it is in minutes that
    /// this class alone pays on each edge.
    pub fn fixed(&self, level: usize) -> &[f64] {
        self.list(level, |level| &level.fixed)
    }

    /// In each edge's free-flow time.
    pub fn time(&self, level: usize) -> &[f64] {
        self.list(level, |level| &level.time)
    }

    /// In each edge's capacity; 0 where it has none.
    pub fn capacity(&self, level: usize) -> &[f64] {
        self.list(level, |level| &level.capacity)
    }

    /// In each edge's hard limit; 0 where it has no queue.
    pub fn limit(&self, level: usize) -> &[f64] {
        self.list(level, |level| &level.limit)
    }

    /// In the logit scale; 0 where that is 0. A level's includes the classes that take their gamma from it.
    pub fn gamma(&self, level: usize) -> f64 {
        self.levels.get(level).map_or(0.0, |level| level.gamma)
    }

    /// In the `distance_power` of a destination level; 0 if its zones have no positions.
    pub fn distance_power(&self, level: usize) -> f64 {
        self.levels.get(level).map_or(0.0, |level| level.distance_power)
    }

    /// In the productions of each zone of a destination level.
    pub fn productions(&self, level: usize) -> &[f64] {
        self.list(level, |level| &level.productions)
    }

    /// In the attractions of each zone of a destination level.
    pub fn attractions(&self, level: usize) -> &[f64] {
        self.list(level, |level| &level.attractions)
    }

    /// In each row of the first level's demand.
    pub fn demand(&self) -> &[f64] {
        &self.demand
    }

    /// In each row of the matrix with this number.
    pub fn matrix(&self, matrix: usize) -> &[f64] {
        self.matrices.get(matrix).map_or(&[], Vec::as_slice)
    }

    /// In each row of the demand of a class, by its number among the classes.
    pub fn class_demand(&self, class: usize) -> &[f64] {
        self.list(self.first_class.saturating_add(class), |level| &level.demand)
    }

    /// `joint` has the joint flows at the equilibrium per level and edge, and `outside` the weights on costs.
    pub(super) fn new(
        network: &Network,
        joint: &[Vec<f64>],
        outside: &FxHashMap<(usize, usize), f64>,
        response: Response,
    ) -> Self {
        let (model, Response { envelope, queues }) = (network.model, response);
        let (first_class, moved) = (model.levels().len(), network.fold(envelope.flows.tiers));
        let mut levels = vec![OfLevel::default(); network.named()];
        for (&base, &rate) in network.base.iter().zip(&envelope.gammas) {
            levels.get_mut(base).into_iter().for_each(|level| level.gamma += rate);
        }
        let mut moved_joint = network.joint_flows(&moved);
        outside.iter().for_each(|(&(level, edge), flow)| moved_joint[level][edge] += flow);
        for (at, (level, own)) in model.levels().iter().zip(&mut levels).enumerate() {
            if let Some((level, tier)) = level.as_destination().zip(network.tiers[at].as_destinations()) {
                own.distance_power = level.gamma() * envelope.remoteness[at];
                own.set_zones(level, tier, &moved[at], &envelope.outlooks[at], &queues);
                continue;
            }
            own.fixed.clone_from(&moved[at]);
            // ∂Φ/∂θ = ∂σ/∂θ at the link's flow, which moves at ∂τ/∂θ times the flow's rate.
            for (edge, (&flow, rate)) in level
                .as_graph()
                .iter()
                .flat_map(|graph| graph.edges())
                .zip(joint[at].iter().zip(&moved_joint[at]))
            {
                let rate = if edge.kind() == EdgeKind::Priced { *rate } else { 0.0 };
                own.time.push(rate * edge.cost().by_time(flow));
                own.capacity.push(rate * edge.cost().by_capacity(flow));
            }
            own.limit = vec![0.0; own.time.len()];
        }
        for (link, queue) in network.links.iter().zip(queues) {
            levels[link.tier].limit.get_mut(link.item).into_iter().for_each(|limit| *limit = 0.0 - queue);
        }
        let per_row = |demand: &Demand| {
            let mut jobs = network.jobs.iter().zip(&envelope.pairs);
            let Some((job, rates)) =
                jobs.find(|(job, _)| job.demand.is_some_and(|own| std::ptr::eq(own, demand)))
            else {
                return Vec::new();
            };
            // A job has the rows that have trips, in their order.
            let mut rates = rates.iter().map(|rate| rate * job.unit);
            demand.pairs().map(|row| (row.2 > 0.0).then(|| rates.next()).flatten().unwrap_or(0.0)).collect()
        };
        for (at, class) in (first_class..).zip(model.classes()) {
            let level = model.find_level(class.level()).expect("a class drives on a level");
            levels[level].fixed.iter_mut().zip(&moved[at]).for_each(|(sum, rate)| *sum += rate);
            levels[level].gamma += if class.gamma().is_none() { levels[at].gamma } else { 0.0 };
            (levels[at].fixed, levels[at].demand) = (moved[at].clone(), per_row(class.demand()));
        }
        let matrices = model.matrices().iter().map(|matrix| per_row(matrix.demand())).collect();
        Self { levels, first_class, demand: per_row(model.demand()), matrices }
    }
}

impl OfLevel {
    /// With P and A the totals, s = A_d/A a zone's share and p its price, destination d costs −γ ln s more, and
    /// takes at most s·P trips. So ∂Φ/∂P_o = outlook_o − Σ s·p, and
    /// ∂Φ/∂A_d = −γ·(arrivals_d/A_d − Σ arrivals/A) − (P/A)·(p_d − Σ s·p). The lists hold the rates of these.
    fn set_zones(
        &mut self,
        level: &DestinationLevel,
        tier: &Destinations,
        arrivals: &[f64],
        outlooks: &[f64],
        prices: &[f64],
    ) {
        let zones = || level.zones().iter().zip(tier.zones.iter().map(|&zone| zone as usize));
        let price = |zone: usize| tier.link[zone].map_or(0.0, |link| prices[link as usize]);
        let produced: f64 = zones().map(|(zone, _)| zone.productions()).sum();
        let attracted: f64 = zones().map(|(zone, _)| zone.attractions()).sum();
        let mean_price = zones().map(|(zone, at)| zone.attractions() * price(at)).sum::<f64>() / attracted;
        let mean_arrivals = arrivals.iter().sum::<f64>() / attracted;
        for (zone, at) in zones() {
            let drawn = -level.gamma() * (arrivals[at] / zone.attractions() - mean_arrivals);
            let held = produced / attracted * (price(at) - mean_price);
            self.productions.push(if zone.productions() > 0.0 { outlooks[at] - mean_price } else { 0.0 });
            self.attractions.push(if zone.attractions() > 0.0 { drawn - held } else { 0.0 });
        }
    }
}
