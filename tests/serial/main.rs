//! Tests that run in one process, without MPI.

#[path = "../common/mod.rs"]
mod common;

mod bases;
mod driven;
mod eigenproblems;
mod files;
mod forms;
mod integrators;
mod line_solvers;
mod long_runs;
mod matrices;
mod projections;
mod several_walls;
mod solvers;
mod spaces;
