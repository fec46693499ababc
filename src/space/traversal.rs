//! Work on coefficients along axes that may be split over ranks.

use super::{Side, Space};
use crate::array::{Element, Patch, Precision};
use crate::error::Result;
use crate::pencil::{
    Activity, Buffering, Pipeline, Route, Schedule, Stage, StageSweep, Values, Work,
};
use crate::simd::{Pair, Real};
use crate::strip::{Field, Strip};

/// A strip of one stage, with one line in each lane.
pub(crate) struct StageStrip<'a, T> {
    pub stage: &'a Stage,
    pub strip: &'a Strip<'a, T>,
    /// Which of the caller's fields this is. The turn of a round trip has all of them, from 0.
    pub field: usize,
    /// Where to load it, and where to store it.
    pub ends: [Field; 2],
}

type Kernel<'a, T> = dyn Fn(&StageStrip<T>, &mut [Pair<T>]) -> Result<()> + Sync + 'a;

/// The way from a space's spectral blocks past some axes, each whole in turn, and back. It serves
/// every space that is related to that one.
pub(crate) struct Traversal {
    pub(super) schedule: Schedule,
}

impl Traversal {
    /// Plans to visit `axes` in that order. With none, the traversal is a copy. Local.
    pub fn new(space: &Space, axes: &[usize]) -> Self {
        let (layout, rank) = (&space.plan.layouts[1], space.communicator().rank());
        let route = Route::new(layout, layout, axes, space.order(), rank);
        let [schedule, _] = Schedule::both_ways(&route, space.order()[0], Values::Alike);
        Self { schedule }
    }

    /// Plans to visit `axes` from the last to the first, and back. The turn at the first has all
    /// fields at once, and may change their number. Local.
    pub fn round_trip(space: &Space, axes: &[usize]) -> Self {
        let (layout, rank) = (&space.plan.layouts[1], space.communicator().rank());
        let route = Route::new(layout, layout, axes, space.order(), rank);
        Self { schedule: Schedule::round_trip(&route.trimmed(), Buffering::Single) }
    }

    /// Makes sure of the work memory. This belongs among a collective call's checks.
    pub fn reserve(
        &self,
        space: &Space,
        precision: Precision,
        fields: usize,
        work: &mut Work,
    ) -> Result<()> {
        self.reserve_for(space, precision, [fields; 2], work)
    }

    /// The same for a round trip, with the numbers of fields before and after its turn.
    pub fn reserve_for(
        &self,
        space: &Space,
        precision: Precision,
        fields: [usize; 2],
        work: &mut Work,
    ) -> Result<()> {
        work.reserve(space.needs(&self.schedule, precision, fields))
    }

    /// Takes each field from input to output, which may be the same. The kernel loads, changes
    /// and stores each strip; it has `scratch_len` pairs, and at least a line. Failures are left in
    /// `work`.
    pub fn run<T: Real>(
        &self,
        space: &Space,
        activity: Activity,
        (input, output): (Patch, Patch),
        scratch_len: usize,
        work: &mut Work,
        kernel: &Kernel<T>,
    ) {
        let scratch_len = space.shape(Side::Spectral).iter().copied().fold(scratch_len, usize::max);
        self.run_sweeps(
            space,
            activity,
            (input, output),
            work,
            &|&StageSweep { stage, sweep, field, ends, .. }| {
                sweep.run::<T>(scratch_len, &|strip, rows| {
                    kernel(&StageStrip { stage, strip, field, ends }, rows)
                })
            },
        );
    }

    /// As `run`, for a kernel that takes all lines of a stage, and cuts them into strips itself.
    pub fn run_sweeps(
        &self,
        space: &Space,
        activity: Activity,
        (input, output): (Patch, Patch),
        work: &mut Work,
        kernel: &(dyn Fn(&StageSweep) -> Result<()> + Sync),
    ) {
        let (schedule, team) = (&self.schedule, space.team());
        Pipeline { schedule, team, activity, input, output, walls: None, kernel }.run(work);
    }
}

impl Space {
    /// Room for some fields of coefficients, one after the other, with arbitrary contents.
    ///
    /// # Safety
    /// As for [`Work::spare`].
    pub(crate) unsafe fn spare_fields<'a>(
        &self,
        work: &mut Work,
        element: Element,
        fields: usize,
    ) -> Result<Patch<'a>> {
        let region = *self.region(Side::Spectral);
        // SAFETY: as the caller promises, and the array has room for the fields.
        unsafe {
            let data = work.spare(element, &[fields, region.len()])?.re;
            Ok(Patch::packed(data, element, region, &region.count, self.order(), fields))
        }
    }

    /// The traversal of all wall axes, which starts with the one that is whole in spectral space.
    pub(crate) fn wall_traversal(&self) -> &Traversal {
        let axes = || self.wall_axes().iter().rev().copied().collect::<Vec<_>>();
        self.plan.frame.wall_traversal.get_or_init(|| Traversal::new(self, &axes()))
    }
}
