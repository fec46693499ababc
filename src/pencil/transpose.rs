//! Moving an array between two sets of blocks, with no transform.

use super::{
    Activity, Block, Communicator, Decomposition, Exchange, Pipeline, Route, Schedule, Team,
    Values, signature,
};
use crate::array::{MAX_RANK, Patch, Region, View, ViewMut, check_pair};
use crate::error::{Error, Result, ensure};

/// A plan that moves arrays from one decomposition to another, such as from x-pencils to
/// y-pencils. An array may be real or complex, and have a last axis of fields.
pub struct Transpose {
    team: Team,
    axes: usize,
    pub(crate) blocks: [Region; 2],
    schedules: [Schedule; 2],
}

impl Transpose {
    /// Plans for a global array of `shape`, of which this rank holds first `from` and then `to`.
    /// Collective.
    pub fn new(comm: &Communicator, shape: &[usize], from: &Block, to: &Block) -> Result<Self> {
        let axes = shape.len();
        let check = || {
            ensure!(
                (1..MAX_RANK).contains(&axes),
                Argument,
                "the shape has {axes} axes; expected 1 to {}",
                MAX_RANK - 1
            );
            Decomposition::check_size(shape)?;
            from.check(shape).map_err(|error| error.within("from"))?;
            to.check(shape).map_err(|error| error.within("to"))?;
            Team::new(comm, 1, Exchange::default())
        };
        let team = comm.agree(signature(shape), check())?;
        let from =
            Decomposition::gather(comm, shape, from).map_err(|error| error.within("from"))?;
        let to = Decomposition::gather(comm, shape, to).map_err(|error| error.within("to"))?;
        // Messages run along an axis that is whole at the start, as the caller's lines likely do.
        let mut order: Vec<usize> = (0..axes).collect();
        order.sort_by_cached_key(|&axis| !from.is_aligned(axis));
        let route = Route::new(&from, &to, &[], &order, comm.rank());
        let blocks = [from, to].map(|layout| layout.block(comm.rank()));
        Ok(Self {
            team,
            axes,
            blocks,
            schedules: Schedule::both_ways(&route, order[0], Values::Alike),
        })
    }

    /// Moves an array from the first blocks to the second. Collective.
    pub fn forward(&self, input: View, output: ViewMut) -> Result<()> {
        self.run(0, input, output)
    }

    /// Moves an array from the second blocks to the first. Collective.
    pub fn backward(&self, input: View, output: ViewMut) -> Result<()> {
        self.run(1, input, output)
    }

    /// Takes this rank's part in a call that it cannot make.
    pub(crate) fn refuse(&self, error: Error) -> Error {
        self.team.refuse(error)
    }

    fn run(&self, direction: usize, input: View, output: ViewMut) -> Result<()> {
        let (schedule, element) = (&self.schedules[direction], input.element());
        let (from, to) = (&self.blocks[direction], &self.blocks[1 - direction]);
        let check = |work: &mut super::Work| {
            let fields = input.check_fields("input", element, &from.count[..self.axes], None)?;
            output.check_fields("output", element, &to.count[..self.axes], Some(fields))?;
            check_pair(&input, &output, None)?;
            work.reserve(schedule.work_size(2 * element.precision().size(), [fields; 2], 1))?;
            Ok((signature((direction, element, fields)), ()))
        };
        self.team.collective(check, |work, ()| {
            Pipeline {
                schedule,
                team: &self.team,
                activity: Activity::Exchanges,
                input: Patch::input(input, &from.start[..self.axes]),
                output: Patch::output(output, &to.start[..self.axes]),
                walls: None,
                kernel: &|_| Ok(()),
            }
            .run(work);
            Ok(())
        })
    }
}
