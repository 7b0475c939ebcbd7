//! The derivative of an equilibrium in all of a model's numbers at once.
//!
//! Let Φ be the optimal value. A flow is ∂Φ/∂c for a fixed cost c, and second derivatives commute, so for weights w
//!
//! ```text
//! d(Σ w · flow)/dθ = d/dε [∂Φ/∂θ]   at the fixed costs c + ε·w
//! ```
//!
//! So `toll` charges each weighted thing its weight, this module finds how the equilibrium moves, and `gradient`
//! reads the rates of the first derivatives, which every equilibrium has at hand.

mod accuracy;
mod gradient;
mod response;
mod toll;
mod weights;

use tierflow_model::{Model, Result};
use tierflow_oracle::internal::{Network, Tier};
use tierflow_oracle::{Oracle, Sweeper};

pub use accuracy::Accuracy;
pub use gradient::Gradient;
pub use weights::Weights;

use crate::linear::{Krylov, Tolerance};
use crate::link::queue;
use crate::monitor::{Monitor, Observer};
use crate::point::Point;
use crate::progress::Status;
use crate::settings::Settings;
use crate::solver::{Solver, on_pool};
use crate::tuning::linear::{MOST_KEPT, MOST_PRODUCTS};
use crate::wardrop::{self, Roads};
use response::Response;
use toll::Toll;

/// The slope that stands for a hard limit's vertical curve, in units of scale/limit. Its inverse is the error.
const WALL: f64 = 1e9;
/// The largest change of a cost, as a part of its gamma, in a one-sided difference: good to about six digits.
const ONE_SIDED_STEP: f64 = 1e-6;
/// The same in a central difference: good to about eight.
const CENTRAL_STEP: f64 = 3e-5;
/// The minutes that stand for gamma in such a step where it is 0.
const NO_GAMMA: f64 = 0.1;

/// An equilibrium of which gradients can be taken. Dropping it gives the preprocessing back to its [`Solver`].
///
/// ```
/// use tierflow_model::{Delay, Demand, Edge, GraphLevel, Model};
/// use tierflow_solver::{Accuracy, Settings, Solver, Weights};
///
/// let mut road = GraphLevel::new("road", 0.0);
/// let bridge = Edge::new("bridge", "a", "b").with_time(10.0).with_capacity(1000.0);
/// road.add_edge(bridge.with_delay(Delay::bpr(1.0, 1.0)));
/// road.add_edge(Edge::new("detour", "a", "b").with_time(15.0));
/// let mut demand = Demand::new();
/// demand.add("a", "b", 1000.0);
/// let model = Model::builder().level(road).demand(demand).build()?;
///
/// let mut solver = Solver::new(Settings::default());
/// let mut on_bridge = Weights::new();
/// on_bridge.add_flow(0, 0, 1.0);
/// let gradient = solver.derivative(&model, &())?.gradient(&on_bridge, Accuracy::default())?;
/// // The bridge fills to half its capacity, and each minute of toll drives 100 away.
/// assert!((gradient.capacity(0)[0] - 0.5).abs() < 1e-4);
/// assert!((gradient.fixed(0)[0] + 100.0).abs() < 1e-2);
/// # Ok::<(), tierflow_model::Error>(())
/// ```
pub struct Derivative<'a> {
    solver: &'a mut Solver,
    /// It is taken only on being dropped.
    at: Option<Equilibrium<'a>>,
}

struct Equilibrium<'a> {
    oracle: Sweeper<'a>,
    observer: &'a dyn Observer,
    /// The link costs, with the equilibrium's flows.
    point: Point,
    /// Per level and edge.
    joint: Vec<Vec<f64>>,
    /// The first derivatives at the point, once a one-sided difference has needed them.
    base: Option<Response>,
}

impl Solver {
    /// Brings `model` to its equilibrium, which takes about one sweep if it was solved last, for gradients there.
    /// They are no more exact than its flows, whose error is about the root of the gap.
    ///
    /// # Errors
    /// As [`Solver::solve`].
    pub fn derivative<'a>(
        &'a mut self,
        model: &'a Model,
        observer: &'a dyn Observer,
    ) -> Result<Derivative<'a>> {
        let (mut oracle, outcome) = self.equilibrium(model, observer)?;
        oracle.swap_prior(Default::default());
        let network = oracle.network();
        let flows = network.link_flows(&outcome.flows);
        let costs = if network.is_smooth() { outcome.costs } else { outcome.final_costs(network) };
        let joint = network.joint_flows(&network.fold(outcome.flows.tiers));
        let point = Point { costs, flows, value: 0.0, bounds: outcome.bounds };
        Ok(Derivative { solver: self, at: Some(Equilibrium { oracle, observer, point, joint, base: None }) })
    }
}

impl Drop for Derivative<'_> {
    fn drop(&mut self) {
        self.at.take().into_iter().for_each(|at| self.solver.keep(at.oracle));
    }
}

