//! Terms `(∂ⁿv, c ∂ᵐu)` whose coefficient is no product of matrices, as it varies along several
//! axes or along one without walls.
//!
//! A projector gives the series of each `∂ᵐu`. That is taken to the test space's points, multiplied
//! by `c` and transformed again, and an operator tests the results. So the inner products are sums
//! over those points, as they are with a profile along a wall axis.

use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use num_complex::Complex64;

use super::{Derivative, GridValues, PerAxis, Profile, TensorOperator, TensorProjector, Term};
use crate::array::{Element, MAX_RANK, PackedArray, Patch, Precision, View};
use crate::basis::{Basis, BasisSpec, Boundary, Family, Nyquist};
use crate::error::{Result, ensure, error, tabulate};
use crate::matrix::power_of_two;
use crate::pencil::{Activity, Work};
use crate::simd::{Real, dispatch};
use crate::space::{Side, Space};
use crate::strip::Sweep;

pub(super) struct GridTerms {
    /// The spaces of each term's `∂ᵐu`, and of that times its coefficient.
    spaces: [Space; 2],
    outward: TensorProjector,
    homeward: TensorOperator,
    parts: Vec<Part>,
    /// The scales of `homeward`.
    scales: Vec<Complex64>,
    arrays: Mutex<Arrays>,
}

/// One term. The arrays hold numbers of the size of `u`, whatever the units are.
struct Part {
    /// Its place among all terms of the form.
    term: usize,
    coefficient: Arc<GridValues>,
    /// What the coefficient is divided by.
    size: f64,
    /// What its result is multiplied by, besides its scale.
    unit: f64,
}

#[derive(Default)]
struct Arrays {
    series: PackedArray,
    values: PackedArray,
    products: PackedArray,
}

impl GridTerms {
    /// Plans those of the `terms` that multiply on the grid, if there are any. Local.
    pub fn new(
        [test, trial]: [&Space; 2],
        terms: &[Term],
        profiles: &[Profile],
    ) -> Result<Option<Self>> {
        let on_grid = |(index, term): (usize, &Term)| {
            term.on_grid(profiles).and_then(|it| Some((index, it.grid.clone()?, it.size)))
        };
        let chosen: Vec<_> = terms.iter().enumerate().filter_map(on_grid).collect();
        if chosen.is_empty() {
            return Ok(None);
        }
        let (mut outward, mut homeward, mut parts, mut lengths) = (vec![], vec![], vec![], vec![]);
        for (component, (index, coefficient, size)) in chosen.into_iter().enumerate() {
            let (term, own) = (&terms[index], Derivative { component, ..Derivative::default() });
            let (length, size) = (length_of(test, &term.trial.orders), power_of_two(size));
            outward.push(Term { test: own, trial: term.trial, ..Term::default() });
            homeward.push(Term { trial: own, profiles: Vec::new(), ..term.clone() });
            let unit = size / length / round_trip_gain(test);
            parts.push(Part { term: index, coefficient, size, unit });
            lengths.push(length.into());
        }
        let spaces = [
            space_of(test, outward.iter().map(|t| (trial.bases_of(t.trial.component), t.trial)))?,
            space_of(test, homeward.iter().map(|t| (test.bases_of(t.test.component), t.test)))?,
        ];
        spaces[0].expect_transform_from(Side::Spectral);
        spaces[1].expect_transform_from(Side::Physical);
        let scales = vec![Complex64::ZERO; parts.len()];
        Ok(Some(Self {
            outward: TensorProjector::new(&spaces[0], trial, &outward, &lengths, &[])?,
            homeward: TensorOperator::new(test, &spaces[1], &homeward, &scales, &[])?,
            spaces,
            parts,
            scales,
            arrays: Mutex::default(),
        }))
    }

    /// Takes its own from the `scales` of all terms. Local.
    pub fn set_scales(&mut self, scales: &[Complex64]) -> Result<()> {
        let own = self.scales.iter_mut().zip(&self.parts);
        own.for_each(|(scale, part)| *scale = scales[part.term] * part.unit);
        self.homeward.set_scales(&self.scales)
    }

    /// Whether any of them has a scale. A time step applies those of `M` and of `L` in turn.
    pub fn is_active(&self) -> bool {
        self.scales.iter().any(|&scale| scale != Complex64::ZERO)
    }

