//! Fields from formulas, and calls that take and give this rank's blocks as complex arrays.

use ndarray::Dimension;
use num_complex::Complex64;
use shen::{
    Basis, Communicator, Element, FormOptions, Precision, Projector, Side, Space, SpaceOptions,
    View, ViewMut,
};

use super::direct::Field;
use super::stored::Stored;

/// A space whose axes are named by the letters of `names`.
pub fn named_space(comm: &Communicator, names: &str, bases: &[Basis]) -> Space {
    let mut options = SpaceOptions::default();
    options.names = names.chars().map(String::from).collect();
    Space::new(comm, bases, &options).unwrap()
}

/// `space` with another basis along one axis.
pub fn with_basis(space: &Space, axis: usize, basis: Basis) -> Space {
    let mut bases: Vec<_> = (0..space.rank()).map(|d| space.basis(0, d).clone()).collect();
    bases[axis] = basis;
    space.derive(&bases).unwrap()
}

/// The shape of this rank's array.
pub fn local_shape(space: &Space, side: Side) -> Vec<usize> {
    let components = (!space.parts().is_empty()).then(|| space.components());
    space.block(side).count.into_iter().chain(components).collect()
}

/// `formula([x, y, z], component)` at this rank's points.
pub fn on_grid<E: Into<Complex64>>(space: &Space, formula: impl Fn([f64; 3], usize) -> E) -> Field {
    Field::from_shape_fn(local_shape(space, Side::Physical), |index| {
        let coordinate = |name| {
            let axis = space.names().iter().position(|own| own == name);
            axis.map_or(0.0, |axis| space.points(axis).unwrap()[index[axis]])
        };
        let component = index.slice().get(space.rank()).copied().unwrap_or(0);
        formula(["x", "y", "z"].map(coordinate), component).into()
    })
}

/// Runs `call` from `field`, on one side of a space, to a new array of `to`.
pub fn through(
    (from, field): (Side, &Field),
    (to, side): (&Space, Side),
    call: impl FnOnce(View, ViewMut) -> shen::Result<()>,
) -> Field {
    let is_real = to.element(Side::Spectral, Precision::Double) == Element::F64;
    let element =
        |side| if is_real { Element::ComplexF64 } else { to.element(side, Precision::Double) };
    let mut input = Stored::plain(element(from), field.shape()).with(field);
    let mut output = Stored::plain(element(side), &local_shape(to, side));
    call(input.input(), output.output()).unwrap();
    output.field()
}

pub fn coefficients_of<E: Into<Complex64>>(
    space: &Space,
    formula: impl Fn([f64; 3], usize) -> E,
) -> Field {
    let values = on_grid(space, formula);
    through((Side::Physical, &values), (space, Side::Spectral), |f, u| space.forward(f, None, u))
}

pub fn values_of(space: &Space, coefficients: &Field) -> Field {
    through((Side::Spectral, coefficients), (space, Side::Physical), |u, f| space.backward(u, f))
}

pub fn project(
    from: &Space,
    to: &Space,
    expression: &str,
    options: &FormOptions,
    field: &Field,
) -> Field {
    let projector = Projector::new(from, to, expression, options).unwrap();
    through((Side::Spectral, field), (to, Side::Spectral), |u, w| projector.apply(u, None, w))
}

/// The largest size of an element, which is infinite if one is NaN.
pub fn largest(field: &Field) -> f64 {
    field.fold(0.0, |max, x| if x.is_nan() { f64::INFINITY } else { max.max(x.norm()) })
}

/// How far the series is from `formula`, at this rank's points.
pub fn distance<E: Into<Complex64>>(
    space: &Space,
    series: &Field,
    formula: impl Fn([f64; 3], usize) -> E,
) -> f64 {
    largest(&(values_of(space, series) - on_grid(space, formula)))
}

/// Checks that a call failed with this kind, and with a message that holds `words`.
#[track_caller]
pub fn assert_refused<T>(outcome: shen::Result<T>, kind: shen::ErrorKind, words: &str) {
    let Err(error) = outcome else { panic!("expected an error with {words:?}") };
    assert!(error.kind() == kind && error.to_string().contains(words), "{error:?} lacks {words:?}");
}
