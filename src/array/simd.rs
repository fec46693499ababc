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

/// `dispatch!(simd => body)` compiles `body` for each instruction set and runs the one in use.
/// Whatever `body` calls on vectors, closures too, must be `#[inline(always)]`.
macro_rules! dispatch {
    ($simd:ident => $body:expr) => {
        match $crate::array::target() {
            #[cfg(target_arch = "x86_64")]
            $crate::array::Target::Avx512($simd) => $crate::array::dispatch!(@run $simd, $body),
            #[cfg(target_arch = "x86_64")]
            $crate::array::Target::Avx2($simd) => $crate::array::dispatch!(@run $simd, $body),
            $crate::array::Target::Baseline($simd) => $crate::array::dispatch!(@run $simd, $body),
        }
    };
    (@run $simd:ident, $body:expr) => {
        fearless_simd::Simd::vectorize($simd, #[inline(always)] || $body)
    };
}

pub(crate) use dispatch;
