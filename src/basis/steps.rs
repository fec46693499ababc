//! What a transform does along one axis, and the choice of how.

use super::contiguous::Contiguous;
use super::{Basis, Kind, MAX_CONDITIONS};
use crate::array::{Index, Patch, Precision};
use crate::error::Result;
use crate::kernel::{Planner, Program};
use crate::simd::{Pair, PerPrecision, Real};
use crate::strip::{Field, MAX_ROW_BYTES, Segment, Strip, Sweep, Width};

/// What values are turned into.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Projection {
    /// The coefficients of the nearest function in the basis.
    Forward,
    /// The inner products with each test function.
    Inner,
}

/// What is done to a line.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Step {
    /// From values on the grid.
    Analyse(Projection),
    /// From values on the grid, with the wall values of the polynomial through them.
    Interpolate,
    /// From plain coefficients, with wall values that are given.
    Project(Projection),
    Backward,
    ToPlain,
    /// From plain coefficients, with the series' own wall values.
    FromPlain,
}

/// What a transform is part of.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Purpose {
    Transform,
    /// A pointwise product, which on a padded grid drops the Nyquist mode.
    Product,
}

/// The program of each step and purpose.
pub(super) type Programs = [[PerPrecision<Program>; 2]; 8];

/// How a step is done in one sweep.
pub(crate) enum Method<'a> {
    /// With vectors across the lines of a strip, at this width.
    AcrossLines(&'a Program, Width),
    /// With vectors along each line.
    AlongLines(Contiguous<'a>),
}

impl Basis {
    /// Makes the tables of a step, if this is its first use. A collective call does so among its
    /// checks for polynomial bases, whose tables may be large.
    pub(crate) fn prepare(
        &self,
        step: Step,
        purpose: Purpose,
        precision: Precision,
    ) -> Result<&Program> {
        let number = match step {
            Step::Analyse(projection) => projection as usize,
            Step::Project(projection) => 2 + projection as usize,
            Step::Backward => 4,
            Step::ToPlain => 5,
            Step::FromPlain => 6,
            Step::Interpolate => 7,
        };
        let purpose = if self.has_wavenumbers() { purpose } else { Purpose::Transform };
        self.0.programs[number][purpose as usize].get_or_make(precision, || {
            match (&self.0.kind, step) {
                (Kind::Polynomial(basis), _) => basis.program(step, precision),
                (Kind::Fourier(basis), Step::Analyse(_)) => {
                    basis.analysis(purpose, self.fourier_scale(step))
                }
                (Kind::Fourier(basis), Step::Backward) => basis.synthesis(purpose),
                (Kind::Waves(basis), Step::Analyse(projection)) => {
                    basis.analysis(purpose, projection)
                }
                (Kind::Waves(basis), Step::Backward) => basis.synthesis(purpose),
                _ => {
                    let mut plan = Planner::new([self.spectral_len(); 2], 0);
                    let (input, kept, output) =
                        (plan.input()?, plan.scratch(self.spectral_len())?, plan.output()?);
                    plan.copy(&input, &kept)
                        .and(plan.copy(&kept, &output))
                        .and_then(|()| plan.finish())
                }
            }
        })
    }

    /// The fastest way of a step from the first port of `sweep` to the second.
    pub(crate) fn method<T: Real>(
        &self,
        step: Step,
        purpose: Purpose,
        sweep: &Sweep,
    ) -> Result<Method<'_>> {
        let [from, to] = [sweep.ports[0], sweep.ports[1]];
        let (values, modes) = if step == Step::Backward { (to, from) } else { (from, to) };
        let is_whole = |patch: &Patch| patch.region.count[sweep.axis] == self.physical_len();
        if values.iter().all(is_whole)
            && [values, modes].iter().all(|port| port.iter().all(|p| p.has_plain_lines(sweep.axis)))
            && let Some(method) = self.along_lines::<T>(step, purpose)?
        {
            return Ok(method);
        }
        let program = self.prepare(step, purpose, T::PRECISION)?;
        let lines = sweep.region.with(sweep.axis, 0, 1).len();
        Ok(Method::AcrossLines(program, program.width::<T>(lines)))
    }

    /// The method for lines that are contiguous at both ends, if the basis has one.
    pub(crate) fn along_lines<T: Real>(
        &self,
        step: Step,
        purpose: Purpose,
    ) -> Result<Option<Method<'_>>> {
        let Some(basis) = self.fourier() else { return Ok(None) };
        Ok(Contiguous::new::<T>(basis, step, purpose, self.fourier_scale(step))?
            .map(Method::AlongLines))
    }

    /// The factor of a Fourier basis's plain sums in a step.
    pub(super) fn fourier_scale(&self, step: Step) -> f64 {
        self.fourier().map_or(1.0, |basis| match step {
            Step::Analyse(Projection::Inner) => basis.analysis_scale() * self.diagonal_mass(),
            Step::Analyse(_) => basis.analysis_scale(),
            _ => basis.backward_unit(),
        })
    }

    /// The length of an axis with wavenumbers, which is the mass of a Fourier mode. For other
    /// families, 1.
    pub(crate) fn diagonal_mass(&self) -> f64 {
        if self.has_wavenumbers() { self.spec().length() } else { 1.0 }
    }

    /// Hands `body` the wall values of a strip: those that are `given`, else the basis's constants
    /// times a `factor` for each line. It gets none where all are zero.
    #[inline]
    pub(crate) fn with_walls<T: Real>(
        &self,
        strip: &Strip<T>,
        given: Option<Field>,
        factor: impl Fn(&Index) -> f64,
        body: impl FnOnce(Option<Segment<T>>) -> Result<()>,
    ) -> Result<()> {
        let constants = self.spec().wall_values.as_deref().unwrap_or_default();
        if given.is_some() || constants.iter().all(|&constant| constant == 0.0) {
            return body(given.and_then(|given| strip.segments(given).next()));
        }
        let mut values = [T::default(); MAX_CONDITIONS * MAX_ROW_BYTES / size_of::<[f32; 2]>()];
        for (line, index) in strip.indices().enumerate() {
            for (wall, constant) in constants.iter().enumerate() {
                values[wall * strip.lanes() + line] = T::of(constant * factor(&index));
            }
        }
        body(Some(Segment::row_by_row(&mut values, strip.columns(), constants.len(), 1)))
    }

    /// The wall values of lines that are one in each lane: the constants times a factor for each.
    pub(crate) fn constant_walls<T: Real>(
        &self,
        factors: impl Iterator<Item = f64>,
    ) -> super::Walls<T> {
        let mut walls = super::Walls::<T>::default();
        for (lane, factor) in factors.take(T::LANES).enumerate() {
            for (wall, value) in walls.iter_mut().zip(self.spec().wall_values.iter().flatten()) {
                wall.re[lane] = T::of(value * factor);
            }
        }
        walls
    }

    /// Takes a step between coefficients, on a `line` of a solver, with one line in each lane.
    pub(crate) fn convert<T: Real>(
        &self,
        step: Step,
        line: &mut [Pair<T>],
        walls: Option<&[Pair<T>]>,
    ) -> Result<()> {
        let line = &mut line[..self.spectral_len()];
        if self.polynomial().is_none_or(|basis| basis.is_plain())
            && step != Step::Project(Projection::Inner)
        {
            line[self.dimension()..].fill(Pair::default());
            return Ok(());
        }
        self.prepare(step, Purpose::Transform, T::PRECISION)?.run_on_lanes(line, walls)
    }
}

