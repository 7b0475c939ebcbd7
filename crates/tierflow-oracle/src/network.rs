//! A model with every name resolved to a number: what the oracle and the solver work on.

use rustc_hash::FxHashMap;
use tierflow_model::{
    Constraint, Cost, Demand, DestinationLevel, EdgeKind, GraphLevel, Level, Model, Result, Routes,
};

use crate::loading::Flows;

/// A dual variable: a priced edge whose cost can vary, or a doubly constrained destination.
#[derive(Debug, Clone)]
pub struct Link {
    /// τ, without `fixed`.
    pub cost: Cost,
    /// The most joint flow.
    pub limit: Option<f64>,
    /// The tier that owns it.
    pub tier: usize,
    /// Its number there, as an edge or as a zone.
    pub item: usize,
}

/// The part of an edge's cost that varies.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Price {
    /// Nothing.
    Constant,
    /// The cost of this link.
    Link(u32),
    /// The soft-min of this pair of this job.
    Nested(u32, u32),
}

/// A graph level, or a vehicle class on one.
#[derive(Debug, Clone)]
pub struct Graph<'m> {
    /// The level's or the class's name.
    pub name: &'m str,
    /// Nodes, edge ends and ids.
    pub level: &'m GraphLevel,
    /// The logit scale.
    pub gamma: f64,
    /// The route set.
    pub routes: Routes,
    /// Per edge, the constant part of its cost; infinite where it is closed or banned.
    pub fixed: Vec<f64>,
    /// Per edge, the rest.
    pub price: Vec<Price>,
    /// Whether any edge is nested.
    pub nests: bool,
    /// Flow here per vehicle of a class (car equivalents × occupancy); 1 for a level. A class's demand is
    /// multiplied by it, which makes the class an ordinary level of shared edges.
    pub unit: f64,
}

/// A choice level.
#[derive(Debug, Clone)]
pub struct Choice {
    /// The logit scale.
    pub gamma: f64,
    /// (tier, fixed) per option.
    pub options: Vec<(usize, f64)>,
}

/// A destination level. Its zones are those of job 0.
#[derive(Debug, Clone)]
pub struct Destinations {
    /// The logit scale.
    pub gamma: f64,
    /// The tier in which trips are made.
    pub tier: usize,
    /// Per zone, the trips that start there.
    pub productions: Vec<f64>,
    /// Per zone, −γ ln(its share of the attractions); infinite where it has none.
    pub fixed: Vec<f64>,
    /// Per zone, the link that limits its arrivals.
    pub link: Vec<Option<u32>>,
    /// The cost of staying at home; infinite if that is not offered.
    pub stay_home: f64,
    /// Whether one's own zone is a destination.
    pub intrazonal: bool,
}

/// A level or a class. Levels keep their numbers, and classes follow them.
#[derive(Debug, Clone)]
pub enum Tier<'m> {
    /// See [`Graph`].
    Graph(Graph<'m>),
    /// See [`Choice`].
    Choice(Choice),
    /// See [`Destinations`].
    Destinations(Destinations),
}

impl<'m> Tier<'m> {
    /// The logit scale.
    pub fn gamma(&self) -> f64 {
        match self {
            Self::Graph(tier) => tier.gamma,
            Self::Choice(tier) => tier.gamma,
            Self::Destinations(tier) => tier.gamma,
        }
    }

    /// The graph, if this is one.
    pub fn as_graph(&self) -> Option<&Graph<'m>> {
        match self {
            Self::Graph(graph) => Some(graph),
            _ => None,
        }
    }

    /// The graph, if this is one with no nested edge.
    pub fn as_leaf(&self) -> Option<&Graph<'m>> {
        self.as_graph().filter(|graph| !graph.nests)
    }

    /// The number of its edges, options or zones.
    pub fn width(&self) -> usize {
        match self {
            Self::Graph(graph) => graph.fixed.len(),
            Self::Choice(choice) => choice.options.len(),
            Self::Destinations(level) => level.fixed.len(),
        }
    }

    /// See [`Graph::unit`].
    pub fn unit(&self) -> f64 {
        self.as_graph().map_or(1.0, |graph| graph.unit)
    }
}

