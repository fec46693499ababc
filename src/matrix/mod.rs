//! Matrices that are a few diagonals plus tails of low rank, their products, and their solvers.
//!
//! A [`LineSystem`] is a sum `Σ c_t A_t` of such matrices, with other coefficients `c_t` for each
//! line of a strip. It picks a method from the structure of the `A_t`.

mod balance;
mod banded;
mod coupled;
mod definite;
mod dense;
mod diagonal;
mod differences;
mod export;
mod headroom;
mod kept;
mod parity;
mod phases;
mod pivoted;
mod product;
mod public;
mod range;
mod stokes;
mod structured;
mod system;
mod unpivoted;

pub(crate) use balance::{Balance, Link};
pub(crate) use dense::DenseLu;
pub(crate) use differences::OwnDiagonals;
pub(crate) use headroom::{check_headroom, prepare_products, zeros};
pub use public::Matrix;
pub(crate) use range::{
    Annex, MOST_LANES, in_all_lanes, power_of_two, rescale, round_coefficients,
};
pub(crate) use structured::{Structured, Tail, WallColumn};
pub(crate) use system::{
    Gauge, Lanes, LineLayout, LineSystem, Load, Piece, first_lanes, keep_lanes, times_add,
};
