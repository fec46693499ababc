//! Short series in terms of the basis functions: the constant, and what other pivots give.

use qd::Quad;

use super::{BasisSpec, MAX_WIDTH, Pivots, Stencil};
use crate::error::{Result, tabulate};

/// A part of one element of a saved line that goes to a free coefficient, besides its own.
pub(crate) struct Correction {
    pub saved: usize,
    pub index: usize,
    pub factor: f64,
}

impl Stencil {
    /// What converts a line of the basis `spec` with the given `pivots` to this stencil, which has
    /// the same conditions and may have another size. Functions that this one lacks are dropped.
    pub fn corrections(&self, spec: &BasisSpec, pivots: &Pivots) -> Result<Vec<Correction>> {
        let (saved, resized) = (Self::with_pivots(spec, Some(pivots))?, Self::new(spec)?);
        // A stencil starts with the functions of every smaller one.
        let longer = if resized.dimension() > self.dimension() { &resized } else { self };
        let mut corrections = Vec::new();
        let mut correct = |saved: usize, old: Vec<(usize, Quad)>, new: Vec<(usize, Quad)>| {
            let negated = new.into_iter().map(|(degree, factor)| (degree, -factor));
            let found = longer.coefficients_of(old.into_iter().chain(negated))?;
            let kept = found.into_iter().filter(|&(index, _)| index < self.dimension());
            corrections.extend(kept.map(|(index, factor)| Correction { saved, index, factor }));
            Result::<()>::Ok(())
        };
        for k in (0..saved.dimension()).filter(|&k| saved.functions[k] != longer.functions[k]) {
            correct(k, saved.terms(k).collect(), longer.terms(k).collect())?;
        }
        if spec.wall_values.is_some() && saved.pivots.lifting != self.pivots.lifting {
            let terms = |series: &[Quad]| series.iter().copied().enumerate().collect();
            for (i, (old, new)) in saved.liftings.iter().zip(&self.liftings).enumerate() {
                correct(spec.n - self.conditions() + i, terms(old), terms(new))?;
            }
        }
        Ok(corrections)
    }

    /// The coefficients of what is left of the constant 1 when its wall values are lifted.
    pub(super) fn free_part_of_one(&self) -> Result<Vec<(usize, f64)>> {
        // Liftings span the polynomials that they are made of, so then nothing is left.
        if self.liftings.iter().any(|series| series[0].0 != 0.0) {
            return Ok(Vec::new());
        }
        let lifted = self.liftings.iter().zip(self.conditions_of(0)).flat_map(|(series, value)| {
            series.iter().enumerate().map(move |(degree, &factor)| (degree, -factor * value))
        });
        self.coefficients_of(lifted.chain([(0, Quad::ONE)]))
    }

    /// The indices and coefficients of a sum of polynomials that meets the homogeneous conditions.
    fn coefficients_of(
        &self,
        terms: impl Iterator<Item = (usize, Quad)> + Clone,
    ) -> Result<Vec<(usize, f64)>> {
        let highest = terms.clone().map(|(degree, _)| degree).max().unwrap_or(0);
        // Each entry comes with the size of what was summed to make it, to tell zero from small.
        let mut rest = tabulate(highest + 2 * MAX_WIDTH + 1, |_| (Quad::ZERO, 0.0))?;
        let add = |(sum, size): &mut (Quad, f64), term: Quad| {
            (*sum, *size) = (*sum + term, *size + term.0.abs());
        };
        terms.for_each(|(degree, factor)| add(&mut rest[degree], factor));
        let mut found = Vec::new();
        for (k, function) in self.functions.iter().enumerate().take(highest + MAX_WIDTH + 1) {
            let (value, size) = rest[function.leading];
            if value.0.abs() > 1e-25 * size {
                let own = self.terms(k).find(|&(degree, _)| degree == function.leading);
                let coefficient = value / own.expect("a function has its leading term").1;
                self.terms(k).for_each(|(degree, x)| add(&mut rest[degree], -coefficient * x));
                found.push((k, coefficient.0));
            }
        }
        Ok(found)
    }
}
