//! The spectral Galerkin method for simulation codes.

mod array;
mod error;
mod operator;

pub use array::{Element, MAX_RANK, Precision, Scalar, SimdLevel, View, ViewMut, simd_level};
pub use error::{Error, ErrorKind, Result};
