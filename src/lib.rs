//! The spectral Galerkin method for simulation codes.

mod array;
mod basis;
mod capi;
mod error;
mod form;
mod integrator;
mod io;
mod kernel;
mod matrix;
mod operator;
mod pencil;
mod space;

pub use array::{Element, MAX_RANK, Precision, Scalar, SimdLevel, View, ViewMut, simd_level};
pub use basis::{
    Basis, BasisSpec, Boundary, Condition, Family, Nyquist, Padding, Projection, Quadrature,
    Scaling, Wall,
};
pub use error::{Error, ErrorKind, Result};
pub use form::{EigenOrder, Eigenproblem, FormOptions, Operator, Projector, Solver};
pub use integrator::{Equation, Integrator, Scheme, Stage};
pub use io::{FileInfo, ReadOptions, WriteOptions};
pub use matrix::Matrix;
pub use operator::{LineSolver, RightSide};
pub use pencil::{Block, Communicator, Exchange, Timings, Transpose};
pub use space::{MAX_AXES, Points, Side, Space, SpaceOptions};
