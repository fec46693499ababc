//! One-dimensional bases against direct sums, exact values and shenfun.

use std::process::Command;

use fastrand::Rng;
use ndarray::{Array1, Array2, Axis, s};
use num_complex::Complex64;
use serde_json::Value;
use shen::{Basis, BasisSpec, Boundary, Element, ErrorKind, Family, Projection, Quadrature};

use crate::common::direct::{self, Field};
use crate::common::oracle::{FAMILIES, conditions, misfit, noise, samples, wall_basis};
use crate::common::reference::{array, basis_of, cases};
use crate::common::stored::Stored;
use crate::common::trials::{BOUNDARIES, basis, random_basis};

const RULES: [Quadrature; 2] = [Quadrature::Gauss, Quadrature::Lobatto];

fn line_call(
    input: &Field,
    (from, to, len): (Element, Element, usize),
    call: impl FnOnce(shen::View, shen::ViewMut) -> shen::Result<()>,
) -> Field {
    let mut shape = input.shape().to_vec();
    shape[0] = len;
    let mut output = Stored::plain(to, &shape);
    call(Stored::plain(from, input.shape()).with(input).input(), output.output()).unwrap();
    output.field()
}

fn physical_element(basis: &Basis) -> Element {
    if basis.spec().family == Family::FourierReal { Element::F64 } else { Element::ComplexF64 }
}

fn analysed(basis: &Basis, projection: Projection, values: &Field) -> Field {
    let types = (physical_element(basis), Element::ComplexF64, basis.spectral_len());
    line_call(values, types, |input, output| match projection {
        Projection::Forward => basis.forward(0, input, None, output),
        _ => basis.inner(0, input, None, output),
    })
}

fn synthesised(basis: &Basis, modes: &Field) -> Field {
    let types = (Element::ComplexF64, physical_element(basis), basis.physical_len());
    line_call(modes, types, |input, output| basis.backward(0, input, output))
}

/// The errors of `forward`, `inner` and `backward` on `lines` random lines.
fn errors(rng: &mut Rng, basis: &Basis, lines: usize) -> [f64; 3] {
    let (mut values, bases) = (noise(rng, vec![basis.physical_len(), lines]), [basis.clone()]);
    if basis.spec().family == Family::FourierReal {
        values = direct::real_part(&values);
    }
    let [forward, inner] = [Projection::Forward, Projection::Inner].map(|projection| {
        misfit(&analysed(basis, projection, &values), &direct::forward(&bases, projection, &values))
    });
    let modes = noise(rng, vec![basis.spectral_len(), lines]);
    [forward, inner, misfit(&synthesised(basis, &modes), &direct::backward(&bases, &modes))]
}

#[test]
fn shenfun_gives_the_same() {
    let mut worst: f64 = 0.0;
    for case in cases("bases") {
        let (basis, given) = (basis_of(&case["basis"]), |key: &str| array(&case[key] as &Value));
        for (key, found) in [
            ("points", Array1::from_iter(basis.points().iter().map(Complex64::from)).into_dyn()),
            ("weights", Array1::from_iter(basis.weights().iter().map(Complex64::from)).into_dyn()),
            ("inner", analysed(&basis, Projection::Inner, &given("f"))),
            ("forward", analysed(&basis, Projection::Forward, &given("f"))),
            ("backward", synthesised(&basis, &given("forward"))),
        ] {
            let error = misfit(&found, &given(key));
            assert!(error < 1e-13, "{key} of {basis:?}: {error:e}");
            worst = worst.max(error);
        }
    }
    println!("largest error: {worst:e}");
}

#[test]
fn every_size_matches_direct_sums() {
    let (mut rng, mut worst) = (Rng::with_seed(1), 0.0f64);
    for n in (1..=70).chain([96, 120, 127, 128, 129, 192, 257, 283, 284, 1024]) {
        let mut bases =
            [Family::Fourier, Family::FourierReal].map(|f| basis(f, n, |_| {})).to_vec();
        for (family, rule) in FAMILIES.into_iter().flat_map(|f| RULES.map(|rule| (f, rule))) {
            let fits =
                |b: &Boundary| n > b.conditions().len() && (n > 1 || rule == Quadrature::Gauss);
            let boundaries = BOUNDARIES.into_iter().filter(fits);
            bases.extend(
                boundaries.map(|b| wall_basis(family, n, b, |spec| spec.quadrature = rule)),
            );
        }
        for basis in bases {
            let (spec, found) = (basis.spec(), errors(&mut rng, &basis, 9));
            let legendre = spec.family == Family::Legendre;
            let loose = [legendre || spec.boundary != Boundary::None, legendre, legendre];
            for (error, loose) in found.into_iter().zip(loose) {
                let share = error / (1e-13 * if loose { n as f64 } else { 1.0 });
                assert!(share < 1.0, "{basis:?}: {found:?}");
                worst = worst.max(share);
            }
        }
    }
    println!("{:?}: the largest error is {worst:.3} of its tolerance", shen::simd_level());
}

