//! Hard limits for the origin-based method, by an augmented Lagrangian.
//!
//! A limited link is priced τ(f) + max(0, λ + ρ(f − limit)). The second term is its queueing delay; once the
//! flows are balanced at these prices, λ takes its value.

use tierflow_oracle::internal::Link;

use super::links::Curves;
use crate::link::queue;
use crate::tuning::queues::{MOST_STIFFENING, SLOW, SOFTENING, STIFFENING};

#[derive(Clone, Copy)]
struct Queue {
    limit: f64,
    /// λ, in minutes.
    delay: f64,
    /// ρ, in minutes per unit of flow, before stiffening.
    rate: f64,
}

/// The links' delay functions, with queues at the limits.
pub(super) struct Queues<'a> {
    links: &'a [Link],
    /// Empty if no link has a limit.
    queues: Vec<Option<Queue>>,
    stiffening: f64,
    last_misfit: f64,
}

impl<'a> Queues<'a> {
    /// Starts from the queueing delays within `costs`. At first, a flow of twice the limit waits `minutes`.
    /// Only the limits of the links that are `routed` count.
    pub fn new(links: &'a [Link], costs: &[f64], minutes: f64, routed: impl Fn(usize) -> bool) -> Self {
        let start = |(at, link): (usize, &Link)| {
            let limit = link.limit.filter(|_| routed(at))?;
            Some(Queue { limit, delay: queue(link, costs[at]), rate: minutes / limit })
        };
        let mut queues: Vec<_> = links.iter().enumerate().map(start).collect();
        if queues.iter().all(Option::is_none) {
            queues.clear();
        }
        Self { links, queues, stiffening: 1.0, last_misfit: f64::INFINITY }
    }

    /// About the part of the gap that the limits cause: flow above them, and queues where there is room.
    pub fn misfit(&self, flows: &[f64]) -> f64 {
        let misfit = |(queue, &flow): (&Option<Queue>, &f64)| {
            let queue = queue.as_ref()?;
            let (delay, over) = (self.delay(queue, flow), flow - queue.limit);
            Some(if over > 0.0 { (2.0 * delay + queue.rate * queue.limit) * over } else { -delay * over })
        };
        self.queues.iter().zip(flows).filter_map(misfit).sum()
    }

    fn delay(&self, queue: &Queue, flow: f64) -> f64 {
        (queue.delay + self.stiffening * queue.rate * (flow - queue.limit)).max(0.0)
    }

    /// Moves each λ to its queueing delay at `flows`. Where the `misfit` hardly falls, λ has far to go
    /// at a small excess, and a larger ρ lengthens its steps.
    pub fn update(&mut self, flows: &[f64], misfit: f64) {
        for (link, &flow) in flows.iter().enumerate().take(self.queues.len()) {
            if let Some(queue) = self.queues[link] {
                self.queues[link] = Some(Queue { delay: self.delay(&queue, flow), ..queue });
            }
        }
        if misfit > SLOW * self.last_misfit {
            self.stiffening = (STIFFENING * self.stiffening).min(MOST_STIFFENING);
        }
        self.last_misfit = misfit;
    }

    /// Lowers ρ, for when it is the balancing that lags.
    pub fn soften(&mut self) {
        self.stiffening = (SOFTENING * self.stiffening).max(1.0);
    }
}

impl Curves for Queues<'_> {
    #[inline]
    fn at(&self, link: usize, flow: f64) -> (f64, f64) {
        let (price, slope) = self.links[link].cost.cost_and_slope(flow);
        match self.queues.get(link) {
            Some(Some(queue)) => match self.delay(queue, flow) {
                0.0 => (price, slope),
                delay => (price + delay, slope + self.stiffening * queue.rate),
            },
            _ => (price, slope),
        }
    }
}
