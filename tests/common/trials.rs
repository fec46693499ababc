//! Seeded trials of spaces against dense matrices, which run alike on any number of ranks.

use std::sync::Mutex;

use fastrand::Rng;
use ndarray::{Axis, Zip};
use num_complex::{Complex, Complex64};
use shen::{
    Basis, BasisSpec, Block, Boundary, Communicator, Element, Exchange, Family, Nyquist, Points,
    Precision, Projection, Quadrature, Scalar, Scaling, Side, Space, SpaceOptions, ViewMut,
};

use super::direct::{self, Field};
use super::lists::Listed;
use super::oracle::{FAMILIES, noise};
use super::standing::{KINDS, is_standing};
use super::stored::{Stored, local};

pub const BOUNDARIES: [Boundary; 4] =
    [Boundary::None, Boundary::Dirichlet, Boundary::Neumann, Boundary::Clamped];

pub fn basis(family: Family, n: usize, change: impl FnOnce(&mut BasisSpec)) -> Basis {
    let mut spec = BasisSpec::new(family, n);
    change(&mut spec);
    Basis::new(&spec).unwrap()
}

fn pick<T: Clone>(rng: &mut Rng, choices: &[T]) -> T {
    choices[rng.usize(..choices.len())].clone()
}

/// A basis of at most `largest` modes. With 0, its grid has one of the lengths that are fastest.
pub fn random_basis(rng: &mut Rng, family: Family, largest: usize) -> Basis {
    let fast = pick(rng, &[36, 48, 60, 64, 72]);
    let n = if largest > 0 { rng.usize(1..=largest) } else { fast };
    let mut spec = BasisSpec::new(family, n);
    spec.domain = rng.bool().then(|| [-rng.f64(), 0.5 + rng.f64()]);
    if FAMILIES.contains(&family) {
        spec.boundary = pick(rng, &BOUNDARIES);
        spec.n = spec.n.max(spec.boundary.conditions().len() + 2);
        spec.quadrature = pick(rng, &[Quadrature::Gauss, Quadrature::Lobatto]);
        spec.doubled_zeroth =
            family == Family::Chebyshev && spec.boundary == Boundary::None && rng.bool();
    } else if family != Family::Untransformed {
        spec.scaling =
            pick(rng, &[Scaling::Forward, Scaling::Backward, Scaling::Symmetric, Scaling::None]);
        spec.nyquist = pick(rng, &[Nyquist::Keep, Nyquist::Keep, Nyquist::Zero, Nyquist::Omit]);
    }
    if is_standing(family) {
        spec.nyquist = pick(rng, &[Nyquist::Keep, Nyquist::Keep, Nyquist::Zero]);
        if !KINDS.contains(&family) {
            spec.quadrature = pick(rng, &[Quadrature::Gauss, Quadrature::Lobatto]);
        }
        spec.n = spec.n.max(3);
    }
    if family != Family::Untransformed {
        spec.points = (rng.usize(..3) == 0).then(|| spec.n + rng.usize(..=spec.n));
        if largest == 0 && spec.points.is_some() {
            (spec.n, spec.points) = (fast - rng.usize(..fast / 2), Some(fast));
        }
        let least = spec.boundary.conditions().len() + 1;
        spec.retained = (rng.usize(..4) == 0).then(|| rng.usize(least..=spec.n));
    }
    Basis::new(&spec).unwrap()
}

/// The start of a rank's share, in one of the ways that codes deal out `n` planes.
fn share_start(style: usize, n: usize, parts: usize, share: usize) -> usize {
    match style {
        0 => share * (n / parts) + share.min(n % parts),
        1 => share * (n / parts) + (share + n % parts).saturating_sub(parts),
        2 => share * n / parts,
        _ => (share * n.div_ceil(parts)).min(n),
    }
}

