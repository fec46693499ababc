//! Projection without a mass solve. Inner products with the plain polynomials, divided by their
//! norms, are plain coefficients; each wall basis then takes the nearest function that meets its
//! conditions. A mass matrix would square the condition number of that step.

use num_complex::Complex64;

use super::products::Lines;
use super::{Profile, TensorOperator, Term};
use crate::array::{Patch, Precision, View, ViewMut};
use crate::basis::{Basis, Projection, Slots, Step};
use crate::error::{Result, tabulate};
use crate::matrix::{first_lanes, keep_lanes};
use crate::pencil::{Activity, Work, signature};
use crate::simd::{Pair, Real, Table, dispatch, with_precision};
use crate::space::{Side, Space};
use crate::strip::{Field, Strip, Sweep};

pub(crate) struct TensorProjector {
    target: Space,
    /// Tests with plain polynomials. Its scales are divided by `mass`.
    operator: TensorOperator,
    scales: Vec<Complex64>,
    /// The target's [`plain_mass`].
    mass: f64,
    /// The line axis, if one pass along it does everything.
    local_line: Option<usize>,
    /// For each component and axis, the inverse norm of each plain polynomial, free of units.
    inverse_norms: Vec<Vec<Table>>,
}

/// The inverse norm of each plain polynomial, free of units.
pub(super) fn inverse_norms(basis: &Basis) -> Result<Vec<f64>> {
    let norms = basis.polynomial().map_or(&[][..], |basis| basis.norms());
    tabulate(norms.len(), |k| norms[k].recip().0 * basis.unit_length())
}

/// The lengths of the axes with wavenumbers, times the units of the wall axes' norms.
pub(super) fn plain_mass(space: &Space) -> f64 {
    let mass = |basis: &Basis| match basis.polynomial() {
        Some(_) => basis.unit_length(),
        None => basis.diagonal_mass(),
    };
    space.bases_of(0).iter().map(mass).product()
}

impl TensorProjector {
    /// Plans the sum of `terms` times `scales`, which have no derivatives of the test function.
    /// Local.
    pub fn new(
        target: &Space,
        source: &Space,
        terms: &[Term],
        scales: &[Complex64],
        profiles: &[Profile],
    ) -> Result<Self> {
        let inverse = |basis| Table::new(inverse_norms(basis)?);
        let tables = |component| target.bases_of(component).iter().map(inverse).collect();
        let mass = plain_mass(target);
        let scales = tabulate(scales.len(), |term| scales[term] / mass)?;
        let terms = tabulate(terms.len(), |t| Term { has_even_mass: true, ..terms[t].clone() })?;
        let operator = TensorOperator::new(&target.plain()?, source, &terms, &scales, profiles)?;
        target.expect_traversal(source, target.wall_traversal(), [target.components(); 2]);
        Ok(Self {
            target: target.clone(),
            local_line: operator.local_line(),
            operator,
            inverse_norms: (0..target.components()).map(tables).collect::<Result<_>>()?,
            scales,
            mass,
        })
    }

    pub fn target(&self) -> &Space {
        &self.target
    }

    pub fn source(&self) -> &Space {
        self.operator.spaces()[1]
    }

    /// Gives each term a new scale. Local.
    pub fn set_scales(&mut self, scales: &[Complex64]) -> Result<()> {
        self.scales.iter_mut().zip(scales).for_each(|(own, new)| *own = new / self.mass);
        self.operator.set_scales(&self.scales)
    }

