//! Sums of tensor products of one-dimensional Galerkin matrices, and their solvers.

mod apply;
mod assemble;
mod capacitance;
mod diagonal;
mod eigen;
mod eigenbasis;
mod fused;
mod group;
mod line_solver;
mod line_sweep;
mod linked;
mod mixing;
mod nearest;
mod nonlinear;
mod pair;
mod products;
mod project;
mod solve;
mod term;
mod update;

pub(crate) use apply::TensorOperator;
pub(crate) use diagonal::TensorDiagonal;
pub(crate) use eigen::{Spectrum, check_memory, spectrum};
pub(crate) use line_solver::MAX_MATRICES;
pub use line_solver::{LineSolver, RightSide};
pub(crate) use nearest::{check_krylov_memory, nearest};
pub(crate) use nonlinear::{Evaluation, Expanded, TensorNonlinearity};
pub(crate) use project::TensorProjector;
pub(crate) use solve::TensorSolver;
pub(crate) use term::{Derivative, PerAxis, Profile, Term};
pub(crate) use update::{Sum, Sums, Update};
