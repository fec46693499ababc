//! Field files on one rank, without MPI.

use std::fs;
use std::os::unix::fs::PermissionsExt;

use ndarray::Array3;
use num_complex::Complex64;
use shen::{
    Boundary, Communicator, ErrorKind, Family, Nyquist, Padding, Quadrature, ReadOptions, Side,
    Space, SpaceOptions, WriteOptions,
};

use crate::common::direct::Field;
use crate::common::fields::{
    assert_refused, coefficients_of, distance, local_shape, named_space, with_basis,
};
use crate::common::files::*;
use crate::common::oracle::wall_basis;
use crate::common::stored::Stored;
use crate::common::trials::basis;

fn serial() -> Communicator {
    Communicator::serial()
}

#[test]
fn files_hold_the_global_array_in_any_layout() {
    let folder = folder("round-trip", &serial());
    (0..150).for_each(|seed| try_round_trip(seed, &serial(), &folder));
    try_large_field(&serial(), &folder);
}

#[test]
fn numpy_files_are_read() {
    try_numpy_files(&serial());
}

#[test]
fn coefficients_are_read_at_another_resolution() {
    let folder = folder("resizing", &serial());
    (0..60).for_each(|seed| try_resizing(seed, &serial(), &folder));
    try_unused_modes(&serial(), &folder);
}

#[test]
fn failures_leave_the_old_file() {
    try_file_failures(&serial(), &folder("failures", &serial()));
}

fn saved_formula([x, y, z]: [f64; 3], component: usize) -> f64 {
    let hump = 1.0 - y * y;
    [hump * hump * (x - z).sin(), (1.0 + y) / 2.0 + y * hump * z.cos()][component]
}

#[test]
fn the_field_of_format_1_is_still_read() {
    let (path, space) = (
        fixture("fields/format_1.npy"),
        channel_state(&serial(), [6, 9, 4], &SpaceOptions::default()),
    );
    let mut state = Field::zeros(local_shape(&space, Side::Spectral));
    space.read(&path, Side::Spectral, (&mut state).into(), &resizing()).unwrap();
    assert!(distance(&space, &state, saved_formula) < 1e-14);
    let info = space.inspect(&path).unwrap();
    assert_eq!(info.shape(), [3, 6, 3, 2]);
    assert_eq!((info.attribute("time"), info.attribute("step")), (Some(&[0.1][..]), None));
    assert_eq!(info.attribute("sums").unwrap(), [1.0, f64::NEG_INFINITY]);
}

#[test]
fn files_of_ill_conditioned_bases_are_converted() {
    try_ill_conditioned_files(&serial());
}

