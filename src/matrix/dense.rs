//! Dense LU with partial pivoting, for matrices with a lower tail or a wide band.

use std::fmt;
use std::sync::{Mutex, PoisonError, RwLock};

use faer::dyn_stack::{MemBuffer, MemStack, StackReq};
use faer::linalg::lu::partial_pivoting::{factor, solve};
use faer::perm::PermRef;
use faer::{Mat, MatMut, Par};
use fearless_simd::Simd;
use num_complex::Complex64;

use super::kept::{Factors, Kept};
use super::system::{pivot_floor, times_add};
use super::{Lanes, LineLayout, Load, Piece, prepare_products, zeros};
use crate::error::{Result, out_of_memory, tabulate};
use crate::simd::{Cx, Pair, Real, Wide, dispatch};

/// A row is scaled by its entries within this distance of the diagonal, as a tail may grow far
/// beyond them...
const NEAR: usize = 16;
/// ...unless they are below this share of its largest.
const NEGLIGIBLE: f64 = 1e-6;

/// The factors of one square matrix. Factorising and solving allocate nothing.
pub(crate) struct DenseLu {
    n: usize,
    entries: Mat<Complex64>,
    row_scales: Vec<f64>,
    column_sizes: Vec<f64>,
    permutation: [Vec<usize>; 2],
    stack: MemBuffer,
}

impl DenseLu {
    pub fn new(n: usize) -> Result<Self> {
        let need = StackReq::or(
            factor::lu_in_place_scratch::<usize, Complex64>(n, n, Par::Seq, Default::default()),
            solve::solve_in_place_scratch::<usize, Complex64>(n, 1, Par::Seq),
        );
        Ok(Self {
            n,
            entries: zeros(n, n)?,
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
        prepare_products()?;
        self.entries.fill(Complex64::ZERO);
        fill(self.entries.as_mut())?;

        for (i, scale) in self.row_scales.iter_mut().enumerate() {
            let largest = |columns: std::ops::Range<usize>| {
                columns.map(|j| self.entries[(i, j)].l1_norm()).fold(0.0, f64::max)
            };
            let size =
                largest(i.saturating_sub(NEAR)..n.min(i + NEAR)).max(NEGLIGIBLE * largest(0..n));
            *scale = if size > 0.0 { 1.0 / size } else { 1.0 };
        }
        for (j, size) in self.column_sizes.iter_mut().enumerate() {
            let column = self.entries.col_as_slice_mut(j);
            column.iter_mut().zip(&self.row_scales).for_each(|(entry, scale)| *entry *= scale);
            *size = column.iter().map(Complex64::l1_norm).fold(0.0, f64::max).min(1.0);
        }

        let matrix = self.entries.as_mut();
        let [forward, inverse] = &mut self.permutation;
        let stack = MemStack::new(&mut self.stack);
        factor::lu_in_place(matrix, forward, inverse, Par::Seq, stack, Default::default());
        let floor = pivot_floor(f64::EPSILON, n);
        Ok(!(0..n).any(|k| self.entries[(k, k)].l1_norm() <= floor * self.column_sizes[k]))
    }

    /// Solves in place for one right-hand side.
    pub fn solve(&mut self, side: &mut [Complex64]) {
        side.iter_mut().zip(&self.row_scales).for_each(|(f, scale)| *f *= scale);
        let (n, factors) = (self.n, self.entries.as_ref());
        let permutation = PermRef::new_checked(&self.permutation[0], &self.permutation[1], n);
        let side = MatMut::from_column_major_slice_mut(side, n, 1);
        let stack = MemStack::new(&mut self.stack);
        solve::solve_in_place(factors, factors, permutation, side, Par::Seq, stack);
    }

    fn factors(&self) -> Factors<'_> {
        let entries = self.entries.as_ref();
        Factors { entries, row_scales: &self.row_scales, rows: &self.permutation[0] }
    }
}

/// Solves in place for a right-hand side in each lane, whose rows are already scaled and in the
/// order of the pivots. `faer` would round each in a way that depends on their number.
#[inline(always)]
fn substitute<S: Simd>(simd: S, factors: &Factors, sides: &mut [Pair<f64>]) {
    for j in 0..sides.len() {
        let known = sides[j].get(simd);
        subtract(simd, &factors.column(j)[j + 1..], known, &mut sides[j + 1..]);
    }
    for j in (0..sides.len()).rev() {
        let column = factors.column(j);
        let inverse = column[j].finv();
        let known = sides[j].get(simd).times(Cx::splat(simd, inverse.re, inverse.im));
        sides[j].set(known);
        subtract(simd, &column[..j], known, sides);
    }
}

/// `rows -= column * known`.
#[inline(always)]
fn subtract<S: Simd>(
    simd: S,
    column: &[Complex64],
    known: Cx<Wide<f64, S>>,
    rows: &mut [Pair<f64>],
) {
    for (row, entry) in rows.iter_mut().zip(column) {
        row.set(times_add(-known, Cx::splat(simd, entry.re, entry.im), row.get(simd)));
    }
}

/// What one thread works with. It has the factors that it made last.
struct Work {
    lu: DenseLu,
    /// The coefficients that `lu` is for.
    coefficients: Vec<Complex64>,
    regular: bool,
    sides: Vec<Pair<f64>>,
}

pub(super) struct DenseSolver {
    /// Where each unknown is in the strip. Components are interleaved.
    unknowns: Vec<usize>,
    /// The inverse of that.
    positions: Vec<usize>,
    len: usize,
    idle: Mutex<Vec<Work>>,
    kept: RwLock<Kept>,
}

impl fmt::Debug for DenseSolver {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "Dense({})", self.unknowns.len())
    }
}

