//! Writes the nodes and edges of the level.

use rustc_hash::FxHashSet;
use tierflow_files::table::quoted;
use tierflow_model::{Delay, Edge, Error, GraphLevel, Node, Result};

use super::records::{Link, LinkNetwork};
use super::seats::Seat;
use super::turns::Turns;
use crate::geo::{decimal, round_to};
use crate::log::ImportLog;
use crate::road::penalty;

/// The numbers that a network does not give.
pub(super) struct Prices {
    pub gamma: f64,
    pub occupancy: f64,
    /// For links without their own.
    pub b: f64,
    pub power: f64,
    pub minutes_per_km: f64,
    /// km/h.
    pub connector_speed: f64,
}

impl Prices {
    /// The classic BPR function, and nothing added.
    pub const PLAIN: Self = Self {
        gamma: 0.0,
        occupancy: 1.0,
        b: 0.15,
        power: 4.0,
        minutes_per_km: 0.0,
        connector_speed: f64::INFINITY,
    };
}

struct Writer<'a> {
    level: GraphLevel,
    network: &'a LinkNetwork,
    prices: &'a Prices,
    turns: Turns,
}

pub(super) fn build(
    network: &LinkNetwork,
    seats: &[Seat],
    prices: &Prices,
    all_turns: bool,
    log: &mut ImportLog,
) -> Result<GraphLevel> {
    let mut turns = Turns::new(network, all_turns, log)?;
    let mut tenants = vec![0; network.nodes.len()];
    seats.iter().filter_map(|seat| seat.only).for_each(|node| tenants[node] += 1);
    let homes: Vec<Option<usize>> =
        seats.iter().map(|seat| seat.only.filter(|&node| tenants[node] == 1)).collect();
    // A centroid that is only part of a zone is split with no turn across it: the zone's trips pass, and no others.
    for (seat, _) in seats.iter().zip(&homes).filter(|(_, home)| home.is_none()) {
        seat.ends
            .iter()
            .flatten()
            .for_each(|&(node, _)| turns.is_split[node] |= network.nodes[node].is_centroid);
    }
    let level = GraphLevel::new("road", prices.gamma).with_occupancy(prices.occupancy);
    let mut writer = Writer { level, network, prices, turns };
    writer.add_nodes()?;
    writer.add_links();
    writer.add_turns(all_turns);
    writer.add_zones(seats, &homes, log)?;
    Ok(with_penalties(writer.level, network.routing.branch_penalty))
}

