//! The correction for the remainder of a fourth-order eigenbasis, by Woodbury's formula.
//!
//! Line `i` of the eigenbasis obeys `L_i x_i + Σ_r U_ir C s_r = f_i`, with `s_r = Σ_i Z_ir x_i`,
//! where `C` is the sum of the matrices along the line that go with the mass matrix across it. So
//! `s_r + Σ_q (Σ_i Z_ir U_iq L_i⁻¹ C) s_q = Σ_i Z_ir L_i⁻¹ f_i`, a dense system of 4N equations.

use std::sync::{Mutex, MutexGuard, PoisonError};

use faer::MatMut;
use fearless_simd::SimdBase;
use num_complex::Complex64;

use super::eigenbasis::Remainder;
use super::group::Group;
use super::products::Lines;
use crate::array::Index;
use crate::error::{Result, ensure, tabulate};
use crate::matrix::{DenseLu, in_all_lanes, prepare_products};
use crate::pencil::Communicator;
use crate::simd::{Cx, Pair, Real, Row, as_complex, dispatch};
use crate::strip::with_scratch;

/// The stages of a time step each have their own scales, so the factors of this many are kept.
const KEPT: usize = 4;

pub(super) struct Capacitance {
    /// The unknowns of a line.
    free: usize,
    state: Mutex<State>,
}

struct State {
    /// Factors and the scales that they are for, the latest first.
    factors: Vec<(Vec<Complex64>, DenseLu)>,
    /// `L_i⁻¹ f_i` for this rank's lines `i`, and zeros for the others. They are summed only when
    /// all are there, so that the order does not depend on strips or threads.
    trials: Vec<Complex64>,
    /// `Σ_i Z_ir L_i⁻¹ f_i`, and later `C s_r`, as real and imaginary parts.
    sums: Vec<f64>,
    unknowns: Vec<Complex64>,
}

fn remainder(group: &Group) -> (usize, &Remainder) {
    let eigenbasis = &group.eigenbases[0];
    (eigenbasis.axis, eigenbasis.remainder.as_ref().expect("a capacitance has a remainder"))
}

impl Capacitance {
    /// One for a group whose eigenbasis has a remainder.
    pub fn new(group: &Group, line: usize) -> Result<Option<Self>> {
        let Some(remainder) = group.eigenbases.first().and_then(|e| e.remainder.as_ref()) else {
            return Ok(None);
        };
        let free = group.bases()[line].dimension();
        let size = remainder.left.len() * free;
        let (sums, unknowns) = (tabulate(2 * size, |_| 0.0)?, tabulate(size, |_| Complex64::ZERO)?);
        let across = group.bases()[group.eigenbases[0].axis].dimension();
        let trials = tabulate(across * free, |_| Complex64::ZERO)?;
        let state = Mutex::new(State { factors: Vec::new(), trials, sums, unknowns });
        Ok(Some(Self { free, state }))
    }

    fn state(&self) -> MutexGuard<'_, State> {
        self.state.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Makes sure of the factors for these scales. Local.
    pub fn prepare(&self, group: &Group, scales: &[Complex64]) -> Result<()> {
        let State { factors, unknowns, .. } = &mut *self.state();
        let found = factors.iter().position(|(known, _)| known == scales);
        if found.is_none() && factors.len() < KEPT {
            factors.push((scales.to_vec(), DenseLu::new(unknowns.len())?));
        }
        let at = found.unwrap_or(factors.len() - 1);
        factors[..=at].rotate_right(1);
        if found.is_none() {
            let (known, lu) = &mut factors[0];
            known.fill(f64::NAN.into());
            let regular = lu.factorise(|matrix| self.fill(group, scales, matrix))?;
            ensure!(regular, Singular, "the operator is singular");
            known.copy_from_slice(scales);
        }
        Ok(())
    }

    fn fill(
        &self,
        group: &Group,
        scales: &[Complex64],
        mut matrix: MatMut<Complex64>,
    ) -> Result<()> {
        let (axis, Remainder { of, left, right }) = remainder(group);
        let (n, len, across) = (self.free, group.len(), group.bases()[axis].dimension());
        with_scratch::<f64, _>(2 * len + group.scratch(), |rows| {
            let (column, rows) = rows.split_at_mut(len);
            let (line, scratch) = rows.split_at_mut(len);
            for j in 0..n {
                column.fill(Pair::default());
                for (k, pair) in column[..n].iter_mut().enumerate() {
                    let terms = group.partners(scales, axis, of);
                    [*pair, _] = in_all_lanes(terms.map(|(scale, m)| scale * m.entry(k, j)).sum());
                }
                for first in (0..across).step_by(f64::LANES) {
                    let index = |i: usize| -> Index {
                        std::array::from_fn(|d| if d == axis { i } else { 0 })
                    };
                    let lines = Lines::new((first..across.min(first + f64::LANES)).map(index));
                    line.copy_from_slice(column);
                    group.solve(scales, &lines, line, scratch)?;
                    for (r, q) in (0..left.len()).flat_map(|r| (0..left.len()).map(move |q| (r, q)))
                    {
                        let weights = weights(&lines, axis, |i| right[r][i] * left[q][i]);
                        sum_lanes(&weights, &line[..n], |k, sum| {
                            matrix[(r * n + k, q * n + j)] += sum
                        });
                    }
                }
            }
            (0..matrix.nrows()).for_each(|k| matrix[(k, k)] += 1.0);
            Ok(())
        })
    }