/// This rank's block in a decomposition that splits any axes, in any order of the ranks.
pub fn random_block(rng: &mut Rng, comm: &Communicator, shape: &[usize]) -> Block {
    let (mut parts, mut left) = (vec![1; shape.len()], comm.size());
    while let Some(factor) = (2..=left).find(|factor| left % factor == 0) {
        parts[rng.usize(..shape.len())] *= factor;
        left /= factor;
    }
    let mut ranks: Vec<usize> = (0..comm.size()).collect();
    rng.shuffle(&mut ranks);
    let (mut block, mut rest) = (Block { start: vec![], count: vec![] }, ranks[comm.rank()]);
    for (&n, &parts) in shape.iter().zip(&parts) {
        let (style, share) = (rng.usize(..4), rest % parts);
        let start = share_start(style, n, parts, share);
        block.start.push(start);
        block.count.push(share_start(style, n, parts, share + 1) - start);
        rest /= parts;
    }
    block
}

/// A space of up to five axes, with any conventions and any decomposition.
pub fn random_space(rng: &mut Rng, comm: &Communicator) -> (Space, Vec<Basis>) {
    let axes = pick(rng, &[1, 2, 2, 3, 3, 3, 3, 3, 4, 5]);
    let (kind, wave) = (pick(rng, &KINDS), pick(rng, &[Family::Cosine, Family::Sine]));
    let others = [
        Family::Fourier,
        Family::Fourier,
        Family::FourierCentred,
        Family::Chebyshev,
        Family::Legendre,
        kind,
        wave,
    ];
    let mut families: Vec<Family> = (0..axes).map(|_| pick(rng, &others)).collect();
    for (family, odds) in [(Family::Untransformed, 1), (Family::FourierReal, 4)] {
        if rng.usize(..6) < odds {
            families[rng.usize(..axes)] = family;
        }
    }
    let largest = [40, 24, 18, 6, 3][axes - 1];
    let mut bases: Vec<Basis> =
        families.iter().map(|&family| random_basis(rng, family, largest)).collect();

    // Only longer lines have kernels that work on the arrays where they lie.
    let long = rng.usize(..axes);
    if (2..4).contains(&axes) && rng.usize(..3) == 0 {
        bases[long] = random_basis(rng, families[long], 0);
    }

    let mut options = SpaceOptions::default();
    options.threads = pick(rng, &[1, 1, 1, 2, 3]);
    options.exchange = pick(rng, &[Exchange::Together, Exchange::Pairwise]);
    if rng.bool() {
        options.order = (0..axes).collect();
        rng.shuffle(&mut options.order);
        let tier = |family| (FAMILIES.contains(&family), family != Family::FourierReal);
        options.order.sort_by_key(|&axis| tier(families[axis]));
    }
    let divisors: Vec<usize> =
        (1..=comm.size()).filter(|rows| comm.size().is_multiple_of(*rows)).collect();
    let rows = pick(rng, &divisors);
    if axes > 2 && rng.bool() {
        options.grid = vec![rows, comm.size() / rows];
    }
    let mut own_block = |len: fn(&Basis) -> usize| {
        let shape: Vec<usize> = bases.iter().map(len).collect();
        (rng.usize(..3) == 0).then(|| random_block(rng, comm, &shape))
    };
    options.physical_block = own_block(Basis::physical_len);
    options.spectral_block = own_block(Basis::spectral_len);
    (Space::new(comm, &bases, &options).unwrap(), bases)
}

/// The largest difference from a block of `expected`, over the largest value of all of it.
pub fn block_misfit(found: &Field, expected: &Field, block: &Block) -> f64 {
    let largest =
        |max: f64, x: &Complex64| if x.is_nan() { f64::INFINITY } else { max.max(x.norm()) };
    (found - &local(expected, block)).fold(0.0, largest) / expected.fold(1e-3, largest)
}

/// One random space, with the type of its arrays and a stream for this rank's layouts.
struct Trial {
    space: Space,
    bases: Vec<Basis>,
    elements: [Element; 2],
    tolerance: f64,
    shared: Rng,
    own: Rng,
}

