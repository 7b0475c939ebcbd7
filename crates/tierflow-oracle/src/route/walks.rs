//! The route set `walks`: smoothed Bellman-Ford over walks of at most H edges, H rounds forward and H back.
//!
//! A layer of slots holds the walks of exactly h edges, and for each destination the sum so far. Weights are
//! always wide, since these sums can overflow as well as underflow. Where all layers would take too much
//! memory, only about every √H-th is kept, and those between are made again on the way back.

use tierflow_model::Result;

use super::ends::Ends;
use super::router::{NONE, Request, Router, Scratch, Size};
use super::schedule::Stage;
use super::topology::Topology;
use super::visits;
use crate::kernel::{LANES, Lanes, Mask, Pass, Rows, Sweep};
use crate::network::Graph;
use crate::number::{Cheapest, Wide};

/// The slots that a thread may use before checkpoints set in: 8 MB.
const SLOT_BUDGET: usize = 1 << 15;

/// It starts, per lane, at a vertex.
type Visit = visits::Visit<[u32; LANES]>;

/// The weights by head and by tail.
enum Numbers {
    Wide([Vec<Wide>; 2]),
    Cheapest([Vec<Cheapest>; 2]),
}

pub struct Walks {
    topology: Topology,
    /// Per vertex, where walks from it start, and the slot in a layer that sums the walks that end at it.
    start: Vec<u32>,
    total: Vec<u32>,
    /// One round.
    stage: Stage,
    /// H, and one more to add the last walks to the totals.
    rounds: usize,
    /// Rounds between checkpoints.
    stride: usize,
    visits: Vec<Visit>,
    gamma: f64,
    numbers: Option<Numbers>,
}

impl Walks {
    pub fn new(topology: Topology, most_edges: usize) -> Self {
        // An artificial arc takes no round: walks start at the node itself, and its total is fed from there.
        let (mut start, mut last): (Vec<u32>, Vec<u32>) =
            (0..topology.vertices as u32).map(|v| (v, v)).unzip();
        let mut arcs = Vec::new();
        for &(tail, head, id) in &topology.arcs {
            if (id as usize) < topology.edges {
                arcs.push((tail, head, id));
            } else if tail as usize >= topology.inner.len() {
                start[tail as usize] = head;
            } else {
                last[head as usize] = tail;
            }
        }
        let (mut total, mut width) = (vec![NONE; topology.vertices], topology.vertices as u32);
        let artificial = topology.edges as u32;
        for &sink in topology.sink.iter().filter(|&&sink| sink != NONE) {
            total[sink as usize] = width;
            arcs.extend([(width, width, artificial), (last[sink as usize], width, artificial + 1)]);
            width += 1;
        }
        let by_head = Rows::new(width as usize, arcs.iter().map(|&(tail, head, id)| (head, tail, id)));
        let stage = Stage { by_head, by_tail: Rows::new(width as usize, arcs.into_iter()) };
        let rounds = most_edges + 1;
        let stride = (SLOT_BUDGET / (width as usize).max(1)).max(rounds.isqrt()).min(rounds);
        Self { topology, start, total, stage, rounds, stride, visits: Vec::new(), gamma: 0.0, numbers: None }
    }

    fn width(&self) -> usize {
        self.stage.by_head.rows()
    }

    fn segments(&self) -> usize {
        self.rounds.div_ceil(self.stride)
    }

    /// The rounds of a segment.
    fn length(&self, segment: usize) -> usize {
        self.stride.min(self.rounds - segment * self.stride)
    }

    fn visit(&self, request: &Request) -> Visit {
        let through = |table: &[u32], vertex: u32| table.get(vertex as usize).copied().unwrap_or(NONE);
        let source = |node: u32| through(&self.start, self.topology.source[node as usize]);
        let starts = request.origins.map(|node| node.map_or(NONE, source));
        let mut reach: Vec<Mask> = vec![0; self.width()];
        starts
            .iter()
            .zip(0..)
            .filter(|s| *s.0 != NONE)
            .for_each(|(&start, lane)| reach[start as usize] |= 1 << lane);
        for _ in 0..self.rounds {
            let grown = |row| {
                self.stage.by_head.slots(row).iter().fold(reach[row], |l, &tail| l | reach[tail as usize])
            };
            let next: Vec<Mask> = (0..self.width()).map(grown).collect();
            if std::mem::replace(&mut reach, next) == reach {
                break;
            }
        }
        let last_layer = (self.length(self.segments() - 1) * self.width()) as u32;
        let ends = Ends::new(
            request,
            |node| through(&self.total, self.topology.sink[node as usize]).saturating_add(last_layer),
            |slot| reach[(slot - last_layer) as usize],
            last_layer..last_layer + self.width() as u32,
        );
        Visit { start: starts, ends }
    }

    /// Makes the layers of a segment from its checkpoint.
    fn replay<N: Sweep>(&self, weights: &[N], segment: usize, scratch: &mut Scratch) {
        let (rows, width) = (&self.stage.by_head, self.width());
        scratch.slots.copy(0, &scratch.saved, segment * width, width, false);
        for layer in 0..self.length(segment) {
            let pass = Pass { rows, weights, read: layer * width, write: (layer + 1) * width, joins: &[] };
            N::forward(pass, &mut scratch.slots);
        }
    }