/// Pairs that enter the hierarchy at one tier.
#[derive(Debug, Clone)]
pub struct Job<'m> {
    /// Where they enter.
    pub tier: usize,
    /// Whether they are those of nested edges, whose flows are then the trips.
    pub nested: bool,
    /// The node ids that the pairs refer to.
    pub zones: Vec<&'m str>,
    /// (origin, destination, trips). A pair may be repeated. Empty when the tier chooses destinations.
    pub pairs: Vec<(u32, u32, f64)>,
}

impl Job<'_> {
    /// Per zone, its node in `graph`.
    pub fn nodes(&self, graph: &Graph) -> Vec<Option<u32>> {
        self.zones.iter().map(|id| graph.level.find_node(id).map(|node| node as u32)).collect()
    }
}

/// The model as numbers.
#[derive(Debug, Clone)]
pub struct Network<'m> {
    /// The source of names.
    pub model: &'m Model,
    /// Levels, then classes.
    pub tiers: Vec<Tier<'m>>,
    /// The dual variables.
    pub links: Vec<Link>,
    /// The first level's demand, then each class's, then one per tier that nested edges lead to.
    pub jobs: Vec<Job<'m>>,
}

fn demand_job(tier: usize, demand: &Demand, unit: f64) -> Job<'_> {
    let pairs = demand.pairs().filter(|p| p.2 > 0.0).map(|(o, d, trips)| (o as u32, d as u32, trips * unit));
    Job {
        tier,
        nested: false,
        zones: demand.zones().iter().map(String::as_str).collect(),
        pairs: pairs.collect(),
    }
}

impl<'m> Network<'m> {
    /// Resolves a model's names.
    pub fn new(model: &'m Model) -> Result<Self> {
        let mut network = Self { model, tiers: Vec::new(), links: Vec::new(), jobs: Vec::new() };
        network.jobs.push(demand_job(0, model.demand(), 1.0));
        let unit = |class: &tierflow_model::VehicleClass| {
            class.pce() * model.graph(class.level()).map_or(1.0, GraphLevel::occupancy)
        };
        for (i, class) in model.classes().iter().enumerate() {
            network.jobs.push(demand_job(model.levels().len() + i, class.demand(), unit(class)));
        }
        let own: Vec<Vec<(f64, Price)>> =
            (0..model.levels().len()).map(|at| network.own_prices(at)).collect();
        let mut zone_numbers = FxHashMap::default();
        for level in model.levels() {
            let tier = match level {
                Level::Graph(level) => Tier::Graph(network.graph(level, &own, &mut zone_numbers)),
                Level::Choice(level) => {
                    let options = level.options().iter().map(|o| (network.number(o.level()), o.fixed()));
                    Tier::Choice(Choice { gamma: level.gamma(), options: options.collect() })
                }
                Level::Destination(level) => Tier::Destinations(network.destinations(level)),
                _ => return Err(tierflow_model::Error::new("this kind of level needs a newer oracle")),
            };
            network.tiers.push(tier);
        }
        for class in model.classes() {
            let base = network.tiers[network.number(class.level())].as_graph().expect("validated as a graph");
            let gamma = class.gamma().unwrap_or(base.gamma);
            let mut graph = Graph { name: class.name(), gamma, unit: unit(class), ..base.clone() };
            for (fixed, edge) in graph.fixed.iter_mut().zip(graph.level.edges()) {
                *fixed += class.surcharge(edge)?.unwrap_or(f64::INFINITY);
            }
            network.tiers.push(Tier::Graph(graph));
        }
        Ok(network)
    }

    fn number(&self, level: &str) -> usize {
        self.model.find_level(level).expect("validation resolves every level's name")
    }

