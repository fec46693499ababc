//! Trials of field files, which run alike on any number of ranks.

use std::fs;
use std::path::{Path, PathBuf};

use fastrand::Rng;
use ndarray::{Axis, ShapeBuilder};
use num_complex::Complex64;
use shen::{
    Basis, Boundary, Communicator, Element, ErrorKind, Family, Nyquist, Precision, ReadOptions,
    Scaling, Side, Space, SpaceOptions, WriteOptions,
};

use super::direct::{self, Field};
use super::fields::{assert_refused, distance, largest, local_shape, named_space, with_basis};
use super::oracle::{conditions, noise, wall_basis, with_walls};
use super::stored::{Stored, local};
use super::trials::{basis, block_misfit, random_block, random_space};

/// A folder for one test on one number of ranks. It is emptied when the test starts again.
pub fn folder(name: &str, comm: &Communicator) -> PathBuf {
    let folder = Path::new(env!("CARGO_TARGET_TMPDIR")).join(format!("{name}-{}", comm.size()));
    if comm.rank() == 0 {
        let _ = fs::remove_dir_all(&folder);
        fs::create_dir_all(&folder).unwrap();
    }
    barrier(comm);
    folder
}

/// Making a space waits for every rank.
pub fn barrier(comm: &Communicator) {
    named_space(comm, "x", &[basis(Family::Fourier, 1, |_| {})]);
}

pub fn fixture(name: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/data").join(name)
}

pub fn resizing() -> ReadOptions {
    let mut options = ReadOptions::default();
    options.resize = true;
    options
}

/// The data of a file must be the global array, first axis fastest, and must come back exactly.
pub fn try_round_trip(seed: u64, comm: &Communicator, folder: &Path) {
    let (mut rng, path) =
        (Rng::with_seed(seed), folder.join(["a field.npy", "12:00.npy"][seed as usize % 2]));
    let (space, _) = random_space(&mut rng, comm);
    let side = [Side::Physical, Side::Spectral][rng.usize(..2)];
    let elements = [(); 2]
        .map(|()| space.element(side, [Precision::Single, Precision::Double][rng.usize(..2)]));
    let shape: Vec<usize> =
        space.shape(side).iter().copied().chain([None, Some(1), Some(3)][rng.usize(..3)]).collect();
    let imaginary = f64::from(elements[0].is_complex());
    let global = noise(&mut rng, &shape[..])
        .mapv(|x| Complex64::new((x.re as f32).into(), imaginary * f64::from(x.im as f32)));
    let (given, mut own) =
        (local(&global, &space.block(side)), Rng::with_seed(seed + comm.rank() as u64));
    let mut array = Stored::random(&mut own, elements[0], given.shape()).with(&given);
    space.write(&path, side, array.input(), &WriteOptions::default()).unwrap();

    let (bytes, parts) = (fs::read(&path).unwrap(), 1 + usize::from(elements[0].is_complex()));
    let encode = |x: f64| match elements[0].precision() {
        Precision::Single => (x as f32).to_le_bytes().to_vec(),
        _ => x.to_le_bytes().to_vec(),
    };
    let expected: Vec<u8> = global
        .t()
        .iter()
        .flat_map(|x| [x.re, x.im].into_iter().take(parts))
        .flat_map(encode)
        .collect();
    assert!(bytes[128..].starts_with(&expected), "seed {seed}");
    let info = space.inspect(&path).unwrap();
    assert_eq!((info.shape(), info.element()), (&shape[..], elements[0]));
    let mut back = Stored::random(&mut own, elements[1], given.shape());
    space.read(&path, side, back.output(), &ReadOptions::default()).unwrap();
    assert!(back.field() == given, "seed {seed}");
}

