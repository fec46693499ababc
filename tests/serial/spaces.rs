//! Tensor product spaces on one rank.

use fastrand::Rng;
use ndarray::{Array3, Array4, ArrayViewMut3, ShapeBuilder, s};
use num_complex::Complex64;
use shen::{
    Basis, Boundary, Communicator, Element, ErrorKind, Family, Padding, Points, Precision,
    Projection, Quadrature, Side, Space, SpaceOptions, ViewMut,
};

use crate::common::direct::{self, Field};
use crate::common::oracle::{misfit, noise, wall_basis};
use crate::common::reference::{array, basis_of, cases};
use crate::common::stored::Stored;
use crate::common::trials::{basis, try_product, try_transforms};
use crate::common::walls::{try_one_wall, try_two_walls};

fn serial(bases: &[Basis]) -> Space {
    Space::new(&Communicator::serial(), bases, &SpaceOptions::default()).unwrap()
}

fn channel([ny, nz, nx]: [usize; 3]) -> [Basis; 3] {
    let wall = wall_basis(Family::Chebyshev, ny, Boundary::Dirichlet, |_| {});
    [wall, basis(Family::Fourier, nz, |_| {}), basis(Family::FourierReal, nx, |_| {})]
}

fn square(points: &mut Points) -> shen::Result<()> {
    let (inputs, mut outputs) = points.values::<f64>()?;
    outputs.row_mut(0).assign(&(&inputs.row(0) * &inputs.row(inputs.nrows() - 1)));
    Ok(())
}

/// The coefficients of the square of a real function.
fn squared(space: &Space, modes: &Field) -> Field {
    let mut stored =
        Stored::plain(space.element(Side::Spectral, Precision::Double), modes.shape()).with(modes);
    let view = stored.output();
    space.product(space, Projection::Forward, &square, view.into(), view).unwrap();
    stored.field()
}

#[test]
fn random_spaces_and_layouts_match_direct_sums() {
    (0..400).for_each(|seed| try_transforms(seed, &Communicator::serial()));
}

#[test]
fn random_products_match_direct_sums() {
    (0..250).for_each(|seed| try_product(seed, &Communicator::serial()));
}

#[test]
fn results_do_not_depend_on_alignment() {
    let (bases, mut rng) = (channel([64, 48, 36]), Rng::with_seed(6));
    let (space, values) = (serial(&bases), direct::real_part(&noise(&mut rng, vec![64, 48, 36])));
    let (values, expected) =
        (values.mapv(|x| x.re), direct::forward(&bases, Projection::Forward, &values));
    let padded = space.padded(&[Padding::Dealiased; 3]).unwrap();
    let (mut spectral, mut physical) =
        (vec![Complex64::ZERO; expected.len() + 8], vec![0.0; values.len() + 8]);
    let results = [0, 1, 2, 3, 5].map(|offset| {
        let mut modes = ArrayViewMut3::from_shape((64, 48, 19), &mut spectral[offset..]).unwrap();
        let mut own = ArrayViewMut3::from_shape((64, 48, 36), &mut physical[offset..]).unwrap();
        own.assign(&values);
        space.forward((&own).into(), None, (&mut modes).into()).unwrap();
        let (forward, view) = (modes.to_owned(), ViewMut::from(&mut modes));
        padded.product(&padded, Projection::Forward, &square, view.into(), view).unwrap();
        space.backward(view.into(), (&mut own).into()).unwrap();
        (forward, own.to_owned())
    });
    assert!(misfit(&results[0].0, &expected) < 1e-14 && results.iter().all(|r| *r == results[0]));
}

#[test]
fn wall_values_hold() {
    (0..40).for_each(|seed| try_one_wall(seed, &Communicator::serial()));
    (0..20).for_each(|seed| try_two_walls(seed, &Communicator::serial()));
}

