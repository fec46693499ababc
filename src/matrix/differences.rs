//! Systems of finite differences, whose unknowns are values at points.
//!
//! If every row of such a matrix sums to zero, it leaves a constant free. The first unknown is then
//! *pinned* to zero, and the first equation dropped. That is done by doubling the first diagonal
//! entry, which changes no other equation, and then taking the first unknown from all.

use std::sync::Arc;

use fearless_simd::{SimdBase, SimdMask};

use super::banded::{Banded, Shortcut};
use super::pivoted::Pivoted;
use super::range::Annex;
use super::system::{fill_idle_lanes, magnitude, real_lanes};
use super::unpivoted::Unpivoted;
use super::{Lanes, LineLayout, Piece, Structured, first_lanes, keep_lanes};
use crate::error::{Result, tabulate};
use crate::simd::{Cx, Pair, Real, Wide, add_scaled, dispatch};

/// A row sums to zero if its sum is below this many units of rounding of its entries' sizes.
const ROUNDINGS: f64 = 4.0;

/// What tells the lines of `Σ c_t A_t` that must be pinned.
#[derive(Debug)]
pub(super) struct Pinning {
    /// For each matrix, the largest sum of a row over the size of its entries.
    defects: Vec<f64>,
    /// The first diagonal entry of each.
    corners: Vec<f64>,
}

impl Pinning {
    /// Also gives the piece whose coefficient is added to the first diagonal entry.
    pub fn new(pieces: &[Piece]) -> Result<(Self, Piece)> {
        let n = pieces[0].matrix.rows;
        let defect = |piece: &Piece| {
            let mut rows = tabulate(n, |_| [0.0; 2])?;
            piece.matrix.for_each_part(|i, _, x| rows[i] = [rows[i][0] + x, rows[i][1] + x.abs()]);
            let rows = rows.iter().filter(|[_, size]| *size > 0.0);
            Ok(rows.map(|[sum, size]| sum.abs() / size).fold(0.0, f64::max))
        };
        let defects = pieces.iter().map(defect).collect::<Result<_>>()?;
        let corners = pieces.iter().map(|piece| piece.matrix.entry(0, 0)).collect();
        let matrix = Arc::new(Structured::diagonal(tabulate(n, |i| f64::from(i == 0))?));
        Ok((Self { defects, corners }, Piece { test: 0, trial: 0, matrix }))
    }

    /// The lanes to pin, and the coefficient of the added piece.
    pub fn find<T: Real>(&self, c: &[Pair<T>], annexes: &[Pair<T>]) -> (Lanes, Pair<T>) {
        let (mut lanes, mut added) = (first_lanes(T::LANES), Pair::<T>::default());
        dispatch!(simd => {
            for (annex, &defect) in annexes.iter().zip(&self.defects) {
                if defect > ROUNDINGS * T::EPSILON.to_f64() {
                    lanes &= annex.presence().get(simd).simd_eq(T::default()).to_bitmask();
                }
            }
            for (c, &corner) in c.iter().zip(&self.corners).filter(|_| lanes != 0) {
                added.set(c.get(simd).scale_add(T::of(corner), added.get(simd)));
            }
        });
        if lanes != 0 {
            keep_lanes(lanes, std::slice::from_mut(&mut added));
            fill_zeros(lanes, &mut added);
        }
        (lanes, added)
    }
}

/// Puts 1 in place of 0 in some `lanes`, since doubling does not change that.
fn fill_zeros<T: Real>(lanes: Lanes, entry: &mut Pair<T>) {
    for lane in (0..T::LANES).filter(|lane| lanes >> lane & 1 == 1) {
        if [entry.re[lane], entry.im[lane]] == [T::default(); 2] {
            entry.re[lane] = T::of(1.0);
        }
    }
}

/// Takes the first unknown from all, in the `pinned` lanes.
pub(super) fn level<T: Real>(pinned: Lanes, line: &mut [Pair<T>]) {
    if pinned != 0 {
        let mut first = [line[0]];
        keep_lanes(pinned, &mut first);
        dispatch!(simd => for u in line.iter_mut() {
            u.set(u.get(simd) - first[0].get(simd));
        });
    }
}

/// Systems in which each line has diagonals of its own.
#[derive(Debug)]
pub(crate) struct OwnDiagonals {
    n: usize,
    /// The diagonals below the main one, and the number of all.
    below: usize,
    count: usize,
    is_cyclic: bool,
    solver: Banded,
}

impl OwnDiagonals {
    /// The most diagonals on one side of the main one.
    pub const MOST: usize = 15;

    pub fn new(n: usize, [below, above]: [usize; 2], is_cyclic: bool) -> Result<Self> {
        let piece = |offset: isize| {
            let mut matrix = Structured::zero(n, n);
            match is_cyclic {
                true => matrix.add_cyclic(offset, |_| 1.0)?,
                false => matrix.push_diagonal(offset, |_, _| 1.0)?,
            }
            Ok(Piece { test: 0, trial: 0, matrix: Arc::new(matrix) })
        };
        let pieces = (-(below as isize)..=above as isize).map(piece).collect::<Result<Vec<_>>>()?;
        let pivoted = Pivoted::new(&pieces, &[LineLayout::plain(n)])?;
        let pivoted = pivoted.expect("the band is narrow").with_coefficients_by_row();
        let shortcut = Unpivoted::new(&pivoted)?.map(Shortcut::Unpivoted);
        Ok(Self { n, below, count: pieces.len(), is_cyclic, solver: Banded { shortcut, pivoted } })
    }

    /// The number of diagonals.
    pub fn count(&self) -> usize {
        self.count
    }

    pub fn scratch(&self) -> usize {
        self.solver.scratch()
    }

    /// Solves in place with the `diagonals`, one after the other from the lowest, and returns the
    /// singular lanes among the `live` ones.
    pub fn solve<T: Real>(
        &self,
        diagonals: &mut [Pair<T>],
        live: Lanes,
        line: &mut [Pair<T>],
        scratch: &mut [Pair<T>],
    ) -> Lanes {
        let n = self.n;
        for (d, diagonal) in diagonals.chunks_mut(n).enumerate().filter(|_| !self.is_cyclic) {
            diagonal[..self.below.saturating_sub(d).min(n)].fill(Pair::default());
            diagonal[n.saturating_sub(d.saturating_sub(self.below))..].fill(Pair::default());
        }
        fill_idle_lanes(diagonals, live);
        let pinned = self.find_pinned(diagonals);
        if pinned != 0 {
            let mut added = [diagonals[self.below * n]];
            keep_lanes(pinned, &mut added);
            fill_zeros(pinned, &mut added[0]);
            add_scaled(T::of(1.0), &added, &mut diagonals[self.below * n..]);
        }
        let singular = self.solver.solve(diagonals, real_lanes(diagonals), line, scratch);
        level(pinned, line);
        singular & live
    }

    fn find_pinned<T: Real>(&self, diagonals: &[Pair<T>]) -> Lanes {
        let tolerance = T::of(ROUNDINGS) * T::EPSILON;
        dispatch!(simd => {
            let mut lanes = first_lanes(T::LANES);
            for row in 0..self.n {
                let mut sum = Cx::<Wide<T, _>>::zero(simd);
                let mut size = sum.re;
                for diagonal in diagonals.chunks_exact(self.n) {
                    let entry = diagonal[row].get(simd);
                    (sum, size) = (sum + entry, size + magnitude(entry));
                }
                lanes &= magnitude(sum).simd_le(size * tolerance).to_bitmask();
                if lanes == 0 {
                    break;
                }
            }
            lanes
        })
    }
}
