//! Solvers on several ranks.

use shen::{Block, Boundary, ErrorKind, Family, Side, Solver, Space, SpaceOptions, ViewMut};

use crate::common::oracle::*;
use crate::common::problems::*;
use crate::launch::on_ranks;

#[test]
fn several_walls_and_stokes_flow_are_accurate() {
    on_ranks(&[3, 4], |comm| {
        for family in FAMILIES {
            let walls = several_wall_errors(comm, family);
            let (plate, stokes) = (plate_errors(comm, family, 28), stokes_errors(comm, family, 27));
            let errors = [&walls[..], &plate, &stokes].concat();

            println!("{family:?} on rank {} of {}: {errors:?}", comm.rank(), comm.size());
            assert!(errors.iter().all(|&error| error < 1e-10), "{errors:?}");
        }
    });
}

#[test]
fn buoyant_flow_at_a_constant_flux_is_accurate() {
    use crate::common::flows::{Channel, try_buoyancy_and_flux};
    on_ranks(&[3], |comm| {
        try_buoyancy_and_flux(comm, &Channel::new(Family::Chebyshev, &[7, 16, 6], 1))
    });
}

#[test]
fn blocks_may_be_empty_or_split_the_wall_axis() {
    on_ranks(&[4], |comm| {
        let wall = |n| wall_basis(Family::Chebyshev, n, Boundary::Dirichlet, with_walls);
        let (wavy, periodic) = (Wave::new(2.0, 0.4), Wave::periodic(1.0));
        assert!(poisson_error(&space(comm, &[wall(24), fourier(3)]), &[wavy, periodic]) < 1e-12);
        assert!(poisson_error(&space(comm, &[wall(24)]), &[wavy]) < 1e-12);

        let mut options = SpaceOptions::default();
        let start = vec![comm.rank() / 2 * 12, comm.rank() % 2 * 11];
        options.spectral_block = Some(Block { start, count: vec![12, 11] });
        for (bases, waves) in [
            ([wall(24), fourier(22)], [wavy, periodic]),
            ([wall(24), wall(22)], [wavy, wavy]),
            ([fourier(24), fourier(22)], [periodic, Wave::new(3.0, 0.4)]),
        ] {
            assert!(poisson_error(&Space::new(comm, &bases, &options).unwrap(), &waves) < 1e-12);
        }
    });
}

#[test]
fn a_mode_that_is_singular_on_one_rank_fails_on_all() {
    on_ranks(&[3], |comm| {
        let space =
            space(comm, &[homogeneous(Family::Legendre, 12, Boundary::Neumann), fourier(9)]);
        let error = Solver::helmholtz(&space, 1.0, 16.0).err().expect("an error");
        assert_eq!(error.kind(), ErrorKind::Singular);

        let mut solver = Solver::helmholtz(&space, 1.0, -1.0).unwrap();
        let mut u = zeros(&space, Side::Spectral);
        let view = ViewMut::from(&mut u);
        solver.set_parameter("b", 16.0).unwrap();
        let error = solver.solve(view.into(), view).unwrap_err();
        assert!(error.to_string().contains("4 along y"), "{error}");
        solver.set_parameter("b", -2.0).unwrap();
        solver.solve(view.into(), view).unwrap();
    });
}

#[test]
fn free_slip_walls_on_the_grid_and_differences_work_on_any_ranks() {
    use crate::common::boxes;
    on_ranks(&[3, 4], |comm| {
        boxes::try_free_slip_box(comm);
        boxes::try_free_slip_sides(comm);
        boxes::try_walls_on_the_grid(comm);
        boxes::try_differences_in_a_space(comm);
    });
}

#[test]
fn separable_forms_and_iterations_work_on_any_ranks() {
    use crate::common::manufactured::*;
    on_ranks(&[3], |comm| {
        try_separable_forms(comm, Family::Chebyshev, &[17, 16]);
        try_separable_forms(comm, Family::Legendre, &[16, 17, 16]);
        try_iterated_forms(comm, Family::Legendre, &[16, 17]);
        for sizes in [&[16, 17][..], &[16, 3, 17]] {
            let flow = System::flow(comm, Family::Legendre, sizes, stokes(sizes.len(), 30.0, 1.0));
            flow.check("step", shen::SolverMethod::PressureIteration, 1e-10);
            let mut solver = flow.solver().unwrap();
            solver.set_tolerance(0.0, 2).unwrap();
            let mut u = coefficients(&flow.space, |c, x| flow.exact(c, x));
            let view = ViewMut::from(&mut u);
            assert_eq!(
                solver.solve(view.into(), view).unwrap_err().kind(),
                ErrorKind::NotConverged
            );
        }
    });
}
