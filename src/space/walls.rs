//! Wall values in a space's transforms.
//!
//! With one wall axis, each line gets its values in the strip. With several, let `g` be the
//! function that has the wall slots and no other coefficient, and `P` the projection onto the
//! homogeneous space. The result is `P f - P g + g`, so the transform runs without wall values, and
//! `finish_walls` adds the rest.

use num_complex::Complex64;

use super::{Side, Space};
use crate::array::{Index, MAX_RANK, Patch, Region, View, ViewMut, check_apart};
use crate::basis::{Basis, Projection, Step, Walls};
use crate::error::{Result, ensure};
use crate::pencil::{StageSweep, Work};
use crate::simd::{Pair, Real, dispatch};
use crate::strip::{Field, Segment, Strip, Sweep};

/// The checked wall values of one call.
#[derive(Default)]
pub(crate) struct WallSource<'a> {
    /// With one wall axis: that axis, and the caller's values.
    pub lines: Option<(usize, Patch<'a>)>,
    faces: Option<Faces<'a>>,
}

/// With several wall axes.
struct Faces<'a> {
    given: Option<View<'a>>,
    output: ViewMut<'a>,
    /// Room for `P g`, which inner products do without.
    spare: Option<ViewMut<'a>>,
}

impl WallSource<'_> {
    pub fn is_given(&self) -> bool {
        self.lines.is_some() || self.faces.as_ref().is_some_and(|faces| faces.given.is_some())
    }
}

/// The wall value of each condition for the constant function 1.
fn walls_of_one(basis: &Basis) -> impl Iterator<Item = f64> + use<> {
    let values = basis.polynomial().map(|basis| basis.stencil().conditions_of(0));
    let count = basis.polynomial().map_or(0, |basis| basis.stencil().conditions());
    values.into_iter().flatten().take(count).map(|value| value.0)
}

/// The coefficient at `index` of the constant function 1.
fn coefficient_of_one(basis: &Basis, index: usize) -> f64 {
    if let Some(fourier) = basis.fourier() {
        return if fourier.mode(index) == 0 { fourier.forward_unit() } else { 0.0 };
    }
    if let Some(waves) = basis.waves() {
        return if basis.is_free(index) { waves.coefficient_of_one(index) } else { 0.0 };
    }
    let Some(polynomial) = basis.polynomial() else { return 1.0 };
    match polynomial.wall_slots().position(|slot| slot == index) {
        Some(condition) => walls_of_one(basis).nth(condition).unwrap_or(0.0),
        None => polynomial.stencil().coefficient_of_one(index),
    }
}

/// Each condition's constant.
fn constants(basis: &Basis) -> impl Iterator<Item = f64> {
    basis.spec().wall_values.iter().flatten().copied().chain(std::iter::repeat(0.0))
}

impl Space {
    pub(crate) fn has_wall_values(&self) -> bool {
        self.all_bases().any(|basis| basis.wall_count() > 0)
    }

    /// Checks that the constants of a scalar space's wall axes agree where the walls meet.
    pub(super) fn check_corners(&self) -> Result<()> {
        let conditions =
            |axis: usize| walls_of_one(self.basis(0, axis)).zip(constants(self.basis(0, axis)));
        for (position, &a) in self.wall_axes().iter().enumerate() {
            for &b in &self.wall_axes()[..position] {
                let agree = |(one_a, value_a): (f64, f64)| {
                    conditions(b).all(|(one_b, value_b)| {
                        let (left, right) = (value_a * one_b, value_b * one_a);
                        (left - right).abs() <= 4.0 * f64::EPSILON * left.abs()
                    })
                };
                ensure!(
                    conditions(a).all(agree),
                    Argument,
                    "the constant wall values along {} and {} contradict each other at a corner; \
                     make them zero, and pass an array of wall values instead",
                    self.names()[a],
                    self.names()[b]
                );
            }
        }
        Ok(())
    }

