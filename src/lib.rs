//! The spectral Galerkin method for simulation codes.

mod error;

pub use error::{Error, ErrorKind, Result};
