//! The direct solver of a sum of one operator along each axis, whatever their terms.
//!
//! A [`Reduction`] along each wall axis leaves `(s + Σ_a T_a) w = f`, where each `T_a` is triangular
//! along its axis, and `s` is a number for each Fourier mode. Back substitution solves that. If
//! ranks share a triangular axis, each solves its own block, and they repeat that until the last
//! block's values have reached the first.

use std::sync::Arc;

use faer::Mat;
use num_complex::Complex64;

use super::eigenbasis::dense;
use super::inverse::{Call, Inverse, Layout, resize};
use super::products::{Product, expand};
use super::reduction::Reduction;
use super::subform::{Followers, Subform};
use super::{SolverInfo, SolverMethod, Term};
use crate::array::{Element, Precision};
use crate::error::{Result, ensure, tabulate};
use crate::matrix::{Structured, times_add};
use crate::pencil::{Activity, Work};
use crate::simd::{Cx, Pair, as_complex, dispatch};
use crate::space::{Side, Space, Traversal};

/// The stages of a time step may each have their own operator, so this many reductions are kept.
const KEPT: usize = 4;

/// The operator along one wall axis.
struct WallOperator {
    axis: usize,
    products: Vec<Product>,
    /// The coefficient of each product is its ratio times the size.
    size: Complex64,
    ratios: Vec<Complex64>,
    /// With the ratios that each is for, the latest first.
    reductions: Vec<(Vec<Complex64>, Reduction)>,
    /// For each index, where the next block of any rank starts.
    block_ends: Vec<usize>,
    traversal: Traversal,
}

pub(super) struct Separable {
    space: Space,
    masses: Vec<Arc<Structured>>,
    walls: Vec<WallOperator>,
    /// The products with mass matrices along all wall axes.
    shifts: Vec<Product>,
    scales: Vec<Complex64>,
    is_prepared: bool,
    /// For each coefficient, the reciprocals of its mass and of its diagonal entry.
    pivots: Vec<(f64, Complex64)>,
    /// The coefficients that no term acts on.
    constants: Vec<usize>,
    /// Complex arrays: the right-hand side, the solution, the one before, and its far terms.
    vectors: [Vec<f64>; 4],
}

impl Separable {
    /// Plans for a scalar `space`. A product whose matrix along a wall axis is not among the
    /// `masses` must have those along all other axes.
    pub fn new(
        space: &Space,
        mut products: Vec<Product>,
        masses: &[Arc<Structured>],
    ) -> Result<Self> {
        let is_active =
            |product: &Product, axis: usize| !Arc::ptr_eq(&product.factors[axis], &masses[axis]);
        let scales = vec![Complex64::ZERO; products.iter().map(|p| p.term + 1).max().unwrap_or(0)];
        let mut walls = Vec::new();
        for &axis in space.wall_axes() {
            let own: Vec<_> = products.extract_if(.., |product| is_active(product, axis)).collect();
            let is_alone = |p: &Product| (0..space.rank()).all(|d| d == axis || !is_active(p, d));
            ensure!(own.iter().all(is_alone), Unsupported, "the form is not separable");
            let (free, starts) = (space.basis(0, axis).dimension(), space.block_starts(axis));
            let block_end =
                |i| starts.iter().copied().filter(|&start| start > i).fold(free, usize::min);
            let traversal = Traversal::new(space, &[axis]);
            space.expect_traversal(space, &traversal, [1; 2]);
            walls.push(WallOperator {
                axis,
                size: Complex64::ZERO,
                ratios: vec![Complex64::ONE; own.len()],
                products: own,
                reductions: Vec::new(),
                block_ends: tabulate(free, block_end)?,
                traversal,
            });
        }
        let len = space.region(Side::Spectral).len();
        Ok(Self {
            space: space.clone(),
            masses: masses.to_vec(),
            walls,
            shifts: products,
            scales,
            is_prepared: false,
            pivots: tabulate(len, |_| Default::default())?,
            constants: Vec::new(),
            vectors: Default::default(),
        })
    }

    pub fn set_scales(&mut self, scales: &[Complex64]) {
        let count = self.scales.len();
        self.scales.copy_from_slice(&scales[..count]);
        self.is_prepared = false;
    }