#[test]
fn modes_that_are_not_retained_are_zero_whatever_the_wall_values() {
    let mut bases = [Family::Chebyshev, Family::Fourier, Family::FourierReal]
        .map(|family| basis(family, 12, |spec| spec.retained = Some(7)));
    bases[0] = wall_basis(Family::Chebyshev, 12, Boundary::Dirichlet, |spec| {
        spec.wall_values = Some(vec![1.0, 2.0])
    });
    let (space, mut rng) = (serial(&bases), Rng::with_seed(3));
    let values = noise(&mut rng, [12, 12, 12]).mapv(|x| x.re);
    let (walls, mut modes) = (noise(&mut rng, [2, 12, 7]), noise(&mut rng, [12, 12, 7]));
    space.forward((&values).into(), Some((&walls).into()), (&mut modes).into()).unwrap();
    for ((_, j, k), mode) in modes.indexed_iter() {
        assert_eq!(*mode == Complex64::ZERO, (4..9).contains(&j) || k > 3, "mode {j}, {k}");
    }
}

#[test]
fn every_tiny_shape_works() {
    let mut rng = Rng::with_seed(1);
    for (a, b, c) in ndarray::indices((5, 5, 5)) {
        let families = [(Family::Chebyshev, a), (Family::Fourier, b), (Family::FourierReal, c)];
        let bases = families.map(|(family, n)| basis(family, n + 1, |_| {}));
        let (space, values) =
            (serial(&bases), direct::real_part(&noise(&mut rng, vec![a + 1, b + 1, c + 1])));
        let mut physical = Stored::plain(Element::F64, values.shape()).with(&values);
        let mut spectral = Stored::plain(Element::ComplexF64, space.shape(Side::Spectral));
        space.forward(physical.input(), None, spectral.output()).unwrap();
        assert!(
            misfit(&spectral.field(), &direct::forward(&bases, Projection::Forward, &values))
                < 1e-14
        );
        space.backward(spectral.input(), physical.output()).unwrap();
        assert!(misfit(&physical.field(), &values) < 1e-14);
    }
}

#[test]
fn padded_transforms_and_products_match_shenfun() {
    for case in cases("padded") {
        let list = |key: &str| case[key].as_array().unwrap().iter();
        let padding: Vec<_> =
            list("padding").map(|p| Padding::Factor(p.as_f64().unwrap())).collect();
        let space =
            serial(&list("axes").map(basis_of).collect::<Vec<_>>()).padded(&padding).unwrap();
        let (modes, expected) = (array(&case["u_hat"]), array(&case["u"]));
        let mut values = Stored::plain(Element::F64, expected.shape());
        let mut input = Stored::plain(Element::ComplexF64, modes.shape()).with(&modes);
        space.backward(input.input(), values.output()).unwrap();
        assert!(misfit(&values.field(), &expected) < 1e-14);
        assert!(misfit(&squared(&space, &modes), &array(&case["square_hat"])) < 1e-14);
    }
}

#[test]
fn dealiased_products_have_no_aliasing_at_any_size() {
    let mut rng = Rng::with_seed(2);
    let kinds = [
        (Family::FourierReal, Quadrature::Gauss),
        (Family::Chebyshev, Quadrature::Gauss),
        (Family::Chebyshev, Quadrature::Lobatto),
        (Family::Legendre, Quadrature::Lobatto),
    ];
    for ((family, rule), n) in kinds.into_iter().flat_map(|kind| (12..24).map(move |n| (kind, n))) {
        for padding in [Padding::Dealiased, Padding::TwoThirds] {
            let space =
                serial(&[basis(family, n, |s| s.quadrature = rule)]).padded(&[padding]).unwrap();
            let modes = direct::real_part(&noise(&mut rng, space.shape(Side::Spectral)));
            let exact = squared(&space.padded(&[Padding::Points(4 * n)]).unwrap(), &modes);
            assert!(misfit(&squared(&space, &modes), &exact) < 1e-13, "{space:?}");
        }
    }
    let lobatto = serial(&[basis(Family::Legendre, 129, |s| s.quadrature = Quadrature::Lobatto)]);
    assert_eq!(lobatto.padded(&[Padding::Dealiased]).unwrap().shape(Side::Physical), [194]);
    let padded = serial(&channel([16, 128, 128])).padded(&[Padding::Dealiased; 3]).unwrap();
    assert_eq!(padded.shape(Side::Physical), [24, 192, 192]);
    let cut = serial(&channel([16, 12, 13])).padded(&[Padding::TwoThirds; 3]).unwrap();
    assert_eq!([0, 1, 2].map(|axis| cut.basis(0, axis).spec().retained), [11, 7, 9].map(Some));
}

