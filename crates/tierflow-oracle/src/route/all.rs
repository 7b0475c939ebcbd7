//! The route set `all`: sums over every walk, by one elimination that all origins share.

use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use tierflow_model::Result;

use super::ends::Ends;
use super::factor::Factor;
use super::order::Pattern;
use super::router::{NONE, Request, Router, Scratch, Size, gather};
use super::schedule::{Ascent, Descent};
use super::topology::Topology;
use super::{divergence, visits};
use crate::kernel::{LANES, Lanes, Mask, Pass, Sweep};
use crate::network::Graph;
use crate::number::{Cheapest, Wide};

type Visit = visits::Visit<Ascent>;

/// What depends on the costs.
struct Metric<N> {
    factor: Factor<N>,
    /// Per arc id.
    swept: Vec<N>,
    /// The same for the way down, in the order of each sweep.
    by_head: Vec<N>,
    by_tail: Vec<N>,
}

enum Numbers {
    Plain(Metric<f64>),
    Wide(Metric<Wide>),
    Cheapest(Metric<Cheapest>),
}

/// Runs the same code on whichever number type is in use.
macro_rules! with_metric {
    ($router:expr, $metric:ident => $body:expr) => {
        match $router.numbers.as_ref().expect("a router is customised before it sweeps") {
            Numbers::Plain($metric) => $body,
            Numbers::Wide($metric) => $body,
            Numbers::Cheapest($metric) => $body,
        }
    };
}

pub struct All {
    topology: Topology,
    pattern: Pattern,
    locality: Vec<u32>,
    /// Ranks.
    sinks: Vec<u32>,
    descent: Descent,
    visits: Vec<Visit>,
    gamma: f64,
    numbers: Option<Numbers>,
    /// Whether a sweep at the present costs met a sum beyond plain weights.
    needs_wide: AtomicBool,
}

impl All {
    pub fn new(topology: Topology) -> Self {
        let pattern = Pattern::new(&topology);
        let locality = pattern.locality();
        let sinks = topology.sink.iter().filter(|&&sink| sink != NONE);
        let mut sinks: Vec<u32> = sinks.map(|&sink| pattern.rank[sink as usize]).collect();
        sinks.sort_unstable_by_key(|&sink| locality[sink as usize]);
        let descent = Descent::new(&pattern, &sinks);
        let needs_wide = AtomicBool::new(false);
        Self {
            topology,
            pattern,
            locality,
            sinks,
            descent,
            visits: Vec::new(),
            gamma: 0.0,
            numbers: None,
            needs_wide,
        }
    }

    fn rank(&self, vertex: u32) -> u32 {
        self.pattern.rank.get(vertex as usize).copied().unwrap_or(NONE)
    }

    fn visit(&self, request: &Request) -> Visit {
        let sources = request
            .origins
            .map(|node| node.map_or(NONE, |node| self.rank(self.topology.source[node as usize])));
        let ascent = self.descent.ascent(&self.pattern, sources);
        let reach = self.descent.reach(&ascent);
        let slot = |rank: u32| self.descent.slot.get(rank as usize).copied().unwrap_or(NONE);
        let ends = Ends::new(
            request,
            |node| slot(self.rank(self.topology.sink[node as usize])),
            |slot| reach[slot as usize],
            self.sinks.iter().map(|&sink| slot(sink)),
        );
        Visit { start: ascent, ends }
    }

    fn metric<N: Sweep>(&self, costs: &[f64]) -> Result<Metric<N>, usize> {
        let factor = Factor::new(&self.pattern, costs, self.gamma)?;
        let swept = factor.swept(&self.pattern);
        let stage = &self.descent.stage;
        let (by_head, by_tail) = (gather(stage.by_head.ids(), &swept), gather(stage.by_tail.ids(), &swept));
        Ok(Metric { factor, swept, by_head, by_tail })
    }

    fn sweep<N: Sweep>(&self, metric: &Metric<N>, visit: &Visit, lanes: Mask, scratch: &mut Scratch) {
        let (first, slots) = (self.descent.slots(), &mut scratch.slots);
        N::reserve(slots, first + visit.start.stage.by_tail.rows());
        (0..LANES).for_each(|lane| N::start(slots, first + lane, lanes & (1 << lane)));
        let rows = &visit.start.stage.by_head;
        let weights = &gather(rows.ids(), &metric.swept);
        N::forward(Pass { rows, weights, read: 0, write: first + LANES, joins: &[] }, slots);
        let (rows, joins) = (&self.descent.stage.by_head, &visit.start.joins);
        N::forward(Pass { rows, weights: &metric.by_head, read: 0, write: 0, joins }, slots);
    }

