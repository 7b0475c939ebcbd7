//! The state of the origin-based method: a bush per origin, and the link flows that they add up to.

use std::sync::Arc;

use rayon::prelude::*;
use tierflow_oracle::internal::Link;

use super::balance::{Aim, Balanced, balance};
use super::bush::Bush;
use super::crew::Crew;
use super::graph::{Graph, NONE};
use super::links::{Curves, Links, prices};
use super::pairs::Pairs;
use super::queues::Queues;
use super::standing::Standing;
use crate::link::flow_at;
use crate::tuning::bush::{
    FINEST_BALANCE, LAGGING, LEAST_BUDGET, LEAST_ROOM, LEAST_STEPS, MOST_EFFORT, ROOM_PER_ARC, ROUNDS, SPARE,
    STEPS_PER_ARC, SUMMED, WORK_PER_ARC,
};
use crate::tuning::rounding::LEAST_TRIPS;
use crate::vector::{add, dot};

/// Per bush, its arcs, their flows and its trips.
pub(super) type Routes = Vec<(Vec<u32>, Vec<f64>, Vec<f64>)>;

/// The bushes of an earlier solve, if there was one.
#[derive(Clone, Default)]
pub(crate) struct Roads(Option<Arc<Assignment>>);

impl Roads {
    pub(super) fn graphs(&self) -> &[Graph] {
        self.0.as_ref().map_or(&[], |kept| &kept.graphs)
    }
}

pub(super) struct Assignment {
    pub graphs: Vec<Graph>,
    pub bushes: Vec<Bush>,
    /// Flow on each link.
    pub flows: Vec<f64>,
    standing: Standing,
    /// The multiple of its usual work that balancing may do.
    effort: usize,
    /// See [`Balanced::radius`].
    radius: f64,
    crew: Crew,
}

impl Assignment {
    pub fn new(graphs: Vec<Graph>, bushes: Vec<Bush>, links: usize) -> Self {
        Self {
            graphs,
            bushes,
            flows: vec![0.0; links],
            standing: Standing::default(),
            effort: 1,
            radius: 0.0,
            crew: Crew::default(),
        }
    }

    /// Lets go of all but what a later solve can start from.
    pub fn keep(mut self) -> Roads {
        self.bushes.iter_mut().for_each(|bush| (bush.detours, bush.steps) = Default::default());
        Roads(Some(Arc::new(Self { crew: Crew::default(), ..self })))
    }

    /// Loads the trips on the routes that were `kept`, if those are from the same origins on the same graphs.
    fn adopt(&mut self, kept: &Roads) -> bool {
        let shape = |all: &Self| {
            let graphs = all.graphs.iter().map(|graph| (graph.tail.clone(), graph.head.clone()));
            (
                graphs.collect::<Vec<_>>(),
                all.bushes.iter().map(|bush| (bush.graph, bush.root)).collect::<Vec<_>>(),
            )
        };
        let Some(kept) = kept.0.as_deref().filter(|kept| shape(kept) == shape(self)) else { return false };
        for (bush, old) in self.bushes.iter_mut().zip(&kept.bushes) {
            (bush.arcs, bush.flow) = (old.arcs.clone(), old.flow.clone());
        }
        self.standing.clone_from(&kept.standing);
        self.reload();
        true
    }

