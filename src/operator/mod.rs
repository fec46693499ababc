//! Sums of tensor products of one-dimensional Galerkin matrices, and their solvers.

mod line;
mod term;

pub use line::{LineSolver, RightSide};
pub(crate) use term::{Derivative, PerAxis, Profile, Term};
