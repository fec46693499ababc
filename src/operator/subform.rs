//! Some terms of a solver's form, perhaps simplified, whose scales follow those of the whole.

use std::f64::consts::PI;
use std::sync::Arc;

use num_complex::Complex64;

use super::{Profile, Term};
use crate::space::Space;

/// A term, whose scale is `factor` times the whole form's scale number `origin`.
#[derive(Clone)]
pub(super) struct Subterm {
    pub term: Term,
    pub origin: usize,
    pub factor: f64,
}

impl Subterm {
    /// The component that tests, and the one that is tried.
    pub fn link(&self) -> [usize; 2] {
        [self.term.test.component, self.term.trial.component]
    }

    /// The derivatives along an axis, on both sides.
    pub fn order(&self, axis: usize) -> u8 {
        self.term.test.orders[axis] + self.term.trial.orders[axis]
    }

    /// The derivatives along all axes.
    pub fn total_order(&self) -> u8 {
        self.term.test.orders.iter().chain(&self.term.trial.orders).sum()
    }
}

/// Its components are numbered as in the whole space.
#[derive(Clone)]
pub(super) struct Subform {
    pub space: Space,
    pub terms: Vec<Subterm>,
    /// The whole form's profiles, and then each of them [`Profile::simplified`].
    pub profiles: Arc<[Profile]>,
    /// The whole form's scales, when this was planned.
    pub planned: Arc<[Complex64]>,
}

impl Subform {
    pub fn whole(
        space: &Space,
        terms: &[Term],
        scales: &[Complex64],
        profiles: &[Profile],
    ) -> Self {
        let own =
            |(origin, term): (usize, &Term)| Subterm { term: term.clone(), origin, factor: 1.0 };
        let terms = terms.iter().enumerate().map(own).collect();
        let simple = profiles.iter().map(|profile| profile.simplified().1);
        let profiles = profiles.iter().cloned().chain(simple).collect();
        Self { space: space.clone(), terms, profiles, planned: scales.into() }
    }

    /// The form of the terms that `change` gives. One that has a sine against a cosine goes when it
    /// loses its coefficient on the grid, which is odd and so has no mean.
    pub fn changed(&self, mut change: impl FnMut(Subterm) -> Option<Subterm>) -> Self {
        let is_on_grid = |own: &Subterm| own.term.on_grid(&self.profiles).is_some();
        let change = |old: &Subterm| {
            let new = change(old.clone())?;
            (is_on_grid(old) == is_on_grid(&new) || self.keeps_parity(&new.term)).then_some(new)
        };
        Self { terms: self.terms.iter().filter_map(change).collect(), ..self.clone() }
    }

    fn keeps_parity(&self, term: &Term) -> bool {
        (0..self.space.rank()).all(|axis| {
            let [test, trial] = [term.test, term.trial].map(|side| {
                let waves = self.space.basis(side.component, axis).waves();
                waves.map(|basis| basis.layout.derivative(side.orders[axis].into()).0)
            });
            test == trial
        })
    }

    /// The terms in the equations `tests` that act on `trials`.
    pub fn between(&self, tests: &[usize], trials: &[usize]) -> Self {
        self.changed(|own| {
            let [test, trial] = own.link();
            (tests.contains(&test) && trials.contains(&trial)).then_some(own)
        })
    }

    /// The terms, with their components counted within these lists, which must have them all.
    pub fn renumbered(&self, tests: &[usize], trials: &[usize]) -> Vec<Term> {
        let renumber = |own: &Subterm| {
            let mut term = own.term.clone();
            for (side, list) in [(&mut term.test, tests), (&mut term.trial, trials)] {
                side.component = list.iter().take_while(|&&c| c != side.component).count();
            }
            term
        };
        self.terms.iter().map(renumber).collect()
    }

    /// The scale of each term.
    pub fn scales(&self) -> Followers {
        self.followers(|own| own.factor.into())
    }

    /// What each term multiplies the longest wave of the domain by, roughly.
    pub fn symbols(&self) -> Followers {
        self.followers(|own| {
            let wave = |axis: usize| {
                let k = Complex64::I * PI / self.space.basis(0, axis).spec().length();
                let [test, trial] = [own.term.test, own.term.trial].map(|side| side.orders[axis]);
                (-k).powu(test.into()) * k.powu(trial.into())
            };
            let axes = Vec::from_iter(0..self.space.rank());
            self.averaged(own.clone(), &axes).factor
                * axes.into_iter().map(wave).product::<Complex64>()
        })
    }

    fn followers(&self, factor: impl Fn(&Subterm) -> Complex64) -> Followers {
        let sources: Vec<_> = self.terms.iter().map(|own| (own.origin, factor(own))).collect();
        let mut followers = Followers { values: vec![Complex64::ZERO; sources.len()], sources };
        followers.follow(&self.planned);
        followers
    }
}

/// Numbers that are each a multiple of one of the whole form's scales.
pub(super) struct Followers {
    sources: Vec<(usize, Complex64)>,
    pub values: Vec<Complex64>,
}

impl Followers {
    /// Takes new scales of the whole form, and tells whether a value has changed.
    pub fn follow(&mut self, scales: &[Complex64]) -> bool {
        let mut changed = false;
        for (value, &(origin, factor)) in self.values.iter_mut().zip(&self.sources) {
            let new = scales[origin] * factor;
            changed |= std::mem::replace(value, new) != new;
        }
        changed
    }
}