impl Writer<'_> {
    fn tail(&self, link: &Link) -> String {
        let node = &self.network.nodes[link.from].id;
        if self.turns.is_split[link.from] { format!("{node}>{}", link.id) } else { node.clone() }
    }

    fn head(&self, link: &Link) -> String {
        let node = &self.network.nodes[link.to].id;
        if self.turns.is_split[link.to] { format!("{}>>{node}", link.id) } else { node.clone() }
    }

    fn add_node(&mut self, id: &str, position: Option<(f64, f64)>, through: bool) -> Result<()> {
        if self.level.find_node(id).is_some() {
            let cause = format!("the node id {} is needed for a junction or a zone", quoted(id));
            return Err(Error::new(cause).advice("rename that node"));
        }
        let node = Node::new(id).with_through(through);
        self.level.add_node(position.into_iter().fold(node, |node, (x, y)| node.with_position(x, y)));
        Ok(())
    }

    fn add_nodes(&mut self) -> Result<()> {
        let LinkNetwork { nodes, links, .. } = self.network;
        for (at, node) in nodes.iter().enumerate() {
            if !self.turns.is_split[at] {
                self.add_node(&node.id, node.position, !node.is_centroid)?;
            }
        }
        for link in links {
            for (node, id) in [(link.from, self.tail(link)), (link.to, self.head(link))] {
                if self.turns.is_split[node] {
                    self.add_node(&id, nodes[node].position, true)?;
                }
            }
        }
        Ok(())
    }

    fn fixed(&self, link: &Link) -> f64 {
        link.fixed + self.prices.minutes_per_km * link.km.unwrap_or(0.0)
    }

    fn add_links(&mut self) {
        let (nodes, prices) = (&self.network.nodes, self.prices);
        for link in &self.network.links {
            let mut edge = Edge::new(&link.id, self.tail(link), self.head(link))
                .with_time(link.minutes)
                .with_fixed(self.fixed(link))
                .with_capacity(link.capacity.map(|vehicles| vehicles * prices.occupancy))
                .with_delay(Delay::bpr(link.b.unwrap_or(prices.b), link.power.unwrap_or(prices.power)))
                .with_closed(link.is_closed);
            edge = link.columns.iter().fold(edge, |edge, (name, value)| edge.with_attribute(*name, value));
            if self.turns.is_split[link.from] || self.turns.is_split[link.to] {
                edge = edge.with_attribute("from_node", &nodes[link.from].id);
                edge = edge.with_attribute("to_node", &nodes[link.to].id);
            }
            self.level.add_edge(edge);
        }
    }

    /// With `converge`, the turns out of a short link get the least penalty that keeps the sum over all walks finite.
    fn add_turns(&mut self, converge: bool) {
        let LinkNetwork { nodes, links, .. } = self.network;
        for (link, onward) in links.iter().zip(&self.turns.onward) {
            // A walk ends at a centroid, so a turn towards one lies on no cycle.
            let goes_on = |next: usize| !nodes[links[next].to].is_centroid;
            let along = link.minutes + self.fixed(link);
            let costs = onward.iter().filter(|turn| goes_on(turn.0)).map(|(_, turn)| along + turn.minutes);
            let extra = if converge { penalty(costs, self.prices.gamma) } else { 0.0 };
            for &(next, turn) in onward {
                let id = format!("turn:{}>{}", link.id, links[next].id);
                let edge = Edge::new(id, self.head(link), self.tail(&links[next]))
                    .with_time(turn.minutes)
                    .with_fixed(if goes_on(next) { extra } else { 0.0 })
                    .with_capacity(turn.capacity.map(|vehicles| vehicles * self.prices.occupancy));
                self.level.add_edge(edge.with_attribute("kind", "turn"));
            }
        }
    }

    /// Gives each zone one node where its trips start and end: its home or, failing that, a new one.
    fn add_zones(&mut self, seats: &[Seat], homes: &[Option<usize>], log: &mut ImportLog) -> Result<()> {
        let network = self.network;
        let taken: FxHashSet<&str> = network.nodes.iter().map(|node| &*node.id).collect();
        let name = |(seat, home): (&Seat, &Option<usize>)| match *home {
            Some(node) => network.nodes[node].id.clone(),
            None if taken.contains(&*seat.zone) => format!("zone:{}", seat.zone),
            None => seat.zone.clone(),
        };
        let ids: Vec<String> = seats.iter().zip(homes).map(name).collect();
        let by_end = [network.links_by(|link| link.from), network.links_by(|link| link.to)];
        for ((seat, home), id) in seats.iter().zip(homes).zip(&ids) {
            if home.is_some_and(|node| !self.turns.is_split[node]) {
                continue;
            }
            log.assumed(
                "zones joined at no cost to each of their nodes",
                usize::from(seat.ends[0].len() > 1),
            );
            self.add_node(id, seat.position, false)?;
            for (side, ends) in seat.ends.iter().enumerate() {
                for &(node, km) in ends {
                    for link in by_end[side].of(node as u32).iter().map(|&at| &network.links[at]) {
                        match side {
                            0 => self.add_connector(id, &self.tail(link), km),
                            _ => self.add_connector(&self.head(link), id, km),
                        }
                    }
                }
            }
        }
        if seats.iter().zip(&ids).any(|(seat, id)| seat.zone != *id) {
            for (seat, id) in seats.iter().zip(&ids) {
                let node = self.level.find_node(id).map(|at| self.level.nodes()[at].clone());
                node.into_iter().for_each(|node| self.level.add_node(node.with_zone(&seat.zone)));
            }
        }
        Ok(())
    }

    fn add_connector(&mut self, from: &str, to: &str, km: f64) {
        let id = format!("connector:{from}:{to}");
        if self.level.find_edge(&id).is_some() {
            return;
        }
        let edge = Edge::new(id, from, to)
            .with_time(round_to(60.0 * km / self.prices.connector_speed, 3))
            .with_fixed(round_to(km * self.prices.minutes_per_km, 3))
            .with_attribute("kind", "connector");
        self.level.add_edge(if km > 0.0 { edge.with_attribute("length", decimal(km, 4)) } else { edge });
    }
}

/// With `branch_penalty`, adds `gamma · ln(edges leaving from)` to each edge's `fixed`.
///
/// The weights exp(−cost/gamma) of the edges that leave a node then add up to at most 1, so the sum over all
/// walks converges. Whatever is in `fixed` is not clock time, which the column `penalty` tells the reports.
fn with_penalties(level: GraphLevel, branch_penalty: bool) -> GraphLevel {
    let gamma = if branch_penalty { level.gamma() } else { 0.0 };
    let tails: Vec<usize> = (0..level.edges().len()).map(|edge| level.ends(edge).0).collect();
    let mut leaving = vec![0.0f64; level.nodes().len()];
    tails.iter().for_each(|&tail| leaving[tail] += 1.0);
    level.map_edges(|at, edge| {
        let fixed = edge.fixed() + gamma * leaving[tails[at]].ln();
        Some(if fixed == 0.0 {
            edge
        } else {
            edge.with_fixed(fixed).with_attribute("penalty", fixed.to_string())
        })
    })
}
