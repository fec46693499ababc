//! Visiting the lines of strided arrays, a strip of neighbouring lines at a time.
//!
//! A [`Sweep`] cuts all lines along one axis into [`Strip`]s. A strip's part of one array is one
//! [`Segment`], or one for each message that the lines cross. Kernels see segments as [`Rows`]:
//! in place where neighbouring lines are neighbouring complex numbers, and else as a copy. Only
//! this module knows about strides, split storage and remainders.
//!
//! A *port* is one of a sweep's arrays, as a list of patches. A *cell* is a box of lines that all
//! cross the same patches. A *run* is a sequence of lines that are evenly spaced in each of them.

mod copy;
mod lines;
mod mover;
mod prefetch;
mod reorder;
mod rows;
mod scratch;
mod segment;
mod single_line;
mod sum;
mod sweep;
mod threads;
mod transfer;
mod walk;

pub(crate) use copy::copy;
pub(crate) use lines::{Field, Strip};
pub(crate) use prefetch::{Prefetcher, prefetch};
pub(crate) use reorder::reorder;
pub(crate) use rows::{Columns, MAX_ROW_BYTES, RealRows, RowBlock, Rows, Upcoming};
pub(crate) use scratch::with_scratch;
pub(crate) use segment::Segment;
pub(crate) use sum::{Summand, sum_fields};
pub(crate) use sweep::{Sweep, Width};
pub(crate) use threads::Threads;
pub(crate) use transfer::Direction;
