//! What is worked out once for several outputs.

use crate::carried::Carried;
use crate::counts::Site;
use crate::links::{self, Link, graphs};
use crate::results::Results;
use crate::transit::{self, Call};
use crate::zones::Zones;

/// What several files are made from.
pub(crate) struct Findings<'a> {
    /// Per entry of [`Solution::edges`].
    pub carried: Vec<Vec<Carried>>,
    pub links: Vec<Link<'a>>,
    pub zones: Zones<'a>,
    pub calls: Vec<Call<'a>>,
    pub sites: Vec<Site<'a>>,
}

impl<'a> Findings<'a> {
    pub fn new(results: &Results<'a>) -> Self {
        let (model, solution) = (results.model, results.solution);
        let vehicles = links::vehicles(model, solution);
        let carried: Vec<_> = graphs(model, solution).iter().map(|(graph, _)| Carried::of(graph)).collect();
        let (links, (zones, calls)) = rayon::join(
            || links::collect(model, solution, &carried, &vehicles),
            || rayon::join(|| Zones::new(model, solution), || transit::calls(model, solution, &carried)),
        );
        let sites = results.counts.map(|counts| counts.sites(model, solution, &vehicles)).unwrap_or_default();
        Self { carried, links, zones, calls, sites }
    }
}
