//! One call of an integrator: the order in which the equations and the caller's routines run.

use num_complex::Complex64;

use super::balance::Role;
use super::multipliers::{RATE_STENCIL, rate_span};
use super::routines::{Routines, Stage, WallValues, run_agreed};
use super::system::{Fields, System};
use super::{Integrator, MAX_EQUATIONS, Memory, within};
use crate::array::{ViewMut, check_apart};
use crate::error::{Error, Result, ensure};
use crate::operator::Evaluation;
use crate::pencil::signature;
use crate::space::{Moment, Space};

/// What a call is for.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) enum Purpose {
    Step,
    Multipliers,
}

pub(super) struct Call<'a, 'r> {
    purpose: Purpose,
    ends_with_multipliers: bool,
    leader: &'a Space,
    systems: &'a mut [System],
    routines: Routines<'r>,
    fields: &'a [Option<Fields<'a>>],
    /// The arrays for the routine that gives wall values, the empty ones included.
    walls: &'a [Option<ViewMut<'a>>],
    /// The first failure on this rank since the ranks last agreed.
    outcome: Result<()>,
}

impl Call<'_, '_> {
    /// Makes a call. The states are untouched until the arguments are checked and the memory is
    /// reserved. Collective.
    pub fn run(
        purpose: Purpose,
        integrator: &mut Integrator,
        [time, dt]: [f64; 2],
        states: &[ViewMut],
        routines: Routines,
    ) -> Result<()> {
        let ends_with_multipliers = integrator.ends_with_multipliers;
        let Integrator { scheme, systems, memory, leader, .. } = integrator;
        let (is_forced, walls_move) = (routines.is_forced(), routines.walls.is_some());
        let (count, is_curved) = (systems.len(), scheme.tableau().stage_error(0) != 0.0);
        let wall_arrays = if walls_move { 1 + usize::from(is_curved) } else { 0 };
        leader.team().plan(|_| {
            ensure!(time.is_finite(), Argument, "the time is {time}; expected a finite number");
            ensure!(dt > 0.0 && dt.is_finite(), Argument, "dt is {dt}; expected a positive number");
            let given = states.len();
            ensure!(given == count, Argument, "there are {given} states for {count} equations");
            ensure!(
                purpose == Purpose::Step || scheme.tableau().is_implicit(),
                Unsupported,
                "the scheme is {scheme:?}; only an IMEX scheme solves for multipliers"
            );
            let mut fused = None;
            if let Some((nonlinearity, _)) = routines.fused {
                ensure!(
                    count == 1,
                    Unsupported,
                    "a fused step takes one equation, and there are {count}; join their spaces \
                     in a mixed one"
                );
                ensure!(
                    routines.nonlinear.is_none(),
                    Argument,
                    "N is given twice, by a routine and by a nonlinearity"
                );
                nonlinearity.tensor.check_space(leader)?;
                fused = Some(nonlinearity.tensor.check("state", &states[0])?);
            }
            let given = [is_forced, walls_move, routines.before_stage.is_some()];
            let mut common =
                signature((purpose, *scheme, dt.to_bits(), given, fused, ends_with_multipliers));
            for (index, (state, system)) in states.iter().zip(&mut *systems).enumerate() {
                let mut prepare = || {
                    system.prepare(dt, is_forced, state)?;
                    let mut others = states[..index].iter();
                    others.try_for_each(|other| check_apart("another state", other, state))?;
                    let Memory { work, walls } = &mut memory[index];
                    let shape = system.space.walls_shape(state);
                    walls.reserve(wall_arrays, state, &shape[..state.rank()])?;
                    work.reserve(system.tableau.arrays(), state, state.shape())
                };
                prepare().map_err(|error| within(index, count, error))?;
                let own = system.signature((state.element(), system.space.fields_in(state)));
                common = signature((common, own));
            }
            ensure!(
                !walls_move || systems.iter().any(|system| system.space.has_wall_values()),
                Argument,
                "a routine for wall values is given, but no basis has wall values"
            );
            Ok((common, ()))
        })?;

        // These are large, and copying them would be a good part of a small problem's step.
        let mut fields = [const { None }; MAX_EQUATIONS];
        let mut walls = [const { None }; MAX_EQUATIONS];
        for (index, (memory, &state)) in memory.iter_mut().zip(states).enumerate() {
            let space = &systems[index].space;
            let shape = space.walls_shape(&state);
            let arrays = memory.walls.like(&state, &shape[..state.rank()]);
            walls[index] = walls_move.then(|| arrays.get(0));
            let used = if space.has_wall_values() { wall_arrays } else { 0 };
            let [walls, curvature] = [0, 1].map(|array| (array < used).then(|| arrays.get(array)));
            let work = memory.work.like(&state, state.shape());
            fields[index] = Some(Fields { state, work, walls, curvature });
        }
        let (fields, walls, outcome) = (&fields[..count], &walls[..count], Ok(()));
        let call = Call {
            purpose,
            ends_with_multipliers,
            leader,
            systems,
            routines,
            fields,
            walls,
            outcome,
        };
        match purpose {
            Purpose::Step => call.step(time, dt),
            Purpose::Multipliers => call.solve_multipliers(time, dt),
        }
    }

