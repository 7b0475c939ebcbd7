//! Logit choice among options and among destinations, for a block of origins at once.

use super::isa::{mul_add, vectorised};
use super::lanes::{LANES, Lanes};
use super::math::{exp, ln};

/// Turns the costs of the alternatives into their shares, and returns the soft-min. Where every cost is
/// infinite, so is the soft-min, and the shares are 0. At gamma 0 the first of the cheapest takes all.
#[inline(always)]
fn logit<const FMA: bool>(gamma: f64, alternatives: &mut [Lanes]) -> Lanes {
    let mut best = Lanes::INFINITY;
    for cost in &*alternatives {
        for l in 0..LANES {
            best[l] = if cost[l] < best[l] { cost[l] } else { best[l] };
        }
    }
    let mut sum = Lanes::ZERO;
    if gamma == 0.0 {
        for cost in alternatives {
            for l in 0..LANES {
                cost[l] = if cost[l] == best[l] && best[l] < f64::INFINITY { 1.0 - sum[l] } else { 0.0 };
                sum[l] += cost[l];
            }
        }
        return best;
    }
    let rate = gamma.recip();
    for cost in &mut *alternatives {
        for l in 0..LANES {
            // ∞ − ∞ is NaN, which `exp` takes to 0.
            cost[l] = exp::<FMA>((best[l] - cost[l]) * rate);
            sum[l] += cost[l];
        }
    }
    for l in 0..LANES {
        let total = if sum[l] > 1.0 { sum[l] } else { 1.0 };
        best[l] -= gamma * ln::<FMA>(total, 0.0);
        sum[l] = total.recip();
    }
    for weight in alternatives {
        for l in 0..LANES {
            weight[l] *= sum[l];
        }
    }
    best
}

vectorised! {
    /// Choice among `options`, each (cost per destination, fixed). `shares` gets, per destination, one entry
    /// for each option.
    pub fn choose(gamma: f64, options: &[(&[Lanes], f64)], shares: &mut [Lanes], soft_min: &mut [Lanes]) {
        for (d, (shares, soft_min)) in shares.chunks_exact_mut(options.len()).zip(soft_min).enumerate() {
            for (share, (cost, fixed)) in shares.iter_mut().zip(options) {
                let cost = &cost[d];
                for l in 0..LANES {
                    share[l] = cost[l] + fixed;
                }
            }
            *soft_min = logit::<FMA>(gamma, shares);
        }
    }
}

vectorised! {
    /// Choice among destinations at `costs` plus `fixed`, and staying at home, whose share comes last.
    pub fn choose_destination(gamma: f64, costs: &[Lanes], fixed: &[f64], home: f64, shares: &mut [Lanes]) -> Lanes {
        for ((share, cost), fixed) in shares.iter_mut().zip(costs).zip(fixed) {
            for l in 0..LANES {
                share[l] = cost[l] + fixed;
            }
        }
        shares[costs.len()] = Lanes([home; LANES]);
        logit::<FMA>(gamma, shares)
    }
}

vectorised! {
    /// Adds `weight` · ln(1 + distance) to the cost of each of `zones`. `origins` has the lanes' places, by axis.
    pub fn add_remoteness(weight: f64, origins: &[Lanes; 3], places: &[[f64; 3]], zones: &[u32], costs: &mut [Lanes]) {
        for (cost, &zone) in costs.iter_mut().zip(zones) {
            let [x, y, z] = places[zone as usize];
            for l in 0..LANES {
                let (x, y, z) = (origins[0][l] - x, origins[1][l] - y, origins[2][l] - z);
                cost[l] += weight * ln::<FMA>(1.0 + (x * x + y * y + z * z).sqrt(), 0.0);
            }
        }
    }
}

vectorised! {
    /// Adds `trips` times every `stride`-th of `shares` to `taken`, and returns how many trips that is.
    pub fn split(trips: &[Lanes], shares: &[Lanes], stride: usize, taken: &mut [Lanes]) -> f64 {
        let mut total = Lanes::ZERO;
        for ((trips, share), taken) in trips.iter().zip(shares.iter().step_by(stride)).zip(taken) {
            for l in 0..LANES {
                let flow = trips[l] * share[l];
                taken[l] += flow;
                total[l] += flow;
            }
        }
        total.sum()
    }
}

vectorised! {
    /// Per lane, Σ trips · cost. A cost may be infinite where there are no trips.
    pub fn weighted_sum(trips: &[Lanes], costs: &[Lanes]) -> Lanes {
        let mut total = Lanes::ZERO;
        for (trips, cost) in trips.iter().zip(costs) {
            for l in 0..LANES {
                total[l] = mul_add::<FMA>(trips[l], if trips[l] > 0.0 { cost[l] } else { 0.0 }, total[l]);
            }
        }
        total
    }
}
