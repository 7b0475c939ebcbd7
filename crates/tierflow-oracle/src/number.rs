//! The number types that elimination is written over: a weight exp(−cost/γ), plain or wide, or a cost.

use std::f64::consts::LOG2_E;

/// A closed semiring of route weights, with the rule by which flow on a sum is divided among its terms.
pub trait Number: Copy + Send + Sync + 'static {
    /// No route.
    const ZERO: Self;
    /// The empty route.
    const ONE: Self;
    /// A flow on a sum, waiting to be divided.
    type Share: Copy + Send;

    fn from_cost(cost: f64, gamma: f64) -> Self;
    /// One route after another.
    fn times(self, other: Self) -> Self;
    /// One route or another.
    fn plus(self, other: Self) -> Self;
    /// The same value in the form in which it is stored.
    fn tidy(self) -> Self {
        self
    }
    /// Whether it is far enough from the ends of its type's range for sums and products to lose nothing.
    fn is_in_range(self) -> bool {
        true
    }
    /// Any number of rounds of a loop, and how many are made on average; `None` if that diverges.
    fn rounds(self) -> Option<(Self, f64)>;
    fn share(flow: f64, sum: Self) -> Self::Share;
    /// The flow that goes to one term of the sum.
    fn take(share: &mut Self::Share, term: Self) -> f64;
}

/// Rounding may leave a loop of weight exactly 1 a little below it.
const CONVERGENT: f64 = 1.0 - 1e-12;

/// The range of plain weights, in which a share of a flow cannot overflow.
const LEAST_PLAIN: f64 = 1e-270;
/// About 2¹⁰⁰.
pub const MOST_PLAIN: f64 = 1e30;

impl Number for f64 {
    const ZERO: Self = 0.0;
    const ONE: Self = 1.0;
    type Share = f64;

    fn from_cost(cost: f64, gamma: f64) -> Self {
        (-cost / gamma).exp()
    }

    #[inline(always)]
    fn times(self, other: Self) -> Self {
        self * other
    }

    #[inline(always)]
    fn plus(self, other: Self) -> Self {
        self + other
    }

    #[inline(always)]
    fn is_in_range(self) -> bool {
        (LEAST_PLAIN..=MOST_PLAIN).contains(&self)
    }

    #[inline(always)]
    fn rounds(self) -> Option<(Self, f64)> {
        (self < CONVERGENT).then(|| (1.0 / (1.0 - self), self / (1.0 - self)))
    }

    #[inline(always)]
    fn share(flow: f64, sum: Self) -> f64 {
        if sum > 0.0 { flow / sum } else { 0.0 }
    }

    #[inline(always)]
    fn take(share: &mut f64, term: Self) -> f64 {
        *share * term
    }
}

/// 2ᵏ, which is 0 below the normal range so that no subnormal arises.
#[inline(always)]
pub fn power_of_two(k: i64) -> f64 {
    f64::from_bits(((k.clamp(-1023, 1023) + 1023) as u64) << 52)
}

/// mantissa · 2^exponent, for weights beyond the range of `f64`.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Wide {
    pub mantissa: f64,
    pub exponent: i64,
}

impl Number for Wide {
    /// Its exponent loses every comparison, and a few of them add up without overflow.
    const ZERO: Self = Self { mantissa: 0.0, exponent: -(1 << 60) };
    const ONE: Self = Self { mantissa: 1.0, exponent: 0 };
    type Share = Self;

    fn from_cost(cost: f64, gamma: f64) -> Self {
        // The clamp keeps the exponent of a route of a million edges above that of zero.
        let log = (-cost / gamma * LOG2_E).clamp(-5e11, 5e11);
        let whole = log as i64 - i64::from(log < 0.0);
        Self { mantissa: (log - whole as f64).exp2(), exponent: whole }
    }

    #[inline(always)]
    fn times(self, other: Self) -> Self {
        Self { mantissa: self.mantissa * other.mantissa, exponent: self.exponent + other.exponent }
    }

    #[inline(always)]
    fn plus(self, other: Self) -> Self {
        let exponent = self.exponent.max(other.exponent);
        let [a, b] = [self, other].map(|term| term.mantissa * power_of_two(term.exponent - exponent));
        Self { mantissa: a + b, exponent }
    }

    #[inline(always)]
    fn tidy(self) -> Self {
        if self.mantissa < f64::MIN_POSITIVE {
            return Self::ZERO;
        }
        let shift = (self.mantissa.to_bits() >> 52) as i64 - 1023;
        Self { mantissa: self.mantissa * power_of_two(-shift), exponent: self.exponent + shift }
    }

    fn rounds(self) -> Option<(Self, f64)> {
        let (sum, rounds) = (self.mantissa * power_of_two(self.exponent)).rounds()?;
        Some((Self { mantissa: sum, exponent: 0 }.tidy(), rounds))
    }

    #[inline(always)]
    fn share(flow: f64, sum: Self) -> Self {
        if sum.mantissa > 0.0 {
            Self { mantissa: flow / sum.mantissa, exponent: -sum.exponent }
        } else {
            Self::ZERO
        }
    }

    #[inline(always)]
    fn take(share: &mut Self, term: Self) -> f64 {
        share.mantissa * term.mantissa * power_of_two(share.exponent + term.exponent)
    }
}

/// A cost under (min, +): the limit of the weights as gamma goes to 0.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Cheapest(pub f64);

impl Number for Cheapest {
    const ZERO: Self = Self(f64::INFINITY);
    const ONE: Self = Self(0.0);
    /// (flow, cost): the first term of that cost takes it all.
    type Share = (f64, f64);

    fn from_cost(cost: f64, _: f64) -> Self {
        Self(cost)
    }

    #[inline(always)]
    fn times(self, other: Self) -> Self {
        Self(self.0 + other.0)
    }

    #[inline(always)]
    fn plus(self, other: Self) -> Self {
        if other.0 < self.0 { other } else { self }
    }

    fn rounds(self) -> Option<(Self, f64)> {
        (self.0 >= -1e-12).then_some((Self::ONE, 0.0))
    }

    #[inline(always)]
    fn share(flow: f64, sum: Self) -> (f64, f64) {
        (flow, sum.0)
    }

    #[inline(always)]
    fn take(share: &mut (f64, f64), term: Self) -> f64 {
        if term.0 == share.1 { std::mem::take(&mut share.0) } else { 0.0 }
    }
}
