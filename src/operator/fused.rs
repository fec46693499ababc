//! The first and the last pass of a non-linear term, along the lines of the only wall axis.
//!
//! A form is `Σ c_t A_t`, with real matrices `A_t` along the lines and numbers `c_t` from the
//! Fourier axes. On the way out, each distinct line, such as a derivative of a component, is made
//! once, and the factors are sums of those. On the way back, the results are summed for each distinct
//! matrix. The wall transform commutes with the sums, so it is taken on the side with fewer lines.

use std::sync::Arc;

use num_complex::Complex64;

use super::mixing::Mixing;
use super::nonlinear::Expanded;
use super::products::{Lines, Product, expand};
use super::project::{inverse_norms, plain_mass};
use crate::array::{Patch, Precision};
use crate::basis::{Basis, Projection, Purpose, Slots, Step};
use crate::error::Result;
use crate::kernel::Program;
use crate::matrix::{Lanes, Structured, first_lanes, in_all_lanes, keep_lanes};
use crate::pencil::{Schedule, StageSweep, Work};
use crate::simd::{Pair, Real};
use crate::space::{JointProduct, Pointwise, Side, Space};
use crate::strip::{Strip, Sweep};

/// The most arrays that the last pass can use besides the results.
const MAX_PORTS: usize = 8;

/// What ends the last pass on a strip. It gets the inner products of each component, one line
/// after the other, and scratch.
pub(super) type Finish<'a, T> =
    dyn Fn(&Strip<T>, &mut [Pair<T>], &mut [Pair<T>]) -> Result<()> + Sync + 'a;

/// A component of the state, and a matrix along its lines.
type LineMatrix = (usize, Arc<Structured>);

/// How one of the lines that the factors are sums of is made.
#[derive(Clone)]
enum Source {
    Product(LineMatrix),
    /// The derivative of the source before it, which is far cheaper.
    Derivative,
}

pub(super) struct FusedPasses {
    space: Space,
    grid: Space,
    axis: usize,
    /// The factors' basis along that axis, without padding.
    plain: Basis,
    product: JointProduct,
    /// The numbers of factors and of results.
    counts: [usize; 2],
    /// What gives the plain coefficients of the lines that the factors are sums of.
    sources: Vec<Source>,
    /// What takes each sum of results to inner products.
    sinks: Vec<LineMatrix>,
    /// From the sources to the factors, and from the results to the sinks.
    pub mixings: [Mixing; 2],
}

impl FusedPasses {
    /// The passes for a `space`, its factors and its results, if the `grid` allows them. Local.
    pub fn new(
        [space, factors, results]: [&Space; 3],
        grid: &Space,
        forms: [Expanded; 2],
    ) -> Result<Option<Self>> {
        let counts = [factors, results].map(Space::components);
        if forms.iter().any(|form| form.profiles.iter().any(|profile| profile.grid.is_some())) {
            return Ok(None);
        }
        let Some(product) = JointProduct::new(grid, counts) else { return Ok(None) };
        let axis = space.wall_axes()[0];
        let modes = space.region(Side::Spectral).with(axis, 0, 1);
        let across = || space.order().iter().copied().filter(|&d| d != axis).collect();

        let (sources, outward) = plan_sources([space, factors], axis, forms[0])?;
        let mut sinks = Vec::new();
        let homeward = expand(space, results, forms[1].terms, forms[1].profiles)?
            .into_iter()
            .map(|p| ([place(&mut sinks, (p.test, p.factors[axis].clone())), p.trial], p));
        let mixings = [
            Mixing::new(outward.into_iter(), modes, across())?,
            Mixing::new(homeward, modes, across())?,
        ];

        let (space, grid, plain) = (space.clone(), grid.clone(), factors.basis(0, axis).clone());
        Ok(Some(Self { space, grid, axis, plain, product, counts, sources, sinks, mixings }))
    }

    /// Makes sure of the memory, among a collective call's checks.
    pub fn reserve(&self, precision: Precision, work: &mut Work) -> Result<&Schedule> {
        self.product.reserve(precision, work)
    }

