//! Every call that takes several fields, on a list of separate arrays in unlike layouts.

use fastrand::Rng;
use ndarray::{Array1, Array2, Axis};
use num_complex::Complex64;
use shen::{
    Boundary, Communicator, Element, Equation, ErrorKind, Family, FormOptions, Integrator,
    Operator, Projector, ReadOptions, Scheme, Side, Solver, Space, Transpose, View, ViewMut,
};

use super::direct::{Field, real_part};
use super::fields::{assert_refused, largest, local_shape, named_space};
use super::files::folder;
use super::oracle::{noise, wall_basis, with_walls};
use super::stored::Stored;
use super::trials::basis;

/// The fields along the last axis of an array, each in memory of its own.
pub struct Listed(Vec<Stored>);

impl Listed {
    pub fn random(rng: &mut Rng, element: Element, fields: &Field) -> Self {
        let store = |field: ndarray::ArrayViewD<_>| {
            Stored::random(rng, element, field.shape()).with(&field.to_owned())
        };
        Self(fields.axis_iter(Axis(fields.ndim() - 1)).map(store).collect())
    }

    pub fn views(&mut self) -> Vec<ViewMut<'_>> {
        self.0.iter_mut().map(Stored::output).collect()
    }

    pub fn field(&self) -> Field {
        let fields: Vec<_> = self.0.iter().map(Stored::field).collect();
        let views: Vec<_> = fields.iter().map(|field| field.view()).collect();
        ndarray::stack(Axis(fields[0].ndim()), &views).unwrap()
    }
}

/// Checks that `call` does to a list, in place, what it does to one array.
fn compare(
    rng: &mut Rng,
    what: &str,
    given: &Field,
    mut call: impl FnMut(ViewMut) -> shen::Result<()>,
) {
    let (mut whole, mut listed) = (given.clone(), Listed::random(rng, Element::ComplexF64, given));
    call((&mut whole).into()).unwrap();
    call(ViewMut::list(&listed.views()).unwrap()).unwrap();
    assert!(largest(&(listed.field() - &whole)) <= 1e-13 * largest(&whole), "{what}");
}

pub fn try_lists(comm: &Communicator) {
    let (mut rng, options) = (Rng::with_seed(comm.rank() as u64), FormOptions::default());
    let wall = |n| wall_basis(Family::Chebyshev, n, Boundary::Dirichlet, with_walls);
    let real = basis(Family::FourierReal, 10, |_| {});
    for second in [basis(Family::Fourier, 9, |_| {}), wall(9)] {
        let scalar = named_space(comm, "xyz", &[real.clone(), second, wall(8)]);
        let space = Space::vector(&[&scalar; 3]).unwrap();
        let u = noise(&mut rng, local_shape(&space, Side::Spectral));
        let curl = Operator::new(&space, &space, "inner(v, curl(u))", &options).unwrap();
        compare(&mut rng, "operator", &u, |u| curl.apply(u.into(), u));
        let projector = Projector::new(&space, &space, "curl(u)", &options).unwrap();
        compare(&mut rng, "projector", &u, |u| projector.apply(u.into(), None, u));
        let solver = Solver::helmholtz(&space, 1.0, -2.0).unwrap();
        compare(&mut rng, "solver", &u, |u| solver.solve(u.into(), u));
        compare(&mut rng, "to_plain", &u, |u| space.to_plain(u.into(), u));
        compare(&mut rng, "symmetry", &u, |u| space.enforce_symmetry(u));
        for scheme in [Scheme::LowStorageImex, Scheme::Imex3, Scheme::Rk4] {
            let heat = Equation::new(&space, "inner(v, u)", "inner(v, div(grad(u)))", &options);
            let mut integrator = Integrator::new(scheme, &[heat]).unwrap();
            compare(&mut rng, "step", &u, |u| {
                integrator.step(0.0, 1e-4, &[u], |stage| curl.apply(stage.state(0), stage.term(0)))
            });
        }
        let path = folder("lists", comm).join("u.npy");
        compare(&mut rng, "write", &u, |list| {
            space.write(&path, Side::Spectral, list.into(), &Default::default())?;
            solver.solve(list.into(), list)?;
            space.read(&path, Side::Spectral, list, &ReadOptions::default())
        });

        let points = Array2::from_elem((1, 3), 0.3);
        let values = real_part(&noise(&mut rng, local_shape(&space, Side::Physical)));
        let measures = |coefficients: View, values: View| {
            let (mut at_point, mut integrals) =
                (Array2::<f64>::zeros((1, 3)), Array1::<f64>::zeros(3));
            space.evaluate(coefficients, (&points).into(), (&mut at_point).into()).unwrap();
            space.integrate(values, (&mut integrals).into()).unwrap();
            (at_point + integrals).mapv(Complex64::from).into_dyn()
        };
        let mut lists = [(Element::ComplexF64, &u), (Element::F64, &values)]
            .map(|(element, field)| Listed::random(&mut rng, element, field));
        let views = lists.each_mut().map(Listed::views);
        let [first, second] = views.each_ref().map(|views| ViewMut::list(views).unwrap().into());
        let whole = measures((&u).into(), (&values.mapv(|x| x.re)).into());
        assert!(largest(&(measures(first, second) - whole)) < 1e-11);

        let twice = [views[0][0], views[0][1], views[0][0]];
        let refused = solver.solve(first, ViewMut::list(&twice).unwrap());
        assert_refused(refused, ErrorKind::Array, "a list whose arrays overlap");
        let turned = [views[0][1], views[0][2], views[0][0]];
        assert_refused(
            solver.solve(first, ViewMut::list(&turned).unwrap()),
            ErrorKind::Array,
            "partly overlap",
        );
        assert_refused(
            ViewMut::list(&[views[0][0], views[1][0]]),
            ErrorKind::Array,
            "array 1 (counting from 0)",
        );
        let lines = scalar.basis(0, 2).to_plain(2, first, ViewMut::list(&views[0]).unwrap());
        assert_refused(lines, ErrorKind::Array, "is a list of arrays");

        let blocks = [Side::Spectral; 2].map(|side| space.block(side));
        let transpose =
            Transpose::new(comm, space.shape(Side::Spectral), &blocks[0], &blocks[1]).unwrap();
        let mut moved = Listed::random(&mut rng, Element::ComplexF64, &u.mapv(|_| Complex64::ZERO));
        transpose.forward(first, ViewMut::list(&moved.views()).unwrap()).unwrap();
        assert_eq!(moved.field(), u);
    }
}