    /// Checks the scales of the `whole` operator that these terms belong to, and makes sure of
    /// their memory.
    pub fn reserve(
        &self,
        whole: &TensorOperator,
        precision: Precision,
        work: &mut Work,
    ) -> Result<()> {
        let [test, _] = whole.spaces();
        ensure!(
            test.real_axis().is_none() || whole.scales.iter().all(|scale| scale.im == 0.0),
            Unsupported,
            "the form has a complex coefficient, and one that multiplies on the grid, where a real \
             Fourier axis makes all values real; use a complex one"
        );
        self.shape_arrays(Element::new(precision, true)).map(drop)?;
        self.outward.reserve(precision, work)?;
        self.spaces[0].reserve_transform_from(Side::Spectral, precision, work)?;
        self.spaces[1].reserve_transform_from(Side::Physical, precision, work)?;
        self.homeward.reserve(precision, 1, work)
    }

    pub fn spare_fields(&self) -> usize {
        self.outward.spare_fields().max(self.homeward.spare_fields(1))
    }

    /// Only a call that holds the work memory comes here, so it never waits.
    fn shape_arrays(&self, like: Element) -> Result<MutexGuard<'_, Arrays>> {
        let mut arrays = self.arrays.lock().unwrap_or_else(PoisonError::into_inner);
        let [test, _] = self.homeward.spaces();
        arrays.reserve(test, like, [self.parts.len(), test.components()]).map(|()| arrays)
    }

    /// Applies the `whole` operator, within a collective call.
    pub fn run<T: Real>(
        &self,
        whole: &TensorOperator,
        [input, output]: [Patch; 2],
        spare: Patch,
        work: &mut Work,
    ) {
        let mut arrays = self.shape_arrays(input.element).expect("the memory was reserved");
        let (Arrays { series, values, products }, [test, trial]) = (&mut *arrays, whole.spaces());
        let [series, products] =
            [series, products].map(|it| test.output(Side::Spectral, it.view()));
        for field in 0..input.fields() / trial.components() {
            let ends = [(input, trial), (output, test)].map(|(all, space)| {
                all.skip_fields(field * space.components()).first_fields(space.components())
            });
            self.outward.run::<T>([ends[0], series], spare, work);
            let grid = test.output(Side::Physical, values.view());
            self.spaces[0].transform_from::<T>(Side::Spectral, [series, grid], work);
            test.team().timed(Activity::Operators, || self.multiply::<T>(values.numbers()));
            let grid = test.output(Side::Physical, values.view());
            self.spaces[1].transform_from::<T>(Side::Physical, [grid, series], work);
            self.homeward.run::<T>([series, products], None, spare, work);
            whole.run_matrices::<T>(ends, None, spare, work);
            let sum = || add::<T>(test, products, ends[1]);
            test.team().timed(Activity::Operators, || work.attempt(sum));
        }
    }

    /// Multiplies each term's values, which lie with the last axis fastest, by its coefficient.
    fn multiply<T: Real>(&self, numbers: &mut [T]) {
        let (block, last) = (self.spaces[0].region(Side::Physical), self.spaces[0].rank() - 1);
        if block.is_empty() {
            return;
        }
        let width = numbers.len() / (self.parts.len() * block.len());
        let starts = block.with(last, block.start[last], 1);
        let mut lines = numbers.chunks_mut(width * block.count[last]);
        for Part { coefficient, size, .. } in &self.parts {
            let (stride, shrink) = (coefficient.stride(last), size.recip());
            for (start, line) in starts.indices(last_fastest()).zip(&mut lines) {
                let values = &coefficient.values[coefficient.place(&start)..];
                for (point, value) in line.chunks_exact_mut(width).enumerate() {
                    let factor = T::of(values[point * stride] * shrink);
                    value.iter_mut().for_each(|number| *number *= factor);
                }
            }
        }
    }
}

impl Arrays {
    fn reserve(&mut self, space: &Space, like: Element, [terms, sums]: [usize; 2]) -> Result<()> {
        let [points, modes] = [Side::Physical, Side::Spectral].map(|side| space.region(side));
        let order = &last_fastest()[MAX_RANK - space.rank()..];
        self.values.reserve(space.element_like(Side::Physical, like), points, order, terms)?;
        self.series.reserve(like, modes, order, terms)?;
        self.products.reserve(like, modes, order, sums)
    }
}

/// Adds coefficients of a `space` to others.
fn add<T: Real>(space: &Space, from: Patch, to: Patch) -> Result<()> {
    let (axis, ports) = (space.rank() - 1, [&[to][..], &[from]]);
    let len = space.shape(Side::Spectral)[axis];
    let sweep = Sweep { threads: &space.team().threads, ..Sweep::new(axis, &ports) };
    sweep.run::<T>(2 * len, &|strip, rows| {
        let (sum, part) = rows.split_at_mut(len);
        for field in 0..to.fields() {
            strip.load(0, field, sum);
            strip.load(1, field, part);
            dispatch!(simd => for (sum, part) in sum.iter_mut().zip(&*part) {
                sum.set(sum.get(simd) + part.get(simd));
            });
            strip.store(0, field, sum);
        }
        Ok(())
    })
}

