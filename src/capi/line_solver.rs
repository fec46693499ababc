//! Line solvers
//!
//! A line solver takes O(N) operations for each line, factorisation included, so the coefficients
//! can differ between lines and between calls. It needs no MPI, and any number of threads may use
//! it at once.

use super::array::shen_array;
use super::call::local;
use super::handle::{shen_basis, shen_line_solver};
use super::pointer::{In, Out};
use super::registry::Handle;
use super::status::shen_status;
use super::value::{Coded, codes, index};
use crate::{LineSolver, RightSide};

/// What the lines of a line solver hold.
pub type shen_right_side = i32;
/// The inner products of `f` go in, and the basis's coefficients of `u` come out.
pub const SHEN_RIGHT_SIDE_GALERKIN: shen_right_side = 0;
/// The plain coefficients of `f` go in, and those of `u` come out.
pub const SHEN_RIGHT_SIDE_PLAIN: shen_right_side = 121;
/// The same, for Chebyshev series `a0/2 + a1 T1 + ...`.
pub const SHEN_RIGHT_SIDE_PLAIN_DOUBLED_ZEROTH: shen_right_side = 122;

codes! { RightSide:
    SHEN_RIGHT_SIDE_GALERKIN => Galerkin,
    SHEN_RIGHT_SIDE_PLAIN => Plain,
    SHEN_RIGHT_SIDE_PLAIN_DOUBLED_ZEROTH => PlainDoubledZeroth,
}

/// Plans a solver of `a u'' + b u = f`, for a basis with two conditions.
#[unsafe(no_mangle)]
pub extern "C" fn shen_line_solver_create_helmholtz(
    basis: Handle<shen_basis>,
    right_side: shen_right_side,
    created: Out<Handle<shen_line_solver>>,
) -> shen_status {
    local(|| {
        let (basis, right_side) =
            (basis.get("basis")?, RightSide::decode("right_side", right_side)?);
        created.slot("created")?.issue(LineSolver::helmholtz(&basis, right_side))
    })
}

/// Plans a solver of `a u'''' + b u'' + c u = f`, for a basis with four conditions.
#[unsafe(no_mangle)]
pub extern "C" fn shen_line_solver_create_biharmonic(
    basis: Handle<shen_basis>,
    right_side: shen_right_side,
    created: Out<Handle<shen_line_solver>>,
) -> shen_status {
    local(|| {
        let (basis, right_side) =
            (basis.get("basis")?, RightSide::decode("right_side", right_side)?);
        created.slot("created")?.issue(LineSolver::biharmonic(&basis, right_side))
    })
}

/// Releases the handle.
#[unsafe(no_mangle)]
pub extern "C" fn shen_line_solver_destroy(line_solver: Handle<shen_line_solver>) -> shen_status {
    local(|| line_solver.destroy())
}

/// Solves for each line of `input` along `axis`.
///
/// `coefficients` is shaped like `input`, with `a, b` or `a, b, c` along `axis`. An extent of 1
/// serves all lines along that axis, and an array with one axis serves every line. `walls` has one
/// element along `axis` for each condition. If it is null, wall values come from the last slots of
/// a Galerkin right side, or else from the basis.
#[unsafe(no_mangle)]
pub extern "C" fn shen_line_solver_solve(
    line_solver: Handle<shen_line_solver>,
    axis: i32,
    coefficients: In<shen_array>,
    input: In<shen_array>,
    walls: In<shen_array>,
    output: In<shen_array>,
) -> shen_status {
    local(|| {
        line_solver.get("line_solver")?.solve(
            index("axis", axis)?,
            coefficients.input("coefficients")?,
            input.input("input")?,
            walls.optional_input("walls")?,
            output.output("output")?,
        )
    })
}
