//! The accelerated method on the dual of the equilibrium problem: g = −F and ψ = Σσ*, in the Euclidean norm.

use tierflow_model::Result;
use tierflow_oracle::internal::{Flows, Link};
use tierflow_oracle::{Oracle, Sweeper};

use crate::Status;
use crate::certificate::{Bounds, Outcome};
use crate::composite::{Accelerated, Composite};
use crate::feasibility::Watch;
use crate::link::root;
use crate::monitor::Monitor;
use crate::point::{Point, dot};

pub(crate) const NAME: &str = "accelerated";

/// argmin over u ≥ τ(0) of −flow·u + (weight/2)(u − cost)² + σ*(u). At the minimum u = τ(f), with f the root
/// of τ(f) = cost + (flow − f)/weight, unless f is held at 0 or at the limit.
fn prox(link: &Link, cost: f64, flow: f64, weight: f64) -> f64 {
    let line = |f: f64| cost + (flow - f) / weight;
    let free = link.cost.cost(0.0);
    if line(0.0) <= free {
        return free;
    }
    let most = flow + weight * (cost - free);
    match link.limit {
        Some(limit) if limit < most && link.cost.cost(limit) <= line(limit) => line(limit),
        _ => link.cost.cost(root(0.0, most, flow, |f| {
            (link.cost.cost(f) - line(f), link.cost.slope(f) + weight.recip())
        })),
    }
}

/// A loading, with what primal recovery needs of it.
#[derive(Clone)]
pub(crate) struct Primal {
    pub flows: Flows,
    /// An upper bound on its constant costs plus its entropy: F(t) − t·y for a single loading.
    pub rest: f64,
}

impl Primal {
    /// Moves a fraction `theta` of the way to `other`. The bound holds because entropy is convex.
    pub fn blend(&mut self, other: &Self, theta: f64) {
        let blend = |mean: &mut f64, new: f64| *mean += theta * (new - *mean);
        let flows = self.flows.tiers.iter_mut().flatten().zip(other.flows.tiers.iter().flatten());
        flows.for_each(|(mean, &new)| blend(mean, new));
        blend(&mut self.flows.trips.intrazonal, other.flows.trips.intrazonal);
        blend(&mut self.flows.trips.at_home, other.flows.trips.at_home);
        blend(&mut self.rest, other.rest);
    }

    /// The bounds against the dual point `costs`, at which F is `value`.
    pub fn bounds(&self, oracle: &Sweeper, costs: &[f64], value: f64) -> Bounds {
        let network = oracle.network();
        let flows = network.link_flows(&self.flows);
        let mut bounds =
            Bounds::new(network, costs, &flows, value, network.fixed_cost(&self.flows), oracle.trips().total);
        let rounding = 1e-14 * value.abs();
        bounds.gap += (dot(costs, &flows) + self.rest - value).max(0.0) + rounding;
        bounds
    }
}

pub(crate) struct Dual<'a, 'm> {
    pub oracle: &'a mut Sweeper<'m>,
    /// The last loading, and the same in full unless the oracle left settled levels out.
    pub last: Point,
    pub primal: Option<Primal>,
}

impl Composite for Dual<'_, '_> {
    fn value(&mut self, x: &[f64]) -> Result<f64> {
        Ok(-self.oracle.value(x)?)
    }

    fn gradient(&mut self, x: &[f64], gradient: &mut [f64]) -> Result<f64> {
        self.last = Point::at(self.oracle, x.to_vec())?;
        let rest = self.last.value - dot(x, &self.last.flows);
        self.primal = self.oracle.last_flows().map(|flows| Primal { flows: flows.clone(), rest });
        gradient.iter_mut().zip(&self.last.flows).for_each(|(slope, flow)| *slope = -flow);
        Ok(-self.last.value)
    }

    fn norm_squared(&self, x: &[f64]) -> f64 {
        dot(x, x)
    }

    fn gradient_step(&self, x: &[f64], gradient: &[f64], lipschitz: f64) -> Vec<f64> {
        let links = self.oracle.network().links.iter().zip(x).zip(gradient);
        links.map(|((link, &cost), slope)| prox(link, cost, -slope, lipschitz)).collect()
    }

    fn mirror_step(&self, z: &[f64], gradient: &[f64], alpha: f64) -> Vec<f64> {
        self.gradient_step(z, gradient, alpha.recip())
    }
}

