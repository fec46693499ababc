//! Chebyshev and Legendre bases: `u = Σ û_k φ_k + Σ g_i λ_i`, with the wall values `g` in the last
//! slots of a line and the liftings `λ`.

use std::sync::{Arc, Mutex, PoisonError, Weak};

use qd::Quad;

use super::quadrature::{Rule, chebyshev_sample, norm};
use super::stencil::Stencil;
use super::{BasisSpec, Family, MAX_CONDITIONS, Projection, Quadrature, Step};
use crate::array::Precision;
use crate::error::{Result, tabulate};
use crate::kernel::{Fft, GaussCosine, Line, LobattoCosine, Planner, Program, Sampled};
use crate::simd::{Cx, Pair, PerPrecision, Real, Table, dispatch};

/// Up to this many points, a matrix is faster than an FFT that has no passes of our own.
const DENSE_LIMIT: usize = 280;

/// The wall values of lines that are one in each lane, in the order of the conditions.
pub(crate) type Walls<T> = [Pair<T>; MAX_CONDITIONS];

pub(crate) struct Polynomial {
    spec: BasisSpec,
    pub(super) rule: Rule,
    stencil: Stencil,
    norms: Vec<Quad>,
    transform: Transform,
    /// For each degree, the two factors of the derivative's recurrence.
    derivative: Table,
}

/// Between values and plain coefficients.
enum Transform {
    Gauss(GaussCosine),
    Lobatto(LobattoCosine),
    /// Made at first use, as it takes O(n²) memory.
    Sampled(PerPrecision<Arc<Sampled>>),
}

impl Polynomial {
    pub(super) fn new(spec: &BasisSpec) -> Result<Self> {
        let BasisSpec { family, quadrature, .. } = *spec;
        let (points, degrees) = (spec.grid_len(), spec.retained_len());
        let stencil = Stencil::new(spec)?;
        let half_length = Quad::from(spec.length() / 2.0);
        let norms = tabulate(degrees, |k| norm(family, quadrature, points, k) * half_length)?;
        let period = points - usize::from(quadrature == Quadrature::Lobatto);
        let transform = match quadrature {
            _ if family == Family::Legendre => Transform::Sampled(PerPrecision::default()),
            _ if points <= DENSE_LIMIT && !Fft::has_passes(period) => {
                Transform::Sampled(PerPrecision::default())
            }
            Quadrature::Lobatto => Transform::Lobatto(LobattoCosine::new(points)?),
            Quadrature::Gauss => Transform::Gauss(GaussCosine::new(points)?),
        };
        // a'_k = outer_k · Σ inner_j a_j, over j = k + 1, k + 3, ...
        let zeroth = if spec.doubled_zeroth { 2.0 } else { 1.0 };
        let factors = |k: usize| match family {
            Family::Legendre => [1.0, (2 * k + 1) as f64 / half_length.0],
            _ => [k as f64, if k == 0 { zeroth } else { 2.0 } / half_length.0],
        };
        Ok(Self {
            spec: spec.clone(),
            rule: Rule::new(family, quadrature, points)?,
            derivative: Table::from_fn(2 * spec.n, |at| factors(at / 2)[at % 2])?,
            stencil,
            norms,
            transform,
        })
    }

    pub fn stencil(&self) -> &Stencil {
        &self.stencil
    }

    /// The discrete norm `Σ w_j P_k(x_j)²` on the true interval, for each degree in use.
    pub fn norms(&self) -> &[Quad] {
        &self.norms
    }

    /// The number of plain polynomials in use.
    pub fn degrees(&self) -> usize {
        self.norms.len()
    }

    /// Where a line holds its wall values. Empty if the basis is homogeneous.
    pub fn wall_slots(&self) -> std::ops::Range<usize> {
        self.spec.n - self.spec.wall_values.as_ref().map_or(0, Vec::len)..self.spec.n
    }

    /// Differentiates the series whose coefficients are the first `n` pairs, if there are no
    /// conditions.
    pub fn differentiate<T: Real>(&self, line: &mut [Pair<T>]) {
        let (factors, _) = self.derivative.get::<T>().as_chunks::<2>();
        dispatch!(simd => {
            let (mut other_parity, mut same_parity) = (Cx::zero(simd), Cx::zero(simd));
            for (pair, &[inner, outer]) in line[..factors.len()].iter_mut().zip(factors).rev() {
                let sum = pair.get(simd).scale_add(inner, same_parity);
                pair.set(other_parity.scale(outer));
                (other_parity, same_parity) = (sum, other_parity);
            }
        });
    }

    /// Whether the basis's coefficients are those of `P_k`.
    pub(super) fn is_plain(&self) -> bool {
        self.stencil.conditions() == 0 && !self.spec.doubled_zeroth
    }

