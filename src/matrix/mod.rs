//! Matrices that are a few diagonals plus tails of low rank, their products, and their solvers.
//!
//! A [`LineSystem`] is a sum `Σ c_t A_t` of such matrices, with other coefficients `c_t` for each
//! line of a strip. It picks one of four methods from the structure of the `A_t`.

mod balance;
mod definite;
mod dense;
mod diagonal;
mod export;
mod headroom;
mod pivoted;
mod product;
mod public;
mod range;
mod structured;
mod system;

pub(crate) use balance::{Balance, Link};
pub(crate) use dense::DenseLu;
pub(crate) use headroom::{check_headroom, prepare_products, zeros};
pub use public::Matrix;
pub(crate) use range::{MOST_LANES, in_all_lanes, power_of_two, rescale, round_coefficients};
pub(crate) use structured::{Structured, Tail, WallColumn};
pub(crate) use system::{Gauge, Lanes, LineLayout, LineSystem, Piece, first_lanes, keep_lanes};