impl DenseSolver {
    pub fn new(
        pieces: &[Piece],
        layouts: &[LineLayout],
        Load { threads, lines }: Load,
    ) -> Result<Self> {
        let (len, components) = (layouts[0].len, layouts.len());
        let mut unknowns = tabulate(len * components, |u| u % components * len + u / components)?;
        unknowns.retain(|place| place % len < layouts[place / len].free);
        let mut positions = tabulate(len * components, |_| 0)?;
        unknowns.iter().enumerate().for_each(|(u, &place)| positions[place] = u);
        let (idle, kept) = Default::default();
        let mut dense = Self { unknowns, positions, len, idle, kept };
        dense.idle =
            Mutex::new((0..threads).map(|_| dense.work(pieces.len())).collect::<Result<_>>()?);
        dense.kept = RwLock::new(Kept::new(dense.unknowns.len(), pieces.len(), lines));
        Ok(dense)
    }

    fn work(&self, pieces: usize) -> Result<Work> {
        let n = self.unknowns.len();
        Ok(Work {
            lu: DenseLu::new(n)?,
            coefficients: vec![f64::NAN.into(); pieces],
            regular: false,
            sides: tabulate(n, |_| Pair::default())?,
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
        // Any thread may be the one to factorise in a later call, which must not allocate.
        prepare_products()?;
        let idle = || self.idle.lock().unwrap_or_else(PoisonError::into_inner);
        let kept = idle().pop();
        let mut work = kept.map_or_else(|| self.work(pieces.len()), Ok)?;
        let singular = self.solve_with(&mut work, pieces, c, live, lines);
        if singular.is_err() {
            work.coefficients.fill(f64::NAN.into());
        }
        idle().push(work);
        singular
    }

    fn solve_with<T: Real>(
        &self,
        work: &mut Work,
        pieces: &[Piece],
        c: &[Pair<T>],
        live: Lanes,
        lines: &mut [Pair<T>],
    ) -> Result<Lanes> {
        let in_lane = |lane: usize| c.iter().map(move |c| value(c, lane));
        let (mut waiting, mut singular) = (live, 0);
        while waiting != 0 {
            let first = waiting.trailing_zeros() as usize;
            let alike = (first + 1..T::LANES).filter(|&lane| in_lane(lane).eq(in_lane(first)));
            let batch = waiting & alike.fold(1 << first, |lanes, lane| lanes | 1 << lane);
            waiting &= !batch;
            if !in_lane(first).eq(work.coefficients.iter().copied()) {
                let kept = self.kept.read().unwrap_or_else(PoisonError::into_inner);
                if let Some(factors) = kept.find(in_lane(first)) {
                    self.solve_batch(batch, &factors, &mut work.sides, lines);
                    continue;
                }
                drop(kept);
                work.coefficients.iter_mut().zip(in_lane(first)).for_each(|(kept, c)| *kept = c);
                work.regular = self.factorise(pieces, &work.coefficients, &mut work.lu)?;
                if work.regular {
                    let mut kept = self.kept.write().unwrap_or_else(PoisonError::into_inner);
                    kept.offer(&work.coefficients, &work.lu.factors());
                }
            }
            if work.regular {
                self.solve_batch(batch, &work.lu.factors(), &mut work.sides, lines);
            } else {
                singular |= batch;
            }
        }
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

    fn solve_batch<T: Real>(
        &self,
        batch: Lanes,
        lu: &Factors,
        sides: &mut [Pair<f64>],
        lines: &mut [Pair<T>],
    ) {
        // The solve is in double precision, whose strips may have fewer lanes.
        for first in (0..T::LANES).step_by(f64::LANES) {
            let lanes = (0..f64::LANES).filter(|lane| batch >> (first + lane) & 1 == 1);
            if lanes.clone().next().is_none() {
                continue;
            }
            for (side, &row) in sides.iter_mut().zip(lu.rows) {
                *side = Pair::default();
                for lane in lanes.clone() {
                    let f = value(&lines[self.unknowns[row]], first + lane) * lu.row_scales[row];
                    (side.re[lane], side.im[lane]) = (f.re, f.im);
                }
            }
            dispatch!(simd => substitute(simd, lu, sides));
            for (u, &place) in sides.iter().zip(&self.unknowns) {
                for lane in lanes.clone() {
                    lines[place].re[first + lane] = T::of(u.re[lane]);
                    lines[place].im[first + lane] = T::of(u.im[lane]);
                }
            }
        }
    }
}

fn value<T: Real>(pair: &Pair<T>, lane: usize) -> Complex64 {
    Complex64::new(pair.re[lane].to_f64(), pair.im[lane].to_f64())
}
