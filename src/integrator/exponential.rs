//! ETDRK4, whose coefficients for each mode come from `φ_k(z) = Σ_j zʲ/(j + k)!` at `z = dt L/M`.

use num_complex::Complex64;

use super::balance::Balance;
use super::combine::combine;
use super::system::Fields;
use crate::array::{Element, Index, Region, View, ViewMut};
use crate::error::{Result, ensure};
use crate::operator::{TensorDiagonal, Term};
use crate::space::{Side, Space};

pub(super) struct Exponential {
    diagonal: TensorDiagonal,
    /// The scales of `M` and of `dt L` in the latest call.
    scales: [Vec<Complex64>; 2],
    /// The type, shape and order of axes of that call's state, which decide where its arrays lie.
    layout: Option<(Element, Region, Index)>,
    /// Whether the tables in those arrays were made for those scales.
    has_tables: bool,
}

impl Exponential {
    /// Local.
    pub fn new(space: &Space, terms: &[Term]) -> Result<Self> {
        let couples = terms.iter().any(|term| term.test.component != term.trial.component);
        ensure!(
            space.wall_axes().is_empty() && !couples,
            Unsupported,
            "ETDRK4 needs diagonal forms: no wall axis, and no term that couples components"
        );
        let scales = [0; 2].map(|_| vec![Complex64::ZERO; terms.len()]);
        let diagonal = TensorDiagonal::new(space, terms)?;
        Ok(Self { diagonal, scales, layout: None, has_tables: false })
    }

    /// Gives up the tables unless they suit this call. It must come before the call touches the
    /// arrays, so that a call that fails leaves no stale ones.
    pub fn prepare(&mut self, balance: &mut Balance, state: &View) {
        let layout = Some((state.element(), Region::whole(state.shape()), state.order()));
        self.has_tables &= std::mem::replace(&mut self.layout, layout) == layout;
        for (known, [mass, linear]) in self.scales.iter_mut().zip([[1.0, 0.0], [0.0, 1.0]]) {
            let scales = balance.blend(mass, linear);
            self.has_tables &= known == scales;
            known.copy_from_slice(scales);
        }
    }

    /// Takes the state to that of the next stage, or to the end of the step. Local.
    pub fn finish_stage(
        &mut self,
        stage: usize,
        space: &Space,
        balance: &Balance,
        &Fields { state, work, .. }: &Fields,
    ) -> Result<()> {
        let [term, total, halfway, last] = [0, 1, 2, 3].map(|index| work.get(index));
        let tables = [4, 5, 6, 7, 8, 9].map(|index| work.get(index));
        if !self.has_tables {
            self.tabulate(space, tables);
        }
        let [whole, half, q, f1, f2, f3] = tables.map(Some);
        // This writes `table · array + weight · factor · N`.
        let step = |(table, array), weight: f64, factor, output| {
            let weights = |c: usize, summand: usize| [1.0, weight * balance.forcing[c]][summand];
            combine(space, &[(table, array), (factor, term)], &weights, output)
        };
        match stage {
            0 => {
                step((whole, state), 1.0, f1, total)?;
                step((half, state), 0.0, None, halfway)?;
                step((None, halfway), 1.0, q, state)?;
                step((half, state), -1.0, q, last)
            }
            1 | 2 => {
                let (base, weight) = if stage == 1 { (halfway, 1.0) } else { (last, 2.0) };
                step((None, total), 2.0, f2, total)?;
                step((None, base), weight, q, state)
            }
            _ => step((None, total), 1.0, f3, state),
        }
    }

    fn tabulate(&mut self, space: &Space, tables: [ViewMut; 6]) {
        let (start, axes) = (space.region(Side::Spectral).start, tables[0].rank());
        for index in tables[0].indices() {
            let component = index[space.rank()] % space.components();
            let global = std::array::from_fn(|axis| start[axis] + index[axis]);
            let [mass, linear] = self
                .scales
                .each_ref()
                .map(|scales| self.diagonal.entry(scales, component, &global));
            for (table, value) in tables.iter().zip(coefficients(mass, linear)) {
                table.set(&index[..axes], value);
            }
        }
        self.has_tables = true;
    }
}

/// `exp(z)`, `exp(z/2)`, and the factors of `dt N` in a half step and in the three parts of the
/// last sum, for a mode's `M` and `dt L`. The factors hold `1/M`.
fn coefficients(mass: Complex64, linear: Complex64) -> [Complex64; 6] {
    let zero = Complex64::ZERO;
    if mass == zero {
        // The limit of a vanishing mass: `L u + N = 0`. A mode that is in neither form is zero.
        let balance = if linear == zero { zero } else { -linear.finv() };
        return [zero, zero, balance, zero, zero, balance];
    }
    let unit = mass.finv();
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
