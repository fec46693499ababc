//! Solvers of a batch of lines, each with its own matrix: `Σ c_t A_t` with the line's coefficients
//! `c_t`, or the line's own diagonals.

use std::sync::Arc;

use num_complex::Complex64;

use crate::basis::{Basis, Family, Integrand};
use crate::error::{Result, ensure, error};
use crate::matrix::{Gauge, LineLayout, LineSystem, Load, Matrix, OwnDiagonals, Piece};

/// The most matrices in a sum.
pub(crate) const MAX_MATRICES: usize = 64;

/// What the lines of a [`LineSolver`] hold.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum RightSide {
    /// The inner products of `f` go in, and the basis's coefficients of `u` come out.
    #[default]
    Galerkin,
    /// The plain coefficients of `f` go in, and those of `u` come out.
    Plain,
    /// The same, for Chebyshev series `a₀/2 + a₁T₁ + …`.
    PlainDoubledZeroth,
}

/// A solver for lines that each have their own matrix, in O(N) each. It needs no MPI, and several
/// threads can use it at once.
#[derive(Debug)]
pub struct LineSolver {
    pub(super) layout: LineLayout,
    pub(super) matrices: Matrices,
    /// The basis of lines that hold plain coefficients, and how they do.
    pub(super) plain: Option<(Basis, RightSide)>,
}

/// Where the matrix of a line comes from.
#[derive(Debug)]
pub(super) enum Matrices {
    Sum {
        /// The number of coefficients that a line has.
        terms: usize,
        /// For each piece of the system: its term, and the number that its matrix is multiplied by.
        units: Vec<(usize, Complex64)>,
        system: LineSystem,
    },
    Diagonals(OwnDiagonals),
}

impl LineSolver {
    /// A solver of `a u'' + b u = f`, for a basis with two conditions.
    pub fn helmholtz(basis: &Basis, right_side: RightSide) -> Result<Self> {
        Self::of_derivatives(basis, right_side, &[2, 0])
    }

    /// A solver of `a u'''' + b u'' + c u = f`, for a basis with four conditions.
    pub fn biharmonic(basis: &Basis, right_side: RightSide) -> Result<Self> {
        Self::of_derivatives(basis, right_side, &[4, 2, 0])
    }

    /// A solver of `(Σ c_t A_t) u = f`, for square `matrices` `A_t` of one size.
    ///
    /// Matrices from diagonals are taken as finite differences. In a line where only matrices whose
    /// rows all sum to zero have a coefficient, the first unknown is zero and its equation is
    /// dropped.
    pub fn new(matrices: &[&Matrix]) -> Result<Self> {
        let terms = matrices.len();
        ensure!(
            (1..=MAX_MATRICES).contains(&terms),
            Argument,
            "there are {terms} matrices; expected 1 to {MAX_MATRICES}"
        );
        let (layout, gauge) = Matrix::common_layout(matrices)?;
        matrices[0].check_square()?;
        let is_plain = gauge == Gauge::None && layout.free == layout.len;
        let gauge = if is_plain { Gauge::Level } else { gauge };
        let parts = matrices.iter().enumerate().flat_map(|(term, matrix)| {
            matrix.pieces().map(move |(unit, piece)| ((term, unit), piece.clone()))
        });
        let (units, pieces) = parts.unzip();
        let system = LineSystem::new(pieces, vec![layout.clone()], gauge, Load::SINGLE)?;
        Ok(Self { layout, matrices: Matrices::Sum { terms, units, system }, plain: None })
    }

    /// A solver for lines of `n` unknowns that each have their own diagonals: some `below` the main
    /// one, and some `above`. In a `cyclic` system they wrap around.
    ///
    /// In a line whose rows all sum to zero, the first unknown is zero and its equation is dropped.
    pub fn banded(n: usize, below: usize, above: usize, cyclic: bool) -> Result<Self> {
        let (longest, most) = (Matrix::LIMIT, OwnDiagonals::MOST);
        ensure!((1..=longest).contains(&n), Argument, "n is {n}; expected 1 to {longest}");
        ensure!(
            below.max(above) <= most,
            Argument,
            "there are {below} diagonals below the main one and {above} above; the limit is {most}"
        );
        let matrices = Matrices::Diagonals(OwnDiagonals::new(n, [below, above], cyclic)?);
        Ok(Self { layout: LineLayout::plain(n), matrices, plain: None })
    }

    fn of_derivatives(basis: &Basis, right_side: RightSide, orders: &[usize]) -> Result<Self> {
        let (family, order) = (basis.family(), orders[0]);
        let conditions = basis.polynomial().map(|basis| basis.stencil().conditions());
        let conditions = conditions.ok_or_else(|| {
            error!(
                Argument,
                "the basis is of the family {family:?}; expected Chebyshev or Legendre"
            )
        })?;
        ensure!(
            conditions == order,
            Argument,
            "the basis has {conditions} wall conditions; an equation of order {order} needs {order}"
        );
        ensure!(
            right_side != RightSide::PlainDoubledZeroth || family == Family::Chebyshev,
            Argument,
            "a doubled zeroth coefficient does not apply to the family {family:?}"
        );
        let piece = |(term, &order): (usize, &usize)| {
            let (unit, matrix) = Integrand::new(0, order).matrix(basis, basis)?;
            Ok(((term, unit), Piece { test: 0, trial: 0, matrix: Arc::new(matrix) }))
        };
        let (units, pieces) = orders.iter().enumerate().map(piece).collect::<Result<_>>()?;
        let system = LineSystem::new(pieces, vec![basis.layout()], basis.gauge(), Load::SINGLE)?;
        Ok(Self {
            layout: basis.layout(),
            matrices: Matrices::Sum { terms: orders.len(), units, system },
            plain: (right_side != RightSide::Galerkin).then(|| (basis.clone(), right_side)),
        })
    }
}
