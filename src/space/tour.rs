//! Work on coefficients along axes that may be split over ranks.

use super::{Side, Space};
use crate::array::{Element, Patch, Precision, Real};
use crate::error::Result;
use crate::pencil::{Activity, Journey, Kernel, Route, Schedule, Work};

/// The way from a space's spectral blocks past some axes, each whole in turn, and back. It serves
/// every space that is related to that one.
pub(crate) struct Tour {
    pub(super) schedule: Schedule,
}

impl Tour {
    /// Plans to visit `axes` in that order. With none, the tour is a copy. Local.
    pub fn new(space: &Space, axes: &[usize]) -> Self {
        let (layout, rank) = (&space.plan.layouts[1], space.communicator().rank());
        let route = Route::new(layout, layout, axes, space.order(), rank);
        let [schedule, _] = Schedule::trips(&route, space.order()[0], false);
        Self { schedule }
    }

    /// Plans to visit `axes` from the last to the first, and back. The turn at the first has all
    /// fields at once, and may change their number. Local.
    pub fn round_trip(space: &Space, axes: &[usize]) -> Self {
        let (layout, rank) = (&space.plan.layouts[1], space.communicator().rank());
        let route = Route::new(layout, layout, axes, space.order(), rank);
        Self { schedule: Schedule::round_trip(&route.trimmed()) }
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
    /// and stores each tile; it has `room` pairs, and at least a line. Failures are left in `work`.
    pub fn run<T: Real>(
        &self,
        space: &Space,
        activity: Activity,
        (input, output): (Patch, Patch),
        room: usize,
        work: &mut Work,
        kernel: &Kernel<T>,
    ) {
        let room = space.shape(Side::Spectral).iter().copied().fold(room, usize::max);
        let (schedule, team) = (&self.schedule, space.team());
        Journey { schedule, team, activity, input, output, extra: None, room, kernel }.run(work);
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

    /// The tour of all wall axes, which starts with the one that is whole in spectral space.
    pub(crate) fn wall_tour(&self) -> &Tour {
        let axes = || self.wall_axes().iter().rev().copied().collect::<Vec<_>>();
        self.plan.frame.wall_tour.get_or_init(|| Tour::new(self, &axes()))
    }
}
