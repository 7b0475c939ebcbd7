//! The route set `all`: sums over every walk, by one elimination that all origins share.

use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use tierflow_model::Result;

use super::ends::Ends;
use super::factor::Factor;
use super::fronts::Fronts;
use super::order::Pattern;
use super::router::{NONE, Request, Router, Scratch, Size};
use super::schedule::{Ascent, Descent};
use super::topology::Topology;
use super::{divergence, visits};
use crate::kernel::{LANES, Lanes, Mask, Pass, Rows, Sweep};
use crate::network::Graph;
use crate::number::{Cheapest, MOST_PLAIN, Wide};

/// Walks gain weight only as costs fall. A fall of this many gammas, which covers the steps of Hessian products,
/// comes nowhere near using up the margin of [`All::is_sound`].
const NEGLIGIBLE_FALL: f64 = 1e-4;

type Visit = visits::Visit<Ascent>;

/// What depends on the costs.
struct Metric<N> {
    factor: Factor<N>,
    /// The weights of the way down, in the order of each sweep.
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
    fronts: Fronts,
    locality: Vec<u32>,
    /// Ranks.
    sinks: Vec<u32>,
    descent: Descent,
    /// See [`Descent::rising`].
    rising: Vec<(u32, u32, u32)>,
    visits: Vec<Visit>,
    /// The gamma and the edge costs that `numbers` are for.
    gamma: f64,
    costs: Vec<f64>,
    numbers: Option<Numbers>,
    /// By how many gammas an edge's cost may have fallen since plain weights were last found sound.
    fallen: f64,
    /// Whether a sweep at the present costs met a sum beyond plain weights.
    needs_wide: AtomicBool,
}

