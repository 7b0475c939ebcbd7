//! One number, or one bit, for each origin of a block.

use std::ops::{Deref, DerefMut};

/// Origins per block. Wide blocks spread the cost of an arc's index and of the sum across lanes.
pub const LANES: usize = 32;

/// One bit per lane.
pub type Mask = u32;

/// One number per origin of a block.
#[derive(Debug, Clone, Copy, PartialEq)]
#[repr(align(64))]
pub struct Lanes(pub [f64; LANES]);

impl Lanes {
    pub const ZERO: Self = Self([0.0; LANES]);
    pub const INFINITY: Self = Self([f64::INFINITY; LANES]);

    /// The sum across lanes, pairwise.
    #[inline(always)]
    pub fn sum(&self) -> f64 {
        let mut parts = [0.0; 8];
        for chunk in self.as_chunks::<8>().0 {
            parts = std::array::from_fn(|i| parts[i] + chunk[i]);
        }
        sum8(parts)
    }
}

#[inline(always)]
fn sum8(p: [f64; 8]) -> f64 {
    ((p[0] + p[4]) + (p[2] + p[6])) + ((p[1] + p[5]) + (p[3] + p[7]))
}

impl Deref for Lanes {
    type Target = [f64; LANES];

    #[inline(always)]
    fn deref(&self) -> &Self::Target {
        &self.0
    }
}

impl DerefMut for Lanes {
    #[inline(always)]
    fn deref_mut(&mut self) -> &mut Self::Target {
        &mut self.0
    }
}

/// Whether `mask` has this lane.
#[inline(always)]
pub fn has(mask: Mask, lane: usize) -> bool {
    mask & (1 << lane) != 0
}

/// The lanes of `mask`, in order.
pub fn lanes_of(mask: Mask) -> impl Iterator<Item = usize> {
    (0..LANES).filter(move |&lane| has(mask, lane))
}
