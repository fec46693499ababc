//! The elements of an array of coefficients that no free function has: wall values, and modes that
//! are not in use.

use super::{Side, Space};
use crate::array::{Index, Patch, Region, View, ViewMut};
use crate::basis::{Basis, Projection, Purpose, Slots, Step, Walls};
use crate::error::Result;
use crate::pencil::{Activity, Work, signature};
use crate::simd::{Real, with_precision};
use crate::strip::Sweep;

impl Space {
    /// Gives the series in `coefficients` the wall values in `walls`, which is shaped as for
    /// [`Space::forward`]. The result is the nearest function that has them, as from a backward
    /// transform and a forward one with `walls`. Collective.
    pub fn set_walls(&self, walls: View, coefficients: ViewMut) -> Result<()> {
        let (element, precision) = (coefficients.element(), coefficients.precision());
        let check = |work: &mut Work| {
            let fields =
                self.check_array("coefficients", &coefficients, Side::Spectral, element, None)?;
            coefficients.check_distinct("coefficients")?;
            let walls = self.check_walls(Some(walls), &coefficients, Projection::Forward, work)?;
            Ok((signature(("set walls", self.signature, element, fields)), walls))
        };
        self.team().collective(check, |work, walls| {
            let array = self.output(Side::Spectral, coefficients);
            with_precision!(precision, T => match walls.lines {
                Some((axis, walls)) => work.attempt(|| self.project_lines::<T>(axis, walls, array)),
                None => {
                    self.project_homogeneous::<T>(array, work);
                    self.finish_walls::<T>(&walls, work);
                }
            });
            self.clear_unused(coefficients)
        })
    }

    /// Projects each line along the only wall axis onto the functions with its wall values.
    fn project_lines<T: Real>(&self, axis: usize, walls: Patch, array: Patch) -> Result<()> {
        let ports: [&[Patch]; 2] = [&[array], &[walls]];
        let sweep = Sweep { threads: &self.team().threads, ..Sweep::new(axis, &ports) };
        let run = || {
            sweep.run::<T>(self.shape(Side::Spectral)[axis], &|strip, line| {
                for field in 0..array.fields() {
                    let basis = &self.bases_of(field)[axis];
                    if basis.wall_count() > 0 {
                        let mut values = Walls::<T>::default();
                        strip.load(1, field, &mut values);
                        strip.load(0, field, line);
                        basis.convert(Step::ToPlain, line, None)?;
                        basis.convert(Step::Project(Projection::Forward), line, Some(&values))?;
                        strip.store(0, field, line);
                    }
                }
                Ok(())
            })
        };
        self.team().timed(Activity::Operators, run)
    }

    /// Projects a series onto the functions whose wall values are zero along every axis.
    pub(super) fn project_homogeneous<T: Real>(&self, array: Patch, work: &mut Work) {
        self.project_along::<T>(self.wall_axes(), array, work);
    }

    /// The same along some of the wall axes.
    pub(super) fn project_along<T: Real>(&self, axes: &[usize], array: Patch, work: &mut Work) {
        let ends = (array, array);
        self.wall_traversal().run::<T>(
            self,
            Activity::Transforms,
            ends,
            0,
            work,
            &|current, rows| {
                let [from, to] = current.ends;
                let basis = &self.bases_of(current.field)[current.stage.axis];
                current.strip.load(from.port, from.index, rows);
                if axes.contains(&current.stage.axis) {
                    basis.convert(Step::ToPlain, rows, None)?;
                    basis.convert(Step::Project(Projection::Forward), rows, None)?;
                }
                current.strip.store(to.port, to.index, rows);
                Ok(())
            },
        );
    }

    /// The number of fields in a checked array.
    pub(crate) fn fields_in(&self, array: &View) -> usize {
        array.shape().get(self.rank()).copied().unwrap_or(1)
    }

    /// The axis for a sweep that may take any. Its lanes then follow the array's fastest axis, and
    /// its lines the next, so that a strip is close together.
    pub(crate) fn sweep_axis(&self, array: &View) -> usize {
        array.order().into_iter().filter(|&axis| axis != self.rank()).nth(1).unwrap_or(0)
    }

    /// The shape of the wall values that go with checked `coefficients`. It is empty if the space
    /// has none.
    pub(crate) fn walls_shape(&self, coefficients: &View) -> Index {
        let most = self.all_bases().map(Basis::wall_count).max().unwrap_or(0);
        let whole = Region::whole(coefficients.shape());
        match self.wall_axes() {
            &[axis] => whole.with(axis, 0, most).count,
            _ if most == 0 => whole.with(0, 0, 0).count,
            _ => whole.count,
        }
    }

    /// Calls `visit(slot, place)` once for each of this rank's wall slots, with its index in the
    /// checked `coefficients` and its index in an array of wall values.
    pub(crate) fn for_each_wall_slot(
        &self,
        coefficients: &View,
        mut visit: impl FnMut(&[usize], &[usize]),
    ) {
        let (block, axes) = (self.region(Side::Spectral), coefficients.rank());
        for field in 0..self.fields_in(coefficients) {
            let mut rest = Region::whole(coefficients.shape()).with(self.rank(), field, 1);
            for &axis in self.wall_axes() {
                let first = self.bases_of(field)[axis].layout().walls.start;
                let before = first.saturating_sub(block.start[axis]).min(block.count[axis]);
                let face = rest.with(axis, before, block.count[axis] - before);
                for slot in face.indices(coefficients.order()) {
                    let mut place = slot;
                    if self.wall_axes().len() == 1 {
                        place[axis] = block.start[axis] + slot[axis] - first;
                    }
                    visit(&slot[..axes], &place[..axes]);
                }
                // The corners are done, so later faces leave them out.
                rest = rest.with(axis, 0, before);
            }
        }
    }

    /// Writes zeros where checked `coefficients` hold neither a retained mode nor a wall value.
    /// Local.
    pub(crate) fn clear_unused(&self, coefficients: ViewMut) -> Result<()> {
        let (block, along) = (self.region(Side::Spectral), self.sweep_axis(&coefficients));
        let array = self.output(Side::Spectral, coefficients);
        for field in 0..array.fields() {
            for (axis, basis) in self.bases_of(field).iter().enumerate() {
                for gap in basis.gaps(Slots::Live, Purpose::Transform) {
                    let slab = array.within(&block.with(axis, gap.start, gap.len()));
                    if slab.region.is_empty() {
                        continue;
                    }
                    let (ports, threads) = ([&[slab][..]], &self.team().threads);
                    let sweep = Sweep { threads, ..Sweep::new(along, &ports) };
                    with_precision!(coefficients.precision(), T => sweep.clear::<T>(0, field))?;
                }
            }
        }
        Ok(())
    }
}