    /// Checks the optional wall values of a call that writes coefficients to the checked `output`,
    /// and reserves what `finish_walls` needs. This belongs among a collective call's checks.
    pub(crate) fn check_walls<'a>(
        &self,
        walls: Option<View<'a>>,
        output: &ViewMut<'a>,
        projection: Projection,
        work: &mut Work,
    ) -> Result<WallSource<'a>> {
        let (element, rank) = (output.element(), self.rank());
        let fields = output.shape().get(rank).copied().unwrap_or(1);
        let (mut region, several) = (*self.region(Side::Spectral), self.wall_axes().len() > 1);
        if let Some(walls) = &walls {
            ensure!(
                self.has_wall_values(),
                Argument,
                "walls are given, but no basis has wall values"
            );
            if let &[axis] = self.wall_axes() {
                ensure!(
                    self.plan.ends_with_visit,
                    Unsupported,
                    "walls are given, but the spectral blocks split the wall axis, or are not \
                     reached by transforming it"
                );
                region = region.with(
                    axis,
                    0,
                    self.all_bases().map(Basis::wall_count).max().unwrap_or(0),
                );
            }
            walls.check_fields("walls", element, &region.count[..rank], Some(fields))?;
            check_apart("walls", walls, output)?;
        }
        if !several {
            let lines = walls
                .map(|walls| (self.wall_axes()[0], Patch::input(walls, &region.start[..rank])));
            return Ok(WallSource { lines, faces: None });
        }
        if walls.is_none()
            && self.all_bases().all(|b| constants(b).take(b.wall_count()).all(|c| c == 0.0))
        {
            return Ok(WallSource::default());
        }
        let mut faces = Faces { given: walls, output: *output, spare: None };
        if projection == Projection::Forward {
            self.wall_traversal().reserve(self, element.precision(), fields, work)?;
            // SAFETY: the view is used only by `finish_walls`, in the same collective call.
            faces.spare = Some(unsafe { work.spare(element, output.shape())? });
        }
        Ok(WallSource { lines: None, faces: Some(faces) })
    }

    /// The wall values of a strip along the only wall axis: those in `given`, else the constants.
    pub(crate) fn strip_walls<T: Real>(
        &self,
        field: usize,
        strip: &Strip<T>,
        given: Option<Field>,
    ) -> Walls<T> {
        let (bases, wall) = (self.bases_of(field), self.wall_axes()[0]);
        if let Some(given) = given {
            let mut walls = Walls::<T>::default();
            strip.load(given.port, given.index, &mut walls);
            return walls;
        }
        bases[wall].constant_walls(strip.indices().map(|index| spread(bases, wall, &index)))
    }

    /// Hands `body` the wall values that a `step` needs for one field in a strip of these `lines`.
    #[inline]
    pub(super) fn with_walls<T: Real>(
        &self,
        step: Step,
        lines: &StageSweep,
        field: usize,
        strip: &Strip<T>,
        body: impl FnOnce(Option<Segment<T>>) -> Result<()>,
    ) -> Result<()> {
        let (bases, axis) = (self.bases_of(field), lines.stage.axis);
        if !matches!(step, Step::Analyse(_))
            || bases[axis].wall_count() == 0
            || self.wall_axes().len() > 1
        {
            return body(None);
        }
        bases[axis].with_walls(strip, lines.walls, |index| spread(bases, axis, index), body)
    }

    /// With several wall axes, adds the wall values to an output that was made without them.
    pub(crate) fn finish_walls<T: Real>(&self, walls: &WallSource, work: &mut Work) {
        let Some(Faces { given, output, spare }) = walls.faces else { return };
        if let Some(spare) = spare {
            let ends = [spare, output].map(|view| self.output(Side::Spectral, view));
            work.attempt(|| self.combine::<T>(ends[0], ends[0], |_, _| Pair::default()));
            self.fill_slots(given, spare);
            self.project_homogeneous::<T>(ends[0], work);
            work.attempt(|| {
                self.combine::<T>(ends[0], ends[1], |lifted, mut pair| {
                    dispatch!(simd => pair.set(pair.get(simd) - lifted.get(simd)));
                    pair
                })
            });
        }
        self.fill_slots(given, output);
    }

    /// Replaces each element of `to` by a function of that of `from` and itself.
    fn combine<T: Real>(
        &self,
        from: Patch,
        to: Patch,
        rule: fn(&Pair<T>, Pair<T>) -> Pair<T>,
    ) -> Result<()> {
        let axis = self.wall_axes()[0];
        let len = self.shape(Side::Spectral)[axis];
        Sweep::new(axis, &[&[from], &[to]]).run::<T>(2 * len, &|strip, rows| {
            let (first, second) = rows.split_at_mut(len);
            for field in 0..to.fields() {
                strip.load(0, field, first);
                strip.load(1, field, second);
                first.iter().zip(&mut *second).for_each(|(a, b)| *b = rule(a, *b));
                strip.store(1, field, second);
            }
            Ok(())
        })
    }

    /// Writes the wall slots of every wall axis: from `given`, else from the constants.
    fn fill_slots(&self, given: Option<View>, output: ViewMut) {
        let (block, rank) = (self.region(Side::Spectral), self.rank());
        for field in 0..output.shape().get(rank).copied().unwrap_or(1) {
            let bases = self.bases_of(field);
            for (&axis, basis) in self.wall_axes().iter().map(|axis| (axis, &bases[*axis])) {
                let first = basis.spectral_len() - basis.wall_count();
                let face: Region = block.intersection(&block.with(axis, first, basis.wall_count()));
                for index in face.indices(std::array::from_fn(|d| MAX_RANK - 1 - d)) {
                    let mut local: Index = std::array::from_fn(|d| index[d] - block.start[d]);
                    local[rank] = field;
                    let value = match given {
                        _ if !bases.iter().zip(index).all(|(b, i)| b.is_live(i)) => Complex64::ZERO,
                        Some(given) => given.get(&local[..given.rank()]),
                        None => {
                            let constant = constants(basis).nth(index[axis] - first).unwrap_or(0.0);
                            (constant * spread(bases, axis, &index)).into()
                        }
                    };
                    output.set(&local[..output.rank()], value);
                }
            }
        }
    }
}

/// The coefficient at `index` of the function that is 1 along all axes but `wall`.
fn spread(bases: &[Basis], wall: usize, index: &Index) -> f64 {
    let others = bases.iter().enumerate().filter(|&(axis, _)| axis != wall);
    others.map(|(axis, basis)| coefficient_of_one(basis, index[axis])).product()
}
