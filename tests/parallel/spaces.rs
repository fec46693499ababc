//! Spaces and transposes over several ranks.

use fastrand::Rng;
use ndarray::ArrayD;
use num_complex::Complex64;
use shen::{
    Basis, Block, Boundary, Communicator, Element, Equation, ErrorKind, Family, FormOptions,
    Integrator, Operator, Padding, Points, Precision, Projection, Projector, Scheme, Side, Solver,
    Space, SpaceOptions, Transpose, ViewMut,
};

use crate::common::direct;
use crate::common::fields::{assert_refused, local_shape};
use crate::common::oracle::{noise, wall_basis, with_walls};
use crate::common::stored::{Stored, local};
use crate::common::trials::{basis, block_misfit, random_block, try_product, try_transforms};
use crate::common::walls::{try_one_wall, try_two_walls};
use crate::launch::{on_any_rank, on_ranks, reversed, split};

fn channel(n: usize) -> [Basis; 3] {
    let wall = wall_basis(Family::Chebyshev, n, Boundary::Dirichlet, |_| {});
    [wall, basis(Family::Fourier, n, |_| {}), basis(Family::FourierReal, n, |_| {})]
}

fn with(
    comm: &Communicator,
    bases: &[Basis],
    change: impl FnOnce(&mut SpaceOptions),
) -> shen::Result<Space> {
    let mut options = SpaceOptions::default();
    change(&mut options);
    Space::new(comm, bases, &options)
}

/// Checks `forward` of a space of `channel` bases against direct sums.
fn check_forward(space: &Space) {
    let bases = [0, 1, 2].map(|axis| space.basis(0, axis).clone());
    let values = direct::real_part(&noise(&mut Rng::with_seed(1), space.shape(Side::Physical)));
    let (own, block) = (local(&values, &space.block(Side::Physical)), space.block(Side::Spectral));
    let mut modes = ArrayD::<Complex64>::zeros(block.count.clone());
    space.forward((&own.mapv(|x| x.re)).into(), None, (&mut modes).into()).unwrap();
    assert!(
        block_misfit(&modes, &direct::forward(&bases, Projection::Forward, &values), &block)
            < 1e-14
    );
}

#[test]
fn random_spaces_match_direct_sums() {
    on_ranks(&[2, 3, 4, 6], |comm| {
        let first = 1000 * comm.size() as u64;
        (first..first + 120).for_each(|seed| try_transforms(seed, comm));
        (first..first + 80).for_each(|seed| try_product(seed, comm));
        (0..10).for_each(|seed| try_one_wall(seed, comm));
        (0..5).for_each(|seed| try_two_walls(seed, comm));
    });
}

/// Three fields through `forward`, a padded product that leaves two, and `backward`.
fn round_trip(space: &Space, values: &ArrayD<Complex64>) -> ArrayD<Complex64> {
    let shape = |side, fields| [space.block(side).count, vec![fields]].concat();
    let mut block = space.block(Side::Physical);
    block.start.push(0);
    block.count.push(3);
    let own = local(values, &block).mapv(|x| x.re);
    let [mut modes, mut terms] =
        [3, 2].map(|fields| ArrayD::<Complex64>::zeros(shape(Side::Spectral, fields)));
    let mut result = ArrayD::<f64>::zeros(shape(Side::Physical, 2));
    let neighbours = |points: &mut Points| {
        let (inputs, mut outputs) = points.values::<f64>()?;
        for ((field, point), value) in outputs.indexed_iter_mut() {
            *value = inputs[[field, point]] * inputs[[field + 1, point]];
        }
        Ok(())
    };
    let padded = space.padded(&[Padding::Dealiased; 3]).unwrap();
    // One rank lacks the memory for two pairs of message buffers.
    let mut memory = vec![0; padded.product_work_size(Precision::Double, 3, 2) * 7 / 8];
    if space.communicator().rank() == 1 {
        // SAFETY: the memory is taken back below.
        unsafe { space.set_work(memory.as_mut_ptr(), memory.len()).unwrap() };
    }
    space.forward((&own).into(), None, (&mut modes).into()).unwrap();
    padded
        .product(&padded, Projection::Forward, &neighbours, (&modes).into(), (&mut terms).into())
        .unwrap();
    space.backward((&terms).into(), (&mut result).into()).unwrap();
    // SAFETY: a null pointer lends nothing.
    unsafe { space.set_work(std::ptr::null_mut(), 0).unwrap() };
    result.mapv(Complex64::from)
}