    /// Per edge of a level, (constant cost, varying cost) of its own link. Registers the links.
    fn own_prices(&mut self, tier: usize) -> Vec<(f64, Price)> {
        let edges = self.model.levels()[tier].as_graph().map_or(&[][..], GraphLevel::edges);
        let price = |(item, edge): (usize, &tierflow_model::Edge)| {
            if edge.is_closed() || edge.limit() == Some(0.0) {
                (f64::INFINITY, Price::Constant)
            } else if edge.cost().is_constant() && edge.limit().is_none() {
                (edge.cost().cost(0.0), Price::Constant)
            } else {
                self.links.push(Link { cost: edge.cost().clone(), limit: edge.limit(), tier, item });
                (0.0, Price::Link(self.links.len() as u32 - 1))
            }
        };
        edges.iter().enumerate().map(price).collect()
    }

    /// The (tier, edge) whose link edge number `edge` of `tier` pays: itself, unless it is shared or a class's.
    pub fn owner(&self, tier: usize, edge: usize) -> (usize, usize) {
        let level = self.tiers[tier].as_graph().expect("edges belong to graphs").level;
        let own = if tier < self.model.levels().len() { tier } else { self.number(level.name()) };
        self.owner_in(own, level, edge)
    }

    fn owner_in(&self, own: usize, level: &GraphLevel, edge: usize) -> (usize, usize) {
        match level.edges()[edge].kind() {
            EdgeKind::Shared { level, id, .. } => {
                let edge = self.model.graph(level).and_then(|graph| graph.find_edge(id));
                (self.number(level), edge.expect("validation resolves every link"))
            }
            _ => (own, edge),
        }
    }

    fn graph(
        &mut self,
        level: &'m GraphLevel,
        own: &[Vec<(f64, Price)>],
        zone_numbers: &mut FxHashMap<(usize, &'m str), u32>,
    ) -> Graph<'m> {
        let (mut fixed, mut price) = (Vec::new(), Vec::new());
        for (i, edge) in level.edges().iter().enumerate() {
            let (constant, varying) = match edge.kind() {
                _ if edge.is_closed() => (f64::INFINITY, Price::Constant),
                EdgeKind::Nested { level, origin, destination, .. } => {
                    let tier = self.number(level);
                    let at = self.jobs.iter().position(|job| job.nested && job.tier == tier).unwrap_or_else(
                        || {
                            self.jobs.push(Job { tier, nested: true, zones: Vec::new(), pairs: Vec::new() });
                            self.jobs.len() - 1
                        },
                    );
                    let job = &mut self.jobs[at];
                    let [origin, destination] = [origin, destination].map(|id| {
                        *zone_numbers.entry((at, id)).or_insert_with(|| {
                            job.zones.push(id);
                            job.zones.len() as u32 - 1
                        })
                    });
                    job.pairs.push((origin, destination, 0.0));
                    (0.0, Price::Nested(at as u32, job.pairs.len() as u32 - 1))
                }
                _ => {
                    let (tier, edge) = self.owner_in(self.tiers.len(), level, i);
                    own[tier][edge]
                }
            };
            fixed.push(edge.fixed() + constant);
            price.push(varying);
        }
        Graph {
            nests: price.iter().any(|price| matches!(price, Price::Nested(..))),
            name: level.name(),
            level,
            gamma: level.gamma(),
            routes: level.routes(),
            fixed,
            price,
            unit: 1.0,
        }
    }

    fn destinations(&mut self, level: &'m DestinationLevel) -> Destinations {
        let zones = level.zones();
        self.jobs[0].zones = zones.iter().map(|zone| zone.id()).collect();
        let productions: Vec<f64> = zones.iter().map(|zone| zone.productions()).collect();
        let (produced, attracted) =
            (productions.iter().sum::<f64>(), zones.iter().map(|z| z.attractions()).sum::<f64>());
        let (mut fixed, mut link) = (Vec::new(), Vec::new());
        for (item, zone) in zones.iter().enumerate() {
            let share = zone.attractions() / attracted;
            fixed.push(if share > 0.0 { -level.gamma() * share.ln() } else { f64::INFINITY });
            link.push((share * produced > 0.0 && level.constraint() == Constraint::Doubly).then(|| {
                self.links.push(Link { cost: Cost::default(), limit: Some(share * produced), tier: 0, item });
                self.links.len() as u32 - 1
            }));
        }
        Destinations {
            gamma: level.gamma(),
            tier: self.number(level.level()),
            productions,
            fixed,
            link,
            stay_home: level.stay_home().unwrap_or(f64::INFINITY),
            intrazonal: level.intrazonal(),
        }
    }

