//! Sums of tensor products of one-dimensional Galerkin matrices, and their solvers.

mod apply;
mod assemble;
mod capacitance;
mod diagonal;
mod eigen;
mod eigenbasis;
mod group;
mod line;
mod pair;
mod products;
mod project;
mod solve;
mod term;
mod update;

pub(crate) use apply::TensorOperator;
pub(crate) use diagonal::TensorDiagonal;
pub(crate) use eigen::{Spectrum, check_memory, spectrum};
pub use line::{LineSolver, RightSide};
pub(crate) use project::TensorProjector;
pub(crate) use solve::TensorSolver;
pub(crate) use term::{Derivative, PerAxis, Profile, Term};
pub(crate) use update::{Update, add_scaled};