impl Trial {
    fn new(seed: u64, comm: &Communicator) -> Self {
        let mut shared = Rng::with_seed(seed);
        let (space, bases) = random_space(&mut shared, comm);
        let (precision, complex, tolerance) = match shared.usize(..3) {
            0 => (Precision::Single, Element::ComplexF32, 1e-4),
            _ => (Precision::Double, Element::ComplexF64, 2e-13),
        };
        let mut elements =
            [Side::Physical, Side::Spectral].map(|side| space.element(side, precision));
        if !elements[1].is_complex() && shared.bool() {
            elements = [complex; 2];
        }
        let own = Rng::with_seed(seed * 1000 + comm.rank() as u64);
        Self { space, bases, elements, tolerance, shared, own }
    }

    fn noise(&mut self, side: Side, fields: Option<usize>) -> Field {
        let shape: Vec<usize> = self.space.shape(side).iter().copied().chain(fields).collect();
        let field = noise(&mut self.shared, shape);
        if self.elements[side as usize].is_complex() { field } else { direct::real_part(&field) }
    }

    fn store(&mut self, side: Side, global: &Field) -> Stored {
        let field = local(global, &self.space.block(side));
        Stored::random(&mut self.own, self.elements[side as usize], field.shape()).with(&field)
    }

    /// Checks that `call` turns `given` into `expected`, and changes nothing else.
    fn check(
        &mut self,
        what: &str,
        (from, given): (Side, &Field),
        (to, expected): (Side, &Field),
        call: impl FnOnce(&Space, shen::View, ViewMut) -> shen::Result<()>,
    ) {
        // Now and then, a rank has its fields as lists.
        if given.ndim() > self.space.rank() && self.own.usize(..3) == 0 {
            let [mut input, mut output] =
                [(from, given), (to, &expected.mapv(|_| f64::NAN.into()))].map(|(side, field)| {
                    Listed::random(
                        &mut self.own,
                        self.elements[side as usize],
                        &local(field, &self.space.block(side)),
                    )
                });
            let views = [input.views(), output.views()];
            let [from, into] = views.each_ref().map(|views| ViewMut::list(views).unwrap());
            call(&self.space, from.into(), into).unwrap();
            let error = block_misfit(&output.field(), expected, &self.space.block(to));
            return assert!(
                error < self.tolerance,
                "{what} of lists: error {error:e} in {:?}",
                self.space
            );
        }
        let mut input = self.store(from, given);
        let mut output = self.store(to, &expected.mapv(|_| f64::NAN.into()));
        let before = input.numbers();
        call(&self.space, input.input(), output.output()).unwrap();
        assert!(input.numbers() == before, "{what} changed its input");
        let error = block_misfit(&output.field(), expected, &self.space.block(to));
        assert!(error < self.tolerance, "{what}: error {error:e} in {:?}", self.space);
    }
}

/// `forward`, `inner` and `backward` of one random space.
pub fn try_transforms(seed: u64, comm: &Communicator) {
    let mut trial = Trial::new(seed, comm);
    let fields = pick(&mut trial.shared, &[None, None, Some(1), Some(3)]);
    let (values, modes) =
        (trial.noise(Side::Physical, fields), trial.noise(Side::Spectral, fields));
    let given = (Side::Physical, &values);
    let expected = direct::forward(&trial.bases, Projection::Forward, &values);
    let what = |call| format!("{call} with seed {seed}");
    trial.check(&what("forward"), given, (Side::Spectral, &expected), |w, f, u| {
        w.forward(f, None, u)
    });
    let expected = direct::forward(&trial.bases, Projection::Inner, &values);
    trial.check(&what("inner"), given, (Side::Spectral, &expected), |w, f, u| w.inner(f, None, u));
    let expected = direct::backward(&trial.bases, &modes);
    trial.check(
        &what("backward"),
        (Side::Spectral, &modes),
        (Side::Physical, &expected),
        Space::backward,
    );
}

