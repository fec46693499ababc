//! Dense LU with partial pivoting, for matrices with a lower tail or a wide band.

use std::fmt;
use std::sync::{Mutex, PoisonError};

use faer::dyn_stack::{MemBuffer, MemStack, StackReq};
use faer::linalg::lu::partial_pivoting::{factor, solve};
use faer::perm::PermRef;
use faer::traits::ComplexField;
use faer::{Mat, MatMut, MatRef, Par};
use num_complex::Complex64;

use super::system::pivot_floor;
use super::{Lanes, Layout, Piece};
use crate::array::{Pair, Real};
use crate::error::{Result, out_of_memory, tabulate};

/// The most right-hand sides that are solved at once.
const BATCH: usize = <f32 as Real>::LANES;

/// A row is scaled by its entries within this distance of the diagonal, as a tail may grow far
/// beyond them...
const NEAR: usize = 16;
/// ...unless they are below this share of its largest.
const NEGLIGIBLE: f64 = 1e-6;

/// A dense matrix of zeros, or an error if there is no memory for it.
pub(crate) fn zeros<E: ComplexField>(rows: usize, columns: usize) -> Result<Mat<E>> {
    let bytes = rows.saturating_mul(columns).saturating_mul(size_of::<E>());
    let mut matrix = Mat::new();
    matrix.try_reserve(rows, columns).map_err(|_| out_of_memory(bytes))?;
    matrix.resize_with(rows, columns, |_, _| E::zero_impl());
    Ok(matrix)
}

/// The factors of one square matrix. Factorising and solving allocate nothing.
pub(crate) struct DenseLu {
    n: usize,
    /// By columns.
    entries: Vec<Complex64>,
    row_scales: Vec<f64>,
    column_sizes: Vec<f64>,
    permutation: [Vec<usize>; 2],
    stack: MemBuffer,
}

impl DenseLu {
    pub fn new(n: usize) -> Result<Self> {
        let need = StackReq::or(
            factor::lu_in_place_scratch::<usize, Complex64>(n, n, Par::Seq, Default::default()),
            solve::solve_in_place_scratch::<usize, Complex64>(n, BATCH, Par::Seq),
        );
        Ok(Self {
            n,
            entries: tabulate(n.saturating_mul(n), |_| Complex64::ZERO)?,
            row_scales: tabulate(n, |_| 0.0)?,
            column_sizes: tabulate(n, |_| 0.0)?,
            permutation: [tabulate(n, |i| i)?, tabulate(n, |i| i)?],
            stack: MemBuffer::try_new(need).map_err(|_| out_of_memory(need.size_bytes()))?,
        })
    }

    /// Lets `fill` add to a matrix of zeros, and factorises it. Returns false if it is singular.
    pub fn factorise(
        &mut self,
        fill: impl FnOnce(MatMut<Complex64>) -> Result<()>,
    ) -> Result<bool> {
        let n = self.n;
        self.entries.fill(Complex64::ZERO);
        fill(MatMut::from_column_major_slice_mut(&mut self.entries, n, n))?;

        for (i, scale) in self.row_scales.iter_mut().enumerate() {
            let largest = |columns: std::ops::Range<usize>| {
                columns.map(|j| self.entries[j * n + i].l1_norm()).fold(0.0, f64::max)
            };
            let size =
                largest(i.saturating_sub(NEAR)..n.min(i + NEAR)).max(NEGLIGIBLE * largest(0..n));
            *scale = if size > 0.0 { 1.0 / size } else { 1.0 };
        }
        for (column, size) in self.entries.chunks_mut(n.max(1)).zip(&mut self.column_sizes) {
            column.iter_mut().zip(&self.row_scales).for_each(|(entry, scale)| *entry *= scale);
            *size = column.iter().map(Complex64::l1_norm).fold(0.0, f64::max).min(1.0);
        }

        let matrix = MatMut::from_column_major_slice_mut(&mut self.entries, n, n);
        let [forward, inverse] = &mut self.permutation;
        let stack = MemStack::new(&mut self.stack);
        factor::lu_in_place(matrix, forward, inverse, Par::Seq, stack, Default::default());
        let floor = pivot_floor(f64::EPSILON, n);
        Ok(!(0..n).any(|k| self.entries[k * n + k].l1_norm() <= floor * self.column_sizes[k]))
    }

    /// Solves in place for the columns that lie one after the other in `sides`.
    pub fn solve(&mut self, sides: &mut [Complex64]) {
        let n = self.n;
        sides.iter_mut().zip(self.row_scales.iter().cycle()).for_each(|(f, scale)| *f *= scale);
        let factors = MatRef::from_column_major_slice(&self.entries, n, n);
        let permutation = PermRef::new_checked(&self.permutation[0], &self.permutation[1], n);
        let count = sides.len() / n.max(1);
        let sides = MatMut::from_column_major_slice_mut(sides, n, count);
        let stack = MemStack::new(&mut self.stack);
        solve::solve_in_place(factors, factors, permutation, sides, Par::Seq, stack);
    }
}

