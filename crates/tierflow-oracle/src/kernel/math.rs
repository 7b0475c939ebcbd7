//! exp and ln without branches or calls, so that loops over lanes vectorise. Both are good to about 1 ulp.

use std::f64::consts::{FRAC_1_SQRT_2, LOG2_E};

use super::isa::mul_add;

/// ln 2 in two parts; the first has so few bits that its product with an exponent is exact.
const LN_2_HIGH: f64 = 0.693_359_375;
const LN_2_LOW: f64 = -2.121_944_400_546_905_8e-4;
/// 1.5 · 2⁵²: adding it rounds to a whole number, which then sits in the low bits.
pub const ROUNDER: f64 = 6_755_399_441_055_744.0;

/// eˣ for x ≤ 0. Below −700 it is 0, so that no subnormal arises.
#[inline(always)]
pub fn exp<const FMA: bool>(x: f64) -> f64 {
    let rounded = mul_add::<FMA>(x, LOG2_E, ROUNDER);
    let k = rounded - ROUNDER;
    let r = mul_add::<FMA>(k, -LN_2_LOW, mul_add::<FMA>(k, -LN_2_HIGH, x));
    // Taylor's series on |r| ≤ ln 2 / 2, where the first term left out is below 5e-18.
    const TERMS: [f64; 14] = {
        let (mut terms, mut n) = ([1.0; 14], 1);
        while n < 14 {
            terms[n] = terms[n - 1] / n as f64;
            n += 1;
        }
        terms
    };
    let mut series = TERMS[13];
    for n in (0..13).rev() {
        series = mul_add::<FMA>(series, r, TERMS[n]);
    }
    let scaled = f64::from_bits(series.to_bits().wrapping_add(rounded.to_bits() << 52));
    if x >= -700.0 { scaled } else { 0.0 }
}

/// ln(x · 2^shift) for a normal x > 0 and a whole `shift`; some finite number for any other x.
#[inline(always)]
pub fn ln<const FMA: bool>(x: f64, shift: f64) -> f64 {
    // x = 2ᵏ·m with m in [1/√2, √2), and ln m = 2 atanh s with s = (m − 1)/(m + 1).
    let shifted = x.to_bits().wrapping_add(1f64.to_bits() - FRAC_1_SQRT_2.to_bits());
    let k = f64::from_bits(ROUNDER.to_bits() | (shifted >> 52)) - (ROUNDER + 1023.0) + shift;
    let m = f64::from_bits((shifted & ((1 << 52) - 1)) + FRAC_1_SQRT_2.to_bits());
    let s = (m - 1.0) / (m + 1.0);
    let mut series = 2.0 / 19.0;
    for n in (0..9).rev() {
        series = mul_add::<FMA>(series, s * s, 2.0 / f64::from(2 * n + 1));
    }
    mul_add::<FMA>(k, LN_2_HIGH, mul_add::<FMA>(k, LN_2_LOW, s * series))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn exp_and_ln_match_the_standard_library() {
        let mut random = fastrand::Rng::with_seed(1);
        for _ in 0..20_000 {
            let x = -700.0 * random.f64().powi(4);
            for (exp, ln) in
                [(exp::<true>(x), ln::<true>(x.exp(), 0.0)), (exp::<false>(x), ln::<false>(x.exp(), 0.0))]
            {
                assert!((exp / x.exp() - 1.0).abs() < 1e-15, "exp {x}");
                assert!((ln - x.exp().ln()).abs() <= 1e-15 * x.abs(), "ln of exp {x}");
            }
        }
        assert_eq!([0.0, -701.0, f64::NEG_INFINITY].map(exp::<false>), [1.0, 0.0, 0.0]);
    }
}
