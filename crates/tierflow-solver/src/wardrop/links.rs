//! Link flows with their prices and slopes, kept current as flow shifts.

use crate::tuning::bush::{MOST_SHIFT_TRIALS, SHIFT_TOLERANCE};
use crate::tuning::rounding::ULPS;

/// The links' prices as functions of their flows.
pub(super) trait Curves {
    /// The price and its derivative at a flow that is not negative.
    fn at(&self, link: usize, flow: f64) -> (f64, f64);
}

/// Each link's price at its flow.
pub(super) fn prices(curves: &impl Curves, flows: &[f64]) -> Vec<f64> {
    flows.iter().enumerate().map(|(link, &flow)| curves.at(link, flow).0).collect()
}

#[derive(Clone, Copy)]
struct State {
    flow: f64,
    price: f64,
    slope: f64,
}

pub(super) struct Links<'a, C> {
    curves: &'a C,
    state: Vec<State>,
}

impl<'a, C: Curves> Links<'a, C> {
    pub fn new(curves: &'a C, flows: &[f64]) -> Self {
        let state = flows.iter().enumerate().map(|(link, &flow)| {
            let (price, slope) = curves.at(link, flow);
            State { flow, price, slope }
        });
        Self { curves, state: state.collect() }
    }

    pub fn flows(&self) -> Vec<f64> {
        self.state.iter().map(|link| link.flow.max(0.0)).collect()
    }

    /// `fixed + Σ count · price`, and how fast it falls per unit of flow shifted.
    #[inline]
    pub fn difference(&self, terms: &[(u32, f32)], fixed: f64) -> (f64, f64) {
        terms.iter().fold((fixed, 0.0), |(difference, slope), &(link, count)| {
            let (link, count) = (&self.state[link as usize], f64::from(count));
            (difference + count * link.price, slope + count * count * link.slope)
        })
    }

    /// Takes `count · amount` off each link, and leaves the prices to [`Links::reprice`].
    pub fn push(&mut self, terms: &[(u32, f32)], amount: f64) {
        terms.iter().for_each(|&(link, count)| self.state[link as usize].flow -= f64::from(count) * amount);
    }

    pub fn reprice(&mut self) {
        for (index, link) in self.state.iter_mut().enumerate() {
            (link.price, link.slope) = self.curves.at(index, link.flow.max(0.0));
        }
    }

    /// Takes `count · amount` off each link and returns the new difference.
    #[inline]
    fn apply(&mut self, terms: &[(u32, f32)], fixed: f64, amount: f64) -> f64 {
        terms.iter().fold(fixed, |difference, &(index, count)| {
            let link = &mut self.state[index as usize];
            link.flow -= f64::from(count) * amount;
            (link.price, link.slope) = self.curves.at(index as usize, link.flow.max(0.0));
            difference + f64::from(count) * link.price
        })
    }

    /// Shifts up to `most` off the dearer segment, the first if `sign` is 1 and the second if it is -1,
    /// which costs `lead` more. Returns the amount: `most` unless that would go well past the balance.
    pub fn shift(&mut self, terms: &[(u32, f32)], fixed: f64, sign: f64, lead: f64, most: f64) -> f64 {
        let mut amount = most;
        let mut now = sign * self.apply(terms, fixed, sign * most);
        // Differences this small are rounding errors of the prices.
        let noise = || ULPS * terms.iter().map(|&(link, _)| self.state[link as usize].price).sum::<f64>();
        if now >= -SHIFT_TOLERANCE * lead || -now <= noise() {
            return most;
        }
        // False position on the bracket, with halving in between so that a kink cannot stall it.
        let (mut short, mut long) = ((0.0, lead), (most, now));
        for round in 0..MOST_SHIFT_TRIALS {
            let share = if round % 2 == 0 { short.1 / (short.1 - long.1) } else { 0.5 };
            let next = short.0 + share * (long.0 - short.0);
            now = sign * self.apply(terms, fixed, sign * (next - amount));
            amount = next;
            if now.abs() <= SHIFT_TOLERANCE * lead || long.0 - short.0 <= ULPS * long.0 {
                break;
            }
            *(if now > 0.0 { &mut short } else { &mut long }) = (amount, now);
        }
        amount
    }
}
