//! The warning that links carry far more than they were built for.

use std::fmt;

use tierflow_oracle::internal::Network;

use crate::link::flow_at;
use crate::tuning::overload::{BUSY, DELAY, LOAD, MOST_NAMED, WIDESPREAD};

/// Links so far above their capacity that the model is probably not what was meant. The solve goes on.
///
/// Its text names the worst links and the likely cause.
#[derive(Debug, Clone, PartialEq)]
pub struct Overload {
    /// The longest delay first.
    links: Vec<Overloaded>,
    /// Among the links of the worst one's level, the part of all flow that is on busy ones.
    busy: f64,
}

#[derive(Debug, Clone, PartialEq)]
struct Overloaded {
    level: String,
    id: String,
    /// Flow / capacity.
    load: f64,
    /// Minutes above the free-flow time.
    delay: f64,
}

impl Overload {
    /// The level and the id of each such edge, the longest delay first.
    pub fn edges(&self) -> impl Iterator<Item = (&str, &str)> {
        self.links.iter().map(|link| (link.level.as_str(), link.id.as_str()))
    }

    /// Whether much of the level is above capacity, which points to the demand and not to single edges.
    pub fn is_widespread(&self) -> bool {
        self.busy >= WIDESPREAD && self.links.len() > MOST_NAMED
    }

    /// The overload of `flows` chosen at `costs`, unless a solve that is `gap` from the optimum may still clear it.
    pub(crate) fn find(network: &Network, costs: &[f64], flows: &[f64], gap: f64) -> Option<Self> {
        let edge = |at: usize| {
            let graph = network.tiers[network.links[at].tier].as_graph()?;
            Some((graph.name, &graph.level.edges()[network.links[at].item]))
        };
        let (mut found, mut area) = (Vec::new(), 0.0);
        for (at, link) in network.links.iter().enumerate() {
            let free = link.cost.cost(0.0);
            if costs[at] - free < DELAY {
                continue;
            }
            let Some(((level, edge), capacity)) = edge(at).and_then(|edge| Some((edge, edge.1.capacity()?)))
            else {
                continue;
            };
            // This much both has been priced and still comes at that price.
            let flow = flows[at].min(flow_at(link, costs[at], flows[at]));
            let (load, delay) = (flow / capacity, link.cost.cost(flow) - free);
            if load >= LOAD && delay >= DELAY {
                area += link.cost.integral(flow) - free * flow;
                found.push((
                    link.tier,
                    Overloaded { level: level.to_owned(), id: edge.id().to_owned(), load, delay },
                ));
            }
        }
        found.sort_by(|a, b| b.1.delay.total_cmp(&a.1.delay));
        let tier = found.first().filter(|_| area >= gap)?.0;
        let (mut busy, mut all) = (0.0, 0.0);
        for (at, &flow) in flows.iter().enumerate().filter(|link| network.links[link.0].tier == tier) {
            let capacity = edge(at).and_then(|edge| edge.1.capacity()).unwrap_or(f64::INFINITY);
            (busy, all) = (busy + if flow >= BUSY * capacity { flow } else { 0.0 }, all + flow);
        }
        Some(Self { links: found.into_iter().map(|link| link.1).collect(), busy: busy / all })
    }
}

impl fmt::Display for Overload {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.links.len() {
            1 => write!(f, "1 edge is overloaded, with a delay of over {DELAY} minutes: ")?,
            count => write!(f, "{count} edges are overloaded, each with a delay of over {DELAY} minutes: ")?,
        }
        for (at, Overloaded { level, id, load, delay }) in self.links.iter().take(MOST_NAMED).enumerate() {
            let comma = if at > 0 { ", " } else { "" };
            write!(f, "{comma}`{level}:{id}` (about {load:.1} times its capacity, {delay:.0} min)")?;
        }
        if self.links.len() > MOST_NAMED {
            write!(f, " and {} more", self.links.len() - MOST_NAMED)?;
        }
        if self.is_widespread() {
            write!(
                f,
                ". {:.0}% of the level's flow is on edges at over {BUSY} times their capacity, so the demand is \
                 probably too large: trips and capacities are both per hour, so scale a day's matrix down to one hour",
                100.0 * self.busy
            )
        } else {
            f.write_str(
                ". Their trips have no good way round, so check their capacity per hour (lanes; for transit, the \
                 headway and the vehicle's size), whether a link or a connector nearby is missing, and that the \
                 demand is per hour",
            )
        }
    }
}
