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

    pub fn count(&self) -> usize {
        self.state.len()
    }

    pub fn slope(&self, link: usize) -> f64 {
        self.state[link].slope
    }

    /// Makes a part of all these (terms, amount), which at present prices would gain `promised`. Returns the part: 1
    /// unless that would go well past the best.
    pub fn shift_together<'t>(
        &mut self,
        shifts: impl Iterator<Item = (&'t [(u32, f32)], f64)>,
        promised: f64,
    ) -> f64 {
        let mut falls = vec![0.0; self.state.len()];
        for (terms, amount) in shifts.filter(|shift| shift.1 != 0.0) {
            terms.iter().for_each(|&(link, count)| falls[link as usize] += f64::from(count) * amount);
        }
        let falling = falls.iter().enumerate().filter(|link| *link.1 != 0.0);
        let start: Vec<_> = falling.map(|(link, &fall)| (link, fall, self.state[link])).collect();
        let noise = ULPS * start.iter().map(|(_, fall, state)| fall.abs() * state.price).sum::<f64>();
        if promised <= 0.0 {
            return 0.0;
        }
        let mut lead_at = |part: f64| {
            start.iter().fold(promised, |lead, &(link, fall, start)| {
                let flow = start.flow - part * fall;
                let (price, slope) = self.curves.at(link, flow.max(0.0));
                self.state[link] = State { flow, price, slope };
                lead + fall * (price - start.price)
            })
        };
        let last = lead_at(1.0);
        if -last <= noise { 1.0 } else { retreat(promised, (1.0, last), lead_at) }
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
        let now = sign * self.apply(terms, fixed, sign * most);
        // Differences this small are rounding errors of the prices.
        let noise = || ULPS * terms.iter().map(|&(link, _)| self.state[link as usize].price).sum::<f64>();
        if now >= -SHIFT_TOLERANCE * lead || -now <= noise() {
            return most;
        }
        let mut amount = most;
        retreat(lead, (most, now), |next| {
            sign * self.apply(terms, fixed, sign * (next - std::mem::replace(&mut amount, next)))
        })
    }
}

/// The amount at which a `lead` that falls is about used up, given one at which it is overdrawn and the lead there.
/// It is the last that `lead_at` was called with, if any.
fn retreat(lead: f64, mut long: (f64, f64), mut lead_at: impl FnMut(f64) -> f64) -> f64 {
    // False position on the bracket, with halving in between so that a kink cannot stall it.
    let (mut short, mut last) = ((0.0, lead), long);
    for round in 0..MOST_SHIFT_TRIALS {
        if last.1.abs() <= SHIFT_TOLERANCE * lead || long.0 - short.0 <= ULPS * long.0 {
            break;
        }
        let share = if round % 2 == 0 { short.1 / (short.1 - long.1) } else { 0.5 };
        let next = short.0 + share * (long.0 - short.0);
        last = (next, lead_at(next));
        *(if last.1 > 0.0 { &mut short } else { &mut long }) = last;
    }
    last.0
}
