//! A form as the terms that operators take, with the scale of each for the present parameters.

use std::collections::BTreeMap;

use num_complex::Complex64;

use super::atom::{Atom, Atoms, Depends, Place};
use super::options::{FormOptions, Setting};
use super::parser::{self, Expansion};
use super::sum::{Function, Monomial, Sum};
use crate::error::{Result, ensure, error, reserved};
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
    /// The parameters within functions of a coordinate, which are part of the matrices.
    fixed: Vec<usize>,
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
        let (mut sums, mut varying) = (BTreeMap::<Term, Sum>::new(), Vec::new());
        for (component, entry) in entries.into_iter().enumerate() {
            for (monomial, number) in entry.0 {
                let (constant, others): (Vec<_>, Vec<_>) = monomial
                    .atoms
                    .iter()
                    .partition(|&&atom| atoms.depends(atom) == Depends::NOTHING);
                let mut profiles: Vec<_> =
                    others.into_iter().map(|atom| place(&mut varying, atom)).collect();
                profiles.sort_unstable();
                let test = monomial.test.unwrap_or(Function { component, ..Function::default() });
                let trial = monomial.trial.unwrap_or_default();
                let means = std::array::from_fn(|axis| {
                    let basis = setting.axes.get(axis).map(|&(_, basis)| basis);
                    basis.is_some_and(|b| {
                        monomial.is_mean || (trial.is_uniform && b.has_wavenumbers())
                    })
                });
                let (test, trial, powers) = (derivative(test), derivative(trial), monomial.powers);
                let term = Term { test, trial, powers, profiles, means, ..Term::default() };
                let constant = Monomial { atoms: constant, ..Monomial::default() };
                *sums.entry(term).or_default().0.entry(constant).or_default() += number;
            }
        }
        let (terms, constants): (Vec<_>, Vec<_>) = sums.into_iter().unzip();
        let varying: Vec<_> =
            varying.into_iter().map(|atom| Sum::factor(|term| term.atoms.push(atom))).collect();
        let mut form = Self {
            scales: vec![Complex64::ZERO; terms.len()],
            profiles: Vec::new(),
            used: atoms.used_by(&constants),
            atom_values: vec![Complex64::ZERO; atoms.len()],
            parameters: options.parameters.clone(),
            fixed: atoms.parameters_in(&varying),
            atoms,
            terms,
            constants,
        };
        form.evaluate()?;
        let profiles = varying.iter().map(|sum| form.profile(sum, setting, options));
        form.profiles = profiles.collect::<Result<_>>()?;
        Ok(form)
    }

    /// The values of a coefficient that varies along one axis.
    fn profile(&mut self, sum: &Sum, setting: &Setting, options: &FormOptions) -> Result<Profile> {
        let axis = self.atoms.depends_of([sum]).only_axis().expect("the parser checked this");
        let ((name, basis), used) = (setting.axes[axis], self.atoms.used_by([sum]));
        let mut given = Vec::new();
        for &atom in &used {
            if let Atom::Profile { index, order, .. } = self.atoms[atom] {
                given.push((atom, options.profiles[index].derivative(basis, order.into())?));
            }
        }
        let mut place = Place { parameters: &self.parameters, ..Place::default() };
        let mut values = reserved(basis.physical_len())?;
        for (point, &x) in basis.points().iter().enumerate() {
            place.coordinates[axis] = x;
            given.iter().for_each(|(atom, list)| self.atom_values[*atom] = list[point].into());
            self.atoms.evaluate(&used, &place, &mut self.atom_values);
            let value = sum.value(&place.coordinates, &self.atom_values);
            ensure!(
                value.is_finite() && value.im == 0.0,
                Argument,
                "a function in a coefficient is {value} at {name} = {x}; expected a finite real number"
            );
            values.push(value.re);
        }
        Ok(Profile { axis, values })
    }

    /// The form whose profiles came from the present parameters, so that none can change.
    pub fn with_fixed_parameters(self) -> Self {
        Self { fixed: (0..self.parameters.len()).collect(), ..self }
    }

    /// The value of a parameter, if there is one of that name.
    pub fn parameter(&self, name: &str) -> Option<Complex64> {
        find_name(&self.parameters, name).map(|index| self.parameters[index].1)
    }

    /// Changes a parameter, and hands the new scales to `take`. If the value is refused, here or
    /// there, nothing changes.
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
            !self.fixed.contains(&index) || value == self.parameters[index].1,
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
        let constants = format!("{:?}", (&self.constants, &self.atoms));
        signature((&self.terms, constants, &self.profiles, spaces.map(Space::signature)))
    }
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
