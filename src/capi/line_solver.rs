//! Line solvers
//!
//! A line solver takes O(N) operations for each line, factorisation included, so the coefficients
//! can differ between lines and between calls. It needs no MPI, and any number of threads may use
//! it at once.

use super::array::shen_array;
use super::call::{collective, local};
use super::handle::{shen_basis, shen_line_solver, shen_matrix, shen_space};
use super::pointer::{In, List, Out};
use super::registry::Handle;
use super::status::shen_status;
use super::value::{Coded, codes, flag, index, size, within};
use crate::error::Result;
use crate::operator::MAX_MATRICES;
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

/// Plans a solver of `(c1 A1 + c2 A2 + ...) u = f`, for `count` square `matrices` of one size.
///
/// Matrices from diagonals are taken as finite differences. In a line where only matrices whose
/// rows all sum to zero have a coefficient, the first unknown is zero and its equation is dropped.
#[unsafe(no_mangle)]
pub extern "C" fn shen_line_solver_create(
    count: i32,
    matrices: List<Handle<shen_matrix>>,
    created: Out<Handle<shen_line_solver>>,
) -> shen_status {
    local(|| {
        let handles = matrices.read("matrices", within("count", count, 1..=MAX_MATRICES)?)?;
        let matrices = handles.iter().map(|it| it.get("a matrix")).collect::<Result<Vec<_>>>()?;
        let matrices: Vec<_> = matrices.iter().map(|matrix| &**matrix).collect();
        created.slot("created")?.issue(LineSolver::new(&matrices))
    })
}

/// Plans a solver for lines of `n` unknowns that each have their own diagonals: some `below` the
/// main one, and some `above`. If `cyclic` is 1, they wrap around. In a line whose rows all sum to
/// zero, the first unknown is zero and its equation is dropped.
#[unsafe(no_mangle)]
pub extern "C" fn shen_line_solver_create_banded(
    n: i64,
    below: i32,
    above: i32,
    cyclic: i32,
    created: Out<Handle<shen_line_solver>>,
) -> shen_status {
    local(|| {
        let (n, below, above) = (size("n", n)?, size("below", below)?, size("above", above)?);
        created.slot("created")?.issue(LineSolver::banded(n, below, above, flag("cyclic", cyclic)?))
    })
}

/// Releases the handle.
#[unsafe(no_mangle)]
pub extern "C" fn shen_line_solver_destroy(line_solver: Handle<shen_line_solver>) -> shen_status {
    local(|| line_solver.destroy())
}

/// Solves for each line of `input` along `axis`.
///
/// `coefficients` is shaped like `input`, with `a, b` or `a, b, c` or `c1, c2, ...` along `axis`.
/// For a banded solver it is shaped like `input`, and has a further axis of diagonals, from the
/// lowest, each with the entry of row `i` at `i`. `walls` has one element along `axis` for each
/// condition. In both, an extent of 1 serves all lines along that axis, and an array without the
/// other axes serves every line. If `walls` is null, wall values come from the last slots of a
/// Galerkin right side, or else from the basis.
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

/// As `shen_line_solver_solve`, on this rank's spectral block of `space`, which must be whole along
/// `axis`. It runs on the space's threads, and lines of modes that are not in use become zero.
/// `input` and `output` may have several fields, which share the coefficients.
#[unsafe(no_mangle)]
pub extern "C" fn shen_line_solver_solve_in(
    line_solver: Handle<shen_line_solver>,
    space: Handle<shen_space>,
    axis: i32,
    coefficients: In<shen_array>,
    input: In<shen_array>,
    walls: In<shen_array>,
    output: In<shen_array>,
) -> shen_status {
    collective(space, |space| {
        Ok(line_solver.get("line_solver")?.solve_in(
            space,
            index("axis", axis)?,
            coefficients.input("coefficients")?,
            input.input("input")?,
            walls.optional_input("walls")?,
            output.output("output")?,
        ))
    })
}