/// What one thread works with. It keeps the last factors, so a constant matrix is factorised once.
struct Work {
    lu: DenseLu,
    /// The coefficients that `lu` is for.
    coefficients: Vec<Complex64>,
    regular: bool,
    sides: Vec<Complex64>,
}

pub(super) struct Dense {
    /// Where each unknown is in the tile. Components are interleaved.
    unknowns: Vec<usize>,
    /// The inverse of that.
    positions: Vec<usize>,
    len: usize,
    idle: Mutex<Vec<Work>>,
}

impl fmt::Debug for Dense {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "Dense({})", self.unknowns.len())
    }
}

impl Dense {
    pub fn new(pieces: &[Piece], layouts: &[Layout]) -> Result<Self> {
        let (len, components) = (layouts[0].len, layouts.len());
        let mut unknowns = tabulate(len * components, |u| u % components * len + u / components)?;
        unknowns.retain(|place| place % len < layouts[place / len].free);
        let mut positions = tabulate(len * components, |_| 0)?;
        unknowns.iter().enumerate().for_each(|(u, &place)| positions[place] = u);
        let mut dense = Self { unknowns, positions, len, idle: Mutex::default() };
        dense.idle = Mutex::new(vec![dense.work(pieces.len())?]);
        Ok(dense)
    }

    fn work(&self, pieces: usize) -> Result<Work> {
        let n = self.unknowns.len();
        Ok(Work {
            lu: DenseLu::new(n)?,
            coefficients: vec![f64::NAN.into(); pieces],
            regular: false,
            sides: tabulate(n * BATCH, |_| Complex64::ZERO)?,
        })
    }

    /// Solves the `live` lanes in place, and returns the singular ones.
    pub fn solve<T: Real>(
        &self,
        pieces: &[Piece],
        c: &[Pair<T>],
        live: Lanes,
        lines: &mut [Pair<T>],
    ) -> Result<Lanes> {
        let idle = || self.idle.lock().unwrap_or_else(PoisonError::into_inner);
        let kept = idle().pop();
        let mut work = kept.map_or_else(|| self.work(pieces.len()), Ok)?;
        let in_lane = |lane: usize| c.iter().map(move |c| value(c, lane));
        let (mut waiting, mut singular) = (live, 0);
        while waiting != 0 {
            let first = waiting.trailing_zeros() as usize;
            if !in_lane(first).eq(work.coefficients.iter().copied()) {
                work.coefficients.iter_mut().zip(in_lane(first)).for_each(|(kept, c)| *kept = c);
                work.regular = self.factorise(pieces, &work.coefficients, &mut work.lu)?;
            }
            let alike = (first + 1..T::LANES).filter(|&lane| in_lane(lane).eq(in_lane(first)));
            let batch = waiting & alike.fold(1 << first, |lanes, lane| lanes | 1 << lane);
            waiting &= !batch;
            if work.regular {
                self.solve_batch(batch, &mut work, lines);
            } else {
                singular |= batch;
            }
        }
        idle().push(work);
        Ok(singular)
    }

    fn factorise(&self, pieces: &[Piece], c: &[Complex64], lu: &mut DenseLu) -> Result<bool> {
        lu.factorise(|mut sum| {
            for (piece, &c) in pieces.iter().zip(c).filter(|(_, c)| **c != Complex64::ZERO) {
                let rows = &self.positions[piece.test * self.len..];
                let columns = &self.positions[piece.trial * self.len..];
                piece.matrix.for_each_part(|i, j, part| sum[(rows[i], columns[j])] += c * part);
            }
            Ok(())
        })
    }

    fn solve_batch<T: Real>(&self, batch: Lanes, work: &mut Work, lines: &mut [Pair<T>]) {
        let lanes = (0..T::LANES).filter(|lane| batch >> lane & 1 == 1);
        let places = lanes.flat_map(|lane| self.unknowns.iter().map(move |&place| (place, lane)));
        let sides = &mut work.sides[..batch.count_ones() as usize * self.unknowns.len()];
        for (f, (place, lane)) in sides.iter_mut().zip(places.clone()) {
            *f = value(&lines[place], lane);
        }
        work.lu.solve(sides);
        for (u, (place, lane)) in sides.iter().zip(places) {
            (lines[place].re[lane], lines[place].im[lane]) = (T::of(u.re), T::of(u.im));
        }
    }
}

fn value<T: Real>(pair: &Pair<T>, lane: usize) -> Complex64 {
    Complex64::new(pair.re[lane].to_f64(), pair.im[lane].to_f64())
}
