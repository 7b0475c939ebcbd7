//! What is worked out once for all outputs.

use crate::carried::Carried;
use crate::counts::{self, Site};
use crate::edges::graphs;
use crate::gates::{self, Gate};
use crate::links::{self, Link};
use crate::results::Results;
use crate::transit::{self, Call};
use crate::zones::Zones;

pub(crate) struct Findings<'a> {
    /// Per entry of [`Solution::edges`](tierflow_solver::Solution::edges).
    pub carried: Vec<Vec<Carried>>,
    pub links: Vec<Link<'a>>,
    pub zones: Zones<'a>,
    pub gates: Vec<Gate<'a>>,
    pub calls: Vec<Call<'a>>,
    pub sites: Vec<Site<'a>>,
}

impl<'a> Findings<'a> {
    pub fn new(results: &Results<'a>) -> Self {
        let (model, solution) = (results.model, results.solution);
        let carried: Vec<_> = graphs(model, solution)
            .iter()
            .map(|&(graph, results)| Carried::of(model, graph, results.name()))
            .collect();
        let (links, (zones, calls)) = rayon::join(
            || links::collect(model, solution, &carried),
            || rayon::join(|| Zones::new(model, solution), || transit::calls(model, solution, &carried)),
        );
        let sites =
            results.counts.map(|counts| counts::sites(counts, model, &counts.modelled(model, solution)));
        let gates = gates::collect(model, solution.trip_table());
        Self { carried, links, zones, gates, calls, sites: sites.unwrap_or_default() }
    }
}