fn last_fastest() -> [usize; MAX_RANK] {
    std::array::from_fn(|d| MAX_RANK - 1 - d)
}

/// The derivatives of these `orders` of the series of `values`, which are this rank's block with
/// the last axis fastest. Along an axis of cosines or sines, the series is of cosines. Collective.
pub(crate) fn derivatives_on_grid(
    space: &Space,
    values: &[f64],
    orders: &[PerAxis],
) -> Result<Vec<Vec<f64>>> {
    let (like, rank) = (space.element(Side::Spectral, Precision::Double), space.rank());
    let (spaces, projector, mut arrays) = space.team().plan(|_| {
        let even = space.bases_of(0).iter().map(Basis::for_coefficients);
        let even = even.collect::<Result<Vec<_>>>()?;
        let source = space_of(space, [(&even[..], Derivative::default())].into_iter())?;
        let term = |(component, &orders)| Term {
            test: Derivative { component, ..Derivative::default() },
            trial: Derivative { component: 0, orders },
            ..Term::default()
        };
        let terms: Vec<_> = orders.iter().enumerate().map(term).collect();
        let target = space_of(space, terms.iter().map(|term| (&even[..], term.trial)))?;
        let scales = vec![round_trip_gain(space).recip().into(); terms.len()];
        let projector = TensorProjector::new(&target, &source, &terms, &scales, &[])?;
        let mut arrays = Arrays::default();
        arrays.reserve(space, like, [terms.len(), 1])?;
        Ok((0, ([source, target], projector, arrays)))
    })?;
    let width = 1 + usize::from(space.element_like(Side::Physical, like).is_complex());
    let numbers = arrays.values.numbers::<f64>().iter_mut();
    numbers.step_by(width).zip(values).for_each(|(number, value)| *number = *value);
    let (grid, own, series) = (arrays.values.view(), arrays.products.view(), arrays.series.view());
    spaces[0].forward(View::field(&grid, rank, 0), None, own)?;
    projector.apply(own.into(), None, series)?;
    spaces[1].backward(series.into(), grid)?;
    let (numbers, len) = (arrays.values.numbers::<f64>(), values.len());
    let read = |field: usize| tabulate(len, |point| numbers[(field * len + point) * width]);
    space.team().plan(|_| Ok((0, (0..orders.len()).map(read).collect::<Result<_>>()?)))
}

/// The space on the points of `grid` that has a component for each derivative of some bases.
fn space_of<'a>(
    grid: &Space,
    functions: impl Iterator<Item = (&'a [Basis], Derivative)>,
) -> Result<Space> {
    let (mut known, mut components) = (grid.bases_of(0).to_vec(), Vec::new());
    for (bases, Derivative { orders, .. }) in functions {
        let mut holder = |(axis, basis): (usize, &Basis)| -> Result<Basis> {
            let spec = holder_of(basis, orders[axis], grid.basis(0, axis))
                .map_err(|error| error.within(format_args!("along {}", grid.names()[axis])))?;
            let at = known.iter().position(|known| *known.spec() == spec).unwrap_or(known.len());
            if at == known.len() {
                known.push(Basis::new(&spec)?);
            }
            Ok(known[at].clone())
        };
        components.push(bases.iter().enumerate().map(&mut holder).collect::<Result<_>>()?);
    }
    Ok(grid.with_components(components))
}

/// The basis on the points of `grid` that holds a derivative of any function of `basis`.
fn holder_of(basis: &Basis, order: u8, grid: &Basis) -> Result<BasisSpec> {
    let own = basis.spec();
    let family = match own.family {
        family if order.is_multiple_of(2) || basis.waves().is_none() => family,
        Family::Cosine => Family::Sine,
        Family::Sine => Family::Cosine,
        family => {
            return Err(error!(
                Unsupported,
                "an odd derivative of the family {family:?} cannot be multiplied on the grid; use \
                 Cosine or Sine"
            ));
        }
    };
    Ok(BasisSpec {
        family,
        boundary: Boundary::None,
        wall_values: None,
        points: grid.spec().points,
        retained: None,
        nyquist: if own.nyquist == Nyquist::Omit { Nyquist::Omit } else { Nyquist::Keep },
        doubled_zeroth: false,
        ..own.clone()
    })
}

/// A power of two near the lengths of the axes to these `orders`.
fn length_of(space: &Space, orders: &PerAxis) -> f64 {
    let axes = space.bases_of(0).iter().zip(orders);
    axes.map(|(basis, &order)| power_of_two(basis.spec().length()).powi(order.into())).product()
}

/// What a backward and then a forward transform multiply by.
fn round_trip_gain(space: &Space) -> f64 {
    space.bases_of(0).iter().map(Basis::round_trip_gain).product()
}
