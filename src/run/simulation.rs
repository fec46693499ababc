//! One run of a case: its problem and state, from the start to the results.

use ndarray::{ArrayD, IxDyn, ShapeBuilder};
use num_complex::Complex64;

use super::case::Case;
use super::profiles::Profiles;
use super::rounded;
use crate::array::WorkArrays;
use crate::error::{ErrorKind, Result, error};
use crate::io::{check_writable, on_first_rank};
use crate::{
    Communicator, EigenOptions, EigenOrder, Problem, Side, Space, SpaceOptions, View, ViewMut,
};

/// The significant digits of a result.
pub(super) const DIGITS: usize = 15;
/// The largest tail of an eigenfunction that counts as resolved.
const RESOLVED: f64 = 1e-3;

/// How many eigenvalues near a shift are compared.
const NEAR_A_SHIFT: usize = 4;

/// Names with their values, as they are printed.
pub(super) type Results = Vec<(String, String)>;

pub(super) struct Simulation<'a> {
    pub case: &'a Case,
    pub problem: Problem,
    pub state: ViewMut<'a>,
    pub time: f64,
    /// The steps since the start, those before a restart included.
    pub steps: usize,
    pub profiles: Option<Profiles<'a>>,
}

/// Collective.
pub(super) fn run(comm: &Communicator, case: &Case) -> Result<Results> {
    let problem = plan(comm, case)?;
    let space = problem.space();
    // The state has the first axis fastest, as these small arrays do.
    let shape = [space.block(Side::Spectral).count, vec![space.components()]].concat();
    let small = || IxDyn(&vec![2; shape.len()]).f();
    let (real, complex) = (ArrayD::<f64>::zeros(small()), ArrayD::<Complex64>::zeros(small()));
    let like: View = if space.has_fourier() { (&complex).into() } else { (&real).into() };
    let mut memory = WorkArrays::default();
    comm.agree(0, memory.reserve(1, &like, &shape))?;
    let state = memory.like(&like, &shape).get(0);

    let mut simulation = Simulation { case, problem, state, time: 0.0, steps: 0, profiles: None };
    simulation.begin()?;
    let of_the_task = match &case.wavenumbers {
        Some(wavenumbers) => simulation.least_stable(wavenumbers)?,
        None if simulation.problem.is_steady() => simulation.solve()?,
        None => simulation.march()?,
    };
    Ok([simulation.reports()?, of_the_task].concat())
}

fn plan(comm: &Communicator, case: &Case) -> Result<Problem> {
    let (names, bases): (Vec<_>, Vec<_>) = case.axes.iter().cloned().unzip();
    let options = SpaceOptions { names, threads: case.threads, ..SpaceOptions::default() };
    let grid = Space::new(comm, &bases, &options)?;
    let fields: Vec<_> = case.fields.iter().map(|(name, kind)| (name.as_str(), *kind)).collect();
    Problem::new(&grid, &fields, &borrowed(&case.equations), &borrowed(&case.walls), &case.options)
}

fn borrowed(texts: &[String]) -> Vec<&str> {
    texts.iter().map(String::as_str).collect()
}

impl Simulation<'_> {
    /// Sets the first state, and finds now the mistakes that would show only at the end.
    fn begin(&mut self) -> Result<()> {
        let case = self.case;
        if let Some(averages) = &case.averages {
            self.profiles = Some(Profiles::new(averages, &self.problem)?);
        }
        if let Some(path) = &case.restart {
            self.restart(path)?;
        } else {
            let formulas = case.start.iter().map(|(name, formula)| format!("{name} = {formula}"));
            self.problem.start(&borrowed(&Vec::from_iter(formulas)), 0.0, self.state)?;
        }
        for (name, expression) in &case.reports {
            // A report may divide by something that starts as zero.
            match self.measure(name, expression) {
                Err(error) if error.kind() != ErrorKind::NotFinite => return Err(error),
                _ => {}
            }
        }
        let checkpoints = case.checkpoints.iter().map(|checkpoints| &checkpoints.path);
        let mut paths = checkpoints.chain(case.averages.iter().map(|averages| &averages.path));
        on_first_rank(self.communicator(), || paths.try_for_each(|path| check_writable(path)))
    }

    pub fn communicator(&self) -> &Communicator {
        self.problem.space().communicator()
    }

    fn solve(&mut self) -> Result<Results> {
        self.problem.solve(self.state)?;
        if let Some(profiles) = &mut self.profiles {
            profiles.sample(&mut self.problem, self.time, self.state.into())?;
        }
        self.save().map(|()| Results::new())
    }

    fn least_stable(&mut self, wavenumbers: &[f64]) -> Result<Results> {
        let eigenproblem = self.problem.linearise(self.time, self.state.into())?;
        let lambda = on_first_rank(self.communicator(), || {
            let mut options = EigenOptions {
                order: EigenOrder::LargestReal,
                tolerance: RESOLVED,
                ..Default::default()
            };
            if let Some(shift) = self.case.shift {
                (options.order, options.shift) = (EigenOrder::NearestShift, shift);
            }
            let mut lambdas = [Complex64::ZERO; NEAR_A_SHIFT];
            let found = eigenproblem.solve_with(
                wavenumbers,
                &options,
                (&mut lambdas[..]).into(),
                None,
                None,
            )?;
            // Of two with one real part, the first counts.
            let largest = lambdas[..found].iter().rev().max_by(|a, b| a.re.total_cmp(&b.re));
            largest.copied().ok_or_else(|| {
                error!(Argument, "no eigenfunction is resolved; raise n along the wall axes")
            })
        })?;
        let parts = [("lambda_real", lambda.re), ("lambda_imag", lambda.im)];
        Ok(parts.map(|(name, value)| (name.into(), rounded(value, DIGITS))).into())
    }

    /// Writes the checkpoint and the table of profiles, as far as they are asked for.
    pub fn save(&self) -> Result<()> {
        self.case.checkpoints.iter().try_for_each(|it| self.write_checkpoint(&it.path))?;
        self.profiles.iter().try_for_each(|profiles| profiles.write(self.problem.space()))
    }

    fn measure(&mut self, name: &str, expression: &str) -> Result<f64> {
        let value = self.problem.measure(expression, self.time, self.state.into());
        value.map_err(|error| error.within(format_args!("report.{name}")))
    }

    fn reports(&mut self) -> Result<Results> {
        let reports = self.case.reports.iter();
        reports
            .map(|(name, text)| Ok((name.clone(), rounded(self.measure(name, text)?, DIGITS))))
            .collect()
    }
}
