//! A problem's time loop.

use super::Problem;
use super::context::Context;
use super::courant::Courant;
use super::instant::Instant;
use crate::array::ViewMut;
use crate::error::{Result, ensure};
use crate::integrator::{Routines, Stage, WallValues};

/// Under a CFL number, the step is the largest one times a power of `2^(-1/8)`. It then changes
/// seldom, which matters to schemes that keep tables for it.
const STEPS_IN_AN_OCTAVE: f64 = 8.0;

/// A run that would need more steps than this has blown up.
const MOST_STEPS: f64 = 1e12;

/// How a problem is stepped. Start from the default, and set at least `dt`.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Stepping {
    /// The step, or with a CFL number the largest step.
    pub dt: f64,
    /// The most that `dt Σ |speed|/spacing` may be at any point. 0 keeps the step fixed.
    pub cfl: f64,
    /// The call returns after this many steps, wherever it then is. 0 sets no limit.
    pub max_steps: usize,
}

/// How far a call has taken a problem.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Progress {
    /// The time of the state.
    pub time: f64,
    /// The steps of this call.
    pub steps: usize,
    /// The latest step, before it was shortened to land on the end.
    pub dt: f64,
}

impl Stepping {
    fn check(&self, time: f64, until: f64) -> Result<()> {
        let Self { dt, cfl, max_steps } = *self;
        ensure!(dt > 0.0 && dt.is_finite(), Argument, "dt is {dt}; expected a positive number");
        ensure!(
            cfl >= 0.0 && cfl.is_finite(),
            Argument,
            "cfl is {cfl}; expected a positive number, or 0 for a fixed step"
        );
        ensure!(
            until >= time && (until.is_finite() || max_steps > 0),
            Argument,
            "the end is at t = {until}; expected a finite time from {time} on"
        );
        let latest = if max_steps > 0 { time.abs() } else { time.abs().max(until.abs()) };
        ensure!(
            dt > 4.0 * f64::EPSILON * latest,
            Argument,
            "dt is {dt:e}, which is lost in rounding at t = {latest}"
        );
        Ok(())
    }
}

impl Problem {
    /// Steps `state` from `time`, and lands exactly on `until`. Collective.
    ///
    /// The state first follows any change in its wall values or in the equations without `dt`. If a
    /// field stops being finite, the call ends with
    /// [`ErrorKind::NotFinite`](crate::ErrorKind::NotFinite).
    pub fn advance(
        &mut self,
        time: f64,
        until: f64,
        stepping: &Stepping,
        state: ViewMut,
    ) -> Result<Progress> {
        self.prepare_steps(time, until, stepping, state)?;
        let mut progress = Progress { time, steps: 0, dt: stepping.dt };
        // Times are multiples of the step from where it last changed, so that no error adds up.
        let (mut origin, mut taken, mut is_last) = (time, 0.0, time == until);
        while !is_last {
            let dt = self.allowed_step(progress.time, until, stepping, state)?;
            if dt != progress.dt {
                (origin, taken) = (progress.time, 0.0);
            }
            taken += 1.0;
            let next = origin + taken * dt;
            let slack = (8.0 * f64::EPSILON * next.abs().max(origin.abs())).min(dt / 2.0);
            let (lands, overshoots) = (next >= until - slack, next > until + slack);
            is_last = lands || progress.steps + 1 == stepping.max_steps;
            self.step(
                progress.time,
                if overshoots { until - progress.time } else { dt },
                is_last,
                state,
            )?;
            progress =
                Progress { time: if lands { until } else { next }, steps: progress.steps + 1, dt };
            self.context.check_finite(&state, format_args!("at t = {}", progress.time))?;
        }
        if progress.steps > 0 && Instant::lags(&self.context) {
            self.settle(progress.time, state)?;
        }
        Ok(progress)
    }