/// Several chunks, nearly all from one rank. In row-major order, each is several runs of the file.
pub fn try_large_field(comm: &Communicator, folder: &Path) {
    let mut options = SpaceOptions::default();
    let (rank, is_last) = (comm.rank(), comm.rank() + 1 == comm.size());
    options.physical_block = Some(shen::Block {
        start: vec![rank, 0],
        count: vec![if is_last { 200_003 - rank } else { 1 }, 11],
    });
    let space =
        Space::new(comm, &[200_003, 11].map(|n| basis(Family::Untransformed, n, |_| {})), &options)
            .unwrap();
    let shape = local_shape(&space, Side::Physical);
    let given = ndarray::Array2::from_shape_fn((shape[0], shape[1]), |(i, j)| {
        (rank + i + 200_003 * j) as f64
    });
    let mut columns = ndarray::Array2::zeros(given.raw_dim().f());
    columns.assign(&given);
    for (given, path) in [(given, folder.join("rows.npy")), (columns, folder.join("columns.npy"))] {
        let mut back = given.mapv(|_| 0.0);
        space.write(&path, Side::Physical, (&given).into(), &WriteOptions::default()).unwrap();
        space.read(&path, Side::Physical, (&mut back).into(), &ReadOptions::default()).unwrap();
        let bytes = fs::read(&path).unwrap();
        let numbers = bytes[128..].as_chunks().0.iter().map(|&x| f64::from_le_bytes(x));
        assert!(back == given && numbers.take(200_003 * 11).eq((0..200_003 * 11).map(f64::from)));
    }
}

/// Every order, header version, byte order and precision that NumPy writes.
pub fn try_numpy_files(comm: &Communicator) {
    let (mut rng, mut options) = (Rng::with_seed(3), SpaceOptions::default());
    let real = ["double_c_v1", "double_fortran_big_v2", "single_c_big_v3", "single_fortran_v1"];
    for name in real.into_iter().chain(["complex_double_c_v1", "complex_single_fortran_big_v2"]) {
        let factor = if real.contains(&name) { Complex64::ONE } else { Complex64::new(1.0, -2.0) };
        let global = Field::from_shape_fn(vec![5, 3, 4], |i| {
            factor * ((100 * i[0] + 10 * i[1] + i[2]) as f64 + 0.25)
        });
        for shape in [&[5, 3, 4][..], &[5, 3]] {
            options.physical_block = Some(random_block(&mut rng, comm, shape));
            let bases: Vec<_> = shape.iter().map(|&n| basis(Family::Legendre, n, |_| {})).collect();
            let space = Space::new(comm, &bases, &options).unwrap();
            let expected = local(&global, &space.block(Side::Physical));
            let mut array = Stored::random(&mut rng.fork(), Element::ComplexF64, expected.shape());
            space
                .read(
                    fixture(&format!("numpy/{name}.npy")),
                    Side::Physical,
                    array.output(),
                    &ReadOptions::default(),
                )
                .unwrap();
            assert_eq!(array.field(), expected, "{name}");
        }
    }
}

/// A clamped unknown beside a Dirichlet one with wall values.
pub fn channel_state(
    comm: &Communicator,
    [nx, ny, nz]: [usize; 3],
    options: &SpaceOptions,
) -> Space {
    let ring = basis(Family::Fourier, nz, |s| s.scaling = Scaling::Backward);
    let clamped = wall_basis(Family::Chebyshev, ny, Boundary::Clamped, |_| {});
    let first = Space::new(comm, &[basis(Family::FourierReal, nx, |_| {}), clamped, ring], options)
        .unwrap();
    let walls = wall_basis(Family::Chebyshev, ny, Boundary::Dirichlet, |s| {
        s.wall_values = Some(vec![0.0, 1.0])
    });
    Space::mixed(&[&first, &with_basis(&first, 1, walls)]).unwrap()
}

