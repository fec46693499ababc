//! A form as the terms that operators take, with the scale of each for the present parameters.

use std::collections::BTreeMap;

use num_complex::Complex64;

use super::atom::{Atoms, Depends, Place};
use super::options::{FormOptions, Setting};
use super::parser::{self, Expansion};
use super::sum::{Function, Monomial, Sum};
use super::varying::Varying;
use crate::array::View;
use crate::error::{Result, ensure, error};
use crate::operator::{Derivative, Profile, Term};
use crate::pencil::signature;
use crate::space::Space;

#[derive(Clone, Debug)]
pub(crate) struct Form {
    pub terms: Vec<Term>,
    pub scales: Vec<Complex64>,
    pub profiles: Vec<Profile>,
    /// The scale of each term, as an expression in the parameters.
    constants: Vec<Sum>,
    atoms: Atoms,
    /// The atoms that the constants need, and room for the value of every atom.
    used: Vec<usize>,
    atom_values: Vec<Complex64>,
    parameters: Vec<(String, Complex64)>,
    varying: Varying,
    /// The parameters within functions of a coordinate, which are part of the profiles.
    in_profiles: Vec<usize>,
    /// Whether its profiles came from the parameters in some other way, so that none can change.
    is_fixed: bool,
}

impl Form {
    /// A sum of inner products.
    pub fn bilinear(setting: &Setting, text: &str, options: &FormOptions) -> Result<Self> {
        Self::new(parser::bilinear(text, &options.scope(setting, true)?)?, setting, options)
    }

    /// The inner products of an expression with each of the `count` components of a test function.
    pub fn linear(
        setting: &Setting,
        text: &str,
        count: usize,
        options: &FormOptions,
    ) -> Result<Self> {
        Self::new(parser::linear(text, &options.scope(setting, false)?, count)?, setting, options)
    }

    /// The form of an expansion. An entry without a test function is tested with the component at
    /// its own place.
    pub fn new(expansion: Expansion, setting: &Setting, options: &FormOptions) -> Result<Self> {
        let Expansion { entries, atoms } = expansion;
        let derivative = |Function { component, orders, .. }| Derivative { component, orders };
        let (mut sums, mut formulas) = (BTreeMap::<Term, Sum>::new(), Vec::new());
        // What multiplies on the grid is summed first, for each term and constant.
        let mut on_grid = BTreeMap::<(Term, Monomial, bool), Sum>::new();
        for (component, entry) in entries.into_iter().enumerate() {
            for (monomial, number) in entry.0 {
                let (constant, others): (Vec<_>, Vec<_>) = monomial
                    .atoms
                    .iter()
                    .partition(|&&atom| atoms.depends(atom) == Depends::NOTHING);
                let constant = Monomial { atoms: constant, ..Monomial::default() };
                let varying =
                    Monomial { atoms: others, powers: monomial.powers, ..Monomial::default() };
                let test = monomial.test.unwrap_or(Function { component, ..Function::default() });
                let trial = monomial.trial.unwrap_or_default();
                let is_separable = is_separable(&varying, &atoms, setting);
                let means = std::array::from_fn(|axis| {
                    setting.axes.get(axis).is_some_and(|(_, basis)| {
                        monomial.is_mean
                            || (trial.is_uniform && is_separable && basis.has_wavenumbers())
                    })
                });
                let (test, trial) = (derivative(test), derivative(trial));
                let mut term = Term { test, trial, means, ..Term::default() };
                if is_separable {
                    let alone = |atom| Sum::factor(|factor| factor.atoms.push(atom));
                    let profiles = varying.atoms.iter().map(|&it| place(&mut formulas, alone(it)));
                    (term.profiles, term.powers) = (profiles.collect(), varying.powers);
                    term.profiles.sort_unstable();
                    *sums.entry(term).or_default().0.entry(constant).or_default() += number;
                    continue;
                }
                for (is_imaginary, part) in [(false, number.re), (true, number.im)] {
                    if part != 0.0 {
                        let key = (term.clone(), constant.clone(), is_imaginary);
                        *on_grid.entry(key).or_default().0.entry(varying.clone()).or_default() +=
                            part;
                    }
                }
            }
        }
        for ((term, constant, is_imaginary), formula) in on_grid {
            let term = Term { profiles: vec![place(&mut formulas, formula)], ..term };
            let number = if is_imaginary { Complex64::I } else { Complex64::ONE };
            *sums.entry(term).or_default().0.entry(constant).or_default() += number;
        }
        let (terms, constants): (Vec<_>, Vec<_>) = sums.into_iter().unzip();
        let form = Self {
            scales: vec![Complex64::ZERO; terms.len()],
            profiles: Vec::new(),
            used: atoms.used_by(&constants),
            atom_values: vec![Complex64::ZERO; atoms.len()],
            parameters: options.parameters.clone(),
            in_profiles: atoms.parameters_in(&formulas),
            is_fixed: false,
            varying: Varying::new(formulas, &atoms, setting, options)?,
            atoms,
            terms,
            constants,
        };
        form.evaluated()
    }

    fn evaluated(mut self) -> Result<Self> {
        self.evaluate()?;
        self.profiles = self.varying.profiles(&self.atoms, &self.parameters)?;
        Ok(self)
    }

