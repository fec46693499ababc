//! Trials of wall values in a space's transforms, which run alike on any number of ranks.

use fastrand::Rng;
use ndarray::{Axis, Slice};
use shen::{
    Basis, Boundary, Communicator, Element, Family, Projection, Scaling, Side, Space, SpaceOptions,
};

use super::direct::{self, Field};
use super::oracle::{FAMILIES, noise, samples, wall_basis};
use super::stored::{Stored, local};
use super::trials::{BOUNDARIES, basis, block_misfit};

/// The values of a series along wall axes, with the wall slots, and Fourier along the others.
fn values_of(bases: &[Basis], modes: &Field) -> Field {
    let matrix = |basis: &Basis| match direct::is_fourier(basis) {
        true => direct::backward_matrix(basis),
        false => samples(basis, 0, basis.points()).mapv(Into::into),
    };
    bases
        .iter()
        .enumerate()
        .fold(modes.clone(), |field, (axis, b)| direct::along(&matrix(b), axis, &field))
}

/// `forward` must give the slots of `lifting`, and the projection of what is left.
fn check_forward(
    rng: &mut Rng,
    space: &Space,
    bases: &[Basis],
    lifting: &Field,
    walls: Option<&Field>,
) {
    let values = noise(rng, space.shape(Side::Physical));
    let rest = direct::forward(bases, Projection::Forward, &(&values - &values_of(bases, lifting)));
    let inner = direct::forward(bases, Projection::Inner, &values);
    let mut own = Rng::with_seed(rng.u64(..) ^ space.communicator().rank() as u64);
    let mut store =
        |field: &Field| Stored::random(&mut own, Element::ComplexF64, field.shape()).with(field);
    let (physical, spectral) = (space.block(Side::Physical), space.block(Side::Spectral));
    let (mut input, mut output) =
        (store(&local(&values, &physical)), store(&local(&rest, &spectral)));
    let mut walls = walls.map(store);

    space.inner(input.input(), walls.as_mut().map(Stored::input), output.output()).unwrap();
    assert!(block_misfit(&output.field(), &(inner + lifting), &spectral) < 1e-13, "{space:?}");
    space.forward(input.input(), walls.as_mut().map(Stored::input), output.output()).unwrap();
    let expected = rest + lifting;
    assert!(block_misfit(&output.field(), &expected, &spectral) < 1e-12, "{space:?}");
    space.backward(output.input(), input.output()).unwrap();
    assert!(
        block_misfit(&input.field(), &values_of(bases, &expected), &physical) < 1e-12,
        "{space:?}"
    );
}

/// One wall axis in any position, with constants and with values that vary along the wall.
pub fn try_one_wall(seed: u64, comm: &Communicator) {
    let mut rng = Rng::with_seed(seed);
    let (axis, n, boundary) =
        (rng.usize(..3), rng.usize(6..12), BOUNDARIES[rng.usize(1..4)].clone());
    let count = boundary.conditions().len();
    let constants: Vec<f64> = (1..=count).map(|value| value as f64).collect();
    let mut bases = vec![
        basis(Family::Fourier, 6, |s| s.scaling = Scaling::Backward),
        basis(Family::Fourier, 5, |_| {}),
    ];
    let family = FAMILIES[rng.usize(..2)];
    bases
        .insert(axis, wall_basis(family, n, boundary, |s| s.wall_values = Some(constants.clone())));
    let space = Space::new(comm, &bases, &SpaceOptions::default()).unwrap();

    let mut lifting = Field::zeros(space.shape(Side::Spectral));
    for (slot, constant) in (n - count..).zip(&constants) {
        lifting[[0, 1, 2].map(|d| if d == axis { slot } else { 0 })] = (6.0 * constant).into();
    }
    check_forward(&mut rng, &space, &bases, &lifting, None);

    lifting = noise(&mut rng, lifting.shape());
    lifting.slice_axis_mut(Axis(axis), Slice::from(..n - count)).fill(0.0.into());
    let mut block = space.block(Side::Spectral);
    (block.start[axis], block.count[axis]) = (n - count, count);
    check_forward(&mut rng, &space, &bases, &lifting, Some(&local(&lifting, &block)));
}

/// A duct, with hot and cold walls between insulated ones, and then with any wall values.
pub fn try_two_walls(seed: u64, comm: &Communicator) {
    let mut rng = Rng::with_seed(seed);
    let (nx, ny) = (rng.usize(5..10), rng.usize(5..10));
    let bases = [
        wall_basis(FAMILIES[rng.usize(..2)], nx, Boundary::Dirichlet, |s| {
            s.wall_values = Some(vec![1.0, -2.0])
        }),
        wall_basis(FAMILIES[rng.usize(..2)], ny, Boundary::Neumann, |s| {
            s.wall_values = Some(vec![0.0; 2])
        }),
        basis(Family::Fourier, 4, |_| {}),
    ];
    let space = Space::new(comm, &bases, &SpaceOptions::default()).unwrap();
    let mut lifting = Field::zeros(vec![nx, ny, 4]);
    (lifting[[nx - 2, 0, 0]], lifting[[nx - 1, 0, 0]]) = (1.0.into(), (-2.0).into());
    check_forward(&mut rng, &space, &bases, &lifting, None);

    let walls = noise(&mut rng, lifting.shape());
    lifting.assign(&walls);
    lifting.slice_mut(ndarray::s![..nx - 2, ..ny - 2, ..]).fill(0.0.into());
    check_forward(
        &mut rng,
        &space,
        &bases,
        &lifting,
        Some(&local(&walls, &space.block(Side::Spectral))),
    );
}