#[test]
fn lower_instruction_sets_give_the_same() {
    use shen::SimdLevel::*;
    let lower: &[shen::SimdLevel] = match shen::simd_level() {
        Avx512 => &[Avx2, Baseline],
        Avx2 => &[Baseline],
        _ => &[],
    };
    for level in lower {
        let tests = [
            "bases::every_size",
            "spaces::random",
            "line_solvers::",
            "differences::",
            "forms::",
            "projections::",
            "integrators::",
        ];
        let mut command = Command::new(std::env::current_exe().unwrap());
        let output = command.args(tests).arg("--nocapture").env("SHEN_SIMD", level.name()).output();
        let (output, used) = (output.unwrap(), format!("{level:?}: the largest error"));
        let text = String::from_utf8_lossy(&output.stdout);
        assert!(output.status.success(), "{text}{}", String::from_utf8_lossy(&output.stderr));
        println!("{}", text.lines().find(|line| line.contains(&used)).expect("the level is used"));
    }
}

#[test]
fn conventions_and_padding_match_direct_sums() {
    let mut rng = Rng::with_seed(2);
    for _ in 0..300 {
        for family in [Family::Fourier, Family::FourierReal, Family::Chebyshev, Family::Legendre] {
            let (basis, lines) = (random_basis(&mut rng, family, 24), rng.usize(1..4));
            let found = errors(&mut rng, &basis, lines);
            assert!(found.iter().all(|&error| error < 5e-13), "{basis:?}: {found:?}");
        }
    }
}

#[test]
fn long_single_lines_match_direct_sums() {
    let mut rng = Rng::with_seed(3);
    for n in [256, 509, 630, 1001] {
        for family in [Family::Fourier, Family::FourierReal] {
            let basis = basis(family, n, |spec| spec.scaling = shen::Scaling::Symmetric);
            let found = errors(&mut rng, &basis, 1);
            assert!(found.iter().all(|&error| error < 1e-13), "{basis:?}: {found:?}");
        }
    }
}

#[test]
fn legendre_rules_are_exact_with_ten_thousand_points() {
    for rule in RULES {
        let basis = basis(Family::Legendre, 10_000, |spec| spec.quadrature = rule);
        let integral = |f: &dyn Fn(f64) -> f64| {
            let terms = basis.points().iter().zip(basis.weights()).map(|(&x, w)| w * f(x));
            terms.fold(qd::Quad::ZERO, |sum, term| sum + qd::Quad::from(term)).0
        };
        assert!(basis.points().is_sorted_by(|a, b| a > b));
        assert!((integral(&|_| 1.0) - 2.0).abs() < 1e-14);
        assert!((integral(&|x| (9000.0 * x).cos()) - 9000f64.sin() / 4500.0).abs() < 1e-13);
        // This one lives on the few points next to the walls.
        assert!((integral(&|x| x.powi(19_000)) * 9500.5 - 1.0).abs() < 1e-12);
    }
}

fn random_conditions(rng: &mut Rng) -> Boundary {
    let mut robin = |order: usize, sign: f64| {
        let mut weights = [0.0; 4];
        (weights[order], weights[order + 1]) = (0.1 + rng.f64(), sign * rng.f64());
        weights
    };
    let (lower, upper) = ([robin(0, -1.0), robin(1, -1.0)], [robin(0, 1.0), robin(2, 1.0)]);
    let counts = [(1, 0), (0, 1), (1, 1), (2, 1), (1, 2), (2, 2)][rng.usize(..6)];
    conditions(&lower[..counts.0], &upper[..counts.1])
}

