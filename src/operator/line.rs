//! `a u'' + b u = f` and `a u'''' + b u'' + c u = f` on a batch of lines, each with its own
//! coefficients.

use std::sync::Arc;

use crate::array::{MAX_RANK, Patch, View, ViewMut, check_apart, check_pair};
use crate::basis::{Basis, Family, Integrand, Polynomial, Projection, Step, Walls};
use crate::error::{Result, ensure, error};
use crate::matrix::{LineSystem, MOST_LANES, Piece, first_lanes, round_coefficients};
use crate::simd::{Pair, Real, with_precision};
use crate::strip::Sweep;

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

/// A Helmholtz or biharmonic solver for lines, in O(N) each. It needs no MPI, and several threads
/// can use it at once.
#[derive(Debug)]
pub struct LineSolver {
    basis: Basis,
    right_side: RightSide,
    /// The power of two that each term's matrix is multiplied by.
    units: Vec<f64>,
    system: LineSystem,
}

impl LineSolver {
    /// A solver of `a u'' + b u = f`, for a basis with two conditions.
    pub fn helmholtz(basis: &Basis, right_side: RightSide) -> Result<Self> {
        Self::new(basis, right_side, &[2, 0])
    }

    /// A solver of `a u'''' + b u'' + c u = f`, for a basis with four conditions.
    pub fn biharmonic(basis: &Basis, right_side: RightSide) -> Result<Self> {
        Self::new(basis, right_side, &[4, 2, 0])
    }

    fn new(basis: &Basis, right_side: RightSide, orders: &[usize]) -> Result<Self> {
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
        let piece = |&order: &usize| {
            let (unit, matrix) = Integrand::new(0, order).matrix(basis, basis)?;
            Ok((unit.re, Piece { test: 0, trial: 0, matrix: Arc::new(matrix) }))
        };
        let (units, pieces) = orders.iter().map(piece).collect::<Result<_>>()?;
        let system = LineSystem::new(pieces, vec![basis.layout()], basis.gauge(), 1)?;
        Ok(Self { basis: basis.clone(), right_side, units, system })
    }

    /// Solves along `axis`. `solution` may be the same array as `rhs`.
    ///
    /// `coefficients` has the shape of `rhs`, with `a, b` or `a, b, c` along `axis`; an extent of 1
    /// serves all lines along that axis, and a one-dimensional array serves every line. It is
    /// real, or complex if `rhs` is. A line that is blind to the constant gives it coefficient 0.
    ///
    /// `walls` has one element along `axis` for each condition, and needs a basis with wall values.
    /// Without it, they come from the last slots of a Galerkin `rhs`, or else from the basis.
    pub fn solve(
        &self,
        axis: usize,
        coefficients: View,
        rhs: View,
        walls: Option<View>,
        solution: ViewMut,
    ) -> Result<()> {
        let (element, len) = (rhs.element(), self.basis.spectral_len());
        rhs.check_lines("input", element, &rhs, axis, len)?;
        solution.check_lines("output", element, &rhs, axis, len)?;
        check_pair(&rhs, &solution, None)?;
        if let Some(walls) = &walls {
            let count = self.basis.wall_count();
            ensure!(count > 0, Argument, "walls are given, but the basis has no wall values");
            walls.check_lines("walls", element, &rhs, axis, count)?;
            check_apart("walls", walls, &solution)?;
        }
        check_apart("coefficients", &coefficients, &solution)?;
        let input = Patch::input_lines(rhs);
        let coefficients = self.spread(axis, coefficients, &rhs, &input)?;
        let last = [walls.map_or(input, Patch::input_lines)];
        let ports: [&[Patch]; 4] =
            [&[input], &[Patch::output_lines(solution)], &[coefficients], &last];
        let sweep = Sweep::new(axis, &ports[..3 + usize::from(walls.is_some())]);
        with_precision!(rhs.precision(), T => self.solve_lines::<T>(&sweep, rhs.rank()))
    }

