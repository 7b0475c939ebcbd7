//! The vector kernel: one origin per lane, compiled once per instruction set and chosen at run time.
//!
//! Loops run over fixed arrays, which the compiler turns into the vectors of each instruction set. This is
//! the only module with `unsafe`.
#![allow(unsafe_code)]

mod choose;
mod math;
mod rows;
mod sweep;

use std::ops::{Deref, DerefMut};
use std::sync::LazyLock;

pub use choose::{choose, choose_destination, split, weighted_sum};
pub use rows::Rows;
pub use sweep::{JOIN, Pass, Slots, Sweep, peak_multiply_adds};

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

/// a·b + c. Without the instruction, `mul_add` would be a slow library call.
#[inline(always)]
fn mul_add<const FMA: bool>(a: f64, b: f64, c: f64) -> f64 {
    if FMA { a.mul_add(b, c) } else { a * b + c }
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
enum Isa {
    #[cfg(target_arch = "x86_64")]
    Avx512,
    #[cfg(target_arch = "x86_64")]
    Avx2,
    Portable,
}

/// The widest instruction set that the processor has and that `TIERFLOW_ISA` allows.
static ISA: LazyLock<Isa> = LazyLock::new(|| {
    #[cfg(target_arch = "x86_64")]
    {
        use std::is_x86_feature_detected as detected;
        let most = std::env::var("TIERFLOW_ISA").unwrap_or_default();
        if most != "portable" && detected!("avx2") && detected!("fma") {
            let wide =
                most != "avx2" && detected!("avx512f") && detected!("avx512dq") && detected!("avx512vl");
            return if wide { Isa::Avx512 } else { Isa::Avx2 };
        }
    }
    Isa::Portable
});

/// The vector instructions in use: `avx512`, `avx2` or `portable`.
///
/// The widest that the processor has is chosen. The environment variable `TIERFLOW_ISA` can name a narrower one.
pub fn instruction_set() -> &'static str {
    match *ISA {
        #[cfg(target_arch = "x86_64")]
        Isa::Avx512 => "avx512",
        #[cfg(target_arch = "x86_64")]
        Isa::Avx2 => "avx2",
        Isa::Portable => "portable",
    }
}

/// Defines a function whose body is compiled for each instruction set. The body sees `const FMA: bool`.
macro_rules! vectorised {
    ($(#[$doc:meta])* $vis:vis fn $name:ident $(<$t:ident: $bound:ident>)? ($($arg:ident: $ty:ty),* $(,)?)
     $(-> $ret:ty)? $body:block) => {
        $(#[$doc])*
        $vis fn $name $(<$t: $bound>)? ($($arg: $ty),*) $(-> $ret)? {
            #[inline(always)]
            fn body<$($t: $bound,)? const FMA: bool>($($arg: $ty),*) $(-> $ret)? $body

            #[cfg(target_arch = "x86_64")]
            #[target_feature(enable = "avx512f,avx512dq,avx512vl,avx2,fma")]
            fn avx512 $(<$t: $bound>)? ($($arg: $ty),*) $(-> $ret)? {
                body::<$($t,)? true>($($arg),*)
            }

            #[cfg(target_arch = "x86_64")]
            #[target_feature(enable = "avx2,fma")]
            fn avx2 $(<$t: $bound>)? ($($arg: $ty),*) $(-> $ret)? {
                body::<$($t,)? true>($($arg),*)
            }

            match *$crate::kernel::ISA {
                // SAFETY: `ISA` is `Avx512` only if every feature that `avx512` enables was detected.
                #[cfg(target_arch = "x86_64")]
                $crate::kernel::Isa::Avx512 => unsafe { avx512 $(::<$t>)? ($($arg),*) },
                // SAFETY: `ISA` is `Avx2` only if every feature that `avx2` enables was detected.
                #[cfg(target_arch = "x86_64")]
                $crate::kernel::Isa::Avx2 => unsafe { avx2 $(::<$t>)? ($($arg),*) },
                $crate::kernel::Isa::Portable => body::<$($t,)? { cfg!(target_arch = "aarch64") }>($($arg),*),
            }
        }
    };
}
use vectorised;