    /// Makes the first loading, on the `kept` routes or else guided by the flows that cost `start`, and sets up the
    /// queues of the `routed` links. `others` and `tiers` are as in [`Assignment::gather`].
    pub fn begin<'a>(
        &mut self,
        links: &'a [Link],
        (start, kept): (&[f64], &Roads),
        routed: impl Fn(usize) -> bool,
        others: &[f64],
        tiers: &mut [Vec<f64>],
    ) -> Queues<'a> {
        let earlier: Vec<f64> =
            links.iter().zip(start).map(|(link, &cost)| flow_at(link, cost, 0.0)).collect();
        if !self.adopt(kept) {
            self.start(&Queues::new(links, start, 0.0, &routed), &earlier);
        }
        let paid = self.gather(others, tiers) + dot(&self.flows, start);
        let trips: f64 = self.bushes.iter().flat_map(|bush| &bush.trips).sum();
        Queues::new(links, start, (paid / trips.max(LEAST_TRIPS)).max(1.0), routed)
    }

    /// Loads every origin on its cheapest routes. Those yet to be loaded are expected to add their part of
    /// the `earlier` flows.
    fn start(&mut self, curves: &impl Curves, earlier: &[f64]) {
        let rounds = ROUNDS.min(self.bushes.len());
        for round in 0..rounds {
            let to_come = 1.0 - round as f64 / rounds as f64;
            let flows: Vec<f64> =
                self.flows.iter().zip(earlier).map(|(now, then)| now + to_come * then).collect();
            let bushes = self.bushes.iter_mut().skip(round).step_by(rounds);
            self.crew.each_at((&self.graphs, &prices(curves, &flows)), bushes, Bush::start);
            let loaded = self.by_arc((round, rounds));
            for (edge, flow) in
                self.graphs.iter().zip(&loaded).flat_map(|(graph, flows)| graph.per_edge(flows))
            {
                if edge.link != NONE {
                    self.flows[edge.link as usize] += flow;
                }
            }
        }
    }

    /// The sum of the flows of every `stride`-th bush from `first` on, per graph and arc.
    fn by_arc(&self, (first, stride): (usize, usize)) -> Vec<Vec<f64>> {
        let bushes: Vec<&Bush> = self.bushes.iter().skip(first).step_by(stride).collect();
        let empty = || self.graphs.iter().map(|graph| vec![0.0; graph.arcs()]).collect::<Vec<_>>();
        let sum = |bushes: &[&Bush]| {
            let mut sums = empty();
            for bush in bushes {
                let sums = &mut sums[bush.graph];
                bush.arcs.iter().zip(&bush.flow).for_each(|(&arc, flow)| sums[arc as usize] += flow);
            }
            sums
        };
        let parts: Vec<_> = bushes.par_chunks(SUMMED).map(sum).collect();
        let total = parts.into_iter().reduce(|mut sums, part| {
            sums.iter_mut().zip(&part).for_each(|(sums, part)| add(sums, 1.0, part));
            sums
        });
        total.unwrap_or_else(empty)
    }

    /// The arcs of all bushes together.
    fn size(&self) -> usize {
        self.bushes.iter().map(|bush| bush.arcs.len()).sum()
    }

    /// One sweep: cheapest routes and detours for every origin. Returns the total excess cost.
    pub fn survey(&mut self, prices: &[f64]) -> f64 {
        // The steps of tracing are shared out by each origin's last excess cost.
        let claim = |bush: &Bush| bush.excess.max(f64::MIN_POSITIVE);
        let (steps, claims) =
            (LEAST_STEPS + STEPS_PER_ARC * self.size() as f64, self.bushes.iter().map(claim).sum::<f64>());
        self.crew.each_at((&self.graphs, prices), self.bushes.iter_mut(), |bush, view, work| {
            bush.survey(view, &self.standing, steps * (claim(bush) / claims), work)
        });
        self.bushes.iter().map(|bush| bush.excess).sum::<f64>().max(0.0)
    }

    /// Shifts flow on the detours of the last survey until their excess cost is about `goal`, or is a rounding
    /// of `total_cost`. Returns whether it got there.
    pub fn balance(&mut self, curves: &impl Curves, goal: f64, total_cost: f64) -> bool {
        let finest = FINEST_BALANCE * total_cost.abs();
        let goal = goal.max(finest);
        let aims = [
            Aim { goal: (SPARE.0 * goal).max(finest), budget: SPARE.1 * self.size() },
            Aim { goal, budget: self.effort * (LEAST_BUDGET + WORK_PER_ARC * self.size()) },
        ];
        let mut pairs = Pairs::collect(&self.graphs, &self.bushes, self.flows.len());
        let mut links = Links::new(curves, &self.flows);
        let Balanced { first, last, radius } =
            balance(&mut pairs, &mut self.bushes, &mut links, aims, self.radius);
        (self.flows, self.radius) = (links.flows(), radius);
        let is_lagging = last > goal && last > LAGGING * first;
        self.effort = if is_lagging { (2 * self.effort).min(MOST_EFFORT) } else { self.effort };
        let room = LEAST_ROOM + ROOM_PER_ARC * self.graphs.iter().map(Graph::arcs).sum::<usize>();
        self.standing.renew(pairs.tied(&self.bushes, radius), room);
        last <= goal
    }

    /// Loads every bush afresh from its trips, without loops.
    pub fn reload(&mut self) {
        self.crew.each(&self.graphs, self.bushes.iter_mut(), Bush::reload);
    }

    /// Cancels the loops that shifts have made since the last survey, at which a detour would get no further. Each has
    /// an arc that had no flow then.
    pub fn untangle(&mut self) {
        let has_grown = |bush: &&mut Bush| bush.flow[bush.surveyed..].iter().any(|&flow| flow > 0.0);
        self.crew.each(&self.graphs, self.bushes.iter_mut().filter(has_grown), Bush::reload);
    }

    /// Sums the bushes into the graphs' entries of `tiers` and, on top of the `others`' flows, into the
    /// link flows. Returns what the constant parts of the edges cost in all.
    pub fn gather(&mut self, others: &[f64], tiers: &mut [Vec<f64>]) -> f64 {
        self.flows.copy_from_slice(others);
        let mut fixed_cost = 0.0;
        for (graph, flows) in self.graphs.iter().zip(self.by_arc((0, 1))) {
            for (edge, flow) in graph.per_edge(&flows) {
                tiers[graph.tier][edge.index as usize] = flow;
                fixed_cost += flow * edge.fixed;
                if edge.link != NONE {
                    self.flows[edge.link as usize] += flow;
                }
            }
        }
        fixed_cost
    }

    /// A copy of every bush's flows.
    pub fn routes(&self) -> Routes {
        self.bushes.iter().map(|bush| (bush.arcs.clone(), bush.flow.clone(), bush.trips.clone())).collect()
    }

    /// Goes back to an earlier copy, ready for select link.
    pub fn restore(&mut self, routes: Routes) {
        for (bush, copy) in self.bushes.iter_mut().zip(routes) {
            (bush.arcs, bush.flow, bush.trips) = copy;
        }
        self.reload();
    }

    /// Writes to the graphs' entries of `tiers` the flows of the trips that use an edge marked in `selected`.
    pub fn select(&self, selected: &[Vec<bool>], tiers: &mut [Vec<f64>]) {
        for (at, graph) in self.graphs.iter().enumerate() {
            let marks = graph.per_arc(|edge| f64::from(u8::from(selected[graph.tier][edge.index as usize])));
            let marks: Vec<bool> = marks.into_iter().map(|count| count > 0.0).collect();
            let mut flows = vec![0.0; graph.arcs()];
            for bush in self.bushes.iter().filter(|bush| bush.graph == at) {
                bush.add_selection(graph, &marks, &mut flows);
            }
            graph.per_edge(&flows).for_each(|(edge, flow)| tiers[graph.tier][edge.index as usize] = flow);
        }
    }
}
