//! Integrals of values on the grid, over all ranks. None has Chebyshev's weight function: each is
//! the true integral of the polynomial, or of the cosines or sines, through the values.

use std::sync::{Mutex, PoisonError};

use num_complex::Complex64;

use super::{Side, Space};
use crate::array::{Element, MAX_RANK, View, ViewMut, check_apart};
use crate::error::Result;
use crate::pencil::{Work, signature};
use crate::simd::{Pair, Real, real_numbers, with_precision};
use crate::strip::{Sweep, with_scratch};

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Measure {
    Integral,
    Norm,
    PlaneAverage,
}

impl Space {
    /// `∫ u` over the domain, with one element of `integrals` for each field. Every rank gets them.
    /// Collective.
    pub fn integrate(&self, values: View, integrals: ViewMut) -> Result<()> {
        self.measure(Measure::Integral, self.order()[0], values, integrals)
    }

    /// `√∫ |u|²` over the domain, with one real element of `norms` for each field. Every rank gets
    /// them. Collective.
    pub fn norm(&self, values: View, norms: ViewMut) -> Result<()> {
        self.measure(Measure::Norm, self.order()[0], values, norms)
    }

    /// The mean over all axes but `axis`. `averages` has an element for each point of that axis,
    /// on all ranks together, and any fields as a second axis. Every rank gets them. Collective.
    pub fn plane_average(&self, axis: usize, values: View, averages: ViewMut) -> Result<()> {
        self.measure(Measure::PlaneAverage, axis, values, averages)
    }

    fn measure(&self, measure: Measure, axis: usize, values: View, output: ViewMut) -> Result<()> {
        let check = |_: &mut Work| {
            self.check_axis(axis)?;
            let fields =
                self.check_array("input", &values, Side::Physical, values.element(), None)?;
            let complex = values.element().is_complex() && measure != Measure::Norm;
            let shape = &self.shape(Side::Physical)
                [axis..axis + usize::from(measure == Measure::PlaneAverage)];
            output.check_fields(
                "output",
                Element::new(values.precision(), complex),
                shape,
                Some(fields),
            )?;
            output.check_distinct("output")?;
            check_apart("input", &values, &output)?;
            reserve_sums(self.shape(Side::Physical)[axis].saturating_mul(fields))?;
            (0..self.components())
                .try_for_each(|field| self.weights_for(measure, field).map(drop))?;
            Ok((signature((self.signature, measure, axis, values.element(), fields)), fields))
        };
        self.team().collective(check, |work, fields| {
            let len = self.shape(Side::Physical)[axis];
            with_sums(len * fields, |sums| {
                let square = measure == Measure::Norm;
                for (field, sums) in sums.chunks_mut(len).enumerate() {
                    work.attempt(|| {
                        with_precision!(values.precision(), T => self.plane_sums::<T>(measure, axis, (values, field), sums))
                    });
                }
                self.communicator().sum(sums.as_flattened_mut())?;
                let others = self.bases_of(0).iter().enumerate().filter(|&(other, _)| other != axis);
                let area: f64 = others.map(|(_, basis)| basis.spec().length()).product();
                for (field, planes) in sums.chunks(len).enumerate() {
                    let planes = planes.iter().map(|&[re, im]| Complex64::new(re, im));
                    if measure == Measure::PlaneAverage {
                        let set = |(point, sum)| output.set(&[point, field][..output.rank()], sum);
                        planes.map(|sum| sum / area).enumerate().for_each(set);
                    } else {
                        let weights = self.weights_for(measure, field)?[axis];
                        let total: Complex64 = planes.zip(weights).map(|(sum, w)| sum * w).sum();
                        output.set(&[field][..output.rank()], if square { total.re.sqrt().into() } else { total });
                    }
                }
                Ok(())
            })
        })
    }

    /// The weights along each axis for one field.
    fn weights_for(&self, measure: Measure, field: usize) -> Result<[&[f64]; MAX_RANK]> {
        let mut all = [&[][..]; MAX_RANK];
        for (weights, basis) in all.iter_mut().zip(self.bases_of(field)) {
            *weights = match measure {
                Measure::Norm => basis.norm_weights()?,
                _ => basis.integration_weights()?,
            };
        }
        Ok(all)
    }

    /// Adds this rank's part of one field's integral over each plane across `axis`.
    fn plane_sums<T: Real>(
        &self,
        measure: Measure,
        axis: usize,
        (values, field): (View, usize),
        sums: &mut [[f64; 2]],
    ) -> Result<()> {
        let (weights, square) = (self.weights_for(measure, field)?, measure == Measure::Norm);
        let (len, sums, input) = (sums.len(), Mutex::new(sums), self.input(Side::Physical, values));
        let points = input.region.start[axis]..input.region.end(axis);
        Sweep::new(axis, &[&[input]]).run::<T>(len, &|strip, rows| {
            let mut areas = [0.0; f32::LANES];
            for (area, index) in areas.iter_mut().zip(strip.indices()) {
                let others = (0..self.rank()).filter(|&d| d != axis);
                *area = others.map(|d| weights[d][index[d]]).product();
            }
            let mut sums = sums.lock().unwrap_or_else(PoisonError::into_inner);
            strip.load(0, field, rows);
            for (sum, pair) in sums[points.clone()].iter_mut().zip(&rows[points.clone()]) {
                let mut part = [0.0; 2];
                for ((re, im), area) in pair.re.iter().zip(&*pair.im).zip(&areas) {
                    let (re, im) = (re.to_f64(), im.to_f64());
                    let value = if square { [re * re + im * im, 0.0] } else { [re, im] };
                    part = [part[0] + area * value[0], part[1] + area * value[1]];
                }
                *sum = [sum[0] + part[0], sum[1] + part[1]];
            }
            Ok(())
        })
    }
}

/// Runs `body` on `len` zeros, each with a real and an imaginary part.
pub(super) fn with_sums(
    len: usize,
    body: impl FnOnce(&mut [[f64; 2]]) -> Result<()>,
) -> Result<()> {
    with_scratch::<f64, _>(len.div_ceil(f64::LANES), |rows| {
        rows.fill(Pair::default());
        body(&mut real_numbers(rows).as_chunks_mut().0[..len])
    })
}

/// Makes sure of the memory for `len` sums. This belongs among a collective call's checks, as a
/// rank without it could not take part in adding them up.
pub(super) fn reserve_sums(len: usize) -> Result<()> {
    with_sums(len, |_| Ok(()))
}
