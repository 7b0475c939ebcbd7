//! A figure of an equilibrium that someone observed, and the weights that give its derivative.

use tierflow_model::{Edge, GraphLevel, Level, Model};
use tierflow_solver::{EdgeResults, PairTable, Solution, Weights};

use crate::counts::Count;

/// One number of a solution. Levels go by their numbers, and classes follow them.
#[derive(Debug, Clone, Copy)]
pub(in crate::calibrate) enum Quantity {
    One,
    /// (level, edge).
    JointFlow(usize, usize),
    Flow(usize, usize),
    /// The cost of (level, edge) without its `fixed`.
    Minutes(usize, usize),
    /// The minutes of (level, edge) times its flow on `.2`, which is that level or a class on it.
    Spent(usize, usize, usize),
    /// The trips of (level, option).
    Option(usize, usize),
    /// The trips between different zones by a mode of the trip table, or by all.
    Trips(Option<usize>),
}

/// A weighted sum of quantities, over another.
#[derive(Debug, Clone)]
pub(in crate::calibrate) struct Measure {
    pub above: Vec<(Quantity, f64)>,
    pub below: Vec<(Quantity, f64)>,
}

impl Measure {
    pub fn sum(above: Vec<(Quantity, f64)>) -> Self {
        Self { above, below: vec![(Quantity::One, 1.0)] }
    }

    /// What a count sees; `None` if it was placed on another model.
    pub fn of_count(model: &Model, count: &Count) -> Option<Self> {
        let graph = model
            .graph(count.level())
            .filter(|graph| count.edges().iter().all(|&at| at < graph.edges().len()))?;
        let terms = count.terms(model, graph).into_iter().map(|term| {
            let quantity = if term.joint { Quantity::JointFlow } else { Quantity::Flow };
            Some((quantity(model.find_level_or_class(term.results)?, term.edge), term.weight))
        });
        terms.collect::<Option<_>>().map(Self::sum)
    }

    pub fn needs_trip_table(&self) -> bool {
        self.below.iter().any(|term| matches!(term.0, Quantity::Trips(_)))
    }

    pub fn value(&self, reading: &Reading) -> f64 {
        reading.sum(&self.above) / reading.sum(&self.below).max(f64::MIN_POSITIVE)
    }

    /// Adds `weight` times its derivative.
    pub fn pull(&self, reading: &Reading, weight: f64, pull: &mut Pull) {
        let below = reading.sum(&self.below);
        if below > 0.0 {
            let value = self.value(reading);
            self.above.iter().for_each(|&(quantity, own)| pull.add(reading, quantity, weight * own / below));
            self.below
                .iter()
                .for_each(|&(quantity, own)| pull.add(reading, quantity, -weight * own * value / below));
        }
    }
}

/// A solution, by the model's numbers.
pub(in crate::calibrate) struct Reading<'a> {
    model: &'a Model,
    solution: &'a Solution,
    /// By level and then class.
    edges: Vec<Option<&'a EdgeResults>>,
}

impl<'a> Reading<'a> {
    pub fn new(model: &'a Model, solution: &'a Solution) -> Self {
        let names =
            model.levels().iter().map(Level::name).chain(model.classes().iter().map(|class| class.name()));
        Self { model, solution, edges: names.map(|name| solution.level(name)).collect() }
    }

    pub fn table(&self) -> &'a PairTable {
        self.solution.trip_table()
    }

    /// The trips of each row of the trip table by one mode, or by all; NaN where the mode has no route.
    pub fn trips(&self, mode: Option<usize>) -> &'a [f64] {
        let table = self.table();
        let name = mode.map_or("trips".to_owned(), |mode| format!("trips_{}", table.modes()[mode]));
        table.column(&name).unwrap_or_default()
    }

    fn sum(&self, terms: &[(Quantity, f64)]) -> f64 {
        terms.iter().map(|&(quantity, weight)| weight * self.get(quantity)).sum()
    }

    fn get(&self, quantity: Quantity) -> f64 {
        match quantity {
            Quantity::One => 1.0,
            Quantity::JointFlow(level, edge) => {
                self.edges[level].map_or(0.0, |results| results.joint_flow()[edge])
            }
            Quantity::Flow(level, edge) => self.edges[level].map_or(0.0, |results| results.flow()[edge]),
            Quantity::Minutes(level, edge) => {
                let (Some(results), Some(graph)) = (self.edges[level], self.model.levels()[level].as_graph())
                else {
                    return 0.0;
                };
                let edge = (&graph.edges()[edge], results.cost()[edge]);
                Some(edge.1 - edge.0.fixed() - toll_minutes(graph, edge.0))
                    .filter(|time| time.is_finite())
                    .unwrap_or(0.0)
            }
            Quantity::Spent(level, edge, by) => {
                self.get(Quantity::Minutes(level, edge)) * self.get(Quantity::Flow(by, edge))
            }
            Quantity::Option(level, option) => {
                let name = self.model.levels()[level].name();
                let mut options = self.solution.options().iter().filter(|trips| trips.level() == name);
                options.nth(option).map_or(0.0, |trips| trips.trips())
            }
            Quantity::Trips(mode) => {
                let rows = self.trips(mode).iter().zip(self.table().pairs());
                rows.filter(|(trips, pair)| pair.0 != pair.1 && trips.is_finite()).map(|row| row.0).sum()
            }
        }
    }
}

/// The minutes that an edge's toll or fare counts as.
pub(in crate::calibrate) fn toll_minutes(graph: &GraphLevel, edge: &Edge) -> f64 {
    graph.toll().and_then(|column| edge.number(column)).map_or(0.0, |money| money / graph.value_of_time())
}

/// The weights of one gradient, while they are added up.
#[derive(Default)]
pub(in crate::calibrate) struct Pull {
    weights: Weights,
    /// By mode: a weight for each row of the trip table.
    pairs: Vec<(Option<usize>, Vec<f64>)>,
}

impl Pull {
    /// The weights of the trip table's rows for a mode.
    pub fn pairs(&mut self, reading: &Reading, mode: Option<usize>) -> &mut [f64] {
        let at = self.pairs.iter().position(|known| known.0 == mode).unwrap_or_else(|| {
            self.pairs.push((mode, vec![0.0; reading.table().pairs().len()]));
            self.pairs.len() - 1
        });
        &mut self.pairs[at].1
    }

    fn add(&mut self, reading: &Reading, quantity: Quantity, weight: f64) {
        match quantity {
            Quantity::One => {}
            Quantity::JointFlow(level, edge) => self.weights.add_joint_flow(level, edge, weight),
            Quantity::Flow(level, edge) => self.weights.add_flow(level, edge, weight),
            Quantity::Option(level, option) => self.weights.add_option(level, option, weight),
            Quantity::Minutes(level, edge) => self.weights.add_cost(level, edge, weight),
            Quantity::Spent(level, edge, by) => {
                let (minutes, flow) = (Quantity::Minutes(level, edge), Quantity::Flow(by, edge));
                self.add(reading, minutes, weight * reading.get(flow));
                self.add(reading, flow, weight * reading.get(minutes));
            }
            Quantity::Trips(mode) => {
                let rows = self.pairs(reading, mode).iter_mut().zip(reading.table().pairs());
                rows.filter(|(_, pair)| pair.0 != pair.1).for_each(|row| *row.0 += weight);
            }
        }
    }

    pub fn finish(mut self) -> Weights {
        self.pairs.into_iter().for_each(|(mode, weights)| self.weights.set_pairs(mode, weights));
        self.weights
    }
}
