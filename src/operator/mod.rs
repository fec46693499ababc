//! Sums of tensor products of one-dimensional Galerkin matrices, and their solvers.

mod term;

pub(crate) use term::{Derivative, PerAxis, Profile, Term};
