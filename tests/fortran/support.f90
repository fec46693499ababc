! What the Fortran tests share. A failed check stops the job.
module support
  use, intrinsic :: iso_c_binding, only: c_int
  use, intrinsic :: iso_fortran_env, only: dp => real64, error_unit
  use shen, only: shen_error_message, shen_physical, shen_space
  implicit none (type, external)
  private
  public :: dp, pi, comm, my_rank, ranks
  public :: start_test, finish_test, check, small, fails, mesh, scratch_name

  real(dp), parameter :: pi = acos(-1.0_dp)
  integer, protected :: comm, my_rank = 0, ranks = 1

  ! Not every Fortran compiler can read the MPI library's modules, so mpi_bridge.c starts MPI.
  interface
    subroutine start_mpi(comm, my_rank, ranks, job) bind(C)
      import
      implicit none (type, external)
      integer(c_int), intent(out) :: comm, my_rank, ranks, job
    end subroutine start_mpi

    subroutine finish_test() bind(C, name="finish_mpi")
      implicit none (type, external)
    end subroutine finish_test
  end interface

  integer :: job

contains

  subroutine start_test()
    integer(c_int) :: found(4)
    call start_mpi(found(1), found(2), found(3), found(4))
    comm = found(1)
    my_rank = found(2)
    ranks = found(3)
    job = found(4)
  end subroutine start_test

  subroutine check(holds, what)
    logical, intent(in) :: holds
    character(*), intent(in) :: what
    if (holds) return
    write(error_unit, "(a, i0, 4a)") "on rank ", my_rank, ", this fails: ", what, &
        "; last message: ", shen_error_message()
    error stop 1
  end subroutine check

  ! NaN is not small.
  impure elemental subroutine small(error, limit, what)
    real(dp), intent(in) :: error, limit
    character(*), intent(in) :: what
    if (abs(error) <= limit) return
    write(error_unit, *) "found", error, "; the limit is", limit
    call check(.false., what)
  end subroutine small

  ! The last call failed with the status `expected`, and its message holds `text`.
  subroutine fails(stat, expected, text)
    integer, intent(in) :: stat, expected
    character(*), intent(in) :: text
    call check(stat == expected, "the status that goes with: " // text)
    call check(index(shen_error_message(), text) > 0, "the message holds: " // text)
  end subroutine fails

  ! The coordinate along `axis` of each of this rank's points, as three axes whatever the space has.
  function mesh(space, axis) result(x)
    type(shen_space), intent(in) :: space
    integer, intent(in) :: axis
    real(dp), allocatable :: x(:, :, :)
    integer :: n(3), i
    n = 1
    n(:space%rank()) = space%block_count(shen_physical)
    allocate(x(n(1), n(2), n(3)))
    associate (points => space%points(axis))
      do i = 1, size(points)
        if (axis == 1) x(i, :, :) = points(i)
        if (axis == 2) x(:, i, :) = points(i)
        if (axis == 3) x(:, :, i) = points(i)
      end do
    end associate
  end function mesh

  ! A name for a file that no other running test has, with trailing blanks.
  function scratch_name() result(name)
    character(40) :: name
    write(name, "(a, i0, a)") "field-", job, ".npy"
  end function scratch_name
end module support
