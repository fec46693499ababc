//! Tests that run in one process, without MPI.

#[path = "../common/mod.rs"]
mod common;

mod bases;
mod line_solvers;
mod matrices;
mod spaces;
