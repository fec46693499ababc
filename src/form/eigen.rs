//! Eigenvalues and eigenfunctions of two forms, `a(v, u) = λ b(v, u)`, for one Fourier mode.

use faer::ColRef;
use num_complex::Complex64;

use super::expanded::Form;
use super::options::{FormOptions, Setting};
use crate::array::{Element, Index, MAX_RANK, Region, View, ViewMut, check_apart};
use crate::basis::Basis;
use crate::error::{Result, ensure};
use crate::kernel::Parity;
use crate::operator::{
    Spectrum, TensorOperator, check_krylov_memory, check_memory, nearest, spectrum,
};
use crate::pencil::signature;
use crate::space::Space;

/// With no more unknowns than this, finding all eigenvalues is as quick as finding a few.
const ALWAYS_DENSE: usize = 100;

/// Which eigenvalues come first.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum EigenOrder {
    /// Those nearest to zero, such as the lowest modes of a plate.
    #[default]
    SmallestMagnitude,
    /// Those with the largest real part, such as growth rates.
    LargestReal,
    /// Those with the largest imaginary part, such as phase speeds.
    LargestImaginary,
    /// Those nearest to [`EigenOptions::shift`]. Only as many as are asked for are computed, and a
    /// large problem needs no dense matrix.
    NearestShift,
}

/// The choices in solving an eigenproblem. Start from the default.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct EigenOptions {
    /// Which eigenvalues come first.
    pub order: EigenOrder,
    /// Leaves out each eigenfunction whose tail is larger than this. 0 keeps all.
    pub tolerance: f64,
    /// Where [`EigenOrder::NearestShift`] looks. It must not be an eigenvalue itself.
    pub shift: Complex64,
}

/// A generalised eigenproblem along the wall axes of a space. Each rank that asks solves all of
/// it.
pub struct Eigenproblem {
    space: Space,
    forms: [Form; 2],
}

impl Eigenproblem {
    /// Plans the problem `a = λ b`. Equations and unknowns that `b` leaves out, as it does a
    /// divergence and a pressure, are constraints and their multipliers. Collective.
    pub fn new(space: &Space, a: &str, b: &str, options: &FormOptions) -> Result<Self> {
        Self::of_forms(space, || {
            let setting = Setting::new(space, space)?;
            let form =
                |which, text| Form::bilinear(&setting, text, options).map_err(|e| e.within(which));
            Ok([form("the first form", a)?, form("the second form", b)?])
        })
    }

    /// The problem of the forms that `make` gives. Collective.
    pub(crate) fn of_forms(
        space: &Space,
        make: impl FnOnce() -> Result<[Form; 2]>,
    ) -> Result<Self> {
        space.team().plan(|_| {
            let problem = Self { space: space.clone(), forms: make()? };
            check_krylov_memory(problem.size(), 1)?;

            Ok((
                signature(problem.forms.each_ref().map(|form| form.signature([space; 2]))),
                problem,
            ))
        })
    }

    /// The number of unknowns, which no number of eigenvalues exceeds.
    pub fn size(&self) -> usize {
        (0..self.space.components()).map(|component| self.free_functions(component).len()).sum()
    }

    /// Changes a parameter of both forms. Local.
    pub fn set_parameter(&mut self, name: &str, value: impl Into<Complex64>) -> Result<()> {
        let (value, [a, b]) = (value.into(), &mut self.forms);
        if a.reshapes(name, value) || b.reshapes(name, value) {
            self.forms = [a.with_parameter(name, value)?, b.with_parameter(name, value)?];
            return Ok(());
        }
        a.set_parameter(name, value, |_| b.set_parameter(name, value, |_| Ok(())))
    }

    /// Gives a profile of both forms new `values`, as [`Solver::set_profile`] does. Collective.
    ///
    /// [`Solver::set_profile`]: crate::Solver::set_profile
    pub fn set_profile(&mut self, name: &str, values: View) -> Result<()> {
        let [a, b] = &self.forms;
        self.forms = [a.with_profile(name, values)?, b.with_profile(name, values)?];
        Ok(())
    }