    /// Keeps a strip of uncorrected solutions.
    pub fn gather<T: Real>(&self, group: &Group, lines: &Lines, solution: &[Pair<T>]) {
        let (trials, (axis, _)) = (&mut self.state().trials, remainder(group));
        for (lane, &index) in lines.along[axis][..lines.count].iter().enumerate() {
            // The slots of wall values have no place.
            let line = trials.chunks_mut(self.free).nth(index as usize).unwrap_or_default();
            for (trial, pair) in line.iter_mut().zip(solution) {
                *trial = Complex64::new(pair.re[lane].to_f64(), pair.im[lane].to_f64());
            }
        }
    }

    /// Turns the uncorrected solutions of all ranks into `C s_r`. Collective.
    pub fn solve(&self, group: &Group, scales: &[Complex64], comm: &Communicator) -> Result<()> {
        let State { factors, trials, sums, unknowns } = &mut *self.state();
        let (axis, remainder) = remainder(group);
        sums.fill(0.0);
        for (right, sums) in remainder.right.iter().zip(sums.chunks_mut(2 * self.free)) {
            for (&weight, line) in right.iter().zip(trials.chunks(self.free)) {
                if weight != 0.0 {
                    as_complex(sums).iter_mut().zip(line).for_each(|(sum, x)| *sum += x * weight);
                }
            }
        }
        comm.sum(sums)?;
        for (s, sum) in unknowns.iter_mut().zip(sums.chunks(2)) {
            *s = Complex64::new(sum[0], sum[1]);
        }
        prepare_products()?;
        factors[0].1.solve(unknowns);
        // Lane r of a strip holds s_r.
        let (n, ranks) = (self.free, || 0..remainder.left.len());
        with_scratch::<f64, _>(2 * n, |rows| {
            rows.fill(Pair::default());
            let (s, product) = rows.split_at_mut(n);
            for (k, r) in (0..n).flat_map(|k| ranks().map(move |r| (k, r))) {
                (s[k].re[r], s[k].im[r]) = (unknowns[r * n + k].re, unknowns[r * n + k].im);
            }
            for (scale, matrix) in group.partners(scales, axis, &remainder.of) {
                matrix.add_product(in_all_lanes(scale).each_ref(), s, product);
            }
            for (k, r) in (0..n).flat_map(|k| ranks().map(move |r| (k, r))) {
                sums[2 * (r * n + k)..][..2].copy_from_slice(&[product[k].re[r], product[k].im[r]]);
            }
            Ok(())
        })
    }

    /// Takes `Σ_r U_ir C s_r` from a strip of right-hand sides.
    pub fn correct<T: Real>(&self, group: &Group, lines: &Lines, rhs: &mut [Pair<T>]) {
        let (axis, remainder) = remainder(group);
        for (left, sums) in remainder.left.iter().zip(self.state().sums.chunks(2 * self.free)) {
            let weights = weights::<T>(lines, axis, |i| -left[i]);
            dispatch!(simd => for (f, sum) in rhs.iter_mut().zip(sums.chunks_exact(2)) {
                let sum = Cx::<T::Wide<_>>::splat(simd, T::of(sum[0]), T::of(sum[1]));
                f.set(sum.scale_add(weights.get(simd), f.get(simd)));
            });
        }
    }
}

/// A weight for each line, from its index along `axis`, and zero in idle lanes.
fn weights<T: Real>(lines: &Lines, axis: usize, weight: impl Fn(usize) -> f64) -> Row<T> {
    let mut row = Row::default();
    for (lane, &index) in row.iter_mut().zip(&lines.along[axis][..lines.count]) {
        *lane = T::of(weight(index as usize));
    }
    row
}

/// Gives `add` the weighted sum over the lanes of each row.
fn sum_lanes(weights: &Row<f64>, rows: &[Pair<f64>], mut add: impl FnMut(usize, Complex64)) {
    if weights.iter().any(|&weight| weight != 0.0) {
        dispatch!(simd => for (k, row) in rows.iter().enumerate() {
            let Cx { re, im } = row.get(simd).scale(weights.get(simd));
            add(k, Complex64::new(re.reduce_sum(), im.reduce_sum()));
        });
    }
}