#[test]
fn a_padded_pair_transforms_in_place() {
    for nx in [10, 11] {
        let (bases, modes) = (channel([9, 6, nx]), nx / 2 + 1);
        let values = direct::real_part(&noise(&mut Rng::with_seed(3), vec![9, 6, nx]));
        let (space, mut memory) = (serial(&bases), Array3::<Complex64>::zeros((9, 6, modes)));
        let (data, shape) = (memory.as_mut_ptr(), (9, 6, nx).strides((12 * modes, 2 * modes, 1)));
        // SAFETY: each view lies within `memory`, and only the library uses two at once.
        let real = || unsafe { ArrayViewMut3::<f64>::from_shape_ptr(shape, data.cast()) };
        // SAFETY: as above.
        let complex = || unsafe { ArrayViewMut3::from_shape_ptr((9, 6, modes), data) };
        real().assign(&values.mapv(|x| x.re));
        space.forward(real().view().into(), None, complex().into()).unwrap();
        let expected = direct::forward(&bases, Projection::Forward, &values);
        assert!(misfit(&complex(), &expected) < 1e-14);
        space.backward(complex().view().into(), real().into()).unwrap();
        assert!(misfit(&real(), &direct::backward(&bases, &expected)) < 1e-14);
    }
}

#[test]
fn components_have_their_own_wall_bases_and_may_interleave() {
    let bases = channel([10, 6, 8]);
    let clamped = [
        wall_basis(Family::Chebyshev, 10, Boundary::Clamped, |_| {}),
        bases[1].clone(),
        bases[2].clone(),
    ];
    let scalar = serial(&bases);
    let vector = Space::vector(&[&scalar, &scalar.derive(&clamped).unwrap()]).unwrap();
    assert_eq!(
        (vector.parts(), Space::mixed(&[&vector, &scalar]).unwrap().parts()),
        (&[2][..], &[2, 1][..])
    );

    let mut all: Array4<Complex64> = noise(&mut Rng::with_seed(4), (10, 6, 5, 2));
    let [first, second] = [0, 1].map(|c| all.slice(s![.., .., .., c]).to_owned().into_dyn());
    let product = direct::backward(&bases, &first) * direct::backward(&clamped, &second);
    let view = all.raw_view_mut();
    // SAFETY: only the library uses the two views at once.
    let (input, output) = unsafe { (view.deref_into_view(), view.deref_into_view_mut()) };
    let output = output.slice_move(s![.., .., .., 0]);
    vector.product(&scalar, Projection::Inner, &square, input.into(), output.into()).unwrap();
    assert!(
        misfit(all.slice(s![.., .., .., 0]), &direct::forward(&bases, Projection::Inner, &product))
            < 1e-14
    );

    let (from, to) = all.multi_slice_mut((s![.., .., .., 1], s![.., .., .., 0]));
    vector.component(1).unwrap().to_plain(from.view().into(), to.into()).unwrap();
    let plain = [basis(Family::Chebyshev, 10, |_| {}), bases[1].clone(), bases[2].clone()];
    let found = direct::backward(&plain, &all.slice(s![.., .., .., 0]).to_owned().into_dyn());
    assert!(misfit(&found, &direct::backward(&clamped, &second)) < 1e-14);
}

#[test]
fn work_memory_is_about_one_field_and_can_be_supplied() {
    let large = serial(&channel([256; 3]));
    assert!(large.work_size(Precision::Double, 3) as f64 <= 1.1 * (8 << 24) as f64);

    let (bases, mut values) = (channel([16, 12, 10]), Array3::<f64>::zeros((16, 12, 10)));
    let (space, modes) = (serial(&bases), noise(&mut Rng::with_seed(5), vec![16, 12, 6]));
    let size = space.work_size(Precision::Double, 1);
    let mut memory = vec![0u8; size + 1];
    // SAFETY: the memory outlives the space's calls.
    unsafe { space.set_work(memory[1..].as_mut_ptr(), size / 2).unwrap() };
    let error = space.backward((&modes).into(), (&mut values).into()).unwrap_err();
    assert!(error.kind() == ErrorKind::Memory && values.sum() == 0.0, "{error}");
    // SAFETY: as above.
    unsafe { space.set_work(memory[1..].as_mut_ptr(), size).unwrap() };
    space.backward((&modes).into(), (&mut values).into()).unwrap();
    assert!(misfit(&values, &direct::backward(&bases, &modes)) < 1e-14);
    assert!(space.work_allocated().unwrap() == 0 && memory.iter().any(|&byte| byte != 0));
    assert!(space.timings().transforms > 0.0);
    space.reset_timings();
    assert_eq!(space.timings().transforms, 0.0);
}

