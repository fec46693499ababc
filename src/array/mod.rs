//! Strided views of the caller's memory, boxes of a global index space, and the library's own
//! arrays.

mod finite;
mod list;
mod memory;
mod overlap;
mod owned;
mod packed;
mod patch;
mod view;

pub(crate) use list::MAX_LISTED;
pub(crate) use memory::Buffer;
pub(crate) use overlap::{check_apart, check_leading, check_pair};
pub(crate) use owned::{WorkArrays, WorkViews};
pub(crate) use packed::PackedArray;
pub(crate) use patch::{Index, Patch, Region};
pub use view::{Element, MAX_RANK, Precision, Scalar, View, ViewMut};
