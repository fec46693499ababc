//! The names that a caller gives to a form.

use num_complex::Complex64;

use super::given::NamedProfile;
use super::scope::{Meaning, Part, Scope};
use crate::basis::Basis;
use crate::error::{Result, ensure};
use crate::space::Space;

/// A larger tolerance could drop all of a profile.
const MAX_TOLERANCE: f64 = 0.01;

/// What the names in a form stand for. Start from the default, and add what the form uses.
#[derive(Clone, Debug, Default)]
pub struct FormOptions {
    pub(crate) parameters: Vec<(String, Complex64)>,
    pub(super) profiles: Vec<NamedProfile>,
    profile_tolerance: f64,
    test_names: Vec<String>,
    trial_names: Vec<String>,
}

/// What a form needs to know of a space, or of a single basis.
pub(crate) struct Setting<'a> {
    /// The name and the test basis of each axis.
    pub axes: Vec<(&'a str, &'a Basis)>,
    /// The parts of the test and the trial function, as in [`Space::parts`].
    pub parts: [&'a [usize]; 2],
    /// The test space, unless there is only a basis.
    pub space: Option<&'a Space>,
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
        Ok(Self { axes, parts: [test.parts(), trial.parts()], space: Some(test) })
    }
}

impl FormOptions {
    /// Adds a constant that can be changed later without planning again.
    pub fn parameter(mut self, name: &str, value: impl Into<Complex64>) -> Self {
        self.parameters.push((name.into(), value.into()));
        self
    }

    /// Adds a coefficient that varies along the axis called `axis`. `values` has one for each
    /// point of the test space's basis, on all ranks together.
    ///
    /// For several axes, put commas between their names; the last is the fastest in `values`. With
    /// `"*"`, `values` has one number, which holds until `set_profile` gives each rank's block.
    pub fn profile(mut self, name: &str, axis: &str, values: &[f64]) -> Self {
        let (name, axes, values) = (name.into(), axis.into(), values.into());
        self.profiles.push(NamedProfile { name, axes, values });
        self
    }

    /// Drops the terms of a coefficient's series along a wall axis that are below this share of
    /// its largest value, which narrows its band. By default only rounding errors are dropped.
    pub fn profile_tolerance(self, tolerance: f64) -> Self {
        Self { profile_tolerance: tolerance, ..self }
    }

    pub(super) fn tolerance(&self) -> Result<f64> {
        let tolerance = self.profile_tolerance;
        ensure!(
            (0.0..=MAX_TOLERANCE).contains(&tolerance),
            Argument,
            "the profile tolerance is {tolerance}; expected 0 to {MAX_TOLERANCE}"
        );
        Ok(tolerance)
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
        let axes = setting.axes.iter().map(|&(name, _)| name);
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
            let axes = profile.axes(setting)?.unwrap_or_else(|| (0..setting.axes.len()).collect());
            let axes = axes.iter().map(|axis| 1 << axis).sum();
            scope.define(&profile.name, Meaning::Profile { index, axes })?;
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
