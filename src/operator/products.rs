//! A form as a sum of tensor products `Σ_t s_t A_t⁰ ⊗ A_t¹ ⊗ …`, and what that leaves for one line:
//! a few matrices along it, with coefficients that the diagonal matrices of the other axes give.

use std::sync::Arc;

use num_complex::Complex64;

use super::{PerAxis, Profile, Term};
use crate::array::{Index, MAX_RANK, View};
use crate::basis::{Basis, Integrand, Purpose, Slots};
use crate::error::{Result, ensure};
use crate::matrix::{Lanes, MOST_LANES, Piece, Structured, first_lanes, round_coefficients};
use crate::pencil::signature;
use crate::simd::{Pair, Real};
use crate::space::{Side, Space};
use crate::strip::Strip;

/// One term, as a real matrix for each axis.
#[derive(Clone)]
pub(super) struct Product {
    /// Which of the scales is this term's.
    pub term: usize,
    /// A further factor: the units of the matrices, and the powers of `i` from Fourier axes.
    pub unit: Complex64,
    pub test: usize,
    pub trial: usize,
    /// Equal matrices are shared, so their addresses tell them apart.
    pub factors: Vec<Arc<Structured>>,
    /// The number of derivatives along each axis.
    pub orders: PerAxis,
}

/// Builds each distinct matrix once, and leaves out the terms that are zero.
pub(super) fn expand(
    test: &Space,
    trial: &Space,
    terms: &[Term],
    profiles: &[Profile],
) -> Result<Vec<Product>> {
    expand_some(test, trial, terms.iter().enumerate(), profiles)
}

/// As [`expand`], for some terms with their places.
pub(super) fn expand_some<'a>(
    test: &Space,
    trial: &Space,
    terms: impl Iterator<Item = (usize, &'a Term)>,
    profiles: &[Profile],
) -> Result<Vec<Product>> {
    check_spaces(test, trial)?;
    let mut known = Vec::<([&Basis; 2], Integrand, Complex64, Arc<Structured>)>::new();
    let mut products = Vec::new();
    for (index, term) in terms {
        let (row, column) = (term.test.component, term.trial.component);
        let (mut unit, mut factors) = (Complex64::ONE, Vec::new());
        for (axis, name) in test.names().iter().enumerate() {
            let bases = [test.basis(row, axis), trial.basis(column, axis)];
            let integrand = term.integrand(axis, profiles)?;
            let found = known.iter().position(|(others, other, ..)| {
                *other == integrand && others.map(Basis::spec) == bases.map(Basis::spec)
            });
            let at = found.unwrap_or(known.len());
            if found.is_none() {
                let matrix = integrand.matrix(bases[0], bases[1]);
                let (unit, matrix) = matrix.map_err(|e| e.within(format_args!("along {name}")))?;
                known.push((bases, integrand, unit, Arc::new(matrix)));
            }
            unit *= known[at].2;
            factors.push(known[at].3.clone());
        }
        ensure!(
            unit.l1_norm().is_normal(),
            Argument,
            "a term overflows: the intervals are too short or long for its orders and powers"
        );
        if !factors.iter().any(|factor| factor.is_zero()) {
            let orders = std::array::from_fn(|d| term.test.orders[d] + term.trial.orders[d]);
            products.push(Product { term: index, unit, test: row, trial: column, factors, orders });
        }
    }
    Ok(products)
}

fn check_spaces(test: &Space, trial: &Space) -> Result<()> {
    let place = |space: &Space| {
        let comm = space.communicator();
        (comm.rank(), comm.size(), *space.region(Side::Spectral))
    };
    let shapes = [test, trial].map(|space| space.shape(Side::Spectral));
    ensure!(
        shapes[0] == shapes[1] && place(test) == place(trial),
        Argument,
        "the test and trial spaces have the spectral shapes {:?} and {:?}; expected one shape, \
         shared out over the ranks in one way",
        shapes[0],
        shapes[1]
    );
    Ok(())
}