    fn sweep<N: Sweep>(&self, weights: &[N], visit: &Visit, lanes: Mask, scratch: &mut Scratch) {
        let width = self.width();
        N::reserve(&mut scratch.slots, (self.stride + 1) * width);
        N::reserve(&mut scratch.saved, self.segments() * width);
        (0..width).for_each(|slot| N::start(&mut scratch.saved, slot, 0));
        for (&start, lane) in visit.start.iter().zip(0..).filter(|start| *start.0 != NONE) {
            N::start(&mut scratch.saved, start as usize, lanes & (1 << lane));
        }
        for segment in 0..self.segments() {
            if segment > 0 {
                scratch.saved.copy(segment * width, &scratch.slots, self.stride * width, width, false);
            }
            self.replay(weights, segment, scratch);
        }
    }

    fn costs<N: Sweep>(
        &self,
        weights: &[Vec<N>; 2],
        visit: &Visit,
        scratch: &mut Scratch,
        costs: &mut [Lanes],
    ) -> bool {
        let sweep = |lanes, scratch: &mut Scratch| self.sweep(&weights[0], visit, lanes, scratch);
        visit.ends.forward::<N>(self.gamma, true, scratch, costs, sweep).is_some()
    }

    fn load<N: Sweep>(
        &self,
        weights: &[Vec<N>; 2],
        visit: &Visit,
        scratch: &mut Scratch,
        trips: &[Lanes],
        flows: &mut [f64],
    ) {
        let (rows, width) = (&self.stage.by_tail, self.width());
        if visit.ends.load::<N>(scratch, trips) {
            for segment in (0..self.segments()).rev() {
                if segment + 1 < self.segments() {
                    // The checkpoint of the segment just done is free to carry the derivatives over.
                    scratch.saved.copy((segment + 1) * width, &scratch.slots, 0, width, true);
                    self.replay(&weights[0], segment, scratch);
                    scratch.slots.copy(
                        self.stride * width,
                        &scratch.saved,
                        (segment + 1) * width,
                        width,
                        true,
                    );
                }
                for layer in (0..self.length(segment)).rev() {
                    let (read, write) = ((layer + 1) * width, layer * width);
                    N::backward(
                        Pass { rows, weights: &weights[1], read, write, joins: &[] },
                        &mut scratch.slots,
                        flows,
                    );
                }
            }
        }
    }

    fn weights<N: Sweep>(&self, costs: &[f64]) -> [Vec<N>; 2] {
        let edges: Vec<N> = costs.iter().map(|&cost| N::from_cost(cost, self.gamma)).collect();
        // An id beyond the edges is an artificial arc, of weight one.
        let weight = |&id: &u32| edges.get(id as usize).copied().unwrap_or(N::ONE);
        [&self.stage.by_head, &self.stage.by_tail].map(|rows| rows.ids().iter().map(weight).collect())
    }

    fn numbers(&self) -> &Numbers {
        self.numbers.as_ref().expect("a router is customised before it sweeps")
    }
}

impl Router for Walks {
    fn locality(&self, node: u32) -> u32 {
        node
    }

    fn prepare(&mut self, requests: &[Request]) -> usize {
        visits::add(self, |router| &mut router.visits, requests, Self::visit)
    }

    fn ends(&self, visit: usize) -> &[(u32, Mask)] {
        &self.visits[visit].ends.slots
    }

    fn customise(&mut self, graph: &Graph, costs: &[f64], _: bool) -> Result<()> {
        self.gamma = graph.gamma;
        self.numbers = Some(match graph.gamma {
            0.0 => Numbers::Cheapest(self.weights(costs)),
            _ => Numbers::Wide(self.weights(costs)),
        });
        Ok(())
    }

    fn forward(&self, visit: usize, scratch: &mut Scratch, costs: &mut [Lanes]) -> bool {
        match self.numbers() {
            Numbers::Wide(weights) => self.costs(weights, &self.visits[visit], scratch, costs),
            Numbers::Cheapest(weights) => self.costs(weights, &self.visits[visit], scratch, costs),
        }
    }

    fn backward(&self, visit: usize, scratch: &mut Scratch, trips: &[Lanes], partial: &mut Vec<f64>) {
        partial.clear();
        partial.resize(self.stage.by_tail.arcs(), 0.0);
        match self.numbers() {
            Numbers::Wide(weights) => self.load(weights, &self.visits[visit], scratch, trips, partial),
            Numbers::Cheapest(weights) => self.load(weights, &self.visits[visit], scratch, trips, partial),
        }
    }

    fn commit(&self, _: usize, partial: &[f64], total: &mut Vec<f64>) {
        total.resize(partial.len(), 0.0);
        total.iter_mut().zip(partial).for_each(|(sum, flow)| *sum += flow);
    }

    fn finish(&self, total: &mut [f64], flows: &mut [f64]) {
        for (&id, &flow) in
            self.stage.by_tail.ids().iter().zip(&*total).filter(|arc| (*arc.0 as usize) < self.topology.edges)
        {
            flows[id as usize] = flow;
        }
    }

    fn size(&self) -> Size {
        let arcs = self.stage.by_head.arcs();
        Size {
            arcs,
            triangles: 0,
            parts: 0,
            swept: arcs * self.rounds * self.visits.len(),
            wide: self.gamma > 0.0,
        }
    }
}
