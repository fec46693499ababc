//! GMRES: the `x` of a Krylov space with the least residual, restarted when memory is full.
//!
//! Each new vector is made orthogonal to the others twice. Sums run on one thread in a fixed order.
//! A solve ends on a residual that is computed afresh, never on the recurrence's estimate.

use num_complex::Complex64;

use super::inverse::{Call, Layout, resize};
use crate::error::{Result, ensure, reserved};
use crate::pencil::Activity;
use crate::simd::{as_complex, dispatch};
use crate::space::{Side, Space};

/// The bytes that the Krylov vectors may take on each rank, and their fewest and most.
const MEMORY: usize = 256 << 20;
const VECTORS: [usize; 2] = [30, 600];
/// The estimate is taken this far below the tolerance, so that the true residual passes at once.
const MARGIN: f64 = 0.5;

/// Equations `A x = b`, which include their preconditioner.
pub(super) trait System {
    /// Writes `b - A x`. Without `x` or the side `b`, that is zero. Collective.
    fn residual(
        &mut self,
        x: Option<&[f64]>,
        has_side: bool,
        to: &mut [f64],
        call: &mut Call,
    ) -> Result<()>;
    /// Writes a first guess, if there is one.
    fn guess(&mut self, x: &mut [f64], call: &Call) -> bool;
    /// This rank's share of the square of the least size that an error is measured against. It
    /// belongs to the latest residual.
    fn square_of_floor(&self, layout: Layout) -> f64;
    fn space(&self) -> &Space;
}

#[derive(Default)]
pub(super) struct Gmres {
    /// The most iterations between restarts.
    pub restart: usize,
    /// Of the latest solve.
    pub iterations: usize,
    pub residual: f64,
    x: Vec<f64>,
    /// The newest vector.
    next: Vec<f64>,
    /// The orthonormal vectors. Memory is touched only as they are added.
    basis: Vec<f64>,
    /// The columns of the rotated Hessenberg matrix, each down to its diagonal.
    triangle: Vec<Complex64>,
    /// The cosine and sine of each rotation.
    rotations: Vec<[Complex64; 2]>,
    /// The rotated right-hand side.
    side: Vec<Complex64>,
    sums: Vec<f64>,
}

impl Gmres {
    /// For vectors with this many components of `space`.
    pub fn new(space: &Space, components: usize) -> Self {
        let modes: usize = space.shape(Side::Spectral).iter().product();
        let bytes =
            (modes * components * size_of::<Complex64>()).div_ceil(space.communicator().size());
        Self { restart: (MEMORY / bytes.max(1)).clamp(VECTORS[0], VECTORS[1]), ..Self::default() }
    }

    /// Makes room for vectors of `len` numbers.
    pub fn reserve(&mut self, len: usize) -> Result<()> {
        fn room<T>(vector: &mut Vec<T>, len: usize) -> Result<()> {
            if vector.capacity() < len {
                *vector = reserved(len)?;
            }
            Ok(())
        }
        let count = self.restart + 1;
        resize(&mut self.x, len)?;
        resize(&mut self.next, len)?;
        resize(&mut self.sums, 2 * count + 2)?;
        room(&mut self.basis, len.saturating_mul(count))?;
        room(&mut self.triangle, count * (count + 1) / 2)?;
        room(&mut self.rotations, count)?;
        room(&mut self.side, count)
    }