    /// Makes what depends on the scales. Local.
    fn prepare(&mut self) -> Result<()> {
        if self.is_prepared {
            return Ok(());
        }
        let Self { space, walls, scales, masses, .. } = self;
        walls.iter_mut().try_for_each(|wall| wall.reduce(space, scales, &masses[wall.axis]))?;
        let bases = space.bases_of(0);
        let waves = || (0..space.rank()).filter(|axis| !space.wall_axes().contains(axis));
        self.constants.clear();
        for (place, index) in Layout::indices(space).enumerate() {
            self.pivots[place] = Default::default();
            let entry = |factors: &[Arc<Structured>]| -> f64 {
                waves().map(|axis| factors[axis].diagonals[0].values[index[axis]]).product()
            };
            let mut mass = entry(masses);
            if mass == 0.0 || !bases.iter().zip(index).all(|(basis, i)| basis.is_free(i)) {
                continue;
            }
            let (mut sum, mut size) = (Complex64::ZERO, 0.0);
            let mut add = |term: Complex64| (sum, size) = (sum + term, size + term.l1_norm());
            self.shifts
                .iter()
                .for_each(|p| add(scales[p.term] * p.unit * (entry(&p.factors) / mass)));
            for wall in &*walls {
                add(wall.size * wall.reduction().eigenvalues[index[wall.axis]]);
                mass *= wall.reduction().mass[index[wall.axis]];
            }
            let is_constant = size == 0.0 && walls.iter().all(|wall| index[wall.axis] == 0);
            ensure!(
                is_constant || sum.l1_norm() > 64.0 * f64::EPSILON * size,
                Singular,
                "the operator is singular"
            );
            match is_constant {
                true => self.constants.push(place),
                false => {
                    self.pivots[place] =
                        (mass.recip(), sum.conj() / size / (size * (sum / size).norm_sqr()))
                }
            }
        }
        self.is_prepared = true;
        Ok(())
    }

    fn is_triangular(&self) -> bool {
        self.walls.iter().any(|wall| !wall.reduction().triangle.is_empty())
    }

    /// Checks the scales, and makes sure of all that a solve needs. Local.
    pub fn reserve(&mut self, work: &mut Work) -> Result<()> {
        self.prepare()?;
        let (space, len) =
            (&self.space, if self.is_triangular() { 2 * self.pivots.len() } else { 0 });
        self.vectors.iter_mut().try_for_each(|vector| resize(vector, len))?;
        let all = self.walls.iter().map(|wall| &wall.traversal).chain([space.wall_traversal()]);
        all.into_iter()
            .try_for_each(|traversal| traversal.reserve(space, Precision::Double, 1, work))
    }

    /// Writes zeros to the coefficients that no term acts on.
    pub fn clear_constants(&self, x: &mut [f64], layout: Layout) {
        let parts = 1 + usize::from(layout.element.is_complex());
        self.constants.iter().for_each(|place| x[place * parts..][..parts].fill(0.0));
    }

    /// Turns one component's inner products into coefficients. Collective.
    pub fn solve(&mut self, x: &mut [f64], layout: Layout, work: &mut Work) {
        if self.is_triangular() {
            let mut vectors = std::mem::take(&mut self.vectors);
            let step = if layout.element.is_complex() { 1 } else { 2 };
            vectors[0].fill(0.0);
            vectors[0].iter_mut().step_by(step).zip(&*x).for_each(|(to, from)| *to = *from);
            self.solve_triangular(&mut vectors, work);
            x.iter_mut().zip(vectors[1].iter().step_by(step)).for_each(|(to, from)| *to = *from);
            self.vectors = vectors;
        } else {
            self.change_basis(false, x, layout, work);
            match layout.element.is_complex() {
                true => as_complex(x)
                    .iter_mut()
                    .zip(&self.pivots)
                    .for_each(|(x, (m, d))| *x = *x * m * d),
                false => x.iter_mut().zip(&self.pivots).for_each(|(x, (m, d))| *x = *x * m * d.re),
            }
            self.change_basis(true, x, layout, work);
        }
        self.clear_constants(x, layout);
    }

