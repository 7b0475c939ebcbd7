//! A model with every name resolved to a number: what the oracle and the solver work on.

use rayon::prelude::*;
use rustc_hash::FxHashSet;
use tierflow_model::{Edge, EdgeKind, Error, GraphLevel, MAX_ZONES, Model, Result};

use crate::loading::Flows;
pub use crate::tier::{Choice, Destinations, Graph, Job, Link, Price, Stream, Tier, ZoneCosts};

/// The model as numbers.
#[derive(Debug, Clone)]
pub struct Network<'m> {
    /// The source of names.
    pub model: &'m Model,
    /// Levels, then classes, then the tiers of return trips.
    pub tiers: Vec<Tier<'m>>,
    /// Per tier, the level or class that it is, mirrors or copies. Two directions are their own.
    pub base: Vec<usize>,
    /// The tiers, each before all that it sends trips to.
    pub order: Vec<usize>,
    /// The dual variables.
    pub links: Vec<Link>,
    /// The jobs of the trip table, then each class's, then one per tier that nested edges lead to.
    pub jobs: Vec<Job<'m>>,
    /// The ways of travelling that the trip table tells apart.
    pub modes: Vec<&'m str>,
}

/// The (level, edge) whose link edge number `edge` of level number `own` pays.
pub(crate) fn priced_edge(model: &Model, own: usize, level: &GraphLevel, edge: usize) -> (usize, usize) {
    match level.edges()[edge].kind() {
        EdgeKind::Shared { level, id, .. } => {
            let edge = model.graph(level).and_then(|graph| graph.find_edge(id));
            model.find_level(level).zip(edge).expect("validation resolves every link")
        }
        _ => (own, edge),
    }
}

impl<'m> Network<'m> {
    /// The number of tiers that the model names: its levels and classes.
    pub fn named(&self) -> usize {
        self.model.levels().len() + self.model.classes().len()
    }

    /// The graph levels and classes, with their numbers.
    pub fn named_graphs(&self) -> impl Iterator<Item = (usize, &Graph<'m>)> + Clone {
        self.tiers[..self.named()].iter().enumerate().filter_map(|(at, tier)| Some((at, tier.as_graph()?)))
    }

    /// Numbers per tier and item as the model names them: those of return trips are added to their level's.
    pub fn fold(&self, mut values: Vec<Vec<f64>>) -> Vec<Vec<f64>> {
        let named = self.named();
        for (own, &base) in values.split_off(named).into_iter().zip(&self.base[named..]) {
            if let Some(sums) = values.get_mut(base) {
                sums.iter_mut().zip(own).for_each(|(sum, value)| *sum += value);
            }
        }
        values
    }

    /// Per level and class, each edge's flow, plus those of the edges and classes that share its link.
    pub fn joint_flows(&self, flows: &[Vec<f64>]) -> Vec<Vec<f64>> {
        let mut joint = flows.to_vec();
        for (at, _) in self.named_graphs() {
            for (edge, flow) in flows[at].iter().enumerate().filter(|(_, flow)| **flow != 0.0) {
                let owner = self.owner(at, edge);
                if owner != (at, edge) {
                    joint[owner.0][owner.1] += flow;
                }
            }
        }
        joint
    }

    /// Per edge or option of a level or class, the minutes of revenue from each unit of its flow.
    pub fn takings(&self, tier: usize) -> Vec<f64> {
        let Some(graph) = self.tiers[tier].as_graph() else {
            let options = self.model.levels()[tier].as_choice().into_iter().flat_map(|level| level.options());
            return options.map(|option| option.toll_minutes()).collect();
        };
        // A class with its own demand counts its trips, and so its minutes, in vehicles.
        let own = self.jobs.iter().find(|job| job.tier == tier && !job.is_tabled() && !job.pairs.is_empty());
        let per_trip = own.map_or(1.0, |job| job.unit);
        let edges = graph.level.edges().par_iter().with_min_len(1 << 12).enumerate();
        let plain = |edge: &Edge| edge.number("toll_minutes").unwrap_or(0.0);
        edges.map(|(at, edge)| (graph.toll.get(at).unwrap_or(&0.0) + plain(edge)) / per_trip).collect()
    }

    /// The (tier, edge) whose link edge number `edge` of `tier` pays: itself, unless it is shared, a class's or a
    /// mirror's.
    pub fn owner(&self, tier: usize, edge: usize) -> (usize, usize) {
        let level = self.tiers[tier].as_graph().expect("edges belong to graphs").level;
        let own = match tier < self.model.levels().len() {
            true => tier,
            false => self.model.find_level(level.name()).expect("every graph stands for a level"),
        };
        priced_edge(self.model, own, level, edge)
    }

    /// Per tier and edge, whether it is edge number `edge` of the level or class `tier`, or pays that edge's link.
    pub fn marks(&self, tier: usize, edge: usize) -> Vec<Vec<bool>> {
        let marks = |(at, own): (usize, &Tier)| {
            let edges = 0..own.as_graph().map_or(0, |graph| graph.fixed.len());
            edges.map(|e| (self.base[at], e) == (tier, edge) || self.owner(at, e) == (tier, edge)).collect()
        };
        self.tiers.iter().enumerate().map(marks).collect()
    }

    /// The tiers that pairs pass through from these on with their origin and destination unchanged, in order.
    pub fn tiers_from(&self, first: impl IntoIterator<Item = usize>) -> Vec<usize> {
        let mut reached = vec![false; self.tiers.len()];
        first.into_iter().for_each(|tier| reached[tier] = true);
        for &i in &self.order {
            match &self.tiers[i] {
                Tier::Choice(choice) if reached[i] => choice.options.iter().for_each(|o| reached[o.0] = true),
                Tier::Destinations(level) if reached[i] => reached[level.tier] = true,
                _ => {}
            }
        }
        self.order.iter().copied().filter(|&i| reached[i]).collect()
    }

