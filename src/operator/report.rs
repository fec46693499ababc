//! What a solver tells about itself, and when its iteration stops.

use crate::array::Precision;
use crate::error::{Result, ensure};

/// How a solver works. One that has several methods gives the last of them in this list.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
#[non_exhaustive]
pub enum SolverMethod {
    /// Each mode is divided by a number.
    #[default]
    Diagonal,
    /// Each line is a banded system.
    Banded,
    /// Each line is a dense system.
    Dense,
    /// Dense products along wall axes leave a system that is solved directly.
    Separable,
    /// An iteration finds the pressure, with direct solves for the velocity.
    PressureIteration,
    /// An iteration finds all unknowns, with the solver of a simpler form as its preconditioner.
    Iteration,
}

/// A solver's method, and how its latest solve went.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct SolverInfo {
    /// The method.
    pub method: SolverMethod,
    /// A rough count of the multiplications in one solve, for each unknown. It takes as many
    /// iterations as the latest solve did, or 20 before the first.
    pub cost: f64,
    /// The iterations of the latest solve, which are 0 for a direct method.
    pub iterations: usize,
    /// Its residual after preconditioning, relative to the solution, or 0 for a direct method.
    pub residual: f64,
}

impl SolverInfo {
    /// That of two solves, one after the other.
    pub(crate) fn and(self, other: Self) -> Self {
        Self {
            method: self.method.max(other.method),
            cost: self.cost + other.cost,
            iterations: self.iterations.max(other.iterations),
            residual: self.residual.max(other.residual),
        }
    }

    pub(super) fn direct(method: SolverMethod, cost: f64) -> Self {
        Self { method, cost, ..Self::default() }
    }
}

/// When an iteration stops. Zeros stand for the defaults.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Limits {
    tolerance: f64,
    iterations: usize,
}

impl Limits {
    pub fn new(tolerance: f64, iterations: usize) -> Result<Self> {
        ensure!(
            (0.0..1.0).contains(&tolerance),
            Argument,
            "tolerance is {tolerance}; expected one between 0 and 1, or 0 for the default"
        );
        Ok(Self { tolerance: tolerance + 0.0, iterations })
    }

    /// The residual to reach, and the largest that passes if rounding stops it from falling.
    pub(super) fn residuals(&self, precision: Precision) -> [f64; 2] {
        match (self.tolerance, precision) {
            (0.0, Precision::Single) => [1e-7; 2],
            (0.0, Precision::Double) => [1e-13, 1e-8],
            (tolerance, _) => [tolerance; 2],
        }
    }

    pub(super) fn iterations(&self) -> usize {
        if self.iterations == 0 { 2000 } else { self.iterations }
    }
}

impl std::hash::Hash for Limits {
    fn hash<H: std::hash::Hasher>(&self, state: &mut H) {
        (self.tolerance.to_bits(), self.iterations).hash(state);
    }
}
