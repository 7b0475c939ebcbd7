//! The system optimum: the equilibrium in which each link costs τ + f·τ′, and nobody pays anything else.
//!
//! That problem is convex, and its value is the least social cost of any flows at all. So no tolls or fares do better,
//! and a toll of f·τ′ on every link attains it.

use std::sync::Arc;

use tierflow_model::scenario::internal::{Place, edge_at, levels_mut, update, waive_charges};
use tierflow_model::{Cost, Delay, DelayFunction, Edge, Level, Model, Routes};
use tierflow_solver::Solution;

use super::ledger::{Ledger, fixed_time};
use super::lever::{Effect, Lever};
use super::objective::Objective;
use super::space::Space;

#[derive(Debug)]
struct Marginal(Cost);

impl DelayFunction for Marginal {
    fn cost(&self, flow: f64) -> f64 {
        self.0.cost(flow) + flow * self.0.slope(flow)
    }

    /// It only steers the method, so a difference will do.
    fn slope(&self, flow: f64) -> f64 {
        let step = 1e-6 * flow.max(1e-3);
        ((self.cost(flow + step) - self.cost(flow)) / step).max(0.0)
    }

    fn integral(&self, flow: f64) -> f64 {
        flow * self.0.cost(flow)
    }
}

/// The edge at its marginal cost, if that is known to be continuous and to rise.
fn marginal(edge: &Edge) -> Option<(f64, Delay)> {
    match *edge.delay() {
        _ if edge.cost().is_constant() => Some((edge.time(), edge.delay().clone())),
        Delay::Bpr { b, power, .. } => Some((edge.time(), Delay::bpr(b * (power + 1.0), power))),
        Delay::Akcelik { j: 0.0, .. } => None,
        Delay::Conical { .. } | Delay::Akcelik { .. } => {
            Some((0.0, Delay::custom(Arc::new(Marginal(edge.cost().clone())))))
        }
        _ => None,
    }
}

/// The model whose equilibrium is the system optimum, where that bounds the plan's designs.
pub(super) fn marginal_model(model: &Model, space: &Space) -> Option<Model> {
    // Where a vehicle of a class counts as one trip but delays like several, the sum is not the convex one.
    let counts_alike = model.classes().iter().all(|class| {
        class.demand().total() == 0.0
            || model.graph(class.level()).is_some_and(|road| class.pce() * road.occupancy() == 1.0)
    });
    let by_time = space.objective == Objective::TotalTime && model.levels().len() == 1;
    let only_prices = space.levers.iter().all(|lever| matches!(lever.effect, Effect::Toll(_)));
    if !(only_prices && counts_alike && (by_time || space.objective == Objective::SocialCost)) {
        return None;
    }
    let mut model = model.clone();
    waive_charges(&mut model);
    if by_time {
        (0..=model.classes().len()).try_for_each(|level| model.set_gamma(level, 0.0)).ok()?;
        if let Level::Graph(road) = &mut levels_mut(&mut model)[0] {
            *road = road.clone().with_routes(Routes::All);
        }
    }
    let levels = levels_mut(&mut model);
    for level in 0..levels.len() {
        for place in
            (0..levels[level].as_graph().map_or(0, |graph| graph.edges().len())).map(|edge| (level, edge))
        {
            let edge = edge_at(levels, place);
            let (fixed, (time, delay)) =
                (if by_time { fixed_time(edge) } else { edge.fixed() }, marginal(edge)?);
            update(levels, [&place], |edge| edge.with_fixed(fixed).with_time(time).with_delay(delay.clone()));
        }
    }
    Some(model)
}

/// What the solution of the [`marginal_model`] says of the true one.
pub(super) struct Optimum {
    /// A lower bound on the loss. It is the dual value, so it holds however rough the solution is.
    pub bound: f64,
    /// Per lever, the mean of what its payers should pay more.
    pub tolls: Vec<f64>,
}

impl Optimum {
    pub fn new(model: &Model, solution: &Solution, levers: &[Lever]) -> Self {
        let (ledger, levels) = (Ledger { model, solution }, model.levels());
        let mut trips = ledger.trips();
        trips.iter_mut().for_each(|trips| trips.fill(0.0));
        let (mut owed, mut bound) = (trips.clone(), solution.social_cost());
        for used in ledger.uses() {
            let ((level, at), link) = (used.link, edge_at(levels, used.link));
            let (flow, queue) = (ledger.results(level).joint_flow()[at], ledger.results(level).queue()[at]);
            let (toll, count) = (flow * link.cost().slope(flow) + queue, used.flow * used.trips);
            bound -= count * (toll - queue) + count / flow * queue * link.limit().unwrap_or(0.0);
            owed[used.place.0][used.place.1] += count * (toll - paid(model, used.place));
            trips[used.place.0][used.place.1] += count;
        }
        let toll = |lever: &Lever| {
            let Effect::Toll(payers) = &lever.effect else { return 0.0 };
            let add = |(sum, count), &((level, at), factor): &(Place, f64)| {
                (sum + owed[level][at], count + factor * trips[level][at])
            };
            let (sum, count) = payers.iter().fold((0.0, 0.0), add);
            if count > 0.0 { sum / count } else { 0.0 }
        };
        Self { bound, tolls: levers.iter().map(toll).collect() }
    }
}

/// The minutes that a level's own travellers already pay on an edge.
fn paid(model: &Model, place: Place) -> f64 {
    let edge = edge_at(model.levels(), place);
    let money = model.levels()[place.0]
        .as_graph()
        .and_then(|graph| Some(edge.number(graph.toll()?)? / graph.value_of_time()));
    edge.number("toll_minutes").unwrap_or(0.0) + money.unwrap_or(0.0)
}