/// The complex scale of each term. Its hash is the same on ranks that have the same form, spaces
/// and scales.
pub(super) struct Scales {
    values: Vec<Complex64>,
    form: u64,
}

impl Scales {
    pub fn new(
        spaces: [&Space; 2],
        terms: &[Term],
        values: &[Complex64],
        profiles: &[Profile],
    ) -> Result<Self> {
        let form = signature((spaces.map(Space::signature), terms, profiles));
        let mut scales = Self { values: values.to_vec(), form };
        scales.set(values)?;
        Ok(scales)
    }

    pub fn set(&mut self, values: &[Complex64]) -> Result<()> {
        for value in values {
            ensure!(value.is_finite(), Argument, "a coefficient is {value}; expected a finite one");
        }
        self.values.copy_from_slice(values);
        Ok(())
    }

    /// Checks that the array called `name` is complex if a scale is.
    pub fn check_fit(&self, name: &str, view: &View) -> Result<()> {
        ensure!(
            view.element().is_complex() || self.iter().all(|scale| scale.im == 0.0),
            Array,
            "{name} is {}; expected a complex array, as a coefficient is complex",
            view.element()
        );
        Ok(())
    }
}

impl std::hash::Hash for Scales {
    fn hash<H: std::hash::Hasher>(&self, state: &mut H) {
        self.form.hash(state);
        // Adding zero makes the two zeros one.
        self.iter().for_each(|x| [x.re, x.im].map(|part| (part + 0.0).to_bits()).hash(state));
    }
}

impl std::ops::Deref for Scales {
    type Target = [Complex64];
    fn deref(&self) -> &[Complex64] {
        &self.values
    }
}

/// The coefficient of each piece of a line, as a function of the line's index.
pub(super) struct Symbols {
    /// The axes whose matrices are diagonal.
    axes: Vec<usize>,
    /// For each piece, the products that have its matrix along the line.
    sums: Vec<Vec<Product>>,
}

impl Symbols {
    /// Groups products by their components and their matrix along `line`.
    pub fn new(products: &[Product], line: usize, axes: Vec<usize>) -> (Vec<Piece>, Self) {
        let (mut pieces, mut sums) = (Vec::<Piece>::new(), Vec::new());
        for product in products {
            let (&Product { test, trial, .. }, matrix) = (product, &product.factors[line]);
            let same =
                |p: &Piece| (p.test, p.trial) == (test, trial) && Arc::ptr_eq(&p.matrix, matrix);
            let at = pieces.iter().position(same).unwrap_or(pieces.len());
            if at == pieces.len() {
                pieces.push(Piece { test, trial, matrix: matrix.clone() });
                sums.push(Vec::new());
            }
            sums[at].push(product.clone());
        }
        (pieces, Self { axes, sums })
    }

    /// The number of pieces.
    pub fn len(&self) -> usize {
        self.sums.len()
    }

    /// Whether some term gives a piece a coefficient in the line at `index`.
    pub fn is_present(&self, piece: usize, scales: &[Complex64], index: &Index) -> bool {
        self.sums[piece].iter().any(|product| {
            let factor = |&axis: &usize| diagonal(product, axis)[index[axis]];
            scales[product.term] != Complex64::ZERO
                && self.axes.iter().map(factor).all(|x| x != 0.0)
        })
    }

    /// Gives each piece its coefficients for some lines, and their annex. A sum that cancels to
    /// rounding is exactly zero.
    pub fn evaluate<T: Real>(
        &self,
        scales: &[Complex64],
        lines: &Lines,
        values: &mut [Pair<T>],
        annexes: &mut [Pair<T>],
    ) {
        self.evaluate_in_units(scales, |_| 1.0, lines, [values, annexes]);
    }

