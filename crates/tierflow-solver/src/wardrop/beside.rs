//! The links that only logit levels use, as a smooth problem of their own: the bushes' links keep their costs.

use tierflow_model::Result;
use tierflow_oracle::internal::{Handover, Link};
use tierflow_oracle::{Oracle, Sweeper};

use crate::problem::{Links, Problem};

/// Some of a network's links.
pub(super) struct Subset {
    /// Their numbers in the network.
    pub numbers: Vec<usize>,
    curves: Vec<Link>,
    totals: Vec<bool>,
}

impl Subset {
    pub fn of(all: &impl Links<Curve = Link>, numbers: Vec<usize>) -> Self {
        let curves = numbers.iter().map(|&link| all.curves()[link].clone()).collect();
        Self { curves, totals: numbers.iter().map(|&link| all.is_total(link)).collect(), numbers }
    }

    /// Their entries of a vector of all links.
    pub fn pick(&self, all: &[f64]) -> Vec<f64> {
        self.numbers.iter().map(|&link| all[link]).collect()
    }

    /// The reverse of [`Subset::pick`].
    pub fn place(&self, own: &[f64], all: &mut [f64]) {
        self.numbers.iter().zip(own).for_each(|(&link, &entry)| all[link] = entry);
    }
}

impl Links for Subset {
    type Curve = Link;

    fn curves(&self) -> &[Link] {
        &self.curves
    }

    fn is_total(&self, link: usize) -> bool {
        self.totals[link]
    }
}

pub(super) struct Beside<'a, 'm> {
    oracle: &'a mut Sweeper<'m>,
    /// The bushes' tiers.
    tiers: &'a [usize],
    links: &'a Subset,
    /// Per link of the network, its cost in the last loading.
    costs: Vec<f64>,
    /// What that loading paid besides these links.
    fixed_cost: f64,
    /// That loading, if it was expected to be the last.
    last: Option<Handover>,
    is_last_expected: bool,
}

impl<'a, 'm> Beside<'a, 'm> {
    /// All other links are held at their `costs`. The first loading is expected to be the last.
    pub fn new(oracle: &'a mut Sweeper<'m>, tiers: &'a [usize], links: &'a Subset, costs: Vec<f64>) -> Self {
        Self { oracle, tiers, links, costs, fixed_cost: 0.0, last: None, is_last_expected: true }
    }

    /// The trips for the bushes at these costs of all links.
    pub fn hand_over(self, costs: &[f64]) -> Result<Handover> {
        match self.last.filter(|_| self.costs == costs) {
            Some(last) => Ok(last),
            None => self.oracle.hand_over(costs, self.tiers, true),
        }
    }
}

impl Oracle for Beside<'_, '_> {
    fn links(&self) -> usize {
        self.links.numbers.len()
    }

    fn value(&mut self, costs: &[f64]) -> Result<f64> {
        self.load(costs, &mut vec![0.0; costs.len()])
    }

    fn load(&mut self, costs: &[f64], flows: &mut [f64]) -> Result<f64> {
        self.links.place(costs, &mut self.costs);
        let is_last = std::mem::take(&mut self.is_last_expected);
        self.last = None;
        let loaded = self.oracle.hand_over(&self.costs, self.tiers, is_last)?;
        flows.copy_from_slice(&self.links.pick(&loaded.link_flows));
        let value = loaded.value + loaded.handed;
        (self.fixed_cost, self.last) = (loaded.fixed_cost + loaded.handed, is_last.then_some(loaded));
        Ok(value)
    }

    fn scale(&self, link: usize) -> f64 {
        self.oracle.scale(self.links.numbers[link])
    }

    fn sweeps(&self) -> u64 {
        self.oracle.sweeps()
    }
}

impl Problem for Beside<'_, '_> {
    type Links = Subset;

    fn supply(&self) -> &Subset {
        self.links
    }

    fn use_coarse(&mut self, coarse: bool) -> bool {
        self.oracle.use_coarse(coarse)
    }

    fn expect_last(&mut self) {
        self.is_last_expected = true;
    }

    fn demand(&self) -> f64 {
        self.oracle.trips().total
    }

    fn last_fixed_cost(&self) -> f64 {
        self.fixed_cost
    }
}