    /// Evaluates the term for the state in `ends[0]`, and hands each strip of it to `finish`, with
    /// `scratch_len` pairs and these `ports` from the second on. Failures are left in `work`.
    pub fn run<T: Real>(
        &self,
        (schedule, routine): (&Schedule, &Pointwise),
        ends: [Patch; 2],
        (ports, scratch_len, finish): (&[&[Patch]], usize, &Finish<T>),
        work: &mut Work,
    ) {
        let first = |lines: &StageSweep| self.make_factors::<T>(&lines.sweep);
        let last = |lines: &StageSweep| {
            let mut all = [lines.sweep.ports[0]; 1 + MAX_PORTS];
            all[1..=ports.len()].copy_from_slice(ports);
            let sweep = Sweep { ports: &all[..=ports.len()], ..lines.sweep };
            self.make_terms(&sweep, scratch_len, finish)
        };
        self.product.run::<T>(schedule, ends, [&first, &last], routine, work);
    }

    /// The coefficients and the points of a line, and the pairs from one line to the next in
    /// scratch. That number is odd, which spreads the lines over the cache.
    fn lens(&self) -> [usize; 3] {
        let basis = self.grid.basis(0, self.axis);
        let [modes, points] = [basis.spectral_len(), basis.physical_len()];
        [modes, points, modes.max(points) | 1]
    }

    fn wall_transform<T: Real>(&self, step: Step) -> Result<&Program> {
        self.grid.basis(0, self.axis).prepare(step, Purpose::Product, T::PRECISION)
    }

    /// The lines of the modes that the product uses.
    fn used(&self, lines: &Lines) -> Lanes {
        lines.select_for(Purpose::Product, self.grid.bases_of(0), &[self.axis], Slots::Live)
    }

    /// From the state in the first port to the factors at the wall points in the second.
    fn make_factors<T: Real>(&self, sweep: &Sweep) -> Result<()> {
        let ([modes, points, pitch], count) = (self.lens(), self.counts[0]);
        let (transform, one) =
            (self.wall_transform::<T>(Step::Backward)?, in_all_lanes(Complex64::ONE));
        let plain = self.plain.polynomial().expect("the axis has walls");
        let transforms_sources = self.sources.len() <= count;
        let further = if transforms_sources { 1 } else { count };
        sweep.run::<T>((self.sources.len() + further) * pitch, &|strip, rows| {
            let (sources, factors) = rows.split_at_mut(self.sources.len() * pitch);
            let lines = Lines::of(strip);
            let (used, mixing) = (self.used(&lines), self.mixings[0].of_lines(&lines));
            if transforms_sources {
                // The factors are stored last, when no work is left to hide their fetching.
                (0..count).for_each(|field| strip.expect_next(1, field));
            }
            let (input, mut loaded) = (&mut factors[..modes], None);
            for (start, source) in (0..).step_by(pitch).zip(&self.sources) {
                let Source::Product((component, matrix)) = source else {
                    sources.copy_within(start - pitch..start, start);
                    plain.differentiate(&mut sources[start..]);
                    continue;
                };
                if loaded.replace(component) != Some(component) {
                    strip.load(0, *component, input);
                    // Modes that are not in use may hold anything, NaN included.
                    let live =
                        lines.select(self.space.bases_of(*component), &[self.axis], Slots::Live);
                    keep(used & live, &lines, input);
                }
                let line = &mut sources[start..][..modes];
                line.fill(Pair::default());
                matrix.add_product(one.each_ref(), input, line);
            }
            if transforms_sources {
                transform.run_on_lane_runs(sources, pitch)?;
                for field in 0..count {
                    mixing.store((sources, pitch), field, (strip, 1), &mut factors[..points]);
                }
            } else {
                for (field, factor) in factors.chunks_mut(pitch).enumerate() {
                    mixing.apply((sources, pitch), field, &mut factor[..modes]);
                }
                transform.run_on_lane_runs(factors, pitch)?;
                (0..).zip(factors.chunks(pitch)).for_each(|(field, it)| strip.store(1, field, it));
            }
            Ok(())
        })
    }

