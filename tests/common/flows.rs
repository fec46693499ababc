//! Velocity and pressure between two walls, with the scalars that may go with them.

use fastrand::Rng;
use ndarray::{Axis, Dimension, Slice};
use num_complex::Complex64;
use shen::{
    Basis, BasisSpec, Boundary, Communicator, Family, FormOptions, Operator, Quadrature, Side,
    Solver, Space, SpaceOptions, ViewMut,
};

use super::oracle::{misfit, narrow, wall_basis, widen, with_walls};
use super::problems::{Field, zeros};

/// A channel whose wall axis is called `y`, and whose first periodic axis is called `x`.
#[derive(Clone, Debug)]
pub struct Channel {
    pub family: Family,
    pub quadrature: Quadrature,
    /// The size of each axis.
    pub sizes: Vec<usize>,
    pub wall_axis: usize,
    /// The conditions on the velocity along the walls.
    pub along: Boundary,
    /// The modes that the velocity across the walls lacks.
    pub missing: usize,
    /// Whether a temperature `T` and a uniform force `F` follow `u` and `p`.
    pub has_scalars: bool,
    pub threads: usize,
}

impl Channel {
    pub fn new(family: Family, sizes: &[usize], wall_axis: usize) -> Self {
        Self {
            family,
            quadrature: Quadrature::Gauss,
            sizes: sizes.into(),
            wall_axis,
            along: Boundary::Dirichlet,
            missing: 1,
            has_scalars: false,
            threads: 1,
        }
    }

    fn bases(&self, boundary: Boundary, missing: usize, modes: Option<usize>) -> Vec<Basis> {
        let basis = |(axis, &n): (usize, &usize)| {
            if axis != self.wall_axis {
                let mut spec = BasisSpec::new(Family::Fourier, n);
                (spec.domain, spec.retained) = (Some([0.0, 2.0 + axis as f64]), modes);
                return Basis::new(&spec).unwrap();
            }
            wall_basis(self.family, n, boundary.clone(), |spec| {
                (spec.domain, spec.quadrature) = (Some([0.0, 1.5]), self.quadrature);
                spec.retained = Some(n - missing);
                if spec.boundary != Boundary::None {
                    with_walls(spec);
                }
            })
        };
        self.sizes.iter().enumerate().map(basis).collect()
    }

    pub fn space(&self, comm: &Communicator) -> Space {
        let (mut names, mut options) = (vec!["x".to_owned(), "z".into()], SpaceOptions::default());
        names.insert(self.wall_axis, "y".into());
        (options.names, options.threads) = (names[..self.sizes.len()].into(), self.threads);
        let along = Space::new(comm, &self.bases(self.along.clone(), 0, None), &options).unwrap();
        let [across, pressure, temperature, force] = [
            self.bases(Boundary::Dirichlet, self.missing, None),
            self.bases(Boundary::None, 2, None),
            self.bases(Boundary::Dirichlet, 0, None),
            self.bases(Boundary::None, self.sizes[self.wall_axis] - 1, Some(1)),
        ]
        .map(|bases| along.derive(&bases).unwrap());
        let mut components = vec![&along; self.sizes.len()];
        components[1] = &across;
        let parts = [&Space::vector(&components).unwrap(), &pressure, &temperature, &force];
        Space::mixed(&parts[..if self.has_scalars { 4 } else { 2 }]).unwrap()
    }

    /// The names of the parts, and a profile `w` with no parity.
    pub fn options(&self, space: &Space) -> FormOptions {
        let parts = space.parts().len();
        let profile = space.basis(0, self.wall_axis).points().iter().map(|y| y.exp());
        FormOptions::default()
            .test_names(&["v", "q", "S", "G"][..parts])
            .trial_names(&["u", "p", "T", "F"][..parts])
            .profile("w", "y", &profile.collect::<Vec<_>>())
    }

