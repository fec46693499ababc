//! Sums of tensor products of one-dimensional Galerkin matrices, and their solvers.

mod apply;
mod assemble;
mod capacitance;
mod eigenbasis;
mod group;
mod line;
mod products;
mod solve;
mod term;

pub(crate) use apply::TensorOperator;
pub use line::{LineSolver, RightSide};
pub(crate) use solve::TensorSolver;
pub(crate) use term::{Derivative, PerAxis, Profile, Term};
