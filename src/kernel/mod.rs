//! Kernels on tiles, with one line in each SIMD lane.

mod butterfly;
mod cosine;
mod dense;
mod fft;
mod pass;
mod real_fft;
mod sampled;

pub(crate) use cosine::{GaussCosine, LobattoCosine};
pub(crate) use dense::Dense;
pub(crate) use fft::{Ends, Fft, LibraryFft, is_fast_length, unit_root};
pub(crate) use real_fft::RealFft;
pub(crate) use sampled::Sampled;
