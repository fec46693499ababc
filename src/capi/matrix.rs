//! Matrices
//!
//! A matrix is real or complex, and never changes. It needs no MPI, and any number of threads may
//! use it at once. A Galerkin matrix has a row for each free test function and a column for each
//! free trial function. It takes lines of exactly those lengths, or whole spectral lines.

use num_complex::Complex64;

use super::array::shen_array;
use super::call::local;
use super::handle::{shen_basis, shen_matrix};
use super::pointer::{In, List, Out, OutList};
use super::registry::Handle;
use super::status::shen_status;
use super::value::{index, signed, size, within};
use crate::Matrix;
use crate::error::{Result, tabulate};

/// A cyclic matrix may have this many diagonals even if it is small, as they can wrap many times.
const MAX_CYCLIC: usize = 64;

/// One diagonal of a matrix.
#[repr(C)]
#[derive(Clone, Copy)]
pub struct shen_diagonal {
    /// 0 for the main diagonal, and positive above it.
    pub offset: i64,
    /// The length of the diagonal, or 1 if it is constant.
    pub count: i64,
    /// Its entries from the top down.
    pub values: List<f64>,
}

impl shen_diagonal {
    fn decode(&self, longest: usize) -> Result<(isize, &[f64])> {
        let count = within("the number of values of a diagonal", self.count, 1..=longest)?;
        Ok((self.offset as isize, self.values.read("the values of a diagonal", count)?))
    }
}

/// Makes the matrix of inner products of a derivative of each test function with a derivative of
/// each trial function. The bases have one family, size, quadrature and interval.
#[unsafe(no_mangle)]
pub extern "C" fn shen_matrix_create_galerkin(
    test: Handle<shen_basis>,
    test_order: i32,
    trial: Handle<shen_basis>,
    trial_order: i32,
    created: Out<Handle<shen_matrix>>,
) -> shen_status {
    local(|| {
        let (test, m) = (test.get("test")?, size("test_order", test_order)?);
        let (trial, n) = (trial.get("trial")?, size("trial_order", trial_order)?);
        created.slot("created")?.issue(Matrix::galerkin(&test, m, &trial, n))
    })
}

/// Makes a matrix from `count` diagonals, which are copied.
#[unsafe(no_mangle)]
pub extern "C" fn shen_matrix_create_diagonals(
    rows: i64,
    columns: i64,
    count: i32,
    diagonals: List<shen_diagonal>,
    created: Out<Handle<shen_matrix>>,
) -> shen_status {
    local(|| {
        let extents = 1..=i32::MAX as usize;
        let (rows, columns) =
            (within("rows", rows, extents.clone())?, within("columns", columns, extents)?);
        let given = diagonals.read("diagonals", within("count", count, 0..=rows + columns - 1)?)?;
        let diagonals = given.iter().map(|diagonal| diagonal.decode(rows.min(columns)));
        let diagonals = diagonals.collect::<Result<Vec<_>>>()?;
        created.slot("created")?.issue(Matrix::from_diagonals(rows, columns, &diagonals))
    })
}

/// Makes an `n` x `n` matrix from `count` diagonals that wrap around, as for periodic finite
/// differences. Each has the entry of row `i` at `i`, or one value if it is constant.
#[unsafe(no_mangle)]
pub extern "C" fn shen_matrix_create_cyclic(
    n: i64,
    count: i32,
    diagonals: List<shen_diagonal>,
    created: Out<Handle<shen_matrix>>,
) -> shen_status {
    local(|| {
        let n = within("n", n, 1..=Matrix::LIMIT)?;
        let given = diagonals.read("diagonals", within("count", count, 0..=MAX_CYCLIC.max(n))?)?;
        let diagonals =
            given.iter().map(|diagonal| diagonal.decode(n)).collect::<Result<Vec<_>>>()?;
        created.slot("created")?.issue(Matrix::cyclic(n, &diagonals))
    })
}

/// Makes `matrix` times the number `re + i im`.
#[unsafe(no_mangle)]
pub extern "C" fn shen_matrix_create_scaled(
    matrix: Handle<shen_matrix>,
    re: f64,
    im: f64,
    created: Out<Handle<shen_matrix>>,
) -> shen_status {
    local(|| created.slot("created")?.issue(matrix.get("matrix")?.scaled(Complex64::new(re, im))))
}

/// Makes the sum of two matrices of one shape.
#[unsafe(no_mangle)]
pub extern "C" fn shen_matrix_create_sum(
    first: Handle<shen_matrix>,
    second: Handle<shen_matrix>,
    created: Out<Handle<shen_matrix>>,
) -> shen_status {
    local(|| created.slot("created")?.issue(first.get("first")?.add(&*second.get("second")?)))
}