#[test]
fn any_conditions_hold_with_their_values() {
    let mut rng = Rng::with_seed(4);
    for trial in 0..120 {
        let boundary =
            BOUNDARIES.get(1 + trial / 4).cloned().unwrap_or_else(|| random_conditions(&mut rng));
        let (all, [a, b]) = (boundary.conditions(), [-0.5, 1.0 + rng.f64()]);
        let walls: Vec<f64> = (1..=all.len()).map(|value| value as f64).collect();
        let basis = wall_basis(FAMILIES[trial % 2], rng.usize(8..40), boundary, |spec| {
            (spec.domain, spec.wall_values) = (Some([a, b]), Some(walls.clone()));
            spec.quadrature = RULES[trial / 2 % 2];
        });
        let n = basis.spectral_len();
        let values = Array1::from_shape_simple_fn(n, || rng.f64());
        let (mut modes, mut back) = (Array1::<f64>::zeros(n), Array1::<f64>::zeros(n));
        basis.forward(0, (&values).into(), None, (&mut modes).into()).unwrap();
        assert_eq!(modes.slice(s![n - all.len()..]).to_vec(), walls);
        for (condition, value) in all.iter().zip(&walls) {
            let x = if condition.wall == shen::Wall::Lower { a } else { b };
            let terms = |m: usize| &samples(&basis, m, &[x]).row(0) * &modes * condition.weights[m];
            let size: f64 = (0..4).map(|m| terms(m).abs().sum()).sum();
            let found: f64 = (0..4).map(|m| terms(m).sum()).sum();
            assert!(
                (found - value).abs() < 1e-13 * size * (n * n) as f64,
                "{basis:?}: {found} for {value}"
            );
        }
        // What the projection leaves out is orthogonal to every test function.
        basis.backward(0, (&modes).into(), (&mut back).into()).unwrap();
        let tests = samples(&basis, 0, basis.points());
        assert!(misfit(&back, &tests.dot(&modes)) < 1e-12);
        let weighted = (&values - &back) * Array1::from(basis.weights().to_vec());
        let products = weighted.dot(&tests.slice(s![.., ..basis.dimension()]));
        assert!(products.iter().all(|x| x.abs() < 1e-11), "{basis:?}: {products}");
    }
}

#[test]
fn plain_coefficients_convert_exactly_with_wall_values() {
    let mut rng = Rng::with_seed(5);
    for (family, boundary) in FAMILIES.into_iter().flat_map(|f| BOUNDARIES.map(|b| (f, b))).skip(1)
    {
        let count = boundary.conditions().len();
        let live = wall_basis(family, 12, boundary, |s| {
            s.wall_values = (count > 0).then(|| vec![9.0; count])
        });
        let (plain, types) =
            (noise(&mut rng, vec![12, 3]), (Element::ComplexF64, Element::ComplexF64, 12));
        let modes = line_call(&plain, types, |input, output| live.from_plain(0, input, output));
        let expected = direct::backward(&[basis(family, 12, |_| {})], &plain);
        assert!(misfit(&synthesised(&live, &modes), &expected) < 1e-13);
        assert!(misfit(&line_call(&modes, types, |i, o| live.to_plain(0, i, o)), &plain) < 1e-13);
    }
}

#[test]
fn polynomial_derivatives_match_the_recurrence_of_values() {
    let mut rng = Rng::with_seed(6);
    for (family, order) in FAMILIES.into_iter().flat_map(|f| [0, 1, 2, 4].map(|order| (f, order))) {
        let basis = basis(family, 15, |spec| {
            (spec.domain, spec.doubled_zeroth) = (Some([1.0, 4.0]), family == Family::Chebyshev);
        });
        let mut modes = Array1::from_shape_simple_fn(15, || rng.f64());
        let mut halved = modes.clone();
        halved[0] /= if family == Family::Chebyshev { 2.0 } else { 1.0 };
        let expected = samples(&basis, order, basis.points()).dot(&halved);
        let view = shen::ViewMut::from(&mut modes);
        basis.differentiate(0, order, view.into(), view).unwrap();
        basis.backward(0, view.into(), view).unwrap();
        assert!(misfit(&modes, &expected) < 1e-13, "{basis:?}, order {order}");
    }
}

#[test]
fn derivatives_of_white_noise_drop_the_nyquist_mode_at_odd_orders() {
    let mut rng = Rng::with_seed(7);
    for (family, n) in
        [Family::Fourier, Family::FourierReal].into_iter().flat_map(|f| [(f, 8), (f, 9)])
    {
        let basis = basis(family, n, |spec| spec.domain = Some([0.0, std::f64::consts::PI]));
        let values = direct::real_part(&noise(&mut rng, vec![n]));
        let modes = analysed(&basis, Projection::Forward, &values);
        let ks = direct::modes(&basis);
        assert_eq!(basis.wavenumbers(), ks.iter().map(|&k| 2.0 * k as f64).collect::<Vec<_>>());
        let is_paired = |k: i64| family == Family::FourierReal && k > 0 && 2 * k != n as i64;
        let energy =
            modes.iter().zip(&ks).map(|(u, &k)| u.norm_sqr() * (1 + u8::from(is_paired(k))) as f64);
        assert!(
            (energy.sum::<f64>() * n as f64 - values.fold(0.0, |e, u| e + u.norm_sqr())).abs()
                < 1e-14
        );
        for order in 1..4 {
            let types = (Element::ComplexF64, Element::ComplexF64, ks.len());
            let found = line_call(&modes, types, |i, o| basis.differentiate(0, order, i, o));
            let symbol = |k: i64| match 2 * k.abs() == n as i64 && order % 2 == 1 {
                true => Complex64::ZERO,
                false => Complex64::new(0.0, 2.0 * k as f64).powu(order as u32),
            };
            let expected: Vec<_> = modes.iter().zip(&ks).map(|(u, &k)| u * symbol(k)).collect();
            assert!(misfit(&found, &expected) < 1e-15);
        }
    }
}