    fn solve_triangular(&self, [side, x, last, far]: &mut [Vec<f64>; 4], work: &mut Work) {
        let layout = Layout::new(&self.space, Element::new(Precision::Double, true));
        self.change_basis(false, side, layout, work);
        as_complex(side).iter_mut().zip(&self.pivots).for_each(|(f, (mass, _))| *f *= mass);
        let shared = || self.walls.iter().filter(|wall| wall.cuts() > 0);
        x.copy_from_slice(side);
        self.substitute(as_complex(x));
        for _ in 0..shared().map(WallOperator::cuts).sum() {
            std::mem::swap(x, last);
            x.copy_from_slice(side);
            for wall in shared() {
                wall.far_terms(&self.space, [last, far], layout, work);
                x.iter_mut().zip(&*far).for_each(|(x, term)| *x -= term);
            }
            self.substitute(as_complex(x));
        }
        self.change_basis(true, x, layout, work);
    }

    /// Solves within each block.
    fn substitute(&self, x: &mut [Complex64]) {
        let (block, order) = (self.space.region(Side::Spectral), self.space.order());
        let mut strides = block.count;
        order.iter().fold(1, |stride, &axis| {
            strides[axis] = stride;
            stride * block.count[axis]
        });
        self.space.team().timed(Activity::Solves, || {
            for (place, &(mass, pivot)) in self.pivots.iter().enumerate().rev() {
                let mut sum = x[place];
                for wall in self
                    .walls
                    .iter()
                    .filter(|wall| mass != 0.0 && !wall.reduction().triangle.is_empty())
                {
                    let (axis, stride) = (wall.axis, strides[wall.axis]);
                    let i = block.start[axis] + place / stride % block.count[axis];
                    let row = &wall.reduction().triangle[i * wall.block_ends.len()..]
                        [i + 1..wall.block_ends[i]];
                    let terms = row
                        .iter()
                        .enumerate()
                        .map(|(j, entry)| entry * x[place + (j + 1) * stride]);
                    sum -= wall.size * terms.sum::<Complex64>();
                }
                x[place] = sum * pivot;
            }
        });
    }

    fn change_basis(&self, back: bool, x: &mut [f64], layout: Layout, work: &mut Work) {
        let (space, shape) = (&self.space, self.space.shape(Side::Spectral));
        let longest = self.walls.iter().map(|wall| shape[wall.axis]).max().unwrap_or(0);
        let array = layout.patch(space, x, 1);
        space.wall_traversal().run::<f64>(
            space,
            Activity::Solves,
            (array, array),
            3 * longest,
            work,
            &|current, rows| {
                let (axis, [from, to]) = (current.stage.axis, current.ends);
                let (line, rows) = rows.split_at_mut(shape[axis]);
                let (result, spare) = rows.split_at_mut(shape[axis]);
                current.strip.load(from.port, from.index, line);
                for wall in self.walls.iter().filter(|wall| wall.axis == axis) {
                    wall.reduction().map(back, line, [result, spare]);
                }
                current.strip.store(to.port, to.index, result);
                Ok(())
            },
        );
    }

    pub fn info(&self) -> SolverInfo {
        let each = self.walls.iter().filter_map(|wall| wall.reductions.first());
        SolverInfo::direct(SolverMethod::Separable, each.map(|(_, own)| own.cost()).sum())
    }
}

impl WallOperator {
    fn reduction(&self) -> &Reduction {
        &self.reductions[0].1
    }

    /// How often the triangle passes from one block to another.
    fn cuts(&self) -> usize {
        let changes = self.block_ends.windows(2).filter(|ends| ends[0] != ends[1]).count();
        if self.reduction().triangle.is_empty() { 0 } else { changes }
    }

