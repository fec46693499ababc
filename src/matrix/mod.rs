//! Matrices that are a few diagonals plus tails of low rank, their products, and their solvers.
//!
//! A [`LineSystem`] is a sum `Σ c_t A_t` of such matrices, with other coefficients `c_t` for each
//! line of a tile. It picks one of four methods from the structure of the `A_t`.

mod definite;
mod dense;
mod diagonal;
mod export;
mod pivoted;
mod product;
mod public;
mod structured;
mod system;

pub(crate) use dense::{DenseLu, zeros};
pub(crate) use product::in_all_lanes;
pub use public::Matrix;
pub(crate) use structured::{Structured, Tail, WallColumn};
pub(crate) use system::{Gauge, Lanes, Layout, LineSystem, Piece, first_lanes, keep_lanes};
