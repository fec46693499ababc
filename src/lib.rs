//! The spectral Galerkin method for simulation codes.
//!
//! A [`Space`] is a product of [`Basis`] objects over the ranks of a [`Communicator`]. Weak forms
//! become an [`Operator`], a [`Solver`] or an [`Integrator`] on it. Calls work on the caller's
//! arrays, through a [`View`] or a [`ViewMut`]. The manual is in the `docs` folder.
//!
//! ```
//! use ndarray::Array1;
//! use shen::{Basis, BasisSpec, Boundary, Communicator, Family, Solver, Space};
//!
//! let mut spec = BasisSpec::new(Family::Chebyshev, 16);
//! spec.boundary = Boundary::Dirichlet;
//! let space = Space::new(&Communicator::serial(), &[Basis::new(&spec)?], &Default::default())?;
//! let poisson = Solver::new(&space, "inner(v, div(grad(u)))", &Default::default())?;
//!
//! // u'' = -2, in place.
//! let mut u = Array1::from_elem(16, -2.0);
//! let view = shen::ViewMut::from(u.view_mut());
//! space.inner(view.into(), None, view)?;
//! poisson.solve(view.into(), view)?;
//! space.backward(view.into(), view)?;
//! assert!(u.iter().zip(space.points(0)?).all(|(u, x)| (u - (1.0 - x * x)).abs() < 1e-14));
//! # Ok::<(), shen::Error>(())
//! ```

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
mod problem;
mod run;
mod simd;
mod space;
mod strip;

pub use array::{Element, MAX_RANK, Precision, Scalar, View, ViewMut};
pub use basis::{
    Basis, BasisSpec, Boundary, Condition, Family, Nyquist, Padding, Projection, Quadrature,
    Scaling, Wall,
};
pub use error::{Error, ErrorKind, Result};
pub use form::{
    EigenOptions, EigenOrder, Eigenproblem, FieldKind, FormOptions, Nonlinearity, Operator,
    Projector, Solver,
};
pub use integrator::{Equation, Integrator, Routines, Scheme, Stage, WallValues};
pub use io::{FileInfo, ReadOptions, WriteOptions};
pub use matrix::Matrix;
pub use operator::{LineSolver, RightSide, SolverInfo, SolverMethod};
pub use pencil::{Block, Communicator, Exchange, Timings, Transpose};
pub use problem::{Problem, ProblemOptions, Progress, Stepping};
pub use simd::{SimdLevel, simd_level};
pub use space::{MAX_AXES, Points, Side, Space, SpaceOptions};
