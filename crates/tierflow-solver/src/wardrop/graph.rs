//! One level as a contracted adjacency array, with what finds its cheapest costs.

use std::sync::Arc;

use tierflow_model::{Error, Result};
use tierflow_oracle::internal::{Costed, Distances, Network, Price};

use super::contract::{Core, contract};
use crate::tuning::rounding;

/// Stands for "no link" and "no arc" in the dense arrays of the inner loops.
pub(super) const NONE: u32 = u32::MAX;

/// A usable edge, which costs `fixed` plus the price of `link`, if it has one.
#[derive(Clone, Copy)]
pub(super) struct Edge {
    pub link: u32,
    /// Its index in its level.
    pub index: u32,
    pub fixed: f64,
    /// A difference of node potentials, which takes no cost below zero and changes all routes between two
    /// nodes alike. Only searches add it.
    lift: f64,
}

impl Edge {
    fn cost(&self, price: impl Fn(usize) -> f64) -> f64 {
        self.fixed + if self.link == NONE { 0.0 } else { price(self.link as usize) }
    }
}

/// Arcs sorted by head, each standing for one or more edges in a row. A node closed to through traffic keeps
/// the arcs that enter it and hands those that leave it to a source copy, so no search has to ask.
pub(super) struct Graph {
    /// The level or class that it stands for.
    pub tier: usize,
    pub edges: Vec<Edge>,
    /// Per arc.
    pub tail: Vec<u32>,
    pub head: Vec<u32>,
    /// Per arc, its part in the sense of [`Core`].
    part: Vec<u32>,
    joins: Vec<[u32; 2]>,
    first_in: Vec<u32>,
    /// Per arc, the sum of its edges' `fixed`, and where its links start in `links`. A last entry ends them.
    paid: Vec<(f64, usize)>,
    links: Vec<u32>,
    /// The (tail, head) that `distances` were made from, and the arc that each is.
    core: Vec<(u32, u32)>,
    arc_of_core: Vec<u32>,
    distances: Arc<Distances>,
    /// Per arc, what a search pays at zero flow.
    pub free: Vec<f64>,
    /// Per node of the level at which trips start or end, where they do so here.
    terminals: Vec<[u32; 2]>,
}

/// Sets the lifts by Bellman-Ford at zero flow; prices only rise from there. Returns an edge that a negative
/// cycle reaches, if there is one.
fn lift(edges: &mut [Edge], ends: &[(u32, u32)], nodes: usize, network: &Network) -> Option<u32> {
    let mut potential = vec![0.0; nodes];
    let mut lowered = None;
    for _ in 0..=nodes {
        lowered = None;
        for (edge, &(tail, head)) in edges.iter_mut().zip(ends) {
            let reached = potential[tail as usize] + edge.cost(|link| network.links[link].cost.cost(0.0));
            // The margin lets a cycle pass whose costs cancel but for rounding.
            if reached < potential[head as usize] * (1.0 + rounding::VALUE) - rounding::VALUE {
                potential[head as usize] = reached;
                lowered = Some(edge.index);
            }
            edge.lift = potential[tail as usize] - potential[head as usize];
        }
        lowered?;
    }
    lowered
}

