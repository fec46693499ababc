//! A form as the terms that operators take, with the scale of each for the present parameters.

use std::collections::BTreeMap;

use num_complex::Complex64;

use super::constant::{Atom, Constant, evaluate, evaluate_atoms};
use super::options::{FormOptions, Setting};
use super::parser::{self, Expansion};
use super::sum::{Function, ProfileFactor};
use crate::error::{Result, ensure, error};
use crate::operator::{Derivative, Profile, Term};
use crate::pencil::signature;
use crate::space::Space;

#[derive(Debug)]
pub(crate) struct Form {
    pub terms: Vec<Term>,
    pub scales: Vec<Complex64>,
    pub profiles: Vec<Profile>,
    constants: Vec<Constant>,
    atoms: Vec<Atom>,
    atom_values: Vec<Complex64>,
    names: Vec<String>,
    parameters: Vec<Complex64>,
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

    fn new(expansion: Expansion, setting: &Setting, options: &FormOptions) -> Result<Self> {
        let derivative = |Function { component, orders }| Derivative { component, orders };
        let (mut sums, mut factors) = (BTreeMap::<Term, Constant>::new(), Vec::new());
        for (component, entry) in expansion.entries.into_iter().enumerate() {
            for (monomial, number) in entry.0 {
                let mut profiles: Vec<_> =
                    monomial.profiles.iter().map(|f| place(&mut factors, *f)).collect();
                profiles.sort_unstable();
                let test = monomial.test.unwrap_or(Function { component, ..Function::default() });
                let (test, trial) =
                    (derivative(test), derivative(monomial.trial.unwrap_or_default()));
                let term =
                    Term { test, trial, powers: monomial.powers, profiles, ..Term::default() };
                sums.entry(term).or_default().push((number, monomial.atoms));
            }
        }
        let profile = |ProfileFactor { index, axis, order }| {
            let values = options.profiles[index].derivative(setting.axes[axis].1, order.into())?;
            Ok(Profile { axis, values })
        };
        let (terms, constants): (Vec<_>, _) = sums.into_iter().unzip();
        let (names, parameters) = options.parameters.iter().cloned().unzip();
        let mut form = Self {
            scales: vec![Complex64::ZERO; terms.len()],
            profiles: factors.into_iter().map(profile).collect::<Result<_>>()?,
            atom_values: vec![Complex64::ZERO; expansion.atoms.len()],
            atoms: expansion.atoms,
            terms,
            constants,
            names,
            parameters,
        };
        form.evaluate().map(|()| form)
    }

    /// The value of a parameter, if there is one of that name.
    pub fn parameter(&self, name: &str) -> Option<Complex64> {
        self.index_of(name).map(|index| self.parameters[index])
    }

    fn index_of(&self, name: &str) -> Option<usize> {
        self.names.iter().position(|known| known.eq_ignore_ascii_case(name))
    }

    /// Changes a parameter, and hands the new scales to `take`. If the value is refused, here or
    /// there, nothing changes.
    pub fn set_parameter(
        &mut self,
        name: &str,
        value: Complex64,
        take: impl FnOnce(&[Complex64]) -> Result<()>,
    ) -> Result<()> {
        let index = self.index_of(name).ok_or_else(|| {
            error!(Argument, "there is no parameter {name:?}; the form has {:?}", self.names)
        })?;
        let old = std::mem::replace(&mut self.parameters[index], value);
        if let Err(error) = self.evaluate().and_then(|()| take(&self.scales)) {
            self.parameters[index] = old;
            return self.evaluate().and(Err(error));
        }
        Ok(())
    }

    fn evaluate(&mut self) -> Result<()> {
        for (name, value) in self.names.iter().zip(&self.parameters) {
            ensure!(
                value.is_finite(),
                Argument,
                "parameter {name} is {value}; expected a finite number"
            );
        }
        evaluate_atoms(&self.atoms, &self.parameters, &mut self.atom_values);
        for (scale, constant) in self.scales.iter_mut().zip(&self.constants) {
            *scale = evaluate(constant, &self.atom_values);
        }
        if self.scales.iter().all(|scale| scale.is_finite()) {
            return Ok(());
        }
        let values =
            self.names.iter().zip(&self.parameters).map(|(name, x)| format!("{name} = {x}"));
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

/// The place of `item` in `list`, at whose end it is put if it is new.
fn place<T: PartialEq>(list: &mut Vec<T>, item: T) -> usize {
    list.iter().position(|known| *known == item).unwrap_or_else(|| {
        list.push(item);
        list.len() - 1
    })
}
