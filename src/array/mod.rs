//! Strided views of the caller's memory, and the tiles of lines that kernels work on.
//!
//! [`sweep`] visits all lines along one axis, a tile at a time. Only a tile's load and store know
//! about strides, split storage, remainders and message buffers.

mod copy;
mod direct;
mod lanes;
mod memory;
mod overlap;
mod owned;
mod patch;
mod prefetch;
mod reorder;
mod run;
mod shuffle;
mod simd;
mod sweep;
mod threads;
mod transfer;
mod view;

pub(crate) use copy::copy;
pub(crate) use direct::{Direct, Line, Rows};
pub(crate) use lanes::{
    Cx, Pair, Real, Row, Table, Wide, as_complex, complex_numbers, parts, real_numbers, registers,
    with_precision,
};
pub(crate) use memory::{Buffer, with_scratch};
pub(crate) use overlap::{check_apart, check_leading, check_pair};
pub(crate) use owned::{Arrays, Siblings};
pub(crate) use patch::{Index, Patch, Region};
pub(crate) use prefetch::Ahead;
pub(crate) use reorder::reorder;
pub(crate) use shuffle::{read, write};
pub use simd::{SimdLevel, simd_level};
pub(crate) use simd::{Target, dispatch, target};
pub(crate) use sweep::{Field, Sweep, Tile, Tiling};
pub(crate) use threads::Threads;
pub(crate) use transfer::Slots;
pub use view::{Element, MAX_RANK, Precision, Scalar, View, ViewMut};
