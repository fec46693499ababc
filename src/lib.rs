//! The spectral Galerkin method for simulation codes.

mod error;
mod operator;

pub use error::{Error, ErrorKind, Result};