    /// Puts the reduction for these scales first. A multiple of an operator has the same one.
    fn reduce(&mut self, space: &Space, scales: &[Complex64], mass: &Structured) -> Result<()> {
        let coefficients = || self.products.iter().map(|p| scales[p.term] * p.unit);
        self.size =
            coefficients().max_by(|a, b| a.l1_norm().total_cmp(&b.l1_norm())).unwrap_or_default();
        if self.size != Complex64::ZERO {
            self.ratios
                .iter_mut()
                .zip(coefficients())
                .for_each(|(ratio, c)| *ratio = c.fdiv(self.size));
        }
        let is_same = |(a, b): (&Complex64, &Complex64)| {
            (a - b).l1_norm() <= 8.0 * f64::EPSILON * a.l1_norm()
        };
        if let Some(at) = self
            .reductions
            .iter()
            .position(|(known, _)| known.iter().zip(&self.ratios).all(is_same))
        {
            self.reductions[..=at].rotate_right(1);
            return Ok(());
        }
        let mass = dense(mass)?;
        let mut operator = Mat::zeros(mass.nrows(), mass.ncols());
        for (product, ratio) in self.products.iter().zip(&self.ratios) {
            product.factors[self.axis].for_each_part(|i, j, part| operator[(i, j)] += ratio * part);
        }
        let is_even = self.products.iter().all(|product| product.orders[self.axis] % 2 == 0);
        let reduction =
            Reduction::new(&operator, &mass, is_even, self.axis, space.basis(0, self.axis))?;
        self.reductions.truncate(KEPT - 1);
        self.reductions.insert(0, (self.ratios.clone(), reduction));
        Ok(())
    }

    /// Writes the terms of each equation in the later blocks of `x`. Collective.
    fn far_terms(&self, space: &Space, ends: [&mut [f64]; 2], layout: Layout, work: &mut Work) {
        let [x, terms] = ends.map(|vector| layout.patch(space, vector, 1));
        let (len, free) = (space.shape(Side::Spectral)[self.axis], self.block_ends.len());
        self.traversal.run::<f64>(space, Activity::Solves, (x, terms), len, work, &|current, rows| {
            let (line, [from, to]) = (&mut rows[..len], current.ends);
            current.strip.load(from.port, from.index, line);
            dispatch!(simd => for (i, row) in self.reduction().triangle.chunks(free).enumerate() {
                let mut sum = Pair::<f64>::default().get(simd);
                for j in self.block_ends[i]..free {
                    let entry = self.size * row[j];
                    sum = times_add(Cx::splat(simd, entry.re, entry.im), line[j].get(simd), sum);
                }
                line[i].set(sum);
            });
            current.strip.store(to.port, to.index, line);
            Ok(())
        });
    }
}

/// The [`Separable`] solver of one component's terms.
pub(super) struct SeparableForm {
    component: usize,
    scales: Followers,
    solver: Separable,
}

impl SeparableForm {
    pub fn plan(form: &Subform, components: &[usize]) -> Result<Box<dyn Inverse>> {
        let (space, mut terms) =
            (form.space.select(components), form.renumbered(components, components));
        let apart = form.with_separate_modes();
        ensure!(
            components.len() == 1
                && space.wall_axes().len() > 1
                && form.terms.iter().zip(&apart.terms).all(|(a, b)| a.term == b.term),
            Unsupported,
            "the form is not separable"
        );
        terms.push(Term {
            has_even_mass: terms.iter().any(|term| term.has_even_mass),
            ..Term::default()
        });
        let mut products = expand(&space, &space, &terms, &form.profiles)?;
        let masses = products.pop().expect("a mass matrix is not zero").factors;
        let (scales, mut solver) = (form.scales(), Separable::new(&space, products, &masses)?);
        solver.set_scales(&scales.values);
        solver.prepare()?;
        Ok(Box::new(Self { component: components[0], scales, solver }))
    }
}

impl Inverse for SeparableForm {
    fn set_scales(&mut self, scales: &[Complex64]) -> Result<()> {
        if self.scales.follow(scales) {
            self.solver.set_scales(&self.scales.values);
        }
        Ok(())
    }

    fn reserve(&mut self, _: Layout, work: &mut Work) -> Result<()> {
        self.solver.reserve(work)
    }

    fn solve(&mut self, vector: &mut [f64], call: &mut Call) -> Result<()> {
        self.solver.solve(&mut vector[call.layout.of(self.component)], call.layout, call.work);
        Ok(())
    }

    fn info(&self) -> SolverInfo {
        self.solver.info()
    }
}
