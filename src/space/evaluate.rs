//! A series at any points: `u(x, y, …) = Σ û_ij… φ_i(x) ψ_j(y) …`, summed over the ranks.

use std::hash::{DefaultHasher, Hash, Hasher};
use std::ops::Range;
use std::sync::{Mutex, PoisonError};

use num_complex::Complex64;

use super::integrals::{reserve_sums, with_sums};
use super::{Side, Space};
use crate::array::{View, ViewMut, check_apart};
use crate::error::{Result, ensure};
use crate::pencil::{Work, signature};
use crate::simd::{Cx, Pair, Real, complex_numbers, dispatch, with_precision};
use crate::strip::{Sweep, with_scratch};

/// The points that share one pass over the coefficients.
const BATCH: usize = 32;

impl Space {
    /// The values at `points` of the series in `coefficients`. Each point costs a sum over all
    /// coefficients. Collective: every rank passes the same points, and gets all values.
    ///
    /// `points` is real, with a row for each point and a column for each axis. `values` has the
    /// type of a physical array, an element for each point, and any fields as a second axis.
    pub fn evaluate(&self, coefficients: View, points: View, values: ViewMut) -> Result<()> {
        let like = coefficients.element();
        let check = |_: &mut Work| {
            let fields = self.check_array("input", &coefficients, Side::Spectral, like, None)?;
            let (count, common) = self.check_points(&points)?;
            values.check_fields(
                "output",
                self.element_like(Side::Physical, like),
                &[count],
                Some(fields),
            )?;
            values.check_distinct("output")?;
            check_apart("input", &coefficients, &values)?;
            check_apart("points", &points, &values)?;
            reserve_sums(fields.saturating_mul(BATCH))?;
            Ok((signature((self.signature, like, fields, common)), (count, fields)))
        };
        self.team().collective(check, |work, (count, fields)| {
            (0..count).step_by(BATCH).try_for_each(|first| {
                let batch = first..count.min(first + BATCH);
                with_sums(fields * batch.len(), |sums| {
                    for (field, sums) in sums.chunks_mut(batch.len()).enumerate() {
                        work.attempt(|| {
                            with_precision!(like.precision(), T => self.add_series::<T>(coefficients, field, &points, batch.clone(), sums))
                        });
                    }
                    self.communicator().sum(sums.as_flattened_mut())?;
                    for (at, &[re, im]) in sums.iter().enumerate() {
                        let index = [first + at % batch.len(), at / batch.len()];
                        values.set(&index[..values.rank()], Complex64::new(re, im));
                    }
                    Ok(())
                })
            })
        })
    }

    /// Gives the number of points, and a number that is the same on ranks with the same points.
    fn check_points(&self, points: &View) -> Result<(usize, u64)> {
        let (element, count) = (points.element(), points.shape().first().copied().unwrap_or(1));
        ensure!(!element.is_complex(), Array, "points is {element}; expected a real array");
        points.check_fields("points", element, &[count], Some(self.rank()))?;
        let epsilon = with_precision!(points.precision(), T => T::EPSILON.to_f64());
        let mut hasher = DefaultHasher::new();
        for point in 0..count {
            for (axis, name) in self.names().iter().enumerate() {
                let x = coordinate(points, point, axis);
                let checked = self.basis(0, axis).check_point(x, epsilon);
                checked.map_err(|e| {
                    e.within(format_args!("{name} of point {point} (counting from 0)"))
                })?;
                x.to_bits().hash(&mut hasher);
            }
        }
        Ok((count, hasher.finish()))
    }

    /// Adds this rank's part of one field's series at a `batch` of the points.
    fn add_series<T: Real>(
        &self,
        coefficients: View,
        field: usize,
        points: &View,
        batch: Range<usize>,
        sums: &mut [[f64; 2]],
    ) -> Result<()> {
        let (bases, shape) = (self.bases_of(field), self.shape(Side::Spectral));
        let input = self.input(Side::Spectral, coefficients);
        let axis = (0..bases.len()).max_by_key(|&axis| input.region.count[axis]).unwrap_or(0);
        let modes = input.region.start[axis]..input.region.end(axis);
        // Each point has a table with the functions of one axis after another.
        let (start, width) =
            (|axis: usize| shape[..axis].iter().sum::<usize>(), shape.iter().sum::<usize>());
        with_scratch::<f64, _>((batch.len() * width).div_ceil(f64::LANES), |tables| {
            let tables = &mut complex_numbers(tables)[..batch.len() * width];
            for (table, point) in tables.chunks_mut(width).zip(batch.clone()) {
                for (d, basis) in bases.iter().enumerate() {
                    basis.sample(coordinate(points, point, d), &mut table[start(d)..][..shape[d]]);
                }
            }
            let (tables, sums) = (&*tables, Mutex::new(sums));
            Sweep::new(axis, &[&[input]]).run::<T>(shape[axis], &|strip, rows| {
                strip.load(0, field, rows);
                let mut sums = sums.lock().unwrap_or_else(PoisonError::into_inner);
                for (table, sum) in tables.chunks(width).zip(sums.iter_mut()) {
                    let along = dot(&rows[modes.clone()], &table[start(axis)..][modes.clone()]);
                    for (lane, index) in strip.indices().enumerate() {
                        let others = (0..bases.len()).filter(|&d| d != axis);
                        let factor: Complex64 =
                            others.map(|d| table[start(d) + index[d]]).product();
                        if factor != Complex64::ZERO {
                            let part = factor
                                * Complex64::new(along.re[lane].to_f64(), along.im[lane].to_f64());
                            *sum = [sum[0] + part.re, sum[1] + part.im];
                        }
                    }
                }
                Ok(())
            })
        })
    }
}

fn coordinate(points: &View, point: usize, axis: usize) -> f64 {
    points.get(&[point, axis][..points.rank()]).re
}

/// `Σ line_k factors_k` in each lane. An element with factor zero may hold anything, NaN included.
fn dot<T: Real>(line: &[Pair<T>], factors: &[Complex64]) -> Pair<T> {
    let mut result = Pair::default();
    dispatch!(simd => {
        let mut sum = Cx::zero(simd);
        for (pair, factor) in line.iter().zip(factors) {
            if *factor != Complex64::ZERO {
                sum = sum + pair.get(simd).times(Cx::splat(simd, T::of(factor.re), T::of(factor.im)));
            }
        }
        result.set(sum);
    });
    result
}