#[test]
fn only_coefficients_of_pivoted_bases_need_format_2() {
    let path = folder("formats", &serial()).join("u.npy");
    let pivoted = ill_conditioned_space(&serial(), [14, 6, 4], &SpaceOptions::default());
    let usual = channel_state(&serial(), [4, 6, 3], &SpaceOptions::default());
    for (space, side, format) in
        [(&usual, Side::Spectral, 1), (&pivoted, Side::Physical, 1), (&pivoted, Side::Spectral, 2)]
    {
        let element = space.element(side, shen::Precision::Double);
        let mut zeros = Stored::plain(element, &local_shape(space, side));
        space.write(&path, side, zeros.input(), &WriteOptions::default()).unwrap();
        let text = String::from_utf8_lossy(&fs::read(&path).unwrap()).into_owned();
        assert!(text.contains(&format!(r#""format":{format}"#)));
    }
    let whole = fs::read(fixture("format_2/field.npy")).unwrap();
    for (old, new) in [
        ("[[8,10],[10,8]]", "[[8,10],[10,9]]"),
        ("[[8,10],[10,8]]", "[[8,10],[10]]"),
        (r#"degrees":[1,2]"#, r#"degrees":[1,3]"#),
        (r#"degrees":[1,2]"#, r#"degrees":[1,99999999999]"#),
    ] {
        fs::write(&path, replaced(&whole, old, new)).unwrap();
        let mut state = Field::ones(local_shape(&pivoted, Side::Spectral));
        let outcome = pivoted.read(&path, Side::Spectral, (&mut state).into(), &resizing());
        assert_refused(outcome, ErrorKind::File, "damaged");
    }
}

fn replaced(bytes: &[u8], old: &str, new: &str) -> Vec<u8> {
    let at = bytes.windows(old.len()).position(|part| part == old.as_bytes()).unwrap();
    [&bytes[..at], new.as_bytes(), &bytes[at + old.len()..]].concat()
}

#[test]
fn another_size_of_the_same_shape_needs_resize_unless_it_has_every_mode() {
    use Family::{Fourier, FourierReal};
    use Nyquist::{Keep, Omit, Zero};
    let path = folder("same-shape", &serial()).join("u.npy");
    for (family, saved, own, is_read) in [
        (FourierReal, (8, Keep, 8), (9, Keep, 9), false),
        (FourierReal, (9, Keep, 9), (8, Keep, 8), false),
        (FourierReal, (9, Keep, 9), (8, Zero, 8), false),
        (FourierReal, (8, Keep, 8), (10, Omit, 10), false),
        (FourierReal, (10, Omit, 10), (8, Keep, 8), false),
        (Fourier, (8, Omit, 8), (7, Keep, 3), false),
        (FourierReal, (8, Zero, 8), (9, Keep, 9), true),
        (FourierReal, (9, Keep, 7), (8, Keep, 8), true),
        (Fourier, (8, Omit, 8), (7, Keep, 7), true),
    ] {
        let [from, to] = [saved, own].map(|(n, nyquist, retained)| {
            let axis = basis(family, n, |s| (s.nyquist, s.retained) = (nyquist, Some(retained)));
            named_space(&serial(), "x", &[axis])
        });
        let formula = |[x, ..]: [f64; 3], _| 1.0 + (3.0 * x).sin();
        let series = coefficients_of(&from, formula);
        from.write(&path, Side::Spectral, (&series).into(), &WriteOptions::default()).unwrap();
        let mut found = Field::ones(series.shape());
        let outcome = to.read(&path, Side::Spectral, (&mut found).into(), &ReadOptions::default());
        if is_read {
            assert!(outcome.is_ok() && distance(&to, &found, formula) < 1e-14, "{saved:?}");
        } else {
            assert_refused(outcome, ErrorKind::File, "or the option resize");
            assert!(found.iter().all(|&x| x == Complex64::ONE));
            to.read(&path, Side::Spectral, (&mut found).into(), &resizing()).unwrap();
        }
    }
}

fn small_box() -> Space {
    named_space(&serial(), "xyz", &[5, 3, 4].map(|n| basis(Family::Legendre, n, |_| {})))
}

#[test]
fn our_header_is_the_one_that_numpy_writes() {
    let (space, path) = (small_box(), folder("header", &serial()).join("copy.npy"));
    let (mut array, theirs) =
        (Array3::<f32>::zeros((5, 3, 4)), fixture("numpy/single_fortran_v1.npy"));
    space.read(&theirs, Side::Physical, (&mut array).into(), &ReadOptions::default()).unwrap();
    space.write(&path, Side::Physical, (&array).into(), &WriteOptions::default()).unwrap();
    assert!(fs::read(path).unwrap().starts_with(&fs::read(theirs).unwrap()));
}

#[test]
fn attributes_come_back_exactly() {
    let (space, path) = (small_box(), folder("attributes", &serial()).join("a.npy"));
    let (mut rng, name) = (fastrand::Rng::with_seed(1), "\"}\n\\ é");
    let random = (0..2000).map(|_| f64::from_bits(rng.u64(..))).filter(|x| !x.is_nan());
    let numbers: Vec<f64> =
        random.chain([-0.0, 5e-324, f64::MAX, f64::INFINITY, f64::NAN]).collect();
    let (mut options, array) = (WriteOptions::default(), Array3::<f64>::zeros((5, 3, 4)));
    options.attributes = vec![(name.into(), numbers.clone()), ("none".into(), vec![])];
    space.write(&path, Side::Physical, (&array).into(), &options).unwrap();
    let (info, bits) = (space.inspect(&path).unwrap(), |x: &f64| x.to_bits());
    assert!(info.attribute(name).unwrap().iter().map(bits).eq(numbers.iter().map(bits)));
    assert_eq!(info.attribute("none"), Some(&[][..]));
    options.attributes[0].0 = "none".into();
    assert_refused(
        space.write(&path, Side::Physical, (&array).into(), &options),
        ErrorKind::Argument,
        "two attributes",
    );
}

#[test]
fn a_file_of_another_space_is_refused() {
    let path = folder("foreign", &serial()).join("u.npy");
    let ring = |n, end| basis(Family::Fourier, n, |s| s.domain = Some([0.0, end]));
    let wall = |family, boundary| wall_basis(family, 6, boundary, |_| {});
    let dirichlet = wall(Family::Chebyshev, Boundary::Dirichlet);
    let space = named_space(&serial(), "xy", &[ring(4, 1.0), dirichlet.clone()]);
    let read = |space: &Space, side, options: &ReadOptions| {
        let mut array = Field::ones(local_shape(space, side));
        let outcome = space.read(&path, side, (&mut array).into(), options);
        assert!(outcome.is_ok() || array.iter().all(|&x| x == Complex64::ONE));
        outcome
    };
    let zeros = Field::zeros(vec![4, 6]);
    space.write(&path, Side::Spectral, (&zeros).into(), &WriteOptions::default()).unwrap();
    read(&space.padded(&[Padding::Dealiased; 2]).unwrap(), Side::Spectral, &ReadOptions::default())
        .unwrap();
    assert_refused(
        read(&space, Side::Physical, &resizing()),
        ErrorKind::File,
        "it holds coefficients",
    );
    let finer = named_space(&serial(), "xy", &[ring(8, 1.0), dirichlet.clone()]);
    assert_refused(
        read(&finer, Side::Spectral, &ReadOptions::default()),
        ErrorKind::File,
        "shape [4, 6]; expected [8, 6], or the option resize",
    );
    for (other, words) in [
        (
            with_basis(&space, 1, wall(Family::Chebyshev, Boundary::Neumann)),
            "along y, its conditions",
        ),
        (
            named_space(
                &serial(),
                "xy",
                &[ring(4, 1.0), wall(Family::Legendre, Boundary::Dirichlet)],
            ),
            r#"its family is "chebyshev""#,
        ),
        (
            named_space(&serial(), "xy", &[ring(4, 2.0), dirichlet.clone()]),
            "along x, its domain is [0.0,1.0]",
        ),
        (named_space(&serial(), "zy", &[ring(4, 1.0), dirichlet]), "it has the axes x, y"),
        (Space::vector(&[&space; 2]).unwrap(), "it holds 1 field(s)"),
    ] {
        assert_refused(read(&other, Side::Spectral, &resizing()), ErrorKind::File, words);
    }
    space.write(&path, Side::Physical, (&zeros).into(), &WriteOptions::default()).unwrap();
    read(
        &with_basis(&space, 1, wall(Family::Chebyshev, Boundary::None)),
        Side::Physical,
        &resizing(),
    )
    .unwrap();
    let lobatto =
        with_basis(&space, 1, basis(Family::Chebyshev, 6, |s| s.quadrature = Quadrature::Lobatto));
    assert_refused(read(&lobatto, Side::Physical, &resizing()), ErrorKind::File, "its quadrature");
    assert_refused(read(&finer, Side::Physical, &resizing()), ErrorKind::File, "its points");
}

#[test]
fn short_and_damaged_files_name_the_cause() {
    let (path, space) = (
        folder("damaged", &serial()).join("u.npy"),
        channel_state(&serial(), [4, 6, 3], &SpaceOptions::default()),
    );
    let read = |bytes: &[u8]| {
        fs::write(&path, bytes).unwrap();
        let mut state = Field::ones(local_shape(&space, Side::Spectral));
        let outcome = space.read(&path, Side::Spectral, (&mut state).into(), &resizing());
        assert!(outcome.is_ok() || state.iter().all(|&x| x == Complex64::ONE));
        outcome
    };
    let (whole, end) = (fs::read(fixture("fields/format_1.npy")).unwrap(), 128 + 16 * 108);
    // A file that ends with its data is one that NumPy could have written.
    for len in (0..whole.len()).filter(|&len| len != end) {
        assert_refused(read(&whole[..len]), ErrorKind::File, "cut short");
    }
    for (old, new, words) in [
        ("NUMPY", "NUMPX", "not a .npy file"),
        ("NUMPY\x01", "NUMPY\x04", "version 4.0"),
        ("'<c16'", "[('a')", "it holds records"),
        ("<c16", "<U16", r#"the type "<U16""#),
        ("True", "true", "header is damaged"),
        ("'shape'", "'sizes'", "unknown key"),
        ("(3, 6, 3, 2), }          ", "(9999999999,9999999999),}", "no file can hold"),
        ("(3, 6, 3, 2)", "(3, 6, 6)   ", "does not fit the shape"),
        ("(3, 6, 3, 2)", "(6, 3, 3, 2)", "does not store 6 modes"),
        (r#""format":1"#, r#""format":2"#, "not those of format version 2"),
        (r#""format":1"#, r#""format":3"#, "it has format version 3"),
        (r#""n":4"#, r#""n":4000000000000"#, "too large"),
        (r#""retained":6"#, r#""retained":0"#, "damaged"),
        (r#""side""#, r#""edge""#, "damaged"),
        (r#""side""#, "side", "damaged"),
    ] {
        assert_refused(read(&replaced(&whole, old, new)), ErrorKind::File, words);
    }
    let mut real = Array3::<f64>::zeros((5, 3, 4));
    for (name, words) in
        [("integer", "expected float32"), ("complex_double_c_v1", "holds complex numbers")]
    {
        let outcome = small_box().read(
            fixture(&format!("numpy/{name}.npy")),
            Side::Physical,
            (&mut real).into(),
            &resizing(),
        );
        assert_refused(outcome, ErrorKind::File, words);
    }
}

#[test]
fn a_new_file_keeps_the_links_and_permissions_of_the_old() {
    let folder = folder("links", &serial());
    let (link, target) = (folder.join("link.npy"), folder.join("target.npy"));
    fs::write(&target, "old").unwrap();
    fs::set_permissions(&target, fs::Permissions::from_mode(0o600)).unwrap();
    std::os::unix::fs::symlink(&target, &link).unwrap();
    let mut still_open = fs::File::open(&target).unwrap();
    small_box()
        .write(
            &link,
            Side::Physical,
            (&Array3::<f64>::zeros((5, 3, 4))).into(),
            &WriteOptions::default(),
        )
        .unwrap();
    assert!(link.is_symlink() && small_box().inspect(&target).is_ok());
    assert_eq!(fs::metadata(&target).unwrap().permissions().mode() & 0o777, 0o600);
    assert_eq!(std::io::read_to_string(&mut still_open).unwrap(), "old");
}

#[test]
fn links_are_followed_to_a_file_that_does_not_exist_yet() {
    let (folder, zeros) = (folder("dangling", &serial()), Array3::<f64>::zeros((5, 3, 4)));
    fs::create_dir(folder.join("store")).unwrap();
    let links = [
        ("first", "store/second"),
        ("store/second", "u.npy"),
        ("lost", "gone/u"),
        ("loop", "loop"),
    ];
    for (link, target) in links {
        std::os::unix::fs::symlink(target, folder.join(link)).unwrap();
    }
    let write = |name| {
        small_box().write(folder.join(name), Side::Physical, (&zeros).into(), &Default::default())
    };
    write("first").unwrap();
    small_box().inspect(folder.join("store/u.npy")).unwrap();
    assert_refused(write("lost"), ErrorKind::File, "there is no folder");
    assert_refused(write("loop"), ErrorKind::File, "symbolic links");
    assert!(links.iter().all(|(link, _)| folder.join(link).is_symlink()));
}

#[test]
fn each_field_has_its_own_xdmf_file() {
    let (folder, zeros) = (folder("snapshots", &serial()), Array3::<f64>::zeros((5, 3, 4)));
    let mut options = WriteOptions::default();
    options.xdmf = true;
    let names = [("snap.0001", "snap.0001"), ("snap.0002", "snap.0002"), ("t0.5.npy", "t0.5")];
    for (name, stem) in names {
        small_box().write(folder.join(name), Side::Physical, (&zeros).into(), &options).unwrap();
        let text = fs::read_to_string(folder.join(format!("{stem}.xdmf"))).unwrap();
        assert!(text.contains(&format!(">{name}<")));
    }
}

#[test]
fn xdmf_takes_complex_values_as_vectors_and_refuses_what_it_cannot_show() {
    let (path, mut options) = (folder("complex", &serial()).join("u.npy"), WriteOptions::default());
    options.xdmf = true;
    let write = |axes: &str, side| {
        let bases = vec![basis(Family::Fourier, 3, |_| {}); axes.len()];
        let zeros = Field::zeros(vec![3; axes.len()]);
        named_space(&serial(), axes, &bases).write(&path, side, (&zeros).into(), &options)
    };
    assert_refused(write("xy", Side::Spectral), ErrorKind::Argument, "needs physical values");
    assert_refused(write("xyzw", Side::Physical), ErrorKind::Argument, "the limit is 3");
    write("xy", Side::Physical).unwrap();
    let text = fs::read_to_string(path.with_extension("xdmf")).unwrap();
    assert!(text.contains(r#"AttributeType="Vector""#) && text.contains(r#""1 3 3 2">u.npy<"#));
}

#[test]
fn xdmf_points_at_each_field_and_escapes_names() {
    let folder = folder("xdmf", &serial());
    let space = named_space(
        &serial(),
        "xy",
        &[
            basis(Family::FourierReal, 2, |s| s.domain = Some([0.0, 1.0])),
            basis(Family::Chebyshev, 3, |s| s.quadrature = Quadrature::Lobatto),
        ],
    );
    let (array, mut options) = (
        Array3::from_shape_fn((2, 3, 2), |(i, j, c)| (i + 10 * j + 100 * c) as f32),
        WriteOptions::default(),
    );
    options.xdmf = true;
    options.field_names = vec!["u".into(), "<\"p\">".into()];
    options.attributes = vec![("time".into(), vec![2.5])];
    let write = |name: &str, side, options: &WriteOptions| {
        space.write(folder.join(name), side, (&array).into(), options)
    };
    write("a&b.npy", Side::Physical, &options).unwrap();
    let text = fs::read_to_string(folder.join("a&b.xdmf")).unwrap();
    for part in [
        r#"<Time Value="2.5e0"/>"#,
        r#"TopologyType="3DRectMesh" Dimensions="1 3 2""#,
        ">0e0 5e-1<",
        ">1e0 0e0 -1e0<",
        r#"Name="&lt;&quot;p&quot;&gt;""#,
        r#"Seek="152" NumberType="Float" Precision="4" Dimensions="1 3 2">a&amp;b.npy<"#,
    ] {
        assert!(text.contains(part), "{text} lacks {part}");
    }
    assert_eq!(fs::read(folder.join("a&b.npy")).unwrap()[152..156], 100f32.to_le_bytes());

    assert_refused(write("a.xdmf", Side::Physical, &options), ErrorKind::Argument, "file name");
    options.field_names[1] = "p\n".into();
    assert_refused(
        write("a.npy", Side::Physical, &options),
        ErrorKind::Argument,
        "control characters",
    );
    options.field_names.pop();
    assert_refused(
        write("a.npy", Side::Physical, &options),
        ErrorKind::Argument,
        "1 field names for 2 fields",
    );
    assert_eq!(fs::read_dir(folder).unwrap().count(), 2);
}