#[test]
fn messages_that_leave_in_slices_give_the_same_as_one_rank() {
    on_ranks(&[2, 3, 4], |comm| {
        let values = noise(&mut Rng::with_seed(4), vec![84, 84, 84, 3]);
        let bases = channel(84);
        let expected = round_trip(&with(&Communicator::serial(), &bases, |_| {}).unwrap(), &values);
        for (columns, threads) in [(1, 1), (2 - comm.size() % 2, 2)] {
            let space = with(comm, &bases, |options| {
                (options.grid, options.threads) = (vec![comm.size() / columns, columns], threads);
            });
            let (space, mut block) = space.map(|s| (s.clone(), s.block(Side::Physical))).unwrap();
            block.start.push(0);
            block.count.push(2);
            assert!(block_misfit(&round_trip(&space, &values), &expected, &block) < 1e-13);
        }
    });
}

#[test]
fn chosen_tuned_and_padded_grids_give_the_same() {
    on_ranks(&[6], |comm| {
        for grid in [vec![6], vec![2, 3], vec![3, 2], vec![1, 6]] {
            // With 4 planes, some ranks have none.
            for n in [4, 13] {
                let space = with(comm, &channel(n), |options| options.grid = grid.clone()).unwrap();
                assert_eq!(space.grid(), grid);
                check_forward(&space);
                check_forward(&space.padded(&[Padding::Factor(1.5); 3]).unwrap());
            }
        }
        check_forward(&with(comm, &channel(12), |options| options.tune = true).unwrap());
        let own = random_block(&mut Rng::with_seed(2), comm, &[9; 3]);
        let space = with(comm, &channel(9), |options| options.physical_block = Some(own)).unwrap();
        space.set_agreement(false).unwrap();
        check_forward(&space.padded(&[Padding::Dealiased; 3]).unwrap());
        assert!(space.timings().exchanges > 0.0);
    });
}

#[test]
fn halves_of_a_communicator_run_different_problems() {
    on_ranks(&[5], |comm| {
        let colour = comm.rank() % 2;
        let half = split(colour);
        assert_eq!(half.size(), 3 - colour);
        (0..10 + colour as u64).for_each(|seed| try_transforms(2 * seed + colour as u64, &half));
    });
}

#[test]
fn transposes_move_every_element() {
    on_ranks(&[4, 6], |comm| {
        let (mut rng, mut own) = (Rng::with_seed(3), Rng::with_seed(comm.rank() as u64));
        for trial in 0..60 {
            let shape: Vec<usize> = (0..rng.usize(1..5)).map(|_| rng.usize(1..12)).collect();
            let blocks = [0; 2].map(|_| random_block(&mut rng, comm, &shape));
            let plan = Transpose::new(comm, &shape, &blocks[0], &blocks[1]).unwrap();
            let element =
                [Element::F64, Element::ComplexF64, Element::F32, Element::ComplexF32][trial % 4];
            let global = noise(&mut rng, [&shape[..], &[2][..trial % 3 / 2]].concat());
            let [mut first, mut second] = blocks.map(|block| {
                let field = local(&global, &block);
                let expected = Stored::plain(element, field.shape()).with(&field).field();
                (Stored::random(&mut own, element, field.shape()), expected)
            });
            let mut input = Stored::random(&mut own, element, first.1.shape()).with(&first.1);
            plan.forward(input.input(), second.0.output()).unwrap();
            plan.backward(second.0.input(), first.0.output()).unwrap();
            assert!(second.0.field() == second.1 && first.0.field() == first.1, "trial {trial}");
        }
    });
}

