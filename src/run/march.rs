//! The time loop, which stops for samples, checkpoints and lines of progress.
//!
//! Where it stops follows from the time and the count of steps, never from the clock. So a run that
//! is restarted takes the same steps as one that goes on.

use std::time::{Duration, Instant};

use super::profiles::Profiles;
use super::simulation::{DIGITS, Results, Simulation};
use super::{note, rounded};
use crate::error::{Result, ensure};
use crate::{Side, Stepping};

/// No run with more steps than this would end.
const MOST_STEPS: f64 = 1e12;
/// Two times are one if they differ by less than this share of an interval.
const SAME_TIME: f64 = 1e-6;
/// One call advances about this many unknowns by a step, which takes a fraction of a second.
const WORK_OF_A_CALL: usize = 1 << 24;
/// The fewest steps of a call, as its last one costs more than the others.
const SHORTEST_CALL: usize = 25;
/// The time to the first line of progress, which doubles with each line up to the longest.
const FIRST_SILENCE: Duration = Duration::from_secs(1);
const LONGEST_SILENCE: Duration = Duration::from_secs(30);

/// The times `origin + k · every` for whole `k ≥ 0`.
#[derive(Clone, Copy)]
struct Beat {
    origin: f64,
    every: f64,
}

impl Beat {
    /// The first that is after `time`, or `end` if that is no later.
    fn next(self, time: f64, end: f64) -> f64 {
        let count = (((time - self.origin) / self.every + SAME_TIME).floor() + 1.0).max(0.0);
        let next = self.origin + count * self.every;
        if next < end - SAME_TIME * self.every.min(end) { next } else { end }
    }
}

impl Simulation<'_> {
    /// Advances the state to the end of the run.
    pub fn march(&mut self) -> Result<Results> {
        let ((end, stepping), begun) = (self.case.run.clone()?, self.time);
        ensure!(end >= begun, Argument, "run.t_end is {end}, but the checkpoint is of t = {begun}");
        let dt = stepping.dt;
        ensure!(
            end - begun <= MOST_STEPS * dt,
            Argument,
            "run.dt is {dt:e}, so the run would take more than {MOST_STEPS:e} steps"
        );
        let averages = self.case.averages.as_ref();
        let start = averages.map_or(0.0, |averages| averages.start);
        ensure!(start <= end, Argument, "profiles.start is {start}, which is after run.t_end");
        let every = self.case.checkpoints.as_ref().and_then(|checkpoints| checkpoints.every);
        let checkpoints = every.map(|every| Beat { origin: 0.0, every });
        let space = self.problem.space();
        let unknowns = space.components() * space.shape(Side::Physical).iter().product::<usize>();
        let batch = (WORK_OF_A_CALL / unknowns).clamp(SHORTEST_CALL, 10_000);

        let mut clock = Clock::new(self.communicator().rank() == 0);
        let mut is_sampled =
            begun >= start && self.profiles.as_ref().is_some_and(Profiles::is_empty);
        let mut is_saved = begun == end;
        // The time and the count of steps at the last stop.
        let mut stop = (begun, self.steps);
        loop {
            if let Some(profiles) = self.profiles.as_mut().filter(|_| is_sampled) {
                profiles.sample(&mut self.problem, self.time, self.state.into())?;
            }
            if is_saved {
                self.save()?;
            }
            if self.time >= end {
                return Ok(clock.results(self.steps));
            }
            let to_save = checkpoints.map_or(end, |beat| beat.next(stop.0, end));
            let (to_sample, samples_each_step) = match averages.map(|averages| averages.every) {
                Some(_) if self.time < start => (start, false),
                Some(Some(every)) => (Beat { origin: start, every }.next(stop.0, end), false),
                each_step => (end, each_step.is_some()),
            };
            // A sample and a checkpoint that differ by rounding share the sample's time.
            let is_near =
                |time: f64, stop: f64| stop - time <= SAME_TIME * dt.min(every.unwrap_or(end));
            let until = if is_near(to_save, to_sample) { to_sample } else { to_save };
            // The first step also plans, so it is taken alone and not timed.
            let is_first = self.steps == 0;
            let max_steps =
                if is_first || samples_each_step { 1 } else { batch - self.steps % batch };

            let before = Instant::now();
            let stepping = Stepping { max_steps, ..stepping };
            let progress = self.problem.advance(self.time, until, &stepping, self.state)?;
            (self.time, self.steps) = (progress.time, self.steps + progress.steps);
            if self.time < until && stepping.cfl == 0.0 {
                // Rounding errors that added up over the calls would leave a sliver of a step.
                self.time = until.min(stop.0 + (self.steps - stop.1) as f64 * dt);
            }
            if self.time >= until {
                stop = (until, self.steps);
            }
            clock.count(progress.steps, before.elapsed(), is_first);
            is_sampled = samples_each_step || self.time >= to_sample;
            is_saved = self.time >= until && is_near(self.time, to_save);
            clock.show([self.time, end, progress.dt], self.steps);
        }
    }
}

/// What the wall clock says about a run.
struct Clock {
    is_shown: bool,
    last_line: Instant,
    silence: Duration,
    /// The steps that were timed, their time, and whether that is the very first step's.
    timed: (usize, Duration, bool),
}

impl Clock {
    fn new(is_shown: bool) -> Self {
        Self {
            is_shown,
            last_line: Instant::now(),
            silence: FIRST_SILENCE,
            timed: Default::default(),
        }
    }

    /// The first step counts only while there is no other.
    fn count(&mut self, steps: usize, time: Duration, is_first: bool) {
        self.timed = match self.timed {
            (_, _, true) => (steps, time, false),
            (so_far, total, false) => (so_far + steps, total + time, is_first),
        };
    }

    fn show(&mut self, [time, end, dt]: [f64; 3], steps: usize) {
        if self.is_shown && (time >= end || self.last_line.elapsed() >= self.silence) {
            let (percent, time, dt) =
                ((100.0 * (time / end)).floor(), rounded(time, 6), rounded(dt, 3));
            note(format_args!("t = {time} ({percent}%), step {steps}, dt = {dt}"));
            (self.last_line, self.silence) =
                (Instant::now(), LONGEST_SILENCE.min(2 * self.silence));
        }
    }

    fn results(&self, steps: usize) -> Results {
        let (timed, time, _) = self.timed;
        let seconds = time.as_secs_f64() / timed.max(1) as f64;
        vec![
            ("steps".into(), steps.to_string()),
            ("seconds_per_step".into(), rounded(seconds, DIGITS)),
        ]
    }
}
