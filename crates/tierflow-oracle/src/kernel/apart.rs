//! Sweeps in which every lane has a power of two of its own, for origins whose costs lie too far apart to share
//! one. They cannot fail, and take about three times as long.

use super::isa::{mul_add, vectorised};
use super::lanes::{LANES, Lanes, Mask, has};
use super::math::{ROUNDER, ln};
use super::slots::{Pass, Slots};
use crate::number::Wide;

/// The power of a lane that has no route. Powers are whole numbers, kept as floats for the sake of AVX2.
const UNREACHED: f64 = -1e18;

/// 2ᵏ for a whole k, which is taken as at most 0, and gives 0 below the normal range.
#[inline(always)]
fn fraction(k: f64) -> f64 {
    let k = if k > -1023.0 { k } else { -1023.0 };
    let k = if k < 0.0 { k } else { 0.0 };
    f64::from_bits((k + (ROUNDER + 1023.0)).to_bits() << 52)
}

/// The powers of a slot at which these lanes start.
pub fn start(lanes: Mask) -> Lanes {
    Lanes(std::array::from_fn(|l| if has(lanes, l) { 0.0 } else { UNREACHED }))
}

vectorised! {
    pub fn forward(pass: Pass<Wide>, slots: &mut Slots) {
        let (x, powers) = (&mut slots.x[..], &mut slots.powers[..]);
        let mut joins = pass.joins.iter().peekable();
        for row in 0..pass.rows.rows() {
            let arcs = pass.rows.slots(row).iter().zip(&pass.weights[pass.rows.range(row)]);
            let join = joins.next_if(|join| join.0 as usize == row).map(|join| join.1 as usize);
            let mut top = join.map_or(Lanes([UNREACHED; LANES]), |slot| powers[slot]);
            for (&slot, weight) in arcs.clone() {
                let (tail, exponent) = (&powers[pass.read + slot as usize], weight.exponent as f64);
                for l in 0..LANES {
                    let power = tail[l] + exponent;
                    top[l] = if power > top[l] { power } else { top[l] };
                }
            }
            let mut sum = Lanes::ZERO;
            if let Some(slot) = join {
                let (tail, power) = (&x[slot], &powers[slot]);
                for l in 0..LANES {
                    sum[l] = tail[l] * fraction(power[l] - top[l]);
                }
            }
            for (&slot, weight) in arcs {
                let (tail, power) = (&x[pass.read + slot as usize], &powers[pass.read + slot as usize]);
                let (mantissa, exponent) = (weight.mantissa, weight.exponent as f64);
                for l in 0..LANES {
                    sum[l] = mul_add::<FMA>(mantissa * tail[l], fraction(power[l] + exponent - top[l]), sum[l]);
                }
            }
            // A sum is 0 or at least 1, and is brought back to [1, 2).
            for l in 0..LANES {
                let shift = f64::from_bits(ROUNDER.to_bits() | sum[l].to_bits() >> 52) - (ROUNDER + 1023.0);
                top[l] += shift;
                sum[l] *= fraction(-shift);
            }
            (x[pass.write + row], powers[pass.write + row]) = (sum, top);
        }
    }
}

vectorised! {
    pub fn backward(pass: Pass<Wide>, slots: &mut Slots, flows: &mut [f64]) {
        let (x, powers) = (&mut slots.x[..], &slots.powers[..]);
        for row in (0..pass.rows.rows()).rev().filter(|&row| !pass.rows.range(row).is_empty()) {
            let range = pass.rows.range(row);
            let (forward, own) = (x[pass.write + row], &powers[pass.write + row]);
            let mut sum = Lanes::ZERO;
            let arcs = pass.rows.slots(row).iter().zip(&pass.weights[range.clone()]);
            for ((&slot, weight), flow) in arcs.zip(&mut flows[range]) {
                let (head, power) = (&x[pass.read + slot as usize], &powers[pass.read + slot as usize]);
                let (mantissa, exponent) = (weight.mantissa, weight.exponent as f64);
                let mut taken = Lanes::ZERO;
                for l in 0..LANES {
                    let part = mantissa * head[l] * fraction(own[l] + exponent - power[l]);
                    sum[l] += part;
                    taken[l] = part * forward[l];
                }
                *flow += taken.sum();
            }
            x[pass.write + row] = sum;
        }
    }
}

vectorised! {
    /// Writes the soft-min at each of `ends` (slot, lanes that reach it).
    pub fn read(slots: &Slots, ends: &[(u32, Mask)], gamma: f64, costs: &mut [Lanes]) {
        for (&(slot, reach), cost) in ends.iter().zip(costs).filter(|(end, _)| end.1 != 0) {
            let (sum, power, wanted) = (&slots.x[slot as usize], &slots.powers[slot as usize], u64::from(reach));
            for l in 0..LANES {
                let log = ln::<FMA>(sum[l], power[l]);
                cost[l] = if wanted & (1 << l) != 0 { -gamma * log } else { cost[l] };
            }
        }
    }
}
