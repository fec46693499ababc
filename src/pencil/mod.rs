//! Distributed arrays: which rank owns which block, and how fields travel between blocks.
//!
//! Layouts, routes and schedules are arithmetic with no MPI in them, so they can be tested for any
//! number of ranks. A [`Journey`] runs a schedule; a [`Team`] makes its ranks fail together.

mod file;
mod grid;
mod journey;
mod layout;
mod mpi;
mod route;
mod schedule;
mod swap;
mod team;
#[cfg(test)]
mod tests;
mod transpose;
mod work;

pub(crate) use file::{FileArray, Packed, Share, SharedFile, sync_and_close};
pub(crate) use grid::{automatic_grid, candidate_grids, check_grid, grid_layouts};
pub(crate) use journey::{Journey, Kernel, Visit};
pub use layout::Block;
pub(crate) use layout::Layout;
pub use mpi::{Communicator, Exchange};
pub(crate) use route::Route;
pub(crate) use schedule::Schedule;
pub use team::Timings;
pub(crate) use team::{Activity, Team, signature};
pub use transpose::Transpose;
pub(crate) use work::Work;