    /// Iterates. The system's last residual is that of the solution. Collective.
    pub fn solve(&mut self, system: &mut dyn System, call: &mut Call) -> Result<()> {
        let ([tolerance, passable], most) =
            (call.limits.residuals(call.precision), call.limits.iterations());
        (self.iterations, self.residual) = (0, 0.0);
        let ([mut norm, first, floor], mut has_stalled) = (self.start(system, call)?, false);
        let mut size = first.max(floor);
        loop {
            self.residual = if norm == 0.0 { 0.0 } else { norm / size };
            if self.residual <= if has_stalled { passable } else { tolerance } {
                return Ok(());
            }
            let (Self { iterations, residual, .. }, limit) = (&*self, tolerance);
            ensure!(
                !has_stalled && *iterations < most,
                NotConverged,
                "the solver has not converged: after {iterations} iterations its residual {} \
                 {residual:.1e}, and the tolerance is {limit:.1e}. The form may be singular, or need {}",
                if has_stalled { "stays at" } else { "is" },
                if has_stalled { "a wider tolerance" } else { "more iterations" }
            );
            let is_reached = self.cycle(system, [norm, MARGIN * tolerance * size], most, call)?;
            system.residual(Some(&self.x), true, &mut self.next, call)?;
            let mut squares = [&self.next, &self.x].map(|vector| dot(vector, vector));
            add_up(system.space(), &mut squares, call)?;
            let [new, solution] = squares.map(f64::sqrt);
            has_stalled = new > if is_reached { 0.5 } else { 0.999 } * norm;
            // A preconditioner that is nearly singular makes the first residual too large a measure.
            (norm, size) = (new, first.min(solution).max(floor));
        }
    }

    /// Starts from the guess if that is a good one, and else from zero. Gives the norm of the
    /// residual, an estimate of that of the solution, and the floor.
    fn start(&mut self, system: &mut dyn System, call: &mut Call) -> Result<[f64; 3]> {
        if system.guess(&mut self.x, call) {
            system.residual(Some(&self.x), true, &mut self.next, call)?;
            let mut squares = [
                dot(&self.next, &self.next),
                dot(&self.x, &self.x),
                system.square_of_floor(call.layout),
            ];
            if add_up(system.space(), &mut squares, call).is_ok() && squares[0] < 0.25 * squares[1]
            {
                return Ok(squares.map(f64::sqrt));
            }
        }
        self.x.fill(0.0);
        system.residual(None, true, &mut self.next, call)?;
        let mut squares = [dot(&self.next, &self.next), system.square_of_floor(call.layout)];
        add_up(system.space(), &mut squares, call)?;
        Ok([squares[0], squares[0], squares[1]].map(f64::sqrt))
    }

    /// Improves `x`, whose residual is in `next` and has this `norm`. Tells whether the estimate
    /// came down to the `aim`.
    fn cycle(
        &mut self,
        system: &mut dyn System,
        [mut norm, aim]: [f64; 2],
        most: usize,
        call: &mut Call,
    ) -> Result<bool> {
        // A coefficient that varies along a real Fourier axis couples modes to their conjugates.
        let is_complex = call.layout.element.is_complex() && system.space().real_axis().is_none();
        let (len, mut estimate) = (self.x.len(), norm);
        self.basis.clear();
        self.triangle.clear();
        self.rotations.clear();
        self.side.clear();
        // The system gives `-A v`, and this sign makes up for that.
        self.side.push((-norm).into());
        while estimate > aim && self.rotations.len() < self.restart && self.iterations < most {
            let (k, factor) = (self.rotations.len(), norm.recip());
            self.basis.extend(self.next.iter().map(|x| x * factor));
            system.residual(Some(&self.basis[k * len..]), false, &mut self.next, call)?;
            self.iterations += 1;
            norm = self.orthogonalise(system.space(), is_complex, call)?;
            if !self.rotate(norm) {
                break;
            }
            estimate = self.side[k + 1].norm();
        }
        for k in (0..self.rotations.len()).rev() {
            let column = &self.triangle[k * (k + 1) / 2..][..=k];
            let weight = self.side[k] / column[k];
            self.side.iter_mut().zip(column).for_each(|(side, entry)| *side -= weight * entry);
            add_multiple(weight, &self.basis[k * len..][..len], &mut self.x);
        }
        Ok(estimate <= aim)
    }