    pub(super) fn program(&self, step: Step, precision: Precision) -> Result<Program> {
        let (n, points, degrees) = (self.spec.n, self.spec.grid_len(), self.degrees());
        let (lens, walls) = match step {
            Step::Analyse(_) => ([points, n], self.wall_slots().len()),
            Step::Interpolate => ([points, n], 0),
            Step::Backward => ([n, points], 0),
            Step::Project(_) => ([n, n], self.wall_slots().len()),
            Step::ToPlain | Step::FromPlain => ([n, n], 0),
        };
        let mut plan = Planner::new(lens, walls);
        let (input, output, mut walls) = (plan.input()?, plan.output()?, plan.walls()?);
        let (plain, projection) = match step {
            Step::Backward => {
                return self.synthesise(&mut plan, precision).and_then(|()| plan.finish());
            }
            Step::Analyse(projection) => {
                (self.analyse(&mut plan, projection, precision)?, projection)
            }
            Step::Interpolate => {
                let plain = self.analyse(&mut plan, Projection::Forward, precision)?;
                if let Some(plain) = &plain {
                    walls = plan.scratch(self.wall_slots().len())?;
                    self.find_walls(&mut plan, plain, &walls)?;
                }
                (plain, Projection::Forward)
            }
            // The zeroth coefficient of a basis without conditions stays as the basis has it.
            Step::ToPlain | Step::FromPlain
                if step == Step::ToPlain || self.stencil.conditions() == 0 =>
            {
                let plain = plan.scratch(degrees)?;
                match self.stencil.conditions() {
                    0 => plan.copy(&input, &plain)?,
                    _ => self.expand(&mut plan, &input, &plain)?,
                }
                return plan.copy(&plain, &output).and_then(|()| plan.finish());
            }
            _ => {
                let plain = plan.scratch(degrees)?;
                plan.copy(&input, &plain)?;
                if step == Step::FromPlain {
                    walls = plan.scratch(self.wall_slots().len())?;
                    self.find_walls(&mut plan, &plain, &walls)?;
                }
                (
                    Some(plain),
                    if let Step::Project(projection) = step {
                        projection
                    } else {
                        Projection::Forward
                    },
                )
            }
        };
        match (plain, projection) {
            (Some(plain), Projection::Forward) => {
                self.project(&mut plan, &plain, &walls, &output)?
            }
            (Some(plain), Projection::Inner) => self.test(&mut plan, &plain, &output)?,
            (None, _) => {}
        }
        let slots = self.wall_slots();
        for k in self.stencil.dimension()..n {
            plan.sum(slots.contains(&k).then(|| (walls.at(k - slots.start), 1.0)), output.at(k))?;
        }
        plan.finish()
    }

    /// The plain coefficients of the program's input, unless they could go straight to its output.
    fn analyse(
        &self,
        plan: &mut Planner,
        projection: Projection,
        precision: Precision,
    ) -> Result<Option<Line>> {
        let values = plan.input()?;
        let weights = [1.0, 2.0].map(|weight| weight / values.len() as f64);
        match &self.transform {
            Transform::Gauss(cosine) if self.is_plain() && projection == Projection::Forward => {
                let output = plan.output()?.select(self.degrees(), Some)?;
                cosine.analyse(plan, &values, Some(output), weights).map(|_| None)
            }
            Transform::Gauss(cosine) => cosine.analyse(plan, &values, None, weights).map(Some),
            Transform::Lobatto(cosine) => cosine.analyse(plan, &values).map(Some),
            Transform::Sampled(kept) => {
                let BasisSpec { family, quadrature, .. } = self.spec;
                let norms =
                    tabulate(self.degrees(), |k| norm(family, quadrature, values.len(), k).0)?;
                let sampled = kept.get_or_make(precision, || self.sampled(precision))?;
                sampled.analyse(plan, &values, &self.rule.weights, &norms).map(Some)
            }
        }
    }

    fn synthesise(&self, plan: &mut Planner, precision: Precision) -> Result<()> {
        let (line, values, degrees) = (plan.input()?, plan.output()?, self.degrees());
        let work = match &self.transform {
            Transform::Sampled(_) => Sampled::coefficient_rows(plan, degrees)?,
            _ => plan.scratch(values.len())?,
        };
        let plain = if self.is_plain() && !matches!(self.transform, Transform::Sampled(_)) {
            line.select(degrees, Some)?
        } else {
            self.expand(plan, &line, &work)?;
            work.select(degrees, Some)?
        };
        match &self.transform {
            Transform::Gauss(cosine) => cosine.synthesise(plan, [&plain, &work, &values], [1.0; 2]),
            Transform::Lobatto(cosine) => cosine.synthesise(plan, [&plain, &work, &values]),
            Transform::Sampled(kept) => kept
                .get_or_make(precision, || self.sampled(precision))?
                .synthesise(plan, &plain, &values),
        }
    }

    /// The table of samples, which all bases of one size and grid share, whatever their conditions.
    fn sampled(&self, precision: Precision) -> Result<Arc<Sampled>> {
        type Key = (Family, Quadrature, [usize; 2], Precision);
        static TABLES: Mutex<Vec<(Key, Weak<Sampled>)>> = Mutex::new(Vec::new());

        let BasisSpec { family, quadrature, n, .. } = self.spec;
        let sizes @ [points, _] = [self.spec.grid_len(), n];
        let (key, mut tables) = (
            (family, quadrature, sizes, precision),
            TABLES.lock().unwrap_or_else(PoisonError::into_inner),
        );
        tables.retain(|(_, table)| table.strong_count() > 0);
        if let Some(table) =
            tables.iter().filter(|(known, _)| *known == key).find_map(|(_, t)| t.upgrade())
        {
            return Ok(table);
        }
        let table = Arc::new(match family {
            Family::Legendre => Sampled::new(sizes, precision, self.rule.legendre_samples()?)?,
            _ => Sampled::new(sizes, precision, |k, row| {
                (0..)
                    .zip(row)
                    .for_each(|(j, sample)| *sample = chebyshev_sample(quadrature, points, k, j));
            })?,
        });
        tables.push((key, Arc::downgrade(&table)));
        Ok(table)
    }
}
