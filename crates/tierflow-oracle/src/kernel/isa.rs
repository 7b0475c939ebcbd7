//! The choice of instruction set, and the macro that compiles a function for each.

use std::sync::LazyLock;

/// a·b + c. Without the instruction, `mul_add` would be a slow library call.
#[inline(always)]
pub fn mul_add<const FMA: bool>(a: f64, b: f64, c: f64) -> f64 {
    if FMA { a.mul_add(b, c) } else { a * b + c }
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Isa {
    #[cfg(target_arch = "x86_64")]
    Avx512,
    #[cfg(target_arch = "x86_64")]
    Avx2,
    Portable,
}

/// The widest instruction set that the processor has and that `TIERFLOW_ISA` allows.
pub static ISA: LazyLock<Isa> = LazyLock::new(|| {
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

            match *$crate::kernel::isa::ISA {
                // SAFETY: `ISA` is `Avx512` only if every feature that `avx512` enables was detected.
                #[cfg(target_arch = "x86_64")]
                $crate::kernel::isa::Isa::Avx512 => unsafe { avx512 $(::<$t>)? ($($arg),*) },
                // SAFETY: `ISA` is `Avx2` only if every feature that `avx2` enables was detected.
                #[cfg(target_arch = "x86_64")]
                $crate::kernel::isa::Isa::Avx2 => unsafe { avx2 $(::<$t>)? ($($arg),*) },
                $crate::kernel::isa::Isa::Portable => body::<$($t,)? { cfg!(target_arch = "aarch64") }>($($arg),*),
            }
        }
    };
}
pub(super) use vectorised;
