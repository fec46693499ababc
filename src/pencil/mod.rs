//! Distributed arrays: which rank owns which block, and how fields travel between blocks.
//!
//! Decompositions, routes and schedules are arithmetic with no MPI in them, so they can be tested
//! for any number of ranks. A [`Pipeline`] runs a schedule; a [`Team`] makes its ranks fail
//! together.

mod decomposition;
mod file;
mod grid;
mod mpi;
mod pass;
mod pipeline;
mod route;
mod schedule;
mod swap;
mod team;
#[cfg(test)]
mod tests;
mod traffic;
mod transpose;
mod work;

pub use decomposition::Block;
pub(crate) use decomposition::Decomposition;
pub(crate) use file::{FileArray, Packed, Share, SharedFile, sync_and_close};
pub(crate) use grid::{automatic_grid, candidate_grids, check_grid, grid_decompositions};
pub use mpi::{Communicator, Exchange};
pub(crate) use pass::{Kernel, StageSweep};
pub(crate) use pipeline::Pipeline;
pub(crate) use route::Route;
pub(crate) use schedule::{Buffering, Leg, Schedule, Stage, Values};
pub use team::Timings;
pub(crate) use team::{Activity, Team, signature};
pub use transpose::Transpose;
pub(crate) use work::Work;
