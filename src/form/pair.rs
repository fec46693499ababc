//! The two forms of an equation `M du/dt = L u + N`, as one list of terms.

use num_complex::Complex64;

use super::expanded::Form;
use super::options::{FormOptions, Setting};
use crate::array::View;
use crate::error::Result;
use crate::operator::{Profile, Term};
use crate::pencil::signature;
use crate::space::Space;

/// The terms of `M`, followed by those of `L`. An operator that is planned for all of them becomes
/// any blend of the two forms by a change of its scales.
#[derive(Clone, Debug)]
pub(crate) struct FormPair {
    forms: [Form; 2],
    pub terms: Vec<Term>,
    pub profiles: Vec<Profile>,
}

impl FormPair {
    /// Local.
    pub fn new(space: &Space, mass: &str, linear: &str, options: &FormOptions) -> Result<Self> {
        let setting = Setting::new(space, space)?;
        let expand =
            |name, text| Form::bilinear(&setting, text, options).map_err(|e| e.within(name));
        Ok(Self::of([expand("the mass form", mass)?, expand("the linear form", linear)?]))
    }

    /// The pair of `M` and `L`.
    pub fn of(forms: [Form; 2]) -> Self {
        let (mut terms, mut profiles) = (Vec::new(), Vec::new());
        for form in &forms {
            terms.extend(form.terms.iter().map(|term| term.after_profiles(profiles.len())));
            profiles.extend_from_slice(&form.profiles);
        }
        Self { forms, terms, profiles }
    }

    /// How many of the terms belong to `M`.
    pub fn mass_terms(&self) -> usize {
        self.forms[0].terms.len()
    }

    /// The scale of each term, for the present parameters.
    pub fn scales(&self) -> impl Iterator<Item = Complex64> + '_ {
        self.forms.iter().flat_map(|form| form.scales.iter().copied())
    }

    /// Whether the forms take real functions to real ones.
    pub fn is_real(&self) -> bool {
        self.scales().all(|scale| scale.im == 0.0)
    }

    pub fn parameter(&self, name: &str) -> Option<Complex64> {
        self.forms[0].parameter(name)
    }

    pub fn set_parameter(&mut self, name: &str, value: Complex64) -> Result<()> {
        self.forms.iter_mut().try_for_each(|form| form.set_parameter(name, value, |_| Ok(())))
    }

    /// As [`Form::reshapes`].
    pub fn reshapes(&self, name: &str, value: Complex64) -> bool {
        self.forms.iter().any(|form| form.reshapes(name, value))
    }

    /// As [`Form::with_parameter`].
    pub fn with_parameter(&self, name: &str, value: Complex64) -> Result<Self> {
        let [mass, linear] = self.forms.each_ref().map(|form| form.with_parameter(name, value));
        Ok(Self::of([mass?, linear?]))
    }

    pub fn has_profile(&self, name: &str) -> bool {
        self.forms[0].has_profile(name)
    }

    /// As [`Form::with_profile`].
    pub fn with_profile(&self, name: &str, values: View) -> Result<Self> {
        let [mass, linear] = &self.forms;
        Ok(Self::of([mass.with_profile(name, values)?, linear.with_profile(name, values)?]))
    }

    /// The same on ranks that expanded the same texts on the same space.
    pub fn signature(&self, space: &Space) -> u64 {
        signature(self.forms.each_ref().map(|form| form.signature([space; 2])))
    }
}
