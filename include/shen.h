// shen: the spectral Galerkin method for simulation codes. C99 or C++.
//
// Written by bindings/generate, with cbindgen, from src/capi. Do not edit.
//
// Arguments come in one order: handle, settings, inputs, outputs. A test space comes before a trial
// space, as in `inner(v, u)`, and a source before a target. Axes, components and indices count from
// 0. A struct with a `struct_size` can grow in later versions, and zero is the default of each of
// its fields.

#ifndef SHEN_H
#define SHEN_H

#include <stddef.h>
#include <stdint.h>

// Only the calls that take an MPI_Comm need mpi.h. Define SHEN_NO_MPI to keep it out.
#if !defined(SHEN_NO_MPI) && defined(__has_include)
#if __has_include(<mpi.h>)
#include <mpi.h>
#endif
#endif

#define SHEN_VERSION_MAJOR 0
#define SHEN_VERSION_MINOR 1
#define SHEN_VERSION_PATCH 0

#ifdef __cplusplus
extern "C" {
#endif

// Statuses =======================================================================================
//
// Every call that can fail returns `SHEN_OK` or the kind of the failure, and leaves a message for
// its thread. A refused call leaves its outputs untouched. A collective call is made by all ranks
// of a communicator, in the same order; if it fails on one of them, it fails on all.

// The outcome of a call. Later versions may add kinds of failure.
typedef int32_t shen_status;
// The call succeeded.
#define SHEN_OK 0
// A value is out of range, or does not fit the others.
#define SHEN_ERROR_ARGUMENT 1
// An array has the wrong type, rank or shape, or overlaps another.
#define SHEN_ERROR_ARRAY 2
// A handle is null, destroyed or of another kind.
#define SHEN_ERROR_HANDLE 3
// A form cannot be read or expanded.
#define SHEN_ERROR_FORM 4
// A matrix or operator has no inverse.
#define SHEN_ERROR_SINGULAR 5
// The request makes sense, but this version does not cover it.
#define SHEN_ERROR_UNSUPPORTED 6
// Memory could not be allocated.
#define SHEN_ERROR_MEMORY 7
// Another call is using the object or its work memory.
#define SHEN_ERROR_BUSY 8
// MPI is not running, the communicator is unfit, or an MPI call failed.
#define SHEN_ERROR_MPI 9
// A file cannot be written or read, or holds something else.
#define SHEN_ERROR_FILE 10
// The caller's routine reported a failure.
#define SHEN_ERROR_CALLBACK 11
// A fault in the library itself.
#define SHEN_ERROR_INTERNAL 12
// A field or a formula of a problem has a value that is not finite.
#define SHEN_ERROR_NOT_FINITE 13
// An iteration has not reached its tolerance.
#define SHEN_ERROR_NOT_CONVERGED 14

// The message of this thread's latest failure, or an empty string. The next failure overwrites it.
// Local.
const char *shen_error_message(void);

// Makes this thread's next call that returns a status fail with `status` and `message`. If that
// call is collective, it fails on all ranks. A language binding reports its own checks this way.
// Local.
void shen_refuse_next_call(shen_status status, const char *message);

// The version of the library that is running, as `major.minor.patch`. Local.
const char *shen_version(void);

// The instruction set in use: `avx512`, `avx2`, `neon` or `baseline`. The environment variable
// `SHEN_SIMD` can name a lower one than the processor has. Local.
const char *shen_simd_level(void);

// Handles ========================================================================================
//
// Every object is made by a `create` call and released by its `destroy`. An object keeps alive
// what it was made from, so handles can be destroyed in any order that is the same on all ranks,
// also after `MPI_Finalize`. A null, destroyed or wrong-kind handle is an error.

// A set of functions on an interval, with its grid.
typedef struct shen_basis shen_basis;

// A matrix that acts along one axis of an array.
typedef struct shen_matrix shen_matrix;

// A solver for lines that each have their own matrix.
typedef struct shen_line_solver shen_line_solver;

// A product of bases, shared out over ranks.
typedef struct shen_space shen_space;

// A plan that moves arrays from one decomposition to another.
typedef struct shen_transpose shen_transpose;

// A bilinear form that is applied to a known function.
typedef struct shen_operator shen_operator;

// The inverse of a form.
typedef struct shen_solver shen_solver;

// The projection of a linear expression into another space.
typedef struct shen_projector shen_projector;

// A generalised eigenproblem from two forms.
typedef struct shen_eigenproblem shen_eigenproblem;

// A non-linear term: factors, and terms for the results of a pointwise routine.
typedef struct shen_nonlinearity shen_nonlinearity;

// A scheme that advances equations in time.
typedef struct shen_integrator shen_integrator;

// Fields, equations and wall conditions as text.
typedef struct shen_problem shen_problem;

// What a field file says about itself.
typedef struct shen_file_info shen_file_info;

// Arrays =========================================================================================
//
// Calls take views of the caller's memory, work on it where it lies, and keep no pointer. Axis `i`
// of a space is axis `i` of a view. Components or fields are one more axis, the last, with any
// stride, or a list of separate arrays. An output may be the very same view as an input, or its
// partner in FFTW's padded layout; other overlap is refused.
//
// Fill in a `shen_array` yourself, or use `shen_space_view` and the calls here. They touch no
// element, and `view` may point to one of their other arguments.

// The most axes that an array can have. A space can have one fewer.
#define SHEN_MAX_RANK 8

// The `rank` of a view that `shen_array_list` makes.
#define SHEN_RANK_OF_LIST 1001

// The type of an array's elements. The two real types also name the precisions.
typedef int32_t shen_element;
// `float`.
#define SHEN_F32 1
// `double`.
#define SHEN_F64 2
// Complex, with two `float` parts.
#define SHEN_COMPLEX_F32 3
// Complex, with two `double` parts.
#define SHEN_COMPLEX_F64 4

// The order in memory of an array that has no gaps.
typedef int32_t shen_layout;
// The last axis runs fastest, as in C.
#define SHEN_ROW_MAJOR 11
// The first axis runs fastest, as in Fortran.
#define SHEN_COLUMN_MAJOR 12

// A view of the caller's memory. It needs no alignment beyond that of one real number.
typedef struct shen_array {
  // `sizeof(shen_array)`.
  int64_t struct_size;
  // The element whose indices are all 0. It may be null if the array is empty.
  void *data;
  // The imaginary part of that element, if the parts are stored apart. Otherwise null.
  void *imaginary;
  // The type of the elements.
  shen_element element;
  // The number of axes.
  int32_t rank;
  // The extent of each axis.
  int64_t shape[8];
  // The step along each axis in bytes, which may be negative.
  int64_t strides[8];
} shen_array;

// A view of `data` as an array that has no gaps. Local.
shen_status shen_array_dense(shen_element element,
                             shen_layout layout,
                             int32_t rank,
                             const int64_t shape[],
                             void *data,
                             shen_array *view);

// A view with a new last axis, of `fields` arrays like `array` that follow each other in memory.
// Stack whole arrays, and then slice their ghost cells away. Local.
shen_status shen_array_stack(const shen_array *array, int32_t fields, shen_array *view);

// A view with a last axis of fields, each of which is one of `count` separate `arrays`. They have
// one type and shape, and any strides. The view points to `arrays`, which must outlive its use.
// Local.
shen_status shen_array_list(int32_t count, const shen_array arrays[], shen_array *view);

// A view of the `count` elements from `start` along `axis`, such as those between ghost cells.
// Local.
shen_status shen_array_slice(const shen_array *array,
                             int32_t axis,
                             int64_t start,
                             int64_t count,
                             shen_array *view);

// A view without `axis`, of the elements at `position` along it, such as one component. Local.
shen_status shen_array_select(const shen_array *array,
                              int32_t axis,
                              int64_t position,
                              shen_array *view);

// A view whose axis `i` is the axis `axes[i]` of `array`, which has `rank` axes. Local.
shen_status shen_array_permute(const shen_array *array,
                               int32_t rank,
                               const int32_t axes[],
                               shen_array *view);

// A complex view whose parts are two real arrays, with the same shape and strides. Local.
shen_status shen_array_split(const shen_array *re, const shen_array *im, shen_array *view);

// A complex view of a real array, whose parts are neighbours along `axis`. That axis must be even,
// and becomes half as long. This is the complex side of FFTW's in-place layout. Local.
shen_status shen_array_pair(const shen_array *array, int32_t axis, shen_array *view);

// Bases ==========================================================================================
//
// A basis transforms all lines along one axis of an array. It needs no MPI, and any number of
// threads may use it at once.

// The two forms of a field.
typedef int32_t shen_side;
// Values at the points of the grid.
#define SHEN_PHYSICAL 21
// Coefficients of the basis functions.
#define SHEN_SPECTRAL 22

// The functions that a basis is made of.
typedef int32_t shen_family;
// `exp(ikx)` for complex values, with the modes in FFT order.
#define SHEN_FAMILY_FOURIER 31
// `exp(ikx)` for real values, with the modes from 0 to `n/2`.
#define SHEN_FAMILY_FOURIER_REAL 32
// Chebyshev polynomials of the first kind.
#define SHEN_FAMILY_CHEBYSHEV 33
// Legendre polynomials.
#define SHEN_FAMILY_LEGENDRE 34
// No functions: values pass through transforms as they are.
#define SHEN_FAMILY_UNTRANSFORMED 35
// `exp(ikx)` for complex values, with the modes in rising order from `-n/2`.
#define SHEN_FAMILY_FOURIER_CENTRED 36
// Cosines, whose slope is zero at both walls. Slot `k` has `k` half waves.
#define SHEN_FAMILY_COSINE 37
// Sines, which are zero at both walls, with the points and slots of the cosines. Slot 0 is unused.
#define SHEN_FAMILY_SINE 38
// FFTW's `REDFT00`: cosines at the nodes, both walls included.
#define SHEN_FAMILY_REDFT00 201
// FFTW's `REDFT10`: cosines at the centres of cells.
#define SHEN_FAMILY_REDFT10 202
// FFTW's `REDFT01`: cosines that are zero at the upper wall, at all other nodes.
#define SHEN_FAMILY_REDFT01 203
// FFTW's `REDFT11`: the same functions at the centres of cells.
#define SHEN_FAMILY_REDFT11 204
// FFTW's `RODFT00`: sines at the nodes between the walls.
#define SHEN_FAMILY_RODFT00 205
// FFTW's `RODFT10`: sines at the centres of cells.
#define SHEN_FAMILY_RODFT10 206
// FFTW's `RODFT01`: sines that are flat at the upper wall, at all nodes but the lower wall.
#define SHEN_FAMILY_RODFT01 207
// FFTW's `RODFT11`: the same functions at the centres of cells.
#define SHEN_FAMILY_RODFT11 208

// The points of a polynomial, cosine or sine basis.
typedef int32_t shen_quadrature;
// Gauss points, or the centres of equal cells, which exclude the walls.
#define SHEN_QUADRATURE_GAUSS 0
// Gauss-Lobatto points, or the nodes between equal cells, which include them.
#define SHEN_QUADRATURE_LOBATTO 41

// The usual conditions of a polynomial basis on `[a, b]`, in the order of their wall values.
typedef int32_t shen_boundary;
// The plain polynomials, unless `conditions` are given.
#define SHEN_BOUNDARY_NONE 0
// `u(a), u(b)`.
#define SHEN_BOUNDARY_DIRICHLET 51
// `u'(a), u'(b)`.
#define SHEN_BOUNDARY_NEUMANN 52
// `u(a), u'(a), u(b), u'(b)`.
#define SHEN_BOUNDARY_CLAMPED 53

// An end of the interval `[a, b]`.
typedef int32_t shen_wall;
// At `a`.
#define SHEN_WALL_LOWER 61
// At `b`.
#define SHEN_WALL_UPPER 62

// Where the factor `1/n` of a Fourier transform goes.
typedef int32_t shen_scaling;
// In the forward transform, so that coefficients are amplitudes.
#define SHEN_SCALING_FORWARD 0
// In the backward transform.
#define SHEN_SCALING_BACKWARD 71
// Its square root in each.
#define SHEN_SCALING_SYMMETRIC 72
// In neither, as in FFTW.
#define SHEN_SCALING_NONE 73

// What becomes of mode `n/2` of an even Fourier axis.
typedef int32_t shen_nyquist;
// It is stored and used.
#define SHEN_NYQUIST_KEEP 0
// It is stored, but ignored on input and zero on output.
#define SHEN_NYQUIST_ZERO 81
// It is not stored.
#define SHEN_NYQUIST_OMIT 82

// A linear condition at one wall.
typedef struct shen_condition {
  // Where it holds.
  shen_wall wall;
  // The factors of `u, u', u'', u'''`, with derivatives along the coordinate.
  double weights[4];
} shen_condition;

// The description of a basis. Only `family` and `n` are needed: zero is every other default.
typedef struct shen_basis_spec {
  // `sizeof(shen_basis_spec)`.
  int64_t struct_size;
  // The number of stored modes, counting both signs of a real Fourier axis.
  int64_t n;
  // The functions.
  shen_family family;
  // The conditions of a polynomial basis.
  shen_boundary boundary;
  // The points of a polynomial, cosine or sine basis.
  shen_quadrature quadrature;
  // 1 says that `domain` is set. That is needed only if both of its ends could be zero.
  int32_t has_domain;
  // The interval. By default `[0, 2 pi]` for Fourier, `[0, pi]` for cosines and sines, `[-1, 1]`
  // for polynomials, else `[0, n]`.
  double domain[2];
  // The number of `conditions`. The others must be zero.
  int32_t condition_count;
  // The number of `wall_values`: one for each condition, or 0 for homogeneous conditions. The
  // others must be zero.
  int32_t wall_value_count;
  // Any linear conditions, in place of `boundary`, in the order of their wall values.
  shen_condition conditions[4];
  // The wall values that are used where a call is given none. With these, the last slots of a
  // spectral line hold its wall values; without, those slots are ignored.
  double wall_values[4];
  // The size of the grid, if it is larger than `n`.
  int64_t points;
  // The number of modes in use, if it is less than `n`. The others are taken as zero.
  int64_t retained;
  // Where a Fourier, cosine or sine transform scales.
  shen_scaling scaling;
  // What becomes of the highest mode of an even Fourier axis.
  shen_nyquist nyquist;
  // 1 if a plain Chebyshev series is `a0/2 + a1 T1 + ...`.
  int32_t doubled_zeroth;
  // Must be 0.
  int32_t reserved;
} shen_basis_spec;

// Plans the basis that `spec` describes. Local.
shen_status shen_basis_create(const shen_basis_spec *spec, shen_basis **created);

// Releases the handle. Local.
shen_status shen_basis_destroy(shen_basis *basis);

// Fills in the description of the basis. Set `spec->struct_size` first. Local.
shen_status shen_basis_describe(shen_basis *basis, shen_basis_spec *spec);

// The length of a line on one side. Local.
shen_status shen_basis_size(shen_basis *basis, shen_side side, int64_t *size);

// The number of free functions, which is the size of the basis's matrices. Local.
shen_status shen_basis_dimension(shen_basis *basis, int64_t *dimension);

// The grid. Polynomial points run from the upper wall to the lower. The numbers belong to the
// handle and last as long as it does. `count` may be null. Local.
shen_status shen_basis_points(shen_basis *basis, const double **values, int64_t *count);

// The weight of each point in an inner product, lent as in `shen_basis_points`. Local.
shen_status shen_basis_weights(shen_basis *basis, const double **values, int64_t *count);

// The wavenumber of each stored Fourier mode, cosine or sine on the true interval, or the degree
// of each polynomial, lent as in `shen_basis_points`. Local.
shen_status shen_basis_wavenumbers(shen_basis *basis, const double **values, int64_t *count);

// The coefficients of the functions nearest to the values in `input`. `walls` has one element
// along `axis` for each condition. An extent of 1 serves all lines along that axis, and an array
// with one axis serves every line. If it is null, the basis's own wall values are used. Local.
shen_status shen_basis_forward(shen_basis *basis,
                               int32_t axis,
                               const shen_array *input,
                               const shen_array *walls,
                               const shen_array *output);

// The inner products of `input` with each basis function. Wall values go to the last slots as in
// `shen_basis_forward`, ready for a solver. Local.
shen_status shen_basis_inner(shen_basis *basis,
                             int32_t axis,
                             const shen_array *input,
                             const shen_array *walls,
                             const shen_array *output);

// The values on the grid of the series in `input`. Local.
shen_status shen_basis_backward(shen_basis *basis,
                                int32_t axis,
                                const shen_array *input,
                                const shen_array *output);

// The same series in plain polynomials. Local.
shen_status shen_basis_to_plain(shen_basis *basis,
                                int32_t axis,
                                const shen_array *input,
                                const shen_array *output);

// A series of plain polynomials in this basis. A basis with wall values holds it exactly; a
// homogeneous one takes the nearest function. Local.
shen_status shen_basis_from_plain(shen_basis *basis,
                                  int32_t axis,
                                  const shen_array *input,
                                  const shen_array *output);

// The coefficients of a derivative, in a basis without conditions. An odd derivative of cosines
// gives the coefficients of the sines with the same wavenumbers, and the other way round. Local.
shen_status shen_basis_differentiate(shen_basis *basis,
                                     int32_t axis,
                                     int32_t order,
                                     const shen_array *input,
                                     const shen_array *output);

// Line solvers ===================================================================================
//
// A line solver takes O(N) operations for each line, factorisation included, so the coefficients
// can differ between lines and between calls. It needs no MPI, and any number of threads may use
// it at once.

// What the lines of a line solver hold.
typedef int32_t shen_right_side;
// The inner products of `f` go in, and the basis's coefficients of `u` come out.
#define SHEN_RIGHT_SIDE_GALERKIN 0
// The plain coefficients of `f` go in, and those of `u` come out.
#define SHEN_RIGHT_SIDE_PLAIN 121
// The same, for Chebyshev series `a0/2 + a1 T1 + ...`.
#define SHEN_RIGHT_SIDE_PLAIN_DOUBLED_ZEROTH 122

// Plans a solver of `a u'' + b u = f`, for a basis with two conditions. Local.
shen_status shen_line_solver_create_helmholtz(shen_basis *basis,
                                              shen_right_side right_side,
                                              shen_line_solver **created);

// Plans a solver of `a u'''' + b u'' + c u = f`, for a basis with four conditions. Local.
shen_status shen_line_solver_create_biharmonic(shen_basis *basis,
                                               shen_right_side right_side,
                                               shen_line_solver **created);

// Plans a solver of `(c1 A1 + c2 A2 + ...) u = f`, for `count` square `matrices` of one size.
//
// Matrices from diagonals are taken as finite differences. In a line where only matrices whose
// rows all sum to zero have a coefficient, the first unknown is zero and its equation is dropped.
// Local.
shen_status shen_line_solver_create(int32_t count,
                                    shen_matrix *const matrices[],
                                    shen_line_solver **created);

// Plans a solver for lines of `n` unknowns that each have their own diagonals: some `below` the
// main one, and some `above`. If `cyclic` is 1, they wrap around. In a line whose rows all sum to
// zero, the first unknown is zero and its equation is dropped. Local.
shen_status shen_line_solver_create_banded(int64_t n,
                                           int32_t below,
                                           int32_t above,
                                           int32_t cyclic,
                                           shen_line_solver **created);

// Releases the handle. Local.
shen_status shen_line_solver_destroy(shen_line_solver *line_solver);

// Solves for each line of `input` along `axis`.
//
// `coefficients` is shaped like `input`, with `a, b` or `a, b, c` or `c1, c2, ...` along `axis`.
// For a banded solver it is shaped like `input`, and has a further axis of diagonals, from the
// lowest, each with the entry of row `i` at `i`. `walls` has one element along `axis` for each
// condition. In both, an extent of 1 serves all lines along that axis, and an array without the
// other axes serves every line. If `walls` is null, wall values come from the last slots of a
// Galerkin right side, or else from the basis. Local.
shen_status shen_line_solver_solve(shen_line_solver *line_solver,
                                   int32_t axis,
                                   const shen_array *coefficients,
                                   const shen_array *input,
                                   const shen_array *walls,
                                   const shen_array *output);

// As `shen_line_solver_solve`, on this rank's spectral block of `space`, which must be whole along
// `axis`. It runs on the space's threads, and lines of modes that are not in use become zero.
// `input` and `output` may have several fields, which share the coefficients. Collective.
shen_status shen_line_solver_solve_in(shen_line_solver *line_solver,
                                      shen_space *space,
                                      int32_t axis,
                                      const shen_array *coefficients,
                                      const shen_array *input,
                                      const shen_array *walls,
                                      const shen_array *output);

// Matrices =======================================================================================
//
// A matrix is real or complex, and never changes. It needs no MPI, and any number of threads may
// use it at once. A Galerkin matrix has a row for each free test function and a column for each
// free trial function. It takes lines of exactly those lengths, or whole spectral lines.

// One diagonal of a matrix.
typedef struct shen_diagonal {
  // 0 for the main diagonal, and positive above it.
  int64_t offset;
  // The length of the diagonal, or 1 if it is constant.
  int64_t count;
  // Its entries from the top down.
  const double *values;
} shen_diagonal;

// Makes the matrix of inner products of a derivative of each test function with a derivative of
// each trial function. The bases have one family, size, quadrature and interval. Local.
shen_status shen_matrix_create_galerkin(shen_basis *test,
                                        int32_t test_order,
                                        shen_basis *trial,
                                        int32_t trial_order,
                                        shen_matrix **created);

// Makes a matrix from `count` diagonals, which are copied. Local.
shen_status shen_matrix_create_diagonals(int64_t rows,
                                         int64_t columns,
                                         int32_t count,
                                         const shen_diagonal diagonals[],
                                         shen_matrix **created);

// Makes an `n` x `n` matrix from `count` diagonals that wrap around, as for periodic finite
// differences. Each has the entry of row `i` at `i`, or one value if it is constant. Local.
shen_status shen_matrix_create_cyclic(int64_t n,
                                      int32_t count,
                                      const shen_diagonal diagonals[],
                                      shen_matrix **created);

// Makes `matrix` times the number `re + i im`. Local.
shen_status shen_matrix_create_scaled(shen_matrix *matrix,
                                      double re,
                                      double im,
                                      shen_matrix **created);

// Makes the sum of two matrices of one shape. Local.
shen_status shen_matrix_create_sum(shen_matrix *first, shen_matrix *second, shen_matrix **created);

// Releases the handle. Local.
shen_status shen_matrix_destroy(shen_matrix *matrix);

// The two numbers of rows and of columns. Local.
shen_status shen_matrix_shape(shen_matrix *matrix, int64_t shape[]);

// 1 if some entry has an imaginary part, else 0. Local.
shen_status shen_matrix_is_complex(shen_matrix *matrix, int32_t *is_complex);

// The number of entries that are not zero. Local.
shen_status shen_matrix_nonzeros(shen_matrix *matrix, int64_t *nonzeros);

// The offsets of the diagonals that are not zero, in rising order, and their `count`. `offsets`
// has room for `capacity` of them, or is null to ask for the count alone. Local.
shen_status shen_matrix_offsets(shen_matrix *matrix,
                                int64_t capacity,
                                int64_t offsets[],
                                int64_t *count);

// Writes the diagonal at `offset`, from the top down, to an array of its length. Local.
shen_status shen_matrix_diagonal(shen_matrix *matrix, int64_t offset, const shen_array *values);

// Writes every entry to an array of the matrix's shape. Local.
shen_status shen_matrix_to_dense(shen_matrix *matrix, const shen_array *values);

// Writes the matrix in compressed sparse rows. `row_starts` has one more element than there are
// rows. `columns` and `values` have one for each entry that is not zero. Local.
shen_status shen_matrix_to_csr(shen_matrix *matrix,
                               int64_t row_starts[],
                               int64_t columns[],
                               const shen_array *values);

// Multiplies each line of `input` along `axis`, wall values included. Slots past the last row get
// zeros. Local.
shen_status shen_matrix_multiply(shen_matrix *matrix,
                                 int32_t axis,
                                 const shen_array *input,
                                 const shen_array *output);

// Solves for each line of `input` along `axis`. Wall values pass from its last slots to those of
// `output`. A Galerkin matrix that is blind to the constant gives it a zero coefficient; any other
// singular matrix is an error. Local.
shen_status shen_matrix_solve(shen_matrix *matrix,
                              int32_t axis,
                              const shen_array *input,
                              const shen_array *output);

// Making spaces ==================================================================================
//
// A space duplicates the communicator that it is given. Spaces that are made from another share
// its ranks, its spectral blocks and its work memory.

// How the messages of an exchange are sent.
typedef int32_t shen_exchange;
// All are started at once.
#define SHEN_EXCHANGE_TOGETHER 0
// One pair after another, which can spare a crowded network.
#define SHEN_EXCHANGE_PAIRWISE 101

// The choices in making a space. Zero or null is the default of each. All but the blocks and the
// threads must be the same on every rank.
typedef struct shen_space_options {
  // `sizeof(shen_space_options)`.
  int64_t struct_size;
  // The names of the axes for forms and files, such as `"x,z,y"`. By default `x,y,z,x4,...`.
  const char *names;
  // The axes in the order of a forward transform: a real axis, other Fourier axes, wall axes.
  const int32_t *order;
  // The process grid. In physical space its first number splits the axis that is transformed
  // last, and its second the axis before that one.
  const int32_t *grid;
  // The length of `grid`: 1 for slabs, 2 for pencils.
  int32_t grid_rank;
  // The threads of each rank. MPI is called only from the caller's thread.
  int32_t threads;
  // Where this rank's own block of values starts along each axis. All ranks give one, or none.
  const int64_t *physical_start;
  // The extents of that block, which may be 0.
  const int64_t *physical_count;
  // Where this rank's own block of coefficients starts. All ranks give one, or none.
  const int64_t *spectral_start;
  // The extents of that block.
  const int64_t *spectral_count;
  // How messages are sent.
  shen_exchange exchange;
  // 1 times the ways of sending and the likely process grids, and takes the fastest. The blocks
  // may then differ from run to run.
  int32_t tune;
} shen_space_options;

// How a derived space guards an axis against aliasing.
typedef int32_t shen_padding_rule;
// The axis stays as it is.
#define SHEN_PADDING_NONE 0
// It gets `value` points.
#define SHEN_PADDING_POINTS 91
// It gets `floor(value * n)` points.
#define SHEN_PADDING_FACTOR 92
// It gets the smallest fast grid on which a product of two functions has no aliasing.
#define SHEN_PADDING_DEALIASED 93
// It keeps its grid, and retains the modes whose products have no aliasing on it.
#define SHEN_PADDING_TWO_THIRDS 94

// The padding of one axis.
typedef struct shen_padding {
  // The rule.
  shen_padding_rule rule;
  // The number that the rule needs, or else 0.
  double value;
} shen_padding;

// Makes the product of `rank` bases, one for each axis, over the ranks of a communicator. `comm`
// is its Fortran handle; `shen_space_create` takes an `MPI_Comm`. `options` may be null.
// Collective.
shen_status shen_space_create_fint(int32_t comm,
                                   int32_t rank,
                                   shen_basis *const bases[],
                                   const shen_space_options *options,
                                   shen_space **created);

// Makes a space on this process alone, which needs no MPI. Local.
shen_status shen_space_create_serial(int32_t rank,
                                     shen_basis *const bases[],
                                     const shen_space_options *options,
                                     shen_space **created);

// Makes a scalar space with other bases, such as another wall basis. Along each axis the family,
// the size and the interval must stay. Collective.
shen_status shen_space_create_derived(shen_space *space,
                                      int32_t rank,
                                      shen_basis *const bases[],
                                      shen_space **created);

// Makes `space` with padded axes. There is a padding for each axis, or `count` is 1 and it serves
// them all. Collective.
shen_status shen_space_create_padded(shen_space *space,
                                     int32_t count,
                                     const shen_padding paddings[],
                                     shen_space **created);

// Makes the space of vectors with these scalar components, in the order x, y, z. They must come
// from one space, and have the same grid. Collective.
shen_status shen_space_create_vector(int32_t count,
                                     shen_space *const spaces[],
                                     shen_space **created);

// Makes the space of several unknowns side by side, such as a velocity and a pressure. They must
// come from one space, and have the same grid. Collective.
shen_status shen_space_create_mixed(int32_t count,
                                    shen_space *const spaces[],
                                    shen_space **created);

// Makes the scalar space of one component. Local.
shen_status shen_space_create_component(shen_space *space, int32_t component, shen_space **created);

// Makes a new handle for the basis of one component of a space along one axis. Local.
shen_status shen_basis_create_axis(shen_space *space,
                                   int32_t axis,
                                   int32_t component,
                                   shen_basis **created);

// Releases the handle. Collective, as the last user of a communicator frees it.
shen_status shen_space_destroy(shen_space *space);

// The layout of a space ==========================================================================
//
// Lists have one element for each axis of the space, unless the call says otherwise.

// The bytes that the name of an axis can take, with its closing zero.
#define SHEN_NAME_SIZE 32

// A view of `data` as this rank's block, with no gaps. `precision` is `SHEN_F32` or `SHEN_F64`;
// the space decides whether the elements are complex. Components are the last axis of the view,
// and follow each other in memory in both layouts. Local.
shen_status shen_space_view(shen_space *space,
                            shen_side side,
                            shen_element precision,
                            shen_layout layout,
                            void *data,
                            shen_array *view);

// The bytes that `data` needs for `shen_space_view`. Local.
shen_status shen_space_bytes(shen_space *space,
                             shen_side side,
                             shen_element precision,
                             int64_t *bytes);

// The type of an array on one side. A space with no Fourier axis is given as real, but also takes
// complex arrays on both sides. Local.
shen_status shen_space_element(shen_space *space,
                               shen_side side,
                               shen_element precision,
                               shen_element *element);

// The number of axes. Local.
shen_status shen_space_rank(shen_space *space, int32_t *rank);

// The number of components, which is 1 for a scalar space. Local.
shen_status shen_space_components(shen_space *space, int32_t *components);

// The components of each part, such as 3 and 1 for a velocity with a pressure, and the `count` of
// parts, which is 0 for a scalar space. `parts` has room for `capacity` numbers, or is null.
// Local.
shen_status shen_space_parts(shen_space *space, int64_t capacity, int32_t parts[], int64_t *count);

// The name of an axis. `name` has room for `SHEN_NAME_SIZE` bytes. Local.
shen_status shen_space_name(shen_space *space, int32_t axis, char name[]);

// The shape of the global array. Local.
shen_status shen_space_shape(shen_space *space, shen_side side, int64_t shape[]);

// Where this rank's block starts in the global array, and its extents. Either list may be null.
// Local.
shen_status shen_space_block(shen_space *space, shen_side side, int64_t start[], int64_t count[]);

// The axes in the order in which a forward transform takes them. Local.
shen_status shen_space_order(shen_space *space, int32_t order[]);

// The process grid and its length `count`, which is 0 if the caller gave both blocks. `grid` has
// room for `capacity` numbers, or is null. Local.
shen_status shen_space_grid(shen_space *space, int64_t capacity, int32_t grid[], int64_t *count);

// How messages are sent. Local.
shen_status shen_space_exchange(shen_space *space, shen_exchange *exchange);

// The threads that this rank uses. Local.
shen_status shen_space_threads(shen_space *space, int32_t *threads);

// The coordinates of this rank's points along `axis`, lent as in `shen_basis_points`. Local.
shen_status shen_space_points(shen_space *space,
                              int32_t axis,
                              const double **values,
                              int64_t *count);

// The weights in an inner product of this rank's points along `axis`, lent as in
// `shen_basis_points`. For integrals with no weight function, see `shen_space_integrate`. Local.
shen_status shen_space_weights(shen_space *space,
                               int32_t axis,
                               const double **values,
                               int64_t *count);

// The wavenumbers of this rank's modes along `axis`, lent as in `shen_basis_points`. Local.
shen_status shen_space_wavenumbers(shen_space *space,
                                   int32_t axis,
                                   const double **values,
                                   int64_t *count);

// Transforms =====================================================================================
//
// The arrays are this rank's blocks. Those of a scalar space may have a last axis of fields, which
// then share their exchanges.

// The coefficients of the function nearest to the values in `input`.
//
// `walls` holds wall values, as Fourier coefficients along periodic axes. It is shaped like
// `output`, but with one element along the wall axis for each condition. With several wall axes it
// is a whole array of coefficients, whose wall slots are read. If it is null, the wall values of
// the bases are used. Collective.
shen_status shen_space_forward(shen_space *space,
                               const shen_array *input,
                               const shen_array *walls,
                               const shen_array *output);

// The inner products of `input` with each test function. Wall values go to the last slots as in
// `shen_space_forward`, ready for a solver. Collective.
shen_status shen_space_inner(shen_space *space,
                             const shen_array *input,
                             const shen_array *walls,
                             const shen_array *output);

// The values on the grid of the series in `input`. Collective.
shen_status shen_space_backward(shen_space *space,
                                const shen_array *input,
                                const shen_array *output);

// The same series in plain polynomials along each wall axis. Collective.
shen_status shen_space_to_plain(shen_space *space,
                                const shen_array *input,
                                const shen_array *output);

// A series of plain polynomials in this space, as in `shen_basis_from_plain`. Collective.
shen_status shen_space_from_plain(shen_space *space,
                                  const shen_array *input,
                                  const shen_array *output);

// Turns values on the grid of the walls across `axis` into wall values.
//
// `values` is shaped like this rank's physical block, but with one element along `axis` for each
// condition. `output` is the `walls` of `shen_space_forward`, or a whole array of coefficients. Of
// the latter, only the wall slots along `axis` are written. Collective.
shen_status shen_space_forward_walls(shen_space *space,
                                     int32_t axis,
                                     const shen_array *values,
                                     const shen_array *output);

// Gives the series in `coefficients` the wall values in `walls`, which is shaped as for
// `shen_space_forward`. The result is the nearest function that has them, as from a backward
// transform and a forward one with `walls`. Collective.
shen_status shen_space_set_walls(shen_space *space,
                                 const shen_array *walls,
                                 const shen_array *coefficients);

// Makes the `coefficients` of a real field conjugate-symmetric where both modes of a pair are
// stored, which leaves its values as they are. The mean mode keeps its imaginary part, and a space
// without a real axis has nothing to change.
//
// Rounding breaks the symmetry, and a growing linear term amplifies the error without limit.
// Integrators make this call after each step; make it in a time loop of your own. Collective.
shen_status shen_space_enforce_symmetry(shen_space *space, const shen_array *coefficients);

// Products =======================================================================================
//
// A product takes coefficients to the grid, hands the values to the caller's routine a block at a
// time while they are in cache, and takes the results back to coefficients. No physical field is
// stored.

// The way from values to coefficients.
typedef int32_t shen_projection;
// As `shen_space_forward`.
#define SHEN_PROJECTION_FORWARD 111
// As `shen_space_inner`.
#define SHEN_PROJECTION_INNER 112

// Some points of the grid, in an order of the library's choosing. Over one product, each point
// comes once. Field `f` at point `i` is element `f * stride + i` of `input` or `output`.
typedef struct shen_points {
  // `sizeof(shen_points)` in the library's version.
  int64_t struct_size;
  // The number of points, which is never 0.
  int64_t count;
  // The elements from one field to the next.
  int64_t stride;
  // The values of the input fields.
  const void *input;
  // Room for the values of the output fields, all of which must be written.
  void *output;
  // The number of input fields.
  int32_t inputs;
  // The number of output fields.
  int32_t outputs;
  // The type of the values.
  shen_element element;
  // Which of the space's threads this is. Calls with one number never run at once.
  int32_t thread;
  // The time of the state that a nonlinearity is evaluated for. In a plain product it is 0.
  double time;
  // Which stage of a fused step this is. Outside a step it is 0.
  int64_t stage;
} shen_points;

// The caller's part of a product. It returns 0, or anything else to make the product fail.
typedef int32_t (*shen_product_routine)(const shen_points *points, void *context);

// Evaluates `routine` at every point of the grid of `space`, on the fields whose coefficients are
// in `input`, and projects its results onto `target`, which has the same grid. `context` is passed
// to the routine, which runs on all of the space's threads. A padded Fourier axis drops its
// Nyquist mode. Collective.
shen_status shen_space_product(shen_space *space,
                               shen_space *target,
                               shen_projection projection,
                               shen_product_routine routine,
                               void *context,
                               const shen_array *input,
                               const shen_array *output);

// In a product's routine, each point's coordinate along `axis`. The numbers last until the routine
// returns. Local.
shen_status shen_points_coordinates(const shen_points *points, int32_t axis, const double **values);

// In a product's routine, each point's global index along `axis` of the product's grid. The
// numbers last until the routine returns. Local.
shen_status shen_points_indices(const shen_points *points, int32_t axis, const int64_t **values);

// Points, integrals and averages =================================================================
//
// Every rank gets the whole result. Where the input has a last axis of fields or components, so
// does the output.

// The values at `points` of the series in `input`. `points` is real and the same on all ranks,
// with a row for each point and a column for each axis. `output` has the type of a physical array,
// and an element for each point. Each point costs a sum over all coefficients. Collective.
shen_status shen_space_evaluate(shen_space *space,
                                const shen_array *input,
                                const shen_array *points,
                                const shen_array *output);

// The integral over the domain of the values in `input`. For one field, `output` has rank 0.
// Collective.
shen_status shen_space_integrate(shen_space *space,
                                 const shen_array *input,
                                 const shen_array *output);

// The square root of the integral of `|u|^2`, for the values in `input`. `output` is real.
// Collective.
shen_status shen_space_norm(shen_space *space, const shen_array *input, const shen_array *output);

// The mean of the values in `input` over all axes but `axis`. `output` has an element for each
// point of that axis, on all ranks together. Collective.
shen_status shen_space_plane_average(shen_space *space,
                                     int32_t axis,
                                     const shen_array *input,
                                     const shen_array *output);

// Forms ==========================================================================================
//
// A form is a string in the language of `docs/forms.md`, such as `inner(v, div(grad(u)) - a*u)`.
// It is planned once as a matrix, an operator, a solver or a projector. Between scalar spaces, the
// arrays of a call may have a last axis of fields.

// A constant in a form that can be changed later.
typedef struct shen_parameter {
  // Its name in the form.
  const char *name;
  // The real part of its value.
  double re;
  // The imaginary part.
  double im;
} shen_parameter;

// A coefficient in a form that is given by its values.
typedef struct shen_profile {
  // Its name in the form.
  const char *name;
  // The name of the axis, or several with commas between. With `*`, the profile has one value
  // until it is set on each rank's block of the grid.
  const char *axis;
  // The number of points of the test space along those axes, on all ranks together.
  int64_t count;
  // The value at each point, with the last of the axes fastest.
  const double *values;
} shen_profile;

// What the names in a form stand for. All of it is copied.
typedef struct shen_form_options {
  // `sizeof(shen_form_options)`.
  int64_t struct_size;
  // The number of `parameters`.
  int32_t parameter_count;
  // The number of `profiles`.
  int32_t profile_count;
  // The named constants.
  const shen_parameter *parameters;
  // The named coefficients.
  const shen_profile *profiles;
  // A name for each part of the test function, with commas between. By default `v` or `v,q`.
  const char *test_names;
  // The same for the trial function. By default `u` or `u,p`.
  const char *trial_names;
  // The terms of a coefficient's series along a wall axis are dropped below this share of its
  // largest value, which narrows its band. By default only rounding errors are dropped.
  double profile_tolerance;
} shen_form_options;

// Makes the matrix of a form on two bases, whose axis is called `x`. Rows belong to `test`. Local.
shen_status shen_matrix_create(shen_basis *test,
                               shen_basis *trial,
                               const char *form,
                               const shen_form_options *options,
                               shen_matrix **created);

// Plans `form` as an operator. The spaces have the same sizes and spectral blocks, and may differ
// in their wall bases and components. Collective.
shen_status shen_operator_create(shen_space *test,
                                 shen_space *trial,
                                 const char *form,
                                 const shen_form_options *options,
                                 shen_operator **created);

// The form's value for each test function, where `input` has the coefficients of the trial
// function. Wall slots get zeros. Collective.
shen_status shen_operator_apply(shen_operator *op,
                                const shen_array *input,
                                const shen_array *output);

// Changes a parameter to `re + i im`, without planning again. All ranks must give one value.
// Local.
shen_status shen_operator_set_parameter(shen_operator *op, const char *name, double re, double im);

// Gives a profile new real `values`, which are copied. They have an axis for each of the
// profile's, or for `*` the shape of this rank's block of the test space's grid. If they are
// refused, nothing changes. Collective.
shen_status shen_operator_set_profile(shen_operator *op,
                                      const char *name,
                                      const shen_array *values);

// Releases the handle. Collective.
shen_status shen_operator_destroy(shen_operator *op);

// Plans the inverse of `form`, whose test and trial functions are of one space. Collective.
shen_status shen_solver_create(shen_space *space,
                               const char *form,
                               const shen_form_options *options,
                               shen_solver **created);

// Plans a solver of `a div(grad(u)) + b u = f` for each component, with parameters `a` and `b`.
// Collective.
shen_status shen_solver_create_helmholtz(shen_space *space,
                                         double a,
                                         double b,
                                         shen_solver **created);

// Plans a solver of `a div(grad(div(grad(u)))) + b div(grad(u)) + c u = f` for each component,
// with parameters `a`, `b` and `c`. Collective.
shen_status shen_solver_create_biharmonic(shen_space *space,
                                          double a,
                                          double b,
                                          double c,
                                          shen_solver **created);

// Solves for the inner products in `input`, whose wall slots pass to `output`. A form that is
// blind to the constant gives it a zero coefficient. Collective.
shen_status shen_solver_solve(shen_solver *solver,
                              const shen_array *input,
                              const shen_array *output);

// Changes a parameter to `re + i im`, without planning again. All ranks must give one value.
// Local.
shen_status shen_solver_set_parameter(shen_solver *solver, const char *name, double re, double im);

// Gives a profile new real `values`, which are copied. They have an axis for each of the
// profile's, or for `*` the shape of this rank's block of the grid. If they are refused, nothing
// changes. Collective.
shen_status shen_solver_set_profile(shen_solver *solver,
                                    const char *name,
                                    const shen_array *values);

// Releases the handle. Collective.
shen_status shen_solver_destroy(shen_solver *solver);

// Plans the projection onto `target` of a linear `expression`, such as `curl(u)`, in a function of
// `source`. Several expressions, with commas between, fill the components of `target` in turn. The
// ranks are those of `target`. Collective.
shen_status shen_projector_create(shen_space *source,
                                  shen_space *target,
                                  const char *expression,
                                  const shen_form_options *options,
                                  shen_projector **created);

// The coefficients of the function nearest to the expression. `walls` is as in
// `shen_space_forward`. Collective.
shen_status shen_projector_apply(shen_projector *projector,
                                 const shen_array *input,
                                 const shen_array *walls,
                                 const shen_array *output);

// Changes a parameter to `re + i im`, without planning again. All ranks must give one value.
// Local.
shen_status shen_projector_set_parameter(shen_projector *projector,
                                         const char *name,
                                         double re,
                                         double im);

// Gives a profile new real `values`, which are copied. They have an axis for each of the
// profile's, or for `*` the shape of this rank's block of the target's grid. If they are refused,
// nothing changes. Collective.
shen_status shen_projector_set_profile(shen_projector *projector,
                                       const char *name,
                                       const shen_array *values);

// Releases the handle. Collective.
shen_status shen_projector_destroy(shen_projector *projector);

// Eigenproblems ==================================================================================
//
// The problem `a(v, u) = lambda b(v, u)` is solved along the wall axes of a space, for one Fourier
// mode. Each rank that asks solves all of it.

// Which eigenvalues come first.
typedef int32_t shen_eigen_order;
// Those nearest to zero, such as the lowest modes of a plate.
#define SHEN_EIGEN_ORDER_SMALLEST_MAGNITUDE 0
// Those with the largest real part, such as growth rates.
#define SHEN_EIGEN_ORDER_LARGEST_REAL 141
// Those with the largest imaginary part, such as phase speeds.
#define SHEN_EIGEN_ORDER_LARGEST_IMAGINARY 142
// Those nearest to the shift in the options. Only as many as are asked for are computed, and a
// large problem needs no dense matrix.
#define SHEN_EIGEN_ORDER_NEAREST_SHIFT 143

// The choices in solving an eigenproblem.
typedef struct shen_eigen_options {
  // `sizeof(shen_eigen_options)`.
  int64_t struct_size;
  // Which eigenvalues come first.
  shen_eigen_order order;
  // Must be 0.
  int32_t reserved;
  // Leaves out each eigenfunction whose tail is larger than this. 0 keeps all.
  double tolerance;
  // The real part of the shift, which must not be an eigenvalue itself.
  double shift_re;
  // Its imaginary part.
  double shift_im;
} shen_eigen_options;

// Plans the problem of the forms `a` and `b`. Equations and unknowns that `b` leaves out, as it
// does a divergence and a pressure, are constraints and their multipliers. Collective.
shen_status shen_eigenproblem_create(shen_space *space,
                                     const char *a,
                                     const char *b,
                                     const shen_form_options *options,
                                     shen_eigenproblem **created);

// The number of unknowns, which no number of eigenvalues exceeds. Local.
shen_status shen_eigenproblem_size(shen_eigenproblem *eigenproblem, int64_t *size);

// Solves for the mode with any real `wavenumbers`, of which there are `count`: one for each
// Fourier axis. Fills the complex list `values` with the first eigenvalues in `order`. `found`
// gets their number; if there are too few, the rest of the outputs is zero.
//
// `functions` gets the coefficients of each eigenfunction, scaled so that the largest is 1. It has
// the space's wall axes, then the components unless the space is scalar, and then an element for
// each of `values`. `functions` and `found` may be null. Local.
shen_status shen_eigenproblem_solve(shen_eigenproblem *eigenproblem,
                                    shen_eigen_order order,
                                    int32_t count,
                                    const double wavenumbers[],
                                    const shen_array *values,
                                    const shen_array *functions,
                                    int64_t *found);

// As `shen_eigenproblem_solve`, with options, and with a measure of how well each eigenfunction is
// resolved.
//
// `tails` is a real list like `values`. It gets the largest coefficient among the last eighth of
// the functions along any wall axis, over the largest of all. That is near rounding for a resolved
// eigenfunction, and near 1 for a spurious one. `options`, `functions`, `tails` and `found` may be
// null. Local.
shen_status shen_eigenproblem_solve_with(shen_eigenproblem *eigenproblem,
                                         const shen_eigen_options *options,
                                         int32_t count,
                                         const double wavenumbers[],
                                         const shen_array *values,
                                         const shen_array *functions,
                                         const shen_array *tails,
                                         int64_t *found);

// Changes a parameter of both forms to `re + i im`. Local.
shen_status shen_eigenproblem_set_parameter(shen_eigenproblem *eigenproblem,
                                            const char *name,
                                            double re,
                                            double im);

// Gives a profile new values in both forms, as `shen_solver_set_profile` does. Collective.
shen_status shen_eigenproblem_set_profile(shen_eigenproblem *eigenproblem,
                                          const char *name,
                                          const shen_array *values);

// Releases the handle. Collective.
shen_status shen_eigenproblem_destroy(shen_eigenproblem *eigenproblem);

// Non-linear terms ===============================================================================
//
// A nonlinearity is the `N` of an equation, in three parts: *factors* that are linear in the state,
// a routine that makes *results* from their values at each point of a padded grid, and *terms*
// that test the results. `shen_integrator_step_fused` runs all three within a time step.

// Plans a term for states of `space`, on a grid with `paddings` as in `shen_space_create_padded`.
//
// `factors` are expressions in the state with commas between, such as `u, curl(u)`, which have
// `factor_count` components in all. `terms` is a bilinear form in the test function and the
// `result_count` results `h1`, `h2` and so on, such as `inner(v, [h1, h2, h3])`. The trial names
// in `options` are those of the state. Collective.
shen_status shen_nonlinearity_create(shen_space *space,
                                     int32_t padding_count,
                                     const shen_padding paddings[],
                                     int32_t factor_count,
                                     const char *factors,
                                     int32_t result_count,
                                     const char *terms,
                                     const shen_form_options *options,
                                     shen_nonlinearity **created);

// The inner products of `N` with each test function, for the state in `input`. Wall slots get
// zeros. `routine` gets the factors and writes the results as in `shen_space_product`, and finds
// `time` in its points. Collective.
shen_status shen_nonlinearity_apply(shen_nonlinearity *nonlinearity,
                                    double time,
                                    shen_product_routine routine,
                                    void *context,
                                    const shen_array *input,
                                    const shen_array *output);

// Changes a parameter to `re + i im`, without planning again. All ranks must give one value.
// Local.
shen_status shen_nonlinearity_set_parameter(shen_nonlinearity *nonlinearity,
                                            const char *name,
                                            double re,
                                            double im);

// Gives a parameter its own value in each Fourier mode, which makes it an operator such as the
// inverse of the Laplacian along the walls. `values` is real or complex, and is shaped like this
// rank's coefficients of a scalar, with one element along the wall axis. It is copied. The space
// needs Fourier axes and one wall axis. Local.
shen_status shen_nonlinearity_set_parameter_by_mode(shen_nonlinearity *nonlinearity,
                                                    const char *name,
                                                    const shen_array *values);

// Gives a profile new values, as `shen_solver_set_profile` does. Collective.
shen_status shen_nonlinearity_set_profile(shen_nonlinearity *nonlinearity,
                                          const char *name,
                                          const shen_array *values);

// Releases the handle. Collective.
shen_status shen_nonlinearity_destroy(shen_nonlinearity *nonlinearity);

// Integrators ====================================================================================
//
// An integrator advances equations `M du/dt = L u + N(u, t)`, with `M` and `L` as forms and `N` as
// the caller's routine. The step may change at any call.

// A method of time stepping.
typedef int32_t shen_scheme;
// The classical Runge-Kutta method: explicit, fourth order, four stages.
#define SHEN_SCHEME_RK4 131
// Three stages: third order in `N`, and implicit and second order in `L`. It needs least memory.
#define SHEN_SCHEME_LOW_STORAGE_IMEX 132
// Four stages: third order in both `N` and `L`, and implicit in `L`.
#define SHEN_SCHEME_IMEX3 133
// Exponential: fourth order, four stages, exact in `L`. It needs a space without wall axes.
#define SHEN_SCHEME_ETDRK4 134
// Two stages: second order in both `N` and `L`, and implicit in `L`.
#define SHEN_SCHEME_IMEX2 135

// One equation.
typedef struct shen_equation {
  // The space of its unknown.
  shen_space *space;
  // The form of `M`.
  const char *mass;
  // The form of `L`, which may be `"0"`.
  const char *linear;
  // The names in both forms, or null.
  const shen_form_options *options;
} shen_equation;

// What the routine for `N` is given. The views last until it returns.
typedef struct shen_stage {
  // `sizeof(shen_stage)` in the library's version.
  int64_t struct_size;
  // The time of the states.
  double time;
  // Which stage of the step this is. The first sees the states that the step began with.
  int32_t index;
  // The number of equations.
  int32_t equations;
  // For each equation, the coefficients of its unknown, which must not be changed.
  const shen_array *states;
  // For each equation, where to write the inner products of `N` with each test function. A term
  // has its state's type, shape and order of axes, and no gaps.
  const shen_array *terms;
} shen_stage;

// The caller's part of a step. It runs on the caller's thread, and may make any call on the
// spaces. It returns 0, or anything else to make the step fail.
typedef int32_t (*shen_stage_routine)(const shen_stage *stage, void *context);

// What the routine for wall values is given. The views last until it returns.
typedef struct shen_wall_values {
  // `sizeof(shen_wall_values)` in the library's version.
  int64_t struct_size;
  // The time for which the values are wanted.
  double time;
  // The number of equations.
  int64_t equations;
  // For each equation, where to write its wall values, shaped like the `walls` of
  // `shen_space_forward`. The array has the state's type and order of axes, and no gaps. It
  // comes with the state's own values, so only those that move need writing. It is empty if the
  // space has none.
  const shen_array *values;
} shen_wall_values;

// The caller's wall values as a function of time. It runs on the caller's thread, and may make any
// call on the spaces. It returns 0, or anything else to make the call fail.
typedef int32_t (*shen_wall_routine)(const shen_wall_values *walls, void *context);

// Plans `scheme` for `count` equations. Their spaces are over the same ranks, or else over one
// rank each. Collective.
shen_status shen_integrator_create(shen_scheme scheme,
                                   int32_t count,
                                   const shen_equation equations[],
                                   shen_integrator **created);

// Advances the coefficients in `states` from `time` to `time + dt`. There are `count` arrays: one
// for each equation, or one for each component of each. Their wall values stay as they are.
// `routine` is called with `context` once in each stage. Collective.
shen_status shen_integrator_step(shen_integrator *integrator,
                                 double time,
                                 double dt,
                                 shen_stage_routine routine,
                                 void *context,
                                 int32_t count,
                                 const shen_array states[]);

// As `shen_integrator_step`, with `N = 0`. Collective.
shen_status shen_integrator_step_linear(shen_integrator *integrator,
                                        double dt,
                                        int32_t count,
                                        const shen_array states[]);

// As `shen_integrator_step`, with wall values that move. They follow the routine `walls`
// through the stages, and the step ends with those of `time + dt`. Both routines get
// `context`. A null `nonlinear` means `N = 0`, and a null `walls` keeps the wall values.
// Collective.
shen_status shen_integrator_step_with(shen_integrator *integrator,
                                      double time,
                                      double dt,
                                      shen_stage_routine nonlinear,
                                      shen_wall_routine walls,
                                      void *context,
                                      int32_t count,
                                      const shen_array states[]);

// As `shen_integrator_step_with` for one equation, whose `N` is a `nonlinearity` of its space with
// this pointwise `routine`. With an IMEX scheme, Fourier axes and one wall axis, a stage is three
// passes over memory.
//
// `before_stage` sees each stage's state and time before its `N` is evaluated, and must leave the
// stage's terms alone. It and `walls` may be null. All three routines get `context`. Collective.
shen_status shen_integrator_step_fused(shen_integrator *integrator,
                                       double time,
                                       double dt,
                                       shen_nonlinearity *nonlinearity,
                                       shen_product_routine routine,
                                       shen_stage_routine before_stage,
                                       shen_wall_routine walls,
                                       void *context,
                                       int32_t count,
                                       const shen_array states[]);

// Gives `states` the unknowns without a time derivative, such as a pressure, that go with the
// others at `time`. They are then as accurate as the others. The arguments are those of
// `shen_integrator_step_with`.
//
// `nonlinear` is called once, as a first stage. The rates of wall values that move come from their
// values between `time - dt` and `time`, so pass a usual step as `dt`. Collective.
shen_status shen_integrator_solve_multipliers(shen_integrator *integrator,
                                              double time,
                                              double dt,
                                              shen_stage_routine nonlinear,
                                              shen_wall_routine walls,
                                              void *context,
                                              int32_t count,
                                              const shen_array states[]);

// Changes a parameter to `re + i im` in every equation that has it. All ranks must give one
// value. Local.
shen_status shen_integrator_set_parameter(shen_integrator *integrator,
                                          const char *name,
                                          double re,
                                          double im);

// Gives a profile new values in every equation that has it, as `shen_solver_set_profile` does.
// Collective.
shen_status shen_integrator_set_profile(shen_integrator *integrator,
                                        const char *name,
                                        const shen_array *values);

// Releases the handle. Collective.
shen_status shen_integrator_destroy(shen_integrator *integrator);

// Methods and tolerances of solvers ==============================================================
//
// A solver picks the fastest method that covers its form, as `docs/solvers.md` tells. These calls
// ask which one that is, and say when an iteration stops.

// How a solver works. One that has several methods gives the last of them in this list.
typedef int32_t shen_method;
// Each mode is divided by a number.
#define SHEN_METHOD_DIAGONAL 171
// Each line is a banded system.
#define SHEN_METHOD_BANDED 172
// Each line is a dense system.
#define SHEN_METHOD_DENSE 173
// Dense products along wall axes leave a system that is solved directly.
#define SHEN_METHOD_SEPARABLE 174
// An iteration finds the pressure, with direct solves for the velocity.
#define SHEN_METHOD_PRESSURE_ITERATION 175
// An iteration finds all unknowns, with the solver of a simpler form as its preconditioner.
#define SHEN_METHOD_ITERATION 176

// The method, a rough count of the multiplications that a solve takes for each unknown, and the
// iterations and the relative residual of the latest solve. Any of the four may be null. Local.
shen_status shen_solver_info(shen_solver *solver,
                             shen_method *method,
                             double *cost,
                             int32_t *iterations,
                             double *residual);

// Makes an iteration stop at the residual `tolerance`, and fail after `max_iterations`. A zero
// stands for the default. All ranks must give the same values. Local.
shen_status shen_solver_set_tolerance(shen_solver *solver,
                                      double tolerance,
                                      int32_t max_iterations);

// As `shen_solver_info`, for the latest stage of the costliest equation. Local.
shen_status shen_integrator_solver_info(shen_integrator *integrator,
                                        shen_method *method,
                                        double *cost,
                                        int32_t *iterations,
                                        double *residual);

// As `shen_solver_set_tolerance`, for all solvers of an integrator. Local.
shen_status shen_integrator_set_tolerance(shen_integrator *integrator,
                                          double tolerance,
                                          int32_t max_iterations);

// As `shen_solver_info`, for the steps of a problem, or else for its steady solve. Local.
shen_status shen_problem_solver_info(shen_problem *problem,
                                     shen_method *method,
                                     double *cost,
                                     int32_t *iterations,
                                     double *residual);

// As `shen_solver_set_tolerance`, for all solvers of a problem. Local.
shen_status shen_problem_set_tolerance(shen_problem *problem,
                                       double tolerance,
                                       int32_t max_iterations);

// Problems =======================================================================================
//
// A problem is fields, equations and wall conditions in the language of `docs/problems.md`. Its
// state is one array of the caller's, with the coefficients of all components. A list is one
// string, with semicolons or line ends between its items.

// The choices in making a problem. All of it is copied.
typedef struct shen_problem_options {
  // `sizeof(shen_problem_options)`.
  int64_t struct_size;
  // The method of time stepping. 0 means `SHEN_SCHEME_IMEX3`.
  shen_scheme scheme;
  // The number of `parameters`.
  int32_t parameter_count;
  // The named constants.
  const shen_parameter *parameters;
  // A list of named expressions, such as `w = curl(u); e = dot(u, u)/2`, or null.
  const char *definitions;
  // The names and kinds of the caller's own arrays, listed as the fields are, or null.
  const char *arrays;
} shen_problem_options;

// The choices in advancing a problem.
typedef struct shen_advance_options {
  // `sizeof(shen_advance_options)`.
  int64_t struct_size;
  // The CFL number that sets the step, up to `dt`. 0 keeps the step fixed.
  double cfl;
  // Stops after this many steps, even if that is early. 0 sets no limit.
  int64_t max_steps;
} shen_advance_options;

// What one call of `shen_problem_advance` did.
typedef struct shen_progress {
  // `sizeof(shen_progress)`, which the caller sets.
  int64_t struct_size;
  // The number of steps.
  int64_t steps;
  // The latest step, before it was shortened to land on the end.
  double dt;
} shen_progress;

// Plans a problem on `grid`, a scalar space with plain bases and no padding. If it has Fourier
// axes, one of them is real.
//
// `fields` lists names with their kinds, as in `u: vector; p; T`. A kind is `scalar`, which is the
// default, `vector`, `complex` or `number`. `equations` lists one for each field, and `walls` the
// conditions, such as `u = 0 at y = 1`. `walls` and `options` may be null. Collective.
shen_status shen_problem_create(shen_space *grid,
                                const char *fields,
                                const char *equations,
                                const char *walls,
                                const shen_problem_options *options,
                                shen_problem **created);

// A new handle for the space of the state, which the caller destroys. It has all components in the
// order of the fields, and a complex field is two real ones. Local.
shen_status shen_problem_space(shen_problem *problem, shen_space **created);

// 1 if no equation has a time derivative, and else 0. Local.
shen_status shen_problem_is_steady(shen_problem *problem, int32_t *is_steady);

// Writes the state at `time` from a list of `formulas`, such as `T = 1 - y`. Other fields are
// zero. Collective.
shen_status shen_problem_start(shen_problem *problem,
                               const char *formulas,
                               double time,
                               const shen_array *state);

// Changes a parameter to `re + i im`. Collective.
shen_status shen_problem_set_parameter(shen_problem *problem,
                                       const char *name,
                                       double re,
                                       double im);

// Gives one of the `arrays` of the options its real `values` on this rank's block of the grid,
// with any components last. They are copied. Collective.
shen_status shen_problem_set_array(shen_problem *problem,
                                   const char *name,
                                   const shen_array *values);

// Advances `state` from `*time` to exactly `until`, in steps of at most `dt`, and gives `*time`
// the time that was reached. `options` and `progress` may be null.
//
// A field that stops being finite gives `SHEN_ERROR_NOT_FINITE`. The state is then undefined.
// Collective.
shen_status shen_problem_advance(shen_problem *problem,
                                 double *time,
                                 double until,
                                 double dt,
                                 const shen_advance_options *options,
                                 const shen_array *state,
                                 shen_progress *progress);

// Writes the solution of a steady problem to `state`. Collective.
shen_status shen_problem_solve(shen_problem *problem, const shen_array *state);

// The values of an `expression` on this rank's block of the grid, with any components last.
// Collective.
shen_status shen_problem_evaluate(shen_problem *problem,
                                  const char *expression,
                                  double time,
                                  const shen_array *state,
                                  const shen_array *output);

// The `value` of an `expression` that is one number, such as `1 + mean(u.y*T)`, on every rank.
// Collective.
shen_status shen_problem_measure(shen_problem *problem,
                                 const char *expression,
                                 double time,
                                 const shen_array *state,
                                 double *value);

// Adds `weight` times the mean of an `expression` over the periodic axes to `profile`. On every
// rank, that has all the points of each wall axis, with any components last. Collective.
shen_status shen_problem_add_profile(shen_problem *problem,
                                     const char *expression,
                                     double weight,
                                     double time,
                                     const shen_array *state,
                                     const shen_array *profile);

// Makes the eigenproblem of small disturbances `exp(ikx + lambda t)` of a `state` that varies only
// along wall axes. The caller destroys it. Collective.
shen_status shen_problem_linearise(shen_problem *problem,
                                   double time,
                                   const shen_array *state,
                                   shen_eigenproblem **created);

// Releases the handle. Collective.
shen_status shen_problem_destroy(shen_problem *problem);

// Files ==========================================================================================
//
// A field is one `.npy` file that holds the global array, whatever the number of ranks that write
// or read it.

// A named list of numbers that a file keeps exactly. One number called `time` also goes into the
// XDMF file.
typedef struct shen_attribute {
  // The name.
  const char *name;
  // The number of `values`.
  int64_t count;
  // The numbers.
  const double *values;
} shen_attribute;

// The choices in writing a file. The names and attributes of the first rank are written.
typedef struct shen_write_options {
  // `sizeof(shen_write_options)`.
  int64_t struct_size;
  // 1 also writes a `.xdmf` file, which gives ParaView the grid of physical values.
  int32_t xdmf;
  // The number of `attributes`.
  int32_t attribute_count;
  // Numbers to keep with the field.
  const shen_attribute *attributes;
  // The name of each field in the XDMF file, with commas between. By default `u`, or `u1,u2,...`.
  const char *field_names;
} shen_write_options;

// The choices in reading a file.
typedef struct shen_read_options {
  // `sizeof(shen_read_options)`.
  int64_t struct_size;
  // 1 takes coefficients of another resolution. Modes that the file lacks are then zero, and
  // those that the space lacks are dropped.
  int32_t resize;
  // Must be 0.
  int32_t reserved;
} shen_read_options;

// Writes the global array, of which `array` is this rank's block. An old file stays whole until
// the new one is complete. Collective.
shen_status shen_space_write(shen_space *space,
                             const char *path,
                             shen_side side,
                             const shen_write_options *options,
                             const shen_array *array);

// Reads this rank's block into `array`, converting the file's precision and byte order. A file
// that records another space is refused. Collective.
shen_status shen_space_read(shen_space *space,
                            const char *path,
                            shen_side side,
                            const shen_read_options *options,
                            const shen_array *array);

// Reads all of a file but its data, over the ranks of `space`. The file may belong to any space.
// Collective.
shen_status shen_file_info_create(shen_space *space, const char *path, shen_file_info **created);

// Releases the handle. Local.
shen_status shen_file_info_destroy(shen_file_info *file_info);

// The shape of the global array, with the axis of fields if it has one, and the `count` of its
// axes. `shape` has room for `capacity` numbers, or is null. Local.
shen_status shen_file_info_shape(shen_file_info *file_info,
                                 int64_t capacity,
                                 int64_t shape[],
                                 int64_t *count);

// The type of the file's elements. Local.
shen_status shen_file_info_element(shen_file_info *file_info, shen_element *element);

// The numbers that were written under `name`, lent as in `shen_basis_points`. If there are none,
// the status is `SHEN_ERROR_FILE`. Local.
shen_status shen_file_info_attribute(shen_file_info *file_info,
                                     const char *name,
                                     const double **values,
                                     int64_t *count);

// Work memory, agreement and timings =============================================================
//
// A space shares these with all objects that are made from it. Their calls run one at a time: a
// second thread gets `SHEN_ERROR_BUSY`.

// The bytes of work memory that this rank needs for any call but a product, with up to `fields`
// fields. That covers this space's own calls, and those of every operator, projector, solver and
// integrator made so far on a space that shares its work memory. Local.
shen_status shen_space_work_size(shen_space *space,
                                 shen_element precision,
                                 int32_t fields,
                                 int64_t *bytes);

// The bytes of work memory that this rank needs for a product of `inputs` fields that gives
// `outputs` fields. Local.
shen_status shen_space_product_work_size(shen_space *space,
                                         shen_element precision,
                                         int32_t inputs,
                                         int32_t outputs,
                                         int64_t *bytes);

// The bytes of work memory that the library holds on this rank. Local.
shen_status shen_space_work_allocated(shen_space *space, int64_t *bytes);

// Allocates at least `bytes` of work memory now, rather than at first use. Collective.
shen_status shen_space_reserve_work(shen_space *space, int64_t bytes);

// Makes the space work in the caller's memory, and frees its own. A call that needs more then
// fails. The memory must stay valid until it is replaced or the last object that shares it is
// destroyed; between calls it is the caller's to use. Null with 0 bytes undoes this. Local.
shen_status shen_space_set_work(shen_space *space, void *data, int64_t bytes);

// With 0, collective calls no longer make sure that all ranks fail if one does. That saves two
// small reductions in each call, but a failure on one rank can then hang the others. 1 undoes it.
// Collective.
shen_status shen_space_set_agreement(shen_space *space, int32_t on);

// The seconds that this rank has spent in transforms and products, in exchanges and waiting, in
// solvers, and in operators and projectors. Any of the four may be null. Local.
shen_status shen_space_timings(shen_space *space,
                               double *transforms,
                               double *exchanges,
                               double *solves,
                               double *operators);

// Starts the timings again from zero. Local.
shen_status shen_space_reset_timings(shen_space *space);

// Transposes =====================================================================================
//
// A transpose moves an array between two sets of blocks, with no transform. The array may be real
// or complex, and have a last axis of fields.

// Plans for a global array of `shape`, of which this rank holds first the block `from` and then
// the block `to`. `comm` is a Fortran handle; `shen_transpose_create` takes an `MPI_Comm`.
// Collective.
shen_status shen_transpose_create_fint(int32_t comm,
                                       int32_t rank,
                                       const int64_t shape[],
                                       const int64_t from_start[],
                                       const int64_t from_count[],
                                       const int64_t to_start[],
                                       const int64_t to_count[],
                                       shen_transpose **created);

// Releases the handle. Collective.
shen_status shen_transpose_destroy(shen_transpose *transpose);

// Moves an array from the first blocks to the second. Collective.
shen_status shen_transpose_forward(shen_transpose *transpose,
                                   const shen_array *input,
                                   const shen_array *output);

// Moves an array from the second blocks to the first. Collective.
shen_status shen_transpose_backward(shen_transpose *transpose,
                                    const shen_array *input,
                                    const shen_array *output);

// Conveniences ===================================================================================

// A struct with its size and the given fields set, and zero in the others, for example
// `&SHEN_INIT(shen_basis_spec, .family = SHEN_FAMILY_FOURIER, .n = 64)`. C++ has no compound
// literals: there, start from `shen_basis_spec spec{}` and set `struct_size`.
#define SHEN_INIT(type, ...) ((type){.struct_size = sizeof(type), __VA_ARGS__})

#ifdef MPI_VERSION
// The Fortran handle of `comm`. Unlike MPI_Comm_c2f, it does not abort when MPI is not running.
static inline int32_t shen_comm_to_fint(MPI_Comm comm) {
  int started = 0, finished = 0;
  MPI_Initialized(&started);
  MPI_Finalized(&finished);
  return started && !finished ? (int32_t)MPI_Comm_c2f(comm) : -1;
}

// As `shen_space_create_fint`, on a C communicator. Collective.
static inline shen_status shen_space_create(MPI_Comm comm, int32_t rank, shen_basis *const bases[],
                                            const shen_space_options *options,
                                            shen_space **created) {
  return shen_space_create_fint(shen_comm_to_fint(comm), rank, bases, options, created);
}

// As `shen_transpose_create_fint`, on a C communicator. Collective.
static inline shen_status shen_transpose_create(MPI_Comm comm, int32_t rank, const int64_t shape[],
                                                const int64_t from_start[],
                                                const int64_t from_count[],
                                                const int64_t to_start[], const int64_t to_count[],
                                                shen_transpose **created) {
  return shen_transpose_create_fint(shen_comm_to_fint(comm), rank, shape, from_start, from_count,
                                    to_start, to_count, created);
}
#endif

#ifdef __cplusplus
}
#endif

#endif