impl All {
    pub fn new(topology: Topology) -> Self {
        let mut pattern = Pattern::new(&topology);
        let fronts = Fronts::new(&mut pattern, &topology.arcs);
        let locality = pattern.locality();
        let sinks = topology.sink.iter().filter(|&&sink| sink != NONE);
        let mut sinks: Vec<u32> = sinks.map(|&sink| pattern.rank[sink as usize]).collect();
        sinks.sort_unstable_by_key(|&sink| locality[sink as usize]);
        let descent = Descent::new(&pattern, &sinks);
        let sources = topology.source.iter().filter(|&&source| source != NONE);
        let rising = descent.rising(&pattern, sources.map(|&source| pattern.rank[source as usize]));
        let needs_wide = AtomicBool::new(false);
        Self {
            topology,
            pattern,
            fronts,
            rising,
            locality,
            sinks,
            descent,
            visits: Vec::new(),
            gamma: 0.0,
            costs: Vec::new(),
            fallen: f64::INFINITY,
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
        let (factor, stage) = (Factor::new(&self.fronts, costs, self.gamma)?, &self.descent.stage);
        let gather = |rows: &Rows| factor.gather(&self.fronts, rows.ids());
        let (by_head, by_tail) = rayon::join(|| gather(&stage.by_head), || gather(&stage.by_tail));
        Ok(Metric { factor, by_head, by_tail })
    }

    /// Whether the walks from any swept vertex to the sinks weigh at most 2¹⁰⁰, so that what a sweep of plain
    /// weights loses to underflow cannot grow to matter.
    fn is_sound(&self, metric: &Metric<f64>) -> bool {
        let (rows, slot) = (&self.descent.stage.by_tail, &self.descent.slot);
        let mut down = vec![0.0; rows.rows()];
        self.sinks.iter().for_each(|&sink| down[slot[sink as usize] as usize] = 1.0);
        for row in (0..rows.rows()).rev() {
            let arcs = rows.slots(row).iter().zip(&metric.by_tail[rows.range(row)]);
            down[row] += arcs.map(|(&head, weight)| weight * down[head as usize]).sum::<f64>();
        }
        let mut onward: Vec<f64> =
            slot.iter().map(|&slot| down.get(slot as usize).copied().unwrap_or(0.0)).collect();
        for &(tail, head, id) in &self.rising {
            onward[tail as usize] += metric.factor.swept(&self.fronts, id) * onward[head as usize];
        }
        onward.iter().all(|&weight| weight <= MOST_PLAIN)
    }

    fn sweep<N: Sweep>(&self, metric: &Metric<N>, visit: &Visit, lanes: Mask, scratch: &mut Scratch) {
        let (first, slots) = (self.descent.slots(), &mut scratch.slots);
        N::reserve(slots, first + visit.start.stage.by_tail.rows());
        (0..LANES).for_each(|lane| N::start(slots, first + lane, lanes & (1 << lane)));
        let rows = &visit.start.stage.by_head;
        let weights = &metric.factor.gather(&self.fronts, rows.ids());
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
        let weights = &metric.factor.gather(&self.fronts, up.ids());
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
        let was_wide = matches!(self.numbers, Some(Numbers::Wide(_)));
        let is_sufficient = self.numbers.is_some() && (was_wide || !*self.needs_wide.get_mut());
        if is_sufficient && self.gamma == graph.gamma && self.costs == costs {
            return Ok(());
        }
        let wide = std::mem::take(self.needs_wide.get_mut()) || (again && was_wide);
        let was_plain = matches!(self.numbers, Some(Numbers::Plain(_))) && self.gamma == graph.gamma;
        let fall = self
            .costs
            .iter()
            .zip(costs)
            .fold(0.0, |most, (old, new)| if old - new > most { old - new } else { most });
        let fallen = if was_plain { self.fallen + fall / graph.gamma } else { f64::INFINITY };
        let is_checked = fallen > NEGLIGIBLE_FALL;
        (self.numbers, self.gamma, self.fallen) = (None, graph.gamma, if is_checked { 0.0 } else { fallen });
        costs.clone_into(&mut self.costs);
        let sound =
            |metric: &Metric<f64>| metric.factor.is_in_range && (!is_checked || self.is_sound(metric));
        let numbers = if graph.gamma == 0.0 {
            self.metric(costs).map(Numbers::Cheapest)
        } else if let Some(plain) = (!wide).then(|| self.metric(costs).ok()).flatten().filter(sound) {
            Ok(Numbers::Plain(plain))
        } else {
            self.metric(costs).map(Numbers::Wide)
        };
        let explain =
            |rank| divergence::explain(graph, &self.topology, (&self.pattern, &self.fronts), costs, rank);
        self.numbers = Some(numbers.map_err(explain)?);
        Ok(())
    }

    fn forward(&self, visit: usize, scratch: &mut Scratch, costs: &mut [Lanes]) -> bool {
        with_metric!(self, metric => self.costs(metric, &self.visits[visit], scratch, costs))
    }

    fn backward(&self, visit: usize, scratch: &mut Scratch, trips: &[Lanes], partial: &mut Vec<f64>) {
        with_metric!(self, metric => self.load(metric, &self.visits[visit], scratch, trips, partial));
    }

    /// The total has the way down in its own order, and then all cells.
    fn commit(&self, visit: usize, partial: &[f64], total: &mut Vec<f64>) {
        let shared = self.descent.stage.by_tail.arcs();
        total.resize(shared + self.fronts.cells(), 0.0);
        let (down, by_id) = total.split_at_mut(shared);
        down.iter_mut().zip(partial).for_each(|(sum, flow)| *sum += flow);
        for (&id, flow) in self.visits[visit].start.stage.by_tail.ids().iter().zip(&partial[shared..]) {
            if let Some(sum) = by_id.get_mut(id as usize) {
                *sum += flow;
            }
        }
    }

    fn finish(&self, total: &mut [f64], flows: &mut [f64]) {
        let ids = self.descent.stage.by_tail.ids();
        let (down, by_cell) = total.split_at_mut(ids.len());
        ids.iter().zip(down).for_each(|(&id, flow)| by_cell[id as usize] = *flow);
        for &(_, _, id) in &self.rising {
            by_cell[self.fronts.head[id as usize] as usize] += by_cell[id as usize];
        }
        with_metric!(self, metric => metric.factor.unpack(&self.fronts, by_cell, flows));
    }

    fn size(&self) -> Size {
        let swept = |visit: &Visit| self.descent.stage.by_head.arcs() + visit.start.stage.by_tail.arcs();
        Size {
            arcs: self.pattern.arcs(),
            triangles: self.pattern.triangles(),
            parts: self.fronts.stages.iter().map(Vec::len).sum(),
            swept: self.visits.iter().map(swept).sum(),
            wide: matches!(self.numbers, Some(Numbers::Wide(_))),
        }
    }
}
