//! The names that a caller gives to a form.

use num_complex::Complex64;

use super::scope::{Meaning, Part, Scope};
use crate::array::ViewMut;
use crate::basis::Basis;
use crate::error::{Result, ensure, error, tabulate};
use crate::space::Space;

/// What the names in a form stand for. Start from the default, and add what the form uses.
#[derive(Clone, Debug, Default)]
pub struct FormOptions {
    pub(crate) parameters: Vec<(String, Complex64)>,
    pub(super) profiles: Vec<NamedProfile>,
    test_names: Vec<String>,
    trial_names: Vec<String>,
}

#[derive(Clone, Debug)]
pub(super) struct NamedProfile {
    name: String,
    axis: String,
    pub values: Vec<f64>,
}

/// What a form needs to know of a space, or of a single basis.
pub(crate) struct Setting<'a> {
    /// The name and the test basis of each axis.
    pub axes: Vec<(&'a str, &'a Basis)>,
    /// The parts of the test and the trial function, as in [`Space::parts`].
    pub parts: [&'a [usize]; 2],
}

impl<'a> Setting<'a> {
    pub fn new(test: &'a Space, trial: &'a Space) -> Result<Self> {
        let [ours, theirs] = [test, trial].map(|space| space.names().join(", "));
        ensure!(
            ours.eq_ignore_ascii_case(&theirs),
            Argument,
            "one space has the axes {ours}, and the other {theirs}; expected the same"
        );
        let axes = test.names().iter().map(String::as_str).zip(test.bases_of(0)).collect();
        Ok(Self { axes, parts: [test.parts(), trial.parts()] })
    }
}

impl FormOptions {
    /// Adds a constant that can be changed later without planning again.
    pub fn parameter(mut self, name: &str, value: impl Into<Complex64>) -> Self {
        self.parameters.push((name.into(), value.into()));
        self
    }

    /// Adds a coefficient that varies along the wall axis called `axis`. `values` has one for each
    /// point of the test space's basis, on all ranks together.
    pub fn profile(mut self, name: &str, axis: &str, values: &[f64]) -> Self {
        self.profiles.push(NamedProfile {
            name: name.into(),
            axis: axis.into(),
            values: values.into(),
        });
        self
    }

    /// Names each part of the test function. The default is `v`, or `v` and `q`.
    pub fn test_names(mut self, names: &[impl AsRef<str>]) -> Self {
        self.test_names = names.iter().map(|name| name.as_ref().into()).collect();
        self
    }

    /// Names each part of the trial function. The default is `u`, or `u` and `p`.
    pub fn trial_names(mut self, names: &[impl AsRef<str>]) -> Self {
        self.trial_names = names.iter().map(|name| name.as_ref().into()).collect();
        self
    }

    /// The names of a form, or without `has_test`, of an expression.
    pub(super) fn scope(&self, setting: &Setting, has_test: bool) -> Result<Scope> {
        let axes = setting.axes.iter().map(|(name, basis)| (*name, basis.polynomial().is_some()));
        let three_components = setting.parts.iter().any(|parts| parts.contains(&3));
        let mut scope = Scope::new(&axes.collect::<Vec<_>>(), three_components)?;
        let [test, trial] = setting.parts;
        if has_test {
            define_parts(
                &mut scope,
                ("test_names", &self.test_names),
                ["v", "q"],
                test,
                Meaning::Test,
            )?;
        }
        define_parts(
            &mut scope,
            ("trial_names", &self.trial_names),
            ["u", "p"],
            trial,
            Meaning::Trial,
        )?;
        for (index, (name, _)) in self.parameters.iter().enumerate() {
            scope.define(name, Meaning::Parameter(index))?;
        }
        for (index, profile) in self.profiles.iter().enumerate() {
            let axis = profile.check(&scope, setting);
            let axis =
                axis.map_err(|error| error.within(format_args!("profile {:?}", profile.name)))?;
            scope.define(&profile.name, Meaning::Profile { index, axis })?;
        }
        Ok(scope)
    }
}

fn define_parts(
    scope: &mut Scope,
    (option, given): (&str, &[String]),
    defaults: [&str; 2],
    parts: &[usize],
    meaning: fn(Part) -> Meaning,
) -> Result<()> {
    let parts = if parts.is_empty() { &[1] } else { parts };
    let (found, count) = (given.len(), parts.len());
    ensure!(
        found == count || (found == 0 && count <= defaults.len()),
        Argument,
        "{option} has {found} names; expected one for each of the space's {count} part(s)"
    );
    let mut first = 0;
    for (name, &count) in given.iter().map(String::as_str).chain(defaults).zip(parts) {
        scope.define(name, meaning(Part { first, count }))?;
        first += count;
    }
    Ok(())
}

impl NamedProfile {
    /// Gives the profile's axis.
    fn check(&self, scope: &Scope, setting: &Setting) -> Result<usize> {
        let (name, count) = (&self.axis, self.values.len());
        let axis = scope.axis(name).ok_or_else(|| {
            error!(Argument, "its axis is {name:?}; expected one of {}", scope.axes.join(", "))
        })?;
        let basis = setting.axes[axis].1;
        ensure!(
            basis.polynomial().is_some(),
            Argument,
            "its axis is {name}; expected a Chebyshev or Legendre axis"
        );
        let points = basis.physical_len();
        ensure!(count == points, Argument, "it has {count} values; {name} has {points} points");
        ensure!(self.values.iter().all(|x| x.is_finite()), Argument, "a value is not finite");
        Ok(axis)
    }

    /// A derivative of the polynomial through the values, at the points of `grid`.
    pub fn derivative(&self, grid: &Basis, order: usize) -> Result<Vec<f64>> {
        let mut values = tabulate(self.values.len(), |point| self.values[point])?;
        if order > 0 {
            let (basis, line) = (grid.interpolant()?, ViewMut::from(&mut values[..]));
            basis.forward(0, line.into(), None, line)?;
            basis.differentiate(0, order, line.into(), line)?;
            basis.backward(0, line.into(), line)?;
        }
        Ok(values)
    }
}