impl Derivative<'_> {
    /// The gradient of the sum that `weights` describe. If the observer interrupts it, it is less exact than asked.
    ///
    /// At gamma 0 it is that on the routes in use. Where an unused route ties with a used one, there is only a
    /// derivative to each side, and this lies between them.
    ///
    /// # Errors
    /// If the weights do not fit the model, or a sum over walks is on the brink of diverging.
    pub fn gradient(&mut self, weights: &Weights, accuracy: Accuracy) -> Result<Gradient> {
        let at = self.at.as_mut().expect("it is there until the drop");
        let (pool, warm) = (self.solver.pool(), &mut self.solver.warm);
        on_pool(pool, || {
            let toll = Toll::new(&at.oracle, weights, &at.point.flows)?;
            let response = match accuracy.tolerance() {
                None => at.held(&toll)?,
                Some(tolerance) if at.oracle.network().is_smooth() => {
                    at.linearised(&toll, tolerance, &mut warm.krylov)?
                }
                Some(tolerance) => at.solved_again(&toll, tolerance, &warm.roads)?,
            };
            Ok(Gradient::new(at.oracle.network(), &at.joint, &toll.outside, response))
        })
    }

    /// The sweeps since the equilibrium was sought. Those of bushes at gamma 0 are not among them.
    pub fn sweeps(&self) -> u64 {
        self.at.as_ref().map_or(0, |at| at.oracle.sweeps())
    }
}

/// The change in cost that moves a tier's flows by a factor of about e; for none, the least of them.
fn scale(network: &Network, tier: Option<usize>) -> f64 {
    let gammas = || network.tiers.iter().map(Tier::gamma).filter(|gamma| gamma.is_normal());
    let own = tier.map(|tier| network.tiers[tier].gamma()).filter(|gamma| gamma.is_normal());
    own.or_else(|| gammas().reduce(f64::min)).unwrap_or(NO_GAMMA)
}

