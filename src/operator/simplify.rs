//! Simpler forms that are near a given one, whose solvers precondition its iteration.

use std::f64::consts::PI;

use super::Profile;
use super::subform::{Subform, Subterm};

/// The share of a coefficient's variance that is added to the square of its mean. With the mean
/// alone, a regular form such as `-u'' + cos(x) u` would have a singular preconditioner.
const SHARE_OF_VARIANCE: f64 = 0.01;

/// A preconditioner needs no more digits of a profile than this, which keeps its band narrow.
const TOLERANCE: f64 = 1e-3;
/// Means below this share of a coefficient's size say little about it.
const FAINT: f64 = 0.1;

impl Profile {
    /// A constant and a profile along one wall axis, whose product is near a coefficient that
    /// multiplies on the grid. The profile has no values if the constant does alone.
    pub(super) fn simplified(&self) -> (f64, Self) {
        let means = Self::along(self.axis, self.values.clone(), TOLERANCE);
        if self.values.len() > 1 && means.size > FAINT * self.size {
            return (1.0, means);
        }
        let mean = self.values.iter().sum::<f64>() / self.values.len() as f64;
        let spread = (self.size - mean.abs()) * SHARE_OF_VARIANCE.sqrt();
        (mean.hypot(spread).copysign(mean), Self::along(self.axis, Vec::new(), 0.0))
    }
}

impl Subform {
    /// The term with a constant in place of its coefficient's variation along these `axes`. One
    /// that multiplies on the grid keeps at most its variation along one wall axis.
    pub fn averaged(&self, mut own: Subterm, axes: &[usize]) -> Subterm {
        if let Some(profile) = own.term.on_grid(&self.profiles) {
            own.factor *= profile.simplified().0;
            own.term.profiles[0] += self.profiles.len() / 2;
            own.term.profiles.retain(|&simple| !self.profiles[simple].values.is_empty());
        }
        for &axis in axes {
            let (basis, term) = (self.space.basis(0, axis), &mut own.term);
            let (along, others): (Vec<_>, _) =
                term.profiles.iter().partition(|&&p| self.profiles[p].axis == axis);
            let power = i32::from(std::mem::take(&mut term.powers[axis]));
            term.profiles = others;
            if power > 0 || !along.is_empty() {
                let value = |(q, x): (usize, &f64)| {
                    let factors = along.iter().filter_map(|&p| self.profiles[p].values.get(q));
                    x.powi(power) * factors.product::<f64>()
                };
                let values = basis.points().iter().enumerate().map(value);
                own.factor *= typical(values.zip(basis.weights().iter().copied()));
            }
        }
        own
    }

    /// The nearest form that couples no Fourier modes, and whose coefficients are products of one
    /// function along each wall axis.
    pub fn with_separate_modes(&self) -> Self {
        let is_wave = |axis: &usize| !self.space.wall_axes().contains(axis);
        let waves: Vec<_> = (0..self.space.rank()).filter(is_wave).collect();
        self.changed(|own| Some(self.averaged(own, &waves)))
    }

    /// The nearest form of one component that is a sum of one operator along each axis. A
    /// coefficient keeps its variation along the axis of the derivatives, and mixed ones go.
    pub fn separable(&self) -> Self {
        let (axes, walls) = (Vec::from_iter(0..self.space.rank()), self.space.wall_axes());
        self.with_separate_modes().changed(|own| {
            let is_active = |axis: &usize| own.order(*axis) > 0 || own.term.means[*axis];
            let varies = |axis: &usize| self.averaged(own.clone(), &[*axis]).term != own.term;
            let kept = match axes.iter().copied().filter(is_active).collect::<Vec<_>>()[..] {
                [] => axes.iter().copied().find(varies),
                [axis] => Some(axis),
                ref several if several.iter().any(|axis| walls.contains(axis)) => return None,
                _ => None,
            };
            let others: Vec<_> = axes.iter().copied().filter(|&axis| Some(axis) != kept).collect();
            Some(self.averaged(own, &others))
        })
    }

    /// The nearest form with constant coefficients, and only even derivatives along wall axes.
    pub fn even_and_constant(&self) -> Self {
        let (axes, walls) = (Vec::from_iter(0..self.space.rank()), self.space.wall_axes());
        self.changed(|own| {
            let is_even = walls.iter().all(|&axis| own.order(axis).is_multiple_of(2));
            is_even.then(|| self.averaged(own, &axes))
        })
    }

    /// Whether all terms above the first order have constant coefficients and link no components.
    pub fn has_plain_viscosity(&self) -> bool {
        self.terms.iter().filter(|own| own.total_order() > 1).all(|own| {
            let [test, trial] = own.link();
            test == trial && own.term.powers == [0; 8] && own.term.profiles.is_empty()
        })
    }

    /// The form in which no equation has a later component.
    pub fn triangular(&self) -> Self {
        self.changed(|own| (own.link()[0] >= own.link()[1]).then_some(own))
    }

    /// Adds a mass term for each component whose constant the `original` form sees, and its own
    /// equation here does not. A solver would else set that constant to zero.
    pub fn seeing_constants_of(mut self, original: &Self) -> Self {
        let axes = Vec::from_iter(0..self.space.rank());
        let sees = |own: &Subterm| own.term.trial.orders == [0; 8];
        for component in 0..self.space.components() {
            let own = || self.terms.iter().filter(|own| own.link() == [component; 2]);
            let is_lost = original.terms.iter().any(|own| own.link()[1] == component && sees(own))
                && !own().any(sees);
            let is_even =
                |own: &&Subterm| axes.iter().all(|&axis| own.order(axis).is_multiple_of(2));
            let highest = own().filter(is_even).max_by_key(|own| own.total_order());
            if let Some(highest) = highest.filter(|_| is_lost) {
                // It is a tenth of what the highest derivative gives for the longest wave.
                let mut mass = self.averaged(highest.clone(), &axes);
                for &axis in &axes {
                    let k = PI / self.space.basis(0, axis).spec().length();
                    let sign = if mass.term.test.orders[axis] % 2 == 1 { -1.0 } else { 1.0 };
                    mass.factor *= sign * (-k * k).powi(i32::from(mass.order(axis) / 2));
                }
                mass.factor *= 0.1;
                (mass.term.test.orders, mass.term.trial.orders) = Default::default();
                self.terms.push(mass);
            }
        }
        self
    }
}

/// A constant that stands for some values, each of which comes with its weight.
pub(super) fn typical(values: impl Iterator<Item = (f64, f64)> + Clone) -> f64 {
    let total: f64 = values.clone().map(|(_, weight)| weight).sum();
    let mean = values.clone().map(|(value, weight)| value * weight).sum::<f64>() / total;
    let variance =
        values.map(|(value, weight)| (value - mean).powi(2) * weight).sum::<f64>() / total;
    (mean * mean + SHARE_OF_VARIANCE * variance).sqrt().copysign(mean)
}