    /// As [`Symbols::evaluate`], for trial components that are measured in `unit(component)`.
    pub fn evaluate_in_units<T: Real>(
        &self,
        scales: &[Complex64],
        unit: impl Fn(usize) -> f64,
        lines: &Lines,
        [values, annexes]: [&mut [Pair<T>]; 2],
    ) {
        for ((sum, value), annex) in self.sums.iter().zip(values).zip(annexes) {
            let [mut re, mut im, mut size] = [[0.0; MOST_LANES]; 3];
            for product in sum {
                let mut factors = [1.0; MOST_LANES];
                for &axis in &self.axes {
                    let entries = diagonal(product, axis);
                    for (factor, &index) in factors.iter_mut().zip(&lines.along[axis][..T::LANES]) {
                        *factor *= entries[index as usize];
                    }
                }
                let scale = scales[product.term] * (product.unit * unit(product.trial));
                for lane in 0..T::LANES {
                    re[lane] += scale.re * factors[lane];
                    im[lane] += scale.im * factors[lane];
                    size[lane] += scale.l1_norm() * factors[lane].abs();
                }
            }
            for lane in 0..T::LANES {
                let noise = re[lane].abs() + im[lane].abs() < 4.0 * f64::EPSILON * size[lane];
                re[lane] = if noise { 0.0 } else { re[lane] };
                im[lane] = if noise { 0.0 } else { im[lane] };
            }
            [*value, *annex] = round_coefficients(&[re, im, size]);
        }
    }
}

pub(super) fn diagonal(product: &Product, axis: usize) -> &[f64] {
    &product.factors[axis].diagonals[0].values
}

/// The indices of a strip's lines.
pub(super) struct Lines {
    /// For each axis, the index of each lane. That of an idle lane is one that the axis has.
    pub along: [[u32; MOST_LANES]; MAX_RANK],
    pub count: usize,
}

impl Lines {
    pub fn new(indices: impl Iterator<Item = Index>) -> Self {
        let mut lines = Self { along: Default::default(), count: 0 };
        for (lane, index) in indices.enumerate() {
            lines.along.iter_mut().zip(index).for_each(|(along, i)| along[lane] = i as u32);
            lines.count += 1;
        }
        lines
    }

    pub fn of<T: Real>(strip: &Strip<T>) -> Self {
        let Some((first, axis)) = strip.single_row() else { return Self::new(strip.indices()) };
        let mut lines = Self { along: first.map(|i| [i as u32; MOST_LANES]), count: strip.lanes() };
        (0..).zip(&mut lines.along[axis][..lines.count]).for_each(|(lane, index)| *index += lane);
        lines
    }

    pub fn index(&self, lane: usize) -> Index {
        self.along.map(|along| along[lane] as usize)
    }

    /// The lanes whose index along each axis but the `skipped` ones is in one of the `slots` of its
    /// basis.
    pub fn select(&self, bases: &[Basis], skipped: &[usize], slots: Slots) -> Lanes {
        self.select_for(Purpose::Transform, bases, skipped, slots)
    }

    /// As [`Lines::select`], for the modes that a transform with this `purpose` uses.
    pub fn select_for(
        &self,
        purpose: Purpose,
        bases: &[Basis],
        skipped: &[usize],
        slots: Slots,
    ) -> Lanes {
        let mut lanes = first_lanes(self.count);
        for (axis, basis) in bases.iter().enumerate().filter(|(axis, _)| !skipped.contains(axis)) {
            for gap in basis.gaps(slots, purpose).iter().filter(|gap| !gap.is_empty()) {
                for (lane, &index) in self.along[axis][..self.count].iter().enumerate() {
                    lanes &= !(Lanes::from(gap.contains(&(index as usize))) << lane);
                }
            }
        }
        lanes
    }
}

/// The axis along which a space with at most one wall axis is solved.
pub(super) fn line_axis(space: &Space) -> usize {
    let aligned = space.order().iter().rfind(|&&axis| space.is_aligned(Side::Spectral, axis));
    *space.wall_axes().first().or(aligned).unwrap_or(&space.order()[0])
}

/// The axes of a round trip that turns at `line` and passes all other wall axes.
pub(super) fn axes_from(space: &Space, line: usize) -> Vec<usize> {
    let others = space.wall_axes().iter().copied().filter(|&axis| axis != line);
    std::iter::once(line).chain(others).collect()
}