#[test]
fn work_memory_is_at_most_two_fields_and_a_bit() {
    on_ranks(&[2, 4], |comm| {
        for grid in [vec![comm.size()], vec![2, comm.size() / 2]] {
            let space = with(comm, &channel(256), |options| options.grid = grid).unwrap();
            let field = 8 * space.block(Side::Physical).count.iter().product::<usize>();
            let fields = space.work_size(Precision::Double, 1) as f64 / field as f64;
            println!("grid {:?}: {fields:.3} fields", space.grid());
            assert!(fields <= 2.2);
        }
    });
}

#[test]
#[ignore = "needs about 13 GB of memory"]
fn one_message_can_exceed_two_gibibytes() {
    on_ranks(&[2], |comm| {
        // The two ranks swap their halves.
        let (rows, columns) = (1 << 14, (1 << 14) + 64);
        let half = |rank: usize| Block { start: vec![0, rank * rows], count: vec![columns, rows] };
        let (from, to) = (half(comm.rank()), half(1 - comm.rank()));
        let plan = Transpose::new(comm, &[columns, 2 * rows], &from, &to).unwrap();
        let value =
            |block: &Block, (j, i): (usize, usize)| ((block.start[1] + j) * columns + i) as f64;
        let mut field =
            ndarray::Array2::from_shape_fn((rows, columns), |index| value(&from, index));
        assert!(8 * field.len() > 1 << 31);
        let view = shen::ViewMut::from(field.view_mut().reversed_axes());
        plan.forward(view.into(), view).unwrap();
        assert!(field.indexed_iter().all(|(index, &x)| x == value(&to, index)));
    });
}

#[test]
fn a_fault_on_one_rank_is_an_error_on_all() {
    on_ranks(&[3], |comm| {
        let odd_one = comm.rank() == 1;
        let refused = |result: shen::Result<()>, cause: &str| {
            let error = result.unwrap_err();
            assert!(error.to_string().contains(cause), "{error}");
            error.kind()
        };
        let slabs = |count: usize| {
            let block = Block {
                start: vec![2 * comm.rank(), 0, 0],
                count: vec![if odd_one { count } else { 2 }, 6, 6],
            };
            with(comm, &channel(6), |options| options.physical_block = Some(block)).map(drop)
        };
        refused(slabs(1), "leave gaps");
        refused(slabs(3), "ranks 1 and 2 overlap at [4, 0, 0]");
        refused(slabs(9), "on rank 1: physical_block");
        refused(with(comm, &channel(6 + usize::from(odd_one)), |_| {}).map(drop), "disagree");

        let space = with(comm, &channel(6), |_| {}).unwrap();
        let shape = |side, fields: usize| [space.block(side).count, vec![fields]].concat();
        let mut modes = ArrayD::<Complex64>::ones(shape(Side::Spectral, 1));
        let values = ArrayD::<f64>::zeros(shape(Side::Physical, 1 + usize::from(odd_one)));
        let result = space.forward((&values).into(), None, (&mut modes).into());
        assert_eq!(refused(result, "on rank 1: output"), ErrorKind::Array);
        assert!(modes.iter().all(|&x| x == Complex64::ONE));
        let mut more = ArrayD::<Complex64>::ones(shape(Side::Spectral, 1 + usize::from(odd_one)));
        refused(space.forward((&values).into(), None, (&mut more).into()), "disagree");

        let failing = |_: &mut Points| match odd_one {
            true => Err(shen::Error::new(ErrorKind::Callback, "no luck")),
            false => Ok(()),
        };
        let view = shen::ViewMut::from(&mut modes);
        let result = space.product(&space, Projection::Forward, &failing, view.into(), view);
        assert_eq!(refused(result, "on rank 1: no luck"), ErrorKind::Callback);
        check_forward(&space);
    });
}