/// On a finer space the series must be the same function, and on the way back the same numbers.
pub fn try_resizing(seed: u64, comm: &Communicator, folder: &Path) {
    let (mut rng, path) = (Rng::with_seed(seed), folder.join("state.npy"));
    let coarse_sizes = [rng.usize(1..8), rng.usize(5..9), rng.usize(1..8)];
    let fine_sizes = coarse_sizes.map(|n| n + rng.usize(..6));
    let [coarse, fine] = [coarse_sizes, fine_sizes].map(|[nx, ny, nz]| {
        let mut options = SpaceOptions::default();
        options.spectral_block =
            rng.bool().then(|| random_block(&mut rng, comm, &[nx / 2 + 1, ny, nz]));
        channel_state(comm, [nx, ny, nz], &options)
    });
    let one = [coarse_sizes, fine_sizes]
        .map(|sizes| channel_state(&Communicator::serial(), sizes, &SpaceOptions::default()));
    let values = noise(&mut rng, local_shape(&one[0], Side::Physical)).mapv(|x| x.re);
    let mut global = Field::zeros(local_shape(&one[0], Side::Spectral));
    one[0].forward((&values).into(), None, (&mut global).into()).unwrap();
    let resized = |from: &Space, field: &Field, to: &Space| {
        let given = local(field, &from.block(Side::Spectral));
        from.write(&path, Side::Spectral, (&given).into(), &WriteOptions::default()).unwrap();
        let (mut own, mut whole) = (
            Field::ones(local_shape(to, Side::Spectral)),
            Field::ones([to.shape(Side::Spectral), &[2]].concat()),
        );
        to.read(&path, Side::Spectral, (&mut own).into(), &resizing()).unwrap();
        let alone = &one[usize::from(std::ptr::eq(to, &fine))];
        alone.read(&path, Side::Spectral, (&mut whole).into(), &resizing()).unwrap();
        assert!(block_misfit(&own, &whole, &to.block(Side::Spectral)) == 0.0, "seed {seed}");
        whole
    };
    let refined = resized(&coarse, &global, &fine);
    let points = ndarray::Array2::from_shape_simple_fn((20, 3), || rng.f64());
    let [before, after] = [(&one[0], &global), (&one[1], &refined)].map(|(space, series)| {
        let mut values = ndarray::Array2::<f64>::zeros((20, 2));
        space.evaluate(series.into(), (&points).into(), (&mut values).into()).unwrap();
        values
    });
    assert!((before - after).iter().all(|error| error.abs() < 1e-13), "seed {seed}");

    for axis in [0, 2]
        .into_iter()
        .filter(|&d| coarse_sizes[d].is_multiple_of(2) && coarse_sizes[d] < fine_sizes[d])
    {
        global.index_axis_mut(Axis(axis), coarse_sizes[axis] / 2).fill(Complex64::ZERO);
    }
    assert!(largest(&(resized(&fine, &refined, &coarse) - &global)) < 1e-14, "seed {seed}");
}

/// Modes that the file's space did not use are not read, whatever the file holds for them.
pub fn try_unused_modes(comm: &Communicator, folder: &Path) {
    let ring = |n, nyquist, retained| {
        basis(Family::Fourier, n, |s| (s.nyquist, s.retained) = (nyquist, retained))
    };
    let cases: [(Basis, Basis, &[i64]); 4] = [
        (ring(6, Nyquist::Zero, None), ring(6, Nyquist::Keep, None), &[0, 1, 2, -2, -1]),
        (ring(6, Nyquist::Omit, None), ring(8, Nyquist::Omit, None), &[0, 1, 2, -2, -1]),
        (ring(6, Nyquist::Keep, None), ring(6, Nyquist::Omit, None), &[0, 1, 2, -2, -1]),
        (ring(7, Nyquist::Keep, Some(3)), ring(7, Nyquist::Keep, None), &[0, 1, -1]),
    ];
    for (saved, own, kept) in cases {
        let labels = |basis: &Basis, keep: &dyn Fn(i64) -> bool| {
            let (space, modes) =
                (named_space(comm, "x", std::slice::from_ref(basis)), direct::modes(basis));
            let global = Field::from_shape_fn(vec![modes.len()], |i| {
                f64::from(keep(modes[i[0]])) * Complex64::new(1.0, modes[i[0]] as f64)
            });
            (local(&global, &space.block(Side::Spectral)), space)
        };
        let ((given, from), (expected, to)) =
            (labels(&saved, &|_| true), labels(&own, &|k| kept.contains(&k)));
        let (path, mut found) = (folder.join("ring.npy"), expected.mapv(|_| Complex64::ONE));
        from.write(&path, Side::Spectral, (&given).into(), &WriteOptions::default()).unwrap();
        to.read(&path, Side::Spectral, (&mut found).into(), &resizing()).unwrap();
        assert_eq!(found, expected);
    }
}

