//! What a space shares with those derived from it: work memory, agreement and timings.

use std::sync::atomic::Ordering::Relaxed;

use super::{Space, Traversal};
use crate::array::Precision;
use crate::error::Result;
use crate::pencil::{Schedule, Timings, Work, signature};

impl Space {
    /// The bytes of work memory that this rank needs for any call but a product, with up to
    /// `fields` fields in any layout. That covers this space's own calls, and those of every
    /// operator, projector, solver and integrator made so far on a space that shares its work
    /// memory.
    pub fn work_size(&self, precision: Precision, fields: usize) -> usize {
        let fields = fields.max(self.components());
        let is_double = self.team().demand.is_double.load(Relaxed);
        let precision = if is_double { Precision::Double } else { precision };
        let transforms = self.plan.transforms.iter().chain(&self.plan.ordered).flatten();
        let own = transforms.chain([&self.wall_traversal().schedule]);
        let objects = self.team().demand.of(fields).saturating_mul(2 * precision.size());
        let sizes = own.map(|schedule| self.needs(schedule, precision, [fields; 2]));
        let faces = self.wall_axes().iter().map(|&axis| self.face_work_size(axis, precision));
        sizes.chain(faces).fold(objects, usize::max).saturating_add(Work::SLACK)
    }

    /// The bytes of work memory that this rank needs for a product of `inputs` fields that gives
    /// `outputs` fields.
    pub fn product_work_size(&self, precision: Precision, inputs: usize, outputs: usize) -> usize {
        let product =
            self.plan.round_trip.as_ref().map(|[schedule, _]| (schedule, [inputs, outputs]));
        let walls = self.wall_axes().len() > 1;
        let walls = walls.then(|| (&self.wall_traversal().schedule, [outputs; 2]));
        let sizes = product.into_iter().chain(walls).map(|(t, n)| self.needs(t, precision, n));
        sizes.max().unwrap_or(0).saturating_add(Work::SLACK)
    }

    /// Makes [`Space::work_size`] cover a new object, which takes functions of `source` to this
    /// space. For each function, `fields` fields go on its `traversal`, before and after the turn.
    /// Local.
    pub(crate) fn expect_traversal(
        &self,
        source: &Self,
        traversal: &Traversal,
        fields: [usize; 2],
    ) {
        let (demand, len) =
            (&self.team().demand, traversal.schedule.work_size(1, fields, self.threads()));
        demand.once.fetch_max(len, Relaxed);
        if self.parts.is_empty() && source.parts.is_empty() {
            demand.per_field.fetch_max(len, Relaxed);
        }
    }

    /// Makes [`Space::work_size`] cover a new object that always works in double precision. Local.
    pub(crate) fn expect_double_precision(&self) {
        self.team().demand.is_double.store(true, Relaxed);
    }

    pub(super) fn needs(
        &self,
        schedule: &Schedule,
        precision: Precision,
        fields: [usize; 2],
    ) -> usize {
        schedule.work_size(2 * precision.size(), fields, self.threads())
    }

    /// The bytes of work memory that the library holds on this rank.
    pub fn work_allocated(&self) -> Result<usize> {
        Ok(self.team().work()?.allocated())
    }

    /// Allocates at least `bytes` of work memory now, rather than at first use. Collective.
    pub fn reserve_work(&self, bytes: usize) -> Result<()> {
        let usable = bytes.saturating_sub(Work::SLACK);
        self.team().plan(|work| work.reserve(usable).map(|()| (signature("reserve"), ())))
    }

    /// Makes the space work in the caller's memory, and frees its own. A call that needs more
    /// then fails. A null pointer undoes this.
    ///
    /// # Safety
    /// The memory must be initialised, and stay valid until it is replaced or the last space that
    /// shares it is dropped. The caller may use it between calls, but not during one.
    pub unsafe fn set_work(&self, data: *mut u8, bytes: usize) -> Result<()> {
        // SAFETY: as the caller promises.
        unsafe { self.team().work()?.lend(data, bytes) };
        Ok(())
    }

    /// Whether collective calls make sure that all ranks fail if one does, as they do at first.
    /// That takes two small reductions in each call. Without it, a failure on one rank can hang
    /// the others. Collective.
    pub fn set_agreement(&self, on: bool) -> Result<()> {
        self.team().set_agreement(on)
    }

    /// Where this rank's time went.
    pub fn timings(&self) -> Timings {
        self.team().timings()
    }

    /// Starts the timings again from zero.
    pub fn reset_timings(&self) {
        self.team().reset_timings();
    }
}
