//! The projection of a linear expression of a known function into another space.

use num_complex::Complex64;

use super::expanded::Form;
use super::options::{FormOptions, Setting};
use crate::array::{View, ViewMut};
use crate::error::Result;
use crate::operator::TensorProjector;
use crate::pencil::signature;
use crate::space::Space;

/// Takes the coefficients of `u`, and gives those of the function that is nearest to an expression
/// in `u`.
pub struct Projector {
    form: Form,
    tensor: TensorProjector,
}

impl Projector {
    /// Plans `expression`, such as `curl(u)`, from `source` to a `target` with the same sizes and
    /// spectral blocks. Several expressions, with commas between, fill the components of `target`
    /// in turn. Collective.
    pub fn new(
        source: &Space,
        target: &Space,
        expression: &str,
        options: &FormOptions,
    ) -> Result<Self> {
        let form = || {
            Form::linear(&Setting::new(target, source)?, expression, target.components(), options)
        };
        Self::of_form(source, target, form)
    }

    /// The projector of the form that `make` gives. Collective.
    pub(crate) fn of_form(
        source: &Space,
        target: &Space,
        make: impl FnOnce() -> Result<Form>,
    ) -> Result<Self> {
        target.team().plan(|_| {
            let form = make()?;
            let tensor =
                TensorProjector::new(target, source, &form.terms, &form.scales, &form.profiles)?;
            Ok((signature(("projector", form.signature([target, source]))), Self { form, tensor }))
        })
    }

    /// Projects `input`. The wall values are taken as in [`Space::forward`]. `output` may be the
    /// same array as `input`. Between scalar spaces, the arrays may hold several fields.
    /// Collective.
    pub fn apply(&self, input: View, walls: Option<View>, output: ViewMut) -> Result<()> {
        self.tensor.apply(input, walls, output)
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
    /// block of the target's grid. If they are refused, nothing changes. Collective.
    pub fn set_profile(&mut self, name: &str, values: View) -> Result<()> {
        let form = self.form.with_profile(name, values)?;
        let tensor = self.space().team().plan(|_| Ok((0, self.tensor_of(&form)?)))?;
        (self.tensor, self.form) = (tensor, form);
        Ok(())
    }

    fn tensor_of(&self, form: &Form) -> Result<TensorProjector> {
        let (target, source) = (self.tensor.target(), self.tensor.source());
        TensorProjector::new(target, source, &form.terms, &form.scales, &form.profiles)
    }

    pub(crate) fn space(&self) -> &Space {
        self.tensor.target()
    }
}