/// What the trial product makes of the inputs at a point, for output `field`.
fn pointwise(first: Complex64, last: Complex64, x: f64, field: usize) -> Complex64 {
    first * last * (field + 1) as f64 + first * x
}

type Conversions<T> = (fn(T) -> Complex64, fn(Complex64) -> T);

fn run_pointwise<T: Scalar>(
    points: &mut Points,
    axis: usize,
    (widen, narrow): Conversions<T>,
) -> shen::Result<()> {
    let coordinates: Vec<f64> = points.coordinates(axis)?.collect();
    let (inputs, mut outputs) = points.values::<T>()?;
    for ((field, point), value) in outputs.indexed_iter_mut() {
        let (first, last) = (inputs[[0, point]], inputs[[inputs.nrows() - 1, point]]);
        *value = narrow(pointwise(widen(first), widen(last), coordinates[point], field));
    }
    Ok(())
}

/// The fused product of one random space.
pub fn try_product(seed: u64, comm: &Communicator) {
    let mut trial = Trial::new(seed, comm);
    if trial.bases.iter().all(|basis| basis.spec().family == Family::Untransformed) {
        return;
    }
    let (inputs, outputs) = (trial.shared.usize(1..4), trial.shared.usize(1..4));
    let (rank, modes) = (trial.bases.len(), trial.noise(Side::Spectral, Some(inputs)));
    let (axis, element) = (trial.shared.usize(..rank), trial.elements[0]);
    let projection = pick(&mut trial.shared, &[Projection::Forward, Projection::Inner]);

    let without_nyquist = |old: &Basis| {
        let mut spec = old.spec().clone();
        let has_waves = direct::is_fourier(old) || is_standing(spec.family);
        if has_waves && old.physical_len() > spec.n && spec.nyquist == Nyquist::Keep {
            spec.nyquist = Nyquist::Zero;
        }
        Basis::new(&spec).unwrap()
    };
    let bases: Vec<Basis> = trial.bases.iter().map(without_nyquist).collect();
    let values = direct::backward(&bases, &modes);
    let mut results = trial.noise(Side::Physical, Some(outputs));
    for (field, result) in results.axis_iter_mut(Axis(rank)).enumerate() {
        let [first, last] = [0, inputs - 1].map(|field| values.index_axis(Axis(rank), field));
        let x =
            Field::from_shape_fn(first.shape(), |index| bases[axis].points()[index[axis]].into());
        Zip::from(result)
            .and(first)
            .and(last)
            .and(&x)
            .for_each(|r, &a, &b, x| *r = pointwise(a, b, x.re, field));
    }
    let expected = direct::forward(&bases, projection, &results);

    let seen = Mutex::new(0);
    let routine = |points: &mut Points| {
        *seen.lock().unwrap() += points.count();
        match element {
            Element::F32 => {
                run_pointwise::<f32>(points, axis, (|x| f64::from(x).into(), |x| x.re as f32))
            }
            Element::F64 => run_pointwise::<f64>(points, axis, (|x| x.into(), |x| x.re)),
            Element::ComplexF32 => run_pointwise::<Complex<f32>>(
                points,
                axis,
                (
                    |x| Complex::new(x.re.into(), x.im.into()),
                    |x| Complex::new(x.re as f32, x.im as f32),
                ),
            ),
            _ => run_pointwise::<Complex64>(points, axis, (|x| x, |x| x)),
        }
    };
    let ends = ((Side::Spectral, &modes), (Side::Spectral, &expected));
    trial.check(&format!("product with seed {seed}"), ends.0, ends.1, |w, u, result| {
        w.product(w, projection, &routine, u, result)
    });
    if comm.size() == 1 {
        assert_eq!(
            seen.into_inner().unwrap(),
            trial.space.shape(Side::Physical).iter().product::<usize>()
        );
    }
}