    /// Collective.
    pub fn apply(&self, input: View, walls: Option<View>, output: ViewMut) -> Result<()> {
        let (target, precision) = (&self.target, input.precision());
        let check = |work: &mut Work| {
            let batch = self.operator.check(&input, &output)?;
            target.wall_traversal().reserve(
                target,
                precision,
                batch * target.components(),
                work,
            )?;
            let walls = target.check_walls(walls, &output, Projection::Forward, work)?;
            let common = ("project", target.signature(), input.element(), batch, walls.is_given());
            Ok((signature((common, &self.operator.scales)), (batch, walls)))
        };
        let Some(axis) = self.local_line else {
            target.team().plan(|work| check(work).map(|(common, _)| (common, ())))?;
            self.operator.apply(input, output)?;
            return target.team().collective(check, |work, (_, walls)| {
                with_precision!(precision, T => {
                    self.finish_everywhere::<T>(target.output(Side::Spectral, output), work);
                    target.finish_walls::<T>(&walls, work);
                });
                Ok(())
            });
        };
        target.team().collective(check, |_, (batch, walls)| {
            let (input, output) =
                (target.input(Side::Spectral, input), target.output(Side::Spectral, output));
            let walls = walls.lines.map(|(_, patch)| patch);
            let ports: [&[Patch]; 3] = [&[input], &[output], walls.as_slice()];
            let ports = &ports[..2 + usize::from(walls.is_some())];
            let sweep = Sweep { threads: &target.team().threads, ..Sweep::new(axis, ports) };
            let run = || with_precision!(precision, T => self.in_one_pass::<T>(&sweep, batch));
            target.team().timed(Activity::Operators, run)
        })
    }

    /// Makes sure of the memory for [`TensorProjector::run`], among a collective call's checks.
    pub(super) fn reserve(&self, precision: Precision, work: &mut Work) -> Result<()> {
        self.operator.reserve(precision, 1, work)?;
        self.target.wall_traversal().reserve(
            &self.target,
            precision,
            self.target.components(),
            work,
        )
    }

    /// The spare fields that it needs.
    pub(super) fn spare_fields(&self) -> usize {
        self.operator.spare_fields(1)
    }

    /// Projects one function onto a target without wall values, within a collective call.
    pub(super) fn run<T: Real>(&self, ends: [Patch; 2], spare: Patch, work: &mut Work) {
        self.operator.run::<T>(ends, None, spare, work);
        if !self.target.wall_axes().is_empty() {
            self.finish_everywhere::<T>(ends[1], work);
        }
    }

    /// Loads each input once, and stores each output once.
    fn in_one_pass<T: Real>(&self, sweep: &Sweep, batch: usize) -> Result<()> {
        sweep.run::<T>(self.operator.scratch_len(), &|strip, rows| {
            let mut outcome = Ok(());
            self.operator.along_lines(strip, 0, batch, rows, |field, line, _| {
                let walls = (sweep.ports.len() > 2).then_some(Field { port: 2, index: field });
                if outcome.is_ok() {
                    outcome = self.finish(strip, sweep.axis, field, walls, line);
                    strip.store(1, field, line);
                }
            });
            outcome
        })
    }

    /// Finishes inner products along each wall axis in turn.
    fn finish_everywhere<T: Real>(&self, array: Patch, work: &mut Work) {
        let (target, ends) = (&self.target, (array, array));
        target.wall_traversal().run::<T>(
            target,
            Activity::Operators,
            ends,
            0,
            work,
            &|current, rows| {
                let [from, to] = current.ends;
                current.strip.load(from.port, from.index, rows);
                self.finish(current.strip, current.stage.axis, current.field, None, rows)?;
                current.strip.store(to.port, to.index, rows);
                Ok(())
            },
        );
    }

    /// Turns plain inner products along `axis` into the target's coefficients.
    fn finish<T: Real>(
        &self,
        strip: &Strip<T>,
        axis: usize,
        field: usize,
        walls: Option<Field>,
        line: &mut [Pair<T>],
    ) -> Result<()> {
        let (target, bases) = (&self.target, self.target.bases_of(field));
        if bases[axis].polynomial().is_none() {
            return Ok(());
        }
        let inverse_norms = self.inverse_norms[field % target.components()][axis].get::<T>();
        dispatch!(simd => for (pair, &factor) in line.iter_mut().zip(inverse_norms) {
            pair.set(pair.get(simd).scale(factor));
        });
        if bases[axis].wall_count() == 0 || target.wall_axes().len() > 1 {
            return bases[axis].convert(Step::Project(Projection::Forward), line, None);
        }
        let (mut walls, lines) = (target.strip_walls(field, strip, walls), Lines::of(strip));
        let live = lines.select(bases, &[axis], Slots::Live);
        if live != first_lanes(lines.count) {
            keep_lanes(live, &mut walls);
        }
        bases[axis].convert(Step::Project(Projection::Forward), line, Some(&walls))
    }
}
