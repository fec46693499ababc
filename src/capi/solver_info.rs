//! Methods and tolerances of solvers
//!
//! A solver picks the fastest method that covers its form, as `docs/solvers.md` tells. These calls
//! ask which one that is, and say when an iteration stops.

use super::call::local;
use super::handle::{shen_integrator, shen_problem, shen_solver};
use super::pointer::Out;
use super::registry::Handle;
use super::status::shen_status;
use super::value::{Coded, codes, size};
use crate::{SolverInfo, SolverMethod};

/// How a solver works. One that has several methods gives the last of them in this list.
pub type shen_method = i32;
/// Each mode is divided by a number.
pub const SHEN_METHOD_DIAGONAL: shen_method = 171;
/// Each line is a banded system.
pub const SHEN_METHOD_BANDED: shen_method = 172;
/// Each line is a dense system.
pub const SHEN_METHOD_DENSE: shen_method = 173;
/// Dense products along wall axes leave a system that is solved directly.
pub const SHEN_METHOD_SEPARABLE: shen_method = 174;
/// An iteration finds the pressure, with direct solves for the velocity.
pub const SHEN_METHOD_PRESSURE_ITERATION: shen_method = 175;
/// An iteration finds all unknowns, with the solver of a simpler form as its preconditioner.
pub const SHEN_METHOD_ITERATION: shen_method = 176;

codes!(SolverMethod:
    SHEN_METHOD_DIAGONAL => Diagonal,
    SHEN_METHOD_BANDED => Banded,
    SHEN_METHOD_DENSE => Dense,
    SHEN_METHOD_SEPARABLE => Separable,
    SHEN_METHOD_PRESSURE_ITERATION => PressureIteration,
    SHEN_METHOD_ITERATION => Iteration,
);

/// Writes the parts of `info` that the caller has asked for.
pub(super) fn offer_info(
    info: SolverInfo,
    (method, cost, iterations, residual): (Out<shen_method>, Out<f64>, Out<i32>, Out<f64>),
) {
    method.offer(info.method.encode());
    cost.offer(info.cost);
    iterations.offer(info.iterations as i32);
    residual.offer(info.residual);
}

/// The method, a rough count of the multiplications that a solve takes for each unknown, and the
/// iterations and the relative residual of the latest solve. Any of the four may be null.
#[unsafe(no_mangle)]
pub extern "C" fn shen_solver_info(
    solver: Handle<shen_solver>,
    method: Out<shen_method>,
    cost: Out<f64>,
    iterations: Out<i32>,
    residual: Out<f64>,
) -> shen_status {
    local(|| {
        let info = solver.get("solver")?.read(|solver| Ok(solver.info()));
        info.map(|info| offer_info(info, (method, cost, iterations, residual)))
    })
}

/// Makes an iteration stop at the residual `tolerance`, and fail after `max_iterations`. A zero
/// stands for the default. All ranks must give the same values.
#[unsafe(no_mangle)]
pub extern "C" fn shen_solver_set_tolerance(
    solver: Handle<shen_solver>,
    tolerance: f64,
    max_iterations: i32,
) -> shen_status {
    local(|| {
        let most = size("max_iterations", max_iterations)?;
        solver.get("solver")?.change(|solver| solver.set_tolerance(tolerance, most))
    })
}

/// As `shen_solver_info`, for the latest stage of the costliest equation.
#[unsafe(no_mangle)]
pub extern "C" fn shen_integrator_solver_info(
    integrator: Handle<shen_integrator>,
    method: Out<shen_method>,
    cost: Out<f64>,
    iterations: Out<i32>,
    residual: Out<f64>,
) -> shen_status {
    local(|| {
        let info = integrator.get("integrator")?.read(|integrator| Ok(integrator.solver_info()));
        info.map(|info| offer_info(info, (method, cost, iterations, residual)))
    })
}

/// As `shen_solver_set_tolerance`, for all solvers of an integrator.
#[unsafe(no_mangle)]
pub extern "C" fn shen_integrator_set_tolerance(
    integrator: Handle<shen_integrator>,
    tolerance: f64,
    max_iterations: i32,
) -> shen_status {
    local(|| {
        let (most, integrator) =
            (size("max_iterations", max_iterations)?, integrator.get("integrator")?);
        integrator.change(|integrator| integrator.set_tolerance(tolerance, most))
    })
}

/// As `shen_solver_info`, for the steps of a problem, or else for its steady solve.
#[unsafe(no_mangle)]
pub extern "C" fn shen_problem_solver_info(
    problem: Handle<shen_problem>,
    method: Out<shen_method>,
    cost: Out<f64>,
    iterations: Out<i32>,
    residual: Out<f64>,
) -> shen_status {
    local(|| {
        let info = problem.get("problem")?.read(|problem| Ok(problem.solver_info()));
        info.map(|info| offer_info(info, (method, cost, iterations, residual)))
    })
}

/// As `shen_solver_set_tolerance`, for all solvers of a problem.
#[unsafe(no_mangle)]
pub extern "C" fn shen_problem_set_tolerance(
    problem: Handle<shen_problem>,
    tolerance: f64,
    max_iterations: i32,
) -> shen_status {
    local(|| {
        let (most, problem) = (size("max_iterations", max_iterations)?, problem.get("problem")?);
        problem.change(|problem| problem.set_tolerance(tolerance, most))
    })
}