    /// Checks the coefficients, and repeats them so that every line of `rhs` has some.
    fn spread<'a>(
        &self,
        axis: usize,
        given: View<'a>,
        rhs: &View,
        lines: &Patch,
    ) -> Result<Patch<'a>> {
        let element = given.element();
        ensure!(
            element.precision() == rhs.precision()
                && (rhs.element().is_complex() || !element.is_complex()),
            Array,
            "coefficients is {element}, but rhs is {}; expected the same type, or its real one",
            rhs.element()
        );
        let mut shape = [1; MAX_RANK];
        for (d, extent) in shape.iter_mut().enumerate().take(rhs.rank()) {
            let shared = given.rank() == 1 || given.shape().get(d) == Some(&1);
            *extent = if d == axis {
                self.units.len()
            } else if shared {
                1
            } else {
                rhs.shape()[d]
            };
        }
        let mut patch = if given.rank() == 1 {
            given.check("coefficients", element, &[self.units.len()])?;
            let mut patch = Patch::input_lines(given);
            patch.region.count.swap(0, axis);
            patch.strides.swap(0, axis);
            patch
        } else {
            given.check("coefficients", element, &shape[..rhs.rank()])?;
            Patch::input_lines(given)
        };
        for d in (0..rhs.rank()).filter(|&d| d != axis && shape[d] == 1) {
            patch = patch.broadcast(d, &lines.region);
        }
        Ok(patch)
    }

    fn solve_lines<T: Real>(&self, sweep: &Sweep, rank: usize) -> Result<()> {
        let (basis, len) = (self.polynomial(), self.basis.spectral_len());
        let plain = self.right_side != RightSide::Galerkin;
        let doubled = self.right_side == RightSide::PlainDoubledZeroth;
        let constants = self.basis.constant_walls::<T>(std::iter::repeat(1.0));
        sweep.run::<T>(len + 2 * self.units.len() + self.system.scratch(), &|strip, rows| {
            let (line, rows) = rows.split_at_mut(len);
            let (c, rows) = rows.split_at_mut(self.units.len());
            let (annexes, scratch) = rows.split_at_mut(self.units.len());
            strip.load(0, 0, line);
            strip.load(2, 0, c);
            self.include_units(c, annexes);
            if doubled {
                line[0].scale(T::of(0.5));
            }
            if plain {
                self.basis.convert(Step::Project(Projection::Inner), line, Some(&constants))?;
            }
            if sweep.ports.len() > 3 {
                let mut walls: Walls<T> = [Pair::default(); _];
                strip.load(3, 0, &mut walls);
                line[basis.wall_slots()].copy_from_slice(&walls[..basis.wall_slots().len()]);
            }
            if let Some(lane) = self.system.solve([c, annexes], first_lanes(strip.lanes()), line, scratch)? {
                let index = strip.indices().nth(lane).unwrap_or_default();
                let index = &index[..rank];
                return Err(error!(
                    Singular,
                    "the coefficients of the line from {index:?} (counting from 0) make its matrix singular"
                )
                .midway());
            }
            if plain {
                self.basis.convert(Step::ToPlain, line, None)?;
            }
            if doubled {
                line[0].scale(T::of(2.0));
            }
            strip.store(1, 0, line);
            Ok(())
        })
    }

    /// Multiplies the caller's coefficients by the units of the matrices.
    fn include_units<T: Real>(&self, c: &mut [Pair<T>], annexes: &mut [Pair<T>]) {
        for ((c, annex), unit) in c.iter_mut().zip(annexes).zip(&self.units) {
            let [mut re, mut im, mut sizes] = [[0.0; MOST_LANES]; 3];
            for lane in 0..T::LANES {
                (re[lane], im[lane]) = (c.re[lane].to_f64() * unit, c.im[lane].to_f64() * unit);
                sizes[lane] = re[lane].abs() + im[lane].abs();
            }
            [*c, *annex] = round_coefficients(&[re, im, sizes]);
        }
    }

    fn polynomial(&self) -> &Polynomial {
        self.basis.polynomial().expect("a line solver has a polynomial basis")
    }
}
