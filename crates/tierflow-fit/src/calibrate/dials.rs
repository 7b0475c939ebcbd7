//! The numbers of a model that calibration may turn, in one flat vector of shifts from their start.
//!
//! A cost or a power is `start + shift`. Every other number is `start · exp(shift)`, so it keeps its sign, and a 0 stays 0.

use tierflow_model::{Demand, Edge, Level, Model, Result};
use tierflow_solver::Gradient;

/// No time or capacity changes by more than a factor of 5, and no other number by more than 100.
const WIDEST: (f64, f64) = (1.61, 4.61);

/// A table of fixed trips.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub(super) enum Source {
    Main,
    Matrix(usize),
    Class(usize),
}

impl Source {
    /// Those that have trips.
    pub fn all(model: &Model) -> Vec<Self> {
        let others =
            (0..model.matrices().len()).map(Self::Matrix).chain((0..model.classes().len()).map(Self::Class));
        [Self::Main].into_iter().chain(others).filter(|source| source.demand(model).total() > 0.0).collect()
    }

    pub fn demand(self, model: &Model) -> &Demand {
        match self {
            Self::Main => model.demand(),
            Self::Matrix(at) => model.matrices()[at].demand(),
            Self::Class(at) => model.classes()[at].demand(),
        }
    }

    pub fn name(self, model: &Model) -> &str {
        match self {
            Self::Main => "demand",
            Self::Matrix(at) => model.matrices()[at].name(),
            Self::Class(at) => model.classes()[at].name(),
        }
    }
}

/// One kind of number on a level, by the level's number, or in a table of trips.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Dial {
    Gamma(usize),
    DistancePower(usize),
    /// The `fixed` of each option.
    Constant(usize),
    /// The `fixed` of each edge.
    Fixed(usize),
    Time(usize),
    Capacity(usize),
    Productions(usize),
    Attractions(usize),
    /// Each row; then a factor on all rows from each zone; then one on all rows to each zone.
    Trips(Source),
}

impl Dial {
    /// Its numbers in a model; 0 where there is none.
    pub fn read(self, model: &Model) -> Vec<f64> {
        let edges = |level: usize, get: fn(&Edge) -> f64| {
            model.levels()[level]
                .as_graph()
                .map_or(Vec::new(), |graph| graph.edges().iter().map(get).collect())
        };
        match self {
            Self::Gamma(level) => vec![model.levels()[level].gamma()],
            Self::DistancePower(level) => {
                Vec::from_iter(model.levels()[level].as_destination().map(|purpose| purpose.distance_power()))
            }
            Self::Fixed(level) => edges(level, Edge::fixed),
            Self::Time(level) => edges(level, Edge::time),
            Self::Capacity(level) => edges(level, |edge| edge.capacity().unwrap_or(0.0)),
            Self::Trips(source) => source.demand(model).pairs().map(|row| row.2).collect(),
            Self::Constant(level) | Self::Productions(level) | Self::Attractions(level) => {
                match (&model.levels()[level], self) {
                    (Level::Choice(choice), _) => {
                        choice.options().iter().map(|option| option.fixed()).collect()
                    }
                    (Level::Destination(purpose), Self::Productions(_)) => {
                        purpose.zones().iter().map(|zone| zone.productions()).collect()
                    }
                    (Level::Destination(purpose), _) => {
                        purpose.zones().iter().map(|zone| zone.attractions()).collect()
                    }
                    _ => Vec::new(),
                }
            }
        }
    }

    pub fn is_added(self) -> bool {
        matches!(self, Self::Constant(_) | Self::Fixed(_) | Self::DistancePower(_))
    }

    fn widest(self) -> f64 {
        if matches!(self, Self::Time(_) | Self::Capacity(_)) { WIDEST.0 } else { WIDEST.1 }
    }

    fn write(self, model: &mut Model, values: &[f64]) -> Result<()> {
        let old = self.read(model);
        let mut changed = values.iter().copied().enumerate().filter(|&(at, value)| value != old[at]);
        match self {
            Self::Gamma(level) => model.set_gamma(level, values[0]),
            // At its bound, rounding may leave it a hair below 0.
            Self::DistancePower(level) => model.set_distance_power(level, values[0].max(0.0)),
            Self::Constant(level) => {
                changed.try_for_each(|(at, value)| model.set_option_fixed(level, at, value))
            }
            Self::Fixed(level) => changed.try_for_each(|(at, value)| model.set_edge_fixed(level, at, value)),
            Self::Time(level) => changed.try_for_each(|(at, value)| model.set_edge_time(level, at, value)),
            Self::Capacity(level) => {
                changed.try_for_each(|(at, value)| model.set_edge_capacity(level, at, value))
            }
            Self::Productions(level) => {
                let other = Self::Attractions(level).read(model);
                changed.try_for_each(|(at, value)| model.set_zone(level, at, value, other[at]))
            }
            Self::Attractions(level) => {
                let other = Self::Productions(level).read(model);
                changed.try_for_each(|(at, value)| model.set_zone(level, at, other[at], value))
            }
            Self::Trips(Source::Main) => model.set_demand_trips(values),
            Self::Trips(Source::Matrix(at)) => model.set_matrix_trips(at, values),
            Self::Trips(Source::Class(at)) => model.set_class_trips(at, values),
        }
    }