    /// Random coefficients and wall values, with zeros wherever a solver gives them.
    pub fn known(&self, space: &Space) -> Field {
        let (start, rank) = (space.block(Side::Spectral).start, space.rank());
        Field::from_shape_fn(zeros(space, Side::Spectral).shape(), |index| {
            let global: Vec<_> = (0..rank).map(|axis| start[axis] + index[axis]).collect();
            let (component, k) = (index[rank], global[self.wall_axis]);
            let basis = space.basis(component, self.wall_axis);
            let mut periodic = (0..rank).filter(|&axis| axis != self.wall_axis);
            let is_absent = match component.checked_sub(rank) {
                // No first derivative sees the mean mode or a Nyquist mode.
                Some(0) => k == 0 && periodic.all(|axis| 2 * global[axis] % self.sizes[axis] == 0),
                Some(2) => periodic.any(|axis| global[axis] != 0),
                _ => false,
            };
            let walls = basis.spectral_len() - basis.spec().boundary.conditions().len();
            let mut rng = Rng::with_seed(global.iter().fold(component, |s, i| 1000 * s + i) as u64);
            let value = Complex64::new(rng.f64() - 0.5, rng.f64() - 0.5);
            match k {
                _ if is_absent || (basis.dimension()..walls).contains(&k) => Complex64::ZERO,
                _ if k >= walls => value,
                _ => value / (1 + k * k) as f64,
            }
        })
    }

    /// The right-hand side for which `form` has the solution `known`. Slots out of use hold NaN.
    pub fn right_side(
        &self,
        space: &Space,
        form: &str,
        options: &FormOptions,
        known: &Field,
    ) -> Field {
        let (mut f, start) = (known.clone(), space.block(Side::Spectral).start[self.wall_axis]);
        let operator = Operator::new(space, space, form, options).unwrap();
        operator.apply(known.into(), (&mut f).into()).unwrap();
        for (index, value) in f.indexed_iter_mut() {
            let basis = space.basis(index[space.rank()], self.wall_axis);
            if start + index[self.wall_axis] >= basis.dimension() {
                let wall = known[index.slice()];
                *value = if wall == Complex64::ZERO { f64::NAN.into() } else { wall };
            }
        }
        f
    }

    /// The solver's errors for a known solution: in double precision, and those of the velocity in
    /// single precision.
    pub fn errors(&self, space: &Space, solver: &Solver, f: &Field, known: &Field) -> [f64; 2] {
        let (mut double, mut single) = (f.clone(), f.mapv(narrow));
        solver.solve(f.into(), (&mut double).into()).unwrap();
        let view = ViewMut::from(&mut single);
        solver.solve(view.into(), view).unwrap();
        let rank = space.rank();
        let velocity = |u: &Field| u.slice_axis(Axis(rank), Slice::from(..rank)).to_owned();
        [misfit(&double, known), misfit(&velocity(&single.mapv(widen)), &velocity(known))]
    }
}

/// Buoyant flow at a given flux, whose weight has no parity. `back` makes the flow act on `T`.
pub fn try_buoyancy_and_flux(comm: &Communicator, channel: &Channel) {
    let channel = Channel { has_scalars: true, ..channel.clone() };
    let space = channel.space(comm);
    let (options, known) = (channel.options(&space), channel.known(&space));
    for (mass, back) in [(1, ""), (0, ""), (1, "+ u.y")] {
        let form = format!(
            "inner(v, {mass}*u - 0.1*div(grad(u)) + grad(p)) + inner(q, div(u)) - inner(v.y, 3*T) \
             + inner(S, T - 0.2*div(grad(T)) {back}) - inner(v.x, F) + inner(G, w*u.x)"
        );
        let mut known = known.clone();
        if mass == 0 && channel.along == Boundary::Neumann && space.rank() == 3 {
            // The flux settles the mean flow along x, and nothing settles that along z.
            known[[0, 0, 0, 2]] = Complex64::ZERO;
        }
        let f = channel.right_side(&space, &form, &options, &known);
        let solver = Solver::new(&space, &form, &options).unwrap();
        let [double, single] = channel.errors(&space, &solver, &f, &known);
        assert!(double < 1e-10 && single < 1e-3, "{channel:?}, {form}: {double:e}, {single:e}");
    }
}