    fn costs<N: Sweep>(
        &self,
        metric: &Metric<N>,
        visit: &Visit,
        scratch: &mut Scratch,
        costs: &mut [Lanes],
    ) -> bool {
        let is_wide = matches!(self.numbers, Some(Numbers::Wide(_)));
        let sweep = |lanes, scratch: &mut Scratch| self.sweep(metric, visit, lanes, scratch);
        let wide = visit.ends.forward::<N>(self.gamma, is_wide, scratch, costs, sweep);
        if wide != Some(false) {
            self.needs_wide.store(true, Relaxed);
        }
        wide.is_some()
    }

    fn load<N: Sweep>(
        &self,
        metric: &Metric<N>,
        visit: &Visit,
        scratch: &mut Scratch,
        trips: &[Lanes],
        flows: &mut Vec<f64>,
    ) {
        let (down, up) = (&self.descent.stage.by_tail, &visit.start.stage.by_tail);
        flows.clear();
        flows.resize(down.arcs() + up.arcs(), 0.0);
        let (down_flows, up_flows) = flows.split_at_mut(down.arcs());
        let weights = &gather(up.ids(), &metric.swept);
        if visit.ends.load::<N>(scratch, trips) {
            let pass = Pass { rows: down, weights: &metric.by_tail, read: 0, write: 0, joins: &[] };
            N::backward(pass, &mut scratch.slots, down_flows);
            N::backward(Pass { rows: up, weights, write: down.rows(), ..pass }, &mut scratch.slots, up_flows);
        }
    }
}

impl Router for All {
    fn locality(&self, node: u32) -> u32 {
        self.locality.get(self.rank(self.topology.source[node as usize]) as usize).copied().unwrap_or(NONE)
    }

    fn prepare(&mut self, requests: &[Request]) -> usize {
        visits::add(self, |router| &mut router.visits, requests, Self::visit)
    }

    fn ends(&self, visit: usize) -> &[(u32, Mask)] {
        &self.visits[visit].ends.slots
    }

    fn customise(&mut self, graph: &Graph, costs: &[f64], again: bool) -> Result<()> {
        let was_wide = matches!(self.numbers.take(), Some(Numbers::Wide(_)));
        let wide = std::mem::take(self.needs_wide.get_mut()) || (again && was_wide);
        self.gamma = graph.gamma;
        let sound = |metric: &Metric<f64>| {
            metric.factor.is_sound(&self.pattern, &metric.swept, self.sinks.iter().copied())
        };
        let numbers = if graph.gamma == 0.0 {
            self.metric(costs).map(Numbers::Cheapest)
        } else if let Some(plain) = (!wide).then(|| self.metric(costs).ok()).flatten().filter(sound) {
            Ok(Numbers::Plain(plain))
        } else {
            self.metric(costs).map(Numbers::Wide)
        };
        let explain = |rank| divergence::explain(graph, &self.topology, &self.pattern, costs, rank);
        self.numbers = Some(numbers.map_err(explain)?);
        Ok(())
    }

    fn forward(&self, visit: usize, scratch: &mut Scratch, costs: &mut [Lanes]) -> bool {
        with_metric!(self, metric => self.costs(metric, &self.visits[visit], scratch, costs))
    }

    fn backward(&self, visit: usize, scratch: &mut Scratch, trips: &[Lanes], partial: &mut Vec<f64>) {
        with_metric!(self, metric => self.load(metric, &self.visits[visit], scratch, trips, partial));
    }

    /// The total has the way down in its own order, and then all arcs by id.
    fn commit(&self, visit: usize, partial: &[f64], total: &mut Vec<f64>) {
        let shared = self.descent.stage.by_tail.arcs();
        total.resize(shared + self.pattern.arcs(), 0.0);
        let (down, by_id) = total.split_at_mut(shared);
        down.iter_mut().zip(partial).for_each(|(sum, flow)| *sum += flow);
        for (&id, flow) in self.visits[visit].start.stage.by_tail.ids().iter().zip(&partial[shared..]) {
            if let Some(sum) = by_id.get_mut(id as usize) {
                *sum += flow;
            }
        }
    }

    fn finish(&self, total: &[f64], flows: &mut [f64]) {
        let down = self.descent.stage.by_tail.ids();
        let mut by_id = total[down.len()..].to_vec();
        down.iter().zip(total).for_each(|(&id, &flow)| by_id[id as usize] = flow);
        with_metric!(self, metric => metric.factor.unpack(&self.pattern, by_id, flows));
    }

    fn size(&self) -> Size {
        let swept = |visit: &Visit| self.descent.stage.by_head.arcs() + visit.start.stage.by_tail.arcs();
        Size {
            arcs: self.pattern.arcs(),
            triangles: self.pattern.triangles(),
            swept: self.visits.iter().map(swept).sum(),
            wide: matches!(self.numbers, Some(Numbers::Wide(_))),
        }
    }
}