    fn step(mut self, time: f64, dt: f64) -> Result<()> {
        let tableau = self.systems[0].tableau;
        if tableau.stage_error(0) != 0.0 {
            self.find_wall_curvature(time, dt)?;
        }
        let (stages, ends_with_multipliers) = (tableau.times.len(), self.ends_with_multipliers);
        let fused = self
            .routines
            .fused
            .filter(|(nonlinearity, _)| tableau.is_implicit() && nonlinearity.tensor.is_fused());
        for (index, fraction) in tableau.times.iter().enumerate() {
            let moment = Moment { time: time + fraction * dt, stage: index };
            self.begin_stage(moment)?;
            if fused.is_none() {
                self.find_terms(moment)?;
            }
            self.find_walls(time + tableau.time_after(index) * dt)?;
            let error = tableau.stage_error(index);
            self.each_curved_wall(|_, place, [_, walls, curvature]| {
                if error != 0.0 {
                    walls.set(place, walls.get(place) + error * curvature.get(place));
                }
            });
            let evaluation = fused.map(|(nonlinearity, routine)| Evaluation {
                nonlinearity: &nonlinearity.tensor,
                routine,
                moment,
            });
            self.each(
                |_| true,
                |system, fields| {
                    let keeps_term =
                        ends_with_multipliers && index + 2 >= stages && system.has_multipliers();
                    system.finish_stage(index, fields, evaluation, keeps_term)
                },
            );
            let outcome = self.agree();
            outcome.map_err(
                |error| if fused.is_some() { self.failed("stage", error) } else { error },
            )?;
        }
        if ends_with_multipliers {
            self.each(System::has_multipliers, System::begin_from_stages);
            let span = |state: &ViewMut| rate_span(time + dt, dt, state.precision());
            self.find_wall_rates(System::has_multipliers, time + dt, span)?;
            self.each(System::has_multipliers, System::solve_multipliers);
        }
        self.each(|_| true, |system, fields| system.tidy(fields.state));
        self.agree()
    }

    fn solve_multipliers(mut self, time: f64, dt: f64) -> Result<()> {
        let chosen = System::has_instant_unknowns;
        let moment = Moment { time, stage: 0 };
        self.begin_stage(moment)?;
        self.find_terms(moment)?;
        if self.routines.is_forced() {
            self.each(chosen, |system, fields| system.check_no_source(fields));
            self.agree()?;
        }
        self.each(chosen, System::begin_from_term);
        self.find_wall_rates(chosen, time, |_| dt)?;
        self.each(chosen, |system, fields| {
            system.solve_instant(fields, &[Role::Algebraic, Role::Constraint])
        });
        self.agree()
    }

    /// Runs `job` for the `chosen` equations. A space over one rank can fail alone, so all of them
    /// run, and a failure waits until the ranks agree.
    fn each(
        &mut self,
        chosen: fn(&System) -> bool,
        mut job: impl FnMut(&mut System, &Fields) -> Result<()>,
    ) {
        let count = self.systems.len();
        let equations = self.systems.iter_mut().zip(self.fields.iter().flatten()).enumerate();
        for (index, (system, fields)) in equations.filter(|(_, (system, _))| chosen(system)) {
            let outcome = job(system, fields).map_err(|error| within(index, count, error));
            if self.outcome.is_ok() {
                self.outcome = outcome;
            }
        }
    }