    /// The form whose profiles came from the present parameters, so that none can change.
    pub fn with_fixed_parameters(self) -> Self {
        Self { is_fixed: true, ..self }
    }

    /// Whether a profile depends on a parameter, and would change with this `value`.
    pub fn reshapes(&self, name: &str, value: Complex64) -> bool {
        let differs = |at: usize| self.in_profiles.contains(&at) && value != self.parameters[at].1;
        !self.is_fixed && find_name(&self.parameters, name).is_some_and(differs)
    }

    /// The form with a new `value` of a parameter, if it has one of that name. Local.
    pub fn with_parameter(&self, name: &str, value: Complex64) -> Result<Self> {
        let mut form = self.clone();
        find_name(&self.parameters, name).inspect(|&index| form.parameters[index].1 = value);
        form.evaluated()
    }

    pub fn has_profile(&self, name: &str) -> bool {
        find_name(&self.varying.named, name).is_some()
    }

    /// The form with other `values` of the caller's profile called `name`. Collective.
    pub fn with_profile(&self, name: &str, values: View) -> Result<Self> {
        let named = if self.is_fixed { &[][..] } else { &self.varying.named };
        let space = self.varying.space();
        let Some(place) = find_name(named, name) else {
            let names: Vec<_> = named.iter().map(|(name, _)| name).collect();
            let error = error!(Argument, "there is no profile {name:?}; the form has {names:?}");
            return Err(space.refuse(error));
        };
        let varying = self.varying.with_values(&self.atoms, place, values)?;
        space.team().plan(|_| Ok((0, Self { varying, ..self.clone() }.evaluated()?)))
    }

    /// The value of a parameter, if there is one of that name.
    pub fn parameter(&self, name: &str) -> Option<Complex64> {
        find_name(&self.parameters, name).map(|index| self.parameters[index].1)
    }

    /// Changes a parameter, and hands the new scales to `take`. If the value is refused, here or
    /// there, nothing changes. One that [`Form::reshapes`] the form is refused.
    pub fn set_parameter(
        &mut self,
        name: &str,
        value: Complex64,
        take: impl FnOnce(&[Complex64]) -> Result<()>,
    ) -> Result<()> {
        let index = find_name(&self.parameters, name).ok_or_else(|| {
            let names: Vec<_> = self.parameters.iter().map(|(name, _)| name).collect();
            error!(Argument, "there is no parameter {name:?}; the form has {names:?}")
        })?;
        ensure!(
            !(self.is_fixed || self.in_profiles.contains(&index))
                || value == self.parameters[index].1,
            Unsupported,
            "parameter {name} is part of the matrices, so a new value needs a new plan"
        );
        let old = std::mem::replace(&mut self.parameters[index].1, value);
        if let Err(error) = self.evaluate().and_then(|()| take(&self.scales)) {
            self.parameters[index].1 = old;
            return self.evaluate().and(Err(error));
        }
        Ok(())
    }

    fn evaluate(&mut self) -> Result<()> {
        for (name, value) in &self.parameters {
            ensure!(
                value.is_finite(),
                Argument,
                "parameter {name} is {value}; expected a finite number"
            );
        }
        let place = Place { parameters: &self.parameters, ..Place::default() };
        self.atoms.evaluate(&self.used, &place, &mut self.atom_values);
        for (scale, constant) in self.scales.iter_mut().zip(&self.constants) {
            *scale = constant.value(&place.coordinates, &self.atom_values);
        }
        if self.scales.iter().all(|scale| scale.is_finite()) {
            return Ok(());
        }
        let values = self.parameters.iter().map(|(name, x)| format!("{name} = {x}"));
        let values = values.collect::<Vec<_>>().join(", ");
        Err(error!(Argument, "the form divides by zero or overflows with {values}"))
    }

    /// The same on ranks that expanded the same text, with the same profiles, between the same
    /// spaces. The values of parameters are compared in each call.
    pub fn signature(&self, spaces: [&Space; 2]) -> u64 {
        let constants = format!("{:?}", (&self.constants, &self.varying.formulas, &self.atoms));
        signature((&self.terms, constants, &self.profiles, spaces.map(Space::signature)))
    }
}

/// Whether a product of powers and atoms has a factor for each of some wall axes, and no other.
fn is_separable(factors: &Monomial, atoms: &Atoms, setting: &Setting) -> bool {
    let has_walls = |axis: usize| setting.axes[axis].1.polynomial().is_some();
    (0..setting.axes.len()).all(|axis| factors.powers[axis] == 0 || has_walls(axis))
        && factors.atoms.iter().all(|&atom| atoms.depends(atom).only_axis().is_some_and(has_walls))
}

/// The place of the entry called `name`. An exact spelling wins, and else letter case is ignored.
pub(crate) fn find_name<T>(entries: &[(String, T)], name: &str) -> Option<usize> {
    let exact = entries.iter().position(|(known, _)| known == name);
    exact.or_else(|| entries.iter().position(|(known, _)| known.eq_ignore_ascii_case(name)))
}

/// The place of `item` in `list`, at whose end it is put if it is new.
pub(crate) fn place<T: PartialEq>(list: &mut Vec<T>, item: T) -> usize {
    list.iter().position(|known| *known == item).unwrap_or_else(|| {
        list.push(item);
        list.len() - 1
    })
}
