//! The inverse of a form: the `u` with `form(v, u) = rhs(v)` for every test function `v`.

use num_complex::Complex64;

use super::expanded::Form;
use super::options::{FormOptions, Setting};
use crate::array::{View, ViewMut};
use crate::error::Result;
use crate::operator::{Limits, SolverInfo, TensorSolver};
use crate::pencil::signature;
use crate::space::Space;

/// A solver for a form whose test and trial functions are of one space.
pub struct Solver {
    space: Space,
    form: Form,
    pub(crate) tensor: TensorSolver,
}

impl Solver {
    /// Plans the inverse of `form`, such as `inner(v, div(grad(u)))`. Collective.
    pub fn new(space: &Space, form: &str, options: &FormOptions) -> Result<Self> {
        space.team().plan(|_| Self::plan(space, form, options))
    }

    /// A solver of `a ∇²u + b u = f` for each component, with the parameters `a` and `b`.
    /// Collective.
    pub fn helmholtz(
        space: &Space,
        a: impl Into<Complex64>,
        b: impl Into<Complex64>,
    ) -> Result<Self> {
        Self::of_laplacians(space, &[a.into(), b.into()])
    }

    /// A solver of `a ∇⁴u + b ∇²u + c u = f` for each component, with the parameters `a`, `b` and
    /// `c`. Collective.
    pub fn biharmonic(
        space: &Space,
        a: impl Into<Complex64>,
        b: impl Into<Complex64>,
        c: impl Into<Complex64>,
    ) -> Result<Self> {
        Self::of_laplacians(space, &[a.into(), b.into(), c.into()])
    }

    /// A polynomial in the Laplacian, with these `coefficients` from the highest power down.
    fn of_laplacians(space: &Space, coefficients: &[Complex64]) -> Result<Self> {
        let names =
            |stem| (0..space.parts().len().max(1)).map(|part| format!("{stem}_{part}")).collect();
        let (tests, trials): (Vec<_>, Vec<_>) = (names("v"), names("u"));
        let mut options = FormOptions::default().test_names(&tests).trial_names(&trials);
        let mut terms = Vec::new();
        for (power, (name, &value)) in
            (0..coefficients.len()).rev().zip(["a", "b", "c"].iter().zip(coefficients))
        {
            options = options.parameter(name, value);
            let (open, close) = ("div(grad(".repeat(power), "))".repeat(power));
            terms.extend(
                tests
                    .iter()
                    .zip(&trials)
                    .map(|(v, u)| format!("inner({v}, {name}*{open}{u}{close})")),
            );
        }
        space.team().plan(|_| {
            // The form names no axis, so the caller's names need not stay clear of `a`, `b` and
            // `c`.
            let mut setting = Setting::new(space, space)?;
            let axes = ["x1", "x2", "x3", "x4", "x5", "x6", "x7"];
            setting.axes.iter_mut().zip(axes).for_each(|(axis, name)| axis.0 = name);
            Self::from_form(space, Form::bilinear(&setting, &terms.join("+"), &options)?)
        })
    }

    /// This rank's solver, with what must be the same on all. Local.
    pub(crate) fn plan(space: &Space, form: &str, options: &FormOptions) -> Result<(u64, Self)> {
        Self::from_form(space, Form::bilinear(&Setting::new(space, space)?, form, options)?)
    }

    fn from_form(space: &Space, form: Form) -> Result<(u64, Self)> {
        let tensor = TensorSolver::new(space, &form.terms, &form.scales, &form.profiles)?;
        let signature = signature(("solver", form.signature([space; 2])));
        Ok((signature, Self { space: space.clone(), form, tensor }))
    }

    /// Solves for the inner products in `rhs`, whose wall slots pass to `solution`. The two may be
    /// the same array, and for a scalar space may hold several fields. A form that is blind to the
    /// constant gives it coefficient 0. Collective.
    pub fn solve(&self, rhs: View, solution: ViewMut) -> Result<()> {
        self.tensor.solve(rhs, solution)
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
    /// block of the grid. If they are refused, nothing changes. Collective.
    pub fn set_profile(&mut self, name: &str, values: View) -> Result<()> {
        let form = self.form.with_profile(name, values)?;
        let tensor = self.space().team().plan(|_| Ok((0, self.tensor_of(&form)?)))?;
        (self.tensor, self.form) = (tensor, form);
        Ok(())
    }

    fn tensor_of(&self, form: &Form) -> Result<TensorSolver> {
        let mut tensor = TensorSolver::new(&self.space, &form.terms, &form.scales, &form.profiles)?;
        tensor.set_limits(self.tensor.limits());
        Ok(tensor)
    }

    /// Makes an iteration stop at the residual `tolerance`, and fail after `max_iterations`. A zero
    /// stands for the default. Local; all ranks must give the same values.
    pub fn set_tolerance(&mut self, tolerance: f64, max_iterations: usize) -> Result<()> {
        Limits::new(tolerance, max_iterations).map(|limits| self.tensor.set_limits(limits))
    }

    /// The method and its cost, with the iterations and the residual of the latest solve. Local.
    pub fn info(&self) -> SolverInfo {
        self.tensor.info()
    }

    pub(crate) fn space(&self) -> &Space {
        &self.space
    }
}
