//! Cahouet and Chabard's preconditioner for the pressure of `A u + G p = f`, `C u + D p = h`.
//!
//! The pressure obeys `S = D - C A⁻¹ G`. If `A` is a viscous term alone, `-C A⁻¹ G` is near `M / ν`,
//! with the pressure's mass matrix `M`. If `A` is `σ` times a mass matrix, it is exactly a separable
//! Laplacian `Λ`. In between, its inverse is near `ν M⁻¹ + Λ⁻¹`. With `D = m M` and `α = 1 + m ν`,
//! that gives `S⁻¹ ≈ (ν / α) M⁻¹ + (α² Λ + α m M)⁻¹`.

use std::sync::Arc;

use faer::linalg::solvers::Solve;
use num_complex::Complex64;

use super::eigenbasis::dense;
use super::inverse::{Call, Inverse, Layout};
use super::products::{Product, expand};
use super::separable::Separable;
use super::subform::{Followers, Subform, Subterm};
use super::{Derivative, SolverInfo, Term};
use crate::error::{Result, ensure, error, reserved, tabulate};
use crate::matrix::{Structured, check_headroom};
use crate::pencil::Work;
use crate::simd::as_complex;
use crate::space::Space;

/// The components that enforce a constraint: those that are not in their own equation, and those
/// whose equation is a divergence plus a multiple of themselves.
pub(super) fn multipliers(form: &Subform, components: &[usize]) -> Vec<usize> {
    let is_multiplier = |&c: &usize| {
        let row = form.terms.iter().filter(|own| own.link()[0] == c);
        let (own, others): (Vec<_>, Vec<_>) = row.partition(|own| own.link()[1] == c);
        let has_slope = |axis: &usize| others.iter().any(|other| other.order(*axis) == 1);
        let is_divergence = (0..form.space.rank()).filter(has_slope).count() > 1;
        own.is_empty() || (is_divergence && own.iter().all(|own| own.total_order() == 0))
    };
    components.iter().copied().filter(is_multiplier).collect()
}

/// A term of `C` and one of `G`, with the same derivatives and the same component of the velocity.
struct Path {
    component: usize,
    terms: [usize; 2],
}

pub(super) struct PressurePreconditioner {
    component: usize,
    /// The form with constant coefficients.
    terms: Vec<Subterm>,
    scales: Followers,
    symbols: Followers,
    paths: Vec<Path>,
    /// It has a product for each path, and then `M`.
    laplacian: Separable,
    weights: Vec<Complex64>,
    has_laplacian: bool,
    /// `ν / α`.
    viscosity: Complex64,
    /// The reciprocal of the diagonal of `M`.
    inverse_mass: Vec<f64>,
}

