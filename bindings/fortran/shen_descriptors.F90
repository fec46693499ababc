! The interfaces of shen_descriptor.c.
!
! gfortran 11 loses the rank of an unallocated array on its way to a bind(C) procedure, and
! allocates in each such call. So it passes its own descriptors, to twins of the C functions.
#if defined(__GFORTRAN__) && __GNUC__ < 11
#error "shen needs gfortran 11 or later"
#elif defined(__GFORTRAN__) && __GNUC__ == 11
#define LINKAGE
#else
#define LINKAGE bind(C)
#endif
module shen_descriptors
  use, intrinsic :: iso_c_binding, only: c_char, c_double, c_float, c_int32_t, c_int64_t
  use shen_abi, only: shen_array
  implicit none
  private
  public :: shen_fortran_count, shen_fortran_view, allocate_zeros, point_at

  interface
    function shen_fortran_count(array) result(count) LINKAGE
      import
      implicit none
      type(*), intent(in) :: array(..)
      integer(c_int32_t) :: count
    end function shen_fortran_count

    subroutine shen_fortran_view(array, position, name, length, view) LINKAGE
      import
      implicit none
      type(*), target :: array(..)
      integer(c_int32_t), intent(in), value :: position, length
      character(kind=c_char), intent(in) :: name(length)
      type(shen_array), intent(inout) :: view
    end subroutine shen_fortran_view
  end interface

  interface allocate_zeros
    function shen_fortran_allocate_f32(array, shape) result(failed) LINKAGE
      import
      implicit none
      real(c_float), allocatable, intent(inout) :: array(..)
      integer(c_int64_t), intent(in) :: shape(*)
      integer(c_int32_t) :: failed
    end function shen_fortran_allocate_f32

    function shen_fortran_allocate_f64(array, shape) result(failed) LINKAGE
      import
      implicit none
      real(c_double), allocatable, intent(inout) :: array(..)
      integer(c_int64_t), intent(in) :: shape(*)
      integer(c_int32_t) :: failed
    end function shen_fortran_allocate_f64

    function shen_fortran_allocate_c32(array, shape) result(failed) LINKAGE
      import
      implicit none
      complex(c_float), allocatable, intent(inout) :: array(..)
      integer(c_int64_t), intent(in) :: shape(*)
      integer(c_int32_t) :: failed
    end function shen_fortran_allocate_c32

    function shen_fortran_allocate_c64(array, shape) result(failed) LINKAGE
      import
      implicit none
      complex(c_double), allocatable, intent(inout) :: array(..)
      integer(c_int64_t), intent(in) :: shape(*)
      integer(c_int32_t) :: failed
    end function shen_fortran_allocate_c64
  end interface allocate_zeros

  interface point_at
    function shen_fortran_point_f32(array, view) result(failed) LINKAGE
      import
      implicit none
      real(c_float), pointer, intent(out) :: array(..)
      type(shen_array), intent(in) :: view
      integer(c_int32_t) :: failed
    end function shen_fortran_point_f32

    function shen_fortran_point_f64(array, view) result(failed) LINKAGE
      import
      implicit none
      real(c_double), pointer, intent(out) :: array(..)
      type(shen_array), intent(in) :: view
      integer(c_int32_t) :: failed
    end function shen_fortran_point_f64

    function shen_fortran_point_c32(array, view) result(failed) LINKAGE
      import
      implicit none
      complex(c_float), pointer, intent(out) :: array(..)
      type(shen_array), intent(in) :: view
      integer(c_int32_t) :: failed
    end function shen_fortran_point_c32

    function shen_fortran_point_c64(array, view) result(failed) LINKAGE
      import
      implicit none
      complex(c_double), pointer, intent(out) :: array(..)
      type(shen_array), intent(in) :: view
      integer(c_int32_t) :: failed
    end function shen_fortran_point_c64
  end interface point_at
end module shen_descriptors
