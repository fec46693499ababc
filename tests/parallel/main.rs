//! Tests on several ranks. Each starts its own job.

#[path = "../common/mod.rs"]
mod common;

mod files;
mod forms;
mod integrators;
mod launch;
mod problems;
mod solvers;
mod spaces;
