//! The names that a caller gives to a problem besides its fields, and its scheme.

use num_complex::Complex64;

use crate::error::{Result, ensure};
use crate::form::{FieldKind, FormOptions, Language, find_name};
use crate::integrator::Scheme;

/// The choices in making a problem. Start from the default, and add what the text uses.
#[derive(Clone, Debug, Default)]
pub struct ProblemOptions {
    pub(super) parameters: Vec<(String, Complex64)>,
    pub(super) definitions: Vec<(String, String)>,
    pub(super) arrays: Vec<(String, FieldKind)>,
    pub(super) scheme: Option<Scheme>,
}

impl ProblemOptions {
    /// Adds a constant that can be changed later. If it is real now, it must stay real.
    pub fn parameter(mut self, name: &str, value: impl Into<Complex64>) -> Self {
        self.parameters.push((name.into(), value.into()));
        self
    }

    /// Names an expression, which the problem and later definitions may use.
    pub fn define(mut self, name: &str, expression: &str) -> Self {
        self.definitions.push((name.into(), expression.into()));
        self
    }

    /// Names an array of values on the grid, which [`Problem::set_array`] gives.
    ///
    /// [`Problem::set_array`]: super::Problem::set_array
    pub fn array(mut self, name: &str, kind: FieldKind) -> Self {
        self.arrays.push((name.into(), kind));
        self
    }

    /// Chooses the scheme. The default is [`Scheme::Imex3`].
    pub fn scheme(self, scheme: Scheme) -> Self {
        Self { scheme: Some(scheme), ..self }
    }

    /// The value of a `formula` in the parameters so far, such as `2*pi/k`.
    pub fn value_of(&self, formula: &str) -> Result<Complex64> {
        let mut language = Language::new(&[], 1.0)?;
        let parameters = Parameters::declare(&self.parameters, &mut language)?;
        let sum = language.constant(formula)?;
        let value = language.algebra.atoms.constant(&sum, parameters.parts());
        ensure!(value.is_finite(), Argument, "the formula has no finite value");
        Ok(value)
    }
}

/// The present values of a problem's parameters.
pub(super) struct Parameters {
    /// The real numbers that expressions refer to. A complex parameter has two.
    pub options: FormOptions,
    /// Where the parts of each parameter are.
    places: Vec<(String, std::ops::Range<usize>)>,
    /// Grows with each change.
    pub version: u64,
}

impl Parameters {
    pub fn declare(given: &[(String, Complex64)], language: &mut Language) -> Result<Self> {
        let (mut options, mut places) = (FormOptions::default(), Vec::new());
        for (name, value) in given {
            check_finite(name, *value)?;
            let first = options.parameters.len();
            let kind = if value.im == 0.0 { FieldKind::Scalar } else { FieldKind::Complex };
            language.parameter(name, kind, first)?;
            options = options.parameter(name, value.re);
            if kind == FieldKind::Complex {
                options = options.parameter(&format!("imag({name})"), value.im);
            }
            places.push((name.clone(), first..options.parameters.len()));
        }
        Ok(Self { options, places, version: 0 })
    }

    pub fn parts(&self) -> &[(String, Complex64)] {
        &self.options.parameters
    }

    /// Where the parts of the parameter `name` are, if it can take `value`.
    pub fn find(&self, name: &str, value: Complex64) -> Result<std::ops::Range<usize>> {
        let parts = self.places[find_declared(&self.places, "parameter", name)?].1.clone();
        check_finite(name, value)?;
        ensure!(
            value.im == 0.0 || parts.len() == 2,
            Argument,
            "parameter {name} is {value}; expected a real number, as it was made with one"
        );
        Ok(parts)
    }

    /// Changes the parameter with these `parts`, and gives its old value.
    pub fn replace(&mut self, parts: std::ops::Range<usize>, value: Complex64) -> Complex64 {
        self.version += 1;
        let mut values = [value.re, value.im];
        for ((_, part), value) in self.options.parameters[parts].iter_mut().zip(&mut values) {
            std::mem::swap(&mut part.re, value);
        }
        Complex64::new(values[0], values[1])
    }
}

fn check_finite(name: &str, value: Complex64) -> Result<()> {
    ensure!(value.is_finite(), Argument, "parameter {name} is {value}; expected a finite number");
    Ok(())
}

/// The place of `name` among the `entries`, each of which is a `what`.
pub(super) fn find_declared<T>(entries: &[(String, T)], what: &str, name: &str) -> Result<usize> {
    let names = || entries.iter().map(|(name, _)| name.as_str());
    let spellings = names().filter(|known| known.eq_ignore_ascii_case(name)).count();
    let found = find_name(entries, name).filter(|&at| spellings == 1 || entries[at].0 == name);
    found.ok_or_else(|| {
        let names: Vec<_> = names().collect();
        crate::error::error!(Argument, "there is no {what} {name:?}; the problem has {names:?}")
    })
}