impl Method<'_> {
    /// The lines that a strip should have.
    pub fn width<T: Real>(&self) -> Width {
        match self {
            Self::AcrossLines(_, width) => *width,
            Self::AlongLines(method) => method.width::<T>(),
        }
    }

    /// The pairs of scratch that a strip of `width` needs.
    pub fn scratch_len<T: Real>(&self, width: Width) -> usize {
        match self {
            Self::AcrossLines(program, _) => program.scratch_len::<T>(width),
            Self::AlongLines(method) => method.scratch_len::<T>(width.lines()),
        }
    }

    /// Takes the step on a strip.
    ///
    /// # Safety
    /// Each segment must come from the strip, or be laid out for its columns.
    #[inline]
    pub unsafe fn run<'a, T: Real>(
        &self,
        strip: &Strip<T>,
        from: impl Iterator<Item = Segment<'a, T>> + Clone,
        walls: Option<Segment<T>>,
        to: impl Iterator<Item = Segment<'a, T>> + Clone,
        scratch: &mut [Pair<T>],
    ) -> Result<()> {
        // SAFETY: as the caller promises.
        unsafe {
            match self {
                Self::AcrossLines(program, _) => {
                    program.run(strip.columns(), from, walls, to, scratch)
                }
                Self::AlongLines(method) => {
                    method.run(strip.lanes(), from, to, scratch);
                    Ok(())
                }
            }
        }
    }
}
