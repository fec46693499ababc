//! Solving `form(v, u) = rhs` line by line, for all modes of a space.
//!
//! With one wall axis or none, this is one pass along the lines. With more, a round trip takes the
//! other wall axes into their eigenbases, solves along the lines, and returns. Wall values `g` then
//! enter as `u = g + A⁻¹(rhs - A g)`.

use num_complex::Complex64;

use super::capacitance::Capacitance;
use super::group::Group;
use super::linked::{Linked, linked_sets};
use super::products::{Lines, Product, Scales, axes_from, expand, line_axis};
use super::{Profile, SolverInfo, TensorOperator, Term};
use crate::array::{Element, Patch};
use crate::basis::Slots;
use crate::error::{ErrorKind, Result, ensure};
use crate::matrix::keep_lanes;
use crate::pencil::{Activity, Leg, Work};
use crate::simd::{Pair, Real, dispatch};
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
pub(super) struct DirectSolver {
    space: Space,
    pub(super) scales: Scales,
    /// The line axis, and then the other wall axes.
    axes: Vec<usize>,
    /// With several wall axes, each is one group.
    sets: Sets,
    /// The form itself, if it must be applied to wall values along several axes.
    operator: Option<TensorOperator>,
    traversal: Traversal,
}

impl DirectSolver {
    /// Plans the inverse of the sum of `terms` times `scales`. Local, and may fail on one rank
    /// only.
    pub fn new(
        space: &Space,
        terms: &[Term],
        scales: &[Complex64],
        profiles: &[Profile],
    ) -> Result<Self> {
        let mut solver = Self::homogeneous(space, terms, scales, profiles)?;
        if solver.axes.len() > 1 && space.has_wall_values() {
            solver.operator = Some(TensorOperator::new(space, space, terms, scales, profiles)?);
        }
        Ok(solver)
    }

    /// The same, for right-hand sides whose wall slots are zero.
    pub fn homogeneous(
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
        let traversal = Traversal::round_trip(space, &axes);
        space.expect_traversal(space, &traversal, [space.components(); 2]);
        Ok(Self { space: space.clone(), scales, axes, sets, operator: None, traversal })
    }

    /// Gives each term a new scale. Local.
    pub fn set_scales(&mut self, scales: &[Complex64]) -> Result<()> {
        self.scales.set(scales)?;
        self.sets.iter_mut().for_each(|(set, _)| set.choose_units(scales));
        self.operator.as_mut().map_or(Ok(()), |operator| operator.set_scales(scales))
    }

    /// Its cost is summed over the components.
    pub fn info(&self) -> SolverInfo {
        let each = self.sets.iter().map(|(set, capacitance)| {
            let passes = if capacitance.is_some() { 2.0 } else { 1.0 };
            SolverInfo { cost: passes * set.info().cost, ..set.info() }
        });
        each.fold(SolverInfo::default(), SolverInfo::and)
    }

    /// Checks the scales, and makes sure of the memory for a solve of `fields`. Local.
    pub fn reserve(&self, element: Element, fields: usize, work: &mut Work) -> Result<()> {
        self.prepare()?;
        self.traversal.reserve(&self.space, element.precision(), fields, work)?;
        if let Some(operator) = &self.operator {
            operator.reserve(element.precision(), fields / self.space.components(), work)?;
        }
        // SAFETY: the patch is not used.
        unsafe { self.space.spare_fields(work, element, self.spare_fields(fields)) }.map(drop)
    }

    fn spare_fields(&self, fields: usize) -> usize {
        let batch = fields / self.space.components();
        self.operator.as_ref().map_or(0, |operator| fields + operator.spare_fields(batch))
    }

    /// Solves for the inner products in the first of `ends`, whose wall slots pass to the second.
    /// Collective; it leaves local failures in `work`.
    pub fn run<T: Real>(&self, ends: [Patch; 2], work: &mut Work) -> Result<()> {
        let (element, fields) = (ends[0].element, ends[0].fields());
        // SAFETY: the patch is used only within this call.
        let spare = unsafe { self.space.spare_fields(work, element, self.spare_fields(fields))? };
        match self.axes.len() {
            _ if fields == 0 => {}
            1 => self.solve_lines::<T>(ends, work),
            _ => self.solve_walls::<T>(ends, spare, work),
        }
        Ok(())
    }

    /// Checks the present scales, and makes what depends on them.
    pub(super) fn prepare(&self) -> Result<()> {
        self.sets.iter().try_for_each(|(set, capacitance)| {
            set.check_present(&self.scales)?;
            capacitance.as_ref().map_or(Ok(()), |c| c.prepare(set.first_group(), &self.scales))
        })
    }

    /// The pairs that [`DirectSolver::solve_strip`] needs.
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
        let firsts = (0..fields).step_by(self.space.components());
        for (first, (set, capacitance)) in
            firsts.flat_map(|first| self.sets.iter().map(move |set| (first, set)))
        {
            let (group, count) = (set.first_group(), set.components.len());
            let [rhs, solution] = [rhs, solution]
                .map(|all| all.skip_fields(first + set.components[0]).first_fields(count));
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
        let longest = self.axes.iter().map(|&axis| shape[axis]).max().unwrap_or(0);
        let scratch_len = (group.components.len() + 1) * longest + group.scratch();
        self.traversal.run::<T>(
            &self.space,
            Activity::Solves,
            ends,
            scratch_len,
            work,
            &|current, rows| {
                let (len, [from, to]) = (shape[current.stage.axis], current.ends);
                let count = if current.stage.leg == Leg::Turn { group.components.len() } else { 1 };
                let (lines, rows) = rows.split_at_mut(count * len);
                let (other, scratch) = rows.split_at_mut(len);
                for (position, line) in lines.chunks_mut(len).enumerate() {
                    current.strip.load(from.port, from.index + position, line);
                }
                let result = match (current.stage.leg, phase) {
                    (Leg::Turn, _) => {
                        self.turn(group, phase, current, [lines, other], scratch).map(|()| lines)?
                    }
                    (Leg::BeforeTurn, Phase::Finish(_)) | (Leg::AfterTurn, Phase::Gather(_)) => {
                        lines
                    }
                    _ => {
                        self.change_basis(group, current, lines, other);
                        other
                    }
                };
                for (position, line) in result.chunks(len).enumerate() {
                    current.strip.store(to.port, to.index + position, line);
                }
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
        let free = group.bases()[self.axes[0]].dimension();
        line.chunks_mut(group.len()).for_each(|line| line[free..].fill(Pair::default()));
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
                if first && group.fixes_constant(current.field, &self.scales, &index) {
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
    let are_neighbours = |set: &Vec<usize>| set.windows(2).all(|pair| pair[1] == pair[0] + 1);
    ensure!(
        space.wall_axes().len() <= 1 || sets.iter().all(are_neighbours),
        Unsupported,
        "with several wall axes, one pass takes only components that follow each other"
    );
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