#[test]
fn nan_stays_in_its_line() {
    let mut rng = Rng::with_seed(8);
    for family in [Family::Fourier, Family::FourierReal, Family::Chebyshev, Family::Legendre] {
        for n in [16, 21, 307] {
            let basis = basis(family, n, |_| {});
            let mut values = direct::real_part(&noise(&mut rng, vec![n, 19]));
            let clean = synthesised(&basis, &analysed(&basis, Projection::Forward, &values));
            values[[3, 5]] = f64::NAN.into();
            let found = synthesised(&basis, &analysed(&basis, Projection::Forward, &values));
            for line in 0..19 {
                let same = found.index_axis(Axis(1), line) == clean.index_axis(Axis(1), line);
                assert_eq!(same, line != 5, "{basis:?}, line {line}");
            }
        }
    }
}

#[test]
fn threads_share_a_basis_and_plan_their_own() {
    let shared = wall_basis(Family::Legendre, 33, Boundary::Clamped, |_| {});
    std::thread::scope(|scope| {
        for seed in 0..4 {
            let shared = &shared;
            scope.spawn(move || {
                let mut rng = Rng::with_seed(seed);
                for _ in 0..10 {
                    let own = random_basis(&mut rng, Family::Chebyshev, 30);
                    let found = [errors(&mut rng, shared, 11), errors(&mut rng, &own, 11)];
                    assert!(found.as_flattened().iter().all(|&error| error < 1e-12));
                }
            });
        }
    });
}

#[test]
fn bad_descriptions_name_their_cause() {
    type Change = fn(&mut BasisSpec);
    let cases: [(Family, usize, Change, &str); 11] = [
        (Family::Fourier, 0, |_| {}, "n is 0"),
        (Family::Chebyshev, 4, |s| s.boundary = Boundary::Clamped, "too few points"),
        (Family::Legendre, 1, |s| s.quadrature = Quadrature::Lobatto, "Lobatto"),
        (Family::Chebyshev, 8, |s| s.domain = Some([1.0, 1.0]), "not empty"),
        (Family::Fourier, 8, |s| s.domain = Some([0.0, f64::NAN]), "finite"),
        (Family::Fourier, 8, |s| s.boundary = Boundary::Dirichlet, "boundary does not apply"),
        (Family::Fourier, 8, |s| s.points = Some(7), "points is 7"),
        (Family::Fourier, 8, |s| s.retained = Some(9), "retained is 9"),
        (Family::Legendre, 8, |s| s.wall_values = Some(vec![1.0]), "no conditions"),
        (
            Family::Legendre,
            8,
            |s| s.boundary = conditions(&[[0.1, 0.3, 0.0, 0.0], [0.3, 0.9, 0.0, 0.0]], &[]),
            "dependent",
        ),
        (
            Family::Legendre,
            3,
            |s| s.boundary = conditions(&[[0.0, 0.0, 0.0, 1.0]], &[]),
            "too many conditions",
        ),
    ];
    for (family, n, change, cause) in cases {
        let mut spec = BasisSpec::new(family, n);
        change(&mut spec);
        let error = Basis::new(&spec).unwrap_err();
        assert!(
            error.kind() == ErrorKind::Argument && error.to_string().contains(cause),
            "{error}"
        );
    }
}

#[test]
fn bad_arrays_are_refused_untouched() {
    let basis = basis(Family::Chebyshev, 8, |_| {});
    let (good, mut output) = (Array2::<f64>::ones((8, 3)), Array2::<f64>::zeros((8, 3)));
    let (short, single) = (Array2::<f64>::ones((7, 3)), Array2::<f32>::ones((8, 3)));
    for (axis, input, cause) in [
        (0, (&short).into(), "input has shape [7, 3]; expected [8, 3]"),
        (0, (&single).into(), "output is real double; expected real single"),
        (2, shen::View::from(&good), "axis is 2"),
    ] {
        let error = basis.forward(axis, input, None, (&mut output).into()).unwrap_err();
        assert!(error.to_string().contains(cause), "{error}");
        assert_eq!(output.sum(), 0.0);
    }
    let mut memory = [1.0; 9];
    let data = memory.as_mut_ptr();
    // SAFETY: both views lie in `memory`, and the call is refused before it uses them.
    let [a, b] =
        [0, 1].map(|at| unsafe { ndarray::ArrayViewMut1::from_shape_ptr(8, data.add(at)) });
    let error = basis.forward(0, a.view().into(), None, b.into()).unwrap_err();
    assert!(error.to_string().contains("partly overlap") && memory == [1.0; 9], "{error}");
}