    /// From the results at the wall points in the first port to what `finish` makes of the terms.
    fn make_terms<T: Real>(
        &self,
        sweep: &Sweep,
        scratch_len: usize,
        finish: &Finish<T>,
    ) -> Result<()> {
        let ([modes, points, pitch], count) = (self.lens(), self.counts[1]);
        let transform = self.wall_transform::<T>(Step::Analyse(Projection::Forward))?;
        let one = in_all_lanes::<T>(Complex64::ONE);
        let transforms_results = count <= self.sinks.len();
        let further = if transforms_results { 1 } else { self.sinks.len().max(1) };
        let (terms_len, own_len) = (self.space.components() * modes, (count + further) * pitch);
        sweep.run::<T>(terms_len + own_len.max(scratch_len), &|strip, rows| {
            let (terms, rows) = rows.split_at_mut(terms_len);
            let (results, sums) = rows[..own_len].split_at_mut(count * pitch);
            let lines = Lines::of(strip);
            // The earlier stages have not written the lines of modes that a product drops.
            let (live, mixing) = (self.used(&lines), self.mixings[1].of_lines(&lines));
            for (field, result) in results.chunks_mut(pitch).enumerate() {
                strip.load(0, field, result);
                keep(live, &lines, &mut result[..points]);
            }
            if transforms_results {
                transform.run_on_lane_runs(results, pitch)?;
            } else {
                let sums = &mut sums[..self.sinks.len() * pitch];
                for (sink, sum) in sums.chunks_mut(pitch).enumerate() {
                    mixing.apply((results, pitch), sink, &mut sum[..points]);
                }
                transform.run_on_lane_runs(sums, pitch)?;
            }
            terms.fill(Pair::default());
            for (sink, (component, matrix)) in self.sinks.iter().enumerate() {
                let sum = &mut sums[if transforms_results { 0 } else { sink * pitch }..][..modes];
                if transforms_results {
                    mixing.apply((results, pitch), sink, sum);
                }
                matrix.add_product(one.each_ref(), sum, &mut terms[component * modes..]);
            }
            finish(strip, terms, rows)
        })
    }
}

/// A product with the numbers of its factor and its source.
type Link = ([usize; 2], Product);

/// The sources of a `form` of factors, which give plain coefficients, and the links from them.
fn plan_sources(
    [space, factors]: [&Space; 2],
    axis: usize,
    form: Expanded,
) -> Result<(Vec<Source>, Vec<Link>)> {
    // Derivatives along the lines are taken afterwards, unless a coefficient or a mean comes after
    // them.
    let (mut terms, mut orders) = (form.terms.to_vec(), Vec::<usize>::new());
    for term in &mut terms {
        let is_plain = term.powers[axis] == 0 && term.profiles.is_empty() && !term.means[axis];
        orders.push(if is_plain { std::mem::take(&mut term.trial.orders[axis]).into() } else { 0 });
    }
    let (mut products, mut matrices) = (expand(factors, space, &terms, form.profiles)?, Vec::new());
    products.sort_by_key(|product| product.trial);
    let places: Vec<_> =
        products.iter().map(|p| place(&mut matrices, (p.trial, p.factors[axis].clone()))).collect();

    let (mass, inverse_norms) = (plain_mass(factors), inverse_norms(factors.basis(0, axis))?);
    let (mut sources, mut links) = (Vec::new(), Vec::new());
    for (index, (component, matrix)) in matrices.iter().enumerate() {
        let (first, matrix) = (sources.len(), with_scaled_rows(matrix, &inverse_norms)?);
        sources.push(Source::Product((*component, Arc::new(matrix))));
        for (product, _) in products.iter().zip(&places).filter(|(_, place)| **place == index) {
            let source = first + orders[product.term];
            sources.resize(sources.len().max(source + 1), Source::Derivative);
            let unit = product.unit / mass;
            links.push(([product.test, source], Product { unit, ..product.clone() }));
        }
    }
    Ok((sources, links))
}

/// Clears the lanes of `rows` that are not `live`.
fn keep<T: Real>(live: Lanes, lines: &Lines, rows: &mut [Pair<T>]) {
    if live != first_lanes(lines.count) {
        keep_lanes(live, rows);
    }
}

/// The place of `item` in `list`, at whose end it is put if it is new.
fn place(list: &mut Vec<LineMatrix>, item: LineMatrix) -> usize {
    let is_same = |known: &LineMatrix| known.0 == item.0 && Arc::ptr_eq(&known.1, &item.1);
    list.iter().position(is_same).unwrap_or_else(|| {
        list.push(item);
        list.len() - 1
    })
}

/// `matrix` with each row times its factor.
fn with_scaled_rows(matrix: &Structured, factors: &[f64]) -> Result<Structured> {
    let mut scaled = Structured::zero(matrix.rows, matrix.columns);
    scaled.add_scaled(1.0, matrix)?;
    let diagonals = scaled.diagonals.iter_mut().map(|diagonal| &mut diagonal.values);
    let tails = scaled.tails.iter_mut().map(|tail| &mut tail.left);
    for column in diagonals.chain(tails).chain(scaled.walls.iter_mut().map(|it| &mut it.values)) {
        column.iter_mut().zip(factors).for_each(|(entry, factor)| *entry *= factor);
    }
    Ok(scaled)
}
