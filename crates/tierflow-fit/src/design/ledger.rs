//! Who travels on each edge of a solution, and what that takes.

use tierflow_model::scenario::internal::{Place, edge_at, link_of};
use tierflow_model::{Edge, Level, Model};
use tierflow_solver::{EdgeResults, Solution};

use crate::streets::is_road;

/// A graph level's own travellers, or a class, on one edge that is not nested.
pub(super) struct Use<'a> {
    /// The number of the level or the class.
    pub group: usize,
    pub place: Place,
    pub edge: &'a Edge,
    /// The priced edge whose link it pays.
    pub link: Place,
    /// As the results give it.
    pub flow: f64,
    /// The trips that a unit of that flow counts as. A class with its own demand counts vehicles, and all else people.
    pub trips: f64,
    /// The road vehicles in a unit of it.
    pub vehicles: f64,
}

/// A model with its solution.
#[derive(Clone, Copy)]
pub(super) struct Ledger<'a> {
    pub model: &'a Model,
    pub solution: &'a Solution,
}

impl<'a> Ledger<'a> {
    /// Every use that has a flow.
    pub fn uses(self) -> impl Iterator<Item = Use<'a>> {
        let (model, levels) = (self.model, self.model.levels());
        self.solution.edges().iter().flat_map(move |results| {
            let numbers = model.find_level_or_class(results.name()).zip(model.find_level(results.graph()));
            let (group, level) = numbers.expect("the solution is the model's");
            let graph = levels[level].as_graph().expect("edges belong to graphs");
            let (trips, vehicles) = match group.checked_sub(levels.len()).map(|class| &model.classes()[class])
            {
                Some(class) if class.demand().total() > 0.0 => (1.0, 1.0),
                Some(class) => (class.pce() * graph.occupancy(), 1.0),
                None => (1.0, if is_road(model, graph) { graph.occupancy().recip() } else { 0.0 }),
            };
            results.flow().iter().enumerate().filter(|(_, flow)| **flow > 0.0).filter_map(
                move |(at, &flow)| {
                    let (place, edge) = ((level, at), &graph.edges()[at]);
                    Some(Use { group, place, edge, link: link_of(levels, place)?, flow, trips, vehicles })
                },
            )
        })
    }

    /// The results of a graph level.
    pub fn results(self, level: usize) -> &'a EdgeResults {
        self.solution.level(self.model.levels()[level].name()).expect("every graph level has results")
    }

    /// The minutes that a link takes, with delay and queueing.
    pub fn link_time(self, link: Place) -> f64 {
        let results = self.results(link.0);
        edge_at(self.model.levels(), link).cost().cost(results.joint_flow()[link.1]) + results.queue()[link.1]
    }

    /// Per level, the trips on each edge or option, with those of the classes.
    pub fn trips(self) -> Vec<Vec<f64>> {
        let of_level = |level: &Level| match level.as_graph() {
            Some(graph) => vec![0.0; graph.edges().len()],
            None => {
                let options = self.solution.options().iter().filter(|option| option.level() == level.name());
                options.map(|option| option.trips()).collect()
            }
        };
        let mut trips: Vec<Vec<f64>> = self.model.levels().iter().map(of_level).collect();
        self.uses().for_each(|used| trips[used.place.0][used.place.1] += used.flow * used.trips);
        trips
    }

    /// Σ trips · travel time. Tolls, weights and penalties are no time.
    pub fn total_time(self) -> f64 {
        self.uses().map(|used| used.flow * used.trips * self.time(&used)).sum()
    }

    pub fn time(self, used: &Use) -> f64 {
        self.link_time(used.link) + fixed_time(used.edge)
    }

    /// The vehicle kilometres in a unit of flow. A shared edge with no length has that of its link.
    pub fn km(self, used: &Use) -> f64 {
        let length = || {
            used.edge.number("length").or_else(|| edge_at(self.model.levels(), used.link).number("length"))
        };
        if used.vehicles > 0.0 { used.vehicles * length().unwrap_or(0.0) } else { 0.0 }
    }

    /// In minutes.
    pub fn revenue(self) -> f64 {
        self.solution.revenue().iter().fold(0.0, |sum, revenue| sum + revenue.minutes())
    }
}

/// The part of an edge's `fixed` that is clock time, such as a wait.
pub(super) fn fixed_time(edge: &Edge) -> f64 {
    if edge.fixed() == 0.0 {
        0.0
    } else {
        edge.number("penalty").map_or(0.0, |penalty| edge.fixed() - penalty)
    }
}
