//! Eigenproblems
//!
//! The problem `a(v, u) = lambda b(v, u)` is solved along the wall axes of a space, for one Fourier
//! mode. Each rank that asks solves all of it.

use num_complex::Complex64;

use super::array::shen_array;
use super::call::{collective, local};
use super::form::shen_form_options;
use super::guarded::Guarded;
use super::handle::{shen_eigenproblem, shen_space};
use super::pointer::{In, List, Out, Tagged, Text};
use super::registry::Handle;
use super::status::shen_status;
use super::value::{Coded, codes, within};
use crate::error::Result;
use crate::{EigenOptions, EigenOrder, Eigenproblem, MAX_AXES};

/// Which eigenvalues come first.
pub type shen_eigen_order = i32;
/// Those nearest to zero, such as the lowest modes of a plate.
pub const SHEN_EIGEN_ORDER_SMALLEST_MAGNITUDE: shen_eigen_order = 0;
/// Those with the largest real part, such as growth rates.
pub const SHEN_EIGEN_ORDER_LARGEST_REAL: shen_eigen_order = 141;
/// Those with the largest imaginary part, such as phase speeds.
pub const SHEN_EIGEN_ORDER_LARGEST_IMAGINARY: shen_eigen_order = 142;
/// Those nearest to the shift in the options. Only as many as are asked for are computed, and a
/// large problem needs no dense matrix.
pub const SHEN_EIGEN_ORDER_NEAREST_SHIFT: shen_eigen_order = 143;

codes! { EigenOrder:
    SHEN_EIGEN_ORDER_SMALLEST_MAGNITUDE => SmallestMagnitude,
    SHEN_EIGEN_ORDER_LARGEST_REAL => LargestReal,
    SHEN_EIGEN_ORDER_LARGEST_IMAGINARY => LargestImaginary,
    SHEN_EIGEN_ORDER_NEAREST_SHIFT => NearestShift,
}

/// The choices in solving an eigenproblem.
#[repr(C)]
#[derive(Clone, Copy)]
pub struct shen_eigen_options {
    /// `sizeof(shen_eigen_options)`.
    pub struct_size: i64,
    /// Which eigenvalues come first.
    pub order: shen_eigen_order,
    /// Must be 0.
    pub reserved: i32,
    /// Leaves out each eigenfunction whose tail is larger than this. 0 keeps all.
    pub tolerance: f64,
    /// The real part of the shift, which must not be an eigenvalue itself.
    pub shift_re: f64,
    /// Its imaginary part.
    pub shift_im: f64,
}

// SAFETY: the struct starts with its size, and holds only numbers.
unsafe impl Tagged for shen_eigen_options {}

impl shen_eigen_options {
    fn decode(&self) -> Result<EigenOptions> {
        within("reserved", self.reserved, 0..=0)?;
        Ok(EigenOptions {
            order: EigenOrder::decode("order", self.order)?,
            tolerance: self.tolerance,
            shift: Complex64::new(self.shift_re, self.shift_im),
        })
    }
}

fn read_wavenumbers(count: i32, wavenumbers: List<f64>) -> Result<Vec<f64>> {
    let count = within("the number of wavenumbers", count, 0..=MAX_AXES)?;
    Ok(wavenumbers.read("wavenumbers", count)?.to_vec())
}

/// Plans the problem of the forms `a` and `b`. Equations and unknowns that `b` leaves out, as it
/// does a divergence and a pressure, are constraints and their multipliers.
#[unsafe(no_mangle)]
pub extern "C" fn shen_eigenproblem_create(
    space: Handle<shen_space>,
    a: Text,
    b: Text,
    options: In<shen_form_options>,
    created: Out<Handle<shen_eigenproblem>>,
) -> shen_status {
    collective(space, |space| {
        let (options, slot) = (options.for_space(space)?, created.slot("created")?);
        let problem = Eigenproblem::new(space, a.read("a")?, b.read("b")?, &options);
        Ok(slot.issue(Guarded::new(problem, Eigenproblem::space)))
    })
}