/// Releases the handle.
#[unsafe(no_mangle)]
pub extern "C" fn shen_matrix_destroy(matrix: Handle<shen_matrix>) -> shen_status {
    local(|| matrix.destroy())
}

/// The two numbers of rows and of columns.
#[unsafe(no_mangle)]
pub extern "C" fn shen_matrix_shape(
    matrix: Handle<shen_matrix>,
    shape: OutList<i64>,
) -> shen_status {
    local(|| {
        let matrix = matrix.get("matrix")?;
        shape.put("shape", signed(&[matrix.rows(), matrix.columns()]))
    })
}

/// 1 if some entry has an imaginary part, else 0.
#[unsafe(no_mangle)]
pub extern "C" fn shen_matrix_is_complex(
    matrix: Handle<shen_matrix>,
    is_complex: Out<i32>,
) -> shen_status {
    local(|| is_complex.put("is_complex", matrix.get("matrix")?.is_complex().into()))
}

/// The number of entries that are not zero.
#[unsafe(no_mangle)]
pub extern "C" fn shen_matrix_nonzeros(
    matrix: Handle<shen_matrix>,
    nonzeros: Out<i64>,
) -> shen_status {
    local(|| nonzeros.put("nonzeros", matrix.get("matrix")?.nonzeros() as i64))
}

/// The offsets of the diagonals that are not zero, in rising order, and their `count`. `offsets`
/// has room for `capacity` of them, or is null to ask for the count alone.
#[unsafe(no_mangle)]
pub extern "C" fn shen_matrix_offsets(
    matrix: Handle<shen_matrix>,
    capacity: i64,
    offsets: OutList<i64>,
    count: Out<i64>,
) -> shen_status {
    local(|| {
        let found = matrix.get("matrix")?.offsets();
        offsets.put_counted(capacity, count, found.into_iter().map(|offset| offset as i64))
    })
}

/// Writes the diagonal at `offset`, from the top down, to an array of its length.
#[unsafe(no_mangle)]
pub extern "C" fn shen_matrix_diagonal(
    matrix: Handle<shen_matrix>,
    offset: i64,
    values: In<shen_array>,
) -> shen_status {
    local(|| matrix.get("matrix")?.diagonal(offset as isize, values.output("values")?))
}

/// Writes every entry to an array of the matrix's shape.
#[unsafe(no_mangle)]
pub extern "C" fn shen_matrix_to_dense(
    matrix: Handle<shen_matrix>,
    values: In<shen_array>,
) -> shen_status {
    local(|| matrix.get("matrix")?.to_dense(values.output("values")?))
}

/// Writes the matrix in compressed sparse rows. `row_starts` has one more element than there are
/// rows. `columns` and `values` have one for each entry that is not zero.
#[unsafe(no_mangle)]
pub extern "C" fn shen_matrix_to_csr(
    matrix: Handle<shen_matrix>,
    row_starts: OutList<i64>,
    columns: OutList<i64>,
    values: In<shen_array>,
) -> shen_status {
    local(|| {
        let matrix = matrix.get("matrix")?;
        row_starts.check("row_starts").and(columns.check("columns"))?;
        let mut starts = tabulate(matrix.rows() + 1, |_| 0)?;
        let mut indices = tabulate(matrix.nonzeros(), |_| 0)?;
        matrix.to_csr(&mut starts, &mut indices, values.output("values")?)?;
        row_starts.put("row_starts", starts).and(columns.put("columns", indices))
    })
}

/// Multiplies each line of `input` along `axis`, wall values included. Slots past the last row get
/// zeros.
#[unsafe(no_mangle)]
pub extern "C" fn shen_matrix_multiply(
    matrix: Handle<shen_matrix>,
    axis: i32,
    input: In<shen_array>,
    output: In<shen_array>,
) -> shen_status {
    local(|| {
        let (matrix, axis) = (matrix.get("matrix")?, index("axis", axis)?);
        matrix.multiply(axis, input.input("input")?, output.output("output")?)
    })
}

/// Solves for each line of `input` along `axis`. Wall values pass from its last slots to those of
/// `output`. A Galerkin matrix that is blind to the constant gives it a zero coefficient; any other
/// singular matrix is an error.
#[unsafe(no_mangle)]
pub extern "C" fn shen_matrix_solve(
    matrix: Handle<shen_matrix>,
    axis: i32,
    input: In<shen_array>,
    output: In<shen_array>,
) -> shen_status {
    local(|| {
        let (matrix, axis) = (matrix.get("matrix")?, index("axis", axis)?);
        matrix.solve(axis, input.input("input")?, output.output("output")?)
    })
}