/// Runs from `best`, which has been recorded. Two primal points compete: the last loading, and the mean of
/// all loadings, whose gap is the one proved to fall as 1/T².
pub(crate) fn solve(oracle: &mut Sweeper, mut best: Point, monitor: &mut Monitor) -> Result<Outcome> {
    // flow/scale is the size of a link's own curvature.
    let guess =
        best.flows.iter().enumerate().map(|(link, flow)| flow / oracle.scale(link)).fold(1e-12, f64::max);
    let mut method = Accelerated::new(best.costs.clone(), 0.1 * guess, 1e-9 * guess);
    let mut dual = Dual { last: best.clone(), oracle, primal: None };
    let mut mean: Option<Primal> = None;
    let mut best_mean: Option<(Bounds, Flows, Vec<f64>)> = None;
    let (mut watch, mut last_gain) = (Watch::default(), (monitor.history.len(), f64::INFINITY));
    let status = loop {
        let theta = method.step(&mut dual)?;
        best.keep_better(&dual.last);
        best_mean.take_if(|mean| best.bounds.is_better(&mean.0));
        let mut bounds = best_mean.as_ref().map_or(best.bounds, |mean| mean.0);
        if let Some(primal) = &dual.primal {
            let mean = mean.get_or_insert_with(|| primal.clone());
            mean.blend(primal, theta);
            let of_mean = mean.bounds(dual.oracle, method.point(), -method.value());
            if of_mean.is_better(&bounds) {
                (bounds, best_mean) = (of_mean, Some((of_mean, mean.flows.clone(), method.point().to_vec())));
            }
        }
        if let Some(status) = monitor.record(dual.oracle.sweeps(), &bounds) {
            break status;
        }
        watch.observe(dual.oracle.network(), method.point())?;
        // At a rate of 1/T², four times the steps must bring a clear gain unless rounding prevents it.
        if bounds.gap < 0.9 * last_gain.1 {
            last_gain = (monitor.history.len(), bounds.gap);
        } else if monitor.history.len() > 4 * last_gain.0 + 10_000 || bounds.relative_gap() < 1e-15 {
            break Status::Stalled;
        }
    };
    match best_mean {
        Some((bounds, flows, costs)) => {
            Ok(Outcome { method: NAME, status, sweeps: 0, bounds, flows, costs, selections: None })
        }
        None => best.into_outcome(oracle, NAME, status),
    }
}

#[cfg(test)]
mod tests {
    use tierflow_model::{Demand, Edge, GraphLevel, Model};

    use super::*;

    /// The paper's theorems on a network: with L = Σ trips · (edges on the longest route)² / γ, the dual's error
    /// is at most 4L‖t₀ − t*‖²/T², and the gap of the mean loading at most 4L‖t₀ − τ(mean)‖²/T².
    #[test]
    fn the_dual_error_and_the_gap_of_the_mean_fall_as_the_square_of_the_steps() {
        let mut road = GraphLevel::new("road", 0.5);
        let edges = [("a", "m", 1.0), ("a", "n", 3.0), ("m", "n", 0.5), ("m", "b", 3.0), ("n", "b", 1.0)];
        for (from, to, time) in edges {
            road.add_edge(Edge::new(format!("{from}{to}"), from, to).with_time(time).with_capacity(40.0));
        }
        let mut demand = Demand::new();
        demand.add("a", "b", 100.0);
        let model = Model::builder().level(road).demand(demand).build().unwrap();
        let optimum = crate::solve(&model, &crate::Settings::default().with_gap(1e-13), &()).unwrap();
        let lipschitz = 100.0 * 9.0 / 0.5;

        let mut oracle = Sweeper::new(&model).unwrap();
        let start = oracle.free_flow_costs();
        let distance = |costs: &[f64]| costs.iter().zip(&start).map(|(t, t0)| (t - t0).powi(2)).sum::<f64>();
        let last = Point::at(&mut oracle, start.clone()).unwrap();
        let (mut dual, mut mean) = (Dual { oracle: &mut oracle, last, primal: None }, None);
        let mut method = Accelerated::new(start.clone(), 1.0, 1.0);
        for steps in (1..=300).map(f64::from) {
            let theta = method.step(&mut dual).unwrap();
            let primal = dual.primal.as_ref().unwrap();
            let mean: &mut Primal = mean.get_or_insert_with(|| primal.clone());
            mean.blend(primal, theta);
            let bounds = mean.bounds(dual.oracle, method.point(), -method.value());
            let links = dual.oracle.network().links.iter().zip(&mean.flows.tiers[0]);
            let at_mean: Vec<f64> = links.map(|(link, &flow)| link.cost.cost(flow)).collect();
            let rate = 4.0 * lipschitz / (steps * steps);
            assert!(optimum.certificate().dual() - bounds.dual <= rate * distance(optimum.edges()[0].cost()));
            assert!(bounds.gap <= rate * distance(&at_mean));
            assert!(bounds.primal() >= optimum.certificate().dual());
            assert!(dual.oracle.sweeps() as f64 - 1.0 <= 4.0 * (steps + 1.0) + 2.0 * lipschitz.log2());
        }
    }
}
