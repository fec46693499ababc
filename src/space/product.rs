//! The fused product: coefficients in, the caller's pointwise routine, coefficients out.
//!
//! Fields go back along all axes but the first. Along that one, each tile of every input is
//! transformed, handed over, and transformed forward again while it is in cache, so no physical
//! field is ever stored. Padding is added along each axis only when its turn comes.

use std::marker::PhantomData;

use super::{Points, Side, Space};
use crate::array::{
    Element, Field, Pair, Real, View, ViewMut, check_leading, dispatch, real_numbers,
    with_precision,
};
use crate::basis::{Projection, Step};
use crate::error::{Result, ensure, error};
use crate::pencil::{Activity, Journey, Visit, Work, signature};

/// The caller's routine.
type Routine<'a> = dyn Fn(&mut Points) -> Result<()> + Sync + 'a;

/// One call's product.
struct Product<'a> {
    spaces: [&'a Space; 2],
    projection: Projection,
    fields: [usize; 2],
    element: Element,
    /// The pairs of a tile for each field.
    room: usize,
    routine: &'a Routine<'a>,
}

impl Space {
    /// Evaluates `routine` at every point of this space's grid, on the fields whose coefficients
    /// are in `input`, and projects its results onto `target`, which must have the same grid.
    /// Collective.
    ///
    /// `output` may be the first fields of `input`, or the other way round.
    ///
    /// Along a padded Fourier axis, the Nyquist mode is dropped. With several threads, `routine`
    /// runs on all of them. If it fails, so does the call, on every rank.
    pub fn product(
        &self,
        target: &Self,
        projection: Projection,
        routine: &(dyn Fn(&mut Points) -> Result<()> + Sync),
        input: View,
        output: ViewMut,
    ) -> Result<()> {
        let (like, precision) = (input.element(), input.precision());
        let check = |work: &mut Work| {
            self.check_same_grid(target)?;
            let schedule = self.plan.round_trip.as_ref();
            let schedule =
                schedule.ok_or_else(|| error!(Argument, "no axis of the space is transformed"))?;
            let fields = [
                self.check_array("input", &input, Side::Spectral, like, None)?,
                target.check_array("output", &output, Side::Spectral, like, None)?,
            ];
            ensure!(fields[0] > 0 && fields[1] > 0, Array, "input or output has no fields");
            check_leading(&input, &output, self.rank())?;
            work.reserve(self.needs(schedule, precision, fields))?;
            self.prepare().and(target.prepare())?;
            let walls = target.check_walls(None, &output, projection, work)?;
            let common = (self.signature, target.signature, projection, like, fields);
            Ok((signature(common), (schedule, fields, walls)))
        };
        self.team().collective(check, |work, (schedule, fields, walls)| {
            // An odd distance keeps the fields in different cache sets.
            let room = self.room().max(target.room()) | 1;
            let element = self.element_like(Side::Physical, like);
            let product =
                Product { spaces: [self, target], projection, fields, element, room, routine };
            with_precision!(precision, T => {
                Journey::<T> {
                    schedule,
                    team: self.team(),
                    activity: Activity::Transforms,
                    input: self.input(Side::Spectral, input),
                    output: self.output(Side::Spectral, output),
                    extra: None,
                    room: room.saturating_mul(fields[0] + fields[1]),
                    kernel: &|visit, rows| product.visit(visit, rows),
                }
                .run(work);
                target.finish_walls::<T>(&walls, work);
            });
            Ok(())
        })
    }
}