impl PressurePreconditioner {
    pub fn plan(form: &Subform, velocity: &[usize], pressure: usize) -> Result<Box<dyn Inverse>> {
        let (space, axes) = (&form.space, Vec::from_iter(0..form.space.rank()));
        let form = form.changed(|own| Some(form.averaged(own, &axes)));
        let product = |term: &Term| {
            expand(space, space, std::slice::from_ref(term), &[]).map(|mut one| one.pop())
        };
        let mass = |component: usize, like: &Term| {
            let side = Derivative { component, ..Derivative::default() };
            let term = Term {
                test: side,
                trial: side,
                has_even_mass: like.has_even_mass,
                ..Term::default()
            };
            product(&term)?.ok_or_else(|| error!(Singular, "component {component} has no modes"))
        };
        let (mut paths, mut products) = (Vec::new(), Vec::new());
        for (c, constraint) in form.terms.iter().enumerate() {
            for (g, force) in form.terms.iter().enumerate() {
                let component = constraint.link()[1];
                if constraint.link()[0] == pressure
                    && force.link() == [component, pressure]
                    && velocity.contains(&component)
                    && axes.iter().all(|&axis| constraint.order(axis) == force.order(axis))
                    && axes.iter().filter(|&&axis| force.order(axis) > 0).count() <= 1
                    && let [Some(left), Some(right)] =
                        [product(&constraint.term)?, product(&force.term)?]
                {
                    let middle = mass(component, &force.term)?;
                    products.push(through(space, paths.len(), [&left, &middle, &right])?);
                    paths.push(Path { component, terms: [c, g] });
                }
            }
        }
        ensure!(
            !paths.is_empty(),
            Singular,
            "the coupled system is singular: component {pressure} (counting from 0) is not in its \
             own equation, and does not act on the components that this equation constrains"
        );

        // Along each axis, all paths without a derivative there get the same matrix.
        let own = mass(pressure, &form.terms[paths[0].terms[0]].term)?;
        let mut masses = own.factors.clone();
        for &axis in &axes {
            let mut level = products.iter_mut().zip(&paths).filter(|(p, _)| p.orders[axis] == 0);
            if let Some((first, path)) = level.next() {
                let [modes, free] =
                    [pressure, path.component].map(|c| space.basis(c, axis).dimension());
                ensure!(
                    modes <= free || !space.wall_axes().contains(&axis),
                    Singular,
                    "the coupled system is singular: along {}, the pressure has {modes} modes and \
                     the velocity {free} free ones. The pressure should retain two modes fewer",
                    space.names()[axis]
                );
                masses[axis] = first.factors[axis].clone();
            }
            level.for_each(|(product, _)| product.factors[axis] = masses[axis].clone());
        }
        products.push(Product { term: paths.len(), factors: masses.clone(), ..own.clone() });
        let mut inverse_mass = reserved(Layout::indices(space).count())?;
        inverse_mass.extend(Layout::indices(space).map(|index| {
            let entry: f64 = own.factors.iter().zip(index).map(|(m, i)| m.entry(i, i)).product();
            if entry == 0.0 { 0.0 } else { (entry * own.unit.re).recip() }
        }));
        let mut preconditioner = Self {
            component: pressure,
            scales: form.scales(),
            symbols: form.symbols(),
            terms: form.terms,
            weights: vec![Complex64::ZERO; products.len()],
            laplacian: Separable::new(&space.select(&[pressure]), products, &masses)?,
            paths,
            has_laplacian: true,
            viscosity: Complex64::ZERO,
            inverse_mass,
        };
        preconditioner.weigh();
        Ok(Box::new(preconditioner))
    }

    /// Finds `ν`, `σ` and `m` from the present scales.
    fn weigh(&mut self) {
        let sum = |component: usize, counts: &dyn Fn(u8) -> bool| -> Complex64 {
            let terms = self.terms.iter().zip(&self.symbols.values);
            let own =
                terms.filter(|(own, _)| own.link() == [component; 2] && counts(own.total_order()));
            own.map(|(_, symbol)| symbol).sum()
        };
        let inertia = |path: &Path| sum(path.component, &|order| order == 0);
        let friction = |path: &Path| sum(path.component, &|order| order > 0 && order % 2 == 0);
        let both =
            |values: &[Complex64], path: &Path| -values[path.terms[0]] * values[path.terms[1]];
        let all_have = |part: &dyn Fn(&Path) -> Complex64| {
            self.paths.iter().all(|path| part(path) != Complex64::ZERO)
        };
        let has_laplacian = all_have(&inertia);
        let mut viscosity = Complex64::ZERO;
        if all_have(&friction) || !has_laplacian {
            let resistance = |path| {
                Some(friction(path)).filter(|f| *f != Complex64::ZERO).unwrap_or(inertia(path))
            };
            let each = self
                .paths
                .iter()
                .map(|path| both(&self.symbols.values, path).fdiv(resistance(path)));
            viscosity = each.sum::<Complex64>().finv();
        }
        let m = sum(self.component, &|_| true);
        let alpha = 1.0 + m * viscosity;
        for (weight, path) in self.weights.iter_mut().zip(&self.paths) {
            // Without inertia, the Laplacian only tells which constants are free.
            let factor =
                if has_laplacian { (alpha * alpha).fdiv(inertia(path)) } else { 1.0.into() };
            *weight = both(&self.scales.values, path) * factor;
        }
        self.weights[self.paths.len()] = alpha * m;
        (self.has_laplacian, self.viscosity) = (has_laplacian, viscosity / alpha);
        self.laplacian.set_scales(&self.weights);
    }
}

