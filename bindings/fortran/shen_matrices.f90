!> Matrices
!>
!> A `type(shen_matrix)` is real or complex, and never changes. It needs no MPI, and any number of
!> threads may use it at once. A Galerkin matrix has a row for each free test function and a column
!> for each free trial function. It takes lines of exactly those lengths, or whole spectral lines.
module shen_matrices
  use, intrinsic :: iso_c_binding, only: c_double, c_int32_t, c_int64_t, c_null_ptr
  use shen_abi, only: c_diagonal => shen_diagonal, shen_matrix_create, shen_matrix_create_cyclic, &
      shen_matrix_create_diagonals, shen_matrix_create_galerkin, shen_matrix_create_scaled, &
      shen_matrix_create_sum, shen_matrix_destroy, shen_matrix_diagonal, shen_matrix_is_complex, &
      shen_matrix_multiply, shen_matrix_nonzeros, shen_matrix_offsets, shen_matrix_shape, &
      shen_matrix_solve, shen_matrix_to_csr, shen_matrix_to_dense
  use shen_arrays, only: c_output, c_view
  use shen_bases, only: shen_basis
  use shen_constants, only: shen_ok
  use shen_errors, only: check_size, finish
  use shen_form_names, only: c_number, form_names, shen_parameter, shen_profile
  use shen_values, only: c_index, c_reals, c_text, i32, i64, shen_object
  implicit none
  private

  type, public :: shen_diagonal
    private
    integer :: offset = 0
    real(c_double), allocatable :: values(:)
  end type shen_diagonal

  interface shen_diagonal
    module procedure new_diagonal, constant_diagonal
  end interface shen_diagonal

  type, extends(shen_object), public :: shen_matrix
  contains
    procedure :: create => matrix_create
    procedure :: create_galerkin => matrix_create_galerkin
    procedure :: create_diagonals => matrix_create_diagonals
    procedure :: create_cyclic => matrix_create_cyclic
    procedure :: create_scaled => matrix_create_scaled
    procedure :: create_sum => matrix_create_sum
    procedure :: destroy => matrix_destroy
    procedure :: shape => matrix_shape
    procedure :: is_complex => matrix_is_complex
    procedure :: nonzeros => matrix_nonzeros
    procedure :: offsets => matrix_offsets
    procedure :: diagonal => matrix_diagonal
    procedure :: to_dense => matrix_to_dense
    procedure :: to_csr => matrix_to_csr
    procedure :: multiply => matrix_multiply
    procedure :: solve => matrix_solve
  end type shen_matrix