    /// [`Network::tiers_from`] those that a job enters.
    pub fn tiers_of(&self, job: &Job) -> Vec<usize> {
        self.tiers_from(job.streams.iter().map(|stream| stream.purpose.unwrap_or(stream.entry)))
    }

    /// For each of a stream's modes, the tiers that have its cost on the way out and on the way home.
    pub fn legs(&self, stream: &Stream) -> Vec<[usize; 2]> {
        let directions = |tier: usize| match &self.tiers[tier] {
            Tier::Choice(both) if both.returning.is_some() => [0, 1].map(|way| both.options[way].0),
            _ => [tier; 2],
        };
        match self.tiers[stream.entry].as_options() {
            Some(choice) => choice.options.iter().map(|option| directions(option.0)).collect(),
            None => vec![directions(stream.entry)],
        }
    }

    /// Per tier, whether the costs that its travellers see depend on the flows.
    pub fn varying(&self) -> Vec<bool> {
        let mut varying = vec![false; self.tiers.len()];
        for &i in self.order.iter().rev() {
            varying[i] = match &self.tiers[i] {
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

    /// Raises the prices of doubly constrained destinations by this many `gammas`, if any is at its bound of 0. Where
    /// all must travel, adding a constant to them changes nothing.
    pub fn lift_prices(&self, costs: &mut [f64], gammas: f64) {
        let purposes = self.tiers.iter().filter_map(Tier::as_destinations);
        for level in purposes.filter(|level| level.stay_home.is_infinite()) {
            let links = || level.link.iter().flatten().map(|&link| link as usize);
            if links().any(|link| costs[link] == 0.0) {
                links().for_each(|link| costs[link] += gammas * level.gamma);
            }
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

    /// The network in which only links cost anything, and all take a cheapest route.
    pub fn waived(&self) -> Self {
        let mut free = self.clone();
        let waive = |cost: &mut f64| *cost = if cost.is_finite() { 0.0 } else { *cost };
        for tier in &mut free.tiers {
            match tier {
                Tier::Graph(graph) => {
                    graph.gamma = 0.0;
                    graph.fixed.iter_mut().for_each(waive);
                }
                Tier::Choice(choice) => {
                    choice.gamma = 0.0;
                    choice.options.iter_mut().for_each(|option| option.1 = 0.0);
                    let zones = choice.zones.iter_mut();
                    zones.flat_map(|zone| zone.charge.iter_mut().chain(&mut zone.within)).for_each(waive);
                }
                Tier::Destinations(level) => {
                    (level.gamma, level.decay) = (0.0, 0.0);
                    level.fixed.iter_mut().chain([&mut level.stay_home]).for_each(waive);
                }
            }
        }
        free
    }

    /// The network with a one-way trip between every two zones in place of its demand. Zones are those of all
    /// demand, and those that the graphs which it enters mark as zones.
    ///
    /// The first stream has one trip a pair. Later ones have none, and stay only for modes that it lacks.
    ///
    /// # Errors
    /// If there are too many zones.
    pub fn all_pairs(&self) -> Result<Self> {
        let tabled = || self.jobs.iter().filter(|job| job.is_tabled());
        let graphs = tabled().flat_map(|job| self.tiers_of(job)).filter_map(|at| self.tiers[at].as_graph());
        let marked = graphs.flat_map(|graph| graph.level.marked_zones());
        let named = self.jobs.iter().filter(|job| !job.nested).flat_map(|job| job.zones.iter().copied());
        let mut seen = FxHashSet::default();
        let zones: Vec<&str> = named.chain(marked).filter(|&id| seen.insert(id)).collect();
        if zones.len() > MAX_ZONES {
            let cause = format!("skims for {} zones are above the limit of {MAX_ZONES}", zones.len());
            return Err(
                Error::new(cause).advice("close fewer nodes to through traffic, or leave out --skims")
            );
        }
        let (mut all, mut covered) = (self.clone(), vec![false; self.modes.len()]);
        let count = zones.len() as u32;
        let (mut jobs, mut trips) = (Vec::new(), 1.0);
        for stream in tabled().flat_map(|job| &job.streams) {
            if stream.modes.iter().all(|&mode| covered[mode]) {
                continue;
            }
            stream.modes.iter().for_each(|&mode| covered[mode] = true);
            let one_way =
                self.tiers[stream.entry].as_options().map_or(self.legs(stream)[0][0], |_| stream.entry);
            let entry = self.base[one_way];
            let pairs = (0..count).flat_map(|from| (0..count).map(move |to| (from, to, trips))).collect();
            let streams = vec![Stream { purpose: None, entry, returning: 0.0, ..stream.clone() }];
            let zones = zones.clone();
            jobs.push(Job { tier: entry, streams, nested: false, zones, pairs, demand: None, unit: 1.0 });
            trips = 0.0;
        }
        // Nested edges know their jobs by number.
        let first_nested = self.jobs.iter().take_while(|job| !job.nested).count();
        let graphs = all.tiers.iter_mut().filter_map(|tier| match tier {
            Tier::Graph(graph) if graph.nests => Some(graph),
            _ => None,
        });
        for price in graphs.flat_map(|graph| &mut graph.price) {
            if let Price::Nested(job, _) = price {
                *job = *job - first_nested as u32 + jobs.len() as u32;
            }
        }
        all.jobs.splice(..first_nested, jobs);
        Ok(all)
    }
}
