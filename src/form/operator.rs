//! A form as an operator on a space, or as a matrix on a basis.

use num_complex::Complex64;

use super::expanded::Form;
use super::options::{FormOptions, Setting};
use crate::array::{View, ViewMut};
use crate::basis::Basis;
use crate::error::Result;
use crate::matrix::Matrix;
use crate::operator::TensorOperator;
use crate::pencil::signature;
use crate::space::Space;

/// A bilinear form that takes the coefficients of a known function `u`, and gives the form's value
/// for each test function `v`.
pub struct Operator {
    space: Space,
    form: Form,
    pub(crate) tensor: TensorOperator,
}

impl Operator {
    /// Plans `form`, such as `inner(v, curl(u))`. The spaces have the same sizes and spectral
    /// blocks, and may differ in their wall bases and components. Collective.
    pub fn new(test: &Space, trial: &Space, form: &str, options: &FormOptions) -> Result<Self> {
        test.team().plan(|_| Self::plan(test, trial, form, options))
    }

    /// This rank's operator, with what must be the same on all. Local.
    pub(crate) fn plan(
        test: &Space,
        trial: &Space,
        form: &str,
        options: &FormOptions,
    ) -> Result<(u64, Self)> {
        let form = Form::bilinear(&Setting::new(test, trial)?, form, options)?;
        let tensor = TensorOperator::new(test, trial, &form.terms, &form.scales, &form.profiles)?;
        let signature = signature(("operator", form.signature([test, trial])));
        Ok((signature, Self { space: test.clone(), form, tensor }))
    }

    /// Writes the inner products, with zeros in the wall slots. `output` may be the same array as
    /// `input`. Between scalar spaces, the arrays may hold several fields. Collective.
    pub fn apply(&self, input: View, output: ViewMut) -> Result<()> {
        self.tensor.apply(input, output)
    }

    /// Changes a parameter, without planning again. Local; all ranks must give the same value.
    pub fn set_parameter(&mut self, name: &str, value: impl Into<Complex64>) -> Result<()> {
        let value = value.into();
        if !self.form.reshapes(name, value) {
            return self.form.set_parameter(name, value, |scales| self.tensor.set_scales(scales));
        }
        let form = self.form.with_parameter(name, value)?;
        (self.tensor, self.form) = (self.tensor_of(&form)?, form);
        Ok(())
    }

    /// Gives a profile new `values`, with an axis for each of its own, or shaped like this rank's
    /// block of the test space's grid. If they are refused, nothing changes. Collective.
    pub fn set_profile(&mut self, name: &str, values: View) -> Result<()> {
        let form = self.form.with_profile(name, values)?;
        let tensor = self.space().team().plan(|_| Ok((0, self.tensor_of(&form)?)))?;
        (self.tensor, self.form) = (tensor, form);
        Ok(())
    }

    fn tensor_of(&self, form: &Form) -> Result<TensorOperator> {
        let [test, trial] = self.tensor.spaces();
        TensorOperator::new(test, trial, &form.terms, &form.scales, &form.profiles)
    }

    pub(crate) fn space(&self) -> &Space {
        &self.space
    }
}

impl Matrix {
    /// The matrix of a form on two bases, whose axis is called `x`. Rows belong to `test`.
    pub fn from_form(
        test: &Basis,
        trial: &Basis,
        form: &str,
        options: &FormOptions,
    ) -> Result<Self> {
        let setting = Setting { axes: vec![("x", test)], parts: [&[], &[]], space: None };
        let form = Form::bilinear(&setting, form, options)?;
        Self::from_terms(test, trial, &form.terms, &form.scales, &form.profiles)
    }
}
