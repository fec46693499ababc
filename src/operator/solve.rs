//! Solving `form(v, u) = rhs` for all modes of a space.
//!
//! With one wall axis or none, this is one pass along the lines. With more, a round trip takes the
//! other wall axes into their eigenbases, solves along the lines, and returns. Wall values `g` then
//! enter as `u = g + A⁻¹(rhs - A g)`.

use num_complex::Complex64;

use super::capacitance::Capacitance;
use super::group::Group;
use super::linked::{Linked, linked_sets};
use super::products::{Lines, Product, Scales, axes_from, expand, line_axis};
use super::{Profile, TensorOperator, Term};
use crate::array::{Patch, View, ViewMut, check_pair};
use crate::basis::Slots;
use crate::error::{ErrorKind, Result};
use crate::matrix::keep_lanes;
use crate::pencil::{Activity, Leg, Work, signature};
use crate::simd::{Pair, Real, dispatch, with_precision};
use crate::space::{Side, Space, StageStrip, Traversal};
use crate::strip::{Strip, Sweep};

/// What a round trip does for a component with several wall axes.
#[derive(Clone, Copy)]
enum Phase<'a> {
    /// The whole solve.
    Whole,
    /// Into the eigenbasis, with a trial solve for the capacitance.
    Gather(&'a Capacitance),
    /// The corrected solve, and out of the eigenbasis.
    Finish(&'a Capacitance),
}

/// The inverse of a form whose test and trial functions are of one space.
pub(crate) struct TensorSolver {
    space: Space,
    pub(super) scales: Scales,
    /// The line axis, and then the other wall axes.
    axes: Vec<usize>,
    /// With several wall axes, each is one component, in their order.
    sets: Sets,
    /// The form itself, if it must be applied to wall values along several axes.
    operator: Option<TensorOperator>,
    traversal: Traversal,
}

impl TensorSolver {
    /// Plans the inverse of the sum of `terms` times `scales`. Local, and may fail on one rank
    /// only.
    pub fn new(
        space: &Space,
        terms: &[Term],
        scales: &[Complex64],
        profiles: &[Profile],
    ) -> Result<Self> {
        let products = expand(space, space, terms, profiles)?;
        let scales = Scales::new([space; 2], terms, scales, profiles)?;
        let (axes, mut sets) = plan_sets(space, &products)?;
        for (set, capacitance) in &mut sets {
            set.choose_units(&scales);
            set.check_regular(&scales)?;
            capacitance.as_ref().map_or(Ok(()), |c| c.prepare(set.first_group(), &scales))?;
        }
        let lifts = axes.len() > 1 && space.has_wall_values();
        let operator = lifts.then(|| TensorOperator::new(space, space, terms, &scales, profiles));
        let (operator, traversal) = (operator.transpose()?, Traversal::round_trip(space, &axes));
        space.expect_traversal(space, &traversal, [space.components(); 2]);
        Ok(Self { space: space.clone(), scales, axes, sets, operator, traversal })
    }

    /// Gives each term a new scale. Local.
    pub fn set_scales(&mut self, scales: &[Complex64]) -> Result<()> {
        self.scales.set(scales)?;
        self.sets.iter_mut().for_each(|(set, _)| set.choose_units(scales));
        self.operator.as_mut().map_or(Ok(()), |operator| operator.set_scales(scales))
    }

    /// Solves for inner products in `rhs`, whose wall slots pass to `solution`. The two may be the
    /// same array, and for a scalar space may hold several fields. Collective.
    pub fn solve(&self, rhs: View, solution: ViewMut) -> Result<()> {
        let (space, element) = (&self.space, rhs.element());
        let check = |work: &mut Work| {
            let fields = space.check_array("input", &rhs, Side::Spectral, element, None)?;
            space.check_array("output", &solution, Side::Spectral, element, Some(fields))?;
            self.scales.check_fit("input", &rhs)?;
            check_pair(&rhs, &solution, None)?;
            self.prepare()?;
            self.traversal.reserve(space, element.precision(), fields, work)?;
            let mut spares = 0;
            if let Some(operator) = &self.operator {
                let batch = fields / space.components();
                operator.reserve(element.precision(), batch, work)?;
                spares = fields + operator.spare_fields(batch);
            }
            // SAFETY: the patch is used only within this collective call.
            let spare = unsafe { space.spare_fields(work, element, spares)? };
            Ok((signature(("solve", element, fields, &self.scales)), spare))
        };
        space.team().collective(check, |work, spare| {
            let ends = [space.input(Side::Spectral, rhs), space.output(Side::Spectral, solution)];
            if ends[0].fields() > 0 {
                with_precision!(element.precision(), T => match self.axes.len() {
                    1 => self.solve_lines::<T>(ends, work),
                    _ => self.solve_walls::<T>(ends, spare, work),
                });
            }
            Ok(())
        })
    }

    /// Checks the present scales, and makes what depends on them.
    pub(super) fn prepare(&self) -> Result<()> {
        self.sets.iter().try_for_each(|(set, capacitance)| {
            set.check_present(&self.scales)?;
            capacitance.as_ref().map_or(Ok(()), |c| c.prepare(set.first_group(), &self.scales))
        })
    }

    /// The pairs that [`TensorSolver::solve_strip`] needs.
    pub(super) fn scratch_len(&self) -> usize {
        self.sets.iter().map(|(set, _)| set.rows() + set.scratch()).max().unwrap_or(0)
    }

    fn solve_lines<T: Real>(&self, [rhs, solution]: [Patch; 2], work: &mut Work) {
        let (ends, scratch_len) = ((rhs, solution), self.scratch_len());
        self.traversal.run::<T>(
            &self.space,
            Activity::Solves,
            ends,
            scratch_len,
            work,
            &|current, rows| {
                let (strip, [from, to]) = (current.strip, current.ends);
                let load = |field, line: &mut [Pair<T>]| strip.load(from.port, field, line);
                self.solve_strip(strip, rhs.fields(), rows, load, to.port)
            },
        );
    }

    /// Solves the lines that `load(field, line)` gives, and stores them to `port`.
    pub(super) fn solve_strip<T: Real>(
        &self,
        strip: &Strip<T>,
        fields: usize,
        rows: &mut [Pair<T>],
        load: impl Fn(usize, &mut [Pair<T>]),
        port: usize,
    ) -> Result<()> {
        let lines = Lines::of(strip);
        for (set, _) in &self.sets {
            let (rows, scratch) = rows.split_at_mut(set.rows());
            for first in (0..fields).step_by(self.space.components()) {
                for (line, component) in rows.chunks_mut(set.len).zip(&set.components) {
                    load(first + component, line);
                }
                set.solve(&self.scales, &lines, rows, scratch)?;
                for (line, component) in rows.chunks(set.len).zip(&set.components) {
                    strip.store(port, first + component, line);
                }
            }
        }
        Ok(())
    }

    fn solve_walls<T: Real>(&self, [mut rhs, solution]: [Patch; 2], spare: Patch, work: &mut Work) {
        let (fields, team) = (rhs.fields(), self.space.team());
        let add_walls = |from, base, to, work: &mut Work| {
            team.timed(Activity::Solves, || work.attempt(|| self.add_walls::<T>(from, base, to)));
        };
        if let Some(operator) = &self.operator {
            let walls = spare.first_fields(fields);
            add_walls(rhs, false, walls, work);
            operator.run::<T>([walls, solution], Some(rhs), spare.skip_fields(fields), work);
            rhs = solution;
        }
        for field in 0..fields {
            let (set, capacitance) = &self.sets[field % self.sets.len()];
            let group = set.first_group();
            let [rhs, solution] = [rhs, solution].map(|all| all.skip_fields(field).first_fields(1));
            if let Some(capacitance) = capacitance {
                work.attempt(|| capacitance.prepare(group, &self.scales));
                self.run_phase::<T>(group, Phase::Gather(capacitance), (rhs, solution), work);
                let solve = || capacitance.solve(group, &self.scales, self.space.communicator());
                let solved = team.timed(Activity::Solves, solve);
                work.attempt(|| solved);
                self.run_phase::<T>(group, Phase::Finish(capacitance), (solution, solution), work);
            } else {
                self.run_phase::<T>(group, Phase::Whole, (rhs, solution), work);
            }
        }
        if self.operator.is_some() {
            add_walls(spare, true, solution, work);
        }
    }

    fn run_phase<T: Real>(
        &self,
        group: &Group,
        phase: Phase,
        ends: (Patch, Patch),
        work: &mut Work,
    ) {
        let shape = self.space.shape(Side::Spectral);
        let scratch_len =
            2 * self.axes.iter().map(|&axis| shape[axis]).max().unwrap_or(0) + group.scratch();
        self.traversal.run::<T>(
            &self.space,
            Activity::Solves,
            ends,
            scratch_len,
            work,
            &|current, rows| {
                let (len, [from, to]) = (shape[current.stage.axis], current.ends);
                let (line, rows) = rows.split_at_mut(len);
                let (other, scratch) = rows.split_at_mut(len);
                current.strip.load(from.port, from.index, line);
                let result = match (current.stage.leg, phase) {
                    (Leg::Turn, _) => {
                        self.turn(group, phase, current, [line, other], scratch).map(|()| line)?
                    }
                    (Leg::BeforeTurn, Phase::Finish(_)) | (Leg::AfterTurn, Phase::Gather(_)) => {
                        line
                    }
                    _ => {
                        self.change_basis(group, current, line, other);
                        other
                    }
                };
                current.strip.store(to.port, to.index, result);
                Ok(())
            },
        );
    }

    fn turn<T: Real>(
        &self,
        group: &Group,
        phase: Phase,
        current: &StageStrip<T>,
        [line, copy]: [&mut [Pair<T>]; 2],
        scratch: &mut [Pair<T>],
    ) -> Result<()> {
        let lines = Lines::of(current.strip);
        line[group.bases()[self.axes[0]].dimension()..].fill(Pair::default());
        match phase {
            Phase::Gather(capacitance) => {
                copy.copy_from_slice(line);
                group.solve(&self.scales, &lines, copy, scratch)?;
                capacitance.gather(group, &lines, copy);
                return Ok(());
            }
            Phase::Finish(capacitance) => capacitance.correct(group, &lines, line),
            Phase::Whole => {}
        }
        group.solve(&self.scales, &lines, line, scratch)
    }

    fn change_basis<T: Real>(
        &self,
        group: &Group,
        current: &StageStrip<T>,
        from: &[Pair<T>],
        to: &mut [Pair<T>],
    ) {
        let (axis, back) = (current.stage.axis, current.stage.leg == Leg::AfterTurn);
        let position = self.axes[1..].iter().take_while(|&&other| other != axis).count();
        group.eigenbases[position].map(back, from, to);
        // Other eigenvectors may have brought a constant back, which the gauge takes out again.
        if back && position + 1 == group.eigenbases.len() {
            for (lane, index) in current.strip.indices().enumerate() {
                let first = self.axes.iter().all(|&axis| index[axis] == 0);
                if first && group.fixes_constant(&self.scales, &index) {
                    keep_lanes(!(1 << lane), &mut to[..1]);
                }
            }
        }
    }

    /// Writes the wall slots of `from`, and elsewhere zeros, to `to`. With `add`, they are added.
    fn add_walls<T: Real>(&self, from: Patch, add: bool, to: Patch) -> Result<()> {
        let axis = self.axes[self.axes.len() - 1];
        let len = self.space.shape(Side::Spectral)[axis];
        let ports: [&[Patch]; 2] = [&[to], &[from]];
        let sweep = Sweep { threads: &self.space.team().threads, ..Sweep::new(axis, &ports) };
        sweep.run::<T>(2 * len, &|strip, rows| {
            let ((walls, sum), lines) = (rows.split_at_mut(len), Lines::of(strip));
            for field in 0..to.fields() {
                let bases = self.space.bases_of(field);
                let [used, free] =
                    [Slots::Live, Slots::Free].map(|slots| lines.select(bases, &[axis], slots));
                let layout = bases[axis].layout();
                strip.load(1, field, walls);
                keep_lanes(used & !free, &mut walls[..layout.free]);
                walls[layout.free..layout.walls.start].fill(Pair::default());
                keep_lanes(used, &mut walls[layout.walls]);
                if add {
                    strip.load(0, field, sum);
                    dispatch!(simd => for (wall, sum) in walls.iter_mut().zip(&*sum) {
                        wall.set(wall.get(simd) + sum.get(simd));
                    });
                }
                strip.store(0, field, walls);
            }
            Ok(())
        })
    }
}

type Sets = Vec<(Linked, Option<Capacitance>)>;

/// Chooses the line axis, as the first wall axis for which the others can be made diagonal.
fn plan_sets(space: &Space, products: &[Product]) -> Result<(Vec<usize>, Sets)> {
    let sets = linked_sets(space.components(), products);
    let along = |line: usize| -> Result<_> {
        let axes = axes_from(space, line);
        let plan = |components: &Vec<usize>| {
            let set = Linked::new(space, components, products, &axes)?;
            Capacitance::new(set.first_group(), line).map(|capacitance| (set, capacitance))
        };
        let planned = sets.iter().map(plan).collect::<Result<_>>()?;
        Ok((axes, planned))
    };
    match along(line_axis(space)) {
        Err(error) if error.kind() == ErrorKind::Unsupported => {
            space.wall_axes().iter().skip(1).find_map(|&line| along(line).ok()).ok_or(error)
        }
        planned => planned,
    }
}