#[test]
fn ranks_that_call_different_objects_all_fail() {
    on_ranks(&[3], |comm| {
        let own = usize::from(comm.rank() == 1);
        let disagree = |outcome| assert_refused(outcome, ErrorKind::Argument, "disagree");
        let space = with(comm, &channel(6), |_| {}).unwrap();
        let mut clamped = channel(6);
        clamped[0] = wall_basis(Family::Chebyshev, 6, Boundary::Clamped, |_| {});
        // Each `split` gives another duplicate of all ranks, as each creation from C does.
        let others = [
            space.derive(&clamped).unwrap(),
            space.padded(&[Padding::Dealiased; 3]).unwrap(),
            with(comm, &channel(6), |options| options.grid = vec![1, 3]).unwrap(),
            with(&split(0), &channel(6), |_| {}).unwrap(),
        ];
        for other in &others {
            let called = [&space, other][own];
            let values = ArrayD::<f64>::zeros(called.block(Side::Physical).count);
            let mut modes = ArrayD::<Complex64>::ones(called.block(Side::Spectral).count);
            disagree(called.forward((&values).into(), None, (&mut modes).into()));
            disagree(called.norm((&values).into(), (&mut ndarray::arr0(0.0)).into()));
            disagree(called.padded(&[Padding::None; 3]).map(drop));
            assert!(modes.iter().all(|&x| x == Complex64::ONE));
            check_forward(&space);
        }

        let slab = |axis: usize| {
            let mut block = Block { start: vec![0; 3], count: vec![3; 3] };
            (block.start[axis], block.count[axis]) = (comm.rank(), 1);
            block
        };
        for second in [comm.clone(), split(0)] {
            let plans = [(comm, 1), (&second, 2)]
                .map(|(comm, axis)| Transpose::new(comm, &[3; 3], &slab(0), &slab(axis)).unwrap());
            let run = |which: usize| {
                let input = ArrayD::<f64>::ones(slab(0).count);
                let mut output = ArrayD::<f64>::zeros(slab(which + 1).count);
                plans[which].forward((&input).into(), (&mut output).into()).map(|()| output.sum())
            };
            disagree(run(own).map(drop));
            assert_eq!([run(0), run(1)], [Ok(9.0), Ok(9.0)]);
        }
    });
}

#[test]
fn a_handle_that_one_rank_keeps_does_not_part_the_ranks() {
    on_ranks(&[2], |comm| {
        // These ranks have no other communicator in this order, which would keep the first alive.
        let first = with(&reversed(), &channel(6), |_| {}).unwrap();
        let _kept = (comm.rank() == 0).then(|| first.component(0).unwrap());
        drop(first);
        for _ in 0..2 {
            check_forward(&with(&reversed(), &channel(6), |_| {}).unwrap());
        }
    });
}

/// Checks that `call` works in the memory that `query` asks for. If the query is `exact`, some
/// rank must find a cache line less too little.
fn check_query(
    space: &Space,
    query: usize,
    exact: bool,
    mut call: impl FnMut() -> shen::Result<()>,
) {
    let mut memory = vec![0u8; query + 64];
    // The worst alignment loses 63 bytes.
    let skipped = (memory.as_ptr().align_offset(64) + 1) % 64;
    let mut run = |bytes: usize| {
        // SAFETY: the space gives the memory back before it is freed.
        unsafe { space.set_work(memory[skipped..].as_mut_ptr(), bytes).unwrap() };
        let outcome = call();
        // SAFETY: a null pointer lends nothing.
        unsafe { space.set_work(std::ptr::null_mut(), 0).unwrap() };
        outcome
    };
    run(query).unwrap();
    if exact {
        assert_refused(run(query - 64), ErrorKind::Memory, "work memory");
    }
}