/// Slip along x that nearly has no function of degree 8, and nearly insulating walls along y.
pub fn ill_conditioned_space(
    comm: &Communicator,
    sizes: [usize; 3],
    options: &SpaceOptions,
) -> Space {
    let slip = conditions(&[[1.0, 0.01001, 0.0, 0.0]], &[[1.0, -0.01001, 0.0, 0.0]]);
    let biot = conditions(&[[1e-5, -1.0, 0.0, 0.0]], &[[1e-5, 1.0, 0.0, 0.0]]);
    let bases = [
        wall_basis(Family::Chebyshev, sizes[0], slip, with_walls),
        wall_basis(Family::Legendre, sizes[1], biot, with_walls),
        basis(Family::FourierReal, sizes[2], |_| {}),
    ];
    Space::new(comm, &bases, options).unwrap()
}

/// What the stored files of that space hold. It has degrees up to 10, 3 and 1.
pub fn ill_conditioned_formula([x, y, z]: [f64; 3], _: usize) -> f64 {
    let chebyshev = |degree: f64| (degree * x.acos()).cos();
    (1.0 + x + chebyshev(8.0) - chebyshev(10.0) / 2.0) * (1.0 + y * y + y * y * y) * (2.0 + z.sin())
}

/// Coefficients of the usual stencil and liftings are converted, in any blocks and to any size.
pub fn try_ill_conditioned_files(comm: &Communicator) {
    let mut rng = Rng::with_seed(5);
    // The older file has lost as many digits as its coefficients are large.
    for (name, tolerance) in [("unpivoted", 1e-8), ("format_2", 1e-13)] {
        for sizes in [[14, 6, 4], [14, 6, 4], [14, 6, 4], [19, 9, 7], [13, 4, 3], [14, 8, 4]] {
            let (mut options, mut read) = (SpaceOptions::default(), ReadOptions::default());
            let modes = [sizes[0], sizes[1], sizes[2] / 2 + 1];
            options.spectral_block = rng.bool().then(|| random_block(&mut rng, comm, &modes));
            read.resize = sizes != [14, 6, 4];
            let (space, path) = (
                ill_conditioned_space(comm, sizes, &options),
                fixture(&format!("{name}/field.npy")),
            );
            for (element, rounding) in [(Element::ComplexF64, 0.0), (Element::ComplexF32, 1e-5)] {
                let shape = local_shape(&space, Side::Spectral);
                let mut array = Stored::random(&mut rng.fork(), element, &shape);
                space.read(&path, Side::Spectral, array.output(), &read).unwrap();
                let error = distance(&space, &array.field(), ill_conditioned_formula) / 30.0;
                assert!(
                    error < tolerance + rounding,
                    "{name} into {sizes:?}, {element}: {error:e}"
                );
            }
        }
    }
}

/// Failed writes and reads give every rank an error, and leave the old file and nothing else.
pub fn try_file_failures(comm: &Communicator, folder: &Path) {
    let space = named_space(comm, "xy", &[64, 64].map(|n| basis(Family::Chebyshev, n, |_| {})));
    let (mut array, path) =
        (Field::ones(local_shape(&space, Side::Physical)), folder.join("old.npy"));
    let write = |path: &Path, array: &Field| {
        space.write(path, Side::Physical, array.into(), &WriteOptions::default())
    };
    write(&path, &array).unwrap();
    let old = fs::read(&path).unwrap();
    array.fill(2.0.into());
    assert_refused(
        write(&folder.join("missing/new.npy"), &array),
        ErrorKind::File,
        "there is no folder",
    );
    assert_refused(write(folder, &array), ErrorKind::File, "not a regular file");
    let wrong = if comm.rank() + 1 == comm.size() { Field::ones(vec![1]) } else { array.clone() };
    assert_refused(write(&path, &wrong), ErrorKind::Array, "array has shape [1]");
    let outcome =
        space.read(folder.join("none.npy"), Side::Physical, (&mut array).into(), &resizing());
    assert_refused(outcome, ErrorKind::File, "No such file");
    assert!(array.iter().all(|&x| x == 2.0.into()));
    assert!(fs::read(&path).unwrap() == old && fs::read_dir(folder).unwrap().count() == 1);
}