    /// Solves for the mode with any real `wavenumbers`, one for each Fourier axis in the order of
    /// the axes. Fills the complex list `values` with the first eigenvalues in `order`, and gives
    /// their number; if there are too few, the rest of the outputs is zero. Local.
    ///
    /// `functions` gets the coefficients of each eigenfunction, scaled so that the largest is 1.
    /// It has the space's wall axes, then the components unless the space is scalar, and then one
    /// element for each of `values`.
    pub fn solve(
        &self,
        wavenumbers: &[f64],
        order: EigenOrder,
        values: ViewMut,
        functions: Option<ViewMut>,
    ) -> Result<usize> {
        let options = EigenOptions { order, ..EigenOptions::default() };
        self.solve_with(wavenumbers, &options, values, functions, None)
    }

    /// As [`Eigenproblem::solve`], with options, and with a measure of how well each eigenfunction
    /// is resolved. Local.
    ///
    /// `tails` is a real list like `values`. It gets the largest coefficient among the last eighth
    /// of the functions along any wall axis, over the largest of all. That is near rounding for a
    /// resolved eigenfunction, and near 1 for a spurious one.
    pub fn solve_with(
        &self,
        wavenumbers: &[f64],
        options: &EigenOptions,
        values: ViewMut,
        functions: Option<ViewMut>,
        tails: Option<ViewMut>,
    ) -> Result<usize> {
        let &EigenOptions { order, tolerance, shift } = options;
        ensure!(shift.is_finite(), Argument, "the shift is {shift}; expected a finite number");
        ensure!(
            tolerance.is_finite() && tolerance >= 0.0,
            Argument,
            "tolerance is {tolerance}; expected a positive number, or 0 to keep all eigenfunctions"
        );
        let wanted = self.check_outputs(&values, functions.as_ref(), tails.as_ref())?;
        let wavenumbers = self.for_each_axis(wavenumbers)?;
        let found = if order == EigenOrder::NearestShift && self.size() > ALWAYS_DENSE {
            let forms = self
                .forms
                .each_ref()
                .map(|form| (&form.terms[..], &form.scales[..], &form.profiles[..]));
            nearest(
                &self.space,
                forms,
                &wavenumbers,
                (shift, wanted),
                &self.unknowns().collect::<Vec<_>>(),
            )?
        } else {
            self.all_eigenvalues(&wavenumbers)?
        };
        let measured = self.tails(&found);
        let key = |&index: &usize| match order {
            EigenOrder::SmallestMagnitude => found.values[index].norm(),
            EigenOrder::LargestReal => -found.values[index].re,
            EigenOrder::LargestImaginary => -found.values[index].im,
            EigenOrder::NearestShift => (found.values[index] - shift).norm(),
        };
        let mut sorted: Vec<_> = (0..found.values.len()).collect();
        sorted.retain(|&index| tolerance == 0.0 || measured[index] <= tolerance);
        sorted.sort_by(|a, b| key(a).total_cmp(&key(b)));
        sorted.truncate(wanted);

        for output in functions.iter().chain(&tails).chain([&values]) {
            output.fill(Complex64::ZERO);
        }
        for (place, &index) in sorted.iter().enumerate() {
            values.set(&[place], found.values[index]);
            if let Some(tails) = &tails {
                tails.set(&[place], measured[index].into());
            }
            if let Some(functions) = &functions {
                self.write_function(found.vectors.col(index), place, functions);
            }
        }
        Ok(sorted.len())
    }

    fn all_eigenvalues(&self, wavenumbers: &[f64]) -> Result<Spectrum> {
        check_memory(self.size())?;
        let space = &self.space;
        let dense = |form: &Form| {
            TensorOperator::dense(
                space,
                space,
                &form.terms,
                &form.scales,
                &form.profiles,
                wavenumbers,
            )
        };
        spectrum(space, dense(&self.forms[0])?, dense(&self.forms[1])?)
    }

    pub(crate) fn space(&self) -> &Space {
        &self.space
    }

    /// The indices of one component's unknowns along the wall axes.
    fn free_functions(&self, component: usize) -> Region {
        let walls =
            self.space.bases_of(component).iter().filter(|basis| basis.polynomial().is_some());
        Region::whole(&walls.map(|basis| basis.dimension()).collect::<Vec<_>>())
    }