impl Graph {
    /// The graph of a tier that has no nested edges. It shares the preprocessing of an `earlier` one that fits.
    pub fn of<'a>(
        network: &Network,
        tier: usize,
        mut earlier: impl Iterator<Item = &'a Self>,
    ) -> Result<Self> {
        let graph = network.tiers[tier].as_graph().expect("bushes grow on graphs");
        let level = graph.level;
        let count = level.nodes().len();
        let source = |node: usize| if level.nodes()[node].is_through() { node } else { count + node };
        let edge = |index: usize| {
            let link = if let Price::Link(link) = graph.price[index] { link } else { NONE };
            let (tail, head) = graph.ends(index);
            (
                Edge { link, index: index as u32, fixed: graph.fixed[index], lift: 0.0 },
                (source(tail) as u32, head as u32),
            )
        };
        let usable = (0..graph.fixed.len()).filter(|&index| graph.fixed[index].is_finite());
        let (mut edges, ends): (Vec<_>, Vec<_>) = usable.map(edge).unzip();
        if let Some(edge) = lift(&mut edges, &ends, 2 * count, network) {
            let (name, id) = (graph.name, level.edges()[edge as usize].id());
            let cause = format!(
                "a cycle at or before edge `{name}:{id}` costs less than nothing, so no route is cheapest"
            );
            return Err(Error::new(cause).advice("raise the negative `fixed` on that cycle"));
        }

        let mut kept = vec![false; 2 * count];
        let jobs = network.jobs.iter().filter(|job| network.tiers_of(job).contains(&tier));
        for node in jobs.flat_map(|job| job.nodes(graph)).flatten() {
            (kept[node as usize], kept[source(node as usize)]) = (true, true);
        }
        let Core { arcs, joins } = contract(&ends, &kept);
        arcs.iter().for_each(|&(tail, head, _)| (kept[tail as usize], kept[head as usize]) = (true, true));
        let (mut number, mut nodes) = (vec![NONE; kept.len()], 0);
        for node in (0..kept.len()).filter(|&node| kept[node]) {
            (number[node], nodes) = (nodes, nodes + 1);
        }
        let core: Vec<_> = arcs.iter().map(|arc| (number[arc.0 as usize], number[arc.1 as usize])).collect();
        let same = earlier.find(|graph| graph.nodes() == nodes as usize && graph.core == core);
        let distances = same
            .map_or_else(|| Arc::new(Distances::new(nodes as usize, &core)), |same| same.distances.clone());
        let number = |node: usize| distances.numbers().get(number[node] as usize).copied().unwrap_or(NONE);
        let sorted =
            arcs.iter().zip(0..).map(|(arc, at)| (number(arc.1 as usize), number(arc.0 as usize), arc.2, at));
        let mut sorted: Vec<(u32, u32, u32, usize)> = sorted.collect();
        sorted.sort_unstable();
        let mut arc_of_core = vec![0; core.len()];
        sorted.iter().zip(0..).for_each(|(arc, at)| arc_of_core[arc.3] = at);
        let (head, tail): (Vec<u32>, _) = sorted.iter().map(|arc| (arc.0, arc.1)).unzip();
        let first_in = (0..=nodes).map(|node| head.partition_point(|&head| head < node) as u32).collect();
        let terminals = (0..count).map(|node| [number(source(node)), number(node)]).collect();
        let (part, (paid, links, free)) = (sorted.iter().map(|arc| arc.2).collect(), Default::default());
        let mut own = Self {
            tier,
            edges,
            tail,
            head,
            part,
            joins,
            first_in,
            paid,
            links,
            core,
            arc_of_core,
            distances,
            free,
            terminals,
        };
        own.free = own.costs(&network.links.iter().map(|link| link.cost.cost(0.0)).collect::<Vec<_>>());
        own.unpack();
        Ok(own)
    }

    pub fn nodes(&self) -> usize {
        self.first_in.len() - 1
    }

    pub fn arcs(&self) -> usize {
        self.part.len()
    }

    /// Where routes from a zone's node start.
    pub fn source(&self, node: u32) -> u32 {
        self.terminals[node as usize][0]
    }

    /// Where routes to a zone's node end.
    pub fn sink(&self, node: u32) -> u32 {
        self.terminals[node as usize][1]
    }

    #[inline]
    pub fn entering(&self, node: u32) -> std::ops::Range<usize> {
        self.first_in[node as usize] as usize..self.first_in[node as usize + 1] as usize
    }

    /// The sum of the `fixed` of an arc's edges, and their links.
    #[inline]
    pub fn paid(&self, arc: u32) -> (f64, &[u32]) {
        let (own, next) = (self.paid[arc as usize], self.paid[arc as usize + 1]);
        (own.0, &self.links[own.1..next.1])
    }

    /// What finds the cheapest routes' costs, given [`Graph::costs`].
    pub fn searcher(&self, costs: &[f64]) -> Costed<'_> {
        self.distances.at(&self.arc_of_core.iter().map(|&arc| costs[arc as usize]).collect::<Vec<_>>())
    }

    /// Per arc, the sum of `amount` over its edges.
    pub fn per_arc(&self, amount: impl Fn(&Edge) -> f64) -> Vec<f64> {
        let mut sums: Vec<f64> = self.edges.iter().map(amount).collect();
        for &[first, second] in &self.joins {
            sums.push(sums[first as usize] + sums[second as usize]);
        }
        self.part.iter().map(|&part| sums[part as usize]).collect()
    }

    /// What a search pays on each arc at these link prices.
    pub fn costs(&self, prices: &[f64]) -> Vec<f64> {
        self.per_arc(|edge| match edge.cost(|link| prices[link]) + edge.lift {
            cost if cost < rounding::MOST_COST => cost.max(0.0),
            _ => rounding::MOST_COST,
        })
    }

    /// Each edge with the sum of the `flows` on the arcs that it lies in.
    pub fn per_edge(&self, flows: &[f64]) -> impl Iterator<Item = (&Edge, f64)> {
        let mut sums = vec![0.0; self.edges.len() + self.joins.len()];
        self.part.iter().zip(flows).for_each(|(&part, &flow)| sums[part as usize] = flow);
        for (join, halves) in self.joins.iter().enumerate().rev() {
            halves.iter().for_each(|&half| sums[half as usize] += sums[self.edges.len() + join]);
        }
        self.edges.iter().zip(sums)
    }

    /// Lists what each arc pays.
    fn unpack(&mut self) {
        let mut stack = Vec::new();
        for &whole in &self.part {
            let (mut fixed, first) = (0.0, self.links.len());
            stack.push(whole);
            while let Some(part) = stack.pop() {
                match self.edges.get(part as usize) {
                    Some(edge) => {
                        fixed += edge.fixed;
                        self.links.extend((edge.link != NONE).then_some(edge.link));
                    }
                    None => stack.extend(self.joins[part as usize - self.edges.len()]),
                }
            }
            self.paid.push((fixed, first));
        }
        self.paid.push((0.0, self.links.len()));
    }
}
