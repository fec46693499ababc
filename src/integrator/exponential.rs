//! The coefficients of ETDRK4 for each mode, from `φ_k(z) = Σ_j zʲ/(j + k)!` at `z = dt L/M`.

use num_complex::Complex64;

use super::system::System;
use crate::array::{Element, Index, ViewMut};
use crate::error::Result;

/// What the tables in an equation's arrays depend on, besides the parameters.
#[derive(PartialEq)]
pub(super) struct Tables {
    dt: f64,
    element: Element,
    order: Index,
    len: usize,
}

impl System {
    /// Makes sure that `tables` are those of `dt`, using two spare arrays. Collective.
    pub fn tabulate(
        &mut self,
        dt: f64,
        [mass, linear]: [ViewMut; 2],
        tables: [ViewMut; 6],
    ) -> Result<()> {
        let len = mass.shape().iter().product();
        let wanted = Tables { dt, element: mass.element(), order: mass.order(), len };
        // Parameters are set locally, so one rank may have lost its tables alone.
        let mut is_stale = [f64::from(self.tables.as_ref() != Some(&wanted))];
        self.space.communicator().max(&mut is_stale)?;
        if is_stale == [0.0] {
            return Ok(());
        }
        self.tables = None;
        // A diagonal operator turns ones into its diagonal.
        linear.fill(Complex64::ONE);
        self.mass.apply(linear.into(), mass)?;
        self.linear.apply(linear.into(), linear)?;
        for index in mass.indices() {
            let index = &index[..mass.rank()];
            let values = coefficients(dt, mass.get(index), linear.get(index));
            tables.iter().zip(values).for_each(|(table, value)| table.set(index, value));
        }
        self.tables = Some(wanted);
        Ok(())
    }
}

/// `exp(z)`, `exp(z/2)`, and the factors of `N` in a half step and in the three parts of the last
/// sum. The factors hold `1/M`.
fn coefficients(dt: f64, mass: Complex64, linear: Complex64) -> [Complex64; 6] {
    let zero = Complex64::ZERO;
    if mass == zero {
        // The limit of a vanishing mass: `L u + N = 0`. A mode that is in neither form is zero.
        let balance = if linear == zero { zero } else { -linear.finv() };
        return [zero, zero, balance, zero, zero, balance];
    }
    let unit = dt * mass.finv();
    let ([whole, phi1, phi2, phi3], [half, half_phi1, ..]) =
        (phi(unit * linear), phi(unit * linear / 2.0));
    let [f1, f2, f3] = [phi1 - 3.0 * phi2 + 4.0 * phi3, phi2 - 2.0 * phi3, 4.0 * phi3 - phi2];
    [whole, half, unit * half_phi1 / 2.0, unit * f1, unit * f2, unit * f3]
}

/// `φ_0` to `φ_3`. The recurrence `φ_k = 1/k! + z φ_k+1` runs in the direction that is stable.
fn phi(z: Complex64) -> [Complex64; 4] {
    if z.norm_sqr() < 1.0 {
        let phi3 = (4..=20).rev().fold(Complex64::ONE, |sum, j| 1.0 + z * sum / f64::from(j)) / 6.0;
        let phi2 = 0.5 + z * phi3;
        let phi1 = 1.0 + z * phi2;
        return [1.0 + z * phi1, phi1, phi2, phi3];
    }
    let (phi0, inverse) = (z.exp(), z.finv());
    let phi1 = (phi0 - 1.0) * inverse;
    let phi2 = (phi1 - 1.0) * inverse;
    [phi0, phi1, phi2, (phi2 - 0.5) * inverse]
}