    /// Checks a call and makes what its steps need, and only then touches the state.
    fn prepare_steps(
        &mut self,
        time: f64,
        until: f64,
        stepping: &Stepping,
        state: ViewMut,
    ) -> Result<()> {
        let context = &mut self.context;
        let call = (
            [time, until, stepping.dt, stepping.cfl].map(f64::to_bits),
            stepping.max_steps,
            state.element(),
        );
        context.agree(call, || {
            ensure!(
                self.integrator.is_some(),
                Argument,
                "no equation has dt, so the problem has no steps; solve it"
            );
            context.check_state(&state, time)?;
            context.check_coefficients()?;
            state.check_distinct("state")?;
            stepping.check(time, until)
        })?;
        context.check_finite(&state, format_args!("at t = {time}, before the first step"))?;
        self.forcing.iter_mut().try_for_each(|forcing| forcing.prepare(context, time))?;
        if stepping.cfl > 0.0 && self.courant.is_none() {
            self.courant = Some(Courant::new(context)?);
        }
        let has_moved =
            self.walls.as_mut().map_or(Ok(false), |walls| walls.impose(context, time, state))?;
        if (has_moved || self.is_unsettled) && context.model.has_constraints() {
            self.settle(time, state)?;
        }
        Ok(())
    }

    /// Makes `state` meet the equations without `dt`. The forcing must be prepared.
    pub(super) fn settle(&mut self, time: f64, state: ViewMut) -> Result<()> {
        if self.instant.is_none() {
            self.context.check_coefficients()?;
            self.instant = Instant::if_regular(&self.context)?;
            self.set_tolerance(self.tolerance.0, self.tolerance.1)?;
        }
        let Self { context, forcing, walls, instant, .. } = self;
        if let Some(instant) = instant {
            instant.solve(context, forcing.as_ref(), walls.as_mut(), time, state)?;
        }
        self.is_unsettled = false;
        Ok(())
    }

    fn allowed_step(
        &mut self,
        time: f64,
        until: f64,
        stepping: &Stepping,
        state: ViewMut,
    ) -> Result<f64> {
        let Some(courant) = self.courant.as_mut().filter(|_| stepping.cfl > 0.0) else {
            return Ok(stepping.dt);
        };
        let limit = stepping.cfl
            / courant.rate(&mut self.context, &mut self.samples, time, state.into())?;
        let scale = if until.is_finite() { until - time } else { 0.0 }.max(time.abs());
        ensure!(
            limit >= stepping.dt || limit * MOST_STEPS > scale,
            NotFinite,
            "the speeds grow without bound: at t = {time}, the CFL number allows a step of {limit:e}"
        );
        let halvings = ((stepping.dt / limit).log2().max(0.0) * STEPS_IN_AN_OCTAVE).ceil()
            / STEPS_IN_AN_OCTAVE;
        Ok(stepping.dt * (-halvings).exp2())
    }

    /// Takes one step. Only the last of a call pays for an accurate pressure.
    fn step(&mut self, time: f64, dt: f64, is_last: bool, state: ViewMut) -> Result<()> {
        let Self { context, forcing, walls, integrator: Some(integrator), .. } = self else {
            return Ok(());
        };
        let context: &Context = context;
        let forcing = forcing.as_ref().map(|forcing| (forcing, forcing.routine()));
        let mut follow = forcing.as_ref().filter(|(forcing, _)| forcing.changes_in_time()).map(
            |(forcing, _)| {
                |stage: &Stage| forcing.set_time(&context.model.parameters, stage.time())
            },
        );
        let mut moving = walls.as_mut().filter(|walls| walls.move_in_time()).map(|walls| {
            |values: &WallValues| walls.write(context, values.time(), values.values(0))
        });
        let mut routines = Routines::default();
        if let Some((forcing, routine)) = &forcing {
            routines = routines.fused(&forcing.nonlinearity, routine);
        }
        if let Some(follow) = &mut follow {
            routines = routines.before_stage(follow);
        }
        if let Some(moving) = &mut moving {
            routines = routines.walls(moving);
        }
        integrator.set_ends_with_multipliers(is_last);
        integrator.step_with(time, dt, &[state], routines)
    }
}
