//! What all parts of a problem work with.

use std::hash::Hash;

use super::arrays::Arrays;
use super::model::Model;
use crate::array::{Element, MAX_RANK, PackedArray, Patch, Precision, View, ViewMut};
use crate::error::{Error, Result, ensure, error};
use crate::form::{Atoms, Expansion, Form, FormOptions, Setting, Sum};
use crate::pencil::signature;
use crate::simd::with_precision;
use crate::space::{Side, Space};

pub(super) struct Context {
    pub model: Model,
    /// The scalar space of plain bases.
    pub grid: Space,
    /// The space of the state.
    pub space: Space,
    pub arrays: Arrays,
}

impl Context {
    /// Runs local work, and gives all ranks one outcome. They must have the same `call`.
    pub fn agree<R>(&self, call: impl Hash, work: impl FnOnce() -> Result<R>) -> Result<R> {
        self.space.team().plan(|_| Ok((signature(("problem", call)), work()?)))
    }

    /// Checks the state and the time of a call. Local.
    pub fn check_state(&self, state: &View, time: f64) -> Result<()> {
        ensure!(time.is_finite(), Argument, "the time is {time}; expected a finite number");
        let element = self.space.element(Side::Spectral, state.precision());
        self.space.check_array("state", state, Side::Spectral, element, None).map(drop)
    }

    /// Names the first field that has a value that is not finite, in an array of all components.
    /// Collective.
    pub fn check_finite(&self, array: &View, when: std::fmt::Arguments) -> Result<()> {
        let first = array.fields(self.space.rank()).position(|field| !field.is_finite());
        let mut found = [first.map_or(f64::MIN, |component| -(component as f64))];
        self.space.communicator().max(&mut found)?;
        if found[0] == f64::MIN {
            return Ok(());
        }
        let field = &self.model.fields[self.model.rows[-found[0] as usize].field];
        Err(error!(NotFinite, "the field {} is not finite {when}", field.name))
    }

    /// Checks that the arrays on the left sides have been given.
    pub fn check_coefficients(&self) -> Result<()> {
        self.model
            .left_arrays
            .iter()
            .try_for_each(|&(_, component)| self.arrays.check_given(component))
    }

    /// Two forms with these `rows`, for the present parameters and arrays. Collective.
    pub fn forms(&self, rows: [Vec<Sum>; 2]) -> Result<[Form; 2]> {
        self.forms_with(rows, &self.model.language.algebra.atoms, &self.model.parameters.options)
    }

    /// The same, for atoms and options that have more than the problem's own.
    pub fn forms_with(
        &self,
        rows: [Vec<Sum>; 2],
        atoms: &Atoms,
        options: &FormOptions,
    ) -> Result<[Form; 2]> {
        let form = |rows: &[Sum]| {
            let mut form = self.agree("form", || form_of(&self.space, rows, atoms, options))?;
            for (name, component) in &self.model.left_arrays {
                if let Some(values) = self.arrays.values(*component) {
                    form = form.with_profile(name, values)?;
                }
            }
            Ok::<_, Error>(form)
        };
        Ok([form(&rows[0])?, form(&rows[1])?])
    }
}

/// The form that tests each of the `rows` with the component at its place.
pub(super) fn form_of(
    space: &Space,
    rows: &[Sum],
    atoms: &Atoms,
    options: &FormOptions,
) -> Result<Form> {
    let expansion = Expansion { entries: rows.to_vec(), atoms: atoms.clone() };
    Form::new(expansion, &Setting::new(space, space)?, options)
}

/// Shapes `array` as some fields of this rank's block. Local.
pub(super) fn reserve(
    array: &mut PackedArray,
    space: &Space,
    side: Side,
    precision: Precision,
    fields: usize,
) -> Result<()> {
    let element: Element = space.element(side, precision);
    array.reserve(element, space.region(side), space.order(), fields)
}

/// Copies one field to another of its shape, in either precision.
pub(super) fn copy(from: View, to: ViewMut) -> Result<()> {
    if from.element() != to.element() {
        let rank = from.rank();
        from.indices().for_each(|index| to.set(&index[..rank], from.get(&index[..rank])));
        return Ok(());
    }
    let start = &[0; MAX_RANK][..from.rank()];
    with_precision!(from.precision(), T => {
        crate::strip::copy::<T>(&Patch::input(from, start), &Patch::output(to, start))
    })
}

/// Copies the `chosen` components of an array whose fields have `rank` axes.
pub(super) fn copy_components(
    from: View,
    to: ViewMut,
    rank: usize,
    chosen: impl Fn(usize) -> bool,
) -> Result<()> {
    let pairs = from.fields(rank).zip(to.fields(rank)).enumerate();
    pairs.filter(|(component, _)| chosen(*component)).try_for_each(|(_, (from, to))| copy(from, to))
}