#[test]
fn the_work_size_covers_every_call() {
    on_ranks(&[1, 2, 3], |comm| {
        let wall = |n| wall_basis(Family::Chebyshev, n, Boundary::Dirichlet, with_walls);
        let (options, fourier) = (FormOptions::default(), basis(Family::Fourier, 6, |_| {}));
        let rows = Block { start: vec![4 * comm.rank(), 0], count: vec![4, 6] };
        let spaces = || {
            let square = with(comm, &[wall(14), wall(11)], |_| {}).unwrap();
            let duct = with(comm, &[wall(9), wall(10), fourier.clone()], |_| {}).unwrap();
            let split_wall = with(comm, &[wall(4 * comm.size()), fourier.clone()], |options| {
                options.spectral_block = Some(rows.clone())
            });
            [square, Space::vector(&[&duct; 3]).unwrap(), split_wall.unwrap()]
        };
        let (form, mut has_grown) = ("inner(v, div(grad(u)))", false);
        // Each kind of object gets new spaces, so that it cannot lean on another's demand.
        for (kind, space) in (0..5).flat_map(|kind| spaces().map(|space| (kind, space))) {
            let mut shape = local_shape(&space, Side::Spectral);
            shape.extend(space.parts().is_empty().then_some(2));
            let (fields, mut modes) = (shape[space.rank()], ArrayD::<Complex64>::ones(shape));
            let query = || space.work_size(Precision::Double, fields);
            let (u, before) = (ViewMut::from(&mut modes), query());
            let check = |call: &mut dyn FnMut() -> shen::Result<()>| {
                check_query(&space, query(), on_any_rank(query() > before), call);
            };
            match kind {
                0 => {
                    check(&mut || space.to_plain(u.into(), u));
                    let size = space.product_work_size(Precision::Double, fields, fields);
                    check_query(&space, size, false, || {
                        space.product(&space, Projection::Forward, &|_| Ok(()), u.into(), u)
                    });
                }
                1 => {
                    let operator = Operator::new(&space, &space, form, &options).unwrap();
                    check(&mut || operator.apply(u.into(), u));
                }
                2 => {
                    let projector = Projector::new(&space, &space, "div(grad(u))", &options);
                    check(&mut || projector.as_ref().unwrap().apply(u.into(), None, u));
                }
                3 => {
                    let solver = Solver::new(&space, form, &options).unwrap();
                    check(&mut || solver.solve(u.into(), u));
                }
                _ => {
                    let equations = [Equation::new(&space, "inner(v, u)", form, &options)];
                    let mut stepper = Integrator::new(Scheme::LowStorageImex, &equations).unwrap();
                    check(&mut || stepper.step_linear(0.1, &[u]));
                }
            }
            has_grown |= query() > before;
        }
        assert!(has_grown || comm.size() == 1);
    });
}

#[test]
fn an_untransformed_axis_that_comes_last_is_whole_in_spectral_space() {
    on_ranks(&[4], |comm| {
        let wall = wall_basis(Family::Chebyshev, 8, Boundary::Dirichlet, |_| {});
        let bases = [wall.clone(), wall, basis(Family::Untransformed, 8, |_| {})];
        for grid in [vec![4], vec![2, 2]] {
            let space = with(comm, &bases, |o| (o.order, o.grid) = (vec![0, 1, 2], grid)).unwrap();
            let block = space.block(Side::Spectral);
            assert_eq!(block.count[2], 8);
            let values = noise(&mut Rng::with_seed(1), vec![8; 3]);
            let own = local(&values, &space.block(Side::Physical));
            let mut modes = ArrayD::<Complex64>::zeros(block.count.clone());
            space.forward((&own).into(), None, (&mut modes).into()).unwrap();
            let expected = direct::forward(&bases, Projection::Forward, &values);
            assert!(block_misfit(&modes, &expected, &block) < 1e-13);
        }
    });
}

#[test]
fn every_call_takes_a_list_of_arrays() {
    on_ranks(&[3], crate::common::lists::try_lists);
}