/// The number of unknowns, which no number of eigenvalues exceeds.
#[unsafe(no_mangle)]
pub extern "C" fn shen_eigenproblem_size(
    eigenproblem: Handle<shen_eigenproblem>,
    size: Out<i64>,
) -> shen_status {
    local(|| {
        eigenproblem.get("eigenproblem")?.read(|problem| size.put("size", problem.size() as i64))
    })
}

/// Solves for the mode with any real `wavenumbers`, of which there are `count`: one for each
/// Fourier axis. Fills the complex list `values` with the first eigenvalues in `order`. `found`
/// gets their number; if there are too few, the rest of the outputs is zero.
///
/// `functions` gets the coefficients of each eigenfunction, scaled so that the largest is 1. It has
/// the space's wall axes, then the components unless the space is scalar, and then an element for
/// each of `values`. `functions` and `found` may be null.
#[unsafe(no_mangle)]
pub extern "C" fn shen_eigenproblem_solve(
    eigenproblem: Handle<shen_eigenproblem>,
    order: shen_eigen_order,
    count: i32,
    wavenumbers: List<f64>,
    values: In<shen_array>,
    functions: In<shen_array>,
    found: Out<i64>,
) -> shen_status {
    local(|| {
        let (problem, order) =
            (eigenproblem.get("eigenproblem")?, EigenOrder::decode("order", order)?);
        let wavenumbers = read_wavenumbers(count, wavenumbers)?;
        let (values, functions) =
            (values.output("values")?, functions.optional_output("functions")?);
        let solved = problem.read(|problem| problem.solve(&wavenumbers, order, values, functions));
        solved.map(|count| found.offer(count as i64))
    })
}

/// As `shen_eigenproblem_solve`, with options, and with a measure of how well each eigenfunction is
/// resolved.
///
/// `tails` is a real list like `values`. It gets the largest coefficient among the last eighth of
/// the functions along any wall axis, over the largest of all. That is near rounding for a resolved
/// eigenfunction, and near 1 for a spurious one. `options`, `functions`, `tails` and `found` may be
/// null.
#[unsafe(no_mangle)]
pub extern "C" fn shen_eigenproblem_solve_with(
    eigenproblem: Handle<shen_eigenproblem>,
    options: In<shen_eigen_options>,
    count: i32,
    wavenumbers: List<f64>,
    values: In<shen_array>,
    functions: In<shen_array>,
    tails: In<shen_array>,
    found: Out<i64>,
) -> shen_status {
    local(|| {
        let problem = eigenproblem.get("eigenproblem")?;
        let options = options.or_default("options")?.decode()?;
        let (mode, values) = (read_wavenumbers(count, wavenumbers)?, values.output("values")?);
        let (functions, tails) =
            (functions.optional_output("functions")?, tails.optional_output("tails")?);
        let solved =
            problem.read(|problem| problem.solve_with(&mode, &options, values, functions, tails));
        solved.map(|count| found.offer(count as i64))
    })
}

/// Changes a parameter of both forms to `re + i im`.
#[unsafe(no_mangle)]
pub extern "C" fn shen_eigenproblem_set_parameter(
    eigenproblem: Handle<shen_eigenproblem>,
    name: Text,
    re: f64,
    im: f64,
) -> shen_status {
    local(|| {
        let (name, value) = (name.read("name")?, Complex64::new(re, im));
        eigenproblem
            .get("eigenproblem")?
            .change(|eigenproblem| eigenproblem.set_parameter(name, value))
    })
}

/// Gives a profile new values in both forms, as `shen_solver_set_profile` does.
#[unsafe(no_mangle)]
pub extern "C" fn shen_eigenproblem_set_profile(
    eigenproblem: Handle<shen_eigenproblem>,
    name: Text,
    values: In<shen_array>,
) -> shen_status {
    collective(eigenproblem, |eigenproblem| {
        let (name, values) = (name.read("name")?, values.input("values")?);
        Ok(eigenproblem.change(|it| it.set_profile(name, values)))
    })
}

/// Releases the handle. Collective.
#[unsafe(no_mangle)]
pub extern "C" fn shen_eigenproblem_destroy(
    eigenproblem: Handle<shen_eigenproblem>,
) -> shen_status {
    local(|| eigenproblem.destroy())
}