    fn slopes(self, gradient: &Gradient) -> Vec<f64> {
        match self {
            Self::Gamma(level) => vec![gradient.gamma(level)],
            Self::DistancePower(level) => vec![gradient.distance_power(level)],
            Self::Constant(level) | Self::Fixed(level) => gradient.fixed(level).to_vec(),
            Self::Time(level) => gradient.time(level).to_vec(),
            Self::Capacity(level) => gradient.capacity(level).to_vec(),
            Self::Productions(level) => gradient.productions(level).to_vec(),
            Self::Attractions(level) => gradient.attractions(level).to_vec(),
            Self::Trips(Source::Main) => gradient.demand().to_vec(),
            Self::Trips(Source::Matrix(at)) => gradient.matrix(at).to_vec(),
            Self::Trips(Source::Class(at)) => gradient.class_demand(at).to_vec(),
        }
    }
}

struct Block {
    dial: Dial,
    first: usize,
    start: Vec<f64>,
    /// For trips, the places of each row's two factors.
    ends: Vec<[u32; 2]>,
}

impl Block {
    fn shift(&self, shifts: &[f64], at: usize) -> f64 {
        shifts[self.first + at]
            + self.ends.get(at).map_or(0.0, |ends| shifts[ends[0] as usize] + shifts[ends[1] as usize])
    }
}

/// The dials in use.
#[derive(Default)]
pub(super) struct Dials {
    blocks: Vec<Block>,
    len: usize,
}

impl Dials {
    /// The place of a dial's first shift. It is added if it is new.
    pub fn place(&mut self, model: &Model, dial: Dial) -> usize {
        if let Some(block) = self.blocks.iter().find(|block| block.dial == dial) {
            return block.first;
        }
        let (first, start) = (self.len, dial.read(model));
        self.len += start.len();
        let mut ends = Vec::new();
        if let Dial::Trips(source) = dial {
            let (demand, after) = (source.demand(model), self.len);
            let zones = demand.zones().len();
            ends.extend(
                demand.pairs().map(|(from, to, _)| [after + from, after + zones + to].map(|at| at as u32)),
            );
            self.len += 2 * zones;
        }
        self.blocks.push(Block { dial, first, start, ends });
        first
    }

    pub fn len(&self) -> usize {
        self.len
    }

    pub fn iter(&self) -> impl Iterator<Item = Dial> {
        self.blocks.iter().map(|block| block.dial)
    }

    /// Sets the model's numbers to their start, shifted.
    pub fn turn(&self, model: &mut Model, shifts: &[f64]) -> Result<()> {
        self.blocks.iter().try_for_each(|block| {
            let widest = block.dial.widest();
            let value = |(at, start): (usize, &f64)| match block.shift(shifts, at) {
                shift if block.dial.is_added() => start + shift,
                shift => start * shift.clamp(-widest, widest).exp(),
            };
            block.dial.write(model, &block.start.iter().enumerate().map(value).collect::<Vec<_>>())
        })
    }

    /// The derivative of each number in its shift, dial by dial.
    pub fn rates(&self, shifts: &[f64]) -> Vec<Vec<f64>> {
        let rates = |block: &Block| {
            let rate = |(at, start): (usize, &f64)| match block.shift(shifts, at) {
                _ if block.dial.is_added() => 1.0,
                shift if shift.abs() > block.dial.widest() => 0.0,
                shift => start * shift.exp(),
            };
            block.start.iter().enumerate().map(rate).collect()
        };
        self.blocks.iter().map(rates).collect()
    }

    /// A gradient in the model's numbers, as one in the shifts.
    pub fn pull(&self, gradient: &Gradient, rates: &[Vec<f64>]) -> Vec<f64> {
        let mut slopes = vec![0.0; self.len];
        for (block, rates) in self.blocks.iter().zip(rates) {
            for (at, (slope, rate)) in block.dial.slopes(gradient).iter().zip(rates).enumerate() {
                let slope = Some(slope * rate).filter(|slope| slope.is_finite()).unwrap_or(0.0);
                slopes[block.first + at] = slope;
                block.ends.get(at).into_iter().flatten().for_each(|&end| slopes[end as usize] += slope);
            }
        }
        slopes
    }

    /// The largest logarithm of a factor among `shifts`.
    pub fn largest(&self, shifts: &[f64]) -> f64 {
        let factors = self.blocks.iter().filter(|block| !block.dial.is_added());
        factors
            .flat_map(|block| (0..block.start.len()).map(|at| block.shift(shifts, at).abs()))
            .fold(0.0, f64::max)
    }
}