#[test]
fn a_second_call_is_busy_and_a_failing_routine_leaves_the_space_usable() {
    let (space, mut modes) = (serial(&channel([8, 4, 4])), Array3::<Complex64>::zeros((8, 4, 3)));
    let nested = |_: &mut Points| {
        let (modes, mut values) =
            (Array3::<Complex64>::zeros((8, 4, 3)), Array3::<f64>::zeros((8, 4, 4)));
        space.backward((&modes).into(), (&mut values).into())
    };
    let view = ViewMut::from(&mut modes);
    let error = space.product(&space, Projection::Forward, &nested, view.into(), view).unwrap_err();
    assert!(error.kind() == ErrorKind::Busy && error.to_string().contains("undefined"), "{error}");
    space.product(&space, Projection::Forward, &square, view.into(), view).unwrap();
}

#[test]
fn bad_spaces_name_their_cause() {
    let [wall, complex, real] = channel([8, 4, 4]);
    let three = [wall.clone(), complex.clone(), real.clone()];
    type Change = fn(&mut SpaceOptions);
    let cases: [(&[Basis], Change, &str); 7] = [
        (&[], |_| {}, "0 bases"),
        (&[real.clone(), real.clone()], |_| {}, "2 real Fourier axes"),
        (&three, |o| o.grid = vec![2, 1], "does not fit"),
        (&three, |o| o.order = vec![0, 1, 2], "real Fourier axis first"),
        (&three, |o| o.order = vec![2, 2, 0], "each of the 3 axes once"),
        (&three, |o| o.names = ["x", "X", "z"].map(String::from).to_vec(), "two axes are named"),
        (
            &three,
            |o| o.physical_block = Some(shen::Block { start: vec![0; 3], count: vec![7, 4, 4] }),
            "gaps",
        ),
    ];
    for (bases, change, cause) in cases {
        let mut options = SpaceOptions::default();
        change(&mut options);
        let error = Space::new(&Communicator::serial(), bases, &options).unwrap_err();
        assert!(error.to_string().contains(cause), "{error}");
    }
    let error = serial(&three).derive(&channel([9, 4, 4])).unwrap_err();
    assert!(error.to_string().contains("axis x has"), "{error}");
    let error = Space::vector(&[&serial(&three), &serial(&three)]).unwrap_err();
    assert!(error.to_string().contains("made separately"), "{error}");
}

#[test]
fn components_that_retain_fewer_modes_get_the_same_dealiased_grid() {
    let velocity = serial(&[wall_basis(Family::Chebyshev, 12, Boundary::Dirichlet, |_| {})]);
    let pressure = velocity.derive(&[basis(Family::Chebyshev, 12, |s| s.retained = Some(10))]);
    let both = Space::mixed(&[&pressure.unwrap(), &velocity]).unwrap();
    assert_eq!(both.padded(&[Padding::Dealiased]).unwrap().shape(Side::Physical), [18]);
}

/// The scaling that docs/porting.md gives, against FFTW's definition of `REDFT10`.
#[test]
fn chebyshev_coefficients_are_a_cosine_transform() {
    let n = 9;
    let space = serial(&[basis(Family::Chebyshev, n, |spec| spec.doubled_zeroth = true)]);
    let values = noise(&mut Rng::with_seed(7), vec![n]);
    let angle = |j: usize, k: usize| std::f64::consts::PI * (j as f64 + 0.5) * k as f64 / n as f64;
    let redft10 = Field::from_shape_fn(vec![n], |k| {
        (0..n).map(|j| 2.0 * values[j] * angle(j, k[0]).cos()).sum()
    });
    let mut found = Field::zeros(vec![n]);
    space.forward((&values).into(), None, (&mut found).into()).unwrap();
    assert!(misfit(&found.mapv(|a| a * n as f64), &redft10) < 1e-14);
}

#[test]
fn every_call_takes_a_list_of_arrays() {
    crate::common::lists::try_lists(&Communicator::serial());
}
