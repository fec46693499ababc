//! Vectors of numbers, and the choice of instruction set.
//!
//! Transforms use [`Complexes`], which hold complex numbers as they lie in memory. Solvers use
//! [`Pair`]s, which hold one line in each lane.

mod complexes;
mod lanes;
mod level;
mod real;
mod shuffle;

pub(crate) use complexes::{Complexes, MAX_COMPLEXES, complexes_per_vector, unrolled};
pub(crate) use lanes::{
    Cx, Pair, Row, Wide, add_scaled, as_complex, complex_numbers, parts, real_numbers, registers,
};
#[cfg(target_arch = "x86_64")]
pub(crate) use level::align_stack;
pub use level::{SimdLevel, simd_level};
pub(crate) use level::{Target, dispatch, target};
pub(crate) use real::{PerPrecision, Real, Table, get_or_make, with_precision};
