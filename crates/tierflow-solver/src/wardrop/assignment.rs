//! The state of the origin-based method: a bush per origin, and the link flows that they add up to.

use std::sync::{Arc, Mutex};

use rayon::prelude::*;
use tierflow_oracle::internal::Link;

use super::bush::{Bush, Standing, Workspace};
use super::graph::{Graph, NONE};
use super::links::{Curves, Links, prices};
use super::pairs::Pairs;
use super::queues::Queues;
use crate::link::flow_at;
use crate::tuning::bush::{
    LAGGING, LEAST_BUDGET, LEAST_ROOM, MOST_EFFORT, ROOM_PER_ARC, ROUNDS, SURVEYS_PER_BALANCE,
};
use crate::tuning::rounding::LEAST_TRIPS;
use crate::vector::dot;

/// Per bush, its arcs, their flows and its trips.
pub(super) type Routes = Vec<(Vec<u32>, Vec<f64>, Vec<f64>)>;

/// The bushes of an earlier solve, if there was one.
#[derive(Clone, Default)]
pub(crate) struct Roads(Option<Arc<Assignment>>);

pub(super) struct Assignment {
    pub graphs: Vec<Graph>,
    pub bushes: Vec<Bush>,
    /// Flow on each link.
    pub flows: Vec<f64>,
    /// Sorted by key.
    standing: Vec<Standing>,
    /// The multiple of its usual work that balancing may do.
    effort: usize,
    idle: Mutex<Vec<Workspace>>,
}

impl Assignment {
    pub fn new(graphs: Vec<Graph>, bushes: Vec<Bush>, links: usize) -> Self {
        Self {
            graphs,
            bushes,
            flows: vec![0.0; links],
            standing: Vec::new(),
            effort: 1,
            idle: Mutex::default(),
        }
    }

    /// Runs `job` on every `stride`-th bush from `first` on. Each result depends on its own bush alone,
    /// and they come back in order, so the number of threads changes nothing.
    pub fn each<T: Send>(
        &mut self,
        (first, stride): (usize, usize),
        job: impl Fn(&mut Bush, &Graph, &mut Workspace) -> T + Sync,
    ) -> Vec<T> {
        let (graphs, bushes, idle) = (&self.graphs, &mut self.bushes, &self.idle);
        let nodes = graphs.iter().map(Graph::nodes).max().unwrap_or(0);
        let arcs = graphs.iter().map(Graph::arcs).max().unwrap_or(0);
        let pool = || idle.lock().unwrap_or_else(|poisoned| poisoned.into_inner());
        let run = |bush: &mut Bush| {
            let spare = pool().pop();
            let mut work = spare.unwrap_or_else(|| Workspace::new(nodes, arcs));
            let result = job(bush, &graphs[bush.graph], &mut work);
            pool().push(work);
            result
        };
        bushes.par_iter_mut().skip(first).step_by(stride).map(run).collect()
    }

    pub fn costs(&self, prices: &[f64]) -> Vec<Vec<f64>> {
        self.graphs.iter().map(|graph| graph.costs(prices)).collect()
    }

    /// Lets go of all but what a later solve can start from.
    pub fn keep(mut self) -> Roads {
        self.bushes.iter_mut().for_each(|bush| (bush.detours, bush.steps) = Default::default());
        Roads(Some(Arc::new(Self { idle: Mutex::default(), ..self })))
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
            (bush.tree, bush.arcs, bush.flow) = (old.tree.clone(), old.arcs.clone(), old.flow.clone());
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
            let costs = self.costs(&prices(curves, &flows));
            self.each((round, rounds), |bush, graph, work| bush.start(graph, &costs[bush.graph], work));
            let loaded = self.by_arc(self.bushes.iter().skip(round).step_by(rounds));
            for (edge, flow) in
                self.graphs.iter().zip(&loaded).flat_map(|(graph, flows)| graph.per_edge(flows))
            {
                if edge.link != NONE {
                    self.flows[edge.link as usize] += flow;
                }
            }
        }
    }

    /// The sum of these bushes' flows, per graph and arc.
    fn by_arc<'a>(&self, bushes: impl Iterator<Item = &'a Bush>) -> Vec<Vec<f64>> {
        let mut sums: Vec<_> = self.graphs.iter().map(|graph| vec![0.0; graph.arcs()]).collect();
        for bush in bushes {
            let sums = &mut sums[bush.graph];
            bush.arcs.iter().zip(&bush.flow).for_each(|(&arc, flow)| sums[arc as usize] += flow);
        }
        sums
    }

    /// One sweep: cheapest routes and detours for every origin. Returns the total excess cost.
    pub fn survey(&mut self, prices: &[f64]) -> f64 {
        let costs = self.costs(prices);
        let standing = std::mem::take(&mut self.standing);
        let excess =
            self.each((0, 1), |bush, graph, work| bush.survey(graph, &costs[bush.graph], &standing, work));
        self.standing = standing;
        excess.iter().sum()
    }

    /// Shifts flow on the detours of the last survey until their excess cost is about `goal`.
    /// Returns whether it got there.
    pub fn balance(&mut self, curves: &impl Curves, goal: f64) -> bool {
        let mut links = Links::new(curves, &self.flows);
        let budget = LEAST_BUDGET
            + SURVEYS_PER_BALANCE * self.bushes.iter().map(|bush| bush.tree.len()).sum::<usize>();
        let mut pairs = Pairs::collect(&self.graphs, &self.bushes, self.standing.len(), self.flows.len());
        let (first, last) = pairs.balance(&mut self.bushes, &mut links, goal, self.effort * budget);
        let is_lagging = last > goal && last > LAGGING * first;
        self.effort = if is_lagging { (2 * self.effort).min(MOST_EFFORT) } else { self.effort };
        let room = LEAST_ROOM + ROOM_PER_ARC * self.graphs.iter().map(Graph::arcs).sum::<usize>();
        pairs.renew(&self.bushes, &mut self.standing, room);
        self.flows = links.flows();
        last <= goal
    }

    /// Loads every bush afresh from its trips. Returns whether any had a loop.
    pub fn reload(&mut self) -> bool {
        self.each((0, 1), |bush, graph, work| bush.reload(graph, work)).contains(&true)
    }

    /// Sums the bushes into the graphs' entries of `tiers` and, on top of the `others`' flows, into the
    /// link flows. Returns what the constant parts of the edges cost in all.
    pub fn gather(&mut self, others: &[f64], tiers: &mut [Vec<f64>]) -> f64 {
        self.flows.copy_from_slice(others);
        let mut fixed_cost = 0.0;
        for (graph, flows) in self.graphs.iter().zip(self.by_arc(self.bushes.iter())) {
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