    /// The tiers that a job's pairs pass through with their origin and destination unchanged, from its own.
    pub fn tiers_of(&self, job: &Job) -> Vec<usize> {
        let mut reached = vec![false; self.tiers.len()];
        reached[job.tier] = true;
        for (i, tier) in self.tiers.iter().enumerate() {
            match tier {
                Tier::Choice(choice) if reached[i] => choice.options.iter().for_each(|o| reached[o.0] = true),
                Tier::Destinations(level) if reached[i] => reached[level.tier] = true,
                _ => {}
            }
        }
        (0..reached.len()).filter(|&i| reached[i]).collect()
    }

    /// Per tier, whether the costs that its travellers see depend on the flows.
    pub fn varying(&self) -> Vec<bool> {
        let mut varying = vec![false; self.tiers.len()];
        for (i, tier) in self.tiers.iter().enumerate().rev() {
            varying[i] = match tier {
                Tier::Graph(graph) => graph.price.iter().any(|price| match *price {
                    Price::Constant => false,
                    Price::Link(_) => true,
                    Price::Nested(job, _) => varying[self.jobs[job as usize].tier],
                }),
                Tier::Choice(choice) => choice.options.iter().any(|option| varying[option.0]),
                Tier::Destinations(level) => varying[level.tier] || level.link.iter().any(Option::is_some),
            };
        }
        varying
    }

    /// Whether the value is differentiable: gamma is positive wherever costs vary.
    pub fn is_smooth(&self) -> bool {
        self.tiers.iter().zip(self.varying()).all(|(tier, varying)| !varying || tier.gamma() > 0.0)
    }

    /// The joint flow on each link.
    pub fn link_flows(&self, flows: &Flows) -> Vec<f64> {
        let mut joint = vec![0.0; self.links.len()];
        for (tier, flows) in self.tiers.iter().zip(&flows.tiers) {
            match tier {
                Tier::Graph(graph) => graph.price.iter().zip(flows).for_each(|(price, flow)| {
                    if let Price::Link(link) = *price {
                        joint[link as usize] += flow;
                    }
                }),
                Tier::Destinations(level) => level.link.iter().zip(flows).for_each(|(link, flow)| {
                    link.iter().for_each(|&link| joint[link as usize] += flow);
                }),
                Tier::Choice(_) => {}
            }
        }
        joint
    }

    /// Σ flow · constant cost over the edges that are not nested.
    pub fn fixed_cost(&self, flows: &Flows) -> f64 {
        let graphs =
            self.tiers.iter().zip(&flows.tiers).filter_map(|(tier, flows)| Some((tier.as_graph()?, flows)));
        let edges = graphs.flat_map(|(graph, flows)| graph.fixed.iter().zip(&graph.price).zip(flows));
        let paid = edges.filter(|((_, price), flow)| **flow > 0.0 && !matches!(price, Price::Nested(..)));
        paid.fold(0.0, |sum, ((fixed, _), flow)| sum + fixed * flow)
    }

    /// The tier in which the first level's pairs are known: itself, or the one under destination choice.
    pub fn entry(&self) -> usize {
        match &self.tiers[0] {
            Tier::Destinations(level) => level.tier,
            _ => 0,
        }
    }

    /// The options of the entry tier, or else its own name.
    pub fn modes(&self) -> Vec<&'m str> {
        match &self.model.levels()[self.entry()] {
            Level::Choice(level) => level.options().iter().map(|option| option.name()).collect(),
            level => vec![level.name()],
        }
    }

    /// The name of a link, for messages.
    pub fn describe(&self, link: usize) -> String {
        let Link { tier, item, .. } = self.links[link];
        match &self.tiers[tier] {
            Tier::Graph(graph) => format!("edge `{}:{}`", graph.name, graph.level.edges()[item].id()),
            _ => format!("destination `{}`", self.jobs[0].zones[item]),
        }
    }
}