impl Equilibrium<'_> {
    /// The step at which no toll, and no link's `change`, is above this part of its gamma.
    fn step(&self, toll: &Toll, change: &[f64], part: f64) -> f64 {
        let network = self.oracle.network();
        let links = network
            .links
            .iter()
            .zip(change)
            .map(|(link, change)| change.abs() / scale(network, Some(link.tier)));
        let largest = links.fold(toll.largest(|tier| scale(network, tier)), f64::max);
        if largest > 0.0 { part / largest } else { 1.0 }
    }

    /// The rates of the first derivatives under the toll, where the link costs move by `change`.
    fn respond(&mut self, toll: &Toll, change: &[f64], is_central: bool) -> Result<Response> {
        let step = self.step(toll, change, if is_central { CENTRAL_STEP } else { ONE_SIDED_STEP });
        let Self { oracle, point, base, .. } = self;
        let mut moved = |step: f64| {
            let costs: Vec<f64> =
                point.costs.iter().zip(change).map(|(cost, change)| cost + step * change).collect();
            let envelope = toll.charged(oracle, step, |oracle| oracle.envelope(&costs))?;
            Result::Ok(Response { envelope, queues: vec![0.0; costs.len()] })
        };
        if is_central {
            return Ok(moved(step)?.since(&moved(-step)?, 2.0 * step));
        }
        let base = match base {
            Some(base) => base,
            None => base.insert(moved(0.0)?),
        };
        Ok(moved(step)?.since(base, step))
    }

    fn held(&mut self, toll: &Toll) -> Result<Response> {
        let mut response = self.respond(toll, &vec![0.0; self.point.costs.len()], false)?;
        // At gamma 0 and fixed costs, flows do not move but jump between routes that tie.
        let network = self.oracle.network();
        let tiers = network.tiers.iter().zip(network.varying()).zip(&mut response.envelope.flows.tiers);
        tiers
            .filter(|((tier, varies), _)| *varies && tier.gamma() == 0.0)
            .for_each(|(_, flows)| flows.fill(0.0));
        Ok(response)
    }

    /// Per link, the slope of its curve at the equilibrium, and whether that is the wall of its limit.
    fn slopes(&self) -> (Vec<f64>, Vec<bool>) {
        let (network, point) = (self.oracle.network(), &self.point);
        let links = || network.links.iter().zip(&point.costs).zip(&point.flows);
        let mut is_full: Vec<bool> = links().map(|((link, &cost), _)| queue(link, cost) > 0.0).collect();
        // Where all must travel, every destination is full, and only the differences of their prices matter.
        // So the largest keeps its price.
        let purposes = network.tiers.iter().filter_map(Tier::as_destinations);
        for level in
            purposes.filter(|level| level.stay_home.is_infinite() && self.oracle.trips().unreachable == 0.0)
        {
            let own = || level.link.iter().flatten().map(|&link| link as usize);
            let largest = own().max_by(|&a, &b| point.flows[a].total_cmp(&point.flows[b]));
            own().for_each(|link| is_full[link] = Some(link) != largest);
        }
        let slopes = links().zip(&is_full).map(|(((link, _), &flow), &is_full)| match link.limit {
            Some(limit) if is_full => WALL * scale(network, Some(link.tier)) / limit,
            _ => link.cost.slope(flow),
        });
        (slopes.collect(), is_full)
    }

    /// The link costs move by δ, where (D⁻¹ + H)·δ is the toll's direct effect on the flows.
    fn linearised(&mut self, toll: &Toll, tolerance: f64, krylov: &mut Krylov) -> Result<Response> {
        let ((slopes, is_full), count) = (self.slopes(), self.point.costs.len());
        let outside = toll.outside_flows(self.oracle.network());
        let step = self.step(toll, &[], ONE_SIDED_STEP);
        let (Self { oracle, point, .. }, mut direct) = (&mut *self, vec![0.0; count]);
        toll.charged(oracle, step, |oracle| oracle.load(&point.costs, &mut direct))?;
        direct.iter_mut().zip(&point.flows).for_each(|(after, before)| *after = (*after - before) / step);

        let (settings, is_precise) = (Settings::default(), Accuracy::is_precise(tolerance));
        let monitor = Monitor::new(&settings, self.observer);
        // Hessian products have six digits. For more, what a first answer leaves over is solved for again.
        let squared = if is_precise { tolerance } else { tolerance * tolerance };
        let (mut change, mut moved, mut rounds) = (vec![0.0; count], direct, 1 + u8::from(is_precise));
        loop {
            let left = (0..count).map(|e| match slopes[e] {
                0.0 => 0.0,
                _ if is_full[e] => moved[e] + outside[e],
                slope => moved[e] - change[e] / slope,
            });
            let (left, enough) = (
                left.collect::<Vec<_>>(),
                Tolerance { preconditioned: squared, gap: 0.0, products: MOST_PRODUCTS, kept: MOST_KEPT },
            );
            let more = krylov.solve(
                &mut self.oracle,
                (&self.point.costs, &self.point.flows),
                &slopes,
                &left,
                enough,
                &monitor,
            )?;
            change.iter_mut().zip(more).for_each(|(change, more)| *change += more);
            let mut response = self.respond(toll, &change, is_precise)?;
            rounds -= 1;
            if rounds == 0 {
                // A full link's own flow makes way for the outside flow, which lowers its curve's part of the cost.
                for (e, link) in self.oracle.network().links.iter().enumerate().filter(|link| is_full[link.0])
                {
                    response.queues[e] = change[e] + link.cost.slope(self.point.flows[e]) * outside[e];
                }
                return Ok(response);
            }
            moved = self.oracle.network().link_flows(&response.envelope.flows);
        }
    }

    /// At gamma 0 the loading has no Hessian, so the model is solved again under a small toll and a small rebate.
    fn solved_again(&mut self, toll: &Toll, tolerance: f64, roads: &Roads) -> Result<Response> {
        let Self { oracle, point, observer, .. } = self;
        let (part, gap) = Accuracy::at_gamma_0(tolerance);
        let trip =
            (point.bounds.total_cost / oracle.trips().total.max(f64::MIN_POSITIVE)).abs().max(NO_GAMMA);
        let outside = toll.outside_flows(oracle.network());
        let limits =
            oracle.network().links.iter().enumerate().filter_map(|(at, link)| Some((at, link.limit?)));
        let limits: Vec<(usize, f64)> = limits.filter(|limit| outside[limit.0] != 0.0).collect();
        let largest = limits
            .iter()
            .map(|&(at, limit)| outside[at].abs() / limit)
            .fold(toll.largest(|_| trip), f64::max);
        let step = if largest > 0.0 { part / largest } else { 1.0 };

        let settings = Settings::default().with_gap(gap);
        let mut moved = |step: f64| {
            limits.iter().for_each(|&(at, limit)| oracle.set_limit(at, limit - step * outside[at]));
            let response = toll.charged(oracle, step, |oracle| {
                let response =
                    settle(oracle, &point.costs, roads.clone(), &mut Monitor::new(&settings, *observer));
                oracle.swap_prior(Default::default());
                response
            });
            limits.iter().for_each(|&(at, limit)| oracle.set_limit(at, limit));
            response
        };
        let mut central = |step: f64| Ok(moved(step)?.since(&moved(-step)?, 2.0 * step));
        // Where queues make trips very dear, the rebate can outweigh a whole cycle of empty roads.
        central(step).or_else(|_: tierflow_model::Error| central(step * (NO_GAMMA / (part * trip)).min(0.1)))
    }
}

/// The first derivatives at the equilibrium of a model that is not smooth.
fn settle(oracle: &mut Sweeper, start: &[f64], mut roads: Roads, monitor: &mut Monitor) -> Result<Response> {
    let outcome = wardrop::solve(oracle, start, &[], &mut roads, monitor)?;
    if outcome.status == Status::Interrupted {
        return Err(tierflow_model::Error::new("the derivative was interrupted"));
    }
    let network = oracle.network();
    let queues = network.links.iter().zip(&outcome.costs).map(|(link, &cost)| queue(link, cost)).collect();
    // A prior holds its shares only at the costs that it was found for.
    let costs = if oracle.has_prior() { outcome.costs.clone() } else { outcome.final_costs(network) };
    let mut envelope = oracle.envelope(&costs)?;
    envelope.flows = outcome.flows;
    Ok(Response { envelope, queues })
}