/// The product `left middle⁻¹ right`, which is number `term`.
fn through(space: &Space, term: usize, [left, middle, right]: [&Product; 3]) -> Result<Product> {
    let factor = |axis: usize| {
        let [a, b, c] = [left, middle, right].map(|product| &*product.factors[axis]);
        if !space.wall_axes().contains(&axis) {
            let entry = |i| {
                if b.entry(i, i) == 0.0 {
                    0.0
                } else {
                    a.entry(i, i) * c.entry(i, i) / b.entry(i, i)
                }
            };
            return Ok(Arc::new(Structured::diagonal(tabulate(b.rows, entry)?)));
        }
        check_headroom::<f64>(b.rows.max(a.rows), 6)?;
        let whole = dense(a)? * dense(b)?.partial_piv_lu().solve(dense(c)?);
        let mut matrix = Structured::zero(a.rows, c.columns);
        for offset in 1 - a.rows as isize..c.columns as isize {
            matrix.push_diagonal(offset, |i, j| whole[(i, j)])?;
        }
        Ok(Arc::new(matrix))
    };
    Ok(Product {
        term,
        unit: left.unit * (right.unit / middle.unit),
        factors: (0..space.rank()).map(factor).collect::<Result<_>>()?,
        orders: left.orders.map(|order| 2 * order),
        ..left.clone()
    })
}

impl Inverse for PressurePreconditioner {
    fn set_scales(&mut self, scales: &[Complex64]) -> Result<()> {
        self.symbols.follow(scales);
        if self.scales.follow(scales) {
            self.weigh();
        }
        Ok(())
    }

    fn reserve(&mut self, _: Layout, work: &mut Work) -> Result<()> {
        ensure!(
            self.viscosity.is_finite()
                && self.weights.iter().any(|weight| *weight != Complex64::ZERO),
            Singular,
            "the coupled system is singular: no term with a coefficient other than zero links \
             component {} (counting from 0) to the others",
            self.component
        );
        self.laplacian.reserve(work)
    }

    fn solve(&mut self, vector: &mut [f64], call: &mut Call) -> Result<()> {
        let (own, is_complex) =
            (&mut vector[call.layout.of(self.component)], call.layout.element.is_complex());
        // The equation of a free constant is dropped, so a net flux through the walls does no harm.
        self.laplacian.clear_constants(own, call.layout);
        let side = &mut call.output[..own.len()];
        side.copy_from_slice(own);
        match self.has_laplacian {
            true => self.laplacian.solve(own, call.layout, call.work),
            false => own.fill(0.0),
        }
        if is_complex {
            let terms = as_complex(side).iter().zip(&self.inverse_mass);
            as_complex(own)
                .iter_mut()
                .zip(terms)
                .for_each(|(p, (r, m))| *p += self.viscosity * m * r);
        } else {
            let terms = side.iter().zip(&self.inverse_mass);
            own.iter_mut().zip(terms).for_each(|(p, (r, m))| *p += self.viscosity.re * m * r);
        }
        Ok(())
    }

    fn clear_constants(&self, vector: &mut [f64], layout: Layout) {
        self.laplacian.clear_constants(&mut vector[layout.of(self.component)], layout);
    }

    fn info(&self) -> SolverInfo {
        if self.has_laplacian { self.laplacian.info() } else { SolverInfo::default() }
    }
}