    fn agree(&mut self) -> Result<()> {
        let outcome = std::mem::replace(&mut self.outcome, Ok(()));
        self.leader.team().plan(|_| outcome.map(|()| (0, ())))
    }

    fn begin_stage(&mut self, moment: Moment) -> Result<()> {
        let Some(routine) = &mut self.routines.before_stage else { return Ok(()) };
        let stage = Stage::new(moment, self.systems, self.fields);
        let outcome = run_agreed(self.leader, || routine(&stage));
        outcome.map_err(|error| self.failed("routine before a stage", error))
    }

    fn find_terms(&mut self, moment: Moment) -> Result<()> {
        let stage = Stage::new(moment, self.systems, self.fields);
        let outcome = match (&mut self.routines.nonlinear, self.routines.fused) {
            (Some(routine), _) => run_agreed(self.leader, || routine(&stage)),
            (_, Some((nonlinearity, routine))) => {
                let evaluation = Evaluation { nonlinearity: &nonlinearity.tensor, routine, moment };
                evaluation.apply(stage.state(0), stage.term(0))
            }
            _ => Ok(()),
        };
        outcome.map_err(|error| self.failed("routine", error))
    }

    fn find_walls(&mut self, time: f64) -> Result<()> {
        let Some(routine) = &mut self.routines.walls else { return Ok(()) };
        for (system, fields) in self.systems.iter().zip(self.fields.iter().flatten()) {
            if let Fields { state, walls: Some(walls), .. } = fields {
                let copy = |slot: &[usize], place: &[usize]| walls.set(place, state.get(slot));
                system.space.for_each_wall_slot(state, copy);
            }
        }
        let values = WallValues { time, arrays: self.walls };
        let outcome = run_agreed(self.leader, || routine(&values));
        outcome.map_err(|error| self.failed("routine for wall values", error))
    }

    /// Takes the second difference of the wall values over a step.
    fn find_wall_curvature(&mut self, time: f64, dt: f64) -> Result<()> {
        self.each_curved_wall(|_, place, [.., curvature]| curvature.set(place, Complex64::ZERO));
        for (fraction, weight) in [(0.0, 4.0), (0.5, -8.0), (1.0, 4.0)] {
            self.find_walls(time + fraction * dt)?;
            self.each_curved_wall(|slot, place, [state, walls, curvature]| {
                // The weights sum to zero, so the state's values cancel.
                let change = walls.get(place) - state.get(slot);
                curvature.set(place, curvature.get(place) + weight * change);
            });
        }
        Ok(())
    }

    /// Visits the wall slots of the equations that have a curvature, with their state, their wall
    /// values and that curvature.
    fn each_curved_wall(&self, visit: impl Fn(&[usize], &[usize], [ViewMut; 3])) {
        for (system, fields) in self.systems.iter().zip(self.fields.iter().flatten()) {
            if let Fields { state, walls: Some(walls), curvature: Some(curvature), .. } = *fields {
                let arrays = [state, walls, curvature];
                system.space.for_each_wall_slot(&state, |slot, place| visit(slot, place, arrays));
            }
        }
    }

    /// Gives the `chosen` equations the rates of their wall values at `time`.
    fn find_wall_rates(
        &mut self,
        chosen: fn(&System) -> bool,
        time: f64,
        span_for: impl Fn(&ViewMut) -> f64,
    ) -> Result<()> {
        if self.routines.walls.is_none() {
            return Ok(());
        }
        // All ranks call the routine at the same times, even for an equation that one has alone.
        let mut span = [0.0];
        self.each(chosen, |_, fields| {
            span[0] = fields.walls.map_or(0.0, |_| span_for(&fields.state)).max(span[0]);
            Ok(())
        });
        self.leader.communicator().max(&mut span)?;
        for (back, weight) in RATE_STENCIL.into_iter().filter(|_| span[0] > 0.0) {
            self.find_walls(time - back * span[0])?;
            self.each(chosen, |system, fields| {
                system.add_wall_rates(fields, weight, span[0]);
                Ok(())
            });
        }
        Ok(())
    }

    fn failed(&self, routine: &str, error: Error) -> Error {
        let damage =
            if self.purpose == Purpose::Step { ", and the states are undefined" } else { "" };
        error.within(format_args!("the {routine} failed{damage}"))
    }
}
