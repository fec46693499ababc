//! A basis with conditions, as a stencil over plain polynomials: `φ_k = P_k + Σ s_kl P_k+l`.
//!
//! The `s_kl` are solved from the conditions, in extended precision. So are the liftings, the
//! polynomials of lowest degree that give 1 for one condition and 0 for the others.

use qd::Quad;

use super::{BasisSpec, Condition, Family, MAX_CONDITIONS, Wall};
use crate::error::{Result, ensure, error, reserved};

/// Derivatives up to the third at both walls can be set freely with this many polynomials.
const HERMITE_LEN: usize = 8;

/// One value for each condition.
type Values = [Quad; MAX_CONDITIONS];

pub(crate) struct Stencil {
    family: Family,
    conditions: Vec<Condition>,
    /// `d/dx` on the true interval, as a multiple of `d/dx` on `[-1, 1]`.
    stretch: Quad,
    entries: Vec<[Quad; MAX_CONDITIONS + 1]>,
    liftings: Vec<Vec<Quad>>,
    step: usize,
}

impl Stencil {
    pub(super) fn new(spec: &BasisSpec) -> Result<Self> {
        let conditions = spec.boundary.conditions();
        let (count, degrees) = (conditions.len(), spec.retained_len());
        let mut stencil = Self {
            family: spec.family,
            conditions,
            stretch: Quad::from(2.0) / Quad::from(spec.length()),
            entries: reserved(degrees - count)?,
            liftings: Vec::new(),
            step: 2,
        };
        stencil.liftings =
            (0..count).map(|i| stencil.lifting(i, degrees)).collect::<Result<_>>()?;
        let mut window: Vec<Values> = (0..count).map(|k| stencil.conditions_of(k)).collect();
        for k in 0..degrees - count {
            window.push(stencil.conditions_of(k + count));
            let own = window.remove(0);
            stencil.entries.push(solve_entries(k, own, &window)?);
        }
        if spec.doubled_zeroth {
            stencil.entries[0][0] = Quad::from(0.5);
        }
        stencil.detect_parity();
        Ok(stencil)
    }

    /// The number of conditions.
    pub fn conditions(&self) -> usize {
        self.conditions.len()
    }

    /// The number of basis functions.
    pub fn dimension(&self) -> usize {
        self.entries.len()
    }

    /// 2 if each `φ_k` has the parity of `k`, else 1.
    pub fn step(&self) -> usize {
        self.step
    }

    /// The factors of `P_k` to `P_k+conditions` in `φ_k`.
    pub fn entries(&self, k: usize) -> &[Quad] {
        &self.entries[k][..=self.conditions()]
    }

    /// The plain coefficients of each condition's lifting.
    pub fn liftings(&self) -> &[Vec<Quad>] {
        &self.liftings
    }

    /// What each condition gives for `P_k`.
    pub fn conditions_of(&self, k: usize) -> Values {
        let mut values = [Quad::ZERO; MAX_CONDITIONS];
        let whole = |n: usize| Quad::from(n as f64);
        for (value, condition) in values.iter_mut().zip(&self.conditions) {
            let sign = if condition.wall == Wall::Lower { -Quad::ONE } else { Quad::ONE };
            let mut derivative = if k % 2 == 1 { sign } else { Quad::ONE };
            for (m, &weight) in condition.weights.iter().enumerate().take(k + 1) {
                *value += derivative * Quad::from(weight);
                let ratio = match self.family {
                    Family::Legendre => whole(k - m) * whole(k + m + 1) / whole(2 * m + 2),
                    _ => whole(k - m) * whole(k + m) / whole(2 * m + 1),
                };
                derivative *= ratio * sign * self.stretch;
            }
        }
        values
    }

    fn lifting(&self, index: usize, degrees: usize) -> Result<Vec<Quad>> {
        let count = self.conditions();
        let columns: Vec<Values> = (0..HERMITE_LEN).map(|k| self.conditions_of(k)).collect();
        let target = std::array::from_fn(|i| Quad::from(f64::from(i == index)));
        // The weights are doubles, so conditions that agree to that precision are dependent.
        let solution = solve_lowest(&columns, target, count, 1e-13).ok_or_else(|| {
            error!(Argument, "the conditions are dependent: one follows from the others")
        })?;
        let len = solution.iter().rposition(|x| x.0 != 0.0).map_or(0, |last| last + 1);
        ensure!(
            len <= degrees,
            Argument,
            "too few points, or too many conditions: these conditions need at least {len} modes, \
             and there are {degrees}"
        );
        Ok(solution[..len].to_vec())
    }