    /// The component of each unknown, and its index along the wall axes.
    fn unknowns(&self) -> impl Iterator<Item = (usize, Index)> {
        (0..self.space.components()).flat_map(|component| {
            let order = std::array::from_fn(|d| MAX_RANK - 1 - d);
            self.free_functions(component).indices(order).map(move |index| (component, index))
        })
    }

    /// The tail of each eigenfunction.
    fn tails(&self, found: &Spectrum) -> Vec<f64> {
        let is_late = |(component, index): (usize, Index)| {
            let counts = &self.free_functions(component).count[..self.space.wall_axes().len()];
            // A function may be even or odd, so the last two always count.
            counts.iter().zip(index).any(|(&count, k)| k + (count / 8).max(2) >= count)
        };
        let late: Vec<bool> = self.unknowns().map(is_late).collect();
        let tail = |vector: ColRef<Complex64>| {
            let sizes = || vector.iter().zip(&found.units).map(|(x, unit)| x.norm() / unit);
            let last = sizes().zip(&late).filter_map(|(size, &late)| late.then_some(size));
            last.fold(0.0, f64::max) / sizes().fold(0.0, f64::max)
        };
        found.vectors.col_iter().map(tail).collect()
    }

    /// Gives the number of eigenvalues that are asked for.
    fn check_outputs(
        &self,
        values: &ViewMut,
        functions: Option<&ViewMut>,
        tails: Option<&ViewMut>,
    ) -> Result<usize> {
        let (element, wanted) =
            (Element::new(values.precision(), true), values.shape().iter().product());
        values.check("values", element, &[wanted])?;
        values.check_distinct("values")?;
        if let Some(functions) = functions {
            let walls = self.space.bases_of(0).iter().filter(|basis| basis.polynomial().is_some());
            let components = (!self.space.parts().is_empty()).then(|| self.space.components());
            let shape: Vec<_> = walls.map(|basis| basis.spectral_len()).chain(components).collect();
            functions.check_fields("functions", element, &shape, Some(wanted))?;
            functions.check_distinct("functions")?;
            check_apart("values", values, functions)?;
        }
        if let Some(tails) = tails {
            tails.check("tails", Element::new(values.precision(), false), &[wanted])?;
            tails.check_distinct("tails")?;
            functions
                .into_iter()
                .chain([values])
                .try_for_each(|o| check_apart("tails", tails, o))?;
        }
        Ok(wanted)
    }

    fn for_each_axis(&self, wavenumbers: &[f64]) -> Result<Vec<f64>> {
        let is_fourier = || self.space.bases_of(0).iter().map(Basis::has_wavenumbers);
        let count = is_fourier().filter(|&is| is).count();
        ensure!(
            wavenumbers.len() == count && wavenumbers.iter().all(|k| k.is_finite()),
            Argument,
            "wavenumbers is {wavenumbers:?}; expected {count} finite number(s), one for each Fourier, cosine or sine axis"
        );
        let mut given = wavenumbers.iter().copied();
        let all: Vec<_> =
            is_fourier().map(|is| if is { given.next().unwrap_or(0.0) } else { 0.0 }).collect();
        for (axis, name) in self.space.names().iter().enumerate().filter(|(d, _)| all[*d] == 0.0) {
            let waves =
                (0..self.space.components()).filter_map(|c| self.space.basis(c, axis).waves());
            ensure!(
                waves.into_iter().all(|basis| basis.layout.parity == Parity::Cosine),
                Argument,
                "the wavenumber along {name} is 0, and no sine has that"
            );
        }
        Ok(all)
    }

    fn write_function(&self, vector: ColRef<Complex64>, place: usize, output: &ViewMut) {
        let largest = vector.iter().max_by(|a, b| a.norm().total_cmp(&b.norm()));
        let largest = largest.copied().unwrap_or(Complex64::ONE);
        let (walls, has_components) =
            (self.space.wall_axes().len(), !self.space.parts().is_empty());
        for ((component, index), coefficient) in self.unknowns().zip(vector.iter()) {
            let outer = has_components.then_some(component).into_iter().chain([place]);
            let index: Vec<_> = index[..walls].iter().copied().chain(outer).collect();
            output.set(&index[..output.rank()], coefficient.fdiv(largest));
        }
    }
}