    /// Takes the basis out of `next`, appends the multiples to the triangle, and gives the norm
    /// that is left.
    fn orthogonalise(&mut self, space: &Space, is_complex: bool, call: &mut Call) -> Result<f64> {
        let Self { basis, next, triangle, .. } = self;
        let (len, count, start) = (next.len(), self.rotations.len() + 1, triangle.len());
        let (vector, sums) = (|k: usize| &basis[k * len..][..len], &mut self.sums[..=2 * count]);
        triangle.resize(start + count, Complex64::ZERO);
        let mut square = 0.0;
        for _ in 0..2 {
            space.team().timed(Activity::Solves, || {
                for (k, sum) in sums.chunks_exact_mut(2).enumerate() {
                    sum[0] = dot(vector(k), next);
                    sum[1] = if is_complex { cross(vector(k), next) } else { 0.0 };
                }
                sums[2 * count] = dot(next, next);
            });
            add_up(space, sums, call)?;
            square = sums[2 * count];
            space.team().timed(Activity::Solves, || {
                for (k, multiple) in as_complex(sums).iter().enumerate() {
                    add_multiple(-multiple, vector(k), next);
                    triangle[start + k] += multiple;
                    square -= multiple.norm_sqr();
                }
            });
        }
        Ok(square.max(0.0).sqrt())
    }

    /// Rotates the newest column, which has `below` under its diagonal, into the triangle. Tells
    /// whether it is regular.
    fn rotate(&mut self, below: f64) -> bool {
        let k = self.rotations.len();
        let column = &mut self.triangle[k * (k + 1) / 2..];
        let turn = |[c, s]: [Complex64; 2], pair: &mut [Complex64]| {
            (pair[0], pair[1]) = (c.conj() * pair[0] + s * pair[1], c * pair[1] - s * pair[0]);
        };
        self.rotations
            .iter()
            .enumerate()
            .for_each(|(j, &rotation)| turn(rotation, &mut column[j..]));
        let length = column[k].norm().hypot(below);
        if length > 0.0 {
            self.rotations.push([column[k] / length, (below / length).into()]);
            column[k] = length.into();
            self.side.push(Complex64::ZERO);
            turn(self.rotations[k], &mut self.side[k..]);
        }
        length > 0.0
    }
}

/// Sums over the ranks. A rank that has failed stops them all here.
fn add_up(space: &Space, sums: &mut [f64], call: &mut Call) -> Result<()> {
    if let Some(error) = call.work.failure() {
        sums.fill(f64::NAN);
        space.communicator().sum(sums)?;
        return Err(error.clone());
    }
    space.team().timed(Activity::Exchanges, || space.communicator().sum(sums))?;
    ensure!(
        sums.iter().all(|sum| sum.is_finite()),
        NotFinite,
        "the solver cannot iterate, as its right-hand side is not finite or is too large"
    );
    Ok(())
}

/// Sums in this many interleaved parts, whatever the width of the processor's vectors.
const PARTS: usize = 16;

#[inline(always)]
fn sum_in_parts(a: &[f64], b: &[f64], term: impl Fn(&[f64], &[f64], usize) -> f64) -> f64 {
    let ((a, a_rest), (b, b_rest)) = (a.as_chunks::<PARTS>(), b.as_chunks::<PARTS>());
    let mut parts = [0.0; PARTS];
    for (a, b) in a.iter().zip(b) {
        for (i, part) in parts.iter_mut().enumerate() {
            *part += term(a, b, i);
        }
    }
    (0..a_rest.len()).map(|i| term(a_rest, b_rest, i)).chain(parts).sum()
}

/// The real part of `Σ conj(a) b`.
fn dot(a: &[f64], b: &[f64]) -> f64 {
    dispatch!(_simd => sum_in_parts(a, b, #[inline(always)] |a, b, i| a[i] * b[i]))
}

/// Its imaginary part, for complex numbers.
fn cross(a: &[f64], b: &[f64]) -> f64 {
    dispatch!(_simd => sum_in_parts(a, b, #[inline(always)] |a, b, i| a[i] * b[i ^ 1] * [1.0, -1.0][i & 1]))
}

/// `y += weight x`. The numbers are complex if the weight is.
fn add_multiple(weight: Complex64, x: &[f64], y: &mut [f64]) {
    let Complex64 { re, im } = weight;
    dispatch!(_simd => if im == 0.0 {
        for (y, x) in y.iter_mut().zip(x) {
            *y += re * x;
        }
    } else {
        for (y, x) in y.as_chunks_mut::<2>().0.iter_mut().zip(x.as_chunks::<2>().0) {
            *y = [y[0] + (re * x[0] - im * x[1]), y[1] + (re * x[1] + im * x[0])];
        }
    });
}
