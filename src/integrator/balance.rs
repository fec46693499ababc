//! The weights with which the terms of `M` and `L` enter a stage.
//!
//! Each row of the equation is divided by a power of two near its size, in double precision. The
//! arrays then hold numbers of the size of the state, whatever the units and the step are.

use num_complex::Complex64;

use crate::array::Precision;
use crate::basis::Family;
use crate::error::{Result, ensure};
use crate::form::FormPair;
use crate::operator::Term;
use crate::space::Space;

/// The step that solvers are planned with, over the equation's own time. It is not a round number,
/// so that no likely `L` cancels `M`.
const PLANNED_STEP: f64 = 7.310_585_786e-3;

/// What a row of the equation, or a component of its unknown, is for.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Role {
    /// It is in `M`.
    Evolving,
    /// It is not in `M`, and a term of `L` joins it to another such, as in `∇²ψ + ω = 0`.
    Algebraic,
    /// It meets only evolving ones: a constraint such as `div u = 0`, or that one's multiplier.
    Constraint,
}

/// What the weight of a term depends on.
#[derive(Clone, Copy)]
pub(super) struct Kind {
    pub is_mass: bool,
    pub row: Role,
    pub column: Role,
}

struct Entry {
    is_mass: bool,
    row: usize,
    column: usize,
    /// The size of the term's matrix for the smoothest functions, without its scale.
    size: f64,
    scale: Complex64,
}

pub(super) struct Balance {
    entries: Vec<Entry>,
    pub rows: Vec<Role>,
    pub columns: Vec<Role>,
    /// The factor of each row.
    pub factors: Vec<f64>,
    /// The weight of `N` in each row over a whole step. It is zero if there is no `N`.
    pub forcing: Vec<f64>,
    pub is_forced: bool,
    dt: f64,
    /// The step, but no less than a state can be divided by.
    pub safe_dt: f64,
    scales: Vec<Complex64>,
}

impl Balance {
    /// The balance for a step that suits the equation's units.
    pub fn new(space: &Space, forms: &FormPair) -> Result<Self> {
        let entry = |(index, term): (usize, &Term)| Entry {
            is_mass: index < forms.mass_terms(),
            row: term.test.component,
            column: term.trial.component,
            size: size_of_term(space, forms, term),
            scale: Complex64::ZERO,
        };
        let count = space.components();
        let mut balance = Self {
            entries: forms.terms.iter().enumerate().map(entry).collect(),
            rows: vec![Role::Evolving; count],
            columns: vec![Role::Evolving; count],
            factors: vec![1.0; count],
            forcing: vec![0.0; count],
            is_forced: true,
            dt: 0.0,
            safe_dt: 0.0,
            scales: forms.scales().collect(),
        };
        balance.assign_roles(forms);
        let times = (0..count).map(|row| balance.sizes(row)).map(|[mass, linear]| mass / linear);
        let time = times.filter(|time| time.is_normal()).reduce(f64::min).unwrap_or(1.0);
        balance.update(forms, PLANNED_STEP * time, Precision::Double).map(|()| balance)
    }

    /// Follows the present parameters, and a step of `dt`.
    pub fn update(&mut self, forms: &FormPair, dt: f64, precision: Precision) -> Result<()> {
        self.assign_roles(forms);
        let smallest = match precision {
            Precision::Single => f32::MIN_POSITIVE.into(),
            Precision::Double => f64::MIN_POSITIVE,
        };
        (self.dt, self.safe_dt) = (dt, dt.max(smallest.sqrt()));
        for row in 0..self.rows.len() {
            let ([mass, linear], step) = (self.sizes(row), self.step_of(self.rows[row]));
            let size = mass.max(step * linear);
            let exponent = if size.is_normal() { size.log2() as i32 } else { 0 };
            self.factors[row] = 0.5f64.powi(exponent);
            self.forcing[row] = if self.is_forced { step * self.factors[row] } else { 0.0 };
        }
        ensure!(
            self.blend(1.0, 1.0).iter().all(|scale| scale.is_finite()),
            Argument,
            "the linear form times dt = {dt:e} overflows"
        );
        Ok(())
    }

    fn assign_roles(&mut self, forms: &FormPair) {
        self.entries.iter_mut().zip(forms.scales()).for_each(|(entry, scale)| entry.scale = scale);
        let Self { entries, rows, columns, .. } = self;
        rows.fill(Role::Constraint);
        columns.fill(Role::Constraint);
        // The terms of `M` come first.
        for entry in entries.iter().filter(|entry| entry.scale != Complex64::ZERO) {
            let (row, column) = (&mut rows[entry.row], &mut columns[entry.column]);
            if entry.is_mass {
                (*row, *column) = (Role::Evolving, Role::Evolving);
            } else if *row != Role::Evolving && *column != Role::Evolving {
                (*row, *column) = (Role::Algebraic, Role::Algebraic);
            }
        }
    }

    /// The largest term of `M` and of `L` in a row. A multiplier takes whatever size it must, so
    /// its terms do not count.
    fn sizes(&self, row: usize) -> [f64; 2] {
        [true, false].map(|is_mass| {
            let own = self.entries.iter().filter(|entry| {
                (entry.is_mass, entry.row) == (is_mass, row)
                    && self.columns[entry.column] != Role::Constraint
            });
            own.map(|entry| entry.scale.l1_norm() * entry.size).fold(0.0, f64::max)
        })
    }

    /// A row without `M` has the step in all its terms, so it is divided out.
    fn step_of(&self, row: Role) -> f64 {
        if row == Role::Evolving { self.dt } else { 1.0 }
    }

    pub fn has_multipliers(&self) -> bool {
        self.rows.contains(&Role::Constraint) && self.columns.contains(&Role::Constraint)
    }

    /// The scales of `mass M + linear dt L`.
    ///
    /// In a stage, a multiplier is the rounding error of its constraint over the step, if that is
    /// tiny. The other unknowns do not depend on its weight, so that stays large enough.
    pub fn blend(&mut self, mass: f64, linear: f64) -> &[Complex64] {
        let (dt, safe_dt) = (self.dt, self.safe_dt);
        self.weighted(|kind| match kind {
            Kind { is_mass: true, .. } => mass,
            Kind { row: Role::Evolving, column: Role::Constraint, .. } => linear * safe_dt,
            Kind { row: Role::Evolving, .. } => linear * dt,
            _ => linear,
        })
    }

    /// The scale of each term times its `weight`, and times the factor of its row.
    pub fn weighted(&mut self, weight: impl Fn(Kind) -> f64) -> &[Complex64] {
        for (scale, entry) in self.scales.iter_mut().zip(&self.entries) {
            let (row, column) = (self.rows[entry.row], self.columns[entry.column]);
            let weight = weight(Kind { is_mass: entry.is_mass, row, column });
            *scale = entry.scale * (weight * self.factors[entry.row]);
        }
        &self.scales
    }
}

fn size_of_term(space: &Space, forms: &FormPair, term: &Term) -> f64 {
    let along = |axis: usize| {
        let spec = space.basis(0, axis).spec();
        let [a, b] = spec.interval();
        let order = i32::from(term.test.orders[axis] + term.trial.orders[axis]);
        let length = if spec.family == Family::Untransformed { 1.0 } else { (b - a) / 2.0 };
        length.powi(1 - order) * a.abs().max(b.abs()).powi(term.powers[axis].into())
    };
    let largest = |&profile: &usize| forms.profiles[profile].size;
    (0..space.rank()).map(along).chain(term.profiles.iter().map(largest)).product()
}
