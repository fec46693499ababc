//! The choice of instruction set, made once at run time.

use std::sync::OnceLock;

use fearless_simd::Level;

use crate::error::{Result, error};

/// The instruction set that the kernels use.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum SimdLevel {
    /// What every processor of the architecture has: SSE2 on x86-64.
    Baseline,
    /// AVX2 with fused multiply-add.
    Avx2,
    /// AVX-512 as in Ice Lake, Zen 4 and later.
    Avx512,
    /// Arm's 128-bit vectors.
    Neon,
}

impl SimdLevel {
    /// The level's name, as `SHEN_SIMD` takes it.
    pub fn name(self) -> &'static str {
        match self {
            Self::Baseline => "baseline",
            Self::Avx2 => "avx2",
            Self::Avx512 => "avx512",
            Self::Neon => "neon",
        }
    }
}

/// The instruction set in use: the best that the processor has, unless the environment variable
/// `SHEN_SIMD` (`avx512`, `avx2`, `neon` or `baseline`) names a lower one.
pub fn simd_level() -> SimdLevel {
    match target() {
        #[cfg(target_arch = "x86_64")]
        Target::Avx512(_) => SimdLevel::Avx512,
        #[cfg(target_arch = "x86_64")]
        Target::Avx2(_) => SimdLevel::Avx2,
        Target::Baseline(_) if cfg!(target_arch = "aarch64") => SimdLevel::Neon,
        Target::Baseline(_) => SimdLevel::Baseline,
    }
}

#[cfg(target_arch = "x86_64")]
type Baseline = fearless_simd::Sse2;
#[cfg(target_arch = "aarch64")]
type Baseline = fearless_simd::Neon;
#[cfg(not(any(target_arch = "x86_64", target_arch = "aarch64")))]
type Baseline = fearless_simd::Fallback;

/// Proof that the processor has an instruction set.
#[derive(Clone, Copy)]
pub(crate) enum Target {
    #[cfg(target_arch = "x86_64")]
    Avx512(fearless_simd::Avx512),
    #[cfg(target_arch = "x86_64")]
    Avx2(fearless_simd::Avx2),
    Baseline(Baseline),
}

impl Target {
    #[cfg(target_arch = "x86_64")]
    fn detect(limit: SimdLevel) -> Self {
        let level = Level::new();
        match (limit, level.as_avx512(), level.as_avx2()) {
            (SimdLevel::Avx512, Some(token), _) => Self::Avx512(token),
            (SimdLevel::Avx512 | SimdLevel::Avx2, _, Some(token)) => Self::Avx2(token),
            _ => Self::Baseline(level.as_sse2().expect("x86-64 has SSE2")),
        }
    }

    #[cfg(target_arch = "aarch64")]
    fn detect(_: SimdLevel) -> Self {
        Self::Baseline(Level::new().as_neon().expect("AArch64 has NEON"))
    }

    #[cfg(not(any(target_arch = "x86_64", target_arch = "aarch64")))]
    fn detect(_: SimdLevel) -> Self {
        Self::Baseline(Baseline::new())
    }

    /// The highest level that `SHEN_SIMD` allows, or an error if it names none.
    pub fn limit() -> Result<SimdLevel> {
        use SimdLevel::*;
        let value = std::env::var_os("SHEN_SIMD").unwrap_or_default();
        if value.is_empty() {
            return Ok(Avx512);
        }
        let mut levels = [Avx512, Avx2, Neon, Baseline].into_iter();
        levels.find(|level| value.eq_ignore_ascii_case(level.name())).ok_or_else(|| {
            error!(Argument, "SHEN_SIMD is {value:?}; expected avx512, avx2, neon or baseline")
        })
    }
}

#[inline]
pub(crate) fn target() -> Target {
    static TARGET: OnceLock<Target> = OnceLock::new();
    // Making a basis reports a misspelt limit, so nothing is computed under one.
    *TARGET.get_or_init(|| Target::detect(Target::limit().unwrap_or(SimdLevel::Avx512)))
}

/// Puts the caller's stack frame on a cache line. The compiler does not do so for the vectors that
/// it spills, and half of those would then straddle two lines.
#[cfg(target_arch = "x86_64")]
#[inline(always)]
pub(crate) fn align_stack() {
    #[repr(align(64))]
    struct CacheLine(#[expect(dead_code, reason = "only its place matters")] u8);
    std::hint::black_box(&mut std::mem::MaybeUninit::<CacheLine>::uninit());
}

/// `dispatch!(simd => body)` compiles `body` for each instruction set and runs the one in use.
/// Whatever `body` calls on vectors, closures too, must be `#[inline(always)]`.
///
/// Each use defines its own functions, so a profile names them after the function around it.
macro_rules! dispatch {
    ($simd:ident => $body:expr) => {
        match $crate::simd::target() {
            #[cfg(target_arch = "x86_64")]
            $crate::simd::Target::Avx512($simd) => $crate::simd::dispatch!(
                @with avx512,
                "adx,aes,avx512bitalg,avx512bw,avx512cd,avx512dq,avx512f,avx512ifma,avx512vbmi,\
                 avx512vbmi2,avx512vl,avx512vnni,avx512vpopcntdq,bmi1,bmi2,cmpxchg16b,fma,fxsr,gfni,\
                 lzcnt,movbe,pclmulqdq,popcnt,rdrand,rdseed,sha,vaes,vpclmulqdq,xsave,xsavec,\
                 xsaveopt,xsaves",
                $body
            ),
            #[cfg(target_arch = "x86_64")]
            $crate::simd::Target::Avx2($simd) => $crate::simd::dispatch!(
                @with avx2,
                "avx2,bmi1,bmi2,cmpxchg16b,f16c,fma,fxsr,lzcnt,movbe,popcnt,xsave",
                $body
            ),
            $crate::simd::Target::Baseline($simd) => {
                #[inline(never)]
                fn baseline<R>(body: impl FnOnce() -> R) -> R {
                    body()
                }
                baseline(#[inline(always)] || $body)
            }
        }
    };
    (@with $name:ident, $features:literal, $body:expr) => {{
        #[target_feature(enable = $features)]
        fn $name<R>(body: impl FnOnce() -> R) -> R {
            $crate::simd::align_stack();
            body()
        }
        #[inline(always)]
        fn enter<R>(body: impl FnOnce() -> R) -> R {
            // SAFETY: these are the features that `fearless_simd` checked before it gave the token.
            unsafe { $name(body) }
        }
        enter(#[inline(always)] || $body)
    }};
}

pub(crate) use dispatch;
