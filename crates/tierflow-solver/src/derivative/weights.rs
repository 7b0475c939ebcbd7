//! What a derivative is taken of.

use tierflow_model::{Error, Model, Result};

/// The weights w of a sum Σ w · (a flow or a cost at the equilibrium). For any loss, they are its derivatives in
/// those flows and costs.
///
/// Levels go by their numbers, and classes follow them ([`Model::find_level_or_class`]). A weight on an item that
/// the model lacks, or one that is no number, is an error when the gradient is taken.
#[derive(Debug, Clone, Default)]
pub struct Weights {
    pub(super) flows: Vec<Weight>,
    pub(super) joint_flows: Vec<Weight>,
    pub(super) costs: Vec<Weight>,
    pub(super) options: Vec<Weight>,
    pub(super) revenue: f64,
    /// (mode, a weight per row).
    pub(super) pairs: Vec<(Option<usize>, Vec<f64>)>,
}

/// (level, item, weight).
pub(super) type Weight = (usize, usize, f64);

impl Weights {
    /// No weights.
    pub fn new() -> Self {
        Self::default()
    }

    /// Adds a weight on an edge's own [flow](crate::EdgeResults::flow).
    pub fn add_flow(&mut self, level: usize, edge: usize, weight: f64) {
        self.flows.push((level, edge, weight));
    }

    /// Adds a weight on an edge's [joint flow](crate::EdgeResults::joint_flow).
    pub fn add_joint_flow(&mut self, level: usize, edge: usize, weight: f64) {
        self.joint_flows.push((level, edge, weight));
    }

    /// Adds a weight on the cost of the link that an edge pays: its time with delay and queueing, without `fixed`.
    /// The edge must not be nested.
    pub fn add_cost(&mut self, level: usize, edge: usize, weight: f64) {
        self.costs.push((level, edge, weight));
    }

    /// Adds a weight on the trips that take an option of a choice level.
    pub fn add_option(&mut self, level: usize, option: usize, weight: f64) {
        self.options.push((level, option, weight));
    }

    /// Adds a weight on the sum of all [`Revenue::minutes`](crate::Revenue::minutes), at the present tolls and
    /// charges.
    pub fn add_revenue(&mut self, weight: f64) {
        self.revenue += weight;
    }

    /// Sets a weight on each row of the [trip table](crate::Solution::trip_table): on its trips by the mode with
    /// this number, or on all its trips.
    pub fn set_pairs(&mut self, mode: Option<usize>, weights: Vec<f64>) {
        self.pairs.retain(|earlier| earlier.0 != mode);
        self.pairs.push((mode, weights));
    }

    /// Checks the weights against a model whose trip table has these many modes and rows.
    pub(super) fn check(&self, model: &Model, modes: usize, rows: impl Fn() -> usize) -> Result<()> {
        let edges = |level: usize| match model.levels().get(level) {
            Some(level) => level.as_graph(),
            None => model.graph(model.classes().get(level - model.levels().len())?.level()),
        };
        let lacks = |what: &str, (level, item, _): Weight| {
            Err(Error::new(format!("a weight is on {what} {item} of level {level}, which the model lacks")))
        };
        let on_edges = || self.flows.iter().chain(&self.joint_flows).chain(&self.costs);
        if let Some(&weight) = on_edges().find(|w| edges(w.0).is_none_or(|graph| w.1 >= graph.edges().len()))
        {
            return lacks("edge", weight);
        }
        let options = |level: usize| Some(model.levels().get(level)?.as_choice()?.options().len());
        if let Some(&weight) = self.options.iter().find(|w| options(w.0).is_none_or(|count| w.1 >= count)) {
            return lacks("option", weight);
        }
        for (mode, weights) in &self.pairs {
            if mode.is_some_and(|mode| mode >= modes) || weights.len() != rows() {
                let cause = format!(
                    "the weights on pairs do not fit the trip table of {modes} modes and {} rows",
                    rows()
                );
                return Err(Error::new(cause));
            }
        }
        let numbers = on_edges().chain(&self.options).map(|weight| &weight.2).chain([&self.revenue]);
        match numbers.chain(self.pairs.iter().flat_map(|pairs| &pairs.1)).find(|weight| !weight.is_finite()) {
            Some(weight) => Err(Error::new(format!("a weight is {weight}")).advice("give finite numbers")),
            None => Ok(()),
        }
    }
}
