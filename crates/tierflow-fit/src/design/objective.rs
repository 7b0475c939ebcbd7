//! What a design is judged by, and its derivative in all that a design can change.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};
use tierflow_model::Result;
use tierflow_model::scenario::internal::{Line, Place, edge_at, frequency_slopes};
use tierflow_solver::{Accuracy, Gradient, Observer, Solver, Weights};

use super::ledger::Ledger;

/// The figure that a design improves. All are per hour.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Deserialize, Serialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Objective {
    /// Σ trips · soft-min, less all that is paid in tolls and fares, in minutes.
    #[default]
    SocialCost,
    /// Σ trips · travel time, in minutes.
    TotalTime,
    /// The kilometres of road vehicles.
    VehicleKm,
    /// Tolls and fares, in minutes. It alone is maximised.
    Revenue,
}

impl Objective {
    /// Its name in words.
    pub fn label(self) -> &'static str {
        ["social cost", "total time", "vehicle km", "revenue"][self as usize]
    }

    /// What it is counted in.
    pub fn unit(self) -> &'static str {
        if self == Self::VehicleKm { "km an hour" } else { "minutes an hour" }
    }

    /// The factor that turns it into a loss, and back.
    pub(super) fn sign(self) -> f64 {
        if self == Self::Revenue { -1.0 } else { 1.0 }
    }

    pub(super) fn loss(self, ledger: Ledger) -> f64 {
        match self {
            Self::SocialCost => ledger.solution.social_cost(),
            Self::TotalTime => ledger.total_time(),
            Self::VehicleKm => ledger.uses().map(|used| used.flow * ledger.km(&used)).sum(),
            Self::Revenue => -ledger.revenue(),
        }
    }

    /// The loss's derivatives in the flows and the links' costs. A soft-min moves with a cost by the trips that pay it.
    fn weights(self, ledger: Ledger) -> Weights {
        let mut weights = Weights::new();
        if matches!(self, Self::SocialCost | Self::Revenue) {
            weights.add_revenue(-1.0);
        }
        for used in ledger.uses() {
            let link = edge_at(ledger.model.levels(), used.link);
            let varies = !link.cost().is_constant() || link.limit().is_some();
            if varies && matches!(self, Self::SocialCost | Self::TotalTime) {
                weights.add_cost(used.group, used.place.1, used.flow * used.trips);
            }
            match self {
                Self::TotalTime => {
                    weights.add_flow(used.group, used.place.1, used.trips * ledger.time(&used))
                }
                Self::VehicleKm => weights.add_flow(used.group, used.place.1, ledger.km(&used)),
                Self::SocialCost | Self::Revenue => {}
            }
        }
        weights
    }
}

/// The derivatives of an objective's loss, after everyone has chosen again.
pub(super) struct Slopes<'a> {
    ledger: Ledger<'a>,
    objective: Objective,
    gradient: Gradient,
    /// Per level, on each edge or option.
    pub trips: Vec<Vec<f64>>,
    /// Through the waits, in the logarithm of each pattern's frequency, by one of its edges.
    waits: BTreeMap<Place, f64>,
    pub sweeps: u64,
}

impl<'a> Slopes<'a> {
    /// `solver` solved the ledger's model last. Waits are followed on the levels of `lines`.
    pub fn new<'l>(
        objective: Objective,
        ledger: Ledger<'a>,
        lines: impl Iterator<Item = &'l Line>,
        (solver, accuracy, observer): (&mut Solver, Accuracy, &dyn Observer),
    ) -> Result<Self> {
        let mut derivative = solver.derivative(ledger.model, observer)?;
        let gradient = derivative.gradient(&objective.weights(ledger), accuracy)?;
        let (trips, mut waits) = (ledger.trips(), BTreeMap::new());
        let levels: BTreeMap<_, _> = lines
            .filter_map(|line| Some((line.level, ledger.model.levels()[line.level].as_graph()?)))
            .collect();
        for (level, graph) in levels {
            let direct = |of: Objective| {
                trips[level].iter().map(move |trips| if of == objective { *trips } else { 0.0 })
            };
            let on_cost: Vec<f64> =
                gradient.fixed(level).iter().zip(direct(Objective::SocialCost)).map(|(a, b)| a + b).collect();
            let slopes =
                frequency_slopes(graph, &on_cost, &direct(Objective::TotalTime).collect::<Vec<_>>())?;
            waits.extend(slopes.into_iter().map(|(edge, slope)| ((level, edge), slope)));
        }
        Ok(Self { ledger, objective, gradient, trips, waits, sweeps: derivative.sweeps() })
    }

    /// In a toll on one edge or option. In the social cost, what is paid and what is taken in cancel.
    pub fn toll(&self, (level, item): Place) -> f64 {
        let paid = if self.objective == Objective::Revenue { self.trips[level][item] } else { 0.0 };
        self.gradient.fixed(level)[item] - paid
    }

    /// In an edge's capacity or, where it has none, its limit.
    pub fn capacity(&self, place: Place) -> f64 {
        match edge_at(self.ledger.model.levels(), place).capacity() {
            Some(_) => self.gradient.capacity(place.0)[place.1],
            None => self.limit(place),
        }
    }

    pub fn limit(&self, (level, edge): Place) -> f64 {
        self.gradient.limit(level)[edge]
    }

    /// In the logarithm of a line's frequency, which moves its waits, those of lines beside it, and its places.
    pub fn frequency(&self, line: &Line) -> f64 {
        let of_edge = |&place: &Place| {
            let edge = edge_at(self.ledger.model.levels(), place);
            self.waits.get(&place).unwrap_or(&0.0)
                + edge.capacity().map_or(0.0, |places| places * self.capacity(place))
                + edge.limit().map_or(0.0, |places| places * self.limit(place))
        };
        line.edges.iter().map(of_edge).sum()
    }
}
