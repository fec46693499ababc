//! One term of a bilinear form: `(∂ⁿ v_r, x^p f(x) ∂ᵐ u_c)`, where `n`, `m` and `p` have one entry
//! for each axis and `f` is a product of profiles.

use num_complex::Complex64;

use super::Profile;
use crate::basis::{Basis, Integrand};
use crate::error::{Result, ensure, tabulate};
use crate::matrix::Matrix;

/// One small integer for each axis of a space, in the space's order; zero beyond its last axis.
pub(crate) type PerAxis = [u8; 8];

/// A derivative of one component of the test or trial function.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) struct Derivative {
    pub component: usize,
    pub orders: PerAxis,
}

/// A term without its complex scale, which operators and solvers keep apart so that it can change.
#[derive(Clone, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) struct Term {
    pub test: Derivative,
    pub trial: Derivative,
    /// The power of each true coordinate. Only wall axes can have one.
    pub powers: PerAxis,
    /// Sorted indices into the list of profiles; one may come several times. One that multiplies
    /// on the grid comes alone, and without powers.
    pub profiles: Vec<usize>,
    /// The axes over which all but the test function is averaged.
    pub means: [bool; 8],
    /// As in [`Integrand`].
    pub has_even_mass: bool,
}

impl Term {
    /// This term, when `count` other profiles are put before its own.
    pub fn after_profiles(&self, count: usize) -> Self {
        Self {
            profiles: self.profiles.iter().map(|profile| profile + count).collect(),
            ..self.clone()
        }
    }

    /// The term's coefficient, if it multiplies on the grid.
    pub(crate) fn on_grid<'a>(&self, profiles: &'a [Profile]) -> Option<&'a Profile> {
        self.profiles.first().map(|&p| &profiles[p]).filter(|profile| profile.grid.is_some())
    }

    /// The term's factor along one axis.
    pub(super) fn integrand(&self, axis: usize, profiles: &[Profile]) -> Result<Integrand> {
        ensure!(
            self.on_grid(profiles).is_none(),
            Unsupported,
            "a coefficient varies along several axes or along one without walls, so it mixes modes"
        );
        let mut profile = None::<Vec<f64>>;
        for Profile { values, .. } in
            self.profiles.iter().map(|&p| &profiles[p]).filter(|p| p.axis == axis)
        {
            let so_far =
                |q: usize| profile.as_ref().map_or(1.0, |p| *p.get(q).unwrap_or(&f64::NAN));
            profile = Some(tabulate(values.len(), |q| so_far(q) * values[q])?);
        }
        Ok(Integrand {
            test_order: self.test.orders[axis].into(),
            trial_order: self.trial.orders[axis].into(),
            power: self.powers[axis].into(),
            profile,
            tolerance: self.profiles.first().map_or(0.0, |&p| profiles[p].tolerance),
            is_mean: self.means[axis],
            has_even_mass: self.has_even_mass,
        })
    }
}

impl Matrix {
    /// The matrix of a form on two bases, whose terms call their one axis 0.
    pub(crate) fn from_terms(
        test: &Basis,
        trial: &Basis,
        terms: &[Term],
        scales: &[Complex64],
        profiles: &[Profile],
    ) -> Result<Self> {
        // The mass matrix checks the bases and gives the shape, even if there are no terms.
        let mut parts = vec![(Complex64::ZERO, Integrand::default().matrix(test, trial)?.1)];
        for (term, scale) in terms.iter().zip(scales) {
            let (unit, matrix) = term.integrand(0, profiles)?.matrix(test, trial)?;
            parts.push((unit * scale, matrix));
        }
        let parts: Vec<_> = parts.iter().map(|(scale, matrix)| (*scale, matrix)).collect();
        Self::from_sum(&parts, test.spectral_len(), trial.layout(), trial.gauge())
    }
}
