//! Handles
//!
//! Every object is made by a `create` call and released by its `destroy`. An object keeps alive
//! what it was made from, so handles can be destroyed in any order that is the same on all ranks,
//! also after `MPI_Finalize`. A null, destroyed or wrong-kind handle is an error.

use super::call::Collective;
use super::guarded::Guarded;
use super::registry::Kind;
use crate::array::Region;
use crate::error::Error;
use crate::{
    Basis, Eigenproblem, FileInfo, Integrator, LineSolver, Matrix, Nonlinearity, Operator, Problem,
    Projector, Side, Solver, Space, Transpose,
};

/// A set of functions on an interval, with its grid.
#[derive(Clone, Copy)]
pub struct shen_basis;

/// A matrix that acts along one axis of an array.
#[derive(Clone, Copy)]
pub struct shen_matrix;

/// A solver for lines that each have their own matrix.
#[derive(Clone, Copy)]
pub struct shen_line_solver;

/// A product of bases, shared out over ranks.
#[derive(Clone, Copy)]
pub struct shen_space;

/// A plan that moves arrays from one decomposition to another.
#[derive(Clone, Copy)]
pub struct shen_transpose;

/// A bilinear form that is applied to a known function.
#[derive(Clone, Copy)]
pub struct shen_operator;

/// The inverse of a form.
#[derive(Clone, Copy)]
pub struct shen_solver;

/// The projection of a linear expression into another space.
#[derive(Clone, Copy)]
pub struct shen_projector;

/// A generalised eigenproblem from two forms.
#[derive(Clone, Copy)]
pub struct shen_eigenproblem;

/// A non-linear term: factors, and terms for the results of a pointwise routine.
#[derive(Clone, Copy)]
pub struct shen_nonlinearity;

/// A scheme that advances equations in time.
#[derive(Clone, Copy)]
pub struct shen_integrator;

/// Fields, equations and wall conditions as text.
#[derive(Clone, Copy)]
pub struct shen_problem;

/// What a field file says about itself.
#[derive(Clone, Copy)]
pub struct shen_file_info;

macro_rules! kinds {
    ($($handle:ident: $name:literal => $object:ty),+ $(,)?) => {$(
        impl Kind for $handle {
            type Object = $object;
            const NAME: &str = $name;
        }
    )+};
}

kinds! {
    shen_basis: "basis" => Basis,
    shen_matrix: "matrix" => Matrix,
    shen_line_solver: "line_solver" => LineSolver,
    shen_space: "space" => Space,
    shen_transpose: "transpose" => Transpose,
    shen_operator: "operator" => Guarded<Operator>,
    shen_solver: "solver" => Guarded<Solver>,
    shen_projector: "projector" => Guarded<Projector>,
    shen_eigenproblem: "eigenproblem" => Guarded<Eigenproblem>,
    shen_nonlinearity: "nonlinearity" => Guarded<Nonlinearity>,
    shen_integrator: "integrator" => Guarded<Integrator>,
    shen_problem: "problem" => Guarded<Problem>,
    shen_file_info: "file_info" => FileInfo,
}

impl Collective for Space {
    fn refuse(&self, error: Error) -> Error {
        Space::refuse(self, error)
    }

    fn blocks(&self) -> [&Region; 2] {
        [Side::Physical, Side::Spectral].map(|side| self.region(side))
    }
}

impl Collective for Transpose {
    fn refuse(&self, error: Error) -> Error {
        Transpose::refuse(self, error)
    }

    fn blocks(&self) -> [&Region; 2] {
        self.blocks.each_ref()
    }
}
