//! The arithmetic of transforms.
//!
//! Along a strided axis, a transform is a [`Program`]: a short list of operations on the rows of a
//! strip, whose vectors run across the lines. Along a contiguous axis, a [`LineFft`] has its
//! vectors along each line instead.

mod butterfly;
mod combine;
mod cosine;
mod fft;
mod library;
mod line_fft;
mod panels;
mod pass;
mod planner;
mod prime;
mod program;
mod real_fft;
mod real_to_real;
mod sampled;

pub(crate) use combine::PairRule;
pub(crate) use cosine::{GaussCosine, LobattoCosine};
pub(crate) use fft::{Fft, Sign, is_fast_length, unit_root};
pub(crate) use library::LibraryFft;
pub(crate) use line_fft::{LineFft, Lines};
pub(crate) use panels::PanelMatrix;
pub(crate) use planner::{Line, Planner};
pub(crate) use program::{Place, Program};
pub(crate) use real_fft::{RealFft, Untangler};
pub(crate) use real_to_real::{Parity, RealToReal, Shift};
pub(crate) use sampled::Sampled;
