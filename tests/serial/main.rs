//! Tests that run in one process, without MPI.

#[path = "../common/mod.rs"]
mod common;

mod bases;
mod coefficients;
mod conditions;
mod conventions;
mod coupled;
mod differences;
mod driven;
mod eigenproblems;
mod exponential;
mod files;
mod forms;
mod fused;
mod integrators;
mod iterations;
mod line_solvers;
mod long_runs;
mod matrices;
mod problem_mistakes;
mod problems;
mod projections;
mod repeatability;
mod several_walls;
mod solvers;
mod spaces;
mod units;
mod waves;