impl Product<'_> {
    fn visit<T: Real>(&self, visit: &Visit<T>, rows: &mut [Pair<T>]) -> Result<()> {
        let [source, target] = self.spaces;
        match visit.stage.leg {
            std::cmp::Ordering::Less => source.visit((Step::Backward, true), visit, rows),
            std::cmp::Ordering::Equal => return self.turn(visit, rows),
            std::cmp::Ordering::Greater => {
                target.visit((Step::Analyse(self.projection), true), visit, rows)
            }
        }
        Ok(())
    }

    fn turn<T: Real>(&self, visit: &Visit<T>, rows: &mut [Pair<T>]) -> Result<()> {
        let ([source, target], tile, axis) = (self.spaces, visit.tile, visit.stage.axis);
        let grid = source.basis(0, axis);
        let packing = Packing {
            rows: grid.physical_len(),
            lanes: tile.lanes(),
            complex: self.element.is_complex(),
            spaced: !grid.packs_real_values(),
        };
        let (inputs, outputs) = rows.split_at_mut(self.fields[0] * self.room);
        for (index, rows) in inputs.chunks_exact_mut(self.room).enumerate() {
            let basis = &source.bases_of(index)[axis];
            basis.synthesise(tile, (Field { index, ..visit.ends[0] }, None), true, rows);
            packing.pack(rows, T::of(basis.backward_unit()));
        }
        let mut lines = [Default::default(); 16];
        lines.iter_mut().zip(tile.indices()).for_each(|(line, index)| *line = index);
        (self.routine)(&mut Points {
            space: source,
            element: self.element,
            data: [inputs.as_mut_ptr().cast(), outputs.as_mut_ptr().cast()],
            fields: self.fields,
            stride: self.room * size_of::<Pair<T>>() / self.element.size(),
            thread: visit.thread,
            axis,
            rows: grid.points_by_row(),
            lines: &lines[..tile.lanes()],
            values: PhantomData,
        })?;
        for (index, rows) in outputs.chunks_exact_mut(self.room).enumerate() {
            let basis = &target.bases_of(index)[axis];
            let has_walls = basis.wall_count() > 0 && target.wall_axes().len() == 1;
            let walls = has_walls.then(|| target.tile_walls(index, tile, None));
            packing.unpack(rows);
            let to = Field { index, ..visit.ends[1] };
            basis.analyse(tile, (None, to), (self.projection, true), walls.as_ref(), rows);
        }
        Ok(())
    }
}

/// Between a tile and a plain list of its values, in place. The usual case, a full tile of even
/// real lines, is such a list already.
struct Packing {
    rows: usize,
    lanes: usize,
    complex: bool,
    /// Whether each point takes a pair of rows, rather than one.
    spaced: bool,
}

impl Packing {
    /// The real numbers of one row of points: in the tile, and in the list.
    fn widths<T: Real>(&self) -> (usize, usize) {
        (T::LANES << usize::from(self.spaced), self.lanes << usize::from(self.complex))
    }

    fn pack<T: Real>(&self, tile: &mut [Pair<T>], scale: T) {
        let ((wide, narrow), numbers) = (self.widths::<T>(), real_numbers(tile));
        if self.complex {
            dispatch!(simd => for row in numbers.chunks_exact_mut(wide).take(self.rows) {
                reorder::<_, T>(simd, row, true);
            });
        }
        for row in (1..self.rows).filter(|_| narrow < wide) {
            numbers.copy_within(row * wide..row * wide + narrow, row * narrow);
        }
        if scale != T::of(1.0) {
            dispatch!(_simd => numbers[..self.rows * narrow].iter_mut().for_each(|x| *x *= scale));
        }
    }

    fn unpack<T: Real>(&self, tile: &mut [Pair<T>]) {
        let ((wide, narrow), numbers) = (self.widths::<T>(), real_numbers(tile));
        for row in (0..self.rows).rev().filter(|_| narrow < wide) {
            numbers.copy_within(row * narrow..(row + 1) * narrow, row * wide);
            numbers[row * wide + narrow..(row + 1) * wide].fill(T::default());
        }
        if self.complex {
            dispatch!(simd => for row in numbers.chunks_exact_mut(wide).take(self.rows) {
                reorder::<_, T>(simd, row, false);
            });
        }
    }
}

/// Interleaves the two halves of a pair of rows, or undoes that.
#[inline(always)]
fn reorder<S: fearless_simd::Simd, T: Real>(simd: S, pair: &mut [T], interleave: bool) {
    use fearless_simd::SimdBase;
    let (first, second) = pair.split_at_mut(T::LANES);
    let (a, b) = (T::Wide::<S>::from_slice(simd, first), T::Wide::<S>::from_slice(simd, second));
    let (a, b) = if interleave { a.interleave(b) } else { a.deinterleave(b) };
    a.store_slice(first);
    b.store_slice(second);
}
