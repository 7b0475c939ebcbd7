//! The accelerated method on the dual of the equilibrium problem: g = −F and ψ = Σσ*, in the Euclidean norm.

use tierflow_model::Result;

use crate::certificate::Bounds;
use crate::composite::{Accelerated, Composite};
use crate::link::{Curve, root};
use crate::monitor::Monitor;
use crate::point::Point;
use crate::problem::{Averaged, Links, Watch};
use crate::progress::Status;
use crate::tuning::{lipschitz, rounding, stall};
use crate::vector::dot;

pub(crate) const NAME: &str = "accelerated";

/// argmin over u ≥ τ(0) of −flow·u + (weight/2)(u − cost)² + σ*(u). At the minimum u = τ(f), with f the root
/// of τ(f) = cost + (flow − f)/weight, unless f is held at 0 or at the limit.
fn prox(link: &impl Curve, cost: f64, flow: f64, weight: f64) -> f64 {
    let line = |f: f64| cost + (flow - f) / weight;
    let free = link.cost(0.0);
    if line(0.0) <= free {
        return free;
    }
    let most = flow + weight * (cost - free);
    match link.limit() {
        Some(limit) if limit < most && link.cost(limit) <= line(limit) => line(limit),
        _ => link.cost(root(0.0, most, flow, |f| (link.cost(f) - line(f), link.slope(f) + weight.recip()))),
    }
}

/// A loading, with what primal recovery needs of it.
#[derive(Clone)]
struct Primal<L> {
    flows: L,
    /// An upper bound on its constant costs plus its entropy: F(t) − t·y for a single loading.
    rest: f64,
}

impl<L> Primal<L> {
    /// Moves a fraction `theta` of the way to `other`. The bound holds because entropy is convex.
    fn blend<P: Averaged<Loading = L>>(&mut self, other: &Self, theta: f64) {
        P::blend(&mut self.flows, &other.flows, theta);
        self.rest += theta * (other.rest - self.rest);
    }

    /// The bounds against the dual point `costs`, at which F is `value`.
    fn bounds(&self, oracle: &impl Averaged<Loading = L>, costs: &[f64], value: f64) -> Bounds {
        let (flows, fixed_cost) = oracle.totals(&self.flows);
        let mut bounds = Bounds::new(oracle.supply(), costs, &flows, value, fixed_cost, oracle.demand());
        bounds.gap += (dot(costs, &flows) + self.rest - value).max(0.0) + rounding::VALUE * value.abs();
        bounds
    }
}

/// A mean of loadings, with its bounds and the costs that give the lower one.
pub(crate) struct Mean<L> {
    pub bounds: Bounds,
    pub flows: L,
    pub costs: Vec<f64>,
}

struct Dual<'a, P: Averaged> {
    oracle: &'a mut P,
    /// The last loading, and the same in full unless the oracle left settled levels out.
    last: Point,
    primal: Option<Primal<P::Loading>>,
}

impl<P: Averaged> Composite for Dual<'_, P> {
    fn value(&mut self, x: &[f64]) -> Result<f64> {
        Ok(-self.oracle.value(x)?)
    }

    fn gradient(&mut self, x: &[f64], gradient: &mut [f64]) -> Result<f64> {
        self.last = Point::at(self.oracle, x.to_vec())?;
        let rest = self.last.value - dot(x, &self.last.flows);
        self.primal = self.oracle.last_loading().map(|flows| Primal { flows, rest });
        gradient.iter_mut().zip(&self.last.flows).for_each(|(slope, flow)| *slope = -flow);
        Ok(-self.last.value)
    }

    fn norm_squared(&self, x: &[f64]) -> f64 {
        dot(x, x)
    }

    fn gradient_step(&self, x: &[f64], gradient: &[f64], lipschitz: f64) -> Vec<f64> {
        let links = self.oracle.supply().curves().iter().zip(x).zip(gradient);
        links.map(|((link, &cost), slope)| prox(link, cost, -slope, lipschitz)).collect()
    }

    fn mirror_step(&self, z: &[f64], gradient: &[f64], alpha: f64) -> Vec<f64> {
        self.gradient_step(z, gradient, alpha.recip())
    }
}

/// Runs from `best`, which has been recorded. Two primal points compete: the last loading, and the mean of
/// all loadings, whose gap is the one proved to fall as 1/T². The best of the former is left in `best`, and the
/// best of the latter is returned if it is better.
pub(crate) fn solve<P: Averaged>(
    oracle: &mut P,
    best: &mut Point,
    monitor: &mut Monitor,
) -> Result<(Status, Option<Mean<P::Loading>>)> {
    // flow/scale is the size of a link's own curvature.
    let guess = best
        .flows
        .iter()
        .enumerate()
        .map(|(link, flow)| flow / oracle.scale(link))
        .fold(lipschitz::LEAST_GUESS, f64::max);
    let mut method = Accelerated::new(best.costs.clone(), lipschitz::FIRST * guess, lipschitz::LEAST * guess);
    let mut dual = Dual { last: best.clone(), oracle, primal: None };
    let mut mean: Option<Primal<P::Loading>> = None;
    let mut best_mean: Option<Mean<P::Loading>> = None;
    let (mut watch, mut last_gain) = (Watch::default(), (monitor.history.len(), f64::INFINITY));
    let status = loop {
        let theta = method.step(&mut dual)?;
        best.keep_better(&dual.last);
        best_mean.take_if(|mean| best.bounds.is_better(&mean.bounds));
        let mut bounds = best_mean.as_ref().map_or(best.bounds, |mean| mean.bounds);
        if let Some(primal) = &dual.primal {
            let mean = mean.get_or_insert_with(|| primal.clone());
            mean.blend::<P>(primal, theta);
            let of_mean = mean.bounds(dual.oracle, method.point(), -method.value());
            if of_mean.is_better(&bounds) {
                bounds = of_mean;
                best_mean = Some(Mean { bounds, flows: mean.flows.clone(), costs: method.point().to_vec() });
            }
        }
        if let Some(status) = monitor.record(dual.oracle.sweeps(), &bounds) {
            break status;
        }
        monitor.inspect(dual.oracle.supply(), &best.costs, &best.flows, &best.bounds);
        watch.observe(dual.oracle.supply(), method.point())?;
        if bounds.gap < stall::CLEAR_GAIN * last_gain.1 {
            last_gain = (monitor.history.len(), bounds.gap);
        } else if monitor.history.len() > stall::ACCELERATED_FACTOR * last_gain.0 + stall::ACCELERATED
            || bounds.relative_gap() < rounding::ULPS
        {
            break Status::Stalled;
        }
    };
    Ok((status, best_mean))
}

#[cfg(test)]
mod tests {
    use tierflow_model::{Demand, Edge, GraphLevel, Model};
    use tierflow_oracle::{Oracle, Sweeper};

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
            let mean: &mut Primal<_> = mean.get_or_insert_with(|| primal.clone());
            mean.blend::<Sweeper>(primal, theta);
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