contains

  !> matrix%create: Makes the matrix of a form on two bases, whose axis is called `x`. Rows belong
  !> to `test`.
  recursive subroutine matrix_create(self, test, trial, form, parameters, profiles, test_names, &
      trial_names, stat)
    class(shen_matrix), intent(inout) :: self
    type(shen_basis), intent(in) :: test, trial
    character(*), intent(in) :: form
    type(shen_parameter), intent(in), optional :: parameters(:)
    type(shen_profile), intent(in), optional :: profiles(:)
    character(*), intent(in), optional :: test_names, trial_names
    integer, intent(out), optional :: stat
    type(form_names), target :: names
    call names%set(parameters, profiles, test_names, trial_names)
    call finish(shen_matrix_create(test%handle, trial%handle, c_text(form), names%options(), &
        self%handle), stat)
  end subroutine matrix_create

  !> matrix%create_galerkin: Makes the matrix of inner products of a derivative of each test
  !> function with a derivative of each trial function. The bases have one family, size, quadrature
  !> and interval.
  recursive subroutine matrix_create_galerkin(self, test, test_order, trial, trial_order, stat)
    class(shen_matrix), intent(inout) :: self
    type(shen_basis), intent(in) :: test, trial
    integer, intent(in) :: test_order, trial_order
    integer, intent(out), optional :: stat
    call finish(shen_matrix_create_galerkin(test%handle, i32(test_order), trial%handle, &
        i32(trial_order), self%handle), stat)
  end subroutine matrix_create_galerkin

  !> shen_diagonal: One diagonal, whose offset is positive above the main one. `values` runs from
  !> the top down, or is one number if the diagonal is constant.
  recursive function new_diagonal(offset, values) result(diagonal)
    integer, intent(in) :: offset
    real(c_double), intent(in) :: values(:)
    type(shen_diagonal) :: diagonal
    diagonal%offset = offset
    allocate(diagonal%values, source=values)
  end function new_diagonal

  recursive function constant_diagonal(offset, values) result(diagonal)
    integer, intent(in) :: offset
    real(c_double), intent(in) :: values
    type(shen_diagonal) :: diagonal
    diagonal = new_diagonal(offset, [values])
  end function constant_diagonal

  !> matrix%create_diagonals: Makes a matrix from its diagonals.
  recursive subroutine matrix_create_diagonals(self, rows, columns, diagonals, stat)
    class(shen_matrix), intent(inout) :: self
    integer, intent(in) :: rows, columns
    type(shen_diagonal), target, intent(in) :: diagonals(:)
    integer, intent(out), optional :: stat
    call finish(shen_matrix_create_diagonals(i64(rows), i64(columns), i32(size(diagonals)), &
        c_diagonals(diagonals), self%handle), stat)
  end subroutine matrix_create_diagonals

  !> matrix%create_cyclic: Makes an `n` x `n` matrix from diagonals that wrap around, as for
  !> periodic finite differences. Each has the entry of row `i` at `i`, or is one number.
  recursive subroutine matrix_create_cyclic(self, n, diagonals, stat)
    class(shen_matrix), intent(inout) :: self
    integer, intent(in) :: n
    type(shen_diagonal), target, intent(in) :: diagonals(:)
    integer, intent(out), optional :: stat
    call finish(shen_matrix_create_cyclic(i64(n), i32(size(diagonals)), c_diagonals(diagonals), &
        self%handle), stat)
  end subroutine matrix_create_cyclic

  recursive function c_diagonals(diagonals) result(listed)
    type(shen_diagonal), target, intent(in) :: diagonals(:)
    type(c_diagonal) :: listed(size(diagonals))
    integer :: i
    do i = 1, size(diagonals)
      listed(i)%offset = diagonals(i)%offset
      call c_reals(diagonals(i)%values, listed(i)%count, listed(i)%values)
    end do
  end function c_diagonals

  !> matrix%create_scaled: Makes `matrix` times a real, complex or integer number.
  recursive subroutine matrix_create_scaled(self, matrix, scale, stat)
    class(shen_matrix), intent(inout) :: self
    type(shen_matrix), intent(in) :: matrix
    class(*), intent(in) :: scale
    integer, intent(out), optional :: stat
    complex(c_double) :: number
    number = c_number(scale)
    call finish(shen_matrix_create_scaled(matrix%handle, real(number), aimag(number), &
        self%handle), stat)
  end subroutine matrix_create_scaled

  !> matrix%create_sum: Makes the sum of two matrices of one shape.
  recursive subroutine matrix_create_sum(self, first, second, stat)
    class(shen_matrix), intent(inout) :: self
    type(shen_matrix), intent(in) :: first, second
    integer, intent(out), optional :: stat
    call finish(shen_matrix_create_sum(first%handle, second%handle, self%handle), stat)
  end subroutine matrix_create_sum

  !> matrix%destroy: Releases the object.
  recursive subroutine matrix_destroy(self, stat)
    class(shen_matrix), intent(inout) :: self
    integer, intent(out), optional :: stat
    call finish(shen_matrix_destroy(self%handle), stat)
    self%handle = c_null_ptr
  end subroutine matrix_destroy

  !> matrix%shape: The numbers of rows and of columns.
  recursive function matrix_shape(self, stat) result(extents)
    class(shen_matrix), intent(in) :: self
    integer, intent(out), optional :: stat
    integer :: extents(2)
    integer(c_int64_t) :: found(2)
    found = 0
    call finish(shen_matrix_shape(self%handle, found), stat)
    extents = int(found)
  end function matrix_shape

  !> matrix%is_complex: Whether some entry has an imaginary part.
  recursive function matrix_is_complex(self, stat) result(is_complex)
    class(shen_matrix), intent(in) :: self
    integer, intent(out), optional :: stat
    logical :: is_complex
    integer(c_int32_t) :: found
    found = 0
    call finish(shen_matrix_is_complex(self%handle, found), stat)
    is_complex = found /= 0
  end function matrix_is_complex

  !> matrix%nonzeros: The number of entries that are not zero.
  recursive function matrix_nonzeros(self, stat) result(nonzeros)
    class(shen_matrix), intent(in) :: self
    integer, intent(out), optional :: stat
    integer(c_int64_t) :: nonzeros
    integer(c_int64_t) :: found
    found = 0
    call finish(shen_matrix_nonzeros(self%handle, found), stat)
    nonzeros = found
  end function matrix_nonzeros

  !> matrix%offsets: The offsets of the diagonals that are not zero, in rising order.
  recursive function matrix_offsets(self, stat) result(offsets)
    class(shen_matrix), intent(in) :: self
    integer, intent(out), optional :: stat
    integer, allocatable :: offsets(:)
    integer(c_int64_t), allocatable :: found(:)
    integer(c_int64_t) :: count
    integer(c_int32_t) :: status
    count = 0
    status = shen_matrix_offsets(self%handle, 0_c_int64_t, count=count)
    allocate(found(count))
    if (count > 0) status = shen_matrix_offsets(self%handle, size(found, kind=c_int64_t), found, &
        count)
    call finish(status, stat)
    offsets = int(found)
  end function matrix_offsets

  !> matrix%diagonal: Writes the diagonal at `offset`, from the top down, to an array of its length.
  recursive subroutine matrix_diagonal(self, offset, values, stat)
    class(shen_matrix), intent(in) :: self
    integer, intent(in) :: offset
    type(*), target :: values(..)
    integer, intent(out), optional :: stat
    call finish(shen_matrix_diagonal(self%handle, i64(offset), c_view(values, "values")), stat)
  end subroutine matrix_diagonal

  !> matrix%to_dense: Writes every entry to an array of the matrix's shape.
  recursive subroutine matrix_to_dense(self, values, stat)
    class(shen_matrix), intent(in) :: self
    type(*), target :: values(..)
    integer, intent(out), optional :: stat
    call finish(shen_matrix_to_dense(self%handle, c_view(values, "values")), stat)
  end subroutine matrix_to_dense

  !> matrix%to_csr: Writes the matrix in compressed sparse rows, counting from 1. `row_starts` has
  !> one more element than there are rows. `columns` and `values` have one for each entry that is
  !> not zero.
  recursive subroutine matrix_to_csr(self, row_starts, columns, values, stat)
    class(shen_matrix), intent(in) :: self
    integer, intent(inout) :: row_starts(:), columns(:)
    type(*), target :: values(..)
    integer, intent(out), optional :: stat
    integer(c_int64_t), allocatable :: starts(:), indices(:)
    integer(c_int64_t) :: extents(2), nonzeros
    integer(c_int32_t) :: status
    status = shen_matrix_shape(self%handle, extents)
    if (status == shen_ok) status = shen_matrix_nonzeros(self%handle, nonzeros)
    if (status == shen_ok) then
      call check_size("row_starts", size(row_starts), int(extents(1) + 1))
      call check_size("columns", size(columns), int(min(nonzeros, int(huge(0), c_int64_t))))
    end if
    ! A spare element gives even an empty list an address.
    allocate(starts(size(row_starts) + 1), indices(size(columns) + 1))
    status = shen_matrix_to_csr(self%handle, starts, indices, c_view(values, "values"))
    call finish(status, stat)
    if (status /= shen_ok) return
    row_starts = int(starts(:size(row_starts))) + 1
    columns = int(indices(:size(columns))) + 1
  end subroutine matrix_to_csr

  !> matrix%multiply: Multiplies each line of `input` along `axis`, wall values included. Slots past
  !> the last row get zeros.
  recursive subroutine matrix_multiply(self, axis, input, output, stat)
    class(shen_matrix), intent(in) :: self
    integer, intent(in) :: axis
    type(*), target :: input(..)
    type(*), target, optional :: output(..)
    integer, intent(out), optional :: stat
    call finish(shen_matrix_multiply(self%handle, c_index(axis), c_view(input, "input"), &
        c_output(input, output)), stat)
  end subroutine matrix_multiply

  !> matrix%solve: Solves for each line of `input` along `axis`. Wall values pass from its last
  !> slots to those of `output`. A Galerkin matrix that is blind to the constant gives it a zero
  !> coefficient; any other singular matrix is an error.
  recursive subroutine matrix_solve(self, axis, input, output, stat)
    class(shen_matrix), intent(in) :: self
    integer, intent(in) :: axis
    type(*), target :: input(..)
    type(*), target, optional :: output(..)
    integer, intent(out), optional :: stat
    call finish(shen_matrix_solve(self%handle, c_index(axis), c_view(input, "input"), &
        c_output(input, output)), stat)
  end subroutine matrix_solve
end module shen_matrices
