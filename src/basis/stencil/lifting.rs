//! The liftings `λ_i`, which carry wall values: each gives 1 for one condition and 0 for the
//! others.
//!
//! They have the lowest degree possible, unless such a polynomial nearly meets the conditions, as
//! the constant does between nearly insulating walls. Then they would be huge, and the free
//! coefficients would have to cancel them, so they are made of other degrees.

use qd::Quad;

use super::solve::{HERMITE_LEN, solve_lowest};
use super::{BasisSpec, Stencil};
use crate::error::{Result, ensure, error};

/// The lowest liftings are kept unless they are this many times as large as the smallest.
const LARGE_LIFTING: f64 = 128.0;

/// The plain coefficients of the lifting of each scaled condition.
type Liftings = Vec<Vec<Quad>>;

impl Stencil {
    /// Makes the liftings from the `given` degrees, or else from well-conditioned ones.
    pub(super) fn make_liftings(
        &mut self,
        spec: &BasisSpec,
        given: Option<&[usize]>,
    ) -> Result<()> {
        let dependent =
            || error!(Argument, "the conditions are dependent: one follows from the others");
        let lowest = self.liftings_from(&Vec::from_iter(0..HERMITE_LEN)).ok_or_else(dependent)?;
        self.pivots.lifting = match given {
            Some(degrees) => degrees.to_vec(),
            None if spec.wall_values.is_some() => self.better_degrees(&lowest, spec.n),
            None => Vec::new(),
        };
        self.liftings = match &self.pivots.lifting[..] {
            [] => lowest,
            degrees => self.liftings_from(degrees).ok_or_else(dependent)?,
        };
        for (lifting, condition) in self.liftings.iter_mut().zip(&self.conditions) {
            lifting.iter_mut().for_each(|factor| *factor *= Quad::from(1.0 / condition.unit));
        }
        let (len, degrees) =
            (self.liftings.iter().map(Vec::len).max().unwrap_or(0), spec.retained_len());
        ensure!(
            len <= degrees,
            Argument,
            "too few points, or too many conditions: these conditions need at least {len} modes, \
             and there are {degrees}"
        );
        Ok(())
    }

    /// The liftings that use the earliest of `degrees`, if those can give any wall values.
    fn liftings_from(&self, degrees: &[usize]) -> Option<Liftings> {
        if degrees.len() > HERMITE_LEN || degrees.iter().any(|&degree| degree >= HERMITE_LEN) {
            return None;
        }
        let columns: Vec<_> = degrees.iter().map(|&k| self.scaled_conditions_of(k)).collect();
        let lifting = |index: usize| {
            let target = std::array::from_fn(|i| Quad::from(f64::from(i == index)));
            // The weights are doubles, so conditions that agree to that precision are dependent.
            let factors = solve_lowest(&columns, target, self.conditions(), 1e-13)?;
            let mut series = Vec::new();
            for (&degree, factor) in degrees.iter().zip(factors).filter(|(_, x)| x.0 != 0.0) {
                series.resize(series.len().max(degree + 1), Quad::ZERO);
                series[degree] = factor;
            }
            Some(series)
        };
        (0..self.conditions()).map(lifting).collect()
    }

    /// The degrees below `n` that give far smaller liftings than the `lowest`, if any do.
    fn better_degrees(&self, lowest: &Liftings, n: usize) -> Vec<usize> {
        let sets = (0..1u32 << n.min(HERMITE_LEN))
            .filter(|set| set.count_ones() as usize == self.conditions())
            .map(|set| (0..HERMITE_LEN).filter(|degree| set >> degree & 1 == 1).collect());
        let sized =
            |degrees: Vec<usize>| Some((self.size_of(&self.liftings_from(&degrees)?), degrees));
        let candidates: Vec<_> = sets.filter_map(sized).collect();
        let least = candidates.iter().map(|(size, _)| *size).fold(f64::INFINITY, f64::min);
        if self.size_of(lowest) <= LARGE_LIFTING * least {
            return Vec::new();
        }
        // Among sets that are about as good, the one of lowest degree wins.
        let mut good = candidates.into_iter().filter(|(size, _)| *size <= 1.9 * least);
        good.next().map(|(_, degrees)| degrees).unwrap_or_default()
    }

    /// A bound on the liftings and their derivatives on `[-1, 1]`, for the wall values of a
    /// function whose own derivatives are of size 1. No choice of units changes it.
    fn size_of(&self, liftings: &Liftings) -> f64 {
        let largest = |values: [Quad; 4]| values.iter().fold(0.0, |max, x| x.0.abs().max(max));
        let term = |(k, x): (usize, &Quad)| x.0.abs() * largest(self.derivatives_at_upper_wall(k));
        let sizes = liftings.iter().map(|series| series.iter().enumerate().map(term).sum::<f64>());
        sizes.zip(&self.conditions).map(|(size, condition)| size * largest(condition.weights)).sum()
    }
}