    fn detect_parity(&mut self) {
        let is_noise = |entry: &Quad| entry.0.abs() < 1e-22;
        let symmetric = self.conditions().is_multiple_of(2)
            && self.entries.iter().all(|row| row.iter().skip(1).step_by(2).all(is_noise))
            && self.mirrors_conditions();
        self.step = if symmetric { 2 } else { 1 };
        if symmetric {
            let odd = self.entries.iter_mut().flat_map(|row| row.iter_mut().skip(1).step_by(2));
            odd.for_each(|entry| *entry = Quad::ZERO);
        }
    }

    /// Whether each wall has as many conditions as the other.
    fn mirrors_conditions(&self) -> bool {
        2 * self.conditions.iter().filter(|c| c.wall == Wall::Lower).count() == self.conditions()
    }
}

/// The stencil of `φ_k`, from the conditions of `P_k` and of the polynomials after it.
fn solve_entries(k: usize, own: Values, next: &[Values]) -> Result<[Quad; MAX_CONDITIONS + 1]> {
    let solution = solve_lowest(next, own.map(|value| -value), next.len(), 1e-26);
    let solution =
        solution.filter(|x| x.iter().all(|entry| entry.0.abs() < 1e8)).ok_or_else(|| {
            error!(
                Unsupported,
                "these conditions have no basis function that starts at degree {k}; a slightly \
             different weight has one"
            )
        })?;
    Ok(std::array::from_fn(|l| if l == 0 { Quad::ONE } else { solution[l - 1] }))
}

/// Solves `Σ x_j columns[j] = target` in the first `rows` entries, using the earliest columns
/// that are independent to within `tolerance`.
fn solve_lowest(
    columns: &[Values],
    target: Values,
    rows: usize,
    tolerance: f64,
) -> Option<[Quad; HERMITE_LEN]> {
    // Each entry comes with the size of what was summed to make it, to tell zero from small.
    let mut system = [[(Quad::ZERO, 0.0); HERMITE_LEN + 1]; MAX_CONDITIONS];
    let (system, last) = (&mut system[..rows], columns.len());
    for (i, row) in system.iter_mut().enumerate() {
        for (entry, column) in row.iter_mut().zip(columns.iter().chain([&target])) {
            *entry = (column[i], column[i].0.abs());
        }
    }
    let is_zero = |(value, size): (Quad, f64)| value.0.abs() <= tolerance * size;
    let (mut pivots, mut rank) = ([0; MAX_CONDITIONS], 0);
    for j in 0..last {
        let share = |&i: &usize| {
            system[i][j].0.0.abs() / system[i][..last].iter().fold(0.0, |a, e| e.1.max(a))
        };
        let candidates = (rank..rows).filter(|&i| !is_zero(system[i][j]));
        let Some(best) = candidates.max_by(|a, b| share(a).total_cmp(&share(b))) else { continue };
        system.swap(rank, best);
        let pivot = system[rank];
        for (_, row) in system.iter_mut().enumerate().filter(|&(i, _)| i != rank) {
            let factor = row[j].0 / pivot[j].0;
            for (entry, above) in row[j..=last].iter_mut().zip(&pivot[j..]) {
                *entry = (entry.0 - factor * above.0, entry.1 + (factor.0 * above.0.0).abs());
            }
        }
        (pivots[rank], rank) = (j, rank + 1);
    }
    let mut solution = [Quad::ZERO; HERMITE_LEN];
    for (row, &j) in system.iter().zip(&pivots).take(rank) {
        if row[last].0.0.abs() > 1e-29 * row[last].1 {
            solution[j] = row[last].0 / row[j].0;
        }
    }
    system[rank..].iter().all(|row| is_zero(row[last])).then_some(solution)
}
