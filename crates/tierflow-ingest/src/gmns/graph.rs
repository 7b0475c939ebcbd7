//! Assembles the road level from GMNS records.

use super::arcs::Arc;
use super::movements::Turns;
use super::tables::{Link, Network, Point};
use super::units::{Units, median};
use crate::ImportLog;
use crate::network::length_column;
use rustc_hash::FxHashMap;
use tierflow_model::table::quoted;
use tierflow_model::{Delay, Edge, Error, GraphLevel, Node, Result};

/// km/h, for a link whose facility type has no link with a speed.
const DEFAULT_SPEED: f64 = 50.0;

/// A road level in the making. A node that bans or delays a turn is split into one node per link end.
pub(super) struct Graph<'a> {
    pub level: GraphLevel,
    pub network: &'a Network,
    pub arcs: &'a [Arc],
    pub is_split: Vec<bool>,
}

impl Graph<'_> {
    fn tail(&self, arc: &Arc) -> String {
        let node = &self.network.nodes[arc.from].id;
        if self.is_split[arc.from] { format!("{node}>{}", arc.id) } else { node.clone() }
    }

    fn head(&self, arc: &Arc) -> String {
        let node = &self.network.nodes[arc.to].id;
        if self.is_split[arc.to] { format!("{}>>{node}", arc.id) } else { node.clone() }
    }

    fn add_node(&mut self, id: &str, position: Option<Point>, through: bool) -> Result<()> {
        if self.level.find_node(id).is_some() {
            let cause = format!("the node id {} is needed for a junction or a zone", quoted(id));
            return Err(Error::new(cause).advice("rename that node"));
        }
        let node = Node::new(id).with_through(through);
        self.level.add_node(position.into_iter().fold(node, |node, (x, y)| node.with_position(x, y)));
        Ok(())
    }

    pub fn add_nodes(&mut self) -> Result<()> {
        let nodes = &self.network.nodes;
        for (at, node) in nodes.iter().enumerate() {
            if !self.is_split[at] {
                self.add_node(&node.id, node.position, !node.is_centroid)?;
            }
        }
        for arc in self.arcs {
            for (node, id) in [(arc.from, self.tail(arc)), (arc.to, self.head(arc))] {
                if self.is_split[node] {
                    self.add_node(&id, nodes[node].position, true)?;
                }
            }
        }
        Ok(())
    }

    pub fn add_links(&mut self, units: &Units, toll_weight: f64, log: &mut ImportLog) -> Result<()> {
        let links = &self.network.links;
        let mut by_facility: FxHashMap<&str, Vec<f64>> = FxHashMap::default();
        links.iter().for_each(|link| by_facility.entry(&link.facility).or_default().extend(link.speed));
        let usual: FxHashMap<_, _> =
            by_facility.into_iter().map(|(kind, all)| (kind, median(all.into_iter()))).collect();
        for arc in self.arcs {
            let link = &links[arc.link];
            let km =
                link.length.map(|length| length * units.km).or_else(|| units.measure(self.network, link));
            let speed = link
                .speed
                .or(usual[link.facility.as_str()])
                .map_or(DEFAULT_SPEED, |speed| speed * units.speed);
            let Some(time) = link.time.or(km.map(|km| 60.0 * km / speed)) else {
                let cause =
                    format!("link {} has no length, and the coordinates do not give one", quoted(&link.id));
                return Err(Error::new(cause).advice("fill in `length`"));
            };
            let is_connector = [arc.from, arc.to].iter().any(|&node| self.network.nodes[node].is_centroid);
            let edge = Edge::new(&arc.id, self.tail(arc), self.head(arc))
                .with_time(time)
                .with_fixed(link.fixed + toll_weight * link.toll)
                .with_capacity(link.capacity)
                .with_delay(Delay::bpr(link.b, link.power))
                .with_attribute("kind", if is_connector { "connector" } else { "street" })
                .with_attribute("name", &link.name)
                .with_attribute("facility_type", &link.facility)
                .with_attribute("length", km.map(length_column).unwrap_or_default())
                .with_attribute("toll", if link.toll > 0.0 { link.toll.to_string() } else { String::new() })
                .with_attribute("geometry", self.geometry(arc, link));
            self.level.add_edge(edge);
        }
        let mut doubt = |phrase: &str, is_doubtful: &dyn Fn(&Link) -> bool| {
            let count = links.iter().filter(|link| is_doubtful(link)).count();
            log.assumed(phrase, count);
            if count > 0 {
                log.warn(format!("There are {count} {phrase}."));
            }
        };
        doubt("links without a length, measured on the map", &|link| link.length.or(link.time).is_none());
        doubt("links without a speed, given that of their type or else 50 km/h", &|link| {
            link.speed.or(link.time).is_none()
        });
        doubt("links without a capacity, which never congest", &|link| link.capacity.is_none());
        doubt("links whose toll is left out, for lack of a --toll-weight", &|link| {
            link.toll > 0.0 && toll_weight == 0.0
        });
        Ok(())
    }

    /// The link's line from the arc's start; nothing for a straight one. `dir_flag` is too often wrong to be used.
    fn geometry(&self, arc: &Arc, link: &Link) -> String {
        let [first, _, .., last] = link.geometry[..] else { return String::new() };
        let distance = |point: Point| {
            self.network.nodes[arc.from].position.map(|at| (at.0 - point.0).hypot(at.1 - point.1))
        };
        let mut points: Vec<String> = link.geometry.iter().map(|(x, y)| format!("{x} {y}")).collect();
        if distance(last) < distance(first) {
            points.reverse();
        }
        format!("LINESTRING ({})", points.join(", "))
    }

    pub fn add_turns(&mut self, turns: &Turns) {
        for (&(inbound, outbound), turn) in turns {
            let (inbound, outbound) = (&self.arcs[inbound], &self.arcs[outbound]);
            let id = format!("turn:{}>{}", inbound.id, outbound.id);
            let edge = Edge::new(id, self.head(inbound), self.tail(outbound)).with_time(turn.minutes);
            self.level.add_edge(edge.with_capacity(turn.capacity).with_attribute("kind", "turn"));
        }
    }

    /// Gives each zone, which is a name and its nodes, one node where its trips start and end. Returns their ids.
    pub fn add_zones(&mut self, zones: &[(String, Vec<usize>)], log: &mut ImportLog) -> Result<Vec<String>> {
        let nodes = &self.network.nodes;
        let mut ends = vec![Vec::new(); nodes.len()];
        for arc in self.arcs {
            ends[arc.from].push((arc, true));
            ends[arc.to].push((arc, false));
        }
        let mut ids = Vec::new();
        for (zone, members) in zones {
            let id = match members[..] {
                [only] => nodes[only].id.clone(),
                _ if self.network.node_places.contains_key(zone) => format!("zone:{zone}"),
                _ => zone.clone(),
            };
            if members.len() > 1 || self.is_split[members[0]] {
                log.assumed("zones joined at no cost to each of their nodes", usize::from(members.len() > 1));
                let placed: Vec<Point> = members.iter().filter_map(|&node| nodes[node].position).collect();
                let mean =
                    |axis: fn(&Point) -> f64| placed.iter().map(|at| axis(at) / placed.len() as f64).sum();
                self.add_node(&id, (!placed.is_empty()).then(|| (mean(|at| at.0), mean(|at| at.1))), false)?;
                for &(arc, leaves) in members.iter().flat_map(|&node| &ends[node]) {
                    let (from, to) =
                        if leaves { (id.clone(), self.tail(arc)) } else { (self.head(arc), id.clone()) };
                    let name = format!("connector:{from}:{to}");
                    if self.level.find_edge(&name).is_none() {
                        self.level.add_edge(Edge::new(name, from, to).with_attribute("kind", "connector"));
                    }
                }
            }
            ids.push(id);
        }
        Ok(ids)
    }
}
