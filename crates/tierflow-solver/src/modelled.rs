//! A model's oracle and network as a [`Problem`].

use tierflow_model::Result;
use tierflow_oracle::Sweeper;
use tierflow_oracle::internal::{Flows, Link, Network};

use crate::feasibility;
use crate::overload::Overload;
use crate::problem::{Averaged, Links, Problem};

impl Links for Network<'_> {
    type Curve = Link;

    fn curves(&self) -> &[Link] {
        &self.links
    }

    fn is_total(&self, link: usize) -> bool {
        self.tiers[self.links[link].tier].as_graph().is_none()
    }

    fn overload(&self, costs: &[f64], flows: &[f64], gap: f64) -> Option<Overload> {
        Overload::find(self, costs, flows, gap)
    }

    fn check_queues(&self, costs: &[f64]) -> Result<()> {
        feasibility::check(self, costs)
    }
}

impl<'m> Problem for Sweeper<'m> {
    type Links = Network<'m>;

    fn supply(&self) -> &Network<'m> {
        self.network()
    }

    fn use_coarse(&mut self, coarse: bool) -> bool {
        Sweeper::use_coarse(self, coarse)
    }

    fn expect_last(&mut self) {
        self.complete_next();
    }

    fn demand(&self) -> f64 {
        self.trips().total
    }

    fn last_fixed_cost(&self) -> f64 {
        self.fixed_cost()
    }
}

impl Averaged for Sweeper<'_> {
    type Loading = Flows;

    fn last_loading(&self) -> Option<Flows> {
        self.last_flows().cloned()
    }

    fn blend(mean: &mut Flows, other: &Flows, theta: f64) {
        let blend = |mean: &mut f64, new: f64| *mean += theta * (new - *mean);
        let flows = mean.tiers.iter_mut().flatten().zip(other.tiers.iter().flatten());
        flows.for_each(|(mean, &new)| blend(mean, new));
        blend(&mut mean.trips.intrazonal, other.trips.intrazonal);
        blend(&mut mean.trips.at_home, other.trips.at_home);
    }

    fn totals(&self, loading: &Flows) -> (Vec<f64>, f64) {
        (self.network().link_flows(loading), self.network().fixed_cost(loading))
    }
}
